//! Exact linear algebra.

use super::exact::{ClearedMatrix, Fraction, Q};
use super::{Expr, Facts, Ring};
use crate::halt;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The work of one product and sum of entries, beside what their size adds.
const ENTRY_WORK: u64 = 12;
/// The same for fractions, which are brought to lowest terms.
const FRACTION_WORK: u64 = 50;
/// What each word of a denominator adds to that, for the steps of its gcds.
const WORD_WORK: u64 = 12;
/// The most terms in all the minors of one size: some 200 MB.
const MOST_TERMS: usize = 1 << 19;

/// A list of rows.
pub type Matrix = Vec<Vec<Expr>>;

/// A square matrix by its entries that are not zero.
#[derive(Clone)]
pub struct Sparse {
    pub size: usize,
    pub entries: BTreeMap<(usize, usize), Expr>,
}

impl Sparse {
    pub fn zero(size: usize) -> Self {
        Self { size, entries: BTreeMap::new() }
    }

    pub fn set(&mut self, row: usize, column: usize, entry: Expr) {
        if !entry.is_zero() {
            self.entries.insert((row, column), entry);
        }
    }

    pub fn row(&self, i: usize) -> Vec<Expr> {
        let mut row = vec![Expr::zero(); self.size];
        self.entries.range((i, 0)..(i + 1, 0)).for_each(|(&(_, j), e)| row[j] = e.clone());
        row
    }

    pub fn full(&self) -> Matrix {
        halt::hold(self.size * self.size * size_of::<Expr>());
        (0..self.size).map(|i| self.row(i)).collect()
    }
}

pub fn map<T, U>(matrix: &[Vec<T>], mut f: impl FnMut(&T) -> U) -> Vec<Vec<U>> {
    matrix.iter().map(|row| row.iter().map(&mut f).collect()).collect()
}

pub fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let columns = b.first().map_or(0, Vec::len);
    let entry = |row: &[Expr], j: usize| {
        halt::spend(1 + row.len() as u64 / 2);
        // Zero times a constant is left to arithmetic, which knows whether that has a value.
        let is_idle = |x: &Expr, y: &Expr| x.is_zero() && y.as_number().is_some();
        let pairs = row.iter().zip(b.iter().map(|other| &other[j]));
        Expr::sum(pairs.filter(|(x, y)| !is_idle(x, y) && !is_idle(y, x)).map(|(x, y)| {
            halt::spend(ENTRY_WORK);
            x * y
        }))
    };
    a.iter().map(|row| (0..columns).map(|j| entry(row, j)).collect()).collect()
}

pub fn trace(matrix: &Matrix) -> Expr {
    Expr::sum(matrix.iter().enumerate().map(|(i, row)| row[i].clone()))
}

/// The rows and columns listed.
pub fn part<T: Clone>(matrix: &[Vec<T>], indices: &[usize]) -> Vec<Vec<T>> {
    indices.iter().map(|&i| indices.iter().map(|&j| matrix[i][j].clone()).collect()).collect()
}

/// `None` unless every entry is a rational number.
pub fn rationals(matrix: &Matrix) -> Option<Vec<Vec<Q>>> {
    matrix.iter().map(|row| row.iter().map(|e| e.as_number().cloned()).collect()).collect()
}

pub fn fractions(ring: &mut Ring, matrix: &Matrix) -> Option<Vec<Vec<Fraction>>> {
    matrix.iter().map(|row| row.iter().map(|entry| ring.fraction(entry)).collect()).collect()
}

/// By minors, each computed once (Gentleman and Johnson 1976): no division, and linear work
/// for a banded matrix.
pub fn determinant(matrix: &[Vec<Fraction>]) -> Fraction {
    let n = matrix.len();
    let last_row: Vec<_> =
        (0..n).map(|j| matrix.iter().rposition(|row| !row[j].is_zero())).collect();
    let mut minors = FxHashMap::from_iter([(vec![false; n], Fraction::one())]);
    for (i, row) in matrix.iter().enumerate() {
        let mut next: FxHashMap<Vec<bool>, Fraction> = FxHashMap::default();
        let mut terms = 0;
        for (used, minor) in &minors {
            for j in (0..n).filter(|&j| !used[j] && !row[j].is_zero()) {
                halt::spend(n as u64);
                let mut now = used.clone();
                now[j] = true;
                if (0..n).any(|k| !now[k] && last_row[k] <= Some(i)) {
                    continue;
                }
                let (term, sum) = (minor * &row[j], next.entry(now).or_insert_with(Fraction::zero));
                let even = used[j..].iter().filter(|&&taken| taken).count() % 2 == 0;
                terms -= sum.numerator().len();
                *sum = if even { &*sum + &term } else { &*sum - &term };
                terms += sum.numerator().len();
                if terms > MOST_TERMS {
                    halt::give_up();
                }
            }
        }
        minors = next;
    }
    minors.into_values().next().unwrap_or_else(Fraction::zero)
}

/// det(λI − A) of a rational matrix, in ascending powers, through the Hessenberg form
/// (Cohen, A Course in Computational Algebraic Number Theory, algorithm 2.2.9).
pub fn rational_charpoly(mut a: Vec<Vec<Q>>) -> Vec<Q> {
    let n = a.len();
    // A gcd is quadratic in the words of a number, but for a few dozen the linear term is larger.
    let charge = |q: &Q| {
        let words = q.denominator().as_words().len() as u64;
        halt::spend(n as u64 * (4 + words * words + 64 * words.saturating_sub(4)));
    };
    for m in 1..n {
        let Some(pivot) = (m..n).find(|&i| !a[i][m - 1].is_zero()) else { continue };
        a.swap(pivot, m);
        a.iter_mut().for_each(|row| row.swap(pivot, m));
        for i in m + 1..n {
            let u = &a[i][m - 1] / &a[m][m - 1];
            if u.is_zero() {
                continue;
            }
            charge(&u);
            let above = a[m].clone();
            a[i].iter_mut().zip(&above).for_each(|(entry, other)| *entry -= &u * other);
            for row in &mut a {
                row[m] = &row[m] + &u * &row[i];
            }
        }
    }
    let mut leading = vec![vec![Q::ONE]];
    for m in 0..n {
        let mut next: Vec<Q> = [Q::ZERO].into_iter().chain(leading[m].iter().cloned()).collect();
        let mut chain = Q::ONE;
        for i in (0..=m).rev() {
            let weight = &chain * &a[i][m];
            if !weight.is_zero() {
                charge(&weight);
                for (entry, c) in next.iter_mut().zip(&leading[i]) {
                    // In a banded matrix the weights stay short, and the coefficients grow.
                    let words = c.denominator().as_words().len().saturating_sub(4) as u64;
                    halt::spend(words * (words + 64) / 8);
                    *entry -= &weight * c;
                }
            }
            chain *= &a[i][i.max(1) - 1];
        }
        leading.push(next);
    }
    leading.swap_remove(n)
}

/// Brings the matrix to reduced row echelon form and gives its pivot columns.
pub fn eliminate(ring: &Ring, rows: &mut [Vec<Fraction>]) -> Option<Vec<usize>> {
    let mut pivots = Vec::new();
    for column in 0..rows.first().map_or(0, Vec::len) {
        let top = pivots.len();
        let usable = (top..rows.len()).filter(|&i| !ring.is_zero(rows[i][column].numerator()));
        let Some(pivot) = usable.min_by_key(|&i| rows[i][column].numerator().len()) else {
            continue;
        };
        rows.swap(top, pivot);
        let scale = rows[top][column].inverse()?;
        let unit: Vec<_> =
            rows[top].iter().map(|entry| ring.reduce(entry * &scale)).collect::<Option<_>>()?;
        for row in rows.iter_mut() {
            let factor = row[column].clone();
            for (entry, other) in row.iter_mut().zip(&unit).filter(|_| !factor.is_zero()) {
                let bottom = entry.denominator().as_constant();
                let words = bottom.map_or(0, |z| z.as_sign_words().1.len() - 1);
                halt::spend(FRACTION_WORK + WORD_WORK * words as u64);
                *entry = ring.reduce(&*entry - &(&factor * other))?;
            }
        }
        rows[top] = unit;
        pivots.push(column);
    }
    Some(pivots)
}

/// `None` if the matrix is singular.
pub fn inverse(matrix: &Matrix, facts: &Facts) -> Option<Matrix> {
    let cleared = rationals(matrix).map(|numbers| ClearedMatrix::new(&numbers));
    if let Some(cleared) = cleared.filter(ClearedMatrix::is_compact) {
        return Some(map(&cleared.inverse()?, |q| Expr::number(q.clone())));
    }
    let (n, mut ring) = (matrix.len(), Ring::new(facts));
    let mut rows = fractions(&mut ring, matrix)?;
    for (i, row) in rows.iter_mut().enumerate() {
        row.extend((0..n).map(|j| Fraction::from(Q::from(u8::from(i == j)))));
    }
    let regular = eliminate(&ring, &mut rows)?.into_iter().eq(0..n);
    regular.then(|| {
        rows.iter().map(|row| row[n..].iter().map(|f| ring.factored(f)).collect()).collect()
    })
}
