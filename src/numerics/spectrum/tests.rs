use super::*;
use std::f64::consts::{E, FRAC_PI_2, PI, TAU};

fn square(entries: &[f64]) -> DMatrix<f64> {
    let n = entries.len().isqrt();
    DMatrix::from_row_slice(n, n, entries)
}

fn linear(present: &[f64], delayed: &[(f64, &[f64])]) -> Linear {
    Linear {
        present: square(present),
        delayed: delayed.iter().map(|(lag, a)| (*lag, square(a))).collect(),
    }
}

fn unstable(system: &Linear) -> usize {
    rightmost(system, 1).unwrap().roots.iter().filter(|root| root.re > 0.0).count()
}

#[test]
fn roots_of_the_simplest_equation_are_values_of_lambert_w() {
    let spectrum = rightmost(&linear(&[0.], &[(1., &[-1.])]), 4).unwrap();
    let w = [
        Complex64::new(-0.318_131_505_204_764_1, 1.337_235_701_430_689_4),
        Complex64::new(-2.062_277_729_598_284, 7.588_631_178_472_513),
    ];
    assert_eq!(spectrum.roots.len(), 4);
    for (k, expected) in [w[0], w[0].conj(), w[1], w[1].conj()].iter().enumerate() {
        assert!(
            (spectrum.roots[k] - expected).norm() <= spectrum.error[k] && spectrum.error[k] < 1e-13
        );
    }
    assert!(spectrum.complete_from < w[1].re);
}

#[test]
fn long_lags_have_as_many_unstable_roots_as_crossings_before_them() {
    for lag in [1.0, 100.0, 1000.0] {
        // x' = −x − 2x(t − τ) gains a pair at each τ = (2π/3 + 2πk)/√3.
        let pairs = ((lag * 3f64.sqrt() - TAU / 3.0) / TAU).ceil() as usize;
        assert_eq!(unstable(&linear(&[-1.], &[(lag, &[-2.])])), 2 * pairs);
        assert_eq!(unstable(&linear(&[-1e4], &[(lag, &[-9e3])])), 0);
    }
}

#[test]
fn a_tiny_lag_moves_the_eigenvalue_a_little_and_adds_far_roots() {
    let roots = rightmost(&linear(&[0.], &[(1e-9, &[-1.])]), 4).unwrap().roots;
    assert!((roots[0] + 1.0 + 1e-9).norm() < 1e-14 && roots[0].im == 0.0);
    assert!(roots.len() >= 4 && roots[1].re < -1e10);
}

#[test]
fn multiple_roots_come_with_multiplicity_and_a_wider_error() {
    let double = rightmost(&linear(&[0.], &[(1., &[-1. / E])]), 2).unwrap();
    assert!(double.roots.iter().all(|root| (root + 1.0).norm() < 1e-9 && root.im == 0.0));
    assert!(double.roots.len() == 2 && double.error[0] > 1e-9 && double.error[0] < 1e-5);
    // λ² − 2λ + 2 − 2e^(−λ) = λ³/3 + …
    let triple = rightmost(&linear(&[0., 1., -2., 2.], &[(1., &[0., 0., 2., 0.])]), 3).unwrap();
    assert!(triple.roots.len() == 3 && triple.roots.iter().all(|root| root.norm() < 1e-8));
    let jordan = rightmost(&linear(&[0., 1., 0., 0., 0., 1., -1., -3., -3.], &[]), 3).unwrap();
    assert!(
        jordan
            .roots
            .iter()
            .zip(&jordan.error)
            .all(|(root, &error)| (root + 1.0).norm() <= error && error < 1e-3)
    );
}

#[test]
fn a_lag_that_cancels_leaves_finitely_many_roots() {
    // A triangular system in another basis.
    let spectrum =
        rightmost(&linear(&[-1., 0., 1., -2.], &[(1000., &[-3., 3., -3., 3.])]), 6).unwrap();
    assert_eq!(spectrum.roots, [Complex64::from(-1.0), Complex64::from(-2.0)]);
    assert_eq!(spectrum.complete_from, f64::NEG_INFINITY);
}

#[test]
fn a_root_at_zero_is_included() {
    let spectrum = rightmost(&linear(&[-1.], &[(2., &[1.])]), 0).unwrap();
    assert!(spectrum.roots.len() == 1 && spectrum.roots[0].norm() <= spectrum.error[0]);
}

#[test]
fn crossings_of_scalar_equations() {
    let found = crossings(&linear(&[0.], &[]), &[(1, 0.0, square(&[-1.]))], 3).unwrap();
    assert_eq!(found.len(), 3);
    for (k, crossing) in found.iter().enumerate() {
        let delay = FRAC_PI_2 + TAU * k as f64;
        assert!((crossing.delay - delay).abs() < 1e-12 && (crossing.omega - 1.0).abs() < 1e-13);
        assert!((crossing.transversality - 1.0 / (1.0 + delay * delay)).abs() < 1e-11);
    }
    let doubled = crossings(&linear(&[0.], &[]), &[(2, 0.5, square(&[-1.]))], 2).unwrap();
    assert!(
        (doubled[0].delay - (FRAC_PI_2 - 0.5) / 2.0).abs() < 1e-12
            && (doubled[1].delay - doubled[0].delay - PI).abs() < 1e-12
    );
    for gain in [-1.0, -0.5, 1.0] {
        assert!(
            crossings(&linear(&[-1.], &[]), &[(1, 0.0, square(&[gain]))], 3).unwrap().is_empty()
        );
    }
}

#[test]
fn a_narrow_resonance_is_not_stepped_over() {
    let found = crossings(
        &linear(&[0., 1., -1., -1e-5], &[]),
        &[(1, 0.0, square(&[0., 0., 1.001e-5, 0.]))],
        2,
    )
    .unwrap();
    assert!(found.len() == 2 && found[0].transversality * found[1].transversality < 0.0);
}

#[test]
fn crossings_account_for_every_change_in_the_count_of_unstable_roots() {
    let mut rng = fastrand::Rng::with_seed(3);
    for _ in 0..150 {
        let n = rng.usize(1..5);
        let [present, other, moving] = [0.2, 0.7, 0.5].map(|zeros| {
            DMatrix::from_fn(
                n,
                n,
                |_, _| if rng.f64() < zeros { 0.0 } else { 4.0 * rng.f64() - 2.0 },
            )
        });
        let fixed = Linear {
            present: present - DMatrix::identity(n, n),
            delayed: vec![(3.0 * rng.f64(), other)],
        };
        let count_at = |lag: f64| {
            let mut system = fixed.clone();
            system.delayed.push((lag, moving.clone()));
            unstable(&system) as i64
        };
        let found = crossings(&fixed, &[(1, 0.0, moving.clone())], 8).unwrap();
        let mut expected = count_at(0.0);
        for pair in found.windows(2) {
            expected += 2 * pair[0].transversality.signum() as i64;
            assert_eq!(
                count_at(0.5 * (pair[0].delay + pair[1].delay)),
                expected,
                "{fixed:?} {moving} {found:?}"
            );
        }
        assert!(!found.is_empty() || count_at(30.0) == expected);
    }
}

/// x′ = −x − b·x(t − τ) crosses at ω = √(b² − 1), which is ill conditioned for b near 1.
#[test]
fn the_error_of_a_crossing_follows_its_conditioning() {
    for excess in [1.0, 2f64.powi(-20), 2f64.powi(-36)] {
        let fixed = Linear { present: DMatrix::from_element(1, 1, -1.0), delayed: Vec::new() };
        let moving = [(1, 0.0, DMatrix::from_element(1, 1, -1.0 - excess))];
        let found = crossings(&fixed, &moving, 1).unwrap()[0];
        let omega = (excess * (2.0 + excess)).sqrt();
        let delay = (std::f64::consts::PI - omega.atan()) / omega;
        let speed = omega * omega / ((1.0 + delay).powi(2) + (omega * delay).powi(2));
        let pairs = [(found.delay, delay), (found.omega, omega), (found.transversality, speed)];
        for ((value, exact), share) in pairs.into_iter().zip(found.relative_errors) {
            assert!((value / exact - 1.0).abs() <= share && share < 1e-12 / excess, "{found:?}");
        }
    }
}
