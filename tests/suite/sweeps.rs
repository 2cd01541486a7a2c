//! Sweeps across threads and shards, and as files.

use crate::run::{lotka, lotka_in, passes};
use std::fs::read_to_string;

/// One sweep for each route: lanes, general formulas with failing cells, and exact evaluation.
const SCRIPT: &str = r#"
x' = x*(1 - x/K) - x*y/(1 + x)
y' = y*(1.5*x/(1 + x) - m)
K = 3, m = 0.5, x(0) = 1, y(0) = 1
assume positive
save(sweep(simulate(30).final, K = range(1, 4, 25), x(0) = range(0.1, 2, 25)), "runs.csv")
kinds = sweep(kind(interior), K = range(0.1, 4, 21), m = range(0.1, 1, 10))
save(kinds, "kinds.csv")
save(sweep(interior, K = [0.1, 0.2, 1, 2]), "exact.csv")
check count(kinds.values) == 210
"#;
const FILES: [&str; 3] = ["runs", "kinds", "exact"];

#[test]
fn neither_threads_nor_shards_change_a_byte() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &[&str]| {
        let run = lotka_in(folder.path(), &[arguments, &["-"]].concat(), SCRIPT);
        assert_eq!(run.code, 0, "{}{}", run.out, run.err);
    };
    let read = |name: &str| read_to_string(folder.path().join(format!("{name}.csv"))).unwrap();
    run(&["--threads", "1"]);
    let whole = FILES.map(read);
    run(&["--threads", "3"]);
    assert_eq!(FILES.map(read), whole);

    // With five shards, one of the last sweep is empty and two have only failures.
    (1..=5).for_each(|k| run(&["--shard", &format!("{k}/5")]));
    for (name, whole) in FILES.iter().zip(whole) {
        let (header, rows) = whole.split_once('\n').unwrap();
        let part = |k| {
            read(&format!("{name}.{k}-of-5"))
                .strip_prefix(&format!("{header}\n"))
                .unwrap()
                .to_owned()
        };
        assert_eq!((1..=5).map(part).collect::<String>(), rows);
    }
}

#[test]
fn a_cell_that_fails_holds_its_reason() {
    let folder = tempfile::tempdir().unwrap();
    let script = r#"save(sweep((1/a, b), a = [0, 2], b = [3]), "t.csv")"#;
    assert_eq!(lotka_in(folder.path(), &["-"], script).code, 0);
    let table = read_to_string(folder.path().join("t.csv")).unwrap();
    assert_eq!(table, "a,b,value[1],value[2],reason\n0,3,,,this divides by zero\n2,3,0.5,3,\n");
    assert!(passes("sweep(1/a, a = [0, 2])").contains("at a = 0: this divides by zero"));
    assert_eq!(lotka(&["-"], "check mean(sweep(1/a, a = [0, 2]).values) > 0").code, 1);
}

#[test]
fn slips_are_named() {
    let model = "x' = x*(r - x); r = 1\n";
    for (statement, code, message) in [
        ("sweep(r)", 2, "needs something to vary"),
        ("sweep(r, r = [])", 2, "values to try"),
        ("sweep(r, x = [1], x(0) = [2])", 2, "x(0) is given twice"),
        ("sweep(r, r = range(0, 1, 0.1))", 2, "not the step"),
        (
            "sweep(r, a = range(0, 1, 1000), b = range(0, 1, 1000), r = range(0, 1, 1000))",
            2,
            "more than",
        ),
        ("basins(r = [1, 2])", 2, "r is not a state"),
        ("plot(sweep(r + a + b, r = [1, 2], a = [1, 2], b = [1, 2]))", 2, "one or two names"),
        ("sweep(interior, rr = [1, 2])", 0, "rr is swept, but nothing uses it"),
        ("sweep(simulate(1).final, r = [1, 2])", 0, "needs a value for x(0)"),
        ("s = sweep(s, r = [1, 2]); s", 0, "by means of itself"),
    ] {
        let run = lotka(&["-"], &format!("{model}{statement}"));
        assert!(
            run.code == code && (run.out.clone() + &run.err).contains(message),
            "{statement}\n{}{}",
            run.out,
            run.err
        );
    }
}

#[test]
fn a_cell_of_a_sweep_of_runs_has_the_notes_and_failures_of_its_run() {
    use crate::run::passes;
    let flowed = |script: &str| passes(script).split_whitespace().collect::<Vec<_>>().join(" ");
    for (script, part) in [
        // The state is back above zero by the end.
        (
            "x' = y - 2; y' = 2 - x; y(0) = 2; assume positive\n\
             sweep(simulate(2*pi).final, x(0) = range(3, 5, 100))",
            "assumed not to be negative",
        ),
        (
            "x[n+1] = r*x; x(0) = 1; assume x > 0; sweep(simulate(4).final, r = range(-1, 1, 100))",
            "assumed not to be negative",
        ),
        (
            "x[n+1] = r*x; x(0) = 1; sweep(simulate(900).final, r = range(0.1, 1, 100))",
            "below 2.2e-308",
        ),
        ("x' = x^2; sweep(simulate(1).final, x(0) = range(0, 2, 100))", "grows without bound"),
    ] {
        assert!(flowed(script).contains(part), "{script}");
    }
    passes(
        "x' = -x*N; N = x(0); x(0) = 1\n\
         check sweep(simulate(1).final.x, x(0) = range(1, 2, 100)).values[100] ~ 2*exp(-2)",
    );
}
