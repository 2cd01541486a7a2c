//! Diagonal similarities by powers of two, which change no eigenvalue and no digit.
//!
//! Parlett and Reinsch's sweeps even out each row with its column. Along a chain of patches every
//! row is even with its column and the matrix may still be far from normal, so Newton's method then
//! minimises Σ (aᵢⱼ·dⱼ/dᵢ)², which is convex in the logarithms of the scales.

use nalgebra::{DMatrix, DVector};
use std::f64::consts::LN_2;

const MOST_SWEEPS: usize = 100;
const MOST_NEWTON_STEPS: usize = 60;
/// A sweep rescales a state only if that shrinks its row and column to this share.
const WORTHWHILE: f64 = 0.95;
/// In a smaller matrix, what the sweeps leave adds up to less than a digit or two.
const SHORTEST_CHAIN: usize = 5;
/// Added, relatively, to the diagonal of the Hessian, which a common scale makes singular.
const RIDGE: f64 = 1e-10;

/// Replaces A by D⁻¹AD, and returns D.
pub fn balance(matrix: &mut DMatrix<f64>) -> Vec<f64> {
    let powers = balancing_powers(matrix);
    *matrix = rescaled(matrix, &powers);
    powers.into_iter().map(f64::exp2).collect()
}

/// D⁻¹AD, where D holds two to these whole powers.
pub fn rescaled(matrix: &DMatrix<f64>, powers: &[f64]) -> DMatrix<f64> {
    matrix.map_with_location(|i, j, entry| match powers[j] - powers[i] {
        shift if shift == 0.0 || entry == 0.0 => entry,
        shift => entry * shift.exp2(),
    })
}

/// The powers of two that balance an irreducible matrix.
pub fn balancing_powers(matrix: &DMatrix<f64>) -> Vec<f64> {
    let mut sizes = matrix.abs();
    sizes.fill_diagonal(0.0);
    let mut powers = sweep(&mut sizes);
    if sizes.nrows() >= SHORTEST_CHAIN {
        let logs = least_squares(&sizes);
        powers.iter_mut().zip(&logs).for_each(|(power, log)| *power += (log / LN_2).round());
    }
    powers
}

fn sweep(sizes: &mut DMatrix<f64>) -> Vec<f64> {
    let mut powers = vec![0.0; sizes.nrows()];
    for _ in 0..MOST_SWEEPS {
        let mut changed = false;
        for (i, total) in powers.iter_mut().enumerate() {
            let (column, row) = (sizes.column(i).sum(), sizes.row(i).sum());
            let power = (0.5 * (row.log2() - column.log2())).round();
            let factor = power.exp2();
            if factor.is_normal() && column * factor + row / factor < WORTHWHILE * (column + row) {
                sizes.column_mut(i).scale_mut(factor);
                sizes.row_mut(i).unscale_mut(factor);
                *total += power;
                changed = true;
            }
        }
        if !changed {
            break;
        }
    }
    powers
}

/// The natural logarithms of the scales that minimise the sum of squares, to within a power of two.
fn least_squares(sizes: &DMatrix<f64>) -> DVector<f64> {
    let n = sizes.nrows();
    let mut squares = (sizes / sizes.amax()).map(|size| size * size);
    let mut logs = DVector::zeros(n);
    for _ in 0..MOST_NEWTON_STEPS {
        crate::halt::poll();
        let (rows, columns) = (squares.column_sum(), squares.row_sum_tr());
        let mut hessian = -(&squares + squares.transpose());
        hessian.set_diagonal(&((&rows + &columns) * (1.0 + RIDGE)));
        let Some(factors) = hessian.cholesky() else { break };
        let mut step = factors.solve(&((rows - columns) / 2.0));
        let moved = |step: &DVector<f64>| {
            squares.map_with_location(|i, j, square| {
                if square == 0.0 { 0.0 } else { square * (2.0 * (step[j] - step[i])).exp() }
            })
        };
        loop {
            let spread = step.max() - step.min();
            if !spread.is_finite() || spread < LN_2 / 2.0 {
                return logs;
            }
            let next = moved(&step);
            if next.sum() <= squares.sum() {
                (squares, logs) = (next, logs + step);
                break;
            }
            step /= 2.0;
        }
    }
    logs
}
