//! Runs that repeat exactly. Floating point cannot stay on an orbit that repels, and may fall on one
//! that the true run misses.

use crate::algebra::exact::Q;
use crate::algebra::{Expr, Trust, Values};
use crate::halt;
use crate::model::{Dynamics, Model, Start};
use dashu_base::BitTest;

const MOST_STEPS: usize = 300;
/// A run whose numbers grow beyond these sizes is not going to repeat.
const MOST_BITS: usize = 400;
const MOST_NODES: u32 = 40;
const BUDGET: u64 = 200_000;

/// The points of the cycle or equilibrium that exact arithmetic finds the run to be on: for a map
/// within a few hundred steps, for a flow at its start.
pub fn exact_orbit(model: &Model, values: &Values, start: &Start) -> Option<Vec<Vec<f64>>> {
    let is_small = |e: &Expr| {
        let bits = |q: &Q| q.denominator().bit_len().max(q.numerator().bit_len());
        e.trust() == Trust::Exact
            && e.size() < MOST_NODES
            && e.as_number().is_none_or(|q| bits(q) < MOST_BITS)
    };
    let orbit = || {
        let model = model.at(values);
        let first: Vec<Expr> = start.initial.iter().cloned().collect::<Option<_>>()?;
        if start.history.iter().any(Option::is_some) {
            return None;
        }
        let can_iterate = match model.dynamics {
            Dynamics::Flow => false,
            Dynamics::Map => model.lags().is_empty(),
        };
        if !can_iterate {
            let at = model.bind(&first);
            let rests = model.residuals().ok()?.iter().all(|rate| rate.subs(&at).is_zero());
            return rests.then_some(vec![first]);
        }
        let mut run = vec![first];
        while run.len() < MOST_STEPS && run.last()?.iter().all(is_small) {
            let at = model.bind(run.last()?);
            let next: Vec<Expr> = model.rates.iter().map(|rate| rate.subs(&at)).collect();
            if let Some(place) = run.iter().position(|earlier| *earlier == next) {
                return Some(run.split_off(place));
            }
            run.push(next);
        }
        None
    };
    let points = halt::within(BUDGET, orbit)??;
    points.iter().map(|point| point.iter().map(Expr::to_f64).collect()).collect()
}
