//! Following a family of cycles by pseudo-arclength steps (Keller 1977).
//!
//! A step predicts along the tangent of the family and corrects in the plane normal to it, with
//! lengths in the [`Metric`] of the orbit that it starts from. So folds of cycles, and canard
//! explosions in which the parameter stands still, need no special care. After each step the
//! multipliers are compared with the last ones, and the chart and the mesh are adapted to the new orbit.
//!
//! A step is refused if the corrector strays or the tangent turns too far, as it may then be on
//! another family. It is kept short where a multiplier nears the unit circle, so that two crossings do
//! not cancel within it, and where the cycle shrinks, so that it does not pass through the equilibrium.

use super::Cycle;
use super::chart::Chart;
use super::collocation::{Metric, Orbit};
use super::corrector::correct;
use super::family::{CycleFamily, FamilyDoubt, FamilyEnd};
use super::floquet::multipliers;
use super::mesh::{adapted_mesh, most_intervals};
use super::transitions::{StepPoint, Transition};
use super::windows::{Sample, Survey, landmarks};
use crate::numerics::branch::Special;
use crate::numerics::family::parameter_unit;
use num_complex::Complex64;

/// The mesh tolerance along a family; the period and parameter converge much faster than this.
pub(super) const ACCURACY: f64 = 3e-7;
/// The corrector's tolerance, and so what it leaves of the parameter as a share of its unit.
pub(super) const TOLERANCE: f64 = 1e-10;
/// The parameter's unit as a share of that along a branch: some thirty cycles then span the range.
const PARAMETER_SHARE: f64 = 0.3;

/// The size of the first cycle: small enough for the linear guess, and clear of the equilibrium.
const FIRST_STEP: f64 = 0.004;
/// No step changes the shape or the period by more than this share.
const LONGEST: f64 = 0.12;
/// A shorter step than this moves the orbit by little more than the error of the mesh.
const SHORTEST: f64 = 1e-6;
/// A step this short is not halved again for a sharp turn, or for failing at the end of the range.
const TINY_STEP: f64 = 1e-4;
/// A step this short is not cut again to find the edge of the assumptions, or to clear a crossing.
const SHORT_STEP: f64 = 1e-3;

/// A correction of more than this share of the step may have gone to another family.
const MOST_CORRECTION: f64 = 0.4;
/// The correction that a new mesh alone may call for, however short the step.
const REMESHING: f64 = 1e-5;
/// The least cosine between successive tangents: a turn of about thirty degrees.
const LEAST_COSINE: f64 = 0.85;
/// The correction, as a share of the step, that steps aim at. It grows in proportion to the step.
const TARGET_CORRECTION: f64 = 0.12;
/// The bounds on the ratio of a step to the last one, which keep one odd correction from ruling it.
const LEAST_GROWTH: f64 = 0.6;
const MOST_GROWTH: f64 = 1.8;
/// A step that needed more factorisations than this was long enough.
const EASY_FACTORISATIONS: usize = 2;
/// A multiplier that nears the unit circle shortens steps only down to this, or none would cross it.
const CROSSING_STEP: f64 = 0.03;
/// How a step shrinks that has landed on a crossing, and one that has left the assumptions.
const OFF_CROSSING: f64 = 0.7;
const EDGE_DIVISOR: f64 = 3.0;

/// A cycle of about the first one's size, whose amplitude falls by this much per unit of length,
/// is closing on a Hopf point.
const CLOSING: f64 = 0.3;
/// The share of its amplitude that a cycle may lose in a step. Through zero the family would retrace itself.
const MOST_SHRINKAGE: f64 = 0.6;
/// More cycles in a row than this with a multiplier on the unit circle are not just a crossing.
const MOST_NEUTRAL: usize = 5;

pub(super) struct CycleContinuation<'a> {
    pub chart: Chart<'a>,
    pub range: (f64, f64),
    pub scale: f64,
    pub hopf: &'a [&'a Special],
    pub start: &'a Special,
    /// How many multipliers of the smallest cycles are unstable, if the normal form tells.
    pub unstable: Option<usize>,
}

/// A point of the family from which steps are taken.
pub(super) struct Base {
    pub orbit: Orbit,
    pub tangent: Orbit,
    pub metric: Metric,
}

/// Where a step has arrived.
struct FamilyStep {
    orbit: Orbit,
    tangent: Orbit,
    /// The factor by which the next step may be longer.
    growth: f64,
}

impl CycleContinuation<'_> {
    pub fn parameter_unit(&self, p: f64) -> f64 {
        PARAMETER_SHARE * parameter_unit(self.range, self.scale, p)
    }

    pub fn base(&self, orbit: Orbit, tangent: &Orbit) -> Base {
        let metric = Metric::new(&orbit, self.parameter_unit(orbit.p));
        Base { tangent: tangent.times(1.0 / metric.norm(tangent)), orbit, metric }
    }

    /// The orbit at `length` from the base, its tangent, and the factorisations that it took.
    pub fn step(&self, base: &Base, length: f64) -> Option<(Orbit, Orbit, usize)> {
        correct(
            &self.chart,
            &base.orbit.plus(length, &base.tangent),
            Some(&base.tangent),
            &base.metric,
            TOLERANCE,
        )
    }

    /// Goes on from `base` while `wanted`, and leaves it at the last cycle.
    pub fn follow(
        &mut self,
        base: &mut Base,
        result: &mut CycleFamily,
        wanted: impl Fn(&CycleFamily) -> bool,
    ) -> FamilyEnd {
        let (mut length, mut before) = (FIRST_STEP, None);
        // Next to the Hopf point a multiplier is still on the unit circle.
        let mut is_under_way = result.cycles.iter().any(Cycle::is_hyperbolic);
        while wanted(result) {
            if length < SHORTEST {
                return FamilyEnd::Stuck;
            }
            let size = covariance(&base.orbit, &base.orbit).sqrt();
            let shrinking = -covariance(&base.orbit, &base.tangent) / size;
            if !result.cycles.is_empty() && shrinking > 0.0 {
                if size < 2.0 * FIRST_STEP && shrinking > CLOSING {
                    return FamilyEnd::Hopf(self.arrival(&base.orbit));
                }
                length = length.min(MOST_SHRINKAGE * size / shrinking);
            }
            let (step, leaves_range) = self.step_within_range(base, length);
            let Some(FamilyStep { mut orbit, mut tangent, growth }) = step else {
                if leaves_range && length < TINY_STEP {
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
                if length < SHORT_STEP {
                    return FamilyEnd::Assumptions;
                }
                length /= EDGE_DIVISOR;
                continue;
            }
            let is_on_crossing = is_under_way && !cycle.is_hyperbolic() && neutral_run(result) == 0;
            if is_on_crossing && length > SHORT_STEP && !leaves_range {
                // Land clear of the crossing, so that the next count can be trusted.
                length *= OFF_CROSSING;
                continue;
            }
            let here = StepPoint::new(base, &orbit, &tangent, cycle.multipliers.clone());
            if is_under_way {
                let here = self.sample_at(here, orbit.clone());
                self.record_transitions(base, here, &mut before, leaves_range, result);
            } else if cycle.is_hyperbolic() {
                is_under_way = true;
                // A count that the normal form denies means a crossing among the first cycles.
                if self.unstable.is_some_and(|unstable| unstable != here.unstable()) {
                    result.doubt = Some(FamilyDoubt::Unlocated(orbit.p));
                }
            }
            let approach = result
                .cycles
                .last()
                .map_or(0.0, |last| approach(&last.multipliers, &cycle.multipliers));
            result.cycles.push(cycle);
            if leaves_range {
                *base = self.base(orbit, &tangent);
                return FamilyEnd::Range;
            }
            if let Some(end) = self.end(&orbit, &tangent) {
                return end;
            }
            length = (length * growth).min(LONGEST).min((length / approach).max(CROSSING_STEP));
            match self.adapted_base(&mut orbit, &mut tangent) {
                Some(next) => *base = next,
                None => return self.failure(&orbit, &tangent),
            }
        }
        FamilyEnd::TooLong
    }

    /// A step that can be trusted, cut short at the end of the range; and whether it went beyond that.
    fn step_within_range(&self, base: &Base, length: f64) -> (Option<FamilyStep>, bool) {
        let guess = base.orbit.plus(length, &base.tangent);
        let step = self.step(base, length).and_then(|(orbit, tangent, factorisations)| {
            let correction = base.metric.norm(&orbit.plus(-1.0, &guess));
            let has_strayed = correction > MOST_CORRECTION * length + REMESHING;
            let is_smooth =
                base.metric.dot(&tangent, &base.tangent) > LEAST_COSINE || length < TINY_STEP;
            let most = if factorisations > EASY_FACTORISATIONS { 1.0 } else { MOST_GROWTH };
            let growth = (TARGET_CORRECTION / (correction / length)).clamp(LEAST_GROWTH, most);
            (!has_strayed && is_smooth).then_some(FamilyStep { orbit, tangent, growth })
        });
        let reached = step.as_ref().map_or(guess.p, |step| step.orbit.p);
        let bound = reached.clamp(self.range.0, self.range.1);
        if bound == reached {
            return (step, false);
        }
        let land = |step: FamilyStep| {
            let share = (bound - base.orbit.p) / (reached - base.orbit.p);
            let chord = step.orbit.plus(-1.0, &base.orbit);
            let guess = Orbit { p: bound, ..base.orbit.plus(share, &chord) };
            let (orbit, ..) = correct(&self.chart, &guess, None, &base.metric, TOLERANCE)?;
            (base.metric.norm(&orbit.plus(-1.0, &guess)) < length)
                .then_some(FamilyStep { orbit, ..step })
        };
        (step.and_then(land), true)
    }

    /// Adds what happens between the base, which is the last cycle of `result`, and `here`. `before`
    /// is the last cycle looked at before the base, and becomes the last before `here`.
    fn record_transitions(
        &self,
        base: &Base,
        here: Sample,
        before: &mut Option<Sample>,
        is_last: bool,
        result: &mut CycleFamily,
    ) {
        let (p, length, earlier) = (here.point.p, here.point.length, before.take());
        if neutral_run(result) > MOST_NEUTRAL {
            result.doubt = Some(FamilyDoubt::Neutral(p));
        } else if let Some(last) = result.cycles.pop() {
            let point = StepPoint::new(base, &base.orbit, &base.tangent, last.multipliers.clone());
            let start = self.sample_at(point, base.orbit.clone());
            let Survey { behind, ahead, doubt } =
                self.survey(base, earlier.as_ref(), [start, here], is_last);
            result.doubt = result.doubt.or(doubt);
            let behind = landmarks(&behind);
            // The transitions between its ends were found with the last step.
            if behind.len() > 2 {
                self.record_again(base, &behind, result);
            }
            result.cycles.push(last);
            self.record_between(base, &landmarks(&ahead), result);
            *before = ahead.iter().rev().nth(1).cloned();
            before.iter_mut().for_each(|sample| sample.point.length -= length);
        }
    }

    /// The same within the last step, whose search may have found these already by a turn.
    fn record_again(&self, base: &Base, marks: &[&Sample], result: &mut CycleFamily) {
        let (cycles, known) = (result.cycles.len(), result.transitions.len());
        self.record_between(base, marks, result);
        let (old, new) = result.transitions.split_at(known);
        let is_known = |found: &&Transition| {
            old.iter().rev().take(new.len()).any(|Transition { change, cycle }| {
                let error = cycle.error.value + found.cycle.error.value;
                *change == found.change && (cycle.value - found.cycle.value).abs() <= error
            })
        };
        let repeated = new.iter().filter(is_known).count();
        if repeated > 0 {
            if repeated < new.len() {
                result.doubt.get_or_insert(FamilyDoubt::Unlocated(marks[0].point.p));
            }
            result.cycles.truncate(cycles);
            result.transitions.truncate(known);
        }
    }

    /// Adds the cycles and transitions between the first and the last of `marks`.
    fn record_between(&self, base: &Base, marks: &[&Sample], result: &mut CycleFamily) {
        for (k, [a, b]) in marks.array_windows().enumerate() {
            result.cycles.extend((k > 0).then(|| self.cycle_of(a)));
            let (found, is_all) = self.transitions(base, a.point.clone(), b.point.clone());
            result.cycles.extend(found.iter().map(|transition| transition.cycle.clone()));
            result.transitions.extend(found);
            if !is_all {
                result.doubt.get_or_insert(FamilyDoubt::Unlocated(b.point.p));
            }
        }
    }

    /// The orbit as the next base, in a chart and on a mesh that suit it. `None` if no mesh can.
    fn adapted_base(&mut self, orbit: &mut Orbit, tangent: &mut Orbit) -> Option<Base> {
        self.chart.adapt(orbit, tangent);
        let (mesh, is_fine) = adapted_mesh(&self.chart, orbit, ACCURACY);
        if !is_fine && orbit.curve.intervals() >= most_intervals(&self.chart, orbit) {
            return None;
        }
        Some(self.base(orbit.on(mesh.clone()), &tangent.on(mesh)))
    }
}

/// How many of the last cycles have a multiplier on the unit circle.
fn neutral_run(family: &CycleFamily) -> usize {
    family.cycles.iter().rev().take_while(|cycle| !cycle.is_hyperbolic()).count()
}

/// The covariance over the nodes of two curves on one mesh, summed over the coordinates.
fn covariance(a: &Orbit, b: &Orbit) -> f64 {
    let (a, b) = (&a.curve, &b.curve);
    let mean = |f: &dyn Fn(usize) -> f64| {
        (0..a.values.len() / a.n).map(f).sum::<f64>() / (a.values.len() / a.n) as f64
    };
    let of_coordinate = |i: usize| {
        let centre = mean(&|k| a.node(k)[i]);
        mean(&|k| (a.node(k)[i] - centre) * b.node(k)[i])
    };
    (0..a.n).map(of_coordinate).sum()
}

/// The largest share of its remaining distance to the unit circle that a multiplier has just covered.
fn approach(before: &[Complex64], after: &[Complex64]) -> f64 {
    let share =
        |(a, b): (&Complex64, &Complex64)| ((a.norm() - 1.0) / (b.norm() - 1.0)).abs() - 1.0;
    before.iter().zip(after).map(share).fold(0.0, f64::max)
}
