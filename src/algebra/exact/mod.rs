//! Rationals, polynomials and intervals: the arithmetic under expressions.

mod dense;
mod dyadic;
mod elementary;
mod elimination;
mod factor;
mod feasible;
mod field;
mod fraction;
mod gcd;
mod integer;
mod interpolate;
mod interval;
mod lift;
mod monomial;
mod poly;
mod product;
mod resultant;
mod roots;
mod signs;
#[cfg(test)]
mod tests;
mod triangular;
mod zassenhaus;

pub use elimination::ClearedMatrix;
pub use feasible::{Constraint, Feasibility, feasible};
pub use fraction::Fraction;
pub use interval::Interval;
pub use poly::Poly;
pub use roots::{RealRoot, enclose_roots, real_roots};
pub use signs::Signs;
pub use triangular::decompose;
#[cfg(test)]
use triangular::{Chain, Decomposition};

/// An integer of any size.
pub type Z = dashu_int::IBig;
/// A rational in lowest terms.
pub type Q = dashu_ratio::RBig;
/// A variable. The numbers need not be consecutive.
pub type Var = u32;
