//! The result in one cell, kept small, as there may be millions.

use crate::algebra::{Cond, Expr, Trust};
use crate::language::Value;
use std::borrow::Cow;

/// A float and the bound on its error.
pub type Estimate = [f64; 2];

#[derive(Clone)]
pub enum Cell {
    Number(Estimate),
    Point(Box<[Estimate]>),
    Count(usize),
    Truth(bool),
    Word(&'static str),
    Value(Value),
    Failed(Cow<'static, str>),
}

pub fn number([value, radius]: Estimate) -> Expr {
    if value == 0.0 && radius == 0.0 { Expr::zero() } else { Expr::estimate(value, radius) }
}

impl Cell {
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
