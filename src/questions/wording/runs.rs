//! Why a model cannot be run, or why its run stopped, in words.

use crate::algebra::Expr;
use crate::algebra::notation::format_float;
use crate::analysis::simulate::error::{
    Datum, DomainFault, PeriodFault, RunError, StopCause, Stoppage, Surface, UndefinedPart,
};
use crate::language::prose::listed;
use crate::model::{Dynamics, Trigger};
use crate::numerics::integrate::Method;
use crate::syntax::source::Diagnostic;

/// How many states a message lists.
const SHOWN: usize = 6;

impl From<RunError> for Diagnostic {
    fn from(error: RunError) -> Self {
        match error {
            RunError::Lowering(error) => error.into(),
            RunError::NotFinite(datum) => {
                let what = match datum {
                    Datum::Parameter(name) => name.to_string(),
                    Datum::Initial { state, time, start } => {
                        format!("the value of {state} at {time} = {}", format_float(start))
                    }
                    Datum::Lag(lag) => format!("the lag {lag}"),
                    Datum::Period(period) => format!("the period {period}"),
                };
                Self::new(format!("{what} is not a finite real number"))
            }
            RunError::MovingPeriod(period) => {
                Self::new(format!("the period of `every {period}` is not constant"))
                    .help("for an event that depends on the time or the states, use `when`")
            }
            RunError::Period { period, value, fault } => {
                let wrong = match fault {
                    PeriodFault::NotPositive => "must be positive",
                    PeriodFault::NotWhole => "must be a whole number of steps in a map",
                    PeriodFault::TooShort => "is too short for a run of this length",
                };
                let value = format_float(value);
                Self::new(format!("the period of `every {period}` {wrong}, but is {value}"))
            }
            RunError::LossWithoutFactor { state, loss } => Self::new(format!(
                "nsfd cannot keep {state} positive: its loss {loss} does not have {state} as a factor"
            ))
            .help(format!("write the loss as {state} times a rate, or use another method")),
            RunError::NegativeStart(state) => {
                Self::new(format!("nsfd is for populations, but {state} starts below zero"))
                    .help("use another method")
            }
            RunError::Stopped(stop) => stopped(&stop),
        }
    }
}

fn stopped(stop: &Stoppage) -> Diagnostic {
    let (model, (what, mend)) = (&stop.model, cause_and_mend(stop));
    let values = model.states.iter().zip(&stop.state).take(SHOWN);
    let mut values: Vec<String> =
        values.map(|(state, &value)| format!("{state} = {}", format_float(value))).collect();
    values.extend((model.states.len() > SHOWN).then(|| "so on".to_owned()));
    let when = format!("{} = {}", model.time, format_float(stop.time));
    Diagnostic::new(format!("the run stops at {when}, with {}: {what}", listed(values))).help(mend)
}

fn cause_and_mend(stop: &Stoppage) -> (String, &'static str) {
    let is_scheme = match stop.model.dynamics {
        Dynamics::Flow => matches!(stop.method, Method::Fixed(..)),
        Dynamics::Map => false,
    };
    let or_step = |mend| match is_scheme {
        true => "a fixed step may be too long; try a shorter one, or leave out `method`",
        false => mend,
    };
    let earlier = "check the equation and its values, or end the run before this time";
    let driven = |driver: &Option<Expr>| {
        driver.as_ref().map_or(String::new(), |term| format!(", driven by {term}"))
    };
    match &stop.cause {
        StopCause::Undefined(None) => ("a rate has no value".into(), or_step(earlier)),
        StopCause::Undefined(Some((state, part))) => {
            let guard = "if it is meant to stop at zero, guard the root, as in `sqrt(max(u, 0))`";
            let mend = if part.fault == DomainFault::RootOfNegative { guard } else { earlier };
            (format!("in the equation of {state}, {}", undefined(part)), or_step(mend))
        }
        StopCause::BlowUp { state, driver } => {
            (format!("{state} grows without bound{}", driven(driver)), or_step(earlier))
        }
        StopCause::Pole { state, term } => {
            (format!("the rate of {state} has a pole, in {term}"), earlier)
        }
        StopCause::TooFast { state, driver } => (
            format!("{state} changes faster than any step can follow{}", driven(driver)),
            "it probably blows up here; if not, loosen `rtol` and `atol`",
        ),
        StopCause::Chatter(threshold) => {
            let place = match threshold {
                Surface::ZeroOf(value) => format!("{value} = 0"),
                Surface::Floor(u) => format!("a step of floor({u})"),
            };
            (
                format!(
                    "the switch at {place} chatters: it is crossed over and over while time stands still"
                ),
                "the solution slides along it, or events pile up there; smooth the switch, as with \
                 `tanh(100*u)` for `sign(u)`, or let the event move the state clear of it",
            )
        }
        StopCause::LagChatter(time) => (
            format!(
                "the delayed time {time} is caught at a jump in the past, and the solution ends"
            ),
            "make the history continuous, and let it meet the initial value; or end the run before this time",
        ),
        StopCause::EventLoop(trigger) => (
            format!("{} and other events keep setting each other off", event(trigger)),
            "let each event leave the state where no other condition has just turned true",
        ),
        StopCause::EventUndefined(trigger, part) => {
            let part = part.as_ref().map_or("a new value is not a number".into(), undefined);
            (format!("in {}, {part}", event(trigger)), "check what the event assigns")
        }
        StopCause::Future(time) => (
            format!("the delayed time {time} lies in the future"),
            "a lag must not be negative; `max(lag, 0)` keeps it so",
        ),
        StopCause::Forgotten(time) => (
            format!("the delayed time {time} reaches back further than the past that was kept"),
            "a varying lag may grow to four times its greatest earlier length at once; \
             shorten the run, or loosen `rtol`",
        ),
        StopCause::Stalled => (
            "the steps are so short that it would need more than 1e10 of them".into(),
            match stop.method {
                Method::Dopri5 | Method::Dop853 => "the model may be stiff: leave out `method`",
                _ => "shorten the run, or look for a very fast oscillation or a chattering switch",
            },
        ),
        StopCause::Implicit => (
            "the implicit equations of the next step have no solution near by".into(),
            or_step(earlier),
        ),
        StopCause::Storage(bytes) => (
            format!("the past that the lags read would take more than {} MB", bytes >> 20),
            "shorten the run or the lag, or take fewer steps: a looser `rtol`, or a longer `step`",
        ),
    }
}

fn event(trigger: &Trigger) -> String {
    match trigger {
        Trigger::When(cond) => format!("the event `when {cond}`"),
        Trigger::Every(period) => format!("the event `every {period}`"),
    }
}

fn undefined(UndefinedPart { part, fault }: &UndefinedPart) -> String {
    let why = match fault {
        DomainFault::History(state) => {
            &format!("reads the history of {state} where it has no value")
        }
        DomainFault::DivisionByZero => "divides by zero",
        DomainFault::RootOfNegative => "takes a root of a negative number",
        DomainFault::LogarithmOfZero => "takes the logarithm of zero",
        DomainFault::LogarithmOfNegative => "takes the logarithm of a negative number",
        DomainFault::BeyondOne => "has an argument beyond ±1",
        DomainFault::Constant => return "a term divides by zero or is not real".into(),
        DomainFault::Overflow => "is too large for a floating-point number",
    };
    format!("{part} {why}")
}
