//! `check` and `refute`: the verdict, and the evidence when a claim is not true.

use super::describe::{Twin, chain, decimal, forms, point_line, truth_line};
use super::doc::{Doc, Inline, enclosed, parts};
use super::{Call, Result, Scope, Value, builtins};
use crate::algebra::{Cond, Expr, Facts, Trust, Values, Verdict};
use crate::halt;
use crate::syntax::source::Span;
use crate::syntax::tree::{Comparison, Connective, Node, NodeKind};

const EVIDENCE_BUDGET: u64 = 10_000_000;

pub struct Claim {
    /// The whole statement.
    pub span: Span,
    pub refute: bool,
    pub verdict: Verdict,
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
    let (scope, node) = scope.changed(|context| context.judging = true).inside(node)?;
    let cond = scope.truth(node)?;
    let facts = scope.facts()?;
    let used = scope.take_trust();
    let (mut verdict, caveat) = reviewed(&scope, node, &cond, &facts);
    if let Verdict::Holds(trust) | Verdict::Fails(_, trust) = &mut verdict {
        *trust = used.max(*trust);
    }
    let mut claim = Claim { span: span.clone(), refute, verdict, evidence: Doc::default() };
    let notes = scope.take_notes(!claim.passed());
    let counterexample = match &claim.verdict {
        Verdict::Undecided(reason) => {
            claim.evidence.line(parts![&reason[..]]);
            Values::new()
        }
        Verdict::Fails(point, _) => point.clone(),
        Verdict::Holds(_) => Values::new(),
    };
    if !counterexample.is_empty() {
        let values = counterexample.iter().map(|(&name, value)| parts![name, " = ", value.clone()]);
        claim.evidence.line(enclosed("counterexample: ", values, ""));
    }
    if scope.settings().describe && (refute || !claim.passed()) {
        let evidence = Evidence { scope: &scope, facts: &facts, counterexample };
        let doc = halt::within(EVIDENCE_BUDGET, || evidence.of(node).ok()).flatten();
        claim
            .evidence
            .0
            .extend(doc.unwrap_or_default().abbreviated(&|name| scope.reserves(name)).0);
    }
    notes.into_iter().chain(caveat).for_each(|note| claim.evidence.aside(note));
    Ok(claim)
}

/// The verdict, with a second look at a counterexample: it should lie where the claim means
/// something. The second part is what the reader must know if it does not.
fn reviewed(scope: &Scope, node: &Node, cond: &Cond, facts: &Facts) -> (Verdict, Option<String>) {
    let (verdict, exists) = (facts.decide(cond), scope.take_provisos());
    let Verdict::Fails(point, _) = &verdict else { return (verdict, None) };
    if !point.is_empty() && has_no_value(scope, node, point) {
        return (
            Verdict::Undecided(
                "the only counterexample found is where a part of the claim has no value".into(),
            ),
            None,
        );
    }
    if point.is_empty() || exists.subs(point).known() == Some(true) {
        return (verdict, None);
    }
    let elsewhere = match facts.with(&exists).decide(cond) {
        better @ Verdict::Fails(..) => return (better, None),
        Verdict::Holds(_) => "the claim holds wherever it does",
        Verdict::Undecided(_) => "where it does, the claim is undecided",
    };
    (
        verdict,
        Some(format!(
            "The equilibrium or crossing in question does not exist there; {elsewhere}. An assumption such as `assume interior > 0` leaves such values out."
        )),
    )
}

/// Cancelling, as in exp(log(a)) = a, hides where a formula has no value; plain evaluation does not.
fn has_no_value(scope: &Scope, node: &Node, point: &Values) -> bool {
    let is_plain = |name: &String| {
        builtins::is_elementary(name)
            || (builtins::find(name).is_none() && scope.definitions().names.get(name).is_none())
    };
    let fixed =
        point.iter().map(|(name, value)| (name.to_string(), Value::from(value.clone()))).collect();
    let is_delayed = |name: &String| scope.definitions().is_state(name);
    let names = super::definitions::names_in(node);
    names.iter().all(is_plain)
        && !names.iter().any(is_delayed)
        && scope.with_locals(fixed).truth(node).is_err()
}

struct Evidence<'a> {
    scope: &'a Scope,
    facts: &'a Facts,
    counterexample: Values,
}

/// Whether the text of a side already shows its value.
fn is_literal(node: &Node) -> bool {
    !matches!(node.kind, NodeKind::Name(_) | NodeKind::Call { .. })
        && node.children().into_iter().all(is_literal)
}

fn title(node: &Node, otherwise: &str) -> String {
    let text = node.span.text();
    if text.chars().count() <= 40 && !text.contains('\n') { text.into() } else { otherwise.into() }
}

impl Evidence<'_> {
    fn of(&self, node: &Node) -> Result<Doc> {
        match &node.bare().kind {
            NodeKind::Compare(left, rest) if rest.len() == 1 => {
                self.sides(left, &rest[0].1, rest[0].0 == Comparison::Equal)
            }
            NodeKind::Compare(_, rest) => self.side(&rest[0].1, "middle"),
            NodeKind::Near { left, right, .. } => self.sides(left, right, false),
            NodeKind::Not(inner) => self.of(inner),
            NodeKind::Logic(Connective::And, parts) => {
                let unproved = |part: &&Node| {
                    self.scope
                        .truth(part)
                        .is_ok_and(|c| c.subs(&self.counterexample).known() != Some(true))
                };
                parts.iter().find(unproved).map_or(Ok(Doc::default()), |part| self.of(part))
            }
            NodeKind::Logic(_, parts) => {
                let docs =
                    parts.iter().map(|part| self.condition(part)).collect::<Result<Vec<_>>>()?;
                Ok(Doc(docs.into_iter().flat_map(|doc| doc.0).collect()))
            }
            NodeKind::Call { callee, arguments, .. } => {
                let mut doc = self.condition(node)?;
                let shown = match callee.as_name().filter(|name| self.scope.meaning(name).is_none())
                {
                    Some("stable" | "unstable") => Some(("eigenvalues", "eigenvalues: ")),
                    Some("is_equilibrium") => Some((
                        "rate",
                        if self.scope.definitions().is_map {
                            "next point: "
                        } else {
                            "rates there: "
                        },
                    )),
                    _ => None,
                };
                if let Some((name, lead)) = shown
                    && let Some(builtin) = builtins::find(name)
                    && let Ok(value) =
                        Call::new(self.scope, name, arguments, &[], &node.span).run(builtin)
                    && let Some(entries) =
                        value.items().and_then(|items| Value::List(items).as_vector())
                    && entries.iter().all(|entry| entry.weight() < 60 || entry.is_constant())
                {
                    doc.line(
                        [
                            parts![lead],
                            point_line(
                                &entries[..entries.len().min(if name == "rate" { 20 } else { 4 })],
                            ),
                        ]
                        .concat(),
                    );
                }
                Ok(doc)
            }
            _ => self.side(node, "it"),
        }
    }

    /// What a part of a claim comes to, and its truth at the counterexample.
    fn condition(&self, node: &Node) -> Result<Doc> {
        let (cond, mut doc) = (self.scope.truth(node)?, Doc::default());
        let name = title(node.bare(), "the other side");
        let asks =
            !super::definitions::names_in(node).iter().all(|name| builtins::find(name).is_none());
        if cond.known().is_none() && asks {
            doc.line(
                [parts![format!("{name} iff ")], truth_line(&self.facts.reduce(&cond))].concat(),
            );
        }
        if let Some(truth) =
            cond.subs(&self.counterexample).known().filter(|_| !self.counterexample.is_empty())
        {
            doc.line(parts![format!("there, {name} is {truth}")]);
        }
        Ok(doc)
    }

    fn side(&self, node: &Node, otherwise: &str) -> Result<Doc> {
        let mut doc = Doc::default();
        if is_literal(node) {
            return Ok(doc);
        }
        let value = self.scope.eval(node)?;
        let value = value.try_map(&mut |e| Ok(self.facts.simplify(e))).unwrap_or(value);
        let lead = parts![format!("{} = ", title(node, otherwise))];
        match &value {
            Value::Scalar(e) => {
                let there = e.subs(&self.counterexample);
                let repeats = e.to_string().replace(' ', "") == node.span.text().replace(' ', "");
                let mut line = if repeats {
                    parts![title(node, otherwise)]
                } else {
                    [lead, chain(forms(e))].concat()
                };
                if !e.is_constant() && there.is_constant() {
                    line.extend(parts![", which is ", decimal(&there), " there"]);
                }
                if line.len() > 1 {
                    doc.line(line);
                }
            }
            _ => doc.after(lead, Twin::default().describe(&value)?),
        }
        Ok(doc)
    }

    fn sides(&self, left: &Node, right: &Node, identity: bool) -> Result<Doc> {
        let mut doc = self.side(left, "left side")?;
        doc.0.extend(self.side(right, "right side")?.0);
        let difference = super::operators::apply(
            super::operators::Operator::Minus,
            &self.scope.eval(left)?,
            &self.scope.eval(right)?,
        );
        let mut entries = Vec::new();
        difference
            .iter()
            .for_each(|difference| differences(difference, String::new(), &mut entries));
        let differs = |(_, e): &(String, Expr)| {
            !self.facts.vanishes(e)
                && (!e.is_constant() || e.is_complex() || e.sign().is_some())
                && (!e.is_constant() || !is_literal(right) || e.bounds().magnitude() < 1e-6)
        };
        for (place, e) in entries.into_iter().filter(differs).take(if identity { 4 } else { 0 }) {
            doc.line(
                [
                    parts![Inline::Faint(format!("left - right{place} = "))],
                    chain(forms(&self.facts.simplify(&e))),
                ]
                .concat(),
            );
        }
        Ok(doc)
    }
}

fn differences(value: &Value, place: String, found: &mut Vec<(String, Expr)>) {
    found.extend(value.as_scalar().map(|e| (place.clone(), e.clone())));
    for (i, item) in value.items().unwrap_or_default().iter().enumerate() {
        differences(
            item,
            format!("{}[{}]", if place.is_empty() { " at " } else { &place }, i + 1),
            found,
        );
    }
}
