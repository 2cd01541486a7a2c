//! Finding and refining the special points of a branch.
//!
//! Three kinds of continuous test function are watched: the slope of the parameter (folds), the
//! bordered determinant (branch points), and each real part of the spectrum in sorted order. The
//! last vanish only where a root really is on the boundary, so neutral saddles never appear.

use super::gaps::{Gap, GapCause, Hidden};
use super::locate::{Located, SpecialOnPath};
use super::path::BranchPath;
use super::problem::{BranchProblem, PathPoint, Vector, join};
use super::trace::orientation;
use super::{Bifurcation, Branch, BranchEnd, BranchSample, Special};
use crate::numerics::family::{Exponent, exponents};
use crate::numerics::scalar::{straightened, zeros};
use std::f64::consts::PI;

/// Samples closer than this to a special point are replaced by it.
const APART: f64 = 3e-6;
/// Zeros of a test are told apart down to this distance along the branch.
const CLUSTER: f64 = 2e-5;
/// A root that cannot be told from the boundary over this much of the parameter may hide crossings.
const UNREADABLE: f64 = 1e-3;
/// A slope of the parameter below this is rounding, if the Jacobian is singular as well.
const LEVEL: f64 = 1e-10;

#[derive(Clone, Copy, PartialEq)]
pub enum TestFunction {
    Slope,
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

struct TestPoint {
    arclength: f64,
    point: PathPoint,
    roots: Vec<Exponent>,
}

impl TestPoint {
    fn count(&self, which: impl Fn(&Exponent) -> bool) -> usize {
        self.roots.iter().filter(|root| which(root)).count()
    }

    fn unstable(&self) -> usize {
        self.count(Exponent::is_unstable)
    }
}

pub struct Detector<'a> {
    pub problem: &'a BranchProblem<'a>,
    pub path: &'a BranchPath,
    /// How many roots are on the boundary of stability all along the branch.
    always_neutral: usize,
}

pub struct Detected {
    pub branch: Branch,
    pub found: Vec<SpecialOnPath>,
    pub gaps: Vec<Gap>,
}

/// The branch with its stability, its special points, and where more may have been missed.
pub fn detect(
    problem: &BranchProblem,
    path: &BranchPath,
    ends: [BranchEnd; 2],
) -> Result<Detected, String> {
    let mut detector = Detector { problem, path, always_neutral: 0 };
    let mut test_points = detector.test_points()?;
    let neutral_length = |count: usize| -> f64 {
        let pairs = test_points.array_windows().filter(|pair: &&[TestPoint; 2]| {
            pair.iter().all(|s| s.count(|root| root.neutral) >= count)
        });
        pairs.map(|[a, b]| b.arclength - a.arclength).sum()
    };
    detector.always_neutral =
        (1..).take_while(|&count| neutral_length(count) > 0.95 * path.length()).count();
    let degenerate = neutral_length(1) > 0.1 * path.length().min(1.0);
    if problem.family.lags(problem.range.0).len() * detector.always_neutral > 0 {
        test_points = detector.test_points()?;
    }

    // A line of equilibria at one value of the parameter has no points more special than the rest.
    let first = path.points[0].u[problem.n];
    let is_vertical = degenerate
        && test_points
            .iter()
            .all(|s| (s.point.u[problem.n] - first).abs() < 1e-8 * problem.width(first));
    let (mut found, gaps) =
        if is_vertical { Default::default() } else { detector.search(&test_points) };
    found.sort_by(|a, b| a.arclength.total_cmp(&b.arclength));

    let mut samples: Vec<(f64, BranchSample)> = Vec::new();
    let sample = |point: &PathPoint, like: &TestPoint| BranchSample {
        value: point.u[problem.n],
        point: problem.state(&point.u),
        unstable: like.unstable(),
        neutral: like.count(|root| root.neutral) > 0,
    };
    for (k, test_point) in
        test_points.iter().enumerate().filter(|(_, test_point)| problem.allows(&test_point.point.u))
    {
        samples.push((test_point.arclength, sample(&test_point.point, test_point)));
        for outside in test_points[k.saturating_sub(1)..]
            .iter()
            .take(3)
            .filter(|other| !problem.allows(&other.point.u))
        {
            let arclength = detector.last_allowed(test_point.arclength, outside.arclength);
            if found.iter().all(|found| (found.arclength - arclength).abs() > 1e-6) {
                samples.push((arclength, sample(&path.at(problem, arclength), test_point)));
            }
        }
    }
    // Twice, so that the stretch on either side ends exactly at the special point.
    let mut arclengths: Vec<f64> = test_points
        .iter()
        .map(|test_point| test_point.arclength)
        .chain(found.iter().map(|found| found.arclength))
        .collect();
    arclengths.sort_by(f64::total_cmp);
    for (k, SpecialOnPath { arclength, special, point }) in found.iter().enumerate() {
        if k > 0 && arclength - found[k - 1].arclength < APART {
            continue;
        }
        samples.retain(|(other, _)| (other - arclength).abs() >= APART);
        let neighbours = [
            arclengths.iter().rfind(|&other| arclength - other >= APART),
            arclengths.iter().find(|&other| other - arclength >= APART),
        ];
        for other in neighbours.into_iter().flatten() {
            let beside = detector.test_point(0.5 * (arclength + other), 0)?;
            samples.extend(problem.allows(&beside.point.u).then(|| {
                (*arclength, BranchSample { value: special.value, ..sample(point, &beside) })
            }));
        }
    }
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (end, k) in ends.into_iter().zip([0, samples.len().saturating_sub(1)]) {
        if let (BranchEnd::Range, Some((_, sample))) = (end, samples.get_mut(k)) {
            sample.value = problem.nearer_end(sample.value);
        }
    }
    let branch = Branch {
        samples: samples.into_iter().map(|(_, sample)| sample).collect(),
        ends,
        degenerate,
    };
    Ok(Detected { branch, found, gaps })
}

/// Each point once. The side branch of a pitchfork turns at the branch point, which is no fold;
/// a turn that is nearly but not quite there leaves a gap.
pub fn distinct(
    problem: &BranchProblem,
    mut all: Vec<Special>,
    gaps: &mut Vec<Gap>,
) -> Vec<Special> {
    /// Points of one kind this close, beyond their errors, are one.
    const SAME: f64 = 1e-7;
    /// Newton's method cannot resolve a branch this close to a branch point.
    const UNRESOLVED: f64 = 5e-5;
    all.sort_by_key(|special| special.kind);
    let place = |special: &Special| join(&special.point, special.value);
    let mut kept: Vec<Special> = Vec::new();
    for special in all {
        let u = place(&special);
        let blur = |own: &Special| {
            problem.distance(&u, &(&u + join(&own.error.point, own.error.value))).min(UNRESOLVED)
        };
        let is_within = |other: &Special, reach: f64| {
            (special.omega - other.omega).abs() <= 1e-6 * other.omega
                && problem.distance(&place(other), &u) < reach
        };
        let is_same = |other: &Special| is_within(other, SAME + blur(other) + blur(&special));
        let is_beside = |other: &Special| {
            special.omega == 0.0 && special.kind != other.kind && is_within(other, UNRESOLVED)
        };
        if kept.iter().any(is_same) {
            continue;
        }
        if !kept.iter().any(is_beside) {
            kept.push(special);
        } else if special.kind == Bifurcation::Fold {
            gaps.push(Gap::at(problem, &u, GapCause::Crowded, Hidden::Folds));
        }
    }
    kept.sort_by(|a, b| a.value.total_cmp(&b.value));
    // Of points at one value, those with more species present come first.
    for tied in kept.chunk_by_mut(|a, b| b.value - a.value <= 1e-11 * b.value.abs()) {
        tied.sort_by_key(|special| special.point.iter().filter(|&&x| x == 0.0).count());
    }
    kept
}

impl Detector<'_> {
    fn search(&self, test_points: &[TestPoint]) -> (Vec<SpecialOnPath>, Vec<Gap>) {
        let (problem, path) = (self.problem, self.path);
        let (mut found, mut gaps) = (Vec::new(), self.unreadable(test_points));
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
                doubt(place(arclength), GapCause::Touch, Hidden::behind(&roots));
            }
            for bracket in zeros.brackets {
                if bracket.iter().all(|(arclength, _)| self.is_conjugate(test, *arclength)) {
                    continue;
                }
                match self.locate(test, bracket) {
                    Some(Located::Special(new)) => {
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
            let is_critical = test_point.count(|root| root.neutral) > self.always_neutral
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

    pub fn roots(&self, point: &PathPoint, at_least: usize) -> Result<Vec<Exponent>, String> {
        let (x, p) = self.problem.split(&point.u);
        exponents(self.problem.family, x, p, at_least + self.always_neutral)
    }

    fn test_point(&self, arclength: f64, unstable_before: usize) -> Result<TestPoint, String> {
        let point = self.path.at(self.problem, arclength);
        let mut test_point =
            TestPoint { arclength, roots: self.roots(&point, unstable_before + 1)?, point };
        if test_point.unstable() > unstable_before {
            test_point.roots = self.roots(&test_point.point, test_point.unstable() + 1)?;
        }
        Ok(test_point)
    }

    /// The points of the path, one just inside each end, and more wherever the roots move fast.
    fn test_points(&self) -> Result<Vec<TestPoint>, String> {
        let arclengths = &self.path.arclengths;
        let inside =
            |end: usize, next: usize| arclengths[end] + 1e-3 * (arclengths[next] - arclengths[end]);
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

    fn too_far(&self, a: &TestPoint, b: &TestPoint) -> bool {
        let lags =
            |test_point: &TestPoint| self.problem.family.lags(test_point.point.u[self.problem.n]);
        let stretch =
            lags(a).iter().zip(lags(b)).map(|(a, b)| (a.0 - b.0).abs()).fold(0.0, f64::max);
        let k = a.unstable();
        let nearest = || a.roots.iter().zip(&b.roots).take(k + 1).skip(k.saturating_sub(1));
        // The roots come round again each time a lag grows by a period.
        let aliased = nearest()
            .any(|(a, _)| a.value.re > -a.value.im.abs() && stretch * a.value.im.abs() > 0.7);
        let fast = nearest()
            .any(|(a, b)| !a.neutral && (a.value.re - b.value.re).abs() > 0.5 * a.value.re.abs());
        let gap = b.arclength - a.arclength;
        (aliased && gap > 1e-4) || (fast && gap > 6e-3)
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

    pub fn active(&self, roots: &[Exponent]) -> Vec<Exponent> {
        let mut active = roots.to_vec();
        active.sort_by(|a, b| a.value.re.abs().total_cmp(&b.value.re.abs()));
        active.drain(..self.always_neutral.min(roots.len()));
        active.sort_by(|a, b| b.value.re.total_cmp(&a.value.re));
        active
    }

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

    fn last_allowed(&self, mut inside: f64, mut outside: f64) -> f64 {
        for _ in 0..30 {
            let middle = 0.5 * (inside + outside);
            *if self.problem.allows(&self.path.at(self.problem, middle).u) {
                &mut inside
            } else {
                &mut outside
            } = middle;
        }
        inside
    }
}
