use super::*;

fn assert_spectrum(n: usize, rows: &[f64], expected: &[(f64, f64)]) {
    let values = eigenvalues(&DMatrix::from_row_slice(n, n, rows)).unwrap();
    assert_eq!(values.len(), n);
    for &(re, im) in expected {
        assert!(values.iter().any(|v| (v - Complex64::new(re, im)).norm() < 1e-13), "{values:?}");
    }
}

#[test]
fn matrices_on_which_plain_qr_cycles() {
    let h = 0.5f64.sqrt();
    let companion = [0., 0., 0., -1., 1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1., 0.];
    assert_spectrum(4, &companion, &[(h, h), (h, -h), (-h, h), (-h, -h)]);
    let skew = [0., -1., 0., 1., 0., -1., 0., 1., 0.];
    assert_spectrum(3, &skew, &[(0., 0.), (0., 2. * h), (0., -2. * h)]);
}

#[test]
fn bad_scaling_costs_no_accuracy() {
    let rows = [2., -1e-12, 0., -1e12, 2., -1e-12, 0., -1e12, 2.];
    assert_spectrum(3, &rows, &[(2., 0.), (2. + 2f64.sqrt(), 0.), (2. - 2f64.sqrt(), 0.)]);
}

#[test]
fn power_sums_of_sparse_sign_matrices_are_traces() {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..20_000 {
        let n = rng.usize(1..8);
        let matrix = DMatrix::from_fn(n, n, |_, _| [-1., 1., 0., 0., 0.][rng.usize(..5)]);
        let values = eigenvalues(&matrix).unwrap_or_else(|| panic!("{matrix}"));
        for k in 1..=3 {
            let sum: Complex64 = values.iter().map(|v| v.powu(k)).sum();
            assert!((sum - matrix.pow(k).trace()).norm() < 1e-10, "{matrix}");
        }
    }
}

#[test]
fn entries_must_be_finite() {
    assert_eq!(eigenvalues(&DMatrix::from_element(2, 2, f64::NAN)), None);
}

/// Every expected eigenvalue must lie in a disc, of a radius below `limit` times its size.
#[track_caller]
fn assert_enclosed(matrix: &DMatrix<f64>, expected: &[Complex64], limit: f64) -> Vec<RootEstimate> {
    let found = estimates(matrix, None).unwrap();
    let mut unused = found.clone();
    assert_eq!(found.len(), expected.len());
    for z in expected {
        let holds =
            |e: &RootEstimate| (e.value - z).norm() <= e.error && e.error <= limit * z.norm();
        let place = unused.iter().position(holds);
        unused.remove(place.unwrap_or_else(|| panic!("{z} in {found:?} of {matrix}")));
    }
    found
}

#[test]
fn a_river_far_from_normal() {
    for n in [6, 40, 120] {
        let entry = |i: usize, j: usize| match i as isize - j as isize {
            1 => 1.9,
            0 => -0.9,
            -1 => 0.1,
            _ => 0.0,
        };
        let angle = |k: usize| std::f64::consts::PI * k as f64 / (n + 1) as f64;
        let exact: Vec<Complex64> =
            (1..=n).map(|k| (-0.9 + 2.0 * 0.19f64.sqrt() * angle(k).cos()).into()).collect();
        let found = assert_enclosed(&DMatrix::from_fn(n, n, entry), &exact, 1e-9);
        assert!(found.iter().all(|e| e.is_simple && e.value.im == 0.0));
    }
}

#[test]
fn a_long_cycle_with_uneven_rates() {
    let n = 60;
    let rate = |i: usize| if i < n / 2 { 8.0 } else { 0.125 };
    let matrix = DMatrix::from_fn(n, n, |i, j| if i == (j + 1) % n { rate(i) } else { 0.0 });
    let exact: Vec<Complex64> =
        (0..n).map(|k| Complex64::cis(std::f64::consts::TAU * k as f64 / n as f64)).collect();
    assert_enclosed(&matrix, &exact, 1e-10);
}

/// A fast state that follows the others leaves their reduced matrix, up to 1/rate.
#[test]
fn slow_eigenvalues_beside_a_fast_one() {
    let mut rng = fastrand::Rng::with_seed(3);
    for rate in [1e12, 1e16, 1e30] {
        for _ in 0..200 {
            let n = rng.usize(3..7);
            let mut matrix = DMatrix::from_fn(n, n, |_, _| rng.f64() - 0.5);
            let fast = rng.usize(..n);
            matrix[(fast, fast)] = -1.0;
            let reduced = &matrix + matrix.column(fast) * matrix.row(fast);
            let slow = eigenvalues(&reduced.remove_row(fast).remove_column(fast)).unwrap();
            matrix.row_mut(fast).scale_mut(rate);
            let found = estimates(&matrix, None).unwrap();
            for z in slow {
                let is_near = |e: &RootEstimate| (e.value - z).norm() < 1e-9 && e.error < 1e-9;
                assert!(found.iter().any(is_near), "{z} in {found:?} of {matrix}");
            }
        }
    }
}

/// Jordan blocks, hidden by similarities in whole numbers, which round nothing.
#[test]
fn multiple_and_defective_eigenvalues_are_enclosed() {
    let mut rng = fastrand::Rng::with_seed(5);
    for _ in 0..2000 {
        let n = rng.usize(2..8);
        let exact: Vec<Complex64> = (0..n).map(|_| f64::from(rng.u8(1..4)).into()).collect();
        let mut matrix = DMatrix::from_fn(n, n, |i, j| match j.checked_sub(i) {
            Some(0) => exact[i].re,
            Some(_) => f64::from(rng.u8(..3) == 0),
            None => 0.0,
        });
        for _ in 0..2 * n {
            let (i, shift) = (rng.usize(..n), rng.usize(1..n));
            let mut step = DMatrix::zeros(n, n);
            step[(i, (i + shift) % n)] = if rng.bool() { 1.0 } else { -1.0 };
            matrix = (DMatrix::identity(n, n) + &step) * matrix * (DMatrix::identity(n, n) - step);
        }
        assert_enclosed(&matrix, &exact, if n < 5 { 0.05 } else { 30.0 });
    }
}

#[test]
fn many_equal_eigenvalues_that_are_not_defective_stay_sharp() {
    for n in [30, 60] {
        let matrix = DMatrix::from_fn(n, n, |i, j| if i == j { -1.0 } else { 1.0 });
        let mut exact = vec![Complex64::from(-2.0); n];
        exact[0] = (n as f64 - 2.0).into();
        assert_enclosed(&matrix, &exact, 1e-9);
    }
}

#[test]
fn uncertain_entries_widen_the_discs() {
    // With a corner of ±1e-8 the eigenvalues are ±1e-4 or ±1e-4·i.
    let matrix = DMatrix::from_row_slice(2, 2, &[0., 1., 0., 0.]);
    let radii = DMatrix::from_row_slice(2, 2, &[0., 0., 1e-8, 0.]);
    for estimate in estimates(&matrix, Some(&radii)).unwrap() {
        assert!(!estimate.is_simple && (1e-4..1e-2).contains(&estimate.error), "{estimate:?}");
    }
}
