//! The cycle that a run is approaching, from its last near repeat.
//!
//! The plane through the end of the run, normal to its velocity, is a Poincaré section. A near return
//! to it gives a lap, which collocation refines. The result counts only if it is stable and the run is
//! closing on it, since Newton's method finds unstable cycles just as well. In a family of neutral
//! orbits there is nothing to refine, and the lap itself is taken.

use super::Cycle;
use super::chart::{Chart, DEEPEST, LocalRates, Scaling, has_deep_trough, is_stiff};
use super::collocation::{Metric, Orbit};
use super::corrector::correct;
use super::curve::{DEGREE, Piecewise};
use super::floquet::multipliers;
use super::mesh::{adapted_mesh, coarser_mesh};
use crate::numerics::family::{ParametricFamily, Without};
use crate::numerics::scalar::zero;
use nalgebra::DMatrix;

/// The relative tolerance of the mesh.
const ACCURACY: f64 = 1e-9;
/// A return this close, relative to the swing, is worth refining.
const NEAR: f64 = 1e-3;
/// A return this close is within the error of the run.
const CLOSED: f64 = 1e-8;
/// What rounding in the rates leaves of a return.
const ROUNDING: f64 = 1e-15;
/// Laps of one orbit that differ by less than this share of the swing may be one lap, with errors.
const ALIKE: f64 = 0.02;
/// The corrector's tolerance, well below that of the mesh.
const TOLERANCE: f64 = 1e-11;
/// A state that hardly swings is scaled by this share of its size, lest the run's error look like a
/// swing.
const LEAST_SCALE: f64 = 1e-4;
/// How many near returns are tried: after two period doublings the fourth is the true one.
const MOST_RETURNS: usize = 4;
/// On what a neutral lap is off by: its gap times the laps that the run has made.
const SAFETY: f64 = 10.0;
/// A joint within this share of the start of a lap is left out, as its interval would be all
/// rounding.
const SLIVER: f64 = 1e-9;
/// A run that moves less than this in the chart is at rest, and its returns are noise.
const LEAST_REACH: f64 = 1e-6;
/// The return before the last may be less close, as the run is still converging.
const SECOND_RETURN: f64 = 3.0 * NEAR;
/// At so many intervals over the longest lag the past must repeat too.
const PAST_SAMPLES: u32 = 8;
/// How often the mesh is adapted and the orbit corrected on it.
const MOST_MESHES: usize = 6;
/// The first mesh is made from the run, whose own errors a finer one would resolve.
const FIRST_ACCURACY: f64 = 100.0 * ACCURACY;
/// What will do if no mesh meets the tolerance. The second mesh then shows the larger error.
const LAST_ACCURACY: f64 = 1e3 * ACCURACY;
/// An orbit further than this share of the swing from the lap is not the one that the run traces.
const MOST_MOVED: f64 = 0.01;
/// Rates are tried up to this share off the lap: on it, a sum may be constant for that orbit alone.
const SCATTER: f64 = 0.1;

/// The cycle that the end of the run traces, with the states that are `gone` set to zero. Those
/// that are `absent` were never there, so the cycle need not resist them.
pub fn repeat(
    family: &dyn ParametricFamily,
    p: f64,
    recent: &Piecewise,
    gone: &[bool],
    absent: &[bool],
    memory: f64,
) -> Option<Cycle> {
    let n = recent.n;
    let scaling = |i: usize| match recent.bounds(i) {
        _ if gone[i] => Scaling::Linear(1.0),
        (low, high) if family.is_factor(i) && (low > 0.0 || high < 0.0) => {
            Scaling::Logarithm(high.signum())
        }
        _ if has_deep_trough(family, p, recent, i) => Scaling::Logarithm(1.0),
        (low, high) => Scaling::Linear(
            Some((high - low).max(LEAST_SCALE * high.abs()))
                .filter(|size| size.is_normal())
                .unwrap_or(1.0),
        ),
    };
    let chart = Chart { family, scalings: (0..n).map(scaling).collect(), is_stiff: false };
    let mut curve = recent.clone();
    for (k, x) in curve.values.iter_mut().enumerate() {
        *x = if gone[k % n] { 0.0 } else { chart.coordinate(k % n, *x) };
    }
    let (end, last) = recent.nodes().next_back()?;
    returns(&curve, memory).into_iter().take(MOST_RETURNS).find_map(|(period, gap)| {
        let whole = Chart { is_stiff: is_stiff(family, last, p, period), ..chart.clone() };
        let within =
            Chart { family: &Without { family, absent, decay: 1.0 / period }, ..whole.clone() };
        let lap = Orbit { curve: last_lap(&curve, period), log_period: period.ln(), p };
        let refined = refine(&within, &lap).and_then(|orbit| shortest(&within, orbit));
        if let Some(orbit) = refined
            && let Some(cycle) = measured(&within, &orbit)
            && let Some(stable) = cycle.stable()
        {
            let is_reached = stable && is_approached(&orbit.curve, &curve, period);
            let cycle = Some(cycle).filter(|_| is_reached && !feels_floor(&whole, &orbit))?;
            return if absent.contains(&true) { measured(&whole, &orbit) } else { Some(cycle) };
        }
        // Newton's method would slide along a family of neutral orbits, so the lap itself is taken.
        let is_exact = gap < CLOSED && gone == absent && laps(&lap.curve).is_none();
        is_exact
            .then(|| neutral(&whole, &within, &lap, gap, CLOSED + SAFETY * gap * end / period))?
    })
}

/// The last stretch of a curve, with its time scaled to [0, 1].
fn last_lap(curve: &Piecewise, period: f64) -> Piecewise {
    let end = curve.mesh[curve.intervals()];
    let first = curve.mesh.partition_point(|&t| t <= end - period * (1.0 - SLIVER));
    let marks = curve.mesh[first..].iter().map(|t| 1.0 - (end - t) / period);
    let mesh = std::iter::once(0.0).chain(marks).collect();
    Piecewise::sampled(curve.n, mesh, |s, out| curve.at(end - (1.0 - s) * period, out))
}

fn feels_floor(chart: &Chart, orbit: &Orbit) -> bool {
    let is_deep =
        |y: &[f64], i: usize| matches!(chart.scalings[i], Scaling::Logarithm(_)) && y[i] < DEEPEST;
    orbit
        .curve
        .nodes()
        .any(|(_, y)| (0..y.len()).any(|i| is_deep(y, i) && chart.feels_floor(y, orbit.p, i)))
}

/// Whether the run has come nearer to the orbit in its last period. It does not if an unstable
/// cycle lies between them.
fn is_approached(orbit: &Piecewise, run: &Piecewise, period: f64) -> bool {
    /// Closer than this, the distance is mostly the error of the run and of the mesh.
    const ON_IT: f64 = 1e-6;
    let (end, mut y) = (run.mesh[run.intervals()], vec![0.0; run.n]);
    let [before, now] = [end - period, end].map(|t| {
        run.at(t, &mut y);
        orbit.distance(&y)
    });
    now < before || now < ON_IT * swing(orbit)
}

fn swing(curve: &Piecewise) -> f64 {
    curve.swings().into_iter().fold(0.0, f64::max)
}

/// The cycle, with the errors that a second mesh reveals.
fn measured(chart: &Chart, orbit: &Orbit) -> Option<Cycle> {
    let cycle =
        |orbit: &Orbit| Some(Cycle::new(chart, orbit, multipliers(chart, orbit)?, ACCURACY));
    let guess = orbit.on(coarser_mesh(orbit));
    let (other, ..) = correct(chart, &guess, None, &Metric::new(&guess, 1.0), TOLERANCE)?;
    let mut cycle = cycle(orbit)?.compared_with(&cycle(&other)?);
    allow_for_fold(&mut cycle, ROUNDING);
    Some(cycle)
}

/// An orbit that fails to close by `gap` lies gap/|1 − μ| from the true one, if there is one, and
/// its multiplier μ is off in proportion. Next to a fold of cycles that is all of 1 − μ.
fn allow_for_fold(cycle: &mut Cycle, gap: f64) {
    /// A generous bound on the second derivative of the return map, in units of the swing.
    const CURVATURE: f64 = 1e4;
    for (z, error) in cycle.multipliers.iter().zip(&mut cycle.error.multipliers) {
        let distance = (z - 1.0).norm();
        // One that is 1 within its error already makes no claim.
        if distance > *error {
            *error += (CURVATURE * gap / distance).min(2.0 * distance);
        }
    }
}

/// A lap that closes to within `gap` without attracting, and is known to the relative `accuracy`.
fn neutral(whole: &Chart, within: &Chart, lap: &Orbit, gap: f64, accuracy: f64) -> Option<Cycle> {
    let cycle = |chart: &Chart| {
        let mut cycle = Cycle::new(chart, lap, multipliers(chart, lap)?, accuracy);
        cycle.error.period = accuracy * cycle.period;
        cycle.error.multipliers.iter_mut().for_each(|error| *error += SAFETY * accuracy);
        allow_for_fold(&mut cycle, gap);
        Some(cycle)
    };
    let inner = cycle(within).filter(|cycle| cycle.stable() != Some(false))?;
    let undecided = inner.sides().filter(Option::is_none).count();
    let volume = TraceAlongLap::along(whole, lap);
    // In the plane a lap that gains or loses area is part of a spiral, however slow.
    if lap.curve.n == 2 && undecided > 0 && volume.drifts {
        return None;
    }
    // Each conserved quantity rules out a drift in one neutral direction. In any other the orbit
    // may creep round a torus, as that of two oscillators with nearly equal frequencies does.
    let is_closed = undecided <= usize::from(volume.vanishes) + conserved_totals(whole, lap);
    Some(Cycle { is_closed, ..cycle(whole)? })
}

/// What the trace of the Jacobian does along a lap.
struct TraceAlongLap {
    /// It is zero throughout, in the states or in their logarithms, as in a conservative model.
    vanishes: bool,
    /// It does not, and its integral is clearly not zero.
    drifts: bool,
}

impl TraceAlongLap {
    fn along(chart: &Chart, lap: &Orbit) -> Self {
        /// The relative error of the terms of the trace.
        const ROUNDING: f64 = 1e-14;
        /// The error of the rectangle rule on the nodes.
        const QUADRATURE: f64 = 0.05;
        if !chart.family.lags(lap.p).is_empty() {
            return Self { vanishes: false, drifts: false };
        }
        let (n, mut local) = (lap.curve.n, LocalRates::new(lap.curve.n, 0));
        let (mut vanishes, mut sum, mut size, mut before) = ([true; 2], 0.0, 0.0, 0.0);
        for (s, y) in lap.curve.nodes() {
            local.arguments.copy_from_slice(y);
            chart.evaluate(&mut local, lap.p, true);
            let logarithms = (0..n).filter(|&i| matches!(chart.scalings[i], Scaling::Logarithm(_)));
            let growth: Vec<f64> = logarithms.map(|i| local.rates[i]).collect();
            let diagonal: Vec<f64> = (0..n).map(|i| local.row(i)[i]).collect();
            let trace: f64 = diagonal.iter().sum();
            // A rate per head passes through zero, but its terms do not.
            let terms = |i: usize| local.row(i)[..n].iter().map(|entry| entry.abs()).sum::<f64>();
            let noise = if growth.is_empty() {
                ROUNDING * diagonal.iter().map(|entry| entry.abs()).sum::<f64>()
            } else {
                ROUNDING
                    * ((0..n).map(terms).sum::<f64>()
                        + growth.iter().map(|rate| rate.abs()).sum::<f64>())
            };
            vanishes[0] &= trace.abs() <= noise;
            vanishes[1] &= (trace + growth.iter().sum::<f64>()).abs() <= noise;
            (sum, size, before) =
                (sum + trace * (s - before), size + trace.abs() * (s - before), s);
        }
        let vanishes = vanishes.contains(&true);
        Self { vanishes, drifts: !vanishes && f64::abs(sum) > QUADRATURE * size }
    }
}

/// How many independent sums of the states, such as a total population, no rate changes.
fn conserved_totals(chart: &Chart, lap: &Orbit) -> usize {
    /// A pivot below this, among rows of size 1, shows that they are dependent.
    const ROUNDING: f64 = 1e-13;
    let (n, blocks) = (lap.curve.n, chart.family.lags(lap.p).len() + 1);
    let (nodes, mut rng) = (lap.curve.intervals() * DEGREE, fastrand::Rng::with_seed(3));
    let mut rates = DMatrix::zeros(n, 4 * n);
    for mut column in rates.column_iter_mut() {
        let x = chart.states(lap.curve.node(rng.usize(..nodes))).repeat(blocks);
        let at: Vec<f64> = x.iter().map(|x| x * (1.0 - SCATTER + SCATTER * rng.f64())).collect();
        chart.family.rates(&at, lap.p, column.as_mut_slice());
    }
    // A slow state is as far from conserved as a fast one.
    rates.row_iter_mut().for_each(|mut row| row.unscale_mut(row.amax().max(f64::MIN_POSITIVE)));
    let triangle = rates.transpose().col_piv_qr().r();
    triangle.diagonal().iter().filter(|entry| entry.abs() < ROUNDING).count()
}

/// How long ago, and how closely, the run and its recent past were where they are now.
fn returns(curve: &Piecewise, memory: f64) -> Vec<(f64, f64)> {
    let n = curve.n;
    let end = curve.mesh[curve.intervals()];
    let last = curve.node(curve.intervals() * DEGREE);
    let (mut normal, mut a, mut b) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
    curve.slope(end, &mut normal);
    let side = |y: &[f64]| (0..n).map(|i| normal[i] * (y[i] - last[i])).sum::<f64>();
    let (mut found, mut reach) = (Vec::new(), 0.0f64);
    let mut later = (end, 0.0);
    for (t, y) in curve.nodes().rev().skip(1).take_while(|(t, _)| t - memory >= curve.mesh[0]) {
        reach = (0..n).map(|i| (y[i] - last[i]).abs()).fold(reach, f64::max);
        let here = (t, side(y));
        let section = |t: f64| {
            curve.at(t, &mut a);
            Some(side(&a))
        };
        if here.1 <= 0.0
            && later.1 > 0.0
            && reach > LEAST_REACH
            && let Some(time) = zero(here, later, 0.0, section)
        {
            let mut apart = |back: f64| {
                curve.at(time - back, &mut a);
                curve.at(end - back, &mut b);
                a.iter().zip(&b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
            };
            let gap = (0..=PAST_SAMPLES)
                .map(|k| apart(memory * f64::from(k) / f64::from(PAST_SAMPLES)))
                .fold(0.0, f64::max)
                / reach;
            // A chaotic run returns closely by chance, but seldom twice in a row.
            let period = end - time;
            if gap < NEAR && time - period >= curve.mesh[0] && apart(period) < SECOND_RETURN * reach
            {
                found.push((period, gap));
            }
        }
        later = here;
    }
    found
}

/// The periodic orbit close to a lap of the run, on a mesh that resolves it.
fn refine(chart: &Chart, lap: &Orbit) -> Option<Orbit> {
    let mut orbit = lap.clone();
    for round in 0..MOST_MESHES {
        let (mesh, fine) =
            adapted_mesh(chart, &orbit, if round == 0 { FIRST_ACCURACY } else { ACCURACY });
        if round > 1
            && (fine || (round + 1 == MOST_MESHES && adapted_mesh(chart, &orbit, LAST_ACCURACY).1))
        {
            let moved = orbit.plus(-1.0, &lap.on(orbit.curve.mesh.clone()));
            let is_close =
                Metric::new(&orbit, 1.0).norm(&moved) < MOST_MOVED * swing(&lap.curve).min(1.0);
            return is_close.then_some(orbit);
        }
        let guess = orbit.on(mesh);
        let metric = Metric::new(&guess, 1.0);
        (orbit, ..) = correct(chart, &guess, None, &metric, TOLERANCE)?;
    }
    None
}

/// The greatest number of laps, above 1, that the curve seems to make round a shorter cycle.
fn laps(curve: &Piecewise) -> Option<usize> {
    let (swing, mut shifted) = (swing(curve), vec![0.0; curve.n]);
    (2..=curve.intervals() / 2).rev().find(|&laps| {
        curve.nodes().all(|(s, y)| {
            curve.at((s + 1.0 / laps as f64).fract(), &mut shifted);
            y.iter().zip(&shifted).all(|(a, b)| (a - b).abs() < ALIKE * swing)
        })
    })
}

/// The orbit with its least period. Laps that look alike are truly distinct only if the single lap
/// is unstable, as just after a period doubling; `None` if that cannot be settled.
fn shortest(chart: &Chart, orbit: Orbit) -> Option<Orbit> {
    /// Laps that differ by less than this are told apart by nothing but the error of the mesh.
    const SAME: f64 = 1e-5;
    let Some(laps) = laps(&orbit.curve) else { return Some(orbit) };
    let mut shifted = vec![0.0; orbit.curve.n];
    for count in (2..=laps).rev().filter(|&count| laps.is_multiple_of(count)) {
        let share = 1.0 / count as f64;
        let lap = Orbit {
            curve: last_lap(&orbit.curve, share),
            log_period: orbit.log_period + share.ln(),
            p: orbit.p,
        };
        let single = refine(chart, &lap)?;
        let is_same = orbit.curve.nodes().all(|(s, y)| {
            orbit.curve.at((s + share).fract(), &mut shifted);
            y.iter().zip(&shifted).all(|(a, b)| (a - b).abs() < SAME * swing(&lap.curve))
        });
        if is_same || multipliers(chart, &single)?.iter().all(|z| z.norm() < 1.0) {
            return Some(single);
        }
    }
    Some(orbit)
}
