//! Formulas as text that parses back.

use super::Typeset;
use crate::algebra::{Cond, Expr};
use std::fmt::{Debug, Display, Formatter, Result};

fn bracketed(f: &mut Formatter, layout: &Typeset, brackets: bool) -> Result {
    if brackets { write!(f, "({layout})") } else { write!(f, "{layout}") }
}

fn separated(
    f: &mut Formatter,
    parts: &[Typeset],
    between: &str,
    brackets: fn(&Typeset) -> bool,
) -> Result {
    parts.iter().enumerate().try_for_each(|(i, part)| {
        f.write_str(if i == 0 { "" } else { between })?;
        bracketed(f, part, brackets(part))
    })
}

impl Display for Typeset {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Self::Name(text) | Self::Number(text) => f.write_str(text),
            Self::Word(word) => f.write_str(word),
            Self::Sum(terms) => terms.iter().enumerate().try_for_each(|(i, (minus, term))| {
                f.write_str([["", "-"], [" + ", " - "]][usize::from(i > 0)][usize::from(*minus)])?;
                bracketed(f, term, term.is_loose())
            }),
            Self::Product(factors) => separated(f, factors, "*", Self::is_loose),
            Self::Fraction(top, bottom) => {
                bracketed(f, top, top.is_loose())?;
                f.write_str("/")?;
                bracketed(f, bottom, !bottom.is_tight() && !matches!(**bottom, Self::Power(..)))
            }
            Self::Power(base, exponent) => {
                bracketed(f, base, !base.is_tight())?;
                f.write_str("^")?;
                bracketed(f, exponent, !exponent.is_tight() || matches!(**exponent, Self::Call(..)))
            }
            Self::Call(name, arguments) => {
                write!(f, "{name}(")?;
                separated(f, arguments, ", ", |_| false)?;
                f.write_str(")")
            }
            Self::Relation(left, relation, right) => write!(f, "{left} {relation} {right}"),
            Self::Logic(word, parts) => {
                separated(f, parts, &format!(" {word} "), |part| matches!(part, Self::Logic(..)))
            }
        }
    }
}

/// Labels are written out, so the text stands on its own.
impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> Result {
        Display::fmt(&self.unlabelled().layout(), f)
    }
}

impl Display for Cond {
    fn fmt(&self, f: &mut Formatter) -> Result {
        Display::fmt(&self.map(&mut Expr::unlabelled).layout(), f)
    }
}

impl Debug for Expr {
    fn fmt(&self, f: &mut Formatter) -> Result {
        Display::fmt(self, f)
    }
}

impl Debug for Cond {
    fn fmt(&self, f: &mut Formatter) -> Result {
        Display::fmt(self, f)
    }
}
