//! A model as machine code, ready for any values of its parameters.

use super::RunError;
use super::factor::{PerCapita, per_capita, without_cancellation};
use super::floor::{Divisor, divisors};
use super::pulses::{Pulses, is_bell, signals};
use super::switches::{Switch, Switches};
use super::verify::Perturbed;
use crate::algebra::{Expr, Kind, Sym};
use crate::compile::{Input, Kernel, Lowering, Program, regular};
use crate::halt;
use crate::model::{Dynamics, Model, Trigger, delayed_values};
use crate::numerics::integrate::{Continuity, Coupling};
use rustc_hash::FxHashMap;
use std::sync::{Arc, OnceLock};

/// The symbolic work allowed for a Jacobian, beyond which finite differences serve.
const JACOBIAN_BUDGET: u64 = 20_000_000;

/// Where a program finds each name.
pub(super) struct InputMap {
    pub model: Arc<Model>,
    /// Of the states.
    pub places: FxHashMap<Sym, usize>,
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
    pub(super) continuities: Vec<Continuity>,
    /// The place of the first switch that only events read.
    pub(super) first_event_switch: usize,
    /// With their switches held.
    pub(super) held_rates: Vec<Expr>,
    pub(super) factors: Vec<Option<PerCapita>>,
    /// For each state, whether its rate has it under a power that may not be whole.
    pub(super) has_root: Vec<bool>,
    /// The states that are a factor of such a base, so that their rates have no value below zero.
    pub(super) under_roots: Vec<usize>,
    pub(super) rates: Program,
    kernel: OnceLock<Kernel>,
    pub(super) switch_values: Option<Kernel>,
    /// For each lag that varies, the time that it reads.
    pub(super) lag_times: Vec<Option<Kernel>>,
    pub(super) events: Vec<CompiledEvent>,
    /// For each of two witnesses. Compiled at the first claim.
    pub(super) perturbed: [OnceLock<Arc<Perturbed>>; 2],
    /// Each with the present or delayed value that is read.
    couplings: OnceLock<(Vec<Coupling>, Vec<Expr>)>,
    jacobian: OnceLock<Option<Kernel>>,
    per_capita: OnceLock<Option<Kernel>>,
    /// For a plain run, and for a claim.
    pulses: [OnceLock<Option<Pulses>>; 2],
    held_switches: OnceLock<Option<Kernel>>,
    has_bell: OnceLock<bool>,
    divisors: OnceLock<Vec<Divisor>>,
    divisor_sizes: OnceLock<Option<Kernel>>,
}

impl InputMap {
    fn new(model: Arc<Model>, arguments: Vec<Sym>) -> Self {
        let (values, places) = (delayed_values(model.formulas()), model.places());
        let (mut lags, mut delayed) = (Vec::new(), Vec::new());
        for value in values {
            if let Kind::Delayed { state, lag, .. } = value.kind()
                && let Some(i) = places.get(state)
            {
                let k = lags.iter().position(|known| known == lag).unwrap_or(lags.len());
                lags.extend((k == lags.len()).then(|| lag.clone()));
                delayed.push((value.clone(), k * model.states.len() + i));
            }
        }
        Self { model, places, arguments, lags, delayed }
    }

    pub fn moves(&self, formula: &Expr) -> bool {
        formula.has_name(|name| name == self.model.time || self.places.contains_key(&name))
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
        // For each rate, the time and the states that it reads.
        let names = |read: Vec<usize>| {
            std::iter::once(model.time).chain(read.into_iter().map(|j| model.states[j])).collect()
        };
        let moving: Vec<Vec<Sym>> = model.dependencies().into_iter().map(names).collect();
        let hold = |(rate, moving): (&Expr, &Vec<Sym>)| match model.dynamics {
            Dynamics::Flow => {
                regular(&switches.hold(&without_cancellation(rate, &moving[1..])), moving)
            }
            // A map takes no steps between its points, so there is nothing in its rates to locate.
            Dynamics::Map => regular(rate, moving),
        };
        let held_rates: Vec<Expr> = model.rates.iter().zip(&moving).map(hold).collect();
        let first_event_switch = switches.found.len();
        let conditions: Vec<Option<Expr>> = (model.events.iter())
            .map(|event| match &event.trigger {
                Trigger::When(cond) => {
                    Some(Expr::choose(switches.hold_trigger(cond), Expr::one(), Expr::zero()))
                }
                Trigger::Every(_) => None,
            })
            .collect();
        let (switches, parameters) = (switches.found, model.parameters());
        let arguments = parameters.iter().copied().chain(switches.iter().map(|switch| switch.side));
        let layout = InputMap::new(model.clone(), arguments.collect());

        let continuities = switches.iter().map(|s| s.continuity(&model, &conditions)).collect();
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
        let factors = held_rates.iter().zip(&model.states).zip(&moving);
        Ok(Self {
            factors: factors
                .map(|((rate, &state), moving)| per_capita(rate, state, moving, &unheld))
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
            rates: layout.program(&held_rates)?,
            kernel: OnceLock::new(),
            switch_values: (!functions.is_empty())
                .then(|| layout.kernel(&functions))
                .transpose()?,
            lag_times: layout.lags.iter().map(lag_time).collect::<Result<_, _>>()?,
            perturbed: Default::default(),
            couplings: OnceLock::new(),
            jacobian: OnceLock::new(),
            per_capita: OnceLock::new(),
            pulses: Default::default(),
            held_switches: OnceLock::new(),
            has_bell: OnceLock::new(),
            divisors: OnceLock::new(),
            divisor_sizes: OnceLock::new(),
            layout,
            parameters,
            switches,
            continuities,
            first_event_switch,
            held_rates,
            events,
        })
    }

    /// The rates as machine code. Compiled at the first run that is not in lanes.
    pub(super) fn kernel(&self) -> &Kernel {
        self.kernel.get_or_init(|| Kernel::new(self.rates.clone()))
    }

    pub(super) fn couplings(&self) -> &[Coupling] {
        &self.couplings.get_or_init(|| self.find_couplings()).0
    }

    fn find_couplings(&self) -> (Vec<Coupling>, Vec<Expr>) {
        let InputMap { model, delayed, .. } = &self.layout;
        let n = model.states.len();
        let later = delayed.iter().map(|(value, place)| (value.clone(), place + n));
        let places: FxHashMap<Expr, usize> =
            model.general_point().into_iter().zip(0..).chain(later).collect();
        let mut found = Vec::new();
        for (rate, formula) in self.held_rates.iter().enumerate() {
            let mut read = std::collections::BTreeMap::new();
            formula.walk(&mut |e| {
                read.extend(places.get(e).map(|&place| (place, e.clone())));
                !e.is_constant()
            });
            let coupling = |place: usize| Coupling { block: place / n, rate, state: place % n };
            found.extend(read.into_iter().map(|(place, value)| (coupling(place), value)));
        }
        found.into_iter().unzip()
    }

    /// The derivative for each of [`Self::couplings`]. Compiled when a run first turns stiff.
    pub(super) fn jacobian(&self) -> Option<&Kernel> {
        let compile = || {
            let (couplings, values) = self.couplings.get_or_init(|| self.find_couplings());
            let slope = |(c, value): (&Coupling, &Expr)| self.held_rates[c.rate].diff_by(value);
            self.layout.kernel(&Vec::from_iter(couplings.iter().zip(values).map(slope))).ok()
        };
        self.jacobian.get_or_init(|| halt::afresh(JACOBIAN_BUDGET, compile).flatten()).as_ref()
    }

    /// The rates, per capita wherever the state is a factor.
    pub(super) fn rates_per_capita(&self) -> Vec<Expr> {
        let rates = self.factors.iter().zip(&self.held_rates);
        rates.map(|(factor, rate)| factor.as_ref().map_or(rate, |f| &f.rate).clone()).collect()
    }

    /// What each step of a flow is searched for. Only a claim pays for more than the bells in switches.
    pub(super) fn pulses(&self, is_claim: bool) -> Option<&Pulses> {
        let (layout, switches) = (&self.layout, self.switches.iter().map(|switch| &switch.held));
        let find = || match layout.model.dynamics {
            Dynamics::Map => None,
            Dynamics::Flow => {
                let rates = self.held_rates.iter().filter(|_| is_claim);
                let mut found = signals(switches.chain(rates), layout);
                found.retain(|signal| is_claim || is_bell(signal, layout));
                Pulses::new(&found, layout)
            }
        };
        self.pulses[usize::from(is_claim)].get_or_init(find).as_ref()
    }

    /// Whether the rates of a flow have a bell-shaped function of the states.
    pub(super) fn has_bell(&self) -> bool {
        let layout = &self.layout;
        *self.has_bell.get_or_init(|| match layout.model.dynamics {
            Dynamics::Map => false,
            Dynamics::Flow => {
                signals(self.held_rates.iter(), layout).iter().any(|e| is_bell(e, layout))
            }
        })
    }

    pub(super) fn divisors(&self) -> &[Divisor] {
        self.divisors.get_or_init(|| divisors(&self.held_rates, &self.layout.model))
    }

    /// Compiled when a state first sinks below the range of doubles.
    pub(super) fn divisor_sizes(&self) -> Option<&Kernel> {
        let sizes = || Vec::from_iter(self.divisors().iter().map(|divisor| divisor.size.clone()));
        self.divisor_sizes.get_or_init(|| self.layout.kernel(&sizes()).ok()).as_ref()
    }

    /// Compiled when the condition of an event first jumps.
    pub(super) fn held_switches(&self) -> Option<&Kernel> {
        let held = || Vec::from_iter(self.switches.iter().map(|switch| switch.held.clone()));
        self.held_switches.get_or_init(|| self.layout.kernel(&held()).ok()).as_ref()
    }

    /// Compiled at the first deep trough.
    pub(super) fn per_capita(&self) -> Option<&Kernel> {
        self.per_capita.get_or_init(|| self.layout.kernel(&self.rates_per_capita()).ok()).as_ref()
    }
}
