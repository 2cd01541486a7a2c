//! The questions, answered as plain typed results. Knows nothing of syntax or printing.

pub mod basins;
pub mod bifurcation;
pub mod characteristic;
pub mod crossing;
pub mod eigen;
pub mod equilibria;
pub mod generic;
pub mod linear;
pub mod reproduction;
pub mod simulate;
pub mod stability;
pub mod transform;
