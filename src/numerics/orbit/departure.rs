//! Runs that start on a cycle and then leave it. The solution may stay there for ever, and only the
//! errors of the run have grown.

use crate::numerics::Time;
use crate::numerics::integrate::{
    ATOL_SHARE, Integrator, Interpolant, Method, Scheme, SolverOptions, System, smallest_size,
};
use crate::numerics::scalar::zero;

/// The relative tolerance of the run of a flow.
const TOLERANCE: f64 = 1e-12;
/// A return is to the start itself within the errors of a lap, magnified so many times by it.
const MAGNIFIED: f64 = 1e4;
/// A run that misses its start by this share has left the cycle: far more than errors add up to on a
/// neutral one.
const LEFT: f64 = 1e-3;
/// The steps in which a first return is looked for. Errors outgrow most longer cycles in one lap.
const FIRST_LAP: usize = 2000;
/// The steps for which a run that has returned is watched: thousands of laps.
const MOST_STEPS: usize = 100_000;
/// A return is overdue after so many periods.
const OVERDUE: f64 = 1.5;
/// A state of a flow that hardly swings is measured against this share of its size.
const LEAST_SWING: f64 = 1e-3;

/// Whether the run from `initial` comes back to it within its errors, and later ceases to. The system
/// must have no lags and no forcing.
pub fn leaves_cycle(system: &mut dyn System, initial: &[f64], time: Time) -> bool {
    let (method, error) = match time {
        Time::Continuous => (Method::Auto, TOLERANCE),
        Time::Discrete => (Method::Fixed(Scheme::Map, 1.0), f64::EPSILON),
    };
    let atol = ATOL_SHARE * TOLERANCE * smallest_size(initial);
    let options = SolverOptions { method, rtol: TOLERANCE, atol, ..SolverOptions::default() };
    let mut run = Integrator::new(system, (0.0, f64::INFINITY), initial, &options);
    let size = |x: &f64| match time {
        Time::Continuous => LEAST_SWING * x.abs(),
        Time::Discrete => x.abs(),
    };
    let mut scales: Vec<f64> = initial.iter().map(size).collect();
    let (mut x, mut section) = (initial.to_vec(), Section { through: initial, normal: Vec::new() });
    let (mut period, mut last_return) = (None, 0.0);
    for step in 0..MOST_STEPS {
        let Ok(Some(piece)) = run.step() else { return false };
        piece.at(piece.end, &mut x);
        for (i, scale) in scales.iter_mut().enumerate() {
            *scale = scale.max((x[i] - initial[i]).abs());
        }
        let passage = match time {
            Time::Continuous => section.passage(piece, &mut x),
            Time::Discrete => Some(piece.end),
        };
        let is_within =
            |share: f64| (0..x.len()).all(|i| (x[i] - initial[i]).abs() <= share * scales[i]);
        // A flow that keeps within its least swing is at rest, and its returns are noise.
        let is_at_rest = || {
            matches!(time, Time::Continuous)
                && scales.iter().zip(initial).all(|(s, x)| *s == size(x))
        };
        match (period, passage) {
            (None, Some(_)) if is_at_rest() => return false,
            (None, Some(t)) if is_within(MAGNIFIED * error) => (period, last_return) = (Some(t), t),
            (None, _) if step >= FIRST_LAP => return false,
            (Some(_), Some(t)) if is_within(LEFT) => last_return = t,
            (Some(period), _) if piece.end - last_return > OVERDUE * period => return true,
            _ => {}
        }
    }
    false
}

/// A Poincaré section through the start, normal to the first move.
struct Section<'a> {
    through: &'a [f64],
    normal: Vec<f64>,
}

impl Section<'_> {
    /// When a step passes through it as the first did, with the state then in `x`. That arrives as the
    /// end of the step.
    fn passage(&mut self, piece: Interpolant, x: &mut [f64]) -> Option<f64> {
        if self.normal.iter().all(|&entry| entry == 0.0) {
            self.normal = x.iter().zip(self.through).map(|(x, start)| x - start).collect();
            return None;
        }
        let mut side = |t: f64| {
            piece.at(t, x);
            (0..x.len()).map(|i| self.normal[i] * (x[i] - self.through[i])).sum::<f64>()
        };
        let [from, to] = [piece.start, piece.end].map(|t| (t, side(t)));
        let t = (from.1 < 0.0 && to.1 >= 0.0).then(|| zero(from, to, 0.0, |t| Some(side(t))))??;
        piece.at(t, x);
        Some(t)
    }
}
