//! The meaning of names at one place in a planned expression.

use super::{PlanStep, Query, Wanted};
use crate::language::Scope;
use crate::language::definitions::names_in;
use crate::syntax::tree::{Node, NodeKind};

/// The longest chain of definitions that is looked into for a formula.
const DEEPEST: usize = 8;

#[derive(Clone)]
pub struct Environment {
    pub scope: Scope,
    /// The arguments of the function that is being written out.
    pub(super) locals: Vec<(String, PlanStep)>,
}

impl Environment {
    /// Whether the name is free to mean a built-in.
    pub(super) fn is_free(&self, name: &str) -> bool {
        !self.is_bound(name) && !self.scope.definitions().defines(name)
    }

    /// Whether a `with`, an axis or a function's argument hides any definition of the name.
    pub(super) fn is_bound(&self, name: &str) -> bool {
        self.scope.is_bound(name) || self.locals.iter().any(|(local, _)| local == name)
    }

    /// What an expression stands for, past its brackets, `with` clauses and definitions.
    pub fn resolve(&self, node: &Node) -> Option<(Self, Node)> {
        if !self.locals.is_empty() {
            // The scope does not know the arguments, so only a definition can be looked into.
            match &node.bare().kind {
                NodeKind::With(..) => return None,
                NodeKind::Name(name) if !self.is_bound(name) => {}
                _ => return Some((self.clone(), node.bare().clone())),
            }
        }
        let (scope, node) = self.scope.resolve(node).ok()?;
        Some((Self { scope, locals: Vec::new() }, node))
    }

    pub fn has_ties(&self) -> bool {
        self.scope.has_ties()
    }

    /// The scope, if it knows every name: it does not inside one of the user's functions.
    pub fn whole_scope(&self) -> Option<&Scope> {
        self.locals.is_empty().then_some(&self.scope)
    }

    /// The use of a built-in that a resolved node is, if it is one.
    pub fn query<'a>(&'a self, node: &'a Node, wanted: Wanted<'a>) -> Option<Query<'a>> {
        let (name, arguments, options) = match &node.kind {
            NodeKind::Call { callee, arguments, options } => {
                (callee.as_name()?, &arguments[..], &options[..])
            }
            _ => (node.as_name()?, &[][..], &[][..]),
        };
        let builtin = self.scope.library().find(name).filter(|_| self.is_free(name))?;
        Some(Query { builtin, names: self, arguments, options, span: &node.span, wanted })
    }

    /// Whether a node is arithmetic alone, so that its value with open names holds for all values.
    pub fn is_formula(&self, node: &Node) -> bool {
        self.is_formula_at(node, 0)
    }

    fn is_formula_at(&self, node: &Node, depth: usize) -> bool {
        let plain = |name: &String| match self.scope.definitions().names.get(name) {
            _ if self.is_bound(name) => self.locals.is_empty(),
            Some(definition) => depth < DEEPEST && self.is_formula_at(&definition.body, depth + 1),
            None => self.scope.library().is_elementary(name),
        };
        !matches!(node.kind, NodeKind::With(..)) && names_in(node).iter().all(plain)
    }
}
