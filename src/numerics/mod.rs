//! Floating-point methods behind small traits over `&[f64]`. Knows nothing of expressions.

pub mod branch;
pub mod eigen;
pub mod family;
pub mod integrate;
pub mod lanes;
pub mod lyapunov;
pub mod normal_form;
pub mod orbit;
pub mod scalar;
pub mod spectrum;
