//! Why a model cannot be continued in a parameter or linearised along a run, in words.

use crate::analysis::bifurcation::FamilyError;
use crate::syntax::source::Diagnostic;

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
