//! Values as plain data. They hold no formula as a tree, so any thread can copy and drop them.

use crate::algebra::{self, Cond, Expr, Kind};
use crate::language::{self, Result};
use crate::questions::Picture;
use crate::render::number::Numeral;
use crate::render::picture;
use crate::syntax::source::Diagnostic;
use crate::{figure, halt};
use std::fmt;
use std::sync::Arc;

/// Lists within lists are copied and dropped by recursion, on the caller's stack.
const MAX_DEPTH: usize = 256;

/// How far an answer can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Trust {
    /// Found by exact arithmetic and algebra.
    Exact,
    /// Enclosed by interval arithmetic.
    Certified,
    /// Found in floating point, with no proof of its error.
    Numerical,
}

impl Trust {
    pub(super) fn of(trust: algebra::Trust) -> Self {
        match trust {
            algebra::Trust::Exact => Self::Exact,
            algebra::Trust::Certified => Self::Certified,
            algebra::Trust::Numerical => Self::Numerical,
        }
    }
}

/// What a question gives. It has the shape of the `value` of `lotka --json`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// A real number.
    Number(Number),
    /// A number that is not real.
    Complex(Box<Complex>),
    /// A formula with names in it, or a number beyond the range of floats.
    Formula(Formula),
    /// A condition that is decided.
    Truth(bool),
    /// A condition that depends on names without values.
    Condition(Formula),
    /// Text.
    Text(String),
    /// Coordinates, in the order of the equations.
    Point(Vec<Value>),
    /// A list. A matrix is a list of rows.
    List(Vec<Value>),
    /// Named values.
    Record(Record),
    /// What [`Session::tabulate`](super::Session::tabulate) gives.
    Table(Table),
    /// What `plot` and `portrait` give.
    Figure(Figure),
    /// There is shown to be no such thing.
    None,
    /// The value could not be established, for this reason.
    Undecided(String),
}

impl Value {
    /// The float nearest to a real number.
    pub fn as_f64(&self) -> Option<f64> {
        if let Self::Number(number) = self { Some(number.value) } else { None }
    }

    /// The entries of a list or a point.
    pub fn items(&self) -> Option<&[Value]> {
        if let Self::List(items) | Self::Point(items) = self { Some(items) } else { None }
    }

    /// A field of a record.
    pub fn field(&self, name: &str) -> Option<&Value> {
        if let Self::Record(record) = self { record.get(name) } else { None }
    }

    pub(super) fn of(value: &language::Value) -> Result<Self> {
        Self::nested(value, 0)
    }

    fn nested(value: &language::Value, depth: usize) -> Result<Self> {
        halt::hold(size_of::<Self>());
        if depth > MAX_DEPTH {
            let message = format!("this answer has lists nested more than {MAX_DEPTH} deep");
            return Err(Diagnostic::new(message).help("ask for a part of it"));
        }
        let inner = |value: &language::Value| Self::nested(value, depth + 1);
        Ok(match value {
            language::Value::Scalar(e) => Self::scalar(e),
            language::Value::Truth(cond) => Self::condition(cond),
            language::Value::Text(text) => Self::Text(text.to_string()),
            language::Value::Point(point) => Self::Point(point.iter().map(Self::scalar).collect()),
            language::Value::List(items) => {
                Self::List(items.iter().map(inner).collect::<Result<_>>()?)
            }
            language::Value::None => Self::None,
            language::Value::Undecided(reason) => Self::Undecided(reason.to_string()),
            _ if let Some(drawn) = value.as_answer::<Picture>() => {
                Self::Figure(Figure(Arc::new(drawn.figure.clone())))
            }
            _ if let Some(record) = value.as_answer::<language::Record>() => {
                let fields = record.fields.iter().map(|(name, v)| Ok((name.clone(), inner(v)?)));
                Self::Record(Record(fields.collect::<Result<_>>()?))
            }
            language::Value::Answer(answer) => Self::nested(&answer.data()?, depth)?,
        })
    }

    pub(super) fn scalar(e: &Expr) -> Self {
        let number = || {
            let (re, im) = e.parts()?;
            Some(match Numeral::parts_of(e)? {
                (Numeral::Ordinary(_), None) => Self::Number(Number::of(&re)?),
                (Numeral::Ordinary(_), Some(Numeral::Ordinary(_))) => {
                    Self::Complex(Box::new(Complex { re: Number::of(&re)?, im: Number::of(&im)? }))
                }
                _ => return None,
            })
        };
        e.is_constant().then(number).flatten().unwrap_or_else(|| Self::Formula(Formula::of(e)))
    }

    /// Leaves each numerical part without an error.
    pub(super) fn forget_estimates(&mut self) {
        let forget = |number: &mut Number| {
            number.error.take_if(|_| number.trust == Trust::Numerical);
        };
        match self {
            Self::Number(number) => forget(number),
            Self::Complex(z) => [&mut z.re, &mut z.im].into_iter().for_each(forget),
            Self::Point(items) | Self::List(items) => {
                items.iter_mut().for_each(Self::forget_estimates)
            }
            Self::Record(record) => record.0.iter_mut().for_each(|(_, v)| v.forget_estimates()),
            Self::Table(table) => table.rows.iter_mut().flatten().for_each(Self::forget_estimates),
            _ => {}
        }
    }

    fn condition(cond: &Cond) -> Self {
        if let Some(truth) = cond.known() {
            Self::Truth(truth)
        } else if let Some(reason) = cond.doubt() {
            Self::Undecided(reason.to_owned())
        } else {
            let cond = cond.map(&mut Expr::unlabelled);
            Self::Condition(Formula::new(cond.to_string(), cond.layout().latex()))
        }
    }
}

/// A real number, with how well it is known.
#[derive(Clone, Debug)]
pub struct Number {
    value: f64,
    error: Option<f64>,
    trust: Trust,
    exact: Option<Formula>,
}

impl Number {
    fn of(e: &Expr) -> Option<Self> {
        let (value, trust) = (e.to_f64()?, Trust::of(e.trust()));
        if trust == Trust::Exact {
            return Some(Self { value, error: Some(0.0), trust, exact: Some(Formula::of(e)) });
        }
        let is_bare_float = |part: &Expr| {
            matches!(part.kind(), Kind::Approx(approx) if approx.radius() == 0.0)
                && part.trust() == algebra::Trust::Numerical
        };
        let bounds = e.find(is_bare_float).is_none().then(|| e.bounds());
        let error = bounds.map(|bounds| (bounds.hi - value).max(value - bounds.lo));
        let error = error.filter(|error| error.is_finite() && *error >= 0.0);
        Some(Self { value, error, trust, exact: None })
    }

    /// The nearest float.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// How it was found.
    pub fn trust(&self) -> Trust {
        self.trust
    }

    /// How far the true number may lie from this one: zero if it is exact, though its float is
    /// rounded; a bound if it is certified; an estimate if it is numerical. `None` where no estimate
    /// was made: that of a simulation takes more runs, which only a claim pays for.
    pub fn error(&self) -> Option<f64> {
        self.error
    }

    /// The closed form of an exact number, such as `sqrt(2)` or `1/3`.
    pub fn exact(&self) -> Option<&Formula> {
        self.exact.as_ref()
    }
}

/// A complex number.
#[derive(Clone, Debug)]
pub struct Complex {
    re: Number,
    im: Number,
}

impl Complex {
    /// The real part.
    pub fn re(&self) -> &Number {
        &self.re
    }

    /// The imaginary part.
    pub fn im(&self) -> &Number {
        &self.im
    }
}

/// A formula or a condition, written out.
#[derive(Clone, Debug)]
pub struct Formula(Box<Spellings>);

#[derive(Clone, Debug)]
struct Spellings {
    text: String,
    latex: String,
}

impl Formula {
    fn new(text: String, latex: String) -> Self {
        Self(Box::new(Spellings { text, latex }))
    }

    fn of(e: &Expr) -> Self {
        let e = e.unlabelled();
        Self::new(e.to_string(), e.layout().latex())
    }

    /// In lotka's language, which a session reads back. An inexact number in it is rounded, and
    /// would then be taken as exact.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// In LaTeX, for mathematics mode.
    pub fn latex(&self) -> &str {
        &self.0.latex
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.text())
    }
}

/// Named values, in order.
#[derive(Clone, Debug)]
pub struct Record(pub(super) Vec<(String, Value)>);

impl Record {
    /// The field of this name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.fields().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// Every field with its name.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }
}

/// Rows of values under a header.
#[derive(Clone, Debug)]
pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<Value>>,
}

impl Table {
    pub(super) fn of(table: language::doc::Table) -> Result<Self> {
        let rows = table.rows.map(|row| row.iter().map(Value::of).collect());
        Ok(Self { header: table.header, rows: rows.collect::<Result<_>>()? })
    }

    /// The names of the columns.
    pub fn header(&self) -> &[String] {
        &self.header
    }

    /// The rows, in order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[Value]> {
        self.rows.iter().map(Vec::as_slice)
    }
}

/// A picture, which is drawn when it is asked for.
#[derive(Clone)]
pub struct Figure(Arc<figure::Figure>);

impl Figure {
    /// The text of an SVG file.
    pub fn svg(&self) -> String {
        picture::svg(&self.0)
    }

    /// The bytes of a PNG file.
    pub fn png(&self) -> Vec<u8> {
        picture::png(&self.0)
    }
}

impl fmt::Debug for Figure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Figure").field("title", &self.0.title).finish_non_exhaustive()
    }
}
