//! Equilibria and their stability at many parameter values, from formulas that are found once.
//!
//! The formulas are evaluated in intervals. Wherever that leaves a doubt, as on a boundary or at
//! values for which the general formulas fail, the answer is `None` and the caller works exactly.

mod branches;
mod slopes;

pub use branches::Branches;
pub use slopes::{Linearised, Slopes};
