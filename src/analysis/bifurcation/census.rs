//! The singular equilibria of a small model, solved for and classified without continuation.
//!
//! Folds and branch points solve F = 0 and det Fₓ = 0. The signed minors of the n × (n + 1) Jacobian
//! F′ make a vector field t that is tangent to every branch, and whose last component is det Fₓ
//! (Allgower and Georg, *Numerical Continuation Methods*). Where t is not zero the branch is smooth,
//! and it folds if that component changes sign along t. Where t is zero, its linearisation has the
//! eigenvalues ±λ and zeros: two branches cross if λ is real, and the point is isolated if imaginary.

use crate::algebra::exact::{Fraction, Q, Signs};
use crate::algebra::{Cond, Expr, Facts, Func, Kind, Ring, Sym, Trust, Values, matrix};
use crate::analysis::equilibria::{Solution, solve};
use crate::halt;
use crate::model::Model;
use crate::numerics::branch::{Census, Errors, SingularKind, SingularPoint};

/// The work allowed for finding the points, and for telling the kind of each.
const SOLVING_BUDGET: u64 = 1_000_000;
const KIND_BUDGET: u64 = 300_000;
/// With more states the budget is spent in vain.
const MOST_STATES: usize = 5;
/// The share of its size by which an end of the range moves outwards, to a simple fraction.
const WIDENING: f64 = 1e-3;

/// The singular equilibria of `model`, which has values for all but `free`, as far as they are cheap
/// to find. Some may lie just outside `range`.
pub fn census(model: &Model, assumed: &Cond, free: Sym, range: (f64, f64)) -> Census {
    let unknowns: Vec<Sym> = model.states.iter().copied().chain([free]).collect();
    let find = || {
        let residuals = model.residuals().ok().filter(|all| all.len() <= MOST_STATES)?;
        let (low, high) = (widened(range.0, -1.0)?, widened(range.1, 1.0)?);
        let above = |a: Expr, b: Expr| Cond::sign(a - b, Signs::POSITIVE);
        let facts = Facts { variables: unknowns.clone(), ..Facts::default() }
            .with(assumed)
            .with(&above(free.into(), Expr::number(low)))
            .with(&above(Expr::number(high), free.into()));
        let (tangent, determinant) = TangentField::new(&residuals, &unknowns, &facts)?;
        let is_analytic = residuals.iter().all(|e| is_analytic(e, &unknowns));
        let equations: Vec<Expr> = residuals.into_iter().chain([determinant]).collect();
        Some((solve(&equations, &[], &unknowns, &facts, None), tangent, is_analytic))
    };
    let Some((found, tangent, is_analytic)) = halt::within(SOLVING_BUDGET, find).flatten() else {
        return Census::default();
    };
    let points: Vec<SingularPoint> =
        found.list.iter().filter_map(|solution| tangent.classified(solution)).collect();
    let is_complete =
        is_analytic && found.incompleteness().is_none() && points.len() == found.list.len();
    Census { points, is_complete }
}

/// A simple fraction at or beyond an end of the range. Zero stays, as a model is often degenerate there.
fn widened(end: f64, outwards: f64) -> Option<Q> {
    let far = end + outwards * WIDENING * end.abs();
    let (low, high) = (Q::try_from(end.min(far)).ok()?, Q::try_from(end.max(far)).ok()?);
    Some(if low == high { low } else { Q::simplest_in(low, high) })
}

/// Whether the formula is exact, and has all its derivatives wherever it has a value. Otherwise a
/// branch may turn or split where the determinant does not vanish.
fn is_analytic(residual: &Expr, unknowns: &[Sym]) -> bool {
    let has_edge = |e: &Expr| match e.kind() {
        Kind::Power(base, exponent) => exponent.as_integer().is_none() && base.has_any(unknowns),
        Kind::Call(Func::Asin | Func::Acos, _) => e.has_any(unknowns),
        _ => false,
    };
    residual.trust() == Trust::Exact && residual.find(has_edge).is_none()
}

struct TangentField<'a> {
    unknowns: &'a [Sym],
    components: Vec<Expr>,
}

impl<'a> TangentField<'a> {
    /// With the numerator of det Fₓ.
    fn new(residuals: &[Expr], unknowns: &'a [Sym], facts: &Facts) -> Option<(Self, Expr)> {
        let mut ring = Ring::new(facts);
        let slopes = |residual: &Expr| unknowns.iter().map(|&name| residual.diff(name)).collect();
        let jacobian = matrix::fractions(&mut ring, &residuals.iter().map(slopes).collect())?;
        let minor = |j: usize| {
            let without = |row: &Vec<Fraction>| [&row[..j], &row[j + 1..]].concat();
            let minor = matrix::determinant(&jacobian.iter().map(without).collect::<Vec<_>>());
            if j.is_multiple_of(2) { minor } else { -&minor }
        };
        let minors: Vec<Fraction> = (0..unknowns.len()).map(minor).collect();
        let written =
            |minor: &Fraction| ring.expr(minor.numerator()) / ring.expr(minor.denominator());
        let components = minors.iter().map(written).collect();
        Some((Self { unknowns, components }, ring.expr(minors.last()?.numerator())))
    }

    /// `None` for a curve, and for a point that the assumptions may exclude.
    fn classified(&self, solution: &Solution) -> Option<SingularPoint> {
        let mut point = solution.floats().filter(|_| solution.exists.known() == Some(true))?;
        let error = |(exact, float): (&Expr, &f64)| match exact.trust() {
            Trust::Exact => f64::EPSILON * float.abs(),
            _ => f64::EPSILON * float.abs() + exact.bounds().width(),
        };
        let mut errors: Vec<f64> = solution.point.iter().zip(&point).map(error).collect();
        let at: Values =
            self.unknowns.iter().copied().zip(solution.point.iter().cloned()).collect();
        let kind = halt::within(KIND_BUDGET, || self.kind_at(&at)).flatten();
        Some(SingularPoint {
            kind: kind.unwrap_or(SingularKind::Unclassified),
            value: point.pop()?,
            point,
            error: Errors { value: errors.pop()?, point: errors, omega: 0.0 },
        })
    }

    /// The derivative of `e` along the field.
    fn along(&self, e: &Expr) -> Expr {
        Expr::sum(self.unknowns.iter().zip(&self.components).map(|(&name, t)| e.diff(name) * t))
    }

    fn kind_at(&self, at: &Values) -> Option<SingularKind> {
        let sign = |e: &Expr| e.subs(at).sign();
        let (determinant, of_states) = self.components.split_last()?;
        let signs: Vec<Option<i8>> = of_states.iter().map(sign).collect();
        if signs.iter().flatten().any(|&sign| sign != 0) {
            let first = self.along(determinant);
            return match sign(&first)? {
                0 => (sign(&self.along(&first))? != 0).then_some(SingularKind::Uneventful),
                _ => Some(SingularKind::Fold),
            };
        }
        if signs.contains(&None) {
            return None;
        }
        let slopes = |t: &Expr| self.unknowns.iter().map(|&name| t.diff(name).subs(at)).collect();
        let linear: matrix::Matrix = self.components.iter().map(slopes).collect();
        // The trace of the square is 2λ².
        Some(match matrix::trace(&matrix::product(&linear, &linear)).sign()? {
            1 => SingularKind::BranchPoint,
            0 => SingularKind::Junction,
            _ => SingularKind::Uneventful,
        })
    }
}
