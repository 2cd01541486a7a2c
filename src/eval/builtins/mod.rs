//! The table of built-ins: name, signature, help, example and function, by topic.

mod algebra;
mod analyze;
mod basins;
mod bifurcation;
mod delay;
mod elementary;
mod epidemic;
mod equilibria;
mod help;
mod linear;
mod lists;
pub mod pictures;
pub(super) mod simulate;
mod solve;
mod stability;
mod sweeps;
mod variants;

pub use help::{STATEMENTS, help, refuse_bare};

use super::{Call, Result, Value, slips};
use std::ops::RangeInclusive;

pub struct Builtin {
    pub name: &'static str,
    pub signature: &'static str,
    pub help: &'static str,
    /// Statements that run in an empty workspace, one to a line.
    pub example: &'static str,
    pub arguments: RangeInclusive<usize>,
    pub options: Options,
    pub run: fn(&Call) -> Result<Value>,
}

#[derive(Clone, Copy)]
pub enum Options {
    Named(&'static [&'static str]),
    /// The user's own names, as in `subs(f, a = 1)`.
    Any,
}

pub const NO_OPTIONS: Options = Options::Named(&[]);

/// A built-in with one argument and no options.
const fn of_one(
    name: &'static str,
    signature: &'static str,
    help: &'static str,
    example: &'static str,
    run: fn(&Call) -> Result<Value>,
) -> Builtin {
    Builtin { name, signature, help, example, arguments: 1..=1, options: NO_OPTIONS, run }
}

/// Each topic with its built-ins, in the order of the manual.
pub static TOPICS: &[(&str, &[Builtin])] = &[
    ("The whole model", analyze::TABLE),
    ("Variants of the model", variants::TABLE),
    ("Equilibria", equilibria::TABLE),
    ("Linearisation", linear::TABLE),
    ("Stability", stability::TABLE),
    ("Delays", delay::TABLE),
    ("Bifurcations and cycles", bifurcation::TABLE),
    ("Simulation", simulate::TABLE),
    ("Sweeps", sweeps::TABLE),
    ("Epidemics", epidemic::TABLE),
    ("Pictures and files", pictures::TABLE),
    ("Algebra", algebra::TABLE),
    ("Lists and matrices", lists::TABLE),
    ("Elementary functions", elementary::TABLE),
];

pub fn all() -> impl Iterator<Item = &'static Builtin> {
    TOPICS.iter().flat_map(|(_, table)| table.iter())
}

pub fn find(name: &str) -> Option<&'static Builtin> {
    all().find(|builtin| builtin.name == name)
}

/// Whether the name is a function or constant that does not depend on the model.
pub fn is_elementary(name: &str) -> bool {
    elementary::TABLE.iter().any(|builtin| builtin.name == name)
}

/// The built-in that an unknown name was probably meant to be.
pub fn suggestion(name: &str) -> Option<&'static str> {
    const ELSEWHERE: [(&str, &str); 12] = [
        ("asin", "arcsin"),
        ("acos", "arccos"),
        ("atan", "arctan"),
        ("heav", "heaviside"),
        ("sgn", "sign"),
        ("eig", "eigenvalues"),
        ("len", "count"),
        ("length", "count"),
        ("inv", "inverse"),
        ("derivative", "diff"),
        ("equilibrium", "equilibria"),
        ("fixed_points", "equilibria"),
    ];
    let renamed = ELSEWHERE.iter().find(|(theirs, _)| *theirs == name).map(|(_, ours)| *ours);
    renamed.or_else(|| {
        slips::closest(name, all().map(|builtin| builtin.name).filter(|ours| ours.len() > 2))
    })
}

impl Builtin {
    /// Whether its bare name asks the question. Any other built-in's name is free for a parameter.
    pub fn stands_alone(&self) -> bool {
        *self.arguments.start() == 0 && matches!(self.options, Options::Named(_))
            || matches!(self.name, "equilibria" | "portrait")
    }
}
