//! What runs on the session's thread, and the ways to it that the public API and the command share.

use super::{ErrorKind, Session, Stop, contained};
use crate::halt::{self, Signals};
use crate::language::doc::Doc;
use crate::language::{Config, Output, Result, Value, Workspace};
use crate::questions::LIBRARY;
use crate::syntax::source::{Diagnostic, Source};
use crate::syntax::tree::{Binding, Name, Statement, StatementKind};
use crate::syntax::{self, ScriptFile};
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

type Run<T> = std::result::Result<T, Stop>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    File,
    Argument,
    Prompt,
}

/// Follows a run as it goes. It is called on the session's thread, so it may walk deep formulas.
pub(crate) trait Listener: Send {
    fn begin(&mut self, _statement: &Statement, _origin: Origin) {}

    /// An error fails the statement.
    fn event(&mut self, event: &Output) -> Result<()>;

    /// The statement is over, whether or not it failed.
    fn end(&mut self) {}

    /// How a statement from the prompt was understood.
    fn echo(&mut self, _echo: &Doc) {}
}

pub(super) struct Engine {
    workspace: Workspace,
    /// The values that override those of files.
    pinned: Vec<Binding>,
}

impl Engine {
    pub fn new(settings: Config) -> Self {
        Self { workspace: Workspace::new(settings, &LIBRARY), pinned: Vec::new() }
    }

    fn statement(
        &mut self,
        statement: &Statement,
        origin: Origin,
        listener: &mut dyn Listener,
        signals: &Signals,
    ) -> Run<()> {
        if origin != Origin::File {
            self.release(statement)?;
        }
        let known = (origin == Origin::Prompt).then(|| self.workspace.names());
        halt::report(0.0);
        listener.begin(statement, origin);
        let mut sink = |event: Output| {
            listener.event(&event)?;
            // A `load` goes on to its next statement.
            halt::report(0.0);
            Ok(())
        };
        let result = contained(|| {
            self.workspace.run(statement, &mut sink).map_err(|diagnostic| {
                let is_cancelled = signals.is_interrupted();
                let kind = if is_cancelled { ErrorKind::Cancelled } else { ErrorKind::Refused };
                Stop { kind, diagnostic }
            })
        });
        listener.end();
        let placed = |stop: Stop| Stop { diagnostic: stop.diagnostic.at(&statement.span), ..stop };
        result.map_err(placed)?;
        if let Some(known) = known {
            listener.echo(&self.workspace.echo(statement, &known));
        }
        Ok(())
    }

    /// A pinned value overrides files. A value typed afterwards overrides it in turn.
    fn release(&mut self, statement: &Statement) -> Result<()> {
        let targets: Vec<_> = match &statement.kind {
            _ if self.pinned.is_empty() => return Ok(()),
            StatementKind::Assign(bindings) => {
                bindings.iter().map(|binding| &binding.target).collect()
            }
            StatementKind::Unset(targets) => targets.iter().collect(),
            _ => return Ok(()),
        };
        self.pinned.retain(|pin| {
            targets.iter().all(|target| target.name().text != pin.target.name().text)
        });
        self.workspace.pin(self.pinned.clone())
    }
}

impl Session {
    fn on_thread<T: Send>(&mut self, work: impl FnOnce(&mut Engine) -> Run<T> + Send) -> Run<T> {
        let engine = self.engine.as_mut().expect("only a dropped session has no engine");
        let started = self.threads.run(|| contained(|| work(engine)));
        started.map_err(|error| Diagnostic::new(format!("cannot start: {error}")))?
    }

    /// Reads a file, and translates it if it is XPPAUT's.
    pub(crate) fn read(&mut self, path: &Path) -> Run<ScriptFile> {
        self.on_thread(|_| Ok(syntax::read_script(path)?))
    }

    /// Runs statements up to the first that fails.
    pub(crate) fn execute(
        &mut self,
        source: &Arc<Source>,
        origin: Origin,
        listener: &mut dyn Listener,
    ) -> Run<()> {
        let signals = self.threads.signals.clone();
        self.on_thread(|engine| {
            let (statements, mistake) = syntax::statements(source);
            for statement in &statements {
                engine.statement(statement, origin, listener, &signals)?;
            }
            Ok(mistake.map_or(Ok(()), Err)?)
        })
    }

    /// Gives values that files cannot change, and tells their names. `None` if the text is not one
    /// assignment.
    pub(crate) fn pin(&mut self, assignment: &Arc<Source>) -> Run<Option<Vec<Name>>> {
        self.on_thread(|engine| {
            let statements = syntax::parse(assignment)?;
            let [Statement { kind: StatementKind::Assign(bindings), .. }] = &statements[..] else {
                return Ok(None);
            };
            engine.pinned.extend_from_slice(bindings);
            engine.workspace.pin(engine.pinned.clone())?;
            Ok(Some(bindings.iter().map(|binding| binding.target.name().clone()).collect()))
        })
    }

    /// Every name that is defined or used.
    pub(crate) fn names(&mut self) -> BTreeSet<String> {
        self.on_thread(|engine| Ok(engine.workspace.names())).unwrap_or_default()
    }

    /// Whether an equation, a definition, an event or an assumption mentions the name.
    pub(crate) fn uses(&mut self, name: &str) -> bool {
        self.on_thread(|engine| Ok(engine.workspace.uses(name))).unwrap_or_default()
    }

    /// What may follow the expression and a dot. Working that out leaves no trace, and no file.
    pub(crate) fn fields(&mut self, expression: &str) -> Vec<String> {
        let found = self.on_thread(|engine| {
            let last = syntax::parse(&Source::new("", expression))?.pop();
            let Some(StatementKind::Print(node)) = last.map(|statement| statement.kind) else {
                return Ok(Vec::new());
            };
            let scope = engine.workspace.rehearsal();
            Ok(match scope.eval(&node)? {
                Value::Answer(answer) => answer.field_names(),
                Value::Point(_) => scope.states().iter().map(ToString::to_string).collect(),
                _ => Vec::new(),
            })
        });
        found.unwrap_or_default()
    }
}
