//! A straight-line program, and the interpreter that defines its meaning.

use super::operation::{Input, Operation, Slot};
use smallvec::SmallVec;

/// Operations in an order in which each comes after its operands.
#[derive(Clone, Debug)]
pub struct Program {
    pub(super) operations: Vec<Operation>,
    pub(super) outputs: Vec<Slot>,
    /// How many states, extras and parameters the caller must give at least.
    pub(super) reads: [usize; 3],
    /// The outputs without their guard, if a value on the way may leave the range of doubles.
    pub(super) unguarded: Option<Vec<Slot>>,
}

impl Program {
    /// Keeps those of `operations` that `outputs` need.
    pub(super) fn pruned(operations: &[Operation], outputs: &[Slot]) -> Self {
        let mut needed = vec![false; operations.len()];
        for output in outputs {
            needed[output.index()] = true;
        }
        for (index, operation) in operations.iter().enumerate().rev() {
            if needed[index] {
                operation.operands().for_each(|slot| needed[slot.index()] = true);
            }
        }
        let mut kept = Vec::new();
        let mut moved = Vec::with_capacity(needed.len());
        for (operation, needed) in operations.iter().zip(needed) {
            moved.push(Slot(kept.len() as u32));
            if needed {
                kept.push(operation.map(|slot| moved[slot.index()]));
            }
        }
        Self::new(kept, outputs.iter().map(|slot| moved[slot.index()]).collect())
    }

    fn new(operations: Vec<Operation>, outputs: Vec<Slot>) -> Self {
        let mut reads = [0; 3];
        for operation in &operations {
            let (kind, index) = match *operation {
                Operation::Input(Input::State(index)) => (0, index),
                Operation::Input(Input::Extra(index)) => (1, index),
                Operation::Input(Input::Parameter(index)) => (2, index),
                _ => continue,
            };
            reads[kind] = reads[kind].max(index.saturating_add(1));
        }
        Self { operations, outputs, reads, unguarded: None }
    }

    /// Writes the outputs to the start of `out`.
    pub fn interpret(
        &self,
        t: f64,
        state: &[f64],
        extra: &[f64],
        parameters: &[f64],
        out: &mut [f64],
    ) {
        let mut values = SmallVec::<[f64; 256]>::with_capacity(self.operations.len());
        for operation in &self.operations {
            let at = |slot: Slot| values[slot.index()];
            let value = match *operation {
                Operation::Input(Input::Time) => t,
                Operation::Input(Input::State(index)) => state[index],
                Operation::Input(Input::Extra(index)) => extra[index],
                Operation::Input(Input::Parameter(index)) => parameters[index],
                Operation::Constant(bits) => f64::from_bits(bits),
                Operation::Unary(op, x) => op.apply(at(x)),
                Operation::Binary(op, a, b) => op.apply(at(a), at(b)),
                Operation::Select(condition, a, b) => at(if at(condition) != 0.0 { a } else { b }),
            };
            values.push(value);
        }
        for (out, slot) in out[..self.outputs.len()].iter_mut().zip(&self.outputs) {
            *out = values[slot.index()];
        }
        self.mend(t, state, extra, parameters, out);
    }
}
