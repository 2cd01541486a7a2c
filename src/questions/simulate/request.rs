//! Reading and checking the arguments of `simulate`.

use super::discrete;
use crate::algebra::Expr;
use crate::algebra::notation::format_float;
use crate::analysis::simulate::{Compiled, ErrorDemand, MAX_STEPS, Problem, Simulation};
use crate::language::prose::listed;
use crate::language::{Call, Numbers, Result, Scope, call};
use crate::model::Dynamics;
use crate::numerics::integrate::{Method, Scheme, SolverOptions};
use crate::syntax::source::Diagnostic;
use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;

const METHODS: [&str; 8] = ["auto", "dop853", "dopri5", "radau", "euler", "rk4", "theta", "nsfd"];
const ADAPTIVE: &[&str] = METHODS.split_at(4).0;
const FIXED: &[&str] = METHODS.split_at(4).1;
/// Each option, and the methods that use it.
const USED_BY: [(&str, &[&str]); 6] = [
    ("rtol", ADAPTIVE),
    ("atol", ADAPTIVE),
    ("max_step", ADAPTIVE),
    ("step", FIXED),
    ("theta", &["theta"]),
    ("phi", &["nsfd"]),
];
const ITERATION: Method = Method::Fixed(Scheme::Map, 1.0);
/// The relative tolerances that may be asked for: rounding swamps a tighter one.
const RTOLS: RangeInclusive<f64> = 1e-14..=0.1;
/// A map starts below this step, so that doubles count all of its steps exactly.
const LATEST_STEP: f64 = 1e14;

/// All that a run depends on.
#[derive(Clone, PartialEq)]
pub struct Request {
    /// For nsfd, the model's rates are the next state under that scheme.
    pub numbers: Numbers,
    pub span: (f64, f64),
    /// The times that `span` was rounded from, unless they are whole steps.
    pub exact_span: Option<[Expr; 2]>,
    /// Its `atol` is 0 if none was given.
    pub options: SolverOptions,
}

/// None of the floats is NaN.
impl Eq for Request {}

impl Hash for Request {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.numbers, self.span.1.to_bits()).hash(state);
    }
}

/// The options of a call that gives none.
fn unset() -> SolverOptions {
    SolverOptions { atol: 0.0, ..SolverOptions::default() }
}

/// An option that must be a number which passes `test`.
fn number(
    call: &Call,
    name: &str,
    wanted: &str,
    test: impl Fn(f64) -> bool,
) -> Result<Option<f64>> {
    match (call.option(name), call.float_option(name)?) {
        (Some(node), Some(x)) if !(x.is_finite() && test(x)) => {
            Err(Diagnostic::new(format!("`{name}` must be {wanted}")).at(&node.span))
        }
        (_, value) => Ok(value),
    }
}

impl Request {
    pub fn read(call: &Call) -> Result<Self> {
        let numbers = call.scope.numbers("simulate", true)?;
        let end = call.scope.float(&call.arguments[0])?;
        match numbers.model.dynamics {
            Dynamics::Flow => Self::of_flow(call, numbers, end),
            Dynamics::Map => Self::of_map(call, numbers),
        }
    }

    /// A run with no options, from 0 to at least `end`.
    pub fn plain(numbers: Numbers, end: f64) -> Self {
        let (end, method) = match numbers.model.dynamics {
            Dynamics::Flow => (end, Method::Auto),
            Dynamics::Map => (end.ceil(), ITERATION),
        };
        Self {
            numbers,
            span: (0.0, end),
            exact_span: None,
            options: SolverOptions { method, ..unset() },
        }
    }

    fn of_map(call: &Call, numbers: Numbers) -> Result<Self> {
        let mut names = call.options.iter().map(|option| option.target.name());
        if let Some(name) = names.find(|name| !["from", "points"].contains(&&name.text[..])) {
            let message = format!("a map is simply iterated, so `{}` does not apply", name.text);
            return Err(Diagnostic::new(message).at(&name.span).help("leave it out"));
        }
        let is_whole = |x: f64| x.fract() == 0.0 && x.abs() < LATEST_STEP;
        let start = number(call, "from", "a whole number for a map", is_whole)?.unwrap_or(0.0);
        let steps = call.scope.whole(&call.arguments[0], 0..=MAX_STEPS as usize)?;
        let options = SolverOptions { method: ITERATION, ..unset() };
        Ok(Self { numbers, span: (start, start + steps as f64), exact_span: None, options })
    }

    fn of_flow(call: &Call, mut numbers: Numbers, end: f64) -> Result<Self> {
        let (place, mut options) = (&call.arguments[0].span, unset());
        let start = number(call, "from", "a finite number", |_| true)?.unwrap_or(0.0);
        if !(end - start).is_finite() || end < start {
            let message = format!(
                "the run must end at a finite time, not before its start at {}",
                format_float(start)
            );
            return Err(Diagnostic::new(message)
                .at(place)
                .help("runs go forwards; `from = …` sets the start"));
        }
        let name = call.option("method").map_or(Ok("auto"), |node| call::word(node, &METHODS))?;
        refuse_unused(call, name)?;
        let long_enough = |h: f64| h > 0.0 && (end - start) / h <= MAX_STEPS;
        let step =
            |option| number(call, option, "positive, and leave at most 1e10 steps", long_enough);
        let fixed = |scheme| {
            let missing =
                || Diagnostic::new(format!("{name} needs a step")).help("add `step = 0.01`");
            Ok::<_, Diagnostic>(Method::Fixed(scheme, step("step")?.ok_or_else(missing)?))
        };
        options.method = match name {
            "dop853" => Method::Dop853,
            "dopri5" => Method::Dopri5,
            "radau" => Method::Radau,
            "euler" => fixed(Scheme::Euler)?,
            "rk4" => fixed(Scheme::Rk4)?,
            "theta" => {
                let theta = number(call, "theta", "from 0 to 1", |x| (0.0..=1.0).contains(&x))?;
                fixed(Scheme::Theta(theta.unwrap_or(0.5)))?
            }
            "nsfd" => fixed(Scheme::Map)?,
            _ => Method::Auto,
        };
        if let Method::Fixed(Scheme::Map, h) = options.method {
            numbers = discrete::nsfd_numbers(call, numbers, h)?;
        }
        let rtol = number(call, "rtol", "from 1e-14 to 0.1", |x| RTOLS.contains(&x))?;
        options.rtol = rtol.unwrap_or(options.rtol);
        options.atol = number(call, "atol", "positive", |x| x > 0.0)?.unwrap_or(0.0);
        options.max_step = step("max_step")?.unwrap_or(options.max_step);
        let from =
            call.option("from").map_or(Ok(Expr::zero()), |node| call.scope.constant(node))?;
        let exact_span = Some([from, call.scope.constant(&call.arguments[0])?]);
        Ok(Self { numbers, span: (start, end), exact_span, options })
    }

    pub fn demand(&self, scope: &Scope) -> ErrorDemand {
        if !scope.is_judging() {
            scope.omit_errors();
            ErrorDemand::Nominal
        } else if self.options == unset() {
            ErrorDemand::Verified
        } else {
            ErrorDemand::VerifiedAsRun
        }
    }

    pub fn run(&self, scope: &Scope) -> Result<Simulation> {
        let Numbers { model, values, start } = &self.numbers;
        let model = model.with_ties_settled(values);
        let compiled = scope.cached(model.clone(), || Ok(Compiled::new(model.clone())?))?;
        let mut problem = Problem::new(compiled, values, start, self.span)?;
        if let Some(span) = &self.exact_span {
            problem.exact_span.clone_from(span);
        }
        Ok(Simulation::new(problem, self.options)?)
    }
}

fn refuse_unused(call: &Call, method: &str) -> Result<()> {
    for (option, methods) in USED_BY {
        if let Some(node) = call.option(option).filter(|_| !methods.contains(&method)) {
            let instead =
                if option == "step" { "; `max_step` limits an adaptive step" } else { "" };
            return Err(Diagnostic::new(format!("the method {method} does not use `{option}`"))
                .at(&node.span)
                .help(format!(
                    "it goes with `method =` {}{instead}",
                    listed(methods).replace(" and ", " or ")
                )));
        }
    }
    Ok(())
}
