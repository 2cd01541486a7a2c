//! Lists of special points, of equilibria or of cycles.

use super::diagram::Axes;
use super::{estimate, l1_value};
use crate::algebra::{Expr, Sym, Trust};
use crate::analysis::bifurcation::{Field, coefficient, criticality};
use crate::eval::describe::Twin;
use crate::eval::doc::{Block, Doc, Table, parts};
use crate::eval::{Answer, Record, Result, Value};
use crate::numerics::branch::{Kind, Special};
use crate::numerics::orbit::{Change, Transition};
use std::f64::consts::TAU;

pub fn name(kind: Kind) -> &'static str {
    match kind {
        Kind::BranchPoint => "branch point",
        Kind::Fold => "fold",
        Kind::Hopf => "Hopf point",
        Kind::Flip => "flip",
        Kind::NeimarkSacker => "Neimark-Sacker point",
        Kind::Switch => "change of stability at a switch",
    }
}

pub fn cycle_name(change: Change) -> &'static str {
    match change {
        Change::Fold => "fold of cycles",
        Change::PeriodDoubling => "period doubling",
        Change::Torus => "torus bifurcation",
        Change::BranchPoint => "branch point of cycles",
    }
}

pub struct Point {
    name: &'static str,
    value: f64,
    point: Vec<f64>,
    /// The relative error of the value.
    accuracy: f64,
    /// Further fields.
    details: Vec<(&'static str, Value)>,
    /// The same in words.
    remark: String,
}

pub fn of_equilibrium(field: &Field, special: &Special) -> Point {
    let (mut details, mut remark) = (Vec::new(), String::new());
    if special.omega > 0.0 {
        let l1 = coefficient(field, special);
        let period = estimate(TAU / special.omega, 1e-10);
        details = vec![
            ("omega", estimate(special.omega, 1e-10)),
            ("period", period),
            ("l1", l1_value(l1)),
            ("criticality", criticality(l1).into()),
        ];
        let omega = (special.kind != Kind::Flip)
            .then(|| format!(", omega = {}", super::brief(special.omega)));
        let size = l1.map(|l1| format!(", l1 = {}", super::brief(l1)));
        remark =
            format!("{}{}{}", criticality(l1), size.unwrap_or_default(), omega.unwrap_or_default());
    }
    let point = special.point.clone();
    Point {
        name: name(special.kind),
        value: special.value,
        point,
        accuracy: 1e-11,
        details,
        remark,
    }
}

pub fn of_cycle(Transition { change, cycle }: &Transition) -> Point {
    let details = vec![
        ("period", estimate(cycle.period, cycle.accuracy)),
        ("min", Value::float_point(&cycle.min)),
        ("max", Value::float_point(&cycle.max)),
    ];
    let remark = format!("period {}", super::brief(cycle.period));
    Point {
        name: cycle_name(*change),
        value: cycle.value,
        point: cycle.path[0].1.clone(),
        accuracy: 1e-8,
        details,
        remark,
    }
}

pub struct Points {
    pub axes: Axes,
    pub noun: &'static str,
    pub list: Vec<Point>,
    /// Why there may be more.
    pub doubt: Option<String>,
}

impl Points {
    pub fn sorted(mut self) -> Self {
        self.list.sort_by(|a, b| a.value.total_cmp(&b.value));
        self
    }

    fn record(&self, point: &Point) -> Record {
        let size = point.value.abs() + 0.01 * (self.axes.range.1 - self.axes.range.0);
        let value = Expr::estimate(point.value, point.accuracy * size);
        let common = [("value", value.into()), ("point", Value::float_point(&point.point))];
        Record::new(common.into_iter().chain(point.details.iter().cloned()))
    }
}

impl Answer for Points {
    fn noun(&self) -> &'static str {
        "a list of bifurcations"
    }

    fn field_names(&self) -> Vec<String> {
        self.list.first().map(|first| self.record(first).field_names()).unwrap_or_default()
    }

    /// That field of every point.
    fn field(&self, name: &str) -> Result<Value> {
        Ok(Value::List(
            self.list.iter().map(|point| self.record(point).field(name)).collect::<Result<_>>()?,
        ))
    }

    fn describe(&self, _: &Twin) -> Result<Doc> {
        let mut doc = Doc::default();
        if self.list.is_empty() {
            doc.line(parts![format!("no {} was found for {}", self.noun, self.axes.between())]);
        } else {
            let states = self.axes.states.iter().map(Sym::to_string).collect::<Vec<_>>().join(", ");
            let row = |p: &Point| {
                vec![
                    parts![p.name],
                    parts![p.value],
                    parts![super::brief_point(&p.point)],
                    parts![p.remark.clone()],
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
        Ok(Value::list(self.list.iter().map(|point| self.record(point))))
    }

    fn items(&self) -> Option<Vec<Value>> {
        Some(self.list.iter().map(|point| self.record(point).into()).collect())
    }

    fn count(&self) -> Option<Value> {
        Some(match &self.doubt {
            Some(doubt) => {
                Value::Undecided(format!("{} found, but {doubt}", self.list.len()).into())
            }
            // In floating point, so that a claim about it is not called proved.
            None => (self.list.len() as f64).into(),
        })
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let is_cell = |(_, value): &&(&str, Value)| !matches!(value, Value::Point(_));
        let details = self
            .list
            .iter()
            .take(1)
            .flat_map(|first| &first.details)
            .filter(is_cell)
            .map(|(name, _)| name.to_string());
        let header = [&self.axes.parameter]
            .into_iter()
            .chain(&self.axes.states)
            .map(Sym::to_string)
            .chain(details)
            .collect();
        let row = move |p: &Point| {
            let numbers = [&p.value].into_iter().chain(&p.point).map(|&x| x.into());
            numbers
                .chain(p.details.iter().filter(is_cell).map(|(_, value)| value.clone()))
                .collect()
        };
        Some(Ok(Table { header, rows: Box::new(self.list.iter().map(row)) }))
    }
}
