//! An equilibrium with its linearisation, and what that says of its stability.

use super::balance::Balance;
use super::characteristic::Factor;
use super::eigen::MOST_STATES;
use super::equilibria::{Solution, coordinate_name};
use super::linear::{LinearError, Linearisation, linearise};
use super::named::Named;
use super::stability::{PointType, Stability, stability, stability_given, stability_tests};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts};
use crate::halt;
use crate::model::Setting;

/// The work for simplifying the conditions together. Without it they are right, only longer.
const REDUCTION_BUDGET: u64 = 3_000_000;

/// The work for a characteristic polynomial in named coordinates. A longer one settles nothing.
const NAMED_BUDGET: u64 = 4_000_000;
/// The work for shortening all the formulas at one point by its equations.
const BALANCE_BUDGET: u64 = 4_000_000;
/// The work for proving the conditions that are left.
const PROOF_BUDGET: u64 = 8_000_000;
/// Coordinates that are longer than this together make a Jacobian that nobody would read.
const LONG_POINT: u32 = 110;

/// What the linearisation shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linearly {
    Stable,
    Unstable,
    /// A root is on the edge of the stable region, and none is beyond it.
    Critical,
}

/// That the point exists apart from the others.
pub fn stands_apart(setting: &Setting, point: &[Expr]) -> Cond {
    let (facts, states) = (&setting.facts, &setting.model.states);
    let feasible = point
        .iter()
        .zip(states)
        .filter(|(c, state)| !c.is_constant() && !facts.of_symbol(**state).has(-1));
    let positive = feasible.map(|(c, _)| {
        Cond::sign(c.clone(), if c.has_any(states) { Signs::NON_NEGATIVE } else { Signs::POSITIVE })
    });
    Cond::all(positive.chain(point.iter().map(Expr::domain)))
}

/// The facts, and that the point exists apart from the others if it can.
pub fn where_it_exists(setting: &Setting, point: &[Expr]) -> Facts {
    let (facts, more) = (&setting.facts, stands_apart(setting, point));
    let fails_at_example = more.subs(&facts.example).known() == Some(false);
    if fails_at_example || facts.allows(&more) == Some(false) {
        (**facts).clone()
    } else {
        facts.with(&more)
    }
}

/// The linearisation at an equilibrium, and what follows from it.
#[derive(Clone)]
pub struct Local {
    pub setting: Setting,
    pub point: Vec<Expr>,
    pub system: Linearisation,
    pub stability: Stability,
    /// Whether its coordinates are names, for which only [`Self::conditions`] has a meaning.
    is_named: bool,
    /// Whether those are right only while the polynomial of the point has no double root.
    pub needs_distinct_roots: bool,
}

impl Local {
    pub fn new(setting: Setting, point: Vec<Expr>) -> Result<Self, LinearError> {
        Self::given(setting, point, &Cond::TRUE)
    }

    /// As an author has it: where the formulas of the point are long, or are the roots of a polynomial,
    /// its coordinates are positive names. It is right where the point exists apart from the others.
    pub fn as_written(setting: &Setting, solution: &Solution) -> Result<Self, LinearError> {
        let (model, point) = (&setting.model, &solution.point);
        let open: Vec<usize> = (0..point.len()).filter(|&k| !point[k].is_constant()).collect();
        let length: u32 = open.iter().map(|&k| point[k].unlabelled().weight()).sum();
        let is_long = solution.root().is_some() || length > LONG_POINT;
        let may_be_negative =
            open.iter().any(|&k| setting.facts.of_symbol(model.states[k]).has(-1));
        if !is_long || may_be_negative || !solution.free.is_empty() {
            return Self::new(setting.clone(), point.clone());
        }
        let (mut facts, mut named) = ((*setting.facts).clone(), point.clone());
        for k in open {
            named[k] = coordinate_name(k).into();
            facts.symbols.insert(coordinate_name(k), Signs::POSITIVE);
            facts.variables.push(coordinate_name(k));
        }
        let slope = solution.root().and_then(|root| root.slope_at(&model.bind(&named)));
        let needs_distinct_roots = slope.is_some()
            && solution.root().is_some_and(|root| root.is_simple.known() != Some(true));
        facts.assume(&Cond::all(slope.map(|slope| Cond::positive(slope.unlabelled()))));
        let setting = Setting { facts: facts.into(), ..setting.clone() };
        let local = halt::within(NAMED_BUDGET, || Self::new(setting, named));
        let local = local.unwrap_or_else(|| halt::give_up())?;
        Ok(Self { is_named: true, needs_distinct_roots, ..local })
    }

    /// The same, with conditions of stability that are right only where `premises` hold.
    pub fn given(setting: Setting, point: Vec<Expr>, premises: &Cond) -> Result<Self, LinearError> {
        if point.len() > MOST_STATES {
            return Err(LinearError::TooLarge);
        }
        let system = linearise(&setting.model, &setting.values, &point, &setting.facts)?;
        system.require_autonomous(setting.model.time)?;
        let stability = stability_given(&system, &setting.facts, premises);
        Ok(Self { setting, point, system, stability, is_named: false, needs_distinct_roots: false })
    }

    /// With its Jacobian and coefficients shortened by the equations of the point, which is isolated.
    pub fn balanced(mut self) -> Self {
        let balance = (!self.is_numeric()).then(|| Balance::new(&self.setting, &self.point));
        let Some(balance) = balance.flatten() else { return self };
        let entries = self.system.present.iter_mut().flatten();
        let factors = self.stability.blocks.iter_mut().flat_map(|b| b.factors.iter_mut().flatten());
        let all = entries.chain(factors.flat_map(|factor| &mut factor.plain));
        // Each formula is right in either form, so the work may end anywhere.
        halt::within(BALANCE_BUDGET, || all.for_each(|e| *e = balance.shortened(e)));
        self
    }

    /// With what the coordinates as names show of its stability.
    pub fn by_names(&self, named: &Named) -> Self {
        let mut roots = self.stability.roots.clone();
        roots.inside = named.reduce(&roots.inside);
        if roots.inside.known() == Some(true) {
            (roots.some_outside, roots.all_outside) = (roots.inside.not(), roots.inside.not());
            roots.on_edge = roots.inside.not();
        } else {
            roots.some_outside = named.reduce(&roots.some_outside);
        }
        Self { stability: Stability { roots, ..self.stability.clone() }, ..self.clone() }
    }

    /// Its type, if the values or the assumptions settle it. `kinds` are those of its stability.
    pub fn settled_type(&self, kinds: &[(PointType, Cond)]) -> Option<PointType> {
        let is_settled = |cond: &Cond| {
            cond.known().unwrap_or_else(|| self.setting.facts.allows(&cond.not()) == Some(false))
        };
        kinds.iter().find(|(_, cond)| is_settled(cond)).map(|(kind, _)| *kind)
    }

    /// If the values or the assumptions settle it.
    pub fn verdict(&self) -> Option<Linearly> {
        let roots = &self.stability.roots;
        let holds = |cond: &Cond| cond.known().unwrap_or_else(|| self.setting.facts.proves(cond));
        if self.is_named {
            None
        } else if holds(&roots.inside) {
            Some(Linearly::Stable)
        } else if holds(&roots.some_outside) {
            Some(Linearly::Unstable)
        } else {
            (holds(&roots.inside.not()) && holds(&roots.some_outside.not()))
                .then_some(Linearly::Critical)
        }
    }

    pub fn is_numeric(&self) -> bool {
        self.system.exprs().all(Expr::is_constant)
    }

    /// [`Self::conditions`], unless they take more work than `budget`, without those that the search
    /// for the proof of a claim settles. That has work of its own, so that its failure loses nothing.
    pub fn open_conditions(&self, budget: u64) -> Option<Cond> {
        let all = halt::within(budget, || self.conditions())?;
        if all.known().is_some() {
            return Some(all);
        }
        let open = || {
            let facts = where_it_exists(&self.setting, &self.point);
            let is_open = |cond: &&Cond| !facts.rules_out(&cond.not(), PROOF_BUDGET);
            Cond::all(all.conjuncts().iter().filter(is_open).cloned())
        };
        Some(halt::within(PROOF_BUDGET, open).unwrap_or(all))
    }

    /// The Routh–Hurwitz or Jury conditions with all delays zero, reduced where the point exists.
    pub fn conditions(&self) -> Cond {
        let facts = where_it_exists(&self.setting, &self.point);
        let undelayed =
            Linearisation::of_matrix(self.system.dynamics, self.system.sum(&facts, |_| true));
        let blocks = match self.stability.has_delays() {
            true => stability(&undelayed, &facts).blocks,
            false => self.stability.blocks.clone(),
        };
        let (mut short, mut named, mut factors) = (Vec::new(), Vec::new(), Vec::new());
        for block in blocks {
            match block.threshold {
                Some(threshold) => short.push(threshold.is_below()),
                None => factors.extend(block.factors.into_iter().flatten()),
            }
        }
        let by_coordinates = Named::where_it_exists(&self.setting, &self.point);
        let signs =
            |test: &Expr| by_coordinates.as_ref().map_or(Signs::ANY, |named| named.signs(test));
        for factor in &factors {
            let tests =
                |factor: &Factor| stability_tests(&factor.plain, self.system.dynamics, &facts);
            for (test, by_names) in tests(factor).iter().zip(tests(&factor.with_names())) {
                match signs(test) {
                    Signs::POSITIVE => continue,
                    Signs::NEGATIVE | Signs::NON_POSITIVE | Signs::ZERO => return Cond::FALSE,
                    _ => {}
                }
                let reduced = facts.reduce_sign(test, Signs::POSITIVE);
                if reduced.exprs().iter().all(|e| e.weight() <= by_names.weight().max(50)) {
                    short.push(reduced);
                } else if !facts.proves(&reduced) {
                    named.push(Cond::positive(by_names));
                }
            }
        }
        let short = Cond::all(short);
        Cond::all(
            [halt::within(REDUCTION_BUDGET, || facts.reduce(&short)).unwrap_or(short)]
                .into_iter()
                .chain(named),
        )
    }
}
