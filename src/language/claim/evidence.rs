//! The evidence when a claim is not true: what its sides come to.

use super::instance::scope_at;
use crate::algebra::{Cond, Expr, Facts, Values};
use crate::language::definitions::names_in;
use crate::language::describe::{InNames, chain, decimal, forms, point_line, truth_line};
use crate::language::doc::{Doc, Inline, parts};
use crate::language::library::Exhibit;
use crate::language::operators::{self, Operator};
use crate::language::partial::AtLeast;
use crate::language::{Call, Result, Scope, Value};
use crate::syntax::tree::{Comparison, Connective, Node, NodeKind};

/// A formula of this weight fills a line, and shows nothing at a glance.
const MAX_EXHIBIT: u32 = 60;

/// A difference from a written number is shown only if it is too small to see in the digits.
const UNSEEN: f64 = 1e-6;

pub struct Evidence<'a> {
    pub scope: &'a Scope,
    pub facts: &'a Facts,
    pub counterexample: Values,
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
    pub fn of(&self, node: &Node) -> Result<Doc> {
        if let Some(doc) = self.theorem(node) {
            return doc;
        }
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
                if let Some(name) =
                    callee.as_name().filter(|name| self.scope.meaning(name).is_none())
                    && let Some(evidence) =
                        self.scope.library().find(name).and_then(|builtin| builtin.extras.evidence)
                    && let Some(Exhibit { lead, entries, shown }) =
                        evidence(&Call::new(self.scope, name, arguments, &[], &node.span))
                    && entries
                        .iter()
                        .all(|entry| entry.weight() < MAX_EXHIBIT || entry.is_constant())
                {
                    doc.line(
                        [parts![lead], point_line(&entries[..entries.len().min(shown)])].concat(),
                    );
                }
                Ok(doc)
            }
            _ => self.side(node, "it"),
        }
    }

    /// What goes before a value that was found in one case of the claim, unless values that lead to
    /// that case are shown. A case stands until it is ruled out, so there may be none.
    fn caveat(&self) -> &'static str {
        match self.counterexample.is_empty() && self.scope.choices() != Cond::TRUE {
            true => "in a case that may not arise, ",
            false => "",
        }
    }

    /// The argument of a theorem, at the counterexample if there is one.
    fn theorem(&self, node: &Node) -> Option<Result<Doc>> {
        let name = match &node.bare().kind {
            NodeKind::Call { callee, .. } => callee.as_name(),
            _ => node.bare().as_name(),
        };
        name.filter(|name| self.scope.library().proves(name))?;
        let is_variable = |name| self.scope.is_variable(name);
        let scope = match self.counterexample.is_empty() {
            true => self.scope.clone(),
            false => {
                scope_at(self.scope, &self.counterexample, &is_variable).apart().without_cases()
            }
        };
        let value = scope.eval_open(node).ok().filter(Value::is_theorem)?;
        let lead = if self.counterexample.is_empty() { self.caveat() } else { "there, " };
        Some(InNames::default().describe(&value).map(|inner| {
            let mut doc = Doc::default();
            // The verdict has already said why it is undecided.
            let is_blank = match value.written_out() {
                Value::Truth(Cond::Unknown(_)) => inner.0.len() == 1,
                // A proof for one case says nothing of why the claim is not proved in all.
                Value::Truth(Cond::Known(true, _)) => !self.caveat().is_empty(),
                _ => false,
            };
            if !is_blank {
                doc.line(
                    [parts![format!("{lead}{} is ", title(node.bare(), "it"))], inner.first_line()]
                        .concat(),
                );
                doc.0.extend(inner.0.into_iter().skip(1));
            }
            doc
        }))
    }

    /// What a part of a claim comes to, and its truth at the counterexample.
    fn condition(&self, node: &Node) -> Result<Doc> {
        if let Some(doc) = self.theorem(node) {
            return doc;
        }
        let (cond, mut doc) = (self.scope.truth(node)?, Doc::default());
        let name = title(node.bare(), "the other side");
        let asks = names_in(node).iter().any(|name| self.scope.library().has(name));
        if cond.known().is_none() && cond.doubt().is_none() && asks {
            // What is so in one case of the claim need not be so in the others.
            let (reduced, case) = (self.facts.reduce(&cond), self.scope.choices());
            let is_repeat = reduced.to_string() == name;
            if !is_repeat && (case == Cond::TRUE || reduced.known().is_none()) {
                let is_near = case != Cond::TRUE && !self.counterexample.is_empty();
                let lead = if is_near { "near there, " } else { self.caveat() };
                doc.line([parts![format!("{lead}{name} iff ")], truth_line(&reduced)].concat());
            }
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
        if is_literal(node) || node.as_name() == Some("none") {
            return Ok(doc);
        }
        let value = self.scope.eval(node)?;
        if let Some(AtLeast { least: None, reason, .. }) = value.as_answer() {
            doc.line(parts![&**reason]);
        }
        if matches!(value, Value::Undecided(_)) || value.as_answer::<AtLeast>().is_some() {
            return Ok(doc);
        }
        let value = value.try_map(&mut |e| Ok(self.facts.simplify(e))).unwrap_or(value);
        let title = format!("{}{}", self.caveat(), title(node, otherwise));
        let lead = parts![format!("{title} = ")];
        match &value {
            Value::Scalar(e) => {
                let there = e.subs(&self.counterexample);
                let repeats = e.to_string().replace(' ', "") == node.span.text().replace(' ', "");
                let mut line =
                    if repeats { parts![title] } else { [lead, chain(forms(e))].concat() };
                if !e.is_constant() && there.is_constant() {
                    line.extend(parts![", which is ", decimal(&there), " there"]);
                }
                if line.len() > 1 {
                    doc.line(line);
                }
            }
            _ => doc.after(lead, InNames::default().describe(&value)?),
        }
        Ok(doc)
    }

    fn sides(&self, left: &Node, right: &Node, identity: bool) -> Result<Doc> {
        let mut doc = self.side(left, "left side")?;
        doc.0.extend(self.side(right, "right side")?.0);
        let difference =
            operators::apply(Operator::Minus, &self.scope.eval(left)?, &self.scope.eval(right)?);
        let mut entries = Vec::new();
        difference
            .iter()
            .for_each(|difference| differences(difference, String::new(), &mut entries));
        let differs = |(_, e): &(String, Expr)| {
            !self.facts.vanishes(e)
                && (!e.is_constant() || e.is_complex() || e.sign().is_some())
                && (!e.is_constant() || !is_literal(right) || e.bounds().magnitude() < UNSEEN)
        };
        for (place, e) in entries.into_iter().filter(differs).take(if identity { 4 } else { 0 }) {
            doc.line(
                [
                    parts![Inline::Faint(format!("{}left - right{place} = ", self.caveat()))],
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
