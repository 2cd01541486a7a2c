//! Gaussian elimination of a sparse matrix with a few full rows and columns, such as a resource with
//! many consumers has. No order makes that a narrow band.
//!
//! The hubs are set aside as a border. With [A B; C D], the band A is factored, and then the small
//! Schur complement D − C·A⁻¹·B, as in block elimination.

use super::banded::BandedLu;
use super::lu::Lu;

/// A state with more neighbours is a hub. With fewer, the band that it makes is cheap enough.
const MOST_NEIGHBOURS: usize = 64;
/// There are at least so many states for each hub, or the matrix counts as full and has no border.
const STATES_PER_HUB: usize = 16;

#[derive(Clone, Copy)]
enum Place {
    Band(usize),
    Border(usize),
}

/// The factors of a matrix with a fixed pattern. No pivot for the band is taken from the border.
pub struct BorderedLu {
    places: Vec<Place>,
    band: BandedLu,
    /// For each hub, its column of A⁻¹·B and its row of C.
    columns: Vec<Vec<f64>>,
    rows: Vec<Vec<f64>>,
    corner: Lu<f64>,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl BorderedLu {
    /// For matrices whose row `i` has entries in the columns `pattern[i]`.
    pub fn new(pattern: &[&[usize]]) -> Self {
        let (n, mut readers) = (pattern.len(), vec![0; pattern.len()]);
        pattern.iter().copied().flatten().for_each(|&j| readers[j] += 1);
        let is_hub = |i: usize| pattern[i].len().max(readers[i]) > MOST_NEIGHBOURS;
        let has_border = STATES_PER_HUB * (0..n).filter(|&i| is_hub(i)).count() <= n;
        let (mut places, mut hubs) = (Vec::new(), 0);
        for i in 0..n {
            let is_aside = has_border && is_hub(i);
            places.push(if is_aside { Place::Border(hubs) } else { Place::Band(i - hubs) });
            hubs += usize::from(is_aside);
        }
        let in_band = |&i: &usize| if let Place::Band(k) = places[i] { Some(k) } else { None };
        let inner: Vec<Vec<usize>> = (0..n)
            .filter(|i| in_band(i).is_some())
            .map(|i| pattern[i].iter().filter_map(in_band).collect())
            .collect();
        let band = BandedLu::new(&Vec::from_iter(inner.iter().map(Vec::as_slice)));
        let rows = vec![vec![0.0; n - hubs]; hubs];
        Self { places, band, columns: rows.clone(), rows, corner: Lu::new(hubs) }
    }

    /// About how many products a solution takes.
    pub fn solving_cost(&self) -> usize {
        self.band.solving_cost() + 2 * self.rows.len() * self.places.len()
    }

    pub fn factoring_cost(&self) -> usize {
        self.band.factoring_cost() + self.rows.len() * self.solving_cost()
    }

    /// Factors the matrix that is the sum of `entries`, each a row, a column and a value. If it or
    /// its band is singular, solutions will not be finite.
    pub fn factor(&mut self, entries: impl Iterator<Item = (usize, usize, f64)>) {
        let hubs = self.rows.len();
        // Negated, as `Lu` factors σI less a matrix.
        let mut corner = vec![0.0; hubs * hubs];
        self.columns.iter_mut().chain(&mut self.rows).for_each(|line| line.fill(0.0));
        self.band.factor(entries.filter_map(|(i, j, value)| {
            match (self.places[i], self.places[j]) {
                (Place::Band(i), Place::Band(j)) => return Some((i, j, value)),
                (Place::Band(i), Place::Border(j)) => self.columns[j][i] += value,
                (Place::Border(i), Place::Band(j)) => self.rows[i][j] += value,
                (Place::Border(i), Place::Border(j)) => corner[i * hubs + j] -= value,
            }
            None
        }));
        for (j, column) in self.columns.iter_mut().enumerate() {
            self.band.solve(column);
            (0..hubs).for_each(|i| corner[i * hubs + j] += dot(&self.rows[i], column));
        }
        self.corner.factor(0.0, &corner);
    }

    /// Replaces `b` by the matrix's inverse times `b`.
    pub fn solve(&mut self, b: &mut [f64]) {
        if self.rows.is_empty() {
            return self.band.solve(b);
        }
        let (mut inner, mut outer) = (Vec::with_capacity(b.len()), Vec::new());
        for (place, &value) in self.places.iter().zip(&*b) {
            match place {
                Place::Band(_) => inner.push(value),
                Place::Border(_) => outer.push(value),
            }
        }
        self.band.solve(&mut inner);
        outer.iter_mut().zip(&self.rows).for_each(|(value, row)| *value -= dot(row, &inner));
        self.corner.solve(&mut outer);
        for (known, column) in outer.iter().zip(&self.columns) {
            inner.iter_mut().zip(column).for_each(|(value, entry)| *value -= known * entry);
        }
        for (place, value) in self.places.iter().zip(b) {
            *value = match *place {
                Place::Band(k) => inner[k],
                Place::Border(k) => outer[k],
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_with_hubs_costs_in_proportion_to_its_length() {
        let (mut rng, n) = (fastrand::Rng::with_seed(4), 500);
        for hubs in [&[][..], &[0], &[7, 250, 499]] {
            let is_linked =
                |i: usize, j: usize| i.abs_diff(j) <= 1 || hubs.contains(&i) || hubs.contains(&j);
            let pattern: Vec<Vec<usize>> =
                (0..n).map(|i| (0..n).filter(|&j| is_linked(i, j)).collect()).collect();
            let mut lu = BorderedLu::new(&Vec::from_iter(pattern.iter().map(Vec::as_slice)));
            assert!(lu.factoring_cost() < 50 * n);
            for _ in 0..2 {
                let x: Vec<f64> = (0..n).map(|_| rng.f64()).collect();
                let (mut b, mut entries) = (vec![0.0; n], Vec::new());
                for (i, j) in (0..n).flat_map(|i| pattern[i].iter().map(move |&j| (i, j))) {
                    let value = rng.f64() + if i == j { 3.0 } else { 0.0 };
                    entries.push((i, j, value));
                    b[i] += value * x[j];
                }
                lu.factor(entries.into_iter());
                lu.solve(&mut b);
                assert!(b.iter().zip(&x).all(|(a, b)| (a - b).abs() < 1e-10), "{hubs:?}");
            }
        }
    }
}
