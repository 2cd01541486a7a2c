//! The result in one cell, kept small, as there may be millions.

use crate::algebra::{Bounds, Cond, Expr, Trust};
use crate::language::Value;
use crate::language::plan::{Enclosure, Plan};
use std::borrow::Cow;

/// A result is kept if its interval is this narrow beside its size, as ten digits are printed.
const TIGHT: f64 = 1e-10;

/// A guess at the memory of a list or an answer, which does not know its own.
const COMPOSITE_BYTES: usize = 1024;

/// A float and the bound on its error.
pub type Ball = [f64; 2];

#[derive(Clone)]
pub enum SweepCell {
    Number(Ball),
    Point(Box<[Ball]>),
    Count(usize),
    Truth(bool),
    Word(&'static str),
    Value(Value),
    Failed(Cow<'static, str>),
}

fn number([value, radius]: Ball) -> Expr {
    if value == 0.0 && radius == 0.0 { Expr::zero() } else { Expr::estimate(value, radius) }
}

impl SweepCell {
    /// What a plan found, unless the ordinary evaluation would give more digits.
    pub fn planned(plan: &Plan, found: Enclosure) -> Option<Self> {
        let estimate = |x: Bounds| -> Option<Ball> {
            let tightness = if plan.is_approximate { f64::MAX } else { TIGHT };
            (x.width() <= tightness * x.magnitude()).then_some([x.middle(), x.width() / 2.0])
        };
        Some(match found {
            Enclosure::Real(x) => Self::Number(estimate(x)?),
            Enclosure::Complex(re, im) => {
                Self::Value((number(estimate(re)?) + number(estimate(im)?) * Expr::i()).into())
            }
            Enclosure::Count(count) => Self::Count(count),
            Enclosure::Truth(truth) => Self::Truth(truth),
            Enclosure::Word(word) => Self::Word(word),
            Enclosure::Point(point) => {
                Self::Point(point.into_iter().map(estimate).collect::<Option<_>>()?)
            }
            Enclosure::List(items) => Self::Value(Value::List(
                items
                    .into_iter()
                    .map(|item| Some(Self::planned(plan, item)?.value()))
                    .collect::<Option<_>>()?,
            )),
            Enclosure::None => Self::Value(Value::None),
            Enclosure::Failed(reason) => Self::Failed(reason),
        })
    }

    /// A failure is undecided, so that no claim passes on it.
    pub fn value(&self) -> Value {
        match self {
            Self::Number(x) => number(*x).into(),
            Self::Point(point) => Value::Point(point.iter().copied().map(number).collect()),
            Self::Count(count) => (*count).into(),
            Self::Truth(truth) => Cond::Known(*truth, Trust::Numerical).into(),
            Self::Word(word) => (*word).into(),
            Self::Value(value) => value.clone(),
            Self::Failed(reason) => Value::Undecided((**reason).into()),
        }
    }

    /// The coordinates of a computed point, or a computed number.
    pub fn balls(&self) -> Option<&[Ball]> {
        match self {
            Self::Number(x) => Some(std::slice::from_ref(x)),
            Self::Point(point) => Some(point),
            _ => None,
        }
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Point(point) => size_of_val(&**point),
                Self::Value(Value::Answer(_) | Value::List(_)) => COMPOSITE_BYTES,
                Self::Value(value) => value.bytes(),
                Self::Failed(Cow::Owned(reason)) => reason.len(),
                _ => 0,
            }
    }

    /// The same, with numbers that cancel against those of no other cell, however alike.
    pub fn value_of(&self, identity: u64) -> Value {
        let own = |(i, &[value, radius]): (usize, &Ball)| match radius > 0.0 {
            true => Expr::estimate_of(value, radius, &(identity, i)),
            false => number([value, radius]),
        };
        match self {
            Self::Number(x) => own((0, x)).into(),
            Self::Point(point) => Value::Point(point.iter().enumerate().map(own).collect()),
            _ => self.value(),
        }
    }

    /// Why there is no result, if there is none.
    pub fn reason(&self) -> Option<&str> {
        match self {
            Self::Failed(reason) => Some(reason),
            Self::Value(Value::Undecided(reason)) => Some(reason),
            Self::Value(Value::Truth(cond)) => cond.doubt(),
            _ => None,
        }
    }

    pub fn trust(&self) -> Trust {
        match self {
            Self::Value(value) => value.trust(),
            Self::Failed(_) => Trust::Exact,
            Self::Count(_) => Trust::Certified,
            _ => Trust::Numerical,
        }
    }
}
