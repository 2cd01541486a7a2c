//! Lyapunov exponents by Benettin's method: tangent vectors follow the exact linearisation along a
//! run and are made orthonormal again and again. With lags, a vector is a stretch of the past.

use super::Time;
use super::integrate::{
    At, Breakdown, Failure, Integrator, Lag, Method, Options, Scheme, System, smallest_size,
};
use nalgebra::DMatrix;
use std::collections::VecDeque;

const BATCHES: usize = 20;
/// Batches that are run first and not counted, while the vectors find their directions.
const WARM_UP: usize = 2;
const TOLERANCE: f64 = 1e-8;
/// A time that is long in any units.
const HORIZON: f64 = 1e21;
/// The absolute tolerances suit this share of a state's peak, and of a unit vector.
const RESOLUTION: f64 = 1e-3;

#[derive(Clone, Debug)]
pub struct Exponents {
    /// Falling.
    pub values: Vec<f64>,
    /// Twice the standard error of the means of consecutive batches, and the integrator's share.
    pub errors: Vec<f64>,
    /// The time averaged over.
    pub time: f64,
    /// When the averaging began.
    pub start: f64,
}

impl Exponents {
    /// With errors that cover another estimate of the same exponents.
    pub fn widened_to(mut self, other: &Self) -> Self {
        for ((value, error), other) in self.values.iter().zip(&mut self.errors).zip(&other.values) {
            let gap = (value - other).abs();
            *error = error.max(if gap.is_finite() { gap } else { 0.0 });
        }
        self
    }
}

/// The `count` largest exponents of the run from `initial`, averaged over `duration` or over a fixed
/// number of steps. The system must have constant lags, no events, and give its Jacobian.
pub fn exponents(
    system: &mut dyn System,
    initial: &[f64],
    time: Time,
    count: usize,
    duration: Option<f64>,
) -> Result<Exponents, Failure> {
    jittered_exponents(system, initial, time, count, duration, 0.0)
}

/// The same, with `jitter` as in [`Options`].
pub fn jittered_exponents(
    system: &mut dyn System,
    initial: &[f64],
    time: Time,
    count: usize,
    duration: Option<f64>,
    jitter: f64,
) -> Result<Exponents, Failure> {
    let n = initial.len();
    let smallest = smallest_size(initial);
    let method = match time {
        Time::Continuous => Method::Auto,
        Time::Discrete => Method::Fixed(Scheme::Map, 1.0),
    };
    let trial = Options {
        method,
        rtol: TOLERANCE,
        atol: 1e-11 * smallest,
        floor: 1e-15,
        ..Options::default()
    };
    // Each state and each entry of a vector has a size of its own.
    let options = Options { atol: f64::MAX, jitter, ..trial };
    let lags = system.lags();
    let memory = lags
        .iter()
        .map(|lag| if let Lag::Constant(lag) = lag { *lag } else { 0.0 })
        .fold(0.0, f64::max);
    let (units, sizes) = crate::halt::unreported(|| units(system, initial, &trial, time))?;
    let mut tangents = Tangents {
        system,
        n,
        count,
        units,
        sizes,
        memory,
        y: vec![0.0; n],
        lagged: vec![0.0; n * lags.len()],
        jacobian: vec![0.0; n * n * (lags.len() + 1)],
    };
    let mut start = [initial, &vec![0.0; n * count]].concat();
    tangents.seed(0.0, &mut start);
    let mut run = Integrator::new(&mut tangents, (0.0, f64::INFINITY), &start, &options);
    let mut frame = TangentFrame {
        n,
        count,
        spacing: memory / (16 + 4 * count) as f64,
        past: VecDeque::new(),
        next: 0.0,
    };

    let batch_steps = match time {
        Time::Continuous => (60_000 / (n * (count + 1) * (lags.len() + 1))).clamp(500, 6_000),
        Time::Discrete => 10_000,
    };
    let mut flattened = vec![0.0; count];
    let (mut batches, mut stride) = (Vec::new(), 1usize);
    for batch in 0..WARM_UP + BATCHES {
        crate::halt::report(batch as f64 / (WARM_UP + BATCHES) as f64);
        let (begin, mut steps, mut growth) = (run.time(), 0, vec![0.0; count]);

        let end = duration.map_or(f64::INFINITY, |all| (batch + 1) as f64 * all / BATCHES as f64);
        let end = match time {
            Time::Continuous => end,
            Time::Discrete => end.ceil(),
        };
        run.extend_to(end.max(begin + 2.0 * memory));
        let mut more = true;
        while more {
            // The history before the start cannot be transformed, so it must be out of reach first.
            let mut taken = 0;
            while more && (taken < stride || run.time() <= memory) {
                more = run
                    .step()
                    .map_err(|failure| of_states(failure, n))?
                    .map(|piece| frame.record(piece.end, |t, out| piece.at(t, out)))
                    .is_some();
                taken += 1;
            }
            let (factors, change) = frame.orthonormalise(run.state());
            run.transform(|y| frame.apply(&change, y));
            growth.iter_mut().zip(&factors).for_each(|(sum, factor)| *sum += factor);
            for (times, factor) in flattened.iter_mut().zip(&factors) {
                *times += match time {
                    Time::Continuous => 0.0,
                    Time::Discrete => f64::from((-40.0..-32.0).contains(factor)),
                };
            }
            let widest = factors.iter().fold(0.0, |widest: f64, factor| widest.max(factor.abs()));
            stride = match time {
                Time::Continuous if widest > 4.0 => stride.div_ceil(2),
                Time::Continuous => (stride + 1).min(30),
                Time::Discrete => 1,
            };
            steps += taken;
            // Where nothing changes, the steps would grow until the time overflowed.
            let elapsed = run.time() - begin;
            more &= duration.is_some()
                || (steps < batch_steps && elapsed < HORIZON)
                || elapsed < 2.0 * memory;
        }
        batches.push((run.time() - begin, growth));
    }
    // A slope that is again and again of the size of rounding is really zero: a superstable cycle.
    for j in (0..count).filter(|&j| flattened[j] > 0.01 * run.time()) {
        batches[WARM_UP].1[j] = f64::NEG_INFINITY;
    }
    Ok(summary(&batches, count))
}

/// The failure as the system itself would see it, without the tangent vectors.
fn of_states(mut failure: Failure, n: usize) -> Failure {
    let width = failure.state.len();
    let keep = |values: &mut Vec<f64>| {
        *values = values.chunks(width).flat_map(|all| &all[..n]).copied().collect()
    };
    keep(&mut failure.state);
    keep(&mut failure.lagged);
    match &mut failure.cause {
        Breakdown::Undefined(trial) => [&mut trial.y, &mut trial.lagged].into_iter().for_each(keep),
        Breakdown::BlowUp(i) | Breakdown::Singular(i) => *i %= n,
        _ => {}
    }
    failure
}

fn summary(batches: &[(f64, Vec<f64>)], count: usize) -> Exponents {
    let (warm_up, batches) = batches.split_at(WARM_UP);
    let start = warm_up.iter().map(|batch| batch.0).sum();
    let time: f64 = batches.iter().map(|batch| batch.0).sum();
    let estimate = |j: usize| {
        let mean = batches.iter().map(|batch| batch.1[j]).sum::<f64>() / time;
        let scatter: f64 =
            batches.iter().map(|(length, growth)| (growth[j] - mean * length).powi(2)).sum();
        // The ends of the run leave an error of order 1/time, however regular the batches are.
        let error = 2.0 * (scatter * BATCHES as f64 / (BATCHES - 1) as f64).sqrt() / time
            + 1.0 / time
            + 1e3 * TOLERANCE * mean.abs();
        // Rates that only fall, or only rise, have yet to reach their limit: as t^k·exp(λt) does.
        let rates: Vec<f64> = batches.iter().map(|(length, growth)| growth[j] / length).collect();
        let drifts = rates.is_sorted() || rates.iter().rev().is_sorted();
        let error = if drifts { error + 0.5 * (rates[0] - mean).abs() } else { error };
        (mean, if mean.is_finite() { error } else { 0.0 })
    };
    let mut estimates: Vec<(f64, f64)> = (0..count).map(estimate).collect();
    estimates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (values, errors) = estimates.into_iter().unzip();
    Exponents { values, errors, time, start }
}

/// What a disturbance of each state is measured against, and the size of each, from a trial run.
/// `None` is the state's own value, for a population that persists: its troughs may lie far below
/// any fixed tolerance, or below the range of doubles.
fn units(
    system: &mut dyn System,
    initial: &[f64],
    options: &Options,
    time: Time,
) -> Result<(Vec<Option<f64>>, Vec<f64>), Failure> {
    let n = initial.len();
    // A map's state is measured against itself only if it needs to be, as it may land on zero.
    let (steps, mut needs_it) = match time {
        Time::Continuous => (1_500, vec![true; n]),
        Time::Discrete => (70_000, vec![false; n]),
    };
    let factors: Vec<bool> = (0..n).map(|i| system.is_factor(i)).collect();
    let mut run = Integrator::new(system, (0.0, HORIZON), initial, options);
    let mut peaks = [(); 3].map(|()| vec![0.0f64; n]);
    for k in 0..3 * steps {
        run.step()?;
        for (i, x) in run.state().iter().enumerate() {
            peaks[k / steps][i] = peaks[k / steps][i].max(x.abs());
            needs_it[i] |= x.abs() < 1e-10 * peaks[0][i];
        }
    }
    let unit = |i: usize| {
        let [early, middle, late] = [0, 1, 2].map(|k| peaks[k][i]);
        let persists = late > 0.5 * middle && late > 1e-8 * early.max(initial[i].abs());
        let size = if persists { late } else { early.max(initial[i].abs()) };
        let size = if size.is_normal() { size } else { 1.0 };
        ((!(factors[i] && persists && needs_it[i])).then_some(size), size)
    };
    Ok((0..n).map(unit).unzip())
}

/// The states followed by `count` tangent vectors.
struct Tangents<'a> {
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

impl Tangents<'_> {
    /// Independent vectors in general position, up to the start.
    fn seed(&self, t: f64, out: &mut [f64]) {
        let mut rng = fastrand::Rng::with_seed(11);
        for (k, entry) in out[self.n..].iter_mut().enumerate() {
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

/// Measures tangent vectors by their values now and at even times over the longest lag.
struct TangentFrame {
    n: usize,
    count: usize,
    spacing: f64,
    past: VecDeque<Vec<f64>>,
    next: f64,
}

impl TangentFrame {
    fn record(&mut self, until: f64, read: impl Fn(f64, &mut [f64])) {
        let kept = 16 + 4 * self.count;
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
    fn orthonormalise(&mut self, now: &[f64]) -> (Vec<f64>, DMatrix<f64>) {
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
                .filter(|&length| length > 1e-15 * before)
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

    fn apply(&self, change: &DMatrix<f64>, y: &mut [f64]) {
        let (n, vectors) = (self.n, &mut y[self.n..]);
        for (v, i) in (0..self.count).rev().flat_map(|v| (0..n).map(move |i| (v, i))) {
            vectors[v * n + i] =
                (0..=v).map(|from| change[(from, v)] * vectors[from * n + i]).sum();
        }
    }
}
