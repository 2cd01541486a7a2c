//! Numbers for programs to read.

use crate::algebra::exact::Q;
use crate::algebra::{Expr, Func, Trust};

/// The largest exponent of ten that is worked out for a number beyond the range of floats.
const MAX_EXPONENT: f64 = 100_000.0;

/// A real number in decimal notation.
pub enum Numeral {
    /// The nearest float in its shortest form, or all the digits of a decimal that this would round.
    Ordinary(String),
    /// Too large or too small for a float.
    Extreme(String),
}

impl Numeral {
    /// The real part of a constant, and its imaginary part unless that is zero.
    pub fn parts_of(e: &Expr) -> Option<(Self, Option<Self>)> {
        if let Some(whole) = e.as_integer() {
            return Some((Self::Ordinary(whole.to_string()), None));
        }
        let (re, im) = e.parts()?;
        let im = if is_nought(&im) { None } else { Some(Self::of(&im)?) };
        Some((Self::of(&re)?, im))
    }

    fn of(e: &Expr) -> Option<Self> {
        // A certified number without one sure digit is zero to within its error.
        let x = e.supported_digits()?.0.unwrap_or(0.0);
        let is_decimal = || e.as_number().is_some() && !e.to_string().contains('/');
        let is_held = x.is_normal() || x.is_subnormal() && is_decimal() || is_nought(e);
        if !(is_held || x.is_finite() && e.trust() != Trust::Exact) {
            return extreme(e).map(Self::Extreme);
        }
        let all_digits = e.as_number().and_then(|exact| rounded_decimal(e, exact, x));
        Some(Self::Ordinary(all_digits.unwrap_or_else(|| serde_json::Value::from(x).to_string())))
    }

    pub fn text(&self) -> &str {
        let (Self::Ordinary(text) | Self::Extreme(text)) = self;
        text
    }
}

/// Zero itself, and not what underflows to it.
fn is_nought(e: &Expr) -> bool {
    e.is_zero() || e.to_f64() == Some(0.0) && (e.trust() != Trust::Exact || e.sign() == Some(0))
}

/// `e` as a decimal, if it prints as one that neither `nearest` nor its shortest form equals.
fn rounded_decimal(e: &Expr, exact: &Q, nearest: f64) -> Option<String> {
    let figures = |text: &str| {
        let mantissa = text.split('e').next().unwrap_or(text).replace(['-', '.'], "");
        mantissa.trim_matches('0').to_owned()
    };
    let text = e.to_string();
    let is_kept = text.contains('/')
        || figures(&text) == figures(&format!("{nearest:e}"))
        || Q::try_from(nearest).is_ok_and(|float| float == *exact);
    (!is_kept).then_some(text)
}

fn extreme(e: &Expr) -> Option<String> {
    if let Some(text) = e.as_number().map(|_| e.to_string()).filter(|text| !text.contains('/')) {
        return Some(text);
    }
    let size = Expr::integer(e.sign()?) * e;
    let exponent = (Func::Log.of(&size).to_f64()? / std::f64::consts::LN_10).floor();
    if exponent.abs() > MAX_EXPONENT {
        return None;
    }
    let mantissa = (e * Expr::integer(10).powi(-exponent as i64)).to_f64()?;
    mantissa.is_normal().then(|| format!("{mantissa}e{exponent}"))
}
