//! Roots by the argument principle: count them in a rectangle, cut it until each part holds one,
//! and finish by Newton's method (after Delves and Lyness 1967). The work grows only with the number
//! of roots, so a long lag needs no large matrix, and every root that is counted is found.
//!
//! The count is the change of arg f round the edges, over 2π. It is right only if no step along an edge
//! misses a whole turn, so steps are kept short beside |f/f′|, the distance to the nearest root, and
//! each is checked against the trapezoid rule for ∫f′/f. An edge that meets a root within rounding is
//! given up for another. Where no cut succeeds, the roots are a cluster that rounding cannot separate.
//!
//! Rectangles are strips, taken from right to left until enough roots are known. By symmetry they cover
//! the upper half plane only, and dip below the real axis to hold the real roots inside. Lengths are in
//! units of `floor`, the reciprocal of the longest lag: roots lie about 2π of those apart.

use super::SpectrumError;
use super::characteristic::{Characteristic, LogSample, height, right_edge};
use super::{Linear, RootEstimate, multiplicity};
use crate::numerics::newton::{self, Correction, Decision, Equations, Termination};
use num_complex::Complex64;
use std::f64::consts::TAU;

/// A contour is abandoned where rounding changes f by more than this fraction.
const NOISE: f64 = 0.01;
/// Evaluations allowed for a 1 × 1 block; about 100 000 roots.
const WORK: usize = 12_000_000;
/// A step along a contour takes about as long as this much symbolic work.
const STEP_WORK: u64 = 10;
/// Where to try a cut: off centre, so as not to meet roots at round numbers.
const CUTS: [f64; 5] = [0.4871, 0.6137, 0.3559, 0.7793, 0.2011];
/// From the centroid Newton's method converges in a few steps. If not, cutting again is cheaper.
const MOST_NEWTON_STEPS: usize = 12;
/// The share of a rectangle's diagonal by which to step off an exact root, where f′/f has no value.
const BESIDE_ROOT: f64 = 1e-6;
/// On the first-order rounding error of a root: Newton's method stops within twice that.
const SAFETY: f64 = 4.0;
/// The first strip: across it e^(−λτ) about doubles. No round number, where roots often lie.
const FIRST_WIDTH: f64 = 0.7391;
/// A strip may be this many times as tall as the last,
const HEIGHT_GROWTH: f64 = 4.0;
/// and this much more, which is room for about three roots.
const HEIGHT_ALLOWANCE: f64 = 20.0;
/// The share, times the cut, by which a strip overshoots the bound on the roots; so each try has
/// new edges.
const HEADROOM: f64 = 0.2;
/// The same as a factor, for a count that has only one try.
const COUNT_HEADROOM: f64 = 1.1;
/// How far a strip dips below the real axis: clear of the real roots, and short of most others.
const BELOW_AXIS: f64 = 0.3;
/// Some sample lies within about a root's own distance of the nearest point to it, so |f′/f| times
/// the margin below this shows that none is within the margin.
const CLEAR_OF_AXIS: f64 = 0.3;
/// A step along an edge, as a share of |f/f′| at its start. f then turns by much less than π.
const STRIDE: f64 = 0.7;
/// A step longer than this share of |f/f′| at its end has run up to a root.
const LONGEST_STRIDE: f64 = 1.5;
/// How far log f may be from its prediction. A missed turn would be 2π.
const MOST_MISMATCH: f64 = 0.1;
/// A multiple root at zero has no rounding error of its own to end the cutting, so this does.
const SMALLEST_SIDE: f64 = 1e-30;
/// Circles round a cluster, in multiples of its size. The widest that holds no other root has the
/// least noise.
const CLUSTER_RADII: [f64; 4] = [1e5, 1e3, 30.0, 3.0];
/// A circle's count must be this near the cluster's, or another root is near enough to spoil the
/// rule.
const WHOLE_COUNT: f64 = 1e-6;

/// Samples along a segment, with log f continuous.
type Edge = Vec<LogSample>;

/// Four edges, anticlockwise.
struct Rectangle([Edge; 4]);

impl Rectangle {
    fn corners(&self) -> (Complex64, Complex64) {
        (self.0[0][0].at, self.0[2][0].at)
    }

    fn count(&self) -> usize {
        let turn: f64 =
            self.0.iter().map(|edge| edge[edge.len() - 1].log.im - edge[0].log.im).sum();
        (turn / TAU).round() as usize
    }

    fn contains(&self, z: Complex64) -> bool {
        let (a, b) = self.corners();
        (z.re - a.re) * (z.re - b.re) <= 0.0 && (z.im - a.im) * (z.im - b.im) <= 0.0
    }

    /// The mean of the roots inside, roughly, from ∮ λ d(log f).
    fn centroid(&self) -> Complex64 {
        let (a, b) = self.corners();
        let centre = (a + b) / 2.0;
        let piece = |pair: &[LogSample]| {
            let h = pair[1].at - pair[0].at;
            ((pair[0].at + pair[1].at) / 2.0 - centre) * (pair[1].log - pair[0].log)
                + h * h * (pair[1].slope - pair[0].slope) / 12.0
        };
        let moment: Complex64 = self.0.iter().flat_map(|edge| edge.windows(2)).map(piece).sum();
        let mean = centre + moment / Complex64::new(0.0, TAU * self.count() as f64);
        if self.contains(mean) { mean } else { centre }
    }
}

struct RootCounter<'a> {
    function: Characteristic<'a>,
    allowed: usize,
}

/// The roots to the right of the abscissa that is returned with them, which is negative.
pub fn rightmost(
    system: &Linear,
    at_least: usize,
) -> Result<(Vec<RootEstimate>, f64), SpectrumError> {
    let longest = system.longest_lag();
    let floor = 1.0 / longest;
    let n = system.present.nrows();
    let mut search = RootCounter { function: Characteristic::new(system), allowed: WORK / n };
    let mut roots: Vec<RootEstimate> = Vec::new();
    let (mut done, mut width) = (0.0, FIRST_WIDTH * floor);
    while done == 0.0 || roots.iter().map(multiplicity).sum::<usize>() < at_least {
        // The roots grow exponentially in number to the left, so a strip may be only a little taller than the last.
        let tallest = HEIGHT_GROWTH * height(system, done, floor) + HEIGHT_ALLOWANCE * floor;
        while height(system, done - width, floor) > tallest {
            width /= 2.0;
        }
        let right = if done == 0.0 { right_edge(system, floor) } else { done };
        let strip = CUTS.iter().find_map(|cut| {
            let left = done - 2.0 * cut * width;
            let top = height(system, left, floor) * (1.0 + HEADROOM * cut);
            let rectangle = search.rectangle(
                Complex64::new(left, -BELOW_AXIS * cut * floor),
                Complex64::new(right, top),
            )?;
            Some((left, search.roots_in(rectangle)?))
        });
        match strip {
            Some((left, more)) if left < done => {
                roots.extend(more);
                done = left;
                width *= 2.0;
            }
            _ if done < 0.0 => break,
            _ if search.exhausted() => {
                return Err(SpectrumError::TooManyRoots(longest));
            }
            _ => {
                return Err(SpectrumError::Rounding);
            }
        }
    }
    Ok((roots, done))
}

/// How many roots with Im λ ≥ 0 are right of the imaginary axis, with a few just below the real
/// axis. `None` if a root may be within `margin` of the imaginary axis.
pub fn count_unstable(system: &Linear, margin: f64) -> Option<usize> {
    let floor = 1.0 / system.longest_lag();
    let allowed = WORK / system.present.nrows();
    let mut search = RootCounter { function: Characteristic::new(system), allowed };
    let high =
        Complex64::new(right_edge(system, floor), COUNT_HEADROOM * height(system, 0.0, floor));
    let rectangle = search.rectangle(Complex64::new(0.0, -BELOW_AXIS * floor), high)?;
    // Steps shorten towards a root, where |f′/f| is the reciprocal of its distance.
    let clear = rectangle.0[3].iter().all(|sample| sample.slope.norm() * margin < CLEAR_OF_AXIS);
    clear.then(|| rectangle.count())
}

impl RootCounter<'_> {
    fn exhausted(&self) -> bool {
        self.function.evaluations > self.allowed
    }

    fn clear_sample(&mut self, at: Complex64) -> Option<LogSample> {
        self.function.at(at).filter(|sample| sample.noise < NOISE)
    }

    /// Follows log f from one sample to another. A step counts only if f′/f is small over it at
    /// both ends and the trapezoid rule predicts the change, so that no turn slips through.
    fn walk(&mut self, from: LogSample, to: LogSample) -> Option<Edge> {
        let mut edge = vec![from];
        let (mut last, mut step) = (from, f64::INFINITY);
        loop {
            crate::halt::meter(STEP_WORK);
            let rest = to.at - last.at;
            let distance = rest.norm();
            step = step.min(STRIDE / last.slope.norm()).min(distance);
            let mut next = if step == distance {
                to
            } else {
                self.clear_sample(last.at + rest * (step / distance))?
            };
            if next.at == last.at || self.exhausted() {
                return None;
            }
            let predicted = last.log + (next.at - last.at) * (last.slope + next.slope) / 2.0;
            next.log = on_branch(next.log, last.log);
            if step * next.slope.norm() > LONGEST_STRIDE
                || (next.log - predicted).norm() > MOST_MISMATCH
            {
                step /= 2.0;
                continue;
            }
            edge.push(next);
            if step == distance {
                return Some(edge);
            }
            (last, step) = (next, 2.0 * step);
        }
    }

    fn rectangle(&mut self, low: Complex64, high: Complex64) -> Option<Rectangle> {
        let corners = [low, Complex64::new(high.re, low.im), high, Complex64::new(low.re, high.im)];
        let [a, b, c, d] = corners.map(|corner| self.clear_sample(corner));
        Some(Rectangle([
            self.walk(a?, b?)?,
            self.walk(b?, c?)?,
            self.walk(c?, d?)?,
            self.walk(d?, a?)?,
        ]))
    }

    /// Cuts across edges `side` and `side + 2`. Only the cut itself is walked.
    fn cut(&mut self, whole: &Rectangle, side: usize, fraction: f64) -> Option<[Rectangle; 2]> {
        let [first, second, third, fourth] = [0, 1, 2, 3].map(|k| &whole.0[(side + k) % 4]);
        let along = second[0].at - first[0].at;
        let start = first[0].at + along * fraction;
        let across = third[0].at;
        let end = if along.im == 0.0 {
            Complex64::new(start.re, across.im)
        } else {
            Complex64::new(across.re, start.im)
        };
        if start == first[0].at || start == second[0].at {
            return None;
        }
        let (start, end) = (self.clear_sample(start)?, self.clear_sample(end)?);
        let forth = self.walk(start, end)?;
        let back = forth.iter().rev().copied().collect();
        let ((a, b), (c, d)) = (split(first, start), split(third, end));
        let parts =
            [Rectangle([a, forth, d, fourth.clone()]), Rectangle([b, second.clone(), c, back])];
        (parts[0].count() + parts[1].count() == whole.count()).then_some(parts)
    }

    /// The real roots and those above the axis.
    fn roots_in(&mut self, rectangle: Rectangle) -> Option<Vec<RootEstimate>> {
        let mut roots = Vec::new();
        let mut pending = vec![rectangle];
        while let Some(part) = pending.pop() {
            let count = part.count();
            if count == 0 {
                continue;
            }
            if count == 1
                && let Some(root) = self.newton(&part)
            {
                roots.push(root);
                continue;
            }
            let length = |k: usize| (part.0[k + 1][0].at - part.0[k][0].at).norm();
            let side = usize::from(length(1) > length(0));
            let tiny = length(side) < SMALLEST_SIDE;
            match CUTS
                .iter()
                .filter(|_| !tiny)
                .find_map(|&fraction| self.cut(&part, side, fraction))
            {
                Some(halves) => pending.extend(halves),
                None if self.exhausted() => return None,
                None => roots.extend(std::iter::repeat_n(self.cluster(&part)?, count)),
            }
        }
        for root in &mut roots {
            if root.value.im.abs() <= root.error {
                root.value.im = 0.0;
            }
        }
        roots.retain(|root| root.value.im >= 0.0);
        Some(roots)
    }

    /// The one root in `part`, unless Newton's method from the centroid leaves it.
    fn newton(&mut self, part: &Rectangle) -> Option<RootEstimate> {
        let (function, value) = (&mut self.function, part.centroid());
        let mut root = SimpleRoot { function, part, value, step: Complex64::ZERO, rounding: None };
        let rounding = match newton::solve(&mut root, MOST_NEWTON_STEPS) {
            Termination::Converged => root.rounding?,
            // Exactly on the root: the rounding error is read off beside it.
            Termination::Singular => {
                let (a, b) = part.corners();
                let beside = root.function.at(root.value + BESIDE_ROOT * (b - a))?;
                root.rounding.unwrap_or(beside.noise / beside.slope.norm())
            }
            Termination::Abandoned | Termination::Exhausted => return None,
        };
        Some(RootEstimate { value: root.value, error: SAFETY * rounding, is_simple: true })
    }

    /// Roots that rounding cannot tell apart. Their mean is well conditioned, and the trapezoid
    /// rule on a wider circle finds it.
    fn cluster(&mut self, part: &Rectangle) -> Option<RootEstimate> {
        /// The error of the rule falls as this power of the ratio of the radii.
        const POINTS: usize = 32;
        let (a, b) = part.corners();
        let (centre, error, count) = (part.centroid(), (b - a).norm(), part.count() as f64);
        let mut mean_within = |radius: f64| {
            let (mut number, mut moment) = (Complex64::ZERO, Complex64::ZERO);
            for k in 0..POINTS {
                let offset = Complex64::from_polar(radius, TAU * k as f64 / POINTS as f64);
                let weight = self.function.at(centre + offset)?.slope * offset / POINTS as f64;
                number += weight;
                moment += weight * offset;
            }
            Some(centre + moment / count)
                .filter(|&mean| (number - count).norm() < WHOLE_COUNT && part.contains(mean))
        };
        let value = CLUSTER_RADII.iter().find_map(|factor| mean_within(factor * error));
        Some(RootEstimate { value: value.unwrap_or(centre), error, is_simple: false })
    }
}

/// f(λ) = 0 within a rectangle that holds one root.
struct SimpleRoot<'a, 'b> {
    function: &'a mut Characteristic<'b>,
    part: &'a Rectangle,
    value: Complex64,
    step: Complex64,
    /// How far rounding in f moves the root, as seen at the last sample.
    rounding: Option<f64>,
}

impl Equations for SimpleRoot<'_, '_> {
    fn propose(&mut self) -> Option<f64> {
        let sample = self.function.at(self.value)?;
        // f/f′, without squaring f′/f, which overflows next to the root.
        let size = sample.slope.norm();
        self.step = (sample.slope / size).conj() / size;
        self.rounding = Some(sample.noise / size + f64::MIN_POSITIVE);
        Some(self.step.norm())
    }

    fn judge(&mut self, correction: Correction) -> Decision {
        if !self.part.contains(self.value - self.step) {
            Decision::Abandon
        } else if self.rounding.is_some_and(|rounding| correction.length <= 2.0 * rounding) {
            Decision::Finish
        } else {
            Decision::Continue
        }
    }

    fn apply(&mut self) {
        self.value -= self.step;
    }
}

/// The branch of a logarithm nearest to `near`.
fn on_branch(log: Complex64, near: Complex64) -> Complex64 {
    Complex64::new(log.re, log.im + TAU * ((near.im - log.im) / TAU).round())
}

fn split(edge: &Edge, mut at: LogSample) -> (Edge, Edge) {
    let distance = |sample: &LogSample| (sample.at - edge[0].at).l1_norm();
    let k =
        edge.partition_point(|sample| distance(sample) < distance(&at)).clamp(1, edge.len() - 1);
    at.log = on_branch(at.log, edge[k - 1].log);
    ([&edge[..k], &[at]].concat(), [&[at], &edge[k..]].concat())
}
