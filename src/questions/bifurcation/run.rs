//! `lyapunov`, and the runs that it and `cycle` are made from.

use super::{brief, refuse_events, refuse_jumps};
use crate::algebra::{Expr, Sym, Trust};
use crate::analysis::bifurcation::{StartDoubt, lyapunov, reduced, require_constant_lags};
use crate::analysis::simulate::{Compiled, Problem};
use crate::halt;
use crate::language::describe::InNames;
use crate::language::doc::{Doc, Inline, parts};
use crate::language::{Answer, Call, Numbers, Result, Scope, Value};
use crate::model::Model;
use crate::numerics::integrate::SolverOptions;
use crate::numerics::lyapunov::Exponents;
use crate::questions::equilibria::Equilibria;
use crate::syntax::source::Diagnostic;
use std::sync::Arc;

/// A delay equation has infinitely many exponents; this many are allowed.
const MOST_EXPONENTS: usize = 40;
/// The symbolic work allowed for finding a stable equilibrium beside a chaotic run.
const REST_BUDGET: u64 = 100_000_000;
/// Beyond this a time has too few digits left for single steps.
const LONGEST_TIME: f64 = 1e15;
/// An exponent is described as positive or negative once it is so many of its errors from zero.
const CLEAR: f64 = 3.0;

pub fn problem(scope: &Scope, model: Model, numbers: &Numbers) -> Result<Problem> {
    let model = Arc::new(model);
    let compiled = scope.cached(model.clone(), || Ok(Compiled::new(model)?))?;
    Ok(Problem::new(compiled, &numbers.values, &numbers.start, (0.0, f64::MAX))?)
}

pub fn lyapunov(call: &Call) -> Result<Value> {
    let (scope, numbers) = (call.scope, call.scope.numbers(call.name, true)?);
    let model = numbers.model.with_ties_settled(&numbers.values);
    refuse_events(&model, call.name)?;
    refuse_jumps(&model, call.name)?;
    require_constant_lags(&model)
        .map_err(|error| super::continuation::refusal(call.name, error))?;
    let plain = reduced(&model, &numbers.values);
    let most = if plain.lags().is_empty() { plain.states.len() } else { MOST_EXPONENTS };
    let count = scope
        .whole(&call.arguments[0], 1..=most)
        .map_err(|error| error.help(format!("at most {most} can be asked of this model")))?;
    let time = call.float_option("time")?;
    if let Some(node) =
        call.option("time").filter(|_| !time.is_some_and(|time| time > 0.0 && time < LONGEST_TIME))
    {
        return Err(Diagnostic::new(format!(
            "the time to average over must be a positive number, below {LONGEST_TIME:e}"
        ))
        .at(&node.span));
    }
    let verifies = scope.is_judging() && lyapunov::rounding_may_mislead(model.dynamics);
    let found = scope.cached((numbers.clone(), count, time.map(f64::to_bits), verifies), || {
        let problem = problem(scope, plain.clone(), &numbers)?.pinned();
        let found = lyapunov::spectrum(&problem, count, time, verifies);
        found.map_err(|failure| problem.explain(&failure, &SolverOptions::default()).into())
    })?;
    let mut doubt = None;
    if scope.is_judging() {
        scope.note(format!("The exponents are {}, not limits.", span(&found, model.time)));
        let problem = problem(scope, plain, &numbers)?.pinned();
        doubt = lyapunov::doubt(&problem, &found).map(|doubt| start_reason(doubt, &model));
        if doubt.is_none() && lyapunov::is_between_basins(&problem, &found, time) {
            doubt = Some(BETWEEN_BASINS.into());
        }
        if doubt.is_none() && time.is_none() && found.values[0] > found.errors[0] {
            let rest = halt::afresh(REST_BUDGET, || stable_rest(scope, &problem));
            doubt = rest.flatten().map(transient_reason);
        }
    }
    Ok(Lyapunov { found, clock: model.time, doubt }.into())
}

pub fn start_reason(doubt: StartDoubt, model: &Model) -> String {
    match doubt {
        StartDoubt::Lost(i) => format!("the start or the inflow of {} is below the range of floating point, so the run takes it for 0", model.states[i]),
        StartDoubt::Held(i) => format!("{} starts beside a rest by less than rounding, so the run may stay where the solution does not", model.states[i]),
        StartDoubt::LeavesCycle => "the start is on an unstable cycle as far as floating point can tell, and errors of the size of rounding take the run off it".into(),
    }
}

fn transient_reason(rest: Vec<f64>) -> String {
    let point: Vec<String> = rest.into_iter().map(brief).collect();
    format!(
        "the chaos may be transient, as the run may yet end at the stable equilibrium ({}); \
         `time = …` asks for the mean over a span of your choice",
        point.join(", ")
    )
}

fn span(found: &Exponents, clock: Sym) -> String {
    format!("means from {clock} = {} to {}", brief(found.start), brief(found.start + found.time))
}

/// A stable equilibrium that the run may come to, if one is found.
fn stable_rest(scope: &Scope, problem: &Problem) -> Option<Vec<f64>> {
    let all = Equilibria::of(&scope.apart(), None).ok()?;
    lyapunov::stable_rest(problem, &all.setting, &all.found.list)
}

const BETWEEN_BASINS: &str = "starts that differ only in their last digits end on different attractors, and the solution may stay between them";
const SUNK: &str = "a state falls below the range of floating point and its disturbances are lost, so the exponent may or may not be minus infinity";

struct Lyapunov {
    found: Arc<Exponents>,
    clock: Sym,
    /// Why no claim may rest on the values.
    doubt: Option<String>,
}

impl Lyapunov {
    fn values(&self) -> Vec<Value> {
        if let Some(doubt) = &self.doubt {
            return vec![Value::Undecided(doubt.as_str().into()); self.found.values.len()];
        }
        let value = |(&value, &error): (&f64, &f64)| match value.is_finite() {
            true => Expr::estimate(value, error).into(),
            false if self.found.has_sunk => Value::Undecided(SUNK.into()),
            false => Value::Undecided(
                "the exponent is minus infinity: the map wipes out disturbances altogether".into(),
            ),
        };
        self.found.values.iter().zip(&self.found.errors).map(value).collect()
    }
}

impl Answer for Lyapunov {
    fn noun(&self) -> &'static str {
        "a list of Lyapunov exponents"
    }

    fn field_names(&self) -> Vec<String> {
        ["values", "errors", "time"].map(String::from).into()
    }

    fn field(&self, name: &str) -> Result<Value> {
        Ok(match name {
            "values" => Value::list(self.values()),
            "errors" => Value::list(self.found.errors.iter().copied()),
            _ => self.found.time.into(),
        })
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        let Exponents { values, errors, .. } = &*self.found;
        let mut doc = Doc::default();
        for (&value, &error) in values.iter().zip(errors) {
            let decimals = (1.0 - error.log10().floor()).clamp(0.0, 12.0) as usize;
            let value = if value.abs() < 0.5 * 0.1f64.powi(decimals as i32) { 0.0 } else { value };
            doc.line(parts![if value.is_finite() {
                format!("{value:.decimals$} ± {error:.decimals$}")
            } else if self.found.has_sunk {
                "undecided".into()
            } else {
                "minus infinity".into()
            }]);
        }
        doc.line(parts![match values[0] {
            largest if !largest.is_finite() && self.found.has_sunk => SUNK.into(),
            largest if largest > CLEAR * errors[0] => Inline::Bad("nearby runs separate: chaos, unless it is transient, or the run is unbounded or stays on an unstable orbit".into()),
            largest if largest < -CLEAR * errors[0] => Inline::Good("nearby runs converge".into()),
            _ => "the largest is zero as far as this run can tell, as on a cycle or a torus".into(),
        }]);
        doc.aside(format!(
            "Numerical: {}, with two standard errors.",
            span(&self.found, self.clock)
        ));
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn data(&self) -> Result<Value> {
        self.field("values")
    }

    fn items(&self) -> Option<Vec<Value>> {
        Some(self.values())
    }
}
