//! Scripts whose claims are judged one by one, each after the other statements above it.
//!
//! A plain claim must pass. One marked `# never` must not: false, undecided and an error are all
//! right. One marked `# warns` must draw a warning or an error.

use crate::run::{files, lotka_in, project};
use std::path::Path;

/// More than this does not fit a screen.
const PRINTED_BYTES: usize = 6000;

/// Why the claim is not dealt with as its mark asks, if it is not.
fn fault(folder: &Path, statements: &[&str], claim: &str) -> Option<String> {
    let run = lotka_in(folder, &["--json", "-"], &format!("{}\n{claim}\n", statements.join("\n")));
    let last: serde_json::Value =
        serde_json::from_str(run.out.lines().last().unwrap_or("null")).unwrap();
    let as_marked = if claim.ends_with("# warns") {
        run.err.contains("warning") || !last["error"].is_null()
    } else {
        (last["passed"] == true) != claim.ends_with("# never")
    };
    let sound = (0..=2).contains(&run.code)
        && !run.err.contains("panicked")
        && !run.out.contains("a fault in lotka")
        && run.out.len() + run.err.len() <= PRINTED_BYTES;
    (!as_marked || !sound).then(|| format!("{claim}\n{}{}", run.out, run.err))
}

fn all_as_marked(folder: &str) {
    let (mut faults, mut claims) = (Vec::new(), 0);
    for script in files(&project(folder), "lotka") {
        let text = std::fs::read_to_string(&script).unwrap();
        let mut statements = Vec::new();
        for (line, number) in text.lines().map(str::trim_end).zip(1..) {
            if line.starts_with("check ") || line.starts_with("refute ") {
                let found = fault(script.parent().unwrap(), &statements, line);
                faults.extend(found.map(|why| format!("{}:{number}: {why}", script.display())));
                claims += 1;
            } else if line == "clear" {
                statements.clear();
            } else {
                statements.push(line);
            }
        }
    }
    assert!(claims > 0 && faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn acceptance_truth() {
    all_as_marked("tests/acceptance/truth");
}

#[test]
fn acceptance_endemic() {
    all_as_marked("tests/acceptance/endemic");
}

#[test]
fn acceptance_theorems() {
    all_as_marked("tests/acceptance/theorems");
}

#[test]
fn edge_cases() {
    all_as_marked("tests/marked");
}
