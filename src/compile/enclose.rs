//! A program run on intervals, so that the result says how far rounding may have moved it.

use super::operation::{Binary, Input, Operation, Slot, Unary};
use super::program::Program;
use crate::algebra::{Bounds, Func};
use smallvec::SmallVec;

/// A comparison that the intervals do not settle.
const OPEN: Bounds = Bounds { lo: 0.0, hi: 1.0, partial: true };
/// A larger constant may be whole only because its fraction was rounded away.
const SMALL_WHOLE: f64 = 1e6;
/// A bound on the relative error of the library's `exp_m1`, which is not correctly rounded.
const EXPM1_ERROR: f64 = 4.0 * f64::EPSILON;

impl Program {
    /// Encloses the outputs of a program that does not read the time. An output is `partial` if it
    /// may be undefined, or on a jump.
    pub fn enclose(
        &self,
        state: &[Bounds],
        extra: &[Bounds],
        parameters: &[Bounds],
    ) -> Vec<Bounds> {
        let mut values = SmallVec::<[Bounds; 128]>::with_capacity(self.operations.len());
        for operation in &self.operations {
            let at = |slot: Slot| values[slot.index()];
            let value = match *operation {
                Operation::Input(Input::Time) => Bounds::ALL,
                Operation::Input(Input::State(index)) => state[index],
                Operation::Input(Input::Extra(index)) => extra[index],
                Operation::Input(Input::Parameter(index)) => parameters[index],
                Operation::Constant(bits) => Bounds::rounded(f64::from_bits(bits)),
                Operation::Unary(op, x) => unary(op, at(x)),
                Operation::Binary(op, a, b) => binary(op, at(a), at(b)),
                Operation::Select(condition, a, b) => match at(condition).truth() {
                    Some(truth) => at(if truth { a } else { b }),
                    None => Bounds::ALL,
                },
            };
            values.push(value);
        }
        self.results().iter().map(|slot| values[slot.index()]).collect()
    }
}

impl Bounds {
    /// Around a constant that went through a few roundings. Small whole numbers went through none.
    pub fn rounded(x: f64) -> Self {
        if x.fract() == 0.0 && x.abs() < SMALL_WHOLE {
            Self::point(x)
        } else if x.is_finite() {
            Self::new(x.next_down().next_down(), x.next_up().next_up())
        } else {
            Self::ALL
        }
    }

    /// Of a lowered condition, which is 1 or 0.
    pub fn truth(self) -> Option<bool> {
        (!self.is_empty() && (self.lo > 0.5 || self.hi < 0.5)).then_some(self.lo > 0.5)
    }

    /// Whether this is surely defined, and of finite size.
    pub fn is_sound(self) -> bool {
        !self.partial && self.lo.is_finite() && self.hi.is_finite()
    }

    pub fn sqrt(self) -> Self {
        if self.is_empty() || self.lo < 0.0 || self.lo.is_nan() {
            Self::ALL
        } else if self.hi == 0.0 {
            self
        } else {
            Self { lo: self.lo.sqrt().next_down().max(0.0), hi: self.hi.sqrt().next_up(), ..self }
        }
    }

    pub fn min(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.min(other.hi))
            .doubtful(self.partial || other.partial)
    }

    pub fn max(self, other: Self) -> Self {
        self.neg().min(other.neg()).neg()
    }
}

fn unary(op: Unary, x: Bounds) -> Bounds {
    x.apply(match op {
        Unary::Neg => return x.neg(),
        Unary::Sqrt => return x.sqrt(),
        Unary::Sign => return x.apply(Func::Sign).doubtful(x.contains(0.0)),
        Unary::Floor => return x.apply(Func::Floor).doubtful(x.lo == x.lo.floor()),
        Unary::ExpM1 if x.is_empty() => return x,
        Unary::ExpM1 => {
            let ends = Bounds { lo: x.lo.exp_m1().min(f64::MAX), hi: x.hi.exp_m1(), ..x };
            return ends.mul(Bounds::new(1.0 - EXPM1_ERROR, 1.0 + EXPM1_ERROR));
        }
        Unary::Abs => Func::Abs,
        Unary::Exp => Func::Exp,
        Unary::Log => Func::Log,
        Unary::Sin => Func::Sin,
        Unary::Cos => Func::Cos,
        Unary::Tan => Func::Tan,
        Unary::Asin => Func::Asin,
        Unary::Acos => Func::Acos,
        Unary::Atan => Func::Atan,
        Unary::Sinh => Func::Sinh,
        Unary::Cosh => Func::Cosh,
        Unary::Tanh => Func::Tanh,
    })
}

fn binary(op: Binary, a: Bounds, b: Bounds) -> Bounds {
    let compare = |holds: fn(i8) -> bool| {
        a.sub(b).sign().map_or(OPEN, |sign| Bounds::point(f64::from(holds(sign))))
    };
    match op {
        Binary::Add => a.add(b),
        Binary::Sub => a.sub(b),
        Binary::Mul => a.mul(b),
        Binary::Div => a.mul(b.inverse()),
        Binary::Pow => a.pow(b),
        Binary::Min => a.min(b),
        Binary::Max => a.max(b),
        Binary::Less | Binary::AtMost => compare(|sign| sign < 0),
        Binary::Equal => compare(|_| false),
    }
}
