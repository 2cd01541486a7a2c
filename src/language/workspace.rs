//! Runs statements one at a time. A statement that fails changes nothing.

use super::claim::{Claim, judge};
use super::definitions::{Definitions, Undo, names_in};
use super::doc::Doc;
use super::library::Library;
use super::qualified::Qualified;
use super::reply::described;
use super::review::{Reviewer, advice_on_work};
use super::scope::Override;
use super::script::Script;
use super::shared::{Shared, lock};
use super::sparse::SparseMatrix;
use super::{Mode, Result, Scope, Value, Write, help};
use crate::algebra::{Expr, Sym, Trust};
use crate::halt::{self, Halt};
use crate::model::Dynamics;
use crate::syntax;
use crate::syntax::source::{Diagnostic, Source, Span};
use crate::syntax::tree::{Binding, Node, Statement, StatementKind};
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The symbolic work allowed to one statement.
pub const STATEMENT_BUDGET: u64 = 150_000_000;
const MAX_LOAD_DEPTH: usize = 32;
const MAX_LOADS: usize = 1000;

#[derive(Clone, Default)]
pub struct Config {
    /// Whether answers are wanted for people, with formulas beside the numbers.
    pub describe: bool,
    /// Part K of N, from 1, of each saved sweep.
    pub shard: Option<(usize, usize)>,
    /// How `plot` and `save` write files.
    pub write: Option<Write>,
}

pub struct Reply {
    /// The whole statement.
    pub span: Span,
    pub value: Value,
    pub trust: Trust,
    /// Whether the errors of its numerical parts were left unestimated.
    pub lacks_errors: bool,
    /// Limits on what the value means.
    pub notes: Vec<String>,
    /// Empty unless [`Config::describe`] is set.
    pub doc: Doc,
}

/// What running a statement gives. A `load` gives those of every statement in its file.
pub enum Output {
    Reply(Reply),
    Claim(Claim),
    Warning(Diagnostic),
    /// A statement that answers nothing has run: a comment, an equation, a definition.
    Done(Statement),
}

/// A statement fails if what it gives cannot be taken.
type Sink<'a> = dyn FnMut(Output) -> Result<()> + 'a;

pub struct Workspace {
    definitions: Arc<Definitions>,
    shared: Arc<Shared>,
    /// Values that win over those which statements give.
    pinned: Vec<Binding>,
    reviewer: Reviewer,
    warned: BTreeSet<String>,
    /// The files being loaded, outermost first, and how many the outermost has led to.
    loading: Vec<PathBuf>,
    loads: usize,
}

impl Workspace {
    pub fn new(config: Config, library: &'static Library) -> Self {
        let shared = Shared { config: config.into(), ..Shared::default() };
        let (pinned, reviewer, warned, loading, loads) = Default::default();
        let (definitions, shared) = (Arc::new(Definitions::new(library)), Arc::new(shared));
        Self { definitions, shared, pinned, reviewer, warned, loading, loads }
    }

    pub fn scope(&self) -> Scope {
        let definitions = &self.definitions;
        let is_open = |name: &&String| !definitions.defines(name);
        // Only a name that has a meaning of its own needs to be held to its symbol.
        let is_captured = |name: &&String| {
            *name == "e" || *name == "i" || *name == "none" || definitions.library.has(name)
        };
        let symbol =
            |name: &String| (name.clone(), Override::Fixed(Expr::from(Sym::new(name)).into()));
        let declared = definitions.declared.iter().filter(is_open).filter(is_captured).map(symbol);
        Scope::root(definitions.clone(), self.shared.clone(), Mode::Given)
            .changed(|context| context.overrides.extend(declared))
    }

    /// A scope in which a question leaves no trace: no file, and no warning for a later statement.
    pub fn rehearsal(&self) -> Scope {
        let scope = self.scope().apart();
        lock(&scope.context().shared.config).write = Some(|_, _| Ok(None));
        scope
    }

    /// Gives values that later statements, `clear` too, cannot change; an empty list frees them.
    pub fn pin(&mut self, bindings: Vec<Binding>) -> Result<()> {
        self.pinned = bindings;
        self.edit(|_| ())
    }

    /// Every name that is defined or used, for completion.
    pub fn names(&self) -> BTreeSet<String> {
        let defined = self.definitions.equations.iter().chain(self.definitions.names.iter());
        defined.map(|d| d.name.text.clone()).chain(self.definitions.used_names()).collect()
    }

    /// Whether an equation, a definition, an event or an assumption mentions the name.
    pub fn uses(&self, name: &str) -> bool {
        self.definitions.is_state(name) || self.definitions.used_names().contains(name)
    }

    pub fn run(&mut self, statement: &Statement, sink: &mut Sink) -> Result<()> {
        let (undo, depth) = (Undo::of(statement, &mut self.definitions), self.loading.len());
        let execute = || halt::afresh(STATEMENT_BUDGET, || self.execute(statement, sink));
        let result = catch_unwind(AssertUnwindSafe(|| halt::catch(execute)));
        self.loading.truncate(depth);
        // A fault changes nothing either.
        if !matches!(result, Ok(Ok(Some(Ok(()))))) {
            undo.apply(&mut self.definitions);
        }
        let result = result.unwrap_or_else(|fault| resume_unwind(fault));
        // The statement stands or falls already, whether or not its warnings are taken.
        let _ = self.pass_on_warnings(&statement.span, sink);
        let error = match result {
            Ok(Some(Ok(()))) => return Ok(()),
            Ok(Some(Err(error))) => error,
            Err(Halt::Interrupted) => Diagnostic::new("interrupted"),
            _ => Diagnostic::new(
                "the formulas or numbers in this statement outgrew the limit on work",
            )
            .help(advice_on_work(&self.definitions, statement)),
        };
        Err(error.at(&statement.span))
    }

    fn pass_on_warnings(&mut self, span: &Span, sink: &mut Sink) -> Result<()> {
        let warnings = std::mem::take(&mut *lock(&self.shared.warnings));
        for warning in
            warnings.into_iter().filter(|warning| self.warned.insert(warning.message.clone()))
        {
            sink(Output::Warning(warning.at(span)))?;
        }
        Ok(())
    }

    fn change(&mut self, change: impl FnOnce(&mut Definitions) -> Result<()>) -> Result<()> {
        let definitions = Arc::make_mut(&mut self.definitions);
        change(definitions)?;
        self.pinned.iter().try_for_each(|binding| definitions.assign(binding))
    }

    /// A change that cannot fail by itself.
    fn edit(&mut self, edit: impl FnOnce(&mut Definitions)) -> Result<()> {
        self.change(|definitions| {
            edit(definitions);
            Ok(())
        })
    }

    fn execute(&mut self, statement: &Statement, sink: &mut Sink) -> Result<()> {
        halt::poll();
        self.reviewer.statement(&self.scope(), statement);
        let span = &statement.span;
        match &statement.kind {
            StatementKind::Rate { state, time, rate } => {
                self.change(|d| d.set_equation(state, time.as_ref(), Dynamics::Flow, rate))?
            }
            StatementKind::Map { state, index, next } => {
                self.change(|d| d.set_equation(state, Some(index), Dynamics::Map, next))?
            }
            StatementKind::Assign(bindings) => {
                self.change(|d| bindings.iter().try_for_each(|binding| d.assign(binding)))?;
                let scope = self.scope();
                let mut suspects = BTreeSet::new();
                for name in bindings.iter().map(|binding| &binding.target.name().text) {
                    if scope.may_contradict(name, scope.given(Sym::new(name))?.as_ref()) {
                        suspects.insert(name.clone());
                    }
                }
                if !suspects.is_empty() {
                    scope.review_assumptions(&suspects);
                }
            }
            StatementKind::History { state, past } => self.edit(|d| d.set_history(state, past))?,
            StatementKind::When { .. } | StatementKind::Every { .. } => self.edit(|d| {
                // Running a file twice must not make its events happen twice.
                d.events.retain(|event| event.span.text() != span.text());
                d.events.push(Arc::new(statement.clone()));
            })?,
            StatementKind::Assume { positive, facts } => {
                self.edit(|d| {
                    d.positive |= positive;
                    d.assumptions
                        .retain(|old| facts.iter().all(|new| new.span.text() != old.span.text()));
                    d.assumptions.extend(facts.iter().cloned().map(Arc::new));
                })?;
                self.scope().review_assumptions(&facts.iter().flat_map(names_in).collect());
            }
            StatementKind::Declare(names) => {
                self.change(|d| names.iter().try_for_each(|name| d.declare(name)))?
            }
            StatementKind::Unset(targets) => {
                self.change(|d| targets.iter().try_for_each(|target| d.unset(target)))?
            }
            StatementKind::Clear => {
                self.warned.clear();
                self.edit(|d| *d = Definitions::new(d.library))?;
            }
            StatementKind::Load(node) => self.load(node, sink)?,
            StatementKind::Comment(_) => {}
            StatementKind::Help(name) => {
                let (value, doc) = help::help(name.as_ref(), &self.scope())?;
                let (span, trust, notes) = (span.clone(), Trust::Exact, Vec::new());
                return sink(Output::Reply(Reply {
                    span,
                    value,
                    trust,
                    lacks_errors: false,
                    notes,
                    doc,
                }));
            }
            StatementKind::Print(node) => {
                let reply = self.answer(node, span)?;
                self.pass_on_warnings(span, sink)?;
                return sink(Output::Reply(reply));
            }
            StatementKind::Claim { refute, always, claim } => {
                let scope = self.scope().in_mode(if *always { Mode::Always } else { Mode::Given });
                let claim = judge(&scope, claim, *refute, span)?;
                self.pass_on_warnings(span, sink)?;
                return sink(Output::Claim(claim));
            }
        }
        sink(Output::Done(statement.clone()))
    }

    fn answer(&self, node: &Node, span: &Span) -> Result<Reply> {
        let outer = self.scope();
        let Qualified { value, qualifiers } = outer.qualified(|| {
            let (scope, node) = outer.inside(node)?;
            if let Some(name) =
                node.as_name().filter(|name| !scope.is_taken(Sym::new(name)) && !self.uses(name))
            {
                help::refuse_bare(scope.library(), name, &self.names())?;
            }
            settled(&scope, scope.eval_to_show(node)?).map(|value| (scope, node, value))
        });
        let (scope, node, value) = value?;
        let trust = match &value {
            Value::Answer(answer) if value.as_answer::<SparseMatrix>().is_none() => answer.trust(),
            plain => plain.trust().max(qualifiers.trust),
        };
        let (lacks_errors, notes) = (qualifiers.lacks_errors, qualifiers.notes());
        let doc = if scope.config().describe {
            described(&scope, node, &value, &notes)?
        } else {
            Doc::default()
        };
        Ok(Reply { span: span.clone(), value, trust, lacks_errors, notes, doc })
    }

    fn load(&mut self, node: &Node, sink: &mut Sink) -> Result<()> {
        let source = match self.scope().eval(node)? {
            Value::Text(name) => self.open(&name, &node.span)?,
            ref value @ Value::Answer(ref answer) if let Some(text) = answer.script() => {
                if value.as_answer::<Script>().is_some_and(|script| script.replaces) {
                    self.edit(Definitions::drop_equations)?;
                }
                Source::new(node.span.text(), text)
            }
            other => return Err(other.mismatch("a file name in quotes").at(&node.span)),
        };
        syntax::parse(&source)?.iter().try_for_each(|statement| self.run(statement, sink))
    }

    /// Reads a file, which is looked for beside the file that names it and then where lotka runs.
    fn open(&mut self, name: &str, span: &Span) -> Result<Arc<Source>> {
        let beside = Path::new(&span.source.name)
            .parent()
            .map(|folder| folder.join(name))
            .filter(|path| path.is_file());
        let path = beside.unwrap_or_else(|| name.into());
        let identity = path.canonicalize().unwrap_or_else(|_| path.clone());
        if self.loading.contains(&identity)
            || Path::new(&span.source.name).canonicalize().is_ok_and(|own| own == identity)
        {
            return Err(Diagnostic::new(format!(
                "\"{name}\" loads itself, directly or through other files"
            ))
            .at(span)
            .help("remove one of the `load` lines"));
        }
        self.loads = if self.loading.is_empty() { 1 } else { self.loads + 1 };
        if self.loading.len() >= MAX_LOAD_DEPTH || self.loads > MAX_LOADS {
            return Err(Diagnostic::new(format!(
                "one `load` may lead to {MAX_LOADS} files, at most {MAX_LOAD_DEPTH} deep"
            ))
            .at(span));
        }
        self.loading.push(identity);
        let script = syntax::read_script(&path).map_err(|error| error.at(span))?;
        script.warnings.into_iter().for_each(|warning| self.scope().warn(warning));
        Ok(script.source)
    }
}

/// A value as it is reported: conditions reduced, and constants shown to exist and tidied.
pub fn settled(scope: &Scope, value: Value) -> Result<Value> {
    match &value {
        Value::Truth(cond) if cond.known().is_none() => Ok(scope.facts()?.reduce(cond).into()),
        Value::Scalar(e) if e.is_constant() && e.to_complex().is_none() => {
            Err(Diagnostic::new("this has no value that can be computed"))
        }
        Value::Scalar(e) if e.is_constant() && e.size() < 200 => {
            Ok(scope.facts()?.simplify(e).into())
        }
        _ => Ok(value),
    }
}
