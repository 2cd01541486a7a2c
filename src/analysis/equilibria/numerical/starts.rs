//! Newton's method from many starts, for the zeros that subdivision does not reach.

use super::system::{Cell, SparseSystem};
use crate::algebra::Bounds;
use crate::numerics::newton::{self, Correction, Decision, Equations, Termination};
use fastrand::Rng;

/// A start that has not converged by then is wandering, and another is the better bet.
const MOST_STEPS: usize = 40;
/// Implicit steps in time go on for longer, as they must outlast the transient.
const MOST_TIME_STEPS: usize = 150;
/// After a relative correction this small, the next iterate is right to rounding.
const CONVERGED: f64 = 1e-10;
/// A coordinate that has fallen below this share of its largest size is on its way to zero.
const VANISHED: f64 = 1e-24;
/// The most that one step changes the logarithm of a population.
const LONGEST_STEP: f64 = 2.0;
/// The factor by which each step in time is longer than the last.
const TIME_STEP_GROWTH: f64 = 1.5;
/// The powers of ten of the first starts, at which all the states are equal.
const LEVELS: [i32; 7] = [0, -1, 2, -3, 4, 8, -8];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RootSearch {
    Plain,
    /// On the rates per head, in the logarithms of the states that cannot be negative. That deflates
    /// the zeros on the boundary, which otherwise attract most starts.
    PerHead,
    /// The same by ever longer implicit steps in time, which lead to a stable zero from afar
    /// (pseudo-transient continuation; Kelley and Keyes 1998).
    Transient,
}

struct Iteration<'a> {
    system: &'a mut SparseSystem,
    cell: &'a [Bounds],
    method: RootSearch,
    point: Vec<f64>,
    /// The largest size that each coordinate has had.
    sizes: Vec<f64>,
    step: Vec<f64>,
    /// The inverse of the step in time, once there is one.
    shift: Option<f64>,
}

impl Iteration<'_> {
    fn is_logarithmic(&self, j: usize) -> bool {
        self.method != RootSearch::Plain && self.cell[j].lo >= 0.0 && self.point[j] > 0.0
    }
}

impl Equations for Iteration<'_> {
    fn propose(&mut self) -> Option<f64> {
        let (values, slopes) = self.system.linearised(&self.point);
        if values.iter().all(|&value| value == 0.0) {
            self.step.fill(0.0);
            return Some(0.0);
        }
        let n = values.len();
        let growth =
            |j: usize| if self.is_logarithmic(j) { values[j] / self.point[j] } else { 0.0 };
        let fastest = || {
            let own = |i: usize| self.system.row(i, &slopes).filter(move |&(j, _)| j == i);
            let rates = (0..n).flat_map(own).map(|(_, slope)| slope).chain((0..n).map(growth));
            rates.fold(0.0, |most, rate| rate.abs().max(most))
        };
        let shift = match self.method {
            RootSearch::Transient => {
                self.shift.map_or_else(fastest, |last| last / TIME_STEP_GROWTH)
            }
            RootSearch::Plain | RootSearch::PerHead => 0.0,
        };
        let diagonal: Vec<f64> = (0..n).map(|j| shift + growth(j)).collect();
        self.shift = Some(shift);
        self.system.factor(&slopes, |i, j, slope| (i, j, -slope), &diagonal);
        self.step = self.system.solve(values)?;
        let relative = |j: usize| match self.point[j].abs() {
            size if self.is_logarithmic(j) => self.step[j].abs() / size,
            size => self.step[j].abs() / (size + CONVERGED * self.sizes[j] + f64::MIN_POSITIVE),
        };
        Some((0..n).map(relative).fold(0.0, f64::max))
    }

    fn judge(&mut self, correction: Correction) -> Decision {
        if correction.length < CONVERGED { Decision::Finish } else { Decision::Continue }
    }

    fn apply(&mut self) {
        for j in 0..self.point.len() {
            let (x, step) = (self.point[j], self.step[j]);
            let next = match self.is_logarithmic(j) {
                true => x * (step / x).clamp(-LONGEST_STEP, LONGEST_STEP).exp(),
                false => x + step,
            };
            self.sizes[j] = self.sizes[j].max(next.abs());
            self.point[j] = if next.abs() < VANISHED * self.sizes[j] { 0.0 } else { next };
        }
    }
}

/// Where the iteration from `start` converges, if it does. That is no proof of a zero.
pub fn converge(
    system: &mut SparseSystem,
    cell: &[Bounds],
    start: Vec<f64>,
    method: RootSearch,
) -> Option<Vec<f64>> {
    let (sizes, step) = (start.iter().map(|x| x.abs()).collect(), vec![0.0; start.len()]);
    let mut iteration = Iteration { system, cell, method, point: start, sizes, step, shift: None };
    let most = if method == RootSearch::Transient { MOST_TIME_STEPS } else { MOST_STEPS };
    (newton::solve(&mut iteration, most) == Termination::Converged).then_some(iteration.point)
}

/// The same starts for the same problem, so that an answer never changes.
pub struct Starts {
    cell: Cell,
    rng: Rng,
    count: usize,
}

impl Starts {
    pub fn new(cell: Cell) -> Self {
        Self { cell, rng: Rng::with_seed(1), count: 0 }
    }

    /// Even states first. Then random ones of every size, and mixtures of the `known` zeros, as
    /// equilibria tend to share their scales and to differ in which states are high.
    pub fn next(&mut self, known: &[Vec<f64>]) -> (Vec<f64>, RootSearch) {
        const METHODS: [RootSearch; 3] =
            [RootSearch::PerHead, RootSearch::Plain, RootSearch::Transient];
        let (n, turn, rng) = (self.cell.len(), self.count, &mut self.rng);
        self.count += 1;
        let (start, method): (Vec<f64>, _) = if turn == 0 {
            (vec![0.0; n], RootSearch::Plain)
        } else if let Some(&level) = LEVELS.get((turn - 1) / METHODS.len()) {
            (vec![10f64.powi(level); n], METHODS[(turn - 1) % METHODS.len()])
        } else {
            let is_mixed = !known.is_empty() && rng.u8(..4) > 0;
            let decades = [0.5, 1.0, 2.0, if is_mixed { 1.0 } else { 8.0 }][rng.usize(..4)];
            let level = if is_mixed { 1.0 } else { 10f64.powf(4.0 * rng.f64() - 1.5) };
            let absent = [0.0, 0.0, 0.2, 0.5][rng.usize(..4)];
            let coordinate = |(j, side): (usize, &Bounds)| {
                let parent = is_mixed.then(|| known[rng.usize(..known.len())][j]);
                let sign = if side.lo < 0.0 && rng.u8(..3) == 0 { -1.0 } else { 1.0 };
                let factor = sign * 10f64.powf(decades * (2.0 * rng.f64() - 1.0));
                match parent.filter(|&x| x != 0.0).unwrap_or(level) * factor {
                    _ if side.contains(0.0) && rng.f64() < absent => 0.0,
                    x if side.contains(x) || side.width().is_infinite() => x,
                    _ => side.lo + rng.f64() * side.width(),
                }
            };
            let start = self.cell.iter().enumerate().map(coordinate).collect();
            (start, METHODS[[0, 0, 0, 0, 0, 1, 1, 2][turn % 8]])
        };
        (start.iter().zip(&self.cell).map(|(x, side)| x.clamp(side.lo, side.hi)).collect(), method)
    }
}
