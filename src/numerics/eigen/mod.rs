//! Eigenvalues of a real matrix, and their errors.

mod balance;
mod determinant;
pub mod discs;
mod qr;
#[cfg(test)]
mod tests;
pub mod vector;

pub use balance::{balance, balancing_powers, rescaled};
pub use discs::RootEstimate;

use determinant::Determinant;
use nalgebra::DMatrix;
use num_complex::Complex64;

/// A matrix is graded if its rows differ in size by this factor. The QR iteration then loses as many
/// digits of the small eigenvalues, so they are refined on the determinant.
const GRADED: f64 = 1e4;

/// The eigenvalues, unsorted. `None` if an entry is not finite or the iteration does not converge.
pub fn eigenvalues(matrix: &DMatrix<f64>) -> Option<Vec<Complex64>> {
    let mut values = Vec::with_capacity(matrix.nrows());
    for block in blocks(matrix, None)? {
        values.extend(block.eigenvalues()?);
    }
    Some(values)
}

/// The same with their errors, where each entry may be off by its rounding and by that of `radii`.
pub fn estimates(matrix: &DMatrix<f64>, radii: Option<&DMatrix<f64>>) -> Option<Vec<RootEstimate>> {
    let mut all = Vec::with_capacity(matrix.nrows());
    for block in blocks(matrix, radii)? {
        if let [entry] = *block.matrix.as_slice() {
            let error = f64::EPSILON * entry.abs() + block.radii.map_or(0.0, |radii| radii[0]);
            all.push(RootEstimate { value: entry.into(), error, is_simple: true });
            continue;
        }
        let values = block.eigenvalues()?;
        let mut determinant = Determinant::new(block.matrix, block.radii.as_ref());
        all.extend(discs::enclose(&mut determinant, &values)?);
    }
    Some(all)
}

/// Whether every eigenvalue has a negative real part; if not, one has a positive real part. `None`
/// if their errors leave that open.
pub fn is_stable(matrix: &DMatrix<f64>, radii: Option<&DMatrix<f64>>) -> Option<bool> {
    let verdict = |found: &[RootEstimate]| {
        if found.iter().any(|z| z.value.re > z.error) {
            Some(false)
        } else {
            found.iter().all(|z| z.value.re < -z.error).then_some(true)
        }
    };
    // Most matrices are settled by a bound that needs no elimination: a change of size δ changes
    // the determinant by at most n·δ·(2‖A‖)ⁿ⁻¹.
    let (values, n, norm) = (eigenvalues(matrix)?, matrix.nrows() as f64, matrix.norm());
    let change = n * f64::EPSILON * norm + radii.map_or(0.0, DMatrix::norm);
    let roughly = |(i, &value): (usize, &Complex64)| {
        let others = values.iter().enumerate().filter(|(j, _)| *j != i);
        let crowding: f64 = others.map(|(_, z)| 2.0 * norm / (value - z).norm()).product();
        RootEstimate { value, error: n * n * change * crowding, is_simple: false }
    };
    let rough: Vec<RootEstimate> = values.iter().enumerate().map(roughly).collect();
    if rough.iter().all(|z| z.error < z.value.re.abs()) {
        return verdict(&rough);
    }
    verdict(&estimates(matrix, radii)?)
}

/// Irreducible and balanced; if it is graded, with its largest rows first.
struct IrreducibleBlock {
    matrix: DMatrix<f64>,
    radii: Option<DMatrix<f64>>,
    is_graded: bool,
}

fn blocks(matrix: &DMatrix<f64>, radii: Option<&DMatrix<f64>>) -> Option<Vec<IrreducibleBlock>> {
    if !matrix.iter().chain(radii.into_iter().flatten()).all(|entry| entry.is_finite()) {
        return None;
    }
    let sizes = radii.map_or_else(|| matrix.abs(), |radii| matrix.abs() + radii);
    let block = |indices: Vec<usize>| {
        let powers = balancing_powers(&submatrix(&sizes, &indices));
        let balanced = |matrix| rescaled(&submatrix(matrix, &indices), &powers);
        IrreducibleBlock::new(balanced(matrix), radii.map(balanced))
    };
    let linked = |i, j| sizes[(i, j)] != 0.0;
    Some(irreducible_blocks(matrix.nrows(), linked).into_iter().map(block).collect())
}

impl IrreducibleBlock {
    fn new(matrix: DMatrix<f64>, radii: Option<DMatrix<f64>>) -> Self {
        let (n, largest) = (matrix.nrows(), matrix.amax());
        // Balancing shares a fast rate between a row and a column, which halves its exponent.
        let size = |i: usize| matrix.row(i).amax().powi(2) / largest;
        if n <= 2 || (0..n).all(|i| size(i) * GRADED > largest) {
            return Self { matrix, radii, is_graded: false };
        }
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&i, &j| size(j).total_cmp(&size(i)));
        let radii = radii.map(|radii| submatrix(&radii, &order));
        Self { matrix: submatrix(&matrix, &order), radii, is_graded: true }
    }

    fn eigenvalues(&self) -> Option<Vec<Complex64>> {
        let mut values = qr::eigenvalues(self.matrix.clone())?;
        let is_small = |value: Complex64| value.l1_norm() * GRADED < self.matrix.amax();
        if self.is_graded && values.iter().copied().any(is_small) {
            discs::refine(&mut Determinant::new(self.matrix.clone(), None), &mut values, is_small);
        }
        values.iter().all(|value| value.is_finite()).then_some(values)
    }
}

/// The index sets of the diagonal blocks of the finest block-triangular form: the strongly
/// connected parts of the graph of nonzero entries, by Warshall's closure.
pub fn irreducible_blocks(n: usize, linked: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut reaches: Vec<bool> =
        (0..n * n).map(|k| k / n == k % n || linked(k / n, k % n)).collect();
    for via in 0..n {
        crate::halt::poll();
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
