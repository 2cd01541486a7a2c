//! A system extended by its linearisation, with each disturbance measured in the unit of its state.

use crate::numerics::integrate::{At, Lag, System};

/// The absolute tolerances suit this share of a state's peak, and of a unit vector.
const RESOLUTION: f64 = 1e-3;

/// The states followed by `count` tangent vectors.
pub struct Tangents<'a> {
    system: &'a mut dyn System,
    n: usize,
    count: usize,
    units: Vec<Option<f64>>,
    sizes: Vec<f64>,
    memory: f64,
    y: Vec<f64>,
    lagged: Vec<f64>,
    jacobian: Vec<f64>,
}

impl<'a> Tangents<'a> {
    /// A unit of `None` is the state's own value. `memory` is the longest lag.
    pub fn new(
        system: &'a mut dyn System,
        count: usize,
        units: Vec<Option<f64>>,
        sizes: Vec<f64>,
        memory: f64,
    ) -> Self {
        let (n, lags) = (sizes.len(), system.lags().len());
        let (y, lagged, jacobian) =
            (vec![0.0; n], vec![0.0; n * lags], vec![0.0; n * n * (lags + 1)]);
        Self { system, n, count, units, sizes, memory, y, lagged, jacobian }
    }

    /// Independent vectors in general position, up to the start.
    pub fn seed(&self, t: f64, out: &mut [f64]) {
        let mut rng = fastrand::Rng::with_seed(11);
        for (k, entry) in out[self.n..].iter_mut().enumerate() {
            // Each vector has about half a wave more over the history than the last, so that there may
            // be more of them than states.
            let wave = if self.memory > 0.0 {
                (3.0 * (k / self.n) as f64 * t / self.memory).cos()
            } else {
                1.0
            };
            *entry = (rng.f64() - 0.5 + if k / self.n == k % self.n { 1.0 } else { 0.0 }) * wave;
        }
    }

    /// Calls `work` with the system and its own part of the arguments.
    fn inner<T>(&mut self, at: At, work: impl FnOnce(&mut dyn System, At, &mut [f64]) -> T) -> T {
        self.y.copy_from_slice(&at.y[..self.n]);
        self.lagged
            .chunks_exact_mut(self.n)
            .zip(at.lagged.chunks_exact(at.y.len()))
            .for_each(|(own, all)| own.copy_from_slice(&all[..self.n]));
        work(self.system, At { y: &self.y, lagged: &self.lagged, ..at }, &mut self.jacobian)
    }

    /// Given the rates of the states in `out`, some of them per capita, adds those of the vectors.
    fn linearised(&mut self, at: At, divided: &[f64], out: &mut [f64]) {
        let n = self.n;
        self.inner(at, |system, at, jacobian| system.jacobian(at, jacobian));
        let (rates, vectors) = out.split_at_mut(n);
        vectors.fill(0.0);
        for (source, block) in std::iter::once(at.y)
            .chain(at.lagged.chunks_exact(at.y.len()))
            .zip(self.jacobian.chunks_exact(n * n))
        {
            for (i, row) in block.chunks_exact(n).enumerate() {
                for (j, entry) in row.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
                    let entry = entry * self.units[j].unwrap_or(source[j])
                        / self.units[i].unwrap_or(at.y[i]);
                    (0..self.count)
                        .for_each(|v| vectors[v * n + i] += entry * source[(v + 1) * n + j]);
                }
            }
        }
        for i in (0..n).filter(|&i| self.units[i].is_none()) {
            let growth = if divided.get(i).is_some_and(|&d| d != 0.0) {
                rates[i]
            } else {
                rates[i] / at.y[i]
            };
            (0..self.count).for_each(|v| vectors[v * n + i] -= growth * at.y[(v + 1) * n + i]);
        }
    }
}

impl System for Tangents<'_> {
    fn rates(&mut self, at: At, out: &mut [f64]) {
        self.inner(at, |system, at, _| system.rates(at, &mut out[..at.y.len()]));
        self.linearised(at, &[], out);
    }

    fn advance(&mut self, at: At, h: f64, out: &mut [f64]) {
        let (n, own) = (self.n, At { y: &at.y[..self.n], ..at });
        let (next, vectors) = out.split_at_mut(n);
        self.system.advance(own, h, next);
        if !self.system.deep_jacobian(own, &self.units, &mut self.jacobian) {
            self.system.jacobian(own, &mut self.jacobian);
            for (k, entry) in self.jacobian.iter_mut().enumerate() {
                let (i, j) = (k / n, k % n);
                *entry =
                    *entry * self.units[j].unwrap_or(at.y[j]) / self.units[i].unwrap_or(next[i]);
            }
        }
        for (image, vector) in vectors.chunks_exact_mut(n).zip(at.y[n..].chunks_exact(n)) {
            for (entry, row) in image.iter_mut().zip(self.jacobian.chunks_exact(n)) {
                *entry = row.iter().zip(vector).map(|(a, b)| a * b).sum();
            }
        }
    }

    fn is_exact(&mut self, state: usize, y: f64) -> bool {
        state >= self.n || self.system.is_exact(state, y)
    }

    fn size(&self, state: usize) -> f64 {
        RESOLUTION * self.sizes.get(state).unwrap_or(&1.0)
    }

    fn is_factor(&self, state: usize) -> bool {
        state < self.n && self.system.is_factor(state)
    }

    fn rates_per_capita(&mut self, at: At, divided: &[f64], out: &mut [f64]) {
        let n = self.n;
        self.inner(at, |system, at, _| system.rates_per_capita(at, &divided[..n], &mut out[..n]));
        self.linearised(at, divided, out);
    }

    fn lags(&self) -> Vec<Lag> {
        self.system.lags()
    }

    fn history(&mut self, t: f64, out: &mut [f64]) {
        self.system.history(t, &mut out[..self.n]);
        self.seed(t, out);
    }

    fn history_jumps(&self) -> Vec<f64> {
        self.system.history_jumps()
    }

    fn switch_count(&self) -> usize {
        self.system.switch_count()
    }

    fn switches(&mut self, at: At, out: &mut [f64]) {
        self.inner(at, |system, at, _| system.switches(at, out));
    }

    fn longest_step(&mut self, at: At, h: f64) -> f64 {
        self.inner(at, |system, at, _| system.longest_step(at, h))
    }
}
