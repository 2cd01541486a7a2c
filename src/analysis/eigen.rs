//! Eigenvalues: exact where the characteristic polynomial allows, and with delays the
//! rightmost roots.

use super::characteristic::{Factor, factors};
use super::linear::{Linearisation, floats};
use super::stability::inertia;
use crate::algebra::roots::{real_roots, split_square};
use crate::algebra::{Cond, Expr, Facts, Func};
use crate::model::listed;
use crate::numerics::{eigen, spectrum};
use crate::syntax::source::Diagnostic;
use nalgebra::DMatrix;
use num_complex::Complex64;
use std::collections::BTreeSet;

/// Blocks of numbers larger than this go straight to floating point.
const EXACT_SIZE: usize = 12;

pub struct Eigenvalues {
    pub values: Vec<Expr>,
    /// False if their order depends on parameters that have no values.
    pub ordered: bool,
    /// With delays: no root to the right of this is missing.
    pub complete_from: Option<f64>,
}

/// With delays, at least `count` of them.
pub fn eigenvalues(
    system: &Linearisation,
    count: usize,
    facts: &Facts,
) -> Result<Eigenvalues, Diagnostic> {
    let needs_values = |what: &str| {
        let names: BTreeSet<_> = system.exprs().flat_map(Expr::symbols).collect();
        Diagnostic::new(format!("{what}, so the eigenvalues need values for {}", listed(names)))
            .help("`charpoly` and `stability` work without values")
    };
    let mut values = Vec::new();
    for block in system.blocks(facts) {
        let matrix = floats(&block.present).filter(|_| block.delayed.is_empty());
        if let Some(matrix) = matrix.as_ref().filter(|matrix| matrix.nrows() > EXACT_SIZE) {
            let radius = 1e-13 * matrix.norm();
            values.extend(
                approximate(matrix)?.into_iter().map(|z| Expr::complex_estimate(z, radius)),
            );
            continue;
        }
        for factor in factors(&block, facts) {
            if !factor.delayed.is_empty() {
                let system = system
                    .merged(facts)
                    .floats()
                    .ok_or_else(|| needs_values("the model has delays"))?;
                let found = spectrum::rightmost(&system, count).map_err(Diagnostic::new)?;
                let values = found
                    .roots
                    .iter()
                    .zip(&found.error)
                    .map(|(&z, &error)| Expr::complex_estimate(z, error));
                return Ok(Eigenvalues {
                    values: values.collect(),
                    ordered: true,
                    complete_from: Some(found.complete_from),
                });
            }
            let roots = match &factor.plain[..] {
                [c, _] => vec![facts.simplify(&c.opposite())],
                [c, b, _] => quadratic(b, c, facts),
                p if p.iter().all(Expr::is_constant) => beyond_radicals(&factor, matrix.as_ref())?,
                _ => {
                    return Err(needs_values(
                        "the characteristic polynomial has a factor of degree above 2",
                    ));
                }
            };
            (0..factor.power).for_each(|_| values.extend(roots.iter().cloned()));
        }
    }
    let ordered = sort(&mut values, system.is_map, facts);
    Ok(Eigenvalues { values, ordered, complete_from: None })
}

/// The roots of λ² + bλ + c, the one with the larger real or imaginary part first.
fn quadratic(b: &Expr, c: &Expr, facts: &Facts) -> Vec<Expr> {
    let (outside, inside) = split_square(&(b.powi(2) - Expr::integer(4) * c), facts);
    let (middle, half) = (
        facts.simplify(&(b.opposite() / Expr::integer(2))),
        Func::Abs.of(&outside) / Expr::integer(2),
    );
    let root = |radicand: &Expr| facts.simplify(&(&half * radicand.sqrt()));
    let sign = facts.example_sign(&inside).filter(|_| facts.local || inside.is_constant());
    if sign.map_or_else(|| facts.proves(&Cond::negative(inside.clone())), |sign| sign < 0) {
        let offset = root(&inside.opposite()) * Expr::i();
        return vec![&middle + &offset, middle - offset];
    }
    if sign.is_some() || facts.proves(&Cond::negative(inside.clone()).not()) {
        return [&middle + root(&inside), &middle - root(&inside)]
            .iter()
            .map(|root| facts.simplify(root))
            .collect();
    }
    let offset = facts.simplify(&half) * Func::ComplexSqrt.of(&inside);
    vec![&middle + &offset, middle - offset]
}

fn approximate(matrix: &DMatrix<f64>) -> Result<Vec<Complex64>, Diagnostic> {
    eigen::eigenvalues(matrix)
        .ok_or_else(|| Diagnostic::new("the eigenvalue iteration did not converge"))
}

/// Real roots stay exact; complex ones are floats, with real parts that vanish set to zero.
fn beyond_radicals(factor: &Factor, block: Option<&DMatrix<f64>>) -> Result<Vec<Expr>, Diagnostic> {
    let n = factor.degree();
    let coefficient = |k: usize| factor.plain[k].to_f64().unwrap_or(f64::NAN);
    let companion = || {
        DMatrix::from_fn(
            n,
            n,
            |i, j| if j == n - 1 { -coefficient(i) } else { f64::from(i == j + 1) },
        )
    };
    let mut roots =
        approximate(&block.filter(|block| block.nrows() == n).cloned().unwrap_or_else(companion))?;
    let radius = 1e-13 * roots.iter().map(|z| z.norm()).fold(0.0, f64::max);
    roots.sort_by(|a, b| a.re.abs().total_cmp(&b.re.abs()));
    let on_axis = if roots[0].re.abs() < 1e6 * radius {
        inertia(&factor.plain).map_or(0, |inertia| inertia.axis)
    } else {
        0
    };
    let written = |(k, z): (usize, &Complex64)| match k < on_axis {
        true if z.im == 0.0 => Expr::zero(),
        true => Expr::estimate(z.im, radius) * Expr::i(),
        false => Expr::complex_estimate(*z, radius),
    };
    let reals = real_roots(&factor.plain)
        .filter(|reals| reals.len() == roots.iter().filter(|z| z.im == 0.0).count());
    let floats =
        roots.iter().enumerate().filter(|(_, z)| reals.is_none() || z.im != 0.0).map(written);
    Ok(floats.collect::<Vec<_>>().into_iter().chain(reals.into_iter().flatten()).collect())
}

/// Sorts by the example values or, failing that, by what the facts prove.
fn sort(values: &mut Vec<Expr>, is_map: bool, facts: &Facts) -> bool {
    let numbers: Option<Vec<Complex64>> =
        values.iter().map(|value| value.subs(&facts.example).to_complex()).collect();
    if let Some(numbers) = numbers {
        // Moduli that differ only by rounding are equal, so that a positive root leads.
        let modulus = |z: &Complex64| {
            let ties = numbers
                .iter()
                .map(|w| w.norm())
                .filter(|size| (size - z.norm()).abs() <= 1e-13 * size);
            ties.fold(z.norm(), f64::max)
        };
        let key = |z: &Complex64| [if is_map { modulus(z) } else { 0.0 }, z.re, z.im.abs(), z.im];
        let mut keyed: Vec<_> = numbers.iter().map(key).zip(values.drain(..)).collect();
        keyed.sort_by(|a, b| b.0.partial_cmp(&a.0).unwrap_or(std::cmp::Ordering::Equal));
        values.extend(keyed.into_iter().map(|(_, value)| value));
        return true;
    }
    let size = |value: &Expr| {
        value.parts().map(|(re, im)| if is_map { re.powi(2) + im.powi(2) } else { re })
    };
    let leads = |a: &Expr, b: &Expr| {
        size(a).zip(size(b)).is_some_and(|(a, b)| facts.proves(&Cond::negative(a - b).not()))
    };
    let (mut rest, mut sorted) = (values.clone(), Vec::new());
    while let Some(first) =
        (0..rest.len()).find(|&i| (0..rest.len()).all(|j| i == j || leads(&rest[i], &rest[j])))
    {
        sorted.push(rest.remove(first));
    }
    if rest.is_empty() {
        *values = sorted;
    }
    rest.is_empty()
}
