//! A program run on a block of lanes at once.
//!
//! Cranelift has no wide vectors, so this is an interpreter: a machine with one accumulator, which
//! stays in vector registers. What depends on parameters alone is worked out once, when a lane is
//! loaded. Decoding costs little beside functions or narrow vectors, but more than plain arithmetic
//! in AVX-512, which therefore becomes machine code.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod layout;
#[cfg(test)]
mod tests;

use super::operation::{Operation, Slot, Unary};
use super::program::Program;
use crate::numerics::lanes::{LANES, LaneRates, Row, Simd, Strip};

/// The working memory and code for one thread's lanes.
#[derive(Clone)]
pub struct LaneKernel {
    /// From the parameters to the rows that do not change along a trajectory.
    fixed: Program,
    fixed_values: Vec<f64>,
    /// The parameters that gave those values. Neighbouring cells often share them.
    parameters: Option<Vec<f64>>,
    code: Vec<Stretch>,
    #[cfg(target_arch = "x86_64")]
    machine_code: Option<std::sync::Arc<avx512::MachineCode>>,
    states: usize,
    /// The time, the states, the fixed values, then intermediate results.
    rows: Vec<Row>,
}

#[derive(Clone)]
enum Stretch {
    Arithmetic(Vec<Instruction>),
    /// Any other operation, lane by lane. Its slots are rows here, as is its target.
    Other(Operation, usize),
}

#[derive(Clone, Copy)]
struct Instruction {
    /// The row to put in the accumulator first.
    load: Option<u32>,
    action: Action,
    operand: u32,
    /// The row to keep the result in.
    store: Option<u32>,
}

#[derive(Clone, Copy)]
enum Action {
    Add,
    Subtract,
    SubtractFrom,
    Multiply,
    Divide,
    DivideInto,
    Negate,
    /// Copies the accumulator to the output that the operand numbers.
    Output,
}

impl LaneRates for LaneKernel {
    fn set_parameters(&mut self, lane: usize, parameters: &[f64]) {
        let same = |known: &Vec<f64>| {
            known.iter().zip(parameters).all(|(a, b)| a.to_bits() == b.to_bits())
        };
        if !self.parameters.as_ref().is_some_and(same) {
            self.fixed.interpret(0.0, &[], &[], parameters, &mut self.fixed_values);
            parameters.clone_into(self.parameters.get_or_insert_default());
        }
        for (row, value) in self.rows[1 + self.states..].iter_mut().zip(&self.fixed_values) {
            row.0[lane] = *value;
        }
    }

    #[inline(always)]
    fn arguments(&mut self) -> (&mut Row, &mut [Row]) {
        let (time, rest) = self.rows.split_at_mut(1);
        (&mut time[0], &mut rest[..self.states])
    }

    #[inline(always)]
    fn evaluate<V: Simd>(&mut self, out: &mut [Row]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(code) = self.machine_code.as_ref().filter(|_| V::WIDTH == avx512::WIDTH) {
            return code.call(&mut self.rows, out);
        }
        for stretch in &self.code {
            match stretch {
                Stretch::Arithmetic(code) => {
                    for strip in 0..Strip::<V>::COUNT {
                        arithmetic::<V>(code, strip, &mut self.rows, out);
                    }
                }
                Stretch::Other(operation, target) => {
                    self.rows[*target] = other(*operation, &self.rows)
                }
            }
        }
    }
}

#[inline(always)]
fn arithmetic<V: Simd>(code: &[Instruction], strip: usize, rows: &mut [Row], out: &mut [Row]) {
    let mut value = Strip::<V>::splat(0.0);
    for instruction in code {
        if let Some(row) = instruction.load {
            value = Strip::load(&rows[row as usize], strip);
        }
        let operand = instruction.operand as usize;
        match instruction.action {
            Action::Add => value = value + Strip::load(&rows[operand], strip),
            Action::Subtract => value = value - Strip::load(&rows[operand], strip),
            Action::SubtractFrom => value = Strip::load(&rows[operand], strip) - value,
            Action::Multiply => value = value * Strip::load(&rows[operand], strip),
            Action::Divide => value = value / Strip::load(&rows[operand], strip),
            Action::DivideInto => value = Strip::load(&rows[operand], strip) / value,
            Action::Negate => value = value * Strip::splat(-1.0),
            Action::Output => value.store(&mut out[operand], strip),
        }
        if let Some(row) = instruction.store {
            value.store(&mut rows[row as usize], strip);
        }
    }
}

#[inline(always)]
fn other(operation: Operation, rows: &[Row]) -> Row {
    let mut result = Row::ZERO;
    let at = |slot: Slot| &rows[slot.index()].0;
    // A loop of its own lets the compiler vectorise each operation that has an instruction.
    macro_rules! each {
        ($lane:ident => $value:expr) => {
            for $lane in 0..LANES {
                result.0[$lane] = $value;
            }
        };
    }
    match operation {
        Operation::Unary(Unary::Sqrt, x) => each!(i => Unary::Sqrt.apply(at(x)[i])),
        Operation::Unary(Unary::Abs, x) => each!(i => Unary::Abs.apply(at(x)[i])),
        Operation::Unary(op, x) => each!(i => op.apply(at(x)[i])),
        Operation::Binary(op, a, b) => each!(i => op.apply(at(a)[i], at(b)[i])),
        Operation::Select(c, a, b) => each!(i => if at(c)[i] != 0.0 { at(a)[i] } else { at(b)[i] }),
        Operation::Input(_) | Operation::Constant(_) => {
            unreachable!("these have rows of their own")
        }
    }
    result
}
