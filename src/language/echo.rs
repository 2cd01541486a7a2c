//! What the prompt says back when an equation is typed.

use super::Workspace;
use super::doc::{Doc, Inline, parts};
use super::prose::listed;
use crate::halt;
use crate::syntax::tree::{Statement, StatementKind};
use std::collections::BTreeSet;

const ECHO_BUDGET: u64 = 1_000_000;

impl Workspace {
    /// An equation that has just run, as it was understood, with the parameters that are not
    /// among the names `known` before it. Nothing for other statements.
    pub fn echo(&self, statement: &Statement, known: &BTreeSet<String>) -> Doc {
        let (scope, mut doc) = (self.scope().general(), Doc::default());
        let (states, time) = (scope.states(), scope.time());
        let (state, head, right) = match &statement.kind {
            StatementKind::Rate { state, rate, .. } => {
                (state, format!("d{}/d{time} = ", state.text), rate)
            }
            StatementKind::Map { state, next, .. } => {
                (state, format!("{}[{time}+1] = ", state.text), next)
            }
            _ => return doc,
        };
        match halt::within(ECHO_BUDGET, || scope.scalar(right)) {
            Some(Ok(formula)) => {
                let is_new = |name: &_| {
                    !states.contains(name) && *name != time && !known.contains(name.name())
                };
                let mut new: Vec<_> = formula.symbols().into_iter().filter(is_new).collect();
                new.sort_by_cached_key(|name| name.reading_order());
                doc.line(parts![head, formula]);
                if known.contains(&state.text) && states.len() > 1 {
                    doc.aside(format!("states: {}", listed(&states)));
                }
                if !new.is_empty() {
                    let noun = if new.len() == 1 { "parameter" } else { "parameters" };
                    doc.aside(format!("new {noun}: {}", listed(new)));
                }
            }
            // A later line may still supply what is missing.
            Some(Err(gap)) => {
                doc.line(parts![Inline::Faint(format!("kept, but so far {}", gap.message))]);
                gap.help.into_iter().for_each(|help| doc.aside(help));
            }
            None => {}
        }
        doc
    }
}
