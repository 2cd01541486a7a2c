//! Periodic orbits of flows and of equations with constant lags.

mod chart;
mod collocation;
mod continuation;
mod curve;
mod discrete;
mod elimination;
mod floquet;
mod settle;
#[cfg(test)]
mod tests;

pub use continuation::{Change, CycleFamily, FamilyEnd, Transition, families};
pub use settle::{Fate, settle};

use chart::Chart;
use collocation::Orbit;
use num_complex::Complex64;

/// A periodic orbit in the model's own coordinates.
#[derive(Clone, Debug)]
pub struct Cycle {
    /// The value of the parameter.
    pub value: f64,
    pub period: f64,
    /// An estimate of the relative error of the period.
    pub accuracy: f64,
    /// By falling modulus, without the multiplier 1 that every cycle of a flow has.
    pub multipliers: Vec<Complex64>,
    pub min: Vec<f64>,
    pub max: Vec<f64>,
    /// Times and states over one period.
    pub path: Vec<(f64, Vec<f64>)>,
}

/// A multiplier this near the unit circle may be on either side of it.
const MARGIN: f64 = 1e-6;

impl Cycle {
    fn new(chart: &Chart, orbit: &Orbit, multipliers: Vec<Complex64>) -> Self {
        let (period, curve) = (orbit.log_period.exp(), &orbit.curve);
        let ends = |i: usize| [-1.0, 1.0].map(|sign| chart.state(i, curve.extreme(i, sign)));
        let (min, max) = (0..curve.n).map(ends).map(|[a, b]| (a.min(b), a.max(b))).unzip();
        let path = curve.nodes().map(|(s, y)| (s * period, chart.states(y))).collect();
        Cycle { value: orbit.p, period, accuracy: 2e-8, multipliers, min, max, path }
    }

    pub fn largest_multiplier(&self) -> f64 {
        self.multipliers.first().map_or(0.0, |multiplier| multiplier.norm())
    }

    /// `None` if the largest multiplier is too near the unit circle to tell.
    pub fn stable(&self) -> Option<bool> {
        let largest = self.largest_multiplier();
        ((largest - 1.0).abs() > MARGIN).then_some(largest < 1.0)
    }
}
