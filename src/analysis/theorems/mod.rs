//! The theorems of a paper: invariance, boundedness, persistence, cycles and global stability.
//!
//! Each method looks for a certificate by the model's structure, and verifies it exactly. What it
//! cannot prove for all values it hands back as a condition on the parameters. So a search may be
//! as rough as it likes: only the verification has to be right.

mod absorbing;
mod argument;
mod attractor;
mod comparison;
mod cycles;
mod dulac;
mod function;
mod global;
mod inequality;
mod invariance;
mod lasalle;
mod monotone;
mod obstruction;
mod persistence;
mod quadratic;
mod rest;
mod space;
mod terms;
mod totals;
mod volterra;

pub use absorbing::bounded;
pub use argument::{Argument, Deduction, Facet, Phase, Proofs, Stall, Summand, Witness};
pub use cycles::no_cycles;
pub use function::is_lyapunov;
pub use global::{Attraction, globally_stable};
pub use invariance::{invariant, nonnegative};
pub use persistence::persistent;
pub use space::PhaseSpace;

use crate::halt;

/// The work for one method, so that a hopeless one leaves some for the next.
const METHOD_BUDGET: u64 = 12_000_000;

fn attempt<T>(method: impl FnOnce() -> Option<T>) -> Option<T> {
    halt::within(METHOD_BUDGET, method).flatten()
}
