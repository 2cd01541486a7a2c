//! Comparisons that only rounding keeps from a tie, as 0.1 + 0.1 + 0.1 > 0.3.
//!
//! The finer run takes them for ties and the witnesses lean opposite ways, so that the runs part
//! if the outcome matters.

use crate::algebra::Values;
use crate::analysis::simulate::Problem;
use crate::compile::{Input, Kernel, Rounded};
use crate::numerics::integrate::{At, Clock, Firing};

/// The share by which the steps so far may have moved a state.
const DRIFT: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(in super::super) struct Lean {
    /// The sign that a difference within rounding of zero is given.
    pub side: f64,
    pub is_adaptive: bool,
}

pub(in super::super) struct Ties<'a> {
    problem: &'a Problem,
    lean: Lean,
    /// The errors of the states that only events change.
    errors: Vec<f64>,
    map_jumps: bool,
}

impl<'a> Ties<'a> {
    pub fn new(problem: &'a Problem) -> Option<Self> {
        problem.lean.map(|lean| Self {
            problem,
            lean,
            errors: problem.initial.iter().map(|&y| Rounded::new(y).error).collect(),
            map_jumps: problem.compiled.rates.has_jumps(),
        })
    }

    /// Unless `is_instant`, what flows takes no part: it passes through a tie, and does not stop there.
    fn run(
        &self,
        kernel: &Kernel,
        at: At,
        arguments: &[f64],
        is_instant: bool,
    ) -> (Vec<Rounded>, bool) {
        kernel.program().leaning(self.lean.side, |input| {
            let flowing = match input {
                Input::Parameter(i) => return Rounded::new(arguments[i]),
                Input::State(i) if self.problem.unrounded[i] => {
                    return Rounded { value: at.y[i], error: self.errors[i] };
                }
                Input::Time => Rounded::new(at.t),
                Input::State(i) => Rounded::within(at.y[i], DRIFT),
                Input::Extra(i) => Rounded::within(at.lagged[i], DRIFT),
            };
            if is_instant { flowing } else { Rounded { error: f64::NAN, ..flowing } }
        })
    }

    fn is_periodic_instant(&self, t: f64) -> bool {
        self.problem.triggers.iter().any(|trigger| match *trigger {
            Firing::Every(period) => {
                let origin = self.problem.span.0;
                let ticks = ((t - origin) / period).round();
                ticks >= 1.0 && Clock::new(origin, period).time(ticks as u64) == t
            }
            Firing::When => false,
        })
    }

    pub fn switches(&self, kernel: &Kernel, at: At, arguments: &[f64], out: &mut [f64]) {
        let is_instant = !self.lean.is_adaptive || self.is_periodic_instant(at.t);
        if self.lean.side == 0.0 || !(is_instant || self.problem.unrounded.contains(&true)) {
            return;
        }
        let (values, tied) = self.run(kernel, at, arguments, is_instant);
        for (out, found) in out.iter_mut().zip(values) {
            if found.is_near_zero() {
                *out = self.lean.side * found.error;
            } else if tied && found.value.is_finite() {
                *out = found.value;
            }
        }
    }

    /// Mends the state `y` after an event.
    pub fn fire(&mut self, kernel: &Kernel, at: At, arguments: &[f64], y: &mut [f64]) {
        let (values, tied) = self.run(kernel, at, arguments, true);
        for ((y, error), found) in y.iter_mut().zip(&mut self.errors).zip(values) {
            *error = found.error;
            if tied && found.value.is_finite() {
                *y = found.value;
            }
        }
    }

    /// Mends the next state of a map.
    pub fn advance(&self, kernel: &Kernel, at: At, arguments: &[f64], next: &mut [f64]) {
        if self.map_jumps
            && let (values, true) = self.run(kernel, at, arguments, true)
        {
            // A state below the range of doubles was computed with a wider exponent.
            let found = (next.iter_mut().zip(values))
                .filter(|(next, found)| found.value.is_finite() && next.abs() != f64::MIN_POSITIVE);
            found.for_each(|(next, found)| *next = found.value);
        }
    }
}

impl Problem {
    /// Whether the start is on a switch in doubles, and beside it in truth. Both witnesses would take
    /// the tie for a true one.
    pub(super) fn starts_on_false_tie(&self) -> bool {
        let mut start = self.model().bind(&self.exact_initial);
        start.insert(self.model().time, self.exact_span[0].clone());
        self.is_false_tie(self.span.0, &self.initial, &start)
    }

    /// The same of the numbers to which some event sets states.
    pub(super) fn resets_to_false_tie(&self) -> bool {
        let model = self.model();
        model.events.iter().any(|event| {
            let (mut y, mut exact) = (vec![f64::NAN; self.initial.len()], Values::default());
            for (i, value) in &event.changes {
                let value = value.subs(&self.values);
                y[*i] = value.to_f64().unwrap_or(f64::NAN);
                exact.insert(model.states[*i], value);
            }
            self.is_false_tie(f64::NAN, &y, &exact)
        })
    }

    /// `t` and `y` are `point` rounded, and NaN where it has no number.
    fn is_false_tie(&self, t: f64, y: &[f64], point: &Values) -> bool {
        let compiled = &self.compiled;
        let Some(kernel) = &compiled.switch_values else { return false };
        let (lagged, mut rounded) = (y.repeat(self.lags.len()), vec![0.0; compiled.switches.len()]);
        kernel.call(t, y, &lagged, &self.arguments, &mut rounded);
        compiled.switches.iter().zip(rounded).any(|(switch, rounded)| {
            let exact = || switch.function.subs(&self.values).subs(point);
            // One that has only underflowed, as a distant pulse has, is not near a tie.
            rounded == 0.0
                && !switch.function.is_delayed()
                && exact().to_f64().is_some_and(f64::is_normal)
                && matches!(exact().sign(), Some(-1 | 1))
        })
    }
}
