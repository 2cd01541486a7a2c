//! Plain arithmetic on a block of lanes as AVX-512 machine code, which Cranelift cannot make.
//!
//! The instructions of the interpreter are translated one by one, for eight lanes at a time, with
//! intermediate rows in registers. They all take the EVEX encoding.

use super::{Action, Instruction};
use crate::compile::executable::Executable;
use crate::numerics::lanes::{LANES, Row};
use cranelift_module::Module;

pub const WIDTH: usize = 8;

/// The rows, the outputs, and a row of −1. They arrive in `ROWS`, `OUTPUTS` and `MINUS_ONE`.
type MachineFunction = unsafe extern "sysv64" fn(*mut Row, *mut Row, *const Row);

/// The numbers of rdi, rsi and rdx.
const ROWS: u8 = 7;
const OUTPUTS: u8 = 6;
const MINUS_ONE: u8 = 2;

/// Vector registers. Those after these two, as far as the short encoding reaches, hold rows.
const ACCUMULATOR: u8 = 0;
const SCRATCH: u8 = 1;
const REGISTERS: u8 = 16;

/// The opcodes of vmovupd, vaddpd, vmulpd, vsubpd and vdivpd.
const LOAD: u8 = 0x10;
const STORE: u8 = 0x11;
const ADD: u8 = 0x58;
const MULTIPLY: u8 = 0x59;
const SUBTRACT: u8 = 0x5c;
const DIVIDE: u8 = 0x5e;

pub struct MachineCode {
    entry: MachineFunction,
    /// How many rows and outputs it reaches.
    rows: usize,
    outputs: usize,
    _code: Executable,
}

impl MachineCode {
    /// For a whole program: the rows that it stores need not reach memory. `None` without AVX-512.
    pub(super) fn new(instructions: &[Instruction]) -> Option<Self> {
        if !is_x86_feature_detected!("avx512f") {
            return None;
        }
        let mut assembler = Assembler::default();
        assembler.function(instructions)?;
        let code = Executable::new(|module| {
            let id = module.declare_anonymous_function(&module.make_signature()).ok()?;
            module.define_function_bytes(id, 64, &assembler.bytes, &[]).ok().map(|()| id)
        })?;
        // SAFETY: the assembler wrote a function of this signature and calling convention.
        let entry = unsafe { std::mem::transmute::<*const u8, MachineFunction>(code.address()) };
        Some(Self { entry, rows: assembler.rows, outputs: assembler.outputs, _code: code })
    }

    #[inline(always)]
    pub fn call(&self, rows: &mut [Row], out: &mut [Row]) {
        let (rows, out) = (&mut rows[..self.rows], &mut out[..self.outputs]);
        // SAFETY: the code lives as long as `self`, has the instructions that `new` found, and stays
        // within these slices.
        unsafe { (self.entry)(rows.as_mut_ptr(), out.as_mut_ptr(), &const { Row([-1.0; LANES]) }) }
    }
}

#[derive(Clone, Copy)]
enum Operand {
    Register(u8),
    /// A base register and an offset in bytes.
    Memory(u8, i32),
}

#[derive(Default)]
struct Assembler {
    bytes: Vec<u8>,
    /// The row in each register after `SCRATCH`.
    held: Vec<u32>,
    rows: usize,
    outputs: usize,
}

fn in_memory(base: u8, row: u32, reach: &mut usize) -> Option<Operand> {
    *reach = (row as usize + 1).max(*reach);
    Some(Operand::Memory(base, i32::try_from(row as usize * size_of::<Row>()).ok()?))
}

impl Assembler {
    /// `None` if an offset is too large.
    fn function(&mut self, instructions: &[Instruction]) -> Option<()> {
        // mov ecx, the number of rounds
        self.bytes.extend([0xb9, (LANES / WIDTH) as u8, 0, 0, 0]);
        let start = self.bytes.len();
        instructions.iter().try_for_each(|instruction| self.instruction(instruction))?;
        for base in [ROWS, OUTPUTS] {
            // add base, the bytes of a register
            self.bytes.extend([0x48, 0x83, 0xc0 | base, (WIDTH * size_of::<f64>()) as u8]);
        }
        // dec ecx; jnz start; ret
        self.bytes.extend([0xff, 0xc9, 0x0f, 0x85]);
        let back = i32::try_from(self.bytes.len() + size_of::<i32>() - start).ok()?;
        self.bytes.extend((-back).to_le_bytes());
        self.bytes.push(0xc3);
        Some(())
    }

    fn instruction(
        &mut self,
        &Instruction { load, action, operand, store }: &Instruction,
    ) -> Option<()> {
        if let Some(row) = load {
            let row = self.row(row)?;
            self.encode(LOAD, ACCUMULATOR, 0, row);
        }
        match action {
            Action::Add => self.operate(ADD, operand)?,
            Action::Subtract => self.operate(SUBTRACT, operand)?,
            Action::Multiply => self.operate(MULTIPLY, operand)?,
            Action::Divide => self.operate(DIVIDE, operand)?,
            Action::SubtractFrom => self.operate_reversed(SUBTRACT, operand)?,
            Action::DivideInto => self.operate_reversed(DIVIDE, operand)?,
            Action::Negate => {
                self.encode(MULTIPLY, ACCUMULATOR, ACCUMULATOR, Operand::Memory(MINUS_ONE, 0));
            }
            Action::Output => {
                let output = in_memory(OUTPUTS, operand, &mut self.outputs)?;
                self.encode(STORE, ACCUMULATOR, 0, output);
            }
        }
        if let Some(row) = store {
            if !self.held.contains(&row) && self.held.len() < usize::from(REGISTERS - SCRATCH - 1) {
                self.held.push(row);
            }
            let row = self.row(row)?;
            self.encode(STORE, ACCUMULATOR, 0, row);
        }
        Some(())
    }

    fn row(&mut self, row: u32) -> Option<Operand> {
        match self.held.iter().position(|held| *held == row) {
            Some(place) => Some(Operand::Register(SCRATCH + 1 + place as u8)),
            None => in_memory(ROWS, row, &mut self.rows),
        }
    }

    fn operate(&mut self, opcode: u8, row: u32) -> Option<()> {
        self.row(row).map(|row| self.encode(opcode, ACCUMULATOR, ACCUMULATOR, row))
    }

    fn operate_reversed(&mut self, opcode: u8, row: u32) -> Option<()> {
        let row = self.row(row)?;
        self.encode(LOAD, SCRATCH, 0, row);
        self.encode(opcode, ACCUMULATOR, SCRATCH, Operand::Register(ACCUMULATOR));
        Some(())
    }

    /// EVEX.512.66.0F.W1 `opcode`, on a `register` and a `first` source below 8. A move has 0 for that.
    fn encode(&mut self, opcode: u8, register: u8, first: u8, last: Operand) {
        let (mode, number, offset) = match last {
            Operand::Register(number) => (0xc0, number, None),
            Operand::Memory(base, offset) => (0x80, base, Some(offset)),
        };
        // The high bit of the last operand and the first source are stored inverted.
        let prefix = [0x62, 0xf1 ^ (number & 8) << 2, 0xfd ^ first << 3, 0x48];
        self.bytes.extend(prefix);
        self.bytes.extend([opcode, mode | register << 3 | number & 7]);
        self.bytes.extend(offset.into_iter().flat_map(i32::to_le_bytes));
    }
}
