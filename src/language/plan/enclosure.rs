//! Values in machine intervals, and the operations of the language on them.

use crate::algebra::Bounds;
use crate::syntax::tree::Comparison;
use std::borrow::Cow;

/// Numbers nearer than this share of their size, plus this much, are not said to differ: the
/// ordinary evaluation allows numerical results a tolerance, and must decide those.
const DISTINCT: (f64, f64) = (1e-5, 1e-8);

#[derive(Clone)]
pub enum Enclosure {
    Real(Bounds),
    Complex(Bounds, Bounds),
    Count(usize),
    Truth(bool),
    Word(&'static str),
    Point(Vec<Bounds>),
    List(Vec<Enclosure>),
    None,
    /// The cell surely fails, for this reason.
    Failed(Cow<'static, str>),
}

impl Enclosure {
    pub fn of(x: Bounds) -> Option<Self> {
        x.is_sound().then_some(Self::Real(x))
    }

    pub fn around(x: f64, radius: f64) -> Self {
        Self::Real(Bounds::new(x - radius, x + radius))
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
                let distinct =
                    sign == 0 || gap.magnitude() > DISTINCT.0 * a.magnitude() + DISTINCT.1;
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
}
