//! A program run with a running bound on its errors, to find the comparisons that rounding decides.

use super::operation::{Binary, Input, Operation, Slot, Unary};
use super::program::Program;
use smallvec::SmallVec;

/// A number that ends in so many zero bits is taken to be exact, as whole numbers and halves are.
const SPARE_BITS: u32 = 16;
/// The share by which a few roundings may move a number.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A value and a bound on its error. An error that is NaN keeps the value out of all ties.
#[derive(Clone, Copy)]
pub struct Rounded {
    pub value: f64,
    pub error: f64,
}

impl Rounded {
    /// A number that is exact if it looks so, and else known to this share of itself.
    pub fn within(value: f64, share: f64) -> Self {
        let is_exact = value.to_bits().trailing_zeros() >= SPARE_BITS;
        Self { value, error: if is_exact { 0.0 } else { share * value.abs() } }
    }

    pub fn new(value: f64) -> Self {
        Self::within(value, ROUNDING)
    }

    /// Whether only rounding may keep this from zero. Roundings that cancel to the last bit are
    /// taken for a true zero.
    pub fn is_near_zero(self) -> bool {
        self.value != 0.0 && self.value.abs() <= self.error && self.error.is_finite()
    }
}

impl Program {
    /// Whether an output may jump as the inputs move.
    pub fn has_jumps(&self) -> bool {
        self.operations.iter().any(|operation| {
            matches!(
                operation,
                Operation::Select(..) | Operation::Unary(Unary::Sign | Unary::Floor, _)
            ) || matches!(
                operation,
                Operation::Binary(Binary::Less | Binary::AtMost | Binary::Equal, ..)
            )
        })
    }

    /// The outputs, if each difference that is within its error of a jump has the sign `side`
    /// (−1, 0 or 1). Also whether there was such a difference.
    pub fn leaning(&self, side: f64, input: impl Fn(Input) -> Rounded) -> (Vec<Rounded>, bool) {
        let mut values = SmallVec::<[Rounded; 128]>::with_capacity(self.operations.len());
        let mut tied = false;
        let mut settle = |value: f64, error: f64| {
            let is_tie = Rounded { value, error }.is_near_zero();
            tied |= is_tie;
            if is_tie { side } else { value }
        };
        let exact = |value: f64| Rounded { value, error: 0.0 };
        for operation in &self.operations {
            let at = |slot: Slot| values[slot.index()];
            let value = match *operation {
                Operation::Input(source) => input(source),
                Operation::Constant(bits) => Rounded::new(f64::from_bits(bits)),
                Operation::Unary(Unary::Sign, x) => {
                    exact(Unary::Sign.apply(settle(at(x).value, at(x).error)))
                }
                Operation::Unary(Unary::Floor, x) => {
                    let whole = at(x).value.round();
                    exact(whole - f64::from(settle(at(x).value - whole, at(x).error) < 0.0))
                }
                Operation::Binary(op @ (Binary::Less | Binary::AtMost | Binary::Equal), a, b) => {
                    let (a, b) = (at(a), at(b));
                    let gap = if a.value == b.value { 0.0 } else { a.value - b.value };
                    exact(op.apply(settle(gap, a.error + b.error), 0.0))
                }
                Operation::Unary(op, x) => {
                    let Rounded { value, error } = at(x);
                    let result = op.apply(value);
                    computed(result, (op.apply(value + error) - result).abs())
                }
                Operation::Binary(op, a, b) => binary(op, at(a), at(b)),
                Operation::Select(condition, a, b) => {
                    at(if at(condition).value != 0.0 { a } else { b })
                }
            };
            values.push(value);
        }
        (self.results().iter().map(|slot| values[slot.index()]).collect(), tied)
    }
}

/// A result with the error that it inherits, and that of its own rounding.
fn computed(value: f64, inherited: f64) -> Rounded {
    Rounded { value, error: inherited + Rounded::new(value).error }
}

fn binary(op: Binary, a: Rounded, b: Rounded) -> Rounded {
    let value = op.apply(a.value, b.value);
    let inherited = match op {
        Binary::Mul => a.error * b.value.abs() + b.error * a.value.abs(),
        Binary::Div => (a.error + b.error * value.abs()) / b.value.abs(),
        Binary::Pow => {
            (op.apply(a.value + a.error, b.value) - value).abs()
                + (op.apply(a.value, b.value + b.error) - value).abs()
        }
        Binary::Min | Binary::Max if (a.value - b.value).abs() > a.error + b.error => {
            return if value == a.value { a } else { b };
        }
        _ => a.error + b.error,
    };
    computed(value, inherited)
}
