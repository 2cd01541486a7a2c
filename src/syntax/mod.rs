//! Text to a tree with spans. Knows no mathematics.

pub mod source;
pub mod tree;
