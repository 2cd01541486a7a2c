//! The kinds of model.

use crate::algebra::{Expr, Sym};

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
    /// What vanishes when `state` rests: its rate, or a map's change in a step.
    pub fn change(self, state: Sym, rate: Expr) -> Expr {
        match self {
            Self::Flow => rate,
            Self::Map => rate - Expr::from(state),
        }
    }

    /// The real characteristic root that neither grows nor decays, and belongs to a fold.
    pub fn neutral_root(self) -> Expr {
        match self {
            Self::Flow => Expr::zero(),
            Self::Map => Expr::one(),
        }
    }
}
