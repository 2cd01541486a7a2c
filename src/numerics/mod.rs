//! Floating-point methods behind small traits over `&[f64]`. Knows nothing of expressions.

pub mod banded;
pub mod bordered;
pub mod branch;
pub mod contour;
pub mod eigen;
pub mod family;
pub mod integrate;
pub mod lanes;
mod lu;
pub mod lyapunov;
pub mod newton;
pub mod normal_form;
pub mod orbit;
pub mod scalar;
pub mod spectrum;

/// What a model's right-hand side gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Time {
    /// The derivative: x′ = f(x), with or without lags.
    Continuous,
    /// The next state: x ↦ f(x).
    Discrete,
}

impl Time {
    /// The eigenvalue of a direction in which nothing changes: an equilibrium solves f(x) = this·x.
    fn neutral_eigenvalue(self) -> f64 {
        match self {
            Self::Continuous => 0.0,
            Self::Discrete => 1.0,
        }
    }
}
