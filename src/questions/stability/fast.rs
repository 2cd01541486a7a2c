//! Stability in sweeps.

use crate::analysis::generic::Linearised;
use crate::language::plan::{Enclosure, PlanStep, Planner, Query};
use crate::questions::points::fast::linearised;

pub const VERDICTS: &[&str] = &["stable", "unstable"];
pub const KINDS: &[&str] = &[
    "stable node",
    "stable focus",
    "unstable node",
    "unstable focus",
    "saddle",
    "sink",
    "source",
    "non-hyperbolic",
];

pub fn stability(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    match query.field()? {
        ([point], "kind") => linearised(planner, point, query.names, kind_of),
        ([point], "verdict") => linearised(planner, point, query.names, |local| {
            Some(Enclosure::Word(if local.is_stable()? { "stable" } else { "unstable" }))
        }),
        _ => None,
    }
}

pub fn stable(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let [point] = query.plain()? else { return None };
    linearised(planner, point, query.names, |local| local.is_stable().map(Enclosure::Truth))
}

pub fn unstable(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let [point] = query.plain()? else { return None };
    linearised(planner, point, query.names, |local| Some(Enclosure::Truth(!local.is_stable()?)))
}

pub fn kind(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let [point] = query.plain()? else { return None };
    linearised(planner, point, query.names, kind_of)
}

fn kind_of(local: Linearised) -> Option<Enclosure> {
    local.kind().map(super::kind_name).map(Enclosure::Word)
}
