//! Sets that solutions never leave.
//!
//! A closed set is invariant for a locally Lipschitz flow if the rates never point out of it
//! (Nagumo 1942; with delays, Smith 1995, theorem 5.2.1). For linear sides that is a sign on each
//! face. A curved side can have a cusp at which the sign says nothing, so more is asked of it.

use super::inequality::{StateSet, as_side, at_least_zero, at_phase, is_affine};
use super::space::{closure, interior};
use super::{Argument, Deduction, Facet, PhaseSpace, Proofs, Stall, Witness};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Func, Kind, Values};
use crate::halt;
use crate::model::Trigger;

/// That solutions from admissible starts with no negative state keep none.
pub fn nonnegative(admissible: &PhaseSpace) -> Proofs {
    let orthant = admissible.without_limits().with_signs(|_| Signs::NON_NEGATIVE);
    let starts = admissible.with(&orthant.set());
    let mut found = Proofs::new();
    found.prove(admissible, || invariance(&orthant));
    if starts.set() != orthant.set() {
        found.prove(admissible, || invariance(&starts));
    }
    found.refute(admissible, || exits(&starts, &orthant.set()));
    found.stall = stall(&orthant);
    found
}

pub fn invariant(set: &PhaseSpace) -> Proofs {
    let mut found = Proofs::new();
    found.prove(set, || invariance(set));
    found.refute(set, || exits(set, &set.set()));
    found.stall = stall(set);
    found
}

fn stall(set: &PhaseSpace) -> Stall {
    if set.is_flow() && !is_lipschitz(set, true) { Stall::Smoothness } else { Stall::Invariance }
}

/// Each as `side >= 0`, with whether it is strict. `None` unless the set is an intersection of such.
fn sides(set: &Cond) -> Option<Vec<(Expr, bool)>> {
    let of = |part: &Cond| match part {
        Cond::Sign(value, Signs::ZERO) => {
            Some(vec![(value.clone(), false), (value.opposite(), false)])
        }
        _ => Some(vec![as_side(part)?]),
    };
    let all = set.conjuncts().iter().map(of).collect::<Option<Vec<_>>>()?.concat();
    let is_plain = |side: &Expr| !side.is_delayed() && side.find(Expr::is_piecewise).is_none();
    all.iter().all(|(side, _)| is_plain(side)).then_some(all)
}

pub(super) fn is_linear(space: &PhaseSpace, side: &Expr) -> bool {
    !side.has(space.model.time) && !side.is_delayed() && is_affine(side, space.states())
}

pub(super) fn is_half_space(space: &PhaseSpace, limit: &Cond) -> bool {
    as_side(limit).is_some_and(|(side, _)| is_linear(space, &side))
}

/// Whether each piece of the rates is locally Lipschitz wherever it has a value. With `for_signs`, a
/// root of a state is allowed in the orthant, as it has no value once that state is negative.
pub(super) fn is_lipschitz(set: &PhaseSpace, for_signs: bool) -> bool {
    let closed = flat_part(&set.closed());
    let only_signs = for_signs
        && set.limits.is_empty()
        && (0..set.len()).all(|k| set.sign(k) == Signs::NON_NEGATIVE);
    let is_state = |base: &Expr| {
        let varying: Vec<&Expr> = base.factors().iter().filter(|part| set.varies(part)).collect();
        matches!(varying[..], [one] if one.undelayed().as_symbol().is_some())
    };
    let is_steep = |part: &Expr| match part.kind() {
        _ if !part.has_any(set.states()) => false,
        Kind::Root(_) | Kind::Call(Func::Asin | Func::Acos | Func::Floor, _) => true,
        Kind::Power(base, exponent) if exponent.as_integer().is_none() => {
            !(only_signs && is_state(base)
                || closed.always(exponent, Signs::NEGATIVE)
                || closed.always(&(exponent - Expr::one()), Signs::NON_NEGATIVE)
                || closed.always(base, Signs::POSITIVE))
        }
        _ => false,
    };
    set.model.rates.iter().all(|rate| rate.find(is_steep).is_none())
}

/// The smooth pieces of a formula, each with where it applies.
fn pieces(space: &PhaseSpace, formula: &Expr) -> Option<Vec<(Cond, Expr)>> {
    let Some(node) = formula.find(|part| part.is_piecewise() && space.varies(part)) else {
        return Some(vec![(Cond::TRUE, formula.clone())]);
    };
    halt::spend(200);
    let mut all = Vec::new();
    for (place, piece) in node.pieces()? {
        let inner = pieces(space, &formula.replace(node, &piece))?;
        all.extend(inner.into_iter().map(|(own, value)| (Cond::all([place.clone(), own]), value)));
    }
    Some(all)
}

/// That no solution leaves the set of `space`.
pub(super) fn invariance(space: &PhaseSpace) -> Option<Argument> {
    let (set, model) = (space.set(), &space.model);
    let (mut argument, mut faces) = (Argument::new(), Vec::new());
    if set.known().is_some() {
        return Some(argument);
    }
    let keeps = |place: &Cond, next: &Values| {
        let image = set.subs(next);
        if image.exprs().iter().any(|e| e.is_undefined()) {
            Cond::FALSE
        } else {
            let domain = Cond::all(image.exprs().into_iter().map(Expr::domain));
            space.satisfies(place, &Cond::all([domain, image]))
        }
    };
    if space.is_flow() {
        let (sides, closed) = (sides(&set).filter(|_| is_lipschitz(space, true))?, space.closed());
        // A solution can reach the edge of an open set where the rates are singular.
        if sides.iter().any(|(_, is_strict)| *is_strict) {
            argument = argument.needing(flat_part(&closed).smoothness())?;
        }
        for (side, _) in &sides {
            let (provided, face) = face(&closed, side)?;
            argument = argument.needing(provided)?;
            faces.push(face);
        }
    } else if set.exprs().iter().any(|e| e.has(model.time)) {
        return None;
    } else {
        argument = argument.needing(keeps(&Cond::TRUE, &model.bind(&model.rates)))?;
    }
    for event in &model.events {
        let place = match &event.trigger {
            Trigger::When(cond) => closure(&cond.by_cases()),
            Trigger::Every(_) => Cond::TRUE,
        };
        // Where several events fire at once, an earlier one may have moved the state off the trigger.
        let place = if model.events.len() == 1 { place } else { Cond::TRUE };
        let next = event.changes.iter().map(|(k, value)| (model.states[*k], value.clone()));
        argument = argument.needing(keeps(&place, &next.collect()))?;
    }
    Some(argument.saying(Deduction::Invariant { set, faces, has_events: !model.events.is_empty() }))
}

fn face(closed: &PhaseSpace, side: &Expr) -> Option<(Cond, Facet)> {
    let (on_face, rate) = (Cond::zero(side.clone()), closed.change(side));
    let there = StateSet::new(closed, &on_face, &[]).reduced(&rate);
    let pieces = pieces(closed, &rate)?;
    // No solution crosses a face on which the equations have no value.
    if there.is_undefined() && pieces.len() == 1 && side.as_symbol().is_some() {
        return Some((Cond::TRUE, Facet { side: side.clone(), rate: None }));
    }
    let shown = (pieces.len() == 1).then(|| closed.facts.simplify(&there));
    let inwards = |is_strict: bool| {
        Cond::all(pieces.iter().map(|(place, rate)| {
            let place = Cond::all([on_face.clone(), closure(&place.by_cases())]);
            closed.wherever(&place, rate, at_least_zero(is_strict))
        }))
    };
    let provided = if is_linear(closed, side) {
        inwards(false)
    } else {
        let is_smooth = flat_part(closed).smoothness_of(std::slice::from_ref(side));
        let ways = [inwards(true), cofactor(closed, side).map_or(Cond::FALSE, |(_, cond)| cond)];
        Cond::all([
            is_smooth,
            Cond::any(
                ways.into_iter().chain([Cond::all([is_regular(closed, side), inwards(false)])]),
            ),
        ])
    };
    Some((provided, Facet { side: side.clone(), rate: shown }))
}

/// Without the curved limits. One of those says that it has a value, and so would hide its own poles
/// and the edge of its domain, where a solution leaves without passing a zero of it.
fn flat_part(space: &PhaseSpace) -> PhaseSpace {
    let is_flat = |limit: &&Cond| limit.exprs().iter().all(|side| is_linear(space, side));
    PhaseSpace { limits: space.limits.iter().filter(is_flat).cloned().collect(), ..space.clone() }
}

/// λ with side′ = λ·side, and the condition that it is smooth. The side then keeps its sign.
fn cofactor(closed: &PhaseSpace, side: &Expr) -> Option<(Expr, Cond)> {
    let factor = closed.facts.factor(&(closed.change(side) / side));
    let is_smooth = flat_part(closed).smoothness_of(std::slice::from_ref(&factor));
    (is_smooth.known() != Some(false)).then_some((factor, is_smooth))
}

/// Mangasarian and Fromovitz's condition for the only limit: some move that keeps the signs of the
/// states leads from each point of its face into the set.
fn is_regular(closed: &PhaseSpace, side: &Expr) -> Cond {
    let is_simple = |k: usize| [Signs::ANY, Signs::NON_NEGATIVE].contains(&closed.sign(k));
    if sides(&Cond::all(closed.limits.clone())).is_none_or(|all| all.len() > 1)
        || side.has(closed.model.time)
        || !(0..closed.len()).all(is_simple)
    {
        return Cond::FALSE;
    }
    let moves = (0..closed.len()).flat_map(|k| {
        let slope = side.diff(closed.states()[k]);
        let can_fall =
            if closed.sign(k) == Signs::ANY { Cond::TRUE } else { Cond::positive(closed.state(k)) };
        [Cond::positive(slope.clone()), Cond::all([Cond::negative(slope), can_fall])]
    });
    Cond::exactly(StateSet::new(closed, &Cond::zero(side.clone()), &[]).proves(&Cond::any(moves)))
}

/// A set that holds the limit points of the solutions in the invariant set of `space`: its closure,
/// without the sides that repel.
pub(super) fn limit_points(space: &PhaseSpace) -> PhaseSpace {
    let closed = space.closed();
    let repels = |limit: &&Cond| {
        let Some((side, true)) = as_side(limit) else { return false };
        let is_positive = |value: &Expr| {
            closed.wherever(&Cond::zero(side.clone()), value, Signs::POSITIVE).known() == Some(true)
        };
        space.is_flow()
            && (is_positive(&closed.change(&side))
                || cofactor(&closed, &side).is_some_and(|(factor, is_smooth)| {
                    is_smooth.known() == Some(true) && is_positive(&factor)
                }))
    };
    let kept = |limit: &Cond| if repels(&limit) { limit.clone() } else { closure(limit) };
    let limits = space.limits.iter().map(kept).filter(|limit| limit.known().is_none());
    PhaseSpace { limits: limits.collect(), ..closed.clone() }
}

/// The invariant sets that hold all of `starts`, the plainest first, each with its proof.
pub(super) fn enclosures(starts: &PhaseSpace) -> Vec<(PhaseSpace, Argument)> {
    let signs = starts.without_limits().closed();
    let mut all: Vec<(PhaseSpace, Argument)> = Vec::new();
    let limited = [starts.with_signs(|k| signs.sign(k)), starts.clone()];
    for space in [signs.clone()]
        .into_iter()
        .chain(limited.into_iter().filter(|space| !space.limits.is_empty()))
    {
        if all.iter().all(|(known, _)| known.limits.is_empty())
            && let Some(argument) = super::attempt(|| invariance(&space))
        {
            all.push((space.with(&argument.provided), argument));
        }
    }
    if all.is_empty() {
        all.push((signs.with_signs(|_| Signs::ANY), Argument::new()));
    }
    all
}

/// Starts from which a solution leaves `set` at once.
fn exits(starts: &PhaseSpace, set: &Cond) -> Vec<Argument> {
    let model = &starts.model;
    if !model.events.is_empty() || set.exprs().iter().any(|e| e.is_delayed()) {
        return Vec::new();
    }
    if !starts.is_flow() {
        let jump = |(from, provided)| {
            let to = model.rates.iter().map(|rate| at_phase(starts, rate, &from)).collect();
            Argument::refuting(provided, Witness::Jumps { from, to })
        };
        let outside = set.map(&mut |e| model.rate_of(e)).not();
        return starts.examples(&outside).into_iter().filter_map(jump).collect();
    }
    let mut found = Vec::new();
    for part in set.conjuncts() {
        for (side, _) in sides(part).into_iter().flatten() {
            // A start just inside an open side crosses it, if it is well inside the other sides.
            let on_side = |own: &Cond| as_side(own).is_some_and(|(other, _)| other == side);
            let is_open =
                starts.set().conjuncts().iter().any(|own| on_side(own) && closure(own) != *own);
            let others =
                Cond::all(starts.set().conjuncts().iter().filter(|own| !on_side(own)).cloned());
            let (space, others) = if is_open {
                (starts.closed(), interior(&others))
            } else {
                (starts.clone(), Cond::TRUE)
            };
            for (place, rate) in pieces(starts, &starts.change(&side)).into_iter().flatten() {
                let wanted = [
                    Cond::zero(side.clone()),
                    interior(&place),
                    others.clone(),
                    Cond::negative(rate.clone()),
                ];
                for (at, provided) in space.examples(&Cond::all(wanted)) {
                    let rate = at_phase(starts, &rate, &at);
                    found.extend(Argument::refuting(
                        provided,
                        Witness::Leaves { at, side: side.clone(), rate },
                    ));
                }
            }
            if found.iter().any(Argument::is_unconditional) {
                return Vec::from_iter(Argument::best(found));
            }
        }
    }
    found
}
