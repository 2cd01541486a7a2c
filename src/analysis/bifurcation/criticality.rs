//! What the sign of a first Lyapunov coefficient means.

use crate::numerics::scalar::Estimate;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Criticality {
    /// The cycles that are born attract within the centre manifold.
    Supercritical,
    Subcritical,
    /// The cubic terms do not decide.
    Degenerate,
}

impl Criticality {
    pub fn of(l1: Option<f64>) -> Self {
        match l1 {
            Some(l1) if l1 < 0.0 => Self::Supercritical,
            Some(l1) if l1 > 0.0 => Self::Subcritical,
            _ => Self::Degenerate,
        }
    }
}

/// The coefficient, or zero if its sign is not known.
pub fn clear_of_error(l1: Option<Estimate>) -> Option<f64> {
    l1.map(|l1| if l1.value.abs() > l1.error { l1.value } else { 0.0 })
}
