//! Many trajectories at once, one in each vector lane.

mod batch;
mod iterate;
mod step;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use batch::{Accuracy, Batch};
pub use vector::{Instructions, LANES, Row, Simd, Strip};

/// Rates for all lanes at once. No lane may affect another.
pub trait LaneRates {
    fn set_parameters(&mut self, lane: usize, parameters: &[f64]);
    /// Where to put the time and the states before [`LaneRates::evaluate`].
    fn arguments(&mut self) -> (&mut Row, &mut [Row]);
    fn evaluate<V: Simd>(&mut self, out: &mut [Row]);
}
