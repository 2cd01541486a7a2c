//! A model as machine code, ready for any values of its parameters.

use super::RunError;
use super::factor::{PerCapita, per_capita, without_cancellation};
use super::switches::{Switch, Switches};
use super::verify::Perturbed;
use crate::algebra::{Expr, Kind, Sym};
use crate::compile::{Input, Kernel, Lowering, Program, regular};
use crate::halt;
use crate::model::{Dynamics, Model, Trigger};
use std::sync::{Arc, OnceLock};

/// The symbolic work allowed for a Jacobian, beyond which finite differences serve.
const JACOBIAN_BUDGET: u64 = 20_000_000;

/// Where a program finds each name.
pub(super) struct InputMap {
    pub model: Arc<Model>,
    /// The parameters, then the sides of the switches.
    pub arguments: Vec<Sym>,
    /// Each after those that it reads.
    pub lags: Vec<Expr>,
    /// The delayed values that occur, each with its place among all states at all lags.
    delayed: Vec<(Expr, usize)>,
}

pub(super) struct CompiledEvent {
    /// 1 where the condition of a `when` holds.
    pub condition: Option<Kernel>,
    /// The new value of every state.
    pub changes: Kernel,
}

pub struct Compiled {
    pub(super) layout: InputMap,
    pub(super) parameters: Vec<Sym>,
    pub(super) switches: Vec<Switch>,
    /// The place of the first switch that only events read.
    pub(super) first_event_switch: usize,
    /// With their switches held.
    pub(super) held_rates: Vec<Expr>,
    pub(super) factors: Vec<Option<PerCapita>>,
    /// For each state, whether its rate has it under a power that may not be whole.
    pub(super) has_root: Vec<bool>,
    /// The states that are a factor of such a base, so that their rates have no value below zero.
    pub(super) under_roots: Vec<usize>,
    pub(super) rates: Kernel,
    pub(super) switch_values: Option<Kernel>,
    /// For each lag that varies, the time that it reads.
    pub(super) lag_times: Vec<Option<Kernel>>,
    pub(super) events: Vec<CompiledEvent>,
    /// For each of two witnesses. Compiled at the first claim.
    pub(super) perturbed: [OnceLock<Arc<Perturbed>>; 2],
    jacobian: OnceLock<Option<Kernel>>,
    per_capita: OnceLock<Option<Kernel>>,
}

impl InputMap {
    fn new(model: Arc<Model>, arguments: Vec<Sym>) -> Self {
        let mut values: Vec<&Expr> = Vec::new();
        for formula in model.formulas() {
            formula.walk(&mut |e| {
                if matches!(e.kind(), Kind::Delayed { .. }) && !values.contains(&e) {
                    values.push(e);
                }
                e.is_delayed()
            });
        }
        values.sort_by_key(|value| value.depth());
        let (mut lags, mut delayed) = (Vec::new(), Vec::new());
        for value in values {
            if let Kind::Delayed { state, lag, .. } = value.kind()
                && let Some(i) = model.place(*state)
            {
                let k = lags.iter().position(|known| known == lag).unwrap_or(lags.len());
                lags.extend((k == lags.len()).then(|| lag.clone()));
                delayed.push((value.clone(), k * model.states.len() + i));
            }
        }
        Self { model, arguments, lags, delayed }
    }

    pub fn moves(&self, formula: &Expr) -> bool {
        formula.has(self.model.time) || formula.has_any(&self.model.states)
    }

    pub fn program(&self, outputs: &[Expr]) -> Result<Program, RunError> {
        Ok(self.lowering().finish(outputs)?)
    }

    pub fn lowering(&self) -> Lowering {
        let mut lowering = Lowering::default();
        lowering.bind(self.model.time, Input::Time);
        lowering.bind_all(&self.model.states, Input::State);
        lowering.bind_all(&self.arguments, Input::Parameter);
        for (value, place) in &self.delayed {
            lowering.bind(value.clone(), Input::Extra(*place));
        }
        lowering
    }

    fn kernel(&self, outputs: &[Expr]) -> Result<Kernel, RunError> {
        self.program(outputs).map(Kernel::new)
    }
}

/// Whether `rate` has a power that may not be whole, of a base that passes `test`.
fn has_root(rate: &Expr, test: impl Fn(&Expr) -> bool) -> bool {
    let is_root = |e: &Expr| matches!(e.kind(), Kind::Power(base, n) if n.as_integer().is_none() && test(base));
    rate.find(is_root).is_some()
}

impl Compiled {
    pub fn new(model: Arc<Model>) -> Result<Self, RunError> {
        let mut switches = Switches::new(model.time, &model.states);
        let moving = [&[model.time], &model.states[..]].concat();
        let hold = |rate: &Expr| match model.dynamics {
            Dynamics::Flow => {
                regular(&switches.hold(&without_cancellation(rate, &model.states)), &moving)
            }
            // A map takes no steps between its points, so there is nothing in its rates to locate.
            Dynamics::Map => regular(rate, &moving),
        };
        let held_rates: Vec<Expr> = model.rates.iter().map(hold).collect();
        let first_event_switch = switches.found.len();
        let conditions: Vec<Option<Expr>> = (model.events.iter())
            .map(|event| match &event.trigger {
                Trigger::When(cond) => {
                    Some(Expr::choose(switches.hold_cond(cond), Expr::one(), Expr::zero()))
                }
                Trigger::Every(_) => None,
            })
            .collect();
        let (switches, parameters) = (switches.found, model.parameters());
        let arguments = parameters.iter().copied().chain(switches.iter().map(|switch| switch.side));
        let layout = InputMap::new(model.clone(), arguments.collect());

        let mut events = Vec::new();
        for (event, condition) in model.events.iter().zip(conditions) {
            if let Trigger::Every(period) = &event.trigger
                && layout.moves(period)
            {
                return Err(RunError::MovingPeriod(period.clone()));
            }
            let mut changes = model.general_point();
            event.changes.iter().for_each(|(i, value)| changes[*i] = value.clone());
            let condition = condition.map(|condition| layout.kernel(&[condition])).transpose()?;
            events.push(CompiledEvent { condition, changes: layout.kernel(&changes)? });
        }
        let lag_time = |lag: &Expr| {
            let time = || layout.kernel(&[Expr::from(model.time) + lag.opposite()]);
            layout.moves(lag).then(time).transpose()
        };
        let functions: Vec<Expr> = switches.iter().map(|switch| switch.function.clone()).collect();
        let meanings =
            switches.iter().map(|switch| (switch.side, switch.function.clone())).collect();
        let unheld = |e: &Expr| e.subs(&meanings);
        let factors = held_rates.iter().zip(&model.states);
        Ok(Self {
            factors: factors
                .map(|(rate, &state)| per_capita(rate, state, &moving, &unheld))
                .collect(),
            has_root: (model.rates.iter().zip(&model.states))
                .map(|(rate, &state)| has_root(rate, |base| base.has(state)))
                .collect(),
            under_roots: (0..model.states.len())
                .filter(|&i| {
                    has_root(&model.rates[i], |base| {
                        base.factors().contains(&model.states[i].into())
                    })
                })
                .collect(),
            rates: layout.kernel(&held_rates)?,
            switch_values: (!functions.is_empty())
                .then(|| layout.kernel(&functions))
                .transpose()?,
            lag_times: layout.lags.iter().map(lag_time).collect::<Result<_, _>>()?,
            perturbed: Default::default(),
            jacobian: OnceLock::new(),
            per_capita: OnceLock::new(),
            layout,
            parameters,
            switches,
            first_event_switch,
            held_rates,
            events,
        })
    }

    /// Compiled when a run first turns stiff.
    pub(super) fn jacobian(&self) -> Option<&Kernel> {
        let compile = || {
            let InputMap { model, lags, delayed, .. } = &self.layout;
            let n = model.states.len();
            let mut entries = vec![Expr::zero(); n * n * (1 + lags.len())];
            let present = model.general_point().into_iter().zip(0..);
            for (variable, place) in present.chain(delayed.iter().map(|(v, k)| (v.clone(), k + n)))
            {
                for (i, rate) in self.held_rates.iter().enumerate() {
                    entries[(place / n * n + i) * n + place % n] = rate.diff_by(&variable);
                }
            }
            self.layout.kernel(&entries).ok()
        };
        self.jacobian.get_or_init(|| halt::afresh(JACOBIAN_BUDGET, compile).flatten()).as_ref()
    }

    /// The rates, per capita wherever the state is a factor.
    pub(super) fn rates_per_capita(&self) -> Vec<Expr> {
        let rates = self.factors.iter().zip(&self.held_rates);
        rates.map(|(factor, rate)| factor.as_ref().map_or(rate, |f| &f.rate).clone()).collect()
    }

    /// Compiled at the first deep trough.
    pub(super) fn per_capita(&self) -> Option<&Kernel> {
        self.per_capita.get_or_init(|| self.layout.kernel(&self.rates_per_capita()).ok()).as_ref()
    }
}
