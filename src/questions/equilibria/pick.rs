//! Picking one equilibrium: `interior` and `nearest`.

use super::errors::{MOST_POINTS, points_text};
use super::{ENTRY_BUDGET, Equilibria, note_limits};
use crate::algebra::{Cond, Expr, Sym, Trust, Values};
use crate::analysis::equilibria::{
    self, Limits, PickError, Solution, given_branch, nearest_by_search,
};
use crate::halt;
use crate::language::listing::sorted;
use crate::language::solutions::{self, is_present, presence};
use crate::language::{Call, Mode, Result, Scope, Value};
use crate::syntax::source::{Cause, Diagnostic};

/// Whether which equilibria there are depends on the case of a claim.
fn has_cases(scope: &Scope, all: &Equilibria) -> bool {
    let open: Vec<_> = all.setting.at_values().parameters();
    !open.is_empty()
        && all.found.doubt.is_none()
        && open.iter().all(|&name| scope.has_cases(&name.into()))
}

pub fn interior(call: &Call) -> Result<Value> {
    let scope = call.scope;
    let all = Equilibria::asked(scope, Limits::INTERIOR)?;
    note_limits(scope, &all.found);
    if all.found.is_searched {
        // Also that there is none, or that there are several, rests on intervals.
        scope.rely_on(all.found.trust().max(Trust::Certified));
    }
    let point = match has_cases(scope, &all) {
        true => interior_in_case(scope, &all),
        false => match equilibria::interior(&all.found, &all.setting.facts) {
            // No verdict may rest on it, as `interior` has no meaning if there is another.
            Err(PickError::AtLeast(mut points, _)) if points.len() == 1 && !scope.is_judging() => {
                return Ok(Value::Point(points.remove(0)));
            }
            found => found.or_else(|error| unless_curve(scope, error)),
        },
    };
    let point = point.map_err(|error| match all.found.list.is_empty() && !scope.explores() {
        true => with_the_others(scope, error),
        false => error,
    })?;
    Ok(Value::Point(point.point))
}

/// The error, or a general point of the curve that it tells of, if the claim is being tried along that.
fn unless_curve(scope: &Scope, error: PickError) -> Result<Solution> {
    let PickError::Curve { curve, .. } = &error else { return Err(error.into()) };
    if !scope.is_along_curve() {
        let error = error.into();
        scope.meet_curve(&error);
        return Err(error);
    }
    // The claim may speak of the states as well, so the free ones get names of their own.
    let own = |(k, &name): (usize, &Sym)| (name, Sym::private("along", k).into());
    let names: Values = curve.free.iter().enumerate().map(own).collect();
    let point: Vec<Expr> = curve.point.iter().map(|c| c.subs(&names)).collect();
    let positive = point.iter().cloned().map(Cond::positive);
    let is_there = Cond::all(positive.chain([curve.is_present().subs(&names)]));
    scope.require(&is_there, "that point of the curve is not interior")?;
    Ok(Solution { point, free: Vec::new(), structure: None, ..curve.clone() })
}

fn with_the_others(scope: &Scope, error: Diagnostic) -> Diagnostic {
    let all = halt::within(ENTRY_BUDGET, || Equilibria::of(scope, None).ok()).flatten();
    let all = all.filter(|all| all.found.incompleteness().is_none());
    match all.as_ref().map(|all| &all.found.list[..]) {
        Some([]) => error.help("the model has no equilibrium at all that the assumptions allow"),
        Some(list) if list.len() <= MOST_POINTS => error.help(format!(
            "the equilibria are {}",
            points_text(&Vec::from_iter(list.iter().map(|s| s.point.clone())))
        )),
        _ => error,
    }
}

fn interior_in_case(scope: &Scope, all: &Equilibria) -> Result<Solution> {
    solutions::require_general(scope, &all.found)?;
    let facts = &all.setting.facts;
    let candidates = solutions::formulas(scope, &all.found, facts);
    match &candidates[..] {
        // Whichever root it is, it is one that is interior.
        [only] if only.is_family() && only.free.is_empty() => {
            scope.restrict(only.is_present());
            return Ok(only.clone());
        }
        list if list.iter().any(|s| s.is_family() || !s.free.is_empty()) => {
            if let Err(error) = equilibria::interior(&all.found, facts) {
                return unless_curve(scope, error);
            }
            return Err(Diagnostic::undecided(
                "which equilibrium is interior depends on the parameters",
            ));
        }
        _ => {}
    }
    if let Some(branch) = given_branch(&candidates, facts) {
        scope.note("`interior` is the branch that is interior at the given values, also where there are others.");
        return if is_present(scope, branch)? {
            Ok(branch.clone())
        } else {
            Err(PickError::NoInterior.into())
        };
    }
    let mut found: Option<Solution> = None;
    // The largest root comes first, as it is the one that is most often sure to exist.
    let mut candidates = candidates;
    if candidates.iter().all(|candidate| candidate.structure.is_some()) {
        candidates.reverse();
    }
    for candidate in candidates {
        // If this one exists too, `interior` has no value, and nothing that is said of it matters.
        let is_there = match &found {
            Some(_) if candidate.structure.is_some() => presence(scope, &candidate)? == Some(true),
            _ => is_present(scope, &candidate)?,
        };
        if !is_there {
            continue;
        }
        match &found {
            None => found = Some(candidate),
            Some(first)
                if !first.may_coincide_with(&candidate)
                    || scope.decide(&first.coincides_with(&candidate).not())? =>
            {
                return Err(Diagnostic::new("at some values there are several interior equilibria; `equilibria.interior[k]` picks one")
                    .because(Cause::SeveralPoints));
            }
            Some(_) => {}
        }
    }
    Ok(found.ok_or(PickError::NoInterior)?)
}

pub fn nearest(call: &Call) -> Result<Value> {
    let (scope, all) = (call.scope, Equilibria::of(call.scope, None)?);
    if has_cases(scope, &all) {
        note_limits(scope, &all.found);
        return Ok(Value::Point(nearest_in_case(scope, &all, &call.point(0)?)?.point));
    }
    let (setting, target) = (&all.setting, scope.in_mode(Mode::Given).point(&call.arguments[0])?);
    let listed = equilibria::nearest(&all.found, &target, &setting.facts);
    let search = || nearest_by_search(&setting.at_values(), &setting.facts, &all.found, &target);
    let searched = match listed {
        Err(PickError::Incomplete(_) | PickError::MayBeNearer(_) | PickError::NoneFound) => {
            search()
        }
        _ => None,
    };
    let (found, doubt) = searched.unwrap_or_else(|| Ok((listed?, None)))?;
    match doubt {
        Some(why) if scope.is_judging() => return Err(PickError::MayBeNearer(why).into()),
        Some(why) => scope.note(format!("An equilibrium may be nearer than this: {why}.")),
        None => {}
    }
    Ok(Value::Point(found.point))
}

fn nearest_in_case(scope: &Scope, all: &Equilibria, target: &[Expr]) -> Result<Solution> {
    let mut members = all.members(scope)?;
    if members.doubt.is_some() || !members.curves.is_empty() {
        return Err(Diagnostic::undecided(
            "which equilibrium is nearest depends on the parameters",
        ));
    }
    let distance =
        |s: &Solution| Expr::sum(s.point.iter().zip(target).map(|(a, b)| (a - b).powi(2)));
    let distances: Vec<Vec<Expr>> = members.points.iter().map(|s| vec![distance(s)]).collect();
    match sorted(scope, &distances)?[..] {
        [] => Err(PickError::NoEquilibrium.into()),
        [first, ref rest @ ..] => {
            if let Some(&second) = rest.first() {
                let is_nearer = Cond::positive(&distances[second][0] - &distances[first][0]);
                scope.require(&is_nearer, "two equilibria are equally near")?;
            }
            Ok(members.points.swap_remove(first))
        }
    }
}
