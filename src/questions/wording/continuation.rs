//! Why a model cannot be continued in a parameter or linearised along a run, in words.

use crate::analysis::bifurcation::{DiagramError, FamilyError};
use crate::analysis::eigen::MOST_STATES;
use crate::numerics::branch::BranchError;
use crate::syntax::source::Diagnostic;
use std::fmt;

/// The refusal of the question of this name.
pub fn refusal(question: &str, error: FamilyError) -> Diagnostic {
    match error {
        FamilyError::VaryingLag(lag) => {
            Diagnostic::new(format!("`{question}` needs constant lags, and the lag {lag} varies"))
                .help("`simulate` takes any lag")
        }
        FamilyError::Forced { state, time } => Diagnostic::new(format!(
            "`{question}` needs equations that do not change with {time}, and that of {state} depends on {time} itself"
        ))
        .help("for a forced model use `simulate`, or `lyapunov` to tell chaos from repetition"),
        FamilyError::NotReal(name) => Diagnostic::new(format!("{name} needs a real value")),
        FamilyError::TooLarge => {
            Diagnostic::new(format!("`{question}` takes at most {MOST_STATES} states"))
                .help("use `simulate` or `interior`, with `sweep` to vary a parameter")
        }
        FamilyError::Events => Diagnostic::new(format!(
            "`{question}` does not take `when` or `every` into account, and the model has such an event"
        ))
        .help("use `simulate`, with `sweep` to vary a parameter"),
        FamilyError::Jump(part) => Diagnostic::new(format!(
            "`{question}` needs rates that are continuous in the states, and {part} may jump"
        ))
        .help("write a corner with `min`, `max` or `abs`, smooth a jump with `tanh`, or use `simulate`"),
        FamilyError::Lowering(error) => error.into(),
    }
}

impl fmt::Display for BranchError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::SingularStart => {
                f.write_str("the equilibrium is singular here, so it cannot be followed")
            }
            Self::Spectrum(error) => write!(f, "{error}"),
        }
    }
}

impl From<DiagramError> for Diagnostic {
    fn from(error: DiagramError) -> Self {
        match error {
            DiagramError::NegativeLag { lag, parameter, value } => {
                Self::new(format!("the lag {lag} is negative at {parameter} = {value}"))
                    .help("keep the range to where every lag is at least 0")
            }
            DiagramError::Model(error) => error.into(),
            DiagramError::Branch(error) => Self::new(error.to_string()),
        }
    }
}
