//! Taking back a statement that has failed.
//!
//! A copy of the workspace for each line would make the reading of a long file quadratic. So for the
//! lines of which such files are made, only the definitions that they replace are kept.

use super::{Definition, DefinitionList, Definitions};
use crate::model::Dynamics;
use crate::syntax::tree::{Binding, Name, Statement, StatementKind, Target};
use std::sync::Arc;

pub enum Undo<'a> {
    Whole(Arc<Definitions>),
    Entries { replaced: Vec<Replaced<'a>>, dynamics: Dynamics, time: Option<String> },
}

pub struct Replaced<'a> {
    table: Table,
    name: &'a str,
    old: Option<Arc<Definition>>,
}

#[derive(Clone, Copy)]
enum Table {
    Equations,
    Names,
    Initial,
    History,
}

impl Table {
    fn of(self, definitions: &mut Definitions) -> &mut DefinitionList {
        match self {
            Self::Equations => &mut definitions.equations,
            Self::Names => &mut definitions.names,
            Self::Initial => &mut definitions.initial,
            Self::History => &mut definitions.history,
        }
    }
}

impl<'a> Undo<'a> {
    /// For a statement that is about to run.
    pub fn of(statement: &'a Statement, definitions: &mut Arc<Definitions>) -> Self {
        let assigned = |Binding { target, .. }: &'a Binding| match target {
            Target::Initial(state) => (Table::Initial, state),
            Target::Name(name) | Target::Function(name, _) => (Table::Names, name),
        };
        let targets: Vec<(Table, &Name)> = match &statement.kind {
            StatementKind::Rate { state, .. } | StatementKind::Map { state, .. } => {
                vec![(Table::Equations, state)]
            }
            StatementKind::History { state, .. } => vec![(Table::History, state)],
            StatementKind::Assign(bindings) => bindings.iter().map(assigned).collect(),
            _ => return Self::Whole(definitions.clone()),
        };
        let definitions = Arc::make_mut(definitions);
        let replaced = |(table, Name { text: name, .. }): (Table, &'a Name)| Replaced {
            table,
            name,
            old: table.of(definitions).shared(name).cloned(),
        };
        let replaced = targets.into_iter().map(replaced).collect();
        Self::Entries { replaced, dynamics: definitions.dynamics, time: definitions.time.clone() }
    }

    pub fn apply(self, definitions: &mut Arc<Definitions>) {
        match self {
            Self::Whole(before) => *definitions = before,
            Self::Entries { replaced, dynamics, time } => {
                let definitions = Arc::make_mut(definitions);
                (definitions.dynamics, definitions.time) = (dynamics, time);
                for Replaced { table, name, old } in replaced.into_iter().rev() {
                    match old {
                        Some(old) => table.of(definitions).put(old),
                        None => _ = table.of(definitions).remove(name),
                    }
                }
            }
        }
    }
}
