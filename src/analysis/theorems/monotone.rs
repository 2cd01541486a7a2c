//! Global stability by order: sublinear cooperative systems, and unimodal maps.

use super::inequality::StateSet;
use super::invariance::invariance;
use super::rest::RestPoint;
use super::terms::{Shapes, common_lag, quotient, variables};
use super::{Argument, Deduction, PhaseSpace};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Ring};

/// If each rate rises with the other states, and less than in proportion when all grow together, the
/// largest ratio x/x* falls to 1 and the smallest rises to it (Smith 1995, section 2.3; Zhao 2017,
/// section 2.3). All states must be positive.
pub(super) fn sublinear(space: &PhaseSpace) -> Option<Argument> {
    let (orthant, set) = (space.without_limits(), StateSet::new(space, &Cond::TRUE, &[]));
    if (0..space.len()).any(|k| space.sign(k) != Signs::POSITIVE) {
        return None;
    }
    let mut argument = Argument::new().needing(orthant.smoothness())?;
    let (mut is_strict, mut feeders) = (Vec::new(), Vec::new());
    for (k, rate) in space.model.rates.iter().enumerate() {
        // A flow's rate is compared with that on the ray through the point, at the same value of its state.
        let state = space.state(k);
        let below = set.range(space.states()[k])[1].clone().filter(|_| space.is_flow());
        let place = Cond::all(below.map(|end| Cond::sign(end.value - &state, Signs::NON_NEGATIVE)));
        let (mut scaled, mut own) = (Vec::new(), Vec::new());
        for variable in variables(space, rate) {
            let slope = rate.diff_by(&variable);
            if variable != state || !space.is_flow() {
                argument =
                    argument.needing(orthant.wherever(&place, &slope, Signs::NON_NEGATIVE))?;
                if orthant.wherever(&place, &slope, Signs::POSITIVE).known() == Some(true) {
                    own.extend(space.model.place(variable.undelayed().as_symbol()?));
                }
            }
            scaled.push(variable * slope);
        }
        let excess = Expr::sum(scaled) - rate;
        let strictly = orthant.throughout(&excess, Signs::NEGATIVE);
        is_strict.push(strictly.known() != Some(false));
        argument = argument.needing(if is_strict[k] {
            strictly
        } else {
            orthant.throughout(&excess, Signs::NON_POSITIVE)
        })?;
        feeders.push(own);
    }
    while let Some(k) =
        (0..space.len()).find(|&k| !is_strict[k] && feeders[k].iter().any(|&j| is_strict[j]))
    {
        is_strict[k] = true;
    }
    is_strict.iter().all(|strict| *strict).then(|| argument.saying(Deduction::Sublinear))
}

/// The rate of the only state falls as the state rises, so it changes sign only at the point.
pub(super) fn falling(space: &PhaseSpace) -> Option<Argument> {
    let ([state], [rate], true) =
        (space.states(), &space.model.rates[..], space.is_flow() && !space.has_delays())
    else {
        return None;
    };
    let line = space.without_limits();
    let provided =
        Cond::all([line.smoothness(), line.throughout(&rate.diff(*state), Signs::NEGATIVE)]);
    Argument::new().needing(provided)
}

/// A map of an interval with at most one turn, a negative Schwarzian derivative and one fixed point
/// goes to it from everywhere if its slope there is at least −1 (Singer 1978; Allwright 1978). So does
/// x′ = −δ·x + f(x(t − τ)), whatever the lag, if the map f/δ does (Ivanov and Sharkovsky 1992).
/// `space` has one positive state.
pub(super) fn unimodal(space: &PhaseSpace, point: &[Expr]) -> Option<Argument> {
    let ([name], [rate], Signs::POSITIVE) = (space.states(), &space.model.rates[..], space.sign(0))
    else {
        return None;
    };
    let (rest, state, name) = (RestPoint::exact(space, point), space.state(0), *name);
    let (map, mut argument) = if space.is_flow() {
        let terms = Shapes::default().of(space, rate);
        let decay = -&terms.iter().find(|term| term.shape == state)?.coefficient;
        let gain = Expr::sum(
            terms
                .iter()
                .filter(|term| term.shape != state)
                .map(|term| &term.coefficient * &term.shape),
        );
        common_lag(space, &gain).filter(|_| space.limits.is_empty())?;
        let map = gain.undelayed() / &decay;
        let needs =
            [space.throughout(&decay, Signs::POSITIVE), space.throughout(&map, Signs::POSITIVE)];
        (map, Argument::new().needing(Cond::all(needs))?)
    } else {
        // The set must be an interval.
        space
            .limits
            .iter()
            .flat_map(Cond::exprs)
            .all(|side| super::invariance::is_linear(space, side))
            .then_some(())?;
        (
            rate.clone(),
            invariance(space).filter(|_| {
                space.limits.iter().all(|limit| super::inequality::as_side(limit).is_some())
            })?,
        )
    };
    let first = map.diff(name);
    let (second, third) = (first.diff(name), first.diff(name).diff(name));
    let schwarzian = Expr::integer(2) * &first * third - Expr::integer(3) * second.powi(2);
    let mut ring = Ring::new(&space.facts);
    let fraction = ring.fraction(&first).filter(|fraction| !fraction.is_zero())?;
    let (sign, open) = ring.open_factors(&fraction);
    let turn = Expr::product(open.iter().map(|(factor, power)| ring.expr(factor).powi(*power)))
        * Expr::integer(sign);
    let slope = space.facts.simplify(&rest.value(&first));
    let needs = [
        space.smoothness_of(&[map.clone(), schwarzian.clone()]),
        space.settled(&map.at(name, &Expr::zero()).domain()),
        if open.is_empty() {
            Cond::TRUE
        } else {
            space.throughout(&turn.diff(name), Signs::NEGATIVE)
        },
        space.throughout(&quotient(space, &map, &state)?.diff(name), Signs::NEGATIVE),
        space.throughout(&schwarzian, Signs::NEGATIVE),
        space.settled(&space.set().subs(&rest.values())),
        space.settled(&Cond::sign(&slope + Expr::one(), Signs::NON_NEGATIVE)),
    ];
    argument = argument.needing(Cond::all(needs))?;
    Some(argument.saying(Deduction::Schwarzian { map, slope, has_delay: space.is_flow() }))
}
