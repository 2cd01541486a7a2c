//! Seeded random problems, checked against arithmetic done here.

use crate::run::lotka;
use fastrand::Rng;
use serde_json::Value as Json;

/// One JSON object for each statement that answers.
fn answers(script: &str) -> Vec<Json> {
    let run = lotka(&["--json", "-"], script);
    assert!(run.code == 0 || run.code == 1, "{}{}", run.out.lines().last().unwrap_or(""), run.err);
    run.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn close(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * (1.0 + a.abs().max(b.abs()))
}

/// A formula in a, b and c, as text and as a function.
struct Formula {
    text: String,
    at: Box<dyn Fn([f64; 3]) -> f64>,
}

type Wrapper = (&'static str, fn(f64) -> f64);

/// Each has a value for every real argument.
const FUNCTIONS: [Wrapper; 21] = [
    ("exp(sin(#))", |u| u.sin().exp()),
    ("log(1 + (#)^2)", |u| (1.0 + u * u).ln()),
    ("sqrt(2 + (#)^2)", |u| (2.0 + u * u).sqrt()),
    ("(3 + (#)^2)^(-2/3)", |u| (3.0 + u * u).powf(-2.0 / 3.0)),
    ("2^cos(#)", |u| u.cos().exp2()),
    ("tan(tanh(#))", |u| u.tanh().tan()),
    ("arcsin(sin(#)/2)", |u| (u.sin() / 2.0).asin()),
    ("arccos(cos(#)/3)", |u| (u.cos() / 3.0).acos()),
    ("arctan(#)", f64::atan),
    ("sinh(cos(#))", |u| u.cos().sinh()),
    ("cosh(sin(#))", |u| u.sin().cosh()),
    ("abs(# + 0.137)", |u| (u + 0.137).abs()),
    ("min(#, 0.731)", |u| u.min(0.731)),
    ("max(#, -0.313)", |u| u.max(-0.313)),
    ("sign(# - 0.171)", |u| (u - 0.171).signum()),
    ("heaviside(# - 0.171)", |u| f64::from(u >= 0.171)),
    ("if(# > 0.29, #, 2)", |u| if u > 0.29 { u } else { 2.0 }),
    ("1/(1 + (#)^2)", |u| 1.0 / (1.0 + u * u)),
    ("(#)^2", |u| u * u),
    ("-(#)", |u| -u),
    ("(#)/3", |u| u / 3.0),
];

/// With `rational`, only the last four wrappers are used.
fn formula(rng: &mut Rng, depth: u32, rational: bool) -> Formula {
    if depth == 0 {
        let (k, n) = (rng.usize(..4), f64::from(rng.u8(1..4)));
        let text = ["a".into(), "b".into(), "c".into(), n.to_string()][k].clone();
        return Formula { text, at: Box::new(move |p| if k < 3 { p[k] } else { n }) };
    }
    let Formula { text, at } = formula(rng, depth - 1, rational);
    if rng.u8(..3) == 0 {
        let (pattern, f) = FUNCTIONS[rng.usize(if rational { 17 } else { 0 }..FUNCTIONS.len())];
        return Formula { text: pattern.replace('#', &text), at: Box::new(move |p| f(at(p))) };
    }
    let other_depth = rng.u32(..depth);
    let (other, k) = (formula(rng, other_depth, rational), rng.usize(..3));
    let text = format!("({text}) {} ({})", ["+", "-", "*"][k], other.text);
    Formula {
        text,
        at: Box::new(move |p| {
            [at(p) + (other.at)(p), at(p) - (other.at)(p), at(p) * (other.at)(p)][k]
        }),
    }
}

const POINT: [f64; 3] = [0.4117, -1.2903, 0.8761];
const AT_POINT: &str = "a = 0.4117, b = -1.2903, c = 0.8761";

#[test]
fn printed_formulas_parse_back_and_keep_their_value() {
    let mut rng = Rng::with_seed(1);
    let formulas: Vec<Formula> = (0..120).map(|_| formula(&mut rng, 3, false)).collect();
    let forms = ["", "simplify", "factor", "expand"];
    let script: String =
        formulas.iter().flat_map(|f| forms.map(|form| format!("{form}({})\n", f.text))).collect();
    let printed = answers(&script);
    let text =
        |answer: &Json| answer["value"].as_str().map_or(answer["value"].to_string(), String::from);
    let again: String = printed.iter().map(|answer| format!("{}\n", text(answer))).collect();
    let values = answers(&format!("{AT_POINT}\n{again}"));
    assert_eq!(values.len(), formulas.len() * forms.len());
    for (k, (value, printed)) in values.iter().zip(&printed).enumerate() {
        let f = &formulas[k / forms.len()];
        assert!(
            close(value["value"].as_f64().unwrap(), (f.at)(POINT), 1e-10),
            "{} became {printed}",
            f.text
        );
    }
}

#[test]
fn derivatives_match_differences() {
    let mut rng = Rng::with_seed(2);
    let each = FUNCTIONS.map(|(pattern, f)| Formula {
        text: pattern.replace('#', "a*c"),
        at: Box::new(move |p| f(p[0] * p[2])),
    });
    let formulas: Vec<Formula> =
        each.into_iter().chain((0..80).map(|_| formula(&mut rng, 3, false))).collect();
    let script: String = formulas.iter().map(|f| format!("diff({}, a)\n", f.text)).collect();
    let slopes = answers(&format!("{AT_POINT}\n{script}"));
    assert_eq!(slopes.len(), formulas.len());
    for (f, slope) in formulas.iter().zip(slopes) {
        // The central difference errs by about h² and by rounding over h: both near 1e-10.
        let at = |h: f64| (f.at)([POINT[0] + h, POINT[1], POINT[2]]);
        assert!(
            close(slope["value"].as_f64().unwrap(), (at(1e-5) - at(-1e-5)) / 2e-5, 1e-7),
            "{}",
            f.text
        );
    }
}

#[test]
fn compiled_formulas_have_their_values() {
    let mut rng = Rng::with_seed(3);
    let formulas: Vec<Formula> = (0..60).map(|_| formula(&mut rng, 4, false)).collect();
    let map: String = formulas
        .iter()
        .enumerate()
        .map(|(k, f)| format!("y{k}[n+1] = {}; y{k}(0) = 0\n", f.text))
        .collect();
    let script =
        format!("{map}a[n+1] = a; a(0) = 0.4117; b = -1.2903, c = 0.8761\nsimulate(1).final");
    let next = &answers(&script)[0]["value"];
    for (k, f) in formulas.iter().enumerate() {
        assert!(close(next[k].as_f64().unwrap(), (f.at)(POINT), 1e-12), "{}", f.text);
    }
}

#[test]
fn no_proved_claim_fails_at_a_random_point_and_counterexamples_are_real() {
    let mut rng = Rng::with_seed(4);
    let (mut proved, mut refuted) = (0, 0);
    for positive in [false, true] {
        let mut pair = |k: usize| {
            [formula(&mut rng, 2, !k.is_multiple_of(3)), formula(&mut rng, 2, !k.is_multiple_of(3))]
        };
        let claims: Vec<[Formula; 2]> = (0..150).map(&mut pair).collect();
        let written = |(k, [f, g]): (usize, &[Formula; 2])| match k % 2 {
            0 => format!("check {} >= 0\n", f.text),
            _ => format!("check {} > 0 implies {} >= 0\n", g.text, f.text),
        };
        let script: String = claims.iter().enumerate().map(written).collect();
        let verdicts =
            answers(&format!("{}\n{script}", if positive { "assume positive" } else { "" }));
        assert_eq!(verdicts.len(), claims.len());
        for (k, ([f, g], verdict)) in claims.iter().zip(&verdicts).enumerate() {
            let fails_at = |p: [f64; 3], margin: f64| {
                (k % 2 == 0 || (g.at)(p) > margin) && (f.at)(p) < -margin
            };
            if verdict["verdict"] == "holds" {
                proved += 1;
                for _ in 0..400 {
                    let p = [0; 3].map(|_| {
                        (5.0 * rng.f64() - 3.0).exp()
                            * if positive || rng.bool() { 1.0 } else { -1.0 }
                    });
                    assert!(!fails_at(p, 1e-9), "{} at {p:?}", written((k, &claims[k])));
                }
            } else if verdict["verdict"] == "fails" {
                refuted += 1;
                let p = ["a", "b", "c"]
                    .map(|name| verdict["counterexample"][name].as_f64().unwrap_or(1.0));
                assert!(
                    fails_at(p, -1e-12) && (!positive || p.iter().all(|&x| x > 0.0)),
                    "{} at {p:?}",
                    written((k, &claims[k]))
                );
            }
        }
    }
    assert!(proved > 60 && refuted > 60, "{proved} proved and {refuted} refuted test too little");
}

/// Terms as a coefficient and the powers of x, y and z.
type Polynomial = Vec<(i32, [i32; 3])>;

fn value(polynomial: &Polynomial, p: &[f64]) -> f64 {
    polynomial
        .iter()
        .map(|(c, powers)| p.iter().zip(powers).fold(f64::from(*c), |all, (x, &n)| all * x.powi(n)))
        .sum()
}

/// The zero that Newton's method reaches, if it is a regular one.
fn newton(system: &[Polynomial], mut p: nalgebra::DVector<f64>) -> Option<Vec<f64>> {
    let n = system.len();
    for _ in 0..60 {
        let slope = |i: usize, j: usize| {
            let lowered = |&(c, mut powers): &(i32, [i32; 3])| {
                let factor = std::mem::replace(&mut powers[j], 0);
                powers[j] = (factor - 1).max(0);
                (c * factor, powers)
            };
            value(&system[i].iter().map(lowered).collect(), p.as_slice())
        };
        let jacobian = nalgebra::DMatrix::from_fn(n, n, slope);
        let step = jacobian
            .clone()
            .lu()
            .solve(&nalgebra::DVector::from_fn(n, |i, _| value(&system[i], p.as_slice())))?;
        p -= &step;
        if step.norm() < 1e-12 {
            return (jacobian.determinant().abs() > 1e-4 && p.norm() < 1e4)
                .then(|| p.as_slice().to_vec());
        }
    }
    None
}

#[test]
fn equilibria_are_true_and_none_that_newton_finds_is_missing() {
    let mut rng = Rng::with_seed(5);
    let system = |k: usize| -> Vec<Polynomial> {
        let (n, degree) = if k.is_multiple_of(3) { (3, 2) } else { (2, 3) };
        let mut term = |own: usize| {
            let mut powers = [0; 3];
            (0..rng.u8(..=degree)).for_each(|_| powers[rng.usize(..n)] += 1);
            // Every other system has the states as factors, as population models do.
            powers[own] += i32::from(k.is_multiple_of(2));
            (rng.i32(1..=5) * if rng.bool() { 1 } else { -1 }, powers)
        };
        (0..n).map(|own| (0..5).map(|_| term(own)).collect()).collect()
    };
    let systems: Vec<Vec<Polynomial>> = (0..60).map(system).collect();
    let written = |system: &Vec<Polynomial>| {
        let term = |(c, [i, j, k]): &(i32, [i32; 3])| format!("({c})*x^{i}*y^{j}*z^{k}");
        let rate = |(rate, name): (&Polynomial, &str)| {
            format!("{name}' = {}\n", rate.iter().map(term).collect::<Vec<_>>().join(" + "))
        };
        format!(
            "clear\n{}equilibria\nequilibria.complete\n",
            system.iter().zip(["x", "y", "z"]).map(rate).collect::<String>()
        )
    };
    let found = answers(&systems.iter().map(written).collect::<String>());
    assert_eq!(found.len(), 2 * systems.len());
    let mut compared = 0;
    for (system, found) in systems.iter().zip(found.chunks(2)) {
        assert_eq!(found[1]["value"], true, "{}", written(system));
        let numbers = |point: &Json| {
            point.as_array().unwrap().iter().map(Json::as_f64).collect::<Option<Vec<f64>>>()
        };
        let listed: Vec<Vec<f64>> =
            found[0]["value"].as_array().unwrap().iter().filter_map(numbers).collect();
        for (k, point) in listed.iter().enumerate() {
            let size = 1.0 + point.iter().map(|x| x.abs()).fold(0.0, f64::max).powi(4);
            assert!(
                system.iter().all(|rate| value(rate, point).abs() < 1e-12 * size),
                "{point:?} in {}",
                written(system)
            );
            assert!(!listed[..k].contains(point), "{point:?} twice in {}", written(system));
        }
        for _ in 0..150 {
            let Some(zero) = newton(
                system,
                nalgebra::DVector::from_fn(system.len(), |_, _| 8.0 * rng.f64() - 4.0),
            ) else {
                continue;
            };
            let is_listed = listed
                .iter()
                .any(|point| point.iter().zip(&zero).all(|(&a, &b)| close(a, b, 1e-8)));
            assert!(is_listed, "{zero:?} is missing from {}", written(system));
            compared += 1;
        }
    }
    assert!(compared > 3000);
}

/// Exact sign conditions and floating-point roots are found by unrelated methods.
#[test]
fn stability_verdicts_match_the_computed_roots() {
    let mut rng = Rng::with_seed(6);
    let mut script = String::new();
    for k in 0..90 {
        let (n, kind) = (if k % 3 == 2 { rng.usize(1..=2) } else { rng.usize(2..=5) }, k % 3);
        script += "clear\n";
        for i in 0..n {
            let terms: Vec<String> = (0..n)
                .map(|j| {
                    format!("({})/7*x{j}", rng.i32(-5..=5) - 4 * i32::from(i == j && kind != 1))
                })
                .collect();
            let delayed = if kind == 2 && i == 0 {
                format!(" + ({})/5*x{}(t - {})", rng.i32(-7..=7), n - 1, rng.u8(1..9))
            } else {
                String::new()
            };
            script += &format!(
                "x{i}{} = {}{delayed}\n",
                if kind == 1 { "[n+1]" } else { "'" },
                terms.join(" + ")
            );
        }
        let edge = if kind == 1 { "abs(eigenvalues(P)[1]) - 1" } else { "re(eigenvalues(P)[1])" };
        script += &format!("P = [{}]\n[stable(P), unstable(P), {edge}]\n", vec!["0"; n].join(", "));
    }
    let mut counts = [0, 0];
    for answer in answers(&script) {
        let beyond = answer["value"][2].as_f64().unwrap();
        if beyond.abs() > 1e-9 {
            assert_eq!(
                (&answer["value"][0], &answer["value"][1]),
                (&(beyond < 0.0).into(), &(beyond > 0.0).into()),
                "{answer}"
            );
            counts[usize::from(beyond > 0.0)] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count > 20), "{counts:?}");
}
