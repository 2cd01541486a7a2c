//! A followed branch as a function of its arclength.
//!
//! The arclength is the sum of the chords between the computed points. Between two of them the
//! Hermite cubic predicts, and the corrector brings the prediction onto the branch.

use super::problem::{BranchProblem, PathPoint, Vector};

/// No step turns the tangent by more than this, except at a corner.
pub const SHARPEST: f64 = 0.15;
/// Steps off a point where the Jacobian has no value, all shorter than the corrector's error.
const ESCAPES: [f64; 3] = [1e-15, 1e-13, 1e-11];
/// The margin of a quick test by coordinates: more than the bulge of the longest step.
const BOX_SLACK: f64 = 0.005;
/// The shares of a chord that belong to it. Neighbours overlap, so that a joint is in one at least.
const ALONG_CHORD: std::ops::RangeInclusive<f64> = -0.01..=1.01;
/// No arc strays this share of its length from its chord, as it turns by [`SHARPEST`] at most.
const OFF_CHORD: f64 = 0.2;
/// A point this near the branch is on it. That is well above the corrector's error, and below the
/// distance at which two branches are told apart.
pub const ON_BRANCH: f64 = 1e-7;
/// No point further off than this is put down to rounding.
const MOST_NOISE: f64 = 1e-4;
/// The longest step that rounds a corner. A sharp turn in a longer one is no corner.
const CORNER_STEP: f64 = 1e-4;
/// A corrected tangent this far from the cubic's belongs to another branch.
const OTHER_BRANCH: f64 = 0.05;

pub struct BranchPath {
    pub points: Vec<PathPoint>,
    /// The distance of each point from the first.
    pub arclengths: Vec<f64>,
}

/// The cubic through two points with their tangents, at a fraction of the way.
pub fn hermite(problem: &BranchProblem, a: &PathPoint, b: &PathPoint, s: f64) -> PathPoint {
    let units = problem.units(&a.u);
    let chord = &b.u - &a.u;
    let length = |v: &Vector| v.component_div(&units).norm();
    let [first, last] =
        [a, b].map(|end| &end.tangent * (length(&chord) / length(&end.tangent)) - &chord);
    let u = &a.u + &chord * s + (&first * (1.0 - s) - &last * s) * (s * (1.0 - s));
    let tangent = &chord + first * ((1.0 - s) * (1.0 - 3.0 * s)) + last * (s * (3.0 * s - 2.0));
    let tangent = &tangent / tangent.component_div(&problem.units(&u)).norm();
    PathPoint { u, tangent }
}

/// The point, or one a few roundings further on if the Jacobian has no value there, as at 0/0 or a pole.
pub fn defined(problem: &BranchProblem, mut point: PathPoint) -> PathPoint {
    for step in ESCAPES {
        if problem.linearise(&point.u).is_some() {
            break;
        }
        point.u += &point.tangent * step;
    }
    point
}

/// About the angle between two tangents.
pub fn turn(problem: &BranchProblem, a: &PathPoint, b: &PathPoint) -> f64 {
    let units = problem.units(&a.u);
    (a.tangent.component_div(&units).normalize() - b.tangent.component_div(&units).normalize())
        .norm()
}

/// Whether the branch between two neighbouring points passes through `u`.
pub fn passes(problem: &BranchProblem, a: &PathPoint, b: &PathPoint, u: &Vector) -> bool {
    let gap = |i: usize| (u[i] - a.u[i]).abs() - 2.0 * (b.u[i] - a.u[i]).abs();
    if (0..=problem.n).any(|i| gap(i) > BOX_SLACK * problem.unit(i, a.u[i])) {
        return false;
    }
    let units = problem.units(&a.u);
    let (chord, offset) = ((&b.u - &a.u).component_div(&units), (u - &a.u).component_div(&units));
    let s = chord.dot(&offset) / chord.norm_squared();
    if !ALONG_CHORD.contains(&s) || (offset - &chord * s).norm() > OFF_CHORD * chord.norm() {
        return false;
    }
    let guess = hermite(problem, a, b, s);
    let normal = guess.tangent.component_div(&units).normalize();
    let level = &guess.u + &guess.tangent * normal.dot(&(u - &guess.u).component_div(&units));
    let on_branch = problem.correct(level.clone(), &guess.tangent).map_or(level, |point| point.u);
    // What is left along the tangent comes from the change of units.
    let miss = (u - on_branch).component_div(&units);
    let across = (&miss - &normal * normal.dot(&miss)).norm();
    // Both points have their rounding.
    across < ON_BRANCH
        || (across < MOST_NOISE && across < 2.0 * problem.noise(a).min(problem.noise(b)))
}

impl BranchPath {
    pub fn new(problem: &BranchProblem, points: Vec<PathPoint>) -> Self {
        let mut arclengths = vec![0.0];
        for [a, b] in points.array_windows() {
            arclengths.push(arclengths[arclengths.len() - 1] + problem.distance(&a.u, &b.u));
        }
        Self { points, arclengths }
    }

    pub fn length(&self) -> f64 {
        self.arclengths[self.arclengths.len() - 1]
    }

    pub fn holds(&self, problem: &BranchProblem, u: &Vector) -> bool {
        self.points.iter().any(|point| point.u == *u)
            || self.points.array_windows().any(|[a, b]| passes(problem, a, b, u))
    }

    /// Where the tangents meet, if the branch has a corner within `reach` of `arclength`.
    pub fn corner(&self, problem: &BranchProblem, arclength: f64, reach: f64) -> Option<PathPoint> {
        let near = |k: &usize| {
            self.arclengths[*k] <= arclength + reach && self.arclengths[k + 1] >= arclength - reach
        };
        let is_sharp = |[a, b]: &[&PathPoint; 2]| {
            turn(problem, a, b) > SHARPEST && problem.distance(&a.u, &b.u) < CORNER_STEP
        };
        let [a, b] = (0..self.points.len() - 1)
            .filter(near)
            .map(|k| [&self.points[k], &self.points[k + 1]])
            .find(is_sharp)?;
        let units = problem.units(&a.u);
        let [from, to, chord] =
            [&a.tangent, &b.tangent, &(&b.u - &a.u)].map(|v| v.component_div(&units));
        let across = &from - &to * (from.dot(&to) / to.norm_squared());
        Some(PathPoint {
            u: &a.u + &a.tangent * (chord.dot(&across) / from.dot(&across)),
            tangent: a.tangent.clone(),
        })
    }

    /// The point at a distance along the branch.
    pub fn at(&self, problem: &BranchProblem, arclength: f64) -> PathPoint {
        let k = self
            .arclengths
            .partition_point(|&m| m <= arclength)
            .clamp(1, self.arclengths.len() - 1);
        let s =
            (arclength - self.arclengths[k - 1]) / (self.arclengths[k] - self.arclengths[k - 1]);
        if s <= 0.0 || s >= 1.0 {
            return self.points[if s <= 0.0 { k - 1 } else { k }].clone();
        }
        let guess = hermite(problem, &self.points[k - 1], &self.points[k], s);
        // On top of a branch point Newton's method fails or takes the other branch.
        problem
            .correct(guess.u.clone(), &guess.tangent)
            .filter(|point| turn(problem, &guess, point) < OTHER_BRANCH)
            .unwrap_or_else(|| defined(problem, guess))
    }
}
