//! What rounding can and cannot do to a problem.
//!
//! A solution that rests on an unstable equilibrium, or on an unstable line of symmetry, does stay
//! there. But only the exact formulas can tell it from one that has been rounded onto it.

use crate::algebra::exact::Q;
use crate::algebra::{Expr, Kind, Values};
use crate::analysis::simulate::Problem;
use crate::compile::Kernel;
use crate::model::Dynamics;
use std::sync::{Arc, OnceLock};

/// A constant that ends in so many zero bits is taken to be exact, as whole numbers and halves are.
const SPARE_BITS: u32 = 16;

/// The kernels of a model with its written constants rounded otherwise.
pub(in super::super) struct Rerounded {
    side: f64,
    pub rates: Kernel,
    per_capita: OnceLock<Kernel>,
}

impl Rerounded {
    pub fn per_capita(&self, plain: &Kernel) -> &Kernel {
        self.per_capita.get_or_init(|| rerounded(plain, self.side))
    }
}

fn rerounded(kernel: &Kernel, side: f64) -> Kernel {
    let change = |x: f64| match x.to_bits().trailing_zeros() < SPARE_BITS && x.is_normal() {
        true => neighbour(x, side),
        false => x,
    };
    Kernel::new(kernel.program().with_constants(change))
}

/// The next double, on one side or the other. Numbers of equal size stay so.
fn neighbour(x: f64, side: f64) -> f64 {
    let size = x.abs();
    let up = fastrand::Rng::with_seed(size.to_bits()).bool() == (side > 0.0);
    if up { size.next_up().min(f64::MAX) } else { size.next_down() }.copysign(x)
}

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
        // A state is struck off when it moves even with the others at rest. Its neighbours go next.
        let mut pending: Vec<usize> = (0..start.len()).filter(|&i| resting[i]).collect();
        while let Some(i) = pending.pop() {
            let rate = rates[i].rewrite(&mut |e| match e.kind() {
                Kind::Symbol(state) | Kind::Delayed { state, .. } => {
                    model.place(*state).filter(|&j| resting[j]).map(|j| start[j].clone())
                }
                _ => None,
            });
            let change = match model.dynamics {
                Dynamics::Flow => rate,
                Dynamics::Map => rate - &start[i],
            };
            if resting[i] && !(change.is_constant() && change.sign() == Some(0)) {
                resting[i] = false;
                pending.extend(
                    (0..start.len()).filter(|&j| resting[j] && rates[j].has(model.states[i])),
                );
            }
        }
        resting
    }

    /// For each state, the first with the same start and, among equals, the same rate.
    fn symmetry(&self) -> Vec<usize> {
        /// Each round tells apart states one link further from a difference.
        const MOST_ROUNDS: usize = 30;
        let (model, start, rates) = (self.model(), &self.exact_initial, self.exact_rates());
        let firsts = |same: &dyn Fn(usize, usize) -> bool| -> Vec<usize> {
            (0..start.len()).map(|i| (0..i).find(|&j| same(i, j)).unwrap_or(i)).collect()
        };
        let is_free = |i: usize| !self.is_changed_by_events(i);
        let mut first = firsts(&|i, j| {
            start[i] == start[j] && self.history[i] == self.history[j] && is_free(i) && is_free(j)
        });
        for _ in 0..MOST_ROUNDS {
            let names: Values = model
                .states
                .iter()
                .zip(&first)
                .map(|(&own, &j)| (own, model.states[j].into()))
                .collect();
            let merged: Vec<Expr> = rates.iter().map(|rate| rate.subs(&names)).collect();
            let finer = firsts(&|i, j| first[i] == first[j] && merged[i] == merged[j]);
            if finer == first {
                return first;
            }
            first = finer;
        }
        (0..start.len()).collect()
    }

    /// Moves each parameter and each written constant that is no double to the next one, up or down.
    pub(super) fn round_otherwise(&mut self, side: f64) {
        for (argument, name) in self.arguments.iter_mut().zip(&self.compiled.parameters) {
            let Some(value) = self.values.get(name) else { continue };
            if value.as_number() != Q::try_from(*argument).ok().as_ref() {
                *argument = neighbour(*argument, side);
            }
        }
        let compile = || {
            let rates = rerounded(&self.compiled.rates, side);
            Arc::new(Rerounded { side, rates, per_capita: OnceLock::new() })
        };
        self.rerounded =
            Some(self.compiled.rerounded[usize::from(side > 0.0)].get_or_init(compile).clone());
    }
}
