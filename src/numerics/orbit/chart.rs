//! The coordinates in which orbits are computed: the logarithm of each population that cannot
//! change sign, which keeps deep troughs accurate, and a scaled copy of every other state.
//!
//! With x = x(y) and s = dx/dy, the rates are g = f/s. Their Jacobian is ∂gᵢ/∂yⱼ = (sⱼ/sᵢ)·∂fᵢ/∂xⱼ, less
//! gᵢ on the diagonal for a logarithm. A periodic change of coordinates changes no multiplier.

use super::collocation::Orbit;
use super::curve::Piecewise;
use crate::numerics::family::{ParametricFamily, linearise};

/// The rates see no population below e to this power, where their products would underflow.
pub const DEEPEST: f64 = -600.0;
/// A trough below this share of the peak is better held as a logarithm.
const DEEP: f64 = 0.05;
/// A state that relaxes this many times in a period is far beyond what any mesh resolves.
const STIFF: f64 = 1e6;
/// A scaled state below this is what rounding in the solves leaves of an absent one.
const ZERO: f64 = 1e-14;
/// A second depth, at which a population is as negligible but its ratio to another is not the same.
const ABOVE_FLOOR: f64 = DEEPEST + 10.0;
/// Rates that differ by this share of the largest differ by rounding.
const UNCHANGED: f64 = 1e-12;
/// Smaller cycles, as next to a Hopf point, are resolved as if of this size, lest the mesh chase
/// rounding.
const SMALLEST_SWING: f64 = 1e-3;
/// A coordinate that hardly moves is held to the tolerance of this share of the largest swing.
const QUIET_SHARE: f64 = 0.1;
/// An error in a logarithm is a relative error of the state, so a deep trough must not loosen it
/// further.
const LARGEST_LOG_SWING: f64 = 3.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Scaling {
    /// x = sign·e^y.
    Logarithm(f64),
    /// x = scale·y.
    Linear(f64),
}

impl Scaling {
    fn stretch(self, x: f64) -> f64 {
        match self {
            Scaling::Logarithm(_) => x,
            Scaling::Linear(scale) => scale,
        }
    }
}

#[derive(Clone)]
pub struct Chart<'a> {
    pub family: &'a dyn ParametricFamily,
    pub scalings: Vec<Scaling>,
    pub is_stiff: bool,
}

pub fn is_stiff(family: &dyn ParametricFamily, x: &[f64], p: f64, period: f64) -> bool {
    linearise(family, x, p).present.diagonal().amax() * period > STIFF
}

/// Whether state `i` is positive along `path` and has an inflow that keeps it so, as the infected
/// have: its rate would nowhere be negative if it were zero.
fn is_replenished(family: &dyn ParametricFamily, p: f64, path: &Piecewise, i: usize) -> bool {
    let (blocks, mut rates) = (family.lags(p).len() + 1, vec![0.0; path.n]);
    let inflow = |(_, x): (f64, &[f64])| {
        let mut at = x.repeat(blocks);
        at[i] = 0.0;
        family.rates(&at, p, &mut rates);
        rates[i]
    };
    let inflows: Vec<f64> = path.nodes().step_by(3).map(inflow).collect();
    path.bounds(i).0 > 0.0
        && inflows.iter().all(|&rate| rate >= 0.0)
        && inflows.iter().any(|&rate| rate > 0.0)
}

/// Whether a state that is no factor of its rate should be held as a logarithm along `path`.
pub fn has_deep_trough(family: &dyn ParametricFamily, p: f64, path: &Piecewise, i: usize) -> bool {
    let (low, high) = path.bounds(i);
    low > 0.0 && low < DEEP * high && is_replenished(family, p, path, i)
}

/// The rates at one point and their derivatives, laid out as in [`ParametricFamily`].
pub struct LocalRates {
    pub arguments: Vec<f64>,
    pub rates: Vec<f64>,
    pub jacobian: Vec<f64>,
    states: Vec<f64>,
}

impl LocalRates {
    pub fn new(n: usize, lags: usize) -> Self {
        let arguments = vec![0.0; n * (lags + 1)];
        LocalRates {
            rates: vec![0.0; n],
            jacobian: vec![0.0; n * (arguments.len() + 1)],
            states: arguments.clone(),
            arguments,
        }
    }

    pub fn row(&self, i: usize) -> &[f64] {
        &self.jacobian[i * (self.arguments.len() + 1)..][..=self.arguments.len()]
    }
}

impl Chart<'_> {
    pub fn state(&self, i: usize, y: f64) -> f64 {
        match self.scalings[i] {
            Scaling::Logarithm(sign) => sign * y.max(DEEPEST).exp(),
            Scaling::Linear(_) if y.abs() < ZERO => 0.0,
            Scaling::Linear(scale) => scale * y,
        }
    }

    pub fn states(&self, y: &[f64]) -> Vec<f64> {
        y.iter().enumerate().map(|(i, &y)| self.state(i, y)).collect()
    }

    /// The curve in the model's own coordinates.
    pub fn path(&self, curve: &Piecewise) -> Piecewise {
        Piecewise {
            values: curve.nodes().flat_map(|(_, y)| self.states(y)).collect(),
            ..curve.clone()
        }
    }

    /// Changes to logarithms for the states whose troughs have grown deep, and back for those that
    /// may now change sign, taking an orbit and a direction along.
    pub fn adapt(&mut self, orbit: &mut Orbit, tangent: &mut Orbit) {
        let (family, path) = (self.family, self.path(&orbit.curve));
        for i in (0..path.n).filter(|&i| !family.is_factor(i)) {
            let before = self.scalings[i];
            self.scalings[i] = match before {
                Scaling::Linear(_) if has_deep_trough(family, orbit.p, &path, i) => {
                    Scaling::Logarithm(1.0)
                }
                Scaling::Logarithm(_) if !is_replenished(family, orbit.p, &path, i) => {
                    Scaling::Linear(path.bounds(i).1)
                }
                _ => continue,
            };
            for k in (i..path.values.len()).step_by(path.n) {
                let x = path.values[k];
                orbit.curve.values[k] = self.coordinate(i, x);
                tangent.curve.values[k] *= before.stretch(x) / self.stretch(i, x);
            }
        }
    }

    /// Whether the rates at `y` are changed by holding a population at [`DEEPEST`], as a ratio of
    /// two such populations would be.
    pub fn feels_floor(&self, y: &[f64], p: f64, i: usize) -> bool {
        let mut local = LocalRates::new(y.len(), self.family.lags(p).len());
        let mut rates = |depth: f64| {
            let arguments = local.arguments.iter_mut().enumerate();
            arguments
                .for_each(|(k, out)| *out = if k % y.len() == i { depth } else { y[k % y.len()] });
            self.evaluate(&mut local, p, false);
            local.rates.clone()
        };
        let (at_floor, above) = (rates(DEEPEST), rates(ABOVE_FLOOR));
        let size = at_floor.iter().map(|rate| rate.abs()).fold(0.0, f64::max);
        !at_floor.iter().zip(above).all(|(a, b)| (a - b).abs() <= UNCHANGED * size)
    }

    pub fn coordinate(&self, i: usize, x: f64) -> f64 {
        match self.scalings[i] {
            Scaling::Logarithm(_) => x.abs().ln(),
            Scaling::Linear(scale) => x / scale,
        }
    }

    /// dx/dy at the state `x`.
    pub fn stretch(&self, i: usize, x: f64) -> f64 {
        self.scalings[i].stretch(x)
    }

    /// Fills in the rates at `local.arguments`, and if asked the Jacobian.
    pub fn evaluate(&self, local: &mut LocalRates, p: f64, with_jacobian: bool) {
        let n = self.scalings.len();
        let LocalRates { arguments, rates, jacobian, states } = local;
        states
            .iter_mut()
            .zip(arguments.iter())
            .enumerate()
            .for_each(|(k, (x, &y))| *x = self.state(k % n, y));
        self.family.rates(states, p, rates);
        rates.iter_mut().enumerate().for_each(|(i, rate)| *rate /= self.stretch(i, states[i]));
        if !with_jacobian {
            return;
        }
        self.family.jacobian(states, p, jacobian);
        for (i, row) in jacobian.chunks_exact_mut(states.len() + 1).enumerate() {
            row.iter_mut()
                .zip(states.iter())
                .enumerate()
                .for_each(|(k, (entry, &x))| *entry *= self.stretch(k % n, x));
            row.iter_mut().for_each(|entry| *entry /= self.stretch(i, states[i]));
            if matches!(self.scalings[i], Scaling::Logarithm(_)) {
                row[i] -= rates[i];
            }
        }
    }

    /// The error allowed in each coordinate of a curve with these swings.
    pub fn tolerances(&self, swings: &[f64], relative: f64) -> Vec<f64> {
        let largest = swings.iter().copied().fold(SMALLEST_SWING, f64::max).min(1.0);
        let size = |(scaling, swing): (&Scaling, &f64)| match scaling {
            Scaling::Logarithm(_) => swing.clamp(QUIET_SHARE * largest, LARGEST_LOG_SWING),
            Scaling::Linear(_) => swing.max(QUIET_SHARE * largest),
        };
        self.scalings.iter().zip(swings).map(size).map(|size| relative * size).collect()
    }
}
