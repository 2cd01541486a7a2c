//! The frequencies at which some lag puts a root on the imaginary axis.
//!
//! At λ = iω the characteristic function is a polynomial in z = e^(−iωτ), and τ exists exactly
//! when one of its roots has |z| = 1 (the frequency-sweeping test: Chen and Latchman 1995). The
//! coefficients come from values on the unit circle, by a discrete Fourier transform. The sweep
//! follows the sorted values of log |z|, which are continuous in ω, and looks between samples
//! wherever one changes sign or turns back near zero.

use super::Linear;
use super::SpectrumError;
use super::aberth::{aberth, horner};
use super::characteristic::{Characteristic, LogSample, height};
use crate::numerics::scalar::{minimum, zero};
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Values of log |z| beyond this are all alike.
const FAR: f64 = 6.0;
/// The least and the greatest relative error of a frequency that are tried.
const SMALLEST_ERROR: f64 = 8.0 * f64::EPSILON;
const LARGEST_ERROR: f64 = 0.1;
/// How far from a multiple root, relatively, its speed is taken.
pub const MULTIPLE_ROOT_OFFSETS: [f64; 2] = [1e-5, 1e-4];
/// The least step of the sweep, as a share of the frequency. A lightly damped mode makes a
/// resonance as narrow as its damping.
const FINEST: f64 = 1e-13;
/// A bound on the memory and time of a sweep: each turn of a fixed lag's phase takes twenty samples.
const MOST_SAMPLES: usize = 2_000_000;
/// What the rounding of ω may leave of a steep level at its zero.
const ON_CIRCLE: f64 = 1e-9;
/// On a root's noise, which is an estimate of first order.
const SAFETY: f64 = 10.0;
/// Turns the points of the transform off z = ±1, where f often vanishes.
const FIRST_ANGLE: f64 = 0.377;
/// The error of a coefficient, in units of the worst value's.
const TRANSFORM_ROUNDING: f64 = 4.0;
/// The sweep overshoots the bound on the frequencies, so that the last crossing has samples beyond
/// it.
const HEADROOM: f64 = 1.1;
/// The search for that bound starts from this share of the largest entry.
const LEAST_BOUND: f64 = 1e-9;
/// The sweep starts at this share of the bound. A lower frequency cannot be told from a root at
/// zero.
const LOWEST: f64 = 1e-12;
/// Two unrelated values of arg z. A root that is near the axis at both stays there for every τ.
const PROBE_ANGLES: [f64; 2] = [1.0, 3.5];
/// However flat the levels seem, the range gets this many samples.
const FEWEST_SAMPLES: f64 = 40.0;
/// The most that the phase of a fixed lag may turn in a step.
const PHASE_STEP: f64 = 0.3;
/// A step covers at most this share of the distance to such a root.
const RESONANCE_STEP: f64 = 0.5;
/// The most that a level may change in a step near the unit circle,
const LEVEL_STEP: f64 = 0.05;
/// and the share of its distance from the circle that it may change besides.
const LEVEL_SHARE: f64 = 0.2;
/// The speed of a simple root is taken on it, or some roundings away if Δ is exactly singular
/// there.
const SIMPLE_ROOT_OFFSETS: [f64; 2] = [0.0, 1e-13];
/// A level has a sign if it is this many times its noise.
const CLEAR: f64 = 4.0;
/// A dip is searched if it is within this many second differences of zero. That is generous, as
/// sorted levels have corners where they exchange places.
const DIP_REACH: f64 = 20.0;
/// At such a corner the level is linear in ω, so the lowest point is needed nearly to rounding.
const DIP_TOLERANCE: f64 = 1e-13;
/// What that tolerance leaves of a level that touches zero.
const TOUCH: f64 = 1e-12;
/// The roots that rounding has split from a multiple one on the circle are within this of it.
const NEAR_CIRCLE: f64 = 1e-4;
/// Bounds on the relative error of a frequency, when two are compared: the least covers the search,
/// and the greatest keeps one noisy root from merging true neighbours.
const LEAST_NOISE: f64 = 1e-11;
const MOST_NOISE: f64 = 1e-6;
/// The ratio of one trial error of a frequency to the last, and so by how much it may be
/// overstated.
const ERROR_GROWTH: f64 = 4.0;

/// A root z = exp(level + i·angle), and the rounding error of both parts.
#[derive(Clone, Copy)]
pub struct Polar {
    level: f64,
    pub angle: f64,
    pub noise: f64,
}

impl Polar {
    pub fn is_on_circle(&self) -> bool {
        self.level.abs() <= ON_CIRCLE + SAFETY * self.noise
    }
}

pub struct FrequencySweep<'a> {
    system: &'a Linear,
    function: Characteristic<'a>,
    /// The power of z in each delayed term; zero for a fixed lag.
    powers: &'a [u32],
    /// A bound on the degree in z.
    degree: usize,
}

impl<'a> FrequencySweep<'a> {
    pub fn new(system: &'a Linear, powers: &'a [u32]) -> Self {
        let row_degree = |i: usize| {
            let terms = system.delayed.iter().zip(powers);
            terms
                .filter(|((_, matrix), _)| matrix.row(i).amax() > 0.0)
                .map(|(_, &m)| m as usize)
                .max()
                .unwrap_or(0)
        };
        let degree = (0..system.present.nrows()).map(row_degree).sum();
        Self { system, function: Characteristic::new(system), powers, degree }
    }

    fn sample(&mut self, omega: f64, angle: f64) -> Option<LogSample> {
        let factor =
            |k: usize, lag: f64| Complex64::cis(f64::from(self.powers[k]) * angle - omega * lag);
        self.function.with_factors(Complex64::new(0.0, omega), factor)
    }

    /// All `degree` roots in z by rising modulus, from values on the unit circle.
    pub fn roots(&mut self, omega: f64) -> Vec<Polar> {
        let points = self.degree + 1;
        let angle = |j: usize| FIRST_ANGLE + TAU * j as f64 / points as f64;
        let samples: Vec<_> =
            (0..points).filter_map(|j| Some((angle(j), self.sample(omega, angle(j))?))).collect();
        let largest = samples.iter().map(|(_, sample)| sample.log.re).fold(f64::MIN, f64::max);
        let noise = samples
            .iter()
            .map(|(_, s)| (s.noise + f64::EPSILON * s.log.l1_norm()) * (s.log.re - largest).exp());
        let noise = TRANSFORM_ROUNDING * noise.fold(f64::EPSILON, f64::max);
        let coefficient = |power: usize| {
            let terms = samples
                .iter()
                .map(|(angle, s)| (s.log - Complex64::new(largest, angle * power as f64)).exp());
            terms.sum::<Complex64>() / points as f64
        };
        let all: Vec<Complex64> = (0..points).map(coefficient).collect();
        let lowest = all.iter().position(|c| c.norm() > noise).unwrap_or(0);
        let highest = all.iter().rposition(|c| c.norm() > noise).unwrap_or(0);
        let kept = &all[lowest..=highest];
        let mut roots = vec![Polar { level: -FAR, angle: 0.0, noise: 0.0 }; lowest];
        roots.extend(aberth(kept).into_iter().map(|z| {
            let level = z.norm().ln().clamp(-FAR, FAR);
            let (value, slope) = horner(kept, z);
            let noise = if level.abs() < 1.0 { (noise + value.norm()) / slope.norm() } else { 0.0 };
            Polar { level, angle: z.arg(), noise }
        }));
        roots.resize(self.degree, Polar { level: FAR, angle: 0.0, noise: 0.0 });
        roots.sort_by(|a, b| a.level.total_cmp(&b.level));
        roots
    }

    /// The roots at rising frequencies, close enough together that no level can cross zero and
    /// return unseen.
    fn samples(&mut self) -> Result<Vec<(f64, Vec<Polar>)>, SpectrumError> {
        let size = self.system.largest_entry();
        let top = HEADROOM * height(self.system, 0.0, LEAST_BOUND * size);
        let longest = self.system.longest_lag();
        let mut omega = LOWEST * top;
        let mut samples = vec![(omega, self.roots(omega))];
        let mut step = omega;
        while omega < top {
            crate::halt::poll();
            if samples.len() > MOST_SAMPLES {
                return Err(SpectrumError::TooManyFrequencies(longest));
            }
            // A root that stays near the axis for every τ makes a narrow feature, which f′/f foretells.
            let slopes = PROBE_ANGLES
                .map(|angle| self.sample(omega, angle).map_or(f64::INFINITY, |s| s.slope.norm()));
            let least = FINEST * omega;
            step = step
                .min(omega)
                .min(top / FEWEST_SAMPLES)
                .min(PHASE_STEP / longest)
                .min(RESONANCE_STEP / slopes[0].min(slopes[1]))
                .max(least);
            let roots = self.roots(omega + step);
            let before = &samples[samples.len() - 1].1;
            let jumps = |(a, b): (&Polar, &Polar)| {
                (a.level - b.level).abs()
                    > LEVEL_STEP + LEVEL_SHARE * a.level.abs() + a.noise + b.noise
            };
            if step > least && before.iter().zip(&roots).any(jumps) {
                step /= 2.0;
                continue;
            }
            omega += step;
            step *= 2.0;
            samples.push((omega, roots));
        }
        Ok(samples)
    }

    pub fn frequencies(&mut self) -> Result<Vec<f64>, SpectrumError> {
        if self.degree == 0 {
            return Ok(Vec::new());
        }
        let samples = self.samples()?;
        let mut found: Vec<f64> = (0..self.degree).flat_map(|j| self.zeros(&samples, j)).collect();
        found.sort_by(f64::total_cmp);
        Ok(self.distinct(found))
    }

    /// The frequencies at which the `j`-th level crosses or touches zero. `scalar::zeros` needs a
    /// function that is exactly zero wherever it is lost in rounding; here the place of a touch is
    /// itself an answer, so the dip is followed through the noise to its lowest point.
    fn zeros(&mut self, samples: &[(f64, Vec<Polar>)], j: usize) -> Vec<f64> {
        let clear =
            samples.iter().filter(|(_, roots)| roots[j].level.abs() > CLEAR * roots[j].noise);
        let curve: Vec<(f64, f64)> = clear.map(|(omega, roots)| (*omega, roots[j].level)).collect();
        let mut brackets: Vec<_> =
            curve.array_windows().filter(|[a, b]| a.1 * b.1 < 0.0).copied().collect();
        let mut found = Vec::new();
        for &[first, middle, last] in curve.array_windows() {
            let sign = middle.1.signum();
            let [a, b, c] = [first, middle, last].map(|sample| sign * sample.1);
            if b < a && b <= c && b < DIP_REACH * (a + c - 2.0 * b) {
                let (omega, least) = minimum(first.0, last.0, DIP_TOLERANCE, |omega| {
                    sign * self.roots(omega)[j].level
                });
                let (bottom, noise) = ((omega, sign * least), self.roots(omega)[j].noise);
                if least < -noise {
                    brackets.extend([[first, bottom], [bottom, last]]);
                } else if least <= noise + TOUCH {
                    found.push(omega);
                }
            }
        }
        let mut level = |omega: f64| Some(self.roots(omega)[j].level);
        found.extend(brackets.into_iter().filter_map(|[a, b]| zero(a, b, 0.0, &mut level)));
        found
    }

    /// Each of the sorted frequencies once: a multiple root z is found on each of its levels.
    fn distinct(&mut self, found: Vec<f64>) -> Vec<f64> {
        let mut distinct: Vec<f64> = Vec::new();
        for omega in found {
            let near = self.roots(omega).into_iter().filter(|root| root.level.abs() < NEAR_CIRCLE);
            let noise = near.map(|root| root.noise).fold(LEAST_NOISE, f64::max);
            // However close, two are distinct if every root leaves the circle between them.
            let is_apart = |&last: &f64| {
                omega - last > SAFETY * noise.min(MOST_NOISE) * omega
                    || !self.roots(0.5 * (last + omega)).iter().any(Polar::is_on_circle)
            };
            if distinct.last().is_none_or(is_apart) {
                distinct.push(omega);
            }
        }
        distinct
    }

    /// The share by which `omega` must change, either way, before `root` is off the unit circle beyond
    /// doubt, which is large for a root that only grazes it; and those two frequencies, each with
    /// the angle through which the root has turned.
    pub fn uncertainty(&mut self, omega: f64, root: &Polar) -> (f64, [(f64, f64); 2]) {
        let turn = |other: &Polar| Complex64::cis(other.angle - root.angle).arg();
        let gap = |other: &Polar| turn(other).hypot(other.level - root.level);
        let mut reach = SMALLEST_ERROR;
        loop {
            let sides = [1.0 - reach, 1.0 + reach].map(|share| {
                let roots = self.roots(omega * share).into_iter();
                (omega * share, roots.min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(*root))
            });
            let is_off = |side: &Polar| side.level.abs() > root.level.abs() + 2.0 * side.noise;
            if reach > LARGEST_ERROR || sides.iter().all(|(_, side)| is_off(side)) {
                return (reach, sides.map(|(omega, side)| (omega, turn(&side))));
            }
            reach *= ERROR_GROWTH;
        }
    }

    /// Re dλ/dτ = −Re f_τ/f_λ. At a multiple root both vanish, so the ratio is taken beside it.
    pub fn speed(&mut self, omega: f64, delay: f64, multiple: bool) -> Option<f64> {
        let offsets = if multiple { MULTIPLE_ROOT_OFFSETS } else { SIMPLE_ROOT_OFFSETS };
        offsets.into_iter().find_map(|offset| {
            let lambda = Complex64::new(offset * omega / (1.0 + omega * delay), omega);
            let lag = |k: usize, fixed: f64| fixed + f64::from(self.powers[k]) * delay;
            let sample =
                self.function.with_factors(lambda, |k, fixed| (-lambda * lag(k, fixed)).exp())?;
            let moving: Complex64 = self
                .powers
                .iter()
                .enumerate()
                .map(|(k, &m)| self.function.share(k) * f64::from(m))
                .sum();
            Some(-(lambda * moving / (sample.slope + delay * moving)).re)
        })
    }
}
