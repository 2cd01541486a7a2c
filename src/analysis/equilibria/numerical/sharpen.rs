//! Giving a proved zero all the digits of a float.
//!
//! The width of an enclosure ends at that of the residual over the slope. Where the terms of an
//! equation cancel, as beside a double zero, machine intervals leave few digits or none. The interval
//! Newton step is then taken with the residual in higher precision, as in iterative refinement.

use super::point::values_in;
use super::system::{Cell, SparseSystem, intersection};
use crate::algebra::exact::Q;
use crate::algebra::{Bounds, Expr};
use crate::halt;

/// The work allowed for a few more digits.
const SHARPENING_BUDGET: u64 = 1_000_000;
/// A round gains up to the digits of a float, so this many reach a coordinate of any size.
const MOST_ROUNDS: usize = 24;

impl SparseSystem {
    /// The enclosure of a zero, narrowed if it lacks digits that are printed.
    pub fn sharpened(&mut self, cell: &[Bounds]) -> Cell {
        let mut cell = cell.to_vec();
        halt::within(SHARPENING_BUDGET, || {
            for _ in 0..MOST_ROUNDS {
                if cell.iter().all(|side| side.is_sharp()) {
                    break;
                }
                let Some(next) = self.precise_step(&cell) else { break };
                let gains =
                    next.iter().zip(&cell).any(|(new, old)| new.width() < 0.5 * old.width());
                cell = next;
                if !gains {
                    break;
                }
            }
        });
        cell
    }

    fn precise_step(&mut self, cell: &[Bounds]) -> Option<Cell> {
        let mut about = self.expansion(cell);
        let exactly = |c: &Bounds| Q::try_from(c.lo).ok().map(Expr::number);
        let centre: Vec<Expr> = about.centre.iter().map(exactly).collect::<Option<_>>()?;
        for (value, f) in about.values.iter_mut().zip(&self.equations) {
            let there = f.subs(&values_in(f.symbols(), &self.places, &centre));
            *value = value.meet(there.sharp_bounds());
        }
        intersection(cell, &self.image(cell, &about)?)
    }
}
