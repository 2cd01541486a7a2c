//! Guessing what was meant.

use super::Result;
use super::definitions::Definitions;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Node, NodeKind};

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

/// Refuses what reads as sound arithmetic, but means something else in this model.
pub fn misreading(node: &Node, definitions: &Definitions) -> Result<()> {
    match &node.kind {
        NodeKind::Number(_) => {
            let written = node.span.text();
            let (mantissa, name) =
                written.split_at(written.find(['e', 'E']).unwrap_or(written.len()));
            if mantissa != "1" && !name.is_empty() && definitions.defines(name) {
                let help = format!("write `{mantissa}*{name}` or `{mantissa}e+{}`", &name[1..]);
                return Err(Diagnostic::new(format!("`{written}` can be read in two ways"))
                    .at(&node.span)
                    .help(help));
            }
        }
        NodeKind::Product(factors) => {
            for pair in factors.windows(2) {
                let differential = |node: &Node| {
                    node.as_name()
                        .filter(|name| !definitions.defines(name))?
                        .strip_prefix('d')
                        .map(String::from)
                };
                let ((_, top), (divides, bottom)) = (&pair[0], &pair[1]);
                let top_name = if let NodeKind::Negate(inner) = &top.kind { inner } else { top };
                if *divides
                    && differential(bottom).is_some_and(|time| time == definitions.time())
                    && let Some(state) =
                        differential(top_name).filter(|name| definitions.is_state(name))
                {
                    let error =
                        Diagnostic::new("a derivative can only stand on the left of its equation");
                    return Err(error
                        .at(&top.span.to(&bottom.span))
                        .help(format!("its right-hand side is `rate({state})`")));
                }
            }
        }
        _ => {}
    }
    Ok(())
}
