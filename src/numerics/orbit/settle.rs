//! What a run settles on: it is followed until it comes to rest or nearly repeats.

use super::curve::{DEGREE, Piecewise};
use super::repeat::repeat;
use super::{Cycle, discrete};
use crate::numerics::Time;
use crate::numerics::branch::{equilibrium_errors, equilibrium_near};
use crate::numerics::family::{
    Exponent, ParametricFamily, Without, exponents, linearise, nudged, steady_rates,
};
use crate::numerics::integrate::{
    Breakdown, Failure, Integrator, Method, Scheme, SolverOptions, System, smallest_size,
};

/// The longest stretch of the run, in steps, that is searched at once; each is half as long again as the last.
const LONGEST_WINDOW: usize = 60_000;
/// Some thousands of laps. A run that has not settled by then is reported as unsettled.
const MOST_STEPS: usize = 400_000;
/// An absolute tolerance that leaves only the relative one, and whose square does not underflow.
const STRICT: f64 = 1e-120;
/// A state must be this many absolute tolerances in size to have its digits.
const RESOLVED: f64 = 1e8;
/// A run whose steps have outgrown their stability jitters by up to this many absolute tolerances.
const NOISE: f64 = 1e3;
/// A run that is nothing but that for so many windows in a row will show no more.
const MOST_NOISY: usize = 3;
/// A population below this share of its peak is tried as absent.
const FADED: f64 = 1e-9;
/// The state is kept every so many steps, for comparing with another run.
pub(super) const TRAIL: usize = 16;
/// The default absolute tolerance, here as a share of the smallest initial state.
const ATOL: f64 = 1e-12;
/// A smaller initial state does not tighten that further; if it matters, the strict run follows.
const LEAST_SIZE: f64 = 1e-9;
/// The steps of a few laps, so that a run that settles at once costs little.
const FIRST_WINDOW: usize = 200;
/// At rest the steps grow without bound, and the run stops here before the time overflows.
const END_OF_TIME: f64 = 1e100;
/// A state that is negative by less than this share of its peak is a population, off by the run's
/// error.
const UNDERSHOOT: f64 = 1e-6;
/// The run must be at rest over this last share of the window, and over the longest lag.
const LAST_SHARE: f64 = 0.3;
/// A state is measured against itself down to this share of its peak, as it may tend to zero.
const FLOOR: f64 = 1e-3;
/// A run that still moves by this share is not worth Newton's method.
const SLOWED: f64 = 1e-3;
/// A state that is this small a share of its error has decayed to zero.
const VANISHED: f64 = 1e-3;
/// A map errs only by rounding, so its start moves by this share of a nudge: some fifty roundings.
const MAP_NUDGE: f64 = 1e-5;

#[derive(Clone, Debug)]
pub enum Fate {
    Cycle(Box<Cycle>),
    Equilibrium {
        point: Vec<f64>,
        errors: Vec<f64>,
    },
    /// Neither, up to this time.
    Unsettled(f64),
    /// The states stay too small for any tolerance to follow them, beside no equilibrium that attracts.
    TooSmall,
    /// Up to this time, the troughs of this state have deepened until they underflow.
    Sinking {
        time: f64,
        state: usize,
    },
}

impl Fate {
    pub fn is_settled(&self) -> bool {
        matches!(self, Self::Cycle(_) | Self::Equilibrium { .. })
    }
}

/// A fate, and the run that met it.
pub struct Settled {
    pub fate: Fate,
    pub(super) options: SolverOptions,
    /// The greatest size of each state.
    pub(super) peaks: Vec<f64>,
    /// Times and states along the way.
    pub(super) trail: Vec<(f64, Vec<f64>)>,
}

impl Settled {
    pub(super) fn new(initial: &[f64], options: SolverOptions) -> Self {
        let peaks = initial.iter().map(|x| x.abs()).collect();
        Self { fate: Fate::Unsettled(0.0), options, peaks, trail: Vec::new() }
    }

    /// The states that have been zero all along, which no instability can bring in.
    pub(super) fn absent(&self) -> Vec<bool> {
        self.peaks.iter().map(|&peak| peak == 0.0).collect()
    }
}

/// Runs `system`, which is `family` at the parameter value `p`, from `initial`.
pub fn settle(
    system: &mut dyn System,
    family: &dyn ParametricFamily,
    p: f64,
    initial: &[f64],
) -> Result<Settled, Failure> {
    match family.time() {
        Time::Continuous => settle_flow(system, family, p, initial),
        Time::Discrete => {
            let options = SolverOptions {
                method: Method::Fixed(Scheme::Map, 1.0),
                ..SolverOptions::default()
            };
            discrete::settle(system, family, p, initial, options)
        }
    }
}

fn settle_flow(
    system: &mut dyn System,
    family: &dyn ParametricFamily,
    p: f64,
    initial: &[f64],
) -> Result<Settled, Failure> {
    let smallest = smallest_size(initial);
    let atol = ATOL * smallest.max(LEAST_SIZE);
    let mut follow = |atol: f64, is_wary: bool| follow(system, family, p, initial, atol, is_wary);
    if let (settled, false) = follow(atol, true)? {
        return Ok(settled);
    }
    // A relative tolerance alone stalls on a rate that is all rounding, so the first has its turn again.
    let last = match follow(STRICT, false) {
        Ok((settled, _)) if settled.fate.is_settled() => return Ok(settled),
        Ok((mut settled, _)) => settled.trail.pop().map(|(_, state)| state),
        Err(failure) => Some(failure.state),
    };
    let is_too_small = last.is_some_and(|state| state.iter().all(|x| x.abs() < RESOLVED * STRICT));
    match follow(atol, false) {
        Ok((settled, _)) if settled.fate.is_settled() => Ok(settled),
        _ if is_too_small => {
            Ok(Settled { fate: Fate::TooSmall, ..Settled::new(initial, SolverOptions::default()) })
        }
        other => Ok(other?.0),
    }
}

/// The run of a flow, and whether it was given up: one that `is_wary` is, once a state is too small for `atol`.
fn follow(
    system: &mut dyn System,
    family: &dyn ParametricFamily,
    p: f64,
    initial: &[f64],
    atol: f64,
    is_wary: bool,
) -> Result<(Settled, bool), Failure> {
    let n = initial.len();
    let mut settled = Settled::new(initial, SolverOptions { atol, ..SolverOptions::default() });
    let mut run = Integrator::new(system, (0.0, f64::INFINITY), initial, &settled.options);
    let memory = family.lags(p).iter().map(|lag| lag.0).fold(0.0, f64::max);
    let (mut window, mut steps, mut noisy) = (FIRST_WINDOW, 0, 0);
    while steps < MOST_STEPS {
        let recent = match stretch(&mut run, window) {
            Ok(recent) => recent,
            Err(failure) => {
                // The strict run stalls on rounding too, and `settle_flow` reads its failure.
                let is_late =
                    atol > STRICT && is_out_of_time(family, p, &failure, initial, &settled);
                let fate = sinking(family, &failure, &settled.peaks)
                    .or(is_late.then_some(Fate::Unsettled(failure.time)))
                    .ok_or(failure)?;
                return Ok((Settled { fate, ..settled }, false));
            }
        };
        if recent.intervals() == 0 {
            break;
        }
        let sizes: Vec<f64> =
            (0..n).map(|i| recent.bounds(i)).map(|(low, high)| high.max(-low)).collect();
        settled.peaks.iter_mut().zip(&sizes).for_each(|(peak, size)| *peak = peak.max(*size));
        settled.trail.extend(recent.nodes().step_by(TRAIL * DEGREE).map(|(t, x)| (t, x.to_vec())));
        let peaks = &settled.peaks;
        if is_wary && (0..n).any(|i| !family.is_factor(i) && is_lost(&recent, i, peaks[i], atol)) {
            return Ok((settled, true));
        }
        if run.time() > 2.0 * memory {
            let absent = settled.absent();
            // A population that has all but gone is tried as absent; its multiplier says whether it is.
            let faded = faded(family, p, &recent, |i| sizes[i] <= FADED * peaks[i]);
            // A factor of its own rate keeps its digits however small it is; other states do not.
            let is_noise = sizes.iter().all(|&size| size < NOISE * atol)
                && (0..n).any(|i| !family.is_factor(i) && sizes[i] > 0.0);
            // One state with no lag can only rise or fall.
            let may_repeat = !is_noise && (n > 1 || memory > 0.0);
            let cycle = |gone: &[bool]| {
                may_repeat.then(|| repeat(family, p, &recent, gone, &absent, memory))?
            };
            let fate = resting_place(family, p, &recent, &settled, memory).or_else(|| {
                let without = if faded == absent { None } else { cycle(&faded) };
                without.or_else(|| cycle(&absent)).map(|cycle| Fate::Cycle(cycle.into()))
            });
            if let Some(fate) = fate {
                return Ok((Settled { fate, ..settled }, false));
            }
            noisy = if is_noise { noisy + 1 } else { 0 };
            if noisy == MOST_NOISY {
                break;
            }
        }
        steps += window;
        window = (window * 3 / 2).min(LONGEST_WINDOW);
        crate::halt::report(steps as f64 / MOST_STEPS as f64);
    }
    Ok((Settled { fate: Fate::Unsettled(run.time()), ..settled }, false))
}

/// The fate of a run that stalls within its old bounds after a population has underflowed. Near a
/// heteroclinic loop the laps lengthen until time has no digits left for the passages.
fn sinking(family: &dyn ParametricFamily, failure: &Failure, peaks: &[f64]) -> Option<Fate> {
    /// Near enough to the least double for products with it to underflow.
    const UNDERFLOW: f64 = 1e-290;
    let x = &failure.state;
    let is_bounded = x.iter().zip(peaks).all(|(x, peak)| x.abs() <= 2.0 * peak);
    let is_sunk = |&i: &usize| family.is_factor(i) && peaks[i] > 0.0 && x[i].abs() < UNDERFLOW;
    let state = (0..peaks.len()).find(is_sunk)?;
    (is_bounded && matches!(failure.cause, Breakdown::Singular(_)))
        .then_some(Fate::Sinking { time: failure.time, state })
}

/// Whether a run has stalled at rates that it followed with ease in its first half. Nothing blows up
/// then: it has crept for so long that time has no digits left for a step.
fn is_out_of_time(
    family: &dyn ParametricFamily,
    p: f64,
    failure: &Failure,
    initial: &[f64],
    settled: &Settled,
) -> bool {
    let rates = steady_rates(family, &failure.state, p);
    let early = settled.trail.iter().take_while(|(t, _)| 2.0 * t < failure.time);
    let is_faster = |x: &[f64]| {
        steady_rates(family, x, p).iter().zip(&rates).all(|(then, now)| now.abs() <= then.abs())
    };
    matches!(failure.cause, Breakdown::Singular(_))
        && family.lags(p).is_empty()
        && early.map(|(_, x)| &x[..]).chain([initial]).any(is_faster)
}

/// The next `steps` of a run.
fn stretch(run: &mut Integrator, steps: usize) -> Result<Piecewise, Failure> {
    let n = run.state().len();
    let mut curve = Piecewise { n, mesh: vec![run.time()], values: run.state().to_vec() };
    let mut x = vec![0.0; n];
    while curve.intervals() < steps
        && run.time() < END_OF_TIME
        && let Some(piece) = run.step()?
    {
        if piece.end > piece.start {
            curve.mesh.push(piece.end);
            for l in 1..=DEGREE {
                piece
                    .at(piece.start + (piece.end - piece.start) * l as f64 / DEGREE as f64, &mut x);
                curve.values.extend(&x);
            }
        }
    }
    Ok(curve)
}

/// Whether a state is small throughout, or sinks into a trough, beside the absolute tolerance.
fn is_lost(recent: &Piecewise, i: usize, peak: f64, atol: f64) -> bool {
    let least = RESOLVED * atol;
    let mut risen = recent.nodes().map(|(_, x)| x[i]).skip_while(|&x| x < least);
    let is_population = recent.bounds(i).0 > -least.max(UNDERSHOOT * peak);
    (0.0 < peak && peak < least) || (is_population && risen.any(|x| x < least))
}

/// The small states that stay zero once they are all zero.
fn faded(
    family: &dyn ParametricFamily,
    p: f64,
    recent: &Piecewise,
    is_small: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let (n, last) = (recent.n, recent.node(recent.intervals() * DEGREE));
    let x: Vec<f64> = (0..n).map(|i| if is_small(i) { 0.0 } else { last[i] }).collect();
    let rates = steady_rates(family, &x, p);
    (0..n).map(|i| is_small(i) && rates[i] == 0.0).collect()
}

/// The equilibrium that the end of the run is close to, if it attracts or the run has stopped on it.
fn resting_place(
    family: &dyn ParametricFamily,
    p: f64,
    recent: &Piecewise,
    settled: &Settled,
    memory: f64,
) -> Option<Fate> {
    /// How close to an equilibrium that attracts, and to one that is neutral.
    const NEAR: f64 = 1e-5;
    const STILL: f64 = 1e-9;
    /// What a run that is still to that share may have left to go, and so its error.
    const DRIFT: f64 = 10.0 * STILL;
    /// No such error moves a root by this share of the fastest rate, even a double one.
    const CLEAR: f64 = 1e-4;
    let (n, peaks) = (recent.n, &settled.peaks);
    let (start, (end, last)) = (recent.mesh[0], recent.nodes().next_back()?);
    let since = end - memory.max(LAST_SHARE * (end - start));
    let size = |point: &[f64], i: usize| point[i].abs() + FLOOR * peaks[i];
    let stays_within = |point: &[f64], tolerance: f64| {
        let close =
            |x: &[f64]| (0..n).all(|i| (x[i] - point[i]).abs() <= tolerance * size(point, i));
        since >= start
            && recent.nodes().rev().take_while(|(t, _)| *t >= since).all(|(_, x)| close(x))
    };
    if !stays_within(last, SLOWED) {
        return None;
    }
    // Beside a saddle a rare population may be on its way back, unless it was never there.
    let family = &Without { family, absent: &settled.absent(), decay: 1.0 / (end - start) };
    let attracts =
        |x: &[f64]| exponents(family, x, p, 1).is_ok_and(|all| all.iter().all(Exponent::is_stable));
    // The run must also be where the linearisation holds, as a basin can be smaller than any tolerance.
    if let Some(point) = equilibrium_near(family, last, p, peaks)
        && stays_within(&point, NEAR)
        && attracts(&point)
    {
        let errors = equilibrium_errors(family, &point, p, peaks);
        return attracts(last).then_some(Fate::Equilibrium { point, errors });
    }

    // On a curve of equilibria, or at a multiple one. A slow drift has a rate that nothing balances.
    let roots = exponents(family, last, p, 1).ok()?;
    let rates = steady_rates(family, last, p);
    let linear = linearise(family, last, p);
    let slopes =
        linear.delayed.iter().fold(linear.present.abs(), |sum, (_, more)| sum + more.abs());
    let is_balanced = |i: usize| {
        rates[i].abs() <= DRIFT * (0..n).map(|j| slopes[(i, j)] * size(last, j)).sum::<f64>()
    };
    let is_calm = |root: &Exponent| root.is_stable() || (root.neutral && !root.oscillates());
    // Beside a centre the roots lean to either side, by as much as the point is off it.
    let fastest = (0..n)
        .map(|i| (0..n).map(|j| slopes[(i, j)] * size(last, j)).sum::<f64>() / size(last, i))
        .fold(0.0, f64::max);
    let is_damped = |root: &Exponent| {
        let stays_stable = |(i, side): (usize, f64)| {
            let mut x = last.to_vec();
            x[i] += side * DRIFT * size(last, i);
            let distance = |other: &Exponent| (other.value - root.value).norm();
            let others = exponents(family, &x, p, roots.len()).unwrap_or_default();
            let same = others.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            same.is_some_and(Exponent::is_stable)
        };
        !root.oscillates()
            || -root.value.re > CLEAR * fastest
            || (0..n).flat_map(|i| [(i, 1.0), (i, -1.0)]).all(stays_stable)
    };
    let is_at_rest = stays_within(last, STILL)
        && roots.iter().all(is_calm)
        && (0..n).all(is_balanced)
        && roots.iter().all(is_damped);
    is_at_rest.then(|| {
        // Where on the curve it stops depends on the whole run.
        let errors: Vec<f64> = peaks.iter().map(|peak| DRIFT * peak).collect();
        let plain = |i: usize| if last[i].abs() < VANISHED * errors[i] { 0.0 } else { last[i] };
        Fate::Equilibrium { point: (0..n).map(plain).collect(), errors }
    })
}

/// Whether the fate would be the same without the errors of the run. It need not be after a
/// chaotic transient, or from a start on the border between two basins.
pub fn is_robust(
    system: &mut dyn System,
    family: &dyn ParametricFamily,
    p: f64,
    initial: &[f64],
    settled: &Settled,
) -> bool {
    /// Once runs have parted, so many must meet one fate that chance is unlikely to do it.
    const WITNESSES: usize = 8;
    let share = match family.time() {
        Time::Continuous => 1.0,
        Time::Discrete => MAP_NUDGE,
    };
    let start = |k: usize| -> Vec<f64> {
        let share = if k.is_multiple_of(2) { share } else { -share };
        initial
            .iter()
            .zip(nudged(initial, k / 2))
            .map(|(x, moved)| x + share * (moved - x))
            .collect()
    };
    retraces(system, &start(0), settled)
        || (0..WITNESSES).all(|k| {
            settle(system, family, p, &start(k)).is_ok_and(|other| is_same(settled, &other.fate))
        })
}

/// Whether a run from `initial` keeps close to the one that settled.
fn retraces(system: &mut dyn System, initial: &[f64], settled: &Settled) -> bool {
    /// A million times the nudge, as a share of the peak: no drift of phase, but true divergence.
    const PARTED: f64 = 1e-3;
    let mut run = Integrator::new(system, (0.0, f64::INFINITY), initial, &settled.options);
    // On a line of equilibria, rounding can keep the steps short for ever.
    let (mut here, mut steps) = (initial.to_vec(), 0..2 * MOST_STEPS);
    settled.trail.iter().filter(|(t, _)| *t > 0.0).all(|(t, x)| {
        while run.time() < *t {
            if steps.next().is_none() || run.step().is_err() {
                return false;
            }
        }
        if run.time() == *t {
            here.copy_from_slice(run.state());
        } else {
            run.last_step().at(*t, &mut here);
        }
        (0..x.len()).all(|i| (here[i] - x[i]).abs() <= PARTED * settled.peaks[i])
    })
}

fn is_same(settled: &Settled, other: &Fate) -> bool {
    /// Fates that agree to this share are one: it is well above their errors.
    const SAME: f64 = 1e-5;
    let agree =
        |a: &[f64], b: &[f64]| (0..a.len()).all(|i| (a[i] - b[i]).abs() <= SAME * settled.peaks[i]);
    match (&settled.fate, other) {
        (Fate::Equilibrium { point: a, .. }, Fate::Equilibrium { point: b, .. }) => agree(a, b),
        (Fate::Cycle(a), Fate::Cycle(b)) => {
            (a.period - b.period).abs() <= SAME * a.period
                && agree(&a.min, &b.min)
                && agree(&a.max, &b.max)
        }
        _ => false,
    }
}
