//! Eigenvalues: exact where the characteristic polynomial allows, and with delays the
//! rightmost roots.

mod numerical;
mod order;
mod vectors;

pub use numerical::{of_matrix, rightmost};
pub use order::growth;
pub use vectors::{Eigenvector, MOST_ROWS, eigenvectors};

use super::characteristic::factors;
use super::linear::{Linearisation, floats};
use crate::algebra::roots::split_square;
use crate::algebra::{Cond, Expr, Facts, Func, Sym, Trust};
use crate::halt;
use crate::model::Dynamics;
use crate::numerics::eigen::RootEstimate;
use crate::numerics::spectrum::SpectrumError;
use std::collections::BTreeSet;

/// With more states, full matrices and their eigenvalues take more than seconds and a gigabyte.
pub const MOST_STATES: usize = 800;
/// A block of exact numbers this small always goes by its characteristic polynomial.
const SMALL_SIZE: usize = 3;
/// Blocks of numbers larger than this go to floating point first.
const EXACT_SIZE: usize = 12;
/// The work for the polynomial of one in between.
const EXACT_BUDGET: u64 = 10_000_000;
/// Each inexact number is a variable in the polynomial, which is then either quick or hopeless.
const INEXACT_SIZE: usize = 4;
const INEXACT_BUDGET: u64 = 200_000;
/// Their characteristic polynomial is tried as well if an error is above this share of the real
/// part, which then lacks some of the ten digits that are printed.
const SHARP: f64 = 1e-10;
const POLYNOMIAL_BUDGET: u64 = 4_000_000;

pub struct Eigenvalues {
    pub values: Vec<Expr>,
    /// False if their order depends on parameters that have no values.
    pub ordered: bool,
    /// With delays: no root to the right of this is missing.
    pub complete_from: Option<f64>,
    dynamics: Dynamics,
    /// The values of each block whose spectrum is unchanged by a turn, and how many turns make one.
    cyclic: Vec<(Vec<Expr>, usize)>,
}

#[derive(Debug)]
pub enum EigenError {
    /// A factor beyond radicals has these names without values in it.
    HighDegree(BTreeSet<Sym>),
    /// There are delays, and these names have no values.
    Delays(BTreeSet<Sym>),
    OutOfRange,
    /// The matrix has more rows than [`MOST_STATES`].
    TooLarge,
    /// The rightmost roots could not be computed.
    Spectrum(SpectrumError),
}

impl Eigenvalues {
    /// The values for a claim. Where errors leave their order open, each one's error is widened to
    /// cover all that could stand in its place.
    pub fn for_claims(&self) -> Vec<Expr> {
        let are_turns = |places: &[usize]| {
            self.cyclic.iter().any(|(own, period)| {
                *period == places.len() && places.iter().all(|&k| own.contains(&self.values[k]))
            })
        };
        let numbers = Some(&self.values).filter(|values| values.iter().all(Expr::is_constant));
        let widened = numbers.and_then(|all| order::with_open_order(all, self.dynamics, are_turns));
        widened.unwrap_or_else(|| self.values.clone())
    }
}

/// With delays, at least `count` of them.
pub fn eigenvalues(
    system: &Linearisation,
    count: usize,
    facts: &Facts,
) -> Result<Eigenvalues, EigenError> {
    if system.present.len() > MOST_STATES {
        return Err(EigenError::TooLarge);
    }
    let (dynamics, mut values, mut cyclic) = (system.dynamics, Vec::new(), Vec::new());
    for block in system.blocks(facts) {
        let roots = match of_block(&block, facts) {
            Ok(roots) => roots,
            Err(Obstacle::Delays) => return with_delays(system, count, facts),
            Err(Obstacle::Degree) => return Err(EigenError::HighDegree(open_names(system))),
            Err(Obstacle::Range) => return Err(EigenError::OutOfRange),
        };
        match dynamics {
            Dynamics::Flow => {}
            Dynamics::Map => cyclic.push((roots.clone(), order::period(&block.present))),
        }
        values.extend(roots);
    }
    let ordered = order::sort(&mut values, dynamics, facts);
    Ok(Eigenvalues { values, ordered, complete_from: None, dynamics, cyclic })
}

fn open_names(system: &Linearisation) -> BTreeSet<Sym> {
    system.exprs().flat_map(Expr::symbols).collect()
}

fn with_delays(
    system: &Linearisation,
    count: usize,
    facts: &Facts,
) -> Result<Eigenvalues, EigenError> {
    let found = rightmost(&system.merged(facts), count)
        .ok_or_else(|| EigenError::Delays(open_names(system)))?
        .map_err(EigenError::Spectrum)?;
    Ok(Eigenvalues {
        values: numerical::written(&found.estimates(), false),
        ordered: true,
        complete_from: Some(found.complete_from),
        dynamics: system.dynamics,
        cyclic: Vec::new(),
    })
}

/// Why a block has no finite list of eigenvalues.
enum Obstacle {
    Delays,
    /// A factor beyond radicals has parameters.
    Degree,
    /// Floating point overflows, or its iteration does not converge.
    Range,
}

/// The work worth spending on the characteristic polynomial of a block before its eigenvalues are
/// computed in floating point. `None` if the polynomial is the only way, or always the better one.
pub fn polynomial_budget(block: &Linearisation) -> Option<u64> {
    let n = block.present.len();
    if n == 1 || !block.delayed.is_empty() || !block.exprs().all(Expr::is_constant) {
        return None;
    }
    match block.exprs().all(|entry| entry.trust() == Trust::Exact) {
        true if n <= SMALL_SIZE => None,
        true if n <= EXACT_SIZE => Some(EXACT_BUDGET),
        false if n <= INEXACT_SIZE => Some(INEXACT_BUDGET),
        _ => Some(0),
    }
}

pub fn is_symmetric(matrix: &[Vec<Expr>]) -> bool {
    (0..matrix.len()).all(|i| (0..i).all(|j| matrix[i][j] == matrix[j][i]))
}

fn of_block(block: &Linearisation, facts: &Facts) -> Result<Vec<Expr>, Obstacle> {
    if !block.delayed.is_empty() && block.exprs().all(Expr::is_constant) {
        // The delayed terms may cancel in the determinant, but its roots are found without it.
        let roots = halt::within(POLYNOMIAL_BUDGET, || by_factors(block, facts));
        return roots.unwrap_or(Err(Obstacle::Delays));
    }
    let Some(budget) = polynomial_budget(block) else { return by_factors(block, facts) };
    if let Some(roots) = halt::within(budget, || by_factors(block, facts)) {
        return roots;
    }
    let estimates = numerical::of_matrix(&block.present).ok_or(Obstacle::Range)?;
    let is_sharp =
        |root: &RootEstimate| root.is_simple && root.error <= SHARP * root.value.re.abs();
    if !estimates.iter().all(is_sharp)
        && budget < POLYNOMIAL_BUDGET
        && block.exprs().all(|entry| entry.trust() == Trust::Exact)
        && let Some(Ok(roots)) = halt::within(POLYNOMIAL_BUDGET, || by_factors(block, facts))
    {
        return Ok(roots);
    }
    Ok(numerical::written(&estimates, is_symmetric(&block.present)))
}

fn by_factors(block: &Linearisation, facts: &Facts) -> Result<Vec<Expr>, Obstacle> {
    let matrix = floats(&block.present).filter(|_| block.delayed.is_empty());
    let mut values = Vec::new();
    for factor in factors(block, facts) {
        let roots = match &factor.plain[..] {
            _ if !factor.delayed.is_empty() => return Err(Obstacle::Delays),
            [c, _] => vec![facts.simplify(&c.opposite())],
            [c, b, _] => quadratic(b, c, facts),
            p if p.iter().all(Expr::is_constant) => {
                numerical::of_polynomial(p, matrix.as_ref()).ok_or(Obstacle::Range)?
            }
            _ => return Err(Obstacle::Degree),
        };
        (0..factor.power).for_each(|_| values.extend(roots.iter().cloned()));
    }
    Ok(values)
}

/// The roots of λ² + bλ + c, the one with the larger real or imaginary part first.
fn quadratic(b: &Expr, c: &Expr, facts: &Facts) -> Vec<Expr> {
    let (outside, inside) = split_square(&(b.powi(2) - Expr::integer(4) * c), facts);
    let (middle, half) = (
        facts.simplify(&(b.opposite() / Expr::integer(2))),
        Func::Abs.of(&outside) / Expr::integer(2),
    );
    let root = |radicand: &Expr| facts.simplify(&(&half * radicand.sqrt()));
    let sign = facts.example_sign(&inside).filter(|_| facts.local || inside.is_constant());
    if sign.map_or_else(|| facts.proves(&Cond::negative(inside.clone())), |sign| sign < 0) {
        let offset = root(&inside.opposite()) * Expr::i();
        return vec![&middle + &offset, middle - offset];
    }
    if sign.is_some() || facts.proves(&Cond::negative(inside.clone()).not()) {
        return [&middle + root(&inside), &middle - root(&inside)]
            .iter()
            .map(|root| facts.simplify(root))
            .collect();
    }
    let offset = facts.simplify(&half) * Func::ComplexSqrt.of(&inside);
    vec![&middle + &offset, middle - offset]
}
