//! The equilibria of a model that is linear in all states but one, as conductance models are in their
//! gates. The others follow from that one, which leaves a function of one variable to be scanned.

use crate::numerics::Time;
use crate::numerics::family::{ParametricFamily, linearise, steady_rates};
use crate::numerics::scalar::{zero, zeros};
use nalgebra::{DMatrix, DVector};

/// The scan covers sizes from 10^−DECADES to 10^DECADES, of both signs.
const DECADES: i32 = 15;
/// Samples are then 4% apart; closer pairs of zeros are found from the dip between them.
const PER_DECADE: i32 = 60;
/// More zeros than this suggest infinitely many.
const MOST_ZEROS: usize = 30;
/// The rates may overflow this many times further out than any equilibrium.
const FAR: f64 = 30.0;
/// Shifts the samples off round numbers, where rates often have a removable 0/0.
const GRID_OFFSET: f64 = 0.37;
/// At a true zero the rate falls below this share of its values at the ends of the bracket.
const VANISHED: f64 = 1e-3;

/// The state whose coordinate `pivot` is `x` and whose other rates vanish, the rate that is left,
/// and whether the determinant of the others is negative.
fn reduced(
    family: &dyn ParametricFamily,
    p: f64,
    pivot: usize,
    x: f64,
) -> Option<(Vec<f64>, f64, bool)> {
    let n = family.states();
    let residual = |state: &[f64]| {
        let rates = DVector::from_vec(steady_rates(family, state, p));
        match family.time() {
            Time::Continuous => rates,
            Time::Discrete => rates - DVector::from_column_slice(state),
        }
    };
    let mut state = vec![0.0; n];
    state[pivot] = x;
    let mut is_negative = false;
    if n > 1 {
        let linear = linearise(family, &state, p);
        let own = DMatrix::identity(n, n) * family.time().neutral_eigenvalue();
        let slopes = linear.delayed.iter().fold(linear.present - own, |sum, (_, more)| sum + more);
        let factors = slopes.remove_row(pivot).remove_column(pivot).lu();
        let others = -factors.solve(&residual(&state).remove_row(pivot))?;
        state = others.insert_row(pivot, x).as_slice().to_vec();
        is_negative = factors.determinant().is_sign_negative();
    }
    let left = residual(&state)[pivot];
    (!left.is_nan() && state.iter().all(|x| x.is_finite())).then_some((state, left, is_negative))
}

/// Every allowed equilibrium at `p`, or `None` if the scan cannot tell.
pub fn scan(family: &dyn ParametricFamily, p: f64, pivot: usize) -> Option<Vec<Vec<f64>>> {
    let steps = -DECADES * PER_DECADE..=DECADES * PER_DECADE;
    let sizes = steps.map(|k| 10f64.powf((f64::from(k) + GRID_OFFSET) / f64::from(PER_DECADE)));
    let at = |x: f64| reduced(family, p, pivot, x);
    let rate = |x: f64| Some(at(x)?.1).filter(|left| left.is_finite());
    let mut found: Vec<f64> = Vec::new();
    let (mut nearest_blank, mut signs) = (f64::INFINITY, [false; 2]);
    let mut innermost = Vec::new();
    for side in [-1.0, 1.0] {
        let (mut curve, mut blank) = (Vec::<(f64, f64)>::new(), f64::INFINITY);
        for x in sizes.clone().map(|size| side * size) {
            crate::halt::poll();
            match at(x).filter(|(_, left, _)| *left != 0.0) {
                // A rate that overflows still has its sign.
                Some((_, left, _)) if left.is_infinite() => {
                    if curve.last().is_some_and(|&(_, last)| last * left < 0.0) {
                        blank = blank.min(x.abs());
                    }
                }
                Some((_, left, is_negative)) => {
                    signs[usize::from(is_negative)] = true;
                    curve.push((x, left));
                }
                // Next to zero a rate may cancel to nothing.
                None if curve.is_empty() => {}
                None => blank = blank.min(x.abs()),
            }
        }
        nearest_blank = nearest_blank.min(blank);
        innermost.extend(curve.first().copied());
        curve.sort_by(|a, b| a.0.total_cmp(&b.0));
        let zeros = zeros(&curve, rate);
        if !zeros.touches.is_empty() || zeros.brackets.len() > MOST_ZEROS {
            return None;
        }
        for [a, b] in zeros.brackets {
            let x = zero(a, b, 0.0, rate)?;
            // The sign also changes at a pole or a jump.
            found.extend((rate(x)?.abs() < VANISHED * a.1.abs().max(b.1.abs())).then_some(x));
        }
    }
    let crosses_zero = matches!(innermost[..], [a, b] if a.1 * b.1 < 0.0);
    found.extend((crosses_zero || rate(0.0) == Some(0.0)).then_some(0.0));
    // Where the determinant vanishes, the other states are not determined, and may have equilibria too.
    let furthest = found.iter().map(|x| x.abs()).reduce(f64::max).filter(|&size| size > 0.0);
    let is_covered =
        furthest.map_or(nearest_blank.is_infinite(), |size| FAR * size < nearest_blank);
    let states = found.into_iter().filter_map(|x| Some(at(x)?.0));
    (is_covered && signs[0] != signs[1]).then(|| states.filter(|x| family.allows(x, p)).collect())
}
