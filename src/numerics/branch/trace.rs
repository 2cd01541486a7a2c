//! Following one branch by pseudo-arclength steps (Keller 1977).
//!
//! A step predicts along the tangent and corrects in the plane normal to it, so folds need no special
//! care. The length adapts to the turn of the tangent. The danger is a step that converges to another
//! branch, or passes over two features that cancel; so a step is refused if it turns or strays too
//! far, and shortened wherever the orientation changes or the rates have a narrow feature.

use super::BranchEnd;
use super::path::{BranchPath, SHARPEST, passes, turn};
use super::problem::{BranchProblem, PathPoint};

/// The longest step: at least fifty cross the range, and the test functions are sampled at each.
const LONGEST: f64 = 0.02;
/// A step shorter than this is hardly above the corrector's error, so the branch is stuck.
const SHORTEST: f64 = 1e-9;
/// A branch point is crossed only by a step this short, lest it be two branches that nearly touch.
const CROSSING: f64 = 1e-5;
/// A step covers at most this share of the way to where the orientation is heading for zero. Another
/// branch is near there, perhaps at so small an angle that a longer step would land on it.
const APPROACH: f64 = 0.5;
/// A sharp feature of the rates shortens the step down to this; a narrower one leaves a gap.
pub const FINEST: f64 = 1e-6;
/// Eighty units of length at the longest step. A longer branch probably has no end.
const MOST_POINTS: usize = 4_000;
/// Short, as nothing is known yet of the curvature.
const FIRST_STEP: f64 = LONGEST / 8.0;
/// The turn of the tangent that steps aim at, well below [`SHARPEST`] so that few are refused.
const TARGET_TURN: f64 = 0.06;
/// No step is more than this many times as long or as short as the last one that was accepted.
const MOST_GROWTH: f64 = 2.0;
/// How a step over a branch point shrinks: not by half, which lands on it if it lies midway.
const CROSSING_SHRINK: f64 = 0.45;
/// A branch stuck within this share of the range from an end has reached it. A model is often
/// singular at the very end of its range, as when a rate constant is zero.
const AT_BOUND: f64 = 1e-5;
/// A step stretches by up to this factor to land on the end of the range, rather than leave a sliver.
const LANDING_REACH: f64 = 1.2;
/// An arc that turns by [`SHARPEST`] leaves its tangent by 0.075 of its length. A correction of more
/// than this share of the step has gone to another branch.
const MOST_CORRECTION: f64 = 0.1;
/// When even a step this short fails, the branch is at a corner, if the rates have any.
const CORNERED: f64 = 1e-7;
/// How far past a corner to guess: surely beyond it, as [`CORNERED`] failed.
const HOP: f64 = 1e-6;
/// The other leg of a corner lies within this distance, unless it is nearly parallel to the plane.
const LONGEST_HOP: f64 = 100.0 * HOP;
/// The step after a corner, long enough to get clear of it.
const AFTER_CORNER: f64 = 1e-5;
/// A hop that comes back to one of so many last points has turned round, and would loop.
const RECENT_POINTS: usize = 80;

/// The determinant of the Jacobian bordered by the tangent, which changes sign at a branch point.
pub fn orientation(problem: &BranchProblem, point: &PathPoint) -> f64 {
    let Some((_, mut matrix)) = problem.linearise(&point.u) else { return f64::NAN };
    let units = problem.units(&point.u);
    matrix
        .set_row(problem.n, &point.tangent.component_div(&units).component_div(&units).transpose());
    matrix.lu().determinant() * units[problem.n]
}

/// The whole branch through `start`. It may overshoot the assumptions by one point at each end.
pub fn branch(problem: &BranchProblem, start: PathPoint) -> (BranchPath, [BranchEnd; 2]) {
    let (ahead, last) = follow(problem, start.clone());
    if last == BranchEnd::Closed {
        return (BranchPath::new(problem, ahead), [last; 2]);
    }
    let reversed = |point: PathPoint| PathPoint { u: point.u, tangent: -point.tangent };
    let (behind, first) = follow(problem, reversed(start));
    let points = behind.into_iter().skip(1).rev().map(reversed).chain(ahead).collect();
    (BranchPath::new(problem, points), [first, last])
}

/// The points from `start` in the direction of its tangent, and why they end.
fn follow(problem: &BranchProblem, start: PathPoint) -> (Vec<PathPoint>, BranchEnd) {
    let (n, (low, high)) = (problem.n, problem.range);
    let mut side = orientation(problem, &start);
    let mut points = vec![start];
    let mut step = FIRST_STEP;
    let end = loop {
        crate::halt::poll();
        let last = &points[points.len() - 1];
        let bound = if last.tangent[n] > 0.0 { high } else { low };
        if last.u[n] == bound {
            break BranchEnd::Range;
        }
        if points.len() > MOST_POINTS {
            break BranchEnd::TooLong;
        }
        if step < SHORTEST {
            let at_bound = (last.u[n] - bound).abs() < AT_BOUND * problem.width(bound);
            break if at_bound { BranchEnd::Range } else { BranchEnd::Stuck };
        }
        let Some(next) = advance(problem, last, step, bound) else {
            // In a smooth model a seeming corner is an overflow or the like, and must not become a fold.
            if step < CORNERED
                && problem.family.has_corners()
                && let Some(next) = round_corner(problem, last)
                && is_onward(problem, &points, &next)
            {
                side = orientation(problem, &next);
                points.push(next);
                step = AFTER_CORNER;
            } else {
                step /= 2.0;
            }
            continue;
        };
        // A switch is crossed in a short step, so that a second one cannot undo it unseen.
        let (family, from, to) = (problem.family, last.u.as_slice(), next.u.as_slice());
        if (step > FINEST && family.hides_something(from, to))
            || (step > CROSSING && family.switches(from, to))
        {
            step /= 2.0;
            continue;
        }
        let next_side = orientation(problem, &next);
        if side.signum() != next_side.signum()
            && side != 0.0
            && step > CROSSING
            && !is_invasion(last, &next)
        {
            step *= CROSSING_SHRINK;
            continue;
        }
        if points.len() > 3 && passes(problem, last, &next, &points[0].u) {
            // Overlapping the start leaves no seam in which a special point could hide.
            points.push(next);
            break BranchEnd::Closed;
        }
        let growth = TARGET_TURN / turn(problem, last, &next);
        step = (step * growth.clamp(1.0 / MOST_GROWTH, MOST_GROWTH)).min(LONGEST);
        let to_zero = problem.distance(&last.u, &next.u) * next_side / (side - next_side);
        let to_bound = (bound - next.u[n]) / next.tangent[n];
        // A model is often singular at the very end of its range, and that is no crossing.
        if to_zero > 0.0 && !is_invasion(last, &next) && !(0.0..=step).contains(&to_bound) {
            step = step.min((APPROACH * to_zero).max(CROSSING));
        }
        side = next_side;
        let (allowed, huge) = (problem.allows(&next.u), problem.is_huge(&next.u));
        points.push(next);
        if !allowed {
            break BranchEnd::Assumptions;
        }
        if huge {
            break BranchEnd::Unbounded;
        }
    };
    (points, end)
}

/// Whether all states stay exactly zero, so that no other branch can have been taken by mistake.
fn is_invasion(a: &PathPoint, b: &PathPoint) -> bool {
    [a, b].iter().all(|point| point.u.iter().rev().skip(1).all(|&x| x == 0.0))
}

/// One predictor–corrector step, which ends on `bound` if that is within reach.
fn advance(problem: &BranchProblem, last: &PathPoint, step: f64, bound: f64) -> Option<PathPoint> {
    let n = problem.n;
    let to_bound = (bound - last.u[n]) / last.tangent[n];
    let lands = (0.0..=LANDING_REACH * step).contains(&to_bound) && last.tangent[n] != 0.0;
    let mut guess = &last.u + &last.tangent * if lands { to_bound } else { step };
    let mut next = if lands {
        guess[n] = bound;
        problem.correct(guess.clone(), &(problem.along_parameter() * last.tangent[n]))?
    } else {
        problem.correct(guess.clone(), &last.tangent)?
    };
    if lands {
        next.u[n] = bound;
    }
    let within = (problem.range.0..=problem.range.1).contains(&next.u[n]);
    (within
        && turn(problem, last, &next) < SHARPEST
        && problem.distance(&guess, &next.u) < MOST_CORRECTION * step)
        .then_some(next)
}

/// The branch just past a corner made by `min`, `max` or `abs`, where the tangent jumps.
fn round_corner(problem: &BranchProblem, last: &PathPoint) -> Option<PathPoint> {
    let units = problem.units(&last.u);
    let beyond = &last.u + &last.tangent * HOP;
    let along = |i: usize| {
        units.map_with_location(
            |j, _, unit| if i == j { unit * last.tangent[i].signum() } else { 0.0 },
        )
    };
    let mut directions = std::iter::once(last.tangent.clone()).chain((0..=problem.n).map(along));
    directions.find_map(|direction| {
        let next = problem.correct(beyond.clone(), &direction)?;
        let distance = problem.distance(&last.u, &next.u);
        (distance < LONGEST_HOP && turn(problem, last, &next) > SHARPEST).then_some(next)
    })
}

/// Whether the point past a corner is allowed, and not one that the branch has just come through.
fn is_onward(problem: &BranchProblem, points: &[PathPoint], next: &PathPoint) -> bool {
    let mut recent = points.iter().rev().take(RECENT_POINTS);
    problem.allows(&next.u) && !recent.any(|point| problem.distance(&point.u, &next.u) < CORNERED)
}
