//! A large matrix by its entries that are not zero. In arithmetic it is a list of rows like any other.

use super::describe::InNames;
use super::doc::{Doc, Inline, parts};
use super::{Answer, Result, Value};
use crate::algebra::matrix::Sparse;
use crate::algebra::{Expr, Trust};
use crate::halt;

/// A matrix with more rows than this fits no screen as a grid.
const MOST_ROWS: usize = 20;
const MOST_ENTRIES: usize = 20;
/// The most names and numbers in an entry that is shown: a line or two.
const LONGEST: u32 = 40;

pub struct SparseMatrix(Sparse);

impl From<Sparse> for Value {
    fn from(matrix: Sparse) -> Self {
        match matrix.size <= MOST_ROWS {
            true => Value::matrix(matrix.full()),
            false => SparseMatrix(matrix).into(),
        }
    }
}

impl SparseMatrix {
    fn rows(&self) -> Value {
        let size = self.0.size;
        halt::hold(size * size * size_of::<Value>());
        Value::list((0..size).map(|i| Value::list(self.0.row(i))))
    }
}

impl Answer for SparseMatrix {
    fn noun(&self) -> &'static str {
        "a matrix"
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        let (Sparse { size, entries }, general) = (&self.0, in_names.answer::<Self>());
        let count = entries.len();
        let mut doc =
            Doc::from(parts![format!("{size} by {size}; entries that are not zero: {count}")]);
        for (&(i, j), entry) in entries.iter().take(MOST_ENTRIES) {
            let formula = general.and_then(|general| general.0.entries.get(&(i, j)));
            let place = parts![Inline::Faint(format!("[{}][{}] = ", i + 1, j + 1))];
            let shown = match entry.size() {
                size if size > LONGEST => parts![format!("a formula of {size} names and numbers")],
                _ => in_names.scalar(formula.filter(|e| e.size() <= LONGEST), entry),
            };
            doc.line([place, shown].concat());
        }
        if count > MOST_ENTRIES {
            doc.aside(format!("… {} more; `[i][j]` picks any entry", count - MOST_ENTRIES));
        }
        if self.trust() != Trust::Exact {
            doc.aside(format!("({})", self.trust().word()));
        }
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        self.0.entries.values().map(Expr::trust).max().unwrap_or(Trust::Exact)
    }

    fn data(&self) -> Result<Value> {
        Ok(self.rows())
    }

    fn written_out(&self) -> Option<Value> {
        Some(self.rows())
    }

    fn entry(&self, place: usize) -> Option<Value> {
        halt::hold(self.0.size * size_of::<Value>());
        (place < self.0.size).then(|| Value::list(self.0.row(place)))
    }

    fn count(&self) -> Option<Value> {
        Some(self.0.size.into())
    }
}
