//! The model as text, and models derived from it.

use crate::algebra::{Sym, Values};
use crate::analysis::transform::{TransformError, transform};
use crate::language::definitions::names_in;
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Options, Reads, Trait};
use crate::language::prose::listed;
use crate::language::script::Script;
use crate::language::{Call, Result, Value};
use crate::model::Dynamics;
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
        reads: Reads::Model(admits),
        extras: Extras { traits: &[Trait::WritesValues], ..NO_EXTRAS },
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
        reads: Reads::Model(admits),
        extras: Extras { traits: &[Trait::TakesNewNames], ..NO_EXTRAS },
        run: transformed,
    },
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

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
    let is_new = |name: &Sym| {
        !old.formulas().iter().any(|e| e.has(*name))
            && !old.states.contains(name)
            && *name != old.time
    };
    let names: Vec<Sym> =
        [&new.states[..], &new.parameters()].concat().into_iter().filter(is_new).collect();
    for &name in names.iter().chain([&new.time]).filter(|name| is_new(name)) {
        let is_scale = !new.states.contains(&name)
            && facts.of_symbol(name) == general.facts()?.of_symbol(name);
        if !is_scale && call.scope.given(name)?.is_none() {
            call.scope.introduce(name, facts.of_symbol(name))?;
        }
    }
    if !call.scope.is_judging() {
        warn_of_assumptions(
            call,
            &changes,
            names.into_iter().filter(|&name| facts.of_symbol(name).has(-1)).collect(),
        );
    }
    Ok(Script::of_equations(&new, call.scope)?.into())
}

/// Assumptions are not rewritten, so they mean something else once the new equations are loaded.
fn warn_of_assumptions(call: &Call, changes: &Values, signless: Vec<Sym>) {
    let definitions = call.scope.definitions();
    if definitions.positive && !signless.is_empty() {
        let message = format!(
            "{} may be negative, which `assume positive` would rule out in the new equations",
            listed(signless)
        );
        call.scope.warn(
            Diagnostic::new(message)
                .help("save them, say `clear`, load them, and assume what holds of the new names"),
        );
    }
    for fact in &definitions.assumptions {
        if let Some(name) = changes.keys().find(|name| names_in(fact).contains(name.name())) {
            let message = format!(
                "the assumption `{}` is not carried over, as {name} is replaced",
                fact.span.text()
            );
            call.scope.warn(Diagnostic::new(message).help("assume it again in the new names"));
        }
    }
}

impl From<TransformError> for Diagnostic {
    fn from(error: TransformError) -> Self {
        match error {
            TransformError::Stranger(name) => Self::new(format!(
                "{name} is not a state, a parameter or the time of the model"
            ))
            .help(
                "write each old name in terms of the new ones, as in `transform(N = K*x, t = T/r)`",
            ),
            TransformError::Events => Self::new("`transform` does not carry events over")
                .help("transform the model before its events are added"),
            TransformError::StateCount { old, new } => Self::new(format!(
                "the {old} states are written in terms of {} new names: {}",
                new.len(),
                listed(&new)
            ))
            .help("use one new name for each state, and otherwise only the model's parameters"),
            TransformError::TimeName(time) => {
                Self::new("the change of time needs exactly one new name")
                    .help(format!("write it as `{time} = T/r`, or as `d{time} = (x + y)*dT`"))
            }
            TransformError::UnevenTime => Self::new(
                "this change of time does not apply to a model with delays, forcing or discrete steps",
            ),
            TransformError::NotInvertible => {
                Self::new("the new states cannot be recovered from the old ones")
            }
            TransformError::NonlinearMap => {
                Self::new("a map can be transformed only by a linear change of its states")
            }
        }
    }
}
