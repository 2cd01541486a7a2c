//! The choice of method and tolerances.

/// The default tolerance, which matches the ten digits that are shown.
const RTOL: f64 = 1e-10;
/// The absolute tolerance that goes with it, by [`ATOL_SHARE`].
const ATOL: f64 = 1e-12;
/// A state keeps its relative accuracy down to this share of its size.
pub const ATOL_SHARE: f64 = 0.01;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// An explicit pair suited to the tolerance, and Radau while the problem is stiff.
    Auto,
    Dopri5,
    Dop853,
    Radau,
    /// A scheme with this step.
    Fixed(Scheme, f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    Euler,
    Rk4,
    /// The weight of the rate at the new state: 1 is the backward Euler method.
    Theta(f64),
    /// Iterates [`System::advance`](super::System::advance).
    Map,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SolverOptions {
    pub method: Method,
    pub rtol: f64,
    pub atol: f64,
    /// The absolute tolerance of a state is at least this share of its peak so far, as its rate
    /// carries rounding errors of that size.
    pub floor: f64,
    /// Before each step, states move at random by up to this share of themselves. That shows what
    /// rounding errors grow to. The opposite sign gives the opposite moves.
    pub jitter: f64,
    /// Whether states also move by what the rounding of the time of each discontinuity may cost them.
    pub jitters_times: bool,
    /// Whether a state that moves off a switch by less than its last bit is moved by a whole one.
    pub creeps: bool,
    /// Whether implicit steps are kept too short to damp a disturbance that should grow.
    pub follows_growth: bool,
    pub max_step: f64,
    /// False allows cheaper, cubic pieces, for a caller who reads only the ends of steps.
    pub dense: bool,
    /// The most bytes that a stored solution, or the past that the lags read, may take.
    pub storage: usize,
}

impl Default for SolverOptions {
    fn default() -> Self {
        SolverOptions {
            method: Method::Auto,
            rtol: RTOL,
            atol: ATOL,
            floor: 0.0,
            jitter: 0.0,
            jitters_times: false,
            creeps: false,
            follows_growth: false,
            max_step: f64::INFINITY,
            dense: true,
            storage: 1 << 30,
        }
    }
}

impl SolverOptions {
    /// The absolute tolerance that goes with `rtol` for a state of size 1.
    pub fn natural_atol(&self) -> f64 {
        ATOL_SHARE * self.rtol
    }

    /// The absolute tolerance of a state with this [`System::size`](super::System::size) and peak.
    pub fn atol_for(&self, size: f64, peak: f64) -> f64 {
        self.atol.min(self.natural_atol() * size).max(self.floor * peak)
    }
}

/// The least size of a state that is not zero, and at most 1: what an absolute tolerance must suit.
pub fn smallest_size(state: &[f64]) -> f64 {
    state.iter().map(|x| x.abs()).filter(|&x| x > 0.0).fold(1.0, f64::min)
}
