//! What may help a statement that has outgrown the limit on work.

use super::reach::Index;
use crate::algebra::Sym;
use crate::language::definitions::Definitions;
use crate::language::library::Builtin;
use crate::language::prose::listed;
use crate::syntax::tree::{Statement, StatementKind};

pub fn advice_on_work(definitions: &Definitions, statement: &Statement) -> String {
    let index = Index::of(definitions);
    let asked = index.reach(statement.expressions());
    let model = index.reach(definitions.equations.iter().map(|equation| &equation.body));
    let reads_model = asked.asks_any(Builtin::reads_model) && !definitions.equations.is_empty();
    let parameters = || model.names.iter().filter(|_| reads_model);
    let open = parameters().filter(|name| index.is_open(name) && !asked.binds(name));
    let mut open: Vec<Sym> = open.map(|name| Sym::new(name)).collect();
    open.sort_by_cached_key(|name| name.reading_order());
    let has_values = parameters().chain(&asked.names).any(|name| index.definition(name).is_some());
    match statement.kind {
        StatementKind::Claim { always: true, .. } if has_values && open.is_empty() => {
            "leave out `always`, or fix some of the parameters by `with`".into()
        }
        _ if !open.is_empty() => format!("give values to some of the parameters: {}", listed(open)),
        _ if reads_model => {
            "ask for less at a time, such as one entry, field or equilibrium".into()
        }
        _ => "use lower powers, or smaller formulas, matrices and lists".into(),
    }
}
