//! `bifurcations`, `cycle` and `lyapunov`.

mod criticality;
mod cycle;
mod diagram;
mod doubts;
mod families;
mod picture;
mod points;
mod run;

pub use criticality::{criticality_value, l1_value};

use crate::algebra::{Expr, Func, Kind, Sym, Values};
use crate::analysis::bifurcation::{Compiled, Field};
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Options, Reads, Trait};
use crate::language::{Result, Scope, Value};
use crate::model::Dynamics;
use crate::model::Model;
use crate::syntax::source::Diagnostic;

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
fn field(scope: &Scope, model: Model, values: &Values, free: Sym, question: &str) -> Result<Field> {
    let compiled = scope.cached((model.clone(), free), || Compiled::new(model, free, question))?;
    Field::new(compiled, values, &*scope.facts()?)
}

fn refuse_events(model: &Model, question: &str) -> Result<()> {
    match model.events.is_empty() {
        true => Ok(()),
        false => Err(Diagnostic::new(format!("`{question}` does not take `when` or `every` into account, and the model has such an event"))
            .help("use `simulate`, with `sweep` to vary a parameter")),
    }
}

/// Where a rate jumps, disturbances jump too, and the Jacobian does not show it.
fn refuse_jumps(model: &Model, question: &str) -> Result<()> {
    let jumps = |e: &Expr| match e.kind() {
        Kind::If(cond, ..) => cond.exprs().iter().any(|e| e.has_any(&model.states)),
        Kind::Call(Func::Sign | Func::Heaviside | Func::Floor, _) => e.has_any(&model.states),
        _ => false,
    };
    match model.rates.iter().find_map(|rate| rate.find(jumps)).filter(|_| !model.dynamics.counts_steps()) {
        None => Ok(()),
        Some(part) => Err(Diagnostic::new(format!("`{question}` needs rates that are continuous in the states, and {part} may jump"))
            .help("write a corner with `min`, `max` or `abs`, smooth a jump with `tanh`, or use `simulate`")),
    }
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

fn rounded(x: f64) -> f64 {
    format!("{x:.6e}").parse().unwrap_or(x)
}

/// A number to seven digits, for a sentence.
pub(super) fn brief(x: f64) -> String {
    crate::algebra::notation::format_float(rounded(x))
}

pub(super) fn brief_point(point: &[f64]) -> String {
    format!("({})", point.iter().map(|&x| brief(x)).collect::<Vec<_>>().join(", "))
}
