//! A model with one free parameter, as continuation sees it.

use super::Time;
use super::branch::Special;
use super::scalar::Estimate;
use super::spectrum::{Linear, SpectrumError, rightmost};
use nalgebra::DMatrix;
use num_complex::Complex64;

/// Stands for the logarithm of an eigenvalue of zero, so that test functions stay finite. It is
/// below that of any eigenvalue that rounding resolves.
const LEAST_EXPONENT: f64 = -50.0;

/// x' = f(x, x(t − τ₁), …, p), or the map x ↦ f(x, p).
///
/// The arguments `at` are the present states followed by the states at each lag.
pub trait ParametricFamily {
    fn states(&self) -> usize;

    fn time(&self) -> Time;

    /// Each lag, with its derivative by the parameter.
    fn lags(&self, p: f64) -> Vec<(f64, f64)>;

    fn rates(&self, at: &[f64], p: f64, out: &mut [f64]);

    /// Row by row: the derivatives of a rate by each argument, then by the parameter.
    fn jacobian(&self, at: &[f64], p: f64, out: &mut [f64]);

    /// The second or third derivative of the rates along two or three directions.
    fn derivative(&self, at: &[f64], p: f64, directions: &[&[f64]], out: &mut [f64]);

    /// Whether the assumptions allow this state.
    fn allows(&self, x: &[f64], p: f64) -> bool;

    /// Whether the state is a factor of its own rate, so that it keeps its sign.
    fn is_factor(&self, state: usize) -> bool;

    /// Whether the rates may have corners or jumps, as `min`, `abs` and `if` make.
    fn has_corners(&self) -> bool {
        false
    }

    /// Whether the rates have the three derivatives there that a normal form is made of.
    fn is_smooth_at(&self, _special: &Special) -> bool {
        true
    }

    /// Whether the rates have a peak, a switch or a wave between two points (x, p) that their values
    /// at those points do not show.
    fn hides_something(&self, _a: &[f64], _b: &[f64]) -> bool {
        false
    }

    /// The share of the way from one cycle to another at which the rates have, over a whole period, a
    /// peak or a wave that neither shows. Each is given by points (x, p) at the same phases.
    fn hidden_between(&self, _a: &[Vec<f64>], _b: &[Vec<f64>]) -> Option<f64> {
        None
    }

    /// Whether the rates pass a corner or a jump between two points (x, p).
    fn switches(&self, _a: &[f64], _b: &[f64]) -> bool {
        false
    }

    /// What vanishes at an equilibrium, at the point (x, p), with bounds on its rounding. `None` where
    /// the rates have no value, or only a limit.
    fn enclose_residuals(&self, _u: &[f64]) -> Option<Vec<Estimate>> {
        None
    }

    /// The Jacobian after every number that goes into it has been [`nudged`].
    fn nudged_jacobian(&self, at: &[f64], p: f64, out: &mut [f64]) {
        self.jacobian(&nudged(at, 1), nudged(&[p], 0)[0], out);
    }
}

/// The relative change by which sensitivity is measured: far above rounding, and still linear.
pub const NUDGE: f64 = 1e-9;
/// The relative error of an equilibrium and of the terms of its Jacobian: some fifty roundings.
const ROUNDING: f64 = 1e-14;

/// Each number changed by about [`NUDGE`] of itself. The changes follow no pattern that a model
/// could cancel; lists that are nudged together take different `places`.
pub fn nudged(numbers: &[f64], place: usize) -> Vec<f64> {
    let change = |k: usize| {
        // About the golden angle, which spreads the phases; no change is below half a nudge.
        let wave = (2.4 * (k + place) as f64 + 0.3).cos();
        NUDGE * (wave + 0.5f64.copysign(wave))
    };
    numbers.iter().enumerate().map(|(k, x)| x * (1.0 + change(k))).collect()
}

/// The change of the parameter that has length 1 near `p` in a continuation. It is the width of the
/// range, but a wide range is followed more closely near zero, down to `scale`.
pub fn parameter_unit(range: (f64, f64), scale: f64, p: f64) -> f64 {
    /// A unit of more than this many times the parameter would let one step pass a whole decade.
    const WIDEST: f64 = 10.0;
    (range.1 - range.0).min(WIDEST * p.hypot(scale))
}

/// The rates when the state has been `x` at all times.
pub fn steady_rates(family: &dyn ParametricFamily, x: &[f64], p: f64) -> Vec<f64> {
    let mut rates = vec![0.0; x.len()];
    family.rates(&x.repeat(family.lags(p).len() + 1), p, &mut rates);
    rates
}

/// The linearisation about the constant state `x`.
pub fn linearise(family: &dyn ParametricFamily, x: &[f64], p: f64) -> Linear {
    assemble(family, x, p, |at, out| family.jacobian(at, p, out))
}

fn assemble(
    family: &dyn ParametricFamily,
    x: &[f64],
    p: f64,
    jacobian: impl Fn(&[f64], &mut [f64]),
) -> Linear {
    let (n, lags) = (x.len(), family.lags(p));
    let at = x.repeat(lags.len() + 1);
    let mut entries = vec![0.0; n * (at.len() + 1)];
    jacobian(&at, &mut entries);
    let block = |b: usize| DMatrix::from_fn(n, n, |i, j| entries[i * (at.len() + 1) + b * n + j]);
    Linear {
        present: block(0),
        delayed: lags.iter().enumerate().map(|(k, lag)| (lag.0, block(k + 1))).collect(),
    }
}

/// A characteristic root; for a map the logarithm of an eigenvalue, so that Re < 0 is stable for both.
#[derive(Clone, Copy, Debug)]
pub struct Exponent {
    pub value: Complex64,
    /// How far rounding may have moved a root that is near the boundary of stability.
    pub error: f64,
    /// The real part is zero as far as rounding can tell.
    pub neutral: bool,
}

impl Exponent {
    pub fn is_stable(&self) -> bool {
        self.value.re < 0.0 && !self.neutral
    }

    pub fn is_unstable(&self) -> bool {
        self.value.re > 0.0 && !self.neutral
    }

    /// Whether the imaginary part is clear of rounding.
    pub fn oscillates(&self) -> bool {
        self.value.im.abs() > self.error
    }
}

/// The exponents of an equilibrium by falling real part: with lags, the unstable ones and `at_least` in all.
pub fn exponents(
    family: &dyn ParametricFamily,
    x: &[f64],
    p: f64,
    at_least: usize,
) -> Result<Vec<Exponent>, SpectrumError> {
    /// Only for a root this near the boundary, beside the largest rate, is sensitivity worth its cost.
    const NEAR: f64 = 1e-11;
    /// On a root's own error, which is an estimate.
    const SAFETY: f64 = 30.0;
    let linear = linearise(family, x, p);
    let at_least = if linear.delayed.is_empty() { x.len() } else { at_least };
    let spectrum = rightmost(&linear, at_least)?;
    let gap = |root: &Complex64| match family.time() {
        Time::Continuous => root.re,
        Time::Discrete => root.norm() - 1.0,
    };

    // The entries are themselves rounded, which a root's own error does not include. A fast
    // variable has large entries that hardly move the slow roots, so each root is tried.
    let other = assemble(family, x, p, |at, out| family.nudged_jacobian(at, p, out));
    let terms = (other.present.diagonal() - linear.present.diagonal()).amax() / NUDGE;
    let size = spectrum.roots.iter().map(|root| root.norm()).fold(terms, f64::max);
    let is_near = spectrum.roots.iter().any(|root| gap(root).abs() <= NEAR * size);
    let moved = is_near.then(|| rightmost(&other, spectrum.roots.len()).ok()).flatten();
    let exponent = |(root, &error): (&Complex64, &f64)| {
        let distances = moved.iter().flat_map(|moved| &moved.roots).map(|z| (z - root).norm());
        let sensitivity = distances.reduce(f64::min).map_or(size, |shift| size.min(shift / NUDGE));
        let error = SAFETY * error + ROUNDING * sensitivity;
        let value = match family.time() {
            Time::Continuous => *root,
            Time::Discrete => Complex64::new(root.norm().ln().max(LEAST_EXPONENT), root.arg()),
        };
        Exponent { value, error, neutral: gap(root).abs() <= error }
    };
    let mut exponents: Vec<Exponent> =
        spectrum.roots.iter().zip(&spectrum.error).map(exponent).collect();
    exponents.sort_by(|a, b| b.value.re.total_cmp(&a.value.re));
    Ok(exponents)
}

/// A family whose absent states cannot come back: disturbances of them die out at the rate `decay`.
pub struct Without<'a> {
    pub family: &'a dyn ParametricFamily,
    pub absent: &'a [bool],
    pub decay: f64,
}

impl ParametricFamily for Without<'_> {
    fn states(&self) -> usize {
        self.family.states()
    }

    fn time(&self) -> Time {
        self.family.time()
    }

    fn lags(&self, p: f64) -> Vec<(f64, f64)> {
        self.family.lags(p)
    }

    fn rates(&self, at: &[f64], p: f64, out: &mut [f64]) {
        self.family.rates(at, p, out);
    }

    fn jacobian(&self, at: &[f64], p: f64, out: &mut [f64]) {
        self.family.jacobian(at, p, out);
        for (i, row) in out.chunks_exact_mut(at.len() + 1).enumerate() {
            if self.absent[i] {
                row.fill(0.0);
                row[i] = match self.time() {
                    Time::Continuous => -self.decay,
                    Time::Discrete => (-self.decay).exp(),
                };
            }
        }
    }

    fn derivative(&self, at: &[f64], p: f64, directions: &[&[f64]], out: &mut [f64]) {
        self.family.derivative(at, p, directions, out);
    }

    fn allows(&self, x: &[f64], p: f64) -> bool {
        self.family.allows(x, p)
    }

    fn is_factor(&self, state: usize) -> bool {
        self.family.is_factor(state)
    }
}

/// Families for tests, given by an analytic function and differentiated by Cauchy's formula.
#[cfg(test)]
pub mod analytic {
    use super::{ParametricFamily, Time};
    use crate::numerics::integrate::{At, Lag, System};
    use num_complex::Complex64;

    pub struct Analytic {
        pub n: usize,
        pub rates: fn(&[Complex64], Complex64) -> Vec<Complex64>,
        /// Each lag is the first number plus the second times the parameter.
        pub lags: Vec<(f64, f64)>,
        pub time: Time,
        /// Every state is a population, and a factor of its rate.
        pub positive: bool,
        /// The parameter value for a run.
        pub p: f64,
    }

    pub fn flow(n: usize, rates: fn(&[Complex64], Complex64) -> Vec<Complex64>) -> Analytic {
        Analytic { n, rates, lags: Vec::new(), time: Time::Continuous, positive: false, p: 0.0 }
    }

    impl ParametricFamily for Analytic {
        fn states(&self) -> usize {
            self.n
        }

        fn time(&self) -> Time {
            self.time
        }

        fn lags(&self, p: f64) -> Vec<(f64, f64)> {
            self.lags.iter().map(|&(fixed, slope)| (fixed + slope * p, slope)).collect()
        }

        fn rates(&self, at: &[f64], p: f64, out: &mut [f64]) {
            let at: Vec<Complex64> = at.iter().map(Complex64::from).collect();
            out.iter_mut().zip((self.rates)(&at, p.into())).for_each(|(out, rate)| *out = rate.re);
        }

        fn jacobian(&self, at: &[f64], p: f64, out: &mut [f64]) {
            for k in 0..=at.len() {
                let mut all: Vec<Complex64> = at.iter().chain([&p]).map(Complex64::from).collect();
                all[k].im = 1e-60;
                for (i, rate) in (self.rates)(&all[..at.len()], all[at.len()]).iter().enumerate() {
                    out[i * all.len() + k] = rate.im * 1e60;
                }
            }
        }

        fn derivative(&self, at: &[f64], p: f64, directions: &[&[f64]], out: &mut [f64]) {
            let radius = 0.02 * at.iter().fold(1.0, |size: f64, x| size.max(x.abs()));
            let order = directions.len() as u32;
            out.fill(0.0);
            for choice in 0..8u32.pow(order) {
                let turn = |d: usize| {
                    Complex64::from_polar(
                        radius,
                        std::f64::consts::FRAC_PI_4 * f64::from(choice >> (3 * d) & 7),
                    )
                };
                let length = |v: &[f64]| v.iter().fold(1e-30, |size: f64, x| size.max(x.abs()));
                let shifts: Vec<Complex64> =
                    directions.iter().enumerate().map(|(d, v)| turn(d) / length(v)).collect();
                let moved = |k: usize| {
                    at[k] + directions.iter().zip(&shifts).map(|(v, z)| z * v[k]).sum::<Complex64>()
                };
                let rates = (self.rates)(&(0..at.len()).map(moved).collect::<Vec<_>>(), p.into());
                let weight = shifts.iter().product::<Complex64>() * f64::from(8u32.pow(order));
                out.iter_mut().zip(rates).for_each(|(sum, rate)| *sum += (rate / weight).re);
            }
        }

        fn allows(&self, x: &[f64], _: f64) -> bool {
            !self.positive || x.iter().all(|&x| x >= 0.0)
        }

        fn is_factor(&self, _: usize) -> bool {
            self.positive
        }
    }

    impl System for &Analytic {
        fn rates(&mut self, at: At, out: &mut [f64]) {
            ParametricFamily::rates(*self, &[at.y, at.lagged].concat(), self.p, out);
        }

        fn jacobian(&mut self, at: At, out: &mut [f64]) -> bool {
            let (n, all) = (self.n, [at.y, at.lagged].concat());
            let mut rows = vec![0.0; n * (all.len() + 1)];
            ParametricFamily::jacobian(*self, &all, self.p, &mut rows);
            out.iter_mut().enumerate().for_each(|(k, out)| {
                *out = rows[k / n % n * (all.len() + 1) + k / (n * n) * n + k % n]
            });
            true
        }

        fn is_factor(&self, _: usize) -> bool {
            self.positive
        }

        fn lags(&self) -> Vec<Lag> {
            ParametricFamily::lags(*self, self.p).iter().map(|lag| Lag::Constant(lag.0)).collect()
        }
    }
}
