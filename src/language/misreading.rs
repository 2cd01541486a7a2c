//! Arithmetic that would be read otherwise than it was meant.

use super::Result;
use super::definitions::Definitions;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Node, NodeKind};

/// Refuses what reads as sound arithmetic, but means something else in this model.
pub fn refuse(node: &Node, definitions: &Definitions) -> Result<()> {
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
