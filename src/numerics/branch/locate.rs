//! Refining a zero of a test function into a special point with its kind and its errors.
//!
//! No extended system is solved, so one method serves every kind of point. The zero is bracketed
//! along the branch, and then found on a short Hermite cubic whose ends keep their distance from it:
//! at a branch point the corrector loses half its digits, while the cubic's error falls as the fourth
//! power of its length. A second, shorter cubic shows that error.
//!
//! A test may also change sign by a jump, at a corner or a pole of the rates, or by rounding alone.
//! Those are told from a zero by what is left of the test at the point.

use super::corrector::NOISE_FLOOR;
use super::detect::{Detector, TestFunction};
use super::path::{defined, hermite, turn};
use super::problem::{BranchProblem, PathPoint, Vector};
use super::{Bifurcation, Errors, Special};
use crate::numerics::Time;
use crate::numerics::family::Exponent;
use crate::numerics::scalar::zero;
use std::f64::consts::PI;

/// How far along the branch the ends of the cubic keep from the point, unless it bends sharply.
const REACH: f64 = 2e-4;
/// Nearer than this, the ends would share the corrector's trouble at the point.
const LEAST_REACH: f64 = 2e-6;
/// A cubic that turns by more than this does not follow the branch.
const BENT: f64 = 0.05;
/// On the difference between two computations of one point.
const SAFETY: f64 = 4.0;
/// The relative error of a corner, which is found where two tangents meet.
const CORNER: f64 = 1e-12;
/// An entry of the Jacobian that grows by this factor within the reach is infinite.
const POLE: f64 = 1e4;

/// Two roots that are complex for less than this length of the branch are real ones that meet.
const MEETING: f64 = 1e-7;
/// The first search only centres the cubic, so it needs a small share of [`LEAST_REACH`].
const ROUGH: f64 = 1e-7;
/// A cubic that turns by less than this is exact to about the fourth power of it.
const STRAIGHT: f64 = 2e-3;
/// By how much the reach shrinks until the cubic is that straight.
const REACH_DIVISOR: f64 = 3.0;
/// The reach of the second cubic, as a share of the first. Its error is an eighth as large, so
/// their difference is nearly the whole error of the first.
const SECOND_REACH: f64 = 0.6;
/// A test has jumped if it keeps this share of its larger value at the ends of the bracket,
const JUMP_IN_BRACKET: f64 = 1e-3;
/// and this share of its smaller value at the ends of the cubic, which a steep zero would not.
const JUMP_IN_CUBIC: f64 = 0.01;
/// A corner this near is the point itself: that is the hop by which corners are passed.
const CORNER_REACH: f64 = 1e-6;
/// Where a real root vanishes and the parameter's slope is below this, the branch is turning.
const VERTICAL: f64 = 1e-5;
/// The relative error of evaluating the cubic.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A value below this share of the range near zero is zero, even if its own error seems less.
const ZERO_VALUE: f64 = 1e-12;
/// The last search goes down to the rounding of an arclength.
const EXACT: f64 = 1e-15;
/// The first distance at which a test is tried for a clear sign: some hundred roundings.
const NEAREST_SIDE: f64 = 3e-14;
/// How that distance grows, and so by how much it may overstate the error.
const SIDE_GROWTH: f64 = 6.0;
/// A root that has moved by less than this share of its distance from the real axis is still
/// complex.
const SAME_ROOT: f64 = 0.25;
/// The share by which a slow pair's product may change. Where two real roots meet on the boundary,
/// it changes by orders of magnitude.
const SAME_PRODUCT: f64 = 0.5;

type SignChange = [(f64, f64); 2];

pub struct SpecialOnPath {
    /// The distance along the branch.
    pub arclength: f64,
    pub special: Special,
    pub point: PathPoint,
}

pub enum Located {
    Special(SpecialOnPath),
    /// A real root crosses at this mark, where the branch is vertical. Another test should name it.
    Turn(f64),
    /// The test changes sign here, to within this error of the parameter, but not as it should.
    Erratic {
        u: Vector,
        error: f64,
    },
}

/// The cubic through two points of a branch.
struct HermiteArc {
    span: (f64, f64),
    first: PathPoint,
    last: PathPoint,
}

impl HermiteArc {
    fn at(&self, problem: &BranchProblem, arclength: f64) -> PathPoint {
        let share = (arclength - self.span.0) / (self.span.1 - self.span.0);
        defined(problem, hermite(problem, &self.first, &self.last, share))
    }

    fn turn(&self, problem: &BranchProblem) -> f64 {
        turn(problem, &self.first, &self.last)
    }
}

impl Detector<'_> {
    fn cubic(&self, arclength: f64, reach: f64) -> HermiteArc {
        let span = ((arclength - reach).max(0.0), (arclength + reach).min(self.path.length()));
        let [first, last] = [span.0, span.1].map(|arclength| self.path.at(self.problem, arclength));
        HermiteArc { span, first, last }
    }

    /// The test at both ends of as much of the cubic as lies in the bracket.
    fn ends(
        &self,
        test: TestFunction,
        [a, b]: SignChange,
        cubic: &HermiteArc,
    ) -> Option<SignChange> {
        let end = |arclength: f64| {
            Some((arclength, self.evaluate(test, &cubic.at(self.problem, arclength), false)?))
        };
        Some([end(a.0.max(cubic.span.0))?, end(b.0.min(cubic.span.1))?])
    }

    fn zero_on(
        &self,
        test: TestFunction,
        [from, to]: SignChange,
        cubic: &HermiteArc,
    ) -> Option<f64> {
        if cubic.turn(self.problem) >= BENT || from.1.signum() * to.1.signum() > 0.0 {
            return None;
        }
        zero(from, to, EXACT, |arclength| {
            self.evaluate(test, &cubic.at(self.problem, arclength), false)
        })
    }

    /// A cubic about `centre` that is nearly straight, if any is, and its reach.
    fn straight_cubic(&self, centre: f64) -> (HermiteArc, f64) {
        let (mut reach, mut cubic) = (REACH, self.cubic(centre, REACH));
        while cubic.turn(self.problem) >= STRAIGHT && reach >= LEAST_REACH {
            reach /= REACH_DIVISOR;
            cubic = self.cubic(centre, reach);
        }
        (cubic, reach)
    }

    /// What lies at the change of sign of `test` within `bracket`.
    pub fn locate(&self, test: TestFunction, bracket: SignChange) -> Option<Located> {
        let (problem, path, [a, b]) = (self.problem, self.path, bracket);
        let on_path = |arclength: f64| self.evaluate(test, &path.at(problem, arclength), false);
        let rough = zero(a, b, ROUGH, on_path)?;
        let (cubic, reach) = self.straight_cubic(rough);
        let ends = self.ends(test, bracket, &cubic)?;
        let on_cubic = self.zero_on(test, ends, &cubic);
        let arclength = on_cubic.or_else(|| zero(a, b, EXACT, on_path))?;
        let at = |s: f64| match on_cubic {
            Some(_) if (cubic.span.0..=cubic.span.1).contains(&s) => cubic.at(problem, s),
            _ => path.at(problem, s),
        };
        let left = self.evaluate(test, &at(arclength), false)?.abs();
        let jumps = left > JUMP_IN_BRACKET * a.1.abs().max(b.1.abs())
            && left > JUMP_IN_CUBIC * ends[0].1.abs().min(ends[1].1.abs());
        let is_pole = self.is_pole(&at(arclength), &cubic);
        let corner = path.corner(problem, arclength, CORNER_REACH).filter(|_| on_cubic.is_none());
        let point = corner.clone().unwrap_or_else(|| at(arclength));

        let sides = self.clear_sides(test, bracket, arclength, &at);
        let shorter = self.cubic(rough, SECOND_REACH * reach);
        let again = on_cubic.and_then(|_| {
            let arclength = self.zero_on(test, self.ends(test, bracket, &shorter)?, &shorter)?;
            Some(shorter.at(problem, arclength))
        });
        let error = if corner.is_some() {
            problem.units(&point.u) * CORNER
        } else {
            self.errors(&point, &sides, again.as_ref())
        };

        let beside: Vec<&PathPoint> = sides.iter().chain(&again).collect();
        let (omega, omega_error) = match test {
            TestFunction::Root(k) if !jumps && !is_pole => self.frequency(
                k,
                &point,
                &beside,
                [at(arclength - MEETING), at(arclength + MEETING)],
            )?,
            _ => (0.0, 0.0),
        };
        // In a smooth model, a zero that jumps or cannot be found again is made by rounding.
        let is_erratic = jumps || (again.is_none() && cubic.turn(problem) < BENT);
        if is_erratic && !is_pole && !problem.family.has_corners() {
            return Some(Located::Erratic { u: point.u, error: error[problem.n] });
        }
        let kind = match test {
            _ if is_pole => Bifurcation::Pole,
            TestFunction::Slope => Bifurcation::Fold,
            _ if jumps => Bifurcation::Switch,
            TestFunction::Orientation => Bifurcation::BranchPoint,
            TestFunction::Root(_) if omega == 0.0 && self.slope(&point).abs() <= VERTICAL => {
                return Some(Located::Turn(arclength));
            }
            TestFunction::Root(_) => crossing_at(omega, problem.family.time()),
        };
        // Rounding moves the branch alike in both computations of the point, so they do not show it.
        let noise = if omega > 0.0 { problem.noise(&point) } else { 0.0 };
        let (error, omega_error) = if noise > NOISE_FLOOR {
            (
                error + problem.units(&point.u) * (SAFETY * noise),
                omega_error + SAFETY * noise * omega,
            )
        } else {
            (error, omega_error)
        };
        let special = self.special(kind, &point.u, &error, (omega, omega_error));
        Some(Located::Special(SpecialOnPath { arclength, special, point }))
    }

    /// The error of each coordinate of `point`. The truth lies between the `sides` at which the test
    /// is clear of rounding; the branch itself is off by about the distance to the point found `again`.
    fn errors(
        &self,
        point: &PathPoint,
        sides: &[PathPoint; 2],
        again: Option<&PathPoint>,
    ) -> Vector {
        let apart = |other: &PathPoint| (&other.u - &point.u).abs();
        let off_branch = match again {
            Some(again) => apart(again) * SAFETY,
            None => self.problem.units(&point.u) * NOISE_FLOOR,
        };
        point.u.abs() * ROUNDING + apart(&sides[0]).sup(&apart(&sides[1])) + off_branch
    }

    /// The point as it is reported: what is zero within its error is zero, and the error covers that.
    fn special(
        &self,
        kind: Bifurcation,
        u: &Vector,
        error: &Vector,
        (omega, omega_error): (f64, f64),
    ) -> Special {
        let (n, state) = (self.problem.n, self.problem.state(u));
        let is_zero = u[n].abs() <= error[n].max(ZERO_VALUE * self.problem.width(0.0));
        let value = if is_zero { 0.0 } else { u[n] };
        let error = Errors {
            value: error[n] + (value - u[n]).abs(),
            point: (0..n).map(|i| error[i] + (state[i] - u[i]).abs()).collect(),
            omega: omega_error,
        };
        Special { kind, value, point: state, omega, error }
    }

    /// Whether an entry of the Jacobian is far larger at `point` than at the ends of the cubic.
    fn is_pole(&self, point: &PathPoint, cubic: &HermiteArc) -> bool {
        let jacobian = |point: &PathPoint| {
            let (_, matrix) = self.problem.linearise(&point.u)?;
            Some(matrix.columns(0, self.problem.n).abs())
        };
        let [Some(here), Some(first), Some(last)] =
            [point, &cubic.first, &cubic.last].map(jacobian)
        else {
            return true;
        };
        let beside = first.sup(&last);
        here.iter().zip(&beside).any(|(here, beside)| *beside > 0.0 && *here > POLE * beside)
    }

    /// The nearest points either side of `arclength` at which the test has the signs of the bracket.
    fn clear_sides(
        &self,
        test: TestFunction,
        bracket: SignChange,
        arclength: f64,
        at: &dyn Fn(f64) -> PathPoint,
    ) -> [PathPoint; 2] {
        bracket.map(|(end, sign)| {
            let steps = std::iter::successors(Some(NEAREST_SIDE), |step| Some(SIDE_GROWTH * step));
            let mut nearer = steps
                .take_while(|&step| step < (end - arclength).abs())
                .map(|step| at(arclength + step.copysign(end - arclength)));
            let is_clear = |point: &PathPoint| {
                self.evaluate(test, point, true).is_some_and(|value| value * sign.signum() > 0.0)
            };
            nearer.find(is_clear).unwrap_or_else(|| at(end))
        })
    }

    /// The imaginary part of root `k` and its error. Where two real roots meet on the boundary, as at
    /// a Bogdanov–Takens point or a 1:1 or 1:2 resonance, what is left of it is only error.
    fn frequency(
        &self,
        k: usize,
        point: &PathPoint,
        beside: &[&PathPoint],
        further: [PathPoint; 2],
    ) -> Option<(f64, f64)> {
        let root = |point: &PathPoint| -> Option<Exponent> {
            self.active(&self.roots(point, k + 3).ok()?).get(k).copied()
        };
        let centre = root(point)?;
        let omega = centre.value.im.abs();
        // Another pair may cross at the same place, so the nearest root is compared and not the k-th.
        let shift = |point: &&PathPoint| {
            let roots = self.roots(point, k + 3).ok()?;
            roots.iter().map(|root| (root.value - centre.value).norm()).reduce(f64::min)
        };
        let shifts: Vec<f64> = beside.iter().map(shift).collect::<Option<_>>()?;
        let error = centre.error + shifts.into_iter().fold(0.0, f64::max);
        let real = match self.problem.family.time() {
            Time::Discrete if omega > PI / 2.0 => PI,
            Time::Continuous | Time::Discrete => 0.0,
        };
        let offset = (omega - real).abs();
        // A slow pair may turn real just as soon, but keeps the product of its roots.
        let persists = |point: &PathPoint| {
            let roots = self.roots(point, k + 3).unwrap_or_default();
            let apart = |root: &Exponent| root.value.re.hypot(root.value.im.abs() - real);
            let mut distances: Vec<f64> = roots.iter().map(apart).collect();
            distances.sort_by(f64::total_cmp);
            roots.iter().any(|root| (root.value - centre.value).norm() < SAME_ROOT * offset)
                || matches!(distances[..], [a, b, ..] if (a * b / offset.powi(2) - 1.0).abs() < SAME_PRODUCT)
        };
        let is_complex = offset > SAFETY * error && further.iter().all(persists);
        Some(if is_complex { (omega, error) } else { (real, 0.0) })
    }
}

/// What happens where a root crosses the boundary of stability with the frequency `omega`.
fn crossing_at(omega: f64, time: Time) -> Bifurcation {
    match time {
        // Two real roots that cross together leave the determinant its sign.
        _ if omega == 0.0 => Bifurcation::BranchPoint,
        Time::Continuous => Bifurcation::Hopf,
        Time::Discrete if omega == PI => Bifurcation::Flip,
        Time::Discrete => Bifurcation::NeimarkSacker,
    }
}
