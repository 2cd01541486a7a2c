//! Gaussian elimination of σI − A with row pivoting, for a real or complex shift σ.
//!
//! Implicit steps and the characteristic determinant factor one small matrix after another, so the
//! buffers are reused, where nalgebra's factorisation would allocate each time.

use nalgebra::ComplexField;

/// P(σI − A) = LU, where L has a diagonal of ones.
pub struct Lu<T> {
    n: usize,
    /// L below the diagonal and U on and above it, by rows.
    factors: Vec<T>,
    /// Of the diagonal of U.
    reciprocals: Vec<T>,
    /// Step `k` exchanged rows `k` and `swaps[k]`.
    swaps: Vec<usize>,
}

impl<T: ComplexField<RealField = f64> + Copy> Lu<T> {
    pub fn new(n: usize) -> Self {
        Lu {
            n,
            factors: vec![T::zero(); n * n],
            reciprocals: vec![T::zero(); n],
            swaps: vec![0; n],
        }
    }

    /// Factors `shift`·I − `matrix`, which is given by rows. If that is singular, solutions will not be finite.
    pub fn factor(&mut self, shift: T, matrix: &[f64]) {
        self.factor_with_floor(shift, matrix, 0.0);
    }

    /// The same, with `floor` in place of any smaller pivot.
    #[inline]
    pub fn factor_with_floor(&mut self, shift: T, matrix: &[f64], floor: f64) {
        let (n, a) = (self.n, &mut self.factors);
        for (entry, &value) in a.iter_mut().zip(matrix) {
            *entry = T::from_real(-value);
        }
        a.iter_mut().step_by(n + 1).for_each(|entry| *entry += shift);
        for k in 0..n {
            let size = |i: usize| a[i * n + k].norm1();
            let pivot = (k..n).fold(k, |best, i| if size(i) > size(best) { i } else { best });
            self.swaps[k] = pivot;
            if pivot != k {
                (0..n).for_each(|j| a.swap(k * n + j, pivot * n + j));
            }
            let (top, below) = a[k * n..].split_at_mut(n);
            if top[k].norm1() < floor {
                top[k] = T::from_real(floor);
            }
            let reciprocal = reciprocal(top[k]);
            self.reciprocals[k] = reciprocal;
            for row in below.chunks_exact_mut(n).filter(|row| !row[k].is_zero()) {
                let multiple = row[k] * reciprocal;
                row[k] = multiple;
                for (entry, &above) in row[k + 1..].iter_mut().zip(&top[k + 1..]) {
                    *entry -= multiple * above;
                }
            }
        }
    }

    /// Replaces `b` by (σI − A)⁻¹`b`.
    pub fn solve(&self, b: &mut [T]) {
        for (k, &pivot) in self.swaps.iter().enumerate() {
            b.swap(k, pivot);
        }
        self.substitute(b);
    }

    /// Replaces `b` by (LU)⁻¹`b`, without the exchanges of rows.
    #[inline]
    pub fn substitute(&self, b: &mut [T]) {
        let n = self.n;
        let dot = |a: &[T], b: &[T]| a.iter().zip(b).fold(T::zero(), |sum, (&a, &b)| sum + a * b);
        for (i, row) in self.factors.chunks_exact(n).enumerate() {
            let known = dot(&row[..i], &b[..i]);
            b[i] -= known;
        }
        for (i, row) in self.factors.chunks_exact(n).enumerate().rev() {
            b[i] = (b[i] - dot(&row[i + 1..], &b[i + 1..])) * self.reciprocals[i];
        }
    }

    /// L below the diagonal and U on and above it, by rows.
    pub fn factors(&self) -> &[T] {
        &self.factors
    }

    /// Writes the row of the matrix that each row of the factors came from, and returns det P.
    pub fn permutation(&self, rows: &mut [usize]) -> f64 {
        rows.iter_mut().enumerate().for_each(|(i, row)| *row = i);
        let mut sign = 1.0;
        for (k, &pivot) in self.swaps.iter().enumerate().filter(|&(k, &pivot)| k != pivot) {
            rows.swap(k, pivot);
            sign = -sign;
        }
        sign
    }
}

/// Scaled first, because a complex reciprocal squares its argument, which may overflow.
pub(super) fn reciprocal<T: ComplexField<RealField = f64> + Copy>(z: T) -> T {
    let size = z.norm1();
    let unit = z.unscale(size);
    unit.conjugate().unscale(unit.modulus_squared()).unscale(size)
}

#[cfg(test)]
mod tests {
    use super::*;
    use num_complex::Complex64;

    #[test]
    fn a_zero_in_the_corner_is_pivoted_away() {
        // I − A = [[0, 2], [4, 1]], whose determinant is −8, takes (1, 3) to (6, 7).
        let mut lu = Lu::new(2);
        lu.factor(1.0, &[1.0, -2.0, -4.0, 0.0]);
        let (mut b, mut rows) = ([6.0, 7.0], [0; 2]);
        lu.solve(&mut b);
        let determinant = lu.permutation(&mut rows) * lu.factors()[0] * lu.factors()[3];
        assert_eq!((b, rows, determinant), ([1.0, 3.0], [1, 0], -8.0));
    }

    #[test]
    fn a_huge_complex_shift_does_not_overflow() {
        let (mut lu, shift) = (Lu::new(1), Complex64::new(3e200, 4e200));
        lu.factor(shift, &[0.0]);
        let mut b = [shift];
        lu.solve(&mut b);
        assert!((b[0] - 1.0).norm() < 1e-15);
    }
}
