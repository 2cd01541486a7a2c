//! Asking a claim with values: to check a proof, or to find a counterexample where there is none.

use super::general::Evaluated;
use super::instance::{self, Instance};
use super::trial::Trial;
use crate::algebra::{Cond, Expr, Sym, Trust, Values, Verdict};
use crate::halt;
use crate::language::Scope;
use crate::language::prose::listed;

/// A proof is checked at this many ordinary values, and this many special ones, whatever they cost.
const ORDINARY_CHECKS: usize = 2;
const SPECIAL_CHECKS: usize = 2;
/// The work for finding special values.
const SPECIAL_BUDGET: u64 = 2_500_000;
/// The work for further checks, which is enough for all of them in a small model.
const FURTHER_BUDGET: u64 = 400_000;
/// Where the formulas decide nothing, values are tried for longer, as they are the only hope.
const SEARCH_BUDGET: u64 = 15_000_000;
const SEARCH_SAMPLES: usize = 60;
/// How many ways to give values to the names that a counterexample leaves open are tried.
pub const COMPLETIONS: usize = 4;

fn written(point: &Values) -> String {
    listed(point.iter().map(|(name, value)| format!("{name} = {value}")))
}

pub fn disagreement(point: &Values) -> String {
    format!(
        "the general formulas and the same claim with {} disagree, which is a fault in lotka",
        written(point)
    )
}

impl Trial<'_> {
    /// Whether the claim with values is another question than the claim itself.
    pub(super) fn has_instances(&self) -> bool {
        self.names.len() > self.variables.len() && !self.of_formulas
    }

    pub(super) fn scope_at(&self, point: &Values) -> Scope {
        instance::scope_at(self.scope, point, &|name| self.variables.contains(&name))
    }

    /// The claim with these values. `found` is any case, for where the claim is meant.
    pub(super) fn ask(&self, found: &Evaluated, point: &Values) -> Instance {
        let is_allowed = |(name, value): (&Sym, &Expr)| {
            value.sign().is_some_and(|sign| found.assumed.of_symbol(*name).has(sign))
        };
        let is_meant = |found: &Evaluated| found.meant.subs(point).known() != Some(false);
        if !point.iter().all(is_allowed) || !self.defined.iter().chain([found]).all(is_meant) {
            Instance::Undefined
        } else if self.has_instances() {
            instance::ask(&self.scope_at(point), self.node, point, self.set_aside())
        } else if found.defined.subs(point).known() == Some(false) {
            Instance::Undefined
        } else {
            Instance::Open
        }
    }

    /// Values in each case at which the claim has a value: with its premises true, or any.
    fn ordinary_values(&self, with_premises: bool) -> impl Iterator<Item = (&Evaluated, Values)> {
        self.defined.iter().flat_map(move |found| {
            let premises =
                if with_premises { found.scope.trace().supposed.clone() } else { Vec::new() };
            let point = found.witness(&Cond::all(premises));
            let all = point.map(|point| found.completions(&point, &self.names(), COMPLETIONS));
            all.into_iter().flatten().map(move |point| (found, point))
        })
    }

    /// The given values, if they are ignored, and samples from all that the signs allow.
    fn sampled_values(&self, first: &Evaluated, count: usize) -> Vec<Values> {
        let mut given = first.assumed.example.clone();
        given
            .retain(|name, _| self.names.contains(name) && !first.case.replaced.contains_key(name));
        let given =
            if given.is_empty() { Vec::new() } else { first.completions(&given, &self.names(), 1) };
        [given, first.completions(&Values::new(), &self.names(), count)].concat()
    }

    fn special_values(&self, first: &Evaluated, base: &Values) -> Vec<Values> {
        let mut edges: Vec<&Expr> = Vec::new();
        for found in &self.defined {
            for edge in found.case.chosen.iter().chain(&found.cond).flat_map(Cond::exprs) {
                if !edges.contains(&edge) {
                    edges.push(edge);
                }
            }
        }
        instance::special_values(base, &edges, &first.assumed)
    }

    /// The formulas say that the claim holds. It must have a value somewhere, and be true there.
    pub(super) fn check_proof(&self, first: &Evaluated) -> Verdict {
        let sampled = self.sampled_values(first, 2 * COMPLETIONS);
        // Values at which a premise fails show nothing, so they serve only if there are no others.
        let mut in_cases = self.ordinary_values(true).peekable();
        let has_premises = !first.scope.trace().supposed.is_empty();
        let is_vacuous = has_premises && in_cases.peek().is_none();
        let without = is_vacuous.then(|| self.ordinary_values(false)).into_iter().flatten();
        let anywhere = sampled.iter().filter(|_| is_vacuous || !has_premises);
        let mut all = (in_cases.chain(without).map(|(found, point)| (found, point, true)))
            .chain(anywhere.map(|point| (first, point.clone(), false)));
        let mut witnesses: Vec<Values> = Vec::new();
        let wanted = if self.has_instances() { ORDINARY_CHECKS } else { 1 };
        while witnesses.len() < wanted
            && let Some((found, point, is_defined)) = all.next()
        {
            match self.ask(found, &point) {
                Instance::Known(false, _) => return Verdict::Undecided(disagreement(&point)),
                Instance::Known(true, _) => witnesses.push(point),
                Instance::Open if is_defined => witnesses.push(point),
                _ => {}
            }
        }
        let Some(base) = witnesses.last() else {
            let premises = if has_premises && !is_vacuous { "its premise holds and " } else { "" };
            let reason =
                format!("no admissible values were found at which {premises}it is defined");
            return Verdict::Undecided(reason);
        };
        if !self.has_instances() {
            return Verdict::Holds(self.trust);
        }
        let special = halt::within(SPECIAL_BUDGET, || self.special_values(first, base));
        let others = sampled.iter().take(2).cloned().chain(all.map(|(_, point, _)| point));
        let mut rest = special.into_iter().flatten().chain(others);
        let is_false = |point: &Values| matches!(self.ask(first, point), Instance::Known(false, _));
        let found = rest.by_ref().take(SPECIAL_CHECKS).find(is_false);
        match found.or_else(|| halt::within(FURTHER_BUDGET, || rest.find(is_false))?) {
            Some(point) => Verdict::Undecided(disagreement(&point)),
            None => Verdict::Holds(self.trust),
        }
    }

    /// Looks for values at which the claim is false, where the formulas decide nothing.
    pub(super) fn search(&self, first: &Evaluated) -> Option<(Values, Trust)> {
        let look = || {
            let sampled = self.sampled_values(first, SEARCH_SAMPLES);
            let special = sampled.iter().take(2).flat_map(|base| self.special_values(first, base));
            let in_cases = self.ordinary_values(true).map(|(_, point)| point);
            let mut all = sampled
                .iter()
                .take(COMPLETIONS)
                .cloned()
                .chain(in_cases)
                .chain(special)
                .chain(sampled.iter().skip(COMPLETIONS).cloned());
            all.find_map(|point| match self.ask(first, &point) {
                Instance::Known(false, trust) => Some((point, trust)),
                _ => None,
            })
        };
        self.has_instances().then(|| halt::within(SEARCH_BUDGET, look)).flatten().flatten()
    }
}
