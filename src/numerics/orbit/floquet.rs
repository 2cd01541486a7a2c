//! Floquet multipliers, by collocation of the variational equation one interval at a time.
//!
//! A disturbance of the orbit obeys v′(s) = T·Σ Aₖ(s)·v(s − τₖ/T), with τ₀ = 0 and Aₖ the Jacobians along
//! it. The multipliers are the eigenvalues of the monodromy operator, which advances v by one period.
//! Collocation gives the new nodes of each interval from earlier values: an [`IntervalMap`].
//!
//! - Without lags the operator is the product of the n × n transition matrices. A shift along the
//!   orbit always has the multiplier 1; that direction is projected out at every joint.
//! - With lags it acts on the nodes of the whole history. It is compact, so its eigenvalues fall to
//!   zero, and Arnoldi's method (1951) finds the large ones from a few periods. The multiplier 1 is
//!   among them, and how nearly it is 1 checks the rest.
//!
//! Values are counted from the first coordinate of the node at s = 0, so the history has negative
//! indices. Disturbances may change much faster than the orbit, and get a finer mesh.

use super::chart::{Chart, LocalRates};
use super::collocation::{Orbit, Stencil};
use super::curve::DEGREE;
use crate::numerics::eigen::eigenvalues;
use nalgebra::{DMatrix, DVector, Dyn, LU};
use num_complex::Complex64;

/// How many multipliers of a delay equation are kept, besides any more that are unstable.
const KEPT: usize = 6;
/// How many intervals may be added for fast disturbances.
const EXTRA_INTERVALS: f64 = 1500.0;
/// Fewer with lags, where every Krylov vector passes through all of them.
const EXTRA_WITH_LAGS: f64 = 300.0;
/// An interval resolves a disturbance whose rate times its duration is up to this.
const LONGEST_GROWTH: f64 = 2.0;
/// With less than this share of the intervals that are needed, Radau's points are used: they damp
/// what they cannot resolve.
const LEAST_AFFORDED: f64 = 0.3;
/// A multiplier above this may cross the unit circle in the next step, so it is always kept.
const WELL_INSIDE: f64 = 0.9;
/// Smaller Ritz values are artefacts of the mesh and of rounding.
const LEAST_WITH_LAGS: f64 = 1e-8;
/// A state that relaxes this many times within an interval is fast.
const FAST: f64 = 100.0;
/// An eigenvalue of the product, scaled to size 1, is lost in its rounding below this.
const CLEAR: f64 = 1e-11;
/// A multiplier is capped at e to this power, just short of overflow.
const LARGEST_LOG: f64 = 690.0;
/// In a product larger than e to this power, a lost eigenvalue may be near the unit circle.
const LOG_HIDING: f64 = 20.0;
/// The most Krylov vectors; each costs a pass over the whole period.
const MOST_KRYLOV: usize = 150;
/// The product of the subdiagonal is the residual of the characteristic polynomial; this is
/// rounding.
const KRYLOV_TOLERANCE: f64 = 1e-16;
/// So many vectors are made in any case, for the small multipliers that are kept to converge.
const LEAST_KRYLOV: usize = 3 * KEPT;
/// A new vector this short is rounding: the Krylov space is invariant already.
const INVARIANT: f64 = 1e-14;
/// A second multiplier this near 1 shares its error with the trivial one.
const NEAR_FOLD: f64 = 0.02;
/// If the trivial multiplier is further from 1 than this, the others cannot be trusted.
const TRIVIAL_ERROR: f64 = 1e-3;

/// The nontrivial multipliers by falling modulus; `None` if they cannot be trusted.
pub fn multipliers(chart: &Chart, orbit: &Orbit) -> Option<Vec<Complex64>> {
    let delayed = !chart.family.lags(orbit.p).is_empty();
    let (mesh, resolved) =
        variational_mesh(chart, orbit, if delayed { EXTRA_WITH_LAGS } else { EXTRA_INTERVALS });
    let orbit = orbit.on(mesh);
    let steps = steps(chart, &orbit, chart.is_stiff || !resolved);
    let mut values =
        if delayed { of_delay(&orbit, &steps)? } else { of_flow(chart, &orbit, &steps)? };
    super::sort_multipliers(&mut values);
    if delayed {
        let last = values
            .iter()
            .enumerate()
            .position(|(k, value)| k >= KEPT && value.norm() < WELL_INSIDE && value.im >= 0.0);
        values.truncate(last.unwrap_or(values.len()));
        values.retain(|value| value.norm() > LEAST_WITH_LAGS);
    }
    Some(values)
}

/// The orbit's mesh, with about `extra` more intervals at most where disturbances change much
/// faster than the orbit itself, and whether those were enough.
fn variational_mesh(chart: &Chart, orbit: &Orbit, extra: f64) -> (Vec<f64>, bool) {
    let (curve, n) = (&orbit.curve, orbit.curve.n);
    let mut stencil = Stencil::new(chart, orbit, false);
    let mut need = |j: usize| {
        stencil.visit(j, DEGREE / 2, true);
        let entry = |i: usize, m: usize| stencil.local.row(i)[m].abs();
        // Products of opposite entries measure the eigenvalues, whatever the scaling of the states.
        let rate =
            (0..n * n).map(|k| entry(k / n, k % n) * entry(k % n, k / n)).sum::<f64>().sqrt();
        rate * curve.width(j) * orbit.log_period.exp() / LONGEST_GROWTH
    };
    let needs: Vec<f64> = (0..curve.intervals()).map(&mut need).collect();
    let afforded = (extra / needs.iter().sum::<f64>()).min(1.0);
    let pieces = |(j, need): (usize, &f64)| {
        let count = (need * afforded).ceil().max(1.0);
        (0..count as usize).map(move |k| curve.mesh[j] + curve.width(j) * k as f64 / count)
    };
    (needs.iter().enumerate().flat_map(pieces).chain([1.0]).collect(), afforded > LEAST_AFFORDED)
}

/// The equations for the new nodes of one interval.
struct IntervalMap {
    own: LU<f64, Dyn, Dyn>,
    /// Row, index of an earlier value counted from the start of the period, and coefficient.
    earlier: Vec<(usize, isize, f64)>,
}

fn steps(chart: &Chart, orbit: &Orbit, is_stiff: bool) -> Vec<IntervalMap> {
    let (curve, n) = (&orbit.curve, orbit.curve.n);
    let mut stencil = Stencil::new(chart, orbit, is_stiff);
    let step = |j: usize| {
        crate::halt::poll();
        let duration = curve.width(j) * orbit.log_period.exp();
        let (mut own, mut earlier) = (DMatrix::zeros(DEGREE * n, DEGREE * n), Vec::new());
        let mut add = |row: usize, index: isize, value: f64| match usize::try_from(
            index - ((j * DEGREE + 1) * n) as isize,
        ) {
            Ok(column) => own[(row, column)] += value,
            Err(_) if value != 0.0 => earlier.push((row, index, -value)),
            Err(_) => {}
        };
        for c in 0..DEGREE {
            stencil.visit(j, c, true);
            for (b, reading) in stencil.readings.iter().enumerate() {
                let first = (reading.interval as isize
                    - (reading.periods * curve.intervals()) as isize)
                    * (DEGREE * n) as isize;
                for (i, k) in (0..n).flat_map(|i| (0..(DEGREE + 1) * n).map(move |k| (i, k))) {
                    let slope = if b == 0 && k % n == i { reading.basis.slope[k / n] } else { 0.0 };
                    add(
                        c * n + i,
                        first + k as isize,
                        slope
                            - duration
                                * stencil.local.row(i)[b * n + k % n]
                                * reading.basis.value[k / n],
                    );
                }
            }
        }
        IntervalMap { own: own.lu(), earlier }
    };
    (0..curve.intervals()).map(step).collect()
}

/// An orthonormal basis of the directions across the flow at joint `j`: all but the first column of
/// the Householder reflection that takes the first axis to the flow.
fn across_flow(chart: &Chart, orbit: &Orbit, j: usize, local: &mut LocalRates) -> DMatrix<f64> {
    let (curve, n) = (&orbit.curve, orbit.curve.n);
    local.arguments.copy_from_slice(curve.node(j * DEGREE));
    chart.evaluate(local, orbit.p, chart.is_stiff);
    if chart.is_stiff {
        // The rate of a fast variable is mostly the magnified error of the curve.
        let (period, mut slope) = (orbit.log_period.exp(), vec![0.0; n]);
        curve.slope(curve.mesh[j], &mut slope);
        for (i, slope) in slope.iter().enumerate() {
            if local.row(i)[i].abs() * period * curve.width(j) > FAST {
                local.rates[i] = slope / period;
            }
        }
    }
    let mut normal = DVector::from_column_slice(&local.rates).normalize();
    normal[0] += normal[0].signum();
    DMatrix::identity(n, n).remove_column(0)
        - &normal * normal.rows(1, n - 1).transpose() * (2.0 / normal.norm_squared())
}

/// The product of the transition matrices across the flow. Removing the direction of the flow at
/// every step keeps the multiplier 1 from swamping the rest on slow-fast and near-homoclinic orbits.
fn of_flow(chart: &Chart, orbit: &Orbit, steps: &[IntervalMap]) -> Option<Vec<Complex64>> {
    let n = orbit.curve.n;
    let mut local = LocalRates::new(n, 0);
    let mut across = |j: usize| across_flow(chart, orbit, j % steps.len(), &mut local);
    // The product is kept of size 1, with its size and its determinant as logarithms.
    let (mut product, mut log_size, mut log_volume) =
        (DMatrix::identity(n - 1, n - 1), 0.0, Complex64::ZERO);
    let mut frame = across(0);
    for (j, step) in steps.iter().enumerate() {
        let mut right = DMatrix::zeros(DEGREE * n, n);
        step.earlier
            .iter()
            .for_each(|&(row, index, value)| right[(row, index as usize % n)] += value);
        let next = across(j + 1);
        let transition =
            next.transpose() * step.own.solve(&right)?.rows((DEGREE - 1) * n, n) * frame;
        log_volume += Complex64::from(transition.clone().lu().determinant()).ln();
        product = transition * product;
        log_size += product.amax().ln();
        product /= product.amax();
        frame = next;
    }
    let mut values = eigenvalues(&product)?;
    values.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
    // Those lost beside the largest count as zero, but a single one is known from the determinant.
    let clear = values.iter().take_while(|value| value.norm() > CLEAR).count();
    let rest =
        log_volume - values[..clear].iter().map(|value| value.ln() + log_size).sum::<Complex64>();
    values.iter_mut().for_each(|value| *value *= log_size.min(LARGEST_LOG).exp());
    match &mut values[clear..] {
        [last] => *last = rest.exp().re.into(),
        [] => {}
        _ if log_size > LOG_HIDING => return None,
        lost => lost.fill(Complex64::ZERO),
    }
    values.iter().all(|value| value.is_finite()).then_some(values)
}

/// Arnoldi's method on the map of the history over one period, which is compact.
fn of_delay(orbit: &Orbit, steps: &[IntervalMap]) -> Option<Vec<Complex64>> {
    let n = orbit.curve.n;
    let back = -steps.iter().flat_map(|step| &step.earlier).map(|term| term.1).min()?.min(0);
    let back = (back as usize).next_multiple_of(n);
    let advance = |history: &DVector<f64>| {
        let mut values = history.as_slice().to_vec();
        for step in steps {
            let mut right = DVector::zeros(DEGREE * n);
            step.earlier.iter().for_each(|&(row, index, value)| {
                right[row] += value * values[back.wrapping_add_signed(index)]
            });
            if !step.own.solve_mut(&mut right) {
                return None;
            }
            values.extend(&right);
        }
        Some(DVector::from_column_slice(&values[values.len() - history.len()..]))
    };
    let mut values = ritz_values(back + n, advance)?;
    values.sort_by(|a, b| (a - 1.0).norm().total_cmp(&(b - 1.0).norm()));
    let trivial = values.remove(0);
    // Near a fold two multipliers meet at 1, and only their product is well conditioned.
    match values.first_mut().filter(|partner| (**partner - 1.0).norm() < NEAR_FOLD) {
        Some(partner) if partner.im == -trivial.im => *partner = (*partner * trivial).re.into(),
        _ if (trivial - 1.0).norm() > TRIVIAL_ERROR => return None,
        _ => {}
    }
    Some(values)
}

/// The eigenvalues of a compact operator on vectors of this length, by Arnoldi's method.
fn ritz_values(
    length: usize,
    advance: impl Fn(&DVector<f64>) -> Option<DVector<f64>>,
) -> Option<Vec<Complex64>> {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut basis = vec![advance(&DVector::from_fn(length, |_, _| rng.f64() - 0.5))?.normalize()];
    let most = length.min(MOST_KRYLOV);
    let mut hessenberg = DMatrix::zeros(most + 1, most);
    // Once the Krylov vectors shrink fast, every multiplier of any size has been seen.
    let mut residual = 1.0;
    while basis.len() <= most && residual > KRYLOV_TOLERANCE {
        crate::halt::poll();
        let k = basis.len() - 1;
        let mut next = advance(&basis[k])?;
        // Twice over, as one pass of Gram–Schmidt loses orthogonality when much cancels.
        for (i, vector) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
            let share = vector.dot(&next);
            next.axpy(-share, vector, 1.0);
            hessenberg[(i, k)] += share;
        }
        hessenberg[(k + 1, k)] = next.norm();
        residual *= if k < LEAST_KRYLOV && next.norm() > INVARIANT {
            next.norm().max(1.0)
        } else {
            next.norm()
        };
        basis.push(next.normalize());
    }
    let size = basis.len() - 1;
    eigenvalues(&hessenberg.view((0, 0), (size, size)).into_owned())
}
