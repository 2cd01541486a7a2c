//! `discretize`, and the nonstandard scheme for `simulate`.

use crate::algebra::exact::Signs;
use crate::algebra::notation::format_float;
use crate::algebra::{Expr, Facts, Sym};
use crate::analysis::simulate::schemes::{self, step_symbol};
use crate::language::prose::listed;
use crate::language::script::Script;
use crate::language::{Call, Numbers, Result, Scope, Value, call};
use crate::model::{Dynamics, Model};
use crate::syntax::source::Diagnostic;
use std::sync::Arc;

/// The most names and numbers that one printed equation may have.
const MAX_SIZE: u32 = 20_000;
/// A consistent denominator is h + O(h²). It is tried at this step,
const SHORT_STEP: f64 = 1e-9;
/// where it must be within this share of it: that allows rates up to a million.
const CONSISTENT: f64 = 1e-3;

pub fn discretize(call: &Call) -> Result<Value> {
    let (scope, model) = (call.scope, call.scope.model()?);
    let method = call::word(&call.arguments[0], &["nsfd", "euler", "rk4", "theta"])?;
    let no_map = |obstacle: &str, run: &str| {
        Err(Diagnostic::new(format!("there is no map to write down: {obstacle}"))
            .help(format!("{run} runs it")))
    };
    let obstacles = match model.dynamics {
        Dynamics::Flow => [
            (!model.lags().is_empty(), "a map cannot have delays"),
            (!model.events.is_empty(), "the model has events"),
            (method == "theta", "the theta method is implicit"),
        ],
        Dynamics::Map => return no_map("this model is a map already", "`simulate(n)`"),
    };
    if let Some((_, obstacle)) = obstacles.into_iter().find(|(applies, _)| *applies) {
        return no_map(obstacle, &format!("`simulate(T, method = {method}, step = …)`"));
    }
    if let Some(node) = call.option("phi").filter(|_| method != "nsfd") {
        return Err(
            Diagnostic::new(format!("the method {method} does not use `phi`")).at(&node.span)
        );
    }
    let h = step(call, &model)?;
    let next = match method {
        "euler" => schemes::euler(&model, &h),
        "rk4" => schemes::rk4(&model, &h),
        _ => {
            let phi = denominator(call, &model)?.at(step_symbol(), &h);
            schemes::nsfd(&model, &phi, &signs(scope, &model)?)?
        }
    };
    if next.iter().any(|next| next.size() > MAX_SIZE) {
        return Err(Diagnostic::new(format!(
            "the {method} map of this model is too long to write down"
        ))
        .help(format!("`simulate(T, method = {method}, step = …)` runs it")));
    }
    let taken = |name: Sym| scope.is_taken(name) || next.iter().any(|next| next.has(name));
    let count = Sym::unused(&["n", "k", "j"], taken);
    let rates = next.iter().map(|next| next.at(model.time, &(Expr::from(count) * &h))).collect();
    let map = Model { dynamics: Dynamics::Map, time: count, rates, ..(*model).clone() };
    Ok(Script::of_equations(&map, scope)?.started(scope)?.into())
}

/// The step of `discretize`, with its names left in.
fn step(call: &Call, model: &Model) -> Result<Expr> {
    let Some(node) = call.option("step") else {
        return Ok(Sym::unused(&["h", "dt"], |name| call.scope.is_taken(name)).into());
    };
    let h = call.scope.general().scalar(node)?;
    if h.has(model.time)
        || h.has_any(&model.states)
        || call.scope.scalar(node)?.sign().is_some_and(|sign| sign <= 0)
    {
        return Err(Diagnostic::new("the step must be a positive constant").at(&node.span));
    }
    if let Some(name) = h.as_symbol().filter(|name| model.parameters().contains(name)) {
        call.scope.note(format!("{name} is both the step and a parameter of the model."));
    }
    Ok(h)
}

/// The denominator function in terms of [`step_symbol`]. The user writes the step as `h`, or as
/// `step` if the model has an `h` of its own.
fn denominator(call: &Call, model: &Model) -> Result<Expr> {
    let Some(node) = call.option("phi") else { return Ok(step_symbol().into()) };
    let own = [model.parameters(), model.states.clone()].concat();
    let names: Vec<Sym> =
        ["h", "step"].map(Sym::new).into_iter().filter(|name| !own.contains(name)).collect();
    let written = call.scope.holding_alone(&names).general().scalar(node)?;
    let phi = written.subs(&names.iter().map(|&name| (name, step_symbol().into())).collect());
    if !phi.has(step_symbol()) || phi.has(model.time) || phi.has_any(&model.states) {
        let h = names.first().map_or("h", |name| name.name());
        return Err(Diagnostic::new(format!(
            "`phi` must be a formula in the step, {h}, and the parameters"
        ))
        .at(&node.span)
        .help(format!("for example `phi = (exp(r*{h}) - 1)/r`")));
    }
    Ok(phi)
}

/// States are not negative; a parameter has the sign of its value, or else is taken as positive.
fn signs(scope: &Scope, model: &Model) -> Result<Facts> {
    let mut facts = Facts::default();
    facts.symbols.extend(model.states.iter().map(|&state| (state, Signs::NON_NEGATIVE)));
    let mut open = Vec::new();
    for name in model.parameters() {
        let signs = match scope.given(name)?.and_then(|value| value.sign()) {
            Some(-1) => Signs::NEGATIVE,
            Some(_) => Signs::NON_NEGATIVE,
            None => {
                let assumed = scope.facts()?.of_symbol(name);
                open.extend((assumed == Signs::ANY).then_some(name));
                if assumed == Signs::ANY { Signs::POSITIVE } else { assumed }
            }
        };
        facts.symbols.insert(name, signs);
    }
    if !open.is_empty() {
        scope.note(format!(
            "Production and loss are told apart by taking {} as positive.",
            listed(open)
        ));
    }
    Ok(facts)
}

/// The same question with the nonstandard scheme's next state in place of each rate.
pub fn nsfd_numbers(call: &Call, mut numbers: Numbers, h: f64) -> Result<Numbers> {
    let (scope, model) = (call.scope, numbers.model);
    let (phi, facts) = (denominator(call, &model)?, signs(scope, &model)?);
    numbers.values.extend(scope.values_of(phi.symbols())?);
    if let Some(node) = call.option("phi") {
        let phi = phi.subs(&numbers.values);
        if let Some(name) = phi.symbols().into_iter().find(|&name| name != step_symbol()) {
            let error = Diagnostic::new(format!("`phi` needs a value for {name}")).at(&node.span);
            return Err(error.help(format!("add a line `{name} = …`")));
        }
        let at = |h: f64| phi.at(step_symbol(), &Expr::float(h)).to_f64().unwrap_or(f64::NAN);
        if !(at(h) > 0.0 && at(h).is_finite()) {
            let message = format!("`phi` is not a positive number at the step {}", format_float(h));
            return Err(Diagnostic::new(message).at(&node.span));
        }
        if (at(SHORT_STEP) / SHORT_STEP - 1.0).abs() > CONSISTENT {
            let warning = Diagnostic::new(
                "`phi` is not close to the step for short steps, so the scheme does not approach the model",
            );
            scope.warn(warning.at(&node.span));
        }
    }
    let scheme = scope.cached((model.clone(), phi.clone(), facts.clone()), || {
        Ok(Model { rates: schemes::nsfd(&model, &phi, &facts)?, ..(*model).clone() })
    })?;
    Ok(Numbers { model: Arc::clone(&scheme), ..numbers })
}
