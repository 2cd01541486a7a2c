//! det(zI − A) by elimination, with a first-order bound on what rounding and uncertain entries do.
//!
//! The computed factors are exact for a matrix within a few roundings of |L||U|, entry by entry
//! (Higham, Accuracy and Stability of Numerical Algorithms, chapter 9). So a small eigenvalue is
//! not charged for a large entry on which it does not depend.

use super::discs::{LogValue, Monic, log_product};
use crate::numerics::lu::Lu;
use nalgebra::DMatrix;
use num_complex::Complex64;

/// The error of an entry and of the elimination, as a share of that entry of |L||U|.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// Beyond this size a bound for each entry costs too much, n⁴ for all eigenvalues.
const LARGEST_BY_ENTRIES: usize = 48;

pub struct Determinant<'a> {
    /// Transposed, so that its storage runs along the rows of A.
    transposed: DMatrix<f64>,
    radii: Uncertainty<'a>,
    lu: Lu<Complex64>,
    /// The row of A that each row of the factors came from.
    rows: Vec<usize>,
    column: Vec<Complex64>,
    /// Stands in for a pivot of zero, so that the bound keeps its limit there.
    tiny: f64,
}

/// How far the entries may be off.
enum Uncertainty<'a> {
    ByEntries(Option<&'a DMatrix<f64>>),
    /// In norm, once the matrix is in Hessenberg form.
    Overall(f64),
}

impl<'a> Determinant<'a> {
    pub fn new(matrix: DMatrix<f64>, radii: Option<&'a DMatrix<f64>>) -> Self {
        let n = matrix.nrows();
        let tiny = (matrix.amax() * f64::EPSILON.powi(3)).max(f64::MIN_POSITIVE);
        let (matrix, radii) = if n > LARGEST_BY_ENTRIES {
            let overall = ROUNDING * matrix.norm() + radii.map_or(0.0, DMatrix::norm);
            (matrix.hessenberg().unpack_h(), Uncertainty::Overall(overall))
        } else {
            (matrix, Uncertainty::ByEntries(radii))
        };
        let column = vec![Complex64::ZERO; n];
        Self {
            transposed: matrix.transpose(),
            radii,
            lu: Lu::new(n),
            rows: vec![0; n],
            column,
            tiny,
        }
    }

    /// The share by which the determinant may be off: Σ |Δ⁻¹|ⱼᵢ·|δᵢⱼ|.
    fn noise(&mut self, z: Complex64) -> f64 {
        let n = self.rows.len();
        let radii = match self.radii {
            Uncertainty::ByEntries(radii) => radii,
            Uncertainty::Overall(radii) => return radii * self.norm_of_inverse(),
        };
        let mut noise = 0.0;
        for i in 0..n {
            self.column.fill(Complex64::ZERO);
            self.column[i] = Complex64::ONE;
            self.lu.substitute(&mut self.column);
            let (a, x, row) = (self.lu.factors(), &self.column, self.rows[i]);
            let mut rounded = z.l1_norm() * x[row].l1_norm();
            for k in (0..=i).filter(|&k| a[i * n + k] != Complex64::ZERO) {
                let lower = if k == i { 1.0 } else { a[i * n + k].l1_norm() };
                let upper = (k..n).map(|j| a[k * n + j].l1_norm() * x[j].l1_norm());
                rounded += lower * upper.sum::<f64>();
            }
            let given =
                |radii: &DMatrix<f64>| (0..n).map(|j| radii[(row, j)] * x[j].l1_norm()).sum();
            noise += ROUNDING * rounded + radii.map_or(0.0, given);
        }
        noise
    }

    /// The Frobenius norm is the root mean square of the images of vectors with random phases.
    fn norm_of_inverse(&mut self) -> f64 {
        const TRIALS: usize = 2;
        let (mut rng, mut squares) = (fastrand::Rng::with_seed(1), 0.0);
        for _ in 0..TRIALS {
            self.column.fill_with(|| Complex64::cis(std::f64::consts::TAU * rng.f64()));
            self.lu.substitute(&mut self.column);
            squares += self.column.iter().map(Complex64::norm_sqr).sum::<f64>();
        }
        (squares / TRIALS as f64).sqrt()
    }
}

impl Monic for Determinant<'_> {
    fn at(&mut self, z: Complex64) -> LogValue {
        crate::halt::poll();
        self.lu.factor_with_floor(z, self.transposed.as_slice(), self.tiny);
        let (n, sign) = (self.rows.len(), self.lu.permutation(&mut self.rows));
        let pivots = (0..n).map(|k| self.lu.factors()[k * n + k]);
        let log = log_product(pivots.chain([sign.into()]));
        LogValue { log, log_error: log.re + self.noise(z).ln() }
    }
}
