//! lotka is a language and REPL for population models: equilibria, stability, delays,
//! bifurcations, and claims that are proved, refuted or declared undecided.
//!
//! A [`Session`] runs statements of the language and gives typed [`Outcomes`]. The `lotka` command,
//! [`main`], is a client of it.

#![warn(missing_docs)]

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
mod session;
mod syntax;

pub use cli::main;
pub use session::{
    Answer, Claim, Complex, Error, ErrorKind, Figure, Formula, Handle, Location, Number, Outcome,
    Outcomes, Record, Session, Settings, Table, Trust, Value, Verdict, Warning,
};

/// Runs the examples of the manual's page as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryPage;
