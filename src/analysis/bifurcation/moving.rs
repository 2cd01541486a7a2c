//! Crossings where the delay also enters the coefficients, as in exp(-d*tau). The equilibrium and
//! its Jacobian then change with the delay, so the equilibrium is followed.

use super::ModelFamily;
use crate::algebra::{Cond, Expr};
use crate::analysis::crossing::{Crossing, Crossings, Intervals, REPORTED};
use crate::numerics::branch::{
    Bifurcation, BranchEnd, BranchError, Special, equilibrium_near, stretch,
};
use crate::numerics::family::{exponents, linearise};
use num_complex::Complex64;

/// How many times its first length the range of delays may become while the equilibrium lasts.
const WIDEST: f64 = 700.0;
/// The relative error of an end of a stable interval: that of the corrector at worst.
const INTERVAL_ERROR: f64 = 1e-10;
/// The step of the differences, as a share of the delay or of a radian of the oscillation. It
/// balances their error, its fourth power, against the rounding of the roots divided by it.
const DIFFERENCE_STEP: f64 = 2e-4;
/// The relative error of those differences, with room for roots that are ill-conditioned.
const SPEED_ERROR: f64 = 1e-7;

pub struct Followed {
    pub crossings: Crossings,
    /// The equilibrium at each crossing.
    pub points: Vec<Vec<f64>>,
    /// The delays examined.
    pub span: (f64, f64),
    /// The equilibrium ceases to exist at the end of `span`, so that nothing lies beyond.
    pub ends: bool,
}

/// Follows the equilibrium that is at `point` when the delay is `delay`.
pub fn follow(field: &ModelFamily, point: &[f64], delay: f64) -> Result<Followed, BranchError> {
    let linear = linearise(field, point, delay);
    let rates =
        linear.delayed.iter().fold(linear.present.abs(), |sum, (_, matrix)| sum + matrix.abs());
    let fastest = (rates.component_mul(&rates.transpose())).sum().sqrt();
    let mut longest = (1.5 * delay).max(if fastest.is_normal() { 3.0 / fastest } else { 1.0 });
    let limit = WIDEST * longest;
    let (branch, found) = loop {
        let (branch, mut found) = stretch(field, (0.0, longest), point, delay)?;
        found.retain(|special| special.kind == Bifurcation::Hopf);
        if branch.ends[1] != BranchEnd::Range || found.len() >= REPORTED || longest > limit {
            break (branch, found);
        }
        // Crossings can come ever faster, and each costs more than the last.
        longest *= if found.len() < 3 { 3.0 } else { 1.5 };
    };
    let number =
        |x: f64| if x == 0.0 { Expr::zero() } else { Expr::estimate(x, INTERVAL_ERROR * x.abs()) };
    let crossing = |hopf: &Special| Crossing {
        delay: Expr::estimate(hopf.value, hopf.error.value),
        omega: Expr::estimate(hopf.omega, hopf.error.omega),
        transversality: speed(field, hopf)
            .map_or_else(Expr::undefined, |speed| Expr::estimate(speed, SPEED_ERROR * speed.abs())),
        exists: Cond::TRUE,
    };
    let values = || branch.samples.iter().map(|sample| sample.value);
    let span = (values().fold(f64::MAX, f64::min), values().fold(0.0, f64::max));
    let ends = matches!(branch.ends[1], BranchEnd::Assumptions | BranchEnd::Fold);
    let list = branch
        .stable_ranges()
        .into_iter()
        .map(|(from, to)| (number(from), Some(number(to))))
        .collect();
    let reported = &found[..found.len().min(REPORTED)];
    let crossings = Crossings {
        trust: crate::algebra::Trust::Numerical,
        list: reported.iter().map(crossing).collect(),
        ordered: true,
        polynomial: None,
        stable: Some(Intervals { list, complete: ends }),
    };
    Ok(Followed {
        crossings,
        points: reported.iter().map(|hopf| hopf.point.clone()).collect(),
        span,
        ends,
    })
}

/// Re dλ/dτ along the moving equilibrium, by central differences of the fourth order.
fn speed(field: &ModelFamily, hopf: &Special) -> Option<f64> {
    let step = DIFFERENCE_STEP * hopf.value.min(1.0 / hopf.omega);
    let root = |steps: f64| {
        let delay = hopf.value + steps * step;
        let point = equilibrium_near(field, &hopf.point, delay, &hopf.point)?;
        let unstable = exponents(field, &point, delay, 0).ok()?.len();
        let distance = |root: &Complex64| (root - Complex64::new(0.0, hopf.omega)).norm();
        let roots = exponents(field, &point, delay, unstable + 4).ok()?;
        roots
            .iter()
            .map(|root| root.value)
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .map(|root| root.re)
    };
    Some((8.0 * (root(1.0)? - root(-1.0)?) - (root(2.0)? - root(-2.0)?)) / (12.0 * step))
}
