//! The characteristic function f(λ) = det Δ(λ), Δ = λI − A₀ − Σ Aₖ e^(−λτₖ), and bounds on its roots.
//!
//! f overflows easily, so only log f is formed. One inversion of Δ gives all the rest by Jacobi's
//! formula, δf/f = tr(Δ⁻¹δΔ): the slope f′/f, and the change in f that rounding each term of Δ can make.

use super::Linear;
use nalgebra::DMatrix;
use num_complex::Complex64;
use std::f64::consts::PI;

/// The sizes of λ, beside the largest entry, at which a term is tried: a slow loop shows only at a
/// small one.
const TRIAL_SIZES: [f64; 3] = [1.0, 1e-4, 1e-9];
/// The sizes given to the term itself. Far to the left its exponential is huge, and makes up for
/// any weak link.
const TRIAL_GAINS: [f64; 5] = [1.0, 1e-5, 1e5, 1e20, 1e80];
/// Values with more relative error than this show nothing: the estimate of it is only of first
/// order.
const TOO_NOISY: f64 = 1e-3;
/// A term matters if it changes f by this many times its estimated rounding error.
const SAFETY: f64 = 30.0;

#[derive(Clone, Copy)]
pub struct LogSample {
    pub at: Complex64,
    /// log f, on any branch.
    pub log: Complex64,
    /// f′/f.
    pub slope: Complex64,
    /// The relative change in f that rounding can make.
    pub noise: f64,
}

pub struct Characteristic<'a> {
    system: &'a Linear,
    /// What stands for each e^(−λτₖ).
    factors: Vec<Complex64>,
    /// Δ⁻¹ at the last sample, by columns.
    inverse: Vec<Complex64>,
    pivots: Vec<usize>,
    pub evaluations: usize,
}

impl<'a> Characteristic<'a> {
    pub fn new(system: &'a Linear) -> Self {
        let n = system.present.nrows();
        let factors = vec![Complex64::ZERO; system.delayed.len()];
        Self {
            system,
            factors,
            inverse: vec![Complex64::ZERO; n * n],
            pivots: vec![0; n],
            evaluations: 0,
        }
    }

    /// `None` exactly on a root, and on overflow.
    pub fn at(&mut self, lambda: Complex64) -> Option<LogSample> {
        self.with_factors(lambda, |_, lag| (-lambda * lag).exp())
    }

    /// The same with `factor(k, τₖ)` in place of each exponential.
    pub fn with_factors(
        &mut self,
        lambda: Complex64,
        factor: impl Fn(usize, f64) -> Complex64,
    ) -> Option<LogSample> {
        self.evaluations += 1;
        let Linear { present, delayed } = self.system;
        let n = present.nrows();
        self.inverse.iter_mut().zip(present.as_slice()).for_each(|(entry, a)| *entry = (-a).into());
        (0..n).for_each(|i| self.inverse[i * n + i] += lambda);
        for (k, (lag, matrix)) in delayed.iter().enumerate() {
            let z = factor(k, *lag);
            self.factors[k] = z;
            self.inverse.iter_mut().zip(matrix.as_slice()).for_each(|(entry, a)| *entry -= z * a);
        }
        let log = self.invert()?;
        let mut slope: Complex64 = (0..n).map(|i| self.inverse[i * n + i]).sum();
        let diagonal: f64 = (0..n).map(|i| self.inverse[i * n + i].l1_norm()).sum();
        let mut noise = diagonal * lambda.l1_norm() + self.trace_with(present).1;
        for ((lag, matrix), z) in delayed.iter().zip(&self.factors) {
            let (trace, size) = self.trace_with(matrix);
            slope += trace * z * lag;
            noise += z.l1_norm() * (size + trace.l1_norm() * lambda.l1_norm() * lag);
        }
        let sample = LogSample { at: lambda, log, slope, noise: 2.0 * f64::EPSILON * noise };
        (log.is_finite() && slope.is_finite() && noise.is_finite()).then_some(sample)
    }

    /// tr(Δ⁻¹Aₖ)·e^(−λτₖ) at the last sample.
    pub fn share(&self, k: usize) -> Complex64 {
        self.trace_with(&self.system.delayed[k].1).0 * self.factors[k]
    }

    /// The relative change in f at the last sample, `lambda`, if entries and lags are off by `radii`.
    pub fn change(&self, lambda: Complex64, radii: &Linear) -> f64 {
        let delayed = radii.delayed.iter().enumerate().map(|(k, (lag, matrix))| {
            self.factors[k].norm() * self.trace_with(matrix).1
                + (self.share(k) * lambda).norm() * lag
        });
        self.trace_with(&radii.present).1 + delayed.sum::<f64>()
    }

    /// tr(Δ⁻¹A), and the sum of the sizes of its terms.
    fn trace_with(&self, matrix: &DMatrix<f64>) -> (Complex64, f64) {
        let n = matrix.nrows();
        let (mut trace, mut size) = (Complex64::ZERO, 0.0);
        for (j, column) in matrix.as_slice().chunks_exact(n).enumerate() {
            for (i, a) in column.iter().enumerate() {
                let term = self.inverse[i * n + j] * a;
                trace += term;
                size += term.l1_norm();
            }
        }
        (trace, size)
    }

    /// Gauss–Jordan in place; returns log det. This is the inner loop of every search, and needs the
    /// whole inverse, which n solves with LU factors would take a third more operations to give.
    fn invert(&mut self) -> Option<Complex64> {
        let (n, a) = (self.pivots.len(), &mut self.inverse);
        let (mut phase, mut log_size) = (Complex64::ONE, 0.0);
        for k in 0..n {
            let best = (k..n)
                .max_by(|&i, &j| a[i * n + k].l1_norm().total_cmp(&a[j * n + k].l1_norm()))?;
            self.pivots[k] = best;
            if best != k {
                (0..n).for_each(|j| a.swap(k * n + j, best * n + j));
                phase = -phase;
            }
            let size = a[k * n + k].l1_norm();
            if !size.is_normal() {
                return None;
            }
            let unit = a[k * n + k] / size;
            phase *= unit;
            log_size += size.ln();
            let reciprocal = unit.inv() / size;
            a[k * n + k] = Complex64::ONE;
            a[k * n..][..n].iter_mut().for_each(|entry| *entry *= reciprocal);
            for i in (0..n).filter(|&i| i != k) {
                let multiple = std::mem::take(&mut a[i * n + k]);
                if multiple != Complex64::ZERO {
                    for j in 0..n {
                        let change = multiple * a[k * n + j];
                        a[i * n + j] -= change;
                    }
                }
            }
        }
        for k in (0..n).rev() {
            (0..n).for_each(|i| a.swap(i * n + k, i * n + self.pivots[k]));
        }
        Some(phase.ln() + log_size)
    }

    /// Whether term `k` survives in the determinant, tried with its exponential as a free variable
    /// over many orders of magnitude.
    pub fn depends_on(&mut self, k: usize) -> bool {
        let own = self.system.delayed[k].1.amax();
        let size = self.system.largest_entry();
        let mut matters = |radius: f64, gain: f64| {
            // The angles are arbitrary, so that no terms cancel by symmetry.
            let lambda = Complex64::from_polar(radius * size, 0.9);
            let mut with = |z: Complex64| {
                self.with_factors(lambda, |j, _| {
                    if j == k { z } else { Complex64::cis(1.7 * j as f64 + 0.4) }
                })
            };
            match (with(Complex64::ZERO), with(Complex64::from_polar(gain * size / own, 2.3))) {
                (Some(a), Some(b)) if a.noise + b.noise < TOO_NOISY => {
                    let rounding = a.noise + b.noise + f64::EPSILON * a.log.l1_norm();
                    ((b.log - a.log).exp() - 1.0).norm() > SAFETY * rounding
                }
                _ => false,
            }
        };
        own > 0.0 && TRIAL_SIZES.iter().any(|&r| TRIAL_GAINS.iter().any(|&gain| matters(r, gain)))
    }
}

/// Whether no root has Re λ ≥ `left` and |Im λ| ≥ `height`: there Δ is diagonally dominant after
/// some scaling, which holds when elimination on its comparison matrix meets only positive pivots.
fn root_free(system: &Linear, left: f64, height: f64) -> bool {
    let n = system.present.nrows();
    let mut m = system.present.map_with_location(|i, j, a| {
        if i == j { (left - a).max(0.0).hypot(height) } else { -a.abs() }
    });
    for (lag, matrix) in &system.delayed {
        let gain = (-left * lag).exp();
        m.zip_apply(matrix, |entry, a| *entry -= gain * a.abs());
    }
    (0..n).all(|k| {
        for i in k + 1..n {
            let multiple = m[(i, k)] / m[(k, k)];
            (k + 1..n).for_each(|j| m[(i, j)] -= multiple * m[(k, j)]);
        }
        m[(k, k)] > 0.0
    })
}

/// A little more than the least x ≥ `floor` at which a monotone test holds; infinite if none.
fn threshold(floor: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let mut x = floor;
    while x.is_finite() && !holds(x) {
        x *= 4.0;
    }
    if x > floor && holds(x / 2.0) {
        x /= 2.0;
    }
    // A factor of 1.047, and irrational, so that no edge runs through a root at a round number.
    x * PI / 3.0
}

/// A bound of at least `floor` on |Im λ| over the roots with Re λ ≥ `left`.
pub fn height(system: &Linear, left: f64, floor: f64) -> f64 {
    threshold(floor, |height| root_free(system, left, height))
}

/// A bound of at least `floor` on Re λ over all roots.
pub fn right_edge(system: &Linear, floor: f64) -> f64 {
    threshold(floor, |left| root_free(system, left, 0.0))
}
