//! What has been said so far, kept as syntax until a question is asked.

mod list;
mod undo;

pub use list::{Definition, DefinitionList};
pub use undo::Undo;

use super::Result;
use super::library::Library;
use crate::model::Dynamics;
use crate::syntax::source::{Diagnostic, Span};
use crate::syntax::tree::{Binding, Name, Node, NodeKind, Statement, StatementKind, Target};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Clone)]
pub struct Definitions {
    pub library: &'static Library,
    pub equations: DefinitionList,
    pub dynamics: Dynamics,
    /// The time, or a map's index, if an equation names it.
    time: Option<String>,
    pub names: DefinitionList,
    /// Names that `parameter` has taken from the built-ins.
    pub declared: BTreeSet<String>,
    pub initial: DefinitionList,
    pub history: DefinitionList,
    /// `when` and `every` statements.
    pub events: Vec<Arc<Statement>>,
    pub positive: bool,
    pub assumptions: Vec<Arc<Node>>,
}

impl Node {
    /// The expressions directly inside this one.
    pub fn children(&self) -> Vec<&Node> {
        match &self.kind {
            NodeKind::Bracket(inner)
            | NodeKind::Negate(inner)
            | NodeKind::Not(inner)
            | NodeKind::Field(inner, _) => vec![inner],
            NodeKind::Point(items) | NodeKind::List(items) | NodeKind::Logic(_, items) => {
                items.iter().collect()
            }
            NodeKind::Sum(parts) | NodeKind::Product(parts) => {
                parts.iter().map(|(_, part)| part).collect()
            }
            NodeKind::Power(a, b) | NodeKind::Index(a, b) => vec![a, b],
            NodeKind::Call { callee, arguments, options } => [&**callee]
                .into_iter()
                .chain(arguments)
                .chain(options.iter().map(|option| &option.value))
                .collect(),
            NodeKind::Compare(first, rest) => {
                [&**first].into_iter().chain(rest.iter().map(|(_, side)| side)).collect()
            }
            NodeKind::Near { left, right, within } => {
                [&**left, right].into_iter().chain(within.iter().map(|w| &*w.size)).collect()
            }
            NodeKind::With(body, bindings) => {
                [&**body].into_iter().chain(bindings.iter().map(|b| &b.value)).collect()
            }
            NodeKind::Number(_)
            | NodeKind::Imaginary(_)
            | NodeKind::Name(_)
            | NodeKind::Text(_) => Vec::new(),
        }
    }

    /// Without the brackets around it.
    pub fn bare(&self) -> &Node {
        if let NodeKind::Bracket(inner) = &self.kind { inner.bare() } else { self }
    }

    pub fn as_name(&self) -> Option<&str> {
        if let NodeKind::Name(name) = &self.bare().kind { Some(name) } else { None }
    }
}

impl Statement {
    /// The expressions that it holds.
    pub fn expressions(&self) -> Vec<&Node> {
        use StatementKind::*;
        match &self.kind {
            Rate { rate: node, .. } | Map { next: node, .. } | History { past: node, .. } => {
                vec![node]
            }
            Claim { claim: node, .. } | Print(node) | Load(node) => vec![node],
            Assign(bindings) => bindings.iter().map(|binding| &binding.value).collect(),
            When { condition: trigger, changes } | Every { period: trigger, changes } => {
                [trigger].into_iter().chain(changes.iter().map(|change| &change.value)).collect()
            }
            Assume { facts, .. } => facts.iter().collect(),
            Clear | Declare(_) | Unset(_) | Help(_) | Comment(_) => Vec::new(),
        }
    }
}

/// Every name that an expression mentions.
pub fn names_in(node: &Node) -> BTreeSet<String> {
    let (mut names, mut pending) = (BTreeSet::new(), vec![node]);
    while let Some(node) = pending.pop() {
        if let NodeKind::Name(name) = &node.kind {
            names.insert(name.clone());
        }
        pending.extend(node.children());
    }
    names
}

/// Whether `node` uses a name in a way that no `with` or option around it could change.
fn plain_uses<'a>(node: &'a Node, found: &mut Vec<(&'a str, &'a Span)>) {
    match &node.kind {
        NodeKind::Name(name) => found.push((name, &node.span)),
        NodeKind::With(..) => {}
        NodeKind::Call { options, .. } if !options.is_empty() => {}
        _ => node.children().into_iter().for_each(|child| plain_uses(child, found)),
    }
}

impl Definitions {
    pub fn new(library: &'static Library) -> Self {
        let (equations, dynamics, time, names, declared) = Default::default();
        let (initial, history, events, positive, assumptions) = Default::default();
        Self {
            library,
            equations,
            dynamics,
            time,
            names,
            declared,
            initial,
            history,
            events,
            positive,
            assumptions,
        }
    }

    pub fn time(&self) -> &str {
        self.time.as_deref().unwrap_or("t")
    }

    /// Whether an equation names the time, as `dx/dt` does and `x'` does not.
    pub fn names_time(&self) -> bool {
        self.time.is_some()
    }

    pub fn is_state(&self, name: &str) -> bool {
        self.equations.get(name).is_some()
    }

    /// Whether the workspace gives the name a meaning, which wins over a built-in's.
    pub fn defines(&self, name: &str) -> bool {
        self.is_state(name) || self.names.get(name).is_some()
    }

    /// Whether the name is the user's, with or without a value, even if a built-in has it too.
    pub fn hides(&self, name: &str) -> bool {
        self.defines(name) || self.declared.contains(name)
    }

    pub fn declare(&mut self, Name { text, span }: &Name) -> Result<()> {
        let (role, help) = if self.is_state(text) {
            ("a state", format!("say `unset {text}` first, to drop its equation"))
        } else if text == self.time() && !self.equations.is_empty() {
            ("the time", "call the time something else in the equations, as in `dx/dT = …`".into())
        } else {
            self.declared.insert(text.clone());
            return Ok(());
        };
        Err(Diagnostic::new(format!("{text} is {role}, so it cannot be a parameter"))
            .at(span)
            .help(help))
    }

    /// Whether a definition is a parameter's value: arithmetic on numbers and nothing else.
    pub fn is_value(&self, definition: &Definition) -> bool {
        fn is_arithmetic(node: &Node) -> bool {
            use NodeKind::*;
            matches!(
                node.kind,
                Number(_)
                    | Name(_)
                    | Bracket(_)
                    | Negate(_)
                    | Sum(_)
                    | Product(_)
                    | Power(..)
                    | Call { .. }
            ) && node.children().into_iter().all(is_arithmetic)
        }
        let is_fixed = |name: &String| !self.hides(name) && self.library.is_elementary(name);
        definition.arguments.is_empty()
            && definition.uses.iter().all(is_fixed)
            && is_arithmetic(&definition.body)
    }

    /// Every name that an equation, a definition, an event or an assumption mentions.
    pub fn used_names(&self) -> BTreeSet<String> {
        let tables = [&self.equations, &self.names, &self.initial, &self.history];
        let mut used: BTreeSet<String> =
            tables.iter().flat_map(|table| table.iter()).flat_map(|d| &d.uses).cloned().collect();
        used.extend(self.assumptions.iter().flat_map(|fact| names_in(fact)));
        used.extend(self.events.iter().flat_map(|event| event.expressions()).flat_map(names_in));
        used
    }

    pub fn set_equation(
        &mut self,
        state: &Name,
        time: Option<&Name>,
        dynamics: Dynamics,
        rate: &Node,
    ) -> Result<()> {
        let name = &state.text;
        if self.equations.iter().all(|equation| equation.name.text == *name) {
            (self.dynamics, self.time) = (
                dynamics,
                self.time.take().filter(|_| {
                    self.dynamics == dynamics && !self.equations.is_empty() && time.is_none()
                }),
            );
        }
        if self.dynamics != dynamics {
            return Err(Diagnostic::new("a model is either all rate equations or all maps")
                .at(&state.span)
                .help("say `clear` to start a new model"));
        }
        if self.names.get(name).is_some() {
            return Err(Diagnostic::new(format!(
                "{name} is already defined, so it cannot also be a state"
            ))
            .at(&state.span)
            .help(format!(
                "write an initial value as `{name}(0) = …`, or say `unset {name}` first"
            )));
        }
        if let Some(time) = time {
            if let Some(known) = self.time.as_ref().filter(|known| **known != time.text) {
                return Err(Diagnostic::new(format!(
                    "the time is called {known} in the other equations, but {} here",
                    time.text
                ))
                .at(&time.span)
                .help("use one name for it, or say `clear` to start a new model"));
            }
            self.time = Some(time.text.clone());
        }
        if self.declared.contains(self.time()) {
            return Err(Diagnostic::new(format!(
                "{} is a parameter, so it cannot also be the time",
                self.time()
            ))
            .at(&state.span)
            .help(format!(
                "call the time something else, as in `d{name}/dT = …` or `{name}[k+1] = …`"
            )));
        }
        self.equations.set(state, &[], rate);
        if self.is_state(self.time()) {
            return Err(Diagnostic::new(format!(
                "{} is the time, so it cannot also be a state",
                self.time()
            ))
            .at(&state.span)
            .help("rename the state"));
        }
        Ok(())
    }

    pub fn set_history(&mut self, state: &Name, past: &Node) {
        self.history.set(state, &[], past);
    }

    pub fn assign(&mut self, Binding { target, value }: &Binding) -> Result<()> {
        let (name, arguments) = match target {
            Target::Initial(state) => {
                self.initial.set(state, &[], value);
                return Ok(());
            }
            Target::Name(name) => (name, &[][..]),
            Target::Function(name, arguments) => (name, &arguments[..]),
        };
        if self.is_state(&name.text) {
            return Err(Diagnostic::new(format!(
                "{} is a state, so it cannot be given a value",
                name.text
            ))
            .at(&name.span)
            .help(format!(
                "write an initial value as `{0}(0) = …`, or say `unset {0}` to drop its equation",
                name.text
            )));
        }
        self.names.set(name, arguments, value);
        self.refuse_circle(&mut vec![&name.text], &mut BTreeSet::new())
    }

    /// Follows the last name of `path` through the definitions, looking for the first.
    fn refuse_circle<'a>(
        &'a self,
        path: &mut Vec<&'a str>,
        seen: &mut BTreeSet<&'a str>,
    ) -> Result<()> {
        let Some(definition) = path.last().and_then(|name| self.names.get(name)) else {
            return Ok(());
        };
        let mut uses = Vec::new();
        plain_uses(&definition.body, &mut uses);
        for (name, span) in uses.into_iter().filter(|(name, _)| definition.uses.contains(*name)) {
            path.push(name);
            let result = match name == path[0] {
                true => Err(circular(path)),
                false if seen.insert(name) && path.len() < 500 => self.refuse_circle(path, seen),
                false => Ok(()),
            };
            path.pop();
            result.map_err(|error| if path.len() == 1 { error.at(span) } else { error })?;
        }
        Ok(())
    }

    pub fn unset(&mut self, target: &Target) -> Result<()> {
        let Name { text, span } = target.name();
        let removed = match target {
            Target::Initial(_) => self.initial.remove(text),
            _ if self.equations.remove(text) => {
                self.initial.remove(text);
                self.history.remove(text);
                true
            }
            _ => self.names.remove(text) || self.declared.remove(text),
        };
        if self.equations.is_empty() {
            (self.time, self.dynamics) = Default::default();
        }
        match removed {
            true => Ok(()),
            false => Err(super::spelling::suggest(
                Diagnostic::new(format!("{text} has no value to forget")).at(span),
                text,
                self.names.iter().map(|d| &d.name.text[..]),
            )),
        }
    }

    /// Drops the model, and keeps values, definitions and assumptions.
    pub fn drop_equations(&mut self) {
        (self.equations, self.history, self.events, self.time, self.dynamics) = Default::default();
    }
}

pub fn circular(path: &[&str]) -> Diagnostic {
    Diagnostic::new(format!("the definition of {} is circular: {}", path[0], path.join(" → ")))
        .help(
            "a name stands for its definition, not for an earlier value; use a new name, or `with`",
        )
}
