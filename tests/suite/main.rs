//! Tests of the command as users meet it, in one binary so that it links once.

mod command;
mod docs;
mod input;
mod layers;
mod properties;
#[cfg(unix)]
mod repl;
mod run;
mod scripts;
mod simulate;
mod sweeps;
mod verdicts;
