//! Exact mathematics: numbers, polynomials, expressions and proofs. Knows nothing of models.

mod atoms;
mod bounds;
mod build;
mod complex;
mod cond;
mod corner;
mod derive;
mod equality;
mod evaluate;
pub mod exact;
mod expr;
mod facts;
mod func;
pub mod matrix;
pub mod notation;
mod prove;
mod ring;
pub mod roots;
mod search;
mod sign;
mod symbol;
mod tidy;

pub use bounds::Bounds;
pub use build::MAX_POWER_BITS;
pub use complex::Parts;
pub use cond::Cond;
pub use corner::Corners;
pub use equality::Elimination;
pub use evaluate::Boxed;
pub use expr::{Expr, Kind, Trust, Values};
pub use facts::Facts;
pub use func::Func;
pub use prove::Verdict;
pub use ring::Ring;
pub use symbol::Sym;
