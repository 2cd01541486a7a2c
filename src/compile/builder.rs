//! Building a program: each distinct operation once, and no rewrite that could change a value.

use super::operation::{Binary, Input, Operation, Slot, Unary};
use super::program::Program;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct ProgramBuilder {
    operations: Vec<Operation>,
    known: FxHashMap<Operation, Slot>,
}

impl ProgramBuilder {
    pub fn input(&mut self, input: Input) -> Slot {
        self.push(Operation::Input(input))
    }

    pub fn constant(&mut self, value: f64) -> Slot {
        self.push(Operation::Constant(value.to_bits()))
    }

    pub fn unary(&mut self, op: Unary, x: Slot) -> Slot {
        match (op, self.value(x), self.negated(x)) {
            // Left for wide numbers to work out.
            (Unary::Exp, Some(value), _) if !value.exp().is_normal() => {
                self.push(Operation::Unary(op, x))
            }
            (_, Some(value), _) => self.constant(op.apply(value)),
            (Unary::Neg, _, Some(inner)) => inner,
            _ => self.push(Operation::Unary(op, x)),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Slot, b: Slot) -> Slot {
        use Binary::{Add, Div, Equal, Max, Min, Mul, Sub};
        match (op, self.value(a), self.value(b)) {
            (_, Some(x), Some(y)) => return self.constant(op.apply(x, y)),
            (Mul, Some(1.0), _) => return b,
            (Mul | Div, _, Some(1.0)) => return a,
            (Mul, Some(-1.0), _) => return self.unary(Unary::Neg, b),
            (Mul | Div, _, Some(-1.0)) => return self.unary(Unary::Neg, a),
            (Div, _, Some(y)) if is_power_of_two(y) => {
                let reciprocal = self.constant(1.0 / y);
                return self.binary(Mul, a, reciprocal);
            }
            _ => {}
        }
        match (op, self.negated(a), self.negated(b)) {
            (Add, _, Some(b)) => self.binary(Sub, a, b),
            (Add, Some(a), _) => self.binary(Sub, b, a),
            (Sub, _, Some(b)) => self.binary(Add, a, b),
            // A sign is moved outwards, where a sum can absorb it.
            (Mul | Div, x, y) if x.is_some() || y.is_some() => {
                let plain = self.binary(op, x.unwrap_or(a), y.unwrap_or(b));
                if x.is_some() && y.is_some() { plain } else { self.unary(Unary::Neg, plain) }
            }
            (Add | Mul | Min | Max | Equal, ..) => {
                self.push(Operation::Binary(op, a.min(b), a.max(b)))
            }
            _ => self.push(Operation::Binary(op, a, b)),
        }
    }

    /// A whole power, by repeated squaring.
    pub fn powi(&mut self, base: Slot, exponent: i32) -> Slot {
        let one = self.constant(1.0);
        let magnitude = exponent.unsigned_abs();
        let mut power = one;
        for bit in (0..u32::BITS - magnitude.leading_zeros()).rev() {
            power = self.binary(Binary::Mul, power, power);
            if magnitude >> bit & 1 == 1 {
                power = self.binary(Binary::Mul, power, base);
            }
        }
        if exponent < 0 { self.binary(Binary::Div, one, power) } else { power }
    }

    /// `then` unless `condition` is zero. A NaN on the side not chosen does no harm.
    pub fn select(&mut self, condition: Slot, then: Slot, otherwise: Slot) -> Slot {
        match self.value(condition) {
            Some(0.0) => otherwise,
            Some(_) => then,
            None if then == otherwise => then,
            None => self.push(Operation::Select(condition, then, otherwise)),
        }
    }

    /// The program that computes `outputs`, without the operations that they do not need.
    pub fn finish(self, outputs: &[Slot]) -> Program {
        Program::pruned(&self.operations, outputs)
    }

    fn push(&mut self, operation: Operation) -> Slot {
        *self.known.entry(operation).or_insert_with(|| {
            self.operations.push(operation);
            Slot(self.operations.len() as u32 - 1)
        })
    }

    fn value(&self, slot: Slot) -> Option<f64> {
        match self.operations[slot.index()] {
            Operation::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn negated(&self, slot: Slot) -> Option<Slot> {
        match self.operations[slot.index()] {
            Operation::Unary(Unary::Neg, inner) => Some(inner),
            _ => None,
        }
    }
}

/// Whether the reciprocal is exact.
fn is_power_of_two(x: f64) -> bool {
    x.is_normal() && x.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1
}
