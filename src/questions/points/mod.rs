//! What the questions about equilibria share: the points themselves.

pub mod fast;

use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym};
use crate::analysis::equilibria::{Limits, Solutions, blurred, is_equilibrium};
use crate::analysis::linear::{Lagged, Linearisation};
use crate::language::prose::{listed, point_text};
use crate::language::{Call, Result, Scope, spelling};
use crate::model::{Dynamics, Setting};
use crate::syntax::source::{Cause, Diagnostic};
use std::sync::Arc;

/// The work allowed for the conditions of one equilibrium in a list.
pub const ENTRY_BUDGET: u64 = 3_000_000;

/// The equilibria, remembered.
pub fn solved(scope: &Scope, setting: &Setting, limits: &Limits) -> Result<Arc<Solutions>> {
    scope.cached((setting.clone(), limits.clone()), || Ok(limits.equilibria(setting)?))
}

/// Whether the solver itself gives the point, which the normal form may be unable to confirm.
pub fn was_solved_for(scope: &Scope, point: &[Expr]) -> Result<bool> {
    for interior in [true, false] {
        let all = solved(scope, &scope.setting()?, &Limits { sides: Vec::new(), interior })?;
        if all.list.iter().chain(all.formulas()).any(|solution| solution.point == point) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The first argument, which must be an equilibrium.
pub fn equilibrium(call: &Call, setting: &Setting) -> Result<Vec<Expr>> {
    let (point, model) = (blurred(call.point(0)?), setting.at_values());
    let structure = call.scope.established(&point).and_then(|known| known.structure);
    if structure.is_some_and(|structure| *structure.model == model) {
        return Ok(point);
    }
    let cond = is_equilibrium(&model, &point, &setting.facts)?;
    if cond.known() == Some(true)
        || matches!(cond, Cond::Unknown(_))
        || (cond.doubt().is_some() && cond.exprs().is_empty())
        || setting.facts.proves(&cond)
        || call.scope.follows(&cond)
        || (cond.known().is_none()
            && point.iter().any(Expr::has_root)
            && was_solved_for(call.scope, &point)?)
    {
        return Ok(point);
    }
    let rates: Vec<Expr> = model
        .residuals()?
        .iter()
        .map(|rate| setting.facts.simplify(&rate.subs(&model.bind(&point))))
        .collect();
    let why = if rates.iter().any(Expr::is_undefined) || rates.iter().all(Expr::is_zero) {
        "a rate has no value there".to_owned()
    } else {
        match model.dynamics {
            Dynamics::Flow => format!("the rates there are {}", point_text(&rates)),
            Dynamics::Map => format!("a step moves it by {}", point_text(&rates)),
        }
    };
    // A point that is one only at special values is more likely a slip than a claim about those.
    let cause = if cond.known().is_some() { Cause::NoValue } else { Cause::Refused };
    Err(Diagnostic::new(format!("{} is not an equilibrium: {why}", point_text(&point)))
        .because(cause)
        .at(&call.arguments[0].span)
        .help("`nearest(…)` gives the equilibrium closest to a point"))
}

/// Records that a linearisation exists only where its lags are not negative.
pub fn need_lags<M>(scope: &Scope, system: &Linearisation<M>) {
    let is_past = |part: &Lagged<M>| Cond::sign(part.lag.clone(), Signs::NON_NEGATIVE);
    scope.need(|| Cond::all(system.delayed.iter().map(is_past)));
}

/// An argument that names a parameter of the model, and the scope in which that has no value.
pub fn varying_parameter(call: &Call, argument: usize) -> Result<(Sym, Scope)> {
    let parameter = call.symbol(argument)?;
    let scope = call.scope.holding(&[parameter]);
    let (model, place) = (scope.model()?, &call.arguments[argument].span);
    let parameters = model.parameters();
    if !parameters.contains(&parameter) {
        let what = if model.place(parameter).is_some() {
            "a state, not a parameter"
        } else {
            "not a parameter of the model"
        };
        let help = if parameters.is_empty() {
            "give a name to the number that is to vary".into()
        } else {
            format!("its parameters are {}", listed(&parameters))
        };
        let error = Diagnostic::new(format!("{parameter} is {what}")).at(place).help(help);
        return Err(spelling::suggest(
            error,
            parameter.name(),
            parameters.iter().map(|name| name.name()),
        ));
    }
    Ok((parameter, scope))
}
