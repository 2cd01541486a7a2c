//! Blocks in which every state promotes the others, as infected classes do.
//!
//! The rightmost root of a Metzler matrix M is real, and it is negative just when −M is a nonsingular
//! M-matrix: when the pivots of elimination are positive (Berman and Plemmons 1994, chapter 6). Delays
//! in terms that are gains do not change its sign (Smith 1995, corollary 5.5.2). A map with no negative
//! entry is stable just when M − I is. So no characteristic polynomial is needed, at any size.

use crate::algebra::exact::Signs;
use crate::algebra::matrix::{self, Matrix};
use crate::algebra::{Cond, Expr, Facts, Ring};
use crate::analysis::Doubt;
use crate::analysis::linear::Linearisation;
use crate::halt;
use crate::model::Dynamics;

/// The work for finding the sign of one entry or pivot.
const SIGN_BUDGET: u64 = 400_000;

/// The sign of the rightmost root of a cooperative block, whatever its lags.
#[derive(Clone)]
pub struct Threshold {
    /// All positive just when the block is stable. There is usually one, with the sign of 1 − R₀.
    pub minors: Vec<Expr>,
    /// Whether every state surely reaches every other.
    is_irreducible: bool,
}

/// A sign for each state that makes all the `links` (from, to, sign) positive, if there is one.
/// Two competitors are cooperative once one of them is counted downwards.
fn orientation(n: usize, links: &[(usize, usize, i64)]) -> Option<Vec<i64>> {
    let mut sides = vec![0; n];
    while let Some(start) = sides.iter().position(|&side| side == 0) {
        sides[start] = 1;
        while let Some(&(i, j, sign)) =
            links.iter().find(|l| (sides[l.0] == 0) != (sides[l.1] == 0))
        {
            let (known, new) = if sides[i] == 0 { (j, i) } else { (i, j) };
            sides[new] = sides[known] * sign;
        }
    }
    links.iter().all(|&(i, j, sign)| sides[i] * sides[j] == sign).then_some(sides)
}

impl Threshold {
    /// `None` unless the facts show the block to be cooperative.
    pub fn of(block: &Linearisation, facts: &Facts) -> Option<Self> {
        let own_is_gain = match block.dynamics {
            Dynamics::Flow => false,
            Dynamics::Map => true,
        };
        let n = block.present.len();
        let delayed = block.delayed.iter().map(|part| (&part.matrix, true));
        let (mut links, mut is_irreducible) = (Vec::new(), true);
        for (matrix, own_is_gain) in delayed.chain([(&block.present, own_is_gain)]) {
            for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
                if matrix[i][j].is_zero() || (i == j && !own_is_gain) {
                    continue;
                }
                let signs = facts.proved_signs(&matrix[i][j], SIGN_BUDGET);
                if signs.has(1) && signs.has(-1) {
                    return None;
                }
                is_irreducible &= i == j || signs.is_strict();
                links.push((i, j, if signs.has(-1) { -1 } else { 1 }));
            }
        }
        let (sides, whole) = (orientation(n, &links)?, block.sum(facts, |_| true));
        let entry = |i: usize, j: usize| match i == j {
            true => (&whole[i][i] - block.dynamics.neutral_root()).opposite(),
            false => Expr::integer(-sides[i] * sides[j]) * &whole[i][j],
        };
        let mut rest: Matrix = (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect();
        while let Some(pivot) = positive_pivot(&rest, facts) {
            rest = schur_complement(&rest, pivot);
        }
        let minor = |order: usize| {
            if order == 1 {
                return Some(rest[0][0].clone());
            }
            let mut ring = Ring::with_labels(facts);
            let corner = matrix::part(&rest, &Vec::from_iter(0..order));
            let determinant = matrix::determinant(&matrix::fractions(&mut ring, &corner)?);
            Some(ring.factored(&determinant))
        };
        Some(Self { minors: (1..=rest.len()).map(minor).collect::<Option<_>>()?, is_irreducible })
    }

    pub fn is_below(&self) -> Cond {
        Cond::all(self.minors.iter().cloned().map(Cond::positive))
    }

    /// For a block that has a neutral root: a condition under which that is its leading root.
    pub fn has_neutral_lead(&self) -> Option<Cond> {
        let (_, others) = self.minors.split_last().filter(|_| self.is_irreducible)?;
        Some(Cond::all(others.iter().cloned().map(Cond::positive)))
    }

    /// Of an irreducible block: that it is stable or critical.
    pub fn is_not_above(&self) -> Cond {
        let Some((last, others)) = self.minors.split_last() else { return Cond::TRUE };
        let others = others.iter().cloned().map(Cond::positive);
        Cond::all(others.chain([Cond::sign(last.clone(), Signs::NON_NEGATIVE)]))
    }

    /// Every proper principal minor of an irreducible singular M-matrix is positive.
    pub fn is_above(&self) -> Cond {
        let Some((last, others)) = self.minors.split_last() else { return Cond::FALSE };
        let vanishes = |minor: &Expr| match self.is_irreducible {
            true => Cond::zero(minor.clone()),
            false => Cond::all([Cond::zero(minor.clone()), Doubt::RootNearEdge.into()]),
        };
        let early =
            others.iter().flat_map(|minor| [Cond::negative(minor.clone()), vanishes(minor)]);
        Cond::any(early.chain([Cond::negative(last.clone())])).merged()
    }
}

/// A state whose pivot is surely positive. Those that spoil the fewest other pivots go first, so
/// that what is left is a state through which every cycle of infection passes.
fn positive_pivot(matrix: &Matrix, facts: &Facts) -> Option<usize> {
    let n = matrix.len();
    let cost = |&k: &usize| {
        let count =
            |linked: &dyn Fn(usize) -> bool| (0..n).filter(|&i| i != k && linked(i)).count();
        let (feeds, is_fed) =
            (|i: usize| !matrix[i][k].is_zero(), |i: usize| !matrix[k][i].is_zero());
        (count(&|i| feeds(i) && is_fed(i)), count(&feeds) * count(&is_fed), std::cmp::Reverse(k))
    };
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by_cached_key(cost);
    halt::spend((n * n) as u64);
    order.into_iter().find(|&k| facts.proved_signs(&matrix[k][k], SIGN_BUDGET) == Signs::POSITIVE)
}

/// Nothing is multiplied out, so that each term of an entry stays one route between two states.
fn schur_complement(matrix: &Matrix, k: usize) -> Matrix {
    let others = || (0..matrix.len()).filter(|&i| i != k);
    let entry = |i: usize, j: usize| &matrix[i][j] - &matrix[i][k] * &matrix[k][j] / &matrix[k][k];
    others().map(|i| others().map(|j| entry(i, j)).collect()).collect()
}
