//! The Jacobian of an implicit step, and its factors. Both are sparse if the system is large.

use super::System;
use crate::numerics::banded::BandedLu;
use crate::numerics::lu::Lu;
use nalgebra::ComplexField;
use std::ops::Range;

/// Up to this many states a full matrix is as quick as a band.
const FEW_STATES: usize = 20;

/// By compressed rows, so that a full one is simply by rows.
pub(super) struct Jacobian {
    /// Where each row starts, and where the last ends.
    starts: Vec<usize>,
    /// Rising within a row, and with the diagonal among them.
    columns: Vec<usize>,
    pub values: Vec<f64>,
    /// For each slope that the system writes, its block and the value that it goes to.
    pub targets: Vec<(usize, usize)>,
    pub is_sparse: bool,
}

impl Jacobian {
    pub fn new(system: &dyn System, n: usize) -> Self {
        let Some(couplings) = (n > FEW_STATES).then(|| system.couplings()).flatten() else {
            let blocks = 0..=system.lags().len();
            return Self {
                starts: (0..=n).map(|i| i * n).collect(),
                columns: (0..n).flat_map(|_| 0..n).collect(),
                values: vec![0.0; n * n],
                targets: blocks.flat_map(|block| (0..n * n).map(move |k| (block, k))).collect(),
                is_sparse: false,
            };
        };
        let mut entries: Vec<(usize, usize)> =
            couplings.iter().map(|c| (c.rate, c.state)).chain((0..n).map(|i| (i, i))).collect();
        entries.sort_unstable();
        entries.dedup();
        let place = |entry: (usize, usize)| entries.partition_point(|other| *other < entry);
        Self {
            starts: (0..=n).map(|i| place((i, 0))).collect(),
            columns: entries.iter().map(|&(_, column)| column).collect(),
            values: vec![0.0; entries.len()],
            targets: couplings.iter().map(|c| (c.block, place((c.rate, c.state)))).collect(),
            is_sparse: true,
        }
    }

    fn rows(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        self.starts.windows(2).map(|ends| ends[0]..ends[1])
    }

    /// The columns and values of a row.
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.starts[i]..self.starts[i + 1]).map(|k| (self.columns[k], self.values[k]))
    }

    /// Every row, column and value.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.starts.len() - 1).flat_map(|i| self.row(i).map(move |(j, value)| (i, j, value)))
    }

    /// Replaces each value by a function of its row, its column and itself.
    pub fn update(&mut self, mut change: impl FnMut(usize, usize, f64) -> f64) {
        for (i, ends) in self.starts.windows(2).enumerate() {
            for k in ends[0]..ends[1] {
                self.values[k] = change(i, self.columns[k], self.values[k]);
            }
        }
    }

    /// For each column, its rows, each with the place of its value.
    pub fn by_columns(&self) -> Vec<Vec<(usize, usize)>> {
        let mut all = vec![Vec::new(); self.starts.len() - 1];
        for (i, row) in self.rows().enumerate() {
            row.for_each(|k| all[self.columns[k]].push((i, k)));
        }
        all
    }
}

/// The factors of σI − J.
pub(super) enum Factors<T> {
    Full(Lu<T>),
    Banded(BandedLu<T>),
}

impl<T: ComplexField<RealField = f64> + Copy> Factors<T> {
    pub fn new(jacobian: &Jacobian) -> Self {
        let pattern: Vec<&[usize]> = jacobian.rows().map(|row| &jacobian.columns[row]).collect();
        match jacobian.is_sparse {
            true => Self::Banded(BandedLu::new(&pattern)),
            false => Self::Full(Lu::new(pattern.len())),
        }
    }

    pub fn factor(&mut self, shift: T, jacobian: &Jacobian) {
        let shifted = |(i, j, slope): (usize, usize, f64)| {
            (i, j, if i == j { shift } else { T::zero() } - T::from_real(slope))
        };
        match self {
            Self::Full(lu) => lu.factor(shift, &jacobian.values),
            Self::Banded(lu) => lu.factor(jacobian.entries().map(shifted)),
        }
    }

    #[inline]
    pub fn solve(&mut self, b: &mut [T]) {
        match self {
            Self::Full(lu) => lu.solve(b),
            Self::Banded(lu) => lu.solve(b),
        }
    }
}
