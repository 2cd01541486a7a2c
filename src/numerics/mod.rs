//! Floating-point methods behind small traits over `&[f64]`. Knows nothing of expressions.

pub mod integrate;
pub mod lanes;
