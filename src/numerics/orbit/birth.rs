//! The start of a family of cycles at a Hopf point.
//!
//! The equilibrium is an orbit of period 2π/ω and no amplitude, and the family leaves it along
//! Re(q·e^(2πis)), where q is the critical eigenvector. The chart is scaled so that a cycle of size 1
//! is about as large as the linearisation can describe, whatever the units of the states.

use super::chart::{Chart, Scaling, is_stiff};
use super::collocation::Orbit;
use super::curve::Piecewise;
use crate::numerics::branch::Special;
use crate::numerics::family::{ParametricFamily, exponents};
use crate::numerics::normal_form::{cubic, eigenvector, first_lyapunov};
use num_complex::Complex64;
use std::f64::consts::TAU;

/// A state that hardly takes part is scaled by this share of its value, lest its drift along the
/// family set the step.
const LEAST_SCALE: f64 = 1e-3;
/// These hold a sine wave to about the tolerance of a family.
const FIRST_INTERVALS: u32 = 12;
/// A real part below this share of the frequency is that of the critical pair, off by the error of
/// the point.
const CRITICAL: f64 = 1e-9;

pub struct Birth<'a> {
    pub chart: Chart<'a>,
    /// The equilibrium as an orbit.
    pub orbit: Orbit,
    /// The direction in which cycles grow from it.
    pub tangent: Orbit,
    pub is_subcritical: bool,
    /// How many multipliers of the smallest cycles are unstable, if the normal form tells.
    pub unstable: Option<usize>,
}

pub fn birth<'a>(family: &'a dyn ParametricFamily, hopf: &Special) -> Option<Birth<'a>> {
    let (x, p, n) = (&hopf.point, hopf.value, hopf.point.len());
    let shape = eigenvector(family, x, p, hopf.omega)?;
    let (l1, cubic) = (first_lyapunov(family, x, p, hopf.omega), cubic(family, x, p, hopf.omega));
    let l1 = l1.filter(|&l1| l1 != 0.0 && family.is_smooth_at(hopf));

    // The amplitude at which the cubic terms matter, unless a typical state is itself smaller.
    // Each of these changes with the units of the states just as the eigenvector does.
    let mut reaches: Vec<f64> =
        (0..n).map(|i| x[i].abs() / shape[i].norm()).filter(|reach| reach.is_normal()).collect();
    reaches.sort_by(f64::total_cmp);
    let nonlinear = l1.or(cubic.as_ref().map(|cubic| cubic.size)).map(|l1| l1.abs().powf(-0.5));
    let candidates = [reaches.get(reaches.len() / 2).copied(), nonlinear].into_iter().flatten();
    let amplitude = candidates.filter(|size| size.is_normal()).reduce(f64::min).unwrap_or(1.0);
    let scaling = |i: usize| {
        let second = cubic.as_ref().map_or(0.0, |cubic| amplitude.powi(2) * cubic.response[i]);
        match shape[i].norm() {
            _ if family.is_factor(i) && x[i] != 0.0 => Scaling::Logarithm(x[i].signum()),
            0.0 if x[i] != 0.0 => Scaling::Linear(x[i].abs().max(second)),
            0.0 if second.is_normal() && !family.is_factor(i) => Scaling::Linear(second),
            0.0 => Scaling::Linear(amplitude),
            share => Scaling::Linear((2.0 * amplitude * share).max(LEAST_SCALE * x[i].abs())),
        }
    };
    let period = TAU / hopf.omega;
    let chart = Chart {
        family,
        scalings: (0..n).map(scaling).collect(),
        is_stiff: is_stiff(family, x, p, period),
    };

    let curve = |value: &dyn Fn(usize, f64) -> f64| {
        let mesh =
            (0..=FIRST_INTERVALS).map(|j| f64::from(j) / f64::from(FIRST_INTERVALS)).collect();
        Piecewise::sampled(n, mesh, |s, out| {
            out.iter_mut().enumerate().for_each(|(i, y)| *y = value(i, s))
        })
    };
    let orbit =
        Orbit { curve: curve(&|i, _| chart.coordinate(i, x[i])), log_period: period.ln(), p };
    let wave = curve(&|i, s| (shape[i] * Complex64::cis(TAU * s)).re / chart.stretch(i, x[i]));
    let is_subcritical = l1.is_some_and(|l1| l1 > 0.0);
    let unstable = l1.and(exponents(family, x, p, 0).ok()).map(|roots| {
        let others =
            roots.iter().filter(|root| root.is_unstable() && root.value.re > CRITICAL * hopf.omega);
        others.count() + usize::from(is_subcritical)
    });
    let tangent = Orbit { curve: wave, log_period: 0.0, p: 0.0 };
    Some(Birth { chart, orbit, tangent, is_subcritical, unstable })
}
