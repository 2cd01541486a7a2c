//! Reaching a verdict on a claim with names that have no values.
//!
//! Such a claim holds if and only if it holds `with` every admissible choice of values at which it
//! is defined, and there is at least one. The formulas are examined case by case, and their verdict
//! is reported only if the same claim with values agrees.

use super::general::Evaluated;
use super::instance::{self, Outcome};
use super::vacuity;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Kind, Sym, Trust, Values, Verdict};
use crate::eval::cases::Case;
use crate::eval::{Result, Scope};
use crate::halt;
use crate::model::listed;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::Node;
use std::cell::OnceCell;
use std::collections::BTreeSet;

const MAX_CASES: usize = 300;
/// The work for all the cases. It leaves a fifth of a statement's for asking with values.
const CASES_BUDGET: u64 = 120_000_000;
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
const COMPLETIONS: usize = 4;

/// A verdict, and the scope whose notes and values go with it.
pub struct Finding {
    pub verdict: Verdict,
    pub scope: Scope,
    /// What the reader should know of where the claim has no value.
    pub undefined: Option<String>,
}

pub struct Trial<'a> {
    scope: &'a Scope,
    node: &'a Node,
    /// The assumptions that the given values contradict. Any other must hold.
    set_aside: OnceCell<Vec<usize>>,
    /// The cases in which the claim holds, or is undecided.
    defined: Vec<Evaluated>,
    /// The others, and why it has no value in them.
    undefined: Vec<Evaluated>,
    errors: Vec<Diagnostic>,
    doubt: Option<String>,
    shown: Option<Scope>,
    names: BTreeSet<Sym>,
    variables: BTreeSet<Sym>,
    of_formulas: bool,
    trust: Trust,
}

/// What became of one case.
enum Step {
    Holds(Trust),
    Refuted(Values, Trust),
    Undefined,
    Undecided(String),
    /// The formulas are false at these values, and the claim with them is true.
    Disagrees(Values),
}

fn written(point: &Values) -> String {
    listed(point.iter().map(|(name, value)| format!("{name} = {value}")))
}

fn disagreement(point: &Values) -> String {
    format!(
        "the general formulas and the same claim with {} disagree, which is a fault in lotka",
        written(point)
    )
}

impl<'a> Trial<'a> {
    pub fn run(scope: &'a Scope, node: &'a Node) -> Result<Finding> {
        let mut trial = Self {
            scope,
            node,
            set_aside: OnceCell::new(),
            defined: Vec::new(),
            undefined: Vec::new(),
            errors: Vec::new(),
            doubt: None,
            shown: None,
            names: BTreeSet::new(),
            variables: BTreeSet::new(),
            of_formulas: false,
            trust: Trust::Exact,
        };
        match halt::within(CASES_BUDGET, || trial.examine_cases()) {
            Some(Some(refuted)) => return Ok(refuted),
            Some(None) => {}
            None if trial.defined.is_empty() && trial.names.is_empty() => halt::give_up(),
            None => trial.doubt = Some("its cases outgrew the limit on work".into()),
        }
        trial.conclude()
    }

    fn set_aside(&self) -> &[usize] {
        let of_given_values = || self.scope.apart().without_cases().assumed();
        self.set_aside
            .get_or_init(|| of_given_values().map(|all| all.set_aside).unwrap_or_default())
    }

    /// Stops at the first counterexample or disagreement.
    fn examine_cases(&mut self) -> Option<Finding> {
        let mut pending = vec![Case::default()];
        for _ in 0..MAX_CASES {
            let case = pending.pop()?;
            let found = Evaluated::of(self.scope, self.node, case, &mut pending);
            if !found.case.is_whole()
                && found.set_aside.iter().any(|place| !self.set_aside().contains(place))
            {
                continue;
            }
            if found.case.replaced.is_empty() || self.defined.is_empty() {
                self.scope.pass_on_warnings(&found.scope);
            }
            self.take_names(&found);
            let step = match &found.cond {
                _ if found.assumed.are_contradictory() => continue,
                Ok(cond) => self.examine(&found, cond),
                Err(error) => {
                    if !error.is_undefined() && !self.is_empty(&found) {
                        self.doubt.get_or_insert(error.message.clone());
                    }
                    self.errors.push(error.clone());
                    self.undefined.push(found);
                    continue;
                }
            };
            match step {
                Step::Refuted(point, trust) => {
                    let verdict = Verdict::Fails(point, trust.max(found.trust));
                    return Some(Finding { verdict, scope: found.scope, undefined: None });
                }
                Step::Holds(trust) => self.trust = self.trust.max(trust).max(found.trust),
                // The first undecided case is the one to show.
                Step::Undecided(reason) if self.doubt.is_none() => {
                    self.doubt = Some(reason);
                    self.shown = Some(found.scope.clone());
                }
                Step::Undecided(_) => {}
                Step::Disagrees(point) => {
                    let verdict = Verdict::Undecided(disagreement(&point));
                    return Some(Finding { verdict, scope: found.scope, undefined: None });
                }
                Step::Undefined => {
                    self.errors.extend(found.lacks_point);
                    continue;
                }
            }
            self.defined.push(found);
        }
        if !pending.is_empty() {
            self.doubt = Some(format!("it splits into more than {MAX_CASES} cases"));
        }
        None
    }

    /// Whether a case that ended in an error has no values in it.
    fn is_empty(&self, found: &Evaluated) -> bool {
        !found.case.is_whole() && found.assumed.allows(&found.case.cond()) == Some(false)
    }

    fn take_names(&mut self, found: &Evaluated) {
        self.of_formulas |= found.of_formulas;
        let conds = found.cond.iter().chain(&found.case.chosen);
        self.names.extend(conds.flat_map(Cond::symbols).chain(found.names.iter().copied()));
        self.names.extend(found.case.replaced.keys());
        if !self.names.is_empty() {
            self.names.extend(found.assumed.conditions.iter().flat_map(Cond::symbols));
        }
        self.variables.extend(self.names.iter().filter(|name| found.scope.is_variable(**name)));
    }

    fn names(&self) -> Vec<Sym> {
        self.names.iter().copied().collect()
    }

    /// Whether the claim with values is another question than the claim itself.
    fn has_instances(&self) -> bool {
        self.names.len() > self.variables.len() && !self.of_formulas
    }

    fn scope_at(&self, point: &Values) -> Scope {
        instance::scope_at(self.scope, point, &|name| self.variables.contains(&name))
    }

    /// The claim with these values. `found` is any case, for where the claim is meant.
    fn ask(&self, found: &Evaluated, point: &Values) -> Outcome {
        let is_allowed = |(name, value): (&Sym, &Expr)| {
            value.sign().is_some_and(|sign| found.assumed.of_symbol(*name).has(sign))
        };
        let is_meant = |found: &Evaluated| found.meant.subs(point).known() != Some(false);
        if !point.iter().all(is_allowed) || !self.defined.iter().chain([found]).all(is_meant) {
            Outcome::Undefined
        } else if self.has_instances() {
            instance::ask(&self.scope_at(point), self.node, point, self.set_aside())
        } else if found.defined.subs(point).known() == Some(false) {
            Outcome::Undefined
        } else {
            Outcome::Open
        }
    }

    fn examine(&self, found: &Evaluated, cond: &Cond) -> Step {
        let is_transcendental =
            |e: &&Expr| e.find(|e| matches!(e.kind(), Kind::Call(..))).is_some() || e.has_root();
        let step = self.settle(found, found.decide(cond));
        let again = || self.settle(found, found.facts.with(&found.defined).decide(cond));
        match (step, &found.lacks_point) {
            (Step::Undefined, Some(error)) if super::is_conditional(self.node) => {
                Step::Undecided(format!(
                    "it holds where the point exists, but it speaks of values at which {}; `P > 0` says that a point P exists",
                    error.message
                ))
            }
            // A counterexample counts only where the claim has a value, which cancelling may hide.
            (Step::Undefined, None) => match again() {
                Step::Undefined => Step::Undecided(
                    "the only counterexample found is where a part of the claim has no value"
                        .into(),
                ),
                step => step,
            },
            // The rules for logarithms and powers need the signs that their domains give.
            (Step::Undecided(reason), None)
                if found
                    .defined
                    .conjuncts()
                    .iter()
                    .any(|need| !matches!(need, Cond::Sign(_, Signs::NON_ZERO)))
                    && cond.doubt().is_none()
                    && cond.exprs().iter().any(is_transcendental) =>
            {
                Some(again())
                    .filter(|step| matches!(step, Step::Holds(_)))
                    .unwrap_or(Step::Undecided(reason))
            }
            (step, _) => step,
        }
    }

    /// Confirms with values any counterexample that the formulas give in a case.
    fn settle(&self, found: &Evaluated, verdict: Verdict) -> Step {
        let (shown, trust) = match verdict {
            Verdict::Holds(trust) => return Step::Holds(trust),
            Verdict::Undecided(reason) => return Step::Undecided(reason),
            Verdict::Fails(point, trust) if self.names.is_empty() => {
                return Step::Refuted(point, trust);
            }
            Verdict::Fails(point, trust) => (point, trust),
        };
        // A claim that is false throughout needs some admissible values all the same.
        let is_throughout = shown.is_empty();
        let Some(point) = (if is_throughout { found.witness(&Cond::TRUE) } else { Some(shown) })
        else {
            return match found.facts.allows(&found.defined) {
                Some(false) => Step::Holds(Trust::Exact),
                _ => Step::Undecided("neither a proof nor a counterexample was found".into()),
            };
        };
        for all in found.completions(&point, &self.names(), COMPLETIONS) {
            let trust = match self.ask(found, &all) {
                Outcome::Known(true, _) => return Step::Disagrees(all),
                Outcome::Known(false, its_trust) => trust.max(its_trust),
                Outcome::Open
                    if found.lacks_point.is_none()
                        && found.defined.subs(&all).known() == Some(true) =>
                {
                    trust
                }
                Outcome::Open | Outcome::Undefined => continue,
            };
            let shown = match (found.case.replaced.is_empty(), is_throughout) {
                (true, true) if found.case.is_whole() => Values::new(),
                (true, _) => point,
                (false, _) => all,
            };
            return Step::Refuted(shown, trust);
        }
        Step::Undefined
    }

    fn conclude(mut self) -> Result<Finding> {
        let Some(first) = self.defined.first() else {
            let refused = self.errors.iter().position(|error| !error.is_undefined());
            if !self.errors.is_empty() {
                return Err(self.errors.swap_remove(refused.unwrap_or(0)));
            }
            let reason = self.doubt.unwrap_or("no values satisfy the assumptions".into());
            return Ok(Finding {
                verdict: Verdict::Undecided(reason),
                scope: self.scope.clone(),
                undefined: None,
            });
        };
        let (scope, undefined) = (self.shown.clone().unwrap_or_else(|| first.scope.clone()), None);
        let verdict = match self.doubt.clone().or_else(|| self.vacuity()) {
            Some(reason) => match self.search(first) {
                Some((point, trust)) => {
                    let scope = self.scope_at(&point).apart().in_case(Case::default());
                    return Ok(Finding { verdict: Verdict::Fails(point, trust), scope, undefined });
                }
                None => Verdict::Undecided(reason),
            },
            None if self.names.is_empty() => Verdict::Holds(self.trust),
            None => self.check_proof(first),
        };
        let undefined =
            matches!(verdict, Verdict::Holds(_)).then(|| self.where_defined()).flatten();
        Ok(Finding { verdict, scope, undefined })
    }

    /// In words, if the claim has no value in some case.
    fn where_defined(&self) -> Option<String> {
        let is_empty = |found: &Evaluated| {
            let premises = Cond::all(found.scope.trace().supposed.clone());
            !found.scope.trace().supposed.is_empty() && found.facts.excludes(&premises)
        };
        if self.defined.iter().all(is_empty) {
            return Some("Its premise never holds.".into());
        }
        let passed_over = self.defined.iter().flat_map(|found| &found.implications);
        let mut passed_over = passed_over.filter_map(|one| one.error.as_ref());
        let why = self.errors.first().map(|error| &error.message).or_else(|| passed_over.next())?;
        let place = match &self.defined[..] {
            [only] if self.scope.settings().describe => {
                let plain = || only.assumed.reduce(&only.case.cond().map(&mut Expr::unlabelled));
                halt::within(SPECIAL_BUDGET, plain)
                    .filter(|cond| cond.known().is_none() && only.case.replaced.is_empty())
            }
            _ => None,
        };
        Some(match place.map(|cond| cond.to_string()).filter(|text| text.len() < 80) {
            Some(place) => format!("That is where {place}; elsewhere {why}."),
            None => format!("That is wherever it is defined; at some values {why}."),
        })
    }

    fn vacuity(&self) -> Option<String> {
        let all: Vec<&Evaluated> = self.defined.iter().chain(&self.undefined).collect();
        vacuity::empty_conclusion(&self.defined).or_else(|| vacuity::empty_equivalence(&all))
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
    fn check_proof(&self, first: &Evaluated) -> Verdict {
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
                Outcome::Known(false, _) => return Verdict::Undecided(disagreement(&point)),
                Outcome::Known(true, _) => witnesses.push(point),
                Outcome::Open if is_defined => witnesses.push(point),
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
        let is_false = |point: &Values| matches!(self.ask(first, point), Outcome::Known(false, _));
        let found = rest.by_ref().take(SPECIAL_CHECKS).find(is_false);
        match found.or_else(|| halt::within(FURTHER_BUDGET, || rest.find(is_false))?) {
            Some(point) => Verdict::Undecided(disagreement(&point)),
            None => Verdict::Holds(self.trust),
        }
    }

    /// Looks for values at which the claim is false, where the formulas decide nothing.
    fn search(&self, first: &Evaluated) -> Option<(Values, Trust)> {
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
                Outcome::Known(false, trust) => Some((point, trust)),
                _ => None,
            })
        };
        self.has_instances().then(|| halt::within(SEARCH_BUDGET, look)).flatten().flatten()
    }
}
