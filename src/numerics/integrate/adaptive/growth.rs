//! Keeping implicit steps from damping what should grow.
//!
//! A long step of Radau's method shrinks every mode, the unstable ones too. While such a mode is
//! below the tolerance the error control sees nothing, and the run clings to an unstable branch.

use super::super::integrator::RunState;
use super::super::jacobian::Jacobian;
use crate::numerics::eigen::eigenvalues;
use nalgebra::DMatrix;

/// Up to this product of the step and an eigenvalue, the method gives the growth to 1% a step.
const RESOLVED: f64 = 2.0;
/// A real part below this share of the largest eigenvalue is rounding.
const NEUTRAL: f64 = 1e-12;
/// The shares of the step at which the modes are found. Its start was the end of the last.
const PROBES: [f64; 2] = [0.4, 1.0];

/// Whether `run.step` is short beside each mode that could grow e-fold in the run.
pub(super) fn is_resolved(run: &mut RunState) -> bool {
    let (n, piece, span) = (run.y.len(), run.step.piece(), run.end - run.start);
    let (mut u, mut rates) = (run.y.clone(), run.y.clone());
    let mut jacobian = Jacobian::new(run.rhs.system, n);
    let exact: Vec<bool> = (0..n).map(|i| run.rhs.system.is_exact(i, run.y[i])).collect();
    let h = piece.end - piece.start;
    let resolved = PROBES.into_iter().all(|theta| {
        let t = piece.start + theta * h;
        piece.coordinates(theta, &mut u);
        run.rhs.rates(t, &u, &mut rates);
        run.rhs.jacobian(t, &u, &rates, &mut jacobian);
        jacobian.update(|i, _, slope| if exact[i] { 0.0 } else { slope });
        // Gershgorin's discs settle many large systems.
        let reach = |i: usize| {
            jacobian.row(i).map(|(j, slope)| if i == j { slope } else { slope.abs() }).sum::<f64>()
        };
        if (0..n).all(|i| reach(i) * span <= 1.0) {
            return true;
        }
        let mut full = DMatrix::zeros(n, n);
        jacobian.entries().for_each(|(i, j, slope)| full[(i, j)] = slope);
        let modes = eigenvalues(&full).unwrap_or_default();
        let largest = modes.iter().fold(0.0, |most: f64, mode| most.max(mode.norm()));
        let least_growth = (NEUTRAL * largest).max(1.0 / span);
        modes.iter().all(|mode| mode.re <= least_growth || h * mode.norm() <= RESOLVED)
    });
    run.rhs.past.overlapped = false;
    resolved
}
