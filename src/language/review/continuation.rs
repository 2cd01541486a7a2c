//! A line that goes on with the equation before it, but is read as a question of its own.

use crate::syntax::source::{Diagnostic, Span};
use crate::syntax::tree::{Statement, StatementKind};
use std::sync::Arc;

/// The equation or definition that came last, with the terms that have followed it.
#[derive(Default)]
pub struct Continuation(Option<Begun>);

struct Begun {
    text: String,
    last: Span,
    is_equation: bool,
}

impl Continuation {
    pub fn follow(&mut self, Statement { kind, span }: &Statement) -> Option<Diagnostic> {
        let is_equation = matches!(kind, StatementKind::Rate { .. } | StatementKind::Map { .. });
        let before = self.0.take();
        if is_equation || matches!(kind, StatementKind::Assign(_)) {
            self.0 = Some(Begun { text: span.text().into(), last: span.clone(), is_equation });
            return None;
        }
        let mut begun = before.filter(|_| matches!(kind, StatementKind::Print(_)))?;
        let term = span.text().strip_prefix(['+', '-', '−', '–'])?;
        let lead = &span.source.text[..span.start];
        let indent = lead.rsplit('\n').next().filter(|indent| indent.trim().is_empty())?;
        let is_next = match Arc::ptr_eq(&span.source, &begun.last.source) {
            true => lead.get(begun.last.end..)?.matches('\n').count() == 1,
            // Each line at the prompt is a text of its own, without a name.
            false => span.source.name.is_empty() && begun.last.source.name.is_empty(),
        };
        let is_negation = !begun.is_equation
            && indent.is_empty()
            && !term.starts_with(' ')
            && !span.text().starts_with('+');
        if !is_next || is_negation {
            return None;
        }
        begun.text = format!("{} {}", begun.text, span.text());
        let message = format!(
            "`{}` starts with an operator, but is not added to the line above",
            span.text()
        );
        let help = format!("write `{}`; a line goes on only if it ends in an operator", begun.text);
        self.0 = Some(Begun { last: span.clone(), ..begun });
        Some(Diagnostic::new(message).at(span).help(help))
    }
}
