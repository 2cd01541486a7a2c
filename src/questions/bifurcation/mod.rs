//! `bifurcations`, `cycle` and `lyapunov`.

mod cycle;
mod diagram;
mod doubts;
mod families;
mod picture;
mod points;
mod run;

pub use cycle::attracting_cycle;

use super::wording::{brief, brief_point, continuation, criticality, rounded};
use crate::algebra::{Expr, Sym, Values};
use crate::analysis::bifurcation::{
    CompiledFamily, ModelFamily, require_continuity, require_no_events,
};
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Options, Reads, Trait};
use crate::language::{Result, Scope, Value};
use crate::model::Dynamics;
use crate::model::Model;

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "bifurcations",
        signature: "bifurcations(p, lo, hi)",
        help: "Every branch of equilibria as a parameter or a lag goes from `lo` to `hi`, with no starting point: `.hopf`, \
           `.folds`, `.branch_points`, `.flips` and `.neimark_sacker`, each sorted by `.value`, with `.point`, and \
           `.omega`, `.period`, `.l1` and `.criticality` where they apply. `.cycles`, `.cycle_folds`, \
           `.period_doublings`, `.tori`, `.cycle_branch_points` and `plot` also follow the cycles from each Hopf point.",
        example: "x' = x*(1 - x/K) - x*y/(1 + x)\ny' = y*(1.5*x/(1 + x) - 0.5)\nassume positive\nbifurcations(K, 0.1, 4)",
        arguments: 3..=3,
        options: NO_OPTIONS,
        reads: Reads::Model(admits),
        extras: NO_EXTRAS,
        run: diagram::bifurcations,
    },
    Builtin {
        name: "cycle",
        signature: "cycle",
        help: "The periodic orbit reached from the initial values, refined: `.period`, `.multipliers`, `.stable`, `.min`, \
           `.max` and a `.point` on it. It is `none` if the run comes to rest, and undecided if it never repeats.",
        example: "x' = y\ny' = (1 - x^2)*y - x\nx(0) = 1, y(0) = 0\ncycle",
        arguments: 0..=0,
        options: NO_OPTIONS,
        reads: Reads::Model(admits),
        extras: Extras { traits: &[Trait::GivesComplex], ..NO_EXTRAS },
        run: cycle::cycle,
    },
    Builtin {
        name: "lyapunov",
        signature: "lyapunov(k), lyapunov(k, time = T)",
        help: "The `k` largest Lyapunov exponents of the run from the initial values, as means over a finite span, with `.errors`. `time` is how long \
           to average over; the errors fall with its square root.",
        example: "x[n+1] = x*exp(r*(1 - x))\nr = 3, x(0) = 0.5\nlyapunov(1, time = 20000)",
        arguments: 1..=1,
        options: Options::Named(&["time"]),
        reads: Reads::Model(admits),
        extras: NO_EXTRAS,
        run: run::lyapunov,
    },
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

/// The compiled form of a reduced model, with `free` left open.
fn field(
    scope: &Scope,
    model: Model,
    values: &Values,
    free: Sym,
    question: &str,
) -> Result<ModelFamily> {
    let refusal = |error| continuation::refusal(question, error);
    let compiled = scope
        .cached((model.clone(), free), || CompiledFamily::new(model, free).map_err(refusal))?;
    ModelFamily::new(compiled, values, &*scope.facts()?).map_err(refusal)
}

fn refuse_events(model: &Model, question: &str) -> Result<()> {
    require_no_events(model).map_err(|error| continuation::refusal(question, error))
}

fn refuse_jumps(model: &Model, question: &str) -> Result<()> {
    require_continuity(model).map_err(|error| continuation::refusal(question, error))
}

fn estimate(x: f64, error: f64) -> Value {
    Expr::estimate(x, error).into()
}

fn estimated_point(point: &[f64], errors: &[f64]) -> Value {
    Value::Point(point.iter().zip(errors).map(|(&x, &error)| Expr::estimate(x, error)).collect())
}

/// A list that may lack entries, if there is a `doubt`.
fn list(items: Vec<Value>, doubt: Option<&str>) -> Value {
    match doubt {
        Some(doubt) => Value::partial_list(items, doubt),
        None => Value::list(items),
    }
}

/// How many entries a list has of which these were `found`.
fn count(found: usize, doubt: Option<&str>) -> Value {
    match doubt {
        Some(doubt) => Value::Undecided(format!("{found} found, but {doubt}").into()),
        // In floating point, so that a claim about it is not called proved.
        None => (found as f64).into(),
    }
}

/// What a claim may use of a count that is undecided.
fn lower_bound(scope: &Scope, least: usize, count: Option<Value>) -> Option<Result<Value>> {
    match count? {
        Value::Undecided(reason) if scope.is_judging() => Some(Ok(Value::at_least(least, &reason))),
        _ => None,
    }
}
