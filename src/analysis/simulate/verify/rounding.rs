//! What rounding can and cannot do to a problem.
//!
//! A solution that rests on an unstable equilibrium, or on an unstable line of symmetry, does stay
//! there. But only the exact formulas can tell it from one that has been rounded onto it.

use crate::algebra::{Expr, Kind, Values};
use crate::analysis::simulate::Problem;
use crate::model::Dynamics;
use crate::numerics::integrate::{Method, Scheme};
use rustc_hash::FxHashMap;
use std::hash::Hash;

impl Problem {
    /// The same, knowing which states rounding leaves alone, and which it treats alike.
    pub(in super::super) fn for_errors(&self, resting: &[bool]) -> Self {
        let (model, mut problem) = (self.model(), self.clone());
        let is_constant = |i: usize| match model.dynamics {
            Dynamics::Flow => model.rates[i].is_zero(),
            Dynamics::Map => false,
        };
        problem.unrounded = (0..resting.len()).map(|i| resting[i] || is_constant(i)).collect();
        problem.first_equals = self.symmetry();
        problem
    }

    pub(super) fn is_changed_by_events(&self, state: usize) -> bool {
        self.model().events.iter().flat_map(|event| &event.changes).any(|(i, _)| *i == state)
    }

    fn exact_rates(&self) -> Vec<Expr> {
        self.model().rates.iter().map(|rate| rate.subs(&self.values)).collect()
    }

    /// Whether each state stays exactly at its start, as the rates vanish identically there.
    pub(in super::super) fn resting(&self) -> Vec<bool> {
        let (model, start, rates) = (self.model(), &self.exact_initial, self.exact_rates());
        let may_rest = |i: usize| !self.is_changed_by_events(i) && self.history[i] == start[i];
        let mut resting: Vec<bool> = (0..start.len()).map(may_rest).collect();
        let (places, readers) = (&self.compiled.layout.places, model.readers());
        // A state is struck off when it moves even with the others at rest. Its neighbours go next.
        let mut pending: Vec<usize> = (0..start.len()).filter(|&i| resting[i]).collect();
        while let Some(i) = pending.pop() {
            let rate = rates[i].rewrite(&mut |e| match e.kind() {
                Kind::Symbol(state) | Kind::Delayed { state, .. } => {
                    places.get(state).filter(|&&j| resting[j]).map(|&j| start[j].clone())
                }
                _ => None,
            });
            let change = match model.dynamics {
                Dynamics::Flow => rate,
                Dynamics::Map => rate - &start[i],
            };
            if resting[i] && !(change.is_constant() && change.sign() == Some(0)) {
                resting[i] = false;
                pending.extend(readers[i].iter().filter(|&&j| resting[j]));
            }
        }
        resting
    }

    /// The sign of a state's first move, if its exact rate at the start shows it.
    pub(super) fn first_move(&self, state: usize, method: Method) -> Option<i8> {
        let (model, start) = (self.model(), &self.exact_initial);
        let mut values = model.bind(start);
        values.insert(model.time, self.exact_span[0].clone());
        let rate = &model.rates[state];
        let rate = if self.history == *start { rate.undelayed() } else { rate.clone() };
        let rate = rate.subs(&self.values).subs(&values);
        match method {
            Method::Fixed(Scheme::Map, _) => (rate - &start[state]).sign(),
            _ => rate.sign(),
        }
    }

    /// For each state, the first with the same start and, among equals, the same rate.
    fn symmetry(&self) -> Vec<usize> {
        /// Each round tells apart states one link further from a difference.
        const MOST_ROUNDS: usize = 30;
        let (model, start, rates) = (self.model(), &self.exact_initial, self.exact_rates());
        let own = |i: usize| self.is_changed_by_events(i).then_some(i);
        let mut first = firsts((0..start.len()).map(|i| (&start[i], &self.history[i], own(i))));
        for _ in 0..MOST_ROUNDS {
            let names: Values = model
                .states
                .iter()
                .zip(&first)
                .map(|(&own, &j)| (own, model.states[j].into()))
                .collect();
            let finer = firsts(first.iter().zip(rates.iter().map(|rate| rate.subs(&names))));
            if finer == first {
                return first;
            }
            first = finer;
        }
        (0..start.len()).collect()
    }
}

/// For each key, the place of the first that equals it.
fn firsts<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut seen = FxHashMap::default();
    keys.enumerate().map(|(place, key)| *seen.entry(key).or_insert(place)).collect()
}
