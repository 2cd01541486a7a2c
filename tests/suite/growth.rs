//! Large models, long files, and statements that outgrow the limit on work.

use crate::equilibria::patches;
use crate::run::{lotka, passes};

/// The lines and the characters that fit a screen.
const SCREEN: (usize, usize) = (24, 2400);

#[track_caller]
fn assert_fits_a_screen(text: &str) {
    assert!(text.lines().count() <= SCREEN.0 && text.chars().count() <= SCREEN.1, "{text}");
}

/// The error that a script ends with.
#[track_caller]
fn refusal(script: &str) -> String {
    let run = lotka(&["-"], script);
    assert_eq!(run.code, 2, "{}{}", run.out, run.err);
    assert_fits_a_screen(&run.err);
    run.err
}

/// With closed ends, cos(π(i − ½)/n) is a mode of dispersal, which decays at 2d(1 − cos(π/n)).
#[test]
fn stiff_dispersal_follows_its_slowest_mode() {
    let (n, d) = (150, 1000.0);
    let starts: String =
        (1..=n).map(|i| format!("N{i}(0) = 2 + cos(pi*({i} - 1/2)/{n})\n")).collect();
    passes(&format!(
        "{}{starts}decay = 2*{d}*(1 - cos(pi/{n})); mode = cos(pi/2/{n})
         check simulate(5).final.N1 ~ 2 + mode*exp(-5*decay) within 1e-8
         check simulate(5).steps < 1000
         ratio = (1 - decay/20)/(1 + decay/20)
         check simulate(1, method = theta, step = 0.1).final.N1 ~ 2 + mode*ratio^10 within 1e-9",
        patches(n, "0", d)
    ));
}

/// Equal patches do not feel dispersal, so each follows x′ = −x(t − 1), which is −1/2 at t = 2.
#[test]
fn a_sparse_implicit_step_reads_delayed_states() {
    let starts: String = (1..=30).map(|i| format!("N{i}(0) = 1\n")).collect();
    let model = patches(30, "-#(t - 1)", 1000.0);
    passes(&format!(
        "{model}{starts}check simulate(2, method = radau).final.N7 ~ -1/2 within 1e-8"
    ));
}

#[test]
fn a_large_jacobian_is_shown_by_its_entries_and_is_still_a_matrix() {
    let model = patches(30, "#*(1 - #)", 0.25);
    let shown = passes(&format!("{model}jacobian"));
    assert_fits_a_screen(&shown);
    assert!(shown.contains("not zero: 88") && !shown.contains("[1][3]"), "{shown}");
    passes(&format!(
        "{model}J = jacobian(interior)
         check count(J) == 30 and J[7][7] == -1.5 and J[7][8] == 0.25 and J[7][9] == 0
         check trace(J) == -44.5 and J == transpose(J) and (2*J)[30][30] == -2.5
         check eigenvalues(J)[1] ~ -1"
    ));
    let json = lotka(&["--json", "-"], &format!("{model}jacobian(interior)")).out;
    assert!(json.contains("\"value\":[[-1.25,0.25,0,0,"), "{json}");
    assert!(refusal(&format!("{model}jacobian[31]")).contains("has only 30 entries"));
}

#[test]
fn the_results_of_a_sweep_are_a_list_however_they_are_read() {
    passes(
        "x' = -x; y' = -2*y; x(0) = 1, y(0) = 1
         v = sweep(simulate(1).final, x(0) = range(1, 3, 101)).values
         check count(v) == 101 and v[101].x ~ 3/exp(1) and v.x[1] ~ 1/exp(1)
         check mean(v) ~ (2/exp(1), 1/exp(2)) and mean(v.x) ~ 2/exp(1)",
    );
}

#[test]
fn a_long_file_is_read() {
    let values: String = (1..=20_000).map(|i| format!("a{i} = {i}\n")).collect();
    passes(&format!("assume positive\n{values}a7 = 8\nunset a1\ncheck a7 + a20000 == 20008"));
}

#[test]
fn many_assumptions_hold_and_a_contradiction_among_them_is_found() {
    let facts: String = (1..=60).map(|i| format!("assume a{i} > {i}\n")).collect();
    passes(&format!("{facts}check a7 > 6"));
    let run = lotka(&["-"], &format!("{facts}assume a7 < 3\ncheck a7 > 100"));
    assert!(run.err.contains("no values satisfy `a7 < 3`"), "{}", run.err);
    assert!(run.out.contains("undecided"), "{}", run.out);
}

/// Consumer i rests at R − i/n, so that their mean is R − (n + 1)/2n.
#[test]
fn a_resource_with_many_consumers_has_one_interior_point() {
    let n = 200;
    let eaten: String = (1..=n).map(|i| format!(" - R*C{i}/{n}")).collect();
    let consumers: String =
        (1..=n).map(|i| format!("C{i}' = C{i}*(R - {i}/{n} - C{i})\n")).collect();
    passes(&format!(
        "R' = s - R{eaten}\n{consumers}s = 10; b = 1 - ({n} + 1)/(2*{n})
         check interior.R ~ (sqrt(b^2 + 4*s) - b)/2 and interior.C{n} ~ interior.R - 1
         check count(equilibria.interior) == 0 with s = 1"
    ));
}

/// The matrix of min(i, j) is L·Lᵀ for a triangle of ones, and its inverse is a second difference.
#[test]
fn a_full_matrix_of_numbers_has_a_determinant_and_an_inverse() {
    let row = |i: usize| format!("{:?}", Vec::from_iter((1..=50).map(|j| i.min(j))));
    let rows: Vec<String> = (1..=50).map(row).collect();
    passes(&format!(
        "A = [{}]/3\ncheck det(A) == 3^-50\ncheck inverse(A)[7][8] == -3",
        rows.join(", ")
    ));
}

/// The orbit's radius is 2e-6, so a state changes by its own size only in a million laps.
#[test]
fn basins_of_a_small_orbit_are_found_within_the_usual_steps() {
    passes(
        "u = x - 1; R = (u^2 + y^2)*1e12; G = -(R - 1)*(R - 4)/10
         x' = u*G - y; y' = y*G + u; y(0) = 0
         check count(basins(x = [1.0000005, 1.000003]).attractors) == 2",
    );
}

#[test]
fn a_failed_definition_leaves_the_others_as_they_were() {
    let mut session = lotka::Session::new();
    session.run("x' = a - x; a = 2; c = b").unwrap();
    for failing in ["a = 3, d = 1, a = 4, b = c", "a = 1/0", "t' = 1", "dy/dy = 1"] {
        assert!(session.run(failing).is_err(), "{failing}");
        let mut number = |text| session.run(text).unwrap().value().unwrap().as_f64();
        assert_eq!([number("a"), number("count(jacobian)")], [Some(2.0), Some(1.0)]);
        assert!(session.run("d").unwrap_err().to_string().contains("d is not defined"));
    }
    session.run("dz/dT = -z").unwrap();
}

#[test]
fn long_lists_and_formulas_in_errors_are_cut_short() {
    let terms: Vec<String> = (1..=3000).map(|i| format!("a{i}")).collect();
    let sum = terms.join(" + ");
    assert!(refusal(&format!("x' = {sum}\nsimulate(1)")).contains("a24 and 2977 more"));
    assert!(refusal(&format!("identity({sum})")).contains("a2999 + a3000"));
}

#[test]
fn advice_on_work_is_to_give_values_only_where_some_lack_them() {
    // A power with more digits than any exact number may have.
    let question = "x' = k - x^(2*x)\njacobian(100000000)";
    assert!(refusal(question).contains("parameters: k"));
    let valued = refusal(&format!("k = 1\n{question}"));
    assert!(valued.contains("limit on work") && !valued.contains("values"), "{valued}");
}

#[test]
fn a_sweep_too_large_for_memory_is_refused() {
    let sweep = "sweep(a*b, a = range(0, 1, 10000), b = range(0, 1, 10000))";
    assert!(refusal(sweep).contains("--shard"));
}

#[test]
fn a_model_too_large_for_full_matrices_is_refused_by_its_size() {
    let model = patches(801, "#*(k - #)", 0.1) + "k = 1\n";
    assert!(refusal(&format!("{model}bifurcations(k, 1, 2)")).contains("at most 800 states"));
}
