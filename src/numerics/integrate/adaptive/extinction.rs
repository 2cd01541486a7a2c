//! States that reach zero in finite time, as under x′ = −√x.
//!
//! No step can cross that point, for the root has no value beyond it. The steps close in on it,
//! and once the time left is within the tolerance the state is put at zero, where it may rest.
//! Under a power near 1 the state underflows long before that, and its logarithm is followed.

use super::super::integrator::RunState;
use super::super::rhs::finite;
use super::coordinates::Coordinates;

/// A state below this is about to underflow, however much time it has left.
const LAST: f64 = 1e-270;
/// At any tolerance, no more than this share of the time so far is passed over.
const MOMENT: f64 = 1e-10;
/// A logarithm falls by thousands on its way out, in steps that must stay above the rounding of the
/// time. So it is given up this many tolerances before the end.
const LOGARITHM_SLACK: f64 = 100.0;
/// The rate is probed at this share of the state, and at a value far below any that is followed.
const PROBE_SHARE: f64 = 1e-8;
const DEEPEST_PROBE: f64 = 1e-20 * LAST;
/// The time left must shrink by this factor there, which rounding would not make of a decay.
const QUICKER: f64 = 1.01;

/// Puts at zero each `mortal` state that is all but there, given the rates of the coordinates, and
/// takes the logarithm of each that would underflow first. True if there was either.
pub(super) fn complete(
    run: &mut RunState,
    mortal: &[usize],
    coordinates: &mut Coordinates,
    rates: &[f64],
) -> bool {
    let (elapsed, rtol, mut any) = (run.t - run.start, run.options.rtol, false);
    for &i in mortal {
        let u = &coordinates.u;
        let left = -u[i] / rates[i];
        if run.rhs.signs.get(i).is_some_and(|&sign| sign != 0.0) {
            let negligible = (LOGARITHM_SLACK * rtol).min(MOMENT) * elapsed;
            if logarithm_ends(run, u, i, rates[i], negligible) {
                (run.y[i], any) = (0.0, true);
            }
        } else if u[i] > 0.0
            && left > 0.0
            && left < rtol.min(MOMENT) * elapsed
            && dies(run, u, i, left)
        {
            (run.y[i], any) = (0.0, true);
        } else if left > 0.0 && u[i].abs() < LAST {
            if run.rhs.system.rests_at_zero(i) {
                coordinates.sink(i);
                any = true;
            } else if u[i] < 0.0 || dies(run, u, i, left) {
                // No logarithm could take an inflow that starts later, so the rest is a guess.
                run.record.floor.felt.get_or_insert((i, run.t));
                (run.y[i], any) = (0.0, true);
            }
        }
    }
    any
}

/// The rate of one coordinate, if it had this value.
fn rate_at(run: &mut RunState, u: &[f64], state: usize, value: f64) -> f64 {
    let (mut point, mut rates) = (u.to_vec(), u.to_vec());
    point[state] = value;
    run.rhs.rates(run.t, &point, &mut rates);
    if finite(&rates) { rates[state] } else { f64::NAN }
}

/// Whether the fall of a state only quickens from here to zero, and stops there. An exponential
/// decay, however fast, keeps the same time `left`.
fn dies(run: &mut RunState, u: &[f64], state: usize, left: f64) -> bool {
    let lower = [PROBE_SHARE * u[state], DEEPEST_PROBE];
    lower.into_iter().all(|y| -rate_at(run, u, state, y) * left > QUICKER * y)
        && rate_at(run, u, state, 0.0) == 0.0
}

/// Whether a logarithm that falls at `rate` reaches −∞ within `time`. Under x′ = −k·xᵖ its rate is
/// −k·exp(−qu) with q = 1 − p, so it has 1/(q·|rate|) left.
fn logarithm_ends(run: &mut RunState, u: &[f64], state: usize, rate: f64, time: f64) -> bool {
    -rate * time > 1.0 && {
        let fall = PROBE_SHARE.ln();
        let q = (rate_at(run, u, state, u[state] + fall) / rate).ln() / -fall;
        -rate * q * time > 1.0 && rate_at(run, u, state, 2.0 * u[state]) < QUICKER * rate
    }
}
