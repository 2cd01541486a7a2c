//! Tracing the failure of a run to the term at fault.

use super::Problem;
use super::error::{DomainFault, RunError, StopCause, Stoppage, UndefinedPart};
use crate::algebra::{Expr, Func, Kind};
use crate::numerics::integrate::{At, Breakdown, Failure, SolverOptions};

/// A divisor below this, where the steps have collapsed, is blamed for it.
const NEAR_POLE: f64 = 1e-2;

impl Problem {
    pub fn explain(&self, failure: &Failure, options: &SolverOptions) -> RunError {
        RunError::Stopped(Box::new(Stoppage {
            model: self.compiled.layout.model.clone(),
            method: options.method,
            time: failure.time,
            state: failure.state.clone(),
            cause: self.cause(failure, options),
        }))
    }

    fn cause(&self, failure: &Failure, options: &SolverOptions) -> StopCause {
        let (model, layout) = (self.model(), &self.compiled.layout);
        let at = At { t: failure.time, y: &failure.state, lagged: &failure.lagged, sides: &[] };
        let read = |lag: usize| Expr::from(model.time) + layout.lags[lag].opposite();
        let trigger = |event: usize| model.events[event].trigger.clone();
        let driver = |i: usize| {
            self.greatest(model.rates[i].terms().iter().map(|term| (term, term.clone())), at)
                .cloned()
        };
        match failure.cause {
            Breakdown::Undefined(ref trial) => {
                let at = At { t: trial.t, y: &trial.y, lagged: &trial.lagged, sides: &[] };
                let fault = |(&state, rate)| Some((state, self.undefined_part(rate, at)?));
                StopCause::Undefined(model.states.iter().zip(&model.rates).find_map(fault))
            }
            Breakdown::BlowUp(i) => StopCause::BlowUp { state: model.states[i], driver: driver(i) },
            Breakdown::Singular(i) => match self.nearest_pole(&model.rates[i], at) {
                Some(term) => StopCause::Pole { state: model.states[i], term: term.clone() },
                None => StopCause::TooFast { state: model.states[i], driver: driver(i) },
            },
            Breakdown::Chatter(i) => {
                StopCause::Chatter(self.compiled.switches[i].threshold.clone())
            }
            Breakdown::LagChatter(lag) => StopCause::LagChatter(read(lag)),
            Breakdown::EventLoop(event) => StopCause::EventLoop(trigger(event)),
            Breakdown::EventUndefined(event) => {
                let mut changes = model.events[event].changes.iter();
                let part = changes.find_map(|(_, value)| self.undefined_part(value, at));
                StopCause::EventUndefined(trigger(event), part)
            }
            Breakdown::Future(lag) => StopCause::Future(read(lag)),
            Breakdown::Forgotten(lag) => StopCause::Forgotten(read(lag)),
            Breakdown::Stalled => StopCause::Stalled,
            Breakdown::Implicit => StopCause::Implicit,
            Breakdown::Storage => StopCause::Storage(options.storage),
        }
    }

    fn value(&self, formula: &Expr, at: At) -> f64 {
        let mut value = [f64::NAN];
        if let Ok(program) = self.compiled.layout.program(std::slice::from_ref(formula)) {
            program.interpret(at.t, at.y, at.lagged, &self.arguments, &mut value);
        }
        value[0]
    }

    /// The item whose formula is largest in size.
    fn greatest<T>(&self, items: impl Iterator<Item = (T, Expr)>, at: At) -> Option<T> {
        let sizes = items.map(|(item, formula)| (item, self.value(&formula, at).abs()));
        sizes.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(item, _)| item)
    }

    /// The part of a rate that is closest to dividing by zero, if any is close.
    fn nearest_pole<'a>(&self, rate: &'a Expr, at: At) -> Option<&'a Expr> {
        let mut poles = Vec::new();
        rate.walk(&mut |e| {
            let divisor = match e.kind() {
                Kind::Power(base, exponent) if self.value(exponent, at) < 0.0 => Some(base.clone()),
                Kind::Call(Func::Log, u) => Some(u[0].clone()),
                Kind::Call(Func::Tan, u) => Some(Func::Cos.of(&u[0])),
                _ => None,
            };
            let close = divisor.filter(|divisor| self.value(divisor, at).abs() < NEAR_POLE);
            poles.extend(close.map(|divisor| (e, divisor.powi(-1))));
            self.compiled.layout.moves(e)
        });
        self.greatest(poles.into_iter(), at)
    }

    /// The innermost part of `formula` that has no value, and why.
    fn undefined_part(&self, formula: &Expr, at: At) -> Option<UndefinedPart> {
        if self.value(formula, at).is_finite() {
            return None;
        }
        let parts = match formula.kind() {
            Kind::If(cond, a, b) => {
                let holds = self.value(&Expr::choose(cond.clone(), Expr::one(), Expr::zero()), at);
                vec![if holds == 1.0 { a } else { b }]
            }
            _ => formula.children(),
        };
        if let Some(inner) = parts.iter().find_map(|part| self.undefined_part(part, at)) {
            return Some(inner);
        }
        let first = parts.first().map_or(f64::NAN, |part| self.value(part, at));
        let fault = match formula.kind() {
            Kind::Delayed { state, .. } => DomainFault::History(*state),
            Kind::Power(..) if first == 0.0 => DomainFault::DivisionByZero,
            Kind::Power(..) if first < 0.0 => DomainFault::RootOfNegative,
            Kind::Call(Func::Log, _) if first == 0.0 => DomainFault::LogarithmOfZero,
            Kind::Call(Func::Log, _) => DomainFault::LogarithmOfNegative,
            Kind::Call(Func::Asin | Func::Acos, _) => DomainFault::BeyondOne,
            Kind::Undefined => DomainFault::Constant,
            _ => DomainFault::Overflow,
        };
        Some(UndefinedPart { part: formula.clone(), fault })
    }
}
