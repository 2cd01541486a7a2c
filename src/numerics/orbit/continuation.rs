//! The families of cycles that are born at Hopf points.

use super::Cycle;
use super::birth::{Birth, birth};
use super::chart::{Chart, DEEPEST, Scaling};
use super::collocation::{Metric, Orbit};
use super::corrector::correct;
use super::curve::Piecewise;
use super::floquet::multipliers;
use super::mesh::{adapted_mesh, most_intervals};
use super::transitions::{CycleBifurcation, StepPoint, Transition};
use crate::numerics::branch::Special;
use crate::numerics::family::{Family, exponents};
use num_complex::Complex64;
use std::f64::consts::TAU;

const FIRST_STEP: f64 = 0.004;
const LONGEST: f64 = 0.12;
const MOST_CYCLES: usize = 800;
/// How many cycles are followed beyond the range, to see whether a family turns back.
const MOST_BEYOND: usize = 100;
/// More cycles in a row than this with a multiplier on the unit circle are not just a crossing.
const MOST_NEUTRAL: usize = 5;
/// Within this share of its unit, the parameter is that of the loop on which a family ends.
const ON_LOOP: f64 = 1e-7;
/// The mesh tolerance along a family; the period and parameter converge much faster than this.
pub(super) const ACCURACY: f64 = 3e-7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FamilyEnd {
    Range,
    /// It shrinks to an equilibrium: this one of the Hopf points, if it is among them.
    Hopf(Option<usize>),
    /// The period grows without bound, as it does towards a homoclinic or heteroclinic loop.
    LongPeriod,
    /// This state vanishes along the whole cycle.
    Extinct(usize),
    /// The trough of this state is below the range of floating point.
    Underflow(usize),
    Unbounded,
    Assumptions,
    /// No step converged, or the mesh would be too large.
    Stuck,
    TooLong,
}

impl FamilyEnd {
    /// Whether the family goes on, but was not followed further.
    pub fn is_premature(self) -> bool {
        matches!(self, Self::Stuck | Self::TooLong | Self::Underflow(_))
    }
}

/// Why a family may have more transitions than were found, however it ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FamilyDoubt {
    /// The multipliers change near this value in a way that could not be resolved.
    Unlocated(f64),
    /// A multiplier stays on the unit circle near this value.
    Neutral(f64),
    /// It turns back at this value outside the range.
    Returns(f64),
    /// It ends on a loop to a saddle-focus, where folds and doublings may accumulate (Shilnikov).
    SaddleFocus,
}

#[derive(Clone, Debug)]
pub struct CycleFamily {
    /// Which Hopf point it starts from.
    pub origin: usize,
    pub cycles: Vec<Cycle>,
    pub transitions: Vec<Transition>,
    pub end: FamilyEnd,
    pub doubt: Option<FamilyDoubt>,
}

/// One family from each Hopf point that an earlier family did not reach. Below `scale` the
/// parameter counts as small.
pub fn families(
    family: &dyn Family,
    range: (f64, f64),
    scale: f64,
    hopf: &[&Special],
) -> Vec<CycleFamily> {
    let mut found: Vec<CycleFamily> = Vec::new();
    for (origin, start) in hopf.iter().enumerate() {
        crate::halt::report(origin as f64 / hopf.len() as f64);
        if found.iter().any(|other| other.end == FamilyEnd::Hopf(Some(origin))) {
            continue;
        }
        let mut result = CycleFamily {
            origin,
            cycles: Vec::new(),
            transitions: Vec::new(),
            end: FamilyEnd::Stuck,
            doubt: None,
        };
        if let Some(Birth { chart, orbit, tangent, is_subcritical, unstable }) =
            birth(family, start)
        {
            let mut continuation = CycleContinuation { chart, range, scale, hopf, start, unstable };
            let mut base = continuation.base(orbit, &tangent);
            result.end = continuation
                .follow(&mut base, &mut result, |so_far| so_far.cycles.len() < MOST_CYCLES);
            if result.end == FamilyEnd::Range && is_subcritical != (folds(&result).count() % 2 == 1)
            {
                result.doubt = result.doubt.or_else(|| continuation.turn_beyond(base, &result));
            }
            if result.end == FamilyEnd::LongPeriod {
                // On the loop itself the multipliers are too extreme to compute, and nothing crosses.
                let is_on_loop = |doubt: &FamilyDoubt| match (doubt, result.cycles.last()) {
                    (FamilyDoubt::Unlocated(p), Some(last)) => {
                        (p - last.value).abs() < ON_LOOP * continuation.parameter_unit(*p)
                    }
                    _ => false,
                };
                result.doubt = match lingers_at_focus(family, &result) {
                    true => Some(FamilyDoubt::SaddleFocus),
                    false => result.doubt.filter(|doubt| !is_on_loop(doubt)),
                };
            }
            if let Some(last) = result.cycles.last()
                && !result.cycles.iter().any(Cycle::is_hyperbolic)
            {
                result.doubt = Some(FamilyDoubt::Neutral(last.value));
            }
        }
        found.push(result);
    }
    found
}

fn folds(family: &CycleFamily) -> impl Iterator<Item = &Transition> {
    family.transitions.iter().filter(|transition| transition.change == CycleBifurcation::Fold)
}

/// Whether the last cycle spends its time near an equilibrium whose slowest roots are complex.
fn lingers_at_focus(family: &dyn Family, found: &CycleFamily) -> bool {
    let slowest = found.cycles.last().and_then(|cycle| {
        let travel = |[a, b]: &[(f64, Vec<f64>); 2]| {
            let share = |i: usize| (b.1[i] - a.1[i]).abs() / (cycle.max[i] - cycle.min[i]);
            (0..a.1.len()).map(share).fold(0.0, f64::max) / (b.0 - a.0)
        };
        let [(_, x), _] =
            cycle.path.array_windows().min_by(|a, b| travel(a).total_cmp(&travel(b)))?;
        let roots = exponents(family, x, cycle.value, 4).ok()?;
        roots.into_iter().min_by(|a, b| a.value.re.abs().total_cmp(&b.value.re.abs()))
    });
    slowest.is_some_and(|root| root.value.im.abs() > 0.1 * root.value.re.abs())
}

pub(super) struct CycleContinuation<'a> {
    pub chart: Chart<'a>,
    range: (f64, f64),
    scale: f64,
    hopf: &'a [&'a Special],
    start: &'a Special,
    /// How many multipliers of the smallest cycles are unstable, if the normal form tells.
    unstable: Option<usize>,
}

/// A point of the family from which steps are taken.
pub(super) struct Base {
    pub orbit: Orbit,
    pub tangent: Orbit,
    pub metric: Metric,
}

impl CycleContinuation<'_> {
    pub fn parameter_unit(&self, p: f64) -> f64 {
        0.3 * (self.range.1 - self.range.0).min(10.0 * p.hypot(self.scale))
    }

    /// Unstable cycles that leave the range often fold outside it and come back as stable ones.
    fn turn_beyond(&mut self, mut base: Base, inside: &CycleFamily) -> Option<FamilyDoubt> {
        let ((low, high), last) = (self.range, inside.cycles.last()?);
        // The model may mean nothing once the parameter has changed its sign.
        self.range = (2.0 * low - high, 2.0 * high - low);
        if low >= 0.0 {
            self.range.0 = self.range.0.max(0.01 * low);
        }
        if !(self.range.0 < last.value && last.value < self.range.1) {
            return None;
        }
        let mut beyond =
            CycleFamily { cycles: vec![last.clone()], transitions: Vec::new(), ..*inside };
        self.follow(&mut base, &mut beyond, |so_far| {
            so_far.cycles.len() < MOST_BEYOND && folds(so_far).next().is_none()
        });
        folds(&beyond).next().map(|fold| FamilyDoubt::Returns(fold.cycle.value))
    }

    pub fn base(&self, orbit: Orbit, tangent: &Orbit) -> Base {
        let metric = Metric::new(&orbit, self.parameter_unit(orbit.p));
        Base { tangent: tangent.times(1.0 / metric.norm(tangent)), orbit, metric }
    }

    pub fn step(&self, base: &Base, length: f64) -> Option<(Orbit, Orbit, usize)> {
        correct(
            &self.chart,
            &base.orbit.plus(length, &base.tangent),
            Some(&base.tangent),
            &base.metric,
            1e-10,
        )
    }

    /// Goes on from `base` while `wanted`, and leaves it at the last cycle.
    fn follow(
        &mut self,
        base: &mut Base,
        result: &mut CycleFamily,
        wanted: impl Fn(&CycleFamily) -> bool,
    ) -> FamilyEnd {
        let mut length = FIRST_STEP;
        // Next to the Hopf point a multiplier is still on the unit circle.
        let mut is_under_way = result.cycles.iter().any(Cycle::is_hyperbolic);
        while wanted(result) {
            if length < 1e-6 {
                return FamilyEnd::Stuck;
            }
            let size = spread(&base.orbit, &base.orbit).sqrt();
            let shrinking = -spread(&base.orbit, &base.tangent) / size;
            if !result.cycles.is_empty() && shrinking > 0.0 {
                if size < 2.0 * FIRST_STEP && shrinking > 0.3 {
                    return FamilyEnd::Hopf(self.arrival(&base.orbit));
                }
                length = length.min(0.6 * size / shrinking);
            }
            let guess = base.orbit.plus(length, &base.tangent);
            let stepped = self.step(base, length).filter(|(orbit, tangent, _)| {
                let strayed = base.metric.norm(&orbit.plus(-1.0, &guess)) > 0.4 * length + 1e-5;
                !strayed && (base.metric.dot(tangent, &base.tangent) > 0.85 || length < 1e-4)
            });
            let beyond = stepped.as_ref().map_or(guess.p, |(orbit, ..)| orbit.p);
            let bound = beyond.clamp(self.range.0, self.range.1);
            let stepped = match stepped {
                Some((orbit, tangent, work)) if bound != beyond => {
                    let share = (bound - base.orbit.p) / (beyond - base.orbit.p);
                    let guess = Orbit {
                        p: bound,
                        ..base.orbit.plus(share, &orbit.plus(-1.0, &base.orbit))
                    };
                    let landed = correct(&self.chart, &guess, None, &base.metric, 1e-10)
                        .filter(|(end, ..)| base.metric.norm(&end.plus(-1.0, &guess)) < length);
                    landed.map(|(end, ..)| (end, tangent, work))
                }
                other => other,
            };
            let Some((mut orbit, mut tangent, work)) = stepped else {
                if bound != beyond && length < 1e-4 {
                    return FamilyEnd::Range;
                }
                length /= 2.0;
                continue;
            };
            let Some(values) = multipliers(&self.chart, &orbit) else {
                return self.failure(&orbit, &tangent);
            };
            let cycle = Cycle::new(&self.chart, &orbit, values, ACCURACY);
            if !cycle.path.iter().all(|(_, x)| self.chart.family.allows(x, orbit.p)) {
                // Shorter steps find the edge, or show it to be a trough that needs a logarithm.
                if length < 1e-3 {
                    return FamilyEnd::Assumptions;
                }
                length /= 3.0;
                continue;
            }
            let neutral =
                result.cycles.iter().rev().take_while(|cycle| !cycle.is_hyperbolic()).count();
            if is_under_way
                && !cycle.is_hyperbolic()
                && neutral == 0
                && length > 1e-3
                && bound == beyond
            {
                // Land clear of the crossing, so that the next count can be trusted.
                length *= 0.7;
                continue;
            }
            let here = StepPoint::new(base, &orbit, &tangent, cycle.multipliers.clone());
            if is_under_way && neutral > MOST_NEUTRAL {
                result.doubt = Some(FamilyDoubt::Neutral(orbit.p));
            } else if let Some(last) = result.cycles.last().filter(|_| is_under_way) {
                let start =
                    StepPoint::new(base, &base.orbit, &base.tangent, last.multipliers.clone());
                let (found, is_all) = self.transitions(base, start, here);
                result.cycles.extend(found.iter().map(|transition| transition.cycle.clone()));
                result.transitions.extend(found);
                result.doubt =
                    result.doubt.or((!is_all).then_some(FamilyDoubt::Unlocated(orbit.p)));
            } else if cycle.is_hyperbolic() {
                is_under_way = true;
                if self.unstable.is_some_and(|unstable| unstable != here.unstable()) {
                    result.doubt = Some(FamilyDoubt::Unlocated(orbit.p));
                }
            }
            // Slow down where a multiplier nears the unit circle, so as not to step over two crossings.
            let approach = result
                .cycles
                .last()
                .map_or(0.0, |last| approach(&last.multipliers, &cycle.multipliers));
            result.cycles.push(cycle);
            if bound != beyond {
                *base = self.base(orbit, &tangent);
                return FamilyEnd::Range;
            }
            if let Some(end) = self.end(&orbit, &tangent) {
                return end;
            }
            let bend = base.metric.norm(&orbit.plus(-1.0, &guess)) / length;
            let growth = (0.12 / bend).clamp(0.6, if work > 2 { 1.0 } else { 1.8 });
            length = (length * growth).min(LONGEST).min((length / approach).max(0.03));
            self.chart.adapt(&mut orbit, &mut tangent);
            let (mesh, fine) = adapted_mesh(&self.chart, &orbit, ACCURACY);
            if !fine && orbit.curve.intervals() >= most_intervals(&self.chart, &orbit) {
                return self.failure(&orbit, &tangent);
            }
            *base = self.base(orbit.on(mesh.clone()), &tangent.on(mesh));
        }
        FamilyEnd::TooLong
    }

    /// The logarithm of the factor by which the period has grown since the Hopf point.
    fn lengthening(&self, orbit: &Orbit) -> f64 {
        orbit.log_period - (TAU / self.start.omega).ln()
    }

    fn end(&self, orbit: &Orbit, tangent: &Orbit) -> Option<FamilyEnd> {
        let curve = &orbit.curve;
        // While the parameter moves, a state or the period may simply be growing with it.
        let pace = (tangent.p / self.parameter_unit(orbit.p)).abs();
        let has_stopped = pace < 1e-3;
        for (i, scaling) in self.chart.scalings.iter().enumerate() {
            let ((low, high), first) =
                (curve.bounds(i), self.chart.coordinate(i, self.start.point[i]));
            let is_too_deep =
                |(_, y): (f64, &[f64])| y[i] < DEEPEST && self.chart.feels_floor(y, orbit.p, i);
            match scaling {
                Scaling::Logarithm(_) if has_stopped && high < first - 14.0 => {
                    return Some(FamilyEnd::Extinct(i));
                }
                Scaling::Logarithm(_) if curve.nodes().any(is_too_deep) => {
                    return Some(FamilyEnd::Underflow(i));
                }
                Scaling::Logarithm(_)
                    if has_stopped && first.is_finite() && high > first + 25.0 =>
                {
                    return Some(FamilyEnd::Unbounded);
                }
                Scaling::Linear(_) if has_stopped && high - low > 1e6 => {
                    return Some(FamilyEnd::Unbounded);
                }
                _ => {}
            }
        }
        let is_long = self.lengthening(orbit).exp() > 2000.0 && pace < 1e-2 * tangent.log_period;
        // Near a saddle where a species is absent, its logarithm still moves but the state does not.
        let lingers = pace < 1e-4 * tangent.log_period && stillness(&self.chart.path(curve)) < 1e-6;
        (is_long || lingers).then_some(FamilyEnd::LongPeriod)
    }

    fn failure(&self, orbit: &Orbit, tangent: &Orbit) -> FamilyEnd {
        let pace = (tangent.p / self.parameter_unit(orbit.p)).abs();
        let lingers = self.lengthening(orbit) > 1.0
            && pace < 1e-2 * tangent.log_period
            && stillness(&orbit.curve) < 1e-4;
        if lingers { FamilyEnd::LongPeriod } else { FamilyEnd::Stuck }
    }

    /// The Hopf point at the centre of a small cycle.
    fn arrival(&self, orbit: &Orbit) -> Option<usize> {
        let distance = |hopf: &Special| {
            let states = (0..orbit.curve.n)
                .map(|i| self.chart.coordinate(i, hopf.point[i]) - orbit.curve.values[i]);
            let rest = [
                (hopf.value - orbit.p) / self.parameter_unit(orbit.p),
                (TAU / hopf.omega).ln() - orbit.log_period,
            ];
            states.chain(rest).map(|gap| gap * gap).sum::<f64>().sqrt()
        };
        let nearest = self
            .hopf
            .iter()
            .map(|hopf| distance(hopf))
            .enumerate()
            .min_by(|a, b| a.1.total_cmp(&b.1));
        nearest.filter(|(_, distance)| *distance < 0.1).map(|(k, _)| k)
    }
}

/// The covariance over the nodes of two curves on one mesh, summed over the coordinates.
fn spread(a: &Orbit, b: &Orbit) -> f64 {
    let (a, b) = (&a.curve, &b.curve);
    let mean = |f: &dyn Fn(usize) -> f64| {
        (0..a.values.len() / a.n).map(f).sum::<f64>() / (a.values.len() / a.n) as f64
    };
    let covariance = |i: usize| {
        let centre = mean(&|k| a.node(k)[i]);
        mean(&|k| (a.node(k)[i] - centre) * b.node(k)[i])
    };
    (0..a.n).map(covariance).sum()
}

/// The least speed along a curve, relative to its size.
fn stillness(curve: &Piecewise) -> f64 {
    let mut slope = vec![0.0; curve.n];
    let swings = curve.swings();
    let floors: Vec<f64> = (0..curve.n).map(|i| 1e-6 * curve.bounds(i).1.abs() + 1e-30).collect();
    let mut speed = |s: f64| {
        curve.slope(s, &mut slope);
        (0..curve.n).map(|i| slope[i].abs() / swings[i].max(floors[i])).fold(0.0, f64::max)
    };
    curve.nodes().map(|(s, _)| speed(s)).fold(f64::MAX, f64::min)
}

/// The largest share of its remaining distance to the unit circle that a multiplier has just covered.
fn approach(before: &[Complex64], after: &[Complex64]) -> f64 {
    let share =
        |(a, b): (&Complex64, &Complex64)| ((a.norm() - 1.0) / (b.norm() - 1.0)).abs() - 1.0;
    before.iter().zip(after).map(share).fold(0.0, f64::max)
}
