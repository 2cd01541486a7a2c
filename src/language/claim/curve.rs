//! Special values at which `interior` is a whole curve.
//!
//! It names no point there. But to leave those values out would prove `stable(interior) iff b*d <= 1`
//! of two competitors, who at b·d = 1 can have a line of equilibria of which none is stable. So
//! they are left out only if no point of the curve would contradict the claim.

use super::general::Evaluated;
use crate::algebra::{Cond, Verdict};
use crate::language::Scope;
use crate::language::prose::listed;
use crate::syntax::tree::Node;

/// A claim about a general point of a curve that splits into more cases than this is given up.
const MAX_CASES: usize = 40;

/// If the claim met a curve at special values: a note that says so, or else why it is undecided.
pub fn examine(scope: &Scope, node: &Node, found: &Evaluated) -> Option<Result<String, String>> {
    let curve = found.scope.trace().curves.first().filter(|_| !found.case.is_whole())?.clone();
    let fixed = found.case.replaced.iter().map(|(name, value)| format!("{name} = {value}"));
    let place = match found.case.replaced.is_empty() {
        true => "at some values".into(),
        false => format!("with {}", listed(fixed)),
    };
    let mut pending = vec![found.case.along_curve()];
    for _ in 0..MAX_CASES {
        let Some(case) = pending.pop() else {
            return Some(Ok(format!(
                "Note that {place}, {curve}. No point of it contradicts the claim."
            )));
        };
        let along = Evaluated::of(scope, node, case, &mut pending);
        let holds = |cond: &Cond| {
            matches!(along.decide(cond), Verdict::Holds(_))
                || !along.allows(&[&along.defined, &cond.not()])
        };
        let agrees = along.cond.as_ref().map_or_else(|error| error.is_undefined(), holds);
        if !agrees && along.allows(&[&along.defined]) {
            break;
        }
    }
    Some(Err(format!("{place}, {curve}, and the claim is not shown to hold at each of its points")))
}
