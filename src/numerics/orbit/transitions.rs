//! The folds, doublings and other transitions within one step along a family of cycles.
//!
//! A multiplier can pass from far above 1 to far below −1 within a step, as in the Hodgkin–Huxley
//! model, which leaves the number of unstable ones unchanged. So they are counted by where they
//! lie, and the step is halved until each part holds one event at most. Two folds close together
//! leave every count unchanged; they show as a turn of the parameter's Hermite cubic.
//!
//! Each event is then the zero of log |μ| along the step, for the multiplier μ that crosses. It is
//! named by where μ meets the unit circle, and computed again on a finer mesh for its error.

use super::collocation::Orbit;
use super::continuation::{ACCURACY, Base, CycleContinuation, TOLERANCE};
use super::corrector::correct;
use super::floquet::multipliers;
use super::mesh::adapted_mesh;
use super::{Cycle, MARGIN};
use crate::numerics::scalar::zero;
use num_complex::Complex64;

/// How many more cycles may be computed to take one step apart.
const MOST_HALVINGS: usize = 40;
/// A part of a step is halved on a mere suspicion only down to this share of it.
const SUSPECT: f64 = 0.1;
/// Or down to this share, where the parameter nearly turns and a multiplier is near 1, as by a cusp.
const CUSP: f64 = 1e-3;
/// How near 1 that is.
const NEAR_ONE: f64 = 0.2;
/// With a slope below this share of its unit, the parameter is constant to rounding.
const FROZEN: f64 = 1e-6;
/// The share of a step at which a neighbour of a transition is computed.
const BESIDE: f64 = 0.01;
/// The relative tolerance of the mesh on which a transition is finally located.
const FINE: f64 = ACCURACY / 100.0;
/// The logarithm given to a multiplier that is lost or zero: about the least that is resolved.
const LEAST_LEVEL: f64 = -20.0;
/// The cubic is only an estimate, so a slope that dips to this share of that at the ends may change
/// sign.
const NEARLY_TURNS: f64 = 0.3;
/// The share of a step to which a crossing is found, which is the corrector's tolerance or near it.
const ROOT_TOLERANCE: f64 = 1e-8;
/// A multiplier further from the unit circle at the zero has jumped across it.
const ON_CIRCLE: f64 = 0.1;
/// The parameter goes on through a crossing if it keeps this share of its mean pace over the step.
const STEADY_PACE: f64 = 0.2;
/// A smaller imaginary part is that of a double real multiplier, split by the square root of its
/// error.
const COMPLEX: f64 = 1e-4;
/// The share of a step over which the slope of log |μ| is taken: the square root of the
/// multipliers' error.
const DIFFERENCE: f64 = 1e-4;
/// A finer mesh may move a crossing by the width of its step, or by this if that is less.
const LONGEST_SHIFT: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CycleBifurcation {
    Fold,
    PeriodDoubling,
    Torus,
    /// A multiplier passes 1 and the family goes on, as when a species can invade the cycle.
    BranchPoint,
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub change: CycleBifurcation,
    pub cycle: Cycle,
}

/// A cycle within a step.
#[derive(Clone)]
pub(super) struct StepPoint {
    /// The distance from the base along its tangent.
    pub length: f64,
    pub p: f64,
    /// Of the parameter by that distance.
    slope: f64,
    pub multipliers: Vec<Complex64>,
}

impl StepPoint {
    pub fn new(base: &Base, orbit: &Orbit, tangent: &Orbit, multipliers: Vec<Complex64>) -> Self {
        let along = |direction: &Orbit| base.metric.dot(direction, &base.tangent);
        let length = along(&orbit.plus(-1.0, &base.orbit));
        Self { length, p: orbit.p, slope: tangent.p / along(tangent), multipliers }
    }

    pub fn unstable(&self) -> usize {
        self.multipliers.iter().filter(|z| z.norm() > 1.0).count()
    }

    /// How many multipliers are above 1, below −1, and complex outside the unit circle.
    fn unstable_by_kind(&self) -> [isize; 3] {
        let mut counts = [0; 3];
        for z in self.multipliers.iter().filter(|z| z.norm() > 1.0) {
            counts[if z.im != 0.0 { 2 } else { usize::from(z.re < 0.0) }] += 1;
        }
        counts
    }

    pub fn is_hyperbolic(&self) -> bool {
        self.multipliers.iter().all(|z| (z.norm() - 1.0).abs() > MARGIN)
    }

    fn is_near_fold(&self) -> bool {
        self.multipliers.iter().any(|z| (z - 1.0).norm() < NEAR_ONE)
    }

    /// Zero where multiplier `k`, counted from the largest, is on the unit circle.
    pub fn level(&self, k: usize) -> f64 {
        self.multipliers.get(k).map_or(LEAST_LEVEL, |z| z.norm().ln().max(LEAST_LEVEL))
    }
}

/// Whether the cubic through two points has the parameter turn back, or nearly, between them.
fn may_turn(a: &StepPoint, b: &StepPoint) -> bool {
    let sign = a.slope.signum();
    let [first, last, mean] =
        [a.slope, b.slope, (b.p - a.p) / (b.length - a.length)].map(|x| sign * x);
    let bulge = 6.0 * mean - 3.0 * (first + last);
    let s = (0.5 + 0.5 * (last - first) / bulge).clamp(0.0, 1.0);
    last < 0.0
        || first + (last - first) * s + bulge * s * (1.0 - s) < NEARLY_TURNS * first.min(last)
}

impl CycleContinuation<'_> {
    pub fn point(&self, base: &Base, length: f64) -> Option<(StepPoint, Orbit)> {
        let (orbit, tangent, _) = self.step(base, length)?;
        Some((StepPoint::new(base, &orbit, &tangent, multipliers(&self.chart, &orbit)?), orbit))
    }

    /// A point whose slope is good to all digits. Newton's method leaves that of its guess.
    fn sharp_point(&self, base: &Base, length: f64) -> Option<StepPoint> {
        let (near, ..) = self.step(base, length)?;
        let (orbit, tangent, _) =
            correct(&self.chart, &near, Some(&base.tangent), &base.metric, TOLERANCE)?;
        Some(StepPoint::new(base, &orbit, &tangent, multipliers(&self.chart, &orbit)?))
    }

    /// Whether the parameter stands still at either point or between them, as in a canard explosion.
    fn is_frozen(&self, a: &StepPoint, b: &StepPoint) -> bool {
        let slopes = [a.slope, b.slope, (b.p - a.p) / (b.length - a.length)];
        slopes.iter().any(|slope| slope.abs() < FROZEN * self.parameter_unit(a.p))
    }

    /// The transitions between two points in their order, and whether those are all.
    pub fn transitions(
        &self,
        base: &Base,
        start: StepPoint,
        end: StepPoint,
    ) -> (Vec<Transition>, bool) {
        let is_close = (start.is_near_fold() || end.is_near_fold()) && may_turn(&start, &end);
        let sharpened =
            |point: StepPoint| match is_close.then(|| self.sharp_point(base, point.length)) {
                Some(Some(sharp)) => StepPoint { p: sharp.p, slope: sharp.slope, ..point },
                _ => point,
            };
        let (whole, mut pending) =
            (end.length - start.length, vec![(sharpened(start), sharpened(end))]);
        let (mut found, mut is_all, mut halvings) = (Vec::new(), true, 0);
        while let Some((a, b)) = pending.pop() {
            let changes = [0, 1, 2].map(|k| b.unstable_by_kind()[k] - a.unstable_by_kind()[k]);
            let is_one_way = changes.iter().all(|&k| k >= 0) || changes.iter().all(|&k| k <= 0);
            // Two unstable multipliers may meet and become complex without any crossing.
            let is_meeting = matches!(changes, [2, 0, -2] | [-2, 0, 2] | [0, 2, -2] | [0, -2, 2]);
            let is_single =
                matches!(changes.map(isize::abs), [0 | 1, 0, 0] | [0, 1, 0] | [0, 0, 2]);
            let is_turning = changes[0] == 0 && may_turn(&a, &b);
            let is_by_cusp = is_turning && (a.is_near_fold() || b.is_near_fold());
            let share = (b.length - a.length) / whole;
            let is_unclear = !(is_single || is_meeting) || (is_turning && !self.is_frozen(&a, &b));
            let is_suspect = (is_unclear && share > SUSPECT) || (is_by_cusp && share > CUSP);
            let is_tangled = !is_one_way && !is_meeting;
            if (is_suspect || is_tangled)
                && halvings < MOST_HALVINGS
                && let Some(middle) = self.sharp_point(base, 0.5 * (a.length + b.length))
            {
                halvings += 1;
                pending.extend([(middle.clone(), b), (a, middle)]);
                continue;
            }
            is_all &= !is_tangled && !is_by_cusp;
            let mut crossing: Vec<usize> =
                (a.unstable().min(b.unstable())..a.unstable().max(b.unstable())).collect();
            if b.unstable() < a.unstable() {
                crossing.reverse();
            }
            for k in crossing {
                match self.locate(base, [&a, &b], k) {
                    Some(transition) => found.extend(transition),
                    None => is_all = false,
                }
            }
        }
        (found, is_all)
    }

    /// Where multiplier `k` meets the unit circle; `Some(None)` for the lower one of a pair.
    fn locate(&self, base: &Base, [a, b]: [&StepPoint; 2], k: usize) -> Option<Option<Transition>> {
        let level = |length: f64| Some(self.point(base, length)?.0.level(k));
        let width = b.length - a.length;
        let root =
            zero((a.length, a.level(k)), (b.length, b.level(k)), ROOT_TOLERANCE * width, level)?;
        let (point, orbit) = self.point(base, root)?;
        let critical = *point.multipliers.get(k).filter(|z| (z.norm() - 1.0).abs() < ON_CIRCLE)?;
        if critical.im < 0.0 {
            return Some(None);
        }
        // At a fold the parameter turns, or in a canard explosion stands still. The tangents are too
        // rough to show that, so a neighbour is used.
        let (beside, beside_orbit) = self.point(base, root + BESIDE * width)?;
        let pace = (beside.p - point.p).abs() / (BESIDE * width);
        let goes_on = (point.p - a.p) * (point.p - b.p) <= 0.0
            && pace
                > (FROZEN * self.parameter_unit(point.p))
                    .max(STEADY_PACE * (b.p - a.p).abs() / width);
        let is_planar = orbit.curve.n == 2 && self.chart.family.lags(point.p).is_empty();
        let change = match critical {
            _ if critical.im > COMPLEX => CycleBifurcation::Torus,
            _ if critical.re < 0.0 => CycleBifurcation::PeriodDoubling,
            _ if goes_on && !is_planar => CycleBifurcation::BranchPoint,
            _ => CycleBifurcation::Fold,
        };

        let neighbour = (beside, beside_orbit);
        let cycle = self.polished(base, k, (root, width), (point, orbit), neighbour)?;
        Some(Some(Transition { change, cycle }))
    }

    /// The cycle at which multiplier `k` crosses, at `root` within a part of a step of this `width`.
    /// One Newton step on a finer mesh gives its last digits, and the error of the others. If that
    /// fails, the distance to the neighbour stands for the error.
    fn polished(
        &self,
        base: &Base,
        k: usize,
        (root, width): (f64, f64),
        (point, orbit): (StepPoint, Orbit),
        (beside, beside_orbit): (StepPoint, Orbit),
    ) -> Option<Cycle> {
        let nearby = root + DIFFERENCE * width;
        let slope = (self.point(base, nearby)?.0.level(k) - point.level(k)) / (nearby - root);
        let (mesh, _) = adapted_mesh(&self.chart, &orbit, FINE);
        let fine = self.base(base.orbit.on(mesh.clone()), &base.tangent.on(mesh));
        let refined = || {
            let shift = self.point(&fine, root)?.0.level(k) / slope;
            self.point(&fine, root - shift).filter(|_| shift.abs() < width.max(LONGEST_SHIFT))
        };
        let rough = Cycle::new(&self.chart, &orbit, point.multipliers, ACCURACY);
        let mut cycle = match refined() {
            Some((point, orbit)) => {
                Cycle::new(&self.chart, &orbit, point.multipliers, FINE).compared_with(&rough)
            }
            None => rough.compared_with(&Cycle::new(
                &self.chart,
                &beside_orbit,
                beside.multipliers,
                ACCURACY,
            )),
        };
        cycle.error.value += TOLERANCE * self.parameter_unit(cycle.value);
        Some(cycle)
    }
}
