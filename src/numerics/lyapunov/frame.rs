//! Keeping the tangent vectors orthonormal.

use nalgebra::DMatrix;
use std::collections::VecDeque;

/// What Gram–Schmidt leaves of a vector that depends on the earlier ones.
const FLATTENED: f64 = 1e-15;

/// How many times in the longest lag measure `count` vectors. Each further one has more waves.
fn past_samples(count: usize) -> usize {
    16 + 4 * count
}

/// Measures tangent vectors by their values now and at even times over the longest lag.
pub struct TangentFrame {
    n: usize,
    count: usize,
    spacing: f64,
    past: VecDeque<Vec<f64>>,
    next: f64,
}

impl TangentFrame {
    pub fn new(n: usize, count: usize, memory: f64) -> Self {
        Self {
            n,
            count,
            spacing: memory / past_samples(count) as f64,
            past: VecDeque::new(),
            next: 0.0,
        }
    }

    pub fn record(&mut self, until: f64, read: impl Fn(f64, &mut [f64])) {
        let kept = past_samples(self.count);
        self.next = self.next.max(until - self.spacing * kept as f64);
        while self.spacing > 0.0 && self.next <= until {
            let mut sample = if self.past.len() == kept {
                self.past.pop_front().unwrap_or_default()
            } else {
                Vec::new()
            };
            sample.resize(self.n * (self.count + 1), 0.0);
            read(self.next, &mut sample);
            self.past.push_back(sample);
            self.next += self.spacing;
        }
    }

    /// Gram–Schmidt: the logarithm of each vector's new length, and the change of basis.
    pub fn orthonormalise(&mut self, now: &[f64]) -> (Vec<f64>, DMatrix<f64>) {
        let n = self.n;
        let entry = |k: usize, v: usize| {
            self.past.get(k / n).map_or(now, Vec::as_slice)[(v + 1) * n + k % n]
        };
        let mut vectors = DMatrix::from_fn(n * (self.past.len() + 1), self.count, entry);
        let mut change = DMatrix::identity(self.count, self.count);
        let mut factors = Vec::with_capacity(self.count);
        for v in 0..self.count {
            let before = vectors.column(v).norm();
            for earlier in 0..v {
                let share = vectors.column(earlier).dot(&vectors.column(v));
                for matrix in [&mut vectors, &mut change] {
                    let (from, mut to) = matrix.columns_range_pair_mut(earlier, v);
                    to.axpy(-share, &from, 1.0);
                }
            }
            // A map can flatten a direction altogether, and its exponent is then −∞.
            let length = Some(vectors.column(v).norm())
                .filter(|&length| length > FLATTENED * before)
                .unwrap_or(0.0);
            factors.push(length.ln());
            let scale = if length > 0.0 { 1.0 / length } else { 0.0 };
            vectors.column_mut(v).scale_mut(scale);
            change.column_mut(v).scale_mut(scale);
        }
        let mut past = std::mem::take(&mut self.past);
        past.iter_mut().for_each(|sample| self.apply(&change, sample));
        self.past = past;
        (factors, change)
    }

    pub fn apply(&self, change: &DMatrix<f64>, y: &mut [f64]) {
        let (n, vectors) = (self.n, &mut y[self.n..]);
        for (v, i) in (0..self.count).rev().flat_map(|v| (0..n).map(move |i| (v, i))) {
            vectors[v * n + i] =
                (0..=v).map(|from| change[(from, v)] * vectors[from * n + i]).sum();
        }
    }
}
