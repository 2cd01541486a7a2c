//! `lyapunov`, and the runs that it and `cycle` are made from.

use super::{brief, refuse_events, refuse_jumps};
use crate::algebra::{Expr, Trust};
use crate::analysis::bifurcation::{reduced, require_constant_lags};
use crate::analysis::simulate::{Compiled, JITTER, Problem, unbudgeted};
use crate::eval::describe::Twin;
use crate::eval::doc::{Doc, Inline, parts};
use crate::eval::{Answer, Call, Numbers, Result, Scope, Value};

use crate::model::Model;
use crate::numerics::integrate::Options;
use crate::numerics::lyapunov::{Exponents, exponents, jittered_exponents};
use crate::syntax::source::Diagnostic;
use std::sync::Arc;

/// A delay equation has infinitely many exponents; this many are allowed.
const MOST_EXPONENTS: usize = 40;

pub fn problem(scope: &Scope, model: Model, numbers: &Numbers) -> Result<Problem> {
    let model = Arc::new(model);
    let compiled = scope.cached(model.clone(), || Compiled::new(model))?;
    Problem::new(compiled, &numbers.values, &numbers.start, (0.0, f64::MAX))
}

pub fn lyapunov(call: &Call) -> Result<Value> {
    let (scope, numbers) = (call.scope, call.scope.numbers(call.name, true)?);
    let model = numbers.model.clone();
    refuse_events(&model, call.name)?;
    refuse_jumps(&model, call.name)?;
    require_constant_lags(&model, call.name)?;
    let plain = reduced(&model, &numbers.values);
    let most = if plain.lags().is_empty() { plain.states.len() } else { MOST_EXPONENTS };
    let count = scope
        .whole(&call.arguments[0], 1..=most)
        .map_err(|error| error.help(format!("at most {most} can be asked of this model")))?;
    let time = call.float_option("time")?;
    if let Some(node) =
        call.option("time").filter(|_| !time.is_some_and(|time| time > 0.0 && time < 1e15))
    {
        return Err(Diagnostic::new(
            "the time to average over must be a positive number, below 1e15",
        )
        .at(&node.span));
    }
    // Rounding may send the orbit of a map to a fixed point, or keep it on one.
    let verifies = model.is_map && scope.is_judging();
    let found = scope.cached((numbers.clone(), count, time.map(f64::to_bits), verifies), || {
        let problem = problem(scope, plain, &numbers)?;
        let (start, is_map) = (&problem.initial, model.is_map);
        let with = |jitter: f64| {
            jittered_exponents(&mut problem.system(), start, is_map, count, time, jitter)
        };
        let found = unbudgeted(|| {
            let found = exponents(&mut problem.system(), start, is_map, count, time)?;
            if !verifies {
                return Ok(found);
            }
            // Jitter may throw an orbit off the edge of its interval.
            Ok(found.widened_to(&with(JITTER).or_else(|_| with(-JITTER))?))
        });
        found.map(Lyapunov).map_err(|failure| problem.explain(&failure, &Options::default()))
    })?;
    Ok(Value::Answer(found))
}

struct Lyapunov(Exponents);

impl Lyapunov {
    fn values(&self) -> Vec<Value> {
        let value = |(&value, &error): (&f64, &f64)| match value.is_finite() {
            true => Expr::estimate(value, error).into(),
            false => Value::Undecided(
                "the exponent is minus infinity: the map wipes out disturbances altogether".into(),
            ),
        };
        self.0.values.iter().zip(&self.0.errors).map(value).collect()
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
            "errors" => Value::list(self.0.errors.iter().copied()),
            _ => self.0.time.into(),
        })
    }

    fn describe(&self, _: &Twin) -> Result<Doc> {
        let Exponents { values, errors, time } = &self.0;
        let mut doc = Doc::default();
        for (&value, &error) in values.iter().zip(errors) {
            let decimals = (1.0 - error.log10().floor()).clamp(0.0, 12.0) as usize;
            let value = if value.abs() < 0.5 * 0.1f64.powi(decimals as i32) { 0.0 } else { value };
            doc.line(parts![if value.is_finite() {
                format!("{value:.decimals$} ± {error:.decimals$}")
            } else {
                "minus infinity".into()
            }]);
        }
        doc.line(parts![match values[0] {
            largest if largest > 3.0 * errors[0] => Inline::Bad("nearby runs separate: chaos, unless the run is unbounded or stays on an unstable orbit".into()),
            largest if largest < -3.0 * errors[0] => Inline::Good("nearby runs converge".into()),
            _ => "the largest is zero as far as this run can tell, as on a cycle or a torus".into(),
        }]);
        doc.aside(format!(
            "Numerical: averages over a time of {}, with two standard errors.",
            brief(*time)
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
