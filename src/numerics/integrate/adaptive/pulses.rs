//! Showing a step to the system, which looks for a pulse that the step has passed over.

use super::super::integrator::RunState;
use super::super::{At, PULSE_NODES};
use smallvec::SmallVec;

/// Whether `run.step` is too long to rule one out. `atols` are those of the coordinates.
pub(super) fn may_hide(run: &mut RunState, atols: &[f64]) -> bool {
    let (rhs, piece) = (&mut run.rhs, run.step.piece());
    rhs.past.ahead.set(piece);
    let samples: [_; PULSE_NODES] = std::array::from_fn(|node| {
        let t = piece.start + (piece.end - piece.start) * node as f64 / (PULSE_NODES - 1) as f64;
        let mut y = SmallVec::<[f64; 8]>::from_slice(&run.y);
        piece.at(t, &mut y);
        rhs.past.fill(rhs.system, t, &y, &mut rhs.lagged);
        (t, y, SmallVec::<[f64; 8]>::from_slice(&rhs.lagged))
    });
    rhs.past.overlapped = false;
    let nodes = samples.each_ref().map(|(t, y, lagged)| At { t: *t, y, lagged, sides: &rhs.sides });
    // The error of a logarithm is relative to its state.
    let atol = |(i, &atol): (usize, &f64)| if piece.sign(i) == 0.0 { atol } else { 0.0 };
    let atols: SmallVec<[f64; 8]> = atols.iter().enumerate().map(atol).collect();
    rhs.system.may_hide_pulse(nodes, run.options.rtol, &atols)
}
