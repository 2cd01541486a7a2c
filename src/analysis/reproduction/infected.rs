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
    /// There are states whose names begin with S and with I.
    Names,
    /// They gain, by contact, just what a state with a supply of its own loses.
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

/// Whether a model is written in its infected states alone, as Ross's is.
fn has_no_hosts(infected: &[Sym], rates: &[Expr], states: &[Sym]) -> bool {
    infected == states && rates.iter().all(|rate| rate.subs(&at_zero(states)).is_zero())
}
