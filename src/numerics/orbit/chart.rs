//! The coordinates in which orbits are computed: the logarithm of each population that cannot
//! change sign, which keeps deep troughs accurate, and a scaled copy of every other state.

use crate::numerics::family::Family;

#[derive(Clone, Copy, PartialEq)]
pub enum Axis {
    /// x = sign·e^y.
    Logarithm(f64),
    /// x = scale·y.
    Linear(f64),
}

pub struct Chart<'a> {
    pub family: &'a dyn Family,
    pub axes: Vec<Axis>,
}

/// The rates at one point and their derivatives, laid out as in [`Family`].
pub struct Local {
    pub arguments: Vec<f64>,
    pub rates: Vec<f64>,
    pub jacobian: Vec<f64>,
    states: Vec<f64>,
}

impl Local {
    pub fn new(n: usize, lags: usize) -> Self {
        let arguments = vec![0.0; n * (lags + 1)];
        Local {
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
        match self.axes[i] {
            Axis::Logarithm(sign) => sign * y.exp(),
            Axis::Linear(_) if y.abs() < 1e-14 => 0.0,
            Axis::Linear(scale) => scale * y,
        }
    }

    pub fn states(&self, y: &[f64]) -> Vec<f64> {
        y.iter().enumerate().map(|(i, &y)| self.state(i, y)).collect()
    }

    pub fn coordinate(&self, i: usize, x: f64) -> f64 {
        match self.axes[i] {
            Axis::Logarithm(_) => x.abs().ln(),
            Axis::Linear(scale) => x / scale,
        }
    }

    /// dx/dy at the state `x`.
    pub fn stretch(&self, i: usize, x: f64) -> f64 {
        match self.axes[i] {
            Axis::Logarithm(_) => x,
            Axis::Linear(scale) => scale,
        }
    }

    /// Fills in the rates at `local.arguments`, and if asked the Jacobian.
    pub fn evaluate(&self, local: &mut Local, p: f64, with_jacobian: bool) {
        let n = self.axes.len();
        let Local { arguments, rates, jacobian, states } = local;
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
            if matches!(self.axes[i], Axis::Logarithm(_)) {
                row[i] -= rates[i];
            }
        }
    }

    /// The error allowed in each coordinate of a curve with these swings.
    pub fn tolerances(&self, swings: &[f64], relative: f64) -> Vec<f64> {
        let largest = swings.iter().copied().fold(1e-3, f64::max).min(1.0);
        let size = |(axis, swing): (&Axis, &f64)| match axis {
            Axis::Logarithm(_) => swing.clamp(0.1 * largest, 3.0),
            Axis::Linear(_) => swing.max(0.1 * largest),
        };
        self.axes.iter().zip(swings).map(size).map(|size| relative * size).collect()
    }
}
