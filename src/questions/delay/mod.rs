//! `critical_delay`.

mod answer;
mod errors;
mod fast;

use super::points::{ENTRY_BUDGET, equilibrium};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Kind, Sym, Trust};
use crate::analysis::bifurcation::{CompiledFamily, ModelFamily, in_coefficients, moving};
use crate::analysis::crossing::{Crossing, Crossings, crossings};
use crate::analysis::linear::linearise;
use crate::analysis::local::{Local, stands_apart, where_it_exists};
use crate::halt;
use crate::language::describe::Twin;
use crate::language::doc::Doc;
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Reads};
use crate::language::listing::sorted;
use crate::language::{Call, Result, Scope, Setting, Value};
use crate::model::Dynamics;
use crate::model::{Model, listed};
use crate::numerics::normal_form::first_lyapunov;
use crate::syntax::source::Diagnostic;
use std::sync::{Arc, OnceLock};

pub const TABLE: &[Builtin] = &[Builtin {
    name: "critical_delay",
    signature: "critical_delay(P), critical_delay(P, tau)",
    help: "The first delay at which a pair of roots is on the imaginary axis, or `none`: `.delay`, `.omega`, \
           `.transversality` (Re dλ/dτ), `.l1`, `.criticality`, `.polynomial` (whose positive roots are the \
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

/// The parameters that the lags are made of.
fn delay_names(model: &Model) -> Vec<Sym> {
    let lags = model.lags();
    model.parameters().into_iter().filter(|&name| lags.iter().any(|lag| lag.has(name))).collect()
}

/// The model with its one numerical lag replaced by a new parameter.
fn with_named_lag(model: &Model) -> Option<(Model, Sym)> {
    let tau = Sym::unused(&["tau"], |name| model.rates.iter().any(|rate| rate.has(name)));
    let named = |e: &Expr| match e.kind() {
        Kind::Delayed { state, time, .. } => Some(Expr::delayed(*state, *time, tau.into())),
        _ => None,
    };
    let rates = model.rates.iter().map(|rate| rate.rewrite(&mut |e| named(e))).collect();
    matches!(&model.lags()[..], [lag] if lag.is_constant())
        .then(|| (Model { rates, ..model.clone() }, tau))
}

fn critical_delay(call: &Call) -> Result<Value> {
    let given = call.scope.setting()?;
    let point = equilibrium(call, &given)?;
    let (mut setting, tau) =
        match (call.arguments.get(1), &delay_names(&given.model)[..], with_named_lag(&given.model))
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
    let omega = Sym::unused(&["omega", "w"], |name| scope.is_taken(name));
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
    let found = scope.cached(key, || CriticalDelay::new(setting, point, tau, omega, facts))?;
    if by_cases {
        return found.in_case(scope);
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

#[derive(Clone)]
pub struct CriticalDelay {
    /// With no value for the delay.
    setting: Setting,
    point: Vec<Expr>,
    tau: Sym,
    crossings: Crossings,
    /// Set if only the first crossing is known, as the order of the others depends on parameters.
    first_alone: bool,
    /// Whether the formulas hold only near the given values.
    is_local: bool,
    /// That there is no crossing.
    absent: Cond,
    /// Set where the equilibrium moves with the delay.
    path: Option<Path>,
    /// The first Lyapunov coefficient at each crossing; nothing if it needs values that are missing.
    coefficients: OnceLock<Vec<Option<f64>>>,
}

/// What is known of an equilibrium that moves with the delay.
#[derive(Clone)]
struct Path {
    points: Vec<Vec<f64>>,
    span: (f64, f64),
    ends: bool,
}

fn compiled(setting: &Setting, tau: Sym) -> Result<ModelFamily> {
    let refusal = |error| super::wording::continuation::refusal("critical_delay", error);
    let code = CompiledFamily::new((*setting.model).clone(), tau).map_err(refusal)?;
    ModelFamily::new(Arc::new(code), &setting.values, &setting.facts).map_err(refusal)
}

impl CriticalDelay {
    /// `point` is the equilibrium at the values of `setting`, which may include one for the delay.
    fn new(
        mut setting: Setting,
        point: Vec<Expr>,
        tau: Sym,
        omega: Sym,
        mut facts: Facts,
    ) -> Result<Self> {
        let delay = setting.values.remove(&tau);
        if in_coefficients(&setting.at_values(), tau) {
            return Self::followed(setting, point, tau, delay);
        }
        facts.example.remove(&tau);
        facts.symbols.insert(tau, Signs::NON_NEGATIVE);
        let system = linearise(&setting.model, &setting.values, &point, &facts)?;
        system.require_autonomous(setting.model.time)?;
        // With values beside the names, the formulas are those of the crossings at the values.
        let is_local = !facts.example.is_empty();
        let crossings =
            crossings(&system, tau, &omega.into(), &Facts { local: is_local, ..facts })?;
        let absent = match is_local {
            _ if crossings.list.is_empty() => Cond::Known(true, crossings.trust),
            true => Cond::exactly(false),
            false => Cond::any(crossings.list.iter().map(|crossing| crossing.exists.clone())).not(),
        };
        Ok(Self {
            setting,
            point,
            tau,
            crossings,
            first_alone: false,
            is_local,
            absent,
            path: None,
            coefficients: OnceLock::new(),
        })
    }

    /// With the crossings that there are in the present case of a claim.
    fn in_case(self: Arc<Self>, scope: &Scope) -> Result<Value> {
        let Crossings { list, ordered, .. } = &self.crossings;
        if *ordered && list.iter().all(|crossing| crossing.exists.known().is_some()) {
            return Ok(Value::Answer(self));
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
                    && self
                        .setting
                        .model
                        .lags()
                        .iter()
                        .any(|lag| lag.has(self.tau) && !lag.at(self.tau, &Expr::zero()).is_zero())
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
            let delays: Vec<_> =
                present.iter().map(|crossing| vec![crossing.delay.clone()]).collect();
            present = vec![present.swap_remove(sorted(scope, &delays)?[0])];
        }
        let absent = Cond::Known(present.is_empty(), self.crossings.trust);
        let crossings = Crossings { list: present, ordered: true, ..self.crossings.clone() };
        Ok(Self { crossings, absent, first_alone, ..(*self).clone() }.into())
    }

    fn followed(setting: Setting, point: Vec<Expr>, tau: Sym, delay: Option<Expr>) -> Result<Self> {
        let missing: Vec<Sym> =
            setting.at_values().parameters().into_iter().filter(|&name| name != tau).collect();
        let why = format!(
            "{tau} also enters the coefficients, so the equilibrium is followed numerically as it moves"
        );
        if !missing.is_empty() {
            return Err(Diagnostic::new(format!(
                "{why}, which needs differential equations with values for {}",
                listed(missing)
            )));
        }
        let delay = delay.unwrap_or_else(Expr::zero);
        let start = point
            .iter()
            .map(|c| c.at(tau, &delay).to_f64())
            .collect::<Option<Vec<f64>>>()
            .zip(delay.to_f64());
        let advice =
            format!("give a value at which the equilibrium exists, as in `with {tau} = 1`");
        let (start, delay) = start.ok_or_else(|| {
            Diagnostic::new(format!("{why}, which needs a place to start")).help(&advice)
        })?;
        let moving::Followed { crossings, points, span, ends } =
            moving::follow(&compiled(&setting, tau)?, &start, delay).map_err(|cause| {
                Diagnostic::new(format!("{why}, but at {tau} = {delay} {cause}")).help(&advice)
            })?;
        let absent = match crossings.list.is_empty() {
            true if !ends => Cond::unknown(format!(
                "no root crosses up to {tau} = {}, and larger delays were not examined",
                Expr::float(span.1)
            )),
            none => Cond::Known(none, Trust::Numerical),
        };
        let path = Some(Path { points, span, ends });
        Ok(Self {
            setting,
            point,
            tau,
            crossings,
            first_alone: false,
            is_local: false,
            absent,
            path,
            coefficients: OnceLock::new(),
        })
    }

    /// The equilibrium at crossing `k`.
    fn point_at(&self, k: usize) -> Vec<Expr> {
        match &self.path {
            Some(path) => path.points[k].iter().map(|&x| Expr::float(x)).collect(),
            None => self.point.clone(),
        }
    }

    /// `None` if it cannot be computed here, and `Some(None)` if it does not exist.
    fn l1(&self, k: usize) -> Option<Option<f64>> {
        let all = || {
            let field = compiled(&self.setting, self.tau).ok()?;
            let one = |(k, crossing): (usize, &Crossing)| {
                let point: Vec<f64> =
                    self.point_at(k).iter().map(Expr::to_f64).collect::<Option<_>>()?;
                Some(first_lyapunov(
                    &field,
                    &point,
                    crossing.delay.to_f64()?,
                    crossing.omega.to_f64()?,
                ))
            };
            self.crossings.list.iter().enumerate().map(one).collect::<Option<Vec<_>>>()
        };
        self.coefficients.get_or_init(|| all().unwrap_or_default()).get(k).copied()
    }
}

/// For each delay of the model, what happens to an equilibrium as it grows.
pub fn report_each(local: &Local, general: Option<&Local>, twin: &Twin) -> Doc {
    let mut doc = Doc::default();
    let omega = Sym::unused(&["omega", "w"], |name| {
        local.setting.model.rates.iter().any(|rate| rate.has(name))
    });
    for tau in delay_names(&local.setting.model) {
        let of = |local: &Local| {
            let setting = local.setting.clone();
            halt::within(4 * ENTRY_BUDGET, || {
                let facts = where_it_exists(&setting, &local.point);
                CriticalDelay::new(setting, local.point.clone(), tau, omega, facts)
            })
        };
        match of(local) {
            Some(Ok(found)) => doc.0.extend(
                found.summary(general.and_then(|general| of(general)?.ok()).as_ref(), twin).0,
            ),
            Some(Err(error)) => {
                doc.aside(format!("No critical {tau} is given: {}.", error.message))
            }
            None => doc.aside(format!("No critical {tau} is given: its formulas are too large.")),
        }
    }
    doc
}
