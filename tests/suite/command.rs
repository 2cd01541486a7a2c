//! Arguments, exit status, JSON, files and the report.

use crate::run::{lotka, lotka_in, passes, project};
use serde_json::{Value, json};
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use tempfile::TempDir;

pub fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    folder
}

pub fn objects(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
}

pub fn contents(folder: &TempDir, name: &str) -> String {
    std::fs::read_to_string(folder.path().join(name)).unwrap()
}

#[test]
fn a_failed_claim_lets_the_script_go_on_and_an_error_stops_it() {
    let run = lotka(&["--json"], "check 1 > 2\n1 + 1");
    assert_eq!((run.code, &objects(&run.out)[1]["value"]), (1, &json!(2)));
    let run = lotka(&["--json", "-"], "2\n\nrefute 1 > 2\n3 +* 4\n5");
    let lines = objects(&run.out);
    assert_eq!((run.code, lines.len()), (2, 3));
    assert_eq!([&lines[1]["verdict"], &lines[1]["passed"]], [&json!("fails"), &json!(true)]);
    assert!(lines[2]["line"] == 4 && lines[2]["error"].is_string());
}

#[test]
fn set_overrides_files_and_a_typed_value_overrides_set() {
    let folder = folder(&[("m.lotka", "#!/usr/bin/env lotka\nx' = -α*x\nα = 1, x(0) = 1\nalpha")]);
    let mut arguments = vec!["--json", "m.lotka", "--set", "alpha=2", "--set", "x(0)=3"];
    arguments.extend(["-e", "-alpha*x(0)", "-e", "alpha = 5; alpha"]);
    let run = lotka_in(folder.path(), &arguments, "");
    let values: Vec<Value> = objects(&run.out).iter().map(|line| line["value"].clone()).collect();
    assert_eq!((values, run.err), (vec![json!(2), json!(-6), json!(5)], String::new()));
    let run = lotka_in(folder.path(), &["m.lotka", "--set", "alpah=2"], "");
    assert!(run.err.contains("did you mean `alpha`?"), "{}", run.err);
}

#[test]
fn bad_arguments_are_refused_before_any_work() {
    for (arguments, cause) in [
        (&["-", "absent.lotka"][..], "no such file"),
        (&["."], "folder"),
        (&["--set", "a"], "does not give a name a value"),
        (&["--shard", "3/2"], "1 ≤ K ≤ N"),
        (&["--threads", "0"], "from 1"),
        (&["--report", "absent/r.html"], "no folder"),
        (&["--report", "model.lotka"], "ends in .html"),
    ] {
        let run = lotka(arguments, "1 + 1");
        assert!(run.code == 2 && run.out.is_empty() && run.err.contains(cause), "{}", run.err);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = folder(&[("long.lotka", &"2^2000\n".repeat(5000))]);
    let mut command = Command::new(env!("CARGO_BIN_EXE_lotka"));
    command.arg(folder.path().join("long.lotka")).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(141), Vec::new()));
}

#[test]
fn pipes_get_no_colour() {
    let run = lotka(&["-"], "check 1 < 2\nplot(sin(x))\n)");
    assert!(run.code == 2 && !(run.out + &run.err).contains('\u{1b}'));
}

#[test]
fn saved_files_hold_the_answer() {
    let folder = folder(&[]);
    let script = "x' = -k*x; k = 2, x(0) = 1
        save(simulate(1), \"run.csv\"); save(model, \"m.lotka\"); save([1/2, 2i], \"v.json\")
        save([\"=1+1\", \"a, b\", -1], \"text.csv\")
        clear; load \"m.lotka\"; check rate(x) == -2*x";
    assert_eq!(lotka_in(folder.path(), &["-"], script).code, 0);
    let run = contents(&folder, "run.csv");
    let last: f64 = run.lines().last().unwrap().split(',').nth(1).unwrap().parse().unwrap();
    assert!(run.starts_with("t,x\n") && (last - (-2f64).exp()).abs() < 1e-6);
    assert_eq!(objects(&contents(&folder, "v.json")), [json!([0.5, {"re": 0.0, "im": 2.0}])]);
    assert_eq!(contents(&folder, "text.csv"), "value\n'=1+1\n\"a, b\"\n-1\n");
}

#[test]
fn a_failed_save_leaves_the_old_file_alone() {
    let script = "x' = x^2; x(0) = 1\nsave(model, \"own.lotka\")";
    let folder = folder(&[("run.csv", "old"), ("own.lotka", script)]);
    let run = lotka_in(folder.path(), &["-"], "x' = x^2; x(0) = 1; save(simulate(2), \"run.csv\")");
    assert_eq!((run.code, lotka_in(folder.path(), &["own.lotka"], "").code), (2, 2));
    assert_eq!([contents(&folder, "run.csv"), contents(&folder, "own.lotka")], ["old", script]);
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}

#[test]
fn the_report_is_self_contained_and_keeps_text_as_text() {
    let folder = folder(&[]);
    let script = "# A <script> & more\ndx/dt = r*x*(1 - x/K)\nr = 1, K = 2, x(0) = 1
        jacobian\ncheck r < K\ncheck r > K\nplot(simulate(5), title = \"</svg><b>\")\nsinn(1)";
    assert_eq!(lotka_in(folder.path(), &["--json", "--report", "r.html"], script).code, 2);
    let page = contents(&folder, "r.html");
    for part in ["<p>A &lt;script&gt; &amp; more</p>", "<mfrac>", "<svg", "passed: 1 of 2", "sinn"]
    {
        assert!(page.contains(part), "{part}");
    }
    for part in ["<script", "<b>", "src=", "href=\"http", "url("] {
        assert!(!page.contains(part), "{part}");
    }
}

#[test]
fn every_kind_of_picture_is_drawn() {
    let shown = passes("N' = N*(3 - N - 2*M); M' = M*(2 - N - M); assume positive; portrait");
    // Two stable nodes, a saddle and a source, and one of each in the legend.
    assert_eq!(['●', '◐', '○'].map(|marker| shown.matches(marker).count()), [3, 2, 2], "{shown}");
    assert!(shown.contains("M nullcline") && shown.contains("stable separatrix"));
    let folder = folder(&[]);
    let script = "x' = y; y' = -x - y(t - 1)/5; x(0) = 1, y(0) = 0
        plot(simulate(9), simulate(9) with x(0) = 2, x, y, \"a.svg\")
        plot(eigenvalues((0, 0)), \"b.PNG\")";
    assert_eq!(lotka_in(folder.path(), &["-"], script).code, 0);
    assert!(contents(&folder, "a.svg").contains(">x(0) = 2</text>"));
    assert!(std::fs::read(folder.path().join("b.PNG")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn shell_completions_name_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(lotka(&["--completions", shell], "").out.contains("report"));
    }
}

#[test]
fn the_reference_page_is_current() {
    let page = std::fs::read_to_string(project("docs/reference.md")).unwrap();
    assert!(
        page == lotka(&["--reference"], "").out,
        "run `cargo run -- --reference > docs/reference.md`"
    );
}
