//! Numbers as text.

use crate::algebra::Expr;
use crate::algebra::exact::Q;
use dashu_int::UBig;

const DIGITS: usize = 10;

/// Places the point in `digits` × 10^`exponent`, or writes an exponent for extreme sizes.
fn place_point(digits: &str, exponent: isize) -> String {
    let kept = digits.trim_end_matches('0');
    let whole = digits.len() as isize + exponent;
    let zeros = |count: isize| "0".repeat(count as usize);
    match whole {
        _ if kept.is_empty() => "0".into(),
        -5..=0 => format!("0.{}{kept}", zeros(-whole)),
        1.. if whole < kept.len() as isize => {
            format!("{}.{}", &kept[..whole as usize], &kept[whole as usize..])
        }
        1.. if whole <= 10 || whole == kept.len() as isize => {
            format!("{kept}{}", zeros(whole - kept.len() as isize))
        }
        _ if kept.len() == 1 => format!("{kept}e{}", whole - 1),
        _ => format!("{}.{}e{}", &kept[..1], &kept[1..], whole - 1),
    }
}

/// Ten significant digits, without trailing zeros.
pub fn format_float(x: f64) -> String {
    let text = format!("{:.*e}", DIGITS - 1, x.abs());
    let Some((mantissa, exponent)) = text.split_once('e') else { return x.to_string() };
    let exponent = exponent.parse::<isize>().unwrap_or(0) + 1 - DIGITS as isize;
    format!(
        "{}{}",
        if x < 0.0 { "-" } else { "" },
        place_point(&mantissa.replace('.', ""), exponent)
    )
}

/// Exactly: as a decimal if one ends, and otherwise as a fraction.
pub fn format_rational(value: &Q) -> String {
    Expr::number(value.clone()).to_string()
}

/// A rational that is not negative as an exact decimal, if that is no longer than needs be.
pub(super) fn decimal(value: &Q) -> Option<String> {
    let mut rest = value.denominator().clone();
    let places =
        [2u8, 5].map(|prime| rest.remove(&UBig::from(prime)).unwrap_or(0)).into_iter().max()?;
    let digits = rest
        .is_one()
        .then(|| (value * Q::from(UBig::from(10u8).pow(places))).numerator().to_string())?;
    let text = place_point(&digits, -(places as isize));
    (value.is_int() || text.len() <= 3 + value.to_string().len()).then_some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_have_ten_digits_and_no_padding() {
        let cases = [
            (2.3, "2.3"),
            (-1.0 / 3.0, "-0.3333333333"),
            (1500.0, "1500"),
            (1.25e-9, "1.25e-9"),
            (0.0, "0"),
        ];
        for (x, text) in cases {
            assert_eq!(format_float(x), text);
        }
    }
}
