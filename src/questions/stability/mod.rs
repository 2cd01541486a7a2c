//! `stability`, `stable`, `unstable` and `kind`.

mod fast;
mod kinds;
mod report;

pub use kinds::{kind, name as kind_name};
pub use report::{kind_in_words, report, when_stable};

use super::linear::spectrum_there;
use super::points::{equilibrium, need_lags};
use crate::algebra::{Cond, Expr, Trust};
use crate::analysis::equilibria::Solution;
use crate::analysis::equilibria::labelled;
use crate::analysis::local::Local;
use crate::analysis::named::{Named, is_positive_root};
use crate::analysis::stability::is_stable_by_comparison;
use crate::halt;
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Reads, Trait};
use crate::language::{Answer, Call, Result, Scope, Value};
use crate::model::{Dynamics, Setting};
use std::sync::Arc;

/// The weight of the longest premise that is used to settle the signs of entries, as `p < 1` does.
const SHORT_PREMISE: u32 = 12;
/// The work for settling the tests of stability with the coordinates as names.
const NAMES_BUDGET: u64 = 30_000_000;

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "stability",
        signature: "stability(P)",
        help: "The verdict, its reason, and the Routh–Hurwitz or Jury conditions on the parameters, as `.verdict`, \
               `.reason` and `.conditions`. With a delay, also the delays at which the point is stable.",
        example: "x' = x*(1 - x - a*y)\ny' = y*(b*x - d)\nassume positive\nstability((1, 0))",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Points(admits),
        extras: Extras {
            traits: &[Trait::GivesWords(fast::VERDICTS)],
            fast_path: Some(fast::stability),
            ..NO_EXTRAS
        },
        run: |call| Ok(Value::Answer(local(call)?)),
    },
    Builtin {
        name: "stable",
        signature: "stable(P)",
        help: "The condition that every characteristic root is strictly inside the stable region.",
        example: "x[n+1] = r*x*(1 - x)\nassume positive\nstable(1 - 1/r)",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Points(admits),
        extras: Extras {
            evidence: Some(spectrum_there),
            fast_path: Some(fast::stable),
            ..NO_EXTRAS
        },
        run: |call| verdict(call, true),
    },
    Builtin {
        name: "unstable",
        signature: "unstable(P)",
        help: "The condition that some characteristic root is strictly outside the stable region.",
        example: "x' = x*(a - x)\nunstable(0)",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Points(admits),
        extras: Extras {
            evidence: Some(spectrum_there),
            fast_path: Some(fast::unstable),
            ..NO_EXTRAS
        },
        run: |call| verdict(call, false),
    },
    Builtin {
        name: "kind",
        signature: "kind(P)",
        help: "\"stable node\", \"stable focus\", \"unstable node\", \"unstable focus\", \"saddle\" or \"non-hyperbolic\"; for \
               maps \"sink\", \"source\", \"saddle\" or \"non-hyperbolic\". With delays the rightmost root decides between node \
               and focus, and an unstable point is a saddle unless that root is complex.",
        example: "x' = y; y' = -2*x - y\nkind((0, 0))",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Points(admits),
        extras: Extras {
            traits: &[Trait::GivesWords(fast::KINDS)],
            fast_path: Some(fast::kind),
            ..NO_EXTRAS
        },
        run: |call| {
            let local = local(call)?;
            // With delays, the computed rightmost root tells a node from a focus.
            call.scope.rely_on(if local.stability.has_delays() {
                Trust::Numerical
            } else {
                local.trust()
            });
            Ok(kind(&local))
        },
    },
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

/// That the point is stable, or that it is unstable.
fn verdict(call: &Call, stable: bool) -> Result<Value> {
    let setting = call.scope.setting()?;
    let point = equilibrium(call, &setting)?;
    if let Some(is_stable) = is_stable_by_comparison(&setting, &point) {
        let trust = point.iter().chain(setting.values.values()).map(Expr::trust);
        return Ok(
            Cond::Known(is_stable == stable, trust.fold(Trust::Certified, Trust::max)).into()
        );
    }
    let roots = &local_at(call, setting, point)?.stability.roots;
    Ok(if stable { &roots.inside } else { &roots.some_outside }.clone().into())
}

fn local(call: &Call) -> Result<Arc<Local>> {
    let setting = call.scope.setting()?;
    let point = equilibrium(call, &setting)?;
    local_at(call, setting, point)
}

fn local_at(call: &Call, setting: Setting, point: Vec<Expr>) -> Result<Arc<Local>> {
    let scope = call.scope;
    let premises = scope.premises();
    let is_short = |cond: &&Cond| {
        cond.exprs().iter().all(|e| e.weight() <= SHORT_PREMISE && scope.has_cases(e))
    };
    let short = Cond::all(premises.conjuncts().iter().filter(is_short).cloned());
    let key = (setting.clone(), point.clone(), short.clone());
    let local = scope.cached(key, || Ok(Local::given(setting, point, &short)?))?;
    need_lags(scope, &local.system);
    if !scope.explores() || local.stability.roots.inside.known().is_some() {
        return Ok(local);
    }
    by_names(scope, local, premises)
}

/// With what the coordinates as names show, in the present case of a claim.
fn by_names(scope: &Scope, local: Arc<Local>, mut given: Cond) -> Result<Arc<Local>> {
    let established = scope.established(&local.point);
    if let Some(root) = established.as_ref().and_then(Solution::root)
        && let Some(slope) = root.slope_at(&labelled(&local.setting.model, &local.point))
        && scope.decide_in_turn(&root.is_simple)? == Some(true)
    {
        given = Cond::all([scope.premises(), Cond::positive(slope)]);
    }
    let is_positive = |k: usize| {
        established.is_some()
            || is_positive_root(&local.point[k], &local.setting.facts, &given)
            || scope.follows(&Cond::positive(local.point[k].clone()))
    };
    let refine =
        || Some(local.by_names(&Named::new(&local.setting, &local.point, &given, &is_positive)?));
    Ok(halt::within(NAMES_BUDGET, refine).flatten().map_or_else(|| local.clone(), Arc::new))
}
