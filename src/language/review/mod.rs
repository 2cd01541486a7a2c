//! Warnings for input that is probably misread, or has no effect.
//!
//! They are found in the syntax, before each question: by then the model is whole. None changes
//! an answer, and each says how to write either reading so that the warning goes.

mod advice;
mod brackets;
mod captured;
mod continuation;
mod likeness;
mod mentions;
mod question;
mod reach;
mod spelling;
mod unused;

pub use advice::advice_on_work;

use super::Scope;
use super::definitions::Definitions;
use crate::syntax::source::{Diagnostic, Span};
use crate::syntax::tree::{Node, Statement, StatementKind};
use continuation::Continuation;
use mentions::Mentions;
use reach::{Index, Reach};

/// What has to be remembered from one statement to the next.
#[derive(Default)]
pub struct Reviewer {
    continuation: Continuation,
    mentions: Mentions,
}

impl Reviewer {
    /// Looks at a statement that is about to run.
    pub fn statement(&mut self, scope: &Scope, statement: &Statement) {
        self.continuation.follow(statement).into_iter().for_each(|warning| scope.warn(warning));
        match &statement.kind {
            StatementKind::Clear => self.mentions.clear(),
            StatementKind::Assign(bindings) => question::repeated(scope, bindings),
            StatementKind::Print(node) | StatementKind::Claim { claim: node, .. } => {
                self.mentions.include(statement);
                Review::new(scope, node, &self.mentions).run();
            }
            _ => {}
        }
    }
}

struct Review<'a> {
    scope: &'a Scope,
    definitions: &'a Definitions,
    index: Index<'a>,
    /// The equations and events, and the question, each with the definitions that they lead to.
    model: Reach<'a>,
    asked: Reach<'a>,
    question: &'a Node,
    mentions: &'a Mentions,
}

impl<'a> Review<'a> {
    fn new(scope: &'a Scope, question: &'a Node, mentions: &'a Mentions) -> Self {
        let definitions = scope.definitions();
        let index = Index::of(definitions);
        let rates = definitions.equations.iter().map(|equation| &equation.body);
        let model = index
            .reach(rates.chain(definitions.events.iter().flat_map(|event| event.expressions())));
        let asked = index.reach([question]);
        Self { scope, definitions, index, model, asked, question, mentions }
    }

    fn run(&self) {
        self.captured_names();
        self.brackets();
        self.unused_input();
        self.question();
    }

    fn warn(&self, place: &Span, message: impl Into<String>, help: impl Into<String>) {
        self.scope.warn(Diagnostic::new(message).at(place).help(help));
    }
}

/// The text of a node, on one line and short enough to quote.
fn quoted(node: &Node) -> String {
    const MAX_QUOTED: usize = 60;
    let text = node.span.text().split_whitespace().collect::<Vec<_>>().join(" ");
    if text.chars().count() > MAX_QUOTED { "…".into() } else { text }
}
