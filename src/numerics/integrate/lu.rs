//! Gaussian elimination with row pivoting, in a buffer that is reused from step to step.

use nalgebra::ComplexField;

pub(super) struct Lu<T> {
    n: usize,
    matrix: Vec<T>,
    pivots: Vec<usize>,
}

impl<T: ComplexField<RealField = f64> + Copy> Lu<T> {
    pub fn new(n: usize) -> Self {
        Lu { n, matrix: vec![T::zero(); n * n], pivots: vec![0; n] }
    }

    /// Factors `shift I - jacobian`. If that is singular, solutions will not be finite.
    pub fn factor(&mut self, shift: T, jacobian: &[f64]) {
        let (n, a) = (self.n, &mut self.matrix);
        for (entry, &value) in a.iter_mut().zip(jacobian) {
            *entry = T::from_real(-value);
        }
        a.iter_mut().step_by(n + 1).for_each(|entry| *entry += shift);
        for k in 0..n {
            let size = |i: usize| a[i * n + k].norm1();
            let pivot = (k..n).fold(k, |best, i| if size(i) > size(best) { i } else { best });
            self.pivots[k] = pivot;
            (0..n).for_each(|j| a.swap(k * n + j, pivot * n + j));
            let (top, below) = a[k * n..].split_at_mut(n);
            // Scaled first, because a complex reciprocal squares its argument.
            let size = top[k].norm1();
            top[k] = top[k].unscale(size).recip().unscale(size);
            for row in below.chunks_exact_mut(n).filter(|row| !row[k].is_zero()) {
                let multiple = row[k] * top[k];
                row[k] = multiple;
                for (entry, &above) in row[k + 1..].iter_mut().zip(&top[k + 1..]) {
                    *entry -= multiple * above;
                }
            }
        }
    }

    pub fn solve(&self, b: &mut [T]) {
        let n = self.n;
        let dot = |a: &[T], b: &[T]| a.iter().zip(b).fold(T::zero(), |sum, (&a, &b)| sum + a * b);
        for (k, &pivot) in self.pivots.iter().enumerate() {
            b.swap(k, pivot);
        }
        for (i, row) in self.matrix.chunks_exact(n).enumerate() {
            let known = dot(&row[..i], &b[..i]);
            b[i] -= known;
        }
        for (i, row) in self.matrix.chunks_exact(n).enumerate().rev() {
            b[i] = (b[i] - dot(&row[i + 1..], &b[i + 1..])) * row[i];
        }
    }
}
