//! Runs of a model, and the maps that fixed-step methods make of it.

mod discrete;
mod fast;
mod notes;
mod picture;
mod request;
mod solution;

pub use request::Request;
pub use solution::Trajectory;

use crate::analysis::simulate::Simulation;
use crate::language::library::{Asking, Builtin, Extras, NO_EXTRAS, Options, Reads, Trait};
use crate::language::{Call, Result, Scope, Value};
use crate::model::Dynamics;
use crate::syntax::source::Span;
use std::sync::Arc;

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "simulate",
        signature: "simulate(T)",
        help: "The solution s up to time T, or for T steps of a map: s(20), s.final, s.min and s.max are points, and \
               s.steps counts the steps. It starts at `from` (0). `method` is auto, dop853, dopri5 or radau, with \
               `rtol` (1e-10), `atol` and `max_step`; or euler, rk4, theta or nsfd, with `step`, `theta` (0.5) and \
               `phi`, a formula in the step h. `points` is the number of rows that `save` writes.",
        example: "x' = r*x*(1 - x(t - 1))\nr = 1.8, x(0) = 0.1\ns = simulate(50)\ns\ns(20).x",
        arguments: 1..=1,
        options: Options::Named(&[
            "from", "rtol", "atol", "method", "step", "theta", "phi", "max_step", "points",
        ]),
        reads: Reads::Model(admits),
        extras: Extras {
            word_options: &["method", "phi"],
            idle_option: Some(idle_points),
            fast_path: Some(fast::simulate),
            ..NO_EXTRAS
        },
        run: simulate,
    },
    Builtin {
        name: "discretize",
        signature: "discretize(method, step = h)",
        help: "The map that nsfd, euler or rk4 makes of the model, as equations that `load` reads. For nsfd, `phi` is \
               the denominator function, a formula in the step h.",
        example: "x' = r*x*(1 - x)\ndiscretize(nsfd, step = h, phi = (exp(r*h) - 1)/r)",
        arguments: 1..=1,
        options: Options::Named(&["step", "phi"]),
        reads: Reads::Model(admits),
        extras: Extras {
            traits: &[Trait::IgnoresEvents("is asked"), Trait::TakesNewNames],
            word_options: &["phi"],
            ..NO_EXTRAS
        },
        run: discrete::discretize,
    },
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

fn simulate(call: &Call) -> Result<Value> {
    let (scope, request) = (call.scope, Request::read(call)?);
    let points = call.option("points").map(|node| scope.whole(node, 2..=usize::MAX)).transpose()?;
    let run = noted_run(scope, call.span, &request)?;
    Ok(Trajectory { run, points, demand: request.demand(scope) }.into())
}

/// The run, with whatever is to be said beside it. `span` is the place that asks for it.
pub fn noted_run(scope: &Scope, span: &Span, request: &Request) -> Result<Arc<Simulation>> {
    let run = scope.cached_large(request.clone(), Simulation::bytes, || request.run(scope))?;
    notes::give(scope, span, &run)?;
    Ok(run)
}

fn idle_points(option: &str, asking: &Asking) -> Option<&'static str> {
    (option == "points" && asking.is_written_here && !asking.writes_file)
        .then_some("it sets the rows that `save` writes")
}
