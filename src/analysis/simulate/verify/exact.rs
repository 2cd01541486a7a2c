//! The orbit of a map in rational numbers and their roots, for as long as that is cheap.

use super::Quantity;
use crate::algebra::{Expr, Facts, Kind, Trust};
use crate::analysis::simulate::Problem;
use crate::halt;
use crate::model::Dynamics;
use rustc_hash::FxHashMap;

/// The symbolic work allowed, which numbers that double in length at each step soon use up.
const BUDGET: u64 = 200_000;
/// The size of the largest formula in roots that is iterated. Nested roots soon outgrow it.
const MOST_PARTS: u32 = 40;

#[derive(Default)]
pub(in super::super) struct ExactOrbit {
    /// The start, and as many of the next states as are exact and within the budget.
    states: Vec<Vec<Expr>>,
    /// The place of the state that follows the last, if the orbit closes.
    returns_to: Option<usize>,
}

/// An exact orbit that closes, rounded to doubles.
pub(in super::super) struct ClosedOrbit {
    states: Vec<Vec<f64>>,
    returns_to: usize,
}

impl ClosedOrbit {
    pub fn after(&self, steps: usize) -> &[f64] {
        &self.states[place_after(steps, self.returns_to, self.states.len())]
    }
}

/// The place of the state after so many `steps`, on an orbit of `known` states that returns to `first`.
fn place_after(steps: usize, first: usize, known: usize) -> usize {
    if steps < known { steps } else { first + (steps - first) % (known - first) }
}

/// The number in its normal form, if it is rational or a short formula in roots.
fn algebraic(y: &Expr) -> Option<Expr> {
    if y.as_number().is_some() {
        return Some(y.clone());
    }
    let is_other = |e: &Expr| match e.kind() {
        Kind::Sum(_) | Kind::Product(_) => false,
        Kind::Power(_, n) => n.as_number().is_none(),
        _ => e.as_number().is_none(),
    };
    let is_plain = y.trust() == Trust::Exact && y.find(is_other).is_none();
    let y = is_plain.then(|| Facts::default().simplify(y))?;
    (y.size() <= MOST_PARTS && y.sign().is_some()).then_some(y)
}

impl ExactOrbit {
    pub fn new(problem: &Problem) -> Self {
        let (model, (start, end), mut orbit) = (problem.model(), problem.span, Self::default());
        let iterate = || {
            let rates: Vec<Expr> =
                model.rates.iter().map(|rate| rate.subs(&problem.values)).collect();
            let is_autonomous = !rates.iter().any(|rate| rate.has(model.time) || rate.is_delayed());
            let (mut point, mut places) = (problem.exact_initial.clone(), FxHashMap::default());
            for step in start as i64..=end as i64 {
                halt::spend(8);
                let Some(state) = point.iter().map(algebraic).collect::<Option<Vec<_>>>() else {
                    return;
                };
                if is_autonomous
                    && let Some(place) = places.insert(state.clone(), orbit.states.len())
                {
                    orbit.returns_to = Some(place);
                    return;
                }
                let mut values = model.bind(&state);
                orbit.states.push(state);
                values.insert(model.time, Expr::integer(step));
                point = rates.iter().map(|rate| rate.subs(&values)).collect();
            }
        };
        match model.dynamics {
            Dynamics::Map if model.events.is_empty() => {
                halt::afresh(BUDGET, iterate);
            }
            Dynamics::Map | Dynamics::Flow => {}
        }
        orbit
    }

    pub fn closed(&self) -> Option<ClosedOrbit> {
        let returns_to = self.returns_to?;
        let rounded = |state: &Vec<Expr>| state.iter().map(Expr::to_f64).collect();
        let states = self.states.iter().map(rounded).collect::<Option<_>>()?;
        Some(ClosedOrbit { states, returns_to })
    }

    pub fn read(&self, (start, end): (f64, f64), quantity: Quantity) -> Option<Vec<Expr>> {
        let until = if let Quantity::At(t) = quantity { t } else { end };
        let (step, known) = ((until - start) as usize, self.states.len());
        let place = match step < known {
            true => step,
            false => self.returns_to.map(|first| place_after(step, first, known))?,
        };
        let beyond = match quantity {
            Quantity::Min => -1,
            Quantity::Max => 1,
            Quantity::Final | Quantity::At(_) => return Some(self.states[place].clone()),
        };
        let extreme = |i: usize| {
            let mut values = self.states[..known.min(step + 1)].iter().map(|state| &state[i]);
            let first = values.next()?;
            values.try_fold(first, |best, y| {
                let sign = match (y.as_number(), best.as_number()) {
                    (Some(y), Some(best)) => y.cmp(best) as i8,
                    _ => (y - best).sign()?,
                };
                Some(if sign == beyond { y } else { best })
            })
        };
        (0..self.states[0].len()).map(|i| extreme(i).cloned()).collect()
    }
}
