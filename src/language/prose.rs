//! Points and lists as a sentence has them.

use crate::algebra::Expr;

/// The most names or coordinates that a message lists.
const MOST_LISTED: usize = 24;

/// A point as `(1, 0, 2)`, for messages.
pub fn point_text(point: &[Expr]) -> String {
    let entry = |e: &Expr| match e.to_f64() {
        Some(x) if e.as_number().is_none() || e.to_string().len() > 12 => {
            crate::algebra::notation::format_float(x)
        }
        _ => e.to_string(),
    };
    let more = (point.len() > MOST_LISTED).then(|| "…".into());
    let entries: Vec<String> = point.iter().take(MOST_LISTED).map(entry).chain(more).collect();
    format!("({})", entries.join(", "))
}

/// Names as `a, b and c`, for messages.
pub fn listed<T: ToString>(names: impl IntoIterator<Item = T>) -> String {
    let mut rest = names.into_iter();
    let mut names: Vec<String> =
        rest.by_ref().take(MOST_LISTED).map(|name| name.to_string()).collect();
    names.extend(Some(rest.count()).filter(|more| *more > 0).map(|more| format!("{more} more")));
    match &names[..] {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => names.concat(),
    }
}
