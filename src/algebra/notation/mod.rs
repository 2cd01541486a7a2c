//! How formulas are written. [`Typeset`] fixes the shape once, for text, LaTeX and MathML.

mod digits;
mod latex;
mod names;
mod number;
mod text;
mod vocabulary;

pub use latex::{GREEK, greek_letter};
pub use names::Abbreviations;
pub use number::{format_float, format_rational};
pub use vocabulary::Vocabulary;

use super::exact::{Q, Signs};
use super::{Cond, Expr, Func, Kind, Sym};
use dashu_base::{Abs, Signed};

#[derive(Clone, Debug)]
pub enum Typeset {
    Name(String),
    /// Without a sign; it may have an exponent (`1e-9`) and end in `i`.
    Number(String),
    /// `true`, `false`, `undecided` or `undefined`.
    Word(&'static str),
    /// Terms, each with whether it is subtracted. A negative is a sum of one.
    Sum(Vec<(bool, Typeset)>),
    Product(Vec<Typeset>),
    Fraction(Box<Typeset>, Box<Typeset>),
    Power(Box<Typeset>, Box<Typeset>),
    /// A function (`sqrt`, `exp` and `abs` too) or a delayed state.
    Call(String, Vec<Typeset>),
    /// With one of `<`, `<=`, `==`, `!=`, `>=`, `>`, `±`.
    Relation(Box<Typeset>, &'static str, Box<Typeset>),
    /// Joined by `and` or `or`.
    Logic(&'static str, Vec<Typeset>),
}

impl Typeset {
    /// Whether this needs brackets as a factor or as a subtracted term.
    pub fn is_loose(&self) -> bool {
        matches!(self, Self::Sum(_) | Self::Relation(..) | Self::Logic(..))
    }

    /// Whether this needs no brackets as the base of a power.
    pub fn is_tight(&self) -> bool {
        matches!(self, Self::Name(_) | Self::Call(..) | Self::Word(_))
            || matches!(self, Self::Number(digits) if !digits.contains(['e', 'i']))
    }

    fn signed(minus: bool, layout: Self) -> Self {
        if minus { Self::Sum(vec![(true, layout)]) } else { layout }
    }

    fn call(name: &str, arguments: &[&Expr]) -> Self {
        Self::Call(name.into(), arguments.iter().map(|e| e.layout()).collect())
    }

    fn joined(mut factors: Vec<Self>) -> Self {
        match factors.len() {
            0 => Self::Number("1".into()),
            1 => factors.remove(0),
            _ => Self::Product(factors),
        }
    }
}

/// A term as its sign and a quotient of products.
fn term(e: &Expr) -> (bool, Typeset) {
    let (mut minus, mut imaginary, mut above, mut below) = (false, false, Vec::new(), Vec::new());
    let (coefficient, rest) = e.split_coefficient();
    for factor in rest.factors().iter().filter(|factor| !factor.is_one()) {
        match factor.kind() {
            Kind::I => imaginary = true,
            Kind::Approx(approx) => match factor.supported_digits() {
                Some((None, error)) => {
                    let sizes = [0.0, digits::error_bound(approx.value().abs() + error)];
                    let [zero, most] = sizes.map(|x| Typeset::Number(format_float(x)).into());
                    above.push(Typeset::Relation(zero, "±", most));
                }
                shown => {
                    let value = shown.and_then(|(value, _)| value).unwrap_or(approx.value());
                    minus ^= value < 0.0;
                    above.push(Typeset::Number(format_float(value.abs())));
                }
            },
            Kind::Power(base, n) if n.as_number().is_some_and(Q::is_negative) => {
                below.push(power(base, &-n))
            }
            Kind::Power(base, exponent) => above.push(power(base, exponent)),
            _ => above.push(factor.layout()),
        }
    }
    minus ^= coefficient.is_negative();
    let size = coefficient.abs();
    let alone = above.is_empty() && below.is_empty();
    let simple = size.numerator().is_one() || *size.denominator() < 10u8.into();
    match number::decimal(&size) {
        _ if size.is_one() => {}
        Some(decimal) if alone || size.is_int() || !simple => {
            above.insert(0, Typeset::Number(decimal))
        }
        _ => {
            above.splice(
                0..0,
                (!size.numerator().is_one()).then(|| Typeset::Number(size.numerator().to_string())),
            );
            below.splice(
                0..0,
                (!size.is_int()).then(|| Typeset::Number(size.denominator().to_string())),
            );
        }
    }
    match above.first_mut() {
        Some(Typeset::Number(digits)) if imaginary => digits.push('i'),
        _ if imaginary => above.insert(0, Typeset::Number("1i".into())),
        _ => {}
    }
    let top = Typeset::joined(above);
    (
        minus,
        if below.is_empty() {
            top
        } else {
            Typeset::Fraction(top.into(), Typeset::joined(below).into())
        },
    )
}

fn power(base: &Expr, exponent: &Expr) -> Typeset {
    match exponent {
        _ if exponent.is_one() => base.layout(),
        _ if *exponent == Expr::ratio(1, 2) => Typeset::call("sqrt", &[base]),
        _ => Typeset::Power(base.layout().into(), exponent.layout().into()),
    }
}

impl Expr {
    pub fn layout(&self) -> Typeset {
        crate::halt::poll();
        match self.kind() {
            Kind::Symbol(name) | Kind::Label(name, _) => Typeset::Name(name.to_string()),
            Kind::Pi => Typeset::Name("pi".into()),
            Kind::Undefined => Typeset::Word("undefined"),
            Kind::Sum(terms) => Typeset::Sum(terms.iter().map(term).collect()),
            Kind::Call(func, u) => Typeset::call(Func::name(*func), &u.iter().collect::<Vec<_>>()),
            Kind::If(cond, a, b) => {
                Typeset::Call("if".into(), vec![cond.layout(), a.layout(), b.layout()])
            }
            Kind::Delayed { state, time, lag } => {
                Typeset::call(state.name(), &[&(Expr::from(*time) - lag)])
            }
            Kind::Root(root) => {
                let x = Expr::from(Sym::unused(&["u", "w"], |name| self.has(name)));
                let (polynomial, index) =
                    (Expr::polynomial(&root.coefficients, &x), Expr::integer(root.index));
                Typeset::call(
                    "root",
                    &[&polynomial, &x, &index][..if root.index == 0 { 2 } else { 3 }],
                )
            }
            _ => {
                let (minus, layout) = term(self);
                Typeset::signed(minus, layout)
            }
        }
    }
}

impl Cond {
    pub fn layout(&self) -> Typeset {
        let join = |word, parts: &[Cond]| {
            let shown = parts.iter().filter(|part| part.known().is_none());
            Typeset::Logic(word, shown.map(Cond::layout).collect())
        };
        match self {
            Self::Known(truth, _) => Typeset::Word(if *truth { "true" } else { "false" }),
            Self::Unknown(_) => Typeset::Word("undecided"),
            Self::All(parts) => join("and", parts),
            Self::Any(parts) => join("or", parts),
            Self::Sign(value, signs) => {
                let (minus, plus): (Vec<Expr>, Vec<Expr>) =
                    value.terms().iter().cloned().partition(Expr::has_minus);
                let (mut left, mut right, mut signs) =
                    (Expr::sum(plus), Expr::sum(minus).opposite(), *signs);
                if left.is_constant() {
                    (left, right, signs) = (right, left, signs.flip());
                }
                let relation = match signs {
                    Signs::NEGATIVE => "<",
                    Signs::NON_POSITIVE => "<=",
                    Signs::ZERO => "==",
                    Signs::NON_ZERO => "!=",
                    Signs::NON_NEGATIVE => ">=",
                    Signs::POSITIVE => ">",
                    _ => return Self::exactly(signs == Signs::ANY).layout(),
                };
                Typeset::Relation(left.layout().into(), relation, right.layout().into())
            }
        }
    }
}
