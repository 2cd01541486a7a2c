//! Why there is no critical delay to give, in words.

use crate::analysis::crossing::CrossingError;
use crate::model::listed;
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
