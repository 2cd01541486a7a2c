//! Tests of the command as users meet it, in one binary so that it links once.

mod docs;
mod properties;
mod run;
mod scripts;
mod simulate;
mod sweeps;
mod verdicts;
