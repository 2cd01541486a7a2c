//! All the roots of a complex polynomial at once (Ehrlich 1967, Aberth 1973).
//!
//! Each point takes Newton's step for the polynomial divided by its distances to the others, so no
//! two go to one root. A point stops when its value is within the rounding of Horner's rule; there
//! is no common length of a correction to judge, as the shared Newton solver would need.

use num_complex::Complex64;
use std::f64::consts::TAU;

/// Simple roots take a few rounds; multiple ones converge only linearly.
const MOST_ROUNDS: usize = 100;
/// The starts lie on a spiral that widens by this share, about the geometric mean of the roots,
const START_SPIRAL: f64 = 0.1;
/// and that begins at this angle: a start as symmetric as the polynomial would stay so.
const START_ANGLE: f64 = 0.7;

/// The value and the slope at `z`, with the lowest power first.
pub fn horner(coefficients: &[Complex64], z: Complex64) -> (Complex64, Complex64) {
    coefficients.iter().rev().fold((Complex64::ZERO, Complex64::ZERO), |(value, slope), c| {
        (value * z + c, slope * z + value)
    })
}

/// The roots of a complex polynomial, lowest power first, by the Aberth–Ehrlich iteration.
pub fn aberth(coefficients: &[Complex64]) -> Vec<Complex64> {
    let degree = coefficients.len() - 1;
    let radius = (coefficients[0].norm() / coefficients[degree].norm()).powf(1.0 / degree as f64);
    let start = |k: usize| {
        Complex64::from_polar(
            radius * (1.0 + START_SPIRAL * k as f64 / degree as f64),
            START_ANGLE + TAU * k as f64 / degree as f64,
        )
    };
    let mut roots: Vec<Complex64> = (0..degree).map(start).collect();
    for _ in 0..MOST_ROUNDS {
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
