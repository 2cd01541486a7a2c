//! Determinants and inverses of rational matrices, by elimination in integers (Bareiss 1968).
//!
//! Each entry on the way is a minor, so every division is exact and no gcd is taken until the end.

use super::{Q, Z, integer};
use crate::halt;

/// The entries that are passed over in a unit of work.
const ENTRIES_PER_UNIT: usize = 8;
/// The work of making and dropping the numbers for one new entry, beside what their size adds.
const ENTRY_WORK: u64 = 14;

/// A square matrix with each row multiplied by its common denominator.
pub struct ClearedMatrix {
    rows: Vec<Vec<Z>>,
    scales: Vec<Z>,
}

impl ClearedMatrix {
    pub fn new(matrix: &[Vec<Q>]) -> Self {
        let cleared = |row: &Vec<Q>| {
            let scale = row
                .iter()
                .map(integer::denominator)
                .fold(Z::ONE, |all, one| integer::times(&all, &(one / integer::gcd(&all, one))));
            let whole = |q: &Q| integer::times(q.numerator(), &(&scale / integer::denominator(q)));
            (row.iter().map(whole).collect(), scale)
        };
        let (rows, scales) = matrix.iter().map(cleared).unzip();
        Self { rows, scales }
    }

    /// Whether each common denominator is a machine word. If not, as in Hilbert's matrix, the minors
    /// may be far longer than the fractions that they stand for.
    pub fn is_compact(&self) -> bool {
        self.scales.iter().all(|scale| integer::words(scale) == 1)
    }

    pub fn determinant(mut self) -> Q {
        let Some(last) = eliminate(&mut self.rows, false) else { return Q::ZERO };
        integer::ratio(last, self.scales.iter().fold(Z::ONE, |all, one| integer::times(&all, one)))
    }

    /// `None` if the matrix is singular.
    pub fn inverse(mut self) -> Option<Vec<Vec<Q>>> {
        let n = self.rows.len();
        for (i, (row, scale)) in self.rows.iter_mut().zip(self.scales).enumerate() {
            row.resize(2 * n, Z::ZERO);
            row[n + i] = scale;
        }
        let last = eliminate(&mut self.rows, true)?;
        let entry = |z: &Z| integer::ratio(z.clone(), last.clone());
        Some(self.rows.iter().map(|row| row[n..].iter().map(entry).collect()).collect())
    }
}

/// The determinant of the leading square, unless it is zero. With `also_above`, the further columns
/// end multiplied by its adjugate.
fn eliminate(rows: &mut [Vec<Z>], also_above: bool) -> Option<Z> {
    let (n, mut previous) = (rows.len(), Z::ONE);
    for k in 0..n {
        let place = (k..n).find(|&i| !rows[i][k].is_zero())?;
        let mut top = std::mem::take(&mut rows[place]);
        if place != k {
            // An exchange and a change of sign leave the determinant as it was.
            rows.swap(k, place);
            top.iter_mut().for_each(|entry| *entry = -&*entry);
        }
        for row in rows[if also_above { 0 } else { k }..].iter_mut().filter(|row| !row.is_empty()) {
            halt::spend(1 + ((row.len() - k) / ENTRIES_PER_UNIT) as u64);
            let factor = std::mem::take(&mut row[k]);
            for (entry, above) in row.iter_mut().zip(&top).skip(k + 1) {
                if !entry.is_zero() || !(factor.is_zero() || above.is_zero()) {
                    halt::spend(ENTRY_WORK);
                    let minor = integer::times(entry, &top[k]) - integer::times(&factor, above);
                    *entry = integer::divide(&minor, &previous).expect("Sylvester's identity");
                }
            }
        }
        (previous, rows[k]) = (top[k].clone(), top);
    }
    Some(previous)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::matrix::rational_charpoly;

    /// Half the entries are zero, so that rows are exchanged and some matrices are singular.
    #[test]
    fn it_agrees_with_the_characteristic_polynomial_and_undoes_a_product() {
        let (mut rng, mut singular) = (fastrand::Rng::with_seed(7), 0);
        for n in (1..=6).cycle().take(300) {
            let mut entry = |_| Q::from(rng.i8(-4..=4) * rng.i8(0..2)) / Q::from(rng.u8(1..7));
            let a: Vec<Vec<Q>> = (0..n).map(|_| (0..n).map(&mut entry).collect()).collect();
            let expected = &rational_charpoly(a.clone())[0] * Q::from((-1i8).pow(n as u32));
            assert_eq!(ClearedMatrix::new(&a).determinant(), expected);
            let inverse = ClearedMatrix::new(&a).inverse();
            assert_eq!(inverse.is_none(), expected.is_zero());
            let Some(b) = inverse else {
                singular += 1;
                continue;
            };
            for (i, j) in (0..n * n).map(|k| (k / n, k % n)) {
                let product = (0..n).fold(Q::ZERO, |sum, k| sum + &a[i][k] * &b[k][j]);
                assert_eq!(product, Q::from(u8::from(i == j)));
            }
        }
        assert!((50..250).contains(&singular), "{singular}");
    }
}
