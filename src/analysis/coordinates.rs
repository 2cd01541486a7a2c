//! The coordinates of an equilibrium in the order and the form in which an author gives them: the
//! infectious class first, the others through it, and each factor the way round that is positive.

use super::equilibria::{Solution, label};
use super::local::stands_apart;
use super::reproduction::{Clue, infected_states};
use crate::algebra::exact::{Fraction, Signs};
use crate::algebra::{Expr, Facts, Kind, Ring, Sym, Values};
use crate::halt;
use crate::model::{Model, Setting};

/// The work for solving through the infectious class, and for finding values at which a point exists.
const SOLVING_BUDGET: u64 = 5_000_000;
const WITNESS_BUDGET: u64 = 1_000_000;
/// A longer formula for the infectious class is no better than a chain through another class.
const LONGEST: u32 = 160;
/// What a difference adds to the weight of a formula. One of parameters is mostly a threshold, while one
/// of states hides that the coordinate is positive.
const THRESHOLD_WEIGHT: u32 = 6;
const DIFFERENCE_WEIGHT: u32 = 40;

/// Each state with its formula, which may use the states before it.
pub type Coordinates = Vec<(Sym, Expr)>;

pub fn with_states_for_labels(formula: &Expr, states: &[Sym]) -> Expr {
    formula.rewrite(&mut |part| match part.kind() {
        Kind::Label(name, _) => {
            states.iter().find(|&&state| label(state) == *name).map(|&state| state.into())
        }
        _ => None,
    })
}

/// In the order of the states, as far as no formula then comes before one that it uses.
pub fn in_order_of_use(states: &[Sym], point: &[Expr]) -> Coordinates {
    let formulas = point.iter().map(|c| with_states_for_labels(c, states));
    after_those_used(states.iter().copied().zip(formulas).collect())
}

fn after_those_used(mut pending: Coordinates) -> Coordinates {
    let mut ordered = Vec::new();
    while !pending.is_empty() {
        let is_ready = |(own, formula): &(Sym, Expr)| {
            pending.iter().all(|(other, its)| {
                other == own || its.as_symbol() == Some(*other) || !formula.has(*other)
            })
        };
        ordered.push(pending.remove(pending.iter().position(is_ready).unwrap_or(0)));
    }
    ordered
}

/// They are right where the point exists apart from the others.
pub fn as_written(setting: &Setting, solution: &Solution) -> Coordinates {
    let point = &solution.point;
    let is_rational =
        solution.free.is_empty() && !solution.is_numeric() && !point.iter().any(Expr::has_root);
    let solve = || through_infectious(&setting.at_values(), point, &setting.facts);
    let solved = (is_rational && point.iter().any(Expr::has_label))
        .then(|| halt::within(SOLVING_BUDGET, solve)?);
    let mut all = solved.flatten().unwrap_or_else(|| in_order_of_use(&setting.model.states, point));
    if is_rational && all.iter().any(|(_, formula)| is_compound(formula)) {
        halt::within(SOLVING_BUDGET, || flatten(&mut all, setting, point));
    }
    // With values, those have set each factor the right way round already.
    if is_rational
        && setting.facts.example.is_empty()
        && let Some(at) = halt::within(WITNESS_BUDGET, || where_it_exists(setting, point)).flatten()
    {
        all.iter_mut().for_each(|(_, formula)| *formula = upright(formula, &at));
    }
    all
}

/// Whether it is a quotient with a quotient in one of its sums.
fn is_compound(formula: &Expr) -> bool {
    let is_divisor = |e: &Expr| matches!(e.kind(), Kind::Power(_, n) if n.has_minus());
    let has_quotient = |e: &Expr| e.terms().len() > 1 && e.find(is_divisor).is_some();
    formula.factors().iter().any(is_divisor) && formula.find(has_quotient).is_some()
}

/// Writes each compound quotient as one fraction, or through the coordinates before it.
fn flatten(all: &mut Coordinates, setting: &Setting, point: &[Expr]) -> Option<()> {
    let (model, facts) = (setting.at_values(), &setting.facts);
    let (at, mut zeros) = (model.bind(point), model.bind(point));
    zeros.retain(|_, coordinate| coordinate.is_zero());
    let options = from_rates(&model, &zeros, facts)?;
    for k in 0..all.len() {
        let (state, formula) = all[k].clone();
        if !is_compound(&formula) {
            continue;
        }
        let later: Vec<Sym> = all[k..].iter().map(|(state, _)| *state).collect();
        // The rates were solved for positive states, which this point need not have.
        let fits = |(own, other): &&(Sym, Expr)| {
            *own == state && !other.has_any(&later) && facts.vanishes(&(other - &formula).subs(&at))
        };
        let others = options.iter().filter(fits).map(|(_, other)| other.clone());
        let best = [facts.factor(&formula)].into_iter().chain(others).min_by_key(Expr::weight)?;
        if best.weight() <= formula.weight() {
            all[k].1 = best;
        }
    }
    Some(())
}

/// Values of the parameters and the states.
fn where_it_exists(setting: &Setting, point: &[Expr]) -> Option<Values> {
    let mut at = setting.facts.witness(&stands_apart(setting, point))?;
    let there: Vec<Expr> = point.iter().map(|c| c.subs(&at)).collect();
    at.extend(setting.model.bind(&there));
    Some(at)
}

/// With each sum that is negative `at` these values turned round, unless that leaves a minus in front.
fn upright(formula: &Expr, at: &Values) -> Expr {
    let turned = |factor: &Expr| {
        let (base, power) = match factor.kind() {
            Kind::Power(base, n) => (base, n.as_integer()?),
            _ => (factor, 1),
        };
        let is_negative = base.terms().len() > 1 && base.subs(at).sign() == Some(-1);
        is_negative.then(|| base.opposite().powi(power) * Expr::integer(-1).powi(power))
    };
    let factors = formula.factors().iter();
    let all = Expr::product(factors.map(|factor| turned(factor).unwrap_or_else(|| factor.clone())));
    if all.has_minus() { formula.clone() } else { all }
}

/// `None` unless the model looks like an epidemic, and the point has infection.
fn through_infectious(model: &Model, point: &[Expr], facts: &Facts) -> Option<Coordinates> {
    let states = &model.states;
    let infected =
        infected_states(model, facts).into_iter().find(|one| one.clue != Clue::Contact)?;
    let explicit: Vec<Expr> = point.iter().map(|c| facts.simplify(&c.unlabelled())).collect();
    let (zero, mut pending): (Vec<usize>, Vec<usize>) =
        (0..point.len()).partition(|&k| point[k].is_zero());
    let first = *(pending.iter().filter(|&&k| infected.states.contains(&states[k])))
        .min_by_key(|&&k| (!states[k].name().starts_with(['I', 'i']), explicit[k].weight()))?;
    if explicit[first].weight() > LONGEST {
        return None;
    }
    pending.retain(|&k| k != first);
    let zeros: Values = zero.iter().map(|&k| (states[k], Expr::zero())).collect();
    let mut options = from_rates(model, &zeros, facts)?;
    for &k in &pending {
        let share = |of: &[usize]| {
            let whole = Expr::sum(of.iter().map(|&j| explicit[j].clone()));
            facts.factor(&(&explicit[k] / whole)) * Expr::sum(of.iter().map(|&j| states[j].into()))
        };
        options.extend([explicit[k].clone(), share(&[first])].map(|formula| (states[k], formula)));
        // Under standard incidence the susceptibles are a share of all the others.
        if !infected.states.contains(&states[k])
            && model.rates.iter().any(|rate| divides(rate, states[k]))
        {
            let others = pending.iter().copied().filter(|&j| j != k).chain([first]);
            let mut others = Vec::from_iter(others);
            others.sort();
            let formula = halt::within(SOLVING_BUDGET / 8, || share(&others));
            options.extend(formula.map(|formula| (states[k], formula)));
        }
    }
    // A formula in the parameters with no threshold in it is mostly the S₀/R₀ that a reader looks for.
    options.sort_by_cached_key(|(_, formula)| match cost(formula, states) {
        cost if cost == formula.weight() && !formula.has_any(states) => cost / 2,
        cost => cost,
    });
    let mut all = vec![(states[first], explicit[first].clone())];
    let mut open: Vec<Sym> = pending.iter().map(|&k| states[k]).collect();
    while !open.is_empty() {
        let next = options.iter().find(|(state, e)| open.contains(state) && !e.has_any(&open))?;
        open.retain(|state| *state != next.0);
        all.push(next.clone());
    }
    all[1..].sort_by_key(|(state, _)| model.place(*state));
    Some(after_those_used(all))
}

/// Whether `state` is in a sum that `rate` divides by.
fn divides(rate: &Expr, state: Sym) -> bool {
    rate.find(|e| matches!(e.kind(), Kind::Power(sum, n) if n.has_minus() && sum.has(state)))
        .is_some()
}

/// Each state from each rate that is linear in it, where the states but the `zeros` are positive.
fn from_rates(model: &Model, zeros: &Values, facts: &Facts) -> Option<Coordinates> {
    let mut facts = facts.clone();
    facts.symbols.extend(model.states.iter().map(|&state| (state, Signs::POSITIVE)));
    let (mut ring, mut found) = (Ring::new(&facts), Vec::new());
    for rate in model.residuals().ok()? {
        let Some(rate) = ring.fraction(&rate.subs(zeros)).filter(|rate| !rate.is_zero()) else {
            continue;
        };
        // Of two factors that may vanish, either could be the one that does.
        let (_, open) = ring.open_factors(&rate.numerator().clone().into());
        let [(equation, _)] = &open[..] else { continue };
        for &state in &model.states {
            // The slope is not zero at a solution if either part has one sign. A difference of states
            // in a divisor would hide that.
            if let [offset, slope] = &equation.coefficients(ring.variable(state))[..]
                && (ring.evident_signs(slope).is_strict()
                    || ring.evident_signs(offset).is_strict()
                        && !ring.expr(slope).has_any(&model.states))
            {
                found.push((state, ring.factored(&Fraction::new(-offset, slope.clone()))));
            }
        }
    }
    Some(found)
}

/// Its weight, with more for each difference.
pub(super) fn cost(formula: &Expr, states: &[Sym]) -> u32 {
    let mut cost = formula.weight();
    formula.walk(&mut |part| {
        if part.terms().len() > 1 && part.terms().iter().any(Expr::has_minus) {
            cost += if part.has_any(states) { DIFFERENCE_WEIGHT } else { THRESHOLD_WEIGHT };
        }
        true
    });
    cost
}
