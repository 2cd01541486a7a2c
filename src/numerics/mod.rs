//! Floating-point methods behind small traits over `&[f64]`. Knows nothing of expressions.

pub mod eigen;
pub mod integrate;
pub mod lanes;
pub mod scalar;
pub mod spectrum;
