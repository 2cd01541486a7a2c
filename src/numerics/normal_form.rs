//! The first Lyapunov coefficient at a Hopf, Neimark–Sacker or flip point.
//!
//! On the centre manifold of a Hopf point the flow is z′ = iωz + c₁z|z|² + …, and the sign of Re c₁
//! tells whether the cycles that are born attract. c₁ is found by projection, with no change of basis
//! (Kuznetsov, *Elements of Applied Bifurcation Theory*, chapter 5; for lags, Diekmann, van Gils,
//! Verduyn Lunel and Walther, *Delay Equations*, 1995).
//!
//! One formula serves flows, delays and maps. The characteristic matrix is
//! Δ(λ) = λI − A₀ − Σ Aₖe^(−λτₖ), or e^λ·I − A₀ for a map. With Δ(iω)q = 0, |q| = 1, pΔ(iω) = 0,
//! pΔ′(iω)q = 1, φ = q·e^(iωθ), and B, C the second and third derivatives of the rates,
//!
//! c₁ = ½ p[C(φ, φ, φ̄) + B(φ̄, h₂₀) + 2B(φ, h₁₁)],
//! h₂₀ = e^(2iωθ) Δ(2iω)⁻¹ B(φ, φ),  h₁₁ = Δ(0)⁻¹ B(φ, φ̄).
//!
//! φ, h₂₀ and h₁₁ are functions of the past time θ. The rates read them only at θ = 0, −τ₁, −τ₂, …, so
//! each is held as those n-vectors end to end, like the arguments of [`ParametricFamily::rates`]. For a map Δ′
//! brings in the factor e^(−iω) that its coefficient needs.
//!
//! Only the sign of l₁ is free of conventions: its size goes with |q|², and so with the units. The
//! derivatives are exact, so the danger is cancellation among the three terms, and the sum of their
//! sizes is kept to judge it. The formula also needs Δ(0) and Δ(2iω) regular and no other critical
//! root; `is_simple` checks that.

use super::Time;
use super::branch::Special;
use super::eigen::balance;
use super::family::{ParametricFamily, exponents, linearise};
use super::scalar::Estimate;
use super::spectrum::Linear;
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use std::f64::consts::PI;

/// Each gains as many digits as [`SHIFT`] is small, so this many suffice from any start.
const INVERSE_ITERATIONS: usize = 3;
/// Another shift, which changes the components that are only its doing, and no others.
const SECOND_SHIFT: f64 = 3.0 * SHIFT;
/// How many roots beyond the unstable ones are looked at: the critical pair and the next.
const MORE_ROOTS: usize = 4;

type ComplexVector = DVector<Complex64>;

/// Keeps the characteristic matrix regular for inverse iteration, as a share of the frequency.
const SHIFT: f64 = 1e-11;
/// What the solves and products lose of the terms of c₁.
const ROUNDING: f64 = 1e-13;
/// The share of those terms that is taken for zero at a point whose own error is not known.
const CANCELLED: f64 = 1e-9;
/// An angle this near a third or a quarter of a turn is a strong resonance, where other terms of
/// low order stay in the normal form.
const RESONANT: f64 = 1e-7;
/// Another root this near the boundary, as a share of the frequency, is critical too.
const CRITICAL: f64 = 1e-9;

/// Δ(iω) and Δ′(iω). A map has e^λ in place of λ.
fn characteristic(linear: &Linear, time: Time, omega: f64) -> [DMatrix<Complex64>; 2] {
    let n = linear.present.nrows();
    let (value, slope) = match time {
        Time::Continuous => (Complex64::new(0.0, omega), Complex64::ONE),
        Time::Discrete => (Complex64::cis(omega), Complex64::cis(omega)),
    };
    let mut matrix =
        DMatrix::from_diagonal_element(n, n, value) - linear.present.map(Complex64::from);
    let mut derivative = DMatrix::from_diagonal_element(n, n, slope);
    for (lag, term) in &linear.delayed {
        let term = term.map(|a| a * Complex64::cis(-omega * lag));
        derivative += &term * Complex64::from(lag);
        matrix -= term;
    }
    [matrix, derivative]
}

/// The null vector of length 1 of a matrix that is singular up to rounding, by inverse iteration.
fn null_vector(matrix: &DMatrix<Complex64>, shift: f64) -> Option<ComplexVector> {
    let n = matrix.nrows();
    let scales = balance(&mut matrix.map(|entry| entry.norm()));
    let balanced = matrix.map_with_location(|i, j, entry| {
        entry * (scales[j] / scales[i]) + if i == j { shift } else { 0.0 }
    });
    let factors = balanced.lu();
    // Phases with no pattern, so that no symmetry makes the start orthogonal to the answer.
    let mut vector = ComplexVector::from_fn(n, |i, _| Complex64::cis(1.3 * (i * i) as f64));
    for _ in 0..INVERSE_ITERATIONS {
        vector = factors.solve(&vector)?.normalize();
    }
    Some(vector.map_with_location(|i, _, entry| entry * scales[i]).normalize())
}

/// q and p, from Δ(iω) and Δ′(iω).
fn eigenvectors(
    matrix: &DMatrix<Complex64>,
    slope: &DMatrix<Complex64>,
    omega: f64,
) -> Option<[ComplexVector; 2]> {
    let right = null_vector(matrix, SHIFT * omega)?;
    let left = null_vector(&matrix.transpose(), SHIFT * omega)?;
    let left = &left / left.dot(&(slope * &right));
    Some([right, left])
}

/// The eigenvector of the root iω of the equilibrium `x`, with exact zeros for states that take no part.
pub fn eigenvector(
    family: &dyn ParametricFamily,
    x: &[f64],
    p: f64,
    omega: f64,
) -> Option<ComplexVector> {
    /// Two computations of a true component agree far better than this.
    const AGREEMENT: f64 = 1e-3;
    let [matrix, _] = characteristic(&linearise(family, x, p), family.time(), omega);
    // Size does not tell a true component from rounding, as the states have their own units.
    let (vector, again) =
        (null_vector(&matrix, SHIFT * omega)?, null_vector(&matrix, SECOND_SHIFT * omega)?);
    let is_true = |a: Complex64, b: Complex64| (a.norm() - b.norm()).abs() < AGREEMENT * a.norm();
    Some(vector.zip_map(&again, |a, b| if is_true(a, b) { a } else { Complex64::ZERO }))
}

/// Re c₁/ω for a flow or delay equation. For a map with the eigenvalue e^(iω), the cubic
/// coefficient of the amplitude, r ↦ r(1 + l₁r²). Negative is supercritical in every case.
///
/// Exactly zero if the terms all but cancel; `None` at a resonance, or with other critical roots.
pub fn first_lyapunov(family: &dyn ParametricFamily, x: &[f64], p: f64, omega: f64) -> Option<f64> {
    let cubic = cubic(family, x, p, omega).filter(|_| is_simple(family, x, p, omega))?;
    Some(if cubic.l1.abs() <= CANCELLED * cubic.size { 0.0 } else { cubic.l1 })
}

/// The same at a located point, with what the errors of that point and rounding do to it.
pub fn first_lyapunov_at(family: &dyn ParametricFamily, special: &Special) -> Option<Estimate> {
    let Special { value: p, point: x, omega, error, .. } = special;
    let centre = cubic(family, x, *p, *omega).filter(|_| is_simple(family, x, *p, *omega))?;
    let change = |x: &[f64], p, omega| Some((cubic(family, x, p, omega)?.l1 - centre.l1).abs());
    let mut sum = change(x, p + error.value, *omega)?;
    if error.omega > 0.0 {
        sum += change(x, *p, omega + error.omega)?;
    }
    for (i, shift) in error.point.iter().enumerate().filter(|(_, shift)| **shift > 0.0) {
        let mut moved = x.clone();
        moved[i] += shift;
        sum += change(&moved, *p, *omega)?;
    }
    Some(Estimate { value: centre.l1, error: sum + ROUNDING * centre.size })
}

/// The quantities of Hassard, Kazarinoff and Wan (*Theory and Applications of Hopf Bifurcation*, 1981).
/// The cycle x + 2ε·Re(q·e^(iωt)) is at p + μ₂ε², has the period (2π/ω)(1 + T₂ε²) and the Floquet
/// exponent β₂ε². Here q is 1 in the first state that takes part, and the time is the model's own.
#[derive(Clone, Copy)]
pub struct Hassard {
    /// The real and imaginary parts of c₁(0).
    pub c1: [Estimate; 2],
    pub beta2: Estimate,
    /// μ₂ and T₂, if the roots cross with a speed that is clearly not zero.
    pub mu2_and_t2: Option<[Estimate; 2]>,
}

/// At a Hopf point of a flow or a delay equation. `None` with other critical roots.
pub fn hassard(family: &dyn ParametricFamily, x: &[f64], p: f64, omega: f64) -> Option<Hassard> {
    let cubic = cubic(family, x, p, omega).filter(|_| is_simple(family, x, p, omega))?;
    let first =
        eigenvector(family, x, p, omega)?.iter().map(|z| z.norm_sqr()).find(|size| *size > 0.0)?;
    let (c1, c1_error) = (cubic.c1 / first, CANCELLED * cubic.size * omega / first);
    let (speed, speed_error) = root_speed(family, x, p, omega)?;
    let estimate = |value, error| Estimate { value, error };
    let mu2_and_t2 = (speed.re.abs() > 2.0 * speed_error).then(|| {
        let mu2 = -c1.re / speed.re;
        let mu2_error = 2.0 * (c1_error + mu2.abs() * speed_error) / speed.re.abs();
        let t2_error = c1_error + mu2_error * speed.norm() + mu2.abs() * speed_error;
        [estimate(mu2, mu2_error), estimate(-(c1.im + mu2 * speed.im) / omega, t2_error / omega)]
    });
    let beta2 = estimate(2.0 * c1.re, 2.0 * c1_error);
    Some(Hassard { c1: [c1.re, c1.im].map(|part| estimate(part, c1_error)), beta2, mu2_and_t2 })
}

/// dλ/dp = −p·(dΔ/dp)·q at the root iω, as the equilibrium moves with the parameter, and its error.
fn root_speed(
    family: &dyn ParametricFamily,
    x: &[f64],
    p: f64,
    omega: f64,
) -> Option<(Complex64, f64)> {
    /// The step of the central difference for the coefficients, as a share of the parameter or of the
    /// period. Near the cube root of the precision, it balances truncation and rounding.
    const STEP: f64 = 1e-5;
    let (n, linear, lags) = (x.len(), linearise(family, x, p), family.lags(p));
    let [matrix, slope] = characteristic(&linear, Time::Continuous, omega);
    let [right, left] = eigenvectors(&matrix, &slope, omega)?;
    let at = x.repeat(lags.len() + 1);
    let mut slopes = vec![0.0; n * (at.len() + 1)];
    family.jacobian(&at, p, &mut slopes);
    let by_parameter =
        DVector::from_fn(n, |i, _| Complex64::from(slopes[(i + 1) * (at.len() + 1) - 1]));
    let drift =
        characteristic(&linear, Time::Continuous, 0.0)[0].clone().lu().solve(&by_parameter)?;
    let project = |matrix: &DMatrix<f64>, lag: f64| {
        left.dot(&(matrix.map(Complex64::from) * &right)) * Complex64::cis(-omega * lag)
    };
    let by_lags =
        linear.delayed.iter().zip(&lags).map(|((lag, term), (_, speed))| {
            Complex64::new(0.0, -omega * speed) * project(term, *lag)
        });
    let by_coefficients = |step: f64| {
        let moved = |step: f64| {
            let x: Vec<f64> = x.iter().zip(&drift).map(|(x, drift)| x + step * drift.re).collect();
            linearise(family, &x, p + step)
        };
        let (ahead, behind) = (moved(step), moved(-step));
        let delayed = ahead.delayed.iter().zip(&behind.delayed).zip(&lags);
        let delayed = delayed.map(|(((_, a), (_, b)), (lag, _))| project(&(a - b), *lag));
        (project(&(&ahead.present - &behind.present), 0.0) + delayed.sum::<Complex64>())
            / (2.0 * step)
    };
    let step = STEP * if p == 0.0 { 1.0 / omega } else { p.abs() };
    let (fine, coarse) = (by_coefficients(step), by_coefficients(2.0 * step));
    let speed = by_lags.sum::<Complex64>() + fine;
    speed
        .is_finite()
        .then_some((speed, (fine - coarse).norm() + CANCELLED * (speed.norm() + fine.norm())))
}

/// Whether the root iω and its conjugate are the only critical ones, and not in strong resonance.
fn is_simple(family: &dyn ParametricFamily, x: &[f64], p: f64, omega: f64) -> bool {
    let is_resonant = [2.0 / 3.0, 0.5].iter().any(|strong| (omega - strong * PI).abs() < RESONANT);
    let expected = match family.time() {
        Time::Discrete if is_resonant => return false,
        Time::Discrete if omega == PI => 1,
        Time::Continuous | Time::Discrete => 2,
    };
    let roots =
        exponents(family, x, p, 0).and_then(|few| exponents(family, x, p, few.len() + MORE_ROOTS));
    roots.is_ok_and(|roots| {
        let critical =
            roots.iter().filter(|root| root.neutral || root.value.re.abs() <= CRITICAL * omega);
        critical.count() <= expected
    })
}

/// The normal form to third order.
pub struct Cubic {
    pub l1: f64,
    /// For an eigenvector of length 1.
    pub c1: Complex64,
    /// What l₁ would be if none of its terms cancelled.
    pub size: f64,
    /// How far each state moves at second order, per squared amplitude.
    pub response: Vec<f64>,
}

/// The terms of c₁ at the root iω, whether or not that is the only critical one.
pub fn cubic(family: &dyn ParametricFamily, x: &[f64], p: f64, omega: f64) -> Option<Cubic> {
    let (n, time) = (x.len(), family.time());
    let linear = linearise(family, x, p);
    let [matrix, slope] = characteristic(&linear, time, omega);
    let [right, left] = eigenvectors(&matrix, &slope, omega)?;

    let lags: Vec<f64> =
        std::iter::once(0.0).chain(linear.delayed.iter().map(|term| term.0)).collect();
    let at = x.repeat(lags.len());
    let history = |vector: &ComplexVector, omega: f64| {
        ComplexVector::from_fn(at.len(), |k, _| {
            vector[k % n] * Complex64::cis(-omega * lags[k / n])
        })
    };
    let form = |vectors: &[&ComplexVector]| multilinear(family, &at, p, vectors);
    let response = |omega: f64, forcing: ComplexVector| {
        let [matrix, _] = characteristic(&linear, time, omega);
        Some(history(&matrix.lu().solve(&forcing)?, omega))
    };
    let phi = history(&right, omega);
    let conjugate = phi.conjugate();
    let h20 = response(2.0 * omega, form(&[&phi, &phi]))?;
    let h11 = response(0.0, form(&[&phi, &conjugate]))?;
    let terms = [
        left.dot(&form(&[&phi, &phi, &conjugate])),
        left.dot(&form(&[&conjugate, &h20])),
        2.0 * left.dot(&form(&[&phi, &h11])),
    ];
    let sum: Complex64 = terms.iter().sum();
    let size: f64 = terms.iter().map(|term| term.norm()).sum();
    let divisor = match time {
        Time::Continuous => 2.0 * omega,
        // At a flip the three resonant monomials are one and the same.
        Time::Discrete if omega == PI => 6.0,
        Time::Discrete => 2.0,
    };
    let response = (0..n).map(|i| h20[i].norm() + h11[i].norm()).collect();
    size.is_finite().then_some(Cubic {
        l1: sum.re / divisor,
        c1: sum / 2.0,
        size: size / divisor,
        response,
    })
}

/// B or C at complex vectors, from its values at each choice of their real and imaginary parts.
fn multilinear(
    family: &dyn ParametricFamily,
    at: &[f64],
    p: f64,
    vectors: &[&ComplexVector],
) -> ComplexVector {
    let n = family.states();
    let (mut sum, mut out) = (ComplexVector::zeros(n), vec![0.0; n]);
    for choice in 0..1u32 << vectors.len() {
        let part = |(k, vector): (usize, &&ComplexVector)| {
            vector.map(|z| if choice >> k & 1 == 1 { z.im } else { z.re })
        };
        let parts: Vec<DVector<f64>> = vectors.iter().enumerate().map(part).collect();
        let directions: Vec<&[f64]> = parts.iter().map(DVector::as_slice).collect();
        family.derivative(at, p, &directions, &mut out);
        let unit = Complex64::I.powu(choice.count_ones());
        sum.iter_mut().zip(&out).for_each(|(sum, value)| *sum += unit * value);
    }
    sum
}
