//! Running the command.

use assert_cmd::Command;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

/// A path in the checkout.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Runs `lotka ARGUMENTS` in `folder` with `input` on standard input.
pub fn lotka_in(folder: &Path, arguments: &[&str], input: &str) -> Run {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lotka"));
    // Only against a hang; no test depends on speed.
    command.timeout(Duration::from_secs(900));
    let output = command.current_dir(folder).args(arguments).write_stdin(input).output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Run {
        code: output.status.code().unwrap_or(-1),
        out: text(&output.stdout),
        err: text(&output.stderr),
    }
}

/// The same in a scratch folder.
pub fn lotka(arguments: &[&str], input: &str) -> Run {
    lotka_in(tempfile::tempdir().unwrap().path(), arguments, input)
}

/// Runs a script that must succeed, and gives what it prints.
#[track_caller]
pub fn passes(script: &str) -> String {
    let run = lotka(&["-"], script);
    assert_eq!(run.code, 0, "{script}\n{}{}", run.out, run.err);
    run.out
}

/// The files with this extension in a folder of the checkout and below it, sorted.
pub fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if entry.is_dir() {
            found.extend(files(&entry, extension));
        } else if entry.extension().is_some_and(|own| own == extension) {
            found.push(entry);
        }
    }
    found.sort();
    found
}
