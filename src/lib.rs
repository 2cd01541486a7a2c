//! lotka is a language and REPL for population models: equilibria, stability, delays,
//! bifurcations, and claims that are proved, refuted or declared undecided.
//!
//! The product is the `lotka` command, and programs talk to it through `lotka --json`. The Rust
//! API is that command's entry point and nothing more.

mod algebra;
mod analysis;
mod cli;
mod compile;
mod figure;
mod halt;
mod language;
mod model;
mod numerics;
mod questions;
mod render;
mod syntax;

pub use cli::main;
