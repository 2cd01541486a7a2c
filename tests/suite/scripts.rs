//! Scripts whose claims must all pass.

use crate::run::{files, lotka, project};

fn all_pass(folder: &str) {
    let scripts = files(&project(folder), "lotka");
    assert!(!scripts.is_empty());
    let report = |script: &std::path::PathBuf| {
        let run = lotka(&[script.to_str().unwrap()], "");
        (run.code != 0).then(|| format!("{}:\n{}{}", script.display(), run.out, run.err))
    };
    let failures: Vec<String> = scripts.iter().filter_map(report).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

macro_rules! folders {
    ($($name:ident: $folder:literal,)*) => {
        $(#[test] fn $name() { all_pass($folder); })*
    };
}

folders! {
    acceptance_core: "tests/acceptance/core",
    acceptance_claims: "tests/acceptance/claims",
    acceptance_solvers: "tests/acceptance/solvers",
    acceptance_bifurcations: "tests/acceptance/bifurcations",
    acceptance_input: "tests/acceptance/input",
    acceptance_sweeps: "tests/acceptance/sweeps",
    known_results: "tests/scripts",
    models: "models",
}
