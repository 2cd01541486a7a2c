//! Which states can be zero together at an equilibrium, from the signs of the terms.

use crate::algebra::exact::{Poly, Signs, Var};
use crate::algebra::{Expr, Ring, Sym};
use crate::halt;
use std::collections::BTreeMap;

/// With more faces than this, as among many competitors, a list of formulas is of no use.
const MOST_FACES: usize = 128;

/// A polynomial as the places of the states in each of its terms, with the signs of the coefficient.
struct SignPattern(Vec<(Vec<usize>, Signs)>);

impl SignPattern {
    fn of(poly: &Poly, states: &[Var], ring: &mut Ring) -> Self {
        let mut terms: BTreeMap<Vec<(Var, u32)>, Poly> = BTreeMap::new();
        for (powers, number) in poly.terms() {
            let (own, others): (Vec<_>, Vec<_>) =
                powers.iter().partition(|p| states.contains(&p.0));
            let coefficient = terms.entry(own).or_default();
            *coefficient = &*coefficient + &Poly::term(number.clone(), &others);
        }
        let term = |(powers, coefficient): (Vec<(Var, u32)>, Poly)| {
            let has = |k: &usize| powers.iter().any(|power| power.0 == states[*k]);
            ((0..states.len()).filter(has).collect(), ring.proved_signs(&coefficient))
        };
        Self(terms.into_iter().map(term).collect())
    }

    fn signs(&self, states: &[Signs]) -> Signs {
        halt::spend(self.0.len() as u64);
        let term = |(places, signs): &(Vec<usize>, Signs)| {
            places.iter().fold(*signs, |all, &k| all.times(states[k]))
        };
        self.0.iter().map(term).fold(Signs::ZERO, Signs::plus)
    }
}

/// For each face of the orthant that may hold an equilibrium, which states are positive on it.
/// `None` if a state may be negative, a rate is not rational in the states, or there are too many.
pub fn faces(residuals: &[Expr], states: &[Sym], ring: &mut Ring) -> Option<Vec<Vec<bool>>> {
    let allowed: Vec<Signs> = states.iter().map(|&state| ring.facts.of_symbol(state)).collect();
    if allowed.iter().any(|signs| signs.has(-1)) {
        return None;
    }
    let vars: Vec<Var> = states.iter().map(|&state| ring.variable(state)).collect();
    let (mut rates, mut poles) = (Vec::new(), Vec::new());
    for residual in residuals {
        let fraction = ring.fraction(residual)?;
        let atoms = [fraction.numerator().vars(), fraction.denominator().vars()].concat();
        if atoms.iter().any(|var| !vars.contains(var) && ring.atom_expr(*var).has_any(states)) {
            return None;
        }
        poles.push(SignPattern::of(fraction.denominator(), &vars, ring));
        if !fraction.is_zero() {
            let factors = fraction.numerator().irreducibles();
            rates.push(Vec::from_iter(factors.map(|factor| SignPattern::of(&factor, &vars, ring))));
        }
    }
    let is_possible = |face: &Vec<Signs>| {
        rates.iter().all(|factors| factors.iter().any(|factor| factor.signs(face).has(0)))
            && poles.iter().all(|pole| pole.signs(face) != Signs::ZERO)
    };
    let (mut pending, mut found) = (vec![allowed], Vec::new());
    while let Some(face) = pending.pop() {
        match face.iter().position(|&signs| signs == Signs::NON_NEGATIVE) {
            _ if !is_possible(&face) => {}
            Some(k) => pending.extend(
                [Signs::POSITIVE, Signs::ZERO]
                    .map(|side| [&face[..k], &[side], &face[k + 1..]].concat()),
            ),
            None if found.len() == MOST_FACES => return None,
            None => found.push(face.iter().map(|&signs| signs == Signs::POSITIVE).collect()),
        }
    }
    Some(found)
}
