//! Reading and checking the arguments of `simulate`.

use super::{Purpose, discrete};
use crate::algebra::notation::format_float;
use crate::analysis::simulate::{Compiled, Problem, Simulation, natural_atol};
use crate::language::{Call, Numbers, Result, Scope, call};
use crate::model::listed;
use crate::numerics::integrate::{Method, Options, Scheme};
use crate::syntax::source::Diagnostic;
use std::hash::{Hash, Hasher};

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
/// No run is begun that is known to need more steps than this.
const MAX_STEPS: f64 = 1e10;
/// No default tolerance is below this share of a state's peak, which rounding would not allow.
const ROUNDING_FLOOR: f64 = 1e-15;

/// All that a run depends on.
#[derive(Clone, PartialEq)]
pub struct Request {
    /// For nsfd, the model's rates are the next state under that scheme.
    pub numbers: Numbers,
    pub span: (f64, f64),
    /// Its `atol` is 0 if none was given.
    pub options: Options,
}

/// None of the floats is NaN.
impl Eq for Request {}

impl Hash for Request {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.numbers, self.span.1.to_bits()).hash(state);
    }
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
        let mut numbers = call.scope.numbers("simulate", true)?;
        let place = &call.arguments[0].span;
        let end = call.scope.float(&call.arguments[0])?;
        let mut options = Options { atol: 0.0, ..Options::default() };
        if numbers.model.dynamics.counts_steps() {
            if let Some(option) = call
                .options
                .iter()
                .find(|o| !["from", "points"].contains(&&o.target.name().text[..]))
            {
                let name = option.target.name();
                return Err(Diagnostic::new(format!(
                    "a map is simply iterated, so `{}` does not apply",
                    name.text
                ))
                .at(&name.span)
                .help("leave it out"));
            }
            let start = number(call, "from", "a whole number for a map", |x| {
                x.fract() == 0.0 && x.abs() < 1e14
            })?;
            let start = start.unwrap_or(0.0);
            let steps = call.scope.whole(&call.arguments[0], 0..=MAX_STEPS as usize)?;
            options.method = Method::Fixed(Scheme::Map, 1.0);
            return Ok(Self { numbers, span: (start, start + steps as f64), options });
        }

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
        let rtol = number(call, "rtol", "from 1e-14 to 0.1", |x| (1e-14..=0.1).contains(&x))?;
        options.rtol = rtol.unwrap_or(options.rtol);
        options.atol = number(call, "atol", "positive", |x| x > 0.0)?.unwrap_or(0.0);
        options.max_step = step("max_step")?.unwrap_or(options.max_step);
        Ok(Self { numbers, span: (start, end), options })
    }

    pub fn purpose(&self, scope: &Scope) -> Purpose {
        if !scope.is_judging() {
            Purpose::Showing
        } else if self.options == (Options { atol: 0.0, ..Options::default() }) {
            Purpose::Judging
        } else {
            Purpose::JudgingMethod
        }
    }

    pub fn run(&self, scope: &Scope) -> Result<Simulation> {
        let Numbers { model, values, start } = &self.numbers;
        let model = model.with_ties_settled(values);
        let compiled = scope.cached(model.clone(), || Compiled::new(model.clone()))?;
        let problem = Problem::new(compiled, values, start, self.span)?;
        let mut options = self.options;
        if options.atol == 0.0 {
            options.floor = ROUNDING_FLOOR;
            options.atol = natural_atol(&problem.initial, &problem.is_factor, options.rtol);
        }
        let is_nsfd = matches!(options.method, Method::Fixed(Scheme::Map, _))
            && !model.dynamics.counts_steps();
        if let Some(i) = problem.initial.iter().position(|&y| y < 0.0).filter(|_| is_nsfd) {
            return Err(Diagnostic::new(format!(
                "nsfd is for populations, but {} starts below zero",
                model.states[i]
            ))
            .help("use another method"));
        }
        Simulation::new(problem, options)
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
