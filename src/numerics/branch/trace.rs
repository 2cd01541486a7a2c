//! Following one branch by pseudo-arclength steps (Keller).

use super::BranchEnd;
use super::path::{BranchPath, SHARPEST, passes, turn};
use super::problem::{BranchProblem, PathPoint};

const LONGEST: f64 = 0.02;
const SHORTEST: f64 = 1e-9;
/// A branch point is crossed only by a step this short, lest it be two branches that nearly touch.
const CROSSING: f64 = 1e-5;
/// A sharp feature of the rates shortens the step down to this; a narrower one leaves a gap.
pub const FINEST: f64 = 1e-6;
const MOST_POINTS: usize = 4_000;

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

fn follow(problem: &BranchProblem, start: PathPoint) -> (Vec<PathPoint>, BranchEnd) {
    let (n, (low, high)) = (problem.n, problem.range);
    let mut side = orientation(problem, &start);
    let mut points = vec![start];
    let mut step = LONGEST / 8.0;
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
            // A model is often singular at the very end of its range, as when a rate constant is zero.
            let at_bound = (last.u[n] - bound).abs() < 1e-5 * problem.width(bound);
            break if at_bound { BranchEnd::Range } else { BranchEnd::Stuck };
        }
        let Some(next) = advance(problem, last, step, bound) else {
            // In a smooth model a seeming corner is an overflow or the like, and must not become a fold.
            let is_cornered = step < 1e-7 && problem.family.has_corners();
            match is_cornered.then(|| round_corner(problem, last)).flatten() {
                Some(next)
                    if problem.allows(&next.u)
                        && !points
                            .iter()
                            .rev()
                            .take(80)
                            .any(|p| problem.distance(&p.u, &next.u) < 1e-7) =>
                {
                    side = orientation(problem, &next);
                    points.push(next);
                    step = 1e-5;
                }
                _ => step /= 2.0,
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
            step *= 0.45;
            continue;
        }
        if points.len() > 3 && passes(problem, last, &next, &points[0].u) {
            // Overlapping the start leaves no seam in which a special point could hide.
            points.push(next);
            break BranchEnd::Closed;
        }
        step = (step * (0.06 / turn(problem, last, &next)).clamp(0.5, 2.0)).min(LONGEST);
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

fn advance(problem: &BranchProblem, last: &PathPoint, step: f64, bound: f64) -> Option<PathPoint> {
    let n = problem.n;
    let to_bound = (bound - last.u[n]) / last.tangent[n];
    let lands = (0.0..=1.2 * step).contains(&to_bound) && last.tangent[n] != 0.0;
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
        && problem.distance(&guess, &next.u) < 0.1 * step)
        .then_some(next)
}

/// The branch just past a corner made by `min`, `max` or `abs`, where the tangent jumps.
fn round_corner(problem: &BranchProblem, last: &PathPoint) -> Option<PathPoint> {
    const HOP: f64 = 1e-6;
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
        (distance < 100.0 * HOP && turn(problem, last, &next) > SHARPEST).then_some(next)
    })
}
