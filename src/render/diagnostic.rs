//! Errors and warnings, with the line that they point at.

use super::Screen;
use crate::syntax::source::{Diagnostic, Span};
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

/// The most of a span that is marked, in characters.
const MAX_MARKED: usize = 400;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

pub fn text(message: &Diagnostic, severity: Severity, screen: Screen) -> String {
    let level = if severity == Severity::Error { Level::ERROR } else { Level::WARNING };
    let group = Group::with_title(level.primary_title(&message.message))
        .elements(message.span.as_ref().map(snippet))
        .elements(message.help.iter().map(|help| Level::HELP.message(help)));
    let renderer = if screen.coloured { Renderer::styled() } else { Renderer::plain() };
    renderer.term_width(screen.width).render(&[group]) + "\n"
}

fn snippet(span: &Span) -> Snippet<'_, annotate_snippets::Annotation<'_>> {
    let Span { source, start, .. } = span;
    let end = span.text().char_indices().nth(MAX_MARKED).map_or(span.end, |(at, _)| start + at);
    let first = source.text[..*start].rfind('\n').map_or(0, |newline| newline + 1);
    let tail = source.text[end..]
        .char_indices()
        .enumerate()
        .find(|(count, (_, c))| *c == '\n' || *count == MAX_MARKED);
    let last = tail.map_or(source.text.len(), |(_, (at, _))| end + at);
    // What is typed at the prompt has no name, and needs none.
    let path = (!source.name.is_empty()).then_some(source.name.as_str());
    let marked = AnnotationKind::Primary.span(start - first..end - first);
    Snippet::source(&source.text[first..last]).line_start(span.line()).path(path).annotation(marked)
}
