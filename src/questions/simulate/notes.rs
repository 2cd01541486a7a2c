//! What is said beside a run: where it may not mean what it seems to.

use crate::algebra::Sym;
use crate::algebra::notation::format_float;
use crate::analysis::simulate::{FAINTEST, Simulation, idle_instant};
use crate::language::prose::listed;
use crate::language::{Result, Scope};
use crate::numerics::integrate::{Method, Scheme};
use crate::syntax::source::{Diagnostic, Span};

/// How many states a note names.
const NAMED: usize = 4;

pub fn give(scope: &Scope, span: &Span, run: &Simulation) -> Result<()> {
    let model = run.problem.model();
    let moment =
        |(i, t): (usize, f64)| (model.states[i], format!("{} = {}", model.time, format_float(t)));
    if let Some((state, when)) = run.record.underflow.map(moment) {
        let further = match run.options.method {
            Method::Fixed(Scheme::Map, _) => {
                "It is followed further with a wider exponent, but it is shown at that size"
            }
            Method::Fixed(..) => "The scheme loses its digits there",
            _ => "Its logarithm is followed further, but it is shown at that size",
        };
        scope.note(format!(
            "By {when}, {state} is below 2.2e-308, the smallest full-precision float. {further}."
        ));
    }
    if let Some((state, when)) = run.record.floor.felt.map(moment).filter(|_| !scope.is_judging()) {
        scope.note(format!(
            "Past {when}, the run depends on how far below 2.2e-308 {state} has sunk: do not rely on it."
        ));
    }
    if let Some(t) = run.record.graze.filter(|_| !scope.is_judging()) {
        scope.note(format!(
            "At {} = {}, rounding decides whether a condition meets its threshold: do not rely on the run from there.",
            model.time,
            format_float(t)
        ));
    }
    if let Some((state, when)) = run.excursions.negative.map(moment)
        && !scope.facts()?.of_symbol(state).has(-1)
    {
        scope.note(format!(
            "{state} is assumed not to be negative, but in this run it is by {when}."
        ));
    }
    if let Some((state, when)) = run.excursions.lost.map(moment) {
        scope.note(format!(
            "By {when}, {state} is below {FAINTEST:e}. It cannot be followed further down, so a later \
             recovery may be missed or mistimed."
        ));
    }
    if let Some((state, instant)) = idle_instant(model).filter(|_| run.is_adaptive()) {
        let warning = Diagnostic::new(format!(
            "in the equation of {state}, `{instant}` holds for an instant only, so it has no effect on a run"
        ));
        scope.warn(warning.at(span).help(format!(
            "for a jump, write an event: `when {instant}: {state} = {state} + …`; for a pulse, give it a length"
        )));
    }
    if !scope.is_judging() {
        let floors = run.absolute_tolerances(&run.last);
        let is_noise =
            |i: &usize| run.is_adaptive() && run.last[*i] != 0.0 && run.last[*i].abs() < floors[*i];
        let states: Vec<Sym> =
            (0..floors.len()).filter(is_noise).map(|i| model.states[i]).take(NAMED).collect();
        if !states.is_empty() {
            scope.note_method(format!(
                "The run ends below the absolute tolerance in {}: those digits, and even the sign, may be noise.",
                listed(states)
            ));
        }
    } else if let Some((i, t)) = run.verified().ok().and_then(|verified| verified.chaos()) {
        let (state, when) = moment((i, t));
        scope.note_method(format!(
            "Past {when}, errors of the size of rounding change the course of {state}, so only the range of the run is known."
        ));
    }
    Ok(())
}
