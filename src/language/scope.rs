//! The meaning of names for one question: the definitions, under `with` and `always`.

use super::assumptions::Assumed;
use super::cases::{Purpose, Trace};
use super::definitions::Definitions;
use super::footprint::Footprint;
use super::library::Library;
use super::qualified::Qualified;
use super::shared::{Shared, lock};
use super::ties::Ties;
use super::{Config, Result, Value};
use crate::algebra::{Expr, Sym, Values};
use crate::model::Model;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Binding, Node, NodeKind, Statement, StatementKind, Target};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, OnceLock};

/// What becomes of parameters that have values.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Mode {
    /// The values go in first. Answers and verdicts come from here.
    Given,
    /// They stay names, and the values only choose among branches: for formulas to show.
    Formula,
    /// The same, and an assumption wins over a value that contradicts it: for `always`.
    Always,
}

#[derive(Clone)]
pub(super) enum Override {
    /// A parameter's value, which stays a name in formulas.
    Number(Expr),
    /// Takes the name's place in every mode.
    Fixed(Value),
}

/// What tells one scope from another.
#[derive(Clone)]
pub(super) struct Context {
    pub definitions: Arc<Definitions>,
    pub shared: Arc<Shared>,
    pub mode: Mode,
    pub overrides: BTreeMap<String, Override>,
    /// The formulas that overrides came from.
    pub ties: Ties,
    /// Values that were given after those formulas, and count as if given before.
    pub underlying: Values,
    pub initial: BTreeMap<String, Expr>,
    /// Parameters that stay names even though the others have their values.
    pub held: BTreeSet<String>,
    /// Whether they range over all values, and not only over those near their own.
    pub ranging: bool,
    /// How many of the assumptions are in force; fewer while a later one is being evaluated.
    pub assumed: usize,
    /// Whether a verdict rests on the results, so that they need their errors.
    pub judging: bool,
    pub purpose: Purpose,
    /// What the evaluation has met and decided so far.
    pub trace: Arc<Mutex<Trace>>,
    /// Parameters that the present case of a claim writes in terms of the others.
    pub replaced: Values,
    /// Whether the square root of a formula may be imaginary, as under `re` and `im`.
    pub complex_roots: bool,
    /// Shared among scopes that differ only in values.
    pub model: Arc<OnceLock<Arc<Model>>>,
}

impl Context {
    /// Undoes the replacements that tie other parameters to `name`, which is to vary alone.
    fn release(&mut self, name: &str) {
        let (name, before) = (Sym::new(name), self.replaced.len());
        self.replaced.retain(|own, value| *own != name && !value.has(name));
        if self.replaced.len() < before {
            self.model = Arc::default();
        }
    }
}

/// The value of a name, and what it depends on.
type Resolved = (Qualified<Value>, Footprint);

pub(super) struct Environment {
    pub context: Context,
    pub names: Mutex<FxHashMap<String, Arc<Resolved>>>,
    in_modes: [OnceLock<Scope>; 3],
    pub assumed: OnceLock<Assumed>,
}

#[derive(Clone)]
pub struct Scope {
    pub(super) frame: Arc<Environment>,
    /// The arguments of the function being applied.
    pub(super) locals: Arc<[(String, Value)]>,
}

impl Scope {
    pub(super) fn root(definitions: Arc<Definitions>, shared: Arc<Shared>, mode: Mode) -> Self {
        let context = Context {
            assumed: definitions.assumptions.len(),
            definitions,
            shared,
            mode,
            overrides: BTreeMap::new(),
            ties: Ties::new(),
            underlying: Values::new(),
            initial: BTreeMap::new(),
            held: BTreeSet::new(),
            ranging: false,
            judging: false,
            purpose: Purpose::Answer,
            trace: Arc::default(),
            replaced: Values::new(),
            complex_roots: false,
            model: Arc::default(),
        };
        Self::of(context, Arc::new([]))
    }

    fn of(context: Context, locals: Arc<[(String, Value)]>) -> Self {
        let (names, in_modes, assumed) = Default::default();
        Self { frame: Arc::new(Environment { context, names, in_modes, assumed }), locals }
    }

    pub(super) fn context(&self) -> &Context {
        &self.frame.context
    }

    pub fn library(&self) -> &'static Library {
        self.definitions().library
    }

    pub fn definitions(&self) -> &Definitions {
        &self.context().definitions
    }

    pub(super) fn changed(&self, change: impl FnOnce(&mut Context)) -> Self {
        let mut context = self.context().clone();
        change(&mut context);
        Self::of(context, self.locals.clone())
    }

    pub fn with_locals(&self, locals: Vec<(String, Value)>) -> Self {
        Self { frame: self.frame.clone(), locals: locals.into() }
    }

    pub fn mode(&self) -> Mode {
        self.context().mode
    }

    /// Whether a claim is being judged. Only then is an error estimate worth a second computation.
    pub fn is_judging(&self) -> bool {
        self.context().judging
    }

    pub fn config(&self) -> Config {
        lock(&self.context().shared.config).clone()
    }

    /// The same names in another mode.
    pub fn in_mode(&self, mode: Mode) -> Self {
        if mode == self.mode() {
            return self.clone();
        }
        let other = self.frame.in_modes[mode as usize]
            .get_or_init(|| self.changed(|context| context.mode = mode));
        Self { frame: other.frame.clone(), locals: self.locals.clone() }
    }

    /// With the parameters as names.
    pub fn general(&self) -> Self {
        self.in_mode(if self.mode() == Mode::Always { Mode::Always } else { Mode::Formula })
    }

    /// With these parameters, or definitions, as plain names, also in the formulas of a `with`.
    pub fn holding(&self, names: &[Sym]) -> Self {
        self.holding_alone(names).following(names)
    }

    /// The same for names that stand for the values of an inner `with`, which an outer one does not see.
    pub fn holding_alone(&self, names: &[Sym]) -> Self {
        let mut scope = self.changed(|context| {
            for name in names.iter().map(|name| name.to_string()) {
                if self.is_formula(&name) {
                    context.model = Arc::default();
                    context
                        .overrides
                        .insert(name.clone(), Override::Fixed(Expr::from(Sym::new(&name)).into()));
                }
                context.release(&name);
                context.held.insert(name);
            }
        });
        scope.locals = self
            .locals
            .iter()
            .filter(|(local, _)| names.iter().all(|name| name.name() != local))
            .cloned()
            .collect();
        scope
    }

    /// The same for unknowns, which may be far from any values that they have.
    pub fn ranging_over(&self, names: &[Sym]) -> Self {
        self.holding_alone(names).changed(|context| context.ranging = true).following(names)
    }

    /// Whether formulas must hold at all values, and not only near the given ones.
    pub fn is_global(&self) -> bool {
        self.mode() == Mode::Always || self.context().ranging
    }

    /// Whether the model would be written with this name's meaning in its place.
    pub(super) fn is_formula(&self, name: &str) -> bool {
        match self.context().overrides.get(name) {
            Some(known) => matches!(known, Override::Fixed(_)),
            None => {
                self.definitions().names.get(name).is_some_and(|d| !self.definitions().is_value(d))
            }
        }
    }

    /// Whether the model may have an initial value written into it, as by `N = S(0) + I(0)`.
    pub fn reads_initial_values(&self) -> bool {
        fn reads(node: &Node) -> bool {
            let at_zero = match &node.kind {
                NodeKind::Call { arguments, .. } => {
                    matches!(&arguments[..], [only] if only.is_zero())
                }
                NodeKind::Index(_, index) => index.is_zero(),
                _ => false,
            };
            at_zero || node.children().into_iter().any(reads)
        }
        let definitions = self.definitions();
        let in_event = |event: &Arc<Statement>| match &event.kind {
            StatementKind::When { condition: trigger, changes }
            | StatementKind::Every { period: trigger, changes } => {
                changes.iter().map(|change| &change.value).chain([trigger]).any(reads)
            }
            _ => false,
        };
        definitions.events.iter().any(in_event)
            || definitions.equations.iter().chain(definitions.names.iter()).any(|d| reads(&d.body))
    }

    /// As `with target = value`.
    pub fn with_value(&self, target: &Target, value: Value) -> Result<Self> {
        let name = target.name();
        let refuse = |message: String| Diagnostic::new(message).at(&name.span);
        match (target, value) {
            (Target::Function(..), _) => Err(refuse("`with` gives values, not functions".into())
                .help("define the function on a line of its own")),
            (Target::Initial(_), _) if !self.definitions().is_state(&name.text) => {
                Err(refuse(format!("{} has no equation, so it has no initial value", name.text)))
            }
            (Target::Initial(_), Value::Scalar(value)) => Ok(self.changed(|context| {
                context.initial.insert(name.text.clone(), value);
                if self.reads_initial_values() {
                    context.model = Arc::default();
                }
            })),
            (Target::Initial(_), other) => Err(other.mismatch("a number").at(&name.span)),
            _ if self.definitions().is_state(&name.text) => {
                Err(refuse(format!("{} is a state", name.text))
                    .help(format!("set its initial value: `{}(0) = …`", name.text)))
            }
            (_, value) => {
                let new = match value {
                    Value::Scalar(number) if number.is_constant() && self.mode() == Mode::Given => {
                        Override::Number(number)
                    }
                    other => Override::Fixed(other),
                };
                let mut scope = self.changed(|context| {
                    if matches!(new, Override::Fixed(_))
                        || self.is_formula(&name.text)
                        || name.text == "e"
                        || self.library().has(&name.text)
                    {
                        context.model = Arc::default();
                    }
                    context.release(&name.text);
                    context.held.remove(&name.text);
                    context.ties.remove(&name.text);
                    context.overrides.insert(name.text.clone(), new);
                });
                if self.locals.iter().any(|(local, _)| *local == name.text) {
                    scope.locals = self
                        .locals
                        .iter()
                        .filter(|(local, _)| *local != name.text)
                        .cloned()
                        .collect();
                }
                Ok(scope)
            }
        }
    }

    /// The scope inside a `with`, and the values for states or the time, which go into the result.
    pub(super) fn with_bindings(&self, bindings: &[Binding]) -> Result<(Self, Values)> {
        let (mut scope, mut afterwards) = (self.clone(), Values::new());
        for Binding { target, value } in bindings {
            let name = &target.name().text;
            if matches!(target, Target::Name(_))
                && (self.definitions().is_state(name) || name == self.definitions().time())
            {
                afterwards.insert(Sym::new(name), scope.scalar(value)?);
            } else {
                let own = scope.eval(value)?;
                let tie = scope.tie(value, &own).filter(|_| matches!(target, Target::Name(_)));
                scope = scope.with_value(target, own)?;
                if let Some(tie) = tie {
                    scope = scope.changed(|context| _ = context.ties.insert(name.clone(), tie));
                }
            }
        }
        Ok((scope, afterwards))
    }

    /// Steps inside the brackets and `with` clauses around a whole statement.
    pub(super) fn inside<'a>(&self, node: &'a Node) -> Result<(Self, &'a Node)> {
        match &node.bare().kind {
            NodeKind::With(body, bindings) => match self.with_bindings(bindings)? {
                (scope, afterwards) if afterwards.is_empty() => scope.inside(body),
                _ => Ok((self.clone(), node)),
            },
            _ => Ok((self.clone(), node.bare())),
        }
    }
}
