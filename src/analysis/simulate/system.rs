//! A problem as the integrators see it.

use super::deep::Depths;
use super::floor::Floor;
use super::forcing::Forcing;
use super::pulses::Pulses;
use super::schemes::step_symbol;
use super::verify::{Perturbed, Ties};
use super::{Compiled, FAINTEST, Problem};
use crate::algebra::{Expr, Kind};
use crate::compile::{Input, Kernel, Rounded, Wide};
use crate::model::Dynamics;
use crate::numerics::integrate::{
    At, Continuity, Coupling, Depth, Firing, FloorEffects, Lag, PULSE_NODES, System,
};
use smallvec::SmallVec;

/// The absolute tolerance of a state under a root suits so many times its value.
const ROOT_SIZE: f64 = 100.0;
/// A state read between steps, or a constant in a witness, may be off by this share of itself.
const INPUT_ERROR: f64 = 64.0 * f64::EPSILON;
/// Doubles hold every whole number up to this.
const WHOLE: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

impl Problem {
    pub fn system(&self) -> impl System {
        let compiled = &*self.compiled;
        let mut factors = compiled.factors.iter().zip(&self.is_factor);
        let may_count = match self.model().dynamics {
            Dynamics::Flow => false,
            Dynamics::Map => true,
        };
        Running {
            problem: self,
            compiled,
            rates: compiled.kernel(),
            perturbed: self.perturbed.as_deref(),
            arguments: Arguments(self.arguments.clone()),
            step_place: compiled.parameters.iter().position(|&name| name == step_symbol()),
            cancels: factors.all(|(by_shape, &by_value)| by_shape.is_some() == by_value),
            forcing: Forcing::new(self),
            pulses: compiled.pulses(self.lean.is_some()),
            depths: Depths::default(),
            floor: Floor::new(self),
            ties: Ties::new(self),
            counts: vec![may_count; self.initial.len()],
        }
    }
}

struct Arguments(Vec<f64>);

impl Arguments {
    #[inline]
    fn hold(&mut self, at: At) {
        if !at.sides.is_empty() {
            let first = self.0.len() - at.sides.len();
            self.0[first..].copy_from_slice(at.sides);
        }
    }

    #[inline]
    fn call(&mut self, kernel: &Kernel, at: At, out: &mut [f64]) {
        self.hold(at);
        kernel.call(at.t, at.y, at.lagged, &self.0, out);
    }

    fn one(&mut self, kernel: &Option<Kernel>, at: At) -> f64 {
        let mut value = [f64::NAN];
        kernel.iter().for_each(|kernel| self.call(kernel, at, &mut value));
        value[0]
    }
}

struct Running<'a> {
    problem: &'a Problem,
    compiled: &'a Compiled,
    rates: &'a Kernel,
    perturbed: Option<&'a Perturbed>,
    arguments: Arguments,
    step_place: Option<usize>,
    /// Whether the compiled per capita rates are valid at these values.
    cancels: bool,
    forcing: Forcing<'a>,
    pulses: Option<&'a Pulses>,
    depths: Depths,
    floor: Floor<'a>,
    ties: Option<Ties<'a>>,
    /// The states of a map that have been whole numbers so far.
    counts: Vec<bool>,
}

impl Running<'_> {
    /// Keeps in place the states that rest exactly, which rounded constants would unsettle.
    #[inline]
    fn pin(&self, out: &mut [f64], value: impl Fn(usize) -> f64) {
        for (i, _) in self.problem.unrounded.iter().enumerate().filter(|(_, rests)| **rests) {
            out[i] = value(i);
        }
    }

    /// What a switch watches, with those inside it at `at.sides`.
    fn held_switch(&mut self, switch: usize, at: At) -> Option<f64> {
        let mut values = at.sides.to_vec();
        self.arguments.call(self.compiled.held_switches()?, at, &mut values);
        Some(values[switch])
    }

    /// Calls `work` with the arguments as the rates of a witness see them.
    fn as_witness(
        &mut self,
        at: At,
        out: &mut [f64],
        work: impl FnOnce(&mut Self, At, &mut [f64]),
    ) {
        let (problem, mut y) = (self.problem, SmallVec::<[f64; 8]>::from_slice(at.y));
        for &(i, moved) in &problem.moved_constants {
            if y[i] == problem.initial[i] {
                y[i] = moved;
            }
        }
        work(self, At { y: &y, ..at }, out);
        // Each formula is perturbed in its own way, which must not break a symmetry.
        for (i, &first) in problem.first_equals.iter().enumerate() {
            out[i] = out[first];
        }
    }

    /// Calls `kernel` as a witness, and `plain` if that takes a function out of its domain.
    fn call_perturbed(&mut self, kernel: &Kernel, plain: &Kernel, at: At, out: &mut [f64]) {
        self.as_witness(at, out, |this, at, out| this.arguments.call(kernel, at, out));
        if !out.iter().all(|rate| rate.is_finite()) {
            self.arguments.call(plain, at, out);
        }
    }

    /// Writes the switching functions of the events as they are a little to one side of `at`. A
    /// threshold that is only touched, or only approached, is then passed or missed for certain.
    fn bias_events(&self, kernel: &Kernel, at: At, out: &mut [f64]) {
        let (problem, first) = (self.problem, self.compiled.first_event_switch);
        let biased = |(i, &y): (usize, &f64)| {
            let exact = problem.unrounded[i] || self.counts[i] || y == problem.initial[i];
            // Unequal shares, so that a difference of two states moves too.
            if exact {
                y
            } else {
                y + y * problem.bias * (1.0 + 1.0 / (self.first_equal(i) + 1) as f64)
            }
        };
        let (y, mut values): (Vec<f64>, _) =
            (at.y.iter().enumerate().map(biased).collect(), out.to_vec());
        kernel.call(at.t, &y, at.lagged, &self.arguments.0, &mut values);
        out[first..].copy_from_slice(&values[first..]);
    }
}

impl System for Running<'_> {
    fn rates(&mut self, at: At, out: &mut [f64]) {
        let plain = self.rates;
        match self.perturbed {
            None => self.arguments.call(plain, at, out),
            Some(other) => self.call_perturbed(&other.rates, plain, at, out),
        }
        self.pin(out, |_| 0.0);
    }

    fn jacobian(&mut self, at: At, out: &mut [f64]) -> bool {
        let couplings = self.compiled.couplings();
        let mut slopes = SmallVec::<[f64; 64]>::from_elem(0.0, couplings.len());
        let is_given = self.sparse_jacobian(at, &mut slopes);
        out.fill(0.0);
        couplings.iter().zip(slopes).for_each(|(c, slope)| out[c.place(at.y.len())] = slope);
        is_given
    }

    fn couplings(&self) -> Option<&[Coupling]> {
        Some(self.compiled.couplings())
    }

    fn sparse_jacobian(&mut self, at: At, out: &mut [f64]) -> bool {
        self.compiled.jacobian().map(|kernel| self.arguments.call(kernel, at, out)).is_some()
    }

    fn is_factor(&self, state: usize) -> bool {
        self.problem.is_factor[state]
    }

    fn may_die_out(&self, state: usize) -> bool {
        self.problem.may_die_out(state)
    }

    fn rests_at_zero(&self, state: usize) -> bool {
        let (model, values) = (self.problem.model(), &self.problem.values);
        let at_zero = model.rates[state].subs(values).rewrite(&mut |e| match e.kind() {
            Kind::Delayed { .. } => Some(e.clone()),
            _ => (e.as_symbol() == Some(model.states[state])).then(Expr::zero),
        });
        at_zero.is_zero()
    }

    fn is_exact(&mut self, state: usize, y: f64) -> bool {
        self.counts[state] &= y.fract() == 0.0 && y.abs() < WHOLE;
        self.counts[state] || self.problem.unrounded.get(state) == Some(&true)
    }

    fn first_equal(&self, state: usize) -> usize {
        self.problem.first_equals.get(state).copied().unwrap_or(state)
    }

    fn size(&self, state: usize) -> f64 {
        self.problem.sizes[state]
    }

    fn limit_sizes(&self, y: &[f64], sizes: &mut [f64]) {
        self.problem.groups.limit(y, sizes);
        // An error as large as such a state would take it out of the domain of its root.
        for &i in self.compiled.under_roots.iter().filter(|&&i| y[i] > 0.0) {
            sizes[i] = sizes[i].min((ROOT_SIZE * y[i]).max(FAINTEST));
        }
    }

    fn rates_per_capita(&mut self, at: At, divided: &[f64], out: &mut [f64]) {
        let compiled = self.compiled;
        let cancelled = compiled.per_capita().filter(|_| self.cancels);
        let plain = cancelled.unwrap_or(self.rates);
        match self.perturbed {
            None => self.arguments.call(plain, at, out),
            Some(other) => {
                let kernel = cancelled.map_or(&other.rates, |_| other.per_capita(compiled, plain));
                self.call_perturbed(kernel, plain, at, out);
            }
        }
        for (i, rate) in out.iter_mut().enumerate() {
            match (cancelled.is_some() && self.problem.is_factor[i], divided[i] != 0.0) {
                (true, false) => *rate *= at.y[i],
                (false, true) => *rate /= at.y[i],
                _ => {}
            }
        }
        self.pin(out, |_| 0.0);
    }

    fn deep_rates(
        &mut self,
        at: At,
        logarithm: &dyn Fn(usize) -> f64,
        divided: &[f64],
        out: &mut [f64],
    ) -> bool {
        let (arguments, n) = (&self.arguments.0, at.y.len());
        if !self.floor.is_magnified(at, arguments) {
            return false;
        }
        let size = |place: usize, y: f64| match y.abs() == f64::MIN_POSITIVE {
            true => Wide::from_logarithm(y, logarithm(place)),
            false => y.into(),
        };
        let (state, lagged) = (|i: usize| size(i, at.y[i]), |k: usize| size(n + k, at.lagged[k]));
        self.compiled.rates.widely(at.t, state, lagged, arguments, |i, rate| {
            out[i] = if divided[i] == 0.0 { rate } else { rate.over(state(i)) }.to_f64();
        });
        self.pin(out, |_| 0.0);
        true
    }

    fn watch_floor(&mut self, at: At, since: f64, depth: Depth) {
        self.floor.watch_step(at, since, depth);
    }

    fn floor_effects(&self) -> FloorEffects {
        self.floor.effects
    }

    fn lags(&self) -> Vec<Lag> {
        self.problem.lags.clone()
    }

    fn lag_time(&mut self, lag: usize, at: At) -> f64 {
        self.arguments.one(&self.compiled.lag_times[lag], at)
    }

    fn history(&mut self, t: f64, out: &mut [f64]) {
        if let Some(program) = &self.problem.history_program {
            program.interpret(t, &[], &[], &[], out);
        }
    }

    fn history_jumps(&self) -> Vec<f64> {
        self.problem.history_jumps()
    }

    fn switch_count(&self) -> usize {
        self.compiled.switches.len()
    }

    fn switches(&mut self, at: At, out: &mut [f64]) {
        if let Some(kernel) = &self.compiled.switch_values {
            let perturbed = self.perturbed.and_then(|other| other.switch_values.as_ref());
            let own = perturbed.unwrap_or(kernel);
            own.call(at.t, at.y, at.lagged, &self.arguments.0, out);
            if self.problem.bias != 0.0 && self.compiled.first_event_switch < out.len() {
                self.bias_events(own, at, out);
            }
            if let Some(ties) = &self.ties {
                ties.switches(kernel, at, &self.arguments.0, out);
            }
        }
    }

    fn continuity(&self, switch: usize) -> Continuity {
        self.compiled.continuities[switch]
    }

    fn is_zero_if_held(&mut self, switch: usize, at: At) -> bool {
        self.held_switch(switch, at) == Some(0.0)
    }

    fn parity_on_step(&mut self, switch: usize, at: At) -> f64 {
        let parity = |u: f64| 1.0 - 2.0 * u.round().rem_euclid(2.0);
        self.held_switch(switch, at).map_or(at.sides[switch], parity)
    }

    fn switch_error(&mut self, switch: usize, at: At) -> f64 {
        let Some(kernel) = &self.compiled.switch_values else { return 0.0 };
        let (values, _) = kernel.program().leaning(0.0, |input| {
            let value = match input {
                Input::Parameter(i) => self.arguments.0[i],
                Input::Time => at.t,
                Input::State(i) => at.y[i],
                Input::Extra(i) => at.lagged[i],
            };
            Rounded { value, error: INPUT_ERROR * value.abs() }
        });
        values[switch].error
    }

    fn triggers(&self) -> Vec<Firing> {
        self.problem.triggers.clone()
    }

    fn holds(&mut self, event: usize, at: At) -> bool {
        self.arguments.one(&self.compiled.events[event].condition, at) == 1.0
    }

    fn fire(&mut self, event: usize, at: At, y: &mut [f64]) {
        self.floor.watch_event(event, at);
        let changes = &self.compiled.events[event].changes;
        self.arguments.call(self.perturbed.map_or(changes, |other| &other.changes[event]), at, y);
        if let Some(ties) = &mut self.ties {
            ties.fire(changes, at, &self.arguments.0, y);
        }
        if let Some(other) = self.perturbed {
            other.creep(self.compiled, Some(event), at, &self.arguments.0, y);
        }
    }

    fn longest_step(&mut self, at: At, h: f64) -> f64 {
        self.forcing.longest_step(at, h)
    }

    fn has_pulses(&self) -> bool {
        self.pulses.is_some()
    }

    fn may_hide_pulse(&mut self, nodes: [At; PULSE_NODES], rtol: f64, atols: &[f64]) -> bool {
        self.arguments.hold(nodes[0]);
        let h = nodes[PULSE_NODES - 1].t - nodes[0].t;
        h > self.forcing.finest_step(nodes[0].t)
            && self.pulses.is_some_and(|all| all.may_hide(nodes, &self.arguments.0, rtol, atols))
    }

    fn advance(&mut self, at: At, h: f64, out: &mut [f64]) {
        if let Some(place) = self.step_place {
            self.arguments.0[place] = h;
        }
        self.arguments.hold(at);
        match self.perturbed {
            None => self.depths.advance(self.rates, at, &self.arguments.0, out),
            Some(other) => self.as_witness(at, out, |this, at, out| {
                this.depths.advance(&other.rates, at, &this.arguments.0, out);
                other.creep(this.compiled, None, at, &this.arguments.0, out);
            }),
        }
        if let Some(ties) = &self.ties {
            ties.advance(self.rates, at, &self.arguments.0, out);
        }
        if let Some(orbit) = &self.problem.closed_orbit {
            out.copy_from_slice(orbit.after((at.t - self.problem.span.0) as usize + 1));
        }
        self.pin(out, |i| at.y[i]);
    }

    fn deep_jacobian(&mut self, at: At, units: &[Option<f64>], out: &mut [f64]) -> bool {
        self.depths.jacobian(self.compiled, at, &self.arguments.0, units, out)
    }
}
