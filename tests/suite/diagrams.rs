//! Diagrams and cycles do not depend on units, names, order or the width of the range.

use crate::run::passes;
use fastrand::Rng;

/// A model in the states `X`, `Y`, `Z` and the parameter `P`, with its answers in closed form.
/// `L` is `X` one unit of time ago.
struct Model {
    rates: Vec<String>,
    is_map: bool,
    is_positive: bool,
    /// The narrowest range, and how many decades each end may move out.
    range: (f64, f64),
    widening: (i32, i32),
    /// Lists of a diagram, with the values of the parameter in them.
    points: Vec<(&'static str, Vec<f64>)>,
    /// The frequency at the first Hopf point, which is supercritical unless the cycles fold.
    omega: Option<f64>,
    cycle: Option<Run>,
}

/// A run that ends on a cycle of this period, with this greatest `X`.
struct Run {
    value: f64,
    start: Vec<f64>,
    period: f64,
    peak: f64,
}

fn flow(rates: &[String], range: (f64, f64), widening: (i32, i32)) -> Model {
    let (rates, points) = (rates.to_vec(), Vec::new());
    Model {
        rates,
        is_map: false,
        is_positive: true,
        range,
        widening,
        points,
        omega: None,
        cycle: None,
    }
}

/// `a` is between 1 and 2.
fn model(which: usize, a: f64) -> Model {
    let tau = std::f64::consts::TAU;
    match which {
        // Rosenzweig and MacArthur.
        0 => {
            let (prey, hopf) = (0.5 / (a - 0.5), (a + 0.5) / (a - 0.5));
            let rates = ["X*(1 - X/P) - X*Y/(1 + X)".into(), format!("Y*({a}*X/(1 + X) - 0.5)")];
            Model {
                points: vec![
                    ("hopf", vec![hopf]),
                    ("branch_points", vec![prey]),
                    ("folds", vec![]),
                ],
                omega: Some((0.5 * (1.0 - prey / hopf) / (1.0 + prey)).sqrt()),
                ..flow(&rates, (0.0, 4.0), (0, 8))
            }
        }
        // The Brusselator.
        1 => Model {
            points: vec![("hopf", vec![1.0 + a * a]), ("folds", vec![]), ("cycle_folds", vec![])],
            omega: Some(a),
            ..flow(&[format!("{a} - (P + 1)*X + X^2*Y"), "P*X - X^2*Y".into()], (0.0, 6.0), (0, 0))
        },
        // Bautin's normal form, with a state that follows the amplitude.
        2 => {
            let growth = format!("(P - 2 + 2*{a}*(X^2 + Y^2) - (X^2 + Y^2)^2)");
            let rates = [format!("{growth}*X - Y"), format!("{growth}*Y + X"), "X^2 - Z".into()];
            let (value, start) = (2.0, vec![1.0, 0.0, 0.0]);
            Model {
                is_positive: false,
                points: vec![
                    ("hopf", vec![2.0]),
                    ("cycle_folds", vec![2.0 - a * a]),
                    ("tori", vec![]),
                ],
                omega: Some(1.0),
                cycle: Some(Run {
                    value: value + 1.0,
                    start,
                    period: tau,
                    peak: (a + (a * a + 1.0).sqrt()).sqrt(),
                }),
                ..flow(&rates, (-3.0, 4.0), (6, 0))
            }
        }
        // Hysteresis.
        3 => Model {
            is_positive: false,
            points: vec![
                ("folds", vec![1.0 - 2.0 * a.powi(3), 1.0 + 2.0 * a.powi(3)]),
                ("branch_points", vec![]),
                ("hopf", vec![]),
            ],
            ..flow(&[format!("P - 1 + 3*{a}^2*X - X^3"), "X - Y".into()], (-20.0, 20.0), (7, 7))
        },
        // An epidemic with births.
        4 => Model {
            points: vec![("branch_points", vec![a + 0.01]), ("folds", vec![]), ("hopf", vec![])],
            ..flow(
                &["0.01*(1 - X) - P*X*Y".into(), format!("P*X*Y - ({a} + 0.01)*Y")],
                (0.0, 5.0),
                (0, 8),
            )
        },
        // Hutchinson's equation.
        5 => Model {
            points: vec![("hopf", vec![tau / 4.0 / a])],
            omega: Some(tau / 4.0),
            ..flow(&[format!("{a}*P*X*(1 - L)")], (0.1, 2.0), (0, 0))
        },
        // The logistic map.
        _ => {
            let r = 3.0 + 0.2 * a;
            let peak = (r + 1.0 + ((r + 1.0) * (r - 3.0)).sqrt()) / (2.0 * r);
            Model {
                is_map: true,
                points: vec![("flips", vec![3.0]), ("branch_points", vec![1.0]), ("folds", vec![])],
                cycle: Some(Run { value: r, start: vec![0.3], period: 2.0, peak }),
                ..flow(&["P*X*(1 - X)".into()], (0.0, 4.0), (0, 6))
            }
        }
    }
}

/// The model in random units, names and order, with claims that hold in all of them.
fn disguised(model: &Model, rng: &mut Rng) -> String {
    let mut names = ["u", "N", "w", "prey", "q", "k2"];
    rng.shuffle(&mut names);
    let mut unit = || format!("1e{}", [-9, 9, 0, rng.i32(-9..=9)][rng.usize(..4)]);
    let (units, unit_p) = ([unit(), unit(), unit()], unit());
    let (unit_t, p) = (if model.is_map { "1".into() } else { unit() }, names[3]);
    let letter = |c: char| match "XYZ".find(c) {
        Some(i) => format!("({}/{})", names[i], units[i]),
        None if c == 'P' => format!("({p}/{unit_p})"),
        None if c == 'L' => format!("({}(t - {unit_t})/{})", names[0], units[0]),
        None => c.to_string(),
    };
    let equation = |(i, rate): (usize, &String)| {
        let (left, rate) = (if model.is_map { "[n+1]" } else { "'" }, rate.chars().map(letter));
        format!("{}{left} = ({})*{}/{unit_t}", names[i], rate.collect::<String>(), units[i])
    };
    let mut lines: Vec<String> = model.rates.iter().enumerate().map(equation).collect();
    rng.shuffle(&mut lines);
    lines.extend(model.is_positive.then(|| "assume positive".into()));
    let low = model.range.0 * 10f64.powi(rng.i32(0..=model.widening.0));
    let high = model.range.1 * 10f64.powi(rng.i32(0..=model.widening.1));
    lines.push(format!("found = bifurcations({p}, {low}*{unit_p}, {high}*{unit_p})"));
    for (list, values) in &model.points {
        lines.push(format!("check count(found.{list}) == {}", values.len()));
        let claim =
            |(k, value)| format!("check found.{list}[{k}].value/{unit_p} ~ {value} within 1e-7");
        lines.extend((1..).zip(values).map(claim));
    }
    if let Some(omega) = model.omega {
        let folds =
            model.points.iter().any(|(list, values)| *list == "cycle_folds" && !values.is_empty());
        lines.push(format!("check found.hopf[1].omega*{unit_t} ~ {omega} within 1e-8"));
        let word = if folds { "subcritical" } else { "supercritical" };
        lines.push(format!("check found.hopf[1].criticality == \"{word}\""));
    }
    if let Some(Run { value, start, period, peak }) = &model.cycle {
        let initial = |(i, x): (usize, &f64)| format!("{}(0) = {x}*{}", names[i], units[i]);
        lines.extend(start.iter().enumerate().map(initial));
        lines.push(format!("{p} = {value}*{unit_p}"));
        lines.push(format!("check cycle.stable and cycle.period/{unit_t} ~ {period} within 1e-7"));
        lines.push(format!("check cycle.max.{}/{} ~ {peak} within 1e-7", names[0], units[0]));
    }
    lines.join("\n") + "\n"
}

#[test]
fn units_names_order_and_range_change_nothing() {
    let mut rng = Rng::with_seed(10);
    for round in 0..42 {
        let model = model(round % 7, f64::from(rng.u8(101..200)) / 100.0);
        passes(&disguised(&model, &mut rng));
    }
}

/// May and Leonard's three competitors approach a heteroclinic loop, and stay bounded.
#[test]
fn a_heteroclinic_loop_is_no_blow_up() {
    let script = "x' = x*(1 - x - 0.8*y - 1.3*z); y' = y*(1 - y - 0.8*z - 1.3*x)
        z' = z*(1 - z - 0.8*x - 1.3*y); x(0) = 0.5, y(0) = 0.3, z(0) = 0.1\ncycle\n";
    assert!(passes(script).contains("heteroclinic loop"));
}
