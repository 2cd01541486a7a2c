//! Hopf points, flips and Neimark–Sacker points.
//!
//! The first Lyapunov coefficient is that of [`crate::numerics::normal_form`], which has the formula
//! (Kuznetsov, *Elements of Applied Bifurcation Theory*, chapter 5), here in exact arithmetic.

use super::locate::TestZero;
use super::taylor::Taylor;
use super::{Checked, EquilibriumCurve, ThresholdDoubt, ThresholdType, Thresholds, one_vector};
use crate::algebra::exact::Signs;
use crate::algebra::roots::{derivative, long_division};
use crate::algebra::{Cond, Expr, Func, Kind, Parts, Values};
use crate::analysis::cases::Cases;
use crate::analysis::elimination::{Column, Eliminator, characteristic_matrix, transposed};
use crate::analysis::stability::{Placement, half_plane_form, placement_beside};
use crate::halt;
use crate::model::Dynamics;

/// The work for the exact coefficient at a root beyond radicals, before it is enclosed instead.
const ALGEBRAIC_BUDGET: u64 = 1_500_000;

#[derive(Clone)]
pub struct Oscillation {
    pub threshold_type: ThresholdType,
    /// The states and the parameter.
    at: Values,
    /// The real part of the critical root, and the square of its imaginary part.
    real: Expr,
    square: Expr,
    /// d Re λ/dp, or d|λ|/dp for a map. It is not zero.
    pub transversality: Expr,
    /// The factors of the characteristic polynomial, and which has the critical root.
    factors: Vec<Vec<Expr>>,
    own: usize,
}

/// Ω², if `q` has the roots ±iΩ. Two of its roots are known to sum to zero, so its even and odd parts,
/// as polynomials in s², have a common root. Euclid's algorithm finds it.
fn imaginary_pair(q: &[Expr], cases: &dyn Cases) -> Checked<Option<Expr>> {
    let facts = cases.facts();
    // A constant remainder is zero, by what is known.
    let trimmed = |mut p: Vec<Expr>| {
        while p.len() > 1 && cases.is_zero(&p[p.len() - 1])? {
            p.pop();
        }
        let monic = |c: &Expr| facts.simplify(&(c / &p[p.len() - 1]));
        Checked::Ok(if p.len() > 1 { p.iter().map(monic).collect() } else { Vec::new() })
    };
    let part = |start: usize| q.iter().skip(start).step_by(2).cloned().collect();
    // The part with the leading term comes first, as that is known not to vanish.
    let leading = (q.len() - 1) % 2;
    let mut a: Vec<Expr> = trimmed(part(leading))?;
    let mut b = if a.len() > 2 { trimmed(part(1 - leading))? } else { Vec::new() };
    while !b.is_empty() {
        let rest = if b.len() > 2 { trimmed(long_division(&a, &b, facts).1)? } else { Vec::new() };
        (a, b) = (b, rest);
    }
    match &a[..] {
        [square, _] => Ok(cases.holds(&Cond::positive(square.clone()))?.then(|| square.clone())),
        _ => Err(ThresholdDoubt::Multiple),
    }
}

/// The real part of a pair of roots of `p` on the edge, and the square of the imaginary part.
fn critical_pair(
    p: &[Expr],
    dynamics: Dynamics,
    cases: &dyn Cases,
) -> Checked<Option<(Expr, Expr)>> {
    let facts = cases.facts();
    let q = half_plane_form(p, dynamics, facts);
    // A map has a root at −1 then, which the half plane cannot show.
    if cases.is_zero(&q[q.len() - 1])? {
        return if q.len() > 3 { Err(ThresholdDoubt::OtherCriticalRoot) } else { Ok(None) };
    }
    Ok(imaginary_pair(&q, cases)?.map(|square| match dynamics {
        Dynamics::Flow => (Expr::zero(), square),
        // λ = (1 + iΩ)/(1 − iΩ)
        Dynamics::Map => {
            let cosine = facts.simplify(&((Expr::one() - &square) / (Expr::one() + square)));
            (cosine.clone(), facts.simplify(&(Expr::one() - cosine.powi(2))))
        }
    }))
}

impl Oscillation {
    /// `None` if the two roots whose sum is zero, or whose product is 1, are real.
    pub(super) fn at(
        problem: &Thresholds,
        curve: &EquilibriumCurve,
        candidate: &TestZero,
        threshold_type: ThresholdType,
        cases: &dyn Cases,
    ) -> Checked<Option<Self>> {
        let (facts, dynamics, own) = (cases.facts(), problem.model.dynamics, candidate.factor);
        let place = curve.place(&candidate.position);
        let there = |p: &[Expr]| Vec::from_iter(p.iter().map(|c| facts.simplify(&c.subs(&place))));
        let factors: Vec<Vec<Expr>> = candidate.factors.iter().map(|f| there(&f.plain)).collect();
        let at = problem.bind(&candidate.value, &candidate.point);
        // The formulas along the curve may have cancelled what has no derivative here.
        Taylor::new(problem, at.clone(), &Eliminator::plain(cases))?.jacobian()?;
        let root = match threshold_type {
            ThresholdType::Flip => Some((Expr::integer(-1), Expr::zero())),
            _ => critical_pair(&factors[own], dynamics, cases)?,
        };
        let Some((real, square)) = root else { return Ok(None) };
        let transversality = Expr::zero();
        let found = Self { threshold_type, at, real, square, transversality, factors, own };

        // χ(λ, p) = 0 gives dλ/dp = −χₚ/χ′, and the modulus of a map's root grows by Re (dλ/dp)/λ.
        let (arithmetic, root) = (found.arithmetic(cases), found.root());
        let mut slope = arithmetic.polynomial(&derivative(&found.factors[own]), &root);
        if candidate.factors[own].power > 1 || arithmetic.is_zero(&slope)? {
            return Err(ThresholdDoubt::Multiple);
        }
        match dynamics {
            Dynamics::Flow => {}
            Dynamics::Map => slope = arithmetic.tidy(&arithmetic.times(&slope, &root)),
        }
        let changes = curve.slopes(&candidate.factors[own].plain, &candidate.position, cases)?;
        let change = arithmetic.polynomial(&changes.ok_or(ThresholdDoubt::NotTransversal)?, &root);
        let transversality = arithmetic.over(&change.opposite(), &slope).re;
        if cases.is_zero(&transversality)? {
            return Err(ThresholdDoubt::NotTransversal);
        }
        Ok(Some(Self { transversality, ..found }))
    }

    fn arithmetic<'a>(&self, cases: &'a dyn Cases) -> Eliminator<'a> {
        Eliminator { cases, square: self.square.clone() }
    }

    fn root(&self) -> Parts {
        Parts { re: self.real.clone(), im: Expr::integer(u8::from(!self.square.is_zero())) }
    }

    /// The frequency; for a map, the angle of the root.
    pub fn omega(&self, problem: &Thresholds) -> Expr {
        problem.facts.simplify(&match problem.model.dynamics {
            Dynamics::Flow => self.square.sqrt(),
            Dynamics::Map if self.square.is_zero() => Expr::pi(),
            Dynamics::Map => Func::Acos.of(&self.real),
        })
    }

    fn other_roots(&self, problem: &Thresholds, cases: &dyn Cases) -> Placement {
        let critical = match self.square.is_zero() {
            true => vec![self.real.opposite(), Expr::one()],
            false => {
                vec![self.real.powi(2) + &self.square, Expr::integer(-2) * &self.real, Expr::one()]
            }
        };
        let (factors, dynamics) = (self.factors.clone(), problem.model.dynamics);
        placement_beside(factors, self.own, &critical, dynamics, cases.facts())
    }

    /// Whether an equilibrium that is unstable anyway starts to oscillate through negative populations,
    /// or the like. `bifurcations` leaves such a point out too.
    pub(super) fn is_forbidden(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<bool> {
        let mut on_boundary = Vec::new();
        for (i, state) in problem.model.states.iter().enumerate() {
            let is_signed = !Signs::NON_ZERO.within(problem.facts.of_symbol(*state));
            on_boundary.extend((is_signed && cases.is_zero(&self.at[state])?).then_some(i));
        }
        let repels =
            (!on_boundary.is_empty()).then(|| self.other_roots(problem, cases).some_outside);
        let Some(repels) = repels.filter(|repels| repels.known() != Some(false)) else {
            return Ok(false);
        };
        let arithmetic = self.arithmetic(cases);
        let [right, _] =
            self.vectors(&Taylor::new(problem, self.at.clone(), &arithmetic)?, &arithmetic)?;
        for i in on_boundary {
            if !arithmetic.is_zero(&right[i])? {
                return Ok(cases.holds(&repels)?);
            }
        }
        Ok(false)
    }

    /// The hypotheses of the normal form: three derivatives, no other root on the edge, and no strong
    /// resonance.
    pub fn require_generic(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<()> {
        Taylor::new(problem, self.at.clone(), &Eliminator::plain(cases))?.require_order(3)?;
        if cases.holds(&self.other_roots(problem, cases).on_edge)? {
            return Err(ThresholdDoubt::OtherCriticalRoot);
        }
        for (order, cosine) in [(3, Expr::ratio(-1, 2)), (4, Expr::zero())] {
            if self.threshold_type == ThresholdType::NeimarkSacker
                && cases.is_zero(&(&self.real - cosine))?
            {
                return Err(ThresholdDoubt::Resonance(order));
            }
        }
        Ok(())
    }

    /// The right and left eigenvectors of the root, in any scale.
    fn vectors(&self, taylor: &Taylor, arithmetic: &Eliminator) -> Checked<[Column; 2]> {
        let matrix = characteristic_matrix(&taylor.jacobian()?, &self.root());
        let one = |matrix| one_vector(arithmetic.null_space(matrix)?);
        Ok([one(matrix.clone())?, one(transposed(&matrix))?])
    }

    /// The right eigenvector, with 1 for the first state that takes part, and the left one whose
    /// product with it is 1.
    pub fn eigenvectors(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<[Vec<Expr>; 2]> {
        let arithmetic = self.arithmetic(cases);
        let taylor = Taylor::new(problem, self.at.clone(), &arithmetic)?;
        let [right, left] = self.vectors(&taylor, &arithmetic)?;
        let right = arithmetic.normalised(vec![right], 0..left.len())?.0.remove(0);
        let overlap = arithmetic.dot(&left, &right);
        let left = left.iter().map(|z| arithmetic.over(z, &overlap)).collect();
        Ok([right, left]
            .map(|vector: Column| vector.iter().map(|z| arithmetic.written(z)).collect()))
    }

    /// The first Lyapunov coefficient, for an eigenvector of length 1. Negative is supercritical.
    pub fn l1(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<Expr> {
        self.require_generic(problem, cases)?;
        let Some(enclosed) = self.enclosed() else { return self.cubic(problem, cases) };
        if let Some(exact) = halt::within(ALGEBRAIC_BUDGET, || self.cubic(problem, cases)) {
            return exact;
        }
        // Only a coefficient that may be zero needs the long way.
        let signed = enclosed
            .cubic(problem, cases)
            .ok()
            .filter(|l1| l1.sign().is_some_and(|sign| sign != 0));
        signed.map_or_else(|| self.cubic(problem, cases), Ok)
    }

    /// In intervals, if it is in numbers with a root beyond radicals, whose arithmetic is slow.
    fn enclosed(&self) -> Option<Self> {
        let enclose = |e: &Expr| match e.as_number() {
            Some(_) => Some(e.clone()),
            None => Some(Expr::certified(e.to_f64()?, e.sharp_bounds().width(), e)),
        };
        let is_root = |e: &Expr| matches!(e.kind(), Kind::Root(_));
        let has_root = self.at.values().any(|e| e.find(is_root).is_some());
        if !has_root || !self.at.values().chain([&self.real, &self.square]).all(Expr::is_constant) {
            return None;
        }
        let at =
            self.at.iter().map(|(&name, e)| Some((name, enclose(e)?))).collect::<Option<_>>()?;
        Some(Self {
            at,
            real: enclose(&self.real)?,
            square: enclose(&self.square)?,
            ..self.clone()
        })
    }

    fn cubic(&self, problem: &Thresholds, cases: &dyn Cases) -> Checked<Expr> {
        let (arithmetic, root, dynamics) =
            (self.arithmetic(cases), self.root(), problem.model.dynamics);
        let taylor = Taylor::new(problem, self.at.clone(), &arithmetic)?;
        let (jacobian, [q, left]) = (taylor.jacobian()?, self.vectors(&taylor, &arithmetic)?);
        let conjugate: Column = q.iter().map(Parts::conjugate).collect();
        let overlap = arithmetic.dot(&left, &q);
        let (doubled, overlap, divisor) = match dynamics {
            Dynamics::Flow => {
                (Parts::sum([root.clone(), root]), overlap, Expr::integer(2) * self.omega(problem))
            }
            // At a flip the three resonant monomials are one and the same.
            Dynamics::Map => (
                arithmetic.times(&root, &root),
                arithmetic.times(&overlap, &root),
                Expr::integer(if self.square.is_zero() { 6 } else { 2 }),
            ),
        };
        let response = |root: &Parts, forcing: Column| {
            arithmetic.solve(characteristic_matrix(&jacobian, root), &forcing, q.len())
        };
        let h20 = response(&doubled, taylor.form(&[&q, &q])?)?;
        let h11 = response(&Parts::real(dynamics.neutral_root()), taylor.form(&[&q, &conjugate])?)?;
        let mean = taylor.projected(&left, &[&q, &h11])?;
        let terms = [
            taylor.projected(&left, &[&q, &q, &conjugate])?,
            taylor.projected(&left, &[&conjugate, &h20])?,
            mean.clone(),
            mean,
        ];
        let sum = arithmetic.over(&arithmetic.tidy(&Parts::sum(terms)), &arithmetic.tidy(&overlap));
        let length = arithmetic.dot(&q, &conjugate).re;
        let facts = cases.facts();
        Ok(facts.simplify(&(facts.simplify(&(sum.re / length)) / divisor)))
    }
}
