//! Characteristic roots of linear systems with constant lags.
//!
//! x′ = A₀x + Σ Aₖx(t − τₖ) has the solution e^(λt)v where f(λ) = det(λI − A₀ − Σ Aₖe^(−λτₖ)) vanishes.
//! There are infinitely many such roots, but finitely many right of any vertical line, and the system
//! is stable just if all have Re λ < 0 (Hale and Verduyn Lunel 1993).
//!
//! The system is first cut into irreducible blocks and balanced. That keeps equal blocks from making
//! multiple roots, and shows the blocks in which no lag matters: they have ordinary eigenvalues.
//!
//! | module | job |
//! | --- | --- |
//! | `characteristic` | log f, f′/f and their rounding error; a box that holds the roots |
//! | `contour` | the rightmost roots, by counting |
//! | `crossings`, `sweep` | the lags at which a root is on the imaginary axis, and its frequencies |
//! | `aberth` | the roots of the polynomials that the sweep meets |

mod aberth;
mod characteristic;
mod contour;
mod crossings;
mod sweep;
#[cfg(test)]
mod tests;

pub use crossings::{AxisCrossing, crossings};

use super::eigen::{self, RootEstimate, balancing_powers, irreducible_blocks, rescaled, submatrix};
use characteristic::Characteristic;
use nalgebra::DMatrix;
use num_complex::Complex64;

/// x' = `present`·x + Σ A·x(t − τ) over the pairs (τ, A) of `delayed`, with τ > 0.
#[derive(Clone, Debug)]
pub struct Linear {
    pub present: DMatrix<f64>,
    pub delayed: Vec<(f64, DMatrix<f64>)>,
}

#[derive(Clone, Debug)]
pub struct Spectrum {
    /// With multiplicity and both conjugates, by falling real part, the positive imaginary part
    /// first. Real roots have `im == 0.0`.
    pub roots: Vec<Complex64>,
    /// An estimate of each root's error, from the rounding of the entries and of the arithmetic.
    pub error: Vec<f64>,
    /// False for a root that rounding cannot tell from another, and that may or may not be real.
    pub is_simple: Vec<bool>,
    /// No root with a greater real part is missing.
    pub complete_from: f64,
}

impl Spectrum {
    pub fn estimates(&self) -> Vec<RootEstimate> {
        let each = self.roots.iter().zip(&self.error).zip(&self.is_simple);
        each.map(|((&value, &error), &is_simple)| RootEstimate { value, error, is_simple })
            .collect()
    }

    /// Whether the rightmost root is complex; `None` if the errors leave that open.
    pub fn leads_with_a_pair(&self) -> Option<bool> {
        let all = self.estimates();
        let Some(first) = all.first() else { return Some(false) };
        let is_complex = first.value.im != 0.0;
        let mut rivals =
            all.iter().filter(|z| first.value.re - z.value.re <= first.error + z.error);
        let agrees =
            |z: &RootEstimate| (z.value.im != 0.0) == is_complex && (z.is_simple || is_complex);
        rivals.all(agrees).then_some(is_complex)
    }

    /// With errors that allow for the entries and lags of `system` being off by those of `radii`.
    /// By Rouché's theorem a root stays inside a circle on which they change the function little.
    pub fn widened(mut self, system: &Linear, radii: &Linear) -> Self {
        let lags = radii.delayed.iter().map(|(lag, _)| lag);
        if radii.matrices().flatten().chain(lags).all(|radius| *radius == 0.0) {
            return self;
        }
        let mut function = Characteristic::new(system);
        for (root, error) in self.roots.iter().zip(&mut self.error) {
            let upper = Complex64::new(root.re, root.im.abs());
            let mut is_clear = |radius: f64| {
                let at = upper + Complex64::from_polar(radius, 1.0);
                function.at(at).is_some() && function.change(at, radii) < CLEAR
            };
            *error = error.max(f64::MIN_POSITIVE);
            while *error < f64::MAX.sqrt() && !is_clear(*error) {
                crate::halt::poll();
                *error *= 2.0;
            }
        }
        for i in 0..self.roots.len() {
            let meets = |j: usize| {
                i != j && (self.roots[i] - self.roots[j]).norm() <= self.error[i] + self.error[j]
            };
            self.is_simple[i] &= !(0..self.roots.len()).any(meets);
        }
        self
    }
}

/// The relative change of the characteristic function that leaves the count inside a circle safe.
const CLEAR: f64 = 0.25;

/// How many roots a real one, or the upper one of a conjugate pair, stands for.
fn multiplicity(root: &RootEstimate) -> usize {
    if root.value.im == 0.0 { 1 } else { 2 }
}

impl Linear {
    fn matrices(&self) -> impl Iterator<Item = &DMatrix<f64>> {
        std::iter::once(&self.present).chain(self.delayed.iter().map(|(_, matrix)| matrix))
    }

    fn largest_entry(&self) -> f64 {
        self.matrices().map(|matrix| matrix.amax()).fold(0.0, f64::max)
    }

    /// By size, as the offset of a moving lag may be negative.
    fn longest_lag(&self) -> f64 {
        self.delayed.iter().map(|(lag, _)| lag.abs()).fold(0.0, f64::max)
    }

    fn check(&self) -> Result<(), SpectrumError> {
        if self.matrices().flatten().all(|entry| entry.is_finite()) {
            Ok(())
        } else {
            Err(SpectrumError::NotFinite)
        }
    }

    /// The balanced diagonal blocks, whose characteristic functions multiply to that of the whole.
    /// Each keeps every term of `delayed`, in order.
    fn blocks(&self) -> Vec<Linear> {
        let n = self.present.nrows();
        let sizes = self.matrices().fold(DMatrix::zeros(n, n), |sum, matrix| sum + matrix.abs());
        let block = |indices: Vec<usize>| {
            let powers = balancing_powers(&submatrix(&sizes, &indices));
            let part = |matrix| rescaled(&submatrix(matrix, &indices), &powers);
            Linear {
                present: part(&self.present),
                delayed: self.delayed.iter().map(|(lag, matrix)| (*lag, part(matrix))).collect(),
            }
        };
        irreducible_blocks(n, |i, j| sizes[(i, j)] != 0.0).into_iter().map(block).collect()
    }

    /// The same system with one term for each lag, and none for a lag of zero.
    fn merged(&self) -> Linear {
        let mut merged = Linear { present: self.present.clone(), delayed: Vec::new() };
        for (lag, matrix) in &self.delayed {
            match merged.delayed.iter_mut().find(|(other, _)| other == lag) {
                _ if *lag == 0.0 => merged.present += matrix,
                Some((_, sum)) => *sum += matrix,
                None => merged.delayed.push((*lag, matrix.clone())),
            }
        }
        merged
    }
}

/// Why the roots, or their crossings, could not be computed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SpectrumError {
    /// An entry of a matrix is infinite or has no value.
    NotFinite,
    /// This lag is negative or not finite.
    BadLag(f64),
    /// Of the QR iteration.
    NoConvergence,
    /// This lag is so long that the roots near the axis are too many to count.
    TooManyRoots(f64),
    /// This fixed lag is so long that the frequencies are too many to search.
    TooManyFrequencies(f64),
    /// The characteristic function is lost in its rounding error near the axis.
    Rounding,
    /// dλ/dτ at a crossing.
    SpeedOverflows,
}

/// Every root with Re λ ≥ 0, and the next ones up to `at_least` in all unless there are fewer
/// that floating point can resolve.
pub fn rightmost(system: &Linear, at_least: usize) -> Result<Spectrum, SpectrumError> {
    system.check()?;
    if let Some((lag, _)) = system.delayed.iter().find(|(lag, _)| !(lag.is_finite() && *lag >= 0.0))
    {
        return Err(SpectrumError::BadLag(*lag));
    }
    let mut found = Vec::new();
    let mut complete_from = f64::NEG_INFINITY;
    for mut block in system.merged().blocks() {
        for k in (0..block.delayed.len()).rev() {
            if !Characteristic::new(&block).depends_on(k) {
                block.delayed.remove(k);
            }
        }
        if block.delayed.is_empty() {
            let roots =
                eigen::estimates(&block.present, None).ok_or(SpectrumError::NoConvergence)?;
            found.extend(roots.into_iter().filter(|root| root.value.im >= 0.0));
        } else {
            let (roots, from) = contour::rightmost(&block, at_least)?;
            found.extend(roots);
            complete_from = complete_from.max(from);
        }
    }
    found.sort_by(|a, b| b.value.re.total_cmp(&a.value.re).then(b.value.im.total_cmp(&a.value.im)));
    let (roots, error, is_simple) = Default::default();
    let mut spectrum = Spectrum { roots, error, is_simple, complete_from };
    let last_unstable = found.iter().rposition(|root| root.value.re + root.error >= 0.0);
    for (k, root) in found.iter().enumerate() {
        let last = spectrum.roots.last().zip(spectrum.error.last());
        let tied = last.is_some_and(|(last, error)| last.re - root.value.re <= error + root.error);
        let wanted = spectrum.roots.len() < at_least || tied || Some(k) <= last_unstable;
        if !wanted || root.value.re < complete_from {
            spectrum.complete_from = complete_from.max(root.value.re + root.error);
            break;
        }
        spectrum.roots.extend(&[root.value, root.value.conj()][..multiplicity(root)]);
        spectrum.error.resize(spectrum.roots.len(), root.error);
        spectrum.is_simple.resize(spectrum.roots.len(), root.is_simple);
    }
    Ok(spectrum)
}

/// Whether every root has a negative real part, which costs less than finding them. `None` if
/// that turns on a root within about `margin` of the imaginary axis.
pub fn is_stable(system: &Linear, margin: f64) -> Option<bool> {
    let clear = |x: f64| (x.abs() > margin).then_some(x < 0.0);
    let of_block = |mut block: Linear| {
        block.delayed.retain(|(_, matrix)| matrix.amax() > 0.0);
        match &block.delayed[..] {
            [] => {
                // An entry that is zero but for rounding may be a block of its own.
                let n = block.present.nrows();
                eigen::is_stable(
                    &block.present,
                    Some(&DMatrix::from_diagonal_element(n, n, margin)),
                )
            }
            // λ = a + b·e^(−λτ), by Hayes (1950).
            [(lag, matrix)] if matrix.len() == 1 => match (block.present[0], matrix[0]) {
                (a, b) if !clear(a + b)? => Some(false),
                (a, b) if b > a => Some(true),
                (a, b) => clear((b * b - a * a).sqrt() - (-a / b).acos() / lag),
            },
            _ => Some(contour::count_unstable(&block, margin)? == 0),
        }
    };
    let mut verdict = Some(true);
    for block in system.merged().blocks() {
        match of_block(block) {
            Some(false) => return Some(false),
            other => verdict = verdict.and(other),
        }
    }
    verdict
}
