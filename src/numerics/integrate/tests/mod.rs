//! Every expected value here comes from a closed form, unless its source is named.

mod accuracy;
mod delays;
mod safeguards;
mod switches;

use super::*;

const ADAPTIVE: [Method; 4] = [Method::Auto, Method::Dopri5, Method::Dop853, Method::Radau];

/// A system put together from plain functions.
#[derive(Clone)]
struct Problem {
    span: (f64, f64),
    initial: Vec<f64>,
    rates: fn(At, &mut [f64]),
    factors: bool,
    lags: Vec<Lag>,
    lag_time: fn(At) -> f64,
    history: fn(f64, &mut [f64]),
    switches: Vec<fn(At) -> f64>,
    /// A `when` holds if the first switching function is positive.
    triggers: Vec<Firing>,
    fire: fn(&mut [f64]),
}

fn problem(end: f64, initial: &[f64], rates: fn(At, &mut [f64])) -> Problem {
    Problem {
        span: (0.0, end),
        initial: initial.to_vec(),
        rates,
        factors: false,
        lags: Vec::new(),
        lag_time: |at| at.t,
        history: |_, _| {},
        switches: Vec::new(),
        triggers: Vec::new(),
        fire: |_| {},
    }
}

fn options(method: Method, rtol: f64) -> SolverOptions {
    SolverOptions { method, rtol, atol: 0.01 * rtol, ..SolverOptions::default() }
}

impl Problem {
    fn lagged(self, lags: &[f64]) -> Problem {
        Problem { lags: lags.iter().map(|&lag| Lag::Constant(lag)).collect(), ..self }
    }

    fn reading(self, lag_time: fn(At) -> f64) -> Problem {
        Problem { lags: vec![Lag::Varying], lag_time, ..self }
    }

    fn switched(mut self, switch: fn(At) -> f64) -> Problem {
        self.switches.push(switch);
        self
    }

    fn with(&self, options: SolverOptions) -> Result<DenseOutput, Failure> {
        solve(&mut self.clone(), self.span, &self.initial, &options)
    }

    fn solved(&self) -> DenseOutput {
        self.with(SolverOptions::default()).unwrap()
    }

    fn failure(&self) -> Failure {
        self.with(SolverOptions::default()).map(|solution| solution.last).unwrap_err()
    }

    /// Checks the first state at the end, under every adaptive method.
    #[track_caller]
    fn ends_at(&self, expected: f64, within: f64) {
        for method in ADAPTIVE {
            let found = self.with(options(method, 1e-10)).map(|solution| solution.last[0]);
            let right = found.as_ref().is_ok_and(|found| (found - expected).abs() <= within);
            assert!(right, "{method:?}: {found:?}, not {expected}");
        }
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found:e}, not {expected:e}");
}

impl System for Problem {
    fn rates(&mut self, at: At, out: &mut [f64]) {
        (self.rates)(at, out);
    }

    fn is_factor(&self, _: usize) -> bool {
        self.factors
    }

    fn lags(&self) -> Vec<Lag> {
        self.lags.clone()
    }

    fn lag_time(&mut self, _: usize, at: At) -> f64 {
        (self.lag_time)(at)
    }

    fn history(&mut self, t: f64, out: &mut [f64]) {
        (self.history)(t, out);
    }

    fn switch_count(&self) -> usize {
        self.switches.len()
    }

    fn switches(&mut self, at: At, out: &mut [f64]) {
        out.iter_mut().zip(&self.switches).for_each(|(out, switch)| *out = switch(at));
    }

    fn triggers(&self) -> Vec<Firing> {
        self.triggers.clone()
    }

    fn holds(&mut self, _: usize, at: At) -> bool {
        at.sides[0] > 0.0
    }

    fn fire(&mut self, _: usize, _: At, y: &mut [f64]) {
        (self.fire)(y);
    }
}
