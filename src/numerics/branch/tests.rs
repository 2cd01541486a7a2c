use super::*;
use crate::numerics::Time;
use crate::numerics::family::analytic::{Analytic, flow};
use crate::numerics::normal_form::first_lyapunov;
use Bifurcation::*;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The diagram from scattered starts alone, for states of this size.
pub fn unseeded(family: &Analytic, range: (f64, f64), size: f64) -> Diagram {
    let typical = &[vec![size; family.n]];
    diagram(
        family,
        range,
        KnownEquilibria {
            solve: &mut |_, _| Vec::new(),
            ends: &[],
            census: &Census::default(),
            typical,
        },
    )
    .unwrap()
}

/// That diagram, which must have just these special points.
#[track_caller]
fn expect(
    family: &Analytic,
    range: (f64, f64),
    size: f64,
    expected: &[(Bifurcation, f64)],
) -> Diagram {
    let found = unseeded(family, range, size);
    let matches = |(found, (kind, value)): (&Special, &(Bifurcation, f64))| {
        found.kind == *kind && (found.value - value).abs() < 1e-11 * (range.1 - range.0)
    };
    assert!(
        found.special.len() == expected.len() && found.special.iter().zip(expected).all(matches),
        "{:#?}",
        found.special
    );
    found
}

fn l1(family: &Analytic, special: &Special) -> f64 {
    first_lyapunov(family, &special.point, special.value, special.omega).unwrap()
}

#[test]
fn an_isola_is_followed_once_round() {
    let found = expect(
        &flow(1, |x, p| vec![0.01 - p * p - (x[0] - 1.0).powu(2)]),
        (-1.0, 2.0),
        1.0,
        &[(Fold, -0.1), (Fold, 0.1)],
    );
    assert!(found.branches.len() == 1 && found.branches[0].ends == [BranchEnd::Closed; 2]);
}

#[test]
fn a_pitchfork_is_no_fold_and_an_imperfect_one_no_branch_point() {
    let pitchfork = flow(1, |x, p| vec![(p - 0.3) * (x[0] - p.sin()) - (x[0] - p.sin()).powu(3)]);
    assert_eq!(expect(&pitchfork, (-1.0, 1.0), 1.0, &[(BranchPoint, 0.3)]).branches.len(), 2);
    let imperfect = flow(1, |x, p| vec![p * x[0] - x[0].powu(3) + 2e-9]);
    expect(&imperfect, (-1.0, 1.0), 1.0, &[(Fold, 3e-6)]);
    expect(&flow(1, |x, p| vec![x[0] * (p - x[0]) + 1e-7]), (-1.0, 1.0), 1.0, &[]);
}

#[test]
fn points_close_together_are_both_found() {
    expect(
        &flow(1, |x, p| vec![p + 3e-6 * x[0] - x[0].powu(3)]),
        (-1.0, 1.0),
        1.0,
        &[(Fold, -2e-9), (Fold, 2e-9)],
    );
    let bubble = flow(2, |x, p| {
        let growth = 1e-10 - (p - 0.4).powu(2) - x[0] * x[0] - x[1] * x[1];
        vec![growth * x[0] - x[1], growth * x[1] + x[0]]
    });
    let found = expect(&bubble, (0.0, 1.0), 1.0, &[(Hopf, 0.4 - 1e-5), (Hopf, 0.4 + 1e-5)]);
    // With an eigenvector of length 1, r' = −r³ has l₁ = −2.
    assert!((l1(&bubble, &found.special[0]) + 2.0).abs() < 1e-9);
}

#[test]
fn neutral_saddles_and_centres_are_not_hopf_points() {
    expect(&flow(2, |x, p| vec![x[1], x[0] + p * x[1]]), (-1.0, 1.0), 1.0, &[]);
    let volterra = Analytic {
        positive: true,
        ..flow(2, |x, p| vec![x[0] * (p - 0.3 * x[1]), x[1] * (0.7 * x[0] - 1.1)])
    };
    let found = expect(&volterra, (0.5, 2.0), 1.0, &[]);
    assert_eq!(found.branches.iter().filter(|branch| branch.degenerate).count(), 1);
}

#[test]
fn enrichment_with_populations_in_millions() {
    let model = flow(2, |x, k| {
        let eaten = x[0] * x[1] / (1e6 + x[0]);
        vec![x[0] * (1.0 - x[0] / k) - eaten, 1.5 * eaten - 0.5 * x[1]]
    });
    let found = expect(
        &Analytic { positive: true, ..model },
        (1e5, 5e6),
        1e6,
        &[(BranchPoint, 5e5), (Hopf, 2e6)],
    );
    assert_eq!(found.branches.len(), 3);
}

#[test]
fn the_lag_is_a_parameter_like_any_other() {
    let wright = Analytic { lags: vec![(0.0, 1.0)], ..flow(1, |x, _| vec![-x[1] * (1.0 + x[0])]) };
    let expected = [0.0, 1.0, 2.0].map(|k| (Hopf, FRAC_PI_2 + k * TAU));
    let found = expect(&wright, (0.0, 20.0), 1.0, &expected);
    // Re c₁ = (2 − 3π)/(10 + 5π²/2), from the classical expansion of Wright's equation.
    assert!(
        (l1(&wright, &found.special[0]) - (2.0 - 3.0 * PI) / (10.0 + 2.5 * PI * PI)).abs() < 1e-9
    );
}

#[test]
fn flips_and_neimark_sacker_points_of_maps() {
    let logistic = Analytic {
        time: Time::Discrete,
        positive: true,
        ..flow(1, |x, r| vec![r * x[0] * (1.0 - x[0])])
    };
    let found = expect(&logistic, (0.5, 3.2), 1.0, &[(BranchPoint, 1.0), (Flip, 3.0)]);
    // f‴/6 + (f″/2)² = 9.
    assert!((l1(&logistic, &found.special[1]) + 9.0).abs() < 1e-8);
    let delayed = Analytic {
        time: Time::Discrete,
        positive: true,
        ..flow(2, |x, r| vec![r * x[0] * (1.0 - x[1]), x[0]])
    };
    let found = expect(&delayed, (1.5, 2.2), 1.0, &[(NeimarkSacker, 2.0)]);
    assert!(
        (found.special[0].omega - PI / 3.0).abs() < 1e-10 && l1(&delayed, &found.special[0]) < 0.0
    );
}
