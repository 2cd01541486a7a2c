//! Keeping implicit steps from damping what should grow.
//!
//! A long step of Radau's method shrinks every mode, the unstable ones too. While such a mode is
//! below the tolerance the error control sees nothing, and the run clings to an unstable branch.

use super::super::integrator::RunState;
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
    let (mut u, mut rates, mut jacobian) = (run.y.clone(), run.y.clone(), vec![0.0; n * n]);
    let exact: Vec<bool> = (0..n).map(|i| run.rhs.system.is_exact(i, run.y[i])).collect();
    let h = piece.end - piece.start;
    let resolved = PROBES.into_iter().all(|theta| {
        let t = piece.start + theta * h;
        piece.coordinates(theta, &mut u);
        run.rhs.rates(t, &u, &mut rates);
        run.rhs.jacobian(t, &u, &rates, &mut jacobian);
        let entry = |i: usize, j: usize| if exact[i] { 0.0 } else { jacobian[i * n + j] };
        // Gershgorin's discs settle many large systems.
        let reach = |i: usize| {
            entry(i, i) + (0..n).filter(|&j| j != i).map(|j| entry(i, j).abs()).sum::<f64>()
        };
        if (0..n).all(|i| reach(i) * span <= 1.0) {
            return true;
        }
        let modes = eigenvalues(&DMatrix::from_fn(n, n, entry)).unwrap_or_default();
        let largest = modes.iter().fold(0.0, |most: f64, mode| most.max(mode.norm()));
        let least_growth = (NEUTRAL * largest).max(1.0 / span);
        modes.iter().all(|mode| mode.re <= least_growth || h * mode.norm() <= RESOLVED)
    });
    run.rhs.past.overlapped = false;
    resolved
}
