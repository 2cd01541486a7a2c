//! Roots in floating point, each with an error that follows its conditioning.

use crate::algebra::exact::{Interval, Q};
use crate::algebra::matrix::Matrix;
use crate::algebra::roots::real_roots;
use crate::algebra::{Expr, Trust};
use crate::analysis::linear::{Linearisation, floats};
use crate::analysis::stability::inertia;
use crate::numerics::eigen::discs::{self, LogValue, Monic};
use crate::numerics::eigen::{self, RootEstimate};
use crate::numerics::spectrum::{self, Linear, Spectrum, SpectrumError};
use nalgebra::DMatrix;
use num_complex::Complex64;
use std::f64::consts::LN_2;

/// An irrational coefficient is taken as a sum of this many floats.
const PIECES: usize = 5;
/// The precision of a polynomial's value, and what each degree adds against cancellation.
const BITS: usize = 256;
const BITS_PER_DEGREE: usize = 4;

/// How far a constant may be from its float, apart from rounding.
fn radius(value: &Expr) -> f64 {
    if value.trust() == Trust::Exact { 0.0 } else { value.bounds().width() }
}

pub fn radii(matrix: &Matrix) -> DMatrix<f64> {
    DMatrix::from_fn(matrix.len(), matrix.len(), |i, j| radius(&matrix[i][j]))
}

/// The eigenvalues of a matrix of constants.
pub fn of_matrix(matrix: &Matrix) -> Option<Vec<RootEstimate>> {
    eigen::estimates(&floats(matrix)?, Some(&radii(matrix)))
}

/// As [`spectrum::rightmost`], with errors that include those of the entries and lags. `None` if
/// something lacks a value. Lags must have been merged.
pub fn rightmost(system: &Linearisation, count: usize) -> Option<Result<Spectrum, SpectrumError>> {
    let delayed = system.delayed.iter().map(|part| (radius(&part.lag), radii(&part.matrix)));
    let blur = Linear { present: radii(&system.present), delayed: delayed.collect() };
    let numbers = system.floats()?;
    Some(spectrum::rightmost(&numbers, count).map(|found| found.widened(&numbers, &blur)))
}

/// A root that may not be real has an imaginary part that may not be zero. The same estimate twice
/// would be one number, so the members of a cluster differ in the last digit of their errors.
pub fn written(estimates: &[RootEstimate], are_real: bool) -> Vec<Expr> {
    let write = |(k, estimate): (usize, &RootEstimate)| {
        let RootEstimate { value, error, is_simple } = *estimate;
        let twins = estimates[..k].iter().filter(|other| other.value == value).count();
        let error = (0..twins).fold(error, |error, _| error.next_up());
        if are_real {
            Expr::estimate(value.re, error)
        } else if is_simple {
            Expr::complex_estimate(value, error)
        } else {
            Expr::estimate(value.re, error) + Expr::estimate(value.im, error) * Expr::i()
        }
    };
    estimates.iter().enumerate().map(write).collect()
}

/// The roots of a monic polynomial with constant coefficients. Real ones stay exact, and so does a
/// real part of zero. `block` may be a matrix whose characteristic polynomial it is.
pub fn of_polynomial(p: &[Expr], block: Option<&DMatrix<f64>>) -> Option<Vec<Expr>> {
    let n = p.len() - 1;
    let reals = real_roots(p);
    if reals.as_ref().is_some_and(|reals| reals.len() == n) {
        return reals;
    }
    let mut points = match block.filter(|block| block.nrows() == n) {
        Some(block) => eigen::eigenvalues(block)?,
        None => eigen::eigenvalues(&companion(p)?)?,
    };
    let mut precise = Precise::new(p)?;
    discs::refine(&mut precise, &mut points, |_| true);
    let mut roots = discs::enclose(&mut precise, &points)?;
    let on_real_axis = roots.iter().filter(|root| root.value.im == 0.0).count();
    let reals = reals.filter(|reals| reals.len() == on_real_axis);
    roots.retain(|root| reals.is_none() || root.value.im != 0.0);

    let is_near_axis = |root: &RootEstimate| root.value.re.abs() <= root.error;
    let near = roots.iter().filter(|root| is_near_axis(root)).count();
    let are_on_axis = near > 0 && inertia(p).is_some_and(|inertia| inertia.axis == near);
    let settled = |(root, written): (&RootEstimate, Expr)| match are_on_axis && is_near_axis(root) {
        true => Expr::estimate(root.value.im, root.error) * Expr::i(),
        false => written,
    };
    let rest = roots.iter().zip(written(&roots, false)).map(settled);
    Some(rest.chain(reals.into_iter().flatten()).collect())
}

fn companion(p: &[Expr]) -> Option<DMatrix<f64>> {
    let (n, c) = (p.len() - 1, p.iter().map(Expr::to_f64).collect::<Option<Vec<f64>>>()?);
    Some(DMatrix::from_fn(n, n, |i, j| if j == n - 1 { -c[i] } else { f64::from(i == j + 1) }))
}

/// A polynomial evaluated in long intervals, so that its roots come out right to the last digit.
struct Precise {
    coefficients: Vec<Interval>,
    bits: usize,
}

impl Precise {
    fn new(p: &[Expr]) -> Option<Self> {
        let bits = BITS + BITS_PER_DEGREE * p.len();
        let enclosed = |c: &Expr| {
            if let Some(exact) = c.as_number() {
                return Some(Interval::rational(exact, bits));
            }
            let (mut middle, mut last) = (Q::ZERO, 0.0);
            for _ in 0..if c.trust() == Trust::Exact { PIECES } else { 1 } {
                last = (c - Expr::number(middle.clone())).to_f64()?;
                middle += Q::try_from(last).ok()?;
            }
            let reach = Q::try_from(f64::EPSILON * last.abs() + radius(c)).ok()?;
            Some(Interval::between(&(&middle - &reach), &(&middle + &reach), bits))
        };
        Some(Self { coefficients: p.iter().map(enclosed).collect::<Option<_>>()?, bits })
    }
}

impl Monic for Precise {
    fn at(&mut self, z: Complex64) -> LogValue {
        let bits = self.bits;
        let exactly = |x: f64| Interval::rational(&Q::try_from(x).unwrap_or_default(), bits);
        let (x, y) = (exactly(z.re), exactly(z.im));
        let (mut re, mut im) = (exactly(0.0), exactly(0.0));
        for c in self.coefficients.iter().rev() {
            (re, im) = (
                re.mul(&x, bits).sub(&im.mul(&y, bits), bits).add(c, bits),
                re.mul(&y, bits).add(&im.mul(&x, bits), bits),
            );
        }
        // In a unit that keeps the parts within the range of a float.
        let power = re.log2_magnitude().max(im.log2_magnitude()).unwrap_or(0);
        let unit = Q::from(2u8).pow(power);
        let float = |q: Q| (q / &unit).to_f64().value();
        let middle = |part: &Interval| float(part.lower() + part.upper()) / 2.0;
        let width = |part: &Interval| float(part.upper() - part.lower());
        let shift = power as f64 * LN_2;
        LogValue {
            log: Complex64::new(middle(&re), middle(&im)).ln() + shift,
            log_error: (width(&re) + width(&im)).ln() + shift,
        }
    }
}
