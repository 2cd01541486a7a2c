use super::*;

#[test]
fn a_state_returns_from_below_the_range_of_doubles() {
    // log x = -1000 sin²(t), down to 1e-434.
    let rates = |at: At, out: &mut [f64]| out[0] = -1000.0 * (2.0 * at.t).sin() * at.y[0];
    let trough = Problem { factors: true, ..problem(std::f64::consts::PI, &[1.0], rates) };
    trough.ends_at(1.0, 1e-8);
    let solution = trough.solved();
    assert_near(solution.at(0.98)[0].ln(), -1000.0 * 0.98f64.sin().powi(2), 1e-8);
    assert!(solution.extremes().min[0] > 0.0 && solution.record.underflow.is_some());
}

#[test]
fn an_absent_species_stays_absent() {
    let invasion = problem(100.0, &[0.0, 0.1], |At { y, .. }, out| {
        out.copy_from_slice(&[-y[0] * y[0].ln(), 1e3 * y[1] * (1.0 - y[1] - 50.0 * y[0])]);
    });
    Problem { factors: true, ..invasion }.ends_at(0.0, 0.0);
}

#[test]
fn failures_carry_their_cause_and_time() {
    type Rates = fn(At, &mut [f64]);
    let cases: [(Rates, &str, f64); 6] = [
        (|at, out| out[0] = at.y[0] * at.y[0], "BlowUp", 1.0),
        (|at, out| out[0] = at.y[0].powi(5), "BlowUp", 0.25),
        (|at, out| out[0] = 1.0 / (at.t - 2.0), "Singular", 2.0),
        (|at, out| out[0] = -1.0 / at.y[0], "Singular", 0.5),
        (|at, out| out[0] = (3.0 - at.t).sqrt(), "Undefined", 3.0),
        (|at, out| out[0] = 100.0 * at.y[0], "BlowUp", 6.9),
    ];
    for (rates, cause, time) in cases {
        let failure = problem(10.0, &[1.0], rates).failure();
        assert!(format!("{:?}", failure.cause).starts_with(cause), "{failure:?}");
        assert_near(failure.time, time, if time == 6.9 { 0.02 } else { 1e-6 });
    }
}
