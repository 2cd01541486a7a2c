//! A claim without values holds if and only if it holds `with` every admissible choice of values
//! at which it is defined. Models and claims are generated, and the values are degenerate.

use crate::run::lotka;
use fastrand::Rng;
use serde_json::Value as Json;

const NAMES: [&str; 2] = ["a", "b"];
/// Small numbers, which make roots coincide, discriminants vanish and coefficients drop out.
const VALUES: [&str; 8] = ["1", "2", "1/2", "1/4", "3", "0", "-1", "-2"];
const POSITIVE_VALUES: usize = 5;

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

/// Fills each `#` with a coefficient, each `?` with a comparison, and each `@` with an index.
fn filled(rng: &mut Rng, pattern: &str) -> String {
    let mut fill = |c: char| match c {
        '#' => pick(rng, &["a", "b", "a", "b", "1", "2", "(a - b)", "(a - 1)", "(a*b)", "(1/a)"])
            .into(),
        '?' => pick(rng, &["<", "<=", ">", ">=", "==", "!="]).into(),
        '@' => pick(rng, &["1", "1", "2", "2", "3"]).into(),
        other => other.to_string(),
    };
    pattern.chars().map(&mut fill).collect()
}

const MODELS: [&str; 22] = [
    "x' = #*x^2 + #*x + #",
    "x' = x*(# - x) - #",
    "x' = (x - #)*(x - #)*(# - x)",
    "x' = x*(1 - x) - #*x/(# + x)",
    "x' = # - #*x - x^3",
    "x' = #*x*exp(-#*x) - x",
    "x' = #*sqrt(x) - #*x",
    "x' = min(#*x, #) - x",
    "x' = abs(x - #) - #",
    "x' = 1 - #*x^b",
    "x' = (x^2 - #)/(x - #)",
    "x' = -#*x - #*x(t - 1)",
    "x' = #*x*(1 - x(t - b)/#)",
    "x[n+1] = #*x*(1 - x) + #*x",
    "x[n+1] = #*x/(# + x)",
    "x' = x*(# - x - #*y); y' = y*(1 - y - #*x)",
    "x' = # - #*x*y - x; y' = #*x*y - y",
    "x' = y; y' = -#*x - #*y",
    "x' = x*(1 - x) - x*y/(# + x); y' = y*(#*x/(1 + x) - 1)",
    "x' = x*y - #*x; y' = x + #*y - #",
    "x' = x^2 + y^2 - #; y' = x - #*y",
    "x[n+1] = #*x*(1 - y); y[n+1] = #*x",
];

const POINTS: [&str; 6] =
    ["interior", "equilibria[@]", "equilibria[@]", "equilibria.interior[1]", "O", "nearest(U)"];

const QUESTIONS: [&str; 25] = [
    "count(equilibria) ? @",
    "count(equilibria) ? @",
    "count(equilibria.interior) ? 1",
    "count(equilibria(x = [0, 1])) ? 1",
    "equilibria >= 0",
    "equilibria == [P]",
    "P > 0",
    "P.x ? #",
    "P.x ? 0",
    "P == U*#",
    "is_equilibrium(U*#)",
    "stable(P)",
    "stable(P)",
    "unstable(P)",
    "kind(P) == \"non-hyperbolic\"",
    "kind(P) != \"stable node\"",
    "re(eigenvalues(P)[1]) ? 0",
    "max(abs(eigenvalues(P))) ? 1",
    "det(jacobian(P)) ? 0",
    "subs(charpoly(P), lambda = 0) ? 0",
    "subs(rate(x), U) ? 0",
    "reproduction_number(x) ? 1",
    "critical_delay(P) == none",
    "critical_delay(P).omega ? #",
    "max(sweep(P.x*k, k = [1, 2]).values) ? #",
];

const ALGEBRA: [&str; 20] = [
    "# ? #",
    "# ? #",
    "# ? 0",
    "#^2 ? 4*#",
    "sqrt(#)*sqrt(#) == sqrt(#*#)",
    "re(sqrt(#)) ? 0",
    "sqrt(#)^2 ? #",
    "abs(sqrt(#)) ? 1",
    "(#^(1/#))^# ? #",
    "#^#*#^# ? 0",
    "log(#*#) == log(#) + log(#)",
    "exp(log(#)) ? 0",
    "#/# ? 1",
    "if(# > 0, 1/#, 0) ? 0",
    "count(solve(#*u^2 + #*u == #, u)) ? @",
    "solve(u^2 == #*u, u)[@] ? 0",
    "eigenvalues([[#, 1], [#, 0]])[1] ? 0",
    "eigenvalues([[#, 0], [0, #]]) == [#, #]",
    "diff(#*sqrt(#), a) ? 0",
    "trace(inverse([[#, 1], [0, #]])) ? 0",
];

fn part(rng: &mut Rng, patterns: &[&str]) -> String {
    let pattern = pick(rng, patterns).replace('P', pick(rng, &POINTS));
    filled(rng, &pattern)
}

fn claim(rng: &mut Rng) -> String {
    let main = if rng.u8(..4) == 0 { part(rng, &ALGEBRA) } else { part(rng, &QUESTIONS) };
    let (simple, other) = (part(rng, &ALGEBRA[..4]), part(rng, &QUESTIONS));
    match rng.u8(..8) {
        0..=2 => format!("{simple} implies {main}"),
        3 => format!("{main} iff {simple}"),
        4 => format!("{other} implies {main}"),
        5 => format!("not ({main}) or {simple}"),
        _ => main,
    }
}

/// The answer to each statement. A script stops at an error, so it is taken up again after one.
fn answers(model: &str, statements: &[String]) -> Vec<Json> {
    let mut all: Vec<Json> = Vec::new();
    while all.len() < statements.len() {
        let script = format!("{model}\n{}\n", statements[all.len()..].join("\n"));
        let run = lotka(&["--json", "-"], &script);
        assert!((0..=2).contains(&run.code) && !run.out.is_empty(), "{script}\n{}", run.err);
        all.extend(run.out.lines().map(|line| serde_json::from_str::<Json>(line).unwrap()));
    }
    all
}

struct Problem {
    model: String,
    /// The assumptions, as a condition.
    admissible: String,
    values: usize,
}

fn problem(rng: &mut Rng, pattern: &str) -> Problem {
    let (zero, one) = if pattern.contains('y') { ("(0, 0)", "(1, 1)") } else { ("0*1", "[1]") };
    let mut model = format!("{}\nO = {zero}\nU = {one}\n", filled(rng, pattern));
    let (mut admissible, mut values) = ("1 > 0".to_owned(), VALUES.len());
    if rng.u8(..3) > 0 {
        model += "assume positive\n";
        values = POSITIVE_VALUES;
    }
    if rng.u8(..4) == 0 {
        admissible = pick(rng, &["a == b", "a < b", "a*b == 1", "a == 1", "a + b >= 2"]).into();
        model += &format!("assume {admissible}\n");
    }
    Problem { model, admissible, values }
}

/// A counterexample as `with` takes it. Its numbers are short decimals, or else it is left out.
fn counterexample(verdict: &Json) -> Option<Vec<(&'static str, String)>> {
    let point = verdict["counterexample"].as_object()?;
    let given = NAMES.into_iter().filter_map(|name| Some((name, point.get(name)?.to_string())));
    let given: Vec<_> = given.collect();
    (given.len() == point.len() && given.iter().all(|(_, value)| value.len() < 10)).then_some(given)
}

/// The numbers of claims that were proved and refuted.
fn examine(seed: u64) -> [usize; 2] {
    let mut rng = Rng::with_seed(seed);
    let Problem { model, admissible, values } =
        problem(&mut rng, MODELS[seed as usize % MODELS.len()]);
    let claims: Vec<String> = (0..8).map(|_| claim(&mut rng)).collect();
    let checks: Vec<String> = claims.iter().map(|claim| format!("check {claim}")).collect();
    let grid = VALUES[..values]
        .iter()
        .flat_map(|a| VALUES[..values].iter().map(move |b| format!("a = {a}, b = {b}")));
    let mut grid: Vec<String> = grid.collect();
    let allowed =
        answers("", &Vec::from_iter(grid.iter().map(|at| format!("({admissible}) with {at}"))));
    let mut allowed = allowed.iter();
    grid.retain(|_| allowed.next().unwrap()["value"] == true);
    let mut counts = [0, 0];
    for (claim, verdict) in claims.iter().zip(answers(&model, &checks)) {
        let context = format!("seed {seed}:\n{model}check {claim}\n{verdict}");
        assert!(!verdict.to_string().contains("a fault in lotka"), "{context}");
        if verdict["verdict"] == "holds" && verdict["reason"].is_null() {
            rng.shuffle(&mut grid);
            let asked: Vec<String> =
                grid.iter().take(12).map(|at| format!("check ({claim}) with {at}")).collect();
            for (asked, found) in asked.iter().zip(answers(&model, &asked)) {
                // A point that only special values put on a pole is left out of the claim.
                let is_on_pole = claim.contains("is_equilibrium") && model.contains("/(");
                assert!(found["verdict"] != "fails" || is_on_pole, "{context}\n{asked}\n{found}");
            }
            counts[0] += 1;
        } else if let Some(point) = counterexample(&verdict) {
            let at: Vec<String> =
                point.iter().map(|(name, value)| format!("{name} = {value}")).collect();
            let asked = format!("check ({claim}) with {}", at.join(", "));
            let found = &answers(&model, std::slice::from_ref(&asked))[0];
            assert_eq!(found["verdict"], "fails", "{context}\n{asked}\n{found}");
            counts[1] += 1;
        }
    }
    counts
}

#[test]
fn verdicts_without_values_agree_with_those_with_them() {
    let counts: Vec<[usize; 2]> = (0..2 * MODELS.len() as u64).map(examine).collect();
    let [proved, refuted] = [0, 1].map(|k| counts.iter().map(|count| count[k]).sum::<usize>());
    assert!(proved > 30 && refuted > 60, "{proved} proved and {refuted} refuted test too little");
}

/// The same for as long as one cares to wait: `cargo test -- --ignored law`.
#[test]
#[ignore = "takes minutes"]
fn many_more_verdicts_agree() {
    let fails = |seed: &u64| std::panic::catch_unwind(|| examine(*seed)).is_err();
    let failed: Vec<u64> = (0..1000).filter(fails).collect();
    assert!(failed.is_empty(), "{failed:?}");
}
