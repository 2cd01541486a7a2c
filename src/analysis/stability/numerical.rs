//! A block of numbers whose characteristic polynomial is too costly, by its computed eigenvalues.

use crate::algebra::Expr;
use crate::algebra::matrix::Matrix;
use crate::analysis::characteristic::Factor;
use crate::analysis::eigen::{is_symmetric, of_matrix};
use crate::numerics::eigen::RootEstimate;

/// A linear factor for each real eigenvalue and a quadratic one for each pair, with their errors.
/// Two of a cluster on the real axis make a quadratic, as they may be a pair.
pub fn factors(matrix: &Matrix) -> Option<Vec<Factor>> {
    let (mut roots, mut all) = (of_matrix(matrix)?, Vec::new());
    let are_real = is_symmetric(matrix);
    while let Some(RootEstimate { value, error, is_simple }) = roots.pop() {
        let is_on_axis = if is_simple { value.im == 0.0 } else { value.im.abs() <= error };
        let is_pair = match is_on_axis {
            _ if are_real => false,
            false if value.im < 0.0 => continue,
            false => true,
            true => {
                let twin = roots.iter().position(|other| !is_simple && other.value == value);
                twin.map(|k| roots.swap_remove(k)).is_some()
            }
        };
        let (size, one) = (value.norm(), Expr::one());
        let plain = if is_pair {
            let reach = error + f64::EPSILON * size;
            let product = Expr::estimate(size * size, reach * (2.0 * size + reach));
            vec![product, Expr::estimate(-2.0 * value.re, 2.0 * error), one]
        } else {
            vec![Expr::estimate(-value.re, error), one]
        };
        all.push(Factor { plain, delayed: Vec::new(), power: 1 });
    }
    let is_sound = all.iter().flat_map(Factor::coefficients).all(|c| !c.is_undefined());
    (is_sound && all.iter().map(Factor::degree).sum::<usize>() == matrix.len()).then_some(all)
}
