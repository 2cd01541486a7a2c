//! The fast route against the ordinary one, cell by cell.

use super::*;
use crate::language::{Config, Workspace};
use crate::syntax::{self, source::Source, tree::StatementKind};

fn agree(fast: &Value, exact: &Value, tolerance: f64) -> bool {
    match (fast, exact) {
        (Value::Scalar(a), Value::Scalar(b)) => {
            let (a, b) = (a.to_complex().unwrap(), b.to_complex().unwrap());
            (a - b).norm() <= tolerance * b.norm()
        }
        (Value::Truth(a), Value::Truth(b)) => a.known() == b.known(),
        (Value::Text(a), Value::Text(b)) => a == b,
        (Value::None, Value::None) => true,
        _ => fast.items().zip(exact.items()).is_some_and(|(a, b)| {
            a.len() == b.len() && a.iter().zip(b.iter()).all(|(a, b)| agree(a, b, tolerance))
        }),
    }
}

/// Each expression must have a plan that serves a good part of the grid, and agrees wherever it does.
#[track_caller]
fn compare(model: &str, grid: &str, expressions: &[&str], tolerance: f64) {
    let shares = shares_served(model, grid, expressions, tolerance);
    assert!(shares.iter().all(|share| *share >= 0.25), "{expressions:?}: {shares:?}");
}

/// The share of the grid that the plan of each expression serves. It must agree wherever it does.
#[track_caller]
fn shares_served(model: &str, grid: &str, expressions: &[&str], tolerance: f64) -> Vec<f64> {
    let mut shares = Vec::new();
    let mut workspace = Workspace::new(Config::default(), &crate::questions::LIBRARY);
    for statement in syntax::parse(&Source::new("model", model)).unwrap() {
        workspace.run(&statement, &mut |_| Ok(())).unwrap();
    }
    let scope = workspace.scope();
    for expression in expressions {
        let parsed =
            syntax::parse(&Source::new("sweep", format!("sweep({expression}, {grid})"))).unwrap();
        let StatementKind::Print(Node { kind: NodeKind::Call { arguments, options, .. }, span }) =
            &parsed[0].kind
        else {
            panic!("not a call")
        };
        let call = Call::new(&scope, "sweep", arguments, options, span);
        let grid = ValueGrid::of(&call, "").unwrap();
        let plan = halt::afresh(PLAN_BUDGET * 100, || Plan::new(&scope, &grid, &arguments[0]));
        let Some(plan) = plan.flatten() else {
            shares.push(0.0);
            continue;
        };
        let (work, mut served) = (Work { call: &call, grid: &grid, plan: None }, 0);
        for (index, cell) in planned(&plan, &grid, 0..grid.cells).enumerate() {
            let same = match (cell, work.exactly(&scope, index)) {
                (None, _) => continue,
                (Some(SweepCell::Failed(reason)), Err(error)) => {
                    error.message.starts_with(&*reason)
                }
                (Some(cell), exact) => {
                    exact.is_ok_and(|exact| agree(&cell.value(), &exact, tolerance))
                }
            };
            assert!(same, "{model}\n{expression} at {:?}", grid.floats(index).collect::<Vec<_>>());
            served += 1;
        }
        shares.push(f64::from(served) / grid.cells as f64);
    }
    shares
}

/// The width of interval that a plan accepts.
const ROUNDING: f64 = 1e-10;

#[test]
fn formulas_with_poles_and_cancellation() {
    let expressions = [
        "(a^2 - b^2)/(a - b)",
        "sqrt(a)*log(b + 1)",
        "f(a + 1, 1/b)",
        "if(a > b and not b == 0, a/b, -1)",
        "max(a, b, c)",
        "[a, (b, 2^a)][2]",
        "a^b",
        "(c with d = a*b)",
        "a <= b < 1",
    ];
    compare(
        "f(u, v) = u^3 - c; c = d/3; d = 2",
        "a = range(-1, 2, 7), b = range(-0.5, 1, 4)",
        &expressions,
        ROUNDING,
    );
}

#[test]
fn a_flow_through_its_bifurcations() {
    // Both the Hopf point K = 2 and the branch point K = 1/2 at m = 1/2 are on the grid.
    let model =
        "x' = x*(1 - x/K) - x*y/(1 + x)\ny' = y*(1.5*x/(1 + x) - m)\nassume positive\nE = interior";
    let expressions = [
        "E",
        "stable(E)",
        "unstable((K, 0))",
        "kind(E)",
        "eigenvalues(E)",
        "count(equilibria)",
        "nearest((1, 1)).y",
        "stability(E).verdict",
        "re(eigenvalues(E)[1]) < 0",
        "kind(E) == \"stable focus\"",
    ];
    compare(model, "K = range(0, 3, 7), m = [0.25, 0.5, 1, 1.5]", &expressions, ROUNDING);
}

#[test]
fn equilibria_beyond_radicals() {
    let budworm = "x' = r*x*(1 - x/K) - x^2/(1 + x^2)\nassume positive";
    let expressions = ["interior", "count(equilibria)", "stable(nearest(3))"];
    compare(budworm, "r = range(0.3, 0.7, 5), K = [4, 8, 10, 20]", &expressions, ROUNDING);
    let harvested = include_str!("../../../models/ratio-dependent/flow.lotka");
    compare(
        harvested,
        "E0 = range(0, 0.01, 11)",
        &["count(equilibria)", "kind(interior)"],
        ROUNDING,
    );
}

#[test]
fn a_map_through_its_bifurcations() {
    let model = "x[n+1] = r*x*(1 - x) - x*y\ny[n+1] = b*x*y";
    let expressions =
        ["kind(interior)", "stable((1 - 1/r, 0))", "eigenvalues(interior)", "count(equilibria)"];
    compare(model, "r = range(0, 4, 9), b = [1, 2, 3.5]", &expressions, ROUNDING);
}

#[test]
fn delays_in_one_and_two_dimensions() {
    let expressions = [
        "stable(interior)",
        "kind(interior)",
        "critical_delay(interior).delay",
        "critical_delay(interior, tau).omega",
    ];
    let scalar = "x' = x*(1 - b*x(t - tau) - 0.5*x)\nassume positive";
    compare(scalar, "b = [0.25, 0.5, 1, 3], tau = range(0, 6, 4)", &expressions, ROUNDING);
    let pair = "x' = x*(1 - x - y(t - tau))\ny' = y*(b*x - 1 - 0.1*y)\nassume positive";
    compare(pair, "b = [1, 1.1, 2, 5], tau = range(0, 3, 4)", &expressions, ROUNDING);
}

#[test]
fn values_at_which_the_general_formulas_fail() {
    for model in [
        "x' = x^a/(1 + x^a) - b/4",
        "x' = x*(1 - x) - b*x/(a + x)",
        "x' = x*(1 - x^a) - b*x\nassume positive",
        "x' = (x - a)*(x - 1)/(x - b)",
        "x' = a*x^2 + b*x - 1",
        "x' = (x + 1)*(x - b + a*sqrt(x))",
        "x' = x*(1 - x) - a*x*y/(x + y); y' = y*(b - y)",
        "x' = a*(x - y); y' = y*(b - x)",
        "x' = abs(x - a) - b*x",
    ] {
        let grid = "a = [-1, 0, 0.5, 1, 1.5, 2, 2.5, 3], b = [-1, 0, 0.5, 1, 2]";
        let shares = shares_served(model, grid, &QUESTIONS, ROUNDING);
        assert!(shares[0] > 0.0, "{model}");
    }
}

const QUESTIONS: [&str; 5] = [
    "count(equilibria)",
    "interior",
    "stable(interior)",
    "kind(interior)",
    "eigenvalues(interior)",
];

#[test]
fn cells_are_single_questions_in_generated_models() {
    let mut rng = fastrand::Rng::with_seed(1926);
    let mut pick = |choices: &[&'static str]| choices[rng.usize(..choices.len())];
    let (mut served, models) = (0.0, 60);
    for round in 0..models {
        let states: &[&str] = if round % 2 == 0 { &["x"] } else { &["x", "y"] };
        let is_map = round % 5 == 0;
        let mut model = String::from(pick(&["", "assume positive\n"]));
        for (k, own) in states.iter().enumerate() {
            let mut term = || {
                let shapes = ["1", "U", "V", "U*V", "U^2", "V/(C + U)", "U/(C + U)", "(U - C)*V"];
                let shape = pick(&shapes).replace('C', pick(&["a", "b", "1"]));
                format!("{}*{shape}", pick(&["a", "b", "1", "2", "(a - 1)", "(a - b)"]))
            };
            let rate = format!("{} - {}", term(), term());
            let rate = format!("{}*({rate})", pick(&["1", "U", "(U - a)"]));
            let rate = rate.replace('U', own).replace('V', states[states.len() - 1 - k]);
            model += &match is_map {
                true => format!("{own}[n+1] = {own} + {rate}\n"),
                false => format!("{own}' = {rate}\n"),
            };
        }
        let grid = "a = [-1, 0, 0.5, 1, 2], b = [-1, 0, 1, 2, 3]";
        served += shares_served(&model, grid, &QUESTIONS, ROUNDING)[0];
    }
    assert!(served > 0.15 * f64::from(models), "{served}");
}

#[test]
fn simulations() {
    // Two solvers, each with local errors of 1e-10, over a few hundred steps.
    let (tolerance, grid) = (1e-7, "a = [0.5, 1, 2], x(0) = range(0, 2, 5)");
    let flow = "x' = x*(a - y)\ny' = y*(x - 1) + 0.1\ny(0) = a + x(0)\ns = simulate(8)";
    compare(
        flow,
        grid,
        &["s.final", "s(3).x + x(0)", "s.max.y", "simulate(3, method = rk4, step = 0.1).final"],
        tolerance,
    );
    compare("x' = a*x*(1 - x(t - 1))", grid, &["simulate(10).final"], tolerance);
    compare(
        "x[n+1] = x*exp(a*(1 - x) + sin(n))",
        grid,
        &["simulate(200).final", "simulate(200, from = 5)(9)"],
        0.0,
    );
}
