//! A Lyapunov function that is given: its minimum, its growth, and its change along solutions.

use super::inequality::{StateSet, at_phase};
use super::lasalle::lasalle;
use super::quadratic::{Descent, Turn, definiteness, descent};
use super::rest::RestPoint;
use super::terms::{constant_ratio, quotient};
use super::volterra::{concluded, with_weights};
use super::{Argument, Deduction, PhaseSpace, Proofs, Stall, Summand, Witness};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym, matrix};

/// That V has its only minimum at the point, and does not increase, among the admissible states at
/// which it has a value.
pub fn is_lyapunov(
    admissible: &PhaseSpace,
    function: &Expr,
    point: &[Expr],
    is_present: bool,
) -> Proofs {
    let space = where_defined(admissible, function);
    let mut found = Proofs::new();
    found.prove(admissible, || {
        let base = Argument::new().needing(super::global::presence(&space, point, is_present))?;
        // A function that jumps can rise although its derivative is never positive.
        let is_smooth = if space.is_flow() {
            space.without_limits().smoothness_of(std::slice::from_ref(function))
        } else {
            Cond::TRUE
        };
        let base = base.needing(is_smooth)?;
        let rest = RestPoint::exact(&space.with(&base.provided), point);
        let least = base.needing(minimum(&rest, function)?.0)?.saying(Deduction::Minimum);
        least.then(Argument::best(descents(&rest, function, None))?)
    });
    found.refute(admissible, || increase(&space, function));
    found.refute(admissible, || {
        let there = RestPoint::exact(&space, point).value(function);
        let differs =
            (0..space.len()).map(|k| Cond::sign(space.state(k) - &point[k], Signs::NON_ZERO));
        let wanted = Cond::all([
            Cond::any(differs),
            Cond::sign(function - there, Signs::NON_POSITIVE),
            function.domain(),
        ]);
        Vec::from_iter(
            space
                .examples(&wanted)
                .into_iter()
                .filter_map(|(at, provided)| Argument::refuting(provided, Witness::NoMinimum(at))),
        )
    });
    found.stall = Stall::Function(None);
    found
}

/// With the states positive at whose zero the function has no value.
pub(super) fn where_defined(space: &PhaseSpace, function: &Expr) -> PhaseSpace {
    space.positive(|k| function.at(space.states()[k], &Expr::zero()).is_undefined())
}

/// States at which the function increases.
pub(super) fn increase(space: &PhaseSpace, function: &Expr) -> Vec<Argument> {
    let change = space.change(function);
    if change.find(|part| part.is_piecewise() && space.varies(part)).is_some() {
        return Vec::new();
    }
    let witness = |(at, provided)| {
        Argument::refuting(
            provided,
            Witness::Increases { change: at_phase(space, &change, &at), at },
        )
    };
    space
        .examples(&Cond::all([Cond::positive(change.clone()), function.domain()]))
        .into_iter()
        .filter_map(witness)
        .collect()
}

/// Whether a function of state `k` alone, with this slope, grows without bound towards every end of
/// its range that is not in the set: its slope is at least as steep there as that of ln x.
pub(super) fn is_steep(space: &PhaseSpace, k: usize, slope: &Expr) -> bool {
    let (name, state) = (space.states()[k], space.state(k));
    let stays_steep = |slope: Expr| {
        let inverse =
            quotient(space, &Expr::one(), &slope).map(|inverse| inverse.at(name, &Expr::zero()));
        inverse.is_some_and(|there| space.settled(&there.domain()).known() == Some(true))
    };
    let far = || {
        stays_steep((slope * &state).at(name, &(Expr::one() / &state)))
            || space.without_limits().always(&slope.diff(name), Signs::NON_NEGATIVE)
    };
    let is_bounded = StateSet::new(space, &Cond::TRUE, &[]).range(name).iter().all(Option::is_some);
    (is_bounded || far()) && (space.sign(k).has(0) || stays_steep(slope * &state))
}

/// That the function has its only minimum at the point, and whether the sets below each of its
/// values are then compact.
pub(super) fn minimum(rest: &RestPoint, function: &Expr) -> Option<(Cond, bool)> {
    let (space, states) = (rest.space.without_limits(), rest.space.states());
    let there = rest.value(function);
    let is_defined = Cond::all([
        space.settled(&there.domain()),
        space.settled(&rest.space.closed().set().subs(&rest.values())),
    ]);
    let is_smooth = space.smoothness_of(std::slice::from_ref(function));
    let slopes: Vec<Expr> =
        states.iter().map(|&state| space.facts.simplify(&function.diff(state))).collect();
    let is_own = |k: usize| states.iter().all(|&other| other == states[k] || !slopes[k].has(other));
    let by_slopes = if is_smooth.known() == Some(false) {
        None
    } else if (0..states.len()).all(is_own) {
        let turns = |k: usize| {
            let sided = |side: Signs| {
                space.wherever(&Cond::sign(rest.deviation(k), side), &slopes[k], side)
            };
            let curvature =
                quotient(&space, &slopes[k], &rest.deviation(k)).filter(|_| !rest.is_boundary(k));
            let plain = curvature.map(|c| {
                Cond::all([
                    space.smoothness_of(std::slice::from_ref(&c)),
                    space.throughout(&c, Signs::POSITIVE),
                ])
            });
            plain.filter(|cond| cond.known() != Some(false)).unwrap_or_else(|| {
                Cond::all([
                    sided(Signs::POSITIVE),
                    if rest.is_boundary(k) { Cond::TRUE } else { sided(Signs::NEGATIVE) },
                ])
            })
        };
        Some((
            Cond::all((0..states.len()).map(turns)),
            (0..states.len()).all(|k| is_steep(&rest.space, k, &slopes[k])),
        ))
    } else {
        convexity(&rest.within(space.clone()), &slopes)
    };
    if let Some((cond, is_proper)) = by_slopes.filter(|(cond, _)| cond.known() != Some(false)) {
        return Some((Cond::all([is_defined, is_smooth, cond]), is_proper));
    }
    let differs =
        Cond::any((0..states.len()).map(|k| Cond::sign(rest.deviation(k), Signs::NON_ZERO)));
    let is_above =
        StateSet::new(&rest.space, &differs, &[]).proves(&Cond::positive(function - there));
    is_above.then_some((is_defined, false))
}

/// A strictly convex function has one minimum, and grows without bound away from it.
fn convexity(rest: &RestPoint, slopes: &[Expr]) -> Option<(Cond, bool)> {
    let (space, states) = (&rest.space, rest.space.states());
    let is_linear = |k: usize| rest.is_boundary(k) && !space.varies(&slopes[k]);
    let first_order = (0..states.len()).map(|k| match rest.value(&slopes[k]) {
        there if is_linear(k) => space.throughout(&there, Signs::POSITIVE),
        there if rest.is_boundary(k) => space.throughout(&there, Signs::NON_NEGATIVE),
        there => Cond::exactly(space.facts.vanishes(&there)),
    });
    let hessian: Vec<Vec<Expr>> = slopes
        .iter()
        .map(|slope| states.iter().map(|&state| slope.diff(state)).collect())
        .collect();
    let curved = Vec::from_iter((0..states.len()).filter(|&k| !is_linear(k)));
    let is_convex = definiteness(space, &matrix::part(&hessian, &curved))?;
    let has_wall = |k: usize| {
        let pull = quotient(space, &(&slopes[k] * space.state(k)), &Expr::one())
            .map(|pull| pull.at(states[k], &Expr::zero()));
        space.sign(k).has(0)
            || pull.is_some_and(|pull| !space.varies(&pull) && space.always(&pull, Signs::NEGATIVE))
    };
    let is_smooth = space.smoothness_of(slopes);
    Some((Cond::all(first_order.chain([is_convex, is_smooth])), (0..states.len()).all(has_wall)))
}

/// Proofs that the function does not increase. With `wanted`, they go on to show that it is constant
/// only where those states are at the point.
pub(super) fn descents(
    rest: &RestPoint,
    function: &Expr,
    wanted: Option<&[usize]>,
) -> Vec<Argument> {
    let (space, states) = (&rest.space, rest.space.states());
    let slopes: Vec<Expr> = states.iter().map(|&state| function.diff(state)).collect();
    let is_whole = wanted.is_none_or(|wanted| wanted.len() == states.len());
    let by_means = || {
        let weight = |k: usize| match rest.is_boundary(k) {
            true => constant_ratio(space, &slopes[k], &Expr::one()),
            false => constant_ratio(space, &(&slopes[k] * space.state(k)), &rest.deviation(k)),
        };
        let weights: Vec<Expr> = (0..states.len()).map(weight).collect::<Option<_>>()?;
        // The integrals of a functional make another function of it.
        with_weights(&RestPoint::named(space, &rest.at), &weights, wanted.is_some())
            .filter(|_| wanted.is_some() || !space.has_delays())
    };
    let given = || {
        Argument::new()
            .saying(Deduction::Function(vec![(Expr::one(), Summand::Formula(function.clone()))]))
    };
    let by_form = |turn: Turn| {
        let is_flat = |k: usize| {
            !slopes[k].at(states[k], &Expr::zero()).is_undefined()
                && space.facts.vanishes(&rest.value(&slopes[k]))
        };
        let per_head = Vec::from_iter(
            (0..states.len())
                .map(|k| !is_flat(k) && (rest.is_boundary(k) || space.sign(k) == Signs::POSITIVE)),
        );
        let multiplier = |k: usize| {
            quotient(
                space,
                &(&slopes[k] * if per_head[k] { space.state(k) } else { Expr::one() }),
                &Expr::one(),
            )
        };
        let multipliers: Vec<Expr> = (0..states.len()).map(multiplier).collect::<Option<_>>()?;
        let Descent { provided, change, is_coupled, equations, edges } =
            descent(rest, &multipliers, &per_head, turn)?;
        let argument =
            given().needing(provided)?.saying(Deduction::Descent { change, is_form: is_coupled });
        if wanted.is_some() { concluded(rest, argument, equations, edges) } else { Some(argument) }
    };
    let directly = || {
        let change = space.facts.simplify(&rest.centred().change(function));
        let argument = given().needing(space.throughout(&change, Signs::NON_POSITIVE))?;
        let argument = argument
            .saying(Deduction::Descent { change: space.facts.factor(&change), is_form: false });
        let Some(wanted) = wanted else { return Some(argument) };
        let there = rest.within(space.with(&argument.provided));
        if let Some(order) = lasalle(&there, std::slice::from_ref(&change), wanted) {
            return Some(argument.saying(Deduction::LaSalle(order)));
        }
        let away = |&k: &usize| {
            let sides = [Signs::POSITIVE, Signs::NEGATIVE]
                .into_iter()
                .take(if rest.is_boundary(k) { 1 } else { 2 });
            Cond::all(sides.map(|side| {
                space.wherever(&Cond::sign(rest.deviation(k), side), &change, Signs::NEGATIVE)
            }))
        };
        let order: Vec<Sym> = wanted.iter().map(|&k| states[k]).collect();
        Some(
            argument.needing(Cond::all(wanted.iter().map(away)))?.saying(Deduction::LaSalle(order)),
        )
    };
    let is_plain_flow = space.is_flow() && !space.has_delays();
    let methods: [&dyn Fn() -> Option<Argument>; 3] = [
        &|| is_whole.then(by_means)?,
        &|| {
            Argument::best(
                [Turn::First, Turn::Last]
                    .into_iter()
                    .filter(|_| is_whole && is_plain_flow)
                    .filter_map(&by_form),
            )
        },
        &directly,
    ];
    let mut found: Vec<Argument> = Vec::new();
    for method in methods {
        if !found.iter().any(Argument::is_unconditional) {
            found.extend(super::attempt(method));
        }
    }
    found
}

/// Lyapunov's theorem with LaSalle's, for a function that is proper on an invariant set. `positive`
/// are the states that start positive.
pub(super) fn attraction(
    space: &PhaseSpace,
    point: &[Expr],
    positive: &[Sym],
    function: &Expr,
) -> Vec<Argument> {
    let inner = where_defined(space, function);
    let rest = RestPoint::exact(&inner, point);
    let starts_inside = (0..space.len())
        .all(|k| inner.sign(k) == space.sign(k) || positive.contains(&space.states()[k]));
    // A step of a map could land on a side where the function has no value.
    let stays = match space.is_flow() || inner.set() == space.set() {
        true => Some(Argument::new()),
        false => super::invariance::invariance(&inner),
    };
    let (Some((least, true)), true, Some(stays)) = (minimum(&rest, function), starts_inside, stays)
    else {
        return Vec::new();
    };
    let Some(base) = stays.needing(Cond::all([least, inner.smoothness()])) else {
        return Vec::new();
    };
    let descents = descents(
        &rest.within(inner.with(&base.provided)),
        function,
        Some(&Vec::from_iter(0..space.len())),
    );
    descents.into_iter().filter_map(|descent| base.clone().then(descent)).collect()
}
