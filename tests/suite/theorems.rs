//! No simulation contradicts a theorem that was proved. The runs share no code with the proofs.

use crate::run::lotka;
use serde_json::Value;

const MODELS_OF_EACH_KIND: usize = 6;
const STARTS: usize = 5;
/// Rates are at least 1/4, so by this time all but a near tie at a threshold has settled.
const END: f64 = 3000.0;
/// What is left of the distance by then where the approach is only algebraic, as at R₀ = 1.
const NEAR: f64 = 0.05;
/// A state below this at the end has died out; one above its inverse has escaped.
const EXTINCT: f64 = 1e-9;

/// Each `?` is a positive rate of its own. A name in capitals is one that several terms share.
const KINDS: &[(&str, &[&str])] = &[
    ("x' = x*(? - ?*x - ?*y); y' = y*(? - ?*x - ?*y)", &["x", "y"]),
    ("x' = x*(? - ?*x) - A*x*y/(B + x); y' = y*(?*x/(B + x) - ?)", &["x", "y"]),
    (
        "x' = x*(? - ?*x - ?*y - ?*z); y' = y*(?*x - ? - ?*z); z' = z*(?*y - ? - ?*z)",
        &["x", "y", "z"],
    ),
    ("x' = ? - A*x*z - ?*x; y' = A*x*z - (B + ?)*y; z' = B*y - ?*z", &["x", "y", "z"]),
    ("x' = ? - A*x*y - ?*x + C*z; y' = A*x*y - (B + ?)*y; z' = B*y - (C + ?)*z", &["x", "y", "z"]),
    ("x' = ? - A*x*y - ?*x; y' = A*x*y - ?*y - 4*?*y/(1 + 4*?*y)", &["x", "y"]),
    ("x' = ? - A*x*y - ?*x; y' = A*x(t - 2)*y(t - 2) - ?*y", &["x", "y"]),
    ("x' = 3*?*x(t - 4)*exp(-x(t - 4)) - ?*x", &["x"]),
    ("x[n+1] = x*exp(?*(1 - x))", &["x"]),
];

fn drawn(kind: &str, rng: &mut fastrand::Rng) -> String {
    let mut rate = || format!("({}/4)", rng.u8(1..=12));
    let shared =
        ["A", "B", "C"].into_iter().fold(kind.to_owned(), |text, name| text.replace(name, &rate()));
    shared.chars().map(|c| if c == '?' { rate() } else { c.to_string() }).collect()
}

fn values(script: &str) -> Vec<Value> {
    let run = lotka(&["--json", "-"], script);
    assert_eq!(run.code, 0, "{script}{}{}", run.out, run.err);
    run.out
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap()["value"].clone())
        .collect()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|x| x.as_f64().unwrap()).collect()
}

#[test]
fn runs_obey_what_is_proved() {
    let mut rng = fastrand::Rng::with_seed(1892);
    let (mut attractors, mut survivals) = (0, 0);
    for (kind, states) in KINDS.iter().flat_map(|kind| [kind; MODELS_OF_EACH_KIND]) {
        let model = format!("{}\nassume positive\n", drawn(kind, &mut rng));
        let count = values(&format!("{model}count(equilibria)\n"))[0].as_f64().unwrap() as usize;
        let each =
            (1..=count).map(|k| format!("equilibria[{k}]\nglobally_stable(equilibria[{k}])\n"));
        let answers = values(&format!(
            "{model}nonnegative\nbounded\npersistent\n{}",
            String::from_iter(each)
        ));
        let attractor =
            answers[3..].chunks(2).find(|pair| pair[1] == true).map(|pair| numbers(&pair[0]));
        let run = |_| {
            let start = states
                .iter()
                .map(|state| format!("{state}(0) = {}", 10f64.powf(2.5 * rng.f64() - 1.5)));
            format!("simulate({END}).final with {}\n", Vec::from_iter(start).join(", "))
        };
        for end in values(&format!("{model}{}", String::from_iter((0..STARTS).map(run))))
            .iter()
            .map(numbers)
        {
            assert!(answers[0] != true || end.iter().all(|&x| x > -EXTINCT), "{model}{end:?}");
            assert!(answers[1] != true || end.iter().all(|&x| x < 1.0 / EXTINCT), "{model}{end:?}");
            // A cycle of a persistent system may pass lower than any fixed level.
            assert!(answers[2] != true || end.iter().all(|&x| x > 0.0), "{model}{end:?}");
            if let Some(point) = &attractor {
                assert!(
                    point.iter().zip(&end).all(|(a, b)| (a - b).abs() < NEAR),
                    "{model}{point:?} {end:?}"
                );
                assert!(answers[2] != true || end.iter().all(|&x| x > EXTINCT), "{model}{end:?}");
            }
        }
        attractors += usize::from(attractor.is_some());
        survivals += usize::from(answers[2] == true);
    }
    // Otherwise the test would hold of a prover that proves nothing.
    let third = KINDS.len() * MODELS_OF_EACH_KIND / 3;
    assert!(attractors > third && survivals > third, "{attractors} {survivals}");
}
