//! Values in machine intervals, and the operations of the language on them.

use crate::algebra::{Bounds, Expr, Func};
use crate::language::Value;
use crate::questions::sweep::cell::{Cell, Estimate, number};
use crate::syntax::tree::Comparison;
use std::borrow::Cow;

#[derive(Clone)]
pub enum Quick {
    Real(Bounds),
    Complex(Bounds, Bounds),
    Count(usize),
    Truth(bool),
    Word(&'static str),
    Point(Vec<Bounds>),
    List(Vec<Quick>),
    None,
    /// The cell surely fails, for this reason.
    Failed(Cow<'static, str>),
}

impl Quick {
    pub fn of(x: Bounds) -> Option<Self> {
        x.is_sound().then_some(Self::Real(x))
    }

    pub fn real(&self) -> Option<Bounds> {
        match *self {
            Self::Real(x) => Some(x),
            Self::Count(count) => Some(Bounds::point(count as f64)),
            _ => None,
        }
    }

    pub fn truth(&self) -> Option<bool> {
        if let Self::Truth(truth) = *self { Some(truth) } else { None }
    }

    /// With one state, a number will do.
    pub fn point(self, dimension: usize) -> Option<Vec<Bounds>> {
        let point = if let Self::Point(point) = self { point } else { vec![self.real()?] };
        (point.len() == dimension).then_some(point)
    }

    pub fn items(self) -> Option<Vec<Self>> {
        match self {
            Self::List(items) => Some(items),
            Self::Point(point) => Some(point.into_iter().map(Self::Real).collect()),
            _ => None,
        }
    }

    /// Applies a function of the real and imaginary parts to every number.
    pub fn map(self, f: &impl Fn(Bounds, Option<Bounds>) -> Option<Bounds>) -> Option<Self> {
        let real = |x| f(x, None).filter(|y| y.is_sound());
        match self {
            Self::Complex(re, im) => Self::of(f(re, Some(im))?),
            Self::Point(point) => {
                point.into_iter().map(real).collect::<Option<_>>().map(Self::Point)
            }
            Self::List(items) => {
                items.into_iter().map(|item| item.map(f)).collect::<Option<_>>().map(Self::List)
            }
            _ => real(self.real()?).map(Self::Real),
        }
    }

    pub fn compare(&self, comparison: Comparison, other: &Self) -> Option<bool> {
        let equal = match (self, other) {
            (Self::Word(a), Self::Word(b)) => a == b,
            (Self::Truth(a), Self::Truth(b)) => a == b,
            (Self::None, rest) | (rest, Self::None) => matches!(rest, Self::None),
            _ => {
                let (a, b) = (self.real()?, other.real()?);
                let gap = a.sub(b);
                let sign = if gap.magnitude() == 0.0 { 0 } else { gap.sign()? };
                // Numerical results this close are not said to differ.
                let distinct = sign == 0 || gap.magnitude() > 1e-5 * a.magnitude() + 1e-8;
                return match comparison {
                    Comparison::Equal => distinct.then_some(sign == 0),
                    Comparison::Unequal => distinct.then_some(sign != 0),
                    Comparison::Less => Some(sign < 0),
                    Comparison::AtMost => Some(sign <= 0),
                    Comparison::Greater => Some(sign > 0),
                    Comparison::AtLeast => Some(sign >= 0),
                };
            }
        };
        matches!(comparison, Comparison::Equal | Comparison::Unequal)
            .then_some(equal == (comparison == Comparison::Equal))
    }

    /// `None` if an interval is wider than this share of its size.
    pub fn cell(self, tightness: f64) -> Option<Cell> {
        let estimate = |x: Bounds| -> Option<Estimate> {
            (x.width() <= tightness * x.magnitude()).then_some([x.middle(), x.width() / 2.0])
        };
        Some(match self {
            Self::Real(x) => Cell::Number(estimate(x)?),
            Self::Complex(re, im) => {
                Cell::Value((number(estimate(re)?) + number(estimate(im)?) * Expr::i()).into())
            }
            Self::Count(count) => Cell::Count(count),
            Self::Truth(truth) => Cell::Truth(truth),
            Self::Word(word) => Cell::Word(word),
            Self::Point(point) => {
                Cell::Point(point.into_iter().map(estimate).collect::<Option<_>>()?)
            }
            Self::List(items) => Cell::Value(Value::List(
                items
                    .into_iter()
                    .map(|item| Some(item.cell(tightness)?.value()))
                    .collect::<Option<_>>()?,
            )),
            Self::None => Cell::Value(Value::None),
            Self::Failed(reason) => Cell::Failed(reason),
        })
    }
}

/// A built-in function of one number, from its real and imaginary parts.
pub fn function(name: &str) -> Option<impl Fn(Bounds, Option<Bounds>) -> Option<Bounds> + use<>> {
    use Func::*;
    #[derive(Clone, Copy)]
    enum Known {
        Re,
        Im,
        Sqrt,
        Other(Func),
    }
    let plain = [Exp, Log, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Abs];
    let known = match name {
        "re" => Known::Re,
        "im" => Known::Im,
        "sqrt" => Known::Sqrt,
        "ln" => Known::Other(Log),
        _ => Known::Other(plain.into_iter().find(|func| func.name() == name)?),
    };
    Some(move |re: Bounds, im: Option<Bounds>| match (known, im) {
        (Known::Re, _) => Some(re),
        (Known::Im, _) => Some(im.unwrap_or(Bounds::point(0.0))),
        (Known::Sqrt, None) => Some(re.sqrt()),
        (Known::Other(func), None) => Some(re.apply(func)),
        (Known::Other(Abs), Some(im)) => Some(re.powi(2).add(im.powi(2)).sqrt()),
        _ => None,
    })
}
