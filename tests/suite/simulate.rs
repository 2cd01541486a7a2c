//! What `simulate` says when a run cannot be made or trusted, and what it saves.
//! Its answers are checked by the scripts in `tests/scripts/simulate`.

mod properties;

use crate::run::{lotka, lotka_in, passes};

/// With line breaks undone.
fn flowed(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn stops(script: &str, parts: &[&str]) {
    let run = lotka(&["-"], script);
    assert_eq!(run.code, 2, "{script}\n{}{}", run.out, run.err);
    for part in parts {
        assert!(flowed(&run.err).contains(part), "{script}\nlacks `{part}`:\n{}", run.err);
    }
}

#[test]
fn a_failed_run_names_the_time_the_state_and_the_term() {
    for (model, parts) in [
        ("x' = x^2 - x; x(0) = 2", &["t = 0.693147", "x grows without bound, driven by x^2"][..]),
        ("x' = x^2; x(0) = 1/3", &["t = 3", "x grows without bound"]),
        ("x' = exp(x); x(0) = 0", &["t = 1,", "driven by exp(x)"]),
        ("x' = 1 + 1/(t - 2); x(0) = 0", &["t = 2,", "has a pole, in 1/(t - 2)"]),
        ("x' = -1/(x - 1); x(0) = 2", &["t = 0.5,", "x = 1", "has a pole, in 1/(x - 1)"]),
        ("x' = -1; y' = log(x); x(0) = 1, y(0) = 0", &["t = 1,", "y = -1", "of y, log(x) takes"]),
        ("x' = -1; y' = x^m; m = 0.5, x(0) = 1, y(0) = 0", &["t = 1,", "x^m takes a root"]),
        ("x' = 1/x; x(0) = 0", &["t = 0,", "1/x divides by zero"]),
        ("x' = if(x > 1, -1, 1); x(0) = 0", &["t = 1,", "x - 1 = 0 chatters"]),
        ("x' = 1; x(0) = 0; when x > 1: x = 1", &["t = 1,", "chatters"]),
        ("x' = 1; x(0) = 0; when x > 1: x = -1; when x < 0: x = 2", &["setting each other off"]),
        ("x' = 0; x(0) = 0; every 1: x = log(x)", &["t = 1,", "`every 1`, log(x) takes"]),
        ("x' = -x(t - tau); tau = -1, x(0) = 1", &["t - tau lies in the future"]),
        ("x' = -x(2*t - 1); x(0) = 1", &["t = 1,", "lies in the future"]),
        ("x' = -x(t - 2); history x = log(1 + t)", &["x(t - 2) reads the history of x"]),
        (
            "y' = 5 - y(t - 2 - y^2); history y = if(t < -1, 4.5, -0.5)",
            &["t = 1.03305", "caught at a jump"],
        ),
        ("x' = x; x(0) = 1; every 0: x = 1", &["must be positive"]),
        ("x' = x; x(0) = 1; every x: x = 1", &["is not constant"]),
    ] {
        stops(&format!("{model}\nsimulate(3).final"), parts);
    }
}

#[test]
fn a_request_that_makes_no_sense_is_refused() {
    for (request, part) in [
        ("simulate(-1)", "not before its start"),
        ("simulate(0.5)(4)", "4 is outside the run"),
        ("simulate(3, step = 0.1)", "auto does not use `step`"),
        ("simulate(3, method = rk4)", "rk4 needs a step"),
        ("simulate(3, method = rk4, step = 0)", "`step` must be positive"),
        ("simulate(3, method = rk4, step = 1e-20)", "at most 1e10 steps"),
        ("simulate(3, method = rk45)", "not one of the choices"),
        ("simulate(3, rtol = 1e-20)", "from 1e-14 to 0.1"),
        ("simulate(3, method = theta, theta = 2, step = 1)", "from 0 to 1"),
        ("simulate(3, method = theta, theta = 1, step = 1)", "no solution near by"),
        ("simulate(3, method = nsfd, step = 1) with H = 0.1", "its loss H does not have x"),
        ("simulate(3, method = nsfd, step = 1, phi = 2) with H = 0", "a formula in the step"),
        ("discretize(theta, step = h)", "implicit"),
        ("save(simulate(0.1, points = 1e9), \"x.csv\")", "points = 10001"),
    ] {
        stops(&format!("x' = x^2 - H; H = 0.01, x(0) = 1\n{request}"), &[part]);
    }
    stops("x[n+1] = x/2; x(0) = 1; simulate(3, rtol = 1e-3)", &["does not apply"]);
    stops("x[n+1] = x/2; x(0) = 1; simulate(3)(1.5)", &["only at whole steps"]);
}

#[test]
fn a_doubtful_run_says_so() {
    for (script, doubt) in [
        (
            "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; x(0) = 1, y(0) = 1, z(0) = 1\nsimulate(60)",
            "do not rely on it",
        ),
        ("x[n+1] = 4*x*(1 - x); x(0) = 0.2; simulate(100)", "do not rely on it"),
        ("x' = -1; x(0) = 1; assume positive; simulate(2).final", "assumed not to be negative"),
        ("x' = x*(1 - x)*(1 - t/100); x(0) = 0.5; simulate(200)", "do not rely on it"),
        ("x' = exp(-t) - x; x(0) = 1; simulate(100).final", "may be noise"),
        ("x' = -x; x(0) = 1; simulate(1000).final", "below 2.2e-308"),
        (
            "x' = -x; y' = -2*y; z' = if(x > y, 1, 0); x(0) = 1, y(0) = 2, z(0) = 0\nsimulate(1000).final.z",
            "do not rely on it",
        ),
        (
            "x[n+1] = x/2; y[n+1] = y/3; x(0) = 1, y(0) = 1; s = simulate(5000).final; s.x > s.y",
            "undecided: it depends on how far below",
        ),
        ("x' = y - 2*x; y' = x - 2*y; x(0) = 1, y(0) = 0; simulate(700).final", "below 1e-280"),
    ] {
        assert!(flowed(&passes(script)).contains(doubt), "{script}");
    }
    let sound = passes("x' = -x(t - 1); x(0) = 1; simulate(20)");
    assert!(!sound.contains("rely") && !sound.contains("below"), "{sound}");
}

#[test]
fn a_saved_run_has_even_rows_and_a_discretized_model_loads() {
    let folder = tempfile::tempdir().unwrap();
    let script = "x' = 2; x(0) = 0\nsave(simulate(1, points = 11), \"x.csv\")";
    assert_eq!(lotka_in(folder.path(), &["-"], script).code, 0);
    let text = std::fs::read_to_string(folder.path().join("x.csv")).unwrap();
    assert_eq!(text.lines().next(), Some("t,x"));
    assert_eq!(text.lines().count(), 12);
    for (k, line) in (0..).zip(text.lines().skip(1)) {
        let row: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        assert_eq!(row[0], f64::from(k) / 10.0);
        assert!((row[1] - 2.0 * row[0]).abs() < 1e-12);
    }
    // Euler's method sums t over the left ends: 0.5*(0 + 0.5 + 1 + 1.5).
    passes("x' = t; x(0) = 0\nload discretize(euler, step = 0.5)\ncheck simulate(4).final.x ~ 1.5");
}

#[test]
fn a_number_printed_from_a_short_run_says_when_it_means_nothing() {
    let warns = |question: &str| {
        let script = format!("x' = (t - 10)*(x - 1); x(0) = 2\n{question}");
        flowed(&passes(&script)).contains("do not rely on it")
    };
    assert!(warns("simulate(20).final") && warns("simulate(20)(20).x"));
    assert!(!warns("simulate(20)(1).x") && !warns("simulate(10).final"));
    assert!(!warns("sweep(simulate(20).final.x, x(0) = [2, 3])"));
}

#[test]
fn an_undecided_claim_says_where_the_runs_part_and_shows_the_computed_value() {
    let said = |script: &str| flowed(&lotka(&["-"], script).out);
    let model = "x[n+1] = 3.9*x*(1 - x); x(0) = 0.3";
    let printed = said(&format!("{model}; simulate(1000).final.x"));
    let value = printed.split(' ').find(|word| word.starts_with("0.")).unwrap();
    let verdict = said(&format!("{model}; check simulate(1000).final.x > 0.5"));
    assert!(verdict.contains(value) && verdict.contains("by rounding part"), "{verdict}");
    let verdict = said("x' = x - 1; x(0) = 1 + 1e-20; check simulate(60).final.x < 2");
    assert!(verdict.contains("followed past t = ") && !verdict.contains("t = -"), "{verdict}");
}

#[test]
fn a_verdict_on_an_exponent_names_its_span() {
    let verdict = passes("x[n+1] = x/2; x(0) = 1; check lyapunov(1, time = 100)[1] < 0");
    assert!(flowed(&verdict).contains("means from n = 10 to 110"), "{verdict}");
}

#[test]
fn basins_refuses_equations_that_read_an_initial_value() {
    let model = "x' = x*(N - x)*(x - 0.3); x(0) = 1";
    stops(&format!("{model}; N = x(0); basins(x = [0.1, 0.9])"), &["read an initial value"]);
    passes(&format!("{model}; N = 1; check basins(x = [0.1, 0.9]).shares ~ [0.5, 0.5]"));
}
