//! What is false or not shown must never pass.

use crate::docs::assert_shows;
use crate::run::{lotka, passes};

#[track_caller]
fn assert_verdict(script: &str, verdict: &str) {
    let run = lotka(&["--json", "-"], script);
    let last: serde_json::Value =
        serde_json::from_str(run.out.lines().last().unwrap_or("null")).unwrap();
    assert_eq!(
        (run.code, &last["verdict"], &last["passed"]),
        (1, &verdict.into(), &false.into()),
        "{script}\n{}{}",
        run.out,
        run.err
    );
}

const HUTCHINSON: &str = "x' = r*x*(1 - x(t - tau)); r = 1, tau = 1; x(0) = 0.5\nassume positive\n";

#[test]
fn false_claims_exit_1() {
    for claim in [
        "check 1 == 2",
        "check (a + b)^2 == a^2 + b^2",
        "check count(equilibria) == 3",
        "check interior.x ~ 1.0002",
        "check always critical_delay(interior).delay == pi/2",
        "check critical_delay(interior) == none",
        "check stable(interior) with tau = 1.571",
        "check always stable(interior)",
        "check kind(0) == \"stable node\"",
        "check simulate(1).final.x ~ 0.9 within 1e-3",
        "check [1, 2] == [1, 2, 3]",
    ] {
        assert_verdict(&format!("{HUTCHINSON}{claim}"), "fails");
    }
    assert_verdict("x' = x*y; y' = -x*y\ncheck count(equilibria) == 2", "fails");
    assert_verdict(&format!("{HUTCHINSON}refute stable(interior)"), "holds");
}

#[test]
fn undecided_passes_neither_verb() {
    for (model, claim) in [
        // True, but beyond the prover: sampling alone must not accept them.
        ("", "exp(a) + exp(-a) >= 2 + a^2"),
        ("", "arctan(1/2) + arctan(1/3) == pi/4"),
        ("x' = sin(x)", "count(equilibria) == 1000"),
        ("x' = a + b*x - x^5", "count(equilibria) <= 3"),
        ("x' = r - x^2", "bifurcations(r, -1, 1).folds[1].value > 0"),
        ("x' = -x; x(0) = 1", "simulate(1).final.x == exp(-1)"),
        ("assume a > 1, a < 0", "a^2 < 0"),
    ] {
        for verb in ["check", "refute"] {
            assert_verdict(&format!("{model}\n{verb} {claim}"), "undecided");
        }
    }
}

#[test]
fn a_script_goes_on_after_a_claim_and_stops_at_an_error() {
    let run = lotka(&["-"], "check 1 > 2\n40 + 2\n1/0\n40 + 3");
    assert_eq!(run.code, 2);
    assert!(run.out.contains("42") && !run.out.contains("43"), "{}", run.out);
}

#[test]
fn a_failed_identity_shows_the_true_formula_and_the_difference() {
    let run =
        lotka(&["-"], "x' = r*x*(1 - x/K) - h*x\nassume positive\ncheck interior.x == K*(r + h)/r");
    assert_shows(
        &run.out,
        "counterexample: K = 1, h = 0.5, r = 1\ninterior.x = K*(r - h)/r\nleft - right = -2*h*K/r",
    );
}

#[test]
fn a_value_wins_over_an_assumption_with_a_warning() {
    let run =
        lotka(&["-"], "x' = F - x\nassume F < 1\nF = 2\ncheck interior.x == 2\ncheck always F < 1");
    assert_eq!(run.code, 0);
    assert!(run.err.contains("`F < 1` is set aside"), "{}", run.err);
}

#[test]
fn the_model_prints_as_text_that_loads_again() {
    let model = "dN/dT = r*N*(1 - f(N(T - tau)))\nf(u) = u/K\nr = 1, K = 2, tau = 0.3\nhistory N = 1 - T\nevery 2: N = N/2\nassume positive, r < 3\n";
    let value = |script: &str| -> serde_json::Value {
        serde_json::from_str::<serde_json::Value>(&lotka(&["--json", "-"], script).out).unwrap()["value"].clone()
    };
    let printed = value(&format!("{model}model"));
    let again = format!("{}\n", printed.as_str().unwrap());
    assert_eq!(value(&format!("{again}model")), printed);
    assert_eq!(
        value(&format!("{again}simulate(5).final")),
        value(&format!("{model}simulate(5).final"))
    );
}

#[test]
fn curves_of_equilibria_are_shown_as_such() {
    let out = passes("S' = -b*S*I; I' = b*S*I - g*I; R' = g*I\nassume positive\nequilibria");
    assert_shows(&out, "1 surface of equilibria\n(S, 0, R)\nfor any S and R");
}

#[test]
fn a_claim_is_about_the_values_at_which_it_is_defined() {
    let sis = "I' = I*(b*(1 - I) - g)\nassume positive\n";
    assert_shows(
        &passes(&format!("{sis}check stable(interior)")),
        "proved\nThat is where b > g; elsewhere no equilibrium has every coordinate positive.",
    );
    passes(&format!("{sis}assume interior > 0\ncheck stable(interior)"));
}

#[test]
fn a_count_of_formulas_is_not_called_proved() {
    let out = passes("x' = x*(r - x)\nassume x >= 0\ncheck count(equilibria) == 2");
    assert_shows(&out, "true as a count of formulas\nthe count is 1 at r =");
    assert!(!out.contains("proved"), "{out}");
    let out = passes("x' = x*(r - x)\nassume positive\ncheck count(equilibria) == 2");
    assert_shows(&out, "count(equilibria) == 2: proved");
}
