//! A compiled model with values and a start.

use super::Compiled;
use super::error::{Datum, PeriodFault, RunError};
use super::factor::PerCapita;
use super::monitor::Groups;
use super::schemes::step_symbol;
use super::verify::{ClosedOrbit, Lean, Perturbed};
use crate::algebra::{Expr, Values};
use crate::compile::Program;
use crate::model::{self, Dynamics, Model, Start};
use crate::numerics::integrate::{ATOL_SHARE, Firing, Lag};
use std::sync::Arc;

/// No run is begun that is known to need more steps than this.
pub const MAX_STEPS: f64 = 1e10;

/// Everything about a run but its method.
#[derive(Clone)]
pub struct Problem {
    pub span: (f64, f64),
    /// The times that `span` was rounded from.
    pub exact_span: [Expr; 2],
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
    pub(super) history_program: Option<Program>,
    pub(super) triggers: Vec<Firing>,
    pub(super) values: Values,
    pub(super) exact_initial: Vec<Expr>,
    /// For each state, its peak if that was found to be far below what the tolerances suit.
    pub(super) sizes: Vec<f64>,
    /// The states that no step changes, and so none rounds. Empty unless errors are to be found.
    pub(super) unrounded: Vec<bool>,
    /// For each state, the first that equals it by symmetry. Empty unless errors are to be found.
    pub(super) first_equals: Vec<usize>,
    /// The conditions of events see the states larger by about this share.
    pub(super) bias: f64,
    /// How comparisons within rounding of a tie are settled, if errors are to be found.
    pub(super) lean: Option<Lean>,
    /// What a witness runs in place of the compiled kernels.
    pub(super) perturbed: Option<Arc<Perturbed>>,
    /// States that no step changes, each with its initial value as the rates of a witness see it.
    pub(super) moved_constants: Vec<(usize, f64)>,
    /// The exact orbit of a map, if each step is to be put back on it.
    pub(super) closed_orbit: Option<Arc<ClosedOrbit>>,
}

impl Problem {
    pub fn new(
        compiled: Arc<Compiled>,
        values: &Values,
        start: &Start,
        span: (f64, f64),
    ) -> Result<Self, RunError> {
        let (layout, model) = (&compiled.layout, &compiled.layout.model);
        let number = |e: &Expr, datum: Datum| {
            let number = e.subs(values).to_f64().filter(|x| x.is_finite());
            number.ok_or(RunError::NotFinite(datum))
        };
        let mut arguments = vec![0.0; layout.arguments.len()];
        for (argument, &name) in arguments.iter_mut().zip(&compiled.parameters) {
            if name != step_symbol() {
                *argument = number(&name.into(), Datum::Parameter(name))?;
            }
        }

        let (mut initial, mut exact_initial, mut history) = (Vec::new(), Vec::new(), Vec::new());
        for (i, state) in model.states.iter().enumerate() {
            let first = start.initial[i].as_ref().or(start.history[i].as_ref());
            let first =
                first.map_or_else(Expr::undefined, |e| e.at(model.time, &Expr::float(span.0)));
            let datum = Datum::Initial { state: *state, time: model.time, start: span.0 };
            initial.push(number(&first, datum)?);
            exact_initial.push(first.subs(values));
            history.push(start.history[i].clone().unwrap_or_else(|| exact_initial[i].clone()));
        }
        let has_history = start.history.iter().any(Option::is_some) && !layout.lags.is_empty();

        let lag = |lag: &Expr| match layout.moves(lag) {
            true => Ok(Lag::Varying),
            false => number(lag, Datum::Lag(lag.clone())).map(Lag::Constant),
        };
        let trigger = |event: &model::Event| match &event.trigger {
            model::Trigger::When(_) => Ok(Firing::When),
            model::Trigger::Every(period) => {
                let value = number(period, Datum::Period(period.clone()))?;
                match period_fault(value, span, model.dynamics) {
                    Some(fault) => Err(RunError::Period { period: period.clone(), value, fault }),
                    None => Ok(Firing::Every(value)),
                }
            }
        };
        let applies = |factor: &PerCapita| factor.needs.subs(values).known() == Some(true);
        let factors = compiled.factors.iter().map(Option::as_ref);
        Ok(Self {
            is_factor: factors.map(|f| f.is_some_and(applies)).collect(),
            lags: layout.lags.iter().map(lag).collect::<Result<_, _>>()?,
            triggers: model.events.iter().map(trigger).collect::<Result<_, _>>()?,
            history_program: has_history.then(|| layout.program(&history)).transpose()?,
            groups: Groups::default(),
            values: values.clone(),
            sizes: vec![f64::INFINITY; initial.len()],
            unrounded: Vec::new(),
            first_equals: Vec::new(),
            bias: 0.0,
            lean: None,
            perturbed: None,
            moved_constants: Vec::new(),
            closed_orbit: None,
            exact_span: [span.0, span.1].map(Expr::float),
            span,
            initial,
            exact_initial,
            arguments,
            history,
            compiled,
        })
    }

    pub fn model(&self) -> &Model {
        &self.compiled.layout.model
    }

    pub(super) fn may_die_out(&self, state: usize) -> bool {
        self.compiled.has_root[state] && !self.is_factor[state]
    }

    /// The same, with the states that rest exactly kept from drifting by rounding.
    pub fn pinned(self) -> Self {
        Self { unrounded: self.resting(), ..self }
    }

    /// False if the run is known to keep away from `point`: a state rests elsewhere, or would have to
    /// change a sign that it keeps.
    pub fn may_approach(&self, point: &[f64]) -> bool {
        let resting = self.resting();
        self.initial.iter().zip(point).enumerate().all(|(i, (&start, &end))| match resting[i] {
            true => start == end,
            false => match self.model().dynamics {
                Dynamics::Flow => !self.is_factor[i] || start * end >= 0.0,
                Dynamics::Map => true,
            },
        })
    }

    /// The values of the model's parameters, in their order.
    pub fn parameters(&self) -> &[f64] {
        &self.arguments[..self.compiled.parameters.len()]
    }
}

/// The absolute tolerance that suits `rtol`, scaled down for a model in small units.
pub fn natural_atol(initial: &[f64], is_factor: &[bool], rtol: f64) -> f64 {
    let sizes = initial.iter().map(|y| y.abs());
    let largest = sizes.clone().fold(0.0, f64::max);
    let unguarded = sizes.zip(is_factor).filter(|(_, is_factor)| !**is_factor);
    let sizes = unguarded.map(|(size, _)| size).chain([largest]).filter(|&size| size > 0.0);
    ATOL_SHARE * rtol * sizes.fold(1.0, f64::min)
}

fn period_fault(period: f64, span: (f64, f64), dynamics: Dynamics) -> Option<PeriodFault> {
    let falls_between_steps = match dynamics {
        Dynamics::Flow => false,
        Dynamics::Map => period.fract() != 0.0,
    };
    if period <= 0.0 {
        Some(PeriodFault::NotPositive)
    } else if falls_between_steps {
        Some(PeriodFault::NotWhole)
    } else {
        ((span.1 - span.0) / period > MAX_STEPS).then_some(PeriodFault::TooShort)
    }
}
