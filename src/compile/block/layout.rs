//! From a program to the instructions and rows of a block.

use super::{Action, Instruction, LaneKernel, Stretch};
use crate::compile::operation::{Binary, Input, Operation, Slot, Unary};
use crate::compile::program::Program;
use crate::numerics::lanes::Row;

impl LaneKernel {
    /// `None` if the program reads extras, which lanes do not have.
    pub fn new(program: &Program) -> Option<Self> {
        let [states, 0, _] = program.reads else { return None };
        let states = states.max(program.outputs.len());
        let operations = &program.operations;
        let mut varies = Vec::with_capacity(operations.len());
        for operation in operations {
            let input = matches!(operation, Operation::Input(Input::Time | Input::State(_)));
            varies.push(input || operation.operands().any(|slot| varies[slot.index()]));
        }

        let mut layout = RowAllocator::new(operations.len(), 1 + states);
        let mut fixed = Vec::new();
        let varying = operations.iter().zip(&varies).filter(|(_, varies)| **varies);
        for slot in varying.flat_map(|(op, _)| op.operands()).chain(program.outputs.iter().copied())
        {
            layout.uses[slot.index()] += 1;
            if !varies[slot.index()] && layout.row[slot.index()].is_none() {
                layout.row[slot.index()] = Some(layout.allocate());
                fixed.push(slot);
            }
        }
        layout.first_temporary = layout.rows;

        let mut outputs: Vec<(Slot, u32)> = program.outputs.iter().copied().zip(0..).collect();
        outputs.sort_unstable();
        let mut outputs = outputs.into_iter().peekable();
        for (index, &operation) in operations.iter().enumerate() {
            let slot = Slot(index as u32);
            match operation {
                Operation::Input(Input::Time) => layout.row[index] = Some(0),
                Operation::Input(Input::State(state)) => layout.row[index] = Some(1 + state as u32),
                _ if varies[index] => layout.compute(slot, operation),
                _ => {}
            }
            while let Some((_, position)) = outputs.next_if(|(output, _)| *output == slot) {
                layout.output(slot, position);
            }
        }
        layout.spill();
        Some(Self {
            fixed_values: vec![0.0; fixed.len()],
            fixed: Program::pruned(operations, &fixed),
            parameters: None,
            #[cfg(target_arch = "x86_64")]
            machine_code: match &layout.code[..] {
                [Stretch::Arithmetic(code)] => {
                    super::avx512::MachineCode::new(code).map(Into::into)
                }
                _ => None,
            },
            code: layout.code,
            states,
            rows: vec![Row::ZERO; layout.rows as usize],
        })
    }
}

/// Chooses instructions and rows, in one pass over the operations.
struct RowAllocator {
    code: Vec<Stretch>,
    /// For each slot: how often it will still be read, and where it is kept.
    uses: Vec<u32>,
    row: Vec<Option<u32>>,
    accumulator: Option<Slot>,
    rows: u32,
    first_temporary: u32,
    free: Vec<u32>,
}

impl RowAllocator {
    fn new(slots: usize, inputs: usize) -> Self {
        Self {
            code: Vec::new(),
            uses: vec![0; slots],
            row: vec![None; slots],
            accumulator: None,
            rows: inputs as u32,
            first_temporary: 0,
            free: Vec::new(),
        }
    }

    fn compute(&mut self, slot: Slot, operation: Operation) {
        use Action::*;
        let (a, b, action, reversed) = match operation {
            Operation::Binary(Binary::Add, a, b) => (a, Some(b), Add, Add),
            Operation::Binary(Binary::Sub, a, b) => (a, Some(b), Subtract, SubtractFrom),
            Operation::Binary(Binary::Mul, a, b) => (a, Some(b), Multiply, Multiply),
            Operation::Binary(Binary::Div, a, b) => (a, Some(b), Divide, DivideInto),
            Operation::Unary(Unary::Neg, a) => (a, None, Negate, Negate),
            _ => {
                self.spill();
                self.accumulator = None;
                let target = self.allocate();
                let on_rows = operation.map(|operand| Slot(self.read(operand)));
                self.row[slot.index()] = Some(target);
                return self.code.push(Stretch::Other(on_rows, target as usize));
            }
        };
        match b {
            Some(b) if self.accumulator == Some(b) => {
                let load = self.fetch(b);
                let operand = self.read(a);
                self.push(Instruction { load, action: reversed, operand, store: None });
            }
            _ => {
                let load = self.fetch(a);
                let operand = b.map_or(0, |b| self.read(b));
                self.push(Instruction { load, action, operand, store: None });
            }
        }
        self.accumulator = Some(slot);
    }

    fn output(&mut self, slot: Slot, position: u32) {
        let load = self.fetch(slot);
        self.push(Instruction { load, action: Action::Output, operand: position, store: None });
        self.accumulator = Some(slot);
    }

    /// Gets ready to overwrite the accumulator, starting from `slot`; the row to load, if any.
    fn fetch(&mut self, slot: Slot) -> Option<u32> {
        if self.accumulator == Some(slot) {
            self.release(slot);
            self.spill();
            return None;
        }
        self.spill();
        Some(self.read(slot))
    }

    /// Has the last instruction keep its result, if that will be read again.
    fn spill(&mut self) {
        let Some(slot) = self.accumulator.map(Slot::index) else { return };
        if self.uses[slot] > 0 && self.row[slot].is_none() {
            self.row[slot] = Some(self.allocate());
            if let Some(Stretch::Arithmetic(code)) = self.code.last_mut() {
                code.last_mut().expect("a stretch is never empty").store = self.row[slot];
            }
        }
    }

    fn read(&mut self, slot: Slot) -> u32 {
        self.release(slot);
        self.row[slot.index()].expect("a result is kept until its last use")
    }

    fn release(&mut self, slot: Slot) {
        self.uses[slot.index()] -= 1;
        if self.uses[slot.index()] == 0 {
            self.free.extend(self.row[slot.index()].filter(|row| *row >= self.first_temporary));
        }
    }

    fn allocate(&mut self) -> u32 {
        self.free.pop().unwrap_or_else(|| {
            self.rows += 1;
            self.rows - 1
        })
    }

    fn push(&mut self, instruction: Instruction) {
        match self.code.last_mut() {
            Some(Stretch::Arithmetic(code)) => code.push(instruction),
            _ => self.code.push(Stretch::Arithmetic(vec![instruction])),
        }
    }
}
