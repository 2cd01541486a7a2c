//! Gaussian elimination for collocation matrices, whose rows have a short window of entries and a
//! few more in the last columns. Without lags the work is linear in the size.
//!
//! A row joins the elimination when its window begins, and the window grows as it fills in. So the
//! same code serves lags, whose rows reach far back, and the two full rows of the border.

/// A smaller multiple changes no digit that matters, and would lead to slow subnormal numbers.
const NEGLIGIBLE: f64 = 1e-100;

#[derive(Clone)]
pub struct BandRow {
    first: usize,
    window: Vec<f64>,
    tail: Vec<f64>,
    /// The first column of the tail.
    border: usize,
}

impl BandRow {
    pub fn new(size: usize, tail: usize) -> Self {
        BandRow {
            first: size - tail,
            window: Vec::new(),
            tail: vec![0.0; tail],
            border: size - tail,
        }
    }

    pub fn add(&mut self, column: usize, value: f64) {
        if column >= self.border {
            self.tail[column - self.border] += value;
        } else if value != 0.0 {
            if self.window.is_empty() {
                self.first = column;
            } else if column < self.first {
                self.window.splice(..0, std::iter::repeat_n(0.0, self.first - column));
                self.first = column;
            }
            self.reach(column + 1);
            self.window[column - self.first] += value;
        }
    }

    fn end(&self) -> usize {
        self.first + self.window.len()
    }

    fn reach(&mut self, end: usize) {
        if end > self.end() {
            self.window.resize(end - self.first, 0.0);
        }
    }

    fn get(&self, column: usize) -> f64 {
        match column.checked_sub(self.border) {
            Some(k) => self.tail[k],
            None => self.window.get(column - self.first).copied().unwrap_or(0.0),
        }
    }

    fn window_after(&self, column: usize) -> &[f64] {
        self.window.get(column + 1 - self.first..).unwrap_or(&[])
    }
}

pub struct BandLu {
    /// For each column, its pivot row and where that row was at first.
    upper: Vec<(usize, BandRow)>,
    /// The row operations: target, source and multiple.
    lower: Vec<(u32, u32, f64)>,
}

impl BandLu {
    /// `None` if the matrix is singular or not finite.
    pub fn new(rows: Vec<BandRow>) -> Option<Self> {
        let size = rows.len();
        let mut waiting: Vec<(usize, BandRow)> = rows.into_iter().enumerate().collect();
        waiting.sort_by_key(|(_, row)| std::cmp::Reverse(row.first));
        let mut active = Vec::new();
        let mut factors = BandLu { upper: Vec::with_capacity(size), lower: Vec::new() };
        for column in 0..size {
            crate::halt::poll();
            while let Some(entry) = waiting.pop_if(|(_, row)| row.first <= column) {
                active.push(entry);
            }
            // A long pivot row would fill in all the others, so it has to be clearly larger.
            let merit = |row: &BandRow| {
                row.get(column).abs()
                    / (row.end().saturating_sub(column) + 4 * row.tail.len()) as f64
            };
            let (best, _) = active
                .iter()
                .map(|(_, row)| merit(row))
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1))?;
            let (source, pivot) = active.swap_remove(best);
            let diagonal = Some(pivot.get(column)).filter(|entry| entry.is_normal())?;
            let rest = pivot.window_after(column);
            for (target, row) in &mut active {
                let multiple = row.get(column) / diagonal;
                if multiple.abs() < NEGLIGIBLE {
                    continue;
                }
                if !rest.is_empty() {
                    row.reach(pivot.end());
                    subtract(&mut row.window[column + 1 - row.first..], multiple, rest);
                }
                subtract(&mut row.tail, multiple, &pivot.tail);
                factors.lower.push((*target as u32, source as u32, multiple));
            }
            factors.upper.push((source, pivot));
        }
        Some(factors)
    }

    pub fn solve(&self, mut right: Vec<f64>) -> Vec<f64> {
        for &(target, source, multiple) in &self.lower {
            right[target as usize] -= multiple * right[source as usize];
        }
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut x = vec![0.0; right.len()];
        for (column, (source, row)) in self.upper.iter().enumerate().rev() {
            // Unknowns not yet found are still zero.
            let known =
                dot(row.window_after(column), &x[column + 1..]) + dot(&row.tail, &x[row.border..]);
            x[column] = (right[*source] - known) / row.get(column);
        }
        x
    }
}

fn subtract(target: &mut [f64], multiple: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(entry, other)| *entry -= multiple * other);
}
