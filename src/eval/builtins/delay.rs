//! `critical_delay`.

use super::bifurcation::l1_value;
use super::equilibria::ENTRY_BUDGET;
use super::linear::require_autonomous;
use super::stability::{Local, equilibrium, where_it_exists};
use super::{Builtin, NO_OPTIONS};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Kind, Sym, Trust};
use crate::analysis::bifurcation::{Compiled, Field, criticality, in_coefficients, moving};
use crate::analysis::crossing::{Crossing, Crossings, Intervals, crossings};
use crate::analysis::linear::linearise;
use crate::eval::describe::{Twin, decimal, point_line, truth_line};
use crate::eval::doc::{Block, Doc, Inline, Line, Table, parts};
use crate::eval::{Answer, Call, Mode, Record, Result, Setting, Value};
use crate::halt;
use crate::model::{Model, listed};
use crate::numerics::normal_form::first_lyapunov;
use crate::syntax::source::Diagnostic;
use std::sync::{Arc, OnceLock};

pub const TABLE: &[Builtin] = &[Builtin {
    name: "critical_delay",
    signature: "critical_delay(P), critical_delay(P, tau)",
    help: "The first delay at which a pair of roots is on the imaginary axis, or `none`: `.delay`, `.omega`, \
           `.transversality` (Re dλ/dτ), `.l1`, `.criticality`, `.polynomial` (whose positive roots are the crossing frequencies), \
           `.crossings` (the first ten, with the same fields) and `.intervals` (of stability). Under `always`, the \
           formulas are those of the crossing that comes first at the given values. Where the delay also \
           enters the coefficients, the equilibrium is followed as it moves, and `.point` is where it is then.",
    example: "x' = r*x*(1 - x(t - tau)/K)\nr = 2, K = 10\nassume positive\ncritical_delay(interior)",
    arguments: 1..=2,
    options: NO_OPTIONS,
    run: critical_delay,
}];

const CROSSING_FIELDS: [&str; 7] =
    ["delay", "omega", "transversality", "l1", "criticality", "point", "polynomial"];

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
    let (omega, always) = (
        Sym::unused(&["omega", "w"], |name| call.scope.is_taken(name)),
        call.scope.mode() == Mode::Always,
    );
    let found = call.scope.cached((setting.clone(), point.clone(), tau, omega, always), || {
        CriticalDelay::new(setting, point, tau, omega, always)
    })?;
    if found.is_local && always {
        call.scope.note("`critical_delay` is the crossing that comes first at the given values.");
    } else if let Some(first) = found.crossings.list.first().filter(|first| {
        found.crossings.ordered && !found.is_local && first.exists.known().is_none()
    }) {
        let exists = where_it_exists(&found.setting, &found.point).reduce(&first.exists);
        if exists.known().is_none() && exists.to_string().len() < 300 {
            call.scope.note(format!("There is a crossing only if {exists}."));
        }
    }
    Ok(Value::Answer(found))
}

pub struct CriticalDelay {
    /// With no value for the delay.
    setting: Setting,
    point: Vec<Expr>,
    tau: Sym,
    crossings: Crossings,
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
struct Path {
    points: Vec<Vec<f64>>,
    span: (f64, f64),
    ends: bool,
}

fn compiled(setting: &Setting, tau: Sym) -> Result<Field> {
    let code = Compiled::new((*setting.model).clone(), tau, "critical_delay")?;
    Field::new(Arc::new(code), &setting.values, &setting.facts)
}

impl CriticalDelay {
    /// `point` is the equilibrium at the values of `setting`, which may include one for the delay.
    fn new(
        mut setting: Setting,
        point: Vec<Expr>,
        tau: Sym,
        omega: Sym,
        always: bool,
    ) -> Result<Self> {
        let delay = setting.values.remove(&tau);
        if in_coefficients(&setting.at_values(), tau) {
            return Self::followed(setting, point, tau, delay);
        }
        let mut facts = where_it_exists(&setting, &point);
        facts.example.remove(&tau);
        facts.symbols.insert(tau, Signs::NON_NEGATIVE);
        let system = linearise(&setting.model, &setting.values, &point, &facts)?;
        require_autonomous(&system, setting.model.time)?;
        let absent = |found: &Crossings| {
            Cond::any(found.list.iter().map(|crossing| crossing.exists.clone())).not()
        };
        let everywhere = || {
            let facts = crate::algebra::Facts { example: Default::default(), ..facts.clone() };
            crossings(&system, tau, &omega.into(), &facts)
        };
        let general = (always || facts.example.is_empty()).then(everywhere).transpose()?;
        let known = general.as_ref().map(absent);
        let (crossings, is_local) = match general {
            Some(general) if general.ordered || facts.example.is_empty() => (general, false),
            general => {
                let local = crossings(
                    &system,
                    tau,
                    &omega.into(),
                    &crate::algebra::Facts { local: true, ..facts.clone() },
                )?;
                general
                    .filter(|_| local.list.is_empty())
                    .map_or((local, true), |general| (general, false))
            }
        };
        let absent = known.unwrap_or_else(|| Cond::exactly(crossings.list.is_empty()));
        Ok(Self {
            setting,
            point,
            tau,
            crossings,
            is_local,
            absent,
            path: None,
            coefficients: OnceLock::new(),
        })
    }

    fn followed(setting: Setting, point: Vec<Expr>, tau: Sym, delay: Option<Expr>) -> Result<Self> {
        let missing: Vec<Sym> =
            setting.at_values().parameters().into_iter().filter(|&name| name != tau).collect();
        let why = format!(
            "{tau} also enters the coefficients, so the equilibrium is followed numerically as it moves"
        );
        if !missing.is_empty() || setting.model.is_map {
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
                    Self::new(setting, local.point.clone(), tau, omega, false)
                })
            };
            match of(local) {
                Some(Ok(found)) => doc.0.extend(
                    found.summary(general.and_then(|general| of(general)?.ok()).as_ref(), twin).0,
                ),
                Some(Err(error)) => {
                    doc.aside(format!("No critical {tau} is given: {}.", error.message))
                }
                None => {
                    doc.aside(format!("No critical {tau} is given: its formulas are too large."))
                }
            }
        }
        doc
    }

    /// One of [`CROSSING_FIELDS`] for crossing `k`.
    fn of_crossing(&self, k: usize, name: &str) -> Value {
        let crossing = &self.crossings.list[k];
        let unavailable = || {
            Value::Undecided("the first Lyapunov coefficient needs constant lags and a value for every parameter".into())
        };
        match name {
            "delay" => crossing.delay.clone().into(),
            "omega" => crossing.omega.clone().into(),
            "transversality" => crossing.transversality.clone().into(),
            "l1" => self.l1(k).map_or_else(unavailable, l1_value),
            "criticality" => self.l1(k).map_or_else(unavailable, |l1| criticality(l1).into()),
            "point" => Value::Point(self.point_at(k)),
            _ => self.crossings.polynomial.clone().into(),
        }
    }

    fn intervals_line(&self) -> Option<Line> {
        let (Intervals { list, complete }, tau) = (self.crossings.stable.as_ref()?, self.tau);
        let interval = |(from, to): &(Expr, Option<Expr>)| {
            let start =
                if from.is_zero() { parts![tau] } else { parts![decimal(from), " < ", tau] };
            [start, to.iter().flat_map(|to| parts![" < ", decimal(to)]).collect()].concat()
        };
        let end = if *complete { "" } else { "; it may be stable again at larger delays" };
        Some(match &list[..] {
            [] if *complete => parts![Inline::Bad(format!("not stable at any {tau} > 0"))],
            [] => {
                parts![Inline::Bad(format!("not stable at any {tau} > 0 that was examined")), end]
            }
            [(from, None)] if from.is_zero() => {
                parts![Inline::Good(format!("stable for every {tau}"))]
            }
            _ => [
                parts![Inline::Good("stable".into()), " for "],
                list.iter()
                    .take(12)
                    .map(interval)
                    .collect::<Vec<_>>()
                    .join(&Inline::from(", and for ")),
                parts![if list.len() > 12 { ", …" } else { end }],
            ]
            .concat(),
        })
    }

    /// The first crossing, the frequency polynomial and the intervals of stability.
    fn summary(&self, general: Option<&Self>, twin: &Twin) -> Doc {
        let (mut doc, tau) = (Doc::default(), self.tau);
        let formula = |pick: fn(&Crossing) -> &Expr| {
            general.and_then(|general| general.crossings.list.first()).map(pick)
        };
        let shown = if self.crossings.ordered {
            self.crossings.list.len().min(1)
        } else {
            self.crossings.list.len()
        };
        if shown == 0 {
            doc.line(parts![match (&self.absent, &self.path) {
                (Cond::Unknown(reason), Some(_)) => format!("undecided: {reason}"),
                (_, Some(_)) =>
                    "none: no pair of roots crosses the imaginary axis while the equilibrium exists"
                        .into(),
                _ => format!("none: no root crosses the imaginary axis at any {tau}"),
            }]);
        }
        for crossing in &self.crossings.list[..shown] {
            let lead =
                if self.crossings.ordered { "critical delay " } else { "a first crossing at " };
            doc.line(
                [parts![lead, tau, " = "], twin.scalar(formula(|c| &c.delay), &crossing.delay)]
                    .concat(),
            );
            let mut below = Doc::from(
                [parts!["omega = "], twin.scalar(formula(|c| &c.omega), &crossing.omega)].concat(),
            );
            let direction = match self.setting.facts.signs(&crossing.transversality) {
                Signs::POSITIVE => "a pair of roots moves to the right",
                Signs::NEGATIVE => "a pair of roots moves to the left",
                Signs::ZERO => "the roots touch the axis",
                _ => "",
            };
            let slope = crossing.transversality.clone();
            let slope = if slope.is_constant() { decimal(&slope) } else { slope };
            if slope.weight() < 60 {
                below.line(parts![
                    "transversality Re dλ/dτ = ",
                    slope,
                    Inline::Faint(if direction.is_empty() {
                        String::new()
                    } else {
                        format!("  ({direction})")
                    })
                ]);
            }
            if let Some(l1) = self.l1(0).filter(|_| self.crossings.ordered) {
                let size = l1.map(|l1| parts![", l1 = ", l1]).unwrap_or_default();
                below.line([parts![criticality(l1), " Hopf bifurcation"], size].concat());
            }
            if self.path.is_some() {
                below.line(
                    [parts!["the equilibrium is then at "], point_line(&self.point_at(0))].concat(),
                );
            }
            if !self.crossings.ordered {
                below.line(
                    [
                        parts![Inline::Faint("only if ".into())],
                        truth_line(
                            &where_it_exists(&self.setting, &self.point).reduce(&crossing.exists),
                        ),
                    ]
                    .concat(),
                );
            }
            doc.indented(below);
        }
        if let Some(polynomial) =
            self.crossings.polynomial.as_ref().filter(|polynomial| !polynomial.is_constant())
        {
            let formula = twin.formula(
                general.and_then(|general| general.crossings.polynomial.as_ref()),
                polynomial,
            );
            doc.line(parts![
                Inline::Faint("frequency polynomial: ".into()),
                formula.unwrap_or_else(|| decimal(polynomial))
            ]);
        }
        doc.0.extend(self.intervals_line().map(Block::Line));
        if let Some(Path { span, ends, .. }) = &self.path {
            let (from, to) = (Expr::float(span.0), Expr::float(span.1));
            let end = if *ends { "where it ceases to exist" } else { "and no further" };
            doc.aside(format!("{tau} enters the coefficients: the equilibrium was followed numerically from {tau} = {from} to {to}, {end}."));
        }
        doc
    }
}

impl Answer for CriticalDelay {
    fn noun(&self) -> &'static str {
        "a critical delay"
    }

    fn field_names(&self) -> Vec<String> {
        CROSSING_FIELDS.into_iter().chain(["crossings", "intervals"]).map(String::from).collect()
    }

    fn field(&self, name: &str) -> Result<Value> {
        let Crossings { list, ordered, polynomial, stable } = &self.crossings;
        let interval = |(from, to): &(Expr, Option<Expr>)| {
            Value::list([Value::from(from.clone()), to.clone().into()])
        };
        Ok(match (name, stable) {
            ("polynomial", _) => polynomial.clone().into(),
            ("intervals", Some(Intervals { list, complete: true })) => {
                Value::list(list.iter().map(interval))
            }
            ("intervals", Some(_)) => {
                Value::Undecided("stability may return at delays beyond those examined".into())
            }
            ("intervals", None) => {
                Value::Undecided("the intervals of stability need values for the parameters".into())
            }
            _ if !ordered => Value::Undecided(
                "which crossing comes first depends on parameters that have no values".into(),
            ),
            _ if list.is_empty()
                && let Cond::Unknown(reason) = &self.absent =>
            {
                Value::Undecided(reason.clone())
            }
            ("crossings", _) => Value::list((0..list.len()).map(|k| {
                Record::new(CROSSING_FIELDS.map(|name| (name, self.of_crossing(k, name))))
            })),
            _ if list.is_empty() => Value::None,
            _ => self.of_crossing(0, name),
        })
    }

    fn describe(&self, twin: &Twin) -> Result<Doc> {
        let mut doc = self.summary(twin.answer(), twin);
        let list = &self.crossings.list;
        if list.len() > 1 && list.iter().all(|crossing| crossing.delay.is_constant()) {
            let row = |c: &Crossing| {
                [&c.delay, &c.omega, &c.transversality].map(|e| parts![decimal(e)]).into()
            };
            doc.line(parts![Inline::Faint(format!("crossings ({}):", self.trust().word()))]);
            doc.indented(Doc(vec![Block::Table(
                vec![self.tau.to_string(), "omega".into(), "Re dλ/dτ".into()],
                list.iter().map(row).collect(),
            )]));
        }
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        self.crossings
            .list
            .iter()
            .map(|crossing| &crossing.delay)
            .chain(&self.point)
            .map(Expr::trust)
            .chain([self.absent.trust()])
            .max()
            .unwrap_or(Trust::Exact)
    }

    fn data(&self) -> Result<Value> {
        let fields =
            self.field_names().into_iter().map(|name| Ok((name.clone(), self.field(&name)?)));
        Ok(if self.crossings.list.is_empty() {
            self.field("delay")?
        } else {
            Record { fields: fields.collect::<Result<_>>()? }.into()
        })
    }

    fn equals(&self, other: &Value) -> Option<Cond> {
        matches!(other, Value::None).then(|| self.absent.clone())
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let row = |c: &Crossing| {
            [&c.delay, &c.omega, &c.transversality].map(|e| Value::from(e.clone())).into()
        };
        let header = ["delay", "omega", "transversality"].map(String::from).into();
        Some(Ok(Table { header, rows: Box::new(self.crossings.list.iter().map(row)) }))
    }
}
