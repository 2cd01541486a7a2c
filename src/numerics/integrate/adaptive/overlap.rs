//! Steps longer than a lag, which read their own dense output and are iterated to agreement.

use super::super::Lag;
use super::super::integrator::RunState;
use super::super::stepper::{Stepper, TrialStep, norm};

/// Each costs a whole step, so beyond these a shorter step is cheaper.
const MAX_ITERATIONS: usize = 10;
/// A step that reads itself is taken twice at least, so it must be this many lags long to pay.
const WORTHWHILE: f64 = 2.5;
/// A step that differs from its guess by this share of the tolerance has converged.
const AGREED: f64 = 0.1;
/// The shares of the step at which the two are compared: lags read its inside as well as its end.
const PROBES: [f64; 3] = [0.3, 0.7, 1.0];
/// A lag below this share of the step reads nearly the present state, and is shifted.
const SHORT_LAG: f64 = 0.05;

pub(super) struct Overlap {
    /// The shortest positive constant lag.
    shortest: f64,
    before: Vec<f64>,
    after: Vec<f64>,
    weights: Vec<f64>,
}

impl Overlap {
    pub fn new(run: &RunState) -> Overlap {
        let lags = run.rhs.past.readers.iter().map(|reader| match reader.lag {
            Lag::Constant(lag) if lag > 0.0 => lag,
            _ => f64::INFINITY,
        });
        let (before, after, weights) = (run.y.clone(), run.y.clone(), run.y.clone());
        Overlap { shortest: lags.fold(f64::INFINITY, f64::min), before, after, weights }
    }

    /// A step only a little longer than the lag costs more than it gains.
    pub fn worthwhile(&self, h: f64) -> f64 {
        if h < WORTHWHILE * self.shortest { h.min(self.shortest) } else { h }
    }

    /// As [`Stepper::attempt`], into `run.step`.
    pub fn attempt(
        &mut self,
        stepper: &mut Stepper,
        run: &mut RunState,
        trial: TrialStep,
        dense: bool,
    ) -> f64 {
        if trial.h <= self.shortest && !run.rhs.past.varying {
            if trial.h > 0.5 * self.shortest {
                // The last stage may read the very start of the step.
                run.rhs.past.ahead.hold(trial.t, &run.y);
            }
            let error = stepper.attempt(&mut run.rhs, trial, dense, &mut run.step);
            run.rhs.past.overlapped = false;
            return error;
        }
        predict(run, trial);
        let error = self.iterate(stepper, run, trial);
        run.rhs.past.overlapped = false;
        run.rhs.past.readers.iter_mut().for_each(|reader| reader.shifted = false);
        error
    }

    fn iterate(&mut self, stepper: &mut Stepper, run: &mut RunState, trial: TrialStep) -> f64 {
        let mut previous = f64::INFINITY;
        for iteration in 0..MAX_ITERATIONS {
            run.rhs.past.overlapped = false;
            let error = stepper.attempt(&mut run.rhs, trial, true, &mut run.step);
            if !run.rhs.past.overlapped || !error.is_finite() {
                return error;
            }
            if iteration > 0 {
                let change = self.change(run, trial);
                if change < AGREED || error > 1.0 && error > change {
                    return error;
                }
                if change >= previous {
                    break;
                }
                previous = change;
            }
            run.rhs.past.ahead.set(run.step.piece());
        }
        f64::INFINITY
    }

    /// How far the step is from the guess that it read.
    fn change(&mut self, run: &RunState, trial: TrialStep) -> f64 {
        trial.tolerance.weights(trial.u, run.step.row(1), &mut self.weights);
        let distances = PROBES.map(|theta| {
            run.rhs.past.ahead.piece().coordinates(theta, &mut self.before);
            run.step.piece().coordinates(theta, &mut self.after);
            norm(self.before.iter().zip(&self.after).map(|(a, b)| a - b), &self.weights)
        });
        distances.into_iter().fold(0.0, f64::max)
    }
}

/// Guesses the step by its tangent, and shifts the lags that are short beside it.
fn predict(run: &mut RunState, TrialStep { t, h, u, f, .. }: TrialStep) {
    let rhs = &mut run.rhs;
    rhs.past.ahead.begin(t, h, 2, u, &rhs.signs);
    for (i, end) in rhs.past.ahead.row_mut(1).iter_mut().enumerate() {
        *end = u[i] + h * f[i];
    }
    rhs.past.fill(rhs.system, t, &run.y, &mut rhs.lagged);
    for reader in &mut rhs.past.readers {
        reader.shifted = t - reader.time < SHORT_LAG * h && reader.window.1 == f64::INFINITY;
    }
}
