//! What sweeps need of a scope: to look into definitions, to work apart, and to be recognised again.

use crate::algebra::Expr;
use crate::language::definitions::{Definition, names_in};
use crate::language::scope::Override;
use crate::language::shared::lock;
use crate::language::{Call, Result, Scope, Value};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::Node;
use std::collections::BTreeSet;

/// The longest chain of names that is followed.
const MOST_ALIASES: usize = 100;

/// All that the value of a call depends on.
#[derive(PartialEq, Eq, Hash)]
pub struct Fingerprint(Vec<String>, Vec<(String, Expr)>);

impl Scope {
    /// Whether a `with` or a function's argument hides any definition of the name.
    pub fn is_bound(&self, name: &str) -> bool {
        self.context().overrides.contains_key(name)
            || self.locals.iter().any(|(local, _)| local == name)
    }

    /// What an expression stands for, past its brackets, `with` clauses and definitions.
    pub fn resolve(&self, node: &Node) -> Result<(Self, Node)> {
        let (mut scope, mut node) = (self.clone(), node);
        for _ in 0..MOST_ALIASES {
            (scope, node) = scope.inside(node)?;
            let definition = node
                .as_name()
                .filter(|name| !scope.is_bound(name))
                .and_then(|name| self.definitions().names.get(name));
            match definition.filter(|d| d.arguments.is_empty() && !self.definitions().is_value(d)) {
                Some(definition) => {
                    (scope, node) = (scope.with_locals(Vec::new()), &definition.body)
                }
                None => break,
            }
        }
        Ok((scope, node.clone()))
    }

    /// The notes and warnings of a scope made by [`Self::apart`].
    pub fn take_messages(&self) -> (Vec<String>, Vec<Diagnostic>) {
        let shared = &self.context().shared;
        (
            std::mem::take(&mut *lock(&shared.open)).limits(),
            std::mem::take(&mut lock(&shared.warnings)),
        )
    }

    /// The names that a call or the model may come to read.
    pub fn reach(&self, call: &Call) -> BTreeSet<String> {
        let nodes = call.arguments.iter().chain(call.options.iter().map(|option| &option.value));
        let mut model = self.definitions().clone();
        let names = std::mem::take(&mut model.names);
        let mut pending: Vec<String> = nodes.flat_map(names_in).chain(model.used_names()).collect();
        pending.extend(self.tied_formulas().flat_map(|(_, formula)| names_in(formula)));
        let mut reached = BTreeSet::new();
        while let Some(name) = pending.pop() {
            if reached.insert(name.clone()) {
                pending.extend(
                    names.get(&name).iter().flat_map(|definition| definition.uses.iter().cloned()),
                );
            }
        }
        reached
    }

    /// `None` if a bound name holds something that cannot be compared.
    pub fn fingerprint(&self, call: &Call) -> Option<Fingerprint> {
        let (text, reach) = (call.span.text(), self.reach(call));
        let (context, all) = (self.context(), self.definitions());
        let written =
            |d: &Definition| format!("{}{:?}={}", d.name.text, d.arguments, d.body.span.text());
        let mut texts = vec![format!(
            "{text} {:?}",
            (
                all.time(),
                all.dynamics,
                all.positive,
                &context.held,
                context.assumed,
                context.judging
            )
        )];
        for table in [&all.equations, &all.initial, &all.history] {
            texts.extend(table.iter().map(written).chain([String::new()]));
        }
        texts.extend(reach.iter().filter_map(|name| all.names.get(name)).map(written));
        if self.has_hidden_ties() {
            return None;
        }
        let tie =
            |(name, formula): (&String, &Node)| format!("with {name}={}", formula.span.text());
        texts.extend(self.tied_formulas().map(tie));
        let statements = all
            .events
            .iter()
            .map(|event| &event.span)
            .chain(all.assumptions.iter().map(|fact| &fact.span));
        texts.extend(statements.map(|span| span.text().to_owned()));

        let mut values: Vec<_> = context
            .initial
            .iter()
            .map(|(state, value)| (format!("{state}(0)"), value.clone()))
            .collect();
        for (name, value) in &context.overrides {
            let (Override::Number(e) | Override::Fixed(Value::Scalar(e))) = value else {
                return None;
            };
            values.push((name.clone(), e.clone()));
        }
        for (name, value) in self.locals.iter() {
            values.push((format!("({name})"), value.as_scalar()?.clone()));
        }
        Some(Fingerprint(texts, values))
    }
}
