//! Newton's method on the equations of a branch, bordered by a plane.
//!
//! The n equations F(u) = 0 leave a curve in the n + 1 unknowns. One more, d·(u − u₀) = 0, picks the
//! point in the plane through the guess u₀ that is normal to d: the tangent for a pseudo-arclength
//! step, or the parameter's axis for a solve at a fixed value. The bordered matrix [F′; dᵀ] stays
//! regular at a fold, and the same factors give the tangent t, from F′t = 0 and d·t = 1.
//!
//! Columns are scaled to the problem's units and rows to size 1, so that neither the pivots nor the
//! lengths of steps depend on the units of the model.

use super::problem::{BranchProblem, PathPoint, Vector, join};
use crate::numerics::newton::{self, Correction, Decision, Equations, Termination};

/// A corrector that needs more steps than this had a poor guess, and a shorter step will do better.
const MOST_CORRECTIONS: usize = 12;
/// A step this short changes no more than the last digit.
const ROUNDING: f64 = 1e-15;
/// Near a branch point rounding is amplified, and the steps stop shrinking early. Those that stall
/// below this length have converged, so it is the error of a point at worst.
pub const NOISE_FLOOR: f64 = 1e-10;
/// Converging steps shrink by far more than this ratio; tiny ones that do not are noise.
const STALLED: f64 = 0.3;
/// Longer steps that shrink by less than this ratio are diverging, or heading for another branch.
const DIVERGING: f64 = 0.9;
/// From afar no coordinate moves by more than this many units at once, lest it be thrown out of range.
const TRUST_RADIUS: f64 = 0.5;
/// Enough damped steps to cross several orders of magnitude and then converge.
const MOST_SEARCH_STEPS: usize = 25;
/// From afar a tiny closed branch looks like a double root, towards which a step at best halves the way.
const PROJECTION_STEPS: usize = 40;
/// Towards a thin one the steps zigzag, so they are given more rounds while they stay this short.
const CLOSING_IN: f64 = 0.02;
const PROJECTION_ROUNDS: usize = 20;
/// A search hands over to the corrector once its step is this short.
const SEARCH_TOLERANCE: f64 = 1e-9;
/// A rough solve starts from an extrapolation, so it needs fewer steps than a search.
const MOST_ROUGH_STEPS: usize = 15;
/// It stops at a step this short, if rounding allows one.
const ROUGH_TOLERANCE: f64 = 1e-12;
/// Otherwise a last step this short will do: only orders of magnitude are read from the result.
const FEW_DIGITS: f64 = 1e-3;

impl BranchProblem<'_> {
    /// The point of a branch in the plane through `u` normal to `direction`.
    pub fn correct(&self, u: Vector, direction: &Vector) -> Option<PathPoint> {
        let hold = (0..self.n).all(|i| u[i] != 0.0 || direction[i] == 0.0);
        let mut corrector =
            Corrector { problem: self, direction, hold, iterate: Iterate::at(self, u) };
        let end = newton::solve(&mut corrector, MOST_CORRECTIONS);
        (end == Termination::Converged).then(|| corrector.iterate.into_point())
    }

    /// The start of the branch through an equilibrium.
    pub fn start(&self, x: &[f64], p: f64) -> Option<PathPoint> {
        self.correct(join(x, p), &self.along_parameter())
    }

    /// An equilibrium to as many digits as Newton's method can find, if that is at least a few.
    pub fn roughly(&self, x: &[f64], p: f64) -> Option<PathPoint> {
        let (end, last) = self.damped(x, p, ROUGH_TOLERANCE, MOST_ROUGH_STEPS);
        (end != Termination::Singular && last.step.amax() < FEW_DIGITS).then(|| last.into_point())
    }

    /// An equilibrium by damped Newton steps from afar.
    pub fn search(&self, x: &[f64], p: f64) -> Option<PathPoint> {
        let (Termination::Converged, last) = self.damped(x, p, SEARCH_TOLERANCE, MOST_SEARCH_STEPS)
        else {
            return None;
        };
        self.start(&self.state(&last.u), p).filter(|point| !self.is_huge(&point.u))
    }

    /// A point of some branch, by the shortest Newton steps in the states and the parameter together
    /// (the Moore–Penrose iteration). It reaches a closed branch from values at which that does not exist.
    pub fn project(&self, x: &[f64], p: f64) -> Option<Vector> {
        let (direction, iterate) = (self.along_parameter(), Iterate::at(self, join(x, p)));
        let tolerance = SEARCH_TOLERANCE;
        let mut damped = Damped { problem: self, direction, is_free: true, tolerance, iterate };
        for _ in 0..PROJECTION_ROUNDS {
            match newton::solve(&mut damped, PROJECTION_STEPS) {
                Termination::Converged => return Some(damped.iterate.u),
                Termination::Singular => break,
                _ if damped.iterate.step.amax() > CLOSING_IN => break,
                _ => {}
            }
        }
        None
    }

    fn damped(&self, x: &[f64], p: f64, tolerance: f64, most: usize) -> (Termination, Iterate) {
        let (direction, iterate) = (self.along_parameter(), Iterate::at(self, join(x, p)));
        let mut damped = Damped { problem: self, direction, is_free: false, tolerance, iterate };
        (newton::solve(&mut damped, most), damped.iterate)
    }

    /// The Newton step within the plane normal to `direction`, and the tangent, both in `units`.
    /// With `hold`, absent species that nothing brings back stay exactly zero: rounding would seed
    /// them, and beside an invasion lead onto the other branch.
    fn bordered_solve(
        &self,
        u: &Vector,
        units: &Vector,
        direction: &Vector,
        hold: bool,
    ) -> Option<(Vector, Vector)> {
        let n = self.n;
        let (mut residual, mut matrix) = self.linearise(u)?;
        let mut held: Vec<bool> =
            (0..=n).map(|i| hold && i < n && u[i] == 0.0 && residual[i] == 0.0).collect();
        while let Some(i) =
            (0..n).find(|&i| held[i] && (0..=n).any(|j| !held[j] && matrix[(i, j)] != 0.0))
        {
            held[i] = false;
        }
        (0..=n).for_each(|j| matrix.column_mut(j).scale_mut(units[j]));
        for i in 0..n {
            let size = matrix.row(i).amax();
            matrix.row_mut(i).unscale_mut(size);
            residual[i] = if held[i] { 0.0 } else { residual[i] / size };
        }
        matrix.set_row(n, &direction.component_div(units).normalize().transpose());
        for i in (0..n).filter(|&i| held[i]) {
            matrix.row_mut(i).fill(0.0);
            matrix.column_mut(i).fill(0.0);
            matrix[(i, i)] = 1.0;
        }
        let factors = matrix.lu();
        let (step, tangent) =
            (factors.solve(&residual)?, factors.solve(&self.along_parameter())?.normalize());
        step.iter().chain(&tangent).all(|entry| entry.is_finite()).then_some((step, tangent))
    }
}

/// A point, with the step and the tangent of the last solve in `units`.
struct Iterate {
    u: Vector,
    units: Vector,
    step: Vector,
    tangent: Vector,
}

impl Iterate {
    fn at(problem: &BranchProblem, u: Vector) -> Self {
        Self { units: problem.units(&u), u, step: Vector::zeros(0), tangent: Vector::zeros(0) }
    }

    fn into_point(self) -> PathPoint {
        PathPoint { u: self.u, tangent: self.tangent.component_mul(&self.units) }
    }
}

/// Full steps from a good guess, in the units of that guess.
struct Corrector<'a> {
    problem: &'a BranchProblem<'a>,
    direction: &'a Vector,
    hold: bool,
    iterate: Iterate,
}

impl Equations for Corrector<'_> {
    fn propose(&mut self) -> Option<f64> {
        let Iterate { u, units, step, tangent } = &mut self.iterate;
        (*step, *tangent) = self.problem.bordered_solve(u, units, self.direction, self.hold)?;
        Some(step.norm())
    }

    /// The last step is noise and is not taken, so that the tangent belongs to the very point.
    fn judge(&mut self, Correction { length, previous, .. }: Correction) -> Decision {
        if length < ROUNDING || (length < NOISE_FLOOR && length > STALLED * previous) {
            Decision::Keep
        } else if length > DIVERGING * previous {
            Decision::Abandon
        } else {
            Decision::Continue
        }
    }

    fn apply(&mut self) {
        let Iterate { u, units, step, .. } = &mut self.iterate;
        *u -= step.component_mul(units);
    }
}

/// Steps of limited length, in units that follow the iterate.
struct Damped<'a> {
    problem: &'a BranchProblem<'a>,
    direction: Vector,
    /// The parameter moves too.
    is_free: bool,
    tolerance: f64,
    iterate: Iterate,
}

impl Equations for Damped<'_> {
    fn propose(&mut self) -> Option<f64> {
        let Iterate { u, units, step, tangent } = &mut self.iterate;
        *units = self.problem.units(u);
        (*step, *tangent) = self.problem.bordered_solve(u, units, &self.direction, true)?;
        if self.is_free {
            *step -= &*tangent * tangent.dot(step);
        }
        Some(step.amax())
    }

    fn judge(&mut self, correction: Correction) -> Decision {
        if correction.length < self.tolerance { Decision::Finish } else { Decision::Continue }
    }

    fn apply(&mut self) {
        let Iterate { u, units, step, .. } = &mut self.iterate;
        *u -= step.component_mul(units) * (TRUST_RADIUS / step.amax()).min(1.0);
    }
}
