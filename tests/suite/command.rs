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
fn saving_over_a_script_keeps_it() {
    let notes = "# Smith, table 2\nx' = -k*x; k = 2\ncheck stable(0)\n";
    let paper = "\\documentclass{article}";
    let folder = folder(&[("notes.lotka", notes), ("notes.old.lotka", "older"), ("p.tex", paper)]);
    let script =
        "load \"notes.lotka\"; save(model, \"notes.lotka\"); k = 3; save(model, \"notes.lotka\")
        save(latex(k), \"p.tex\"); save(latex(2*k), \"p.tex\")";
    let run = lotka_in(folder.path(), &["-"], script);
    assert!(run.out.contains("kept as notes.old2.lotka"), "{}{}", run.out, run.err);
    let kept =
        ["notes.old2.lotka", "notes.old.lotka", "p.old.tex"].map(|name| contents(&folder, name));
    assert_eq!(kept, [notes, "older", paper]);
    // A file that holds nothing but the model is replaced without a copy.
    assert!(contents(&folder, "notes.lotka").contains("k = 3"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 5);
}

#[cfg(unix)]
#[test]
fn saving_writes_through_links() {
    let folder = folder(&[]);
    let path = |name: &str| folder.path().join(name);
    for (target, link) in [
        ("b.csv", "a.csv"),
        ("new.csv", "b.csv"),
        ("/dev/stdout", "out.csv"),
        ("loop.csv", "loop.csv"),
    ] {
        std::os::unix::fs::symlink(target, path(link)).unwrap();
    }
    let script = "6*7; save([1], \"a.csv\"); save([2], \"out.csv\")";
    let mut command = Command::new(env!("CARGO_BIN_EXE_lotka"));
    command.current_dir(folder.path()).args(["-e", script]);
    assert!(
        command.stdout(std::fs::File::create(path("log")).unwrap()).status().unwrap().success()
    );
    assert_eq!(contents(&folder, "new.csv"), "value\n1\n");
    assert_eq!(contents(&folder, "log"), "42\nwrote a.csv\nvalue\n2\nwrote out.csv\n");
    assert!(lotka_in(folder.path(), &["-e", script], "").out.contains("value\n2\n"));
    assert_eq!(lotka_in(folder.path(), &["-e", "save([1], \"loop.csv\")"], "").code, 2);
    assert!(["a.csv", "b.csv", "out.csv", "loop.csv"].iter().all(|link| path(link).is_symlink()));
}

#[test]
fn certified_numbers_have_only_true_digits() {
    // With s = sqrt(2e-14) the zeros are ±s - s²/6, and s = 1.414213562373e-7.
    let run = lotka(&["-e", "x' = exp(x) - 1 - x - 1e-14; equilibria"], "");
    assert!(run.out.contains("(-1.414213596e-7)") && run.out.contains("(1.414213529e-7)"));
    // The zero is 0.73908513321516064…, and a float encloses no more than 16 digits of it.
    let script = "x' = cos(x) - x; c = equilibria[1].x; [c - 0.739085133215, c - cos(c)]";
    let (text, json) = (lotka(&["-e", script], "").out, lotka(&["--json", "-e", script], "").out);
    assert!(text.contains("1.6e-13") && text.contains("0 ± "), "{text}");
    assert!(json.contains("[1.6e-13,0.0]"), "{json}");
}

#[test]
fn a_value_from_one_case_of_a_claim_is_not_stated_as_a_fact() {
    let model = "x' = x*(r - x) - a*x^2 + b*x^3; assume positive";
    // The right side is zero by Machin's formula, which is not proved.
    let claim = "check count(equilibria.interior) >= pi/4 - 4*arctan(1/5) + arctan(1/239)";
    let run = lotka(&["-e", model, "-e", claim], "");
    assert!(run.out.contains("may not arise, count(equilibria.interior) = "), "{}", run.out);
}

#[test]
fn numbers_are_written_as_they_are() {
    let run =
        lotka(&["--json", "-e", "[2^70 + 1, 1 + 1e-20, exp(-1000), -1e-400, 0.5, 1/3, 7]"], "");
    let expected = r#"[1180591620717411303425,1.00000000000000000001,"exp(-1000)","-1e-400",0.5,0.3333333333333333,7]"#;
    assert!(run.out.contains(expected), "{}", run.out);
    let run = lotka(&["--json", "-e", "[2^70, 1e30]"], "");
    assert!(run.out.contains(&json!([2f64.powi(70), 1e30]).to_string()), "{}", run.out);
    let folder = folder(&[]);
    let script =
        "save([-1e-400, -2^70 - 1, -exp(-1000)], \"a.csv\"); save([[1], [2, 3, 4], []], \"b.csv\")";
    assert_eq!(lotka_in(folder.path(), &["-"], script).code, 0);
    // exp(-1000) = 5.0759588975494567653e-435
    let numbers = contents(&folder, "a.csv");
    assert!(
        numbers.starts_with("value\n-1e-400\n-1180591620717411303425\n-5.07595889754945")
            && numbers.ends_with("e-435\n")
    );
    assert_eq!(contents(&folder, "b.csv"), "1,,\n2,3,4\n,,\n");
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
        plot(simulate(9), simulate(9) with x(0) = 2, title = \"Two\", x, y, \"a.svg\")
        plot(eigenvalues((0, 0)), \"b.PNG\")";
    assert_eq!(lotka_in(folder.path(), &["-"], script).code, 0);
    assert!(
        [">x(0) = 2</text>", ">Two</text>"]
            .iter()
            .all(|text| contents(&folder, "a.svg").contains(text))
    );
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

#[test]
fn a_picture_follows_the_value_and_not_its_spelling() {
    let drawn =
        |what: &str| passes(&format!("x' = -x; y' = -2*y; P = (0, 0); z = {what}; plot(z)"));
    let roots = drawn("eigenvalues(P)");
    assert!(roots.contains("edge of stability"), "{roots}");
    assert_eq!(drawn("1*eigenvalues(P)"), roots);
    assert!(!drawn("abs(eigenvalues(P))").contains("edge of stability"));
}
