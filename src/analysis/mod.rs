//! All the mathematics: a model in, and typed results or typed errors out. Knows nothing of syntax,
//! scopes or wording.

mod balance;
pub mod basins;
pub mod bifurcation;
pub mod cases;
pub mod characteristic;
pub mod coordinates;
pub mod critical;
pub mod crossing;
mod doubt;
pub mod eigen;
mod elimination;
pub mod equilibria;
pub mod generic;
pub mod linear;
pub mod local;
pub mod named;
pub mod phase;
pub mod reproduction;
pub mod simulate;
mod smoothness;
pub mod stability;
#[cfg(test)]
mod tests;
pub mod theorems;
pub mod thresholds;
pub mod transform;

pub use doubt::Doubt;
