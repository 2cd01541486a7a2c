//! Eigenvectors, each with 1 as its first coordinate that is not zero. That makes it the same vector
//! with and without values, and never the zero vector.

use super::numerical::{of_matrix, radii};
use crate::algebra::matrix::{self, Matrix};
use crate::algebra::{Cond, Expr, Func, Kind, Parts, Trust};
use crate::analysis::cases::{Cases, Unsettled};
use crate::analysis::elimination::{Eliminator, characteristic_matrix};
use crate::analysis::linear::floats;
use crate::halt;
use crate::numerics::eigen::{RootEstimate, irreducible_blocks, vector};

/// Each vector in floating point needs the inverse of a matrix for its errors: seconds in all.
pub const MOST_ROWS: usize = 100;
/// The work for an exact vector of numbers, before it is computed in floating point.
const EXACT_BUDGET: u64 = 2_000_000;

#[derive(Clone)]
pub enum Eigenvector {
    Found(Vec<Expr>),
    /// The eigenvalue is repeated more often than it has independent eigenvectors.
    Lacking,
    /// In floating point, the eigenvalue cannot be told from another.
    Clustered,
    /// A vector in floating point with 1 at a later place, as this coordinate cannot be told from 0.
    Unscaled(Vec<Expr>, usize),
}

/// `root` with each square root that may be imaginary written as it is in the present case.
fn resolved(root: &Expr, cases: &dyn Cases) -> Result<Expr, Unsettled> {
    let is_open = |e: &Expr| matches!(e.kind(), Kind::Call(Func::ComplexSqrt, _));
    let Some(open) = root.find(is_open) else { return Ok(root.clone()) };
    let radicand = open.children()[0];
    let meant = match cases.is_zero(radicand)? {
        true => Expr::zero(),
        false if cases.holds(&Cond::positive(radicand.clone()))? => radicand.sqrt(),
        false => radicand.opposite().sqrt() * Expr::i(),
    };
    resolved(&root.replace(open, &meant), cases)
}

/// For each of `roots`, which are all the eigenvalues of `matrix`. A repeated one gets a basis of its
/// eigenvectors in reduced echelon form, for as long as that lasts.
pub fn eigenvectors(
    matrix: &Matrix,
    roots: &[Expr],
    cases: &dyn Cases,
) -> Result<Vec<Eigenvector>, Unsettled> {
    let roots: Vec<Expr> =
        roots.iter().map(|root| resolved(root, cases)).collect::<Result<_, _>>()?;
    let is_exact = |e: &Expr| e.trust() == Trust::Exact;
    let in_floats = Spectral::of(matrix);
    let mut all: Vec<Option<Eigenvector>> = vec![None; roots.len()];
    for (k, root) in roots.iter().enumerate() {
        if all[k].is_some() {
            continue;
        }
        let exactly = || exact(matrix, &roots, k, cases);
        let found = match &in_floats {
            None => Some(exactly()?),
            Some(_) if is_exact(root) && matrix.iter().flatten().all(is_exact) => {
                halt::within(EXACT_BUDGET, exactly).and_then(Result::ok)
            }
            Some(_) => None,
        };
        match found {
            Some(found) => found.into_iter().for_each(|(place, vector)| all[place] = Some(vector)),
            None => all[k] = in_floats.as_ref().and_then(|numbers| numbers.vector(root)),
        }
    }
    Ok(all.into_iter().map(|one| one.unwrap_or(Eigenvector::Clustered)).collect())
}

/// The vectors for root `k` and its later repetitions, with their places.
fn exact(
    matrix: &Matrix,
    roots: &[Expr],
    k: usize,
    cases: &dyn Cases,
) -> Result<Vec<(usize, Eigenvector)>, Unsettled> {
    let (arithmetic, mut places) = (Eliminator::plain(cases), vec![k]);
    for (place, other) in roots.iter().enumerate().skip(k + 1) {
        places.extend(cases.is_zero(&(other - &roots[k]))?.then_some(place));
    }
    let (re, im) = roots[k].parts().ok_or_else(|| Unsettled::of(&Cond::zero(roots[k].clone())))?;
    let basis = arithmetic.null_space(characteristic_matrix(matrix, &Parts { re, im }))?;
    let written = |vector: Vec<Parts>| {
        Eigenvector::Found(vector.iter().map(|z| arithmetic.written(z)).collect())
    };
    let vectors = arithmetic.normalised(basis, 0..matrix.len())?.0.into_iter().map(written);
    Ok(places.into_iter().zip(vectors.chain(std::iter::repeat(Eigenvector::Lacking))).collect())
}

/// A matrix of numbers, with the eigenvalues of each of its diagonal blocks.
struct Spectral<'a> {
    matrix: &'a Matrix,
    blocks: Vec<(Vec<usize>, Vec<RootEstimate>)>,
}

impl<'a> Spectral<'a> {
    fn of(matrix: &'a Matrix) -> Option<Self> {
        let blocks = irreducible_blocks(matrix.len(), |i, j| !matrix[i][j].is_zero());
        let with_roots =
            |rows: Vec<usize>| Some((rows.clone(), of_matrix(&matrix::part(matrix, &rows))?));
        Some(Self { matrix, blocks: blocks.into_iter().map(with_roots).collect::<Option<_>>()? })
    }

    /// `None` unless `root` is surely one simple eigenvalue.
    fn vector(&self, root: &Expr) -> Option<Eigenvector> {
        let ((re, im), z) = (root.parts()?, root.to_complex()?);
        let reach = re.bounds().width() + im.bounds().width() + f64::EPSILON * z.norm();
        let all =
            self.blocks.iter().flat_map(|(rows, roots)| roots.iter().map(move |root| (rows, root)));
        let near: Vec<_> =
            all.filter(|(_, own)| (own.value - z).norm() <= own.error + reach).collect();
        let [(rows, estimate @ RootEstimate { is_simple: true, .. })] = near[..] else {
            return None;
        };
        // A coordinate that the block does not feed, however indirectly, is exactly 0.
        let (n, mut support) = (self.matrix.len(), rows.clone());
        let is_fed = |i: usize, by: &[usize]| by.iter().any(|&j| !self.matrix[i][j].is_zero());
        while let Some(fed) = (0..n).find(|i| !support.contains(i) && is_fed(*i, &support)) {
            support.push(fed);
        }
        support.sort_unstable();
        let part = matrix::part(self.matrix, &support);
        let (unit, found) = vector::eigenvector(&floats(&part)?, &radii(&part), estimate)?;
        let mut whole = vec![Expr::zero(); n];
        for (&i, (value, error)) in support.iter().zip(found) {
            let estimate = |x: f64| Expr::estimate_of(x, error, &(root, i));
            let im = if z.im == 0.0 { Expr::zero() } else { estimate(value.im) * Expr::i() };
            whole[i] = estimate(value.re) + im;
        }
        whole[support[unit]] = Expr::one();
        Some(if unit == 0 {
            Eigenvector::Found(whole)
        } else {
            Eigenvector::Unscaled(whole, support[0])
        })
    }
}
