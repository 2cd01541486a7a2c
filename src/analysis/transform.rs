//! A change of states, parameters and time, as papers scale their models.

use crate::algebra::exact::Signs;
use crate::algebra::matrix::{self, Matrix};
use crate::algebra::{Expr, Facts, Kind, Sym, Values};
use crate::model::{Dynamics, Model, shifted};

#[derive(Debug)]
pub enum TransformError {
    /// A name that is replaced has no part in the model.
    Stranger(Sym),
    Events,
    /// The new names of the states are not as many as the states.
    StateCount {
        old: usize,
        new: Vec<Sym>,
    },
    /// The change of this time has no new name, or several.
    TimeName(Sym),
    /// The change of time does not carry the lags, the forcing or the steps over.
    UnevenTime,
    NotInvertible,
    NonlinearMap,
}

/// `changes` gives old names in terms of new ones: states, parameters, the time, or (under the
/// name `dt`, for a time `t`) the differential of the time. The facts come back with the signs
/// of the new names.
pub fn transform(
    model: &Model,
    changes: &Values,
    facts: &Facts,
) -> Result<(Model, Facts), TransformError> {
    let differential = Sym::new(&format!("d{}", model.time));
    let mut parameters = model.parameters();
    let is_moving =
        |name: &Sym| model.states.contains(name) || [model.time, differential].contains(name);
    if let Some(stray) = changes.keys().find(|name| !is_moving(name) && !parameters.contains(name))
    {
        return Err(TransformError::Stranger(*stray));
    }
    if !model.events.is_empty() {
        return Err(TransformError::Events);
    }
    parameters.extend(
        changes.iter().filter(|(name, _)| !is_moving(name)).flat_map(|(_, new)| new.symbols()),
    );
    let old: Vec<Expr> = model
        .states
        .iter()
        .map(|state| changes.get(state).cloned().unwrap_or((*state).into()))
        .collect();
    let mut states: Vec<Sym> = Vec::new();
    for name in old.iter().flat_map(Expr::symbols) {
        if !states.contains(&name) && !parameters.contains(&name) && name != model.time {
            states.push(name);
        }
    }
    if states.len() != old.len() {
        return Err(TransformError::StateCount { old: old.len(), new: states });
    }
    let fresh = |formula: &Expr| {
        let mut names = formula
            .symbols()
            .into_iter()
            .filter(|name| !parameters.contains(name) && !states.contains(name));
        names.next().filter(|_| names.next().is_none())
    };
    let bad_time = || TransformError::TimeName(model.time);
    let (time, speed, old_time) = match (changes.get(&model.time), changes.get(&differential)) {
        (None, None) => (model.time, Expr::one(), Some(model.time.into())),
        (Some(formula), None) => fresh(formula)
            .map(|time| (time, formula.diff(time), Some(formula.clone())))
            .ok_or_else(bad_time)?,
        (None, Some(formula)) => {
            let step = fresh(formula)
                .filter(|step| step.name().len() > 1 && step.name().starts_with('d'))
                .ok_or_else(bad_time)?;
            (Sym::new(&step.name()[1..]), formula.diff(step), None)
        }
        _ => return Err(bad_time()),
    };
    let uneven = speed.has_any(&states) || speed.has(time);
    let timed = model.rates.iter().chain(&old).any(|e| e.has(model.time));
    if (uneven && model.rates.iter().any(Expr::is_delayed))
        || (timed && old_time.is_none())
        || match model.dynamics {
            Dynamics::Flow => false,
            Dynamics::Map => !speed.is_one(),
        }
    {
        return Err(TransformError::UnevenTime);
    }
    let facts = &with_signs(facts, model, changes, &states, time);
    let mut all = changes.clone();
    all.extend(old_time.map(|formula| (model.time, formula)));
    let old: Vec<Expr> = old
        .iter()
        .map(|e| e.at(model.time, all.get(&model.time).unwrap_or(&model.time.into())))
        .collect();
    all.extend(model.bind(&old));
    let rates: Vec<Expr> =
        model.rates.iter().map(|rate| replaced(rate, &all, &states, time, &speed)).collect();
    let slopes: Matrix =
        old.iter().map(|e| states.iter().map(|&state| e.diff(state)).collect()).collect();
    let inverse = matrix::inverse(&slopes, facts).ok_or(TransformError::NotInvertible)?;
    let is_linear = !inverse.iter().flatten().any(|entry| entry.has_any(&states));
    let origin: Values = states.iter().map(|&state| (state, Expr::zero())).collect();
    let change = |(rate, old): (&Expr, &Expr)| match model.dynamics {
        Dynamics::Flow => Ok(vec![rate * &speed - old.diff(time)]),
        Dynamics::Map if is_linear => Ok(vec![rate - old.subs(&origin)]),
        Dynamics::Map => Err(TransformError::NonlinearMap),
    };
    let changed =
        matrix::product(&inverse, &rates.iter().zip(&old).map(change).collect::<Result<_, _>>()?);
    let domain = model.domain.subs(&all);
    let rates = changed.iter().map(|row| tidy(&row[0], facts)).collect();
    let new = Model { dynamics: model.dynamics, time, states, rates, events: Vec::new(), domain };
    Ok((new, facts.clone()))
}

/// The facts with the signs of the new names. One has the sign of an old name that is its multiple
/// by a positive factor, or that divided by it. Nothing is assumed of any other, or of the new time.
fn with_signs(facts: &Facts, model: &Model, changes: &Values, states: &[Sym], time: Sym) -> Facts {
    let old = [&model.states[..], &model.parameters()].concat();
    let named = || changes.iter().filter(|(name, _)| old.contains(name));
    let signs = |name: Sym| {
        let is_scaled = |(_, formula): &(&Sym, &Expr)| {
            let factors = [*formula / Expr::from(name), *formula * Expr::from(name)];
            factors[..if states.contains(&name) { 1 } else { 2 }].iter().any(|factor| {
                !factor.has(name)
                    && !factor.has_any(states)
                    && facts.signs(factor) == Signs::POSITIVE
            })
        };
        named().find(is_scaled).map_or(Signs::ANY, |(&old, _)| facts.of_symbol(old))
    };
    let is_new = |name: &Sym| !old.contains(name) || changes.contains_key(name);
    let new = named().flat_map(|(_, formula)| formula.symbols()).filter(is_new);
    let mut all = facts.clone();
    all.symbols.extend(new.map(|name| (name, signs(name))).chain([(time, Signs::ANY)]));
    all
}

fn replaced(formula: &Expr, all: &Values, states: &[Sym], time: Sym, speed: &Expr) -> Expr {
    formula.rewrite(&mut |e| match e.kind() {
        Kind::Symbol(name) => all.get(name).cloned(),
        Kind::Delayed { state, lag, .. } => {
            let lag = replaced(lag, all, states, time, speed) / speed;
            Some(shifted(all.get(state)?, &|name| states.contains(&name), time, &lag))
        }
        _ => None,
    })
}

/// Term by term, so that the result looks like the model that it came from.
fn tidy(rate: &Expr, facts: &Facts) -> Expr {
    let sum = rate
        .factors()
        .iter()
        .filter(|factor| factor.terms().len() > 1)
        .max_by_key(|factor| factor.size());
    let by_terms = sum
        .map(|sum| Expr::sum(sum.terms().iter().map(|term| facts.simplify(&(rate / sum * term)))));
    by_terms
        .into_iter()
        .chain([facts.simplify(rate)])
        .min_by_key(Expr::weight)
        .unwrap_or_else(|| rate.clone())
}
