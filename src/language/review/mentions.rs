//! The names that other statements use. A value that a script uses further down is not unused.

use crate::language::definitions::names_in;
use crate::syntax;
use crate::syntax::source::Source;
use crate::syntax::tree::{Statement, StatementKind};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Default)]
pub struct Mentions {
    names: BTreeSet<String>,
    /// The text of the last question, and its statements that have not been looked at.
    ahead: Option<(Arc<Source>, std::vec::IntoIter<Statement>)>,
}

impl Mentions {
    pub fn contains(&self, name: &str) -> bool {
        self.names.contains(name)
    }

    pub fn clear(&mut self) {
        self.names.clear();
    }

    /// Adds the names of a question, and of the statements from there to the next `clear`.
    pub fn include(&mut self, question: &Statement) {
        let source = &question.span.source;
        self.ahead.take_if(|(known, _)| !Arc::ptr_eq(known, source));
        let rest = || syntax::statements_from(source, question.span.start).0.into_iter();
        let (_, ahead) = self.ahead.get_or_insert_with(|| (source.clone(), rest()));
        while let Some(next) = ahead.as_slice().first() {
            if next.span.start >= question.span.start {
                match next.kind {
                    StatementKind::Clear => break,
                    StatementKind::Assume { .. } => {}
                    _ => self.names.extend(next.expressions().into_iter().flat_map(names_in)),
                }
            }
            ahead.next();
        }
    }
}
