//! What a run settles on: it is followed until it nearly repeats, and the repeat is refined.

use super::Cycle;
use super::chart::{Axis, Chart};
use super::collocation::{Metric, Orbit, adapted_mesh, correct};
use super::curve::{Curve, DEGREE};
use super::floquet::multipliers;
use crate::numerics::branch::equilibrium_near;
use crate::numerics::family::{Family, exponents};
use crate::numerics::integrate::{Failure, Integrator, Options, System};
use crate::numerics::scalar::zero;

/// The longest stretch of the run, in steps, that is searched at once; each is half as long again as the last.
const LONGEST_WINDOW: usize = 60_000;
const MOST_STEPS: usize = 400_000;
const ACCURACY: f64 = 1e-9;
/// A return this close, relative to the swing, is worth refining.
const NEAR: f64 = 1e-3;
/// A return this close shows that the run is on the cycle, whether or not the cycle attracts.
const CLOSED: f64 = 1e-7;

#[derive(Clone, Debug)]
pub enum Fate {
    Cycle(Cycle),
    Equilibrium(Vec<f64>),
    /// Neither, up to this time.
    Unsettled(f64),
}

/// Runs `system`, which is `family` at the parameter value `p`, from `initial`.
pub fn settle(
    system: &mut dyn System,
    family: &dyn Family,
    p: f64,
    initial: &[f64],
) -> Result<Fate, Failure> {
    if family.is_map() {
        return super::discrete::settle(system, family, p, initial);
    }
    let n = initial.len();
    let smallest = initial.iter().map(|x| x.abs()).filter(|&x| x > 0.0).fold(1.0, f64::min);
    let options = Options { atol: 1e-12 * smallest.max(1e-9), ..Options::default() };
    let mut run = Integrator::new(system, (0.0, f64::INFINITY), initial, &options);
    let memory = family.lags(p).iter().map(|lag| lag.0).fold(0.0, f64::max);
    let mut peaks: Vec<f64> = initial.iter().map(|x| x.abs()).collect();
    let (mut window, mut steps) = (200, 0);
    while steps < MOST_STEPS {
        let mut recent = Curve { n, mesh: vec![run.time()], values: run.state().to_vec() };
        let mut x = vec![0.0; n];
        while recent.intervals() < window
            && run.time() < 1e100
            && let Some(piece) = run.step()?
        {
            if piece.end > piece.start {
                recent.mesh.push(piece.end);
                for l in 1..=DEGREE {
                    piece.at(
                        piece.start + (piece.end - piece.start) * l as f64 / DEGREE as f64,
                        &mut x,
                    );
                    recent.values.extend(&x);
                }
            }
        }
        if recent.intervals() == 0 {
            break;
        }
        let sizes: Vec<f64> =
            (0..n).map(|i| recent.bounds(i)).map(|(low, high)| high.max(-low)).collect();
        peaks.iter_mut().zip(&sizes).for_each(|(peak, size)| *peak = peak.max(*size));
        if run.time() > 2.0 * memory {
            if let Some(point) = resting_place(family, p, &recent, &peaks, memory) {
                return Ok(Fate::Equilibrium(point));
            }
            // A population that has all but gone is tried as absent; its multiplier says whether it is.
            for fading in [true, false] {
                let gone: Vec<bool> = (0..n)
                    .map(|i| {
                        family.is_factor(i)
                            && sizes[i] <= if fading { 1e-9 * peaks[i] } else { 0.0 }
                    })
                    .collect();
                let differs = (0..n).any(|i| gone[i] && sizes[i] > 0.0);
                if fading == differs
                    && let Some(cycle) = repeat(family, p, &recent, &gone, memory, !fading)
                {
                    return Ok(Fate::Cycle(cycle));
                }
            }
        }
        steps += window;
        window = (window * 3 / 2).min(LONGEST_WINDOW);
        crate::halt::report(steps as f64 / MOST_STEPS as f64);
    }
    Ok(Fate::Unsettled(run.time()))
}

/// The equilibrium that the end of the run is close to, if it attracts or the run has stopped on it.
fn resting_place(
    family: &dyn Family,
    p: f64,
    recent: &Curve,
    peaks: &[f64],
    memory: f64,
) -> Option<Vec<f64>> {
    let (start, (end, last)) = (recent.mesh[0], recent.nodes().next_back()?);
    let since = end - memory.max(0.3 * (end - start));
    let stays_within = |point: &[f64], tolerance: f64| {
        let close = |x: &[f64]| {
            (0..x.len())
                .all(|i| (x[i] - point[i]).abs() <= tolerance * (point[i].abs() + 1e-3 * peaks[i]))
        };
        since >= start
            && recent.nodes().rev().take_while(|(t, _)| *t >= since).all(|(_, x)| close(x))
    };
    if !stays_within(last, 1e-3) {
        return None;
    }
    let point = equilibrium_near(family, last, p, peaks).unwrap_or_else(|| last.to_vec());
    let roots = exponents(family, &point, p, 1).ok()?;
    let attracts = roots.iter().all(|root| root.value.re < 0.0 && !root.neutral);
    let repels = roots.iter().any(|root| root.value.re > 0.0 && !root.neutral);
    // Beside a saddle, a rare population may be on its way back.
    let is_on_it = (0..point.len()).all(|i| point[i] != 0.0 || last[i] == 0.0 || !repels);
    ((attracts && stays_within(&point, 1e-5)) || (is_on_it && stays_within(&point, 1e-9)))
        .then_some(point)
}

/// The cycle that the end of the run traces, with the states that are `gone` set to zero.
fn repeat(
    family: &dyn Family,
    p: f64,
    recent: &Curve,
    gone: &[bool],
    memory: f64,
    exact: bool,
) -> Option<Cycle> {
    let n = recent.n;
    let axis = |i: usize| match recent.bounds(i) {
        (low, high) if !gone[i] && family.is_factor(i) && (low > 0.0 || high < 0.0) => {
            Axis::Logarithm(high.signum())
        }
        (low, high) => Axis::Linear(
            Some((high - low).max(1e-4 * high.abs()))
                .filter(|size| !gone[i] && size.is_normal())
                .unwrap_or(1.0),
        ),
    };
    let chart = Chart { family, axes: (0..n).map(axis).collect() };
    let mut curve = recent.clone();
    curve
        .values
        .iter_mut()
        .enumerate()
        .for_each(|(k, x)| *x = if gone[k % n] { 0.0 } else { chart.coordinate(k % n, *x) });
    let end = curve.mesh[curve.intervals()];
    returns(&curve, memory).into_iter().take(4).find_map(|(period, gap)| {
        let first = curve.mesh.partition_point(|&t| t <= end - period * (1.0 - 1e-9));
        let mesh = std::iter::once(0.0)
            .chain(curve.mesh[first..].iter().map(|t| 1.0 - (end - t) / period))
            .collect();
        let lap = Curve::sampled(n, mesh, |s, out| curve.at(end - (1.0 - s) * period, out));
        let guess = Orbit { curve: lap, log_period: period.ln(), p };
        let on_it = exact && gap < CLOSED;
        let (orbit, accuracy) = refine(&chart, &guess).or(on_it.then_some((guess, 1e-8)))?;
        let cycle = Cycle { accuracy, ..Cycle::new(&chart, &orbit, multipliers(&chart, &orbit)?) };
        ((cycle.stable() == Some(true) || on_it) && !is_repeated(&orbit.curve)).then_some(cycle)
    })
}

/// How long ago, and how closely, the run and its recent past were where they are now.
fn returns(curve: &Curve, memory: f64) -> Vec<(f64, f64)> {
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
            && reach > 1e-6
            && let Some(time) = zero(here, later, 0.0, section)
        {
            let mut apart = |back: f64| {
                curve.at(time - back, &mut a);
                curve.at(end - back, &mut b);
                a.iter().zip(&b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
            };
            let gap =
                (0..=8).map(|k| apart(memory * f64::from(k) / 8.0)).fold(0.0, f64::max) / reach;
            // A chaotic run returns closely by chance, but seldom twice in a row.
            let period = end - time;
            if gap < NEAR && time - period >= curve.mesh[0] && apart(period) < 3.0 * NEAR * reach {
                found.push((period, gap));
            }
        }
        later = here;
    }
    found
}

/// The periodic orbit close to a lap of the run, on a mesh that resolves it, and how far the last
/// change of mesh moved its period.
fn refine(chart: &Chart, lap: &Orbit) -> Option<(Orbit, f64)> {
    let (mut orbit, mut change) = (lap.clone(), 0.0);
    for round in 0..6 {
        let (mesh, fine) =
            adapted_mesh(chart, &orbit, if round == 0 { 100.0 * ACCURACY } else { ACCURACY });
        if round > 1 && (fine || (round == 5 && adapted_mesh(chart, &orbit, 1e3 * ACCURACY).1)) {
            let moved = orbit.plus(-1.0, &lap.on(orbit.curve.mesh.clone()));
            let swing = lap.curve.swings().into_iter().fold(0.0, f64::max).min(1.0);
            return (Metric::new(&orbit, 1.0).norm(&moved) < 0.01 * swing)
                .then_some((orbit, change + 1e-11));
        }
        let guess = orbit.on(mesh);
        let metric = Metric::new(&guess, 1.0);
        (orbit, ..) = correct(chart, &guess, None, &metric, 1e-11)?;
        change = (orbit.log_period - guess.log_period).abs();
    }
    None
}

/// Whether the curve goes more than once round a shorter cycle.
fn is_repeated(curve: &Curve) -> bool {
    let swing = curve.swings().into_iter().fold(0.0, f64::max);
    let mut shifted = vec![0.0; curve.n];
    (2..=curve.intervals() / 2).any(|laps| {
        curve.nodes().all(|(s, y)| {
            curve.at((s + 1.0 / laps as f64).fract(), &mut shifted);
            y.iter().zip(&shifted).all(|(a, b)| (a - b).abs() < 1e-5 * swing)
        })
    })
}
