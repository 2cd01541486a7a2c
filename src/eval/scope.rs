//! The meaning of names for one question: the definitions, under `with` and `always`.

use super::cache::Cache;
use super::definitions::{Definition, Definitions, circular};
use super::{Result, Settings, Value, builtins};
use crate::algebra::{Cond, Expr, Facts, Func, Kind, Sym, Values};
use crate::model::Model;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Binding, Node, NodeKind, Target};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// How many definitions may be open at once.
const MAX_DEPTH: usize = 500;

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

/// What every scope of a workspace shares.
#[derive(Default)]
pub(super) struct Shared {
    pub settings: Mutex<Settings>,
    pub cache: Arc<Cache>,
    pub warnings: Mutex<Vec<Diagnostic>>,
    pub notes: Mutex<Vec<String>>,
    pub remarks: Mutex<Vec<String>>,
    pub provisos: Mutex<Vec<Cond>>,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
    pub initial: BTreeMap<String, Expr>,
    /// Parameters that stay names even though the others have their values.
    pub held: BTreeSet<String>,
    /// How many of the assumptions are in force; fewer while a later one is being evaluated.
    pub assumed: usize,
    /// Shared among scopes that differ only in values.
    pub model: Arc<OnceLock<Arc<Model>>>,
}

pub(super) struct Frame {
    pub context: Context,
    names: Mutex<FxHashMap<String, Value>>,
    twins: [OnceLock<Scope>; 3],
    pub facts: OnceLock<Arc<Facts>>,
}

#[derive(Clone)]
pub struct Scope {
    pub(super) frame: Arc<Frame>,
    /// The arguments of the function being applied.
    pub(super) locals: Arc<[(String, Value)]>,
}

thread_local! {
    /// The definitions being evaluated, each with its frame.
    static OPEN: RefCell<Vec<(String, usize)>> = const { RefCell::new(Vec::new()) };
}

struct Opened;

impl Drop for Opened {
    fn drop(&mut self) {
        OPEN.with_borrow_mut(Vec::pop);
    }
}

impl Scope {
    pub(super) fn root(definitions: Arc<Definitions>, shared: Arc<Shared>, mode: Mode) -> Self {
        let (overrides, initial, held, model) = Default::default();
        let assumed = definitions.assumptions.len();
        Self::of(
            Context { definitions, shared, mode, overrides, initial, held, assumed, model },
            Arc::new([]),
        )
    }

    fn of(context: Context, locals: Arc<[(String, Value)]>) -> Self {
        let (names, twins, facts) = Default::default();
        Self { frame: Arc::new(Frame { context, names, twins, facts }), locals }
    }

    pub(super) fn context(&self) -> &Context {
        &self.frame.context
    }

    pub(super) fn definitions(&self) -> &Definitions {
        &self.context().definitions
    }

    pub(super) fn changed(&self, change: impl FnOnce(&mut Context)) -> Self {
        let mut context = self.context().clone();
        change(&mut context);
        Self::of(context, self.locals.clone())
    }

    pub(super) fn with_locals(&self, locals: Vec<(String, Value)>) -> Self {
        Self { frame: self.frame.clone(), locals: locals.into() }
    }

    pub fn mode(&self) -> Mode {
        self.context().mode
    }

    pub fn settings(&self) -> Settings {
        lock(&self.context().shared.settings).clone()
    }

    /// The same names in another mode.
    pub fn in_mode(&self, mode: Mode) -> Self {
        if mode == self.mode() {
            return self.clone();
        }
        let twin = self.frame.twins[mode as usize]
            .get_or_init(|| self.changed(|context| context.mode = mode));
        Self { frame: twin.frame.clone(), locals: self.locals.clone() }
    }

    /// With the parameters as names.
    pub fn general(&self) -> Self {
        self.in_mode(if self.mode() == Mode::Always { Mode::Always } else { Mode::Formula })
    }

    /// With these parameters, or definitions, as plain names.
    pub fn holding(&self, names: &[Sym]) -> Self {
        let mut scope = self.changed(|context| {
            for name in names.iter().map(|name| name.to_string()) {
                if self.is_formula(&name) {
                    context.model = Arc::default();
                    context
                        .overrides
                        .insert(name.clone(), Override::Fixed(Expr::from(Sym::new(&name)).into()));
                }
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

    /// Whether the model would be written with this name's meaning in its place.
    fn is_formula(&self, name: &str) -> bool {
        match self.context().overrides.get(name) {
            Some(known) => matches!(known, Override::Fixed(_)),
            None => {
                self.definitions().names.get(name).is_some_and(|d| !self.definitions().is_value(d))
            }
        }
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
            (Target::Initial(_), Value::Scalar(value)) => {
                Ok(self.changed(|context| drop(context.initial.insert(name.text.clone(), value))))
            }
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
                    {
                        context.model = Arc::default();
                    }
                    context.held.remove(&name.text);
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
                scope = scope.with_value(target, scope.eval(value)?)?;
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

    /// Runs `work` as the evaluation of `name`, which must not already be under way.
    pub(super) fn opening<T>(&self, name: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let key = (name.to_owned(), Arc::as_ptr(&self.frame) as usize);
        OPEN.with_borrow_mut(|open| {
            let again = open
                .iter()
                .position(|other| *other == key || (open.len() >= MAX_DEPTH && other.0 == name));
            if let Some(start) = again {
                let mut path: Vec<&str> = vec![name];
                path.extend(
                    open[start + 1..]
                        .iter()
                        .map(|(other, _)| &other[..])
                        .take_while(|other| *other != name)
                        .chain([name]),
                );
                return Err(circular(&path));
            } else if open.len() >= 2 * MAX_DEPTH {
                return Err(Diagnostic::new(format!(
                    "definitions are nested more than {} deep",
                    2 * MAX_DEPTH
                )));
            }
            open.push(key);
            Ok(())
        })?;
        let _opened = Opened;
        work()
    }

    /// What the user has made a name mean, if anything. A function is not a value.
    pub(super) fn meaning(&self, name: &str) -> Option<Result<Value>> {
        if let Some((_, value)) = self.locals.iter().find(|(local, _)| local == name) {
            return Some(Ok(value.clone()));
        }
        let context = self.context();
        let as_name = || Some(Ok(Expr::from(Sym::new(name)).into()));
        let stays_name = context.mode != Mode::Given || context.held.contains(name);
        match (context.overrides.get(name), context.definitions.names.get(name)) {
            (Some(Override::Fixed(value)), _) => Some(Ok(value.clone())),
            (Some(Override::Number(_)), _) if stays_name => as_name(),
            (Some(Override::Number(number)), _) => Some(Ok(number.clone().into())),
            (None, Some(definition)) if stays_name && context.definitions.is_value(definition) => {
                as_name()
            }
            (None, Some(definition)) => Some(self.defined(definition)),
            (None, None) if context.definitions.is_state(name) => as_name(),
            (None, None) => None,
        }
    }

    /// Whether a function's one argument is the time, as in `N(t) = S + I`.
    pub(super) fn is_of_time(&self, definition: &Definition) -> bool {
        definition.arguments == [self.definitions().time()]
    }

    fn defined(&self, definition: &Definition) -> Result<Value> {
        let name = &definition.name.text;
        if !definition.arguments.is_empty() && !self.is_of_time(definition) {
            return Err(Diagnostic::new(format!("{name} is a function")).help(format!(
                "give it arguments: `{name}({})`",
                definition.arguments.join(", ")
            )));
        }
        if let Some(known) = lock(&self.frame.names).get(name) {
            return Ok(known.clone());
        }
        let value =
            match self.opening(name, || self.with_locals(Vec::new()).eval(&definition.body))? {
                Value::Scalar(formula) if self.keeps_its_name(definition, &formula) => {
                    formula.labelled(Sym::new(name)).into()
                }
                other => other,
            };
        lock(&self.frame.names).insert(name.clone(), value.clone());
        Ok(value)
    }

    /// Whether a definition such as `h1 = (exp(a*h) - 1)/a` goes by its name in formulas.
    /// Algebra gains nothing from writing out a function of the parameters alone.
    fn keeps_its_name(&self, definition: &Definition, formula: &Expr) -> bool {
        let is_parameter = |name: &String| {
            !self.definitions().defines(name)
                || self.given(Sym::new(name)).is_ok_and(|value| value.is_some())
        };
        definition.uses.iter().all(|name| {
            is_parameter(name) && (builtins::is_elementary(name) || builtins::find(name).is_none())
        }) && !formula.has(self.time())
            && !formula.is_complex()
            && formula.find(|e| matches!(e.kind(), Kind::Call(Func::Exp | Func::Log, _))).is_some()
            && formula.find(Expr::is_piecewise).is_none()
            && self
                .definitions()
                .equations
                .iter()
                .any(|equation| equation.uses.contains(&definition.name.text))
    }

    /// Whether a `where` clause must avoid the name.
    pub fn reserves(&self, name: Sym) -> bool {
        let is_label = |value: Value| matches!(value.as_scalar().map(Expr::kind), Some(Kind::Label(own, _)) if *own == name);
        let in_model =
            self.definitions().equations.iter().any(|equation| equation.uses.contains(name.name()));
        self.is_taken(name)
            && !(in_model
                && self
                    .general()
                    .meaning(name.name())
                    .is_some_and(|value| value.is_ok_and(is_label)))
    }

    /// The number that a parameter is given, whatever the mode.
    pub fn given(&self, name: Sym) -> Result<Option<Expr>> {
        let (definitions, name) = (self.definitions(), name.name());
        match (self.context().overrides.get(name), definitions.names.get(name)) {
            (Some(Override::Number(number)), _) => Ok(Some(number.clone())),
            (None, Some(definition)) if definitions.is_value(definition) => {
                Ok(self.defined(definition)?.as_scalar().cloned())
            }
            _ => Ok(None),
        }
    }

    /// Every parameter that is given a number, whatever the mode.
    pub fn example(&self) -> Result<Values> {
        let defined = self.definitions().names.iter().map(|definition| &definition.name.text);
        let mut example = Values::new();
        for name in defined.chain(self.context().overrides.keys()).map(|name| Sym::new(name)) {
            example.extend(self.given(name)?.map(|number| (name, number)));
        }
        Ok(example)
    }

    /// Whether the name means something in this workspace, so that no answer may use it anew.
    pub fn is_taken(&self, name: Sym) -> bool {
        let definitions = self.definitions();
        definitions.defines(name.name())
            || self.context().overrides.contains_key(name.name())
            || definitions.equations.iter().any(|equation| equation.uses.contains(name.name()))
            || self
                .context()
                .model
                .get()
                .is_some_and(|model| model.rates.iter().any(|rate| rate.has(name)))
    }

    /// A result that depends on `key` alone, kept for later statements.
    pub fn cached<K, V>(&self, key: K, compute: impl FnOnce() -> Result<V>) -> Result<Arc<V>>
    where
        K: Hash + Eq + Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        self.cached_large(key, |_| 0, compute)
    }

    /// The same for a result whose size in `bytes` counts against the cache's limit.
    pub fn cached_large<K, V>(
        &self,
        key: K,
        bytes: impl Fn(&V) -> usize,
        compute: impl FnOnce() -> Result<V>,
    ) -> Result<Arc<V>>
    where
        K: Hash + Eq + Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        self.context().shared.cache.get(key, bytes, compute)
    }

    /// Shown once in a workspace, however often it arises.
    pub fn warn(&self, warning: Diagnostic) {
        let mut warnings = lock(&self.context().shared.warnings);
        if self.mode() != Mode::Formula
            && warnings.len() < 20
            && warnings.iter().all(|known| known.message != warning.message)
        {
            warnings.push(warning);
        }
    }

    /// A limit on the meaning of this statement's answer or verdict, shown with it.
    pub fn note(&self, note: impl Into<String>) {
        self.add(&self.context().shared.notes, note.into());
    }

    /// How an answer was reached. It is left out when the answer is only part of a passing claim.
    pub fn remark(&self, remark: impl Into<String>) {
        self.add(&self.context().shared.remarks, remark.into());
    }

    fn add(&self, texts: &Mutex<Vec<String>>, text: String) {
        let mut texts = lock(texts);
        if self.mode() != Mode::Formula && texts.len() < 8 && !texts.contains(&text) {
            texts.push(text);
        }
    }

    /// Records when an equilibrium that the statement speaks of exists.
    pub fn proviso(&self, exists: &Cond) {
        let mut provisos = lock(&self.context().shared.provisos);
        if exists.known().is_none() && provisos.len() < 8 && !provisos.contains(exists) {
            provisos.push(exists.clone());
        }
    }

    pub(super) fn take_provisos(&self) -> Cond {
        Cond::all(std::mem::take(&mut *lock(&self.context().shared.provisos)))
    }

    /// The notes so far, and the remarks if they are wanted.
    pub(super) fn take_notes(&self, with_remarks: bool) -> Vec<String> {
        let shared = &self.context().shared;
        let (notes, remarks) = (
            std::mem::take(&mut *lock(&shared.notes)),
            std::mem::take(&mut *lock(&shared.remarks)),
        );
        remarks.into_iter().filter(|_| with_remarks).chain(notes).collect()
    }
}
