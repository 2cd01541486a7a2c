//! `equilibria`, `interior`, `nearest` and `is_equilibrium`.

mod entry;
mod list;

pub use entry::Entry;
pub use list::Equilibria;

use super::{Builtin, NO_OPTIONS, Options};
use crate::algebra::{Cond, Expr, Sym, Trust};
use crate::analysis::equilibria::{self, Region, Solutions};
use crate::eval::{Call, Mode, Result, Scope, Setting, Value};
use crate::halt;
use crate::model::{listed, point_text};
use crate::syntax::source::Diagnostic;

/// The work allowed for the conditions of one equilibrium in a list.
pub const ENTRY_BUDGET: u64 = 3_000_000;

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "equilibria",
        signature: "equilibria, equilibria(x = [lo, hi], …)",
        help: "Every real equilibrium, or fixed point of a map, that the assumptions allow: closed form, existence and \
               stability. Options limit the search to a box. `[k]` is a point; `.complete` says whether the list is \
               proved complete, and `.exists[k]` when the k-th exists.",
        example: "N' = N*(a1 - N - b*M)\nM' = M*(a2 - c*N - M)\nassume positive\nequilibria",
        arguments: 0..=0,
        options: Options::Any,
        run: |call| Ok(Equilibria::of(call.scope, region(call)?)?.into()),
    },
    Builtin {
        name: "interior",
        signature: "interior",
        help: "The one equilibrium with every coordinate positive. Without values, the one that can be; under `always`, \
               the branch that is interior at the given values.",
        example: "x' = x*(a - b*y)\ny' = y*(d*x - c)\nassume positive\ninterior",
        arguments: 0..=0,
        options: NO_OPTIONS,
        run: interior,
    },
    Builtin {
        name: "nearest",
        signature: "nearest(P)",
        help: "The equilibrium nearest to a point, exactly.",
        example: "x' = 2 - x^2\nnearest(1.4)",
        arguments: 1..=1,
        options: NO_OPTIONS,
        run: nearest,
    },
    Builtin {
        name: "is_equilibrium",
        signature: "is_equilibrium(P)",
        help: "Whether the rates have values at the point and vanish there.",
        example: "x' = x*(1 - x - F); y' = -y\nis_equilibrium((1 - F, 0))",
        arguments: 1..=1,
        options: NO_OPTIONS,
        run: is_equilibrium,
    },
];

fn region(call: &Call) -> Result<Option<Region>> {
    let mut region = Region::new();
    for option in call.options {
        let (name, scope) = (option.target.name(), call.scope.in_mode(Mode::Given));
        if !scope.states().contains(&Sym::new(&name.text)) {
            return Err(Diagnostic::new(format!(
                "{} is not a state, so it cannot limit the search",
                name.text
            ))
            .at(&name.span)
            .help(format!("to set a parameter, write `equilibria with {} = …`", name.text)));
        }
        let exact = |end: &Expr| end.as_number().cloned().or_else(|| end.to_f64()?.try_into().ok());
        let ends = scope
            .eval(&option.value)?
            .as_vector()
            .and_then(|ends| ends.iter().map(exact).collect::<Option<Vec<_>>>());
        match ends.as_deref() {
            Some([lo, hi]) if lo < hi => {
                region.insert(Sym::new(&name.text), (lo.clone(), hi.clone()))
            }
            _ => {
                return Err(Diagnostic::new(
                    "expected a lower and a higher number, as in `[0, 10]`",
                )
                .at(&option.value.span));
            }
        };
    }
    Ok((!region.is_empty()).then_some(region))
}

fn note_limits(scope: &Scope, setting: &Setting, found: &Solutions) {
    if !setting.model.events.is_empty() {
        scope.warn(Diagnostic::new(
            "equilibria and their stability are those of the equations alone, without the events",
        ));
    }
    if let Some(doubt) = found.incompleteness() {
        scope.note(format!("Not every equilibrium may have been found: {doubt}."));
    }
}

fn interior(call: &Call) -> Result<Value> {
    let setting = call.scope.setting()?;
    let find = || equilibria::interior_equilibria(&setting.at_values(), &setting.facts);
    let found = call.scope.cached(("interior", setting.clone()), find)?;
    note_limits(call.scope, &setting, &found);
    let point = equilibria::interior(&found, &setting.facts).map_err(|error| {
        let all = found
            .list
            .is_empty()
            .then(|| halt::within(ENTRY_BUDGET, || Equilibria::of(call.scope, None).ok()))
            .flatten()
            .flatten();
        match all.as_ref().map(|all| &all.found.list[..]) {
            Some([]) => {
                error.help("the model has no equilibrium at all that the assumptions allow")
            }
            Some(list) if list.len() <= 16 => error.help(format!(
                "the equilibria are {}",
                listed(list.iter().map(|s| point_text(&s.point)))
            )),
            _ => error,
        }
    })?;
    call.scope.proviso(&point.exists);
    if found.list.len() > 1 && call.scope.mode() == Mode::Always {
        call.scope.note("`interior` is the branch that is interior at the given values.");
    }
    Ok(Value::Point(point.point))
}

fn nearest(call: &Call) -> Result<Value> {
    let all = Equilibria::of(call.scope, None)?;
    note_limits(call.scope, &all.setting, &all.found);
    if call.scope.mode() == Mode::Always {
        call.scope.note("`nearest` is the branch that is nearest at the given values.");
    }
    let target = call.scope.in_mode(Mode::Given).point(&call.arguments[0])?;
    Ok(Value::Point(equilibria::nearest(&all.found, &target, &all.setting.facts)?.point))
}

/// A computed point with the error that it may well have, so that nothing is decided by noise.
pub fn blurred(point: Vec<Expr>) -> Vec<Expr> {
    let size = point.iter().filter_map(Expr::to_f64).fold(0.0, |size: f64, x| size.max(x.abs()));
    let blur = |c: Expr| match c.to_f64().filter(|_| c.trust() == Trust::Numerical) {
        Some(x) => Expr::estimate(x, 1e-7 * x.abs() + 1e-9 * size.max(1e-3)),
        None => c,
    };
    point.into_iter().map(blur).collect()
}

fn is_equilibrium(call: &Call) -> Result<Value> {
    let (setting, point) = (call.scope.setting()?, blurred(call.point(0)?));
    let cond = equilibria::is_equilibrium(&setting.at_values(), &point, &setting.facts)?;
    if cond.doubt().is_some() && point.iter().any(|c| c.trust() == Trust::Certified) {
        let interior = equilibria::interior_equilibria(&setting.at_values(), &setting.facts)?;
        if Equilibria::of(call.scope, None)?
            .found
            .list
            .iter()
            .chain(&interior.list)
            .any(|s| s.point == point)
        {
            return Ok(Cond::Known(true, Trust::Certified).into());
        }
    }
    Ok(cond.into())
}
