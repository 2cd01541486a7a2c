use super::accuracy::delayed_decay;
use super::*;

fn decay(end: f64) -> Problem {
    problem(end, &[1.0], |at, out| out[0] = -at.lagged.iter().sum::<f64>())
}

#[test]
fn a_jump_at_the_start_is_seen_from_the_right_side() {
    for lag in [1.0, 0.1, 0.7] {
        let jump = Problem { history: |_, out| out[0] = 0.0, ..decay(3.0 * lag).lagged(&[lag]) };
        let expected = delayed_decay(2.0 * lag, lag);
        jump.ends_at(expected, 1e-13);
        let fixed = jump.with(options(Method::Fixed(Scheme::Rk4, lag / 10.0), 1.0)).unwrap();
        assert_near(fixed.last[0], expected, 1e-13);
    }
    let varying = Problem { history: |_, out| out[0] = 0.0, ..decay(3.0).reading(|at| at.t - 1.0) };
    varying.ends_at(-0.5, 1e-9);
}

#[test]
fn several_zero_and_tiny_lags() {
    decay(2.0).lagged(&[1.0, 2.0]).ends_at(-2.0, 1e-12);
    decay(1.0).lagged(&[0.0]).ends_at((-1.0f64).exp(), 1e-10);
    let tiny = decay(10.0).lagged(&[1e-9]);
    tiny.ends_at((-10.0f64).exp(), 1e-11);
    assert!(tiny.solved().record.steps < 100);
}

#[test]
fn a_stiff_term_may_have_a_tiny_lag() {
    let stiff = problem(10.0, &[1.0], |at, out| {
        out[0] = -1e5 * (at.lagged[0] - (at.t - 1e-7).cos()) - at.t.sin();
    });
    let solution = stiff.lagged(&[1e-7]).solved();
    assert_near(solution.last[0], 10.0f64.cos(), 1e-9);
    assert!(solution.record.steps < 5000, "{:?}", solution.record);
}

#[test]
fn an_impulse_echoes_one_lag_later() {
    // y' = x(t - 0.3), where x is the number of whole half-units of time.
    let counter = problem(2.0, &[0.0, 0.0], |at, out| out.copy_from_slice(&[at.lagged[1], 0.0]));
    let triggers = vec![Firing::Every(0.5)];
    Problem { triggers, fire: |y| y[1] += 1.0, ..counter.lagged(&[0.3]) }.ends_at(2.1, 1e-13);
}

#[test]
fn the_future_cannot_be_read() {
    assert_eq!(decay(1.0).lagged(&[-0.5]).failure().cause, Breakdown::Future(0));
    let failure = decay(5.0).reading(|at| 2.0 * at.t - 3.0).failure();
    assert_eq!(failure.cause, Breakdown::Future(0));
    assert_near(failure.time, 3.0, 1e-9);
}

#[test]
fn the_past_is_dropped_once_out_of_reach() {
    let mut cycle = problem(2e4, &[0.5], |at, out| out[0] = 2.0 * at.y[0] * (1.0 - at.lagged[0]))
        .lagged(&[1.0]);
    let small = SolverOptions { storage: 20_000, ..options(Method::Auto, 1e-6) };
    assert_eq!(cycle.with(small).unwrap_err().cause, Breakdown::Storage);
    let mut run = Integrator::new(&mut cycle, (0.0, 2e4), &[0.5], &small);
    while run.step().unwrap().is_some() {}
    assert_eq!(run.time(), 2e4);
}
