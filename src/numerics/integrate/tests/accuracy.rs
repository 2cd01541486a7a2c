//! One harness for every method: order of convergence, error against tolerance, and work.

use super::*;
use std::f64::consts::FRAC_PI_2;
use std::fmt::Write;

/// A problem, and the first state of its solution.
struct Known(&'static str, Problem, fn(f64) -> f64);

/// A spiral onto the unit circle: r' = r(1 - r²) from r = 1/2, turning at speed 1.
fn spiral() -> Known {
    let rates = |at: At, out: &mut [f64]| {
        let (x, y) = (at.y[0], at.y[1]);
        let growth = 1.0 - x * x - y * y;
        out.copy_from_slice(&[growth * x - y, growth * y + x]);
    };
    Known("spiral", problem(8.0, &[0.5, 0.0], rates), |t| {
        t.cos() / (1.0 + 3.0 * (-2.0 * t).exp()).sqrt()
    })
}

fn delayed_sine() -> Known {
    let sine = problem(8.0, &[0.0], |at, out| out[0] = -FRAC_PI_2 * at.lagged[0]).lagged(&[1.0]);
    let history = |t: f64, out: &mut [f64]| out[0] = (FRAC_PI_2 * t).sin();
    Known("delayed sine", Problem { history, ..sine }, |t| (FRAC_PI_2 * t).sin())
}

/// x' = -x(t - lag) from a constant history, by the method of steps.
pub(super) fn delayed_decay(t: f64, lag: f64) -> f64 {
    let term =
        |k: i32| (1..=k).map(|j| (f64::from(k - 1) * lag - t) / f64::from(j)).product::<f64>();
    (0..60).filter(|&k| f64::from(k - 1) * lag <= t).map(term).sum()
}

fn problems() -> Vec<Known> {
    let decay = problem(6.0, &[1.0], |at, out| out[0] = -at.lagged[0]);
    let forced = problem(20.0, &[1.0], |at, out| out[0] = at.y[0] * at.t.cos());
    // Enright and Hayashi's problem B1, whose lag vanishes at t = 1.
    let vanishing = Problem {
        span: (0.1, 10.0),
        history: |t, out| out[0] = t.ln(),
        ..problem(0.0, &[0.1f64.ln()], |at, out| out[0] = 1.0 - at.lagged[0])
            .reading(|at| (1.0 - 1.0 / at.t).exp())
    };
    // Neves's problem: breakpoints at e and e², placed by the state.
    let neves = Problem {
        span: (1.0, 10.0),
        ..problem(0.0, &[1.0], |at, out| out[0] = at.y[0] * at.lagged[0] / at.t)
            .reading(|at| at.y[0].ln())
    };
    let neves_solution = |t: f64| match std::f64::consts::E {
        e if t <= e => t,
        e if t <= e * e => (t / e).exp(),
        e => (e / (3.0 - t.ln())).powf(e),
    };
    vec![
        spiral(),
        Known("forced", Problem { factors: true, ..forced }, |t| t.sin().exp()),
        delayed_sine(),
        Known("breakpoints", decay.clone().lagged(&[0.7]), |t| delayed_decay(t, 0.7)),
        Known("short lag", decay.lagged(&[0.003]), |t| delayed_decay(t, 0.003)),
        Known("vanishing lag", vanishing, f64::ln),
        Known("state-dependent lag", neves, neves_solution),
    ]
}

fn stiff_problems() -> Vec<Known> {
    let plain =
        problem(10.0, &[1.0], |at, out| out[0] = -1e6 * (at.y[0] - at.t.cos()) - at.t.sin());
    let delayed = problem(10.0, &[1.0], |at, out| {
        let lag_term = at.lagged[0] - (at.t - 1.0).cos();
        out[0] = -1e5 * (at.y[0] - at.t.cos() - 0.5 * lag_term) - at.t.sin();
    });
    let delayed = Problem { history: |t, out| out[0] = t.cos(), ..delayed.lagged(&[1.0]) };
    vec![Known("stiff", plain, f64::cos), Known("stiff with lag", delayed, f64::cos)]
}

/// The worst error of the dense output, relative to the size of the solution or 1.
fn error(solution: &DenseOutput, exact: fn(f64) -> f64) -> f64 {
    let times =
        (1..=397).map(|k| solution.start + (solution.end - solution.start) * f64::from(k) / 397.0);
    times
        .map(|t| (solution.at(t)[0] - exact(t)).abs() / exact(t).abs().max(1.0))
        .fold(0.0, f64::max)
}

#[test]
fn each_method_converges_at_its_order() {
    type Choice = fn(f64) -> Method;
    // The method, a step in its asymptotic range, its order, and that of its dense output.
    let methods: [(Choice, f64, f64, f64); 7] = [
        (|h| Method::Fixed(Scheme::Euler, h), 1.0 / 256.0, 1.0, 1.0),
        (|h| Method::Fixed(Scheme::Theta(1.0), h), 1.0 / 256.0, 1.0, 1.0),
        (|h| Method::Fixed(Scheme::Theta(0.5), h), 1.0 / 32.0, 2.0, 2.0),
        (|h| Method::Fixed(Scheme::Rk4, h), 1.0 / 32.0, 4.0, 4.0),
        (|_| Method::Dopri5, 1.0 / 32.0, 5.0, 5.0),
        (|_| Method::Radau, 1.0 / 4.0, 5.0, 4.0),
        (|_| Method::Dop853, 1.0 / 4.0, 8.0, 8.0),
    ];
    for Known(name, problem, exact) in [spiral(), delayed_sine()] {
        for (method, h, order, dense_order) in methods {
            // The tolerance is so loose that `max_step` sets every step but the first few.
            let [coarse, fine] = [h, h / 2.0].map(|h| {
                let loose = SolverOptions {
                    method: method(h),
                    max_step: h,
                    atol: 0.1 * h.powi(4),
                    ..SolverOptions::default()
                };
                let solution = problem.with(loose).unwrap();
                let at_ends =
                    solution.pieces().map(|p| (p.component(0, p.end) - exact(p.end)).abs());
                [at_ends.fold(0.0, f64::max), error(&solution, exact)]
            });
            // A delayed value comes from the dense output, whose order then limits the method's.
            let order = if problem.lags.is_empty() { order } else { dense_order };
            for (k, expected) in [order, dense_order].into_iter().enumerate() {
                let observed = (coarse[k] / fine[k]).log2();
                let right = observed > expected - 0.3 && observed < expected + 1.1;
                assert!(right, "{name}, {:?}: order {observed}, not {expected}", method(h));
            }
        }
    }
}

#[test]
fn error_follows_tolerance_at_a_known_cost() {
    let mut table = String::from("steps + rejected / evaluations, at rtol 1e-4, 1e-7 and 1e-10\n");
    let stiff_methods = [Method::Auto, Method::Radau];
    for (problems, methods) in [(problems(), &ADAPTIVE[..]), (stiff_problems(), &stiff_methods)] {
        for Known(name, problem, exact) in problems {
            for &method in methods {
                write!(table, "\n{name:20}{:8}", format!("{method:?}")).unwrap();
                for rtol in [1e-4, 1e-7, 1e-10] {
                    let solution = problem.with(options(method, rtol)).unwrap();
                    // The tolerance bounds each step, and the errors of some tens of steps add up.
                    let ratio = error(&solution, exact) / rtol;
                    assert!(ratio < 25.0, "{name}, {method:?}: {ratio} times rtol {rtol:e}");
                    let Statistics { steps, rejected, evaluations, .. } = solution.record;
                    write!(table, "{steps:6} +{rejected:3} /{evaluations:6}").unwrap();
                }
            }
        }
    }
    insta::assert_snapshot!(table);
}

#[test]
fn auto_changes_to_radau_and_back() {
    // Stiff only about t = 10.
    let rates = |at: At, out: &mut [f64]| {
        let stiffness = 1e6 * (-(at.t - 10.0).powi(2)).exp();
        out[0] = -stiffness * (at.y[0] - at.t.cos()) - at.t.sin();
    };
    let [short, long] = [20.0, 200.0].map(|end| problem(end, &[1.0], rates).solved());
    assert!(error(&long, f64::cos) < 1e-8);
    assert!(long.record.stiff_from.is_some_and(|t| 6.0 < t && t < 9.0), "{:?}", long.record);
    assert_eq!(short.record.stiff_steps, long.record.stiff_steps);
    assert_eq!(spiral().1.solved().record.stiff_steps, 0);
}

#[test]
fn robertson_matches_the_bari_test_set() {
    let robertson = problem(1e11, &[1.0, 0.0, 0.0], |At { y, .. }, out| {
        let (back, on) = (1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] * y[1]);
        out.copy_from_slice(&[back, -back - on, on]);
    });
    let solution = robertson
        .with(SolverOptions { rtol: 1e-9, atol: 1e-20, ..SolverOptions::default() })
        .unwrap();
    let expected = [0.2083340149701255e-7, 0.8333360770334713e-13, 0.999999979166505];
    for (found, expected) in solution.last.iter().zip(expected) {
        assert_near(found / expected, 1.0, 1e-7);
    }
}

#[test]
fn extremes_lie_between_steps() {
    let Extremes { min, max } =
        problem(7.0, &[0.0], |at, out| out[0] = at.t.cos()).solved().extremes();
    assert_near(min[0], -1.0, 1e-9);
    assert_near(max[0], 1.0, 1e-9);
}

#[test]
fn a_map_with_a_lag_is_iterated_exactly() {
    let fibonacci = problem(30.0, &[1.0], |at, out| out[0] = at.y[0] + at.lagged[0]).lagged(&[1.0]);
    let solution = fibonacci.with(options(Method::Fixed(Scheme::Map, 1.0), 1.0)).unwrap();
    assert_eq!((solution.at(10.0), solution.last), (vec![144.0], vec![2178309.0]));
}
