//! Looking a name up: its value or definition, and definitions that go in circles.

use super::Scope;
use super::definitions::{Definition, circular, names_in};
use super::qualified::Qualified;
use super::scope::{Mode, Override};
use super::shared::lock;
use super::{Result, Value};
use crate::algebra::{Expr, Func, Kind, Sym, Values};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::Node;
use std::cell::RefCell;
use std::sync::Arc;

/// How many definitions may be open at once.
const MAX_DEPTH: usize = 500;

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
    pub fn meaning(&self, name: &str) -> Option<Result<Value>> {
        if let Some((_, value)) = self.locals.iter().find(|(local, _)| local == name) {
            return Some(Ok(value.clone()));
        }
        let context = self.context();
        let as_name = || Some(Ok(self.symbol(name).into()));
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

    /// A name without a value, or what the present case of a claim puts in its place.
    pub(super) fn symbol(&self, name: &str) -> Expr {
        let name = Sym::new(name);
        let value = self.context().replaced.get(&name).cloned().unwrap_or(name.into());
        self.meet([name]);
        value
    }

    /// Whether a function's one argument is the time, as in `N(t) = S + I`.
    pub fn is_of_time(&self, definition: &Definition) -> bool {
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
        let known = lock(&self.frame.names).get(name).cloned();
        if let Some((Qualified { value, qualifiers }, footprint)) = known.as_deref() {
            self.retrace(footprint);
            self.inherit(qualifiers);
            return Ok(value.clone());
        }
        let evaluate = || self.with_locals(Vec::new()).eval_open(&definition.body);
        let (Qualified { value, qualifiers }, footprint) =
            self.traced(|| self.qualified(|| self.opening(name, evaluate)));
        self.retrace(&footprint);
        self.inherit(&qualifiers);
        let value = match value? {
            Value::Scalar(formula) if self.keeps_its_name(definition, &formula) => {
                formula.labelled(Sym::new(name)).into()
            }
            other => other,
        };
        let known = (Qualified { value: value.clone(), qualifiers }, footprint);
        lock(&self.frame.names).insert(name.clone(), Arc::new(known));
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
            is_parameter(name)
                && self.library().find(name).is_none_or(|builtin| builtin.is_elementary())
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
        // Most names are states or values, which need no search of the equations.
        let in_model = self.is_formula(name.name())
            && self
                .definitions()
                .equations
                .iter()
                .any(|equation| equation.uses.contains(name.name()));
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

    /// What a parameter stands for here: its value, its replacement in the present case, or itself.
    pub fn value_of_name(&self, name: Sym) -> Result<Expr> {
        if let Some(Override::Fixed(Value::Scalar(own))) = self.context().overrides.get(name.name())
            && self.is_tied(name)
        {
            return Ok(own.clone());
        }
        Ok(self.values_of([name])?.remove(&name).unwrap_or_else(|| self.symbol(name.name())))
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

    /// Whether there is a model and the name has no part in it, or in anything else that was said.
    pub fn is_new(&self, name: Sym) -> bool {
        let definitions = self.definitions();
        let assumes = |fact: &Arc<Node>| names_in(fact).contains(name.name());
        !definitions.equations.is_empty()
            && !self.is_taken(name)
            && !definitions.assumptions.iter().any(assumes)
            && !self.model().is_ok_and(|model| model.parameters().contains(&name))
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
}
