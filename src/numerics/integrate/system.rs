//! What the integrators need to know of a model.

use super::FloorEffects;

/// The points of a step at which it is searched for pulses: enough to see a cubic turn.
pub const PULSE_NODES: usize = 5;

/// The arguments of the rates.
#[derive(Clone, Copy)]
pub struct At<'a> {
    pub t: f64,
    pub y: &'a [f64],
    /// State `i` at lag `k` is `lagged[k * y.len() + i]`.
    pub lagged: &'a [f64],
    /// The sign (-1, 0 or 1) to assume for each switching function. It is held for a whole step,
    /// so that the rates are smooth within it.
    pub sides: &'a [f64],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lag {
    Constant(f64),
    /// Given by [`System::lag_time`].
    Varying,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Firing {
    /// Fires with this period, first one period after the start.
    Every(f64),
    /// Fires when [`System::holds`] turns true.
    When,
}

/// How a switching function may get from one side of zero to the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Continuity {
    /// Through zero, as far as any event can tell.
    Continuous,
    /// Also by a jump or across a pole. It may have kinks too.
    Piecewise,
    /// It has no values between the steps.
    Discrete,
    /// Its sign is the parity of a floor, and zero means nothing.
    Parity,
}

/// That a rate reads a state. The block is 0 for the present state, and `k + 1` for lag `k`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coupling {
    pub block: usize,
    pub rate: usize,
    pub state: usize,
}

impl Coupling {
    /// Its place in the full Jacobian of `n` states.
    pub fn place(&self, n: usize) -> usize {
        (self.block * n + self.rate) * n + self.state
    }
}

/// Which states below the range of doubles the rates read at their true size.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// None, and such a state is not followed there.
    Lost,
    /// None: they read the size at which it is shown.
    Shown,
    Present,
    /// The delayed ones too.
    Delayed,
}

/// A system of differential equations, or a map. An ordinary one needs only `rates`.
pub trait System {
    fn rates(&mut self, at: At, out: &mut [f64]);

    /// Writes the derivative of each rate by each state to its [`Coupling::place`]. False asks for
    /// finite differences.
    fn jacobian(&mut self, _at: At, _out: &mut [f64]) -> bool {
        false
    }

    /// The derivatives that may differ from zero, if those are known.
    fn couplings(&self) -> Option<&[Coupling]> {
        None
    }

    /// Writes those derivatives alone, in their order. False asks for finite differences.
    fn sparse_jacobian(&mut self, _at: At, _out: &mut [f64]) -> bool {
        false
    }

    /// Whether the state is a factor of its own rate, so that it can never reach or leave zero.
    fn is_factor(&self, _state: usize) -> bool {
        false
    }

    /// Whether the state is under a root in its own rate, and so may reach zero in finite time.
    fn may_die_out(&self, _state: usize) -> bool {
        false
    }

    /// Whether the rate of the state vanishes with it, whatever the time and the other states are.
    fn rests_at_zero(&self, _state: usize) -> bool {
        false
    }

    /// Whether the state, now at `y`, is free of rounding errors.
    fn is_exact(&mut self, _state: usize, _y: f64) -> bool {
        false
    }

    /// The first state that equals this one throughout, by symmetry, and so is rounded alike.
    fn first_equal(&self, state: usize) -> usize {
        state
    }

    /// The size that a state is known to have, which caps its absolute tolerance.
    fn size(&self, _state: usize) -> f64 {
        f64::INFINITY
    }

    /// Lowers the size that a state's absolute tolerance is meant for, where `y` calls for it.
    fn limit_sizes(&self, _y: &[f64], _sizes: &mut [f64]) {}

    /// The rates, with those of the states marked in `divided` (by a non-zero entry) divided by
    /// the state. Worth overriding where the rate itself would underflow.
    fn rates_per_capita(&mut self, at: At, divided: &[f64], out: &mut [f64]) {
        self.rates(at, out);
        for i in (0..out.len()).filter(|&i| divided[i] != 0.0) {
            out[i] /= at.y[i];
        }
    }

    /// Mends what [`System::rates_per_capita`] wrote, if it depends on how far below the range of
    /// doubles a state is, and says whether it did. `logarithm` gives that of the size of such a
    /// state, by its place among the present states followed by the delayed ones.
    fn deep_rates(
        &mut self,
        _at: At,
        _logarithm: &dyn Fn(usize) -> f64,
        _divided: &[f64],
        _out: &mut [f64],
    ) -> bool {
        false
    }

    /// Sees the end of each step, which began at `since`, once a state has left the range of doubles.
    fn watch_floor(&mut self, _at: At, _since: f64, _depth: Depth) {}

    fn floor_effects(&self) -> FloorEffects {
        FloorEffects::default()
    }

    fn lags(&self) -> Vec<Lag> {
        Vec::new()
    }

    /// The time that a varying lag reads. Only the earlier lags are filled in `at.lagged`.
    fn lag_time(&mut self, _lag: usize, at: At) -> f64 {
        at.t
    }

    /// The states before the start. `out` arrives holding the initial values.
    fn history(&mut self, _t: f64, _out: &mut [f64]) {}

    /// In rising order, the times before the start at which the history has just jumped.
    fn history_jumps(&self) -> Vec<f64> {
        Vec::new()
    }

    fn switch_count(&self) -> usize {
        0
    }

    /// The switching functions, whose signs make `at.sides`. They must not read it.
    fn switches(&mut self, _at: At, _out: &mut [f64]) {}

    fn continuity(&self, _switch: usize) -> Continuity {
        Continuity::Continuous
    }

    /// Whether a switching function is zero if the switches inside it have `at.sides`, as sign(x)
    /// is on its way from −1 to 1.
    fn is_zero_if_held(&mut self, _switch: usize, _at: At) -> bool {
        false
    }

    /// The side of the switch of a floor whose argument is the whole number that it is nearest to.
    fn parity_on_step(&mut self, switch: usize, at: At) -> f64 {
        at.sides[switch]
    }

    /// A bound on the rounding error of a switching function.
    fn switch_error(&mut self, _switch: usize, _at: At) -> f64 {
        0.0
    }

    fn triggers(&self) -> Vec<Firing> {
        Vec::new()
    }

    /// The condition of an event, which may depend on `at.sides` alone.
    fn holds(&mut self, _event: usize, _at: At) -> bool {
        false
    }

    /// Applies an event to `y`, which arrives as a copy of `at.y`.
    fn fire(&mut self, _event: usize, _at: At, _y: &mut [f64]) {}

    /// The longest step from `at`, up to `h`, that cannot pass over a feature of the forcing.
    fn longest_step(&mut self, _at: At, h: f64) -> f64 {
        h
    }

    /// Whether each step is to be shown to [`System::may_hide_pulse`].
    fn has_pulses(&self) -> bool {
        false
    }

    /// Whether a function of the states may have a feature within a step that its ends and middle do
    /// not show. The `nodes` divide the step evenly, and their states are known to these tolerances.
    fn may_hide_pulse(&mut self, _nodes: [At; PULSE_NODES], _rtol: f64, _atols: &[f64]) -> bool {
        false
    }

    /// The state one step of [`Scheme::Map`](super::Scheme::Map) later.
    fn advance(&mut self, at: At, _h: f64, out: &mut [f64]) {
        self.rates(at, out);
    }

    /// If the last [`System::advance`], from `at`, went below the range of doubles: writes its
    /// Jacobian, with each state measured in its unit or else against itself.
    fn deep_jacobian(&mut self, _at: At, _units: &[Option<f64>], _out: &mut [f64]) -> bool {
        false
    }
}
