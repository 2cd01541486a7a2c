//! Floquet multipliers, by collocation of the variational equation one interval at a time.

use super::chart::{Chart, LocalRates};
use super::collocation::{Orbit, Stencil};
use super::curve::DEGREE;
use crate::numerics::eigen::eigenvalues;
use nalgebra::{DMatrix, DVector, Dyn, LU};
use num_complex::Complex64;

/// How many multipliers of a delay equation are kept, besides any more that are unstable.
const KEPT: usize = 6;

/// The nontrivial multipliers by falling modulus; `None` if they cannot be trusted.
pub fn multipliers(chart: &Chart, orbit: &Orbit) -> Option<Vec<Complex64>> {
    let delayed = !chart.family.lags(orbit.p).is_empty();
    let (mesh, resolved) = variational_mesh(chart, orbit, if delayed { 300.0 } else { 1500.0 });
    let orbit = orbit.on(mesh);
    let steps = steps(chart, &orbit, chart.is_stiff || !resolved);
    let mut values =
        if delayed { of_delay(&orbit, &steps)? } else { of_flow(chart, &orbit, &steps)? };
    values.sort_by(|a, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
    if delayed {
        let last = values
            .iter()
            .enumerate()
            .position(|(k, value)| k >= KEPT && value.norm() < 0.9 && value.im >= 0.0);
        values.truncate(last.unwrap_or(values.len()));
        values.retain(|value| value.norm() > 1e-8);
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
        let rate =
            (0..n * n).map(|k| entry(k / n, k % n) * entry(k % n, k / n)).sum::<f64>().sqrt();
        rate * curve.width(j) * orbit.log_period.exp() / 2.0
    };
    let needs: Vec<f64> = (0..curve.intervals()).map(&mut need).collect();
    let afforded = (extra / needs.iter().sum::<f64>()).min(1.0);
    let pieces = |(j, need): (usize, &f64)| {
        let count = (need * afforded).ceil().max(1.0);
        (0..count as usize).map(move |k| curve.mesh[j] + curve.width(j) * k as f64 / count)
    };
    (needs.iter().enumerate().flat_map(pieces).chain([1.0]).collect(), afforded > 0.3)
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

/// The product of the transition matrices across the flow. Removing the direction of the flow at
/// every step keeps the multiplier 1 from swamping the rest on slow-fast and near-homoclinic orbits.
fn of_flow(chart: &Chart, orbit: &Orbit, steps: &[IntervalMap]) -> Option<Vec<Complex64>> {
    let n = orbit.curve.n;
    let mut local = LocalRates::new(n, 0);
    let mut across = |j: usize| {
        local.arguments.copy_from_slice(orbit.curve.node(j % steps.len() * DEGREE));
        chart.evaluate(&mut local, orbit.p, chart.is_stiff);
        if chart.is_stiff {
            // The rate of a fast variable is mostly the magnified error of the curve.
            let (period, mut slope) = (orbit.log_period.exp(), vec![0.0; n]);
            orbit.curve.slope(orbit.curve.mesh[j % steps.len()], &mut slope);
            for (i, slope) in slope.iter().enumerate() {
                if local.row(i)[i].abs() * period * orbit.curve.width(j % steps.len()) > 100.0 {
                    local.rates[i] = slope / period;
                }
            }
        }
        let mut normal = DVector::from_column_slice(&local.rates).normalize();
        normal[0] += normal[0].signum();
        DMatrix::identity(n, n).remove_column(0)
            - &normal * normal.rows(1, n - 1).transpose() * (2.0 / normal.norm_squared())
    };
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
    let clear = values.iter().take_while(|value| value.norm() > 1e-11).count();
    let rest =
        log_volume - values[..clear].iter().map(|value| value.ln() + log_size).sum::<Complex64>();
    values.iter_mut().for_each(|value| *value *= log_size.min(690.0).exp());
    match &mut values[clear..] {
        [last] => *last = rest.exp().re.into(),
        [] => {}
        _ if log_size > 20.0 => return None,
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
            step.own.solve_mut(&mut right).then(|| values.extend(&right))?;
        }
        Some(DVector::from_column_slice(&values[values.len() - history.len()..]))
    };
    let mut rng = fastrand::Rng::with_seed(2);
    let mut basis = vec![advance(&DVector::from_fn(back + n, |_, _| rng.f64() - 0.5))?.normalize()];
    let most = (back + n).min(150);
    let mut hessenberg = DMatrix::zeros(most + 1, most);
    // Once the Krylov vectors shrink fast, every multiplier of any size has been seen.
    let mut residual = 1.0;
    while basis.len() <= most && residual > 1e-16 {
        crate::halt::poll();
        let k = basis.len() - 1;
        let mut next = advance(&basis[k])?;
        for (i, vector) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
            let share = vector.dot(&next);
            next.axpy(-share, vector, 1.0);
            hessenberg[(i, k)] += share;
        }
        hessenberg[(k + 1, k)] = next.norm();
        residual *=
            if k < 3 * KEPT && next.norm() > 1e-14 { next.norm().max(1.0) } else { next.norm() };
        basis.push(next.normalize());
    }
    let size = basis.len() - 1;
    let mut values = eigenvalues(&hessenberg.view((0, 0), (size, size)).into_owned())?;
    values.sort_by(|a, b| (a - 1.0).norm().total_cmp(&(b - 1.0).norm()));
    let trivial = values.remove(0);
    // Near a fold two multipliers meet at 1, and only their product is well conditioned.
    match values.first_mut().filter(|partner| (**partner - 1.0).norm() < 0.02) {
        Some(partner) if partner.im == -trivial.im => *partner = (*partner * trivial).re.into(),
        _ if (trivial - 1.0).norm() > 1e-3 => return None,
        _ => {}
    }
    Some(values)
}
