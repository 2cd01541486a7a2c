//! The equilibria without infection that are stable while there is none: van den Driessche and
//! Watmough's (A5).

use super::generation::Generation;
use super::terms::Terms;
use super::{Epidemic, Refusal, at_zero, unknown_start};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Sym};
use crate::analysis::equilibria::{Solution, is_equilibrium, solve_within};
use crate::analysis::linear::{Linearisation, linearise};
use crate::analysis::stability::stability;

pub struct DiseaseFree {
    pub point: Vec<Expr>,
    /// When it exists and is stable without disease.
    pub attracts: Cond,
    /// Of the whole model.
    pub system: Linearisation,
    /// The assumptions, with unknown totals positive.
    pub facts: Facts,
}

impl Epidemic<'_> {
    pub(super) fn given_point(
        &self,
        point: Vec<Expr>,
        generation: &Generation,
    ) -> Result<DiseaseFree, Refusal> {
        let model = self.model.at(self.values);
        let healthy = self.infected_places().into_iter().map(|i| Cond::zero(point[i].clone()));
        let fits = Cond::all(healthy.chain([is_equilibrium(&model, &point, self.facts)?]));
        if fits.doubt().is_none() && !self.facts.proves(&fits) {
            return Err(Refusal::NotDiseaseFree(point));
        }
        let is_closed = !self.healthy_laws(&model.residuals()?).is_empty();
        self.attracting(Solution::at(point), is_closed, generation, self.facts)
    }

    /// Those with hosts that are stable for some values of the parameters; at least one.
    pub(super) fn disease_free(
        &self,
        terms: &Terms,
        generation: &Generation,
        initial: &dyn Fn() -> Vec<Option<Expr>>,
    ) -> Result<Vec<DiseaseFree>, Refusal> {
        let model = self.model.at(self.values);
        let (states, residuals) = (&model.states, model.residuals()?);
        let mut facts = self.facts.clone();
        facts.symbols.extend(states.iter().map(|&state| (unknown_start(state), Signs::POSITIVE)));
        for place in terms.susceptible() {
            facts.assume(&Cond::sign(states[place].into(), Signs::NON_NEGATIVE));
        }
        let infection = self.infected.iter().map(|&state| Expr::from(state));
        let mut equations: Vec<Expr> = infection.chain(residuals.iter().cloned()).collect();
        let laws = self.healthy_laws(&residuals);
        if !laws.is_empty() {
            let start = self.before_infection(terms, &residuals, &initial());
            for law in &laws {
                let moved = law.iter().zip(states).zip(&start);
                equations.push(Expr::sum(moved.map(|((w, &x), x0)| w * (Expr::from(x) - x0))));
            }
        }
        let mut found = solve_within(&equations, &[], states, &model.domain, &facts, None);
        if let Some(doubt) = &found.doubt {
            return Err(Refusal::Unsolved(doubt.clone()));
        }
        // The fullest first, so that a refusal speaks of the point that the user has in mind.
        found.sort();
        let (mut points, mut refusals, mut barren) = (Vec::new(), Vec::new(), Vec::new());
        for solution in found.list.iter().rev().flat_map(|solution| solution.members(&facts)) {
            if solution.is_family() {
                return Err(Refusal::Several(vec![solution.point]));
            }
            if self.is_barren(&solution.point, generation) {
                barren.push(Refusal::NoHosts(solution.point));
                continue;
            }
            let is_closed = !laws.is_empty() || !solution.free.is_empty();
            match self.attracting(solution, is_closed, generation, &facts) {
                Ok(point) => points.push(point),
                Err(unstable @ Refusal::Unstable(_)) => refusals.push(unstable),
                Err(other) => return Err(other),
            }
        }
        if points.is_empty() {
            return Err(refusals.into_iter().chain(barren).next().unwrap_or(Refusal::NoPoint));
        }
        Ok(points)
    }

    /// Whether hosts or vectors that could be there are extinct, so that no infection is passed
    /// on. Having none left to infect because all are vaccinated is another matter.
    fn is_barren(&self, point: &[Expr], generation: &Generation) -> bool {
        let (states, rates) = (&self.model.states, self.general_rates());
        let absent: Vec<usize> = (0..point.len()).filter(|&i| point[i].is_zero()).collect();
        let gone = at_zero(&absent.iter().map(|&i| states[i]).collect::<Vec<Sym>>());
        let healthy = at_zero(self.infected);
        let stays_away = |&i: &usize| {
            let rate = rates[i].subs(&gone);
            rate.is_undefined() || self.facts.vanishes(&rate)
        };
        let is_regulated = |&i: &usize| {
            let rate = self.facts.simplify(&rates[i].subs(&healthy));
            states.iter().any(|&state| rate.diff(state).has_any(states))
        };
        absent.iter().all(stays_away)
            && absent.iter().any(is_regulated)
            && !generation.renews(&gone)
    }

    /// `is_closed` allows for the neutral directions along a family of equilibria.
    fn attracting(
        &self,
        solution: Solution,
        is_closed: bool,
        generation: &Generation,
        facts: &Facts,
    ) -> Result<DiseaseFree, Refusal> {
        let (exists, point) = (solution.is_present(), solution.point);
        let system = linearise(self.model, self.values, &point, facts)?;
        let stable = |places: &[usize], may_be_neutral: bool| {
            let of_block = |block: &Linearisation| {
                let found = stability(block, facts);
                let neutral = block.dynamics.neutral_root();
                let is_neutral = may_be_neutral
                    && found.blocks.iter().any(|block| match &block.threshold {
                        Some(threshold) => {
                            threshold.minors.last().is_some_and(|m| facts.vanishes(m))
                        }
                        None => (block.factors.iter().flatten())
                            .any(|factor| facts.vanishes(&factor.expr(&neutral))),
                    });
                if is_neutral { found.roots.some_outside.not() } else { found.roots.inside }
            };
            Cond::all(part(&system, places).blocks(facts).iter().map(of_block))
        };
        let uninfected: Vec<usize> = (0..point.len()).filter(|&i| !self.is_infected(i)).collect();
        let stable =
            Cond::all([stable(&uninfected, is_closed), stable(&generation.dead_ends, true)]);
        if stable.doubt().is_some()
            && stable.exprs().is_empty()
            && point.iter().all(Expr::is_constant)
            && system.exprs().all(Expr::is_constant)
        {
            return Err(Refusal::StabilityUndecided(point));
        }
        let attracts = facts.reduce(&Cond::all([exists, stable]));
        if attracts.known() == Some(false) {
            return Err(Refusal::Unstable(point));
        }
        Ok(DiseaseFree { point, attracts, system, facts: facts.clone() })
    }
}

/// The equations of some states, with the others held fixed.
fn part(system: &Linearisation, places: &[usize]) -> Linearisation {
    let mut part = system.clone();
    let delayed = part.delayed.iter_mut().map(|lagged| &mut lagged.matrix);
    for matrix in delayed.chain([&mut part.present]) {
        *matrix = crate::algebra::matrix::part(matrix, places);
    }
    part
}
