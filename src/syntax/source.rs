//! Texts, places in them, and errors that point at a place.

use std::fmt;
use std::sync::Arc;

/// A file, a line typed at the prompt, or a command-line argument.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    /// Where each line ends.
    newlines: Vec<usize>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        let text: String = text.into();
        let newlines = text.match_indices('\n').map(|(at, _)| at).collect();
        Arc::new(Self { name: name.into(), text, newlines })
    }
}

/// A byte range of a source. It keeps its source, as a definition outlives its file's run.
#[derive(Clone)]
pub struct Span {
    pub source: Arc<Source>,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub fn text(&self) -> &str {
        &self.source.text[self.start..self.end]
    }

    /// The line on which the span starts, from 1.
    pub fn line(&self) -> usize {
        1 + self.source.newlines.partition_point(|newline| *newline < self.start)
    }

    pub fn is_same_place(&self, other: &Span) -> bool {
        Arc::ptr_eq(&self.source, &other.source)
            && (self.start, self.end) == (other.start, other.end)
    }

    pub fn contains(&self, inner: &Span) -> bool {
        Arc::ptr_eq(&self.source, &inner.source)
            && self.start <= inner.start
            && inner.end <= self.end
    }

    /// From the start of this span to the end of `last`.
    pub fn to(&self, last: &Span) -> Span {
        Span { end: last.end, ..self.clone() }
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}", self.text())
    }
}

/// An error or warning: the cause in the user's terms, the place, and the mend.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    pub help: Option<String>,
    pub cause: Cause,
}

/// What an error means for a claim in which it arises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The input is wrong, or the question is refused.
    Refused,
    /// The expression is shown to have no value here, so the claim is not defined.
    NoValue,
    /// The same, as the point that was asked for does not exist.
    NoPoint,
    /// The same, as the points form a curve, which is shown to have points or may have none.
    Curve { is_endless: bool },
    /// The same, as the model itself has none, which goes without saying.
    NoModel,
    /// One point was asked for, and there are several.
    SeveralPoints,
    /// One point was asked for and found, and there may be others.
    PerhapsSeveralPoints,
    /// There may be a value, but it could not be established.
    Undecided,
}

/// A message, a note or a quotation of a few lines at most. A long formula or list in it loses its
/// middle, as the words that say what is wrong stand at either end.
pub fn abridged(text: impl Into<String>) -> String {
    const HEAD: usize = 400;
    const TAIL: usize = 200;
    let text: String = text.into();
    if text.chars().nth(HEAD + 2 * TAIL).is_none() {
        return text;
    }
    let head = &text[..text.floor_char_boundary(HEAD)];
    let tail = &text[text.ceil_char_boundary(text.len() - TAIL)..];
    // Half a name or number would read as another.
    let head = head.rsplit_once(' ').map_or(head, |(whole, _)| whole);
    let tail = tail.split_once(' ').map_or(tail, |(_, whole)| whole);
    format!("{head} … {tail}")
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: abridged(message), span: None, help: None, cause: Cause::Refused }
    }

    pub fn no_value(message: impl Into<String>) -> Self {
        Self::new(message).because(Cause::NoValue)
    }

    pub fn undecided(reason: impl Into<String>) -> Self {
        Self::new(reason).because(Cause::Undecided)
    }

    pub fn because(self, cause: Cause) -> Self {
        Self { cause, ..self }
    }

    /// Whether the expression is shown to have no value.
    pub fn is_undefined(&self) -> bool {
        matches!(self.cause, Cause::NoValue | Cause::NoPoint | Cause::NoModel | Cause::Curve { .. })
    }

    /// Sets the place, unless a more exact one is already known.
    pub fn at(mut self, span: &Span) -> Self {
        self.span.get_or_insert_with(|| span.clone());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(abridged(help));
        self
    }
}
