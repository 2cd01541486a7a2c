//! The orbit of a map in rational arithmetic, for as long as that is cheap.

use super::Quantity;
use crate::algebra::Expr;
use crate::algebra::exact::Q;
use crate::analysis::simulate::Problem;
use crate::halt;
use crate::model::Dynamics;

/// The symbolic work allowed, which numbers that double in length at each step soon use up.
const BUDGET: u64 = 200_000;

/// The start, and as many of the next states as are rational and within the budget.
pub(super) fn orbit(problem: &Problem) -> Vec<Vec<Q>> {
    let (model, (start, end), mut orbit) = (problem.model(), problem.span, Vec::new());
    let iterate = || {
        let rates: Vec<Expr> = model.rates.iter().map(|rate| rate.subs(&problem.values)).collect();
        let mut point = problem.exact_initial.clone();
        for step in start as i64..=end as i64 {
            halt::spend(8);
            let Some(numbers) = point.iter().map(|y| y.as_number().cloned()).collect() else {
                return;
            };
            orbit.push(numbers);
            let mut values = model.bind(&point);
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

pub(super) fn read(
    orbit: &[Vec<Q>],
    (start, end): (f64, f64),
    quantity: Quantity,
) -> Option<Vec<Expr>> {
    let until = if let Quantity::At(t) = quantity { t } else { end };
    let states = orbit.get(..=(until - start) as usize)?;
    let coordinate = |i: usize| {
        let mut values = states.iter().map(|state| &state[i]);
        let value = match quantity {
            Quantity::Min => values.min(),
            Quantity::Max => values.max(),
            Quantity::Final | Quantity::At(_) => values.next_back(),
        };
        value.cloned().map(Expr::number)
    };
    (0..states[0].len()).map(coordinate).collect()
}
