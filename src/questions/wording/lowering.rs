//! Why a formula cannot be compiled, in words.

use crate::compile::LoweringError;
use crate::syntax::source::Diagnostic;

impl From<LoweringError> for Diagnostic {
    fn from(error: LoweringError) -> Self {
        match error {
            LoweringError::Delayed(e) => Self::new(format!(
                "{e} is a delayed value, which only the model's equations can use"
            ))
            .help("for a run `s`, read the past as `s(t - tau)` at times of your choice"),
            LoweringError::Unbound(name) => {
                Self::new(format!("{name} has no value")).help(format!("give it one: `{name} = 1`"))
            }
            LoweringError::NotReal(e) => {
                Self::new(format!("{e} cannot be computed as a real number here"))
            }
            LoweringError::Undecided(reason) => {
                Self::new(format!("a condition is undecided: {reason}"))
            }
        }
    }
}
