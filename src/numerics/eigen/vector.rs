//! The eigenvector of a simple eigenvalue, with an error for each coordinate.
//!
//! With one coordinate held at 1, Ax = λx is n equations for λ and the other coordinates. Newton's
//! method refines them, and the inverse of its matrix turns the residual, with what rounding and the
//! entries may add to it, into errors (Dongarra, Moler and Wilkinson 1983). The errors of small
//! coordinates are then small too, whatever the units.

use super::{RootEstimate, balance};
use crate::halt;
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

/// Keeps the matrix regular for inverse iteration, as a share of the eigenvalue or of its error.
const SHIFT: f64 = 1e-12;
/// Inverse iteration only has to find the largest coordinate and a start.
const INVERSE_ITERATIONS: usize = 3;
/// From that start each step doubles the digits.
const NEWTON_STEPS: usize = 3;
/// The errors are of the first order, so they are doubled, and kept only if the second order is less
/// than this share of them.
const SECOND_ORDER: f64 = 0.25;

/// The place of the coordinate that is 1, which is the first that is surely not zero, and each
/// coordinate with its error. `radii` are the errors of the entries.
pub fn eigenvector(
    matrix: &DMatrix<f64>,
    radii: &DMatrix<f64>,
    root: &RootEstimate,
) -> Option<(usize, Vec<(Complex64, f64)>)> {
    let n = matrix.nrows();
    halt::poll();
    let scales = balance(&mut matrix.abs());
    let balanced = |m: &DMatrix<f64>| m.map_with_location(|i, j, x| x * (scales[j] / scales[i]));
    let (a, radii) = (balanced(matrix).map(Complex64::from), balanced(radii));
    let shifted = |z: Complex64| &a - DMatrix::from_diagonal_element(n, n, z);
    let offset = (SHIFT * root.value.norm()).max(root.error).max(f64::MIN_POSITIVE.sqrt());
    let factors = shifted(root.value + offset).lu();
    // Entries with no pattern, so that no symmetry makes the start orthogonal to the answer.
    let mut x = DVector::from_fn(n, |i, _| Complex64::from((1.3 * (i * i) as f64).cos()));
    let mut largest = 0;
    for _ in 0..INVERSE_ITERATIONS {
        x = factors.solve(&x)?;
        largest = x.map(|z| z.norm()).imax();
        x /= x[largest];
    }
    let mut value = root.value;
    let newton = |x: &DVector<Complex64>, value: Complex64| {
        let mut slopes = shifted(value);
        slopes.set_column(largest, &-x);
        slopes
    };
    for _ in 0..NEWTON_STEPS {
        let mut step = newton(&x, value).lu().solve(&(shifted(value) * &x))?;
        value -= std::mem::take(&mut step[largest]);
        x -= step;
    }

    let (sizes, inverse) =
        (x.map(|z| z.norm()), newton(&x, value).try_inverse()?.map(|z| z.norm()));
    let rounding =
        (a.map(|z| z.norm()) * &sizes + &sizes * value.norm()) * (f64::EPSILON * (n + 2) as f64);
    let residual = (shifted(value) * &x).map(|z| z.norm()) + rounding + &radii * &sizes;
    let mut errors = &inverse * residual * 2.0;
    let root_error = std::mem::take(&mut errors[largest]);
    let mut second = &inverse * (&errors * root_error + &radii * &errors);
    second[largest] = 0.0;
    let is_same_root = (value - root.value).norm() <= root.error + root_error;
    if !(is_same_root && second.max() <= SECOND_ORDER * errors.max()) {
        return None;
    }
    errors += second;

    let unit = (0..n).find(|&i| errors[i] < SECOND_ORDER * sizes[i])?;
    let coordinate = |i: usize| {
        let (quotient, scale) = (x[i] / x[unit], scales[i] / scales[unit]);
        let error = (errors[i] + quotient.norm() * errors[unit]) / (sizes[unit] - errors[unit]);
        (quotient * scale, (error + 4.0 * f64::EPSILON * quotient.norm()) * scale)
    };
    Some((unit, (0..n).map(coordinate).collect()))
}
