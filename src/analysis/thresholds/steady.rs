//! Folds and branch points: a root at 0, or at 1 for a map.
//!
//! With one null vector v and left null vector w, the equilibria nearby are x = x₀ + s·v + μ·φ + …, at
//! p = p₀ + μ, where (Lyapunov–Schmidt; Golubitsky and Schaeffer 1985, chapters I and II)
//!
//! 0 = (w·Fₚ)·μ + ½a·s² + b·sμ + ½c·μ² + …
//!
//! If w·Fₚ ≠ 0 and a ≠ 0 they fold. If w·Fₚ = 0 and b² > ac, two branches cross. When the root is
//! simple and w·v = 1, the right side is also s′ on the centre manifold. Then w·Fₚ, b and a are
//! Sotomayor's quantities, and a and b those of Castillo-Chavez and Song (2004, theorem 4.1).

use super::locate::{TestZero, shifted_determinant};
use super::taylor::Taylor;
use super::{Checked, EquilibriumCurve, ThresholdDoubt, Thresholds, one_vector};
use crate::algebra::exact::Signs;
use crate::algebra::matrix::Matrix;
use crate::algebra::{Cond, Expr, Facts, Parts, Sym, Trust, Values};
use crate::analysis::cases::Cases;
use crate::analysis::characteristic::factors;
use crate::analysis::elimination::{
    Column, Eliminator, characteristic_matrix, real_column, real_parts, transposed,
};
use crate::analysis::equilibria::labelled;
use crate::analysis::linear::{Linearisation, linearise};
use crate::analysis::stability::{Placement, Threshold, placement_beside, stability};
use crate::halt;
use crate::model::Dynamics;

/// The work for writing w·v as one fraction, which only makes the coefficients easier to read.
const FRACTION_BUDGET: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SteadyType {
    SaddleNode,
    Transcritical,
    Pitchfork,
}

#[derive(Clone)]
pub struct SteadyBifurcation {
    /// The states and the parameter, long ones under their labels.
    at: Values,
    /// Where it exists.
    exists: Cond,
    /// The neutral root less the Jacobian.
    matrix: Vec<Column>,
    right: Column,
    /// In any scale, as are the coefficients below.
    left: Column,
    /// The states that are 0 at the point and not in the null vector.
    invading: Vec<usize>,
    /// w·Fₚ
    unfolding: Expr,
    a: Expr,
    crossing: Option<Branches>,
}

/// The two branches through a branch point.
#[derive(Clone)]
struct Branches {
    /// The coefficient b for the branch that is meant, if one is.
    b: Option<Expr>,
    /// Whether the invading states stay at 0 on one of them.
    has_boundary: bool,
}

/// The direction in which only the parameter changes, beside `n` states.
fn along_parameter(n: usize) -> Column {
    real_column((0..=n).map(|j| Expr::integer(u8::from(j == n))))
}

impl SteadyBifurcation {
    /// `None` if the equilibria neither turn nor branch: at an inflection, or at an isolated point.
    pub(super) fn at(
        problem: &Thresholds,
        curve: &EquilibriumCurve,
        candidate: &TestZero,
        cases: &dyn Cases,
    ) -> Checked<Option<Self>> {
        let (model, arithmetic) = (&problem.model, Eliminator::plain(cases));
        let (n, mut at) = (model.states.len(), labelled(model, &candidate.point));
        let name = Sym::new(&format!("{}_c", problem.parameter));
        at.insert(problem.parameter, candidate.value.labelled(name));
        let taylor = Taylor::new(problem, at.clone(), &arithmetic)?;
        taylor.require_order(2)?;
        let neutral = Parts::real(model.dynamics.neutral_root());
        let matrix = characteristic_matrix(&taylor.jacobian()?, &neutral);

        let mut absent = Vec::new();
        for (i, coordinate) in candidate.point.iter().enumerate() {
            // A coordinate that cannot be told from zero is not known to be on the boundary.
            absent.extend(cases.is_zero(coordinate).unwrap_or(false).then_some(i));
        }
        let order = absent.iter().copied().chain(0..n);
        let right =
            one_vector(arithmetic.normalised(arithmetic.null_space(matrix.clone())?, order)?.0)?;
        let left = one_vector(arithmetic.null_space(transposed(&matrix))?)?;
        let mut invading = Vec::new();
        for i in absent {
            invading.extend((!arithmetic.is_zero(&right[i])?).then_some(i));
        }

        let by_parameter = along_parameter(n);
        // At a fold in inexact numbers it cannot be shown that there is none, and none is needed.
        let slope = curve.slopes(&curve.point, &candidate.position, cases).unwrap_or(None);
        // Along a smooth branch F stays 0, which puts Fₚ in the range of the Jacobian.
        let unfolding = match slope {
            Some(_) => Expr::zero(),
            None => taylor.projected(&left, &[&by_parameter])?.re,
        };
        let a = taylor.projected(&left, &[&right, &right])?.re;
        let exists = Cond::all(candidate.needs.clone());
        let mut found =
            Self { at, exists, matrix, right, left, invading, unfolding, a, crossing: None };
        if !cases.is_zero(&found.unfolding)? {
            return match cases.is_zero(&found.a)? {
                false => Ok(Some(found)),
                true if cases.is_zero(&found.third_order(&taylor, &arithmetic)?)? => {
                    Err(ThresholdDoubt::HigherOrder)
                }
                true => Ok(None),
            };
        }
        found.unfolding = Expr::zero();
        let is_tangent = slope.is_some();
        let mut shift = match slope {
            Some(slope) => real_column(slope),
            None => {
                arithmetic.solve(found.matrix.clone(), &taylor.form(&[&by_parameter])?, n - 1)?
            }
        };
        shift.push(Parts::real(Expr::one()));
        let b = taylor.projected(&found.left, &[&found.right, &shift])?.re;
        let c = match is_tangent {
            true => Expr::zero(),
            false => taylor.projected(&found.left, &[&shift, &shift])?.re,
        };
        let discriminant = if c.is_zero() { b.powi(2) } else { b.powi(2) - &found.a * &c };
        if cases.is_zero(if c.is_zero() { &b } else { &discriminant })? {
            return Err(ThresholdDoubt::NotTransversal);
        } else if !c.is_zero() && !cases.holds(&Cond::positive(discriminant))? {
            return Ok(None);
        }
        let on_boundary = found.on_boundary(&real_parts(&shift), &b, &c, cases)?;
        let has_boundary = on_boundary.is_some();
        let b = match on_boundary {
            _ if problem.is_named && is_tangent => Some(b),
            Some(b) if !problem.is_named => Some(b),
            // Only one branch of a pitchfork passes through the value.
            _ => cases.is_zero(&found.a)?.then_some(b),
        };
        Ok(Some(Self { crossing: Some(Branches { b, has_boundary }), ..found }))
    }

    /// The coefficient b for the branch on which the invading states stay at 0, if there is one. `b`
    /// and `c` are those for the tangent `shift`, which may be any.
    fn on_boundary(
        &self,
        shift: &[Expr],
        b: &Expr,
        c: &Expr,
        cases: &dyn Cases,
    ) -> Checked<Option<Expr>> {
        let Some(&first) = self.invading.first() else { return Ok(None) };
        let step = shift[first].opposite();
        let moved = self.invading.iter().map(|&i| &shift[i] + &step * &self.right[i].re);
        let residual = c + &step * (Expr::integer(2) * b + &self.a * &step);
        let is_branch = cases.holds(&Cond::all(moved.chain([residual]).map(Cond::zero)))?;
        Ok(is_branch.then(|| cases.facts().simplify(&(b + &self.a * step))))
    }

    /// w·(D³F(v, v, v) + 3·D²F(v, h)), where J·h = −D²F(v, v), which needs a = 0.
    fn third_order(&self, taylor: &Taylor, arithmetic: &Eliminator) -> Checked<Expr> {
        taylor.require_order(3)?;
        let (v, rank) = (&self.right[..], self.right.len() - 1);
        let h = arithmetic.solve(self.matrix.clone(), &taylor.form(&[v, v])?, rank)?;
        let direct = taylor.projected(&self.left, &[v, v, v])?.re;
        Ok(direct + Expr::integer(3) * taylor.projected(&self.left, &[v, &h])?.re)
    }

    pub fn is_fold(&self) -> bool {
        self.crossing.is_none()
    }

    /// With 1 for the first invading state or, if there is none, for the first state that moves.
    pub fn right(&self) -> Vec<Expr> {
        real_parts(&self.right)
    }

    fn linearised(&self, problem: &Thresholds, facts: &Facts) -> Checked<Linearisation> {
        let point: Vec<Expr> = problem.model.states.iter().map(|x| self.at[x].clone()).collect();
        linearise(&problem.model, &self.at, &point, facts).map_err(ThresholdDoubt::Linear)
    }

    /// w·Δ′(0)·v, which is w·v without delays. It vanishes just when the root is not simple.
    fn overlap(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<Expr> {
        let mut moved = self.right();
        if !problem.model.lags().is_empty() {
            for part in self.linearised(problem, cases.facts())?.delayed {
                for (sum, row) in moved.iter_mut().zip(&part.matrix) {
                    let terms = row.iter().zip(&self.right).map(|(entry, v)| entry * &v.re);
                    *sum = &*sum + &part.lag * Expr::sum(terms);
                }
            }
        }
        Ok(Eliminator::plain(cases).dot(&self.left, &real_column(moved)).re)
    }

    /// `values`, which are in proportion to w, for w·v = 1.
    fn scaled(
        &self,
        values: &[Expr],
        problem: &Thresholds,
        cases: &dyn Cases,
    ) -> Checked<Vec<Expr>> {
        let overlap = self.overlap(problem, cases)?;
        // As one fraction it cancels against the values.
        let overlap = halt::within(FRACTION_BUDGET, || cases.facts().factor(&overlap))
            .filter(|fraction| {
                fraction.trust() == Trust::Exact && fraction.weight() <= 2 * overlap.weight()
            })
            .unwrap_or(overlap);
        if cases.is_zero(&overlap)? {
            return Err(ThresholdDoubt::OtherCriticalRoot);
        }
        Ok(values.iter().map(|value| cases.facts().simplify(&(value / &overlap))).collect())
    }

    fn one_scaled(&self, value: Expr, problem: &Thresholds, cases: &dyn Cases) -> Checked<Expr> {
        Ok(self.scaled(&[value], problem, cases)?.remove(0))
    }

    pub fn left(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<Vec<Expr>> {
        self.scaled(&real_parts(&self.left), problem, cases)
    }

    /// w·Fₚ
    pub fn unfolding(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<Expr> {
        self.one_scaled(self.unfolding.clone(), problem, cases)
    }

    /// w·D²F(v, v)
    pub fn a(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<Expr> {
        self.one_scaled(self.a.clone(), problem, cases)
    }

    /// w·(dJ/dp)·v. At a branch point this is the speed of the root along the branch that was named, or
    /// else the one on the boundary, and `None` if neither is. At a fold the states are held.
    pub fn b(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<Option<Expr>> {
        let b = match &self.crossing {
            Some(branches) => branches.b.clone(),
            None => {
                let (n, arithmetic) = (self.right.len(), Eliminator::plain(cases));
                let by_parameter = along_parameter(n);
                let taylor = Taylor::new(problem, self.at.clone(), &arithmetic)?;
                Some(taylor.projected(&self.left, &[&self.right, &by_parameter])?.re)
            }
        };
        b.map(|b| self.one_scaled(b, problem, cases)).transpose()
    }

    /// Six times the coefficient of s³ on the centre manifold, where a = 0.
    pub fn cubic(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<Option<Expr>> {
        if !cases.is_zero(&self.a)? {
            return Ok(None);
        }
        let arithmetic = Eliminator::plain(cases);
        let taylor = Taylor::new(problem, self.at.clone(), &arithmetic)?;
        self.one_scaled(self.third_order(&taylor, &arithmetic)?, problem, cases).map(Some)
    }

    /// Where the roots but the neutral one are. That one must be simple.
    fn other_roots(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<Placement> {
        self.scaled(&[], problem, cases)?;
        let facts = &cases.facts().with(&self.exists);
        let mut blocks = self.linearised(problem, facts)?.blocks(facts);
        blocks.sort_by_key(|block| block.present.len());
        // Just one is singular, so the largest needs no test.
        let mut singular = blocks.len() - 1;
        for (place, block) in blocks[..singular].iter().enumerate() {
            let whole: Matrix = block.sum(facts, |_| true);
            let determinant = shifted_determinant(&whole, &block.dynamics.neutral_root(), facts);
            if cases.is_zero(&determinant)? {
                singular = place;
                break;
            }
        }
        let own = beside_neutral(&blocks.remove(singular), facts, cases)?;
        let others = blocks.iter().map(|block| stability(block, facts).roots);
        Ok(Placement::joined(&Vec::from_iter(others.chain([own]))))
    }

    /// By Sotomayor's theorem.
    pub fn steady_type(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<SteadyType> {
        if cases.holds(&self.other_roots(problem, cases)?.on_edge)? {
            return Err(ThresholdDoubt::OtherCriticalRoot);
        }
        match self.cubic(problem, cases)? {
            None if self.is_fold() => Ok(SteadyType::SaddleNode),
            None => Ok(SteadyType::Transcritical),
            Some(cubic) if cases.is_zero(&cubic)? => Err(ThresholdDoubt::HigherOrder),
            Some(_) => Ok(SteadyType::Pitchfork),
        }
    }

    /// Whether one branch has states at 0 that the other makes positive, or negative.
    pub fn is_invasion(&self) -> bool {
        self.crossing.as_ref().is_some_and(|branches| branches.has_boundary)
    }

    /// That the invading states become positive on the same side.
    fn invades_together(&self) -> Cond {
        Cond::all(self.invading.iter().map(|&i| Cond::positive(self.right[i].re.clone())))
    }

    /// That the branch with positive invading states lies where the one without them is stable. The
    /// first is s = −2bμ/a and the root of the second is bμ, so that is where a > 0, whatever b is.
    pub fn is_backward(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<Cond> {
        let others = self.other_roots(problem, cases)?;
        if !cases.holds(&self.invades_together())? {
            return Ok(Cond::FALSE);
        } else if !cases.holds(&others.inside)? {
            let is_unstable = cases.holds(&others.some_outside)?;
            return is_unstable.then_some(Cond::FALSE).ok_or(ThresholdDoubt::OtherCriticalRoot);
        }
        let leading = match self.cubic(problem, cases)? {
            None => self.a(problem, cases)?,
            Some(cubic) if cases.is_zero(&cubic)? => return Err(ThresholdDoubt::HigherOrder),
            Some(cubic) => cubic,
        };
        Ok(cases.facts().reduce_sign(&leading, Signs::POSITIVE))
    }

    /// Whether [`Self::is_backward`] is false just where the bifurcation is forward: a stable branch
    /// with positive invading states takes over from a stable one without them.
    pub fn has_direction(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<bool> {
        Ok(self.is_invasion()
            && cases.holds(&self.invades_together())?
            && cases.holds(&self.other_roots(problem, cases)?.inside)?)
    }
}

/// Where the other roots of a block with a simple neutral root are.
fn beside_neutral(block: &Linearisation, facts: &Facts, cases: &dyn Cases) -> Checked<Placement> {
    let n = block.present.len();
    // Perron and Frobenius: the leading root of an irreducible cooperative block has no rival, unless
    // the block is a map's and periodic, which a state that feeds itself rules out.
    let is_aperiodic = match block.dynamics {
        Dynamics::Flow => true,
        Dynamics::Map => (0..n).any(|i| facts.proves(&Cond::positive(block.present[i][i].clone()))),
    };
    if is_aperiodic
        && let Some(leads) = Threshold::of(block, facts).and_then(|own| own.has_neutral_lead())
        && cases.holds(&leads)?
    {
        return Ok(Placement::joined(&[]));
    }
    let (factors, neutral) = (factors(block, facts), block.dynamics.neutral_root());
    if factors.iter().any(|factor| !factor.delayed.is_empty()) {
        return Err(ThresholdDoubt::DelayedRoots);
    }
    let mut own = factors.len() - 1;
    for (place, factor) in factors[..own].iter().enumerate() {
        if cases.is_zero(&Expr::polynomial(&factor.plain, &neutral))? {
            own = place;
            break;
        }
    }
    let polynomials = factors.into_iter().map(|factor| factor.plain).collect();
    let critical = [neutral.opposite(), Expr::one()];
    Ok(placement_beside(polynomials, own, &critical, block.dynamics, facts))
}
