//! The rates as a method sees them: a function of time and coordinates alone.
//!
//! A coordinate is the state itself or, for a state deep in a trough, its logarithm.

use super::jacobian::Jacobian;
use super::past::Past;
use super::piece::decode;
use super::{At, Lag, Snapshot, System};

/// The relative step of a forward difference: the square root of rounding, which is the best.
const DIFFERENCE: f64 = 1.5e-8;
/// A smaller coordinate is moved as if it had this size, so that one at zero moves too.
const LEAST_SIZE: f64 = 1e-6;

pub(super) struct RightHandSide<'a> {
    pub system: &'a mut dyn System,
    pub past: Past,
    pub lagged: Vec<f64>,
    pub sides: Vec<f64>,
    /// Whether each evaluation takes the true sides, not those held for the step.
    pub live: bool,
    /// As in [`Interpolant`](super::Interpolant).
    pub signs: Vec<f64>,
    /// States that are zero and must stay so, in rising order.
    pub absent: Vec<usize>,
    /// States that were put on a switch, each with its value there.
    pub stopped: Vec<(usize, f64)>,
    /// The latest finite arguments at which a rate was not finite; `t` is NaN if there are none.
    pub fault: Snapshot,
    pub evaluations: u64,
    pub jacobians: u64,
    /// The switching functions, as [`RightHandSide::look`] last saw them.
    pub switches: Vec<f64>,
    /// Whether the last rates needed the true size of a state below the range of doubles.
    is_deep: bool,
    live_sides: Vec<f64>,
    y: Vec<f64>,
    slopes: Vec<f64>,
    spare: Vec<f64>,
}

impl<'a> RightHandSide<'a> {
    pub fn new(system: &'a mut dyn System, start: f64, initial: &[f64]) -> RightHandSide<'a> {
        let (n, lags, switches) = (initial.len(), system.lags(), system.switch_count());
        RightHandSide {
            system,
            past: Past::new(&lags, start, initial),
            lagged: vec![0.0; n * lags.len()],
            sides: vec![0.0; switches],
            live: false,
            signs: Vec::new(),
            absent: Vec::new(),
            stopped: Vec::new(),
            fault: Snapshot { t: f64::NAN, ..Snapshot::default() },
            evaluations: 0,
            jacobians: 0,
            switches: vec![0.0; switches],
            is_deep: false,
            live_sides: vec![0.0; switches],
            y: initial.to_vec(),
            slopes: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// Brings the delayed values and switching functions to the state `y` at `t`.
    pub fn look(&mut self, t: f64, y: &[f64]) {
        self.past.fill(self.system, t, y, &mut self.lagged);
        if !self.switches.is_empty() {
            let at = At { t, y, lagged: &self.lagged, sides: &self.sides };
            self.system.switches(at, &mut self.switches);
        }
    }

    /// Holds the sides that [`RightHandSide::look`] saw.
    pub fn take_sides(&mut self) {
        for (side, &value) in self.sides.iter_mut().zip(&self.switches) {
            *side = sign(value);
        }
    }

    /// Whether [`RightHandSide::rates`] would pass its arguments and results on unchanged.
    pub fn is_plain(&self) -> bool {
        self.signs.is_empty() && self.absent.is_empty() && !self.live
    }

    /// Calls `work` with the arguments that coordinates `u` stand for.
    #[inline]
    fn with<T>(
        &mut self,
        t: f64,
        u: &[f64],
        out: &mut [f64],
        work: impl FnOnce(&mut dyn System, At, &[f64], &mut [f64]) -> T,
    ) -> T {
        for ((y, &u), &sign) in self.y.iter_mut().zip(u).zip(&self.signs) {
            *y = decode(u, sign);
        }
        let y = if self.signs.is_empty() { u } else { &self.y };
        self.past.fill(self.system, t, y, &mut self.lagged);
        let mut at = At { t, y, lagged: &self.lagged, sides: &self.sides };
        if self.live && !self.sides.is_empty() {
            self.system.switches(at, &mut self.live_sides);
            self.live_sides.iter_mut().for_each(|value| *value = sign(*value));
            at.sides = &self.live_sides;
        }
        work(self.system, at, &self.signs, out)
    }

    pub fn rates(&mut self, t: f64, u: &[f64], out: &mut [f64]) {
        self.with(t, u, out, |system, at, signs, out| match signs {
            [] => system.rates(at, out),
            _ => system.rates_per_capita(at, signs, out),
        });
        let is_sunken = |y: &f64| y.abs() == f64::MIN_POSITIVE;
        self.is_deep = !self.signs.is_empty()
            && self.y.iter().chain(&self.lagged).any(is_sunken)
            && self.deepen(t, u, out);
        for &i in &self.absent {
            out[i] = 0.0;
        }
        self.count(t, u, out);
    }

    /// Offers the system the true sizes of the states at which its rates were just computed.
    fn deepen(&mut self, t: f64, u: &[f64], out: &mut [f64]) -> bool {
        let (n, signs, past) = (u.len(), &self.signs, &self.past);
        let present = |i: usize| if signs[i] == 0.0 { u[i].abs().ln() } else { u[i] };
        let logarithm = |k: usize| match k / n {
            0 => present(k),
            block => past.logarithm(block - 1, k % n, t, present(k % n)),
        };
        let sides = if self.live { &self.live_sides } else { &self.sides };
        let at = At { t, y: &self.y, lagged: &self.lagged, sides };
        self.system.deep_rates(at, &logarithm, signs, out)
    }

    pub fn advance(&mut self, t: f64, h: f64, y: &[f64], out: &mut [f64]) {
        self.with(t, y, out, |system, at, _, out| system.advance(at, h, out));
        self.count(t, y, out);
    }

    #[inline]
    fn count(&mut self, t: f64, u: &[f64], result: &[f64]) {
        self.evaluations += 1;
        if !finite(result) {
            self.keep_fault(t, u);
        }
    }

    #[cold]
    fn keep_fault(&mut self, t: f64, u: &[f64]) {
        let y = if self.signs.is_empty() { u } else { &self.y };
        if finite(y) {
            let sides = if self.live { &self.live_sides } else { &self.sides };
            self.fault.t = t;
            y.clone_into(&mut self.fault.y);
            self.fault.lagged.clone_from(&self.lagged);
            self.fault.sides.clone_from(sides);
        }
    }

    /// The derivative of [`RightHandSide::rates`] by the coordinates, where the rates are `f`.
    pub fn jacobian(&mut self, t: f64, u: &[f64], f: &[f64], out: &mut Jacobian) {
        self.jacobians += 1;
        if self.is_deep || !self.exact_jacobian(t, u, f, out) {
            self.difference_jacobian(t, u, f, out);
        }
    }

    fn exact_jacobian(&mut self, t: f64, u: &[f64], f: &[f64], out: &mut Jacobian) -> bool {
        let mut slopes = std::mem::take(&mut self.slopes);
        slopes.resize(out.targets.len(), 0.0);
        let given = self.with(t, u, &mut slopes, |system, at, _, slopes| match out.is_sparse {
            true => system.sparse_jacobian(at, slopes),
            false => system.jacobian(at, slopes),
        });
        out.values.fill(0.0);
        for (&(block, place), slope) in out.targets.iter().zip(&slopes) {
            let reader = block.checked_sub(1).map(|lag| &self.past.readers[lag]);
            if reader.is_none_or(|reader| reader.shifted || reader.lag == Lag::Constant(0.0)) {
                out.values[place] += slope;
            }
        }
        self.slopes = slopes;
        if !self.signs.is_empty() {
            let size = |i: usize| if self.signs[i] == 0.0 { 1.0 } else { self.y[i] };
            out.update(|i, j, slope| match i == j {
                true if self.signs[i] != 0.0 => slope - f[i],
                true => slope,
                false => slope / size(i) * size(j),
            });
        }
        self.isolate_absent(out);
        given && finite(&out.values)
    }

    fn difference_jacobian(&mut self, t: f64, u: &[f64], f: &[f64], out: &mut Jacobian) {
        let n = u.len();
        let mut spare = std::mem::take(&mut self.spare);
        spare.resize(2 * n, 0.0);
        let (moved, rates) = spare.split_at_mut(n);
        moved.copy_from_slice(u);
        for (j, column) in out.by_columns().into_iter().enumerate() {
            crate::halt::poll();
            moved[j] += DIFFERENCE * u[j].abs().max(LEAST_SIZE).copysign(u[j]);
            self.rates(t, moved, rates);
            for (i, place) in column {
                let slope = (rates[i] - f[i]) / (moved[j] - u[j]);
                out.values[place] = if slope.is_finite() { slope } else { 0.0 };
            }
            moved[j] = u[j];
        }
        self.spare = spare;
        self.isolate_absent(out);
    }

    /// Keeps the rounding errors of a linear solve from seeding an absent state.
    fn isolate_absent(&self, jacobian: &mut Jacobian) {
        let is_absent = |i: usize| self.absent.binary_search(&i).is_ok();
        if !self.absent.is_empty() {
            jacobian.update(|i, j, slope| if is_absent(i) || is_absent(j) { 0.0 } else { slope });
        }
    }
}

/// -1, 0, 1 or NaN.
pub(super) fn sign(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value.signum() }
}

#[inline]
pub(super) fn finite(values: &[f64]) -> bool {
    values.iter().fold(true, |all, value| all & value.is_finite())
}
