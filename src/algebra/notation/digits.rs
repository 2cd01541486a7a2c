//! The digits of a certified number that its enclosure supports.

use crate::algebra::{Expr, Trust};

/// The significant digits that tell any two floats apart.
const FLOAT_DIGITS: i32 = 17;

impl Expr {
    /// A real constant as it may be written, and its error. A certified one is rounded so that it is
    /// right to one unit of its last digit; `None` stands for it if no digit is.
    pub fn supported_digits(&self) -> Option<(Option<f64>, f64)> {
        let x = self.to_f64()?;
        if self.trust() != Trust::Certified {
            return Some((Some(x), 0.0));
        }
        let bounds = self.sharp_bounds();
        let error = (bounds.hi - x).max(x - bounds.lo);
        if error == 0.0 {
            return Some((Some(x), error));
        }
        // Half a unit for the error, and half for the rounding.
        let (unit, first) = ((2.0 * error).log10().ceil(), x.abs().log10().floor());
        let places = (first - unit).min(f64::from(FLOAT_DIGITS - 1));
        let rounded = || format!("{x:.*e}", places as usize).parse().ok();
        Some(((error.is_finite() && unit <= first).then(rounded).flatten(), error))
    }

    /// A certified constant in decimals, with the digits that its enclosure supports.
    pub fn certified_decimal(&self) -> Option<Expr> {
        let enclosed = |part: &Expr| match part.supported_digits()? {
            _ if part.is_zero() => Some(Expr::zero()),
            (Some(value), _) => Some(Expr::float(value)),
            (None, error) => Some(Expr::certified(part.to_f64()?, error, part)),
        };
        let (re, im) = (self.trust() == Trust::Certified).then(|| self.parts())??;
        Some(enclosed(&re)? + enclosed(&im)? * Expr::i()).filter(|z| !z.is_undefined())
    }
}

/// A bound on an error, rounded up to one digit.
pub(super) fn error_bound(error: f64) -> f64 {
    let unit = 10f64.powf(error.log10().floor());
    format!("{:.0e}", (error / unit).ceil() * unit).parse().unwrap_or(error)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_certified_number_keeps_only_the_digits_that_are_enclosed() {
        let shown = |value: f64, radius: f64| Expr::certified(value, radius, &0).to_string();
        assert_eq!(shown(1.0 / 3.0, 1e-16), "0.3333333333");
        assert_eq!(shown(1.23456789, 3e-5), "1.2346");
        assert_eq!(shown(-1.408830953e-7, 4e-9), "-1.4e-7");
        assert_eq!(shown(5e-16, 9.5e-16), "0 ± 2e-15");
    }
}
