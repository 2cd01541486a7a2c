//! A map of basins as a value.

use crate::algebra::{Cond, Expr, Sym, Trust};
use crate::analysis::basins::Destination;
use crate::figure::{Colour, Drawing, Figure, Shape, Stroke};
use crate::language::describe::InNames;
use crate::language::doc::{Block, Doc, Inline, Table, parts};
use crate::language::plan::{GridAxis, ValueGrid};
use crate::language::{Answer, Record, Result, Value, compare};
use crate::model::Dynamics;

pub struct Basins {
    pub grid: ValueGrid,
    pub states: Vec<Sym>,
    pub dynamics: Dynamics,
    /// Whether a claim must allow for attractors that are not among the ends.
    pub may_have_more: bool,
    /// The attractors, then the other ends.
    pub ends: Vec<End>,
    /// For each cell, its place in `ends`.
    pub cells: Vec<usize>,
}

/// What some starts lead to.
pub struct End {
    pub fate: Destination,
    pub name: String,
    pub kind: String,
    pub value: Value,
    pub attracts: bool,
    /// The point, or the path of the cycle.
    pub points: Vec<Vec<f64>>,
    pub count: usize,
}

impl Basins {
    fn attractors(&self) -> impl Iterator<Item = &End> {
        self.ends.iter().filter(|end| end.attracts)
    }

    pub fn undecided(&self) -> usize {
        self.ends.iter().find(|end| end.fate == Destination::Undecided).map_or(0, |end| end.count)
    }

    /// The number of the attractor, from 1.
    fn number(&self, place: usize) -> Value {
        match &self.ends[place] {
            end if end.attracts => (place + 1).into(),
            end if end.fate == Destination::Undecided => {
                Value::Undecided("the run did not settle".into())
            }
            _ => Value::None,
        }
    }

    fn picture(&self) -> Result<Figure> {
        let cells: Vec<Option<usize>> = self.cells.iter().copied().map(Some).collect();
        let (mut panel, grid) = self.grid.map(&cells)?;
        let name = |end: &End| match end.attracts || end.kind.is_empty() {
            true => end.name.clone(),
            false => format!("{}, no attractor", end.name),
        };
        panel.add(Drawing::Regions(grid, self.ends.iter().map(name).collect()), Colour::Ink);
        let place = |axis: &GridAxis| {
            self.states.iter().position(|state| state.name() == axis.target.name().text)
        };
        let places: Vec<usize> =
            self.grid.varying()?.iter().filter_map(|(axis, _)| place(axis)).collect();
        for End { points, .. } in self.attractors() {
            let projected = points
                .iter()
                .map(|y| [y[places[0]], places.get(1).map_or(0.0, |&j| y[j])])
                .collect();
            let is_path = match self.dynamics {
                Dynamics::Flow => points.len() > 1,
                Dynamics::Map => false,
            };
            panel.add(
                if is_path {
                    Drawing::Curve(projected, Stroke::Solid)
                } else {
                    Drawing::Markers(projected, Shape::Disc)
                },
                Colour::Ink,
            );
        }
        Ok(panel.into())
    }
}

impl Answer for Basins {
    fn noun(&self) -> &'static str {
        "a map of basins"
    }

    fn field_names(&self) -> Vec<String> {
        ["attractors", "shares", "values", "undecided"].map(String::from).into()
    }

    fn field(&self, name: &str) -> Result<Value> {
        Ok(match name {
            "attractors" => {
                let found = self.attractors().map(|end| end.value.clone());
                match self.may_have_more {
                    true => Value::partial_list(
                        found,
                        "some starts did not settle, and may lead to another attractor",
                    ),
                    false => Attractors(Value::list(found)).into(),
                }
            }
            "shares" => {
                // Any of the undecided starts may belong to any attractor.
                let share = |count: usize| count as f64 / self.cells.len() as f64;
                let estimate = |end: &End| {
                    Expr::estimate(share(end.count), share(self.undecided()) + f64::EPSILON)
                };
                Value::list(self.attractors().map(estimate))
            }
            "undecided" => (self.undecided() as f64).into(),
            _ => {
                let numbers: Vec<Value> =
                    (0..self.ends.len()).map(|place| self.number(place)).collect();
                Value::list(self.cells.iter().map(|&place| numbers[place].clone()))
            }
        })
    }

    fn data(&self) -> Result<Value> {
        let fields =
            self.field_names().into_iter().map(|name| Ok((name.clone(), self.field(&name)?)));
        let axes = Ok(("axes".to_owned(), self.grid.data()));
        Ok(Record { fields: [axes].into_iter().chain(fields).collect::<Result<_>>()? }.into())
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        let (count, starts) = (self.attractors().count(), self.cells.len());
        let mut doc = Doc::from(parts![
            format!(
                "{count} attractor{} reached from {starts} start{}",
                if count == 1 { "" } else { "s" },
                if starts == 1 { "" } else { "s" }
            ),
            Inline::Faint("  (numerical)".into())
        ]);
        let row = |(place, end): (usize, &End)| {
            let number = if end.attracts { format!("[{}]", place + 1) } else { String::new() };
            let kind = if end.attracts || end.kind.is_empty() {
                end.kind.clone()
            } else {
                format!("{}, no attractor", end.kind)
            };
            let share = format!("{:.1}%", 100.0 * end.count as f64 / starts as f64);
            [number, end.name.clone(), kind, end.count.to_string(), share]
                .map(|text| parts![text])
                .into()
        };
        let header = ["", "end", "kind", "starts", "share"].map(String::from).into();
        doc.0.push(Block::Table(header, self.ends.iter().enumerate().map(row).collect()));
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let header = self
            .grid
            .axes
            .iter()
            .map(GridAxis::label)
            .chain(["attractor".into(), "end".into()])
            .collect();
        let row = |(cell, &place): (usize, &usize)| {
            self.grid
                .values(cell)
                .chain([self.number(place), self.ends[place].name.as_str().into()])
                .collect()
        };
        Some(Ok(Table { header, rows: Box::new(self.cells.iter().enumerate().map(row)) }))
    }

    fn figure(&self) -> Option<Result<Figure>> {
        Some(self.picture())
    }
}

/// A list that was found by simulation, so that no claim about it counts as proved, however exact
/// its entries are.
struct Attractors(Value);

impl Answer for Attractors {
    fn noun(&self) -> &'static str {
        "a list of attractors"
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        in_names.describe(&self.0)
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn data(&self) -> Result<Value> {
        Ok(self.0.clone())
    }

    fn items(&self) -> Option<Vec<Value>> {
        Some(self.0.items()?.to_vec())
    }

    fn count(&self) -> Option<Value> {
        Some((self.0.items()?.len() as f64).into())
    }

    /// Anything but equality is left to the comparison of entries, which may have a tolerance.
    fn equals(&self, other: &Value) -> Option<Cond> {
        let same = compare::equals(&self.0, other).ok()?.known()?;
        let same_length = self.0.items()?.len() == other.items()?.len();
        (same || !same_length).then_some(Cond::Known(same, Trust::Numerical))
    }
}
