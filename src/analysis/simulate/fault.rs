//! Saying why a run stopped: the time, the state, and the term at fault.

use super::Problem;
use crate::algebra::notation::format_float;
use crate::algebra::{Expr, Func, Kind};
use crate::model::{Trigger, listed};
use crate::numerics::integrate::{At, Breakdown, Failure, Method, Options};
use crate::syntax::source::Diagnostic;

/// How many states a message lists.
const SHOWN: usize = 6;

impl Problem {
    pub fn explain(&self, failure: &Failure, options: &Options) -> Diagnostic {
        let (what, mend) = self.cause_and_mend(failure, options);
        let model = self.model();
        let values = model.states.iter().zip(&failure.state).take(SHOWN);
        let mut values: Vec<String> =
            values.map(|(state, &value)| format!("{state} = {}", format_float(value))).collect();
        values.extend((model.states.len() > SHOWN).then(|| "so on".to_owned()));
        let when = format!("{} = {}", model.time, format_float(failure.time));
        Diagnostic::new(format!("the run stops at {when}, with {}: {what}", listed(values)))
            .help(mend)
    }

    fn cause_and_mend(&self, failure: &Failure, options: &Options) -> (String, String) {
        let (model, layout) = (self.model(), &self.compiled.layout);
        let at = At { t: failure.time, y: &failure.state, lagged: &failure.lagged, sides: &[] };
        let scheme = matches!(options.method, Method::Fixed(..)) && !model.dynamics.counts_steps();
        let or_step = |mend: &str| match scheme {
            true => "a fixed step may be too long; try a shorter one, or leave out `method`".into(),
            false => mend.to_owned(),
        };
        let earlier = "check the equation and its values, or end the run before this time";
        let read = |lag: usize| Expr::from(model.time) + layout.lags[lag].opposite();
        let driver = |i: usize| {
            let terms = model.rates[i].terms().iter().map(|term| (term, term.clone()));
            self.greatest(terms, at).map_or(String::new(), |term| format!(", driven by {term}"))
        };
        match &failure.cause {
            Breakdown::Undefined(trial) => {
                let at = At { t: trial.t, y: &trial.y, lagged: &trial.lagged, sides: &[] };
                let mut faults = model.states.iter().zip(&model.rates).filter_map(|(state, rate)| {
                    Some(format!("in the equation of {state}, {}", self.undefined_part(rate, at)?))
                });
                let what = faults.next().unwrap_or_else(|| "a rate has no value".into());
                let guard = "if it is meant to stop at zero, guard the root, as in `sqrt(max(u, 0))`";
                let mend = if what.contains("root of a negative") { guard } else { earlier };
                (what, or_step(mend))
            }
            Breakdown::BlowUp(i) => {
                (format!("{} grows without bound{}", model.states[*i], driver(*i)), or_step(earlier))
            }
            Breakdown::Singular(i) => {
                let state = model.states[*i];
                match self.nearest_pole(&model.rates[*i], at) {
                    Some(term) => (format!("the rate of {state} has a pole, in {term}"), earlier.into()),
                    None => (
                        format!("{state} changes faster than any step can follow{}", driver(*i)),
                        "it probably blows up here; if not, loosen `rtol` and `atol`".into(),
                    ),
                }
            }
            Breakdown::Chatter(switch) => (
                format!("the switch at {} chatters: it is crossed over and over while time stands still", self.compiled.switches[*switch].shown),
                "the solution slides along it, or events pile up there; smooth the switch, as with \
                 `tanh(100*u)` for `sign(u)`, or let the event move the state clear of it".into(),
            ),
            Breakdown::LagChatter(lag) => (
                format!("the delayed time {} is caught at a jump in the past, and the solution ends", read(*lag)),
                "make the history continuous, and let it meet the initial value; or end the run before this time".into(),
            ),
            Breakdown::EventLoop(event) => (
                format!("{} and other events keep setting each other off", self.event_name(*event)),
                "let each event leave the state where no other condition has just turned true".into(),
            ),
            Breakdown::EventUndefined(event) => {
                let mut changes = model.events[*event].changes.iter();
                let part = changes.find_map(|(_, value)| self.undefined_part(value, at));
                let part = part.unwrap_or_else(|| "a new value is not a number".into());
                (format!("in {}, {part}", self.event_name(*event)), "check what the event assigns".into())
            }
            Breakdown::Future(lag) => (
                format!("the delayed time {} lies in the future", read(*lag)),
                "a lag must not be negative; `max(lag, 0)` keeps it so".into(),
            ),
            Breakdown::Forgotten(lag) => (
                format!("the delayed time {} reaches back further than the past that was kept", read(*lag)),
                "a varying lag may grow to four times its greatest earlier length at once; \
                 shorten the run, or loosen `rtol`".into(),
            ),
            Breakdown::Stalled => (
                "the steps are so short that it would need more than 1e10 of them".into(),
                match options.method {
                    Method::Dopri5 | Method::Dop853 => "the model may be stiff: leave out `method`",
                    _ => "shorten the run, or look for a very fast oscillation or a chattering switch",
                }.into(),
            ),
            Breakdown::Implicit => ("the implicit equations of the next step have no solution near by".into(), or_step(earlier)),
            Breakdown::Storage => (
                format!("the past that the lags read would take more than {} MB", options.storage >> 20),
                "shorten the run or the lag, or take fewer steps: a looser `rtol`, or a longer `step`".into(),
            ),
        }
    }

    fn event_name(&self, event: usize) -> String {
        match &self.model().events[event].trigger {
            Trigger::When(cond) => format!("the event `when {cond}`"),
            Trigger::Every(period) => format!("the event `every {period}`"),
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
            let close = divisor.filter(|divisor| self.value(divisor, at).abs() < 1e-2);
            poles.extend(close.map(|divisor| (e, divisor.powi(-1))));
            self.compiled.layout.moves(e)
        });
        self.greatest(poles.into_iter(), at)
    }

    /// The innermost part of `formula` that has no value, and why.
    fn undefined_part(&self, formula: &Expr, at: At) -> Option<String> {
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
        let why = match formula.kind() {
            Kind::Delayed { state, .. } => {
                format!("reads the history of {state} where it has no value")
            }
            Kind::Power(..) if first == 0.0 => "divides by zero".into(),
            Kind::Power(..) if first < 0.0 => "takes a root of a negative number".into(),
            Kind::Call(Func::Log, _) if first == 0.0 => "takes the logarithm of zero".into(),
            Kind::Call(Func::Log, _) => "takes the logarithm of a negative number".into(),
            Kind::Call(Func::Asin | Func::Acos, _) => "has an argument beyond ±1".into(),
            Kind::Undefined => return Some("a term divides by zero or is not real".into()),
            _ => "is too large for a floating-point number".into(),
        };
        Some(format!("{formula} {why}"))
    }
}
