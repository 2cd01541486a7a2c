//! Rescaling a state or the time by 1e-9 to 1e9, renaming, and reordering the equations change no
//! answer about equilibria, stability or critical delays. The expected answers are closed forms.

use crate::run::passes;
use fastrand::Rng;

/// Rates in X and Y, where `X@` is X a delay ago, and claims that hold of them. In a claim,
/// `E.X` is a coordinate, `<u, v>` a point, and `RATE` one unit of the old rates.
const PROBLEMS: [(&[&str], &[&str]); 8] = [
    (
        &["X*(1 - X/3) - X*Y/(1 + X)", "Y*(2*X/(1 + X) - 1.1)"],
        &["count(equilibria) == 3", "E.X == 11/9", "stable(E)", "kind(<3, 0>) == \"saddle\""],
    ),
    (
        &["X*(1 - X/3) - X*Y/(1 + X)", "Y*(2*X/(1 + X) - 1)"],
        &["kind(E) == \"non-hyperbolic\"", "re(eigenvalues(E)) == [0, 0]"],
    ),
    (
        &["1 - 3*X*Y - X", "3*X*Y - 2*Y"],
        &["reproduction_number(y) == 3/2", "count(equilibria.interior) == 1", "unstable(<1, 0>)"],
    ),
    // The Dottie number, which has no closed form.
    (
        &["cos(Y) - X", "X - Y"],
        &["count(equilibria) == 1", "E.X ~ 0.7390851332", "stable(E)", "is_equilibrium(E)"],
    ),
    // u = tanh(2u) at u = 0.9575040241.
    (
        &["tanh(2*Y) - X", "X - Y"],
        &["count(equilibria) == 2", "E.Y ~ 0.9575040241", "stable(E)", "unstable(<0, 0>)"],
    ),
    // Hutchinson's equation, with a follower.
    (
        &["X*(1 - X@)", "X - Y"],
        &[
            "critical_delay(E).delay*RATE == pi/2",
            "stable(E)",
            "re(eigenvalues(E)[1])/RATE ~ -0.3181315052",
        ],
    ),
    // Each state damps itself with a delay, so that there are two delayed terms.
    (
        &["1 - X@ + (Y - 1)/10", "1 - Y@ + (X - 1)/10"],
        &["stable(E)", "critical_delay(E).delay*RATE ~ arccos(0.1)/sqrt(0.99) within 1e-8"],
    ),
    (
        &["1 - X@ + (Y - 1)/10", "2 - 2*Y@ + (X - 1)/10"],
        &["unstable(E)", "kind(E) == \"unstable focus\"", "count(equilibria) == 1"],
    ),
];

fn script(rng: &mut Rng, (rates, claims): (&[&str], &[&str])) -> String {
    let [p, q, k] = [0; 3].map(|_| format!("1e{}", [-9, -6, -3, 0, 3, 6, 9][rng.usize(..7)]));
    let [x, y] = [["x", "y"], ["v", "u"], ["N2", "N10"], ["prey", "hunter"]][rng.usize(..4)];
    let is_swapped = rng.bool();
    let in_order =
        |first: String, second: String| if is_swapped { [second, first] } else { [first, second] };
    let written = |rate: &str| {
        let marked = rate.replace("X@", "(#1(t - tau)/#3)").replace("Y@", "(#2(t - tau)/#4)");
        let marked = marked.replace('X', "(#1/#3)").replace('Y', "(#2/#4)");
        marked.replace("#1", x).replace("#2", y).replace("#3", &p).replace("#4", &q)
    };
    let equations = in_order(
        format!("{x}' = {k}*{p}*({})", written(rates[0])),
        format!("{y}' = {k}*{q}*({})", written(rates[1])),
    );
    let check = |claim: &&str| {
        let mut claim = claim.replace("(y)", &format!("({y})")).replace("RATE", &k);
        claim = claim.replace("E.X", &format!("E.{x}/{p}")).replace("E.Y", &format!("E.{y}/{q}"));
        if let Some((before, rest)) = claim.split_once("(<")
            && let Some((point, after)) = rest.split_once(">)")
            && let Some((u, v)) = point.split_once(", ")
        {
            let point = in_order(format!("{u}*{p}"), format!("{v}*{q}")).join(", ");
            claim = format!("{before}(({point})){after}");
        }
        format!("check {claim}\n")
    };
    let delay = if rates[0].contains('@') { format!("tau = 1/{k}\n") } else { String::new() };
    let checks: String = claims.iter().map(check).collect();
    format!("{}\n{delay}assume positive\nE = interior\n{checks}", equations.join("\n"))
}

#[test]
fn units_names_and_order_change_no_answer() {
    let mut rng = Rng::with_seed(9);
    let scripts =
        PROBLEMS.iter().flat_map(|problem| [problem; 8]).map(|problem| script(&mut rng, *problem));
    let scripts: Vec<String> = scripts.collect();
    let failed =
        scripts.iter().filter(|script| std::panic::catch_unwind(|| passes(script)).is_err());
    assert_eq!(failed.count(), 0);
}
