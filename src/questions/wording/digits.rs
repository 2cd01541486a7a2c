//! Computed numbers in sentences.

/// To seven digits.
pub fn rounded(x: f64) -> f64 {
    format!("{x:.6e}").parse().unwrap_or(x)
}

/// A number to seven digits, for a sentence.
pub fn brief(x: f64) -> String {
    crate::algebra::notation::format_float(rounded(x))
}

pub fn brief_point(point: &[f64]) -> String {
    format!("({})", point.iter().map(|&x| brief(x)).collect::<Vec<_>>().join(", "))
}
