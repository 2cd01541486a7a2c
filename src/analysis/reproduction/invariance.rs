//! That a population without infection stays so: van den Driessche and Watmough's (A4).

use super::terms::usual_sign;
use super::{Epidemic, Refusal, at_zero};
use crate::algebra::{Expr, Sym};

/// The search for the infected states tries each against each other.
pub const MOST_STATES: usize = 100;

impl Epidemic<'_> {
    pub(super) fn require_invariance(&self, residuals: &[Expr]) -> Result<(), Refusal> {
        match self.inflow(residuals, self.infected) {
            None => Ok(()),
            Some((state, inflow)) => {
                Err(Refusal::NotInvariant { state, inflow, closure: self.closure(residuals) })
            }
        }
    }

    /// One of `states` whose rate does not vanish when they all do, with that rate.
    fn inflow(&self, residuals: &[Expr], states: &[Sym]) -> Option<(Sym, Expr)> {
        let healthy = at_zero(states);
        states.iter().find_map(|&state| {
            let rate = residuals[self.model.place(state)?].subs(&healthy);
            // A rate with no value there has no derivative either, which is the better reason.
            let is_idle = rate.is_undefined() || self.facts.vanishes(&rate);
            (!is_idle).then(|| (state, self.facts.simplify(&rate)))
        })
    }

    /// The named states with those that feed them, if that leaves no inflow.
    pub(super) fn closure(&self, residuals: &[Expr]) -> Option<Vec<Sym>> {
        let (all, mut named) = (&self.model.states, self.infected.to_vec());
        if all.len() > MOST_STATES {
            return None;
        }
        while let Some((_, inflow)) = self.inflow(residuals, &named) {
            let feeders: Vec<usize> = (0..all.len()).filter(|&i| inflow.has(all[i])).collect();
            // Of the two states in βSA, it is S that the meeting uses up.
            let is_used_up = |&i: &usize| {
                let mut others = feeders.iter().filter(|&&j| j != i);
                others.any(|&j| usual_sign(&residuals[i].diff(all[i]).diff(all[j])) == Some(-1))
            };
            named.push(all[feeders.iter().copied().min_by_key(is_used_up)?]);
        }
        // A state may have come in only by being part of a total.
        for k in (self.infected.len()..named.len()).rev() {
            let without = [&named[..k], &named[k + 1..]].concat();
            if self.inflow(residuals, &without).is_none() {
                named = without;
            }
        }
        Some(all.iter().copied().filter(|state| named.contains(state)).collect())
    }
}
