//! `equilibria`, `interior`, `nearest` and `is_equilibrium`.

mod cases;
mod entry;
mod errors;
mod fast;
mod list;
mod pick;
mod polynomial;
mod shown;

pub use super::points::ENTRY_BUDGET;
pub use entry::Entry;
pub use list::Equilibria;
pub use polynomial::{AtRoot, Conjugates};

use super::points::was_solved_for;
use crate::algebra::{Cond, Expr, Sym, Trust};
use crate::analysis::equilibria::{self, Limits, Solutions, blurred};
use crate::language::library::{
    Builtin, Exhibit, Extras, NO_EXTRAS, NO_OPTIONS, Options, Reads, Trait,
};
use crate::language::{Call, Result, Scope, Value};
use crate::model::Dynamics;
use crate::syntax::source::Diagnostic;

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "equilibria",
        signature: "equilibria, equilibria(x = [lo, hi], …)",
        help: "Every real equilibrium, or fixed point of a map, that the assumptions allow: closed form, existence and \
               stability. Options limit the search to a box. `[k]` is a point, `.x` lists a coordinate, and `.interior` lists those with every \
               coordinate positive. `.formulas` lists the general formulas whether or not they exist, `.exists[k]` says \
               when the k-th does, and `.complete` whether the list is proved complete.",
        example: "N' = N*(a1 - N - b*M)\nM' = M*(a2 - c*N - M)\nassume positive\nequilibria",
        arguments: 0..=0,
        options: Options::Any,
        reads: Reads::Points(admits),
        extras: Extras {
            traits: &[Trait::StandsAlone],
            other_names: &["equilibrium", "fixed_points"],
            fast_path: Some(fast::count),
            lone_field: Some(("interior", |call| {
                Ok(Equilibria::asked(call.scope, Limits::INTERIOR)?.into())
            })),
            ..NO_EXTRAS
        },
        run: |call| Ok(Equilibria::asked(call.scope, limits(call)?)?.into()),
    },
    Builtin {
        name: "interior",
        signature: "interior",
        help: "The one equilibrium with every coordinate positive. `interior > 0` says that there is any; another \
               claim about it is about the values at which it exists.",
        example: "x' = x*(a - b*y)\ny' = y*(d*x - c)\nassume positive\ninterior",
        arguments: 0..=0,
        options: NO_OPTIONS,
        reads: Reads::Points(admits),
        extras: Extras {
            traits: &[Trait::GivesPoint, Trait::GivesEquilibrium, Trait::KeepsNames],
            fast_path: Some(fast::interior),
            ..NO_EXTRAS
        },
        run: pick::interior,
    },
    Builtin {
        name: "nearest",
        signature: "nearest(P)",
        help: "The equilibrium nearest to a point, exactly.",
        example: "x' = 2 - x^2\nnearest(1.4)",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Points(admits),
        extras: Extras {
            traits: &[Trait::GivesEquilibrium],
            fast_path: Some(fast::nearest),
            ..NO_EXTRAS
        },
        run: pick::nearest,
    },
    Builtin {
        name: "is_equilibrium",
        signature: "is_equilibrium(P)",
        help: "Whether the rates have values at the point and vanish there.",
        example: "x' = x*(1 - x - F); y' = -y\nis_equilibrium((1 - F, 0))",
        arguments: 1..=1,
        options: NO_OPTIONS,
        reads: Reads::Points(admits),
        extras: Extras { evidence: Some(rates_there), ..NO_EXTRAS },
        run: is_equilibrium,
    },
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

fn limits(call: &Call) -> Result<Limits> {
    let mut sides = Vec::new();
    for option in call.options {
        let (name, scope) = (option.target.name(), call.scope);
        if !scope.states().contains(&Sym::new(&name.text)) {
            return Err(Diagnostic::new(format!(
                "{} is not a state, so it cannot limit the search",
                name.text
            ))
            .at(&name.span)
            .help(format!("to set a parameter, write `equilibria with {} = …`", name.text)));
        }
        let is_end = |end: &Expr| !end.is_complex() && !end.has_any(&scope.states());
        match scope.eval(&option.value)?.as_vector().as_deref() {
            Some([lo, hi])
                if is_end(lo) && is_end(hi) && (hi - lo).sign().is_none_or(|sign| sign > 0) =>
            {
                scope.need(|| Cond::positive(hi - lo));
                sides.push((Sym::new(&name.text), lo.clone(), hi.clone()));
            }
            _ => {
                return Err(Diagnostic::no_value(
                    "expected a lower and a higher number, as in `[0, 10]`",
                )
                .at(&option.value.span));
            }
        }
    }
    Ok(Limits { sides, interior: false })
}

fn note_limits(scope: &Scope, found: &Solutions) {
    if let Some(doubt) = found.incompleteness() {
        scope.note(format!("Not every equilibrium may have been found: {doubt}."));
    }
}

fn is_equilibrium(call: &Call) -> Result<Value> {
    let (setting, point) = (call.scope.setting()?, blurred(call.point(0)?));
    let cond = equilibria::is_equilibrium(&setting.at_values(), &point, &setting.facts)?;
    if cond.known() != Some(false) {
        let (_, off_poles) = equilibria::domain_at(&setting.at_values(), &point)?;
        call.scope.restrict(Cond::all(
            off_poles.conjuncts().iter().filter(|need| !setting.facts.proves(need)).cloned(),
        ));
    }
    if cond.doubt().is_some()
        && point.iter().any(|c| c.trust() == Trust::Certified)
        && was_solved_for(call.scope, &point)?
    {
        return Ok(Cond::Known(true, Trust::Certified).into());
    }
    Ok(cond.into())
}

/// What the right sides come to at the point that `is_equilibrium` is asked of.
fn rates_there(call: &Call) -> Option<Exhibit> {
    let lead = match call.scope.definitions().dynamics {
        Dynamics::Flow => "rates there: ",
        Dynamics::Map => "next point: ",
    };
    let entries = Value::List(super::algebra::rates_at(call).ok()?.items()?).as_vector()?;
    Some(Exhibit { lead, entries, shown: 20 })
}
