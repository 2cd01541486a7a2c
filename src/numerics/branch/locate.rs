//! Refining a zero of a test function into a special point with its kind and its errors.

use super::path::{defined, hermite, turn};
use super::problem::{BranchProblem, PathPoint, Vector};
use super::special::{Detector, TestFunction};
use super::{Bifurcation, Errors, Special};
use crate::numerics::Time;
use crate::numerics::family::Exponent;
use crate::numerics::scalar::zero;
use std::f64::consts::PI;

/// How far along the branch the ends of the cubic keep from the point, unless it bends sharply.
const REACH: f64 = 2e-4;
const LEAST_REACH: f64 = 2e-6;
/// A cubic that turns by more than this does not follow the branch.
const BENT: f64 = 0.05;
/// On the difference between two computations of one point.
const SAFETY: f64 = 4.0;
/// The relative error of a point that is too sharp for a cubic: Newton's method stops there.
const NEWTON: f64 = 1e-10;
/// That of a corner, which is found where two tangents meet.
const CORNER: f64 = 1e-12;
/// An entry of the Jacobian that grows by this factor within the reach is infinite.
const POLE: f64 = 1e4;

/// Two roots that are complex for less than this length of the branch are real ones that meet.
const MEETING: f64 = 1e-7;

type SignChange = [(f64, f64); 2];

pub struct SpecialOnPath {
    /// The distance along the branch.
    pub arclength: f64,
    pub special: Special,
    pub point: PathPoint,
}

pub enum Located {
    Special(SpecialOnPath),
    /// A real root crosses at this mark, where the branch is upright. Another test should name it.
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
        zero(from, to, 1e-15, |arclength| {
            self.evaluate(test, &cubic.at(self.problem, arclength), false)
        })
    }

    /// Newton's method loses half its digits at a branch point, so the last digits of every special
    /// point come from a short cubic between two points that keep their distance from it.
    pub fn locate(&self, test: TestFunction, bracket: SignChange) -> Option<Located> {
        let (problem, path, [a, b]) = (self.problem, self.path, bracket);
        let on_path = |arclength: f64| self.evaluate(test, &path.at(problem, arclength), false);
        let rough = zero(a, b, 1e-7, on_path)?;
        let (mut reach, mut cubic) = (REACH, self.cubic(rough, REACH));
        while cubic.turn(problem) >= 2e-3 && reach >= LEAST_REACH {
            reach /= 3.0;
            cubic = self.cubic(rough, reach);
        }
        let ends = self.ends(test, bracket, &cubic)?;
        let on_cubic = self.zero_on(test, ends, &cubic);
        let arclength = on_cubic.or_else(|| zero(a, b, 1e-15, on_path))?;
        let at = |arclength: f64| match on_cubic {
            Some(_) if (cubic.span.0..=cubic.span.1).contains(&arclength) => {
                cubic.at(problem, arclength)
            }
            _ => path.at(problem, arclength),
        };
        let left = self.evaluate(test, &at(arclength), false)?.abs();
        let jumps = left > 1e-3 * a.1.abs().max(b.1.abs())
            && left > 0.01 * ends[0].1.abs().min(ends[1].1.abs());
        let is_pole = self.is_pole(&at(arclength), &cubic);
        let corner = path.corner(problem, arclength, 1e-6).filter(|_| on_cubic.is_none());
        let point = corner.clone().unwrap_or_else(|| at(arclength));

        // The truth lies between the nearest points at which the test is clear of rounding.
        let sides = self.clear_sides(test, bracket, arclength, &at);
        let mut error = point.u.abs() * (4.0 * f64::EPSILON);
        let mut allow = |more: Vector| error += more;
        allow((&sides[0].u - &point.u).abs().sup(&(&sides[1].u - &point.u).abs()));
        let shorter = self.cubic(rough, 0.6 * reach);
        let again = on_cubic.and_then(|_| {
            let arclength = self.zero_on(test, self.ends(test, bracket, &shorter)?, &shorter)?;
            Some(shorter.at(problem, arclength))
        });
        let units = problem.units(&point.u);
        match (&again, corner) {
            (Some(again), _) => allow((&again.u - &point.u).abs() * SAFETY),
            (None, Some(_)) => error = units * CORNER,
            (None, None) => allow(units * NEWTON),
        }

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
            _ if omega == 0.0 && self.slope(&point).abs() <= 1e-5 => {
                return Some(Located::Turn(arclength));
            }
            // Two real roots that cross together leave the determinant its sign.
            _ if omega == 0.0 => Bifurcation::BranchPoint,
            _ => match problem.family.time() {
                Time::Continuous => Bifurcation::Hopf,
                Time::Discrete if omega == PI => Bifurcation::Flip,
                Time::Discrete => Bifurcation::NeimarkSacker,
            },
        };
        let (n, state) = (problem.n, problem.state(&point.u));
        let is_zero = point.u[n].abs() <= error[n].max(1e-12 * problem.width(0.0));
        let value = if is_zero { 0.0 } else { point.u[n] };
        let error = Errors {
            value: error[n] + (value - point.u[n]).abs(),
            point: (0..n).map(|i| error[i] + (state[i] - point.u[i]).abs()).collect(),
            omega: omega_error,
        };
        let special = Special { kind, value, point: state, omega, error };
        Some(Located::Special(SpecialOnPath { arclength, special, point }))
    }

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
            let steps = std::iter::successors(Some(3e-14), |step| Some(6.0 * step));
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
            roots.iter().any(|root| (root.value - centre.value).norm() < 0.25 * offset)
                || matches!(distances[..], [a, b, ..] if (a * b / offset.powi(2) - 1.0).abs() < 0.5)
        };
        let is_complex = offset > SAFETY * error && further.iter().all(persists);
        Some(if is_complex { (omega, error) } else { (real, 0.0) })
    }
}
