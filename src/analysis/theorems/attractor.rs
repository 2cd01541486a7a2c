//! Showing that a compact invariant set is one equilibrium.
//!
//! A system whose solutions enter a bounded set has a global attractor, which is made of its bounded
//! complete solutions (Hale 1988); if some states persist, so has the part where they are positive
//! (Hale and Waltman 1989). If the attractor is one point, that point is stable and attracts every
//! start. A limit such as N → Λ/μ is an equality on the attractor, so no theorem on limit systems
//! is needed.

use super::comparison::{Slopes, decline, dominance};
use super::rest::{RestPoint, roots};
use super::terms::{Shapes, variables};
use super::totals::LinearTotal;
use super::{
    Argument, Deduction, PhaseSpace, attempt, dulac, function, monotone, quadratic, volterra,
};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym, Values};
use crate::analysis::equilibria::label;

pub(super) fn after(first: &Argument, rest: Vec<Argument>) -> Vec<Argument> {
    rest.into_iter().filter_map(|next| first.clone().then(next)).collect()
}

fn coordinates(space: &PhaseSpace, known: &Values) -> Vec<Expr> {
    space.states().iter().map(|state| known[state].clone()).collect()
}

/// Without the states that act on no others, are linear in themselves, and decay at the point. They
/// come to rest when the others do. Those that `keep` picks stay.
pub(super) fn core(
    space: &PhaseSpace,
    point: &[Expr],
    keep: &dyn Fn(Sym) -> bool,
) -> (PhaseSpace, Vec<Expr>, Option<Deduction>) {
    let (known, mut core, mut sinks) = (space.model.bind(point), space.clone(), Vec::new());
    let is_sink = |core: &PhaseSpace, k: usize| {
        let (state, rates) = (core.states()[k], &core.model.rates);
        if keep(state) || rates.iter().enumerate().any(|(j, rate)| j != k && rate.has(state)) {
            return false;
        }
        let slope = rates[k].diff(state);
        let there = space.put(&slope, &known);
        let is_remembered =
            variables(core, &rates[k]).iter().any(|v| v.is_delayed() && v.has(state));
        let margin = if space.is_flow() { -there } else { Expr::one() - there.powi(2) };
        // Cancelling may have hidden a value of the state at which a rate has none.
        let written =
            core.model.domain.conjuncts().iter().filter(|need| need.symbols().contains(&state));
        !slope.has(state)
            && core.satisfies(&Cond::TRUE, &Cond::all(written.cloned())).known() == Some(true)
            && !is_remembered
            && space.always(&margin, Signs::POSITIVE)
            && core.smoothness_of(std::slice::from_ref(&rates[k])).known() == Some(true)
    };
    while let Some(k) = (0..core.len()).rfind(|&k| is_sink(&core, k)) {
        sinks.insert(0, core.states()[k]);
        core = core.without(k);
    }
    let point = coordinates(&core, &known);
    (core, point, (!sinks.is_empty()).then_some(Deduction::Follow(sinks)))
}

/// The methods whose function is proper, so that they need no bounds and no persistence. `space` holds
/// the limit points of all solutions, and `positive` are the states that start positive.
pub(super) fn by_function(
    space: &PhaseSpace,
    point: &[Expr],
    positive: &[Sym],
    method: usize,
) -> Vec<Argument> {
    let (space, point, follow) = core(space, point, &|_| false);
    let inner = space.positive(|k| !point[k].is_zero() && positive.contains(&space.states()[k]));
    let found = attempt(|| {
        Some(match method {
            0 if space.len() == 0 => vec![Argument::new()],
            _ if space.len() == 0 => Vec::new(),
            // Volterra's own sums read best for transfers, and a quadratic form for species.
            0 | 1 if is_ecological(&space) == (method == 0) => {
                quadratic::quadratic(&space, &point, positive)
            }
            0 | 1 => volterra::volterra(&RestPoint::named(&inner, &point)),
            2 => Vec::from_iter(
                monotone::sublinear(&inner)
                    .or_else(|| monotone::falling(&inner))
                    .or_else(|| by_linearity(&space, &point)),
            ),
            _ => by_distance(&space, &point),
        })
    });
    let with_sinks = |mut argument: Argument| {
        if space.len() == 1 && space.is_flow() && !space.has_delays() {
            let (state, rate) = (space.states()[0], space.facts.factor(&space.model.rates[0]));
            argument.steps =
                vec![Deduction::PhaseLine { state, rate, at: point[0].labelled(label(state)) }];
        }
        argument.steps.extend(follow.clone());
        argument
    };
    found.into_iter().flatten().map(with_sinks).collect()
}

pub(super) const FUNCTION_METHODS: usize = 4;

fn is_ecological(space: &PhaseSpace) -> bool {
    space
        .model
        .rates
        .iter()
        .zip(space.states())
        .all(|(rate, &state)| rate.at(state, &Expr::zero()).is_zero())
}

/// A linear system that is stable is so globally.
fn by_linearity(space: &PhaseSpace, point: &[Expr]) -> Option<Argument> {
    let is_linear = |rate: &Expr| {
        let terms = Shapes::default().of(space, rate);
        terms.iter().all(|term| {
            !space.varies(&term.shape) || variables(space, &term.shape) == [term.shape.clone()]
        })
    };
    let is_stable = || Some(space.settled(&roots(space, point, false)?.inside));
    let provided = space.model.rates.iter().all(is_linear).then(is_stable)??;
    Argument::of(Cond::all([provided, space.smoothness()]), Deduction::Linear)
}

/// The squared distance from the point as the function, and the curved sides of the set.
fn by_distance(space: &PhaseSpace, point: &[Expr]) -> Vec<Argument> {
    if space.has_delays() || point.iter().any(Expr::has_root) {
        return Vec::new();
    }
    let distance = Expr::sum((0..space.len()).map(|k| (space.state(k) - &point[k]).powi(2)));
    let sides =
        space.limits.iter().filter_map(super::inequality::as_side).map(|(side, _)| side.opposite());
    let curved = sides.filter(|side| !super::invariance::is_linear(space, side));
    let proofs = [distance]
        .into_iter()
        .chain(curved)
        .flat_map(|one| function::attraction(space, point, &[], &one));
    Vec::from_iter(Argument::best(proofs))
}

/// Proofs that the point is the only bounded complete solution in the set that keeps away from the
/// sides which the set leaves out. The rates are smooth on the set, and the point is in it.
pub(super) fn collapse(space: &PhaseSpace, point: &[Expr]) -> Vec<Argument> {
    if space.len() == 0 {
        return vec![Argument::new()];
    }
    let (known, mut argument, mut space) =
        (space.model.bind(point), Argument::new(), space.clone());
    let mut totals = LinearTotal::all(&space);
    totals.retain(|total| {
        if space.is_flow() {
            space.always(&total.decay, Signs::POSITIVE)
        } else {
            is_contraction(&space, &total.decay)
        }
    });
    let mut limits = Vec::from_iter(totals.iter().map(|total| {
        let value = space.facts.simplify(&(&total.supply / &total.decay));
        let step = total.settling(&value);
        (total, value, Some(step))
    }));
    for (total, value, step) in &mut limits {
        let simpler = total.replaced(&space, value);
        if simpler.model.rates != space.model.rates && space.always(value, Signs::POSITIVE) {
            argument.steps.extend(step.take());
            space = simpler.with(&Cond::zero(&total.total - &*value));
        }
    }
    let (mut found, mut crude) = (Vec::new(), Vec::new());
    let (narrowed, pinned) = squeezed(&space, point);
    if let Some((proof, block)) = pinned {
        let values: Values = block.iter().map(|&k| (space.states()[k], point[k].clone())).collect();
        let smaller = narrowed.with(&proof.provided).restricted(&values);
        let rest = after(&proof, collapse(&smaller, &coordinates(&smaller, &known)));
        // The condition of a comparison is that of local stability, which no other method can better.
        let is_sharp =
            matches!(proof.steps.last(), Some(Deduction::Comparison { may_be_critical: true, .. }));
        if proof.is_unconditional() || is_sharp && !rest.is_empty() {
            return after(&argument, rest);
        }
        crude = rest;
    }
    let mut try_on = |space: &PhaseSpace, step: Option<Deduction>| {
        let (point, lead) = (
            coordinates(space, &known),
            Argument { provided: Cond::TRUE, steps: Vec::from_iter(step) },
        );
        // The likeliest function comes first, and then the plane, which asks the least of the parameters.
        for method in [0, FUNCTION_METHODS].into_iter().chain(1..FUNCTION_METHODS) {
            let is_planar =
                |proof: &Argument| proof.steps.iter().any(|step| matches!(step, Deduction::Planar));
            if found.iter().any(is_planar) {
                return;
            }
            if !found.iter().any(Argument::is_unconditional) {
                let proofs = match method {
                    FUNCTION_METHODS if space.has_delays() => {
                        Vec::from_iter(attempt(|| dominance(space)))
                    }
                    FUNCTION_METHODS => Vec::from_iter(attempt(|| by_plane(space, &point))),
                    _ => by_function(space, &point, &[], method),
                };
                found.extend(after(&lead, proofs));
            }
        }
    };
    try_on(&space, None);
    for (total, value, step) in &limits {
        total.group.iter().for_each(|&k| try_on(&total.without(&space, k, value), step.clone()));
    }
    found.extend(crude);
    after(&argument, found)
}

fn is_contraction(space: &PhaseSpace, decay: &Expr) -> bool {
    space.always(&(decay * (Expr::integer(2) - decay)), Signs::POSITIVE)
}

fn by_plane(space: &PhaseSpace, point: &[Expr]) -> Option<Argument> {
    let (space, point, follow) = core(space, point, &|_| false);
    let mut argument = dulac::poincare_bendixson(&space, &point)?;
    argument.steps.extend(follow);
    Some(argument)
}

/// The set within the bounds that comparison gives, and a block that it brings to the point.
fn squeezed(space: &PhaseSpace, point: &[Expr]) -> (PhaseSpace, Option<(Argument, Vec<usize>)>) {
    let (mut rest, mut bounds) = (RestPoint::exact(space, point), Argument::new());
    let Some(slopes) = Slopes::at(&rest) else { return (space.clone(), None) };
    let (absent, present): (Vec<_>, Vec<_>) =
        slopes.blocks().into_iter().partition(|block| block.iter().all(|&k| rest.is_boundary(k)));
    for block in present {
        let bound = |side: i8| {
            attempt(|| slopes.compared(&rest, &block, side)).filter(Argument::is_unconditional)
        };
        let Some(mut upper) = bound(1) else { continue };
        if let (Some(_), Some(Deduction::Comparison { side, .. })) =
            (bound(-1), upper.steps.last_mut())
        {
            *side = 0;
            return (rest.space, bounds.then(upper).map(|proof| (proof, block)));
        }
        let limits = Cond::all(
            block.iter().map(|&k| Cond::sign(rest.deviation(k).opposite(), Signs::NON_NEGATIVE)),
        );
        if !block.iter().all(|&k| rest.space.always(&rest.deviation(k), Signs::NON_POSITIVE)) {
            rest = rest.within(rest.space.with(&limits));
            bounds.steps.extend(upper.steps);
        }
    }
    let dies = |block: &Vec<usize>| {
        let compared = attempt(|| slopes.compared(&rest, block, 1));
        let declines = || if let [k] = block[..] { decline(&rest.space, k) } else { None };
        Some((bounds.clone().then(compared.or_else(declines)?)?, block.clone()))
    };
    let first = Argument::best_with(absent.iter().filter_map(dies));
    (rest.space, first)
}
