//! What an expression comes to read, through the definitions that it names.

use crate::language::definitions::{Definition, Definitions};
use crate::language::library::{Builtin, Trait};
use crate::syntax::tree::{Binding, Node, NodeKind};
use std::collections::{BTreeMap, BTreeSet};

/// What the workspace makes of each name.
pub struct Index<'a> {
    definitions: &'a Definitions,
}

#[derive(Default)]
pub struct Reach<'a> {
    /// Every part of the expressions, but for the arguments of functions in their bodies.
    pub nodes: Vec<&'a Node>,
    pub names: BTreeSet<&'a str>,
    /// The built-ins that it calls, other than the elementary functions.
    pub questions: BTreeMap<&'a str, &'static Builtin>,
}

/// The name, arguments and options of a call by name.
pub fn as_call(node: &Node) -> Option<(&str, &[Node], &[Binding])> {
    match &node.kind {
        NodeKind::Call { callee, arguments, options } => {
            Some((callee.as_name()?, arguments, options))
        }
        _ => None,
    }
}

/// The factors of a product, past signs and brackets; anything else is its own one factor.
pub fn factors(node: &Node) -> Vec<&Node> {
    match &node.bare().kind {
        NodeKind::Product(parts) => parts.iter().flat_map(|(_, part)| factors(part)).collect(),
        NodeKind::Negate(inner) => factors(inner),
        _ => vec![node.bare()],
    }
}

/// The terms of a sum, each with whether it is subtracted.
pub fn terms(node: &Node) -> Vec<(bool, &Node)> {
    fn signed(minus: bool, term: &Node) -> (bool, &Node) {
        match &term.kind {
            NodeKind::Negate(size) => (!minus, size),
            // The sign of `-a*b` belongs to its first factor.
            NodeKind::Product(parts) if matches!(parts[0].1.kind, NodeKind::Negate(_)) => {
                (!minus, term)
            }
            _ => (minus, term),
        }
    }
    match &node.bare().kind {
        NodeKind::Sum(terms) => terms.iter().map(|(minus, term)| signed(*minus, term)).collect(),
        _ => vec![signed(false, node.bare())],
    }
}

pub fn is_number(node: &Node) -> bool {
    factors(node).iter().all(|factor| matches!(factor.kind, NodeKind::Number(_)))
}

impl<'a> Index<'a> {
    pub fn of(definitions: &'a Definitions) -> Self {
        Self { definitions }
    }

    pub fn definition(&self, name: &str) -> Option<&'a Definition> {
        self.definitions.names.get(name)
    }

    pub fn is_state(&self, name: &str) -> bool {
        self.definitions.is_state(name)
    }

    /// Whether the user has given the name a meaning, or declared it.
    pub fn is_own(&self, name: &str) -> bool {
        self.definitions.hides(name)
    }

    /// Whether the name is a parameter that nothing is said of.
    pub fn is_open(&self, name: &str) -> bool {
        !self.is_own(name)
            && name != self.definitions.time()
            && !["none", "true", "false"].contains(&name)
            && !self.definitions.library.has(name)
    }

    pub fn reach(&self, roots: impl IntoIterator<Item = &'a Node>) -> Reach<'a> {
        let (mut reach, library) = (Reach::default(), self.definitions.library);
        let mut pending: Vec<(&Node, &[String])> =
            roots.into_iter().map(|root| (root, &[][..])).collect();
        pending.reverse();
        while let Some((node, arguments)) = pending.pop() {
            crate::halt::poll();
            let mut called = as_call(node).map(|(name, ..)| name);
            if let NodeKind::Name(name) = &node.kind {
                if arguments.contains(name) {
                    continue;
                }
                if reach.names.insert(name) {
                    pending.extend(self.definition(name).map(|d| (&d.body, &d.arguments[..])));
                }
                called = Some(&name[..]).filter(|name| library.stands_alone(name));
            }
            let question =
                called.filter(|name| !self.is_own(name)).and_then(|name| library.find(name));
            reach
                .questions
                .extend(question.filter(|one| !one.is_elementary()).map(|one| (one.name, one)));
            reach.nodes.push(node);
            pending.extend(node.children().into_iter().rev().map(|child| (child, arguments)));
        }
        reach
    }
}

impl<'a> Reach<'a> {
    /// Whether one of its questions has the trait.
    pub fn asks(&self, wanted: Trait) -> bool {
        self.asks_any(|question| question.has(wanted))
    }

    pub fn asks_any(&self, test: impl Fn(&Builtin) -> bool) -> bool {
        self.questions.values().any(|question| test(question))
    }

    /// Each place where the name stands.
    pub fn uses(&self, name: &str) -> impl Iterator<Item = &'a Node> {
        self.nodes
            .iter()
            .copied()
            .filter(move |node| matches!(&node.kind, NodeKind::Name(own) if own == name))
    }

    /// What `with` and options give values to.
    pub fn bindings(&self) -> impl Iterator<Item = &'a Binding> {
        self.nodes.iter().flat_map(|node| match &node.kind {
            NodeKind::With(_, bindings) | NodeKind::Call { options: bindings, .. } => &bindings[..],
            _ => &[],
        })
    }

    pub fn binds(&self, name: &str) -> bool {
        self.bindings().any(|binding| binding.target.name().text == name)
    }
}
