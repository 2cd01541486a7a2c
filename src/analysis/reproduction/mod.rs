//! R₀ as the spectral radius of the next-generation matrix F·V⁻¹ (van den Driessche and
//! Watmough 2002; for maps, Allen and van den Driessche 2008).
//!
//! The split into F and V is made with every parameter as a name, so it is the same at all
//! values. Whatever split and point are used, the theorem's hypotheses are then verified on them.

mod closed;
mod disease_free;
mod generation;
mod infected;
mod invariance;
mod radius;
mod split;
mod terms;

pub use closed::unknown_start;
pub use generation::Hypothesis;
pub use infected::{Clue, Infected, infected_states};

use super::equilibria::Incomplete;
use super::linear::LinearError;
use crate::algebra::{Cond, Expr, Facts, Kind, Sym, Values};
use crate::model::{Model, ModelError, Trigger};
use disease_free::DiseaseFree;
use generation::Generation;
use terms::Terms;

pub struct Reproduction {
    pub number: Expr,
    /// One point, or several that take turns as the parameters change.
    pub disease_free: Vec<Vec<Expr>>,
    /// What parameters without values must satisfy for the hypotheses to hold.
    pub provided: Cond,
    pub split: Vec<Flows>,
}

/// The rate of an infected state as `new` − `out`; for a map, its change in a step.
pub struct Flows {
    pub state: Sym,
    pub new: Expr,
    pub out: Expr,
}

/// What the user may fix instead of leaving it to be found.
#[derive(Default)]
pub struct Choices {
    pub disease_free: Option<Vec<Expr>>,
    pub new_infections: Option<Vec<Expr>>,
    /// Whether R₀ may be a formula in the size of a closed population, by its [`unknown_start`].
    pub allows_unknown_size: bool,
}

/// Why there is no R₀.
pub enum Refusal {
    Model(ModelError),
    Linear(LinearError),
    /// A periodic event moves the states, so that no equilibrium stands for them.
    Pulsed,
    /// `state` has the rate `inflow` when nobody is infected; not so if all of `closure` are named.
    NotInvariant {
        state: Sym,
        inflow: Expr,
        closure: Option<Vec<Sym>>,
    },
    NoNewInfections,
    /// The user's new infections of this state do not vanish without infection.
    Spontaneous(Sym),
    /// The user's point is not an equilibrium, or has infection.
    NotDiseaseFree(Vec<Expr>),
    NoPoint,
    /// The disease-free points could not all be found, and why.
    Unsolved(Incomplete),
    /// The hosts die out, to this point, even without disease.
    NoHosts(Vec<Expr>),
    Unstable(Vec<Expr>),
    StabilityUndecided(Vec<Expr>),
    Several(Vec<Vec<Expr>>),
    /// R₀ is this formula in totals that were not given.
    OpenTotal(Expr),
    NoDerivative(Vec<Expr>),
    Fails(Hypothesis),
    Undecided(Hypothesis),
    /// Each hypothesis can hold, but not all at once.
    Inconsistent,
}

impl From<ModelError> for Refusal {
    fn from(error: ModelError) -> Self {
        Self::Model(error)
    }
}

impl From<LinearError> for Refusal {
    fn from(error: LinearError) -> Self {
        Self::Linear(error)
    }
}

/// A model, with the states that were named as infected.
pub struct Epidemic<'a> {
    /// With every parameter as a name.
    pub model: &'a Model,
    pub values: &'a Values,
    pub infected: &'a [Sym],
    pub facts: &'a Facts,
}

impl Epidemic<'_> {
    /// `initial` is asked for only in a closed population.
    pub fn reproduction_number(
        &self,
        choices: Choices,
        initial: &dyn Fn() -> Vec<Option<Expr>>,
    ) -> Result<Reproduction, Refusal> {
        let residuals = self.model.at(self.values).residuals()?;
        if self.model.events.iter().any(|event| matches!(event.trigger, Trigger::Every(_))) {
            return Err(Refusal::Pulsed);
        }
        self.require_invariance(&residuals)?;
        let rates = self.general_rates();
        let structure = Facts { variables: self.model.states.clone(), ..Facts::default() };
        let terms = Terms::new(self, &rates, &structure);
        let split = self.split(&terms, &rates, choices.new_infections)?;
        let generation = Generation::new(self, &split);
        let points = match choices.disease_free {
            Some(point) => vec![self.given_point(point, &generation)?],
            None => self.disease_free(&terms, &generation, initial)?,
        };
        let (number, provided) =
            self.by_cases(&points, &generation, choices.allows_unknown_size)?;
        let disease_free = points.into_iter().map(|found| found.point).collect();
        Ok(Reproduction { number, disease_free, provided, split })
    }

    /// R₀ at whichever of `points` is stable without disease, and when the theorem applies.
    fn by_cases(
        &self,
        points: &[DiseaseFree],
        generation: &Generation,
        allows_unknown_size: bool,
    ) -> Result<(Expr, Cond), Refusal> {
        let several = || Refusal::Several(points.iter().map(|p| p.point.clone()).collect());
        if points.len() > 1 && points.iter().any(|found| found.attracts.doubt().is_some()) {
            return Err(several());
        }
        let starts = self.model.states.iter().map(|&state| unknown_start(state));
        let open: Vec<Sym> = starts.chain(self.model.states.iter().copied()).collect();
        let mut cases = Vec::new();
        for found in points {
            let (number, hypotheses) = generation.at(found)?;
            if number.has_any(if allows_unknown_size { &self.model.states } else { &open }) {
                return Err(Refusal::OpenTotal(number));
            }
            cases.push((found, number, hypotheses));
        }
        let applies = cases.iter().map(|(found, number, hypotheses)| {
            let rivals = cases.iter().filter(|(_, other, _)| other != number);
            let here = self.facts.with(&found.attracts);
            let alone: Vec<Cond> =
                rivals.map(|(rival, ..)| here.reduce(&rival.attracts.not())).collect();
            Cond::all([found.attracts.clone(), hypotheses.clone()].into_iter().chain(alone))
        });
        // What an unknown total must satisfy is no condition on the parameters.
        let provided = Cond::any(applies);
        let on_parameters = |cond: &&Cond| !cond.exprs().iter().any(|e| e.has_any(&open));
        let provided = Cond::all(provided.conjuncts().iter().filter(on_parameters).cloned());
        if provided.doubt().is_none() && self.facts.allows(&provided) == Some(false) {
            return Err(if points.len() > 1 { several() } else { Refusal::Inconsistent });
        }
        let last = cases.pop().ok_or(Refusal::NoPoint)?.1;
        let number = cases.into_iter().rfold(last, |otherwise, (found, number, _)| {
            Expr::choose(found.attracts.clone(), number, otherwise)
        });
        Ok((number, provided))
    }

    /// The rates without delays, or a map's change in a step, with parameters as names.
    fn general_rates(&self) -> Vec<Expr> {
        let change =
            |(rate, &state): (&Expr, &Sym)| self.model.dynamics.change(state, rate.undelayed());
        self.model.rates.iter().zip(&self.model.states).map(change).collect()
    }

    fn is_infected(&self, place: usize) -> bool {
        self.infected.contains(&self.model.states[place])
    }

    /// The places of the infected states, in the order in which they were named.
    fn infected_places(&self) -> Vec<usize> {
        self.infected.iter().filter_map(|&state| self.model.place(state)).collect()
    }
}

fn at_zero(states: &[Sym]) -> Values {
    states.iter().map(|&state| (state, Expr::zero())).collect()
}

/// Whether it holds 0^p, as the slope of a power with an open exponent does.
fn has_power_of_zero(value: &Expr) -> bool {
    value.find(|e| matches!(e.kind(), Kind::Power(base, _) if base.is_zero())).is_some()
}
