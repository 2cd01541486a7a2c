//! `thresholds` against `bifurcations`, which shares none of its arithmetic, and its files and pictures.

use crate::docs::assert_shows;
use crate::run::{lotka, lotka_in, passes};
use serde_json::Value;

/// Continuation locates a point to about ten digits, and its coefficient loses a few of them.
const AGREEMENT: f64 = 1e-6;

fn numbers(entry: &Value) -> Vec<f64> {
    let fields = ["value", "omega", "l1"].into_iter().filter_map(|name| entry.get(name));
    fields.chain(entry["point"].as_array().unwrap()).map(|x| x.as_f64().unwrap()).collect()
}

/// `lists` are the fields to compare, with how many entries each has between `low` and `high`.
#[track_caller]
fn agree(model: &str, parameter: &str, [low, high]: [f64; 2], lists: &[(&str, usize)]) {
    for (list, count) in lists {
        let script = format!(
            "{model}\nthresholds({parameter}).{list}\nbifurcations({parameter}, {low}, {high}).{list}\n"
        );
        let run = lotka(&["--json", "-"], &script);
        assert_eq!(run.code, 0, "{script}{}{}", run.out, run.err);
        let entries = |line: &str| {
            let reply: Value = serde_json::from_str(line).unwrap();
            let all = reply["value"].as_array().unwrap().iter().map(numbers);
            all.filter(|entry| low < entry[0] && entry[0] < high).collect::<Vec<_>>()
        };
        let [exact, followed] = &Vec::from_iter(run.out.lines().map(entries))[..] else {
            panic!("{}", run.out)
        };
        assert_eq!([exact.len(), followed.len()], [*count; 2], "{script}{}", run.out);
        for entry in exact {
            let is_near =
                |(a, b): (&f64, &f64)| (a - b).abs() <= AGREEMENT * a.abs().max(AGREEMENT.sqrt());
            let is_it = |other: &Vec<f64>| {
                other.len() == entry.len() && entry.iter().zip(other).all(is_near)
            };
            assert!(followed.iter().any(is_it), "{script}{entry:?} is not in {followed:?}");
        }
    }
}

#[test]
fn flows_agree_with_continuation() {
    let chain = "x' = x*(1 - x) - 5*x*y/(1 + b*x)\ny' = 5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y\n\
                 z' = 0.1*y*z/(1 + 2*y) - 0.01*z\nassume positive";
    agree(chain, "b", [0.1, 15.0], &[("hopf", 4), ("branch_points", 2), ("folds", 0)]);
    let treated = "S' = 10 - b*S*I - S/10; I' = b*S*I - 0.3*I - 2*I/(1 + I)\nassume positive";
    agree(treated, "b", [0.001, 0.1], &[("hopf", 1), ("branch_points", 1), ("folds", 1)]);
    let lorenz = "x' = 10*(y - x); y' = r*x - y - x*z; z' = x*y - 8/3*z";
    agree(lorenz, "r", [0.5, 30.0], &[("hopf", 2), ("branch_points", 1)]);
    let quintic =
        "x' = 3*x - y + 2*z - x*z + p; y' = x/2 - 2*y - 3*z - y*z/2; z' = 3*x^2 - 2*x - y/2 - z";
    agree(quintic, "p", [-9.0, -5.0], &[("hopf", 1)]);
    let budworm = "x' = r*x*(1 - x/10) - x^2/(1 + x^2)\nassume positive";
    agree(budworm, "r", [0.1, 1.0], &[("folds", 2)]);
    agree("x' = p - x - 3*exp(-x^2)", "p", [-3.0, 5.0], &[("folds", 2)]);
}

#[test]
fn maps_agree_with_continuation() {
    let henon = "x[n+1] = 1 - a*x^2 + y; y[n+1] = 0.3*x";
    agree(henon, "a", [-0.2, 1.0], &[("folds", 1), ("flips", 1)]);
    let prey = "x[n+1] = r*x*(1 - x) - x*y; y[n+1] = 3.5*x*y\nassume positive";
    agree(prey, "r", [0.5, 6.0], &[("neimark_sacker", 1), ("flips", 1), ("branch_points", 2)]);
    // The origin has a flip too, which would make x negative where y repels anyway.
    let signed = "x[n+1] = x*(p - x - y); y[n+1] = y*(2*x - y - 2)\nassume x >= 0, y >= 0";
    agree(signed, "p", [-4.1, 4.1], &[("flips", 2)]);
    agree("x[n+1] = r*x*exp(-x)\nassume positive", "r", [0.5, 10.0], &[("flips", 1)]);
}

const SIR: &str = "S' = L - b*S*I - m*S; I' = b*S*I - (g + m)*I\nassume positive\n\
                   R0 = reproduction_number(I)\n";

#[test]
fn a_critical_value_is_not_written_in_the_number_that_it_makes_1() {
    let printed = passes(&format!("{SIR}thresholds(b)\n"));
    assert!(printed.contains("forward") && !printed.contains("R0"), "{printed}");
}

#[test]
fn tables_are_saved_and_indices_drawn() {
    let folder = tempfile::tempdir().unwrap();
    let script = format!(
        "{SIR}L = 2, b = 3, g = 3, m = 1\nsave(sensitivity(R0), \"s.csv\")\n\
         save(thresholds(b), \"t.csv\")\nplot(sensitivity(R0))\n"
    );
    let run = lotka_in(folder.path(), &["-"], &script);
    assert_eq!(run.code, 0, "{}", run.err);
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("s.csv"), "parameter,index\nb,1\ng,-0.75\nL,1\nm,-1.25\n");
    assert_shows(&read("t.csv"), "kind,b,S,I\ntranscritical,2,2,0");
    assert_shows(&run.out, "m ┤\nb ┤\nL ┤\ng ┤\nsensitivity index of");
}

#[test]
fn refusals_say_what_to_ask_instead() {
    let delayed = "x' = r*x*(1 - x(t - tau))\n";
    for (script, advice) in [
        (format!("{delayed}thresholds(1, tau)"), "critical_delay(P, tau)"),
        (format!("{delayed}thresholds(1, r).hopf"), "critical_delay(P)"),
        (format!("{SIR}thresholds((1, 0), L)"), "a formula in L"),
        (format!("{SIR}thresholds(b, (L/m, 0))"), "the parameter comes last"),
        (format!("{SIR}plot(sensitivity(R0))"), "add a line"),
    ] {
        let run = lotka(&["-"], &script);
        assert!(run.code != 0 && run.err.contains(advice), "{script}\n{}", run.err);
    }
}
