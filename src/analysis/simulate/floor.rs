//! Keeping the floor of the doubles out of a run.
//!
//! A state below 2.2e-308 is handed to the compiled formulas at that size. Most rates cannot tell,
//! but a quotient, a root or a logarithm can, and those are computed again with a wider exponent.
//! Switches, events and lags see only the floor. So they are tried with the sunken states far below
//! it, in two opposite orders, and the run is in doubt from the time that this makes a difference.

use super::Problem;
use crate::algebra::{Expr, Func, Kind, Values};
use crate::compile::{Kernel, Wide};
use crate::model::{Dynamics, Model};
use crate::numerics::integrate::{At, Depth, FloorEffects};

/// Dividing by more than this leaves a sunken state far below anything that matters.
const FAINT_DIVISOR: f64 = 1e-20;
/// From this power on, a sunken state changes even a rate per capita by less than 1e-30.
const HARMLESS_POWER: f64 = 1.1;
/// A state that is known only to be smaller than this changes no digit of an ordinary one.
pub(super) const NEGLIGIBLE: f64 = 1e-200;
/// Two results that differ by less than this share differ by their rounding.
const ROUNDING: f64 = 1e-13;
/// The logarithm of the ratio between sunken states in a trial: beyond any constant of a model.
const SPACING: f64 = 1e4;
/// An event may multiply a sunken state by a factor in this range. The solver reads the factor from
/// the product, which has too few digits below it, and is taken for a new value above it.
const FACTORS: std::ops::Range<f64> = 1e-4..1e17;

/// A part of the rates that magnifies a small error when `size` is small.
pub(super) struct Divisor {
    pub size: Expr,
    /// The power that it is raised to.
    power: Expr,
}

pub(super) fn divisors(rates: &[Expr], model: &Model) -> Vec<Divisor> {
    let moves = |e: &Expr| e.has(model.time) || e.has_any(&model.states);
    let mut found: Vec<Divisor> = Vec::new();
    let mut visit = |e: &Expr| {
        let (size, power) = match e.kind() {
            _ if !moves(e) => return false,
            Kind::Power(base, power) if moves(base) => (base.clone(), power.clone()),
            Kind::Call(Func::Log, u) => (u[0].clone(), Expr::integer(-1)),
            Kind::Call(Func::Exp, u) if u[0].has_minus() => return true,
            Kind::Power(..) | Kind::Call(Func::Exp | Func::Sinh | Func::Cosh, _) => {
                (e.powi(-1), Expr::integer(-1))
            }
            _ => return true,
        };
        let is_known = found.iter().any(|known| known.size == size && known.power == power);
        if power.as_integer().is_none_or(|n| n < 0) && !is_known {
            found.push(Divisor { size, power });
        }
        true
    };
    rates.iter().for_each(|rate| rate.walk(&mut visit));
    found
}

fn is_sunken(y: f64) -> bool {
    y != 0.0 && y.abs() <= f64::MIN_POSITIVE
}

/// Whether two results differ by more than rounding, and by more than `least`.
fn differ(a: Wide, b: Wide, least: f64) -> bool {
    let is_close = (a.over(b).to_f64() - 1.0).abs() <= ROUNDING;
    let are_nan = a.to_f64().is_nan() && b.to_f64().is_nan();
    !(a == b || is_close || are_nan || (a.to_f64() - b.to_f64()).abs() < least)
}

/// The present states, then the delayed ones.
type Inputs = Vec<Wide>;

pub(super) struct Floor<'a> {
    problem: &'a Problem,
    /// Which divisors can be small at these values. Found when a state first sinks.
    small_divisors: Option<Vec<usize>>,
    sizes: Vec<f64>,
    /// The states that have lost their digits below the floor, and are not followed there.
    blurred: Vec<bool>,
    /// For steps and for events: how many inputs are sunken, and how often that has been seen.
    sightings: [(usize, u64); 2],
    pub effects: FloorEffects,
}

impl<'a> Floor<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let (small_divisors, sizes, blurred, sightings, effects) = Default::default();
        Self { problem, small_divisors, sizes, blurred, sightings, effects }
    }

    /// Whether the rates at `at` may tell a sunken state from the floor.
    pub fn is_magnified(&mut self, at: At, arguments: &[f64]) -> bool {
        let problem = self.problem;
        let small = self.small_divisors.get_or_insert_with(|| problem.small_divisors());
        if small.is_empty() {
            return false;
        }
        let Some(kernel) = problem.compiled.divisor_sizes() else { return true };
        self.sizes.resize(problem.compiled.divisors().len(), 0.0);
        kernel.call(at.t, at.y, at.lagged, arguments, &mut self.sizes);
        !small.iter().all(|&k| self.sizes[k].abs() >= FAINT_DIVISOR)
    }

    /// See [`System::watch_floor`](crate::numerics::integrate::System::watch_floor).
    pub fn watch_step(&mut self, at: At, since: f64, depth: Depth) {
        let (n, compiled) = (at.y.len(), &self.problem.compiled);
        self.blurred.resize(n, false);
        for (i, &y) in at.y.iter().enumerate() {
            if self.blurred[i] && y.abs() > NEGLIGIBLE {
                self.effects.felt.get_or_insert((i, since));
            } else if depth == Depth::Lost && is_sunken(y) {
                self.blur(i);
            }
        }
        let followed = match depth {
            Depth::Lost | Depth::Shown => 0,
            Depth::Present => n,
            Depth::Delayed => n + at.lagged.len(),
        };
        let is_all_followed = followed == n + at.lagged.len()
            && compiled.switches.is_empty()
            && compiled.lag_times.iter().all(Option::is_none);
        if is_all_followed {
            return;
        }
        let Some((state, seen, trials)) = self.trials(at, 0) else { return };
        for trial in trials {
            let mixed = [&trial[..followed], &seen[followed..]].concat();
            let as_run = self.rates(at, &mixed, &self.arguments(at, &seen));
            let in_trial = self.rates(at, &trial, &self.arguments(at, &trial));
            let mut is_felt = self.decides_otherwise(at, &seen, &trial);
            for (i, (a, b)) in as_run.into_iter().zip(in_trial).enumerate() {
                is_felt |= differ(a, b, NEGLIGIBLE);
                // One that has rounded to zero would not show that it is growing again.
                is_felt |= depth == Depth::Lost && self.blurred[i] && b.to_f64() > NEGLIGIBLE;
                if depth == Depth::Present && differ(a, b, 0.0) {
                    self.blur(i);
                }
            }
            if is_felt {
                self.effects.felt.get_or_insert((state, since));
            }
        }
    }

    /// Tries an event that is about to fire.
    pub fn watch_event(&mut self, event: usize, at: At) {
        let Some((state, seen, trials)) = self.trials(at, 1) else { return };
        let changes = &self.problem.compiled.events[event].changes;
        let after = |inputs: &Inputs| outputs(changes, at, inputs, &self.arguments(at, inputs));
        let as_run = after(&seen);
        let is_felt = |trial: &Inputs| {
            let is_changed = |(i, (&a, b)): (usize, (&Wide, Wide))| {
                let factor = a.over(seen[i]);
                let is_scaled = FACTORS.contains(&factor.to_f64().abs())
                    && !differ(factor, b.over(trial[i]), 0.0);
                let may_return = self.problem.is_factor[i] || self.problem.compiled.has_root[i];
                let least = if may_return { 0.0 } else { NEGLIGIBLE };
                differ(a, b, least) && !(seen[i] != trial[i] && is_scaled)
            };
            self.decides_otherwise(at, &seen, trial)
                || as_run.iter().zip(after(trial)).enumerate().any(is_changed)
        };
        if trials.iter().any(is_felt) {
            self.effects.felt.get_or_insert((state, at.t.next_down()));
        }
    }

    fn blur(&mut self, state: usize) {
        (self.blurred[state], self.effects.is_blurred) = (true, true);
    }

    /// If a trial is due: a sunken state, the inputs as the run sees them, and two that it cannot tell
    /// from those. Only the finer run of a claim pays for all trials. Others make the first, second,
    /// fourth and so on, from each time that the number of sunken states changes.
    fn trials(&mut self, at: At, occasion: usize) -> Option<(usize, Inputs, [Inputs; 2])> {
        let n = at.y.len();
        let inputs = || at.y.iter().chain(at.lagged).copied().enumerate();
        let has_sunk = |&(k, y): &(usize, f64)| {
            is_sunken(y) || y == 0.0 && self.blurred.get(k % n) == Some(&true)
        };
        let count = inputs().filter(has_sunk).count();
        let (before, times) = self.sightings[occasion];
        let times = if count == before { times + 1 } else { 1 };
        self.sightings[occasion] = (count, times);
        let is_thorough = self.problem.lean.is_some_and(|lean| lean.side == 0.0);
        if count == 0 || self.effects.felt.is_some() || !(is_thorough || times.is_power_of_two()) {
            return None;
        }
        let sunken: Vec<(usize, f64)> = inputs().filter(has_sunk).collect();
        let mut seen: Inputs = inputs().map(|(_, y)| y.into()).collect();
        sunken.iter().for_each(|&(k, y)| seen[k] = f64::MIN_POSITIVE.copysign(y).into());
        let trial = |is_reversed: bool| {
            let mut trial = seen.clone();
            for &(k, y) in &sunken {
                // States that are equal by symmetry sink together.
                let first = self.problem.first_equals.get(k % n).map_or(k, |i| k - k % n + i);
                let rank = if is_reversed { seen.len() - first } else { first + 1 };
                trial[k] = Wide::from_logarithm(y, -SPACING * rank as f64);
            }
            trial
        };
        let trials = [trial(false), trial(true)];
        Some((sunken[0].0 % n, seen, trials))
    }

    /// The parameters, and the sides of the switches at these inputs.
    fn arguments(&self, at: At, inputs: &Inputs) -> Vec<f64> {
        let mut arguments = self.problem.parameters().to_vec();
        if let Some(kernel) = &self.problem.compiled.switch_values {
            let values = outputs(kernel, at, inputs, &self.problem.arguments);
            arguments.extend(values.iter().map(|value| Func::Sign.float(value.to_signed_f64())));
        }
        arguments
    }

    /// Under a flow, per capita for each state that is a factor of its rate.
    fn rates(&self, at: At, inputs: &Inputs, arguments: &[f64]) -> Vec<Wide> {
        let problem = self.problem;
        let mut rates = outputs(problem.compiled.kernel(), at, inputs, arguments);
        match problem.model().dynamics {
            Dynamics::Map => {}
            Dynamics::Flow => {
                let is_divided = |&i: &usize| problem.is_factor[i] && inputs[i] != 0.0.into();
                (0..rates.len())
                    .filter(is_divided)
                    .for_each(|i| rates[i] = rates[i].over(inputs[i]));
            }
        }
        rates
    }

    /// Whether the condition of an event, or a lag, differs between the two.
    fn decides_otherwise(&self, at: At, seen: &Inputs, trial: &Inputs) -> bool {
        let compiled = &self.problem.compiled;
        let conditions = compiled.events.iter().map(|event| &event.condition);
        conditions.chain(&compiled.lag_times).flatten().any(|kernel| {
            let value = |inputs| outputs(kernel, at, inputs, &self.arguments(at, inputs))[0];
            differ(value(seen), value(trial), NEGLIGIBLE)
        })
    }
}

fn outputs(kernel: &Kernel, at: At, inputs: &Inputs, arguments: &[f64]) -> Vec<Wide> {
    let (mut found, lagged) = (Vec::new(), &inputs[at.y.len()..]);
    kernel.program().widely(at.t, |i| inputs[i], |k| lagged[k], arguments, |_, y| found.push(y));
    found
}

impl Problem {
    /// The places of the divisors that may come near zero as the states do.
    fn small_divisors(&self) -> Vec<usize> {
        let (model, divisors) = (self.model(), self.compiled.divisors());
        let origin: Values = model.states.iter().map(|&state| (state, Expr::zero())).collect();
        let may_be_small = |&k: &usize| {
            let Divisor { size, power } = &divisors[k];
            let power = power.subs(&self.values).to_f64();
            let is_harmless = power.is_some_and(|n| n >= HARMLESS_POWER || n == 1.0);
            let at_origin = size.undelayed().subs(&self.values).subs(&origin).to_f64();
            let is_exponential = matches!(size.kind(), Kind::Call(Func::Exp, _) | Kind::Power(..));
            !is_harmless && (is_exponential || at_origin.is_none_or(|y| y.abs() < FAINT_DIVISOR))
        };
        (0..divisors.len()).filter(may_be_small).collect()
    }
}
