//! Eigenvalues of a real matrix: the one place that calls nalgebra's QR iteration.
//!
//! That iteration has no exceptional shifts and cycles for ever on some matrices (the companion
//! of x⁴ + 1), so it is capped here and retried after a random orthogonal similarity.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

const RETRIES: usize = 6;

/// The eigenvalues, unsorted. `None` if an entry is not finite or the iteration does not converge.
pub fn eigenvalues(matrix: &DMatrix<f64>) -> Option<Vec<Complex64>> {
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    let mut values = Vec::with_capacity(matrix.nrows());
    for block in irreducible_blocks(matrix.nrows(), |i, j| matrix[(i, j)] != 0.0) {
        let mut part = submatrix(matrix, &block);
        balance(&mut part);
        values.extend(of_balanced(part)?);
    }
    Some(values)
}

/// The index sets of the diagonal blocks of the finest block-triangular form.
pub fn irreducible_blocks(n: usize, linked: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut reaches: Vec<bool> =
        (0..n * n).map(|k| k / n == k % n || linked(k / n, k % n)).collect();
    for via in 0..n {
        for i in 0..n {
            if reaches[i * n + via] {
                (0..n).for_each(|j| reaches[i * n + j] |= reaches[via * n + j]);
            }
        }
    }
    let block_of =
        |i: usize| (0..n).filter(|&j| reaches[i * n + j] && reaches[j * n + i]).collect::<Vec<_>>();
    (0..n)
        .map(|i| (i, block_of(i)))
        .filter(|(i, block)| block[0] == *i)
        .map(|(_, block)| block)
        .collect()
}

/// The rows and columns named by `indices`.
pub fn submatrix(matrix: &DMatrix<f64>, indices: &[usize]) -> DMatrix<f64> {
    DMatrix::from_fn(indices.len(), indices.len(), |i, j| matrix[(indices[i], indices[j])])
}

/// Evens out rows and columns by an exact diagonal similarity D⁻¹AD (Parlett and Reinsch); returns D.
pub fn balance(matrix: &mut DMatrix<f64>) -> Vec<f64> {
    let n = matrix.nrows();
    let mut scales = vec![1.0; n];
    for _ in 0..100 {
        let mut changed = false;
        for (i, scale) in scales.iter_mut().enumerate() {
            let others = || (0..n).filter(|&j| j != i);
            let column: f64 = others().map(|j| matrix[(j, i)].abs()).sum();
            let row: f64 = others().map(|j| matrix[(i, j)].abs()).sum();
            let factor = (0.5 * (row.log2() - column.log2())).round().exp2();
            if factor.is_normal() && column * factor + row / factor < 0.95 * (column + row) {
                for j in others() {
                    matrix[(j, i)] *= factor;
                    matrix[(i, j)] /= factor;
                }
                *scale *= factor;
                changed = true;
            }
        }
        if !changed {
            break;
        }
    }
    scales
}

fn of_balanced(mut matrix: DMatrix<f64>) -> Option<Vec<Complex64>> {
    let n = matrix.nrows();
    if n <= 2 {
        return Some(of_quasi_triangular(&matrix));
    }
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..=RETRIES {
        crate::halt::poll();
        if let Some(schur) = matrix.clone().try_schur(f64::EPSILON, 60 * n) {
            let values = of_quasi_triangular(&schur.unpack().1);
            if values.iter().all(|value| value.is_finite()) {
                return Some(values);
            }
        }
        let normal = DVector::from_fn(n, |_, _| rng.f64() - 0.5).normalize();
        let reflection = DMatrix::identity(n, n) - 2.0 * &normal * normal.transpose();
        matrix = &reflection * matrix * &reflection;
    }
    None
}

fn of_quasi_triangular(t: &DMatrix<f64>) -> Vec<Complex64> {
    let mut values = Vec::with_capacity(t.nrows());
    while values.len() < t.nrows() {
        let i = values.len();
        if i + 1 < t.nrows() && t[(i + 1, i)] != 0.0 {
            values.extend(of_two_by_two([
                t[(i, i)],
                t[(i, i + 1)],
                t[(i + 1, i)],
                t[(i + 1, i + 1)],
            ]));
        } else {
            values.push(t[(i, i)].into());
        }
    }
    values
}

fn of_two_by_two(entries: [f64; 4]) -> [Complex64; 2] {
    let size = entries
        .iter()
        .fold(f64::MIN_POSITIVE, |size, entry| size.max(entry.abs()))
        .log2()
        .floor()
        .exp2();
    let [a, b, c, d] = entries.map(|entry| entry / size);
    let half_gap = 0.5 * (a - d);
    let discriminant = half_gap * half_gap + b * c;
    if discriminant < 0.0 {
        let value = Complex64::new(0.5 * (a + d), (-discriminant).sqrt()) * size;
        return [value, value.conj()];
    }
    // As corrections to the diagonal, which keeps a small eigenvalue beside a large one accurate.
    let far = half_gap + discriminant.sqrt().copysign(half_gap);
    let shift = if far == 0.0 { 0.0 } else { b * c / far };
    [((a + shift) * size).into(), ((d - shift) * size).into()]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_spectrum(n: usize, rows: &[f64], expected: &[(f64, f64)]) {
        let values = eigenvalues(&DMatrix::from_row_slice(n, n, rows)).unwrap();
        assert_eq!(values.len(), n);
        for &(re, im) in expected {
            assert!(
                values.iter().any(|v| (v - Complex64::new(re, im)).norm() < 1e-13),
                "{values:?}"
            );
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
}
