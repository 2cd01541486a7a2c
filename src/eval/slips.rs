//! Guessing what was meant.

use super::Result;
use super::definitions::Definitions;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Node, NodeKind};
use std::collections::BTreeSet;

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

/// The name in `used` that an unused name was probably meant to be.
pub fn meant_for<'a>(
    name: &str,
    used: &'a BTreeSet<String>,
    definitions: &Definitions,
) -> Option<&'a str> {
    let stem = |name: &str| name.trim_end_matches(|c: char| c.is_ascii_digit()).len();
    let is_parameter = |other: &&String| {
        !definitions.is_state(other)
            && *other != definitions.time()
            && super::builtins::find(other).is_none()
    };
    // Beside a1 = 1, a spare a2 = 2 is no slip; beside an a1 without a value it may be.
    let (valued, open): (Vec<&str>, Vec<&str>) = used
        .iter()
        .filter(is_parameter)
        .map(String::as_str)
        .partition(|other| definitions.defines(other));
    let lookalike = |other: &&str| {
        let plain =
            |name: &str| name.to_lowercase().replace('_', "").replace('l', "1").replace('o', "0");
        plain(other) == plain(name)
            || (name.len() > 1 && other.len() > 1 && strsim::osa_distance(name, other) == 1)
    };
    let valued = valued
        .into_iter()
        .filter(|other| name.len() > 2 && other[..stem(other)] != name[..stem(name)]);
    closest(name, open.iter().copied())
        .or_else(|| open.iter().copied().find(lookalike))
        .or_else(|| closest(name, valued))
}

/// Warnings for values and initial values that go to nothing, near a name that is used.
pub fn stray_values(definitions: &Definitions, asked: BTreeSet<String>) -> Vec<Diagnostic> {
    let mut used = definitions.used_names();
    used.extend(asked);
    let unused = definitions
        .names
        .iter()
        .filter(|d| definitions.is_value(d) && !used.contains(&d.name.text));
    let values = unused.filter_map(|d| {
        let name = &d.name.text;
        let glued = used.iter().filter(|other| !definitions.defines(other)).find_map(|other| {
            let rest = other.strip_prefix(name).filter(|rest| !rest.is_empty())?;
            let factors: Vec<String> = rest.chars().map(String::from).collect();
            let product = format!(
                "`{other}` is one name; for a product write `{name}*{}`",
                factors.join("*")
            );
            factors.iter().all(|factor| definitions.defines(factor)).then_some(product)
        });
        let help = glued.or_else(|| {
            Some(format!("did you mean `{}`?", meant_for(name, &used, definitions)?))
        })?;
        Some(
            Diagnostic::new(format!("{} has a value, but nothing uses it", d.name.text))
                .at(&d.name.span)
                .help(help),
        )
    });
    let stateless = definitions
        .initial
        .iter()
        .chain(definitions.history.iter())
        .filter(|d| !definitions.is_state(&d.name.text));
    let states = || definitions.equations.iter().map(|equation| &equation.name.text[..]);
    let starts = stateless.filter(|_| !definitions.equations.is_empty()).map(|d| {
        suggest(
            Diagnostic::new(format!("{} has a starting value, but no equation", d.name.text))
                .at(&d.name.span),
            &d.name.text,
            states(),
        )
    });
    values.chain(starts).collect()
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
