//! The results of a sweep as columns: one for each coordinate, entry and field.

use super::answer::Sweep;
use super::cell::SweepCell;
use crate::algebra::Sym;
use crate::halt;
use crate::language::{Record, Value};
use rustc_hash::FxHashMap;
use std::fmt::Write;

const SAMPLES: usize = 8;

/// Cells spread over the whole grid, which every shard computes so that all have the same columns.
pub fn samples(cells: usize) -> impl Iterator<Item = usize> {
    (0..SAMPLES).map(move |k| (cells - 1) * k / (SAMPLES - 1))
}

pub struct Columns<'a> {
    states: &'a [Sym],
    /// The way to each column from the value of a cell, as in `[2].x`, in order of appearance.
    paths: Vec<String>,
    places: FxHashMap<String, usize>,
}

impl<'a> Columns<'a> {
    pub fn of(sweep: &'a Sweep) -> Self {
        let (mut paths, mut places, mut last) = (Vec::new(), FxHashMap::default(), None);
        for cell in sweep.samples.iter().chain(sweep.cells.iter()) {
            halt::poll();
            // Compact cells of one sort all have the same columns.
            let sort =
                Some(std::mem::discriminant(cell)).filter(|_| !matches!(cell, SweepCell::Value(_)));
            if sort.is_some() && std::mem::replace(&mut last, sort) == sort {
                continue;
            }
            flatten(cell.value(), &sweep.states, &mut String::new(), &mut |path, _| {
                if !places.contains_key(path) {
                    places.insert(path.to_owned(), paths.len());
                    paths.push(path.to_owned());
                }
            });
        }
        if paths.is_empty() {
            paths.push(String::new());
        }
        Self { states: &sweep.states, paths, places }
    }

    /// `whole` names the column of a result that has no parts.
    pub fn names(&self, whole: &str) -> Vec<String> {
        let name = |path: &String| {
            path.strip_prefix('.').map_or_else(|| format!("{whole}{path}"), str::to_owned)
        };
        self.paths.iter().map(name).collect()
    }

    /// `none` where the cell has nothing for a column.
    pub fn row(&self, cell: &SweepCell) -> Vec<Value> {
        halt::poll();
        let mut row = vec![Value::None; self.paths.len()];
        flatten(cell.value(), self.states, &mut String::new(), &mut |path, value| {
            row[self.places[path]] = value
        });
        row
    }
}

fn flatten(value: Value, states: &[Sym], path: &mut String, visit: &mut dyn FnMut(&str, Value)) {
    let mut inside = |step: std::fmt::Arguments, part: Value| {
        let length = path.len();
        let _ = path.write_fmt(step);
        flatten(part, states, path, visit);
        path.truncate(length);
    };
    match &value {
        Value::Point(point) if point.len() == states.len() => {
            states
                .iter()
                .zip(point)
                .for_each(|(state, c)| inside(format_args!(".{state}"), c.clone().into()));
        }
        Value::Point(_) | Value::List(_) => {
            let items = value.items().unwrap_or_default();
            items.iter().zip(1..).for_each(|(item, k)| inside(format_args!("[{k}]"), item.clone()));
        }
        Value::Answer(answer) => match value.as_answer::<Record>() {
            // Lists inside a record, such as all the crossings, would swamp its other fields.
            Some(record) => {
                (record.fields.iter().filter(|(_, field)| !matches!(field, Value::List(_))))
                    .for_each(|(name, field)| inside(format_args!(".{name}"), field.clone()))
            }
            None => answer.data().into_iter().for_each(|data| inside(format_args!(""), data)),
        },
        Value::None | Value::Undecided(_) => {}
        Value::Truth(cond) if cond.doubt().is_some() => {}
        _ => visit(path, value),
    }
}
