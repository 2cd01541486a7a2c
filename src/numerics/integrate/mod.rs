//! Initial value problems: ordinary and delay equations, events, fixed-step schemes and maps.
//!
//! Describe the problem as a [`System`]. [`solve`] keeps the whole run; an [`Integrator`] hands
//! out one step at a time and keeps only what the delays can still reach.

mod adaptive;
mod breakpoints;
mod clock;
pub(super) mod control;
mod creep;
mod events;
mod explicit;
mod extremes;
mod fixed;
mod grazes;
mod integrator;
mod jacobian;
mod jitter;
mod outcome;
mod passage;
mod past;
mod piece;
mod radau;
mod rhs;
mod scan;
mod settings;
mod solution;
mod stepper;
mod system;
pub mod tableau;
#[cfg(test)]
mod tests;
mod track;

pub use clock::Clock;
pub use creep::crept;
pub use extremes::Extremes;
pub use integrator::Integrator;
pub use outcome::{Breakdown, Failure, FloorEffects, Snapshot, Statistics};
pub use piece::Interpolant;
pub use settings::{ATOL_SHARE, Method, Scheme, SolverOptions, smallest_size};
pub use solution::{DenseOutput, solve};
pub use system::{At, Continuity, Coupling, Depth, Firing, Lag, PULSE_NODES, System};

/// What a few sums and differences of times and lags may lose, as a share of the time.
pub const TIME_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// So near the least double that a tolerance times it, or its product with a rate, underflows.
const NEAR_UNDERFLOW: f64 = 1e-290;

/// Times closer to `t` than this are taken to differ from it only by rounding.
fn time_rounding(t: f64) -> f64 {
    TIME_ROUNDING * t.abs()
}
