//! The cycle that a map settles on, by comparing the run with ever later checkpoints.

use super::settle::TRAIL;
use super::{Cycle, CycleErrors, Fate, Settled};
use crate::numerics::eigen::eigenvalues;
use crate::numerics::family::{NUDGE, ParametricFamily, Without, linearise, nudged};
use crate::numerics::integrate::{Failure, Integrator, SolverOptions, System};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

/// Twelve doublings. Longer cycles have windows of the parameter too narrow to meet.
const LONGEST_PERIOD: usize = 4096;
/// With the longest period, these allow a run of about a million steps.
const CHECKPOINTS: usize = 250;
/// A run that returns this closely is examined.
const RETURN: f64 = 1e-13;
/// The relative error of one step.
const ROUNDING: f64 = 1e-15;
/// A cycle this near the run, by Newton's method, is the one that the run is on.
const NEAR: f64 = 1e-6;
/// What a run may have lost by the time that it stops on a curve of fixed points.
const DRIFT: f64 = 1e-9;
/// Each checkpoint waits this many steps longer for a return, so that short cycles are found soon.
const LAP_GROWTH: usize = 64;
/// A state is compared relative to itself down to this share of its peak, as one that dies out
/// never repeats. One in a trough passes that test too, and is told apart by [`stays_closed`].
const FLOOR: f64 = 1e-6;
/// The map is as good as linear across errors that move no multiplier by more than this. It allows
/// for a multiple one, which moves by a root of the error.
const LINEAR: f64 = 1e-3;
/// A state below this is too small for its square to count, so the run can show no more of it.
const VANISHED: f64 = 1e-150;
/// What each factor of the product may add to the error of a multiplier, as a share of the largest.
const PRODUCT_ROUNDING: f64 = 100.0 * ROUNDING;

pub fn settle(
    system: &mut dyn System,
    family: &dyn ParametricFamily,
    p: f64,
    initial: &[f64],
    options: SolverOptions,
) -> Result<Settled, Failure> {
    let mut settled = Settled::new(initial, options);
    let mut run = Integrator::new(system, (0.0, f64::INFINITY), initial, &options);
    for checkpoint in 0..CHECKPOINTS {
        let mut lap = vec![run.state().to_vec()];
        let mut heights: Vec<f64> = lap[0].iter().map(|x| x.abs()).collect();
        // The length of the last lap that was examined in vain.
        let mut refused = 0;
        while lap.len() <= LONGEST_PERIOD.min(LAP_GROWTH * (checkpoint + 1)) {
            run.step()?;
            let state = run.state();
            for sizes in [&mut settled.peaks, &mut heights] {
                sizes.iter_mut().zip(state).for_each(|(size, x)| *size = size.max(x.abs()));
            }
            if lap.len() % TRAIL == 1 {
                settled.trail.push((run.time(), state.to_vec()));
            }
            lap.push(state.to_vec());
            // From a checkpoint in a trough, every later trough looks like a return. So after one
            // refusal a state that has risen must repeat relative to itself, and the lap must double.
            let is_strict = |i: usize| {
                heights[i] <= FLOOR * settled.peaks[i]
                    || (!is_sunk(state[i])
                        && (state[i] - lap[0][i]).abs() <= RETURN * state[i].abs())
            };
            let is_due =
                refused == 0 || (lap.len() > 2 * refused && (0..state.len()).all(is_strict));
            if is_due && agree(&lap[0], state, &settled.peaks, RETURN) {
                if let Some(fate) = fate(family, p, &lap, initial, &settled) {
                    return Ok(Settled { fate, ..settled });
                }
                // The run would only go round the same numbers again.
                if lap[0] == state && !state.iter().any(|&x| is_sunk(x)) {
                    break;
                }
                refused = lap.len() - 1;
            }
        }
    }
    Ok(Settled { fate: Fate::Unsettled(run.time()), ..settled })
}

/// Whether the number only stands in for a state below the range of doubles.
fn is_sunk(x: f64) -> bool {
    x != 0.0 && x.abs() <= f64::MIN_POSITIVE
}

/// The greatest size of each state among the points.
fn heights(points: &[Vec<f64>]) -> Vec<f64> {
    let height = |i: usize| points.iter().map(|x| x[i].abs()).fold(0.0, f64::max);
    (0..points[0].len()).map(height).collect()
}

fn agree(a: &[f64], b: &[f64], peaks: &[f64], tolerance: f64) -> bool {
    (0..a.len()).all(|i| (a[i] - b[i]).abs() <= tolerance * (a[i].abs() + FLOOR * peaks[i]))
}

/// The fate of a run whose `lap` ends where it began. `None` if the cycle repels: rounding makes a
/// chaotic run land on one, as that of the tent map does on 0.
fn fate(
    family: &dyn ParametricFamily,
    p: f64,
    lap: &[Vec<f64>],
    initial: &[f64],
    settled: &Settled,
) -> Option<Fate> {
    let (n, length, peaks) = (initial.len(), lap.len() - 1, &settled.peaks);
    let within = Without { family, absent: &settled.absent(), decay: 1.0 };
    // A run that spirals in can repeat after several laps before it does after one.
    let repeats = |k: &usize| length.is_multiple_of(*k) && agree(&lap[0], &lap[*k], peaks, NEAR);
    (1..=length).filter(repeats).find_map(|period| {
        let (closed, points) = (&lap[..=period], &lap[..period]);
        if !stays_closed(&within, p, closed, peaks) {
            return None;
        }
        // The multipliers on the run itself, which wide errors cannot blur into neutral ones.
        let attracts = is_stable(&within, p, points, &vec![vec![0.0; n]; period]);
        if attracts == Some(false) {
            return None;
        }
        let (points, errors) = match errors(&within, p, closed) {
            Some(errors) if is_stable(&within, p, points, &errors) == Some(true) => {
                let is_near =
                    |i: usize| errors[0][i] <= NEAR * (lap[0][i].abs() + FLOOR * peaks[i]);
                if !((0..n).all(is_near) && is_linear(&within, p, points, &errors)) {
                    return None;
                }
                least_lap(cleaned(family, p, points, errors))
            }
            // Neutral. A run that has come here and stopped has found a curve of such orbits, but
            // one that never left its start may be creeping.
            _ => {
                let errors = vec![peaks.iter().map(|peak| DRIFT * peak).collect(); period];
                let has_come = lap.iter().all(|x| !agree(x, initial, peaks, NEAR));
                // A lap that attracts is in doubt only at a corner, where an earlier peak excuses no gap.
                let sizes = if attracts.is_some() { &heights(points) } else { peaks };
                let has_stopped = agree(&lap[0], &lap[period], sizes, RETURN);
                if !(has_come && has_stopped) || is_stable(&within, p, points, &errors).is_some() {
                    return None;
                }
                (points.to_vec(), errors)
            }
        };
        described(family, p, &points, &errors)
    })
}

/// Whether the gap between the ends of a lap stays small when it is carried round. One that is small
/// only because a state is in a trough grows as the state recovers.
fn stays_closed(family: &dyn ParametricFamily, p: f64, lap: &[Vec<f64>], peaks: &[f64]) -> bool {
    let (n, points) = (peaks.len(), &lap[..lap.len() - 1]);
    let heights = heights(points);
    let mut gap = DVector::from_fn(n, |i, _| lap[points.len()][i] - lap[0][i]);
    // Twice round, as a state that sinks late in the lap recovers early in the next.
    points.iter().chain(points).all(|x| {
        // A sunken state has no digits, so all of it is error.
        for i in (0..n).filter(|&i| is_sunk(x[i])) {
            gap[i] += x[i].copysign(gap[i]);
        }
        gap = linearise(family, x, p).present * &gap;
        (0..n).all(|i| gap[i].abs() <= NEAR * (heights[i] + FLOOR * peaks[i]))
    })
}

/// Whether Newton's method can be believed across the errors. Those of a state that dies out are as
/// large as the state, and small only beside its peak, which may have dwarfed all that follows.
fn is_linear(
    family: &dyn ParametricFamily,
    p: f64,
    points: &[Vec<f64>],
    errors: &[Vec<f64>],
) -> bool {
    let is_resolved = |(height, error): (&f64, f64)| error <= NEAR * height || *height < VANISHED;
    heights(points).iter().zip(heights(errors)).all(is_resolved)
        || cycle(family, p, points, errors)
            .is_some_and(|cycle| cycle.error.multipliers.iter().all(|&error| error <= LINEAR))
}

fn is_stable(
    family: &dyn ParametricFamily,
    p: f64,
    points: &[Vec<f64>],
    errors: &[Vec<f64>],
) -> Option<bool> {
    cycle(family, p, points, errors).map_or(Some(false), |cycle| cycle.stable())
}

/// How far each point of a lap may be from the true cycle: the step of Newton's method, with the
/// rounding of each step of the map carried round the lap.
fn errors(family: &dyn ParametricFamily, p: f64, lap: &[Vec<f64>]) -> Option<Vec<Vec<f64>>> {
    let (n, points) = (lap[0].len(), &lap[..lap.len() - 1]);
    let slopes: Vec<DMatrix<f64>> =
        points.iter().map(|x| linearise(family, x, p).present).collect();
    let size = |k: usize| DVector::from_column_slice(&lap[k]).abs();
    let rounding = |k: usize| ROUNDING * (size(k + 1) + slopes[k].abs() * size(k));
    let mut noise = 2.0 * DVector::from_fn(n, |i, _| (lap[points.len()][i] - lap[0][i]).abs());
    let mut product = DMatrix::identity(n, n);
    for k in (0..points.len()).rev() {
        noise += product.abs() * rounding(k);
        product *= &slopes[k];
    }
    let first = (DMatrix::identity(n, n) - product).try_inverse()?.abs() * noise;
    // The product keeps its signs, as sizes alone would grow round a cycle that attracts. The
    // rounding of earlier steps is magnified much as the first error is, which includes it.
    let (mut carried, mut own) = (DMatrix::from_diagonal(&first), DVector::zeros(n));
    let error = |k: usize| {
        let error = carried.abs().column_sum() + &own;
        let before = if k == 0 { DVector::zeros(n) } else { slopes[k].abs() * rounding(k - 1) };
        (carried, own) = (&slopes[k] * &carried, rounding(k) + before);
        error.as_slice().to_vec()
    };
    Some((0..points.len()).map(error).collect())
}

type Iterates = Vec<Vec<f64>>;

/// With the states that are zero within their errors, and then stay zero, made exactly so.
fn cleaned(
    family: &dyn ParametricFamily,
    p: f64,
    points: &[Vec<f64>],
    mut errors: Iterates,
) -> (Iterates, Iterates) {
    let n = points[0].len();
    let fades = |i: usize| points.iter().zip(&errors).all(|(x, error)| x[i].abs() <= error[i]);
    let zeroed: Vec<f64> = (0..n).map(|i| if fades(i) { 0.0 } else { points[0][i] }).collect();
    let mut next = vec![0.0; n];
    family.rates(&zeroed, p, &mut next);
    let gone: Vec<usize> = (0..n).filter(|&i| fades(i) && next[i] == 0.0).collect();
    let mut points = points.to_vec();
    for x in points.iter_mut().chain(&mut errors) {
        gone.iter().for_each(|&i| x[i] = 0.0);
    }
    (points, errors)
}

/// One lap of points that repeat within their errors. A state that dies out unevenly, as across a
/// corner, may be seen to do so only over many laps of the others.
fn least_lap((mut points, mut errors): (Iterates, Iterates)) -> (Iterates, Iterates) {
    let (n, length) = (points[0].len(), points.len());
    let is_same = |a: usize, b: usize| {
        (0..n).all(|i| (points[a][i] - points[b][i]).abs() <= errors[a][i] + errors[b][i])
    };
    let repeats = |&period: &usize| {
        length.is_multiple_of(period) && (period..length).all(|k| is_same(k, k % period))
    };
    let period = (1..length).find(repeats).unwrap_or(length);
    points.truncate(period);
    errors.truncate(period);
    (points, errors)
}

/// The fate of a run that is known to repeat these points exactly.
pub fn exact_fate(family: &dyn ParametricFamily, p: f64, points: &[Vec<f64>]) -> Option<Fate> {
    let rounding = |x: &Vec<f64>| x.iter().map(|x| f64::EPSILON * x.abs()).collect();
    described(family, p, points, &points.iter().map(rounding).collect::<Iterates>())
}

fn described(
    family: &dyn ParametricFamily,
    p: f64,
    points: &[Vec<f64>],
    errors: &[Vec<f64>],
) -> Option<Fate> {
    match points {
        [point] => Some(Fate::Equilibrium { point: point.clone(), errors: errors[0].clone() }),
        _ => Some(Fate::Cycle(cycle(family, p, points, errors)?.into())),
    }
}

fn cycle(
    family: &dyn ParametricFamily,
    p: f64,
    points: &[Vec<f64>],
    errors: &[Vec<f64>],
) -> Option<Cycle> {
    let n = points[0].len();
    let multipliers_at = |points: &[Vec<f64>]| {
        let slopes = points.iter().map(|x| linearise(family, x, p).present);
        eigenvalues(&slopes.fold(DMatrix::identity(n, n), |product, slope| slope * product))
    };
    let mut multipliers = multipliers_at(points)?;
    super::sort_multipliers(&mut multipliers);
    let moved = |k: usize| {
        let signs = nudged(&vec![1.0; n], k * n);
        (0..n).map(|i| points[k][i] + 2.0 * errors[k][i] * (signs[i] - 1.0) / NUDGE).collect()
    };
    let others =
        multipliers_at(&(0..points.len()).map(moved).collect::<Iterates>()).unwrap_or_default();
    let largest = multipliers[0].norm();
    let multiplier_error = |z: &Complex64| {
        let shift = others.iter().map(|other| (z - other).norm()).fold(1.0 + largest, f64::min);
        super::SAFETY * shift + PRODUCT_ROUNDING * points.len() as f64 * largest
    };

    let extreme = |sign: f64| -> (Vec<f64>, Vec<f64>) {
        let further = |i: usize, a: usize, b: usize| {
            if sign * points[b][i] > sign * points[a][i] { b } else { a }
        };
        let place = |i: usize| (0..points.len()).fold(0, |a, b| further(i, a, b));
        (0..n).map(|i| (points[place(i)][i], errors[place(i)][i])).unzip()
    };
    let ((min, min_error), (max, max_error)) = (extreme(-1.0), extreme(1.0));
    let error = CycleErrors {
        value: 0.0,
        period: 0.0,
        multipliers: multipliers.iter().map(multiplier_error).collect(),
        min: min_error,
        max: max_error,
        point: errors[0].clone(),
    };
    let path =
        points.iter().chain(&points[..1]).enumerate().map(|(k, x)| (k as f64, x.clone())).collect();
    let period = points.len() as f64;
    Some(Cycle { value: p, period, multipliers, min, max, path, error, is_closed: true })
}
