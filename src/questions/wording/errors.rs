//! The errors of the model and of its linearisation, in words.

use crate::analysis::eigen::EigenError;
use crate::analysis::linear::{LinearError, Singularity};
use crate::language::prose::{listed, point_text};
use crate::model::ModelError;
use crate::numerics::spectrum::SpectrumError;
use crate::syntax::source::Diagnostic;
use std::fmt;

impl From<ModelError> for Diagnostic {
    fn from(error: ModelError) -> Self {
        match error {
            ModelError::Forced { state, time } => Self::new(format!(
                "the equation of {state} depends on {time} itself, so the model has no equilibria in the usual sense"
            ))
            .help("set the size of the forcing to 0 for this question, using `with`; or use `simulate`"),
            ModelError::Undefined(state) => {
                let which = state.map_or("an equation".into(), |state| format!("the equation of {state}"));
                Self::no_value(format!(
                    "{which} has no value at the given parameters: it divides by zero, or takes a root or logarithm of a negative number"
                ))
            }
        }
    }
}

impl From<LinearError> for Diagnostic {
    fn from(error: LinearError) -> Self {
        match error {
            LinearError::NegativeLag { lag, point } => Self::no_value(format!(
                "the lag {lag} is negative at {}, so the model refers to the future there",
                point_text(&point)
            )),
            LinearError::TooLarge => EigenError::TooLarge.into(),
            LinearError::Forced(time) => Self::new(format!(
                "the linearised equations depend on {time} itself, so they have no characteristic roots"
            ))
            .help("use `simulate` or `lyapunov`"),
            LinearError::Singular { state, point, singularity } => {
                let (equation, point) = (format!("the equation of {state}"), point_text(&point));
                let no_slope = |why: &str| {
                    Self::no_value(format!("{equation} {why} at {point}, so it has no Jacobian there"))
                };
                match singularity {
                    Singularity::Pole => Self::no_value(format!("{equation} has no value at {point}"))
                        .help("a pole of a rate is not an equilibrium, and has no Jacobian"),
                    Singularity::Corner => no_slope("has a corner or a jump"),
                    Singularity::InfiniteSlope => no_slope("has an infinite slope"),
                    Singularity::Uncomputable => Self::undecided(format!(
                        "the slope of {equation} at {point} could not be computed"
                    )),
                }
            }
        }
    }
}

impl From<EigenError> for Diagnostic {
    fn from(error: EigenError) -> Self {
        let needs_values = |why: &str, names| {
            Self::new(format!("{why}, so the eigenvalues need values for {}", listed(names)))
                .help("`charpoly` and `stability` work without values")
        };
        match error {
            EigenError::HighDegree(names) => {
                needs_values("the characteristic polynomial has a factor of degree above 2", names)
            }
            EigenError::Delays(names) => needs_values("the model has delays", names),
            EigenError::TooLarge => Self::undecided(format!(
                "eigenvalues are computed for at most {} states",
                crate::analysis::eigen::MOST_STATES
            ))
            .help("`stable` decides larger cooperative models; or `simulate` from near the point"),
            EigenError::OutOfRange => {
                Self::new("the eigenvalues could not be found in floating point")
                    .help("choose units in which the entries are nearer to 1")
            }
            EigenError::Spectrum(error) => Self::new(error.to_string()),
        }
    }
}

impl fmt::Display for SpectrumError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NotFinite => write!(f, "the rates have no finite derivative at this point"),
            Self::BadLag(lag) => {
                write!(f, "a lag is {lag}, but lags must be finite and not negative")
            }
            Self::NoConvergence => write!(f, "the eigenvalue iteration did not converge"),
            Self::TooManyRoots(lag) => write!(
                f,
                "the lag {lag} is so long beside the model's time scales that there are too many characteristic roots to count"
            ),
            Self::TooManyFrequencies(lag) => write!(
                f,
                "the fixed lag {lag} is too long beside the model's time scales to search every frequency"
            ),
            Self::Rounding => {
                write!(f, "rounding hides the characteristic roots near the imaginary axis")
            }
            Self::SpeedOverflows => write!(f, "the speed of a crossing root overflows"),
        }
    }
}
