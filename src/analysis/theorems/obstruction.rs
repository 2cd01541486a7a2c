//! What refutes a theorem about all solutions: other equilibria, instability and growth.

use super::invariance::is_half_space;
use super::persistence::Attractor;
use super::rest::roots;
use super::space::interior;
use super::totals::{populations, total};
use super::{Argument, Deduction, PhaseSpace, Witness};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Ring, Values};
use crate::analysis::equilibria::{Limits, Solution, Solutions};

/// An equilibrium, and where it exists.
type Found = (Vec<Expr>, Cond);

fn solved(space: &PhaseSpace) -> Option<Solutions> {
    if space.len() == 0 {
        return Some(Solutions { list: vec![Solution::at(Vec::new())], ..Solutions::default() });
    }
    super::attempt(|| Limits::default().equilibria(&space.setting()).ok())
}

fn isolated(space: &PhaseSpace, found: &Solutions) -> Vec<Found> {
    let points = found.list.iter().filter(|one| one.free.is_empty() && !one.is_family());
    let all = points.map(|one| (one.point.clone(), space.settled(&one.is_present())));
    all.filter(|(_, exists)| exists.known() != Some(false)).collect()
}

/// Some of the equilibria in the set.
pub(super) fn equilibria(space: &PhaseSpace) -> Vec<Found> {
    solved(space).map(|found| isolated(space, &found)).unwrap_or_default()
}

/// The same, with the condition that there are no others. Their conditions may be denied.
pub(super) fn all_equilibria(space: &PhaseSpace) -> Option<(Vec<Found>, Cond)> {
    let found = solved(space).filter(|found| found.incompleteness().is_none())?;
    if found.list.iter().any(|one| !one.free.is_empty() || one.is_family()) {
        return None;
    }
    let divisors =
        found.list.iter().filter(|one| one.structure.is_none()).flat_map(Solution::divisors);
    let general = found
        .generic
        .iter()
        .cloned()
        .chain(divisors)
        .map(|value| Cond::sign(value, Signs::NON_ZERO));
    Some((isolated(space, &found), space.settled(&Cond::all(general))))
}

/// That the set is convex and has an interior, so that it has much of every neighbourhood of its points.
pub(super) fn solidity(set: &PhaseSpace) -> Cond {
    let is_flat = set.limits.iter().all(|limit| is_half_space(set, limit));
    match (is_flat, interior(&set.set())) {
        (false, _) => Cond::FALSE,
        (true, inside) if set.limits.is_empty() => Cond::exactly(inside.known() != Some(false)),
        (true, inside) => {
            Cond::any(set.examples(&inside).into_iter().map(|(_, provided)| provided))
        }
    }
}

/// The solutions that stay near a point with an unstable root lie on a thin set.
pub(super) fn instability(
    admissible: &PhaseSpace,
    point: &[Expr],
    is_present: bool,
) -> Option<Argument> {
    let is_unstable = admissible.settled(&roots(admissible, point, is_present)?.some_outside);
    let is_inside =
        admissible.settled(&interior(&admissible.set()).subs(&admissible.model.bind(point)));
    let is_thick = if is_inside.known() == Some(true) {
        is_inside
    } else {
        Cond::any([solidity(admissible), is_inside])
    };
    Argument::refuting(Cond::all([is_unstable, is_thick]), Witness::Unstable)
}

fn differs(space: &PhaseSpace, a: &[Expr], b: &[Expr]) -> Cond {
    let differs = |(a, b): (&Expr, &Expr)| match a - b {
        gap if space.facts.vanishes(&gap) => Cond::FALSE,
        gap => Cond::sign(gap, Signs::NON_ZERO),
    };
    space.settled(&Cond::any(a.iter().zip(b).map(differs)))
}

/// Other equilibria among the starts.
pub(super) fn other_equilibria(starts: &PhaseSpace, point: &[Expr]) -> Vec<Argument> {
    let other = |(own, exists): Found| {
        Argument::refuting(
            Cond::all([exists, differs(starts, &own, point)]),
            Witness::Equilibrium(own),
        )
    };
    let Some(all) = solved(starts) else { return Vec::new() };
    let mut found: Vec<Argument> = isolated(starts, &all).into_iter().filter_map(other).collect();
    // A curve of them has no formula to try.
    if all.list.iter().any(|one| !one.free.is_empty()) {
        let rests = starts.model.residuals().into_iter().flatten().map(Cond::zero);
        let away = Cond::any(
            (0..point.len()).map(|k| Cond::sign(starts.state(k) - &point[k], Signs::NON_ZERO)),
        );
        for (at, provided) in starts.examples(&Cond::all(rests.chain([away]))) {
            found.extend(Argument::refuting(
                provided,
                Witness::Equilibrium(at.into_iter().map(|(_, value)| value).collect()),
            ));
        }
    }
    found
}

/// Stable equilibria with a state at zero, other than `point`. They attract the starts near them.
pub(super) fn boundary_attractors(starts: &PhaseSpace, point: Option<&[Expr]>) -> Vec<Argument> {
    let (closed, is_solid) = (starts.closed(), solidity(starts));
    let attracts = |(own, exists): Found| {
        let is_other = point.map_or(Cond::TRUE, |point| differs(starts, &own, point));
        let base = Argument::new().needing(Cond::all([exists, is_other, is_solid.clone()]))?;
        let is_stable = closed.settled(&roots(&closed, &own, false)?.inside);
        Some(base.needing(is_stable)?.saying(Deduction::Refutes(Witness::Attractor(own))))
    };
    equilibria(&closed)
        .into_iter()
        .filter(|(own, _)| own.iter().any(Expr::is_zero))
        .filter_map(attracts)
        .collect()
}

/// A bounded system that is uniformly persistent on a convex set has an interior equilibrium (Zhao 1995).
pub(super) fn no_interior(bounded: &Attractor) -> Option<Argument> {
    let inner = bounded.set.closed().positive(|_| true);
    let argument =
        bounded.argument.clone().needing(solidity(&inner))?.needing(inner.smoothness())?;
    let (all, is_complete) = all_equilibria(&inner)?;
    let none = Cond::all(all.iter().map(|(_, exists)| exists.not()).chain([is_complete]));
    Some(argument.needing(none)?.saying(Deduction::Refutes(Witness::NoInterior)))
}

/// A sum of states that grows wherever it is positive, or one state wherever it is large, is not
/// bounded. `sets` are invariant and hold the starts. With `on_faces`, other states may start at zero.
pub(super) fn growth(
    starts: &PhaseSpace,
    sets: &[(PhaseSpace, Argument)],
    on_faces: bool,
) -> Vec<Argument> {
    // Under forcing, a rate that is always positive may still fade.
    let is_plain = starts.limits.is_empty()
        && !starts.model.rates.iter().any(|rate| rate.has(starts.model.time));
    let Some((set, invariance)) = sets.first().filter(|_| is_plain) else {
        return Vec::new();
    };
    let groups: Vec<Vec<usize>> = (0..set.len()).map(|k| vec![k]).chain(populations(set)).collect();
    let grows = |group: &[usize], is_alone: bool, side: i8| {
        let others = (0..set.len()).filter(|k| is_alone && !group.contains(k));
        let absent: Values = others.clone().map(|k| (set.states()[k], Expr::zero())).collect();
        let stays_absent = |k: usize| {
            on_faces
                && starts.sign(k).has(0)
                && set.facts.vanishes(&set.put(&set.model.rates[k], &absent))
        };
        if !others.clone().all(stays_absent) || !group.iter().all(|&k| starts.sign(k).has(side)) {
            return None;
        }
        let (sum, face) = (Expr::integer(side) * total(set, group), set.restricted(&absent));
        let (large, change) = (face.with(&Cond::positive(sum.clone())), face.change(&sum));
        let mut provided =
            Cond::all([large.smoothness(), large.throughout(&change, Signs::POSITIVE)]);
        if provided.known() != Some(true) && face.len() == 1 {
            provided = Cond::any([
                provided,
                face.settled(&sign_at_infinity(&face, &change, side).unwrap_or(Cond::FALSE)),
            ]);
        }
        let witness = Witness::Grows {
            zero: absent.into_keys().collect(),
            total: sum,
            change: set.facts.simplify(&change),
        };
        Argument::refuting(Cond::all([invariance.provided.clone(), provided]), witness)
    };
    let ways =
        groups.iter().flat_map(|group| [(group, true, 1), (group, false, 1), (group, false, -1)]);
    ways.filter_map(|(group, is_alone, side)| grows(group, is_alone, side)).collect()
}

/// That a quotient of polynomials in the only state is positive far out on one side.
fn sign_at_infinity(space: &PhaseSpace, formula: &Expr, side: i8) -> Option<Cond> {
    let (name, mut ring) = (space.states()[0], Ring::new(&space.facts));
    let (fraction, var) = (ring.fraction(formula)?, ring.variable(name));
    let whole = fraction.numerator() * fraction.denominator();
    let is_rational =
        whole.vars().into_iter().all(|own| own == var || !space.varies(&ring.atom_expr(own)));
    let leading =
        ring.expr(&whole.leading(var)) * Expr::integer(side).powi(whole.degree(var).into());
    let is_defined = Cond::all(
        space
            .model
            .domain
            .conjuncts()
            .iter()
            .filter(|need| !need.symbols().contains(&name))
            .cloned(),
    );
    let has_poles_only = space.model.domain.conjuncts().iter().all(|need| {
        !need.symbols().contains(&name) || matches!(need, Cond::Sign(_, Signs::NON_ZERO))
    });
    (is_rational && has_poles_only && !whole.is_zero())
        .then(|| Cond::all([Cond::positive(leading), is_defined]))
}
