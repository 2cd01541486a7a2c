//! A critical delay as fields and in words.

use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Trust};
use crate::analysis::critical::{CriticalDelay, MovingPoint};
use crate::analysis::crossing::{Crossing, Crossings, Intervals};
use crate::analysis::local::where_it_exists;
use crate::language::describe::{InNames, decimal, point_line, truth_line};
use crate::language::doc::{Block, Doc, Inline, Line, Table, parts};
use crate::language::partial::{Missing, PartialList};
use crate::language::{Answer, Record, Result, Value};
use crate::numerics::normal_form::Hassard;
use crate::numerics::scalar::Estimate;
use crate::questions::wording::criticality::{
    criticality, criticality_value, l1_value, not_smooth,
};
use std::sync::Arc;

const CROSSING_FIELDS: [&str; 11] = [
    "delay",
    "omega",
    "transversality",
    "l1",
    "criticality",
    "point",
    "polynomial",
    "c1",
    "mu2",
    "beta2",
    "T2",
];

/// An entry of `.crossings`. Its Lyapunov coefficient is computed only if it is read.
struct OneCrossing {
    all: Arc<CriticalDelay>,
    place: usize,
}

impl Answer for OneCrossing {
    fn noun(&self) -> &'static str {
        "a crossing"
    }

    fn field_names(&self) -> Vec<String> {
        CROSSING_FIELDS.map(String::from).into()
    }

    fn field(&self, name: &str) -> Result<Value> {
        Ok(of_crossing(&self.all, self.place, name))
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        in_names.describe(&self.data()?)
    }

    fn trust(&self) -> Trust {
        self.all.trust()
    }
}

/// One of [`CROSSING_FIELDS`] for crossing `k`.
fn of_crossing(found: &CriticalDelay, k: usize, name: &str) -> Value {
    let crossing = &found.crossings.list[k];
    let unavailable = || {
        Value::Undecided(
            "the first Lyapunov coefficient needs constant lags and a value for every parameter"
                .into(),
        )
    };
    match name {
        "delay" => crossing.delay.clone().into(),
        "omega" => crossing.omega.clone().into(),
        "transversality" => crossing.transversality.clone().into(),
        "l1" | "criticality" | "c1" | "mu2" | "beta2" | "T2"
            if let Some(state) = found.rough_state(k) =>
        {
            Value::Undecided(not_smooth(state).into())
        }
        "l1" => found.l1(k).map_or_else(unavailable, l1_value),
        "criticality" => found.l1(k).map_or_else(unavailable, criticality_value),
        "c1" | "mu2" | "beta2" | "T2" => {
            found.hassard(k).map_or_else(unavailable, |all| hassard_field(all, name))
        }
        "point" => Value::Point(found.point_at(k)),
        _ => found.crossings.polynomial.clone().into(),
    }
}

fn hassard_field(all: Option<Hassard>, name: &str) -> Value {
    let Some(Hassard { c1: [re, im], beta2, mu2_and_t2 }) = all else { return l1_value(None) };
    let number = |x: Estimate| Expr::estimate(x.value, x.error.max(f64::MIN_POSITIVE));
    match (name, mu2_and_t2) {
        ("c1", _) => (number(re) + number(im) * Expr::i()).into(),
        ("beta2", _) => number(beta2).into(),
        ("mu2", Some([mu2, _])) => number(mu2).into(),
        (_, Some([_, t2])) => number(t2).into(),
        (_, None) => {
            Value::Undecided("the roots are not shown to cross the axis with any speed".into())
        }
    }
}

/// Hassard's quantities at the first crossing, if its cubic terms decide anything.
fn hassard_lines(found: &CriticalDelay) -> Option<Doc> {
    found.l1(0).flatten().filter(|l1| *l1 != 0.0 && found.crossings.ordered)?;
    let all = found.hassard(0).filter(|_| found.rough_state(0).is_none())?;
    let shown = |(label, name)| Some(parts![label, decimal(hassard_field(all, name).as_scalar()?)]);
    let labels =
        [("c1(0) = ", "c1"), (", mu2 = ", "mu2"), (", beta2 = ", "beta2"), (", T2 = ", "T2")];
    let mut doc = Doc::from(labels.into_iter().map(shown).collect::<Option<Vec<_>>>()?.concat());
    doc.aside("(Hassard's, in unscaled time, with 1 for the first state in the eigenvector)");
    Some(doc)
}

fn all_crossings(found: &CriticalDelay) -> Value {
    let all = Arc::new(found.clone());
    let one = |place| OneCrossing { all: all.clone(), place }.into();
    let known: Arc<[Value]> = (0..found.crossings.list.len()).map(one).collect();
    let reason = match &found.track {
        _ if found.first_alone => {
            "the order of the later crossings depends on parameters that have no values"
        }
        None if !known.is_empty() => {
            "there are infinitely many crossings, and only the first are listed"
        }
        Some(MovingPoint { ends: false, .. }) => "larger delays were not examined",
        _ => return Value::List(known),
    };
    PartialList { known, reason: reason.into(), missing: Missing::Later(None) }.into()
}

fn intervals_line(found: &CriticalDelay) -> Option<Line> {
    let (Intervals { list, complete }, tau) = (found.crossings.stable.as_ref()?, found.tau);
    let interval = |(from, to): &(Expr, Option<Expr>)| {
        let start = if from.is_zero()
            && !found.crossings.list.first().is_some_and(|first| first.delay.is_zero())
        {
            parts![tau]
        } else {
            parts![decimal(from), " < ", tau]
        };
        [start, to.iter().flat_map(|to| parts![" < ", decimal(to)]).collect()].concat()
    };
    let end = match (complete, &found.track) {
        (true, _) => "",
        (_, Some(_)) => "; the rest is not known",
        _ => "; it may be stable again at larger delays",
    };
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
pub(super) fn summary(
    found: &CriticalDelay,
    general: Option<&CriticalDelay>,
    in_names: &InNames,
) -> Doc {
    let (mut doc, tau) = (Doc::default(), found.tau);
    let formula = |pick: fn(&Crossing) -> &Expr| {
        general.and_then(|general| general.crossings.list.first()).map(pick)
    };
    let shown = if found.crossings.ordered {
        found.crossings.list.len().min(1)
    } else {
        found.crossings.list.len()
    };
    if shown == 0 {
        doc.line(parts![match (&found.absent, &found.track) {
            (Cond::Unknown(reason), Some(_)) => format!("undecided: {reason}"),
            (_, Some(_)) =>
                "none: no pair of roots crosses the imaginary axis while the equilibrium exists"
                    .into(),
            _ => format!("none: no pair of roots crosses the imaginary axis at any {tau}"),
        }]);
    }
    for crossing in &found.crossings.list[..shown] {
        let lead = if found.crossings.ordered { "critical delay " } else { "a first crossing at " };
        doc.line(
            [parts![lead, tau, " = "], in_names.scalar(formula(|c| &c.delay), &crossing.delay)]
                .concat(),
        );
        let mut below = Doc::from(
            [parts!["omega = "], in_names.scalar(formula(|c| &c.omega), &crossing.omega)].concat(),
        );
        let direction = match found.setting.facts.signs(&crossing.transversality) {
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
        if let Some(state) = found.rough_state(0).filter(|_| found.crossings.ordered) {
            below.line(parts![format!("its criticality is undecided: {}", not_smooth(state))]);
        } else if let Some(l1) = found.l1(0).filter(|_| found.crossings.ordered) {
            let size = l1.map(|l1| parts![", l1 = ", l1]).unwrap_or_default();
            below.line([parts![criticality(l1), " Hopf bifurcation"], size].concat());
        }
        if found.track.is_some() {
            below.line(
                [parts!["the equilibrium is then at "], point_line(&found.point_at(0))].concat(),
            );
        }
        let exists = || where_it_exists(&found.setting, &found.point).reduce(&crossing.exists);
        let exists = (!found.crossings.ordered || crossing.exists.known().is_none()).then(exists);
        if let Some(exists) = exists.filter(|exists| exists.known() != Some(true)) {
            below.line([parts![Inline::Faint("only if ".into())], truth_line(&exists)].concat());
        }
        doc.indented(below);
    }
    if let Some(polynomial) =
        found.crossings.polynomial.as_ref().filter(|polynomial| !polynomial.is_constant())
    {
        let formula = in_names
            .formula(general.and_then(|general| general.crossings.polynomial.as_ref()), polynomial);
        doc.line(parts![
            Inline::Faint("frequency polynomial: ".into()),
            formula.unwrap_or_else(|| decimal(polynomial))
        ]);
    }
    doc.0.extend(intervals_line(found).map(Block::Line));
    if let Some(MovingPoint { span, ends, .. }) = &found.track {
        let (from, to) = (Expr::float(span.0), Expr::float(span.1));
        let end = if *ends { "where it ceases to exist" } else { "and no further" };
        doc.aside(format!("{tau} enters the coefficients: the equilibrium was followed numerically from {tau} = {from} to {to}, {end}."));
    }
    doc
}

impl Answer for CriticalDelay {
    fn noun(&self) -> &'static str {
        "a critical delay"
    }

    fn field_names(&self) -> Vec<String> {
        CROSSING_FIELDS.into_iter().chain(["crossings", "intervals"]).map(String::from).collect()
    }

    fn field(&self, name: &str) -> Result<Value> {
        let Crossings { list, ordered, polynomial, stable, .. } = &self.crossings;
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
            ("crossings", _) => all_crossings(self),
            _ if list.is_empty() => Value::None,
            _ => of_crossing(self, 0, name),
        })
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        let mut doc = summary(self, in_names.answer(), in_names);
        if let (Some(Block::Indented(first)), Some(more)) = (doc.0.get_mut(1), hassard_lines(self))
        {
            first.0.extend(more.0);
        }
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
