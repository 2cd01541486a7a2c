//! Picking one equilibrium from a list: the interior one, or the nearest to a point.

use super::{Incomplete, Solution, Solutions, solve};
use crate::algebra::{Cond, Expr, Facts, Sym};
use std::collections::BTreeSet;

/// Why no one equilibrium can be picked.
pub enum PickError {
    Incomplete(Incomplete),
    InteriorIncomplete(Incomplete),
    NoEquilibrium,
    NoInterior,
    /// None is in the box that was searched.
    NoneFound,
    NoInteriorFound,
    /// The interior equilibria form a curve, which is shown to have points or may have none.
    Curve {
        curve: Solution,
        is_endless: bool,
    },
    /// They are at the real roots of a polynomial with parameters.
    Family(Vec<Expr>),
    Several(Vec<Vec<Expr>>),
    /// These were found, and there may be more.
    AtLeast(Vec<Vec<Expr>>, Incomplete),
    SeveralFormulas(Vec<Vec<Expr>>),
    /// The distances depend on these names.
    NeedsValues(BTreeSet<Sym>),
    /// Two are equally near to this target.
    Tie(Vec<Expr>),
    MayBeNearer(Incomplete),
    /// The nearest point of this curve could not be found.
    NoFoot(Vec<Expr>),
}

/// The one interior equilibrium. With example values, the branch that is interior there.
pub fn interior(candidates: &Solutions, facts: &Facts) -> Result<Solution, PickError> {
    if let Some(doubt) = &candidates.doubt {
        let is_sure = |s: &&Solution| s.is_numeric() && s.is_present().known() == Some(true);
        let sure: Vec<_> =
            candidates.list.iter().filter(is_sure).map(|s| s.point.clone()).collect();
        return Err(match doubt {
            Incomplete::Unproved | Incomplete::Unsettled(_) if !sure.is_empty() => {
                PickError::AtLeast(sure, doubt.clone())
            }
            _ => PickError::InteriorIncomplete(doubt.clone()),
        });
    }
    let mut list: Vec<Solution> = candidates.list.iter().flat_map(|s| s.members(facts)).collect();
    if list.len() > 1 {
        list.retain(|s| {
            s.exists.subs(&facts.example).known() != Some(false)
                && s.point.iter().all(|c| !c.subs(&facts.example).is_undefined())
        });
    }
    let points = || list.iter().map(|s| s.point.clone()).collect();
    match &list[..] {
        [] if candidates.only_within.is_some() => Err(PickError::NoInteriorFound),
        [] => Err(PickError::NoInterior),
        [only] if !only.free.is_empty() => {
            Err(PickError::Curve { curve: only.clone(), is_endless: only.is_endless(facts) })
        }
        [only] if only.is_family() => Err(PickError::Family(only.point.clone())),
        [only] => Ok(only.clone()),
        _ if list.iter().all(Solution::is_numeric) => Err(PickError::Several(points())),
        _ => Err(PickError::SeveralFormulas(points())),
    }
}

/// The equilibrium nearest to `target`; with formulas, the nearest at the example values.
pub fn nearest(all: &Solutions, target: &[Expr], facts: &Facts) -> Result<Solution, PickError> {
    if let Some(doubt) = &all.doubt {
        return Err(PickError::Incomplete(doubt.clone()));
    }
    let mut best: Option<(Expr, Solution, bool)> = None;
    for candidate in all.list.iter().flat_map(|s| s.members(facts)) {
        let candidate = on_curve_nearest(candidate, target, facts)?;
        let squares = candidate.point.iter().zip(target).map(|(a, b)| (a - b).powi(2));
        let distance = Expr::sum(squares).subs(&facts.example);
        if distance.is_undefined() || candidate.exists.subs(&facts.example).known() == Some(false) {
            continue;
        }
        if !distance.is_constant() {
            return Err(PickError::NeedsValues(distance.symbols()));
        }
        match best.as_mut().map(|(least, _, tied)| ((&distance - &*least).sign(), tied)) {
            Some((Some(1), _)) => {}
            Some((Some(0) | None, tied)) => *tied = true,
            _ => best = Some((distance, candidate, false)),
        }
    }
    match (best, all.incompleteness()) {
        (None, Some(_)) => Err(PickError::NoneFound),
        (None, None) => Err(PickError::NoEquilibrium),
        (Some((_, _, true)), _) => Err(PickError::Tie(target.to_vec())),
        (Some((distance, ..)), Some(why))
            if may_be_nearer_outside(all, target, &distance, facts) =>
        {
            Err(PickError::MayBeNearer(why))
        }
        (Some((_, solution, false)), _) => Ok(solution),
    }
}

/// Whether the ball about `target` with this squared radius reaches beyond the box that was searched.
fn may_be_nearer_outside(all: &Solutions, target: &[Expr], square: &Expr, facts: &Facts) -> bool {
    let reaches = |(name, centre): (&Sym, &Expr)| {
        let Some((lo, hi)) = all.only_within.as_ref().and_then(|region| region.get(name)) else {
            return false;
        };
        let gaps =
            [(lo, centre - Expr::number(lo.clone())), (hi, Expr::number(hi.clone()) - centre)];
        // A side at zero is where the assumptions end the states, not where the search did.
        gaps.iter().any(|(end, gap)| !end.is_zero() && (gap - square.sqrt()).sign() != Some(1))
    };
    facts.variables.iter().zip(target).any(reaches)
}

/// The point of a curve nearest to `target`, if that is its one stationary point of distance.
fn on_curve_nearest(
    curve: Solution,
    target: &[Expr],
    facts: &Facts,
) -> Result<Solution, PickError> {
    if curve.free.is_empty() {
        return Ok(curve);
    }
    let distance = Expr::sum(curve.point.iter().zip(target).map(|(a, b)| (a - b).powi(2)));
    let slopes: Vec<Expr> = curve.free.iter().map(|&name| distance.diff(name)).collect();
    let straight = slopes
        .iter()
        .all(|slope| curve.free.iter().all(|&name| !slope.diff(name).has_any(&curve.free)));
    let feet = if straight {
        solve(&slopes, &[], &curve.free, &facts.with(&curve.exists), None).list
    } else {
        Vec::new()
    };
    let [foot] = &feet[..] else {
        return Err(PickError::NoFoot(curve.point));
    };
    let values = curve.free.iter().copied().zip(foot.point.iter().cloned()).collect();
    let point = curve.point.iter().map(|c| facts.simplify(&c.subs(&values))).collect();
    Ok(Solution { point, free: Vec::new(), structure: None, ..foot.clone() })
}

/// Of several formulas, the only one that is interior at the given values, if no other ever is
/// without it. It is then `interior` wherever that has a meaning.
pub fn given_branch<'a>(candidates: &'a [Solution], facts: &Facts) -> Option<&'a Solution> {
    let is_there = |s: &&Solution| s.is_present().subs(&facts.example).known() != Some(false);
    let [branch] = candidates.iter().filter(is_there).collect::<Vec<_>>()[..] else { return None };
    let is_alone = |other: &Solution| {
        facts.allows(&Cond::all([other.is_present(), branch.exists.not()])) != Some(false)
    };
    (candidates.len() > 1
        && !candidates.iter().filter(|other| !std::ptr::eq(*other, branch)).any(is_alone))
    .then_some(branch)
}
