//! Fixed-step schemes and maps, run as papers run them: on their grid, with no safeguards.
//!
//! Only a periodic event splits a step. Conditions are tested at the ends of steps.

use super::clock::Clock;
use super::integrator::RunState;
use super::jacobian::{Factors, Jacobian};
use super::piece::hermite;
use super::rhs::{RightHandSide, finite};
use super::{Breakdown, NEAR_UNDERFLOW, Scheme, crept, passage, time_rounding};
use crate::numerics::newton::{self, Correction, Decision, Equations, Termination};

/// Generous, as a fixed step cannot be shortened if its iteration is slow.
const MAX_ITERATIONS: usize = 100;
/// For so many iterations each state must settle to its own last digits, however small it is.
const STRICT_ITERATIONS: usize = 20;
/// A stop within this share of a step from a grid point is on it, and splits off no sliver.
const ON_GRID: f64 = 1e-9;
/// Iterates that agree to this share are the scheme's own result, beyond the ten digits shown.
const SETTLED: f64 = 1e-12;
/// With the share above, this makes the floor a few roundings of the largest state.
const LEAK: f64 = 1e-3;

pub(super) struct Fixed {
    scheme: Scheme,
    h: f64,
    clock: Clock,
    /// Grid points passed.
    count: u64,
    k: [Vec<f64>; 4],
    next: Vec<f64>,
    /// Made at the first implicit step.
    matrices: Option<(Jacobian, Factors<f64>)>,
}

impl Fixed {
    pub fn new(run: &mut RunState, scheme: Scheme, h: f64) -> Fixed {
        (run.rhs.live, run.rhs.past.inward) = (true, true);
        let n = run.y.len();
        Fixed {
            scheme,
            h,
            clock: Clock::new(run.start, h),
            count: 0,
            k: std::array::from_fn(|_| vec![0.0; n]),
            next: vec![0.0; n],
            matrices: None,
        }
    }

    pub fn step(&mut self, run: &mut RunState) -> Result<(), Breakdown> {
        let grid = |count: u64| self.clock.time(count);
        let (point, stop) = (grid(self.count + 1), run.end.min(run.events.next_time()));
        let slack = time_rounding(point) + ON_GRID * self.h;
        let mut end = if stop <= point + slack { stop } else { point };
        if run.end - end <= time_rounding(end) {
            end = run.end;
        }
        let reaches_grid = end >= point - slack;
        let whole = reaches_grid && run.t <= grid(self.count) + slack;
        let mut h = if whole { self.h } else { end - run.t };
        if end <= run.t {
            return Err(Breakdown::Stalled);
        }

        if run.options.jitters_times && !whole {
            // A part of a step is the difference of two rounded times.
            h += (f64::EPSILON * end).copysign(run.options.jitter);
        }
        if run.options.jitter != 0.0 {
            // The written step was rounded too.
            h += h * f64::EPSILON.copysign(run.options.jitter);
            self.next.copy_from_slice(&run.y);
            run.jitter(&mut self.next);
        }
        let delayed = !run.rhs.past.readers.is_empty();
        if delayed {
            run.rhs.past.ahead.hold(run.t, &run.y);
            run.rhs.look(run.t, &run.y);
            run.check_lags()?;
        }
        self.iterate(run, h, end)?;
        if run.options.jitter != 0.0 && self.scheme != Scheme::Map && !run.rhs.sides.is_empty() {
            for ((next, &y), &rate) in self.next.iter_mut().zip(&run.y).zip(&self.k[0]) {
                if *next == y && y.is_normal() {
                    *next = crept(y, rate);
                }
            }
        }
        run.rhs.past.push(run.step.piece(), run.options.storage)?;
        self.count += u64::from(reaches_grid);
        run.t = end;
        run.y.copy_from_slice(&self.next);
        if let Some(i) = run.y.iter().position(|&y| y.abs() <= f64::MIN_POSITIVE && y != 0.0) {
            run.record.underflow.get_or_insert((i, end));
        }
        if !run.events.is_empty() {
            run.rhs.past.ahead.hold(run.t, &run.y);
            let jumped = passage::jumped_in_step(run);
            run.events.settle(&mut run.rhs, run.t, &mut run.y, &jumped, false)?;
        }
        Ok(())
    }

    /// Takes the step, again and again if a lag reads the step itself.
    fn iterate(&mut self, run: &mut RunState, h: f64, end: f64) -> Result<(), Breakdown> {
        for round in 0..MAX_ITERATIONS {
            run.rhs.past.overlapped = false;
            let rows = if self.scheme == Scheme::Rk4 { 4 } else { 2 };
            run.step.begin(run.t, end - run.t, rows, &run.y, &[]);
            run.step.end = end;
            self.advance(run, h)?;
            run.step.row_mut(1).copy_from_slice(&self.next);
            if !finite(&run.step.rows) {
                return Err(run.undefined());
            }
            let past = &mut run.rhs.past;
            if !past.overlapped || settled(past.ahead.row(1), &self.next, &run.y, round) {
                return Ok(());
            }
            past.ahead.set(run.step.piece());
        }
        Err(Breakdown::Implicit)
    }

    fn advance(&mut self, run: &mut RunState, h: f64) -> Result<(), Breakdown> {
        let (rhs, t, y) = (&mut run.rhs, run.t, &run.y);
        if self.scheme == Scheme::Map {
            rhs.advance(t, h, y, &mut self.next);
            return Ok(());
        }
        rhs.rates(t, y, &mut self.k[0]);
        match self.scheme {
            Scheme::Rk4 => {
                for (s, fraction) in [(1, 0.5), (2, 0.5), (3, 1.0)] {
                    (0..y.len())
                        .for_each(|i| self.next[i] = y[i] + fraction * h * self.k[s - 1][i]);
                    rhs.rates(t + fraction * h, &self.next, &mut self.k[s]);
                }
                let [k1, k2, k3, k4] = &self.k;
                for i in 0..y.len() {
                    self.next[i] = y[i] + h / 6.0 * (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]);
                }
                // The scheme's own continuous extension, of order 3.
                run.step.row_mut(1).copy_from_slice(&self.next);
                hermite(&mut run.step.rows, h, k1, k4);
            }
            Scheme::Theta(theta) if theta != 0.0 => return self.solve_theta(run, h, theta),
            _ => (0..y.len()).for_each(|i| self.next[i] = y[i] + h * self.k[0][i]),
        }
        Ok(())
    }

    /// Newton's method from the old state, for `next = y + h((1-θ) f(y) + θ f(next))`.
    fn solve_theta(&mut self, run: &mut RunState, h: f64, theta: f64) -> Result<(), Breakdown> {
        if !finite(&self.k[0]) {
            return Err(run.undefined());
        }
        self.next.copy_from_slice(&run.y);
        let mut equations =
            ThetaEquations { fixed: self, rhs: &mut run.rhs, y: &run.y, t: run.t + h, h, theta };
        if newton::solve(&mut equations, MAX_ITERATIONS) == Termination::Converged {
            Ok(())
        } else {
            Err(Breakdown::Implicit)
        }
    }
}

/// One step of the θ-method from `y` to the time `t`. The iterate is `fixed.next`, and `fixed.k` holds
/// the old rates, the new rates, the correction and the corrected iterate.
struct ThetaEquations<'a, 'b> {
    fixed: &'a mut Fixed,
    rhs: &'a mut RightHandSide<'b>,
    y: &'a [f64],
    t: f64,
    h: f64,
    theta: f64,
}

impl Equations for ThetaEquations<'_, '_> {
    #[inline]
    fn propose(&mut self) -> Option<f64> {
        let Self { y, t, h, theta, .. } = *self;
        let Fixed { k: [old, new, change, corrected], next, matrices, .. } = &mut *self.fixed;
        let (jacobian, lu) = matrices.get_or_insert_with(|| {
            let jacobian = Jacobian::new(self.rhs.system, y.len());
            let factors = Factors::new(&jacobian);
            (jacobian, factors)
        });
        self.rhs.rates(t, next, new);
        self.rhs.jacobian(t, next, new, jacobian);
        for i in 0..y.len() {
            let target = y[i] + h * ((1.0 - theta) * old[i] + theta * new[i]);
            change[i] = (target - next[i]) / (theta * h);
        }
        lu.factor(1.0 / (theta * h), jacobian);
        lu.solve(change);
        (0..y.len()).for_each(|i| corrected[i] = next[i] + change[i]);
        finite(change).then(|| change.iter().map(|change| change.abs()).sum())
    }

    /// State by state, and with no test of divergence: the step is given, so it cannot be shortened.
    #[inline]
    fn judge(&mut self, correction: Correction) -> Decision {
        if settled(&self.fixed.next, &self.fixed.k[3], self.y, correction.index) {
            Decision::Finish
        } else {
            Decision::Continue
        }
    }

    #[inline]
    fn apply(&mut self) {
        std::mem::swap(&mut self.fixed.next, &mut self.fixed.k[3]);
    }
}

/// Whether two iterates agree to rounding. In the end the largest state sets a floor, for it can
/// leak into any.
fn settled(before: &[f64], after: &[f64], start: &[f64], round: usize) -> bool {
    let largest = after.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    let leak = NEAR_UNDERFLOW + if round < STRICT_ITERATIONS { 0.0 } else { LEAK * largest };
    let allowed = |i: usize| SETTLED * (after[i].abs() + start[i].abs() + leak);
    (0..after.len()).all(|i| (after[i] - before[i]).abs() <= allowed(i))
}
