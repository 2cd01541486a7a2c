//! The `.values` of a sweep, left in their cells until something needs them one by one.

use super::cell::{Ball, SweepCell};
use crate::algebra::Trust;
use crate::language::describe::InNames;
use crate::language::doc::Doc;
use crate::language::{Answer, Result, Value};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

pub struct Results {
    cells: Arc<Vec<SweepCell>>,
    /// Tells these results from those of another sweep.
    identity: u64,
    list: OnceLock<Value>,
}

impl Results {
    pub(super) fn new(cells: Arc<Vec<SweepCell>>, title: &str) -> Self {
        Self { cells, identity: FxBuildHasher.hash_one(title), list: OnceLock::new() }
    }

    fn at(&self, place: usize) -> Value {
        self.cells[place].value_of(self.identity.wrapping_add(place as u64))
    }

    pub(super) fn list(&self) -> Value {
        let list = || Value::list((0..self.cells.len()).map(|place| self.at(place).held()));
        self.list.get_or_init(list).clone()
    }

    /// The mean, if every cell is a computed number, or every cell a computed point.
    pub fn mean(&self) -> Option<Value> {
        let first = self.cells.first()?;
        let mut sums: Vec<Ball> = vec![[0.0; 2]; first.balls()?.len()];
        for cell in self.cells.iter() {
            let is_alike = std::mem::discriminant(cell) == std::mem::discriminant(first);
            let balls = cell.balls().filter(|balls| is_alike && balls.len() == sums.len())?;
            // Errors of one method are apt to have one sign, so they are not taken to cancel.
            for ([sum, error], [value, radius]) in sums.iter_mut().zip(balls) {
                *sum += value;
                *error += radius + f64::EPSILON * value.abs();
            }
        }
        let count = self.cells.len() as f64;
        let means: Box<[Ball]> = sums.into_iter().map(|sum| sum.map(|x| x / count)).collect();
        Some(match first {
            SweepCell::Number(_) => SweepCell::Number(means[0]).value(),
            _ => SweepCell::Point(means).value(),
        })
    }
}

impl Answer for Results {
    fn noun(&self) -> &'static str {
        "a list"
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        in_names.describe(&self.list())
    }

    fn trust(&self) -> Trust {
        self.cells.iter().map(SweepCell::trust).max().unwrap_or(Trust::Exact)
    }

    fn data(&self) -> Result<Value> {
        Ok(self.list())
    }

    fn written_out(&self) -> Option<Value> {
        Some(self.list())
    }

    fn entry(&self, place: usize) -> Option<Value> {
        (place < self.cells.len()).then(|| self.at(place))
    }

    fn count(&self) -> Option<Value> {
        Some(self.cells.len().into())
    }
}
