//! Gaussian elimination of a sparse matrix, as a band.
//!
//! Rows and columns are renumbered breadth first, which keeps neighbours near the diagonal (Cuthill
//! and McKee 1969), and then backwards, which puts a hub after its spokes and spares the fill (George
//! 1971). A chain of n patches then costs O(n), and a full matrix what it always does.

use super::lu::reciprocal;
use nalgebra::ComplexField;

/// The factors of a matrix with a fixed pattern, with row pivoting.
pub struct BandedLu<T = f64> {
    /// The place in the band of each row and column.
    places: Vec<usize>,
    /// How far from the diagonal an entry may be. Pivoting doubles that above it.
    reach: usize,
    /// By rows, each [`Self::width`] long. The diagonal holds the reciprocals of the pivots.
    band: Vec<T>,
    swaps: Vec<usize>,
    work: Vec<T>,
}

impl<T: ComplexField<RealField = f64> + Copy> BandedLu<T> {
    /// For matrices whose row `i` has entries in the columns `pattern[i]`.
    pub fn new(pattern: &[&[usize]]) -> Self {
        let (n, places) = (pattern.len(), breadth_first(pattern));
        let span = |i: usize| pattern[i].iter().map(|&j| places[i].abs_diff(places[j])).max();
        let reach = (0..n).filter_map(span).max().unwrap_or(0);
        Self { places, reach, band: Vec::new(), swaps: vec![0; n], work: vec![T::zero(); n] }
    }

    fn width(&self) -> usize {
        (3 * self.reach + 1).min(self.places.len())
    }

    /// Where column 0 of a row would be stored.
    fn origin(&self, row: usize) -> usize {
        row * self.width() - row.saturating_sub(self.reach)
    }

    /// About how many products a solution takes.
    pub fn solving_cost(&self) -> usize {
        self.places.len() * self.width()
    }

    pub fn factoring_cost(&self) -> usize {
        self.solving_cost() * (1 + self.reach / 2)
    }

    /// Factors the matrix that is the sum of `entries`, each a row, a column and a value. If it is
    /// singular, solutions will not be finite.
    pub fn factor(&mut self, entries: impl Iterator<Item = (usize, usize, T)>) {
        let n = self.places.len();
        self.band.clear();
        self.band.resize(self.solving_cost(), T::zero());
        for (i, j, value) in entries {
            let at = self.origin(self.places[i]) + self.places[j];
            self.band[at] += value;
        }
        for k in 0..n {
            crate::halt::poll();
            let (below, right) = (n.min(k + self.reach + 1), n.min(k + 2 * self.reach + 1));
            let size = |i: usize| self.band[self.origin(i) + k].norm1();
            let pivot = (k..below).fold(k, |best, i| if size(i) > size(best) { i } else { best });
            self.swaps[k] = pivot;
            let (top, other) = (self.origin(k), self.origin(pivot));
            if pivot != k {
                (k..right).for_each(|j| self.band.swap(top + j, other + j));
            }
            self.band[top + k] = reciprocal(self.band[top + k]);
            for i in k + 1..below {
                let start = self.origin(i) + k;
                let (above, row) = self.band.split_at_mut(start);
                if !row[0].is_zero() {
                    row[0] *= above[top + k];
                    let (multiple, above) = (row[0], &above[top + k + 1..top + right]);
                    row[1..].iter_mut().zip(above).for_each(|(entry, &u)| *entry -= multiple * u);
                }
            }
        }
    }

    /// Replaces `b` by A⁻¹`b`.
    pub fn solve(&mut self, b: &mut [T]) {
        let (n, mut x) = (b.len(), std::mem::take(&mut self.work));
        self.places.iter().zip(&*b).for_each(|(&place, &value)| x[place] = value);
        for k in 0..n {
            x.swap(k, self.swaps[k]);
            let known = x[k];
            for (i, later) in (k + 1..).zip(&mut x[k + 1..n.min(k + self.reach + 1)]) {
                *later -= self.band[self.origin(i) + k] * known;
            }
        }
        for k in (0..n).rev() {
            let (row, right) = (&self.band[self.origin(k)..], n.min(k + 2 * self.reach + 1));
            let known = (k + 1..right).fold(T::zero(), |sum, j| sum + row[j] * x[j]);
            x[k] = (x[k] - known) * row[k];
        }
        self.places.iter().zip(b).for_each(|(&place, value)| *value = x[place]);
        self.work = x;
    }
}

/// The place of each index, counted from the end, in a search that starts from one with the fewest neighbours.
fn breadth_first(pattern: &[&[usize]]) -> Vec<usize> {
    let n = pattern.len();
    let mut neighbours = vec![Vec::new(); n];
    for (i, row) in pattern.iter().enumerate() {
        for &j in *row {
            neighbours[i].push(j);
            neighbours[j].push(i);
        }
    }
    let mut starts: Vec<usize> = (0..n).collect();
    starts.sort_by_key(|&i| neighbours[i].len());
    let (mut places, mut order, mut next) = (vec![None; n], Vec::new(), 0);
    for start in starts {
        let mut reached = std::slice::from_ref(&start);
        loop {
            for &i in reached {
                if places[i].is_none() {
                    places[i] = Some(order.len());
                    order.push(i);
                }
            }
            let Some(&i) = order.get(next) else { break };
            (reached, next) = (&neighbours[i], next + 1);
        }
    }
    places.into_iter().flatten().map(|place| n - 1 - place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Shuffled chains and rings with no diagonal to speak of, so that rows must be exchanged.
    #[test]
    fn a_product_is_undone_within_a_narrow_band() {
        let mut rng = fastrand::Rng::with_seed(3);
        for n in [2, 4, 6, 40, 300] {
            let mut names: Vec<usize> = (0..n).collect();
            rng.shuffle(&mut names);
            let (mut pattern, mut entries) = (vec![Vec::new(); n], Vec::new());
            for k in 0..n {
                for (other, size) in [(k, 0.01), ((k + 1) % n, 4.0), ((k + n - 1) % n, 1.0)] {
                    pattern[names[k]].push(names[other]);
                    entries.push((names[k], names[other], size * (1.0 + rng.f64())));
                }
            }
            let x: Vec<f64> = (0..n).map(|_| rng.f64()).collect();
            let mut b = vec![0.0; n];
            entries.iter().for_each(|&(i, j, value)| b[i] += value * x[j]);
            let mut lu = BandedLu::new(&Vec::from_iter(pattern.iter().map(Vec::as_slice)));
            lu.factor(entries.into_iter());
            lu.solve(&mut b);
            assert!(lu.reach <= 2 && b.iter().zip(&x).all(|(a, b)| (a - b).abs() < 1e-12), "{n}");
        }
    }
}
