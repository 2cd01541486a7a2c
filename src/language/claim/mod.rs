//! `check` and `refute`: the verdict, and the evidence when a claim is not true.

mod confirm;
mod curve;
mod evidence;
mod general;
mod instance;
mod trial;
mod vacuity;

use super::doc::{Doc, enclosed, parts};
use super::library::Trait;
use super::qualified::Qualified;
use super::{Result, Scope, Value};
use crate::algebra::{Trust, Values, Verdict};
use crate::halt;
use crate::syntax::source::Span;
use crate::syntax::tree::{Comparison, Connective, Node, NodeKind};
use evidence::Evidence;
use trial::{Finding, Trial};

const EVIDENCE_BUDGET: u64 = 10_000_000;
/// For learning whether a count of formulas is also the count at all values, which is a side issue.
const COUNT_BUDGET: u64 = 40_000_000;

pub struct Claim {
    /// The whole statement.
    pub span: Span,
    pub refute: bool,
    pub verdict: Verdict,
    /// Set if it holds only as a count of general formulas, some of which do not always exist.
    pub counts_formulas: bool,
    /// A counterexample, the true values, or why it is undecided.
    pub evidence: Doc,
}

impl Claim {
    pub fn passed(&self) -> bool {
        match self.verdict {
            Verdict::Holds(_) => !self.refute,
            Verdict::Fails(..) => self.refute,
            Verdict::Undecided(_) => false,
        }
    }

    /// `holds`, `fails` or `undecided`.
    pub fn word(&self) -> &'static str {
        match self.verdict {
            Verdict::Holds(_) => "holds",
            Verdict::Fails(..) => "fails",
            Verdict::Undecided(_) => "undecided",
        }
    }

    pub fn trust(&self) -> Option<Trust> {
        match self.verdict {
            Verdict::Holds(trust) | Verdict::Fails(_, trust) => Some(trust),
            Verdict::Undecided(_) => None,
        }
    }
}

pub fn judge(scope: &Scope, node: &Node, refute: bool, span: &Span) -> Result<Claim> {
    let Qualified { value: inside, qualifiers: mut all } = scope.qualified(|| scope.inside(node));
    let (scope, node) = inside?;
    let mut claim = Claim {
        span: span.clone(),
        refute,
        verdict: Verdict::Holds(Trust::Exact),
        counts_formulas: false,
        evidence: Doc::default(),
    };
    let finding = if counts_formulas(&scope, node) {
        match halt::within(COUNT_BUDGET, || Trial::run(&scope, node)).transpose()? {
            Some(proved @ Finding { verdict: Verdict::Holds(_), .. }) => proved,
            other => {
                let evidence = how_the_count_varies(&scope, node, other.map(|other| other.verdict));
                return Ok(Claim { counts_formulas: true, evidence, ..claim });
            }
        }
    } else {
        Trial::run(&scope, node)?
    };
    let Finding { verdict, scope, qualifiers, undefined } = finding;
    let verdict = match verdict {
        Verdict::Holds(trust) => Verdict::Holds(trust.max(all.trust)),
        Verdict::Fails(point, trust) => Verdict::Fails(point, trust.max(all.trust)),
        undecided @ Verdict::Undecided(_) => undecided,
    };
    claim.verdict = verdict.clone();
    all.include(&qualifiers);
    let notes = if claim.passed() { all.limits() } else { all.notes() };
    let counterexample = match verdict {
        Verdict::Undecided(reason) => {
            claim.evidence.line(parts![reason]);
            Values::new()
        }
        Verdict::Fails(point, _) => point,
        Verdict::Holds(_) => Values::new(),
    };
    if !counterexample.is_empty() {
        claim.evidence.line(assignments("counterexample: ", &counterexample, ""));
    }
    if scope.config().describe && (refute || !claim.passed()) {
        let describe =
            || Evidence { scope: &scope, facts: &*scope.facts()?, counterexample }.of(node);
        let doc = halt::within(EVIDENCE_BUDGET, describe).and_then(Result::ok).unwrap_or_default();
        claim.evidence.0.extend(doc.abbreviated(&|name| scope.reserves(name)).fitted().0);
    }
    notes.into_iter().chain(undefined).for_each(|note| claim.evidence.aside(note));
    Ok(claim)
}

fn assignments(lead: &str, values: &Values, end: &str) -> super::doc::Line {
    enclosed(lead, values.iter().map(|(&name, value)| parts![name, " = ", value.clone()]), end)
}

/// Whether a claim has a premise.
fn is_conditional(node: &Node) -> bool {
    matches!(node.kind, NodeKind::Logic(Connective::Implies | Connective::Iff, _))
        || node.children().into_iter().any(is_conditional)
}

/// The two sides of `count(list) == 4`, written either way round.
fn count_and_number(node: &Node) -> Option<(&Node, &Node)> {
    let NodeKind::Compare(left, rest) = &node.kind else { return None };
    let [(Comparison::Equal, right)] = &rest[..] else { return None };
    let is_number = |side: &Node| matches!(side.bare().kind, NodeKind::Number(_));
    [(&**left, right), (right, left)].into_iter().find(|(_, number)| is_number(number))
}

/// Whether the claim only equates the count of a list with the number of its general formulas.
/// Papers say "there are four equilibria" in that sense.
fn counts_formulas(scope: &Scope, node: &Node) -> bool {
    let Some((count, number)) = count_and_number(node) else { return false };
    let NodeKind::Call { callee, arguments, .. } = &count.bare().kind else { return false };
    let scope = scope.apart();
    let counts =
        |name| scope.library().find(name).is_some_and(|builtin| builtin.has(Trait::Counts));
    let formulas = match (callee.as_name(), &arguments[..]) {
        (Some(name), [list]) if counts(name) && scope.meaning(name).is_none() => {
            scope.eval_open(list)
        }
        _ => return false,
    };
    matches!(formulas, Ok(Value::Answer(list))
        if list.formula_count().is_some_and(|n| scope.whole(number, n..=n).is_ok()))
        && scope.facts().is_ok_and(|facts| !facts.are_contradictory())
}

fn how_the_count_varies(scope: &Scope, node: &Node, verdict: Option<Verdict>) -> Doc {
    let mut doc = Doc::default();
    let count = |point: &Values| {
        let (count, _) = count_and_number(node)?;
        let there = instance::scope_at(scope, point, &|_| false).apart();
        halt::within(EVIDENCE_BUDGET, || there.scalar(count).ok()).flatten()
    };
    match &verdict {
        Some(Verdict::Fails(point, _)) if !point.is_empty() => {
            let how_many = count(point).map_or("another number".into(), |n| n.to_string());
            doc.line(assignments(&format!("the count is {how_many} at "), point, ""));
        }
        Some(Verdict::Fails(..)) => doc.line(parts!["they never all exist together"]),
        _ => doc.line(parts!["whether they all exist, and differ, at all values is undecided"]),
    }
    doc.aside(
        "`equilibria` tells when each exists, and `count(equilibria.formulas)` is this count.",
    );
    doc
}
