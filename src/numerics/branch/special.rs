//! Finding and refining the special points of a branch.
//!
//! Three kinds of continuous test function are watched: the slope of the parameter (folds), the
//! bordered determinant (branch points), and each real part of the spectrum in sorted order. The
//! last vanish only where a root really is on the boundary, so neutral saddles never appear.

use super::gaps::{Gap, GapCause, Hidden};
use super::locate::{Found, Located};
use super::path::Path;
use super::problem::{Point, Problem, Vector, join};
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
pub enum Test {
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

struct Station {
    mark: f64,
    point: Point,
    roots: Vec<Exponent>,
}

impl Station {
    fn count(&self, which: impl Fn(&Exponent) -> bool) -> usize {
        self.roots.iter().filter(|root| which(root)).count()
    }

    fn unstable(&self) -> usize {
        self.count(Exponent::is_unstable)
    }
}

pub struct Survey<'a> {
    pub problem: &'a Problem<'a>,
    pub path: &'a Path,
    /// How many roots are on the boundary of stability all along the branch.
    idle: usize,
}

pub struct Surveyed {
    pub branch: Branch,
    pub found: Vec<Found>,
    pub gaps: Vec<Gap>,
}

/// The branch with its stability, its special points, and where more may have been missed.
pub fn survey(problem: &Problem, path: &Path, ends: [BranchEnd; 2]) -> Result<Surveyed, String> {
    let mut survey = Survey { problem, path, idle: 0 };
    let mut stations = survey.stations()?;
    let neutral_length = |count: usize| -> f64 {
        let pairs = stations.array_windows().filter(|pair: &&[Station; 2]| {
            pair.iter().all(|s| s.count(|root| root.neutral) >= count)
        });
        pairs.map(|[a, b]| b.mark - a.mark).sum()
    };
    survey.idle = (1..).take_while(|&count| neutral_length(count) > 0.95 * path.length()).count();
    let degenerate = neutral_length(1) > 0.1 * path.length().min(1.0);
    if problem.family.lags(problem.range.0).len() * survey.idle > 0 {
        stations = survey.stations()?;
    }

    // A line of equilibria at one value of the parameter has no points more special than the rest.
    let first = path.points[0].u[problem.n];
    let is_upright = degenerate
        && stations
            .iter()
            .all(|s| (s.point.u[problem.n] - first).abs() < 1e-8 * problem.width(first));
    let (mut found, gaps) = if is_upright { Default::default() } else { survey.search(&stations) };
    found.sort_by(|a, b| a.mark.total_cmp(&b.mark));

    let mut samples: Vec<(f64, BranchSample)> = Vec::new();
    let sample = |point: &Point, like: &Station| BranchSample {
        value: point.u[problem.n],
        point: problem.state(&point.u),
        unstable: like.unstable(),
        neutral: like.count(|root| root.neutral) > 0,
    };
    for (k, station) in
        stations.iter().enumerate().filter(|(_, station)| problem.allows(&station.point.u))
    {
        samples.push((station.mark, sample(&station.point, station)));
        for outside in stations[k.saturating_sub(1)..]
            .iter()
            .take(3)
            .filter(|other| !problem.allows(&other.point.u))
        {
            let mark = survey.last_allowed(station.mark, outside.mark);
            if found.iter().all(|found| (found.mark - mark).abs() > 1e-6) {
                samples.push((mark, sample(&path.at(problem, mark), station)));
            }
        }
    }
    // Twice, so that the stretch on either side ends exactly at the special point.
    let mut marks: Vec<f64> = stations
        .iter()
        .map(|station| station.mark)
        .chain(found.iter().map(|found| found.mark))
        .collect();
    marks.sort_by(f64::total_cmp);
    for (k, Found { mark, special, point }) in found.iter().enumerate() {
        if k > 0 && mark - found[k - 1].mark < APART {
            continue;
        }
        samples.retain(|(other, _)| (other - mark).abs() >= APART);
        let neighbours = [
            marks.iter().rfind(|&other| mark - other >= APART),
            marks.iter().find(|&other| other - mark >= APART),
        ];
        for other in neighbours.into_iter().flatten() {
            let beside = survey.station(0.5 * (mark + other), 0)?;
            samples.extend(
                problem.allows(&beside.point.u).then(|| {
                    (*mark, BranchSample { value: special.value, ..sample(point, &beside) })
                }),
            );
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
    Ok(Surveyed { branch, found, gaps })
}

/// Each point once. The side branch of a pitchfork turns at the branch point, which is no fold;
/// a turn that is nearly but not quite there leaves a gap.
pub fn distinct(problem: &Problem, mut all: Vec<Special>, gaps: &mut Vec<Gap>) -> Vec<Special> {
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

impl Survey<'_> {
    fn search(&self, stations: &[Station]) -> (Vec<Found>, Vec<Gap>) {
        let (problem, path) = (self.problem, self.path);
        let (mut found, mut gaps) = (Vec::new(), self.unreadable(stations));
        gaps.extend(self.critical_ends(stations));
        let place = |mark: f64| (path.at(problem, mark).u, 0.0);
        let mut doubt = |(u, error): (Vector, f64), cause: GapCause, hidden: Hidden| {
            let cause = match self.position(&u, error) {
                Position::Inside => cause,
                Position::AtEnd => GapCause::AtEnd,
                Position::Outside => return,
            };
            gaps.push(Gap::at(problem, &u, cause, hidden));
        };
        let deepest = stations.iter().map(Station::unstable).max().unwrap_or(0);
        for test in
            [Test::Orientation, Test::Slope].into_iter().chain((0..=deepest).map(Test::Root))
        {
            let sample = |s: &Station| {
                let value = self.value(test, &s.point, &s.roots, true)?;
                (value != 0.0).then_some((s.mark, value))
            };
            let curve: Vec<(f64, f64)> = stations.iter().filter_map(sample).collect();
            let at = |mark: f64| self.evaluate(test, &path.at(problem, mark), true);
            let zeros = zeros(&straightened(&curve, CLUSTER, at), at);
            for mark in zeros.touches {
                let roots = self.roots(&path.at(problem, mark), deepest + 1).unwrap_or_default();
                doubt(place(mark), GapCause::Touch, Hidden::behind(&roots));
            }
            for bracket in zeros.brackets {
                if bracket.iter().all(|(mark, _)| self.is_conjugate(test, *mark)) {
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
                    Some(Located::Turn(mark)) => {
                        doubt(place(mark), GapCause::Touch, Hidden::Steady)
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
    fn critical_ends(&self, stations: &[Station]) -> Vec<Gap> {
        let gap = |station: &Station| {
            let is_critical = station.count(|root| root.neutral) > self.idle
                && matches!(self.position(&station.point.u, 0.0), Position::AtEnd);
            let hidden = Hidden::behind(&station.roots);
            is_critical.then(|| Gap::at(self.problem, &station.point.u, GapCause::AtEnd, hidden))
        };
        [stations.first(), stations.last()].into_iter().flatten().filter_map(gap).collect()
    }

    /// The stretches along which some root is lost in rounding.
    fn unreadable(&self, stations: &[Station]) -> Vec<Gap> {
        let problem = self.problem;
        // Where all the terms of a root vanish, as at a multiple equilibrium, nothing is lost.
        let is_lost = |s: &Station| {
            s.count(|root| root.neutral && root.error > f64::MIN_POSITIVE.sqrt()) > 0
                && problem.allows(&s.point.u)
        };
        let gap = |run: &[Station]| {
            let (middle, p) = (&run[run.len() / 2], |s: &Station| s.point.u[problem.n]);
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
        stations.chunk_by(|a, b| is_lost(a) == is_lost(b)).filter_map(gap).collect()
    }

    pub fn roots(&self, point: &Point, at_least: usize) -> Result<Vec<Exponent>, String> {
        let (x, p) = self.problem.split(&point.u);
        exponents(self.problem.family, x, p, at_least + self.idle)
    }

    fn station(&self, mark: f64, unstable_before: usize) -> Result<Station, String> {
        let point = self.path.at(self.problem, mark);
        let mut station = Station { mark, roots: self.roots(&point, unstable_before + 1)?, point };
        if station.unstable() > unstable_before {
            station.roots = self.roots(&station.point, station.unstable() + 1)?;
        }
        Ok(station)
    }

    /// The points of the path, one just inside each end, and more wherever the roots move fast.
    fn stations(&self) -> Result<Vec<Station>, String> {
        let marks = &self.path.marks;
        let inside = |end: usize, next: usize| marks[end] + 1e-3 * (marks[next] - marks[end]);
        let mut pending: Vec<f64> = marks
            .iter()
            .copied()
            .chain([inside(0, 1), inside(marks.len() - 1, marks.len() - 2)])
            .collect();
        pending.sort_by(|a, b| b.total_cmp(a));
        let mut stations: Vec<Station> = Vec::new();
        while let Some(mark) = pending.pop() {
            crate::halt::poll();
            let station = self.station(mark, stations.last().map_or(0, Station::unstable))?;
            match stations.last() {
                Some(last) if self.too_far(last, &station) => {
                    pending.extend([mark, 0.5 * (last.mark + mark)])
                }
                _ => stations.push(station),
            }
        }
        // Several pairs may cross in one step, and each needs a value on both sides.
        for k in 0..stations.len() {
            let neighbours = stations[k.saturating_sub(1)..].iter().take(3);
            let needed = neighbours.map(Station::unstable).max().unwrap_or(0);
            if stations[k].roots.len() < needed + self.idle {
                stations[k].roots = self.roots(&stations[k].point, needed)?;
            }
        }
        Ok(stations)
    }

    fn too_far(&self, a: &Station, b: &Station) -> bool {
        let lags = |station: &Station| self.problem.family.lags(station.point.u[self.problem.n]);
        let stretch =
            lags(a).iter().zip(lags(b)).map(|(a, b)| (a.0 - b.0).abs()).fold(0.0, f64::max);
        let k = a.unstable();
        let nearest = || a.roots.iter().zip(&b.roots).take(k + 1).skip(k.saturating_sub(1));
        // The roots come round again each time a lag grows by a period.
        let aliased = nearest()
            .any(|(a, _)| a.value.re > -a.value.im.abs() && stretch * a.value.im.abs() > 0.7);
        let fast = nearest()
            .any(|(a, b)| !a.neutral && (a.value.re - b.value.re).abs() > 0.5 * a.value.re.abs());
        let gap = b.mark - a.mark;
        (aliased && gap > 1e-4) || (fast && gap > 6e-3)
    }

    /// The value of a test; with `rounded`, zero if it is lost in rounding.
    fn value(&self, test: Test, point: &Point, roots: &[Exponent], rounded: bool) -> Option<f64> {
        let is_singular = || roots.iter().any(|root| root.neutral && !root.oscillates());
        let (value, is_lost) = match test {
            Test::Orientation => (orientation(self.problem, point), is_singular()),
            Test::Slope => (self.slope(point), self.slope(point).abs() < LEVEL && is_singular()),
            Test::Root(k) => self.active(roots).get(k).map(|root| (root.value.re, root.neutral))?,
        };
        value.is_finite().then_some(if rounded && is_lost { 0.0 } else { value })
    }

    /// Whether the test watches the lower root of a pair, and so repeats the one before it.
    fn is_conjugate(&self, test: Test, mark: f64) -> bool {
        let Test::Root(k) = test else { return false };
        let roots = self.roots(&self.path.at(self.problem, mark), k + 1).unwrap_or_default();
        self.active(&roots).get(k).is_some_and(|root| root.value.im < 0.0 && root.value.im != -PI)
    }

    pub fn slope(&self, point: &Point) -> f64 {
        point.tangent[self.problem.n] / self.problem.units(&point.u)[self.problem.n]
    }

    pub fn active(&self, roots: &[Exponent]) -> Vec<Exponent> {
        let mut active = roots.to_vec();
        active.sort_by(|a, b| a.value.re.abs().total_cmp(&b.value.re.abs()));
        active.drain(..self.idle.min(roots.len()));
        active.sort_by(|a, b| b.value.re.total_cmp(&a.value.re));
        active
    }

    pub fn evaluate(&self, test: Test, point: &Point, rounded: bool) -> Option<f64> {
        let roots = match test {
            Test::Root(k) => self.roots(point, k + 1).ok()?,
            Test::Orientation if rounded => self.roots(point, 1).ok()?,
            Test::Slope if rounded && self.slope(point).abs() < LEVEL => {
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
