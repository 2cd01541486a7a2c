use super::*;
use std::f64::consts::PI;

/// x' is 1 while every switching function is positive.
fn timer(end: f64) -> Problem {
    problem(end, &[0.0], |at, out| out[0] = f64::from(at.sides.iter().all(|&side| side > 0.0)))
}

#[test]
fn no_pulse_is_stepped_over() {
    timer(1000.0).switched(|at| at.t - 500.0).switched(|at| 500.1 - at.t).ends_at(0.1, 1e-12);
    timer(1000.0).switched(|at| 1e-6 - (at.t - 500.0).powi(2)).ends_at(2e-3, 1e-12);
    timer(200.0 * PI).switched(|at| at.t.sin()).ends_at(100.0 * PI, 1e-10);
    timer(200.0 * PI).switched(|at| at.t.sin() - 0.9999).ends_at(200.0 * 0.9999f64.acos(), 1e-9);
}

#[test]
fn a_branch_may_be_undefined_beyond_its_switch() {
    let draining = problem(3.0, &[1.0], |at, out| {
        out[0] = if at.sides[0] > 0.0 { -at.y[0].sqrt() } else { 0.0 };
    });
    draining.switched(|at| at.y[0]).ends_at(0.0, 1e-10);
}

#[test]
fn sliding_stops_the_run() {
    let relay =
        problem(5.0, &[2.0], |at, out| out[0] = if at.sides[0] > 0.0 { -1.0 } else { 0.01 });
    let failure = relay.switched(|at| at.y[0] - 1.0).failure();
    assert_eq!(failure.cause, Breakdown::Chatter(0));
    assert_near(failure.time, 1.0, 1e-9);
}

#[test]
fn a_ball_bounces_until_its_bounces_accumulate() {
    let fall = problem(2.5, &[1.0, 0.0], |at, out| out.copy_from_slice(&[at.y[1], -2.0]));
    let (triggers, fire) = (vec![Firing::When], |y: &mut [f64]| y[1] *= -0.5);
    let ball = Problem { triggers, fire, ..fall.switched(|at| -at.y[0]) };
    // Bounces at 1, 2, 2.5, … and so without end before 3.
    Problem { span: (0.0, 2.25), ..ball.clone() }.ends_at(0.0625, 1e-12);
    let failure = Problem { span: (0.0, 4.0), ..ball }.failure();
    assert_eq!(failure.cause, Breakdown::Chatter(0));
    assert_near(failure.time, 3.0, 1e-6);
}

#[test]
fn rounding_noise_at_a_kink_is_not_chatter() {
    let noisy = problem(10.0, &[1.0], |at, out| {
        out[0] = at.sides[0] * ((at.y[0] + 0.1) - 0.1 - at.y[0]) - 0.1 * at.y[0];
    });
    noisy.switched(|at| (at.y[0] + 0.1) - 0.1 - at.y[0]).ends_at((-1.0f64).exp(), 1e-9);
}

#[test]
fn an_impulse_at_the_end_counts() {
    let still = problem(0.3, &[0.0], |_, out| out[0] = 0.0);
    let counter = Problem { triggers: vec![Firing::Every(0.1)], fire: |y| y[0] += 1.0, ..still };
    counter.ends_at(3.0, 0.0);
    let longer = Problem { span: (0.0, 1.0), ..counter };
    assert_eq!(longer.solved().at(0.3), [3.0]);
    let fixed = longer.with(options(Method::Fixed(Scheme::Euler, 0.25), 1.0)).unwrap();
    assert_eq!((fixed.at(0.3), fixed.last), (vec![3.0], vec![10.0]));
}
