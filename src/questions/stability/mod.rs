//! `stability`, `stable`, `unstable` and `kind`.

mod kinds;
mod local;

pub use local::{Local, stands_apart, where_it_exists};

use super::equilibria::{blurred, was_solved_for};
use super::linear::spectrum_there;
use crate::algebra::{Cond, Expr, Trust};
use crate::analysis::equilibria::is_equilibrium;
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Reads};
use crate::language::{Answer, Call, Result, Setting, Value};
use crate::model::Dynamics;
use crate::model::point_text;
use crate::syntax::source::{Cause, Diagnostic};
use std::sync::Arc;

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
        extras: NO_EXTRAS,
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
        extras: Extras { evidence: Some(spectrum_there), ..NO_EXTRAS },
        run: |call| Ok(local(call)?.stability.roots.inside.clone().into()),
    },
    Builtin {
        name: "unstable",
        signature: "unstable(P)",
        help: "The condition that some characteristic root is strictly outside the stable region.",
        example: "x' = x*(a - x)\nunstable(0)",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Points(admits),
        extras: Extras { evidence: Some(spectrum_there), ..NO_EXTRAS },
        run: |call| Ok(local(call)?.stability.roots.some_outside.clone().into()),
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
        extras: NO_EXTRAS,
        run: |call| {
            let local = local(call)?;
            // With delays, the computed rightmost root tells a node from a focus.
            call.scope.rely_on(if local.stability.has_delays() {
                Trust::Numerical
            } else {
                local.trust()
            });
            Ok(local.kind())
        },
    },
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

/// The first argument, which must be an equilibrium.
pub fn equilibrium(call: &Call, setting: &Setting) -> Result<Vec<Expr>> {
    let (point, model) = (blurred(call.point(0)?), setting.at_values());
    let cond = is_equilibrium(&model, &point, &setting.facts)?;
    if cond.known() == Some(true)
        || matches!(cond, Cond::Unknown(_))
        || (cond.doubt().is_some() && cond.exprs().is_empty())
        || setting.facts.proves(&cond)
        || call.scope.follows(&cond)
        || (cond.known().is_none()
            && point.iter().any(Expr::has_root)
            && was_solved_for(call.scope, &point)?)
    {
        return Ok(point);
    }
    let rates: Vec<Expr> = model
        .residuals()?
        .iter()
        .map(|rate| setting.facts.simplify(&rate.subs(&model.bind(&point))))
        .collect();
    let why = if rates.iter().any(Expr::is_undefined) || rates.iter().all(Expr::is_zero) {
        "a rate has no value there".to_owned()
    } else if model.dynamics.counts_steps() {
        format!("a step moves it by {}", point_text(&rates))
    } else {
        format!("the rates there are {}", point_text(&rates))
    };
    // A point that is one only at special values is more likely a slip than a claim about those.
    let cause = if cond.known().is_some() { Cause::NoValue } else { Cause::Refused };
    Err(Diagnostic::new(format!("{} is not an equilibrium: {why}", point_text(&point)))
        .because(cause)
        .at(&call.arguments[0].span)
        .help("`nearest(…)` gives the equilibrium closest to a point"))
}

fn local(call: &Call) -> Result<Arc<Local>> {
    let setting = call.scope.setting()?;
    let point = equilibrium(call, &setting)?;
    let local =
        call.scope.cached((setting.clone(), point.clone()), || Local::new(setting, point))?;
    super::linear::need_lags(call.scope, &local.system);
    Ok(local)
}
