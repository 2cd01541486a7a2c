//! What a run reports: the work it did, or why it stopped.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Statistics {
    /// Accepted steps.
    pub steps: u64,
    /// Those of them that Radau took.
    pub stiff_steps: u64,
    pub rejected: u64,
    pub evaluations: u64,
    pub jacobians: u64,
    /// How many times a `when` or `every` fired.
    pub events: u64,
    /// The order of the explicit pair, if one took any step.
    pub explicit_order: Option<u32>,
    /// When Radau first took over.
    pub stiff_from: Option<f64>,
    /// The first state to fall below the range of doubles, and when. It is followed further by
    /// its logarithm, but the solution shows the smallest normal double.
    pub underflow: Option<(usize, f64)>,
    pub floor: FloorEffects,
    /// When the run first came to depend on whether a threshold is met exactly, or missed by rounding.
    pub graze: Option<f64>,
    /// When a state was last put at zero, a moment before it would have got there.
    pub extinction: Option<f64>,
}

/// What it has cost a run that doubles end at 2.2e-308.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct FloorEffects {
    /// A state below that size, and the time after which the run depends on how far below it is.
    pub felt: Option<(usize, f64)>,
    /// Some state has lost its digits there, and is known only to be tiny.
    pub is_blurred: bool,
}

/// The last time and state that can be trusted, and why the run went no further.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub cause: Breakdown,
    pub time: f64,
    pub state: Vec<f64>,
    /// The delayed values last read, at or just after `time`.
    pub lagged: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Breakdown {
    /// A rate is not a number at these arguments, and no shorter step avoids them.
    Undefined(Box<Snapshot>),
    /// This state grows without bound.
    BlowUp(usize),
    /// The rate of this state changes faster than any step can follow, as at a pole.
    Singular(usize),
    /// This switching function changes sign again and again while time stands still.
    Chatter(usize),
    /// This lag does the same about a jump in the past.
    LagChatter(usize),
    /// This event keeps setting itself off at one instant.
    EventLoop(usize),
    /// This event gave a state that is not a number.
    EventUndefined(usize),
    /// This lag reads the future.
    Future(usize),
    /// This lag reads a time that is no longer kept.
    Forgotten(usize),
    /// The steps are so short that the run would take more than ten thousand million.
    Stalled,
    /// The equations of an implicit fixed step could not be solved.
    Implicit,
    /// The limit on storage was reached.
    Storage,
}

/// An owned copy of the arguments of the rates.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot {
    pub t: f64,
    pub y: Vec<f64>,
    pub lagged: Vec<f64>,
    pub sides: Vec<f64>,
}
