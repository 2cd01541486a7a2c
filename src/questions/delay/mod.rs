//! `critical_delay`.

mod answer;
mod errors;
mod fast;

use super::points::{ENTRY_BUDGET, equilibrium};
use crate::algebra::{Cond, Expr, Facts, Sym};
use crate::analysis::critical::{CriticalDelay, delay_names, with_named_lag};
use crate::analysis::crossing::{Crossing, Crossings};
use crate::analysis::local::{stands_apart, where_it_exists};
use crate::halt;
use crate::language::describe::InNames;
use crate::language::doc::{Doc, parts};
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Reads};
use crate::language::listing::sorted;
use crate::language::prose::listed;
use crate::language::{Call, Result, Scope, Setting, Value};
use crate::model::Dynamics;
use crate::syntax::source::Diagnostic;
use std::sync::Arc;

const FREQUENCY_NAMES: &[&str] = &["omega", "w"];

pub const TABLE: &[Builtin] = &[Builtin {
    name: "critical_delay",
    signature: "critical_delay(P), critical_delay(P, tau)",
    help: "The first delay at which a pair of roots is on the imaginary axis, or `none`: `.delay`, `.omega`, \
           `.transversality` (Re dλ/dτ), `.l1`, `.criticality`, Hassard's `.c1`, `.mu2`, `.beta2` and `.T2`, `.polynomial` (whose positive roots are the \
           crossing frequencies), `.crossings` (the first ten, with the same fields) and `.intervals` (of \
           stability). Where the delay also \
           enters the coefficients, the equilibrium is followed as it moves, and `.point` is where it is then.",
    example: "x' = r*x*(1 - x(t - tau)/K)\nr = 2, K = 10\nassume positive\ncritical_delay(interior)",
    arguments: 1..=2,
    options: NO_OPTIONS,
    reads: Reads::Points(admits),
    extras: Extras { fast_path: Some(fast::critical_delay), ..NO_EXTRAS },
    run: critical_delay,
}];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

fn critical_delay(call: &Call) -> Result<Value> {
    let given = call.scope.setting()?;
    let point = equilibrium(call, &given)?;
    let written = call.scope.with_ties_written_out()?;
    let lags = delay_names(&written.model().unwrap_or_else(|_| given.model.clone()));
    let (mut setting, tau) = match (call.arguments.get(1), &lags[..], with_named_lag(&given.model))
    {
        _ if given.model.lags().is_empty() => {
            return Err(Diagnostic::new("the model has no delay")
                .help("a delayed value is written as in `x(t - tau)`"));
        }
        (Some(node), ..) => {
            let tau = call.symbol(1)?;
            let setting = call.scope.holding(&[tau]).setting()?;
            if !delay_names(&setting.model).contains(&tau) {
                return Err(Diagnostic::new(format!("{tau} is in no lag of the model"))
                    .at(&node.span)
                    .help(format!("its lags are {}", listed(given.model.lags()))));
            }
            (setting, tau)
        }
        (None, [tau], _) if call.scope.has_ties() => (call.scope.holding(&[*tau]).setting()?, *tau),
        (None, [tau], _) => (given, *tau),
        (None, [], Some((model, tau))) => (Setting { model: Arc::new(model), ..given }, tau),
        (None, [], None) => {
            return Err(Diagnostic::new("the model has several lags, and none has a name")
                .help("write the one that is to vary as `tau`, as in `x(t - tau)`"));
        }
        (None, names, _) => {
            return Err(Diagnostic::new(format!("the lags depend on {}", listed(names))).help(
                format!(
                    "say which one varies: `critical_delay({}, {})`",
                    call.arguments[0].span.text(),
                    names[0]
                ),
            ));
        }
    };
    if let Some(value) = call.scope.values_of([tau])?.remove(&tau) {
        setting.values.insert(tau, value);
    }
    let scope = call.scope;
    let omega = Sym::unused(FREQUENCY_NAMES, |name| scope.is_taken(name));
    // A frequency is positive, where anything is.
    scope.introduce(omega, setting.facts.of_symbol(omega))?;
    let apart = stands_apart(&setting, &point);
    let by_cases = scope.explores() && apart.exprs().iter().all(|e| scope.has_cases(e));
    let facts = if by_cases {
        let facts = Facts { example: Default::default(), ..(*setting.facts).clone() };
        if scope.decide(&apart)? { facts.with(&apart) } else { facts }
    } else {
        where_it_exists(&setting, &point)
    };
    let key = (setting.clone(), point.clone(), tau, omega, facts.clone());
    let found = scope.cached(key, || Ok(CriticalDelay::new(setting, point, tau, omega, facts)?))?;
    if by_cases {
        return in_case(found, scope);
    }
    if let Some(first) = found.crossings.list.first().filter(|first| {
        found.crossings.ordered && !found.is_local && first.exists.known().is_none()
    }) {
        let exists = where_it_exists(&found.setting, &found.point).reduce(&first.exists);
        if exists.known().is_none() && exists.to_string().len() < 300 {
            scope.note(format!("There is a crossing only if {exists}."));
        }
    }
    Ok(Value::Answer(found))
}

/// With the crossings that there are in the present case of a claim.
fn in_case(found: Arc<CriticalDelay>, scope: &Scope) -> Result<Value> {
    let Crossings { list, ordered, .. } = &found.crossings;
    if *ordered && list.iter().all(|crossing| crossing.exists.known().is_some()) {
        return Ok(Value::Answer(found));
    }
    let mut present: Vec<Crossing> = Vec::new();
    for crossing in list {
        if crossing.omega.find(Expr::is_any_root).is_some() {
            return Err(Diagnostic::undecided(
                "the crossing frequencies are roots of a polynomial whose coefficients have no values",
            ));
        } else if scope.decide(&crossing.exists)? {
            // With another lag beside it, the first crossing of a frequency may be at a later turn.
            if !ordered
                && found
                    .setting
                    .model
                    .lags()
                    .iter()
                    .any(|lag| lag.has(found.tau) && !lag.at(found.tau, &Expr::zero()).is_zero())
            {
                return Err(Diagnostic::undecided(
                    "which crossing comes first depends on parameters that have no values",
                ));
            }
            present.push(Crossing { exists: Cond::TRUE, ..crossing.clone() });
        }
    }
    let first_alone = !ordered && !present.is_empty();
    if first_alone {
        let delays: Vec<_> = present.iter().map(|crossing| vec![crossing.delay.clone()]).collect();
        present = vec![present.swap_remove(sorted(scope, &delays)?[0])];
    }
    Ok(found.narrowed(present, first_alone).into())
}

/// A point, in the setting that it is an equilibrium of.
type Equilibrium<'a> = (&'a Setting, &'a [Expr]);

/// For each delay of the model, what happens to an equilibrium as it grows.
pub fn report_each(own: Equilibrium, general: Option<Equilibrium>, in_names: &InNames) -> Doc {
    let mut doc = Doc::default();
    let omega =
        Sym::unused(FREQUENCY_NAMES, |name| own.0.model.rates.iter().any(|rate| rate.has(name)));
    for tau in delay_names(&own.0.model) {
        let of = |(setting, point): Equilibrium| {
            halt::within(4 * ENTRY_BUDGET, || {
                let facts = where_it_exists(setting, point);
                CriticalDelay::new(setting.clone(), point.to_vec(), tau, omega, facts)
            })
        };
        match of(own) {
            Some(Ok(found)) => {
                let general = general.and_then(|general| of(general)?.ok());
                let summary = answer::summary(&found, general.as_ref(), in_names);
                match found.crossings.list.is_empty() {
                    true => doc.after(parts!["critical ", tau, " = "], summary),
                    false => doc.0.extend(summary.0),
                }
            }
            Some(Err(error)) => doc
                .aside(format!("No critical {tau} is given: {}.", Diagnostic::from(error).message)),
            None => doc.aside(format!("No critical {tau} is given: its formulas are too large.")),
        }
    }
    doc
}
