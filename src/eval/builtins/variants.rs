//! The model as text, and models derived from it.

use super::{Builtin, NO_OPTIONS, Options};
use crate::algebra::{Sym, Values};
use crate::analysis::transform::transform;
use crate::eval::script::Script;
use crate::eval::{Call, Result, Value};
use crate::model::listed;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::Target;

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "model",
        signature: "model",
        help: "The equations, values, definitions and assumptions, as text that loads again.",
        example: "x' = r*x*(1 - x); r = 2\nmodel",
        arguments: 0..=0,
        options: NO_OPTIONS,
        run: |call| Ok(Script::of_workspace(call.scope)?.into()),
    },
    Builtin {
        name: "transform",
        signature: "transform(N = K*x, t = T/r, …)",
        help: "The model after a change of states, parameters and time, each old name written in terms of new ones. \
               `dt = (x + y)*dT` rescales time by a state. A field gives one new rate; `load` takes over the equations.",
        example: "N' = r*N*(1 - N/K)\nscaled = transform(N = K*x, t = T/r)\ncheck scaled.x == x*(1 - x)\nscaled",
        arguments: 0..=0,
        options: Options::Any,
        run: transformed,
    },
];

fn transformed(call: &Call) -> Result<Value> {
    let (general, mut changes) = (call.scope.without_cases().general(), Values::new());
    for option in call.options {
        let Target::Name(name) = &option.target else {
            return Err(
                Diagnostic::new("`transform` replaces names only").at(&option.target.name().span)
            );
        };
        changes.insert(Sym::new(&name.text), general.scalar(&option.value)?);
    }
    let old = general.model()?;
    let (new, facts) = transform(&old, &changes, &*general.facts()?)?;
    for &name in new.states.iter().chain([&new.time]) {
        if !old.states.contains(&name) && name != old.time {
            call.scope.introduce(name, facts.of_symbol(name))?;
        }
    }
    let signed = new.states.iter().filter(|&&name| facts.of_symbol(name).has(-1));
    if call.scope.definitions().positive && signed.clone().count() > 0 {
        call.scope.remark(format!(
            "{} may be negative; `assume positive` would exclude that once these equations are loaded.",
            listed(signed)
        ));
    }
    Ok(Script::of_equations(&new, call.scope)?.into())
}
