//! The lags at which a root lies on the imaginary axis, with the speed at which it crosses.
//!
//! The sweep gives each frequency ω, and z = e^(−iωτ) there. The lags are τ = (2πk − arg z)/ω for
//! k = 0, 1, …, and the sign of Re dλ/dτ says whether the pair moves right. Errors are found by
//! repeating this at the nearest frequencies at which z is clearly off the unit circle.

use super::Linear;
use super::SpectrumError;
use super::sweep::{FrequencySweep, MULTIPLE_ROOT_OFFSETS, Polar};
use nalgebra::DMatrix;
use std::f64::consts::TAU;

/// A root z with more error than this is not known to be anywhere near the unit circle.
const TOO_NOISY: f64 = 1e-3;
/// A simple root z is right nearly to rounding, and a double one to its square root. This lies between.
const MULTIPLE: f64 = 1e-9;
/// The relative error of a speed that is taken beside a multiple root: first order in the offset.
const OFFSET_ERROR: f64 = 10.0 * MULTIPLE_ROOT_OFFSETS[1];

#[derive(Clone, Copy, Debug)]
pub struct AxisCrossing {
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
) -> Result<Vec<AxisCrossing>, SpectrumError> {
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
            for root in roots.iter().filter(|root| root.is_on_circle() && root.noise < TOO_NOISY) {
                found.extend(lags_of(&mut sweep, omega, root, count)?);
            }
        }
    }
    found.sort_by(|a, b| a.delay.total_cmp(&b.delay));
    found.truncate(count);
    Ok(found)
}

/// The first `count` lags at which e^(−iωτ) is `root`.
fn lags_of(
    sweep: &mut FrequencySweep,
    omega: f64,
    root: &Polar,
    count: usize,
) -> Result<Vec<AxisCrossing>, SpectrumError> {
    let multiple = root.noise > MULTIPLE;
    // An angle of zero within rounding is a crossing at τ = 0, which must not wrap round to a full turn.
    let angle = if root.angle.abs() <= root.noise { 0.0 } else { (-root.angle).rem_euclid(TAU) };
    let (reach, sides) = sweep.uncertainty(omega, root);
    let share = |error: f64, size: f64| if size == 0.0 { 0.0 } else { error / size.abs() };
    let crossing = |k: usize| {
        let delay = (angle + TAU * k as f64) / omega;
        let transversality =
            sweep.speed(omega, delay, multiple).ok_or(SpectrumError::SpeedOverflows)?;
        let (mut delay_error, mut speed_error) = (0.0f64, 0.0f64);
        for (other, turn) in sides {
            let lag = (delay * omega - turn) / other;
            let speed = sweep.speed(other, lag, multiple).unwrap_or(f64::MAX);
            delay_error = delay_error.max((lag - delay).abs() + root.noise / omega);
            speed_error = speed_error.max((speed - transversality).abs());
        }
        let beside = if multiple { OFFSET_ERROR } else { reach };
        let relative_errors =
            [share(delay_error, delay), reach, share(2.0 * speed_error, transversality) + beside];
        Ok(AxisCrossing { delay, omega, transversality, relative_errors })
    };
    (0..count).map(crossing).collect()
}
