//! Runs made from a model alone.

use super::error::StopCause;
use super::*;
use crate::algebra::{Cond, Expr, Sym, Values};
use crate::model::{Model, Start};
use std::sync::Arc;

/// x′ = `rate`(x), from x = ½.
fn run_to(end: f64, rate: impl Fn(&Expr) -> Expr) -> Result<Simulation, RunError> {
    let x = Sym::new("x");
    let model = Model {
        dynamics: Dynamics::Flow,
        time: Sym::new("t"),
        states: vec![x],
        rates: vec![rate(&x.into())],
        events: Vec::new(),
        domain: Cond::TRUE,
    };
    let start = Start { initial: vec![Some(Expr::ratio(1, 2))], history: vec![None] };
    let compiled = Arc::new(Compiled::new(Arc::new(model))?);
    let problem = Problem::new(compiled, &Values::default(), &start, (0.0, end))?;
    Simulation::new(problem, SolverOptions::default())
}

#[test]
fn the_error_of_a_logistic_run_covers_its_solution() {
    let Ok(run) = run_to(3.0, |x| x * (Expr::one() - x)) else { panic!("the run stops") };
    let found =
        run.verified().unwrap().read(&run, Quantity::Final, &Expr::integer(3), false).unwrap()[0]
            .bounds();
    assert!(found.contains(1.0 / (1.0 + (-3f64).exp())) && found.width() < 1e-10, "{found:?}");
}

#[test]
fn a_blow_up_is_traced_to_its_term() {
    // The solution is 1/(2 − t).
    let Err(RunError::Stopped(stop)) = run_to(3.0, |x| x.powi(2)) else { panic!("it goes on") };
    let StopCause::BlowUp { state, driver } = stop.cause else { panic!("another cause") };
    assert!((stop.time - 2.0).abs() < 1e-6);
    assert_eq!(driver, Some(Expr::from(state).powi(2)));
}
