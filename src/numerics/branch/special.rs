//! Finding and refining the special points of a branch.
//!
//! Three kinds of continuous test function are watched: the slope of the parameter (folds), the
//! bordered determinant (branch points), and each real part of the spectrum in sorted order. The
//! last vanish only where a root really is on the boundary, so neutral saddles never appear.

use super::path::{Path, hermite, turn};
use super::problem::{Point, Problem, join};
use super::trace::orientation;
use super::{Branch, End, Kind, Sample, Special};
use crate::numerics::family::{Exponent, exponents};
use crate::numerics::scalar::{brackets, zero};
use std::f64::consts::PI;

/// Samples closer than this to a special point are replaced by it.
const APART: f64 = 3e-6;

#[derive(Clone, Copy, PartialEq)]
enum Test {
    Slope,
    Orientation,
    /// The real part of this root, counted from the right, leaving out those always on the boundary.
    Root(usize),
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
        self.count(|root| root.value.re > 0.0 && !root.neutral)
    }
}

struct Survey<'a> {
    problem: &'a Problem<'a>,
    path: &'a Path,
    /// How many roots are on the boundary of stability all along the branch.
    idle: usize,
}

/// The branch with its stability, and its special points, each with the tangent there.
pub fn survey(
    problem: &Problem,
    path: &Path,
    ends: [End; 2],
) -> Result<(Branch, Vec<(Special, Point)>), String> {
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

    // A model is often singular at the very end of its range, where the tests mean nothing.
    let margin = 1e-10 * (problem.range.1 - problem.range.0);
    let is_inside = |point: &Point| {
        problem.allows(&point.u)
            && (problem.range.0 + margin..problem.range.1 - margin).contains(&point.u[problem.n])
    };
    let deepest = stations.iter().map(Station::unstable).max().unwrap_or(0);
    let mut found = Vec::new();
    // A line of equilibria at one value of the parameter has no points more special than the rest.
    let is_upright = degenerate
        && stations.iter().all(|s| {
            (s.point.u[problem.n] - path.points[0].u[problem.n]).abs()
                < 1e-8 * (problem.range.1 - problem.range.0)
        });
    let tests = [Test::Orientation, Test::Slope].into_iter().chain((0..=deepest).map(Test::Root));
    for test in tests.filter(|_| !is_upright) {
        let sample = |s: &Station| {
            Some((
                s.mark,
                survey.value(test, &s.point, &s.roots, true).filter(|&value| value != 0.0)?,
            ))
        };
        let curve: Vec<(f64, f64)> = stations.iter().filter_map(sample).collect();
        for bracket in brackets(&curve, |mark| survey.evaluate(test, &path.at(problem, mark), true))
        {
            if bracket.iter().all(|(mark, _)| survey.is_conjugate(test, *mark)) {
                continue;
            }
            found.extend(survey.locate(test, bracket).filter(|(_, _, point)| is_inside(point)));
        }
    }

    let mut samples: Vec<(f64, Sample)> = Vec::new();
    let sample = |point: &Point, like: &Station| Sample {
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
            if found.iter().all(|(special, ..)| (special - mark).abs() > 1e-6) {
                samples.push((mark, sample(&path.at(problem, mark), station)));
            }
        }
    }
    // Twice, so that the stretch on either side ends exactly at the special point.
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut marks: Vec<f64> = stations
        .iter()
        .map(|station| station.mark)
        .chain(found.iter().map(|found| found.0))
        .collect();
    marks.sort_by(f64::total_cmp);
    for (k, (mark, special, point)) in found.iter().enumerate() {
        if k > 0 && mark - found[k - 1].0 < APART {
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
                problem
                    .allows(&beside.point.u)
                    .then(|| (*mark, Sample { value: special.value, ..sample(point, &beside) })),
            );
        }
    }
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (end, k) in ends.into_iter().zip([0, samples.len().saturating_sub(1)]) {
        if let (End::Range, Some((_, sample))) = (end, samples.get_mut(k)) {
            let (low, high) = problem.range;
            sample.value = if sample.value - low < high - sample.value { low } else { high };
        }
    }
    let branch = Branch {
        samples: samples.into_iter().map(|(_, sample)| sample).collect(),
        ends,
        degenerate,
    };
    Ok((branch, found.into_iter().map(|(_, special, point)| (special, point)).collect()))
}

/// Each point once. The side branch of a pitchfork turns at the branch point, which is no fold.
pub fn distinct(problem: &Problem, mut all: Vec<Special>) -> Vec<Special> {
    all.sort_by_key(|special| special.kind);
    let mut kept: Vec<Special> = Vec::new();
    for special in all {
        let same = |other: &Special| {
            let reach =
                if special.omega == 0.0 && special.kind != other.kind { 5e-5 } else { 1e-7 };
            (special.omega - other.omega).abs() <= 1e-6 * other.omega
                && problem.distance(
                    &join(&other.point, other.value),
                    &join(&special.point, special.value),
                ) < reach
        };
        if !kept.iter().any(same) {
            kept.push(special);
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
    fn roots(&self, point: &Point, at_least: usize) -> Result<Vec<Exponent>, String> {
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

    /// The value of a test; with `blunt`, zero if it is lost in rounding.
    fn value(&self, test: Test, point: &Point, roots: &[Exponent], blunt: bool) -> Option<f64> {
        let singular = || {
            blunt
                && roots
                    .iter()
                    .any(|root| root.neutral && root.value.im.abs() <= 1e-7 * root.value.re.abs())
        };
        match test {
            Test::Orientation => {
                Some(if singular() { 0.0 } else { orientation(self.problem, point) })
            }
            Test::Slope => Some(self.slope(point))
                .map(|slope| if blunt && slope.abs() < 1e-10 { 0.0 } else { slope }),
            Test::Root(k) => self
                .active(roots)
                .get(k)
                .map(|root| if blunt && root.neutral { 0.0 } else { root.value.re }),
        }
    }

    /// Whether the test watches the lower root of a pair, and so repeats the one before it.
    fn is_conjugate(&self, test: Test, mark: f64) -> bool {
        let Test::Root(k) = test else { return false };
        let roots = self.roots(&self.path.at(self.problem, mark), k + 1).unwrap_or_default();
        self.active(&roots).get(k).is_some_and(|root| root.value.im < 0.0 && root.value.im != -PI)
    }

    fn slope(&self, point: &Point) -> f64 {
        point.tangent[self.problem.n] / self.problem.units(&point.u)[self.problem.n]
    }

    fn active(&self, roots: &[Exponent]) -> Vec<Exponent> {
        let mut active = roots.to_vec();
        active.sort_by(|a, b| a.value.re.abs().total_cmp(&b.value.re.abs()));
        active.drain(..self.idle.min(roots.len()));
        active.sort_by(|a, b| b.value.re.total_cmp(&a.value.re));
        active
    }

    fn evaluate(&self, test: Test, point: &Point, blunt: bool) -> Option<f64> {
        let roots = match test {
            Test::Root(k) => self.roots(point, k + 1).ok()?,
            Test::Orientation if blunt => self.roots(point, 1).ok()?,
            _ => Vec::new(),
        };
        self.value(test, point, &roots, blunt)
    }

    /// Newton's method loses half its digits at a branch point, so the last digits of every special
    /// point come from a short cubic between two points that keep their distance from it.
    fn locate(&self, test: Test, [a, b]: [(f64, f64); 2]) -> Option<(f64, Special, Point)> {
        let (problem, path) = (self.problem, self.path);
        let mark = zero(a, b, 1e-7, |mark| self.evaluate(test, &path.at(problem, mark), false))?;
        let mut reach = 2e-4;
        let (span, first, last) = loop {
            let span = ((mark - reach).max(0.0), (mark + reach).min(path.length()));
            let (first, last) = (path.at(problem, span.0), path.at(problem, span.1));
            if turn(problem, &first, &last) < 2e-3 || reach < 2e-6 {
                break (span, first, last);
            }
            reach /= 3.0;
        };
        let near = |mark: f64| hermite(problem, &first, &last, (mark - span.0) / (span.1 - span.0));
        let end = |mark: f64| Some((mark, self.evaluate(test, &near(mark), false)?));
        let (from, to) = (end(a.0.max(span.0))?, end(b.0.min(span.1))?);
        let smooth = turn(problem, &first, &last) < 0.05 && from.1 * to.1 <= 0.0;
        let mark = match smooth {
            true => zero(from, to, 1e-15, |mark| Some(end(mark)?.1))?,
            false => zero(a, b, 1e-15, |mark| self.evaluate(test, &path.at(problem, mark), false))?,
        };
        let point = if smooth { near(mark) } else { path.at(problem, mark) };
        let left = self.evaluate(test, &point, false)?.abs();
        let point = path.corner(problem, mark, 1e-6).filter(|_| !smooth).unwrap_or(point);
        let jumps =
            left > 1e-3 * a.1.abs().max(b.1.abs()) && left > 0.01 * from.1.abs().min(to.1.abs());

        let roots = self.roots(&point, if let Test::Root(k) = test { k + 3 } else { 1 }).ok()?;
        let root =
            if let Test::Root(k) = test { self.active(&roots).get(k)?.value } else { 0.0.into() };
        let scale = roots.iter().map(|root| root.value.norm()).fold(0.0, f64::max);
        let omega = if root.im.abs() > 1e-9 * scale && !jumps { root.im.abs() } else { 0.0 };
        let kind = match test {
            Test::Slope => Kind::Fold,
            _ if jumps => Kind::Switch,
            Test::Orientation => Kind::BranchPoint,
            // Two real roots that cross together leave the determinant its sign.
            _ if omega == 0.0 => (self.slope(&point).abs() > 1e-5).then_some(Kind::BranchPoint)?,
            _ if !problem.family.is_map() => Kind::Hopf,
            _ if omega == PI => Kind::Flip,
            _ => Kind::NeimarkSacker,
        };
        let value = if point.u[problem.n].abs() < 1e-12 * (problem.range.1 - problem.range.0) {
            0.0
        } else {
            point.u[problem.n]
        };
        Some((mark, Special { kind, value, point: problem.state(&point.u), omega }, point))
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
