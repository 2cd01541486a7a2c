//! The Lyapunov exponents of a run, and what could make them misleading.

use super::start::{StartDoubt, start_doubt, starts_on_unstable_cycle, time_of};
use crate::analysis::equilibria::Solution;
use crate::analysis::local::Local;
use crate::analysis::simulate::{JITTER, Problem, unbudgeted};
use crate::model::{Dynamics, Setting};
use crate::numerics::integrate::Failure;
use crate::numerics::lyapunov::{Exponents, exponents, jittered_exponents};

/// So many steps of a map are too few for rounding to have used up the digits of its start.
const EARLY: Option<f64> = Some(20.0);

/// A share of the start that is well above the errors of a run, and below what a user would mean.
const NUDGE: f64 = 1e-8;
/// Two exponents are of different attractors if they differ by so many of their errors.
const APART: f64 = 10.0;

/// Whether rounding may send an orbit to a fixed point, or keep it on one.
pub fn rounding_may_mislead(dynamics: Dynamics) -> bool {
    match dynamics {
        Dynamics::Flow => false,
        Dynamics::Map => true,
    }
}

/// The `count` largest exponents, as means over `time`. If it `verifies`, their errors also cover
/// those of a run that is jittered at each step.
pub fn spectrum(
    problem: &Problem,
    count: usize,
    time: Option<f64>,
    verifies: bool,
) -> Result<Exponents, Failure> {
    let (start, dynamics) = (&problem.initial, problem.model().dynamics);
    let kind = time_of(dynamics);
    // Only a claim pays for exact arithmetic without a sign that it is needed.
    if rounding_may_mislead(dynamics)
        && (verifies || starts_on_unstable_cycle(problem))
        && let Some(exact) = problem.on_closed_orbit()
    {
        return unbudgeted(|| exponents(&mut exact.system(), start, kind, count, time));
    }
    let over = |time: Option<f64>| exponents(&mut problem.system(), start, kind, count, time);
    let with =
        |jitter: f64| jittered_exponents(&mut problem.system(), start, kind, count, time, jitter);
    // Jitter may throw an orbit off the edge of its interval.
    let shaken = || with(JITTER).or_else(|_| with(-JITTER));
    let is_wiped_out = |found: &Exponents| !found.values[0].is_finite();
    unbudgeted(|| {
        let found = over(time)?;
        // A map that doubles exactly uses up the digits of its start, and lands on a corner that
        // the true orbit misses.
        if rounding_may_mislead(dynamics)
            && is_wiped_out(&found)
            && !is_wiped_out(&over(EARLY)?)
            && let Ok(other) = shaken()
            && other.values[0] > other.errors[0]
        {
            return Ok(other);
        }
        if verifies { Ok(found.widened_to(&shaken()?)) } else { Ok(found) }
    })
}

/// Why the exponents that were `found` may not be those of the solution.
pub fn doubt(problem: &Problem, found: &Exponents) -> Option<StartDoubt> {
    // A rest that attracts has the same exponents as the solutions beside it.
    let repels = found.values[0] > found.errors[0];
    let held = || repels.then(|| problem.held_at_start())?.map(StartDoubt::Held);
    let all: Vec<usize> = (0..problem.initial.len()).collect();
    let cycles = || (repels && problem.starts_on_cycle(&all)).then_some(StartDoubt::LeavesCycle);
    start_doubt(problem).or_else(held).or_else(cycles).filter(|doubt| match doubt {
        StartDoubt::Lost(_) => true,
        StartDoubt::Held(_) | StartDoubt::LeavesCycle => problem.on_closed_orbit().is_none(),
    })
}

/// Whether starts just beside this one have another largest exponent, so that it lies between two
/// basins. A cycle there may repel too fast for the run to be seen to return to it.
pub fn is_between_basins(problem: &Problem, found: &Exponents, time: Option<f64>) -> bool {
    let model = problem.model();
    // An exponent that is positive has its own doubts, and a map has its jitter.
    if rounding_may_mislead(model.dynamics)
        || !model.lags().is_empty()
        || found.values[0] > found.errors[0]
    {
        return false;
    }
    [1.0 - NUDGE, 1.0 + NUDGE].into_iter().any(|factor| {
        let start: Vec<f64> = problem.initial.iter().map(|x| x * factor).collect();
        let other = unbudgeted(|| {
            exponents(&mut problem.system(), &start, time_of(model.dynamics), 1, time)
        });
        other.is_ok_and(|other| {
            let (own, its) = (found.values[0], other.values[0]);
            (own - its).abs()
                > APART * (found.errors[0] + other.errors[0]) + own.abs().min(its.abs())
        })
    })
}

/// A stable one of the `equilibria` that the run may come to, so that its chaos may be transient.
pub fn stable_rest(
    problem: &Problem,
    setting: &Setting,
    equilibria: &[Solution],
) -> Option<Vec<f64>> {
    equilibria.iter().find_map(|solution| {
        let point = solution.floats()?;
        let is_stable = || {
            Local::new(setting.clone(), solution.point.clone())
                .is_ok_and(|local| local.stability.roots.inside.known() == Some(true))
        };
        (problem.may_approach(&point) && is_stable()).then_some(point)
    })
}
