//! Running and stopping long computations: threads, interrupts, work budgets and progress.
//! Each belongs to one session, and is found through the thread that works for it.
//!
//! A stop unwinds the stack (as `salsa` cancels queries), so arithmetic needs no `Result`.
//! Code that polls must not hold a lock or leave shared state half-written while it does.
//! Budgets count work, not time, so an answer never depends on the machine's speed.

mod ledger;
mod signals;
pub mod threads;

pub use ledger::Receipt;
pub use signals::{Signals, poll};

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// At this rate the budget of a statement is 750 MB.
const BYTES_PER_UNIT: usize = 5;

thread_local! {
    static WORK_LEFT: Cell<u64> = const { Cell::new(u64::MAX) };
    static METERED: Cell<bool> = const { Cell::new(false) };
    static REPORTS: Cell<bool> = const { Cell::new(true) };
}

/// Why a computation was abandoned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Interrupted,
    OutOfBudget,
}

/// Counts symbolic work against the budget, and polls. One unit is about one product of
/// two small polynomial terms: roughly 50 ns.
#[inline]
pub fn spend(units: u64) {
    poll();
    let left = WORK_LEFT.get();
    WORK_LEFT.set(left.saturating_sub(units));
    if units > left {
        give_up();
    }
}

/// Counts memory that is about to be filled against the budget, which thereby bounds it too.
pub fn hold(bytes: usize) {
    spend((bytes / BYTES_PER_UNIT) as u64);
}

/// Counts floating-point work against the budget under [`metered`], and otherwise only polls.
#[inline]
pub fn meter(units: u64) {
    if METERED.get() { spend(units) } else { poll() }
}

/// Runs work that nobody asked for, whose floating-point part must therefore be bounded too.
pub fn metered<T>(units: u64, work: impl FnOnce() -> T) -> Option<T> {
    let before = METERED.replace(true);
    let result = catch(|| within(units, work));
    METERED.set(before);
    result.unwrap_or_else(|halt| resume_unwind(Box::new(halt)))
}

/// Abandons the innermost budgeted computation, for work that is plainly too large.
pub fn give_up() -> ! {
    resume_unwind(Box::new(Halt::OutOfBudget))
}

/// Runs `work` with at most `units` of the present budget; `None` if it needs more.
pub fn within<T>(units: u64, work: impl FnOnce() -> T) -> Option<T> {
    let outer = WORK_LEFT.get();
    let granted = units.min(outer);
    WORK_LEFT.set(granted);
    let result = catch(work);
    WORK_LEFT.set(outer - (granted - WORK_LEFT.get().min(granted)));
    match result {
        Ok(value) => Some(value),
        Err(Halt::OutOfBudget) => None,
        Err(halt) => resume_unwind(Box::new(halt)),
    }
}

/// One budget for all the parts of an answer. No part gets more than half of what is left, so hard
/// parts spare the later ones.
pub struct Allowance(Cell<u64>);

impl Allowance {
    pub fn new(units: u64) -> Self {
        Self(Cell::new(units))
    }

    /// As [`within`].
    pub fn within<T>(&self, units: u64, work: impl FnOnce() -> T) -> Option<T> {
        let (left, before) = (self.0.get(), WORK_LEFT.get());
        let result = within(units.min(left / 2), work);
        self.0.set(left.saturating_sub(before - WORK_LEFT.get()));
        result
    }
}

/// Runs `work` on a budget of its own, for a statement or for one cell of a sweep.
pub fn afresh<T>(units: u64, work: impl FnOnce() -> T) -> Option<T> {
    let outer = WORK_LEFT.replace(units);
    let result = catch(|| ledger::apart(|| within(units, work)));
    WORK_LEFT.set(outer);
    result.unwrap_or_else(|halt| resume_unwind(Box::new(halt)))
}

/// Runs `work`, turning a stop into an error. Real panics pass through.
pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, Halt> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| match payload.downcast::<Halt>() {
        Ok(halt) => *halt,
        Err(other) => resume_unwind(other),
    })
}

/// Records how much of the running job is done, from 0 to 1.
#[inline]
pub fn report(fraction: f64) {
    if REPORTS.get() {
        signals::set_progress(fraction);
    }
}

/// Runs a part of a larger job without letting it report progress as if it were the whole.
pub fn unreported<T>(work: impl FnOnce() -> T) -> T {
    let before = REPORTS.replace(false);
    let result = catch(work);
    REPORTS.set(before);
    result.unwrap_or_else(|halt| resume_unwind(Box::new(halt)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inner_work_counts_against_the_outer_budget() {
        assert_eq!(within(10, || spend(10)), Some(()));
        assert_eq!(within(10, || within(5, || spend(6))), Some(None));
        let twice = within(10, || {
            within(8, || spend(8));
            spend(3);
        });
        assert_eq!(twice, None);
    }
}
