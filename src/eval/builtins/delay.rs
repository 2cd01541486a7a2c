//! `critical_delay`.

use super::equilibria::ENTRY_BUDGET;
use super::linear::require_autonomous;
use super::stability::{Local, equilibrium};
use super::{Builtin, NO_OPTIONS};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Kind, Sym, Trust};
use crate::analysis::crossing::{Crossing, Crossings, Intervals, crossings};
use crate::analysis::linear::linearise;
use crate::eval::describe::{Twin, decimal, truth_line};
use crate::eval::doc::{Block, Doc, Inline, Line, Table, parts};
use crate::eval::{Answer, Call, Mode, Record, Result, Setting, Value};
use crate::halt;
use crate::model::{Model, listed};
use crate::syntax::source::Diagnostic;
use std::sync::Arc;

pub const TABLE: &[Builtin] = &[Builtin {
    name: "critical_delay",
    signature: "critical_delay(P), critical_delay(P, tau)",
    help: "The first delay at which a pair of roots is on the imaginary axis, or `none`: `.delay`, `.omega`, \
           `.transversality` (Re dλ/dτ), `.l1`, `.polynomial` (whose positive roots are the crossing frequencies), \
           `.crossings` (the first ten, with the same fields) and `.intervals` (of stability). Under `always`, the \
           formulas are those of the crossing that comes first at the given values.",
    example: "x' = r*x*(1 - x(t - tau)/K)\nr = 2, K = 10\nassume positive\ncritical_delay(interior)",
    arguments: 1..=2,
    options: NO_OPTIONS,
    run: critical_delay,
}];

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
    setting.values.remove(&tau);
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
        let exists = found.setting.facts.reduce(&first.exists);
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
}

impl CriticalDelay {
    fn new(setting: Setting, point: Vec<Expr>, tau: Sym, omega: Sym, always: bool) -> Result<Self> {
        if setting.at_values().rates.iter().any(|rate| rate.undelayed().has(tau)) {
            return Err(Diagnostic::new(format!("{tau} also enters the coefficients, so the equilibrium must be followed as it moves"))
                .help(format!("use `bifurcations({tau}, lo, hi)`")));
        }
        let mut facts = (*setting.facts).clone();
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
        Ok(Self { setting, point, tau, crossings, is_local, absent })
    }

    /// For each delay of the model, what happens to an equilibrium as it grows.
    pub fn report_each(local: &Local, general: Option<&Local>, twin: &Twin) -> Doc {
        let mut doc = Doc::default();
        let omega = Sym::unused(&["omega", "w"], |name| {
            local.setting.model.rates.iter().any(|rate| rate.has(name))
        });
        for tau in delay_names(&local.setting.model) {
            let of = |local: &Local| {
                let mut setting = local.setting.clone();
                setting.values.remove(&tau);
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

    fn record(&self, crossing: &Crossing) -> Record {
        Record::new([
            ("delay", crossing.delay.clone().into()),
            ("omega", crossing.omega.clone().into()),
            ("transversality", crossing.transversality.clone().into()),
            ("polynomial", self.crossings.polynomial.clone().into()),
        ])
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
            doc.line(parts![format!("none: no root crosses the imaginary axis at any {tau}")]);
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
            let slope = decimal(&crossing.transversality);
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
            if !self.crossings.ordered {
                below.line(
                    [
                        parts![Inline::Faint("only if ".into())],
                        truth_line(&self.setting.facts.reduce(&crossing.exists)),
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
        doc
    }
}

impl Answer for CriticalDelay {
    fn noun(&self) -> &'static str {
        "a critical delay"
    }

    fn field_names(&self) -> Vec<String> {
        ["delay", "omega", "transversality", "polynomial", "crossings", "intervals"]
            .map(String::from)
            .into()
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
            ("crossings", _) => Value::list(list.iter().map(|crossing| self.record(crossing))),
            _ => list.first().map_or(Ok(Value::None), |first| self.record(first).field(name))?,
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
            .max()
            .unwrap_or(Trust::Exact)
    }

    fn data(&self) -> Result<Value> {
        let fields =
            self.field_names().into_iter().map(|name| Ok((name.clone(), self.field(&name)?)));
        Ok(if self.crossings.list.is_empty() {
            Value::None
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
