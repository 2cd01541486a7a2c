//! Seeded properties of runs: they do not depend on units, names or order, and their errors are
//! as stated.

use crate::run::lotka;
use fastrand::Rng;
use serde_json::Value as Json;

/// A model in the states A, B and C and the time T. `A[lag]` is a delayed value.
struct Case {
    rates: &'static [&'static str],
    start: &'static [f64],
    /// A condition, the state that it changes, and the new value.
    event: Option<(&'static str, usize, &'static str)>,
    end: f64,
    is_map: bool,
}

const fn flow(rates: &'static [&'static str], start: &'static [f64], end: f64) -> Case {
    Case { rates, start, event: None, end, is_map: false }
}

const fn map(rates: &'static [&'static str], start: &'static [f64], end: f64) -> Case {
    Case { is_map: true, ..flow(rates, start, end) }
}

/// Those for which `lyapunov` is asked too.
const AUTONOMOUS: [Case; 6] = [
    flow(&["A*(1 - A/3) - A*B/(1 + A)", "B*(A/(1 + A) - 0.3)"], &[1.0, 0.5], 20.0),
    flow(&["B", "5*(1 - A^2)*B - A"], &[2.0, 0.0], 15.0),
    flow(&["1 - A", "A - 2*B", "B - C^2"], &[0.0, 0.0, 0.0], 6.0),
    flow(&["2*A[1]/(1 + A[1]^8) - A", "A - B"], &[0.5, 0.0], 12.0),
    map(&["1 - 1.4*A^2 + B", "0.3*A"], &[0.0, 0.0], 20.0),
    map(&["A*exp(8*(1 - A))"], &[0.5], 20.0),
];

const OTHERS: [Case; 9] = [
    flow(&["0.6*(1 - A) - 0.15*A", "A - 200*B"], &[1.0, 0.0], 5.0),
    flow(&["-3*A*C", "3*A*C - 2*B", "2*B - C"], &[0.99, 0.0, 0.01], 30.0),
    flow(&["1e4*B*C - 0.04*A", "0.04*A - 1e4*B*C - 3e7*B^2", "3e7*B^2"], &[1.0, 0.0, 0.0], 100.0),
    flow(&["1 - A[0.5 + 0.2*B^2]", "A - B"], &[0.0, 0.0], 6.0),
    flow(&["-A[1 + sin(T)]", "A - B"], &[1.0, 0.0], 8.0),
    flow(&["-sqrt(A)", "sqrt(A) - B"], &[1.0, 0.0], 3.0),
    flow(&["exp(-100*(T - 5)^2) - A", "if(T > 2, 1, 0) - B*A"], &[0.0, 0.0], 8.0),
    flow(&["B", "1 - A - B"], &[0.0, 0.0], 200.0),
    Case { event: Some(("A < 0", 1, "-0.8*B")), ..flow(&["B", "-1"], &[1.0, 0.0], 6.0) },
];

/// One way to write a case down.
struct Writing {
    names: Vec<&'static str>,
    order: Vec<usize>,
    units: Vec<String>,
    time_unit: String,
}

impl Writing {
    fn plain(case: &Case) -> Self {
        let n = case.rates.len();
        let (names, order) = (vec!["x", "y", "z"], (0..n).collect());
        Self { names, order, units: vec!["1".into(); n], time_unit: "1".into() }
    }

    fn random(case: &Case, rng: &mut Rng) -> Self {
        let mut writing = Self { names: vec!["prey", "Z", "u2", "a"], ..Self::plain(case) };
        rng.shuffle(&mut writing.names);
        rng.shuffle(&mut writing.order);
        let mut unit = || format!("1e{}", [-9, 9, rng.i32(-9..=9)][rng.usize(..3)]);
        writing.units.fill_with(&mut unit);
        if !case.is_map {
            writing.time_unit = unit();
        }
        writing
    }

    fn formula(&self, text: &str) -> String {
        let (mut written, mut rest) = (String::new(), text);
        while let Some(letter) = rest.chars().next() {
            rest = &rest[1..];
            let Some(i) = "ABC".find(letter) else {
                written +=
                    &if letter == 'T' { format!("(t/{})", self.time_unit) } else { letter.into() };
                continue;
            };
            let mut time = String::new();
            if let Some((lag, after)) = rest.strip_prefix('[').and_then(|rest| rest.split_once(']'))
            {
                (time, rest) = (format!("(t - {}*({}))", self.time_unit, self.formula(lag)), after);
            }
            written += &format!("({}{time}/{})", self.names[i], self.units[i]);
        }
        written
    }

    fn model(&self, case: &Case) -> String {
        let (mut text, mark) = (String::new(), if case.is_map { "[n+1]" } else { "'" });
        for &i in &self.order {
            let (name, unit, rate) = (self.names[i], &self.units[i], self.formula(case.rates[i]));
            text += &format!("{name}{mark} = {unit}/{}*({rate})\n", self.time_unit);
            text += &format!("{name}(0) = {unit}*{}\n", case.start[i]);
        }
        if let Some((cond, i, value)) = case.event {
            let (cond, value) = (self.formula(cond), self.formula(value));
            text += &format!("when {cond}: {} = {}*({value})\n", self.names[i], self.units[i]);
        }
        text
    }

    /// The events, and each state at the end, at its extremes and on the way, in the case's units.
    fn run(&self, case: &Case) -> Vec<f64> {
        let (end, unit) = (case.end, &self.time_unit);
        let mut items = vec!["s.events".to_owned()];
        for point in ["s.final", "s.min", "s.max", &format!("s({end}*0.35*{unit})")] {
            items.extend(
                self.names.iter().zip(&self.units).map(|(x, unit)| format!("{point}.{x}/{unit}")),
            );
        }
        numbers(&format!("{}s = simulate({end}*{unit})\n[{}]", self.model(case), items.join(", ")))
    }

    /// The largest exponent and its error, in the case's units.
    fn exponent(&self, case: &Case) -> Vec<f64> {
        let unit = &self.time_unit;
        numbers(&format!(
            "{}[lyapunov(1)[1]*{unit}, lyapunov(1).errors[1]*{unit}]",
            self.model(case)
        ))
    }
}

fn outcomes(script: &str) -> Vec<Json> {
    lotka(&["--json", "-"], script)
        .out
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[track_caller]
fn numbers(script: &str) -> Vec<f64> {
    let last = outcomes(script).pop().unwrap();
    let items = last["value"].as_array().unwrap_or_else(|| panic!("{script}\n{last}"));
    items.iter().map(|item| item.as_f64().unwrap()).collect()
}

#[test]
fn units_names_and_order_change_no_run() {
    let mut rng = Rng::with_seed(1);
    for case in AUTONOMOUS.iter().chain(&OTHERS) {
        let expected = Writing::plain(case).run(case);
        for writing in (0..6).map(|_| Writing::random(case, &mut rng)) {
            let found = writing.run(case);
            // A few hundred times the tolerance of a step.
            let close = |(a, b): (&f64, &f64)| (a - b).abs() < 3e-8 * b.abs().max(1.0);
            let model = writing.model(case);
            assert!(found.iter().zip(&expected).all(close), "{model}{found:?}\n{expected:?}");
        }
    }
}

#[test]
fn units_names_and_order_change_no_lyapunov_exponent() {
    let mut rng = Rng::with_seed(2);
    for case in &AUTONOMOUS {
        let expected = Writing::plain(case).exponent(case);
        for writing in (0..2).map(|_| Writing::random(case, &mut rng)) {
            let found = writing.exponent(case);
            let agrees = (found[0] - expected[0]).abs() <= 1.5 * (found[1] + expected[1]);
            let model = writing.model(case);
            assert!(agrees && found[1] < 10.0 * expected[1], "{model}{found:?} {expected:?}");
        }
    }
}

/// Models in the parameters a and b, each with a number from its run to T and that number's exact
/// value. The last is whether it is well conditioned.
const CLOSED_FORMS: [(&str, &str, &str, bool); 14] = [
    ("x' = a*x*(1 - x); x(0) = b", "simulate(T).final.x", "1/(1 + (1/b - 1)*exp(-a*T))", true),
    ("x' = a*y; y' = -a*x; x(0) = b, y(0) = 0", "simulate(30*T).final.x", "b*cos(30*a*T)", true),
    ("x' = a*y; y' = -a*x; x(0) = 0, y(0) = b", "simulate(T + 4).max.x", "b", true),
    (
        "x' = -a*x; y' = 1e-9*x - 1e5*y; x(0) = b, y(0) = 0",
        "1e14*simulate(9)(T).y",
        "1e14*1e-9*b*(exp(-a*T) - exp(-1e5*T))/(1e5 - a)",
        true,
    ),
    ("x' = -1e4*(x - cos(a*t)) - a*sin(a*t); x(0) = 1", "simulate(9)(T).x", "cos(a*T)", true),
    ("x' = a*exp(a*b)*x(t - b); history x = exp(a*t)", "simulate(T).final.x/exp(a*T)", "1", true),
    ("x' = -x^b; x(0) = 1", "simulate(9)(b).x", "(1 - (1 - b)*b)^(1/(1 - b))", true),
    (
        "x' = a; x(0) = 0; when x > 0.777: x = 0",
        "simulate(T).final.x",
        "a*T - 0.777*floor(a*T/0.777)",
        true,
    ),
    (
        "x' = -a*x; x(0) = b",
        "simulate(1, method = euler, step = 0.001).final.x",
        "b*(1 - a/1000)^1000",
        true,
    ),
    (
        "x' = a*x*(1 - x); x(0) = b",
        "simulate(T, rtol = 1e-5).final.x",
        "1/(1 + (1/b - 1)*exp(-a*T))",
        false,
    ),
    ("x' = a*x*(1 - x)*(1 - t/(10*T)); x(0) = b", "simulate(20*T).final.x", "b", false),
    ("x' = a*(x - sin(t)) + cos(t); x(0) = 0", "simulate(5*T).final.x", "sin(5*T)", false),
    ("x' = x^2; x(0) = 1", "simulate(1 - 10^(-T)).final.x", "10^T", false),
    (
        "x[n+1] = 4*x*(1 - x); x(0) = b",
        "simulate(floor(8*T)).final.x",
        "sin(2^floor(8*T)*arcsin(sqrt(b)))^2",
        false,
    ),
];

#[test]
fn the_stated_error_covers_the_true_one_and_is_not_much_larger() {
    let mut rng = Rng::with_seed(3);
    for (model, number, exact, is_tame) in CLOSED_FORMS {
        for _ in 0..8 {
            let (a, b, end) = (rng.u32(50..300), rng.u32(5..95), rng.u32(100..800));
            let script = format!(
                "{model}\na = {a}/100, b = {b}/100, T = {end}/100\n\
                 check {number} < {exact}\ncheck {number} > {exact}\n\
                 check {number} ~ {exact} within 1e-9\n"
            );
            let passed: Vec<_> =
                outcomes(&script).iter().filter_map(|o| o["passed"].as_bool()).collect();
            // Rounding may push an ill-conditioned run into a blow-up, and that gives no verdict.
            assert!(!passed.iter().take(2).any(|&wrong| wrong), "{script}{passed:?}");
            assert!(passed == [false, false, true] || !is_tame, "{script}{passed:?}");
        }
    }
}
