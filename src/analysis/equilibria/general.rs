//! The equilibria of a model whose parameters lack values, by the method that writes them best.

use super::branch::bare_roots;
use super::{Solution, Solutions, equilibria, structure};
use crate::algebra::{Expr, Facts, Lumps, Sym};
use crate::halt;
use crate::model::{Model, ModelError};
use std::collections::BTreeSet;

/// The work for elimination before the structure is tried. What is rational seldom needs more.
const ELIMINATION_BUDGET: u64 = 3_000_000;
const STRUCTURE_BUDGET: u64 = 40_000_000;

/// How well a list answers the question, from the worst to the best.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Form {
    /// It may be incomplete, or one entry stands for all the roots of a polynomial.
    Open,
    /// Each point has a formula, but whether it exists rests on the signs of radicals.
    Radicals,
    /// The signs of coefficients say which roots exist.
    Counted,
    /// No polynomial would be plainer.
    Plain,
}

impl Form {
    fn of_eliminated(found: &Solutions) -> Self {
        let any = |test: fn(&Solution) -> bool| found.list.iter().any(test);
        if found.doubt.is_some() {
            Self::Open
        } else if !any(Solution::has_radicals) {
            Self::Plain
        } else if any(Solution::is_family) {
            Self::Open
        } else if any(has_two_square_roots) {
            Self::Plain
        } else {
            Self::Radicals
        }
    }

    fn of_structured(found: &Solutions, is_counted: bool) -> Self {
        match (&found.doubt, is_counted) {
            (Some(_), _) => Self::Open,
            (None, false) => Self::Radicals,
            (None, true) => Self::Counted,
        }
    }
}

/// Two in one point are plainer than the quartic that they would become.
fn has_two_square_roots(one: &Solution) -> bool {
    // The factors of one discriminant have a root each, but are in the same coordinates. A label may
    // hold that root in yet another form.
    let bare: Vec<Vec<Expr>> = one.point.iter().map(bare_roots).collect();
    let holders = |root: &Expr| Vec::from_iter(bare.iter().map(|own| own.contains(root)));
    let all = one.radicals().into_iter().map(holders);
    all.filter(|holders| holders.contains(&true)).collect::<BTreeSet<_>>().len() > 1
}

/// By elimination, unless the model's structure gives a better [`Form`].
pub fn general_equilibria(model: &Model, facts: &Facts) -> Result<Solutions, ModelError> {
    if let Some(found) =
        halt::within(STRUCTURE_BUDGET, || with_exits_lumped(model, facts)).flatten()
    {
        return Ok(found);
    }
    let eliminate = || equilibria(model, facts, None);
    let by_structure = || halt::within(STRUCTURE_BUDGET, || structure::equilibria(model, facts))?;
    let Some(first) = halt::within(ELIMINATION_BUDGET, eliminate).transpose()? else {
        return by_structure().map_or_else(eliminate, |(found, _)| Ok(found));
    };
    let form = Form::of_eliminated(&first);
    Ok(match (form < Form::Plain).then(by_structure).flatten() {
        Some((found, is_counted)) if Form::of_structured(&found, is_counted) > form => {
            Solutions { closed_forms: (form == Form::Radicals).then_some(first.list), ..found }
        }
        _ => first,
    })
}

/// Of a model with many compartments, solved with the rate of leaving each as one name. `None` unless
/// every equilibrium is rational, and what was taken not to vanish does not vanish for the true sums.
fn with_exits_lumped(model: &Model, facts: &Facts) -> Option<Solutions> {
    let exits: Vec<(Expr, Expr)> = model.exits().collect();
    let lumps = Lumps::of(exits.iter().map(|(sum, _)| sum), facts)?;
    let rate = |((sum, rest), &state): (&(Expr, Expr), &Sym)| {
        lumps.hidden(&(rest - sum * Expr::from(state)))
    };
    let lumped =
        Model { rates: exits.iter().zip(&model.states).map(rate).collect(), ..model.clone() };
    let mut found = equilibria(&lumped, &lumps.facts, None).ok()?;
    let is_plain = |one: &Solution| one.free.is_empty() && !one.point.iter().any(Expr::has_root);
    if found.incompleteness().is_some() || !found.list.iter().all(is_plain) {
        return None;
    }
    found.generic.iter_mut().for_each(|value| *value = lumps.shown(value));
    for one in &mut found.list {
        one.point = one.point.iter().map(|c| lumps.shown(c)).collect();
        (one.exists, one.regular) = (lumps.shown_in(&one.exists), lumps.shown_in(&one.regular));
    }
    let needs = found.list.iter().flat_map(|one| one.point.iter().chain(one.regular.exprs()));
    let mut general =
        found.generic.iter().cloned().chain(found.list.iter().flat_map(Solution::divisors));
    let is_special = general.any(|value| facts.vanishes(&value))
        || needs.filter(|value| !value.is_zero()).any(|value| facts.vanishes(value));
    (!is_special).then_some(found)
}
