//! The families of cycles that are born at Hopf points.

use super::chart::{Axis, Chart};
use super::collocation::{Metric, Orbit, adapted_mesh, correct, most_intervals};
use super::curve::Curve;
use super::floquet::multipliers;
use super::{Cycle, MARGIN};
use crate::numerics::branch::Special;
use crate::numerics::family::Family;
use crate::numerics::normal_form::{eigenvector, first_lyapunov};
use crate::numerics::scalar::zero;
use num_complex::Complex64;
use std::f64::consts::TAU;

const FIRST_STEP: f64 = 0.004;
const LONGEST: f64 = 0.12;
const MOST_CYCLES: usize = 800;
/// The mesh tolerance along a family; the period and parameter converge much faster than this.
const ACCURACY: f64 = 3e-7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Fold,
    PeriodDoubling,
    Torus,
    /// A multiplier passes 1 and the family goes on, as when a species can invade the cycle.
    BranchPoint,
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub change: Change,
    pub cycle: Cycle,
}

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

#[derive(Clone, Debug)]
pub struct CycleFamily {
    /// Which Hopf point it starts from.
    pub origin: usize,
    pub cycles: Vec<Cycle>,
    pub transitions: Vec<Transition>,
    pub end: FamilyEnd,
}

/// One family from each Hopf point that an earlier family did not reach.
pub fn families(family: &dyn Family, range: (f64, f64), hopf: &[&Special]) -> Vec<CycleFamily> {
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
        };
        if let Some((chart, orbit, tangent)) = birth(family, start) {
            result.end = Follower { chart, range, hopf }.follow(orbit, tangent, &mut result);
        }
        found.push(result);
    }
    found
}

/// The equilibrium as an orbit, and the direction in which cycles grow from it.
fn birth<'a>(family: &'a dyn Family, hopf: &Special) -> Option<(Chart<'a>, Orbit, Orbit)> {
    let (x, p) = (&hopf.point, hopf.value);
    let shape = eigenvector(family, x, p, hopf.omega)?;
    // The amplitude at which the cubic terms matter, unless the state itself is smaller.
    let size = x.iter().map(|x| x.abs()).reduce(f64::max).filter(|&size| size > 0.0);
    let nonlinear = first_lyapunov(family, x, p, hopf.omega)
        .filter(|&l1| l1 != 0.0)
        .map(|l1| l1.abs().powf(-0.5));
    let amplitude = [size, nonlinear].into_iter().flatten().reduce(f64::min).unwrap_or(1.0);
    let axis = |i: usize| match shape[i].norm() {
        _ if family.is_factor(i) && x[i] != 0.0 => Axis::Logarithm(x[i].signum()),
        share if share > 1e-10 => Axis::Linear((2.0 * amplitude * share).max(1e-3 * x[i].abs())),
        _ => Axis::Linear(if x[i] == 0.0 { amplitude } else { x[i].abs() }),
    };
    let chart = Chart { family, axes: (0..x.len()).map(axis).collect() };
    let curve = |value: &dyn Fn(usize, f64) -> f64| {
        let mesh = (0..=12).map(|j| f64::from(j) / 12.0).collect();
        Curve::sampled(x.len(), mesh, |s, out| {
            out.iter_mut().enumerate().for_each(|(i, y)| *y = value(i, s))
        })
    };
    let orbit = Orbit {
        curve: curve(&|i, _| chart.coordinate(i, x[i])),
        log_period: (TAU / hopf.omega).ln(),
        p,
    };
    let wave = curve(&|i, s| (shape[i] * Complex64::cis(TAU * s)).re / chart.stretch(i, x[i]));
    Some((chart, orbit, Orbit { curve: wave, log_period: 0.0, p: 0.0 }))
}

struct Follower<'a> {
    chart: Chart<'a>,
    range: (f64, f64),
    hopf: &'a [&'a Special],
}

/// A point of the family from which steps are taken.
struct Base {
    orbit: Orbit,
    tangent: Orbit,
    metric: Metric,
}

impl Follower<'_> {
    fn parameter_unit(&self, p: f64) -> f64 {
        let width = self.range.1 - self.range.0;
        0.3 * width.min(10.0 * p.hypot(1e-3 * width))
    }

    fn base(&self, orbit: Orbit, tangent: &Orbit) -> Base {
        let metric = Metric::new(&orbit, self.parameter_unit(orbit.p));
        Base { tangent: tangent.times(1.0 / metric.norm(tangent)), orbit, metric }
    }

    fn step(&self, base: &Base, length: f64) -> Option<(Orbit, Orbit, usize)> {
        correct(
            &self.chart,
            &base.orbit.plus(length, &base.tangent),
            Some(&base.tangent),
            &base.metric,
            1e-10,
        )
    }

    fn follow(&self, orbit: Orbit, tangent: Orbit, result: &mut CycleFamily) -> FamilyEnd {
        let first = orbit.clone();
        let mut base = self.base(orbit, &tangent);
        let mut length = FIRST_STEP;
        // The last point at which no multiplier was on the unit circle, and how many were outside it.
        let mut unstable = None;
        while result.cycles.len() < MOST_CYCLES {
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
            let stepped = self.step(&base, length).filter(|(orbit, tangent, _)| {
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
            let Some((orbit, tangent, work)) = stepped else {
                if bound != beyond && length < 1e-4 {
                    return FamilyEnd::Range;
                }
                length /= 2.0;
                continue;
            };
            let Some(values) = multipliers(&self.chart, &orbit) else {
                return self.failure(&orbit, &first);
            };
            let cycle = Cycle::new(&self.chart, &orbit, values);
            if !cycle.path.iter().all(|(_, x)| self.chart.family.allows(x, orbit.p)) {
                return FamilyEnd::Assumptions;
            }
            let outside = cycle.multipliers.iter().filter(|value| value.norm() > 1.0).count();
            if cycle.multipliers.iter().all(|value| (value.norm() - 1.0).abs() > MARGIN) {
                if let Some(before) = unstable.replace(outside) {
                    let found = self.transitions(
                        &base,
                        (&orbit, &tangent),
                        before.min(outside)..before.max(outside),
                    );
                    result.cycles.extend(found.iter().map(|transition| transition.cycle.clone()));
                    result.transitions.extend(found);
                }
            } else if unstable.is_some() && length > 1e-3 && bound == beyond {
                // Land clear of the crossing, so that the next count can be trusted.
                length *= 0.7;
                continue;
            }
            // Slow down where a multiplier nears the unit circle, so as not to step over two crossings.
            let approach = result
                .cycles
                .last()
                .map_or(0.0, |last| approach(&last.multipliers, &cycle.multipliers));
            result.cycles.push(cycle);
            if let Some(end) = if bound != beyond {
                Some(FamilyEnd::Range)
            } else {
                self.end(&orbit, &tangent, &first)
            } {
                return end;
            }
            let bend = base.metric.norm(&orbit.plus(-1.0, &guess)) / length;
            let growth = (0.12 / bend).clamp(0.6, if work > 2 { 1.0 } else { 1.8 });
            length = (length * growth).min(LONGEST).min((length / approach).max(0.03));
            let (mesh, fine) = adapted_mesh(&self.chart, &orbit, ACCURACY);
            if !fine && orbit.curve.intervals() >= most_intervals(&self.chart, &orbit) {
                return self.failure(&orbit, &first);
            }
            base = self.base(orbit.on(mesh.clone()), &tangent.on(mesh));
        }
        FamilyEnd::TooLong
    }

    /// Locates where each of the multipliers `crossing`, counted from the largest, meets the unit circle.
    fn transitions(
        &self,
        base: &Base,
        (orbit, tangent): (&Orbit, &Orbit),
        crossing: std::ops::Range<usize>,
    ) -> Vec<Transition> {
        let length = base.metric.dot(&orbit.plus(-1.0, &base.orbit), &base.tangent);
        let locate = |k: usize| {
            let (mesh, _) = adapted_mesh(&self.chart, &base.orbit, ACCURACY / 100.0);
            let fine = self.base(base.orbit.on(mesh.clone()), &base.tangent.on(mesh));
            let (values, found) =
                self.on_circle(&fine, length, k).or_else(|| self.on_circle(base, length, k))?;
            let critical = *values.get(k).filter(|value| value.im >= 0.0)?;
            // In a canard explosion the parameter is constant to rounding, and the turn cannot be seen.
            let unit = self.parameter_unit(found.p);
            let frozen = [base.tangent.p, tangent.p].iter().any(|slope| slope.abs() < 1e-6 * unit);
            let change = match critical {
                _ if critical.im > 1e-4 => Change::Torus,
                _ if critical.re < 0.0 => Change::PeriodDoubling,
                _ if frozen || (found.p - base.orbit.p) * (found.p - orbit.p) > 0.0 => Change::Fold,
                _ => Change::BranchPoint,
            };
            Some(Transition { change, cycle: Cycle::new(&self.chart, &found, values) })
        };
        let mut found: Vec<Transition> = crossing.filter_map(locate).collect();
        found.sort_by(|a, b| {
            (a.cycle.value - base.orbit.p).abs().total_cmp(&(b.cycle.value - base.orbit.p).abs())
        });
        found
    }

    /// The orbit within `length` of `base` whose multiplier `k` has modulus 1.
    fn on_circle(&self, base: &Base, length: f64, k: usize) -> Option<(Vec<Complex64>, Orbit)> {
        let at = |length: f64| {
            let (orbit, ..) = self.step(base, length)?;
            Some((multipliers(&self.chart, &orbit)?, orbit))
        };
        let level =
            |length: f64| Some(at(length)?.0.get(k).map_or(-20.0, |value| value.norm().ln()));
        let (first, last) = ((0.0, level(0.0)?), (length, level(length)?));
        let root = (first.1 * last.1 <= 0.0).then(|| zero(first, last, 1e-11, level))??;
        at(root).filter(|(values, _)| {
            values.get(k).is_some_and(|value| (value.norm() - 1.0).abs() < 0.1)
        })
    }

    fn end(&self, orbit: &Orbit, tangent: &Orbit, first: &Orbit) -> Option<FamilyEnd> {
        let curve = &orbit.curve;
        for (i, axis) in self.chart.axes.iter().enumerate() {
            let (low, high) = curve.bounds(i);
            match axis {
                Axis::Logarithm(_) if high < first.curve.values[i] - 14.0 => {
                    return Some(FamilyEnd::Extinct(i));
                }
                Axis::Logarithm(_) if low < -600.0 => return Some(FamilyEnd::Underflow(i)),
                Axis::Logarithm(_) if high > first.curve.values[i] + 25.0 => {
                    return Some(FamilyEnd::Unbounded);
                }
                Axis::Linear(_) if high - low > 1e6 => return Some(FamilyEnd::Unbounded),
                _ => {}
            }
        }
        let longer = (orbit.log_period - first.log_period).exp();
        let frozen = (tangent.p / self.parameter_unit(orbit.p)).abs() < 1e-4 * tangent.log_period;
        // Near a saddle where a species is absent, its logarithm still moves but the state does not.
        let states = || Curve {
            values: curve.nodes().flat_map(|(_, y)| self.chart.states(y)).collect(),
            ..curve.clone()
        };
        (longer > 2000.0 || (frozen && stillness(&states()) < 1e-6))
            .then_some(FamilyEnd::LongPeriod)
    }

    fn failure(&self, orbit: &Orbit, first: &Orbit) -> FamilyEnd {
        let lingers = orbit.log_period > first.log_period + 1.0 && stillness(&orbit.curve) < 1e-4;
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
fn stillness(curve: &Curve) -> f64 {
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
