//! Detecting the special points of a branch by the signs of test functions.
//!
//! Three kinds of continuous test function are watched:
//!
//! - the parameter's component of the tangent, which vanishes at a fold;
//! - det [F′; tᵀ], the Jacobian bordered by the tangent, which vanishes at a branch point;
//! - the real part of the k-th root from the right, for each k up to the number of unstable ones.
//!
//! The last replace the usual bialternate product. They serve delay equations too, and vanish only
//! where a root really is on the boundary, so neutral saddles never appear.
//!
//! A value that is lost in rounding counts as zero, and has no sign. Two zeros between neighbouring
//! samples leave no change of sign, so samples are added where roots move fast, and each dip towards
//! zero is searched. What still cannot be settled becomes a [`Gap`].

use super::BranchError;
use super::gaps::{Gap, GapCause, Hidden, of_edge};
use super::locate::{Located, SpecialOnPath};
use super::path::BranchPath;
use super::problem::{BranchProblem, PathPoint, Vector};
use super::trace::orientation;
use crate::numerics::family::{Exponent, exponents};
use crate::numerics::scalar::{straightened, zeros};
use std::f64::consts::PI;

/// Zeros of a test are told apart down to this distance along the branch.
const CLUSTER: f64 = 2e-5;
/// A root that cannot be told from the boundary over this much of the parameter may hide crossings.
const UNREADABLE: f64 = 1e-3;
/// A slope of the parameter below this is rounding, if the Jacobian is singular as well.
const LEVEL: f64 = 1e-10;
/// A root that is neutral along this share of the branch is so all along, as under a conservation law.
/// Its test would be all noise, so it is left out.
const ALWAYS: f64 = 0.95;
/// The share of a step at which a point is added beside each end, where the tests may have no sign.
const JUST_INSIDE: f64 = 1e-3;
/// The most that the phase ωτ of a root near the axis may advance between samples: a ninth of the
/// turn after which the next root has taken its place.
const LONGEST_PHASE: f64 = 0.7;
/// Samples that follow that phase are no closer than this, which bounds their number for a long
/// lag.
const FINEST_ALIASED: f64 = 1e-4;
/// A real part that changes by this share of itself may have been to zero and back.
const FAST_CHANGE: f64 = 0.5;
/// Every crossing is fast by that test, so it halves a step only down to this, a third of the
/// longest.
const FINEST_FAST: f64 = 6e-3;

#[derive(Clone, Copy, PartialEq)]
pub enum TestFunction {
    /// Of the parameter by arclength.
    Slope,
    /// The bordered determinant.
    Orientation,
    /// The real part of this root, counted from the right, leaving out those always on the boundary.
    Root(usize),
}

enum Position {
    Inside,
    /// Within its error of an end of the range.
    AtEnd,
    /// Of the range or of the assumptions.
    Outside,
}

/// A point of the branch at which the test functions are sampled.
pub struct TestPoint {
    pub arclength: f64,
    pub point: PathPoint,
    roots: Vec<Exponent>,
}

impl TestPoint {
    fn count(&self, which: impl Fn(&Exponent) -> bool) -> usize {
        self.roots.iter().filter(|root| which(root)).count()
    }

    pub fn neutral(&self) -> usize {
        self.count(|root| root.neutral)
    }

    pub fn unstable(&self) -> usize {
        self.count(Exponent::is_unstable)
    }
}

pub struct Detector<'a> {
    pub problem: &'a BranchProblem<'a>,
    pub path: &'a BranchPath,
    /// How many roots are on the boundary of stability all along the branch.
    pub always_neutral: usize,
}

impl<'a> Detector<'a> {
    /// With the test points from which it has counted the roots that are always neutral.
    pub fn new(
        problem: &'a BranchProblem<'a>,
        path: &'a BranchPath,
    ) -> Result<(Self, Vec<TestPoint>), BranchError> {
        let detector = Self { problem, path, always_neutral: 0 };
        let points = detector.test_points()?;
        let is_always = |&count: &usize| neutral_length(&points, count) > ALWAYS * path.length();
        let always_neutral = (1..).take_while(is_always).count();
        Ok((Self { always_neutral, ..detector }, points))
    }

    /// The zeros of all test functions, and the places where one may have been missed.
    pub fn search(&self, test_points: &[TestPoint]) -> (Vec<SpecialOnPath>, Vec<Gap>) {
        let (problem, path) = (self.problem, self.path);
        let (mut found, mut gaps) = (Vec::new(), self.unreadable(test_points));
        let mut on_edges = Vec::new();
        gaps.extend(self.critical_ends(test_points));
        let place = |arclength: f64| (path.at(problem, arclength).u, 0.0);
        let mut doubt = |(u, error): (Vector, f64), cause: GapCause, hidden: Hidden| {
            let cause = match self.position(&u, error) {
                Position::Inside => cause,
                Position::AtEnd => GapCause::AtEnd,
                Position::Outside => return,
            };
            gaps.push(Gap::at(problem, &u, cause, hidden));
        };
        let deepest = test_points.iter().map(TestPoint::unstable).max().unwrap_or(0);
        for test in [TestFunction::Orientation, TestFunction::Slope]
            .into_iter()
            .chain((0..=deepest).map(TestFunction::Root))
        {
            let sample = |s: &TestPoint| {
                let value = self.value(test, &s.point, &s.roots, true)?;
                (value != 0.0).then_some((s.arclength, value))
            };
            let curve: Vec<(f64, f64)> = test_points.iter().filter_map(sample).collect();
            let at = |arclength: f64| self.evaluate(test, &path.at(problem, arclength), true);
            let zeros = zeros(&straightened(&curve, CLUSTER, at), at);
            for arclength in zeros.touches {
                let roots =
                    self.roots(&path.at(problem, arclength), deepest + 1).unwrap_or_default();
                let cause = match test {
                    TestFunction::Orientation => GapCause::Tangency,
                    TestFunction::Slope | TestFunction::Root(_) => GapCause::Touch,
                };
                doubt(place(arclength), cause, Hidden::behind(&roots));
            }
            for bracket in zeros.brackets {
                if bracket.iter().all(|(arclength, _)| self.is_conjugate(test, *arclength)) {
                    continue;
                }
                match self.locate(test, bracket) {
                    Some(Located::Special(new)) => {
                        on_edges.extend(of_edge(problem, &new));
                        let error = new.special.error.value;
                        match self.position(&new.point.u, error) {
                            Position::Inside => found.push(new),
                            _ => doubt(
                                (new.point.u, error),
                                GapCause::AtEnd,
                                Hidden::like(new.special.kind),
                            ),
                        }
                    }
                    Some(Located::Turn(arclength)) => {
                        doubt(place(arclength), GapCause::Touch, Hidden::Steady)
                    }
                    Some(Located::Erratic { u, error }) => {
                        doubt((u, error), GapCause::Unlocated, Hidden::Any)
                    }
                    None => doubt(
                        place(0.5 * (bracket[0].0 + bracket[1].0)),
                        GapCause::Unlocated,
                        Hidden::Any,
                    ),
                }
            }
        }
        gaps.extend(on_edges);
        (found, gaps)
    }

    /// Where a point lies whose parameter has this error.
    fn position(&self, u: &Vector, error: f64) -> Position {
        /// A model is often singular where its parameter is zero, and within this share of the range
        /// from such an end the tests mean nothing.
        const BESIDE_ZERO: f64 = 1e-10;
        let (problem, p) = (self.problem, u[self.problem.n]);
        let end = problem.nearer_end(p);
        if end == 0.0 && p.abs() <= BESIDE_ZERO * problem.width(end) + error {
            Position::Outside
        } else if (p - end).abs() <= error && problem.family.allows(&problem.state(u), end) {
            Position::AtEnd
        } else if problem.allows(u) {
            Position::Inside
        } else {
            Position::Outside
        }
    }

    /// The ends of the range at which a root is on the boundary, and may cross just inside.
    fn critical_ends(&self, test_points: &[TestPoint]) -> Vec<Gap> {
        let gap = |test_point: &TestPoint| {
            let is_critical = test_point.neutral() > self.always_neutral
                && matches!(self.position(&test_point.point.u, 0.0), Position::AtEnd);
            let hidden = Hidden::behind(&test_point.roots);
            is_critical.then(|| Gap::at(self.problem, &test_point.point.u, GapCause::AtEnd, hidden))
        };
        [test_points.first(), test_points.last()].into_iter().flatten().filter_map(gap).collect()
    }

    /// The stretches along which some root is lost in rounding.
    fn unreadable(&self, test_points: &[TestPoint]) -> Vec<Gap> {
        let problem = self.problem;
        // Where all the terms of a root vanish, as at a multiple equilibrium, nothing is lost.
        let is_lost = |s: &TestPoint| {
            s.count(|root| root.neutral && root.error > f64::MIN_POSITIVE.sqrt()) > 0
                && problem.allows(&s.point.u)
        };
        let gap = |run: &[TestPoint]| {
            let (middle, p) = (&run[run.len() / 2], |s: &TestPoint| s.point.u[problem.n]);
            let reach = run.iter().map(|s| (p(s) - p(middle)).abs()).fold(0.0, f64::max);
            (is_lost(middle) && reach > UNREADABLE * problem.unit(problem.n, p(middle))).then(
                || {
                    Gap::at(
                        problem,
                        &middle.point.u,
                        GapCause::Unreadable,
                        Hidden::behind(&middle.roots),
                    )
                },
            )
        };
        test_points.chunk_by(|a, b| is_lost(a) == is_lost(b)).filter_map(gap).collect()
    }

    pub fn roots(&self, point: &PathPoint, at_least: usize) -> Result<Vec<Exponent>, BranchError> {
        let (x, p) = self.problem.split(&point.u);
        exponents(self.problem.family, x, p, at_least + self.always_neutral)
            .map_err(BranchError::Spectrum)
    }

    pub fn test_point(
        &self,
        arclength: f64,
        unstable_before: usize,
    ) -> Result<TestPoint, BranchError> {
        let point = self.path.at(self.problem, arclength);
        let mut test_point =
            TestPoint { arclength, roots: self.roots(&point, unstable_before + 1)?, point };
        if test_point.unstable() > unstable_before {
            test_point.roots = self.roots(&test_point.point, test_point.unstable() + 1)?;
        }
        Ok(test_point)
    }

    /// The points of the path, one just inside each end, and more wherever the roots move fast.
    pub fn test_points(&self) -> Result<Vec<TestPoint>, BranchError> {
        let arclengths = &self.path.arclengths;
        let inside = |end: usize, next: usize| {
            arclengths[end] + JUST_INSIDE * (arclengths[next] - arclengths[end])
        };
        let mut pending: Vec<f64> = arclengths
            .iter()
            .copied()
            .chain([inside(0, 1), inside(arclengths.len() - 1, arclengths.len() - 2)])
            .collect();
        pending.sort_by(|a, b| b.total_cmp(a));
        let mut test_points: Vec<TestPoint> = Vec::new();
        while let Some(arclength) = pending.pop() {
            crate::halt::poll();
            let test_point =
                self.test_point(arclength, test_points.last().map_or(0, TestPoint::unstable))?;
            match test_points.last() {
                Some(last) if self.too_far(last, &test_point) => {
                    pending.extend([arclength, 0.5 * (last.arclength + arclength)])
                }
                _ => test_points.push(test_point),
            }
        }
        // Several pairs may cross in one step, and each needs a value on both sides.
        for k in 0..test_points.len() {
            let neighbours = test_points[k.saturating_sub(1)..].iter().take(3);
            let needed = neighbours.map(TestPoint::unstable).max().unwrap_or(0);
            if test_points[k].roots.len() < needed + self.always_neutral {
                test_points[k].roots = self.roots(&test_points[k].point, needed)?;
            }
        }
        Ok(test_points)
    }

    /// Whether the roots nearest to the boundary need another sample between these two.
    fn too_far(&self, a: &TestPoint, b: &TestPoint) -> bool {
        let lags =
            |test_point: &TestPoint| self.problem.family.lags(test_point.point.u[self.problem.n]);
        let stretch =
            lags(a).iter().zip(lags(b)).map(|(a, b)| (a.0 - b.0).abs()).fold(0.0, f64::max);
        let k = a.unstable();
        let nearest = || a.roots.iter().zip(&b.roots).take(k + 1).skip(k.saturating_sub(1));
        // The roots come round again each time a lag grows by a period.
        let aliased = nearest().any(|(a, _)| {
            a.value.re > -a.value.im.abs() && stretch * a.value.im.abs() > LONGEST_PHASE
        });
        let fast = nearest().any(|(a, b)| {
            !a.neutral && (a.value.re - b.value.re).abs() > FAST_CHANGE * a.value.re.abs()
        });
        let gap = b.arclength - a.arclength;
        (aliased && gap > FINEST_ALIASED) || (fast && gap > FINEST_FAST)
    }

    /// The value of a test; with `rounded`, zero if it is lost in rounding.
    fn value(
        &self,
        test: TestFunction,
        point: &PathPoint,
        roots: &[Exponent],
        rounded: bool,
    ) -> Option<f64> {
        let is_singular = || roots.iter().any(|root| root.neutral && !root.oscillates());
        let (value, is_lost) = match test {
            TestFunction::Orientation => (orientation(self.problem, point), is_singular()),
            TestFunction::Slope => {
                (self.slope(point), self.slope(point).abs() < LEVEL && is_singular())
            }
            TestFunction::Root(k) => {
                self.active(roots).get(k).map(|root| (root.value.re, root.neutral))?
            }
        };
        value.is_finite().then_some(if rounded && is_lost { 0.0 } else { value })
    }

    /// Whether the test watches the lower root of a pair, and so repeats the one before it.
    fn is_conjugate(&self, test: TestFunction, arclength: f64) -> bool {
        let TestFunction::Root(k) = test else { return false };
        let roots = self.roots(&self.path.at(self.problem, arclength), k + 1).unwrap_or_default();
        self.active(&roots).get(k).is_some_and(|root| root.value.im < 0.0 && root.value.im != -PI)
    }

    pub fn slope(&self, point: &PathPoint) -> f64 {
        point.tangent[self.problem.n] / self.problem.units(&point.u)[self.problem.n]
    }

    /// The roots by falling real part, without those that are always neutral.
    pub fn active(&self, roots: &[Exponent]) -> Vec<Exponent> {
        let mut active = roots.to_vec();
        active.sort_by(|a, b| a.value.re.abs().total_cmp(&b.value.re.abs()));
        active.drain(..self.always_neutral.min(roots.len()));
        active.sort_by(|a, b| b.value.re.total_cmp(&a.value.re));
        active
    }

    /// As [`Self::value`], computing no more roots than the test needs.
    pub fn evaluate(&self, test: TestFunction, point: &PathPoint, rounded: bool) -> Option<f64> {
        let roots = match test {
            TestFunction::Root(k) => self.roots(point, k + 1).ok()?,
            TestFunction::Orientation if rounded => self.roots(point, 1).ok()?,
            TestFunction::Slope if rounded && self.slope(point).abs() < LEVEL => {
                self.roots(point, 1).ok()?
            }
            _ => Vec::new(),
        };
        self.value(test, point, &roots, rounded)
    }
}

/// The length of the branch along which at least `count` roots are on the boundary of stability.
pub fn neutral_length(points: &[TestPoint], count: usize) -> f64 {
    let pairs = points.array_windows().filter(|[a, b]| a.neutral().min(b.neutral()) >= count);
    pairs.map(|[a, b]| b.arclength - a.arclength).sum()
}
