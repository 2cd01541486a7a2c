//! A finished sweep as a value.

use super::cell::SweepCell;
use super::columns::Columns;
use super::results::Results;
use crate::algebra::{Sym, Trust};
use crate::figure::Figure;
use crate::language::describe::{InNames, decimal, point_line, truth_line};
use crate::language::doc::{Block, Doc, Inline, Line, Table, parts};
use crate::language::plan::{GridAxis, ValueGrid};
use crate::language::{Answer, Record, Result, Scope, Value};
use crate::syntax::source::Diagnostic;
use std::ops::Range;
use std::sync::Arc;

/// A longer table is shown by its two ends.
const MOST_ROWS: usize = 50;
const END_ROWS: usize = 10;
const MOST_COLUMNS: usize = 12;
const MOST_REASONS: usize = 3;

pub struct Sweep {
    /// The expression, as written.
    pub title: String,
    pub states: Vec<Sym>,
    pub grid: ValueGrid,
    /// Which cells of the grid `cells` are: all, unless this is a shard.
    pub range: Range<usize>,
    pub cells: Arc<Vec<SweepCell>>,
    pub samples: Vec<SweepCell>,
    pub notes: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

fn shown(value: &Value) -> Line {
    match value {
        Value::Scalar(e) => parts![decimal(e)],
        Value::Truth(cond) => truth_line(cond),
        Value::Text(text) => parts![&**text],
        Value::Point(point) => point_line(point),
        Value::None => Vec::new(),
        other => parts![other.noun()],
    }
}

impl Sweep {
    pub fn bytes(&self) -> usize {
        self.cells.iter().map(SweepCell::bytes).sum()
    }

    fn labels(&self) -> impl Iterator<Item = String> {
        self.grid.axes.iter().map(GridAxis::label)
    }

    fn values(&self) -> Results {
        Results::new(self.cells.clone(), &self.title)
    }

    fn printed_table(&self, places: &[Option<usize>]) -> Block {
        let columns = Columns::of(self);
        let names = columns.names("value").into_iter().take(MOST_COLUMNS);
        let header: Vec<String> = self.labels().chain(names).collect();
        let row = |place: &Option<usize>| -> Vec<Line> {
            let Some(place) = *place else {
                return vec![parts![Inline::Faint("…".into())]; header.len()];
            };
            let cell = &self.cells[place];
            let values = self.grid.values(self.range.start + place).chain(columns.row(cell));
            let mut row: Vec<Line> = values.take(header.len()).map(|value| shown(&value)).collect();
            if row[self.grid.axes.len()..].iter().all(Vec::is_empty) {
                row[self.grid.axes.len()] = match (cell, cell.reason()) {
                    (SweepCell::Failed(_), _) => parts![Inline::Bad("failed".into())],
                    (_, Some(_)) => parts![Inline::Bad("undecided".into())],
                    _ => parts!["none"],
                };
            }
            row
        };
        let rows = places.iter().map(row).collect();
        Block::Table(header, rows)
    }

    /// The first few reasons, each with how many cells have it and the first of those.
    fn reasons(&self, doc: &mut Doc) {
        let (mut found, mut others) = (Vec::<(&str, usize, usize)>::new(), 0);
        for (cell, reason) in self
            .range
            .clone()
            .zip(self.cells.iter())
            .filter_map(|(i, cell)| Some((i, cell.reason()?)))
        {
            match found.iter().position(|(known, ..)| *known == reason) {
                Some(known) => found[known].1 += 1,
                None if found.len() < MOST_REASONS => found.push((reason, 1, cell)),
                None => others += 1,
            }
        }
        for (reason, count, cell) in found {
            let setting = |(label, value): (String, Value)| {
                [parts![format!("{label} = ")], shown(&value)].concat()
            };
            let place = self
                .labels()
                .zip(self.grid.values(cell))
                .map(setting)
                .collect::<Vec<_>>()
                .join(&Inline::from(", "));
            let lead =
                if count == 1 { "at ".into() } else { format!("in {count} cells, first at ") };
            doc.line([parts![lead], place, parts![format!(": {reason}")]].concat());
        }
        if others > 0 {
            doc.aside(format!("{others} more have no result; `save` writes every reason."));
        }
    }
}

impl Answer for Sweep {
    fn noun(&self) -> &'static str {
        "a sweep"
    }

    fn field_names(&self) -> Vec<String> {
        let axes = self.grid.axes.iter().map(|axis| axis.target.name().text.clone());
        ["values", "failed"].map(String::from).into_iter().chain(axes).collect()
    }

    fn field(&self, name: &str) -> Result<Value> {
        let axis = self.grid.axes.iter().position(|axis| axis.target.name().text == name);
        Ok(match (name, axis) {
            ("failed", _) => {
                self.cells.iter().filter(|cell| cell.reason().is_some()).count().into()
            }
            ("values", _) | (_, None) => self.values().list(),
            (_, Some(axis)) => {
                Value::list(self.range.clone().map(|cell| self.grid.values(cell).nth(axis)))
            }
        })
    }

    fn field_in(&self, _: &Scope, name: &str) -> Result<Value> {
        if name == "values" { Ok(self.values().into()) } else { self.field(name) }
    }

    fn data(&self) -> Result<Value> {
        let first =
            (self.range.len() < self.grid.cells).then(|| ("first", (self.range.start + 1).into()));
        let fields = [
            ("axes", self.grid.data()),
            ("values", self.values().list()),
            ("failed", self.field("failed")?),
        ];
        Ok(Record::new(fields.into_iter().chain(first)).into())
    }

    fn count(&self) -> Option<Value> {
        Some(self.cells.len().into())
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        let (count, mut doc) = (self.cells.len(), Doc::default());
        let places: Vec<Option<usize>> = match count > MOST_ROWS {
            true => (0..END_ROWS)
                .map(Some)
                .chain([None])
                .chain((count - END_ROWS..count).map(Some))
                .collect(),
            false => (0..count).map(Some).collect(),
        };
        doc.0.push(self.printed_table(&places));
        let more = if count > MOST_ROWS { "; `plot` and `save` take them all" } else { "" };
        doc.aside(format!(
            "{count} cell{}; {}{more}",
            if count == 1 { "" } else { "s" },
            self.trust().word()
        ));
        self.reasons(&mut doc);
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        self.cells.iter().map(SweepCell::trust).max().unwrap_or(Trust::Exact)
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let columns = Columns::of(self);
        let header = self.labels().chain(columns.names("value")).chain(["reason".into()]).collect();
        let row = move |(index, cell): (usize, &SweepCell)| {
            self.grid.values(index).chain(columns.row(cell)).chain([cell.reason().into()]).collect()
        };
        Some(Ok(Table {
            header,
            rows: Box::new(self.range.clone().zip(self.cells.iter()).map(row)),
        }))
    }

    fn figure(&self) -> Option<Result<Figure>> {
        Some(super::picture::figure(self))
    }
}
