//! Expressions to one flat program with shared subexpressions, then machine code.

mod block;
mod builder;
mod enclose;
mod executable;
mod guard;
mod kernel;
mod lower;
mod operation;
mod perturb;
mod program;
mod removable;
mod reround;
#[cfg(test)]
mod tests;
mod ties;
mod translate;
mod wide;

pub use block::LaneKernel;
pub use builder::ProgramBuilder;
pub use kernel::Kernel;
pub use lower::{Lowering, LoweringError};
pub use operation::{Binary, Input, Slot, Unary};
pub use program::Program;
pub use removable::{one_minus_exp, proportion, regular};
pub use reround::Rerounding;
pub use ties::Rounded;
pub use wide::Wide;
