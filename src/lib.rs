//! A language for population models.

pub mod algebra;
pub mod analysis;
pub mod cli;
pub mod compile;
pub mod eval;
pub mod figure;
pub mod halt;
pub mod model;
pub mod numerics;
pub mod render;
pub mod syntax;
