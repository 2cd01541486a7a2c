//! Characteristic roots of linear systems with constant lags.

mod characteristic;
mod contour;
mod crossings;
#[cfg(test)]
mod tests;

pub use crossings::{Crossing, crossings};

use super::eigen::{balance, eigenvalues, irreducible_blocks, submatrix};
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
    /// No root with a greater real part is missing.
    pub complete_from: f64,
}

/// A real root, or the upper one of a conjugate pair.
#[derive(Clone, Copy)]
struct Root {
    value: Complex64,
    error: f64,
}

impl Root {
    fn count(&self) -> usize {
        if self.value.im == 0.0 { 1 } else { 2 }
    }
}

impl Linear {
    fn matrices(&self) -> impl Iterator<Item = &DMatrix<f64>> {
        std::iter::once(&self.present).chain(self.delayed.iter().map(|(_, matrix)| matrix))
    }

    fn check(&self) -> Result<(), String> {
        match self.matrices().flatten().all(|entry| entry.is_finite()) {
            true => Ok(()),
            false => Err("the rates have no finite derivative at this point".into()),
        }
    }

    /// The balanced diagonal blocks, whose characteristic functions multiply to that of the whole.
    /// Each keeps every term of `delayed`, in order.
    fn blocks(&self) -> Vec<Linear> {
        let n = self.present.nrows();
        let sizes = self.matrices().fold(DMatrix::zeros(n, n), |sum, matrix| sum + matrix.abs());
        let block = |indices: Vec<usize>| {
            let scales = balance(&mut submatrix(&sizes, &indices));
            let part = |matrix| {
                submatrix(matrix, &indices)
                    .map_with_location(|i, j, entry| entry * (scales[j] / scales[i]))
            };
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

/// Every root with Re λ ≥ 0, and the next ones up to `at_least` in all unless there are fewer
/// that floating point can resolve.
pub fn rightmost(system: &Linear, at_least: usize) -> Result<Spectrum, String> {
    system.check()?;
    if let Some((lag, _)) = system.delayed.iter().find(|(lag, _)| !(lag.is_finite() && *lag >= 0.0))
    {
        return Err(format!("a lag is {lag}, but lags must be finite and not negative"));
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
            found.extend(undelayed_roots(&block)?);
        } else {
            let (roots, from) = contour::rightmost(&block, at_least)?;
            found.extend(roots);
            complete_from = complete_from.max(from);
        }
    }
    found.sort_by(|a, b| b.value.re.total_cmp(&a.value.re).then(b.value.im.total_cmp(&a.value.im)));
    let mut spectrum = Spectrum { roots: Vec::new(), error: Vec::new(), complete_from };
    let last_unstable = found.iter().rposition(|root| root.value.re + root.error >= 0.0);
    for (k, root) in found.iter().enumerate() {
        let tied = spectrum.roots.last().is_some_and(|last| last.re - root.value.re <= root.error);
        let wanted = spectrum.roots.len() < at_least || tied || Some(k) <= last_unstable;
        if !wanted || root.value.re < complete_from {
            spectrum.complete_from = complete_from.max(root.value.re + root.error);
            break;
        }
        spectrum.roots.extend(&[root.value, root.value.conj()][..root.count()]);
        spectrum.error.resize(spectrum.roots.len(), root.error);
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
            [] => clear(eigenvalues(&block.present)?.iter().map(|z| z.re).fold(f64::MIN, f64::max)),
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

/// Eigenvalues, each with a radius at which the determinant is clear of rounding and agrees with
/// the product over the computed values, so that by Rouché's theorem the disc holds a true one.
fn undelayed_roots(block: &Linear) -> Result<Vec<Root>, String> {
    let values = eigenvalues(&block.present).ok_or("the eigenvalue iteration did not converge")?;
    let size = block.present.amax();
    let mut function = Characteristic::new(block);
    let mut agrees = |at: Complex64| {
        function.at(at).is_some_and(|sample| {
            let product: Complex64 = values.iter().map(|value| (at - value).ln()).sum();
            sample.noise < 0.25 && ((product - sample.log).exp() - 1.0).norm() < 0.25
        })
    };
    let root = |&value: &Complex64| {
        let mut error = 4.0 * f64::EPSILON * size;
        while error < size && !agrees(value + Complex64::from_polar(error, 1.0)) {
            crate::halt::poll();
            error *= 4.0;
        }
        Root { value, error }
    };
    Ok(values.iter().filter(|value| value.im >= 0.0).map(root).collect())
}
