//! Floats with an exponent that neither overflows nor underflows, and programs run on them.

use super::operation::{Binary, Input, Operation, Slot, Unary};
use super::program::Program;
use smallvec::SmallVec;
use std::f64::consts::LN_2;

/// Exponents stop here, so that the sum of two is still exact.
const LIMIT: f64 = 4e15;
/// The logarithms of doubles of full precision lie within this.
const LOG_RANGE: f64 = 708.0;
/// An exponent this large overflows or underflows any fraction, and half of it is still in range.
const BEYOND_DOUBLES: f64 = 1200.0;
/// A term this many binary places below another changes no digit of their sum.
const NEGLIGIBLE_GAP: f64 = 200.0;
/// What `LN_2` lacks of ln 2.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

/// `fraction`·2^`exponent`. The fraction is from 1 to 2 in size, or else zero or not finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wide {
    fraction: f64,
    exponent: f64,
}

/// 2^`n`, for a whole `n` within the range of doubles.
fn power_of_two(n: f64) -> f64 {
    f64::from_bits(((n as i64 + 1023) as u64) << 52)
}

impl From<f64> for Wide {
    fn from(x: f64) -> Self {
        Self::new(x, 0.0)
    }
}

impl Wide {
    fn new(x: f64, exponent: f64) -> Self {
        if x == 0.0 || !x.is_finite() {
            return Self { fraction: x, exponent: 0.0 };
        } else if x.is_subnormal() {
            return Self::new(x * power_of_two(64.0), exponent - 64.0);
        }
        const FIELD: u64 = 0x7ff << 52;
        let own = ((x.to_bits() & FIELD) >> 52) as f64 - 1023.0;
        let fraction = f64::from_bits(x.to_bits() & !FIELD | 1f64.to_bits());
        Self { fraction, exponent: (exponent + own).clamp(-LIMIT, LIMIT) }
    }

    /// The number with the sign of `sign` whose size has this logarithm.
    pub fn from_logarithm(sign: f64, logarithm: f64) -> Self {
        let size = Self::from(logarithm).exp();
        Self { fraction: size.fraction.copysign(sign), ..size }
    }

    /// The nearest double, which may be zero or infinite.
    pub fn to_f64(self) -> f64 {
        let exponent = self.exponent.clamp(-BEYOND_DOUBLES, BEYOND_DOUBLES);
        let half = (0.5 * exponent).trunc();
        self.fraction * power_of_two(half) * power_of_two(exponent - half)
    }

    /// Whether this is not zero, yet below the doubles of full precision.
    pub fn is_tiny(self) -> bool {
        self.exponent < -1022.0
    }

    fn is_in_range(self) -> bool {
        self.exponent.abs() <= 1022.0
    }

    /// The nearest double that keeps the sign.
    pub fn to_signed_f64(self) -> f64 {
        if self.is_tiny() { f64::MIN_POSITIVE.copysign(self.fraction) } else { self.to_f64() }
    }

    fn abs(self) -> Self {
        Self { fraction: self.fraction.abs(), ..self }
    }

    pub fn times(self, other: Self) -> Self {
        Self::new(self.fraction * other.fraction, self.exponent + other.exponent)
    }

    pub fn over(self, other: Self) -> Self {
        Self::new(self.fraction / other.fraction, self.exponent - other.exponent)
    }

    fn negated(self) -> Self {
        Self { fraction: -self.fraction, ..self }
    }

    fn plus(self, other: Self) -> Self {
        if self.fraction == 0.0 || other.fraction == 0.0 {
            return Self::new(self.fraction + other.fraction, self.exponent + other.exponent);
        }
        let exponent = self.exponent.max(other.exponent);
        let aligned =
            |x: Self| x.fraction * power_of_two((x.exponent - exponent).max(-NEGLIGIBLE_GAP));
        Self::new(aligned(self) + aligned(other), exponent)
    }

    fn ln(self) -> f64 {
        if self.is_in_range() {
            self.to_f64().ln()
        } else {
            self.fraction.ln() + self.exponent * LN_2
        }
    }

    fn exp(self) -> Self {
        let x = self.to_f64();
        if x.abs() < LOG_RANGE || !self.fraction.is_finite() {
            return x.exp().into();
        }
        let n = (x / LN_2).round();
        if n.abs() >= LIMIT {
            return Self::new(1.0, n);
        }
        Self::new(((-n).mul_add(LN_2, x) - n * LN_2_REST).exp(), n)
    }

    fn pow(self, power: f64) -> Self {
        let plain = self.to_signed_f64().powf(power);
        let special = !self.fraction.is_normal() || !power.is_finite();
        if special || plain.is_nan() || self.is_in_range() && plain.is_normal() {
            return plain.into();
        }
        // The whole part of the new exponent is split off before it can swamp the rest.
        let whole = (self.exponent * power).round();
        let rest = self.exponent.mul_add(power, -whole) * LN_2 + power * self.fraction.abs().ln();
        let size = Self::from(if whole.abs() < LIMIT { rest } else { 0.0 }).exp();
        Self::new(size.fraction.copysign(plain), size.exponent + whole)
    }

    fn unary(self, op: Unary) -> Self {
        use Unary::*;
        let x = self.to_f64();
        match op {
            Neg => self.negated(),
            Abs => self.abs(),
            Exp => self.exp(),
            ExpM1 if x > LOG_RANGE => self.exp(),
            Log => self.ln().into(),
            Sqrt if !self.is_in_range() => self.pow(0.5),
            Sinh | Cosh if x.abs() > LOG_RANGE => {
                let half = if op == Sinh { 0.5f64.copysign(x) } else { 0.5 };
                self.abs().exp().times(half.into())
            }
            ExpM1 | Sin | Tan | Asin | Atan | Sinh | Tanh if self.is_tiny() => self,
            _ => op.apply(self.to_signed_f64()).into(),
        }
    }

    fn binary(self, op: Binary, other: Self) -> Self {
        use Binary::*;
        match op {
            Add => self.plus(other),
            Sub => self.plus(other.negated()),
            Mul => self.times(other),
            Div => self.over(other),
            Pow => self.pow(other.to_f64()),
            _ if self.is_in_range() && other.is_in_range() => {
                op.apply(self.to_f64(), other.to_f64()).into()
            }
            Min | Max => match self.plus(other.negated()).fraction {
                gap if gap.is_nan() => gap.into(),
                gap if (gap < 0.0) == (op == Min) => self,
                _ => other,
            },
            Less | AtMost | Equal => op.apply(self.plus(other.negated()).fraction, 0.0).into(),
        }
    }
}

impl Program {
    /// The outputs, with no overflow or underflow on the way.
    pub fn widely(
        &self,
        t: f64,
        state: impl Fn(usize) -> Wide,
        extra: impl Fn(usize) -> Wide,
        parameters: &[f64],
        mut output: impl FnMut(usize, Wide),
    ) {
        let mut values = SmallVec::<[Wide; 128]>::with_capacity(self.operations.len());
        for operation in &self.operations {
            let at = |slot: Slot| values[slot.index()];
            let value = match *operation {
                Operation::Input(Input::Time) => t.into(),
                Operation::Input(Input::State(index)) => state(index),
                Operation::Input(Input::Extra(index)) => extra(index),
                Operation::Input(Input::Parameter(index)) => parameters[index].into(),
                Operation::Constant(bits) => f64::from_bits(bits).into(),
                Operation::Unary(op, x) => at(x).unary(op),
                Operation::Binary(op, a, b) => at(a).binary(op, at(b)),
                Operation::Select(condition, a, b) => {
                    at(if at(condition).fraction != 0.0 { a } else { b })
                }
            };
            values.push(value);
        }
        for (k, slot) in self.results().iter().enumerate() {
            output(k, values[slot.index()]);
        }
    }
}
