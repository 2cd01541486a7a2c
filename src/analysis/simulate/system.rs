//! A compiled model with values and a start, as the integrators see it.

use super::factor::PerCapita;
use super::forcing::Forcing;
use super::omens::Groups;
use super::schemes::step_symbol;
use super::{Compiled, Result};
use crate::algebra::notation::format_float;
use crate::algebra::{Expr, Values};
use crate::compile::{Kernel, Program};
use crate::model::{self, Model, Start};
use crate::numerics::integrate::{At, Lag, System, Trigger};
use crate::syntax::source::Diagnostic;
use std::sync::Arc;

/// Everything about a run but its method.
#[derive(Clone)]
pub struct Problem {
    pub span: (f64, f64),
    pub initial: Vec<f64>,
    /// Whether each state is a factor of its rate, at these values.
    pub is_factor: Vec<bool>,
    pub(super) compiled: Arc<Compiled>,
    /// The parameters, with room after them for the sides of the switches.
    pub(super) arguments: Vec<f64>,
    pub(super) lags: Vec<Lag>,
    /// For each state, its formula before the start.
    pub(super) history: Vec<Expr>,
    pub(super) groups: Groups,
    history_program: Option<Program>,
    triggers: Vec<Trigger>,
}

impl Problem {
    pub fn new(
        compiled: Arc<Compiled>,
        values: &Values,
        start: &Start,
        span: (f64, f64),
    ) -> Result<Self> {
        let (layout, model) = (&compiled.layout, &compiled.layout.model);
        let number = |e: &Expr, what: &dyn Fn() -> String| {
            let number = e.subs(values).to_f64().filter(|x| x.is_finite());
            number.ok_or_else(|| Diagnostic::new(format!("{} is not a finite real number", what())))
        };
        let mut arguments = vec![0.0; layout.arguments.len()];
        for (argument, &name) in arguments.iter_mut().zip(&compiled.parameters) {
            if name != step_symbol() {
                *argument = number(&name.into(), &|| name.to_string())?;
            }
        }

        let (mut initial, mut history) = (Vec::new(), Vec::new());
        for (i, state) in model.states.iter().enumerate() {
            let first = start.initial[i].as_ref().or(start.history[i].as_ref());
            let first =
                first.map_or_else(Expr::undefined, |e| e.at(model.time, &Expr::float(span.0)));
            let what =
                || format!("the value of {state} at {} = {}", model.time, format_float(span.0));
            initial.push(number(&first, &what)?);
            history.push(start.history[i].clone().unwrap_or_else(|| Expr::float(initial[i])));
        }
        let has_history = start.history.iter().any(Option::is_some) && !layout.lags.is_empty();

        let lag = |lag: &Expr| match layout.moves(lag) {
            true => Ok(Lag::Varying),
            false => number(lag, &|| format!("the lag {lag}")).map(Lag::Constant),
        };
        let trigger = |event: &model::Event| match &event.trigger {
            model::Trigger::When(_) => Ok(Trigger::When),
            model::Trigger::Every(period) => {
                let value = number(period, &|| format!("the period {period}"))?;
                check_period(period, value, span, model.is_map).map(|()| Trigger::Every(value))
            }
        };
        let applies = |factor: &PerCapita| factor.needs.subs(values).known() == Some(true);
        let factors = compiled.factors.iter().map(Option::as_ref);
        Ok(Self {
            is_factor: factors.map(|f| f.is_some_and(applies)).collect(),
            lags: layout.lags.iter().map(lag).collect::<Result<_>>()?,
            triggers: model.events.iter().map(trigger).collect::<Result<_>>()?,
            history_program: has_history.then(|| layout.program(&history)).transpose()?,
            groups: Groups::default(),
            span,
            initial,
            arguments,
            history,
            compiled,
        })
    }

    pub fn model(&self) -> &Model {
        &self.compiled.layout.model
    }

    /// The values of the model's parameters, in their order.
    pub fn parameters(&self) -> &[f64] {
        &self.arguments[..self.compiled.parameters.len()]
    }

    pub fn system(&self) -> impl System {
        let compiled = &*self.compiled;
        let mut factors = compiled.factors.iter().zip(&self.is_factor);
        Running {
            problem: self,
            compiled,
            arguments: Arguments(self.arguments.clone()),
            step_place: compiled.parameters.iter().position(|&name| name == step_symbol()),
            cancels: factors.all(|(by_shape, &by_value)| by_shape.is_some() == by_value),
            forcing: Forcing::new(self),
        }
    }
}

/// The absolute tolerance that suits `rtol`, scaled down for a model in small units.
pub fn natural_atol(initial: &[f64], is_factor: &[bool], rtol: f64) -> f64 {
    let sizes = initial.iter().map(|y| y.abs());
    let largest = sizes.clone().fold(0.0, f64::max);
    let unguarded = sizes.zip(is_factor).filter(|(_, is_factor)| !**is_factor);
    let sizes = unguarded.map(|(size, _)| size).chain([largest]).filter(|&size| size > 0.0);
    0.01 * rtol * sizes.fold(1.0, f64::min)
}

fn check_period(period: &Expr, value: f64, span: (f64, f64), is_map: bool) -> Result<()> {
    let wrong = match () {
        () if value <= 0.0 => "must be positive",
        () if is_map && value.fract() != 0.0 => "must be a whole number of steps in a map",
        () if (span.1 - span.0) / value > 1e10 => "is too short for a run of this length",
        () => return Ok(()),
    };
    Err(Diagnostic::new(format!(
        "the period of `every {period}` {wrong}, but is {}",
        format_float(value)
    )))
}

struct Arguments(Vec<f64>);

impl Arguments {
    #[inline]
    fn call(&mut self, kernel: &Kernel, at: At, out: &mut [f64]) {
        if !at.sides.is_empty() {
            let first = self.0.len() - at.sides.len();
            self.0[first..].copy_from_slice(at.sides);
        }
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
    arguments: Arguments,
    step_place: Option<usize>,
    /// Whether the compiled per capita rates are valid at these values.
    cancels: bool,
    forcing: Forcing<'a>,
}

impl System for Running<'_> {
    fn rates(&mut self, at: At, out: &mut [f64]) {
        self.arguments.call(&self.compiled.rates, at, out);
    }

    fn jacobian(&mut self, at: At, out: &mut [f64]) -> bool {
        self.compiled.jacobian().map(|kernel| self.arguments.call(kernel, at, out)).is_some()
    }

    fn is_factor(&self, state: usize) -> bool {
        self.problem.is_factor[state]
    }

    fn limit_sizes(&self, y: &[f64], sizes: &mut [f64]) {
        self.problem.groups.limit(y, sizes);
    }

    fn rates_per_capita(&mut self, at: At, divided: &[f64], out: &mut [f64]) {
        let cancelled = self.compiled.per_capita().filter(|_| self.cancels);
        self.arguments.call(cancelled.unwrap_or(&self.compiled.rates), at, out);
        for (i, rate) in out.iter_mut().enumerate().filter(|(i, _)| self.problem.is_factor[*i]) {
            match (cancelled.is_some(), divided[i] != 0.0) {
                (true, false) => *rate *= at.y[i],
                (false, true) => *rate /= at.y[i],
                _ => {}
            }
        }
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

    fn switch_count(&self) -> usize {
        self.compiled.switches.len()
    }

    fn switches(&mut self, at: At, out: &mut [f64]) {
        if let Some(kernel) = &self.compiled.switch_values {
            kernel.call(at.t, at.y, at.lagged, &self.arguments.0, out);
        }
    }

    fn triggers(&self) -> Vec<Trigger> {
        self.problem.triggers.clone()
    }

    fn holds(&mut self, event: usize, at: At) -> bool {
        self.arguments.one(&self.compiled.events[event].condition, at) == 1.0
    }

    fn fire(&mut self, event: usize, at: At, y: &mut [f64]) {
        self.arguments.call(&self.compiled.events[event].changes, at, y);
    }

    fn longest_step(&mut self, at: At, h: f64) -> f64 {
        self.forcing.longest_step(at, h)
    }

    fn advance(&mut self, at: At, h: f64, out: &mut [f64]) {
        if let Some(place) = self.step_place {
            self.arguments.0[place] = h;
        }
        self.rates(at, out);
    }
}
