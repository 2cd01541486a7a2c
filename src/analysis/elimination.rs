//! Null vectors and linear systems whose entries are formulas, real or complex.
//!
//! Gauss–Jordan elimination, in which every pivot is shown or chosen not to vanish, so that the
//! result is right throughout the present case. Entries stay factored, as a sign can then be seen.

use super::cases::{Cases, Unsettled};
use crate::algebra::{Expr, Parts};
use crate::halt;

/// The work of one product of entries, beside that of tidying it.
const PRODUCT_WORK: u64 = 20;

pub type Column = Vec<Parts>;

/// Arithmetic on numbers re + im·i·√`square`. With the square of a frequency there, an eigenvalue on
/// the edge of stability brings no root into the formulas.
pub struct Eliminator<'a> {
    pub cases: &'a dyn Cases,
    pub square: Expr,
}

pub fn real_column(entries: impl IntoIterator<Item = Expr>) -> Column {
    entries.into_iter().map(Parts::real).collect()
}

pub fn real_parts(column: &[Parts]) -> Vec<Expr> {
    column.iter().map(|z| z.re.clone()).collect()
}

pub fn transposed<T: Clone>(matrix: &[Vec<T>]) -> Vec<Vec<T>> {
    (0..matrix.len()).map(|j| matrix.iter().map(|row| row[j].clone()).collect()).collect()
}

/// `root`·I − `matrix`
pub fn characteristic_matrix(matrix: &[Vec<Expr>], root: &Parts) -> Vec<Column> {
    let entry = |i: usize, j: usize| match i == j {
        true => Parts { re: &root.re + matrix[i][j].opposite(), im: root.im.clone() },
        false => Parts::real(matrix[i][j].opposite()),
    };
    (0..matrix.len()).map(|i| (0..matrix.len()).map(|j| entry(i, j)).collect()).collect()
}

impl<'a> Eliminator<'a> {
    /// For real entries, and for complex ones as they are usually written.
    pub fn plain(cases: &'a dyn Cases) -> Self {
        Self { cases, square: Expr::one() }
    }

    pub fn tidy(&self, z: &Parts) -> Parts {
        let facts = self.cases.facts();
        Parts { re: facts.simplify(&z.re), im: facts.simplify(&z.im) }
    }

    /// Not tidied.
    pub fn times(&self, a: &Parts, b: &Parts) -> Parts {
        halt::spend(PRODUCT_WORK);
        let product =
            |x: &Expr, y: &Expr| if x.is_zero() || y.is_zero() { Expr::zero() } else { x * y };
        Parts {
            re: product(&a.re, &b.re) - product(&self.square, &product(&a.im, &b.im)),
            im: product(&a.re, &b.im) + product(&a.im, &b.re),
        }
    }

    pub fn norm_squared(&self, z: &Parts) -> Expr {
        self.times(z, &z.conjugate()).re
    }

    pub fn over(&self, a: &Parts, b: &Parts) -> Parts {
        let inverse = match b.im.is_zero() {
            true => Parts::real(b.re.powi(-1)),
            false => {
                let norm = self.cases.facts().simplify(&self.norm_squared(b));
                Parts { re: &b.re / &norm, im: b.im.opposite() / norm }
            }
        };
        self.tidy(&self.times(a, &inverse))
    }

    /// Σ aᵢbᵢ, with no conjugate.
    pub fn dot(&self, a: &[Parts], b: &[Parts]) -> Parts {
        self.tidy(&Parts::sum(a.iter().zip(b).map(|(a, b)| self.times(a, b))))
    }

    /// Σ cₖzᵏ, by Horner's rule.
    pub fn polynomial(&self, coefficients: &[Expr], z: &Parts) -> Parts {
        let step = |sum: Parts, c: &Expr| Parts::sum([self.times(&sum, z), Parts::real(c.clone())]);
        self.tidy(&coefficients.iter().rev().fold(Parts::real(Expr::zero()), step))
    }

    pub fn is_zero(&self, z: &Parts) -> Result<bool, Unsettled> {
        Ok(!self.is_plainly_nonzero(z)
            && self.cases.is_zero(&z.re)?
            && self.cases.is_zero(&z.im)?)
    }

    fn is_plainly_nonzero(&self, z: &Parts) -> bool {
        [&z.re, &z.im].into_iter().any(|part| !self.cases.facts().signs(part).has(0))
    }

    /// As a formula with i in it.
    pub fn written(&self, z: &Parts) -> Expr {
        match z.im.is_zero() {
            true => z.re.clone(),
            false => &z.re + self.cases.facts().simplify(&(&z.im * self.square.sqrt())) * Expr::i(),
        }
    }

    /// Makes the entry at (`row`, `column`) 1, and the rest of its column 0.
    fn clear(&self, rows: &mut [Column], row: usize, column: usize) {
        let pivot = rows[row][column].clone();
        let mut unit: Column = rows[row].iter().map(|z| self.over(z, &pivot)).collect();
        unit[column] = Parts::real(Expr::one());
        for (_, other) in rows.iter_mut().enumerate().filter(|(i, _)| *i != row) {
            let factor = std::mem::replace(&mut other[column], Parts::real(Expr::zero()));
            let is_changed = |j: &usize| *j != column && !factor.is_zero() && !unit[*j].is_zero();
            for j in (0..unit.len()).filter(is_changed) {
                let taken = self.times(&factor, &unit[j]).opposite();
                other[j] = self.tidy(&Parts::sum([other[j].clone(), taken]));
            }
        }
        rows[row] = unit;
    }

    /// Reduces the square part of `rows`, and gives the places of the pivots. It stops at `rank`, which
    /// is known not to be exceeded: the zeros that would follow cannot be shown in inexact numbers.
    fn reduce(&self, rows: &mut [Column], rank: usize) -> Result<Vec<(usize, usize)>, Unsettled> {
        let (n, mut pivots) = (rows.len(), Vec::<(usize, usize)>::new());
        rows.iter_mut().flatten().for_each(|z| *z = self.tidy(z));
        while pivots.len() < rank {
            let is_open = |&(i, j): &(usize, usize)| {
                !rows[i][j].is_zero() && pivots.iter().all(|&(row, column)| row != i && column != j)
            };
            halt::spend((n * n) as u64);
            let open: Vec<_> =
                (0..n).flat_map(|i| (0..n).map(move |j| (i, j))).filter(is_open).collect();
            // One that cannot vanish needs no cases; then Markowitz's count keeps the zeros.
            let cost = |&(i, j): &(usize, usize)| {
                let (z, count) = (&rows[i][j], |on: &dyn Fn(usize, usize) -> bool| {
                    open.iter().filter(|(row, column)| on(*row, *column)).count() - 1
                });
                let fill = count(&|row, _| row == i) * count(&|_, column| column == j);
                (!self.is_plainly_nonzero(z), !z.im.is_zero(), fill, z.re.weight() + z.im.weight())
            };
            let mut order = open.clone();
            order.sort_by_cached_key(cost);
            let (mut pivot, mut doubt) = (None, None);
            for (i, j) in order {
                match self.is_zero(&rows[i][j]) {
                    Ok(true) => rows[i][j] = Parts::real(Expr::zero()),
                    Ok(false) => pivot = Some((i, j)),
                    Err(unsettled) => doubt = Some(unsettled),
                }
                if pivot.is_some() {
                    break;
                }
            }
            let Some((i, j)) = pivot else { return doubt.map_or(Ok(pivots), Err) };
            self.clear(rows, i, j);
            pivots.push((i, j));
        }
        Ok(pivots)
    }

    /// A basis of the null space of a square matrix that is known to be singular.
    pub fn null_space(&self, mut rows: Vec<Column>) -> Result<Vec<Column>, Unsettled> {
        let n = rows.len();
        let pivots = self.reduce(&mut rows, n - 1)?;
        let vector = |free: usize| {
            let mut vector = real_column((0..n).map(|j| Expr::integer(u8::from(j == free))));
            pivots.iter().for_each(|&(i, j)| vector[j] = rows[i][free].opposite());
            vector
        };
        Ok((0..n).filter(|&j| pivots.iter().all(|pivot| pivot.1 != j)).map(vector).collect())
    }

    /// A solution of a square system that is known to have one, and to be of this `rank`.
    pub fn solve(
        &self,
        mut rows: Vec<Column>,
        right_side: &[Parts],
        rank: usize,
    ) -> Result<Column, Unsettled> {
        let n = rows.len();
        let mut solution = real_column(vec![Expr::zero(); n]);
        if right_side.iter().all(Parts::is_zero) {
            return Ok(solution);
        }
        rows.iter_mut().zip(right_side).for_each(|(row, z)| row.push(z.clone()));
        for (i, j) in self.reduce(&mut rows, rank)? {
            solution[j] = rows[i][n].clone();
        }
        Ok(solution)
    }

    /// The one basis of the same space that is in reduced echelon form, with the coordinates taken in
    /// `order`: each vector has 1 where it first is not zero. Gives those places too.
    pub fn normalised(
        &self,
        mut basis: Vec<Column>,
        order: impl IntoIterator<Item = usize>,
    ) -> Result<(Vec<Column>, Vec<usize>), Unsettled> {
        let mut places = Vec::new();
        for j in order {
            let done = places.len();
            for i in done..basis.len() {
                if !self.is_zero(&basis[i][j])? {
                    basis.swap(done, i);
                    self.clear(&mut basis, done, j);
                    places.push(j);
                    break;
                }
                basis[i][j] = Parts::real(Expr::zero());
            }
        }
        Ok((basis, places))
    }
}
