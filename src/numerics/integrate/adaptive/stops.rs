//! States that stop at a switch, as under x′ = if(x > 0, −1, 0).
//!
//! A crossing is located just beyond the switch. A state that stops would stay there, on the wrong
//! side for all that reads it, so it is put back on the switch.

use super::super::integrator::RunState;
use super::super::rhs::sign;
use super::super::{At, Continuity};

/// Rounding accounts for no more than this share of a state's move in a step,
const OVERSHOOT: f64 = 1e-9;
/// and this share of the state.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// The secant method starts within rounding of the root, and needs few.
const ITERATIONS: usize = 4;
/// Over this share of a step a switching function moves as its slope says, and by more than rounding.
const PROBE: f64 = 1e-3;

/// For the end of a step that has crossed `switch`, just after [`look`](super::super::rhs::RightHandSide::look).
pub(super) fn complete(run: &mut RunState, switch: usize) {
    let beyond: Vec<f64> = run.rhs.switches.iter().map(|&value| sign(value)).collect();
    let crossed = |i: usize| beyond[i] != 0.0 && beyond[i] == -run.rhs.sides[i];
    if !crossed(switch) {
        return;
    }
    let crossed: Vec<usize> = (0..beyond.len()).filter(|&i| crossed(i)).collect();
    let (h, onward) = (run.t - run.step.start, rates(run, &beyond));
    let mut has_stopped = false;
    for (i, rate) in onward.iter().enumerate() {
        let from = run.step.piece().component(i, run.step.start);
        if (h * rate).abs() < OVERSHOOT * (run.y[i] - from).abs() {
            has_stopped = true;
            if crossed.iter().any(|&switch| put_back(run, switch, i, from, &beyond)) {
                return;
            }
        }
    }
    if has_stopped && is_overshoot_read(run, &crossed, &beyond, &onward) {
        run.record.graze.get_or_insert(run.t);
    }
    run.rhs.look(run.t, &run.y);
}

/// How far beyond a switch the crossing of it was located.
pub(super) struct Overshoot {
    switch: usize,
    value: f64,
}

impl Overshoot {
    /// For the end of a step, before the sides are taken.
    pub fn of(run: &RunState, switch: usize) -> Option<Self> {
        let value = run.rhs.switches[switch];
        (value != 0.0 && sign(value) == -run.rhs.sides[switch]).then_some(Self { switch, value })
    }

    /// Whether events have stopped or turned the run at the switch, and yet another event or a rate has
    /// taken it to be beyond. `h` is the length of a step.
    pub fn outlasts_events(&self, run: &mut RunState, h: f64) -> bool {
        let Self { switch, value } = *self;
        // Only a witness pays for this at every event.
        if !(run.events.fired_beyond || run.options.jitter != 0.0)
            || run.rhs.switches[switch] != value
        {
            return false;
        }
        let mut sides = run.rhs.sides.clone();
        let onward = rates(run, &sides);
        sides[switch] = side_on(run, switch);
        let is_read = !agree(&rates(run, &sides), &onward, &onward);
        let later = switches_after(run, &onward, PROBE * h)[switch];
        let goes_on = (later - value) * value.signum() > 0.0;
        (run.events.fired_beyond && !goes_on)
            || (is_read && switches_after(run, &onward, h)[switch] == value)
    }
}

/// The side of a switch for a run that is exactly on it.
fn side_on(run: &mut RunState, switch: usize) -> f64 {
    let rhs = &mut run.rhs;
    let at = At { t: run.t, y: &run.y, lagged: &rhs.lagged, sides: &rhs.sides };
    match rhs.system.continuity(switch) {
        Continuity::Parity => rhs.system.parity_on_step(switch, at),
        _ => 0.0,
    }
}

/// The switching functions after a time `h` at these rates.
fn switches_after(run: &mut RunState, rates: &[f64], h: f64) -> Vec<f64> {
    let later: Vec<f64> = run.y.iter().zip(rates).map(|(y, rate)| y + h * rate).collect();
    run.rhs.look(run.t + h, &later);
    let values = run.rhs.switches.clone();
    run.rhs.look(run.t, &run.y);
    values
}

/// Whether two sets of rates differ only by rounding, beside the largest of `sizes`.
fn agree(a: &[f64], b: &[f64], sizes: &[f64]) -> bool {
    let scale = sizes.iter().fold(0.0, |most: f64, rate| most.max(rate.abs()));
    a.iter().zip(b).all(|(a, b)| a.is_nan() || b.is_nan() || (a - b).abs() <= OVERSHOOT * scale)
}

/// The rates at the present state, with these sides.
fn rates(run: &mut RunState, sides: &[f64]) -> Vec<f64> {
    let mut rates = run.y.clone();
    run.rhs.system.rates(At { t: run.t, y: &run.y, lagged: &run.rhs.lagged, sides }, &mut rates);
    rates
}

/// Moves a state that came `from` a value to where the switch is exactly zero, if it rests there.
fn put_back(run: &mut RunState, switch: usize, state: usize, from: f64, beyond: &[f64]) -> bool {
    let reached = run.y[state];
    let mut value_at = |y: f64| {
        run.y[state] = y;
        run.rhs.look(run.t, &run.y);
        run.rhs.switches[switch]
    };
    let (far, mut y, mut value) = (value_at(from), reached, value_at(reached));
    let run_per_rise = (reached - from) / (value - far);
    for _ in 0..ITERATIONS {
        if value != 0.0 && run_per_rise.is_finite() {
            y -= value * run_per_rise;
            // A slope that is rounded would only ever approach a root at zero.
            y = if y.abs() < ROUNDING * reached.abs() { 0.0 } else { y };
            value = value_at(y);
        }
    }
    let on: Vec<f64> = run.rhs.switches.iter().map(|&value| sign(value)).collect();
    let rests = value == 0.0
        && (y - reached).abs() <= OVERSHOOT * (reached - from).abs() + ROUNDING * y.abs()
        && [&on, beyond].into_iter().all(|sides| rates(run, sides)[state] == 0.0);
    if rests {
        run.rhs.stopped.retain(|&(i, _)| i != state);
        run.rhs.stopped.push((state, y));
    } else {
        run.y[state] = reached;
        run.rhs.look(run.t, &run.y);
    }
    rests
}

/// Whether the run stays within rounding of the `crossed` switches, and would go on otherwise if it
/// were on them.
fn is_overshoot_read(
    run: &mut RunState,
    crossed: &[usize],
    beyond: &[f64],
    onward: &[f64],
) -> bool {
    let later = switches_after(run, onward, run.t - run.step.start);
    let mut on = beyond.to_vec();
    for &i in crossed {
        if later[i] != run.rhs.switches[i] {
            return false;
        }
        on[i] = side_on(run, i);
    }
    let before = run.rhs.sides.clone();
    let (inward, along) = (rates(run, &before), rates(run, &on));
    // The switch itself may belong to either side, if it does so in all the rates.
    let is_either = |other: &[f64]| agree(&along, other, &[&inward, onward].concat());
    let rhs = &mut run.rhs;
    let at = At { t: run.t, y: &run.y, lagged: &rhs.lagged, sides: beyond };
    !(is_either(&inward) || is_either(onward))
        || (0..rhs.system.triggers().len())
            .any(|k| rhs.system.holds(k, at) && !rhs.system.holds(k, At { sides: &on, ..at }))
}
