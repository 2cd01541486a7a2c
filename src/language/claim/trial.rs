//! Reaching a verdict on a claim with names that have no values.
//!
//! Such a claim holds if and only if it holds `with` every admissible choice of values at which it
//! is defined, and there is at least one. The formulas are examined case by case, and their verdict
//! is reported only if the same claim with values agrees.

use super::confirm::{COMPLETIONS, disagreement};
use super::general::Evaluated;
use super::instance::Instance;
use super::{curve, vacuity};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Kind, Sym, Trust, Values, Verdict};
use crate::halt;
use crate::language::cases::Case;
use crate::language::qualified::Qualifiers;
use crate::language::{Result, Scope};
use crate::syntax::source::{Cause, Diagnostic};
use crate::syntax::tree::Node;
use std::cell::OnceCell;
use std::collections::BTreeSet;

const MAX_CASES: usize = 300;
/// The work for all the cases. It leaves a fifth of a statement's for asking with values.
const CASES_BUDGET: u64 = 120_000_000;
/// The work for putting into words where a claim is defined.
const WORDING_BUDGET: u64 = 2_500_000;

/// A verdict, and the case that is shown with it.
pub struct Finding {
    pub verdict: Verdict,
    pub scope: Scope,
    pub qualifiers: Qualifiers,
    /// What the reader should know of where the claim has no value.
    pub undefined: Vec<String>,
}

impl Finding {
    fn in_case(verdict: Verdict, case: &Evaluated) -> Self {
        Self { qualifiers: case.qualifiers.clone(), ..Self::in_scope(verdict, case.scope.clone()) }
    }

    fn in_scope(verdict: Verdict, scope: Scope) -> Self {
        Self { verdict, scope, qualifiers: Qualifiers::default(), undefined: Vec::new() }
    }
}

pub struct Trial<'a> {
    pub(super) scope: &'a Scope,
    pub(super) node: &'a Node,
    /// The assumptions that the given values contradict. Any other must hold.
    set_aside: OnceCell<Vec<usize>>,
    /// The cases in which the claim holds, or is undecided.
    pub(super) defined: Vec<Evaluated>,
    /// The others, and why it has no value in them.
    undefined: Vec<Evaluated>,
    errors: Vec<Diagnostic>,
    doubt: Option<String>,
    /// The note on a curve of interior points that some special values have.
    curve: Option<String>,
    /// The place in `defined` of the case to show.
    shown: usize,
    pub(super) names: BTreeSet<Sym>,
    pub(super) variables: BTreeSet<Sym>,
    pub(super) of_formulas: bool,
    pub(super) trust: Trust,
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
            curve: None,
            shown: 0,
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

    pub(super) fn set_aside(&self) -> &[usize] {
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
            match curve::examine(self.scope, self.node, &found) {
                Some(Ok(note)) => self.curve = self.curve.take().or(Some(note)),
                Some(Err(reason)) => self.doubt = self.doubt.take().or(Some(reason)),
                None => {}
            }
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
                    let verdict = Verdict::Fails(point, trust.max(found.qualifiers.trust));
                    return Some(Finding::in_case(verdict, &found));
                }
                Step::Holds(trust) => {
                    self.trust = self.trust.max(trust).max(found.qualifiers.trust)
                }
                // The first undecided case is the one to show.
                Step::Undecided(reason) if self.doubt.is_none() => {
                    self.doubt = Some(reason);
                    self.shown = self.defined.len();
                }
                Step::Undecided(_) => {}
                Step::Disagrees(point) => {
                    let verdict = Verdict::Undecided(disagreement(&point));
                    return Some(Finding::in_case(verdict, &found));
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

    pub(super) fn names(&self) -> Vec<Sym> {
        self.names.iter().copied().collect()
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
                Instance::Known(true, _) => return Step::Disagrees(all),
                Instance::Known(false, its_trust) => trust.max(its_trust),
                Instance::Open
                    if !self.has_instances()
                        && found.lacks_point.is_none()
                        && found.defined.subs(&all).known() == Some(true) =>
                {
                    trust
                }
                Instance::Open | Instance::Undefined => continue,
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
            return Ok(Finding::in_scope(Verdict::Undecided(reason), self.scope.clone()));
        };
        let verdict = match self.doubt.clone().or_else(|| self.vacuity()) {
            Some(reason) => match self.search(first) {
                Some((point, trust)) => {
                    let scope = self.scope_at(&point).apart().in_case(Case::default());
                    return Ok(Finding::in_scope(Verdict::Fails(point, trust), scope));
                }
                None => Verdict::Undecided(reason),
            },
            None if self.names.is_empty() => Verdict::Holds(self.trust),
            None => self.check_proof(first),
        };
        let undefined = match verdict {
            Verdict::Holds(_) => {
                self.where_defined().into_iter().chain(self.curve.take()).collect()
            }
            _ => Vec::new(),
        };
        Ok(Finding { undefined, ..Finding::in_case(verdict, &self.defined[self.shown]) })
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
        let why = self
            .errors
            .iter()
            .find(|error| error.cause != Cause::NoModel)
            .map(|error| &error.message)
            .or_else(|| passed_over.next())?;
        let place = match &self.defined[..] {
            [only]
                if self.scope.config().describe
                    && self
                        .errors
                        .iter()
                        .all(|error| error.message == *why || error.cause == Cause::NoModel) =>
            {
                let plain = || only.assumed.reduce(&only.case.cond().map(&mut Expr::unlabelled));
                halt::within(WORDING_BUDGET, plain)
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
}
