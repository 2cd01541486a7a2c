//! Why there is no critical delay to give, in words.

use crate::analysis::critical::{DelayError, MovingError};
use crate::analysis::crossing::CrossingError;
use crate::language::prose::listed;
use crate::questions::wording::continuation::refusal;
use crate::syntax::source::Diagnostic;

impl From<CrossingError> for Diagnostic {
    fn from(error: CrossingError) -> Self {
        match error {
            CrossingError::Disproportionate { lag, tau } => Self::new(format!(
                "the lag {lag} does not grow in proportion to {tau}"
            ))
            .help(format!(
                "use `bifurcations({tau}, lo, hi)`, which follows any parameter over a range"
            )),
            CrossingError::NeedsValues(names) => Self::new(format!(
                "the characteristic equation has several delayed terms, so its crossings need values for {}",
                listed(names)
            )),
            CrossingError::Incommensurate(tau) => {
                Self::new(format!("the lags are not small multiples of one fraction of {tau}"))
                    .help(format!("use `bifurcations({tau}, lo, hi)`"))
            }
            CrossingError::Missed(tau) => Self::undecided(
                "a crossing has been missed: more roots return to the left than have left it",
            )
            .help(format!("`stable(P) with {tau} = …` tests one delay")),
            CrossingError::Spectrum(error) => Self::new(error.to_string()),
        }
    }
}

impl From<DelayError> for Diagnostic {
    fn from(error: DelayError) -> Self {
        let (tau, error) = match error {
            DelayError::Linear(error) => return error.into(),
            DelayError::Crossing(error) => return error.into(),
            DelayError::Family(error) => return refusal("critical_delay", error),
            DelayError::Moving(tau, error) => (tau, error),
        };
        let why = format!(
            "{tau} also enters the coefficients, so the equilibrium is followed numerically as it moves"
        );
        let advice =
            format!("give a value at which the equilibrium exists, as in `with {tau} = 1`");
        match error {
            MovingError::NeedsValues(names) => Self::new(format!(
                "{why}, which needs differential equations with values for {}",
                listed(names)
            )),
            MovingError::NoStart => {
                Self::new(format!("{why}, which needs a place to start")).help(advice)
            }
            MovingError::Lost { delay, cause } => {
                Self::new(format!("{why}, but at {tau} = {delay} {cause}")).help(advice)
            }
        }
    }
}
