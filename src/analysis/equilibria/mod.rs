//! Equilibria of flows and fixed points of maps.

mod branch;
mod common_sign;
mod eliminate;
mod existence;
mod general;
mod isolate;
mod limits;
mod numerical;
mod pick;
mod solve;
mod structure;
mod subdivide;
mod valued;

pub use branch::{Incomplete, Solution, Solutions, label};
pub use common_sign::CommonSign;
pub use existence::Counts;
pub use limits::Limits;
pub use numerical::SparseSystem;
pub use pick::{PickError, given_branch, interior, nearest};
pub use solve::{solve, solve_within};
pub use structure::{Polynomial, PolynomialRoot, RangeEnd};
pub use subdivide::Region;
pub use valued::nearest_by_search;

use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Kind, Sym, Trust, Values, roots};
use crate::halt;
use crate::model::{Model, ModelError, Setting};
use std::borrow::Cow;

/// The work for putting equilibria in radicals at the roots of their quadratics.
const REWRITING_BUDGET: u64 = 10_000_000;

/// The relative error of a point from a run or a branch, which are solved to about 1e-9 of each
/// coordinate and may be ill-conditioned.
const POINT_ERROR: f64 = 1e-7;
/// A coordinate that should be zero is left at about this share of the largest, or of `LEAST_SIZE`.
const POINT_FLOOR: f64 = 1e-9;
const LEAST_SIZE: f64 = 1e-3;

/// What a coordinate goes by where its formula is not used.
pub fn coordinate_name(place: usize) -> Sym {
    Sym::private("coordinate", place)
}

/// The states with the coordinates of `point`, long ones under their labels.
pub fn labelled(model: &Model, point: &[Expr]) -> Values {
    model.states.iter().zip(point).map(|(&state, c)| (state, c.labelled(label(state)))).collect()
}

/// Every real equilibrium that the facts allow: those with more zeros first, then ascending.
pub fn equilibria(
    model: &Model,
    facts: &Facts,
    region: Option<&Region>,
) -> Result<Solutions, ModelError> {
    let mut facts = facts.clone();
    for (&name, (lo, hi)) in region.into_iter().flatten() {
        facts.assume(&Cond::sign(Expr::from(name) - Expr::number(lo.clone()), Signs::NON_NEGATIVE));
        facts.assume(&Cond::sign(Expr::number(hi.clone()) - Expr::from(name), Signs::NON_NEGATIVE));
    }
    let mut found =
        solve_within(&model.residuals()?, &[], &model.states, &model.domain, &facts, region);
    found.sort();
    Ok(found)
}

impl Solution {
    /// Whether it stands for all the real roots of a polynomial with parameters.
    pub fn is_family(&self) -> bool {
        self.unspecified_root().is_some()
    }

    fn unspecified_root(&self) -> Option<&Expr> {
        self.point.iter().find_map(|c| c.find(Expr::is_any_root))
    }

    /// The members of a family that are real at the example values, or the one that Descartes'
    /// rule shows to be the only positive root; otherwise the solution itself.
    pub fn members(&self, facts: &Facts) -> Vec<Solution> {
        let Some(any) = self.unspecified_root() else { return vec![self.clone()] };
        let Kind::Root(root) = any.kind() else { return vec![self.clone()] };
        let indices: Vec<i32> =
            if let Some(count) = roots::count_at(&root.coefficients, &facts.example) {
                (1..=count).collect()
            } else if self.point.contains(any)
                && has_one_positive_root(&root.coefficients, facts)
                && facts.proves(&self.exists.implies(&Cond::positive(any.clone())))
            {
                vec![-1]
            } else {
                return vec![self.clone()];
            };
        let member = |index: i32| {
            let chosen = Expr::root(root.coefficients.clone(), index);
            let point = self.point.iter().map(|c| c.replace(any, &chosen)).collect();
            let [exists, regular] = [&self.exists, &self.regular]
                .map(|cond| cond.map(&mut |value| value.replace(any, &chosen)));
            Solution { point, exists, regular, ..self.clone() }.members(facts)
        };
        indices.into_iter().flat_map(member).collect()
    }

    pub fn floats(&self) -> Option<Vec<f64>> {
        self.point.iter().map(Expr::to_f64).collect()
    }
}

/// Whether the coefficients change sign exactly once, whatever the one of unknown sign does.
fn has_one_positive_root(coefficients: &[Expr], facts: &Facts) -> bool {
    let signs: Vec<Signs> = coefficients.iter().map(|c| facts.signs(c)).collect();
    let (first, last) = (signs[0], signs[signs.len() - 1]);
    let below = signs.iter().take_while(|s| s.within(first.or(Signs::ZERO))).count();
    let above = signs.iter().rev().take_while(|s| s.within(last.or(Signs::ZERO))).count();
    first.times(last) == Signs::NEGATIVE && below + above + 1 >= signs.len()
}

impl Solutions {
    /// The general formulas, in closed form where they have one.
    pub fn formulas(&self) -> &[Solution] {
        self.closed_forms.as_deref().unwrap_or(&self.list)
    }

    /// As an author lists them: at the roots of polynomials, where they can be had so.
    pub fn as_written(&self, setting: &Setting) -> Cow<'_, [Solution]> {
        let is_open = self.list.iter().any(|one| one.root().is_none() && one.has_radicals());
        let find = || structure::as_roots(&self.list, &setting.at_values(), &setting.facts);
        let found = is_open.then(|| halt::within(REWRITING_BUDGET, find)?).flatten();
        found.map_or(Cow::Borrowed(&self.list), Cow::Owned)
    }

    pub fn sort(&mut self) {
        let key = |s: &Solution| {
            let zeros: Vec<bool> = s.point.iter().map(Expr::is_zero).collect();
            (s.free.len(), zeros.iter().filter(|zero| !**zero).count(), zeros)
        };
        let mut keyed: Vec<_> = self.list.drain(..).map(|s| (key(&s), s.floats(), s)).collect();
        keyed.sort_by(|a, b| {
            a.0.cmp(&b.0).then(a.1.partial_cmp(&b.1).unwrap_or(std::cmp::Ordering::Equal))
        });
        self.list = keyed.into_iter().map(|(.., solution)| solution).collect();
    }

    /// Why there may be more solutions than are listed.
    pub fn incompleteness(&self) -> Option<Incomplete> {
        self.doubt.clone().or_else(|| self.only_within.clone().map(Incomplete::Outside))
    }

    pub fn trust(&self) -> Trust {
        self.list.iter().flat_map(|s| &s.point).map(Expr::trust).max().unwrap_or(Trust::Exact)
    }
}

/// The equilibria with every coordinate positive.
pub fn interior_equilibria(model: &Model, facts: &Facts) -> Result<Solutions, ModelError> {
    let positive = Cond::all(model.general_point().into_iter().map(Cond::positive));
    equilibria(model, &facts.with(&positive), None)
}

/// Where the rates have values at `point`, as the model was written: apart from the poles, and
/// off the poles.
pub fn domain_at(model: &Model, point: &[Expr]) -> Result<(Cond, Cond), ModelError> {
    let needs = model.residuals()?.into_iter().map(|residual| residual.domain_if_whole());
    let needs = Cond::all(needs.chain([model.domain.clone()]));
    let (poles, others): (Vec<Cond>, Vec<Cond>) = (needs.conjuncts().iter())
        .filter(|need| need.exprs().iter().any(|e| e.has_any(&model.states)))
        .cloned()
        .partition(|need| matches!(need, Cond::Sign(_, Signs::NON_ZERO)));
    let at = model.bind(point);
    Ok((Cond::all(others).subs(&at), Cond::all(poles).subs(&at)))
}

/// That the rates have values at `point` and vanish there. Values of the parameters that happen to
/// put the point on a pole are not told apart.
pub fn is_equilibrium(model: &Model, point: &[Expr], facts: &Facts) -> Result<Cond, ModelError> {
    let (at, (defined, off_poles)) = (model.bind(point), domain_at(model, point)?);
    let on_pole = |need: &Cond| matches!(need, Cond::Sign(e, _) if facts.vanishes(e));
    if off_poles.known() == Some(false) || off_poles.conjuncts().iter().any(on_pole) {
        return Ok(Cond::FALSE);
    }
    let vanishes = |residual: &Expr| match residual.subs(&at) {
        value if value.is_undefined() => Cond::FALSE,
        value if facts.vanishes(&value) => Cond::Known(true, value.trust()),
        value => Cond::zero(facts.simplify(&value)),
    };
    let open =
        defined.conjuncts().iter().filter(|need| need.doubt().is_none() && !facts.proves(need));
    Ok(Cond::all(open.cloned().chain(model.residuals()?.iter().map(vanishes))))
}

/// A computed point with the error that it may well have, so that nothing is decided by noise.
pub fn blurred(point: Vec<Expr>) -> Vec<Expr> {
    let size = point.iter().filter_map(Expr::to_f64).fold(0.0, |size: f64, x| size.max(x.abs()));
    let blur = |c: Expr| match c.to_f64().filter(|_| c.trust() == Trust::Numerical) {
        Some(x) => Expr::estimate(
            x,
            (POINT_ERROR * x.abs() + POINT_FLOOR * size.max(LEAST_SIZE))
                .max(c.bounds().width() / 2.0),
        ),
        None => c,
    };
    point.into_iter().map(blur).collect()
}
