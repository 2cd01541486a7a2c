//! Whether a switching function that has changed sign was zero on the way, or jumped over it.

use super::integrator::RunState;
use super::rhs::sign;
use super::{At, Continuity};

/// In roundings of the time: this far back is surely before a jump that has just been located.
const JUST_BEFORE: f64 = 16.0;
/// A function that flows changes less from there on than it did since so many roundings back.
const EARLIER: f64 = 1e3 * JUST_BEFORE;
/// One that has grown by this factor since then is leaving zero or nearing a pole.
const SOARING: f64 = 2.0;

/// How a switching function comes up to a time.
pub(super) struct Approach {
    pub switch: usize,
    value: f64,
    /// The change that flow and rounding can account for.
    slack: f64,
    is_soaring: bool,
}

impl Approach {
    /// At `time`, which is in the last step.
    pub fn new(run: &mut RunState, switch: usize, time: f64) -> Self {
        let (start, end) = (run.step.start, run.step.end);
        let rounding = f64::EPSILON * start.abs().max(end.abs());
        let [value, earlier] =
            [JUST_BEFORE, EARLIER].map(|back| value_at(run, switch, time - back * rounding).0);
        // At a pole the rounding error is as large as the function, so it is taken at a distance.
        let t = 0.5 * (start + time);
        let (y, rhs) = (value_at(run, switch, t).1, &mut run.rhs);
        let at = At { t, y: &y, lagged: &rhs.lagged, sides: &rhs.sides };
        let error = rhs.system.switch_error(switch, at);
        let is_soaring = value.abs() > SOARING * earlier.abs();
        Self { switch, value, slack: (earlier - value).abs() + error, is_soaring }
    }

    pub fn jumps_to(&self, value: f64) -> bool {
        (value - self.value).abs() > self.slack
    }

    pub fn may_be_zero(&self, value: f64) -> bool {
        value != 0.0 && value.abs() <= self.slack && !self.is_soaring
    }
}

/// A switching function within the last step, and the state there.
fn value_at(run: &mut RunState, switch: usize, t: f64) -> (f64, Vec<f64>) {
    let mut y = run.y.clone();
    run.step.piece().at(t, &mut y);
    run.rhs.look(t, &y);
    (run.rhs.switches[switch], y)
}

/// After a fixed step: the switches that are across zero from their sides, and never were on it.
pub(super) fn jumped_in_step(run: &mut RunState) -> Vec<usize> {
    let mut jumped = Vec::new();
    for i in 0..run.rhs.sides.len() {
        let jumps = match run.rhs.system.continuity(i) {
            Continuity::Continuous | Continuity::Parity => false,
            Continuity::Discrete => true,
            Continuity::Piecewise => jumps_in_step(run, i, run.rhs.sides[i]),
        };
        jumped.extend(jumps.then_some(i));
    }
    jumped
}

fn jumps_in_step(run: &mut RunState, switch: usize, side: f64) -> bool {
    let (mut before, mut after) = (run.step.start, run.step.end);
    run.rhs.look(after, &run.y);
    if side == 0.0 || sign(run.rhs.switches[switch]) != -side {
        return false;
    }
    let rounding = f64::EPSILON * before.abs().max(after.abs());
    while after - before > 2.0 * rounding {
        let middle = 0.5 * (before + after);
        if sign(value_at(run, switch, middle).0) == side { before = middle } else { after = middle }
    }
    let value = value_at(run, switch, after).0;
    value != 0.0 && Approach::new(run, switch, after).jumps_to(value)
}
