//! Definitions by name, in the order in which their names first appeared.

use super::names_in;
use crate::syntax::tree::{Name, Node};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Arc;

pub struct Definition {
    pub name: Name,
    /// Of a function.
    pub arguments: Vec<String>,
    pub body: Node,
    /// The names that the body leaves to the workspace.
    pub uses: BTreeSet<String>,
}

/// Its copies share one table until one of them changes.
#[derive(Clone, Default)]
pub struct DefinitionList(Arc<Table>);

#[derive(Clone, Default)]
struct Table {
    entries: Vec<Arc<Definition>>,
    places: FxHashMap<Arc<str>, usize>,
}

impl DefinitionList {
    pub fn get(&self, name: &str) -> Option<&Definition> {
        self.shared(name).map(Arc::as_ref)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Definition> + Clone {
        self.0.entries.iter().map(Arc::as_ref)
    }

    pub fn len(&self) -> usize {
        self.0.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.entries.is_empty()
    }

    pub(super) fn shared(&self, name: &str) -> Option<&Arc<Definition>> {
        self.0.places.get(name).map(|&place| &self.0.entries[place])
    }

    pub(super) fn set(&mut self, name: &Name, arguments: &[Name], body: &Node) {
        let arguments: Vec<String> =
            arguments.iter().map(|argument| argument.text.clone()).collect();
        let mut uses = names_in(body);
        uses.retain(|used| !arguments.contains(used));
        self.put(Arc::new(Definition { name: name.clone(), arguments, body: body.clone(), uses }));
    }

    pub(super) fn put(&mut self, definition: Arc<Definition>) {
        let Table { entries, places } = Arc::make_mut(&mut self.0);
        let place = *places.entry(definition.name.text.as_str().into()).or_insert(entries.len());
        match entries.get_mut(place) {
            Some(old) => *old = definition,
            None => entries.push(definition),
        }
    }

    pub(super) fn remove(&mut self, name: &str) -> bool {
        let Some(&gone) = self.0.places.get(name) else { return false };
        let Table { entries, places } = Arc::make_mut(&mut self.0);
        places.remove(name);
        entries.remove(gone);
        if gone < entries.len() {
            places.values_mut().filter(|place| **place > gone).for_each(|place| *place -= 1);
        }
        true
    }
}
