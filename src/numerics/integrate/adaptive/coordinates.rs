//! Keeping the sign and relative accuracy of a state that is a factor of its own rate.
//!
//! Such a state has no absolute tolerance. In a deep trough it is replaced by its logarithm,
//! which cannot underflow and which is nearly linear there, so that steps stay long. A state that
//! may die out is treated so only while it is near or below the end of the doubles.

use super::super::NEAR_UNDERFLOW;
use super::super::integrator::RunState;
use super::super::piece::decode;
use super::super::stepper::ErrorScale;

/// The logarithm is taken below this share of the state's peak, and left above `SURFACE`.
const DEPTH: f64 = 1e-5;
const SURFACE: f64 = 1e-3;
/// A state that has never been larger than this is in a trough, whatever its peak.
const LEAST_PEAK: f64 = 1e-30;
/// A state that may die out leaves its logarithm above this size, far from where it took it.
const AFLOAT: f64 = 1e-200;
/// Above this tolerance every such state is held as a logarithm throughout.
const LOOSE_RTOL: f64 = 1e-4;
/// A logarithm's tolerance is absolute, but cannot be below this share of it, which is its
/// rounding.
const LOG_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A step may raise a logarithm to this far below its peak, where the state begins to matter,
const BELOW_PEAK: f64 = 10.0;
/// or by this much in any case, so that it gets past that level.
const LEAST_RISE: f64 = 3.0;

pub(super) struct Coordinates {
    pub u: Vec<f64>,
    pub tolerance: ErrorScale,
    factors: Vec<FactorState>,
    /// The other states.
    plain: Vec<PlainState>,
    sizes: Vec<f64>,
    /// At loose tolerances only the logarithm keeps the dense output from crossing zero.
    always: bool,
}

struct PlainState {
    state: usize,
    size: f64,
    peak: f64,
    /// It is among the factors for now.
    is_sunken: bool,
}

struct FactorState {
    state: usize,
    peak: f64,
    /// Zero unless the coordinate is the logarithm.
    sign: f64,
    /// It is no factor, and is here only until it rises again or dies out.
    is_mortal: bool,
}

impl FactorState {
    fn wants_logarithm(&self, y: f64, always: bool) -> bool {
        if self.is_mortal {
            return y != 0.0 && y.abs() < AFLOAT;
        }
        let share = if self.sign == 0.0 { DEPTH } else { SURFACE };
        y != 0.0 && (always || y.abs() < share * self.peak.max(LEAST_PEAK))
    }
}

impl Coordinates {
    pub fn new(run: &RunState) -> Coordinates {
        let n = run.y.len();
        let system = &*run.rhs.system;
        let factors = (0..n).filter(|&state| system.is_factor(state));
        let plain = (0..n).filter(|&state| !system.is_factor(state));
        Coordinates {
            u: run.y.clone(),
            tolerance: ErrorScale {
                absolute: vec![run.options.atol.max(f64::MIN_POSITIVE); n],
                relative: vec![run.options.rtol; n],
            },
            factors: factors
                .map(|state| FactorState { state, peak: 0.0, sign: 0.0, is_mortal: false })
                .collect(),
            plain: plain
                .map(|state| PlainState {
                    state,
                    size: system.size(state),
                    peak: 0.0,
                    is_sunken: false,
                })
                .collect(),
            sizes: vec![0.0; n],
            always: run.options.rtol > LOOSE_RTOL,
        }
    }

    pub fn should_change(&self, run: &RunState) -> bool {
        let wrong =
            |f: &FactorState| f.wants_logarithm(run.y[f.state], self.always) != (f.sign != 0.0);
        self.factors.iter().any(wrong)
    }

    /// Has the next [`Self::renew`] take the logarithm of a state that is no factor.
    pub fn sink(&mut self, state: usize) {
        self.factors.push(FactorState { state, peak: AFLOAT, sign: 0.0, is_mortal: true });
        self.plain.iter_mut().for_each(|plain| plain.is_sunken |= plain.state == state);
    }

    /// Chooses coordinates for the present state, which an event may have changed.
    pub fn renew(&mut self, run: &mut RunState) {
        let leaves = |f: &mut FactorState| f.is_mortal && !f.wants_logarithm(run.y[f.state], false);
        for FactorState { state, .. } in self.factors.extract_if(.., leaves) {
            (self.u[state], self.tolerance.relative[state]) = (run.y[state], run.options.rtol);
            self.plain.iter_mut().for_each(|plain| plain.is_sunken &= plain.state != state);
        }
        self.limit_tolerances(run);
        let (rhs, y, rtol) = (&mut run.rhs, &run.y, run.options.rtol);
        for (i, u) in self.u.iter_mut().enumerate() {
            if rhs.signs.get(i).is_none_or(|&sign| sign == 0.0) {
                *u = y[i];
            }
        }
        rhs.signs.clear();
        rhs.absent.clear();
        for factor in &mut self.factors {
            let i = factor.state;
            factor.peak = factor.peak.max(y[i].abs());
            let tolerances = if factor.wants_logarithm(y[i], self.always) {
                // An untouched logarithm is kept: it may lie below the range of the state.
                if factor.sign == 0.0 || decode(self.u[i], factor.sign) != y[i] {
                    self.u[i] = match run.step.piece().component(i, run.t) {
                        before
                            if before.abs() == f64::MIN_POSITIVE && y[i].abs() < NEAR_UNDERFLOW =>
                        {
                            self.u[i] + (y[i] / before).abs().ln()
                        }
                        _ => y[i].abs().ln(),
                    };
                }
                factor.sign = y[i].signum();
                rhs.signs.resize(y.len(), 0.0);
                rhs.signs[i] = factor.sign;
                (rtol, LOG_ROUNDING)
            } else {
                (self.u[i], factor.sign) = (y[i], 0.0);
                if y[i] == 0.0 {
                    rhs.absent.push(i);
                }
                (f64::MIN_POSITIVE, rtol)
            };
            (self.tolerance.absolute[i], self.tolerance.relative[i]) = tolerances;
        }
    }

    /// Moves the coordinates and the state to the end of the accepted step.
    pub fn follow(&mut self, run: &mut RunState) {
        let piece = run.step.piece();
        piece.coordinates(piece.theta(run.t), &mut self.u);
        run.y.copy_from_slice(&self.u);
        for factor in &mut self.factors {
            let y = &mut run.y[factor.state];
            *y = decode(*y, factor.sign);
            factor.peak = factor.peak.max(y.abs());
            if y.abs() == f64::MIN_POSITIVE {
                run.record.underflow.get_or_insert((factor.state, run.t));
            }
        }
        self.limit_tolerances(run);
    }

    fn limit_tolerances(&mut self, run: &RunState) {
        if self.plain.is_empty() {
            return;
        }
        self.sizes.fill(f64::INFINITY);
        run.rhs.system.limit_sizes(&run.y, &mut self.sizes);
        for plain in self.plain.iter_mut().filter(|plain| !plain.is_sunken) {
            let i = plain.state;
            plain.peak = plain.peak.max(run.y[i].abs());
            let own = run.options.atol_for(plain.size, plain.peak);
            let limited = own.min(run.options.natural_atol() * self.sizes[i]);
            self.tolerance.absolute[i] = limited.max(f64::MIN_POSITIVE);
        }
    }

    pub fn keeps_signs(&self, next: &[f64]) -> bool {
        let kept = |i: usize| self.u[i] == 0.0 || next[i] * self.u[i].signum() > 0.0;
        self.factors.iter().all(|factor| factor.sign != 0.0 || kept(factor.state))
    }

    /// A rising logarithm shows no error until its state matters again, so one step could pass
    /// over a whole outbreak. This is the time in which it would near its peak.
    pub fn longest_step(&self, rates: &[f64]) -> f64 {
        let rising = self.factors.iter().filter(|f| f.sign != 0.0 && rates[f.state] > 0.0);
        let time = |f: &FactorState| {
            (f.peak.ln() - BELOW_PEAK - self.u[f.state]).max(LEAST_RISE) / rates[f.state]
        };
        rising.map(time).fold(f64::INFINITY, f64::min)
    }
}
