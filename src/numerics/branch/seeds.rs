//! Further starting points: across branch points, and from scattered guesses.

use super::problem::{Point, Problem, Vector};

/// Equilibria that Newton's method finds at many parameter values, for isolated branches that lie
/// between the values of the given seeds.
pub fn scattered(problem: &Problem, states: &[&[f64]]) -> Vec<Point> {
    const VALUES: usize = 120;
    let mut rng = fastrand::Rng::with_seed(5);
    let (low, high) = problem.range;
    let tries = if states.len() < 3 { 12 } else { 4 };
    let mut found = Vec::new();
    for k in 0..VALUES * tries {
        crate::halt::poll();
        let fraction = (k as f64 + 0.371) / (VALUES * tries) as f64;
        let p = if low > 0.0 && k % 2 == 0 {
            low * (high / low).powf(fraction)
        } else {
            low + (high - low) * fraction
        };
        let mut guess = |floor: &f64| {
            10.0 * floor * 30f64.powf(rng.f64() - rng.f64()) * if rng.bool() { 1.0 } else { -1.0 }
        };
        let mut x: Vec<f64> = problem.floors.iter().map(&mut guess).collect();
        if k % 3 != 0 || !problem.family.allows(&x, p) {
            x.iter_mut().for_each(|x| *x = x.abs());
        }
        found.extend(problem.search(&x, p).filter(|point| is_isolated(problem, point)));
    }
    found
}

/// Whether the Jacobian is clearly regular, so that Newton's method has not merely stalled.
fn is_isolated(problem: &Problem, point: &Point) -> bool {
    let (n, units) = (problem.n, problem.units(&point.u));
    problem.linearise(&point.u).is_some_and(|(_, matrix)| {
        let mut square =
            matrix.view((0, 0), (n, n)).map_with_location(|_, j, entry| entry * units[j]);
        square.row_iter_mut().for_each(|mut row| row.unscale_mut(row.amax()));
        square.try_inverse().is_some_and(|inverse| inverse.iter().all(|entry| entry.abs() < 1e9))
    })
}

/// Points on either side of a branch point on the other branch, whose direction is the second
/// solution of the branching equation ψ·F″(v, v) = 0 in the kernel of F′.
pub fn crossing(problem: &Problem, point: &Point) -> Vec<Point> {
    let Some(direction) = other_direction(problem, point) else { return Vec::new() };
    let start = |side: f64| {
        let across = [1e-3, 1e-4]
            .iter()
            .find_map(|step| problem.correct(&point.u + &direction * (side * step), &direction))?;
        let exact = super::problem::join(&problem.state(&across.u), across.u[problem.n]);
        let tangent = exact.zip_map(&across.tangent, |x, slope| if x == 0.0 { 0.0 } else { slope });
        problem.correct(exact, &tangent)
    };
    [1.0, -1.0].into_iter().filter_map(start).collect()
}

fn other_direction(problem: &Problem, point: &Point) -> Option<Vector> {
    const NUDGE: f64 = 1e-5;
    let (n, units) = (problem.n, problem.units(&point.u));
    let scaled = |offset: Vector| {
        let (_, matrix) = problem.linearise(&(&point.u + offset.component_mul(&units)))?;
        Some(matrix.map_with_location(|_, j, entry| entry * units[j]))
    };
    let known = point.tangent.component_div(&units).normalize();
    let beside = scaled(&known * NUDGE)?;
    let mut bordered = beside.clone();
    bordered.set_row(n, &known.transpose());
    // Just beside the branch point the bordered matrix is nearly singular: inverse iteration.
    let inverse = bordered.try_inverse()?;
    let (row, column) = inverse.iamax_full();
    let (new, left) = (inverse.column(column).normalize(), inverse.row(row).transpose());
    let bend = |ahead: nalgebra::DMatrix<f64>, behind: nalgebra::DMatrix<f64>| {
        left.dot(&((ahead - behind) * &new))
    };
    let mixed = bend(beside, scaled(&known * -NUDGE)?);
    let pure = bend(scaled(&new * NUDGE)?, scaled(&new * -NUDGE)?);
    Some((&new * (2.0 * mixed) - known * pure).try_normalize(0.0)?.component_mul(&units))
}
