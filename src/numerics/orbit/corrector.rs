//! Newton's method on the collocation equations.
//!
//! Those leave two unknowns free, and two linear conditions on each correction δ close the system:
//!
//! - ⟨ẏ₀, δ⟩ = 0, where ẏ₀ is the velocity of the guess. This integral phase condition (Doedel 1981)
//!   picks, of all shifts in time, the one nearest to the guess, so sharp fronts stay on their mesh.
//! - ⟨d, δ⟩ = 0, where d is the tangent of the family for a pseudo-arclength step, or else the
//!   parameter's axis.
//!
//! A factorisation costs far more than a residual, so the factors are kept while the corrections
//! shrink fast (the chord method). They also give the tangent, as the solution whose only nonzero
//! right-hand side is that of the last condition.

use super::chart::Chart;
use super::collocation::{Metric, Orbit, equations};
use super::curve::Piecewise;
use super::elimination::{BandLu, BandRow};
use crate::numerics::newton::{self, Correction, Decision, Equations, Termination};

/// Corrections in all, most of them with old factors.
const MOST_CORRECTIONS: usize = 25;
/// A guess that needs more Jacobians than this is too poor, and a shorter step is cheaper.
const MOST_FACTORISATIONS: usize = 6;
/// The length of the two full rows. Small, so that they are the last to become pivots, which would
/// fill in all the others.
const BORDER_SCALE: f64 = 1e-4;
/// A correction this long exceeds the swing of the orbit, so it has left the guess behind.
const LONGEST_CORRECTION: f64 = 2.0;
/// With a new Jacobian, a correction that grows by this factor is diverging.
const DIVERGING: f64 = 2.0;
/// Factors are kept while each correction is below this share of the one before.
const FAST_CONTRACTION: f64 = 0.15;
/// With a new Jacobian convergence is quadratic, so a correction of this many tolerances leaves less
/// than one. With an old one, corrections below it may grow from rounding alone.
const QUADRATIC_ALLOWANCE: f64 = 100.0;

/// The orbit in the plane through `guess` normal to `direction`, or at the guess's parameter if
/// there is none; with the unit tangent of its family, and how many factorisations were needed.
pub fn correct(
    chart: &Chart,
    guess: &Orbit,
    direction: Option<&Orbit>,
    metric: &Metric,
    tolerance: f64,
) -> Option<(Orbit, Orbit, usize)> {
    let curve = &guess.curve;
    let velocity = Piecewise::sampled(curve.n, curve.mesh.clone(), |s, out| curve.slope(s, out));
    let phase = condition(&Orbit { curve: velocity, log_period: 0.0, p: 0.0 }, metric);
    let plane = condition(direction.unwrap_or(&Orbit { p: 1.0, ..guess.times(0.0) }), metric);
    let mut chord = ChordMethod {
        chart,
        metric,
        tolerance,
        conditions: [phase, plane],
        // The first node is no unknown of its own, so a gap between the ends would never close.
        orbit: guess.with_unknowns(&guess.unknowns().collect::<Vec<_>>()),
        step: None,
        factors: None,
        is_fresh: false,
        factorisations: 0,
    };
    if newton::solve(&mut chord, MOST_CORRECTIONS) != Termination::Converged {
        return None;
    }
    let ChordMethod { mut orbit, factors, factorisations, .. } = chord;
    let mut last_condition = vec![0.0; metric.weights().len()];
    *last_condition.last_mut()? = BORDER_SCALE;
    let tangent = orbit.with_unknowns(&factors?.solve(last_condition));
    if direction.is_none() {
        orbit.p = guess.p;
    }
    Some((orbit, tangent.times(1.0 / metric.norm(&tangent)), factorisations))
}

/// The row of the condition that a correction is orthogonal to `normal`.
fn condition(normal: &Orbit, metric: &Metric) -> BandRow {
    let scale = BORDER_SCALE / metric.norm(normal);
    let mut row = BandRow::new(metric.weights().len(), normal.curve.n + 2);
    for (k, (entry, weight)) in normal.unknowns().zip(metric.weights()).enumerate() {
        row.add(k, entry * weight * scale);
    }
    row
}

struct ChordMethod<'a> {
    chart: &'a Chart<'a>,
    metric: &'a Metric,
    tolerance: f64,
    conditions: [BandRow; 2],
    orbit: Orbit,
    step: Option<Orbit>,
    /// `None` asks for a new Jacobian.
    factors: Option<BandLu>,
    /// Whether the factors are those of the present orbit.
    is_fresh: bool,
    factorisations: usize,
}

impl Equations for ChordMethod<'_> {
    fn propose(&mut self) -> Option<f64> {
        self.is_fresh = self.factors.is_none();
        if self.is_fresh && self.factorisations == MOST_FACTORISATIONS {
            return None;
        }
        let (residual, mut rows) = equations(self.chart, &self.orbit, self.is_fresh);
        if self.is_fresh {
            self.factorisations += 1;
            rows.extend(self.conditions.iter().cloned());
            self.factors = BandLu::new(rows);
        }
        let step = self.orbit.with_unknowns(&self.factors.as_ref()?.solve(residual));
        Some(self.metric.norm(self.step.insert(step)))
    }

    fn judge(&mut self, Correction { length, previous, .. }: Correction) -> Decision {
        let allowance = QUADRATIC_ALLOWANCE * self.tolerance;
        let is_sound =
            length < LONGEST_CORRECTION && (length < DIVERGING * previous || !self.is_fresh);
        if !is_sound {
            return Decision::Abandon;
        }
        if !self.is_fresh && length > previous && length > allowance {
            self.factors = None;
            return Decision::Retry;
        }
        if length < self.tolerance || (self.is_fresh && length < allowance) {
            return Decision::Finish;
        }
        if length >= FAST_CONTRACTION * previous {
            self.factors = None;
        }
        Decision::Continue
    }

    fn apply(&mut self) {
        if let Some(step) = self.step.take() {
            self.orbit = self.orbit.plus(-1.0, &step);
        }
    }
}
