//! Starts from which no run in floating point shows what the solution does in the long term.

use crate::analysis::simulate::{Problem, unbudgeted};
use crate::model::Dynamics;
use crate::numerics::Time;
use crate::numerics::orbit::leaves_cycle;

#[derive(Clone, Copy)]
pub enum StartDoubt {
    /// This state or its inflow underflows, so the run takes it to be absent.
    Lost(usize),
    /// This state is within rounding of a rest that repels, and not on it.
    Held(usize),
    /// The start is on a cycle as far as the run can tell, and the run leaves that.
    LeavesCycle,
}

pub(super) fn time_of(dynamics: Dynamics) -> Time {
    match dynamics {
        Dynamics::Flow => Time::Continuous,
        Dynamics::Map => Time::Discrete,
    }
}

pub(super) fn starts_on_unstable_cycle(problem: &Problem) -> bool {
    let model = problem.model();
    // Otherwise a return to the start does not make the run repeat.
    let is_autonomous = !model.rates.iter().any(|rate| rate.has(model.time) || rate.is_delayed());
    let leaves = || leaves_cycle(&mut problem.system(), &problem.initial, time_of(model.dynamics));
    is_autonomous && unbudgeted(leaves)
}

/// What stands against any claim on the long term of a run.
pub fn start_doubt(problem: &Problem) -> Option<StartDoubt> {
    let lost = problem.lost_at_start().map(StartDoubt::Lost);
    lost.or_else(|| starts_on_unstable_cycle(problem).then_some(StartDoubt::LeavesCycle))
}
