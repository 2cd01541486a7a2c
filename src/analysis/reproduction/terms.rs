//! The rates as sums of terms that depend on each rate as a function, not on how it is written.
//!
//! A rate is brought to one fraction in lowest terms, and taken apart by the parameters that
//! multiply its parts: each process of a model has a rate constant of its own.

use super::{Epidemic, at_zero, has_power_of_zero};
use crate::algebra::exact::{Fraction, Poly, Var, Z};
use crate::algebra::{Expr, Facts, Kind, Ring, Sym, Values};
use std::collections::{BTreeMap, BTreeSet};

pub struct Term {
    /// The place of the state in whose rate it stands.
    pub row: usize,
    pub value: Fraction,
    pub slopes: Vec<Slope>,
    /// The places of the uninfected states without which it vanishes.
    pub needs: Vec<usize>,
    /// Whether it is a chance of not escaping, such as 1 − e^(−βI).
    pub is_chance: bool,
    pub bracket: Bracket,
}

/// Where a term stands to a written remainder such as (1 − E − I). This matters only among terms
/// with no parameter to tell them apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bracket {
    /// The rate has none.
    Absent,
    MayMultiply,
    Beside,
}

/// The derivative of a term by one infected state, where nobody is infected.
pub struct Slope {
    pub source: usize,
    pub value: Fraction,
    pub is_gain: bool,
}

pub struct Terms<'a> {
    pub epidemic: &'a Epidemic<'a>,
    pub ring: Ring<'a>,
    /// The variable of each state.
    pub vars: Vec<Var>,
    pub list: Vec<Term>,
    /// For each rate that is written with a remainder such as (1 − E − I), the terms beside it.
    outside: Vec<Option<Vec<Fraction>>>,
    healthy: Values,
}

/// The sign with every name at 1/3. Parameters are written to be positive, and a share such as
/// the p of 1 − p to be below 1. This only guides the split, which is verified afterwards.
pub fn usual_sign(value: &Expr) -> Option<i8> {
    value.subs(&value.symbols().into_iter().map(|name| (name, Expr::ratio(1, 3))).collect()).sign()
}

pub fn sum<'a>(parts: impl IntoIterator<Item = &'a Fraction>) -> Fraction {
    parts.into_iter().fold(Fraction::zero(), |sum, part| &sum + part)
}

pub fn quotient(a: &Fraction, b: &Fraction) -> Fraction {
    b.inverse().map_or_else(Fraction::zero, |inverse| a * &inverse)
}

/// The numerator's terms over the denominator, gathered by their powers of some variables.
fn gathered(value: &Fraction, by: impl Fn(Var) -> bool) -> Vec<Fraction> {
    let mut groups: BTreeMap<Vec<(Var, u32)>, Poly> = BTreeMap::new();
    for (powers, coefficient) in value.numerator().terms() {
        let key = powers.iter().copied().filter(|&(var, _)| by(var)).collect();
        let group = groups.entry(key).or_default();
        *group = &*group + &Poly::term(coefficient.clone(), powers);
    }
    groups.into_values().map(|top| Fraction::new(top, value.denominator().clone())).collect()
}

impl<'a> Terms<'a> {
    pub fn new(epidemic: &'a Epidemic, rates: &[Expr], facts: &'a Facts) -> Self {
        let mut ring = Ring::new(facts);
        let vars = epidemic.model.states.iter().map(|&state| ring.variable(state)).collect();
        let healthy = at_zero(epidemic.infected);
        let mut terms =
            Self { epidemic, ring, vars, list: Vec::new(), outside: Vec::new(), healthy };
        for (row, rate) in rates.iter().enumerate() {
            // Of an uninfected state, only what infection changes is of interest.
            let usual = Some(rate.subs(&terms.healthy)).filter(|usual| !usual.is_undefined());
            let rate = &match usual {
                Some(usual) if !epidemic.is_infected(row) => rate - usual,
                _ => rate.clone(),
            };
            let exhausted = terms.exhausted(row, rate);
            let outside = exhausted.as_ref().and_then(|rest| terms.ring.fraction(rest));
            let outside = outside.map(|rest| terms.parts(&rest));
            terms.outside.push(outside);
            let pieces = match exhausted.map(|rest| terms.beside_the_bracket(&rest)) {
                Some(beside) => {
                    vec![(rate - &beside, Bracket::MayMultiply), (beside, Bracket::Beside)]
                }
                None => vec![(rate.clone(), Bracket::Absent)],
            };
            for (piece, bracket) in pieces {
                let whole = terms.ring.fraction(&piece).unwrap_or_else(Fraction::zero);
                let parts = terms.parts(&whole);
                for (value, is_chance) in terms.with_chances(row, parts) {
                    let term = terms.term(row, value, is_chance, bracket);
                    terms.list.push(term);
                }
            }
        }
        terms
    }

    fn states(&self) -> &'a [Sym] {
        &self.epidemic.model.states
    }

    fn uninfected(&self) -> Vec<usize> {
        (0..self.vars.len()).filter(|&place| !self.epidemic.is_infected(place)).collect()
    }

    fn is_parameter(&self, var: Var) -> bool {
        !self.ring.atom_expr(var).has_any(self.states())
    }

    /// Whether it does not depend on the states.
    pub fn is_coefficient(&self, value: &Fraction) -> bool {
        let vars = [value.numerator().vars(), value.denominator().vars()].concat();
        vars.into_iter().all(|var| self.is_parameter(var))
    }

    /// The parameters that multiply it. Those that divide it are scales, and name no process.
    pub fn constants(&self, value: &Fraction) -> BTreeSet<Var> {
        value.numerator().vars().into_iter().filter(|&var| self.is_parameter(var)).collect()
    }

    pub fn is_positive(&self, value: &Fraction) -> bool {
        usual_sign(&self.ring.quotient(value)).unwrap_or(value.numerator().leading_sign()) > 0
    }

    /// The rate of an infected state with each written remainder at zero, if it has any.
    fn exhausted(&self, row: usize, rate: &Expr) -> Option<Expr> {
        let is_remainder = |e: &Expr| {
            let (taken, whole): (Vec<&Expr>, Vec<&Expr>) =
                e.terms().iter().partition(|term| term.has_any(self.states()));
            whole.iter().any(|term| !term.has_minus())
                && taken.iter().all(|term| term.has_minus())
                && e.has_any(self.epidemic.infected)
        };
        let exhausted = rate.rewrite(&mut |e| {
            let is_product = matches!(e.kind(), Kind::Product(_));
            (is_product && e.factors().iter().any(is_remainder)).then(Expr::zero)
        });
        (exhausted != *rate && self.epidemic.is_infected(row)).then_some(exhausted)
    }

    /// Whether a term is written within the remainder, if its rate has one.
    pub fn is_within_the_bracket(&self, term: &Term) -> Option<bool> {
        self.outside[term.row].as_ref().map(|outside| !outside.contains(&term.value))
    }

    /// The −0.1·I in 0.5·I·(1 − I) − 0.1·I. Written with numbers, infection and transfer add up
    /// to one term, and only the bracket for the susceptibles still tells them apart.
    fn beside_the_bracket(&self, exhausted: &Expr) -> Expr {
        let numeric = |&state: &Sym| {
            let slope = self.ring.facts.expand(&exhausted.diff(state).subs(&self.healthy));
            Some(slope.terms().iter().find(|term| term.as_number().is_some())? * Expr::from(state))
        };
        Expr::sum(self.epidemic.infected.iter().filter_map(numeric))
    }

    fn parts(&mut self, value: &Fraction) -> Vec<Fraction> {
        let sums = |value: &Fraction| value.denominator().irreducibles().filter(|f| f.len() > 1);
        let inner: Vec<Var> = sums(value).flat_map(|factor| factor.vars()).collect();
        if inner.is_empty() {
            return gathered(value, |_| true);
        }
        let groups = gathered(value, |var| self.is_parameter(var) && !inner.contains(&var));
        if groups.len() > 1 {
            return groups.iter().flat_map(|group| self.parts(group)).collect();
        }
        // No parameter tells the parts of 0.5·S·I/N − 0.1·I apart, but taking S away does.
        let mut rest = value.clone();
        while let Some(less) = self.uninfected().into_iter().find_map(|u| self.without(&rest, u)) {
            rest = less;
        }
        if sums(&rest).count() >= sums(value).count() {
            return gathered(value, |_| true);
        }
        [gathered(&(value - &rest), |_| true), self.parts(&rest)].concat()
    }

    /// `value` with one state at zero, if that can only lessen it.
    fn without(&mut self, value: &Fraction, place: usize) -> Option<Fraction> {
        let rest = self.ring.quotient(value).at(self.states()[place], &Expr::zero());
        let rest = self.ring.fraction(&rest)?;
        let lost = value - &rest;
        let is_gain = !lost.is_zero() && lost.numerator().terms().all(|(_, c)| *c > Z::ZERO);
        is_gain.then_some(rest)
    }

    /// Joins the parts of an infected state's rate that cancel when nobody is infected, such as S
    /// and −S·e^(−βI), and marks them.
    fn with_chances(&mut self, row: usize, parts: Vec<Fraction>) -> Vec<(Fraction, bool)> {
        let mut joined: Vec<(Fraction, Option<Fraction>)> = Vec::new();
        for part in parts {
            let left = self.ring.fraction(&self.ring.quotient(&part).subs(&self.healthy));
            let left = left.filter(|left| !left.is_zero() && self.epidemic.is_infected(row));
            let cancels = |other: &Option<Fraction>| match (&left, other) {
                (Some(left), Some(other)) => quotient(left, other).as_rational().is_some(),
                _ => false,
            };
            match joined.iter_mut().find(|(_, other)| cancels(other)) {
                Some((sum, _)) => *sum = &*sum + &part,
                None => joined.push((part, left)),
            }
        }
        let is_chance = |(value, left): (Fraction, Option<Fraction>)| {
            let is_chance = left.is_some() && value.numerator().len() > 1;
            (value, is_chance)
        };
        joined.into_iter().map(is_chance).collect()
    }

    fn term(&mut self, row: usize, value: Fraction, is_chance: bool, bracket: Bracket) -> Term {
        let (formula, states) = (self.ring.quotient(&value), self.states());
        let mut slopes = Vec::new();
        for source in self.epidemic.infected_places() {
            let slope = formula.diff(states[source]).subs(&self.healthy);
            // The slope of I^p depends on the value of p; the term itself has the right sign.
            let slope = self.ring.fraction(&slope).filter(|_| !has_power_of_zero(&slope));
            let slope = slope.unwrap_or_else(|| value.clone());
            if formula.has(states[source]) && !slope.is_zero() {
                slopes.push(Slope { source, is_gain: self.is_positive(&slope), value: slope });
            }
        }
        let is_needed = |&place: &usize| {
            let name = states[place];
            let powers = formula.symbols().into_iter().filter(|other| *other != name);
            let others: Values = powers.map(|other| (other, Expr::ratio(1, 3))).collect();
            formula.subs(&others).at(name, &Expr::zero()).is_zero()
        };
        let needs = self.uninfected().into_iter().filter(|&place| formula.has(states[place]));
        Term { row, needs: needs.filter(is_needed).collect(), value, slopes, is_chance, bracket }
    }

    /// The slopes by `source` of the terms in the rate of the state at `row`.
    pub fn slopes(&self, row: usize, source: usize) -> impl Iterator<Item = &Slope> {
        let terms = self.list.iter().filter(move |term| term.row == row);
        terms.flat_map(|term| &term.slopes).filter(move |slope| slope.source == source)
    }

    /// Whether `part` is `whole` times parameters, with the opposite sign: the pγ of (1 − p)·γ.
    pub fn is_share_of(&self, part: &Slope, whole: &Slope) -> bool {
        let ratio = quotient(&part.value, &whole.value);
        let constants = self.constants(&whole.value);
        // Any parameter is a multiple of any number, so numbers must be equal to be one process.
        let is_named = !constants.is_empty()
            || !self.is_coefficient(&whole.value)
            || (ratio.numerator().content().is_one() && ratio.denominator().content().is_one());
        part.is_gain != whole.is_gain
            && self.is_coefficient(&ratio)
            && constants.is_subset(&self.constants(&part.value))
            && is_named
    }

    /// Whether two slopes are the two ends of one flow, in whatever units the states have.
    pub fn are_one_flow(&self, a: &Slope, b: &Slope) -> bool {
        let is_numeric = |slope: &Slope| slope.value.as_rational().is_some();
        is_numeric(a) == is_numeric(b) && (self.is_share_of(a, b) || self.is_share_of(b, a))
    }
}
