//! Periodic orbits of flows, of equations with constant lags, and of maps.
//!
//! An orbit of a flow is the solution of a periodic boundary value problem, so an unstable one is found
//! as easily as a stable one. It is reached in one of two ways: from the end of a run (`settle`,
//! `repeat`), or by continuation from a Hopf point (`birth`, `family`, `continuation`, `ending`,
//! `windows`, `transitions`). Both rest on the same parts:
//!
//! | module | job |
//! | --- | --- |
//! | `chart` | the coordinates: logarithms of populations, scaled copies of other states |
//! | `curve`, `mesh` | piecewise polynomials, and where to put their joints |
//! | `collocation` | the equations, their Jacobian and the layout of the unknowns |
//! | `corrector`, `elimination` | Newton's method and its linear algebra |
//! | `floquet` | the multipliers |
//!
//! The errors of a [`Cycle`] come from computing it on two meshes. The cycles of maps need none of
//! this, and are in `discrete`.

mod birth;
mod chart;
mod collocation;
mod continuation;
mod corrector;
mod curve;
mod departure;
mod discrete;
mod elimination;
mod ending;
mod family;
mod floquet;
mod mesh;
mod repeat;
mod settle;
#[cfg(test)]
mod tests;
mod transitions;
mod windows;

pub use departure::leaves_cycle;
pub use discrete::exact_fate;
pub use family::{CycleFamily, FamilyDoubt, FamilyEnd, families};
pub use settle::{Fate, Settled, is_robust, settle};
pub use transitions::{CycleBifurcation, Transition};

use chart::{Chart, Scaling};
use collocation::Orbit;
use num_complex::Complex64;

/// A periodic orbit in the model's own coordinates.
#[derive(Clone, Debug)]
pub struct Cycle {
    /// The value of the parameter.
    pub value: f64,
    pub period: f64,
    /// By falling modulus, without the multiplier 1 that every cycle of a flow has.
    pub multipliers: Vec<Complex64>,
    pub min: Vec<f64>,
    pub max: Vec<f64>,
    /// Times and states over one period.
    pub path: Vec<(f64, Vec<f64>)>,
    pub error: CycleErrors,
    /// False for a neutral orbit that closes as far as the run shows, but might be a slow spiral.
    pub is_closed: bool,
}

/// The absolute errors of the numbers of a [`Cycle`].
#[derive(Clone, Debug)]
pub struct CycleErrors {
    pub value: f64,
    pub period: f64,
    pub multipliers: Vec<f64>,
    pub min: Vec<f64>,
    pub max: Vec<f64>,
    /// Of the first point of the path.
    pub point: Vec<f64>,
}

/// A multiplier this near the unit circle may be on either side of it.
const MARGIN: f64 = 1e-6;
/// What is lost of a multiplier in the product of the transition matrices.
const LEAST_MULTIPLIER: f64 = 1e-9;
/// The relative error of a period that Newton's method leaves.
const PERIOD_ERROR: f64 = 1e-11;
/// On the difference between the results on two meshes.
const SAFETY: f64 = 3.0;

/// The order of [`Cycle::multipliers`]: by falling modulus, the upper one of a pair first.
fn sort_multipliers(multipliers: &mut [Complex64]) {
    multipliers.sort_by(|a, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
}

impl Cycle {
    /// With only the errors of a mesh that meets the relative `tolerance`.
    fn new(chart: &Chart, orbit: &Orbit, multipliers: Vec<Complex64>, tolerance: f64) -> Self {
        let (period, curve) = (orbit.log_period.exp(), &orbit.curve);
        let extreme = |i: usize, sign: f64| match chart.scalings[i] {
            Scaling::Logarithm(own) => own * curve.extreme(i, own * sign).exp(),
            Scaling::Linear(_) => chart.state(i, curve.extreme(i, sign)),
        };
        let (min, max): (Vec<f64>, Vec<f64>) =
            (0..curve.n).map(|i| (extreme(i, -1.0), extreme(i, 1.0))).unzip();
        let path: Vec<_> = curve.nodes().map(|(s, y)| (s * period, chart.states(y))).collect();
        let tolerances = chart.tolerances(&curve.swings(), tolerance);
        let errors = |x: &[f64]| {
            let error = |i: usize| {
                if min[i] == 0.0 && max[i] == 0.0 {
                    0.0
                } else {
                    tolerances[i] * chart.stretch(i, x[i]).abs() + f64::MIN_POSITIVE
                }
            };
            (0..curve.n).map(error).collect()
        };
        let error = CycleErrors {
            value: 0.0,
            period: PERIOD_ERROR * period,
            multipliers: multipliers.iter().map(|z| LEAST_MULTIPLIER * (1.0 + z.norm())).collect(),
            min: errors(&min),
            max: errors(&max),
            point: errors(&path[0].1),
        };
        Cycle { value: orbit.p, period, multipliers, min, max, path, error, is_closed: true }
    }

    /// With the errors that a second computation on another mesh reveals.
    fn compared_with(mut self, other: &Cycle) -> Self {
        let apart = |a: f64, b: f64| SAFETY * (a - b).abs();
        let error = &mut self.error;
        error.value += apart(self.value, other.value);
        error.period += apart(self.period, other.period);
        for i in 0..self.min.len() {
            let (low, high) = (apart(self.min[i], other.min[i]), apart(self.max[i], other.max[i]));
            error.min[i] += low;
            error.max[i] += high;
            let share = (self.path[0].1[i] - self.min[i]) / (self.max[i] - self.min[i]);
            error.point[i] += low + (high * share).max(0.0).min(high);
        }
        for (z, error) in self.multipliers.iter().zip(&mut error.multipliers) {
            *error +=
                SAFETY * other.multipliers.iter().map(|w| (z - w).norm()).fold(z.norm(), f64::min);
        }
        self
    }

    pub fn largest_multiplier(&self) -> f64 {
        self.multipliers.first().map_or(0.0, |multiplier| multiplier.norm())
    }

    /// For each multiplier, whether it is inside the unit circle; `None` if too near it to tell.
    fn sides(&self) -> impl Iterator<Item = Option<bool>> {
        let side = |(z, error): (&Complex64, &f64)| {
            ((z.norm() - 1.0).abs() > error.max(MARGIN)).then_some(z.norm() < 1.0)
        };
        self.multipliers.iter().zip(&self.error.multipliers).map(side)
    }

    /// `None` if that turns on a multiplier too near the unit circle to tell.
    pub fn stable(&self) -> Option<bool> {
        if self.sides().any(|side| side == Some(false)) {
            Some(false)
        } else {
            self.is_hyperbolic().then_some(true)
        }
    }

    fn is_hyperbolic(&self) -> bool {
        self.sides().all(|side| side.is_some())
    }
}
