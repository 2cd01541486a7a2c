//! A program whose rounding errors are changed on purpose, to show what cancellation makes of them.
//!
//! Disturbing the inputs does not show them all: sqrt(1 + x) − 1 is 0 for every x near 1e-18. So
//! each value carries a correction below its last digit, as in compensated arithmetic, which comes
//! to the surface when the digits above it cancel. A sum adds its exact error (Knuth's two-sum),
//! and a function of the library a few units in its last place. Products and quotients only pass
//! corrections on, as they lose no more than a disturbance of an operand shows.
//!
//! The corrections have signs, so a term that leaves one equation and enters another stays
//! balanced. A bound on each rate would make a fast exchange between two states leak.

use super::operation::{Binary, Operation, Slot, Unary};
use super::{Program, ProgramBuilder};
use Binary::{Add, Div, Mul, Sub};

/// The k-th function errs by from 1 to 1 + this many roundings. The shares follow the multiples of
/// an irrational number, so that the errors of exp(x) − exp(−x) do not cancel.
const SPREAD: f64 = 3.0;
/// That number, for each side.
const STRIDES: [f64; 2] = [std::f64::consts::SQRT_2, 1.618_033_988_749_895];

#[derive(Clone, Copy)]
struct Compensated {
    value: Slot,
    /// `None` if it is always zero.
    correction: Option<Slot>,
}

struct Perturbation {
    builder: ProgramBuilder,
    side: f64,
    functions: u32,
}

impl Program {
    /// With `side` 1 the errors of sums are taken away, and with −1 they are doubled. An output may
    /// be NaN where the program's own is not, at the very edge of a function's domain.
    pub fn perturbed(&self, side: f64) -> Self {
        let mut new = Perturbation { builder: ProgramBuilder::default(), side, functions: 0 };
        let mut values: Vec<Compensated> = Vec::with_capacity(self.operations.len());
        let plain = |value| Compensated { value, correction: None };
        for operation in &self.operations {
            crate::halt::poll();
            let at = |slot: Slot| values[slot.index()];
            values.push(match *operation {
                Operation::Input(input) => plain(new.builder.input(input)),
                Operation::Constant(bits) => plain(new.builder.constant(f64::from_bits(bits))),
                Operation::Unary(op, x) => new.unary(op, at(x)),
                Operation::Binary(op, a, b) => new.binary(op, at(a), at(b)),
                Operation::Select(condition, a, b) => new.select(at(condition).value, at(a), at(b)),
            });
        }
        let outputs: Vec<Slot> = self.results().iter().map(|k| values[k.index()].value).collect();
        new.builder.finish(&outputs).guarded()
    }
}

impl Perturbation {
    fn op(&mut self, op: Binary, a: Slot, b: Slot) -> Slot {
        self.builder.binary(op, a, b)
    }

    fn with_constant(&mut self, op: Binary, a: Slot, constant: f64) -> Slot {
        let constant = self.builder.constant(constant);
        self.op(op, a, constant)
    }

    fn total(&mut self, parts: impl IntoIterator<Item = Option<Slot>>) -> Option<Slot> {
        parts.into_iter().flatten().reduce(|sum, part| self.op(Add, sum, part))
    }

    fn unless_zero(&mut self, test: Slot, value: Slot) -> Slot {
        let zero = self.builder.constant(0.0);
        self.builder.select(test, value, zero)
    }

    /// Moves as much of the correction into the value as that can hold (Dekker's fast two-sum).
    fn normalised(&mut self, value: Slot, correction: Option<Slot>) -> Compensated {
        let Some(correction) = correction else { return Compensated { value, correction } };
        let sum = self.op(Add, value, correction);
        let taken = self.op(Sub, sum, value);
        Compensated { value: sum, correction: Some(self.op(Sub, correction, taken)) }
    }

    fn select(&mut self, condition: Slot, a: Compensated, b: Compensated) -> Compensated {
        let zero = self.builder.constant(0.0);
        let [then, otherwise] = [a, b].map(|x| x.correction.unwrap_or(zero));
        let correction = Some(self.builder.select(condition, then, otherwise));
        let value = self.builder.select(condition, a.value, b.value);
        Compensated { value, correction: correction.filter(|&slot| slot != zero) }
    }

    /// The error of a function of the library. It has none where `offset` is zero, as in exp(0).
    fn library_error(&mut self, value: Slot, offset: Slot) -> Option<Slot> {
        self.functions += 1;
        let share = (f64::from(self.functions) * STRIDES[usize::from(self.side > 0.0)]).fract();
        let error =
            self.with_constant(Mul, value, self.side * (1.0 + SPREAD * share) * f64::EPSILON);
        Some(self.unless_zero(offset, error))
    }

    fn unary(&mut self, op: Unary, x: Compensated) -> Compensated {
        let value = self.builder.unary(op, x.value);
        let inherited = x.correction.and_then(|correction| {
            let slope = self.slope(op, x.value, value)?;
            let change = self.op(Mul, slope, correction);
            // The slope of a root is infinite at zero.
            Some(self.unless_zero(correction, change))
        });
        if matches!(op, Unary::Neg | Unary::Abs | Unary::Sign | Unary::Floor | Unary::Sqrt) {
            return Compensated { value, correction: inherited };
        }
        let size = if op == Unary::Tanh { self.unsaturated(value, x.value) } else { value };
        let own = self.library_error(size, x.value);
        let correction = self.total([inherited, own]);
        self.normalised(value, correction)
    }

    /// The size of `value` = tanh(`x`), as far as it can be in error. It errs by no more than it lacks
    /// of ±1, so a smooth switch that is off lets no noise through.
    fn unsaturated(&mut self, value: Slot, x: Slot) -> Slot {
        let [size, distance] = [value, x].map(|slot| self.builder.unary(Unary::Abs, slot));
        let exponent = self.with_constant(Mul, distance, -2.0);
        let decay = self.builder.unary(Unary::Exp, exponent);
        let lack = self.with_constant(Mul, decay, 2.0 / f64::EPSILON);
        self.op(Binary::Min, size, lack)
    }

    /// The derivative of `op` at `x`, where it has the value `y`.
    fn slope(&mut self, op: Unary, x: Slot, y: Slot) -> Option<Slot> {
        let one = self.builder.constant(1.0);
        let mut beside_square = |op: Binary, u: Slot| {
            let square = self.op(Mul, u, u);
            self.op(op, one, square)
        };
        let reciprocal = match op {
            Unary::Sign | Unary::Floor => return None,
            Unary::Neg => return Some(self.builder.constant(-1.0)),
            Unary::Abs => return Some(self.builder.unary(Unary::Sign, x)),
            Unary::Exp => return Some(y),
            Unary::ExpM1 => return Some(self.op(Add, y, one)),
            Unary::Sin => return Some(self.builder.unary(Unary::Cos, x)),
            Unary::Cos => {
                let sine = self.builder.unary(Unary::Sin, x);
                return Some(self.builder.unary(Unary::Neg, sine));
            }
            Unary::Sinh => return Some(self.builder.unary(Unary::Cosh, x)),
            Unary::Cosh => return Some(self.builder.unary(Unary::Sinh, x)),
            Unary::Tan => return Some(beside_square(Add, y)),
            Unary::Tanh => return Some(beside_square(Sub, y)),
            Unary::Sqrt => self.op(Add, y, y),
            Unary::Log => x,
            Unary::Atan => beside_square(Add, x),
            Unary::Asin | Unary::Acos => {
                let square = beside_square(Sub, x);
                let root = self.builder.unary(Unary::Sqrt, square);
                if op == Unary::Asin { root } else { self.builder.unary(Unary::Neg, root) }
            }
        };
        Some(self.op(Div, one, reciprocal))
    }

    fn binary(&mut self, op: Binary, a: Compensated, b: Compensated) -> Compensated {
        let value = self.op(op, a.value, b.value);
        let correction = match op {
            Add => return self.sum(a, b),
            Sub => {
                let opposite = self.unary(Unary::Neg, b);
                return self.sum(a, opposite);
            }
            Binary::Pow => return self.power(value, a, b),
            Mul => {
                let parts =
                    [(a, b), (b, a)].map(|(x, y)| Some(self.op(Mul, x.correction?, y.value)));
                self.total(parts)
            }
            Div => {
                let opposite = self.builder.unary(Unary::Neg, value);
                let below = b.correction.map(|correction| self.op(Mul, opposite, correction));
                self.total([a.correction, below]).map(|both| self.op(Div, both, b.value))
            }
            Binary::Min | Binary::Max => {
                let is_first = self.op(Binary::Equal, value, a.value);
                self.select(is_first, a, b).correction
            }
            Binary::Less | Binary::AtMost | Binary::Equal => None,
        };
        Compensated { value, correction }
    }

    fn sum(&mut self, a: Compensated, b: Compensated) -> Compensated {
        let sum = self.op(Add, a.value, b.value);
        let b_taken = self.op(Sub, sum, a.value);
        let a_taken = self.op(Sub, sum, b_taken);
        let lost = [(a, a_taken), (b, b_taken)].map(|(x, taken)| self.op(Sub, x.value, taken));
        let lost = self.op(Add, lost[0], lost[1]);
        let own = self.with_constant(Mul, lost, self.side);
        let correction = self.total([Some(own), a.correction, b.correction]);
        self.normalised(sum, correction)
    }

    fn power(&mut self, value: Slot, base: Compensated, exponent: Compensated) -> Compensated {
        let by_base = base.correction.map(|correction| {
            let share = self.op(Div, correction, base.value);
            self.op(Mul, share, exponent.value)
        });
        let by_exponent = exponent.correction.map(|correction| {
            let size = self.builder.unary(Unary::Abs, base.value);
            let log = self.builder.unary(Unary::Log, size);
            self.op(Mul, log, correction)
        });
        let inherited = self.total([by_base, by_exponent]).map(|share| {
            let change = self.op(Mul, share, value);
            self.unless_zero(base.value, change)
        });
        let offset = self.with_constant(Sub, base.value, 1.0);
        let own = self.library_error(value, offset);
        let correction = self.total([inherited, own]);
        self.normalised(value, correction)
    }
}
