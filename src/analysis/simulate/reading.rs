//! What is read from a run without verifying it.

use super::{Quantity, RunError, Simulation};
use crate::algebra::Expr;
use crate::model::Dynamics;
use crate::numerics::integrate::Extremes;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;
use std::ops::ControlFlow;

/// A value that small errors move by this share of the state's size is not to be relied on.
const UNRELIABLE: f64 = 1e-3;

/// A state that is shown at the least double may be below it by this share, which keeps its sign.
const SUNKEN_SHARE: f64 = 0.999;

/// Which error the numbers of a run are to carry.
#[derive(Clone, Copy, PartialEq)]
pub enum ErrorDemand {
    /// Only what the tolerances leave open in any case, which costs nothing.
    Nominal,
    /// Their true errors.
    Verified,
    /// The same, and the numbers must be those of the method and tolerances that the user chose.
    VerifiedAsRun,
}

impl Simulation {
    /// The computed states, with their nominal errors.
    pub fn unverified(&self, quantity: Quantity) -> Result<Vec<Expr>, RunError> {
        let state = self.read(quantity)?;
        let floors = self.absolute_tolerances(&state);
        let coordinate = |(i, &y): (usize, &f64)| {
            if y.abs() == f64::MIN_POSITIVE {
                let time = if let Quantity::At(t) = quantity { t } else { self.problem.span.1 };
                let identity = (self.identity(quantity, &Expr::float(time)), i);
                return Expr::estimate(y, SUNKEN_SHARE * y.abs())
                    .underflowed()
                    .identified(&identity);
            }
            if !self.is_adaptive() || y == 0.0 || y == self.problem.initial[i] {
                return Expr::float(y);
            }
            Expr::estimate(y, self.options.natural_atol() * y.abs() + floors[i])
        };
        Ok(state.iter().enumerate().map(coordinate).collect())
    }

    /// What tells a reading up to the time `until` from all others. Two that agree to the last bit
    /// may yet differ, so only the same reading of the same solution cancels.
    pub(super) fn identity(&self, quantity: Quantity, until: &Expr) -> u64 {
        let problem = &self.problem;
        let values: Vec<_> =
            problem.compiled.parameters.iter().map(|name| problem.values.get(name)).collect();
        let start = (&problem.exact_span[0], &problem.exact_initial, &problem.history);
        let scheme = (!self.is_adaptive()).then(|| format!("{:?}", self.options.method));
        let extreme = [Quantity::Min, Quantity::Max].iter().position(|&kind| kind == quantity);
        FxBuildHasher.hash_one((problem.model(), values, start, scheme, extreme, until))
    }

    /// The most that a state differs by in `other`, and whether any differs by much for its size.
    pub fn drift(&self, other: &Simulation, quantity: Quantity) -> Result<(f64, bool), RunError> {
        let (own, other) = (self.read(quantity)?, other.read(quantity)?);
        let (mut worst, mut is_large) = (0.0f64, false);
        for (i, (y, other)) in own.iter().zip(other).enumerate() {
            let gap = (y - other).abs();
            worst = worst.max(gap);
            if gap > UNRELIABLE * y.abs() {
                let range = self.extremes()?;
                is_large |= gap > UNRELIABLE * range.max[i].abs().max(range.min[i].abs());
            }
        }
        Ok((worst, is_large))
    }

    /// For each state, from the second half of the run: the last values under a map, or the last
    /// peaks and troughs under a flow, up to `most` of them.
    pub fn late_visits(&self, most: usize) -> Result<Vec<Vec<f64>>, RunError> {
        let ((start, end), n) = (self.problem.span, self.last.len());
        let (mut visits, mut state) = (vec![Vec::new(); n], vec![0.0; n]);
        let mut rising: Vec<Option<bool>> = vec![None; n];
        let mut before: Option<Extremes> = None;
        self.replay(|piece| {
            if piece.start < (start + end) / 2.0 {
                return ControlFlow::Continue(());
            }
            piece.at(piece.start, &mut state);
            match self.problem.model().dynamics {
                Dynamics::Flow => {}
                Dynamics::Map => {
                    visits.iter_mut().zip(&state).for_each(|(visits, y)| visits.push(*y));
                    return ControlFlow::Continue(());
                }
            }
            let mut range = Extremes::new(&state);
            range.include(piece);
            // A turn lies in this step or the last if the two move in opposite directions.
            for (i, visits) in visits.iter_mut().enumerate() {
                let rises = piece.component(i, piece.end) > state[i];
                if let Some(before) = &before
                    && rising[i] != Some(rises)
                {
                    visits.push(if rises {
                        before.min[i].min(range.min[i])
                    } else {
                        before.max[i].max(range.max[i])
                    });
                }
                rising[i] = Some(rises);
            }
            before = Some(range);
            ControlFlow::Continue(())
        })?;
        for (visits, &last) in visits.iter_mut().zip(&self.last) {
            visits.drain(..visits.len().saturating_sub(most));
            visits.extend(visits.is_empty().then_some(last));
        }
        Ok(visits)
    }
}
