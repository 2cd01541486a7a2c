//! Runs of a model, and the maps that fixed-step methods make of it.

mod discrete;
mod picture;
mod request;
mod solution;

pub use request::Request;
pub use solution::{Purpose, Solution};

use super::{Builtin, Options};
use crate::algebra::exact::Signs;
use crate::algebra::notation::format_float;
use crate::algebra::{Cond, Expr, Func, Kind, Sym};
use crate::analysis::simulate::{FAINTEST, Simulation};
use crate::eval::{Call, Result, Value};
use crate::model::Model;
use crate::syntax::source::Diagnostic;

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
        run: discrete::discretize,
    },
];

fn simulate(call: &Call) -> Result<Value> {
    let (scope, request) = (call.scope, Request::read(call)?);
    let points = call.option("points").map(|node| scope.whole(node, 2..=usize::MAX)).transpose()?;
    let run = scope.cached_large(request.clone(), Simulation::bytes, || request.run(scope))?;
    let model = run.problem.model();
    let moment =
        |(i, t): (usize, f64)| (model.states[i], format!("{} = {}", model.time, format_float(t)));
    if let Some((state, when)) = run.record.underflow.map(moment) {
        let further = match run.is_adaptive() {
            true => "Its logarithm is followed further, but it is shown, and enters the rates,",
            false => "It is followed further with a wider exponent, but it is shown",
        };
        scope.note(format!(
            "By {when}, {state} is below 2.2e-308, the smallest full-precision float. {further} at that size."
        ));
    }
    if let Some((state, when)) = run.omens.negative.map(moment)
        && !scope.facts()?.of_symbol(state).has(-1)
    {
        scope.note(format!(
            "{state} is assumed not to be negative, but in this run it is by {when}."
        ));
    }
    if let Some((state, when)) = run.omens.lost.map(moment) {
        scope.note(format!(
            "By {when}, {state} is below {FAINTEST:e}. It cannot be followed further down, so a later \
             recovery may be missed or mistimed."
        ));
    }
    if let Some((state, instant)) = idle_instant(model).filter(|_| run.is_adaptive()) {
        let warning = Diagnostic::new(format!(
            "in the equation of {state}, `{instant}` holds for an instant only, so it has no effect on a run"
        ));
        scope.warn(warning.at(call.span).help(format!(
            "for a jump, write an event: `when {instant}: {state} = {state} + …`; for a pulse, give it a length"
        )));
    }
    Ok(Solution { run, points, purpose: request.purpose(scope) }.into())
}

/// A state whose rate tests a smooth function of time for equality, and that equality.
pub fn idle_instant(model: &Model) -> Option<(Sym, Cond)> {
    let has_steps = |e: &Expr| e.is_piecewise() || matches!(e.kind(), Kind::Call(Func::Floor, _));
    let mut found = None;
    for (&state, rate) in model.states.iter().zip(&model.rates) {
        rate.walk(&mut |e| {
            if let Kind::If(cond, ..) = e.kind() {
                cond.map_signs(&mut |value, signs| {
                    if (signs == Signs::of(0) || signs == Signs::NON_ZERO)
                        && !value.has_any(&model.states)
                        && value.has(model.time)
                        && value.find(has_steps).is_none()
                    {
                        found.get_or_insert((state, Cond::sign(value.clone(), Signs::of(0))));
                    }
                    Cond::Sign(value.clone(), signs)
                });
            }
            e.has(model.time)
        });
    }
    found
}
