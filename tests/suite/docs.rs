//! The examples in the README and the manual.
//!
//! A `lotka` block must exit 0. A `lotka continued` block runs after the one before it. The
//! lines of an `output` block must appear, in order, in what the block before it prints.

use crate::run::{files, lotka, project};

/// Each fenced block with its info string.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("\n```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')).collect()
}

#[track_caller]
pub fn assert_shows(printed: &str, expected: &str) {
    let squeeze = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let all = squeeze(printed);
    let mut rest = &all[..];
    for line in expected.lines().map(squeeze).filter(|line| !line.is_empty() && line != "…") {
        let place = rest.find(&line).unwrap_or_else(|| panic!("`{line}` is not in:\n{printed}"));
        rest = &rest[place + line.len()..];
    }
}

#[test]
fn examples_run_and_print_what_is_shown() {
    let models = format!("load \"{}/", project("models").display());
    for path in files(&project("docs"), "md").into_iter().chain([project("README.md")]) {
        let page = std::fs::read_to_string(&path).unwrap();
        let (mut script, mut printed) = (String::new(), String::new());
        for (info, text) in blocks(&page) {
            match info {
                "lotka" => script.clear(),
                "lotka continued" => {}
                "output" => assert_shows(&printed, text),
                _ => continue,
            }
            if info != "output" {
                script += &format!("{}\n", text.replace("load \"models/", &models));
                let run = lotka(&["-"], &script);
                assert_eq!(run.code, 0, "{}:\n{script}\n{}{}", path.display(), run.out, run.err);
                printed = run.out;
            }
        }
    }
}
