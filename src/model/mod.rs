//! A model as mathematics: states, rates, lags and events, with every definition written out.
//! Knows nothing of printing.

mod dynamics;
mod jumps;
mod setting;

pub use dynamics::Dynamics;
pub use jumps::jumps_in;
pub use setting::{Numbers, Setting};

use crate::algebra::{Cond, Expr, Kind, Sym, Values};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Model {
    pub dynamics: Dynamics,
    pub time: Sym,
    pub states: Vec<Sym>,
    pub rates: Vec<Expr>,
    pub events: Vec<Event>,
    /// Where the rates have values as they were written, which cancelling does not widen.
    pub domain: Cond,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Event {
    pub trigger: Trigger,
    /// Places of states with their new values, all computed from the values before the event.
    pub changes: Vec<(usize, Expr)>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Trigger {
    When(Cond),
    Every(Expr),
}

/// Where a run starts, state by state, as far as it is given.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Start {
    pub initial: Vec<Option<Expr>>,
    /// Formulas in time.
    pub history: Vec<Option<Expr>>,
}

impl Model {
    pub fn place(&self, state: Sym) -> Option<usize> {
        self.states.iter().position(|&name| name == state)
    }

    /// The place of each state, for those who need many.
    pub fn places(&self) -> FxHashMap<Sym, usize> {
        self.states.iter().copied().zip(0..).collect()
    }

    /// For each rate, the places of the states that it reads, at any time, in rising order.
    pub fn dependencies(&self) -> Vec<Vec<usize>> {
        let places = self.places();
        let read = |rate: &Expr| {
            let names = rate.symbols();
            let mut read: Vec<usize> =
                names.iter().filter_map(|name| places.get(name)).copied().collect();
            read.sort_unstable();
            read
        };
        self.rates.iter().map(read).collect()
    }

    /// For each state, the places of the rates that read it.
    pub fn readers(&self) -> Vec<Vec<usize>> {
        let mut readers = vec![Vec::new(); self.states.len()];
        for (i, read) in self.dependencies().into_iter().enumerate() {
            read.into_iter().for_each(|j| readers[j].push(i));
        }
        readers
    }

    /// Every formula of the rates and events.
    pub fn formulas(&self) -> Vec<&Expr> {
        let mut all: Vec<&Expr> = self.rates.iter().collect();
        for event in &self.events {
            match &event.trigger {
                Trigger::When(cond) => all.extend(cond.exprs()),
                Trigger::Every(period) => all.push(period),
            }
            all.extend(event.changes.iter().map(|(_, value)| value));
        }
        all
    }

    /// The names that are neither states nor time.
    pub fn parameters(&self) -> Vec<Sym> {
        let mut seen: FxHashSet<Sym> = self.states.iter().copied().chain([self.time]).collect();
        let names = self.formulas().into_iter().flat_map(Expr::symbols);
        let mut names: Vec<Sym> = names.filter(|&name| seen.insert(name)).collect();
        names.sort_by_cached_key(|name| name.reading_order());
        names
    }

    /// Those of the rates.
    pub fn delayed_values(&self) -> Vec<Expr> {
        delayed_values(&self.rates)
    }

    /// The distinct lags, as written.
    pub fn lags(&self) -> Vec<Expr> {
        let mut lags = Vec::new();
        for value in self.delayed_values() {
            if let Kind::Delayed { lag, .. } = value.kind()
                && !lags.contains(lag)
            {
                lags.push(lag.clone());
            }
        }
        lags
    }

    /// With parameters replaced. A lag that becomes zero is gone.
    pub fn at(&self, values: &Values) -> Self {
        let event = |event: &Event| Event {
            trigger: match &event.trigger {
                Trigger::When(cond) => Trigger::When(cond.subs(values)),
                Trigger::Every(period) => Trigger::Every(period.subs(values)),
            },
            changes: event.changes.iter().map(|(i, value)| (*i, value.subs(values))).collect(),
        };
        let rates = self.rates.iter().map(|rate| rate.subs(values)).collect();
        let (events, domain) = (self.events.iter().map(event).collect(), self.domain.subs(values));
        Self { rates, events, domain, ..self.clone() }
    }

    /// The states with the coordinates of a point.
    pub fn bind(&self, point: &[Expr]) -> Values {
        self.states.iter().copied().zip(point.iter().cloned()).collect()
    }

    /// The states as a point.
    pub fn general_point(&self) -> Vec<Expr> {
        self.states.iter().map(|&state| state.into()).collect()
    }

    /// The derivative of a formula along solutions, or its next value under a map.
    pub fn rate_of(&self, formula: &Expr) -> Expr {
        match self.dynamics {
            Dynamics::Flow => {
                let is_state = |name: Sym| self.place(name).is_some();
                let present = formula
                    .symbols()
                    .into_iter()
                    .filter_map(|name| Some(formula.diff(name) * &self.rates[self.place(name)?]));
                let past = delayed_values([formula]).into_iter().filter_map(|value| {
                    let Kind::Delayed { state, lag, .. } = value.kind() else { return None };
                    let rate = shifted(&self.rates[self.place(*state)?], &is_state, self.time, lag);
                    Some(formula.diff_by(&value) * rate * (Expr::one() - self.rate_of(lag)))
                });
                Expr::sum(present.chain(past).chain([formula.diff(self.time)]))
            }
            Dynamics::Map => {
                let mut next = self.bind(&self.rates);
                next.insert(self.time, Expr::from(self.time) + Expr::one());
                formula.subs(&next)
            }
        }
    }

    /// For each state, the sum of the constant rates at which it is left, and the rest of its rate.
    pub fn exits(&self) -> impl Iterator<Item = (Expr, Expr)> {
        self.rates.iter().zip(&self.states).map(|(rate, &state)| {
            let loss = |term: &Expr| (term / Expr::from(state)).opposite();
            let is_exit = |term: &Expr| {
                let loss = loss(term);
                !loss.has(self.time)
                    && loss.symbols().into_iter().all(|name| self.place(name).is_none())
                    && loss.terms().iter().all(|term| !term.has_minus() && !term.is_constant())
            };
            let (exits, rest): (Vec<Expr>, Vec<Expr>) =
                rate.terms().iter().cloned().partition(is_exit);
            (Expr::sum(exits.iter().map(loss)), Expr::sum(rest))
        })
    }

    /// What vanishes at an equilibrium: the rates without delays, or a map's change in a step.
    pub fn residuals(&self) -> Result<Vec<Expr>, ModelError> {
        let residual = |(rate, &state): (&Expr, &Sym)| match rate.undelayed() {
            rate if rate.has(self.time) => Err(ModelError::Forced { state, time: self.time }),
            rate if rate.is_undefined() => Err(ModelError::Undefined(Some(state))),
            rate => Ok(self.dynamics.change(state, rate)),
        };
        let residuals =
            self.rates.iter().zip(&self.states).map(residual).collect::<Result<_, _>>()?;
        if self.domain.known() == Some(false) {
            return Err(ModelError::Undefined(None));
        }
        Ok(residuals)
    }
}

/// The distinct delayed values in some formulas, each after those inside its own lag.
pub fn delayed_values<'a>(formulas: impl IntoIterator<Item = &'a Expr>) -> Vec<Expr> {
    let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
    for formula in formulas {
        formula.walk(&mut |e| {
            if matches!(e.kind(), Kind::Delayed { .. }) && seen.insert(e) {
                found.push(e.clone());
            }
            e.is_delayed()
        });
    }
    found.sort_by_key(Expr::depth);
    found
}

/// Why a model has no equations for its equilibria.
#[derive(Clone, Debug)]
pub enum ModelError {
    /// The equation of `state` depends on the time itself.
    Forced { state: Sym, time: Sym },
    /// An equation has no value at the given parameters; that of this state, if it is known.
    Undefined(Option<Sym>),
}

/// `formula` as it was `lag` ago: the time and every state in it are moved back.
pub fn shifted(formula: &Expr, is_state: &dyn Fn(Sym) -> bool, time: Sym, lag: &Expr) -> Expr {
    formula.rewrite(&mut |e| match e.kind() {
        Kind::Symbol(name) if *name == time => Some(e - lag),
        Kind::Symbol(name) if is_state(*name) => Some(Expr::delayed(*name, time, lag.clone())),
        Kind::Delayed { state, lag: own, .. } => {
            Some(Expr::delayed(*state, time, lag + shifted(own, is_state, time, lag)))
        }
        _ => None,
    })
}
