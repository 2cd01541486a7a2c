//! The command line.

use clap::{Parser, ValueHint};
use std::num::NonZeroUsize;
use std::path::PathBuf;

const AFTERWORD: &str = "\
With no file and no -e, lotka opens its prompt, where `help` lists the language.
Exit status: 0; 1 if a claim did not pass; 2 on an error.";

/// Equilibria, stability, delays, bifurcations and checked claims for population models.
#[derive(Parser)]
#[command(name = "lotka", version, after_help = AFTERWORD)]
pub struct CommandLine {
    /// Scripts or XPPAUT .ode files, run in order; - is standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,

    /// Run a statement after the files; may be repeated
    #[arg(short = 'e', long = "eval", value_name = "STATEMENT", allow_hyphen_values = true)]
    pub statements: Vec<String>,

    /// Override a value that a file gives, as in a=1 or x(0)=0.5
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,

    /// Stay at the prompt afterwards
    #[arg(short, long)]
    pub interactive: bool,

    /// Print one JSON object a line for each statement that answers
    #[arg(long)]
    pub json: bool,

    /// Write the run as one self-contained HTML page
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub report: Option<PathBuf>,

    /// Threads for sweeps and basins [default: one for each core]
    #[arg(long, value_name = "N", value_parser = threads)]
    pub threads: Option<NonZeroUsize>,

    /// Compute only part K of N of each saved sweep
    #[arg(long, value_name = "K/N", value_parser = shard)]
    pub shard: Option<(usize, usize)>,

    /// Print a completion script for a shell, and stop
    #[arg(long, value_name = "SHELL", exclusive = true)]
    pub completions: Option<clap_complete::Shell>,

    /// Print every statement and function with an example, as Markdown, and stop
    #[arg(long, exclusive = true)]
    pub reference: bool,
}

fn threads(text: &str) -> Result<NonZeroUsize, &'static str> {
    let count = text.parse::<NonZeroUsize>().ok();
    count.filter(|count| count.get() <= 1024).ok_or("expected a whole number from 1 to 1024")
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once('/').and_then(|(k, n)| k.parse().ok().zip(n.parse().ok()));
    numbers.filter(|(k, n)| (1..=*n).contains(k)).ok_or("expected K/N with 1 ≤ K ≤ N, as in 2/8")
}
