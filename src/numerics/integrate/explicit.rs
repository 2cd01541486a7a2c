//! One step of an explicit Runge-Kutta pair.

use super::field::{Field, finite};
use super::piece::{Step, in_blocks};
use super::stepper::{Trial, norm};
use super::tableau::Tableau;

/// The non-zero weights of a combination of stages, each with the offset of its stage.
struct Combination(Vec<(usize, f64)>);

impl Combination {
    fn new(weights: &[f64], n: usize) -> Combination {
        let terms = weights.iter().enumerate().filter(|(_, w)| **w != 0.0);
        Combination(terms.map(|(stage, &weight)| (stage * n, weight)).collect())
    }

    /// `out = base + h Σ weight k`.
    #[inline(always)]
    fn apply(&self, k: &[f64], h: f64, base: &[f64], out: &mut [f64]) {
        in_blocks!(out.len(), |first, W| {
            let mut sum = [0.0; W];
            for &(offset, weight) in &self.0 {
                let stage = &k[offset + first..offset + first + W];
                for i in 0..W {
                    sum[i] += weight * stage[i];
                }
            }
            let (out, base) = (&mut out[first..first + W], &base[first..first + W]);
            for i in 0..W {
                out[i] = base[i] + h * sum[i];
            }
        });
    }
}

pub(super) struct Explicit {
    pub tableau: &'static Tableau,
    a: Vec<Combination>,
    error: Combination,
    coarse_error: Combination,
    dense: Vec<Combination>,
    k: Vec<f64>,
    /// The argument of the last stage, which is at the same time as `end`.
    last_stage: Vec<f64>,
    end: Vec<f64>,
    work: Vec<f64>,
    weights: Vec<f64>,
    zeros: Vec<f64>,
}

impl Explicit {
    pub fn new(tableau: &'static Tableau, n: usize) -> Explicit {
        let all = |rows: &[&[f64]]| rows.iter().map(|row| Combination::new(row, n)).collect();
        Explicit {
            tableau,
            a: all(tableau.a),
            error: Combination::new(tableau.error, n),
            coarse_error: Combination::new(tableau.coarse_error, n),
            dense: all(tableau.dense),
            k: vec![0.0; n * tableau.c.len()],
            last_stage: vec![0.0; n],
            end: vec![0.0; n],
            work: vec![0.0; n],
            weights: vec![0.0; n],
            zeros: vec![0.0; n],
        }
    }

    /// See [`Stepper::attempt`](super::stepper::Stepper::attempt).
    pub fn attempt(
        &mut self,
        field: &mut Field,
        trial: Trial,
        dense: bool,
        step: &mut Step,
    ) -> f64 {
        let Trial { t, h, u, f, tolerance } = trial;
        let (n, stages) = (u.len(), self.tableau.stages);
        self.k[..n].copy_from_slice(f);
        self.run_stages(field, trial, 1..stages);
        std::mem::swap(&mut self.work, &mut self.last_stage);
        self.run_stages(field, trial, stages..stages + 1);
        std::mem::swap(&mut self.work, &mut self.end);

        tolerance.weights(u, &self.end, &mut self.weights);
        let error = self.estimate(h);
        if !error.is_finite() || error > 1.0 && !field.past.overlapped {
            return error;
        }
        let extra_rows = if dense { self.dense.len() } else { 0 };
        step.begin(t, h, 4 + extra_rows.next_multiple_of(2), u, &field.signs);
        step.row_mut(1).copy_from_slice(&self.end);
        step.hermite(h, f, self.end_rates());
        if dense {
            self.run_stages(field, trial, stages + 1..self.a.len());
            for (r, combination) in self.dense.iter().enumerate() {
                combination.apply(&self.k, h, &self.zeros, step.row_mut(4 + r));
            }
            step.rows[(4 + extra_rows) * n..].fill(0.0);
        }
        if finite(&step.rows) { error } else { f64::NAN }
    }

    fn run_stages(&mut self, field: &mut Field, trial: Trial, stages: std::ops::Range<usize>) {
        let Trial { t, h, u, .. } = trial;
        let n = u.len();
        for s in stages {
            self.a[s].apply(&self.k, h, u, &mut self.work);
            field.rates(t + self.tableau.c[s] * h, &self.work, &mut self.k[s * n..][..n]);
        }
    }

    fn estimate(&mut self, h: f64) -> f64 {
        self.error.apply(&self.k, h, &self.zeros, &mut self.work);
        let error = norm(self.work.iter().copied(), &self.weights);
        if self.coarse_error.0.is_empty() || error == 0.0 {
            return error;
        }
        self.coarse_error.apply(&self.k, h, &self.zeros, &mut self.work);
        let ratio = 0.1 * norm(self.work.iter().copied(), &self.weights) / error;
        if ratio.is_finite() { error / (1.0 + ratio * ratio).sqrt() } else { f64::NAN }
    }

    pub fn end_rates(&self) -> &[f64] {
        let n = self.end.len();
        &self.k[self.tableau.stages * n..][..n]
    }

    /// An estimate of `h` times the dominant eigenvalue, from the two evaluations at the end of
    /// the step (Hairer and Wanner, *Solving Ordinary Differential Equations II*, IV.2).
    pub fn stiffness(&self, h: f64) -> f64 {
        let distance =
            |a: &[f64], b: &[f64]| norm(a.iter().zip(b).map(|(a, b)| a - b), &self.weights);
        let before = &self.k[(self.tableau.stages - 1) * self.end.len()..];
        h * distance(self.end_rates(), before) / distance(&self.end, &self.last_stage)
    }
}
