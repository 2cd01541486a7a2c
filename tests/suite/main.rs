//! Tests of the command as users meet it, in one binary so that it links once.

mod command;
mod diagrams;
mod docs;
mod equilibria;
mod growth;
mod input;
mod invariance;
mod law;
mod layers;
mod library;
mod marked;
mod properties;
#[cfg(unix)]
mod repl;
mod reproduction;
mod run;
mod scripts;
mod simulate;
mod sweeps;
mod theorems;
mod thresholds;
mod verdicts;
mod writing;
