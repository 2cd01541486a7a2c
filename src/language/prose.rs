//! Points and lists as a sentence has them.

use crate::algebra::Expr;

/// A point as `(1, 0, 2)`, for messages.
pub fn point_text(point: &[Expr]) -> String {
    let entry = |e: &Expr| match e.to_f64() {
        Some(x) if e.as_number().is_none() || e.to_string().len() > 12 => {
            crate::algebra::notation::format_float(x)
        }
        _ => e.to_string(),
    };
    format!("({})", point.iter().map(entry).collect::<Vec<_>>().join(", "))
}

/// Names as `a, b and c`, for messages.
pub fn listed<T: ToString>(names: impl IntoIterator<Item = T>) -> String {
    let names: Vec<String> = names.into_iter().map(|name| name.to_string()).collect();
    match &names[..] {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => names.concat(),
    }
}
