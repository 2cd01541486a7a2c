//! What rounding does to a start, which all runs from it share however they are disturbed.

use super::Problem;
use super::verify::ExactOrbit;
use crate::algebra::{Expr, Values, apparent_period};
use crate::halt;
use crate::model::Dynamics;
use std::sync::Arc;

/// A rate below this share of its terms is within a few roundings of zero.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The work allowed for following an orbit in intervals: some hundreds of steps of a small map.
const ORBIT_BUDGET: u64 = 2_000_000;

/// Whether a number is 0 in floats only because it is too small for them.
fn is_lost(e: &Expr) -> bool {
    e.is_constant() && e.to_f64() == Some(0.0) && e.sign().is_some_and(|sign| sign != 0)
}

impl Problem {
    /// Whether the start is this point, and not only when rounded.
    pub fn starts_at(&self, point: &[Expr]) -> bool {
        self.exact_initial.iter().zip(point).all(|(own, its)| (own - its).sign() == Some(0))
    }

    /// The exact values of the parameters, the states and the time at the start.
    fn at_start(&self) -> Values {
        let mut at = self.values.clone();
        at.extend(self.model().bind(&self.exact_initial));
        at.insert(self.model().time, self.exact_span[0].clone());
        at
    }

    /// A state that starts at 0 in floats, though it or its inflow is only too small for them.
    pub fn lost_at_start(&self) -> Option<usize> {
        let model = self.model();
        let at = self.initial.contains(&0.0).then(|| self.at_start())?;
        (0..self.initial.len()).filter(|&i| self.initial[i] == 0.0).find(|&i| {
            let rate = &model.rates[i];
            // The tail of a pulse matters only to a state that multiplies it.
            let grows = || rate.diff(model.states[i]).subs(&at).sign() == Some(1);
            let is_tail = self.history[i].has(model.time);
            // A coefficient is lost for good, whenever its term comes to feed the state.
            let has_lost_inflow = || {
                !self.is_factor[i]
                    && rate.subs(&self.values).find(is_lost).is_some()
                    && rate.undelayed().subs(&at).to_f64() == Some(0.0)
            };
            (is_lost(&self.exact_initial[i]) && (!is_tail || grows()))
                || (!rate.is_delayed() && is_lost(&rate.subs(&at)) && grows())
                || has_lost_inflow()
        })
    }

    /// A state that moves at the start, but so slowly that rounding may hold it there.
    pub fn held_at_start(&self) -> Option<usize> {
        let (model, at) = (self.model(), self.at_start());
        let reads = model.dependencies();
        (0..self.initial.len()).find(|&i| {
            let rate = model.rates[i].undelayed();
            let change = match model.dynamics {
                Dynamics::Flow => rate.subs(&at),
                Dynamics::Map => rate.subs(&at) - &self.exact_initial[i],
            };
            let term = |&j: &usize| {
                Some((rate.diff(model.states[j]).subs(&at).to_f64()? * self.initial[j]).abs())
            };
            let terms: f64 = reads[i].iter().filter_map(term).sum();
            change.to_f64().is_some_and(|change| change.abs() < ROUNDING * terms)
                && change.sign().is_some_and(|sign| sign != 0)
        })
    }

    /// Whether these `states` of a map, which read no others, start on a cycle. Errors may outgrow
    /// one in its first lap, so that no run in doubles shows it.
    pub fn starts_on_cycle(&self, states: &[usize]) -> bool {
        let model = self.model();
        let period = || {
            let names: Vec<_> = states.iter().map(|&i| model.states[i]).collect();
            let next: Vec<_> = states.iter().map(|&i| model.rates[i].subs(&self.values)).collect();
            let start: Vec<_> = states.iter().map(|&i| self.exact_initial[i].clone()).collect();
            apparent_period(&names, &next, &start)
        };
        match model.dynamics {
            Dynamics::Flow => false,
            // A fixed point is pinned, and needs no doubt.
            Dynamics::Map => halt::afresh(ORBIT_BUDGET, period).flatten().is_some_and(|k| k > 1),
        }
    }

    /// The same, kept to its exact orbit, if it is a map and that is found to close.
    pub fn on_closed_orbit(&self) -> Option<Self> {
        let orbit = ExactOrbit::new(self).closed()?;
        Some(Self { closed_orbit: Some(Arc::new(orbit)), ..self.clone() })
    }
}
