//! The kinds of model.

/// How the rates move the states.
///
/// Whatever depends on it matches on it, naming each kind: a new kind then fails to compile until
/// every analysis has answered or refused it. `tests/suite/layers.rs` forbids the short cuts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Dynamics {
    /// The rates are derivatives by the time. They may hold delayed values.
    #[default]
    Flow,
    /// The rates are the next values, and the time counts the steps.
    Map,
}

impl Dynamics {
    /// Whether the time counts steps, which decides how equations are written: `x[n+1]` or `dx/dt`.
    pub fn counts_steps(self) -> bool {
        match self {
            Self::Flow => false,
            Self::Map => true,
        }
    }
}
