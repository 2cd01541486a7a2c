//! Why a model cannot be run, or why its run stopped.

use crate::algebra::{Expr, Sym};
use crate::compile::LoweringError;
use crate::model::{Model, Trigger};
use crate::numerics::integrate::Method;
use std::sync::Arc;

#[derive(Clone)]
pub enum RunError {
    Lowering(LoweringError),
    NotFinite(Datum),
    /// The period of an `every` depends on the time or the states.
    MovingPeriod(Expr),
    Period {
        period: Expr,
        value: f64,
        fault: PeriodFault,
    },
    /// The nonstandard scheme needs each loss to have its state as a factor, and this has not.
    LossWithoutFactor {
        state: Sym,
        loss: Expr,
    },
    /// The nonstandard scheme is given this state below zero.
    NegativeStart(Sym),
    Stopped(Box<Stoppage>),
}

/// A number that a run is given.
#[derive(Clone, Debug)]
pub enum Datum {
    Parameter(Sym),
    Initial { state: Sym, time: Sym, start: f64 },
    Lag(Expr),
    Period(Expr),
}

#[derive(Clone, Copy, Debug)]
pub enum PeriodFault {
    NotPositive,
    /// A map has no time between its steps.
    NotWhole,
    TooShort,
}

/// The last time and state of a run that can be trusted, and why it went no further.
#[derive(Clone)]
pub struct Stoppage {
    pub model: Arc<Model>,
    pub method: Method,
    pub time: f64,
    pub state: Vec<f64>,
    pub cause: StopCause,
}

/// A [`Breakdown`](crate::numerics::integrate::Breakdown), traced to the model's formulas.
#[derive(Clone)]
pub enum StopCause {
    /// With the state whose rate has no value, if that was found.
    Undefined(Option<(Sym, UndefinedPart)>),
    /// `driver` is the largest term of the rate.
    BlowUp {
        state: Sym,
        driver: Option<Expr>,
    },
    TooFast {
        state: Sym,
        driver: Option<Expr>,
    },
    Pole {
        state: Sym,
        term: Expr,
    },
    Chatter(Surface),
    /// This delayed time is caught at a jump in the past.
    LagChatter(Expr),
    EventLoop(Trigger),
    EventUndefined(Trigger, Option<UndefinedPart>),
    /// This delayed time is after the present.
    Future(Expr),
    /// This one is before the past that was kept.
    Forgotten(Expr),
    Stalled,
    Implicit,
    /// The past would take more than so many bytes.
    Storage(usize),
}

/// Where a formula changes branch, in terms that its author would recognise.
#[derive(Clone)]
pub enum Surface {
    ZeroOf(Expr),
    /// The floor of this steps.
    Floor(Expr),
}

/// The innermost part of a formula that has no value.
#[derive(Clone)]
pub struct UndefinedPart {
    pub part: Expr,
    pub fault: DomainFault,
}

#[derive(Clone, Copy, PartialEq)]
pub enum DomainFault {
    /// The history of this state has no value where it is read.
    History(Sym),
    DivisionByZero,
    RootOfNegative,
    LogarithmOfZero,
    LogarithmOfNegative,
    /// Of an inverse sine or cosine.
    BeyondOne,
    /// It had no value before the run began.
    Constant,
    Overflow,
}

impl From<LoweringError> for RunError {
    fn from(error: LoweringError) -> Self {
        Self::Lowering(error)
    }
}
