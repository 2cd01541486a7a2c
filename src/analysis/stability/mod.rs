//! Local stability, as conditions on whatever has no value.

mod delay;
mod polynomial;

pub use polynomial::{inertia, stability_tests};

use super::characteristic::{Factor, factors};
use super::eigen::rightmost;
use super::linear::Linearisation;
use crate::algebra::{Cond, Facts, Trust};

/// Where the characteristic roots lie, relative to the stable region.
#[derive(Clone)]
pub struct Placement {
    /// All strictly inside.
    pub inside: Cond,
    pub some_outside: Cond,
    pub all_outside: Cond,
    /// Some root is on the boundary.
    pub on_edge: Cond,
}

impl Placement {
    fn unknown(reason: &str) -> Self {
        let doubt = || Cond::unknown(reason);
        Self { inside: doubt(), some_outside: doubt(), all_outside: doubt(), on_edge: doubt() }
    }

    fn joined(parts: &[Self]) -> Self {
        let each = |pick: fn(&Self) -> &Cond| parts.iter().map(move |part| pick(part).clone());
        Self {
            inside: Cond::all(each(|part| &part.inside)),
            some_outside: Cond::any(each(|part| &part.some_outside)),
            all_outside: Cond::all(each(|part| &part.all_outside)),
            on_edge: Cond::any(each(|part| &part.on_edge)),
        }
    }
}

#[derive(Clone)]
pub struct Stability {
    pub system: Linearisation,
    pub factors: Vec<Factor>,
    pub roots: Placement,
}

pub fn stability(system: &Linearisation, facts: &Facts) -> Stability {
    let (mut all, mut parts) = (Vec::new(), Vec::new());
    for block in system.blocks(facts) {
        let factors = factors(&block, facts);
        let exactly = |factor: &Factor| match factor.delayed.is_empty() {
            true => Some(polynomial::placement(&factor.plain, system.is_map, facts)),
            false => delay::of_factor(factor, facts),
        };
        let exact: Option<Vec<Placement>> = factors.iter().map(exactly).collect();
        parts.extend(exact.unwrap_or_else(|| vec![delay::of_spectrum(&block, &factors, facts)]));
        all.extend(factors);
    }
    Stability { system: system.merged(facts), factors: all, roots: Placement::joined(&parts) }
}

impl Stability {
    pub fn has_delays(&self) -> bool {
        self.factors.iter().any(|factor| !factor.delayed.is_empty())
    }

    /// Whether solutions spiral: some root is complex or, with delays, the rightmost is.
    fn spirals(&self) -> Cond {
        if !self.has_delays() {
            return Cond::any(
                self.factors.iter().map(|factor| polynomial::has_complex_root(&factor.plain)),
            );
        }
        match rightmost(&self.system, 1) {
            Some(Ok(spectrum)) => spectrum.leads_with_a_pair().map_or_else(
                || Cond::unknown("whether the rightmost root is real lies within its error"),
                |spirals| Cond::Known(spirals, Trust::Numerical),
            ),
            Some(Err(reason)) => Cond::unknown(reason),
            None => Cond::unknown("the rightmost root needs values for the parameters"),
        }
    }

    /// Every kind of equilibrium, with the condition for this one to be of it.
    pub fn kinds(&self) -> Vec<(&'static str, Cond)> {
        let Placement { inside, some_outside, all_outside, on_edge } = self.roots.clone();
        let both = |a: &Cond, b: &Cond| Cond::all([a.clone(), b.clone()]);
        let repels = both(&some_outside, &on_edge.not());
        let saddle = both(&repels, &all_outside.not());
        let mut kinds = vec![("non-hyperbolic", on_edge)];
        if self.system.is_map {
            kinds.extend([("sink", inside), ("source", all_outside), ("saddle", saddle)]);
            return kinds;
        }
        let settled = [&inside, &all_outside].iter().all(|cond| cond.known() == Some(false));
        let spirals = if settled && !self.has_delays() { Cond::FALSE } else { self.spirals() };
        kinds.extend([
            ("stable node", both(&inside, &spirals.not())),
            ("stable focus", both(&inside, &spirals)),
        ]);
        // With delays there are always stable roots, so the leading root names the kind.
        let (node, focus, saddle) = match self.has_delays() {
            true => (Cond::FALSE, both(&repels, &spirals), both(&repels, &spirals.not())),
            false => (both(&all_outside, &spirals.not()), both(&all_outside, &spirals), saddle),
        };
        kinds.extend([("unstable node", node), ("unstable focus", focus), ("saddle", saddle)]);
        kinds
    }
}
