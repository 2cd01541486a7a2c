//! `thresholds`.

mod entry;
mod errors;
mod lists;
mod shown;

use super::points::{equilibrium, varying_parameter};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Sym, Trust};
use crate::analysis::thresholds::Thresholds;
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Reads, Trait};
use crate::language::{Call, Result, Scope, Setting, Value};
use crate::model::Dynamics;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Node, NodeKind};
use lists::ThresholdLists;

pub const THRESHOLDS: Builtin = Builtin {
    name: "thresholds",
    signature: "thresholds(P, p), thresholds(p)",
    help: "The bifurcations of one equilibrium, or of all, as a parameter varies, as formulas: `.branch_points`, `.folds`, \
           `.hopf`, `.flips` and `.neimark_sacker`, each sorted by `.value`. An entry has `.point`, `.kind`, the null \
           vectors `.right` and `.left`, and `.transversality`; then `.a`, `.b`, `.sotomayor`, `.cubic` and `.backward`, \
           or `.omega`, `.period`, `.l1` and `.criticality`.",
    example: "I' = b*(1 - I)*I - g*I - c*I/(1 + k*I)\nassume positive\nthresholds(0, b)",
    arguments: 1..=2,
    options: NO_OPTIONS,
    reads: Reads::Points(admits),
    extras: Extras {
        traits: &[Trait::SolvesForParameter],
        other_names: &["threshold"],
        ..NO_EXTRAS
    },
    run: thresholds,
};

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

fn thresholds(call: &Call) -> Result<Value> {
    let last = call.arguments.len() - 1;
    let usage =
        "the parameter comes last: `thresholds(P, p)`, or `thresholds(p)` for all equilibria";
    if call.arguments[last].as_name().is_none() {
        let error = Diagnostic::new("expected the name of a parameter here");
        return Err(error.at(&call.arguments[last].span).help(usage));
    }
    let (parameter, held) = varying_parameter(call, last)?;
    let mut setting = held.setting()?;
    let point =
        (last == 1).then(|| followed_point(call, &held, &setting, parameter)).transpose()?;
    if call.scope.explores() || call.scope.is_global() {
        setting.facts = Facts { example: Default::default(), ..(*setting.facts).clone() }.into();
    }
    let problem = call.scope.cached((setting.clone(), parameter, point.clone()), || {
        let found = match &point {
            Some((point, exists)) => Thresholds::along(&setting, parameter, point, exists),
            None => Thresholds::everywhere(&setting, parameter),
        };
        found.map_err(|error| errors::refusal(error, parameter))
    })?;
    Ok(ThresholdLists { problem }.into())
}

/// The first argument as a formula in the parameter, and where it means that formula.
fn followed_point(
    call: &Call,
    held: &Scope,
    setting: &Setting,
    parameter: Sym,
) -> Result<(Vec<Expr>, Cond)> {
    let (node, mut point) = (&call.arguments[0], Vec::new());
    let domain = held.domain_of(|held| {
        let call = Call::new(held, call.name, call.arguments, call.options, call.span);
        held.point(node)?;
        point = equilibrium(&call, setting).map_err(|error| {
            error.help(format!(
                "it must be one at every {parameter}: write it as a formula in {parameter}, or ask `thresholds({parameter})`"
            ))
        })?;
        Ok(())
    })?;
    if point.iter().any(|c| c.trust() == Trust::Numerical || held.has_states(c)) {
        return Err(Diagnostic::new(
            "`thresholds` needs one point, as numbers or formulas that are exact",
        )
        .at(&node.span)
        .help(format!("`thresholds({parameter})` and `bifurcations` need no point")));
    }
    // An interior point is followed up to the boundary, where it meets another.
    let inside = point.iter().filter(|_| is_interior(held, node));
    let inside = inside.map(|c| Cond::sign(c.unlabelled(), Signs::NON_NEGATIVE));
    let exists = Cond::all(inside.chain([domain]));
    Ok((point, exists))
}

/// Whether the point is `interior` or one of `equilibria.interior`, whose formulas go on outside.
fn is_interior(scope: &Scope, node: &Node) -> bool {
    let Ok((scope, node)) = scope.resolve(node) else { return false };
    match &node.bare().kind {
        NodeKind::Name(name) => name == "interior" && scope.meaning(name).is_none(),
        NodeKind::Index(list, _) => is_interior(&scope, list),
        NodeKind::Field(_, field) => field.text == "interior",
        _ => false,
    }
}
