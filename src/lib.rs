//! A language for population models.

pub mod algebra;
pub mod compile;
pub mod figure;
pub mod halt;
pub mod numerics;
pub mod render;
pub mod syntax;
