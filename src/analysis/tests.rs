//! The analysis of a paper, from a model alone: two prey and one predator, with a delay.
//!
//! The predator's equation stands alone, so z* and the critical delay π/(2·2.3) have closed forms, and
//! x* and y* solve quadratics. The values of the run are those of
//! `tests/acceptance/core/two-prey.lotka`.

use super::critical::CriticalDelay;
use super::equilibria::{equilibria, interior, interior_equilibria};
use super::local::{Linearly, Local};
use super::simulate::{Compiled, Problem, Simulation};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Sym, Values};
use crate::model::{Dynamics, Model, Setting, Start};
use crate::numerics::integrate::SolverOptions;
use std::sync::Arc;

fn tenths(n: i64) -> Expr {
    Expr::ratio(n, 10)
}

fn two_prey(delay: Expr) -> Setting {
    let [x, y, z, time, tau] = ["x", "y", "z", "t", "tau"].map(Sym::new);
    let (past, harvest) = (|state| Expr::delayed(state, time, tau.into()), tenths(1));
    let prey = |own: Sym, attack: Expr, half: Expr| {
        let eaten = attack * past(z) / (half + past(own));
        Expr::from(own) * (Expr::one() - Expr::from(own) - eaten - &harvest)
    };
    let predator = Expr::from(z) * (tenths(24) * (Expr::one() - tenths(18) * past(z)) - &harvest);
    let model = Model {
        dynamics: Dynamics::Flow,
        time,
        states: vec![x, y, z],
        rates: vec![prey(x, tenths(7), tenths(15)), prey(y, tenths(11), tenths(9)), predator],
        events: Vec::new(),
        domain: Cond::TRUE,
    };
    let symbols = [x, y, z, tau].map(|name| (name, Signs::NON_NEGATIVE)).into();
    let facts = Facts { symbols, variables: model.states.clone(), ..Facts::default() };
    Setting { model: Arc::new(model), values: Values::from([(tau, delay)]), facts: Arc::new(facts) }
}

fn coexistence(setting: &Setting) -> Vec<Expr> {
    let found = interior_equilibria(&setting.at_values(), &setting.facts).unwrap();
    interior(&found, &setting.facts).ok().unwrap().point
}

#[test]
fn there_are_thirteen_equilibria_of_which_eight_are_feasible() {
    let setting = two_prey(tenths(5));
    let count = |facts: &Facts| {
        let found = equilibria(&setting.at_values(), facts, None).unwrap();
        assert!(found.incompleteness().is_none());
        found.list.len()
    };
    assert_eq!((count(&Facts::default()), count(&setting.facts)), (13, 8));
    let z = tenths(23) / (tenths(24) * tenths(18));
    let prey = |attack: Expr, half: Expr| {
        let root = ((tenths(9) + &half).powi(2) - Expr::integer(4) * attack * &z).sqrt();
        (tenths(9) - half + root) / Expr::integer(2)
    };
    let expected = [prey(tenths(7), tenths(15)), prey(tenths(11), tenths(9)), z.clone()];
    for (found, expected) in coexistence(&setting).iter().zip(expected) {
        assert_eq!((found - expected).sign(), Some(0));
    }
}

#[test]
fn coexistence_is_stable_up_to_the_critical_delay() {
    let (setting, [tau, omega]) = (two_prey(tenths(5)), ["tau", "omega"].map(Sym::new));
    let (point, facts) = (coexistence(&setting), (*setting.facts).clone());
    let verdict = |hundredths| {
        Local::new(two_prey(Expr::ratio(hundredths, 100)), point.clone()).unwrap().verdict()
    };
    assert_eq!((verdict(68), verdict(69)), (Some(Linearly::Stable), Some(Linearly::Unstable)));
    let found = CriticalDelay::new(setting, point, tau, omega, facts).ok().unwrap();
    let first = &found.crossings.list[0];
    assert_eq!((&first.omega - tenths(23)).sign(), Some(0));
    assert_eq!((&first.delay - Expr::pi() / tenths(46)).sign(), Some(0));
    // Hutchinson's equation has a supercritical Hopf bifurcation.
    assert!(found.l1(0).flatten().is_some_and(|l1| l1 < 0.0));
}

#[test]
fn a_run_beyond_the_critical_delay_agrees_with_another_solver() {
    let setting = two_prey(Expr::ratio(3, 4));
    let start =
        Start { initial: [5, 4, 3].map(|n| Some(tenths(n))).into(), history: vec![None; 3] };
    let compiled = Arc::new(Compiled::new(setting.model).ok().unwrap());
    let problem = Problem::new(compiled, &setting.values, &start, (0.0, 20.0)).ok().unwrap();
    let options = SolverOptions { rtol: 1e-10, atol: 1e-12, ..SolverOptions::default() };
    let run = Simulation::new(problem, options).ok().unwrap();
    for (found, expected) in run.last.iter().zip([0.747213231128, 0.513134509838, 0.766410459425]) {
        assert!((found - expected).abs() < 1e-8, "{found} against {expected}");
    }
}
