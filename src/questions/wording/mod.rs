//! The words for what several questions can meet. It defines nothing new: it gives the errors and
//! doubts of `model` and `analysis` their text.

pub mod continuation;
pub mod criticality;
mod digits;
mod doubts;
mod errors;
mod lowering;
mod runs;

pub use digits::{brief, brief_point, rounded};
