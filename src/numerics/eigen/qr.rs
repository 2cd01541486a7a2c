//! The one place that calls nalgebra's QR iteration.
//!
//! That iteration has no exceptional shifts and cycles for ever on some matrices (the companion
//! of x⁴ + 1), so it is capped here and retried after a random orthogonal similarity.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

const RETRIES: i32 = 6;
/// Each retry deflates this much sooner: between many equal eigenvalues, rounding never dies away.
const SLACK: f64 = 8.0;
/// QR takes a few iterations for each eigenvalue, so one that needs this many is cycling.
const ITERATIONS_PER_ROW: usize = 60;

/// Exact for a matrix that differs from this one by a few roundings of its largest entry.
pub fn eigenvalues(mut matrix: DMatrix<f64>) -> Option<Vec<Complex64>> {
    let n = matrix.nrows();
    if n <= 2 {
        return Some(of_quasi_triangular(&matrix));
    }
    let mut rng = fastrand::Rng::with_seed(1);
    for retry in 0..=RETRIES {
        crate::halt::poll();
        if let Some(schur) =
            matrix.clone().try_schur(f64::EPSILON * SLACK.powi(retry), ITERATIONS_PER_ROW * n)
        {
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
