//! States that reach zero in finite time, as under x′ = −√x.
//!
//! No step can cross that point, for the root has no value beyond it. The steps close in on it,
//! and once the time left is within the tolerance the state is put at zero, where it may rest.

use super::super::integrator::RunState;
use super::super::rhs::finite;

/// A state below this is about to underflow, however much time it has left.
const LAST: f64 = 1e-270;
/// At any tolerance, no more than this share of the time so far is passed over.
const MOMENT: f64 = 1e-10;
/// The rate is probed at this share of the state, and at a value far below any that is followed.
const PROBE_SHARE: f64 = 1e-8;
const DEEPEST_PROBE: f64 = 1e-20 * LAST;
/// The time left must shrink by this factor there, which rounding would not make of a decay.
const QUICKER: f64 = 1.01;

/// Puts at zero each `mortal` state that is all but there, given the coordinates and their rates. True if
/// there was one.
pub(super) fn complete(run: &mut RunState, mortal: &[usize], u: &[f64], rates: &[f64]) -> bool {
    let (negligible, mut any) = (run.options.rtol.min(MOMENT) * (run.t - run.start), false);
    for &i in mortal {
        let left = -u[i] / rates[i];
        let is_near = u[i] > 0.0 && left > 0.0 && (left < negligible || u[i] < LAST);
        if is_near && dies(run, u, i, left) {
            (run.y[i], any) = (0.0, true);
        }
    }
    any
}

/// Whether the fall of a state only quickens from here to zero, and stops there. An exponential
/// decay, however fast, keeps the same time `left`.
fn dies(run: &mut RunState, u: &[f64], state: usize, left: f64) -> bool {
    let (mut point, mut rates) = (u.to_vec(), u.to_vec());
    let mut rate_at = |value: f64| {
        point[state] = value;
        run.rhs.rates(run.t, &point, &mut rates);
        if finite(&rates) { rates[state] } else { f64::NAN }
    };
    let lower = [PROBE_SHARE * u[state], DEEPEST_PROBE];
    lower.into_iter().all(|y| -rate_at(y) * left > QUICKER * y) && rate_at(0.0) == 0.0
}
