//! Guessing which name was meant.

use crate::syntax::source::Diagnostic;

/// The candidate that a slip of the fingers most likely turned into `name`.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let distance =
        |candidate: &str| strsim::osa_distance(&name.to_lowercase(), &candidate.to_lowercase());
    let allowed = if name.len() < 3 { 0 } else { 1 + name.len() / 6 };
    let close = candidates
        .into_iter()
        .filter(|candidate| *candidate != name && distance(candidate) <= allowed);
    close.min_by_key(|candidate| distance(candidate))
}

/// Adds "did you mean" if a candidate is close.
pub fn suggest<'a>(
    error: Diagnostic,
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Diagnostic {
    match closest(name, candidates) {
        Some(meant) => error.help(format!("did you mean `{meant}`?")),
        None => error,
    }
}
