//! Which states may be the infected ones, where nobody has said. It is only a guess at what to ask:
//! whatever is chosen, R₀ is given only if the theorem's hypotheses hold for it.

use super::invariance::MOST_STATES;
use super::terms::usual_sign;
use super::{Epidemic, at_zero};
use crate::algebra::{Expr, Facts, Sym, Values};
use crate::model::Model;

pub struct Infected {
    pub states: Vec<Sym>,
    pub clue: Clue,
}

/// Why these states look infected.
#[derive(Clone, Copy, PartialEq)]
pub enum Clue {
    /// There are states whose names begin with S and with I, or the susceptibles are what I leaves.
    Names,
    /// They gain, by contact, just what a state with a supply of its own loses, or from what is left of a
    /// closed population.
    Transfer,
    /// They gain by contact, as a predator does too.
    Contact,
}

/// The likeliest first.
pub fn infected_states(model: &Model, facts: &Facts) -> Vec<Infected> {
    let (states, values) = (&model.states, Values::new());
    let Some(rates) = model.residuals().ok().filter(|_| states.len() <= MOST_STATES) else {
        return Vec::new();
    };
    let closure = |seeds: &[Sym]| {
        let found = Epidemic { model, values: &values, infected: seeds, facts }.closure(&rates)?;
        (!found.is_empty() && found.len() < states.len().max(2)
            || has_no_hosts(&found, &rates, states))
        .then_some(found)
    };
    let starts_with = |letter: char| {
        let fits = move |state: &Sym| state.name().to_lowercase().starts_with(letter);
        states.iter().copied().filter(fits).collect::<Vec<_>>()
    };
    let mut found = Vec::new();
    if !starts_with('s').is_empty() {
        found.extend(
            closure(&starts_with('i')).map(|states| Infected { states, clue: Clue::Names }),
        );
    }
    let takers: Vec<usize> =
        (0..states.len()).filter(|&k| draws_on_remainder(k, &rates, states)).collect();
    let (named, others): (Vec<Sym>, Vec<Sym>) =
        takers.iter().map(|&k| states[k]).partition(|state| state.name().starts_with('I'));
    for (seeds, clue) in [(named, Clue::Names), (others, Clue::Transfer)] {
        if found.is_empty() && !seeds.is_empty() {
            found.extend(closure(&seeds).map(|states| Infected { states, clue }));
        }
    }
    let contacts = |rate: &Expr| -> Vec<Expr> {
        let is_contact = |term: &&Expr| {
            usual_sign(term) == Some(1)
                && states.iter().filter(|&&state| term.has(state)).count() > 1
        };
        rate.terms().iter().filter(is_contact).cloned().collect()
    };
    let gainers = (0..states.len()).filter(|&k| !contacts(&rates[k]).is_empty());
    let gainers: Vec<(usize, Vec<Sym>)> =
        gainers.filter_map(|k| Some((k, closure(&[states[k]])?))).collect();
    // An immune response grows only where the infection already is.
    let is_secondary = |&(k, _): &(usize, Vec<Sym>)| {
        let mut others = gainers.iter().filter(|(_, own)| !own.contains(&states[k]));
        let gain = Expr::sum(contacts(&rates[k]));
        others.any(|(_, own)| gain.subs(&at_zero(own)).is_zero())
    };
    let primary: Vec<usize> =
        gainers.iter().filter(|one| !is_secondary(one)).map(|one| one.0).collect();
    let is_transfer = |gain: &Expr| {
        rates.iter().any(|donor| {
            let is_supply = |term: &Expr| !term.has_any(states) && usual_sign(term) == Some(1);
            let is_loss = |term: &Expr| (term + gain).is_zero();
            donor.terms().iter().any(is_supply) && donor.terms().iter().any(is_loss)
        })
    };
    let transfers = primary.iter().any(|&k| contacts(&rates[k]).iter().any(is_transfer));
    let clue = if transfers { Clue::Transfer } else { Clue::Contact };
    let seeds: Vec<Sym> = primary.iter().map(|&k| states[k]).collect();
    for states in closure(&seeds).into_iter().chain(gainers.iter().map(|one| one.1.clone())) {
        if found.iter().all(|known| known.states != states) {
            found.push(Infected { states, clue });
        }
    }
    found
}

/// Whether the state at `k` gains from the susceptibles of a closed population, which are written as
/// what the other classes leave, as in β·I·(1 − I − R). Logistic growth has that shape too. So the state
/// must be named I, or pass its members on to another class of the remainder, or else each state must
/// gain so by contact with another, as hosts and vectors do.
fn draws_on_remainder(k: usize, rates: &[Expr], states: &[Sym]) -> bool {
    let gain = |k: usize| {
        let is_remainder = |factor: &&Expr| {
            let slope = factor.diff(states[k]);
            usual_sign(&factor.subs(&at_zero(states))) == Some(1)
                && usual_sign(&slope) == Some(-1)
                && !slope.has_any(states)
        };
        rates[k].terms().iter().filter(|term| !term.has_minus()).find_map(|term| {
            let remainder = term.factors().iter().find(is_remainder)?;
            Some((remainder, term / remainder)).filter(|(_, force)| force.has_any(states))
        })
    };
    let Some((remainder, force)) = gain(k) else { return false };
    let receives = |j: usize| {
        let is_flow = |term: &Expr| {
            let rate = term / Expr::from(states[k]);
            !term.has_minus() && !rate.has_any(states)
        };
        j != k && remainder.has(states[j]) && rates[j].terms().iter().any(is_flow)
    };
    let is_crossed = |j: usize| gain(j).is_some_and(|(_, force)| !force.has(states[j]));
    states[k].name().starts_with('I')
        || (force.has(states[k]) && (0..states.len()).any(receives))
        || (0..states.len()).all(is_crossed)
}

/// Whether a model is written in its infected states alone, as Ross's is.
fn has_no_hosts(infected: &[Sym], rates: &[Expr], states: &[Sym]) -> bool {
    infected == states && rates.iter().all(|rate| rate.subs(&at_zero(states)).is_zero())
}
