//! Errors and warnings, and where they point.

use super::Outcomes;
use crate::halt;
use crate::render::Screen;
use crate::render::diagnostic::{self, Severity};
use crate::syntax::source::{Diagnostic, Span};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A stretch of the statements that a session was given, or of a file that they loaded.
#[derive(Clone)]
pub struct Location(pub(super) Span);

impl Location {
    /// The file's name; `None` for statements that were given as text.
    pub fn file(&self) -> Option<&str> {
        Some(self.0.source.name.as_str()).filter(|name| !name.is_empty())
    }

    /// The line on which it starts, from 1.
    pub fn line(&self) -> usize {
        self.0.line()
    }

    /// The character of that line at which it starts, from 1.
    pub fn column(&self) -> usize {
        let before = &self.0.source.text[..self.0.start];
        1 + before.chars().rev().take_while(|c| *c != '\n').count()
    }

    /// What is written there.
    pub fn text(&self) -> &str {
        self.0.text()
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file().unwrap_or(""), self.line(), self.column())
    }
}

/// Why a statement failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The statement is mistaken, or cannot be answered. The message says why.
    Refused,
    /// [`Handle::cancel`](super::Handle::cancel) stopped it.
    Cancelled,
    /// A fault in lotka itself. The session can still be used.
    Fault,
}

/// What ended a run.
#[derive(Clone, Debug)]
pub(crate) struct Stop {
    pub(super) kind: ErrorKind,
    pub(super) diagnostic: Diagnostic,
}

impl From<Diagnostic> for Stop {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { kind: ErrorKind::Refused, diagnostic }
    }
}

impl From<Stop> for Diagnostic {
    fn from(stop: Stop) -> Self {
        stop.diagnostic
    }
}

/// Runs `work` so that a fault in lotka costs one statement, and not the workspace.
pub(crate) fn contained<T>(work: impl FnOnce() -> Result<T, Stop>) -> Result<T, Stop> {
    match catch_unwind(AssertUnwindSafe(|| halt::catch(work))) {
        Ok(Ok(result)) => result,
        Ok(Err(_)) => {
            Err(Stop { kind: ErrorKind::Cancelled, diagnostic: Diagnostic::new("interrupted") })
        }
        Err(_) => Err(Stop {
            kind: ErrorKind::Fault,
            diagnostic: Diagnostic::new("lotka failed here through a fault of its own")
                .help("please report it, with the model and this statement"),
        }),
    }
}

/// A statement that failed: the cause, the place and the mend.
///
/// `{}` shows the message alone, and `{:#}` all three, as the command prints them.
#[derive(Clone, Debug)]
pub struct Error {
    stop: Stop,
    outcomes: Outcomes,
}

impl Error {
    pub(super) fn new(stop: Stop, outcomes: Outcomes) -> Self {
        Self { stop, outcomes }
    }

    /// Whether the statement was refused, was cancelled, or met a fault.
    pub fn kind(&self) -> ErrorKind {
        self.stop.kind
    }

    /// The cause, for people. Its wording may change between versions.
    pub fn message(&self) -> &str {
        &self.stop.diagnostic.message
    }

    /// The place, if it has one.
    pub fn location(&self) -> Option<Location> {
        self.stop.diagnostic.span.clone().map(Location)
    }

    /// How to mend it.
    pub fn help(&self) -> Option<&str> {
        self.stop.diagnostic.help.as_deref()
    }

    /// What the run gave before it failed.
    pub fn outcomes(&self) -> &Outcomes {
        &self.outcomes
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        show(&self.stop.diagnostic, Severity::Error, f)
    }
}

impl std::error::Error for Error {}

/// Input that is probably misread, or has no effect. A session gives each warning once.
///
/// It is shown as an [`Error`] is.
#[derive(Clone, Debug)]
pub struct Warning(pub(super) Diagnostic);

impl Warning {
    /// The cause, for people. Its wording may change between versions.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place, if it has one.
    pub fn location(&self) -> Option<Location> {
        self.0.span.clone().map(Location)
    }

    /// How to write what was probably meant.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        show(&self.0, Severity::Warning, f)
    }
}

fn show(message: &Diagnostic, severity: Severity, f: &mut fmt::Formatter) -> fmt::Result {
    if f.alternate() {
        f.write_str(diagnostic::text(message, severity, Screen::PLAIN).trim_end())
    } else {
        f.write_str(&message.message)
    }
}
