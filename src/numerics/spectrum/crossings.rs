//! The lags at which a root lies on the imaginary axis, by a frequency sweep.
//!
//! At λ = iω the characteristic function is a polynomial in z = e^(−iωτ), and τ exists exactly
//! when one of its roots has |z| = 1. The sweep follows the sorted values of log |z|, which are
//! continuous in ω, and looks between samples wherever one changes sign or turns back near zero.

use super::Linear;
use super::characteristic::{Characteristic, height};
use crate::numerics::scalar::{minimum, zero};
use nalgebra::DMatrix;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Values of log |z| beyond this are all alike.
const FAR: f64 = 6.0;
/// The least and the greatest relative error of a frequency that are tried.
const SMALLEST_ERROR: f64 = 8.0 * f64::EPSILON;
const LARGEST_ERROR: f64 = 0.1;
/// How far from a multiple root, relatively, its speed is taken.
const BESIDE: [f64; 2] = [1e-5, 1e-4];
/// The least step of the sweep, as a share of the frequency. A lightly damped mode makes a
/// resonance as narrow as its damping.
const FINEST: f64 = 1e-13;
const MOST_SAMPLES: usize = 2_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub delay: f64,
    pub omega: f64,
    /// Re dλ/dτ.
    pub transversality: f64,
    /// The errors of those three, each as a share of its size.
    pub relative_errors: [f64; 3],
}

/// The first `count` lags τ ≥ 0 with a root iω, ω > 0, where `fixed` holds the other lags and each
/// (m, c, A) of `moving` is a term A·x(t − mτ − c). A multiple pair is listed as often as it counts.
pub fn crossings(
    fixed: &Linear,
    moving: &[(u32, f64, DMatrix<f64>)],
    count: usize,
) -> Result<Vec<Crossing>, String> {
    let mut system = fixed.clone();
    system.delayed.extend(moving.iter().map(|(_, offset, matrix)| (*offset, matrix.clone())));
    system.check()?;
    let powers: Vec<u32> =
        fixed.delayed.iter().map(|_| 0).chain(moving.iter().map(|term| term.0)).collect();
    let mut found = Vec::new();
    for block in system.blocks() {
        let mut sweep = FrequencySweep::new(&block, &powers);
        for omega in sweep.frequencies()? {
            let roots = sweep.roots(omega);
            for root in roots.iter().filter(|root| root.is_on_circle() && root.noise < 1e-3) {
                let multiple = root.noise > 1e-9;
                let angle = if root.angle.abs() <= root.noise {
                    0.0
                } else {
                    (-root.angle).rem_euclid(TAU)
                };
                let (reach, sides) = sweep.uncertainty(omega, root);
                for k in 0..count {
                    let delay = (angle + TAU * k as f64) / omega;
                    let transversality = sweep
                        .speed(omega, delay, multiple)
                        .ok_or("the speed of a crossing root overflows")?;
                    let (mut delay_error, mut moved) = (0.0f64, 0.0f64);
                    for (other, turn) in sides {
                        let lag = (delay * omega - turn) / other;
                        let speed = sweep.speed(other, lag, multiple).unwrap_or(f64::MAX);
                        delay_error = delay_error.max((lag - delay).abs() + root.noise / omega);
                        moved = moved.max((speed - transversality).abs());
                    }
                    let share =
                        |error: f64, size: f64| if size == 0.0 { 0.0 } else { error / size.abs() };
                    let beside = if multiple { 10.0 * BESIDE[1] } else { reach };
                    let relative_errors = [
                        share(delay_error, delay),
                        reach,
                        share(2.0 * moved, transversality) + beside,
                    ];
                    found.push(Crossing { delay, omega, transversality, relative_errors });
                }
            }
        }
    }
    found.sort_by(|a, b| a.delay.total_cmp(&b.delay));
    found.truncate(count);
    Ok(found)
}

/// A root z = exp(level + i·angle), and the rounding error of both parts.
#[derive(Clone, Copy)]
struct Polar {
    level: f64,
    angle: f64,
    noise: f64,
}

impl Polar {
    fn is_on_circle(&self) -> bool {
        self.level.abs() <= 1e-9 + 10.0 * self.noise
    }
}

struct FrequencySweep<'a> {
    system: &'a Linear,
    function: Characteristic<'a>,
    powers: &'a [u32],
    degree: usize,
}

impl<'a> FrequencySweep<'a> {
    fn new(system: &'a Linear, powers: &'a [u32]) -> Self {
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

    fn sample(&mut self, omega: f64, angle: f64) -> Option<super::characteristic::LogSample> {
        let factor =
            |k: usize, lag: f64| Complex64::cis(f64::from(self.powers[k]) * angle - omega * lag);
        self.function.with_factors(Complex64::new(0.0, omega), factor)
    }

    /// All `degree` roots in z by rising modulus, from values on the unit circle.
    fn roots(&mut self, omega: f64) -> Vec<Polar> {
        let points = self.degree + 1;
        let angle = |j: usize| 0.377 + TAU * j as f64 / points as f64;
        let samples: Vec<_> =
            (0..points).filter_map(|j| Some((angle(j), self.sample(omega, angle(j))?))).collect();
        let largest = samples.iter().map(|(_, sample)| sample.log.re).fold(f64::MIN, f64::max);
        let noise = samples
            .iter()
            .map(|(_, s)| (s.noise + f64::EPSILON * s.log.l1_norm()) * (s.log.re - largest).exp());
        let noise = 4.0 * noise.fold(f64::EPSILON, f64::max);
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

    fn samples(&mut self) -> Result<Vec<(f64, Vec<Polar>)>, String> {
        let size = self.system.matrices().map(|matrix| matrix.amax()).fold(0.0, f64::max);
        let top = 1.1 * height(self.system, 0.0, 1e-9 * size);
        let longest = self.system.delayed.iter().map(|(lag, _)| lag.abs()).fold(0.0, f64::max);
        let mut omega = 1e-12 * top;
        let mut samples = vec![(omega, self.roots(omega))];
        let mut step = omega;
        while omega < top {
            crate::halt::poll();
            if samples.len() > MOST_SAMPLES {
                return Err(format!(
                    "the fixed lag {longest} is too long beside the model's time scales to search every frequency"
                ));
            }
            // A root that stays near the axis for every τ makes a narrow feature, which f′/f foretells.
            let slopes = [1.0, 3.5]
                .map(|angle| self.sample(omega, angle).map_or(f64::INFINITY, |s| s.slope.norm()));
            let least = FINEST * omega;
            step = step
                .min(omega)
                .min(top / 40.0)
                .min(0.3 / longest)
                .min(0.5 / slopes[0].min(slopes[1]))
                .max(least);
            let roots = self.roots(omega + step);
            let before = &samples[samples.len() - 1].1;
            let jumps = |(a, b): (&Polar, &Polar)| {
                (a.level - b.level).abs() > 0.05 + 0.2 * a.level.abs() + a.noise + b.noise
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

    fn frequencies(&mut self) -> Result<Vec<f64>, String> {
        if self.degree == 0 {
            return Ok(Vec::new());
        }
        let samples = self.samples()?;
        let mut found = Vec::new();
        for j in 0..self.degree {
            let clear =
                samples.iter().filter(|(_, roots)| roots[j].level.abs() > 4.0 * roots[j].noise);
            let curve: Vec<(f64, f64)> =
                clear.map(|(omega, roots)| (*omega, roots[j].level)).collect();
            let mut brackets: Vec<_> =
                curve.windows(2).filter(|p| p[0].1 * p[1].1 < 0.0).map(|p| (p[0], p[1])).collect();
            for three in curve.windows(3) {
                let sign = three[1].1.signum();
                let [a, b, c] = [0, 1, 2].map(|k| sign * three[k].1);
                if b < a && b <= c && b < 20.0 * (a + c - 2.0 * b) {
                    let (omega, least) = minimum(three[0].0, three[2].0, 1e-13, |omega| {
                        sign * self.roots(omega)[j].level
                    });
                    let noise = self.roots(omega)[j].noise;
                    if least < -noise {
                        brackets.extend([
                            (three[0], (omega, sign * least)),
                            ((omega, sign * least), three[2]),
                        ]);
                    } else if least <= noise + 1e-12 {
                        found.push(omega);
                    }
                }
            }
            found.extend(
                brackets
                    .into_iter()
                    .filter_map(|(a, b)| zero(a, b, 0.0, |omega| Some(self.roots(omega)[j].level))),
            );
        }
        found.sort_by(f64::total_cmp);
        let mut distinct: Vec<f64> = Vec::new();
        for omega in found {
            let noise = self
                .roots(omega)
                .iter()
                .filter(|root| root.level.abs() < 1e-4)
                .map(|root| root.noise)
                .fold(1e-11, f64::max);
            // However close, two are distinct if every root leaves the circle between them.
            let is_apart = |&last: &f64| {
                omega - last > 10.0 * noise.min(1e-6) * omega
                    || !self.roots(0.5 * (last + omega)).iter().any(Polar::is_on_circle)
            };
            if distinct.last().is_none_or(is_apart) {
                distinct.push(omega);
            }
        }
        Ok(distinct)
    }

    /// The share by which `omega` must change, either way, before `root` is off the unit circle beyond
    /// doubt, which is large for a root that only grazes it; and those two frequencies, each with
    /// the angle through which the root has turned.
    fn uncertainty(&mut self, omega: f64, root: &Polar) -> (f64, [(f64, f64); 2]) {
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
            reach *= 4.0;
        }
    }

    /// Re dλ/dτ = −Re f_τ/f_λ. At a multiple root both vanish, so the ratio is taken beside it.
    fn speed(&mut self, omega: f64, delay: f64, multiple: bool) -> Option<f64> {
        let offsets = if multiple { BESIDE } else { [0.0, 1e-13] };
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

fn horner(coefficients: &[Complex64], z: Complex64) -> (Complex64, Complex64) {
    coefficients.iter().rev().fold((Complex64::ZERO, Complex64::ZERO), |(value, slope), c| {
        (value * z + c, slope * z + value)
    })
}

/// The roots of a complex polynomial, lowest power first, by the Aberth–Ehrlich iteration.
fn aberth(coefficients: &[Complex64]) -> Vec<Complex64> {
    let degree = coefficients.len() - 1;
    let radius = (coefficients[0].norm() / coefficients[degree].norm()).powf(1.0 / degree as f64);
    let start = |k: usize| {
        Complex64::from_polar(
            radius * (1.0 + 0.1 * k as f64 / degree as f64),
            0.7 + TAU * k as f64 / degree as f64,
        )
    };
    let mut roots: Vec<Complex64> = (0..degree).map(start).collect();
    for _ in 0..100 {
        let mut settled = true;
        for k in 0..degree {
            let z = roots[k];
            let (value, slope) = horner(coefficients, z);
            let rounding = f64::EPSILON
                * coefficients.iter().rev().fold(0.0, |sum, c| sum * z.norm() + c.l1_norm());
            let repulsion: Complex64 =
                (0..degree).filter(|&j| j != k).map(|j| (z - roots[j]).inv()).sum();
            let step = value / (slope - value * repulsion);
            if value.norm() > rounding && step.is_finite() {
                roots[k] -= step;
                settled = false;
            }
        }
        if settled {
            break;
        }
    }
    roots
}
