//! Diagonal similarities by powers of two, which change no eigenvalue and no digit.
//!
//! Parlett and Reinsch's sweeps even out each row with its column. Along a chain of patches every
//! row is even with its column and the matrix may still be far from normal, so Newton's method then
//! minimises Σ (aᵢⱼ·dⱼ/dᵢ)², which is convex in the logarithms of the scales.

use crate::numerics::newton::{self, Correction, Decision, Equations};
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
/// Scales are rounded to powers of two, so a step whose logarithms spread less than this is idle.
const LEAST_SPREAD: f64 = LN_2 / 2.0;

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
    let squares = (sizes / sizes.amax()).map(|size| size * size);
    let mut scales = LeastSquares { squares, logs: DVector::zeros(sizes.nrows()), proposed: None };
    // However the iteration ends, each step has lowered the sum.
    newton::solve(&mut scales, MOST_NEWTON_STEPS);
    scales.logs
}

/// The gradient of the sum of squares, by the logarithms of the scales, set to zero.
struct LeastSquares {
    /// The squared entries at the present scales.
    squares: DMatrix<f64>,
    logs: DVector<f64>,
    /// A step that lowers the sum, and the squares after it.
    proposed: Option<(DVector<f64>, DMatrix<f64>)>,
}

impl Equations for LeastSquares {
    /// The Newton step, halved until it lowers the sum or is too short to matter.
    fn propose(&mut self) -> Option<f64> {
        crate::halt::poll();
        let squares = &self.squares;
        let (rows, columns) = (squares.column_sum(), squares.row_sum_tr());
        let mut hessian = -(squares + squares.transpose());
        hessian.set_diagonal(&((&rows + &columns) * (1.0 + RIDGE)));
        let mut step = hessian.cholesky()?.solve(&((rows - columns) / 2.0));
        loop {
            let spread = Some(step.max() - step.min()).filter(|spread| spread.is_finite())?;
            if spread < LEAST_SPREAD {
                return Some(spread);
            }
            let next = squares.map_with_location(|i, j, square| {
                if square == 0.0 { 0.0 } else { square * (2.0 * (step[j] - step[i])).exp() }
            });
            if next.sum() <= squares.sum() {
                self.proposed = Some((step, next));
                return Some(spread);
            }
            step /= 2.0;
        }
    }

    fn judge(&mut self, correction: Correction) -> Decision {
        if correction.length < LEAST_SPREAD { Decision::Keep } else { Decision::Continue }
    }

    fn apply(&mut self) {
        if let Some((step, squares)) = self.proposed.take() {
            self.logs += step;
            self.squares = squares;
        }
    }
}
