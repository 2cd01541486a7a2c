//! Finding what happens at values of the parameter that are tiny beside its range.
//!
//! Once the parameter is small beside every scale of the model, the states and roots of a branch
//! follow powers of it. So each branch is walked towards zero a decade at a time, and a change of
//! power marks a scale that the steps of the continuation would pass over.

use super::Special;
use super::path::BranchPath;
use super::problem::{BranchProblem, PathPoint, Vector, join};
use crate::numerics::family::{Exponent, exponents};

/// How far below the present scale the walk goes; rounding would fake changes further down.
pub const DEPTH: f64 = 1e-10;
/// What happens above this share of the present scale is resolved already.
const RESOLVED: f64 = 0.03;
/// Second differences of a logarithm over decades that mark a scale. A change of power by 1 gives
/// 0.5 to 2.3; more than the upper limit is an exponential tail.
const BEND: std::ops::Range<f64> = 0.3..20.0;
/// Newton's method may fail from rounding alone on a Jacobian worse conditioned than this.
const ILL_CONDITIONED: f64 = 1e6;
/// A special point marks a scale only if its value is this many times its error; else it may be at
/// zero.
const CLEAR_OF_ZERO: f64 = 100.0;
/// Between two values that get a seed. Two decades at a time let a few seeds span a wide range.
const SEED_RATIO: f64 = 100.0;
/// The ratio of one value of the walk to the last. [`BEND`] is stated for it.
const DECADE: f64 = 0.1;
/// The guess follows the local power of the parameter up to this. A higher one is an artefact of a
/// state or a slope near zero.
const STEEPEST_POWER: f64 = 4.0;

/// Points (x, p) at which something happens that the problem's measure is too coarse for.
pub fn landmarks(
    problem: &BranchProblem,
    paths: &[BranchPath],
    special: &[Special],
) -> Vec<Vector> {
    let (n, scale) = (problem.n, problem.scale);
    let is_tiny = |p: f64| (DEPTH * scale..RESOLVED * scale).contains(&p.abs());
    let located =
        special.iter().filter(|special| special.value.abs() > CLEAR_OF_ZERO * special.error.value);
    let mut found: Vec<Vector> =
        located.map(|special| join(&special.point, special.value)).collect();
    for path in paths {
        let points = path.points.iter().map(|point| &point.u);
        found.extend(points.max_by(|a, b| a[n].abs().total_cmp(&b[n].abs())).cloned());
        for [a, b] in path.points.array_windows() {
            if (a.u[n].abs() < scale) != (b.u[n].abs() < scale) {
                found.extend(walk(problem, if a.u[n].abs() < scale { b } else { a }));
            }
        }
    }
    found.retain(|u| is_tiny(u[n]));
    found
}

/// The values in the range that are `scale` times a power of [`SEED_RATIO`], on both sides of zero.
pub fn decades(range: (f64, f64), scale: f64) -> Vec<f64> {
    let sizes = std::iter::successors(Some(scale), |size| Some(SEED_RATIO * size));
    let sizes = sizes.take_while(|&size| size < range.1 - range.0);
    sizes.flat_map(|size| [size, -size]).filter(|p| (range.0..range.1).contains(p)).collect()
}

/// The last place between `start` and zero where the branch changes its ways.
fn walk(problem: &BranchProblem, start: &PathPoint) -> Option<Vector> {
    let (n, family) = (problem.n, problem.family);
    let (mut point, mut landmark) = (start.clone(), None);
    let mut trail: Vec<(usize, Vec<f64>)> = Vec::new();
    while point.u[n].abs() > DEPTH * problem.scale {
        crate::halt::poll();
        let (x, p) = problem.split(&point.u);
        let Ok(roots) = exponents(family, x, p, 1) else { break };
        if roots.iter().any(|root| root.neutral) {
            break;
        }
        let least =
            |size: fn(&Exponent) -> f64| roots.iter().map(size).fold(f64::INFINITY, f64::min);
        let nearest = [least(|root| root.value.re.abs()), least(|root| root.value.norm())];
        let logarithms = x.iter().chain(&nearest).map(|x| x.abs().ln()).collect();
        trail.push((roots.iter().filter(|root| root.is_unstable()).count(), logarithms));
        let bends = trail.last_chunk().is_some_and(|[(_, a), (_, b), (_, c)]| {
            let is_present = |i: &usize| *i >= n || problem.state(&start.u)[*i] != 0.0;
            (0..n + 2).filter(is_present).any(|i| BEND.contains(&(a[i] - 2.0 * b[i] + c[i]).abs()))
        });
        if bends || trail.last_chunk().is_some_and(|[a, b]| a.0 != b.0) {
            landmark = Some(point.u.clone());
        }

        let next = (DECADE * p).clamp(problem.range.0, problem.range.1);
        if next == p {
            break;
        }
        let power = |i: usize| {
            (point.tangent[i] / point.tangent[n] * p / x[i]).clamp(-STEEPEST_POWER, STEEPEST_POWER)
        };
        let guess = |i: usize| if x[i] == 0.0 { 0.0 } else { x[i] * (next / p).powf(power(i)) };
        let guess: Vec<f64> = (0..n).map(guess).collect();
        let local = BranchProblem::new(family, (next, next + next.abs()), &[&guess]);
        match local.roughly(&guess, next) {
            Some(found) if family.allows(&local.state(&found.u), next) => point = found,
            None if local.condition(&point.u) > ILL_CONDITIONED => break,
            _ => return Some(join(x, next)),
        }
        // A last stretch shorter than a decade would look like a change of power.
        if next != DECADE * p {
            trail.drain(..trail.len() - 1);
        }
    }
    landmark
}
