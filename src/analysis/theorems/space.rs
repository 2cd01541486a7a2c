//! A model on a set of states.

use super::Phase;
use super::inequality::StateSet;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Func, Kind, Sym, Values};
use crate::halt;
use crate::model::{Dynamics, Model, Setting, shifted};
use std::sync::Arc;

/// The work for deciding a condition on the parameters, and for shortening one that stays open.
const CONDITION_BUDGET: u64 = 1_500_000;

#[derive(Clone)]
pub struct PhaseSpace {
    /// With the values put in.
    pub model: Arc<Model>,
    /// What is known of the parameters, and the signs of the states.
    pub facts: Facts,
    /// What else holds of the states, at every time.
    pub limits: Vec<Cond>,
}

impl PhaseSpace {
    /// The admissible states, at the parameters that satisfy `premises`.
    pub fn new(setting: &Setting, premises: &Cond) -> Self {
        let facts = Facts { conditions: Vec::new(), local: false, ..(*setting.facts).clone() };
        let bare = Self { model: Arc::new(setting.at_values()), facts, limits: Vec::new() };
        setting.facts.conditions.iter().chain([premises]).fold(bare, |space, cond| space.with(cond))
    }

    pub fn with(&self, cond: &Cond) -> Self {
        let mut more = self.clone();
        for part in cond.conjuncts() {
            let part = match part {
                Cond::Sign(value, signs) if (-value).as_symbol().is_some() => {
                    Cond::Sign(-value, signs.flip())
                }
                other => other.clone(),
            };
            let is_sign = matches!(&part, Cond::Sign(value, _) if value.as_symbol().is_some());
            if is_sign || part.exprs().iter().all(|e| !e.has_any(self.states())) {
                more.facts.assume(&part);
            } else if !more.limits.contains(&part) {
                more.limits.push(part);
            }
        }
        more
    }

    pub fn states(&self) -> &[Sym] {
        &self.model.states
    }

    pub(super) fn len(&self) -> usize {
        self.model.states.len()
    }

    pub(super) fn state(&self, k: usize) -> Expr {
        self.model.states[k].into()
    }

    pub(super) fn sign(&self, k: usize) -> Signs {
        self.facts.of_symbol(self.model.states[k])
    }

    pub(super) fn is_orthant(&self) -> bool {
        (0..self.len()).all(|k| self.sign(k).within(Signs::NON_NEGATIVE))
    }

    pub(super) fn is_flow(&self) -> bool {
        match self.model.dynamics {
            Dynamics::Flow => true,
            Dynamics::Map => false,
        }
    }

    pub(super) fn has_delays(&self) -> bool {
        self.model.rates.iter().any(Expr::is_delayed)
    }

    /// The set of states, as a condition.
    pub fn set(&self) -> Cond {
        let signed = (0..self.len()).filter(|&k| self.sign(k) != Signs::ANY);
        let signs = signed.map(|k| Cond::sign(self.state(k), self.sign(k)));
        Cond::all(signs.chain(self.limits.iter().cloned()))
    }

    pub(super) fn with_signs(&self, signs: impl Fn(usize) -> Signs) -> Self {
        let mut changed = self.clone();
        changed.facts.symbols.extend((0..self.len()).map(|k| (self.states()[k], signs(k))));
        changed
    }

    /// With the states that are picked, and are not negative, positive.
    pub(super) fn positive(&self, picked: impl Fn(usize) -> bool) -> Self {
        self.with_signs(|k| match self.sign(k) {
            Signs::NON_NEGATIVE if picked(k) => Signs::POSITIVE,
            signs => signs,
        })
    }

    pub(super) fn without_limits(&self) -> Self {
        Self { limits: Vec::new(), ..self.clone() }
    }

    /// A closed set that holds it.
    pub(super) fn closed(&self) -> Self {
        let limits = self.limits.iter().map(closure).filter(|limit| limit.known().is_none());
        Self { limits: limits.collect(), ..self.with_signs(|k| self.sign(k).or(Signs::ZERO)) }
    }

    /// With a new parameter of these signs.
    pub(super) fn naming(&self, name: Sym, signs: Signs) -> Self {
        let mut more = self.clone();
        more.facts.symbols.insert(name, signs);
        more
    }

    pub(super) fn with_rates(&self, rates: Vec<Expr>) -> Self {
        Self { model: Arc::new(Model { rates, ..(*self.model).clone() }), ..self.clone() }
    }

    /// As the questions about equilibria take it.
    pub(super) fn setting(&self) -> Setting {
        let facts = self.facts.with(&Cond::all(self.limits.iter().cloned()));
        Setting { model: self.model.clone(), values: Values::new(), facts: facts.into() }
    }

    /// `formula` with states replaced, at every time.
    pub(super) fn put(&self, formula: &Expr, values: &Values) -> Expr {
        let is_state = |name: Sym| self.states().contains(&name);
        formula.rewrite(&mut |part| match part.kind() {
            Kind::Symbol(name) => values.get(name).cloned(),
            Kind::Delayed { state, time, lag } => {
                values.get(state).map(|value| shifted(value, &is_state, *time, lag))
            }
            _ => None,
        })
    }

    /// The model of the other states, where these have the given formulas in them.
    pub(super) fn restricted(&self, values: &Values) -> Self {
        let put = |cond: &Cond| cond.map(&mut |e| self.put(e, values));
        let kept = || (0..self.len()).filter(|&k| !values.contains_key(&self.states()[k]));
        let model = Model {
            states: kept().map(|k| self.states()[k]).collect(),
            rates: kept().map(|k| self.put(&self.model.rates[k], values)).collect(),
            domain: put(&self.model.domain),
            ..(*self.model).clone()
        };
        let mut smaller = Self { model: model.into(), ..self.without_limits() };
        // What is left of a limit that has no state in it would be taken for a fact.
        for limit in put(&self.set()).conjuncts() {
            let is_void = |e: &Expr| !e.has_any(smaller.states()) || self.facts.vanishes(e);
            if !limit.exprs().into_iter().all(is_void) {
                smaller = smaller.with(limit);
            }
        }
        smaller
    }

    /// Without a state that no other rate reads.
    pub(super) fn without(&self, k: usize) -> Self {
        let state = self.states()[k];
        let stays = |limit: &&Cond| match limit {
            _ if !limit.symbols().contains(&state) => true,
            Cond::Sign(value, signs)
                if !self.sign(k).has(-1) && signs.and(Signs::NON_ZERO).is_strict() =>
            {
                self.facts.signs(&value.diff(state)) == signs.and(Signs::NON_ZERO).flip()
            }
            _ => false,
        };
        let domain =
            self.model.domain.conjuncts().iter().filter(|need| !need.symbols().contains(&state));
        let model = Model { domain: Cond::all(domain.cloned()), ..(*self.model).clone() };
        let limits = self.limits.iter().filter(stays).cloned().collect();
        Self { model: model.into(), limits, facts: self.facts.clone() }
            .restricted(&Values::from([(state, Expr::zero())]))
    }

    /// Whether a formula changes along solutions.
    pub(super) fn varies(&self, formula: &Expr) -> bool {
        formula.has_any(self.states()) || formula.has(self.model.time)
    }

    /// The derivative along solutions, or a map's change in a step.
    pub(super) fn change(&self, formula: &Expr) -> Expr {
        match self.model.dynamics {
            Dynamics::Flow => self.model.rate_of(formula),
            Dynamics::Map => self.model.rate_of(formula) - formula,
        }
    }

    /// Whether the parameters are shown never to satisfy `cond`.
    pub(super) fn excludes(&self, cond: &Cond) -> bool {
        cond.known().map_or_else(|| self.facts.rules_out(cond, CONDITION_BUDGET), |truth| !truth)
    }

    /// A condition on the parameters, true or false if the facts decide it. It is false where one of
    /// its formulas has no value, so that its denial covers those values.
    pub(super) fn settled(&self, cond: &Cond) -> Cond {
        let whole = cond.map_signs(&mut |value, signs| match self.facts.signs(value) {
            _ if value.is_undefined() => Cond::FALSE,
            plain if plain.within(signs) => value.domain(),
            _ => Cond::all([value.domain(), Cond::Sign(value.clone(), signs)]),
        });
        let whole = whole.map_signs(&mut |value, signs| match self.facts.signs(value) {
            plain if plain.within(signs) => Cond::TRUE,
            _ => Cond::Sign(value.clone(), signs),
        });
        if whole.known().is_some() {
            return whole;
        }
        let short = halt::within(CONDITION_BUDGET, || self.facts.reduce(&whole)).unwrap_or(whole);
        if self.excludes(&short) {
            Cond::FALSE
        } else if self.excludes(&short.not()) {
            Cond::Known(true, short.trust())
        } else {
            short
        }
    }

    /// A condition on the parameters under which `value` has one of `signs` throughout the set,
    /// wherever it has a value. It suffices, and may be stronger than it need be.
    pub(super) fn throughout(&self, value: &Expr, signs: Signs) -> Cond {
        self.wherever(&Cond::TRUE, value, signs)
    }

    /// The same for the moments at which the present state satisfies `place`.
    pub(super) fn wherever(&self, place: &Cond, value: &Expr, signs: Signs) -> Cond {
        if !self.varies(value) && place.known() == Some(true) {
            return self.settled(&Cond::sign(value.clone(), signs));
        }
        let set = StateSet::new(self, place, &[value]);
        match set.proves(&Cond::Sign(value.clone(), signs)) {
            true => Cond::TRUE,
            false => self.settled(&set.sufficient(value, signs)),
        }
    }

    /// Whether that is shown for all values of the parameters.
    pub(super) fn always(&self, value: &Expr, signs: Signs) -> bool {
        StateSet::new(self, &Cond::TRUE, &[value]).proves(&Cond::Sign(value.clone(), signs))
    }

    /// As [`Self::wherever`], for any condition.
    pub(super) fn satisfies(&self, place: &Cond, cond: &Cond) -> Cond {
        match cond {
            Cond::Sign(value, signs) => self.wherever(place, value, *signs),
            Cond::All(parts) => Cond::all(parts.iter().map(|part| self.satisfies(place, part))),
            Cond::Any(_) if StateSet::new(self, place, &cond.exprs()).proves(cond) => Cond::TRUE,
            Cond::Any(parts) => Cond::any(parts.iter().map(|part| self.satisfies(place, part))),
            Cond::Known(..) | Cond::Unknown(_) => cond.clone(),
        }
    }

    /// States of the set that satisfy `wanted`, each with the parameters for which they do.
    pub(super) fn examples(&self, wanted: &Cond) -> Vec<(Phase, Cond)> {
        let defined = wanted.exprs().into_iter().chain(&self.model.rates).map(Expr::domain);
        let wanted = Cond::all(defined.chain([self.model.domain.clone(), wanted.clone()]));
        // A constant history serves whatever the lags are. Any other needs them to be apart.
        let steady = wanted.map(&mut Expr::undelayed);
        let mut found = StateSet::new(self, &steady, &[]).examples(self);
        if steady != wanted && found.iter().all(|(_, cond)| cond.known() != Some(true)) {
            found.extend(StateSet::new(self, &wanted, &[]).examples(self));
        }
        found
    }

    /// That the formulas have values and continuous derivatives throughout the set.
    pub(super) fn smoothness_of(&self, formulas: &[Expr]) -> Cond {
        let mut needs: Vec<Cond> = formulas.iter().map(Expr::domain).collect();
        for formula in formulas {
            formula.walk(&mut |part| {
                match part.kind() {
                    _ if !self.varies(part) => return false,
                    _ if part.is_piecewise() => needs.push(Cond::FALSE),
                    Kind::Root(_) | Kind::Call(Func::Asin | Func::Acos | Func::Floor, _) => {
                        needs.push(Cond::FALSE);
                    }
                    Kind::Power(base, exponent) if exponent.as_integer().is_none() => {
                        let is_flat = Cond::sign(exponent - Expr::one(), Signs::NON_NEGATIVE);
                        needs.push(Cond::any([Cond::positive(base.clone()), is_flat]));
                    }
                    _ => {}
                }
                true
            });
        }
        self.satisfies(&Cond::TRUE, &Cond::all(needs))
    }

    /// That of the rates, as they were written.
    pub(super) fn smoothness(&self) -> Cond {
        Cond::all([
            self.smoothness_of(&self.model.rates),
            self.satisfies(&Cond::TRUE, &self.model.domain),
        ])
    }
}

/// A closed set that holds those where `cond` does.
pub(super) fn closure(cond: &Cond) -> Cond {
    cond.map_signs(&mut |value, signs| Cond::sign(value.clone(), signs.or(Signs::ZERO))).merged()
}

/// An open set within it.
pub(super) fn interior(cond: &Cond) -> Cond {
    cond.map_signs(&mut |value, signs| match signs.and(Signs::NON_ZERO) {
        Signs::NONE => Cond::FALSE,
        strict => Cond::sign(value.clone(), strict),
    })
}
