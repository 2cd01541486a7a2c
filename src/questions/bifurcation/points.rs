//! Lists of special points, of equilibria or of cycles.

use super::diagram::Axes;
use super::{criticality, estimate, estimated_point};
use crate::algebra::{Sym, Trust};
use crate::analysis::bifurcation::{ModelFamily, clear_of_error};
use crate::language::describe::InNames;
use crate::language::doc::{Block, Doc, Table, parts};
use crate::language::partial::{Missing, PartialList};
use crate::language::{Answer, Record, Result, Scope, Value};
use crate::numerics::branch::{Bifurcation, Special};
use crate::numerics::normal_form::first_lyapunov_at;
use crate::numerics::orbit::{CycleBifurcation, Transition};
use std::f64::consts::TAU;

pub fn name(kind: Bifurcation) -> &'static str {
    match kind {
        Bifurcation::BranchPoint => "branch point",
        Bifurcation::Fold => "fold",
        Bifurcation::Hopf => "Hopf point",
        Bifurcation::Flip => "flip",
        Bifurcation::NeimarkSacker => "Neimark-Sacker point",
        Bifurcation::Switch => "change of stability at a switch",
        Bifurcation::Pole => "change of stability at a pole",
    }
}

pub fn cycle_name(change: CycleBifurcation) -> &'static str {
    match change {
        CycleBifurcation::Fold => "fold of cycles",
        CycleBifurcation::PeriodDoubling => "period doubling",
        CycleBifurcation::Torus => "torus bifurcation",
        CycleBifurcation::BranchPoint => "branch point of cycles",
    }
}

/// The fields of a point of an equilibrium that does not oscillate, one that does, and a cycle.
pub const STEADY: &[&str] = &["value", "point"];
pub const OSCILLATORY: &[&str] = &["value", "point", "omega", "period", "l1", "criticality"];
pub const PERIODIC: &[&str] = &["value", "point", "period", "min", "max"];

pub struct ListedPoint {
    name: &'static str,
    value: f64,
    point: Vec<f64>,
    fields: Vec<(&'static str, Value)>,
    /// Those beyond the value and the point, in words.
    detail: String,
}

pub fn of_equilibrium(field: &ModelFamily, special: &Special) -> ListedPoint {
    let Special { kind, value, point, omega, error } = special;
    // A value that is found as 0.0 may be too small for a float.
    let mut values = vec![
        estimate(*value, error.value.max(f64::MIN_POSITIVE)),
        estimated_point(point, &error.point),
    ];
    let mut detail = String::new();
    if *omega > 0.0 {
        values.extend([
            estimate(*omega, error.omega + f64::EPSILON * omega),
            estimate(TAU / omega, TAU / omega * (error.omega / omega + f64::EPSILON)),
        ]);
        if let Some(why) = field.rough_state_at(special).map(criticality::not_smooth) {
            values.extend([(); 2].map(|()| Value::Undecided(why.as_str().into())));
            detail = format!("criticality undecided ({why})");
        } else {
            let l1 = first_lyapunov_at(field, special);
            values.extend([criticality::coefficient(l1), criticality::word(l1)]);
            let l1 = clear_of_error(l1);
            let size = l1.map(|l1| format!(", l1 = {}", super::brief(l1))).unwrap_or_default();
            detail = format!("{}{size}", criticality::criticality(l1));
        }
        if *kind != Bifurcation::Flip {
            detail += &format!(", omega = {}", super::brief(*omega));
        }
    }
    let fields = OSCILLATORY.iter().copied().zip(values).collect();
    ListedPoint { name: name(*kind), value: *value, point: point.clone(), fields, detail }
}

pub fn of_cycle(Transition { change, cycle }: &Transition) -> ListedPoint {
    let (point, error) = (cycle.path[0].1.clone(), &cycle.error);
    let values = [
        estimate(cycle.value, error.value),
        estimated_point(&point, &error.point),
        estimate(cycle.period, error.period),
        estimated_point(&cycle.min, &error.min),
        estimated_point(&cycle.max, &error.max),
    ];
    let fields = PERIODIC.iter().copied().zip(values).collect();
    let detail = format!("period {}", super::brief(cycle.period));
    ListedPoint { name: cycle_name(*change), value: cycle.value, point, fields, detail }
}

impl ListedPoint {
    fn record(&self) -> Record {
        Record::new(self.fields.iter().cloned())
    }

    /// The further fields that fit a cell of a table.
    fn cells(&self) -> impl Iterator<Item = &(&'static str, Value)> {
        self.fields[1..].iter().filter(|(_, value)| !matches!(value, Value::Point(_)))
    }
}

pub struct Points {
    pub axes: Axes,
    pub noun: &'static str,
    /// What each entry has, even if there is none.
    pub fields: &'static [&'static str],
    pub list: Vec<ListedPoint>,
    /// Why there may be more.
    pub doubt: Option<String>,
    /// Which were not looked for at all.
    pub unsought: Option<&'static str>,
}

impl Points {
    pub fn sorted(mut self) -> Self {
        self.list.sort_by(|a, b| a.value.total_cmp(&b.value));
        self
    }

    /// One value for each point, as a list that knows what it may lack.
    fn listed(&self, values: Vec<Value>) -> Value {
        match (&self.doubt, self.unsought) {
            (None, Some(reason)) => PartialList {
                known: values.into(),
                reason: reason.into(),
                missing: Missing::Unsought,
            }
            .into(),
            (doubt, _) => super::list(values, doubt.as_deref()),
        }
    }
}

impl Answer for Points {
    fn noun(&self) -> &'static str {
        "a list of bifurcations"
    }

    fn field_names(&self) -> Vec<String> {
        self.fields.iter().map(|name| name.to_string()).collect()
    }

    /// That field of every point.
    fn field(&self, name: &str) -> Result<Value> {
        let values = self.list.iter().map(|point| point.record().field(name));
        Ok(self.listed(values.collect::<Result<_>>()?))
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        let mut doc = Doc::default();
        if self.list.is_empty() {
            doc.line(parts![format!("no {} was found for {}", self.noun, self.axes.between())]);
        } else {
            let states = self.axes.states.iter().map(Sym::to_string).collect::<Vec<_>>().join(", ");
            let row = |p: &ListedPoint| {
                vec![
                    parts![p.name],
                    parts![p.value],
                    parts![super::brief_point(&p.point)],
                    parts![p.detail.clone()],
                ]
            };
            let header = vec![
                String::new(),
                self.axes.parameter.to_string(),
                format!("({states})"),
                String::new(),
            ];
            doc.0.push(Block::Table(header, self.list.iter().map(row).collect()));
        }
        self.doubt.iter().for_each(|doubt| doc.aside(format!("There may be more: {doubt}.")));
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn data(&self) -> Result<Value> {
        Ok(Value::list(self.list.iter().map(ListedPoint::record)))
    }

    fn items(&self) -> Option<Vec<Value>> {
        Some(self.list.iter().map(|point| point.record().into()).collect())
    }

    fn count(&self) -> Option<Value> {
        Some(super::count(self.list.len(), self.doubt.as_deref()))
    }

    fn count_in(&self, scope: &Scope) -> Option<Result<Value>> {
        match (&self.doubt, self.unsought) {
            (None, Some(reason)) => Value::as_sought(scope, self.list.len(), reason).map(Ok),
            _ => super::lower_bound(scope, self.list.len(), self.count()),
        }
    }

    fn ordered(&self, _: &Scope) -> Option<Result<Value>> {
        Some(Ok(self.listed(self.items()?)))
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let details =
            self.list.iter().take(1).flat_map(ListedPoint::cells).map(|(name, _)| name.to_string());
        let header = [&self.axes.parameter]
            .into_iter()
            .chain(&self.axes.states)
            .map(Sym::to_string)
            .chain(details)
            .collect();
        let row = move |p: &ListedPoint| {
            let numbers = [&p.value].into_iter().chain(&p.point).map(|&x| x.into());
            let plain = |(_, value): &(&str, Value)| match value {
                Value::Answer(word) => word.data().unwrap_or(Value::None),
                other => other.clone(),
            };
            numbers.chain(p.cells().map(plain)).collect()
        };
        Some(Ok(Table { header, rows: Box::new(self.list.iter().map(row)) }))
    }
}
