//! The order of eigenvalues, and what their errors leave of it.

use crate::algebra::{Bounds, Cond, Expr, Facts, Trust};
use crate::model::Dynamics;
use num_complex::Complex64;
use std::cmp::Ordering;

/// Floats that are this close, relatively, may be in the wrong order by rounding.
const TIE: f64 = 1e-13;

/// What eigenvalues are sorted by: the real part or, for a map, the square of the modulus.
fn size(value: &Expr, dynamics: Dynamics) -> Option<Expr> {
    value.parts().map(|(re, im)| match dynamics {
        Dynamics::Flow => re,
        Dynamics::Map => re.powi(2) + im.powi(2),
    })
}

/// The same order for a float: by the real part or, for a map, the modulus.
pub fn growth(root: Complex64, dynamics: Dynamics) -> f64 {
    match dynamics {
        Dynamics::Flow => root.re,
        Dynamics::Map => root.norm(),
    }
}

/// Sorts by the example values or, failing that, by what the facts prove.
pub fn sort(values: &mut Vec<Expr>, dynamics: Dynamics, facts: &Facts) -> bool {
    let examples: Vec<Expr> = values.iter().map(|value| value.subs(&facts.example)).collect();
    if let Some(order) = order_of_numbers(&examples, dynamics) {
        *values = order.into_iter().map(|k| values[k].clone()).collect();
        return true;
    }
    let leads = |a: &Expr, b: &Expr| {
        let sizes = size(a, dynamics).zip(size(b, dynamics));
        sizes.is_some_and(|(a, b)| facts.proves(&Cond::negative(a - b).not()))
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

/// Sizes that cannot be told apart count as equal, so that a positive root leads.
fn order_of_numbers(values: &[Expr], dynamics: Dynamics) -> Option<Vec<usize>> {
    let floats: Vec<Complex64> = values.iter().map(Expr::to_complex).collect::<Option<_>>()?;
    let sizes: Vec<Expr> = values.iter().map(|z| size(z, dynamics)).collect::<Option<_>>()?;
    let float_size = |k: usize| growth(floats[k], dynamics);
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| float_size(b).total_cmp(&float_size(a)));
    let compare = |a: usize, b: usize| {
        let (gap, is_exact) = (float_size(a) - float_size(b), is_exact(&sizes[a], &sizes[b]));
        let sign = match is_exact && gap.abs() > TIE * float_size(a).abs() {
            true => Some(gap.signum() as i8),
            false => (&sizes[a] - &sizes[b]).sign(),
        };
        let rest = |z: Complex64| match dynamics {
            Dynamics::Flow => [0.0, z.im.abs(), z.im],
            Dynamics::Map => [z.re, z.im.abs(), z.im],
        };
        let tied = rest(floats[a]).partial_cmp(&rest(floats[b])).unwrap_or(Ordering::Equal);
        sign.unwrap_or(0).cmp(&0).then(tied)
    };
    // By insertion, as ties within an error are not transitive.
    for end in 1..order.len() {
        let passed = (0..end).rev().take_while(|&k| compare(order[end], order[k]).is_gt()).count();
        order[end - passed..=end].rotate_right(1);
    }
    Some(order)
}

fn is_exact(a: &Expr, b: &Expr) -> bool {
    a.trust().max(b.trust()) == Trust::Exact
}

/// The sorted constants `values`, each with an error that covers all that could hold its place.
/// `are_tied` may know that some, given by their places, have exactly one size.
pub fn with_open_order(
    values: &[Expr],
    dynamics: Dynamics,
    are_tied: impl Fn(&[usize]) -> bool,
) -> Option<Vec<Expr>> {
    let sizes: Vec<Expr> = values.iter().map(|z| size(z, dynamics)).collect::<Option<_>>()?;
    let parts: Vec<(Expr, Expr)> = values.iter().map(Expr::parts).collect::<Option<_>>()?;
    let ranges: Vec<Bounds> = sizes.iter().map(Expr::bounds).collect();
    let may_swap = |a: usize, b: usize| {
        !is_exact(&sizes[a], &sizes[b])
            && sizes[a] != sizes[b]
            && ranges[a].sub(ranges[b]).sign().is_none()
    };
    let covered = |k: usize| {
        let rivals: Vec<usize> = (0..values.len()).filter(|&j| may_swap(k, j)).collect();
        let mut group: Vec<usize> =
            (0..values.len()).filter(|j| sizes[*j] == sizes[k] || rivals.contains(j)).collect();
        if rivals.is_empty() || are_tied(&group) {
            return Some(values[k].clone());
        }
        // Whichever pair comes first, its upper member does.
        if group[0] == k && group.iter().all(|&j| (0..k).all(|earlier| !may_swap(earlier, j))) {
            group.retain(|&j| j == k || parts[j].1.sign() != Some(-1));
        }
        let cover = |part: fn(&(Expr, Expr)) -> &Expr| {
            if group.iter().all(|&j| part(&parts[j]).is_zero()) {
                return Some(Expr::zero());
            }
            let own = part(&parts[k]).to_f64()?;
            let reach = |&j: &usize| part(&parts[j]).bounds().sub(Bounds::point(own)).magnitude();
            let error = group.iter().map(reach).fold(0.0, f64::max);
            // Equal estimates would be taken for one number.
            Some(Expr::estimate(own, (0..k).fold(error, |error, _| error.next_up())))
        };
        Some(cover(|z| &z.0)? + cover(|z| &z.1)? * Expr::i())
    };
    (0..values.len()).map(covered).collect()
}

/// The greatest common divisor of the lengths of the cycles of an irreducible matrix. Its spectrum
/// is unchanged by a turn through 1/period, as for a population that breeds at one age only.
pub fn period(matrix: &[Vec<Expr>]) -> usize {
    let mut levels = vec![None; matrix.len()];
    levels[0] = Some(0usize);
    let (mut pending, mut period) = (vec![(0, 0usize)], 0);
    while let Some((i, level)) = pending.pop() {
        for j in (0..matrix.len()).filter(|&j| !matrix[i][j].is_zero()) {
            let Some(known) = levels[j] else {
                levels[j] = Some(level + 1);
                pending.push((j, level + 1));
                continue;
            };
            let mut length = known.abs_diff(level + 1);
            while length > 0 {
                (period, length) = (length, period % length);
            }
        }
    }
    period
}
