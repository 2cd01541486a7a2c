//! The limits of step-size control that the scalar and the vector integrators share.

/// An error estimate is asymptotic, so no step shrinks or grows by more than these factors on its word.
pub const LEAST_FACTOR: f64 = 0.2;
pub const GREATEST_FACTOR: f64 = 6.0;
/// A step is stretched by up to this factor to reach its target, rather than leave a sliver.
pub const STRETCH: f64 = 1.01;
/// The share of the stability limit at which explicit steps aim. Nearer the edge the error estimate
/// fails, and still more the dense output.
pub const STABLE_SHARE: f64 = 0.5;
/// The weight of dop853's estimate of order 3 beside that of order 5, as in Hairer's code.
pub const COARSE_WEIGHT: f64 = 0.1;
/// The same weight for squared errors.
pub const COARSE_WEIGHT_SQUARED: f64 = 0.01;
