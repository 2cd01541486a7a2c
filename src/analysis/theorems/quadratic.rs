//! Lyapunov functions whose derivative is a quadratic form in the deviations from the point.
//!
//! Divided differences write each rate, or rate per head, as Σ aᵢⱼ(x)·(xⱼ − xⱼ*). The weights make
//! the pairs aᵢⱼ, aⱼᵢ cancel, or agree, and Sylvester's criterion does the rest. For Lotka–Volterra
//! systems this is diagonal stability (Goh 1977).

use super::function::is_steep;
use super::rest::RestPoint;
use super::terms::{quotient, variables};
use super::totals::{populations, total};
use super::volterra::concluded;
use super::{Argument, Deduction, PhaseSpace, Summand, Witness};
use crate::algebra::exact::Signs;
use crate::algebra::matrix::{self, Matrix};
use crate::algebra::{Cond, Expr, Ring, Sym, Values};
use crate::model::Model;
use crate::numerics::eigen::irreducible_blocks;

/// When a state moves in the differences of its own rate. That decides whether its effect on itself
/// or that of the others is the one that depends on the rest.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Turn {
    First,
    Last,
    /// First, with equal weights, which suit couplings that go round a cycle.
    Even,
}

/// `positive` are the states that start positive.
pub(super) fn quadratic(space: &PhaseSpace, point: &[Expr], positive: &[Sym]) -> Vec<Argument> {
    if !space.is_flow() || space.has_delays() {
        return Vec::new();
    }
    let mut found = Vec::new();
    let totals = std::iter::once_with(|| in_totals(space, point)).flatten();
    for (space, point, meaning) in
        [(space.clone(), point.to_vec(), Values::new())].into_iter().chain(totals)
    {
        let can = |k: usize| {
            space.sign(k) == Signs::POSITIVE
                || positive.contains(&space.states()[k]) && !space.sign(k).has(-1)
        };
        let is_factor = |k: usize| {
            !space.sign(k).has(-1)
                && space.model.rates[k].at(space.states()[k], &Expr::zero()).is_zero()
        };
        let per_head = |all: bool| {
            Vec::from_iter((0..space.len()).map(|k| {
                if point[k].is_zero() { is_factor(k) } else { can(k) && (all || is_factor(k)) }
            }))
        };
        let mut kinds = vec![per_head(false), per_head(true)];
        kinds.dedup();
        for (per_head, turn) in [Turn::First, Turn::Last, Turn::Even]
            .into_iter()
            .flat_map(|turn| kinds.iter().map(move |kind| (kind, turn)))
        {
            // Other turns are worth their cost only if the first gives nothing.
            if turn != Turn::First && !found.is_empty() {
                break;
            }
            let rest =
                RestPoint::named(&space.positive(|k| per_head[k] && !point[k].is_zero()), &point);
            let proof =
                searched(&rest, per_head, &meaning, turn).and_then(|(function, descent)| {
                    let step = Deduction::Descent {
                        change: descent.change.subs(&meaning),
                        is_form: descent.is_coupled,
                    };
                    let mut proof =
                        concluded(&rest, function.saying(step), descent.equations, descent.edges)?;
                    if let Some(Deduction::LaSalle(order)) = proof.steps.last_mut() {
                        order.retain(|state| !meaning.contains_key(state));
                    }
                    Some(proof)
                });
            found.extend(proof);
            if found.iter().any(Argument::is_unconditional) {
                return found;
            }
        }
    }
    found
}

/// The model with a total in the place of the state that has its supply, and what the new name means.
fn in_totals(space: &PhaseSpace, point: &[Expr]) -> Vec<(PhaseSpace, Vec<Expr>, Values)> {
    let changed = |group: Vec<usize>| {
        let is_supplied =
            |&k: &usize| !space.model.rates[k].at(space.states()[k], &Expr::zero()).is_zero();
        let k = group.iter().copied().find(is_supplied).unwrap_or(group[0]);
        let (sum, name) = (total(space, &group), Sym::private("N", 0));
        let mut model = Model::clone(&space.model);
        model.rates.push(space.model.rate_of(&sum));
        model.states.push(name);
        let wider = PhaseSpace {
            model: model.into(),
            ..space.naming(name, if space.is_orthant() { Signs::NON_NEGATIVE } else { Signs::ANY })
        };
        let new = wider.restricted(&Values::from([(
            space.states()[k],
            Expr::from(name) - (&sum - space.state(k)),
        )]));
        let new =
            new.with_rates(new.model.rates.iter().map(|rate| space.facts.simplify(rate)).collect());
        let mut at = [point, &[sum.subs(&space.model.bind(point))]].concat();
        at.remove(k);
        (new, at, Values::from([(name, sum)]))
    };
    populations(space).into_iter().map(changed).collect()
}

/// The rates, or the rates per head.
fn fields(space: &PhaseSpace, per_head: &[bool]) -> Option<Vec<Expr>> {
    let field = |k: usize| {
        quotient(
            space,
            &space.model.rates[k],
            &if per_head[k] { space.state(k) } else { Expr::one() },
        )
    };
    (0..space.len()).map(field).collect()
}

/// The aⱼ with f(x) − f(x*) = Σ aⱼ·(xⱼ − xⱼ*), moving state `own` first or last.
fn differences(rest: &RestPoint, formula: &Expr, own: usize, turn: Turn) -> Option<Vec<Expr>> {
    let (space, mut fixed) = (&rest.space, rest.values());
    let (mut all, mut before) = (vec![Expr::zero(); space.len()], formula.subs(&fixed));
    let mut order = Vec::from_iter(0..space.len());
    order.sort_by_key(|&j| (j == own) == (turn == Turn::Last));
    for j in order {
        fixed.remove(&space.states()[j]);
        if formula.has(space.states()[j]) {
            let now = formula.subs(&fixed);
            all[j] = quotient(space, &(&now - before), &rest.deviation(j))?;
            before = now;
        }
    }
    Some(all)
}

/// That a function with its only minimum at the point is constant along solutions, as Volterra's is for
/// a predator and its prey. The coordinates must be positive in the states that are not negative.
pub(super) fn first_integral(space: &PhaseSpace, point: &[Expr]) -> Option<Argument> {
    let per_head = Vec::from_iter((0..space.len()).map(|k| !space.sign(k).has(-1)));
    if !space.is_flow()
        || space.has_delays()
        || (0..space.len()).any(|k| per_head[k] && point[k].is_zero())
    {
        return None;
    }
    let rest = RestPoint::named(&space.without_limits().positive(|_| true), point);
    let (function, descent) = searched(&rest, &per_head, &Values::new(), Turn::First)?;
    descent.change.is_zero().then(|| function.saying(Deduction::Refutes(Witness::Centre)))
}

/// A function, and that it does not increase.
fn searched(
    rest: &RestPoint,
    per_head: &[bool],
    meaning: &Values,
    turn: Turn,
) -> Option<(Argument, Descent)> {
    let (space, n) = (&rest.space, rest.space.len());
    let fields = fields(space, per_head)?;
    let a: Matrix =
        (0..n).map(|i| differences(rest, &fields[i], i, turn)).collect::<Option<_>>()?;
    let (weights, bends) = match turn {
        Turn::Even => (vec![Expr::one(); n], vec![Expr::one(); n]),
        Turn::First | Turn::Last => weights(rest, &a)?,
    };
    let multipliers: Vec<Expr> =
        (0..n).map(|k| &weights[k] * &bends[k] * rest.deviation(k)).collect();
    let shown = |formula: &Expr| rest.shown(formula).subs(meaning);
    let (mut argument, mut summands) = (Argument::new().needing(space.smoothness())?, Vec::new());
    for k in 0..n {
        let (state, at) = (space.state(k), shown(&rest.at[k]));
        let slope = quotient(
            space,
            &(&bends[k] * rest.deviation(k)),
            &if per_head[k] { state.clone() } else { Expr::one() },
        )?;
        argument = argument.needing(rest.condition(&Cond::positive(weights[k].clone())))?;
        let summand = match per_head[k] {
            _ if !bends[k].is_one() => {
                let is_proper = space.without_limits().always(&bends[k], Signs::POSITIVE)
                    && is_steep(space, k, &slope)
                    && meaning.is_empty();
                argument = argument
                    .needing(Cond::exactly(is_proper))?
                    .needing(space.without_limits().smoothness_of(std::slice::from_ref(&slope)))?;
                Summand::Integral { slope: shown(&slope), state: space.states()[k], at }
            }
            true if rest.is_boundary(k) => Summand::Formula(shown(&state)),
            true => Summand::Volterra { state: shown(&state), at },
            false => Summand::Formula((shown(&state) - at).powi(2) / Expr::integer(2)),
        };
        summands.push((shown(&weights[k]), summand));
    }
    let descent = descent(rest, &multipliers, per_head, turn)?;
    argument.provided = rest.condition(&argument.provided);
    Some((
        argument.needing(descent.provided.clone())?.saying(Deduction::Function(summands)),
        descent,
    ))
}

/// Along a spanning tree of the couplings: constant weights, and a factor in each state alone that
/// is 1 at the point.
fn weights(rest: &RestPoint, a: &Matrix) -> Option<(Vec<Expr>, Vec<Expr>)> {
    let (space, n) = (&rest.space, a.len());
    let (mut weights, mut bends): (Vec<Option<Expr>>, _) = (vec![None; n], vec![Expr::one(); n]);
    let is_linked = |i: usize, j: usize| !a[i][j].is_zero();
    let is_opposed =
        |i: usize, j: usize| !space.facts.signs(&rest.value(&(&a[i][j] * &a[j][i]))).has(1);
    while let Some(start) = weights.iter().position(Option::is_none) {
        weights[start] = Some(Expr::one());
        loop {
            let pairs = (0..n).flat_map(|i| (0..n).map(move |j| (i, j)));
            let open = pairs.filter(|&(i, j)| {
                weights[i].is_some() && weights[j].is_none() && (is_linked(i, j) || is_linked(j, i))
            });
            let Some((i, j)) = open
                .min_by_key(|&(i, j)| (!(is_linked(i, j) && is_linked(j, i)), !is_opposed(i, j)))
            else {
                break;
            };
            let damping = &a[i][i] * &a[j][j] / Expr::integer(n);
            let ratio = match (is_linked(i, j), is_linked(j, i)) {
                (true, true) => quotient(space, &(&bends[i] * &a[i][j]), &a[j][i])?,
                // A coupling one way is outweighed by the damping of the two.
                _ if damping.is_zero() => Expr::one(),
                (true, false) => rest.value(&(a[i][j].powi(2) / damping)),
                (false, _) => rest.value(&(damping / a[j][i].powi(2))),
            };
            let there = space.facts.simplify(&rest.value(&ratio));
            let is_first = weights.iter().flatten().count() == 1;
            match &variables(space, &ratio)[..] {
                [one] if *one == space.state(j) && !rest.is_boundary(j) => {
                    bends[j] = quotient(space, &ratio, &there)?
                }
                [one] if *one == space.state(i) && is_first && !rest.is_boundary(i) => {
                    bends[i] = quotient(space, &there, &ratio)?
                }
                _ => {}
            }
            let size = if space.always(&there, Signs::NON_NEGATIVE) { there } else { -there };
            weights[j] = Some(space.facts.simplify(&(weights[i].as_ref()? * size)));
        }
    }
    Some((weights.into_iter().flatten().collect(), bends))
}

/// That V′ is never positive, and what holds where it is zero.
pub(super) struct Descent {
    pub provided: Cond,
    pub change: Expr,
    /// Whether the form has products of two deviations.
    pub is_coupled: bool,
    pub equations: Vec<Expr>,
    /// Further equations, each under a condition.
    pub edges: Vec<(Cond, Expr)>,
}

/// For V′ = Σ mᵢhᵢ, where each multiplier mᵢ vanishes at the point, and hᵢ is a rate or a rate per head.
pub(super) fn descent(
    rest: &RestPoint,
    multipliers: &[Expr],
    per_head: &[bool],
    turn: Turn,
) -> Option<Descent> {
    let (space, n) = (&rest.space, rest.space.len());
    let fields = fields(space, per_head)?;
    let rows = |all: &[Expr]| {
        (0..n).map(|i| differences(rest, &all[i], i, turn)).collect::<Option<Matrix>>()
    };
    let (a, b) = (rows(&fields)?, rows(multipliers)?);
    if !multipliers.iter().all(|m| space.facts.vanishes(&rest.value(m))) {
        return None;
    }
    let (mut form, mut needs, mut terms) = (vec![vec![Expr::zero(); n]; n], Vec::new(), Vec::new());
    for (j, k) in (0..n).flat_map(|j| (j..n).map(move |k| (j, k))) {
        let sum = Expr::sum((0..n).map(|i| &b[i][j] * &a[i][k] + &b[i][k] * &a[i][j]));
        let entry = quotient(space, &sum, &Expr::integer(-2))?;
        needs.push(space.smoothness_of(std::slice::from_ref(&entry)));
        let shown = rest.shown(&(&entry * Expr::integer(if j == k { -1 } else { -2 })));
        terms.push(shown * rest.shown(&rest.deviation(j)) * rest.shown(&rest.deviation(k)));
        // Two states that are zero at the point deviate upwards, so that harming each other helps.
        if j == k
            || !(rest.is_boundary(j)
                && rest.is_boundary(k)
                && space.always(&entry, Signs::NON_NEGATIVE))
        {
            (form[j][k], form[k][j]) = (entry.clone(), entry);
        }
    }
    let (mut equations, mut edges) = (Vec::new(), Vec::new());
    for k in (0..n).filter(|&k| per_head[k] && rest.is_boundary(k)) {
        let growth = space.facts.simplify(&rest.value(&fields[k]));
        needs.push(space.throughout(&multipliers[k], Signs::NON_NEGATIVE));
        needs.push(Cond::sign(growth.clone(), Signs::NON_POSITIVE));
        terms.push(rest.shown(&(&growth * &multipliers[k])));
        edges.push((rest.condition(&Cond::negative(growth)), multipliers[k].clone()));
    }
    for block in irreducible_blocks(n, |j, k| !form[j][k].is_zero()) {
        let is_definite = definiteness(space, &matrix::part(&form, &block))?;
        match block[..] {
            [k] if form[k][k].is_zero() => {}
            [k] if is_definite.known() != Some(true) => {
                needs.push(space.throughout(&form[k][k], Signs::NON_NEGATIVE));
                equations.push(&form[k][k] * rest.deviation(k));
                edges.push((rest.condition(&is_definite), rest.deviation(k)));
            }
            _ => {
                needs.push(is_definite);
                equations.extend(block.iter().map(|&k| rest.deviation(k)));
            }
        }
    }
    edges.retain(|(cond, equation)| {
        equations.extend((cond.known() == Some(true)).then(|| equation.clone()));
        cond.known().is_none()
    });
    let is_coupled = (0..n).any(|j| (0..j).any(|k| !form[j][k].is_zero()));
    Some(Descent {
        is_coupled,
        provided: rest.condition(&Cond::all(needs)),
        change: Expr::sum(terms),
        equations,
        edges,
    })
}

/// That a symmetric matrix is positive definite throughout: Sylvester's criterion.
pub(super) fn definiteness(space: &PhaseSpace, form: &Matrix) -> Option<Cond> {
    let (mut ring, mut needs) = (Ring::with_labels(&space.facts), Vec::new());
    if (0..form.len()).any(|k| form[k][k].is_zero()) {
        return Some(Cond::FALSE);
    }
    for order in 1..=form.len() {
        let corner = matrix::fractions(&mut ring, &matrix::part(form, &Vec::from_iter(0..order)))?;
        let minor = matrix::determinant(&corner);
        let minor = if minor.is_zero() { Expr::zero() } else { ring.factored(&minor) };
        match space.throughout(&minor, Signs::POSITIVE) {
            Cond::Known(false, _) => return Some(Cond::FALSE),
            cond => needs.push(cond),
        }
    }
    Some(Cond::all(needs))
}
