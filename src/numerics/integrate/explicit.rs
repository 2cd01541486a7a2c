//! One step of an explicit Runge-Kutta pair.
//!
//! Most of a long run is spent here. So each stage is compiled with its own row of the tableau,
//! small systems get code for their size, and delayed values are read for all stages at once.

use super::At;
use super::control::COARSE_WEIGHT;
use super::piece::{DenseStep, hermite, in_blocks};
use super::rhs::{RightHandSide, finite};
use super::stepper::{TrialStep, norm};
use super::tableau::{DOP853, DOPRI5, Tableau};

const MAX_STAGES: usize = 16;

const fn tableau(high: bool) -> &'static Tableau {
    if high { &DOP853 } else { &DOPRI5 }
}

pub(super) struct Explicit {
    pub tableau: &'static Tableau,
    n: usize,
    /// An estimate of the size of the dominant eigenvalue, from the two evaluations at the end of
    /// the step (Hairer and Wanner, *Solving Ordinary Differential Equations II*, IV.2).
    pub eigenvalue: f64,
    /// The rates, stage by stage.
    k: Vec<f64>,
    end: Vec<f64>,
    work: Vec<f64>,
    weights: Vec<f64>,
    /// The stages after the first, with their nodes, in order of time.
    nodes: Vec<(usize, f64)>,
    /// The delayed values of every stage, if they could be read in advance.
    lagged: Vec<f64>,
}

/// `out = base + h Σ weights[j] k[j]` for `N` states, or for any number if `N` is 0.
#[inline(always)]
fn combine<const N: usize>(
    weights: &[f64],
    k: &[f64],
    h: f64,
    base: Option<&[f64]>,
    out: &mut [f64],
) {
    if N == 0 {
        return combine_any(weights, k, h, base, out);
    }
    let mut sum = [-0.0; N];
    for (&weight, stage) in weights.iter().zip(k.as_chunks::<N>().0) {
        if weight != 0.0 {
            for i in 0..N {
                sum[i] += weight * stage[i];
            }
        }
    }
    for i in 0..N {
        out[i] = base.map_or(-0.0, |base| base[i]) + h * sum[i];
    }
}

#[inline(never)]
fn combine_any(weights: &[f64], k: &[f64], h: f64, base: Option<&[f64]>, out: &mut [f64]) {
    let n = out.len();
    in_blocks!(n, |first, W| {
        let mut sum = [-0.0; W];
        for (j, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            for (sum, rate) in sum.iter_mut().zip(&k[j * n + first..][..W]) {
                *sum += weight * rate;
            }
        }
        for (i, sum) in (first..).zip(sum) {
            out[i] = base.map_or(-0.0, |base| base[i]) + h * sum;
        }
    });
}

impl Explicit {
    /// The pair of order 8 if `high`, else that of order 5.
    pub fn new(high: bool, n: usize) -> Explicit {
        let mut nodes: Vec<_> = tableau(high).c.iter().copied().enumerate().skip(1).collect();
        nodes.sort_by(|a, b| a.1.total_cmp(&b.1));
        Explicit {
            tableau: tableau(high),
            n,
            eigenvalue: 0.0,
            k: vec![0.0; MAX_STAGES * n],
            end: vec![0.0; n],
            work: vec![0.0; n],
            weights: vec![0.0; n],
            nodes,
            lagged: Vec::new(),
        }
    }

    /// See [`Stepper::attempt`](super::stepper::Stepper::attempt).
    pub fn attempt(
        &mut self,
        rhs: &mut RightHandSide,
        trial: TrialStep,
        dense: bool,
        step: &mut DenseStep,
    ) -> f64 {
        self.lagged.resize(MAX_STAGES * rhs.lagged.len(), 0.0);
        let direct =
            rhs.is_plain() && rhs.past.read_ahead(trial.t, trial.h, &self.nodes, &mut self.lagged);
        let run = match (self.tableau.order, self.n) {
            (8, 1) => Self::run::<true, 1>,
            (8, 2) => Self::run::<true, 2>,
            (8, 3) => Self::run::<true, 3>,
            (8, 4) => Self::run::<true, 4>,
            (8, _) => Self::run::<true, 0>,
            _ => Self::run::<false, 0>,
        };
        match run(self, rhs, trial, direct, dense, step) {
            // Only `rhs.rates` keeps the arguments at fault.
            error if direct && !error.is_finite() => run(self, rhs, trial, false, dense, step),
            error => error,
        }
    }

    /// `N` is the number of states, or 0 for any number.
    fn run<const HIGH: bool, const N: usize>(
        &mut self,
        rhs: &mut RightHandSide,
        TrialStep { t: start, h, u, f, tolerance }: TrialStep,
        direct: bool,
        dense: bool,
        step: &mut DenseStep,
    ) -> f64 {
        let (n, tableau) = (if N == 0 { self.n } else { N }, const { tableau(HIGH) });
        let (u, f, width) = (&u[..n], &f[..n], rhs.lagged.len());
        let (work, end) = (&mut self.work[..n], &mut self.end[..n]);
        let (k, weights) = (&mut self.k[..MAX_STAGES * n], &mut self.weights[..n]);
        k[..n].copy_from_slice(f);
        // Unrolled by hand, so that each row of the tableau is a constant.
        macro_rules! stages {
            ($y:expr, $($s:literal)*) => {{$(
                combine::<N>(tableau.a[$s], k, h, Some(u), $y);
                let (t, out) = (start + tableau.c[$s] * h, &mut k[$s * n..][..n]);
                if direct {
                    let lagged = &self.lagged[$s * width..][..width];
                    rhs.system.rates(At { t, y: $y, lagged, sides: &rhs.sides }, out);
                    rhs.evaluations += 1;
                } else {
                    rhs.rates(t, $y, out);
                }
            )*}};
        }
        stages!(work, 1 2 3 4 5);
        if HIGH {
            stages!(work, 6 7 8 9 10 11);
            stages!(end, 12);
        } else {
            stages!(end, 6);
        }

        tolerance.weights(u, end, weights);
        let distance = |a: &[f64], b: &[f64]| norm((0..n).map(|i| a[i] - b[i]), weights);
        let last = tableau.stages * n;
        self.eigenvalue = distance(&k[last..], &k[last - n..]) / distance(end, work);
        combine::<N>(tableau.error, k, h, None, work);
        let mut error = norm(work.iter().copied(), weights);
        if HIGH && error != 0.0 {
            combine::<N>(tableau.coarse_error, k, h, None, work);
            let ratio = COARSE_WEIGHT * norm(work.iter().copied(), weights) / error;
            error = if ratio.is_finite() { error / (1.0 + ratio * ratio).sqrt() } else { f64::NAN };
        }
        if !error.is_finite() || error > 1.0 && !rhs.past.overlapped {
            return error;
        }

        let count = 4 + if dense { tableau.dense.len() } else { 0 };
        step.begin(start, h, count, u, &rhs.signs);
        let rows = &mut step.rows[..count * n];
        rows[n..2 * n].copy_from_slice(end);
        hermite(rows, h, f, &k[last..]);
        macro_rules! dense_rows {
            ($($r:literal)*) => {{$(
                combine::<N>(tableau.dense[$r], k, h, None, &mut rows[(4 + $r) * n..][..n]);
            )*}};
        }
        if dense && HIGH {
            stages!(work, 13 14 15);
            dense_rows!(0 1 2 3);
        } else if dense {
            dense_rows!(0);
        }
        // The last row depends on every stage.
        if finite(&rows[(count - 1) * n..]) { error } else { f64::NAN }
    }

    pub fn end_rates(&self) -> &[f64] {
        &self.k[self.tableau.stages * self.n..][..self.n]
    }
}
