//! Stability of a large sparse model, at the cost of one solution with its Jacobian J.
//!
//! Let M have the sizes of J's entries off the diagonal, and its own on it (for a map, M = |J| − I). A
//! positive v with M·v < 0 proves stability. Where M is J itself, as in a cooperative model, a w ≥ 0
//! with M·w > 0 wherever w > 0 proves instability (Berman and Plemmons 1994, chapters 2 and 6). One of
//! them comes from M·v = −1.

use crate::algebra::{Bounds, Expr, Func};
use crate::analysis::equilibria::SparseSystem;
use crate::model::{Dynamics, Setting};

/// With fewer states the eigenvalues are quick, and say more.
const LEAST_STATES: usize = 250;

/// True if all the eigenvalues at `point` are stable, false if one is beyond the edge, and `None` if
/// this method does not tell.
pub fn is_stable_by_comparison(setting: &Setting, point: &[Expr]) -> Option<bool> {
    let model = (point.len() >= LEAST_STATES).then(|| setting.at_values())?;
    if model.rates.iter().any(|rate| rate.is_delayed() || rate.find(Expr::is_piecewise).is_some()) {
        return None;
    }
    let mut system = SparseSystem::new(model.rates, model.states);
    let cell: Vec<Bounds> = point.iter().map(Expr::bounds).collect();
    let (values, slopes) = system.linearised(&cell);
    if !values.iter().chain(&slopes).all(|x| x.is_sound()) {
        return None;
    }
    let (shift, keeps_diagonal) = match model.dynamics {
        Dynamics::Flow => (0.0, true),
        Dynamics::Map => (-1.0, false),
    };
    let entry = |i: usize, j: usize, slope: Bounds| match i == j && keeps_diagonal {
        true => slope,
        false => slope.apply(Func::Abs),
    };
    let n = point.len();
    system.factor(&slopes, |i, j, slope| (i, j, entry(i, j, slope).middle()), &vec![shift; n]);
    let v = system.solve(vec![-1.0; n])?;
    let product = |i: usize, v: &[f64]| {
        let terms =
            system.row(i, &slopes).map(|(j, slope)| entry(i, j, slope).mul(Bounds::point(v[j])));
        terms.fold(Bounds::point(shift * v[i]), Bounds::add)
    };
    if (0..n).all(|i| v[i] > 0.0 && product(i, &v).hi < 0.0) {
        return Some(true);
    }
    let w: Vec<f64> = v.iter().map(|x| (-x).max(0.0)).collect();
    let is_own = |i: usize| system.row(i, &slopes).all(|(j, slope)| entry(i, j, slope) == slope);
    let grows = |i: usize| is_own(i) && (w[i] == 0.0 || product(i, &w).lo > 0.0);
    (w.iter().any(|&x| x > 0.0) && (0..n).all(grows)).then_some(false)
}
