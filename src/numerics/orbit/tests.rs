use super::*;
use crate::numerics::Time;
use crate::numerics::branch::{Bifurcation, tests::unseeded};
use crate::numerics::family::analytic::{Analytic, flow};
use crate::numerics::lyapunov::exponents;
use std::f64::consts::{PI, TAU};

fn cycle(family: &Analytic, initial: &[f64]) -> Cycle {
    match settle(&mut &*family, family, family.p, initial).unwrap().fate {
        Fate::Cycle(cycle) => *cycle,
        other => panic!("{other:?}"),
    }
}

fn from_hopf(family: &Analytic, range: (f64, f64)) -> Vec<CycleFamily> {
    let found = unseeded(family, range, 1.0);
    families(
        family,
        range,
        found.scale,
        &found
            .special
            .iter()
            .filter(|special| special.kind == Bifurcation::Hopf)
            .collect::<Vec<_>>(),
    )
}

/// r' = r(p + 2r² − r⁴), turning at unit speed.
fn bautin() -> Analytic {
    flow(2, |x, p| {
        let square = x[0] * x[0] + x[1] * x[1];
        let growth = p + 2.0 * square - square * square;
        vec![growth * x[0] - x[1], growth * x[1] + x[0]]
    })
}

#[test]
fn a_circle_with_its_multiplier() {
    let found = cycle(&Analytic { p: -0.75, ..bautin() }, &[1.0, 0.0]);
    assert!((found.period - TAU).abs() < 1e-11 && (found.max[1] - 1.5f64.sqrt()).abs() < 1e-9);
    assert!((found.multipliers[0].re / (-3.0 * TAU).exp() - 1.0).abs() < 1e-7);
    let inside = Analytic { p: -0.75, ..bautin() };
    assert!(
        matches!(settle(&mut &inside, &inside, inside.p, &[0.5, 0.0]).unwrap().fate, Fate::Equilibrium { point, .. } if point == [0.0, 0.0])
    );
}

#[test]
fn a_weakly_attracting_cycle_is_not_mistaken_for_a_lap_of_the_run() {
    // The angular speed is r², so only the circle r = 1 has the period 2π.
    let weak = flow(2, |x, _| {
        let square = x[0] * x[0] + x[1] * x[1];
        let growth = 1e-3 * (1.0 - square);
        vec![growth * x[0] - square * x[1], growth * x[1] + square * x[0]]
    });
    assert!((cycle(&weak, &[1.2, 0.0]).period - TAU).abs() < 1e-9);
}

#[test]
fn a_relaxation_oscillation() {
    let found = cycle(
        &Analytic {
            p: 1000.0,
            ..flow(2, |x, mu| vec![x[1], mu * (1.0 - x[0] * x[0]) * x[1] - x[0]])
        },
        &[1.0, 0.0],
    );
    // Dorodnitsyn's expansion of the period of van der Pol's oscillator.
    let expected = (3.0 - 2.0 * 2f64.ln()) * 1000.0 + 0.3 * 2.338_107_41
        - (2.0 / 3.0 * 1000f64.ln() + 1.3233) / 1000.0;
    assert!(
        (found.period - expected).abs() < 1e-3 && found.stable() == Some(true),
        "{}",
        found.period
    );
}

#[test]
fn a_conservative_orbit_is_neutral() {
    let volterra = Analytic {
        positive: true,
        ..flow(2, |x, _| vec![x[0] * (1.0 - x[1]), x[1] * (x[0] - 1.0)])
    };
    let found = cycle(&volterra, &[3.0, 1.0]);
    assert!(
        found.stable().is_none() && (found.max[0] - 3.0).abs() < 1e-7,
        "{:?} {:?}",
        found.max,
        found.multipliers
    );
}

#[test]
fn a_delay_equation_with_a_sine_for_its_cycle() {
    // x = sin t solves this with the lag π/2.
    let rates = |x: &[Complex64], _| vec![-x[1] + 0.1 * x[0] * (1.0 - x[0] * x[0] - x[1] * x[1])];
    let family = Analytic { lags: vec![(PI / 2.0, 0.0)], ..flow(1, rates) };
    let found = cycle(&family, &[0.5]);
    assert!((found.period - TAU).abs() < 1e-10 && (found.min[0] + 1.0).abs() < 1e-9);
    let lyapunov = exponents(&mut &family, &[0.5], Time::Continuous, 2, Some(2000.0)).unwrap();
    let expected = [0.0, found.multipliers[0].norm().ln() / TAU];
    assert!(
        (0..2).all(|k| (lyapunov.values[k] - expected[k]).abs() < lyapunov.errors[k].min(2e-3)),
        "{lyapunov:?} {expected:?}"
    );
}

#[test]
fn a_fold_of_cycles() {
    let [family] = &from_hopf(&bautin(), (-2.0, 1.0))[..] else { panic!() };
    let [fold] = &family.transitions[..] else { panic!("{}", family.transitions.len()) };
    assert!(
        fold.change == CycleBifurcation::Fold
            && (fold.cycle.value + 1.0).abs() < 1e-9
            && (fold.cycle.max[0] - 1.0).abs() < 1e-6
    );
    assert!(family.end == FamilyEnd::Range && family.cycles[0].stable() == Some(false));
}

#[test]
fn canards_join_two_hopf_points() {
    let fitzhugh = flow(2, |x, p| {
        vec![x[0] - x[0].powu(3) / 3.0 - x[1] + p, 0.02 * (x[0] + 0.7 - 0.8 * x[1])]
    });
    let [family] = &from_hopf(&fitzhugh, (0.0, 2.0))[..] else { panic!() };
    assert_eq!(family.end, FamilyEnd::Hopf(Some(1)));
    // The model is symmetric about p = 7/8.
    let [a, b] = &family.transitions[..] else { panic!("{}", family.transitions.len()) };
    assert!(
        a.change == CycleBifurcation::Fold
            && b.change == CycleBifurcation::Fold
            && (a.cycle.value + b.cycle.value - 1.75).abs() < 1e-8
    );
}

#[test]
fn a_family_that_ends_on_a_homoclinic_loop() {
    // The level H = p of H = y²/2 − x²/2 + x³/3 attracts, from the centre at −1/6 to the loop at 0.
    let model = flow(2, |x, p| {
        vec![
            x[1],
            x[0] - x[0] * x[0]
                - x[1] * (x[1] * x[1] / 2.0 - x[0] * x[0] / 2.0 + x[0].powu(3) / 3.0 - p),
        ]
    });
    let [family] = &from_hopf(&model, (-0.3, 0.1))[..] else { panic!() };
    assert!(family.end == FamilyEnd::LongPeriod && family.transitions.is_empty());
    assert!(family.cycles.last().unwrap().value.abs() < 1e-6);
}

#[test]
fn mackey_glass_doubles_its_period() {
    let model = Analytic {
        lags: vec![(0.0, 1.0)],
        ..flow(1, |x, _| vec![0.2 * x[1] / (1.0 + x[1].powu(10)) - 0.1 * x[0]])
    };
    let first = &from_hopf(&model, (2.0, 16.0))[0].transitions[0];
    assert_eq!(first.change, CycleBifurcation::PeriodDoubling);
    let period = |p: f64| {
        cycle(&Analytic { p, lags: model.lags.clone(), ..model }, &[0.9]).period
            / first.cycle.period
    };
    assert!(
        (period(first.cycle.value - 0.05) - 1.0).abs() < 0.01
            && (period(first.cycle.value + 0.05) - 2.0).abs() < 0.02
    );
}

#[test]
fn exponents_of_the_henon_map_sum_to_the_log_of_its_determinant() {
    let henon = Analytic {
        time: Time::Discrete,
        ..flow(2, |x, _| vec![1.0 - 1.4 * x[0] * x[0] + x[1], 0.3 * x[0]])
    };
    let found = exponents(&mut &henon, &[0.1, 0.1], Time::Discrete, 2, Some(20_000.0)).unwrap();
    assert!(
        found.values[0] > 10.0 * found.errors[0]
            && (found.values[0] + found.values[1] - 0.3f64.ln()).abs() < 1e-10
    );
}
