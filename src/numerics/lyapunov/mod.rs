//! Lyapunov exponents by the method of Benettin, Galgani, Giorgilli and Strelcyn (1980): tangent
//! vectors follow the exact linearisation along a run and are made orthonormal again and again. With
//! lags, a vector is a stretch of the past (Farmer 1982).

mod frame;
mod tangents;

use super::Time;
use super::integrate::{
    Breakdown, Failure, Integrator, Lag, Method, Scheme, SolverOptions, System, smallest_size,
};
use frame::TangentFrame;
use tangents::Tangents;

/// Enough for their scatter to estimate the error, and few enough for each to outlast correlations.
const BATCHES: usize = 20;
/// Batches that are run first and not counted, while the vectors find their directions.
const WARM_UP: usize = 2;
/// The integrator's relative tolerance. The statistical error of an exponent is far larger.
const TOLERANCE: f64 = 1e-8;
/// A time that is long in any units.
const HORIZON: f64 = 1e21;
/// The absolute tolerance of the trial run, as a share of the smallest initial state.
const TRIAL_ATOL: f64 = 1e-11;
/// No state is resolved below this share of its peak, which is the rounding of its rate.
const FLOOR: f64 = 1e-15;
/// The steps in a batch of a map, which are cheap and each nearly independent.
const MAP_BATCH: usize = 10_000;
/// The steps in a batch of a flow, times the numbers that each step reads.
const BATCH_WORK: usize = 60_000;
/// The bounds on those steps: the fewest still cover some laps.
const SHORTEST_BATCH: usize = 500;
const LONGEST_BATCH: usize = 6_000;
/// The logarithms of slopes about the size of rounding, which is e⁻³⁶.
const ROUNDING_SLOPES: std::ops::Range<f64> = -40.0..-32.0;
/// Such a slope at this share of the steps is no chance: it is a zero, met once in each period.
const SUPERSTABLE: f64 = 0.01;
/// Vectors that grow or shrink by more than e to this power are made orthonormal more often, before
/// the weaker lose digits.
const MOST_LOG_GROWTH: f64 = 4.0;
/// The most steps between those times, which is enough to make their cost small.
const LONGEST_STRIDE: usize = 30;
/// The integrator's relative bias in an exponent, generously.
const INTEGRATION_ERROR: f64 = 1e3 * TOLERANCE;
/// The steps in each third of the trial run of a flow: some laps, to see the peaks.
const FLOW_TRIAL: usize = 1_500;
/// Those of a map, which together are about as many as the run proper takes.
const MAP_TRIAL: usize = 70_000;
/// A map's state that falls to this share of its start or its early peak is measured against itself.
const DEEP_TROUGH: f64 = 1e-10;
/// A population persists if its last peak is this share of the one before,
const KEPT_PEAK: f64 = 0.5;
/// and this share of its first, below which it may be only the run's error.
const NOT_FADED: f64 = 1e-8;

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
    /// A state of a map fell below the range of doubles, and its disturbances with it. An exponent of
    /// minus infinity may then be that underflow.
    pub has_sunk: bool,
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

/// The same, with `jitter` as in [`SolverOptions`].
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
    let trial = SolverOptions {
        method,
        rtol: TOLERANCE,
        atol: TRIAL_ATOL * smallest,
        floor: FLOOR,
        ..SolverOptions::default()
    };
    // Each state and each entry of a vector has a size of its own.
    let options = SolverOptions { atol: f64::MAX, jitter, ..trial };
    let lags = system.lags();
    let memory = lags
        .iter()
        .map(|lag| if let Lag::Constant(lag) = lag { *lag } else { 0.0 })
        .fold(0.0, f64::max);
    let (units, sizes) = crate::halt::unreported(|| units(system, initial, &trial, time))?;
    let mut has_sunk = false;
    let may_sink: Vec<usize> = match time {
        Time::Continuous => Vec::new(),
        Time::Discrete => (0..n).filter(|&i| units[i].is_some()).collect(),
    };
    let mut tangents = Tangents::new(system, count, units, sizes, memory);
    let mut start = [initial, &vec![0.0; n * count]].concat();
    tangents.seed(0.0, &mut start);
    let mut run = Integrator::new(&mut tangents, (0.0, f64::INFINITY), &start, &options);
    let mut frame = TangentFrame::new(n, count, memory);

    let batch_steps = match time {
        Time::Continuous => {
            (BATCH_WORK / (n * (count + 1) * (lags.len() + 1))).clamp(SHORTEST_BATCH, LONGEST_BATCH)
        }
        Time::Discrete => MAP_BATCH,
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
            has_sunk |= may_sink.iter().any(|&i| run.state()[i].abs() == f64::MIN_POSITIVE);
            let (factors, change) = frame.orthonormalise(run.state());
            run.transform(|y| frame.apply(&change, y));
            growth.iter_mut().zip(&factors).for_each(|(sum, factor)| *sum += factor);
            for (times, factor) in flattened.iter_mut().zip(&factors) {
                *times += match time {
                    Time::Continuous => 0.0,
                    Time::Discrete => f64::from(ROUNDING_SLOPES.contains(factor)),
                };
            }
            let widest = factors.iter().fold(0.0, |widest: f64, factor| widest.max(factor.abs()));
            stride = match time {
                Time::Continuous if widest > MOST_LOG_GROWTH => stride.div_ceil(2),
                Time::Continuous => (stride + 1).min(LONGEST_STRIDE),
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
    for j in (0..count).filter(|&j| flattened[j] > SUPERSTABLE * run.time()) {
        batches[WARM_UP].1[j] = f64::NEG_INFINITY;
    }
    Ok(summary(&batches, count, has_sunk))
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

fn summary(batches: &[(f64, Vec<f64>)], count: usize, has_sunk: bool) -> Exponents {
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
            + INTEGRATION_ERROR * mean.abs();
        // Rates that only fall, or only rise, have yet to reach their limit: as t^k·exp(λt) does.
        let rates: Vec<f64> = batches.iter().map(|(length, growth)| growth[j] / length).collect();
        let drifts = rates.is_sorted() || rates.iter().rev().is_sorted();
        let error = if drifts { error + 0.5 * (rates[0] - mean).abs() } else { error };
        (mean, if mean.is_finite() { error } else { 0.0 })
    };
    let mut estimates: Vec<(f64, f64)> = (0..count).map(estimate).collect();
    estimates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (values, errors) = estimates.into_iter().unzip();
    Exponents { values, errors, time, start, has_sunk }
}

/// What a disturbance of each state is measured against, and the size of each, from a trial run.
/// `None` is the state's own value, for a population that persists: its troughs may lie far below
/// any fixed tolerance, or below the range of doubles.
fn units(
    system: &mut dyn System,
    initial: &[f64],
    options: &SolverOptions,
    time: Time,
) -> Result<(Vec<Option<f64>>, Vec<f64>), Failure> {
    let n = initial.len();
    // A map's state is measured against itself only if it needs to be, as it may land on zero.
    let (steps, mut needs_it) = match time {
        Time::Continuous => (FLOW_TRIAL, vec![true; n]),
        Time::Discrete => (MAP_TRIAL, vec![false; n]),
    };
    let factors: Vec<bool> = (0..n).map(|i| system.is_factor(i)).collect();
    let mut run = Integrator::new(system, (0.0, HORIZON), initial, options);
    let mut peaks = [(); 3].map(|()| vec![0.0f64; n]);
    for k in 0..3 * steps {
        run.step()?;
        for (i, x) in run.state().iter().enumerate() {
            peaks[k / steps][i] = peaks[k / steps][i].max(x.abs());
            needs_it[i] |= x.abs() < DEEP_TROUGH * peaks[0][i].max(initial[i].abs());
        }
    }
    let unit = |i: usize| {
        let [early, middle, late] = [0, 1, 2].map(|k| peaks[k][i]);
        let persists = late > KEPT_PEAK * middle && late > NOT_FADED * early.max(initial[i].abs());
        let size = if persists { late } else { early.max(initial[i].abs()) };
        let size = if size.is_normal() { size } else { 1.0 };
        ((!(factors[i] && persists && needs_it[i])).then_some(size), size)
    };
    Ok((0..n).map(unit).unzip())
}
