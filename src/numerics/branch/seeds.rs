//! Further starting points: across branch points, and from scattered guesses.
//!
//! Continuation finds only what is connected to a start. Branch switching gives the branches that
//! cross a known one; an isola is found only by a seed on it. Guesses are seeded, so runs repeat.

use super::path::{BranchPath, ON_BRANCH};
use super::problem::{BranchProblem, PathPoint, Vector, join};
use super::{Seed, is_new};

/// With a Jacobian worse conditioned than this, Newton's method may merely have stalled.
const SINGULAR: f64 = 1e9;
/// How many random starts are tried at each end of the range.
const END_TRIES: usize = 20;
/// Where to solve in a gap that reaches zero: off centre, as the middle is often special.
const OFF_CENTRE: f64 = 0.47;
/// The share of its distance from the nearer mark by which a seed may move.
const LEEWAY: f64 = 0.1;
/// A floor is a tenth of a known state, so guesses centre on this many floors.
const TYPICAL_SIZE: f64 = 10.0;
/// Guesses lie within this factor of the typical size, most of them much nearer.
const GUESS_SPREAD: f64 = 30.0;
/// Shifts the scattered values off round numbers, where a model is often singular.
const GRID_OFFSET: f64 = 0.371;
/// How far along the other branch to start: clear of the branch point, where the corrector is
/// singular, or nearer if the branch bends too soon.
const SWITCH_STEPS: [f64; 2] = [1e-3, 1e-4];

/// Values of the parameter at which to solve for the equilibria, each with its leeway: one between
/// any two neighbours among `marks` and the ends of the range that have none of `tried` between them.
pub fn between(range: (f64, f64), marks: &[f64], tried: &[f64]) -> Vec<(f64, f64)> {
    /// In a narrower gap, beside the parameter, the equilibria are too near singular to start from.
    const NARROWEST: f64 = 1e-7;
    let mut marks: Vec<f64> = marks.iter().copied().chain([range.0, range.1]).collect();
    marks.sort_by(f64::total_cmp);
    let is_open = |&&[a, b]: &&[f64; 2]| {
        b - a > NARROWEST * a.abs().max(b.abs()) && !tried.iter().any(|&p| a < p && p < b)
    };
    let inside = |&[a, b]: &[f64; 2]| {
        let p = if a * b > 0.0 { (a * b).sqrt().copysign(a) } else { a + OFF_CENTRE * (b - a) };
        (p, LEEWAY * (p - a).min(b - p))
    };
    marks.array_windows().filter(is_open).map(inside).collect()
}

/// The equilibria at the ends of the range that are on none of `paths`: those from which a branch
/// enters the range, and those too singular to tell. Newton's method adds to the `known` ones.
pub fn at_ends(
    problem: &BranchProblem,
    known: &[Seed],
    inner: &[Seed],
    paths: &[BranchPath],
) -> (Vec<Seed>, Vec<Vector>) {
    /// A step into the range that shows whether the assumptions allow the branch there.
    const INWARD: f64 = 1e-8;
    let (n, (low, high)) = (problem.n, problem.range);
    let mut rng = fastrand::Rng::with_seed(6);
    let searched = [low, high].repeat(END_TRIES).into_iter().filter_map(|p| {
        let point = problem.search(&guess(problem, &mut rng, p, true), p)?;
        (problem.condition(&point.u) < SINGULAR).then(|| (p, problem.state(&point.u)))
    });
    let (mut entering, mut singular) = (Vec::new(), Vec::new());
    for (p, x) in known.iter().cloned().chain(searched) {
        let u = join(&x, p);
        if problem.is_huge(&u) || !is_new(problem, paths, &u) {
            continue;
        }
        match problem.start(&x, p).filter(|start| problem.condition(&start.u) < SINGULAR) {
            Some(start) => {
                let inward = if p == low { INWARD } else { -INWARD } * start.tangent[n].signum();
                if problem.allows(&(&start.u + &start.tangent * inward)) {
                    entering.push((p, x));
                }
            }
            // One that stays put is judged where it is a seed.
            None if p == 0.0 || inner.iter().any(|seed| seed.1 == x) => {}
            None => singular.push(u),
        }
    }
    (entering, singular)
}

/// A random state of the model's scale, with signs if `is_signed` and the assumptions allow them.
fn guess(problem: &BranchProblem, rng: &mut fastrand::Rng, p: f64, is_signed: bool) -> Vec<f64> {
    let coordinate = |floor: &f64| {
        TYPICAL_SIZE
            * floor
            * GUESS_SPREAD.powf(rng.f64() - rng.f64())
            * if rng.bool() { 1.0 } else { -1.0 }
    };
    let mut x: Vec<f64> = problem.floors.iter().map(coordinate).collect();
    if !is_signed || !problem.family.allows(&x, p) {
        x.iter_mut().for_each(|x| *x = x.abs());
    }
    x
}

/// Equilibria that Newton's method finds at many parameter values, for isolated branches that lie
/// between the values of the given seeds. Half of the values are spread evenly over the orders of
/// magnitude above `scale`.
pub fn scattered(problem: &BranchProblem, states: &[&[f64]], scale: f64) -> Vec<PathPoint> {
    const VALUES: usize = 120;
    let mut rng = fastrand::Rng::with_seed(5);
    let (low, high) = problem.range;
    let (first, last) = ((low / scale).asinh(), (high / scale).asinh());
    // The fewer equilibria are known, the more rests on the guesses.
    let tries = if states.len() < 3 { 12 } else { 4 };
    let mut found = Vec::new();
    for k in 0..VALUES * tries {
        crate::halt::poll();
        let fraction = (k as f64 + GRID_OFFSET) / (VALUES * tries) as f64;
        let p = if k % 2 == 0 {
            scale * (first + (last - first) * fraction).sinh()
        } else {
            low + (high - low) * fraction
        };
        let x = guess(problem, &mut rng, p, k % 3 == 0);
        found.extend(problem.search(&x, p).filter(|point| problem.condition(&point.u) < SINGULAR));
    }
    found
}

/// Points to which Newton's method leads with the parameter free, for closed branches too narrow
/// for any of the scattered values: the starts of branches, and places too singular to be one. Those
/// count only if two searches end there, as they do at a branch that is no more than a point.
pub fn projected(problem: &BranchProblem) -> (Vec<PathPoint>, Vec<Vector>) {
    const STARTS: usize = 40;
    /// A search that ends within this share of the range from an end, or with every state below this share
    /// of its floor, has only drifted there: a model is often degenerate at such edges.
    const AT_EDGE: f64 = 1e-6;
    let mut rng = fastrand::Rng::with_seed(7);
    let (n, (low, high)) = (problem.n, problem.range);
    let (mut starts, mut singular, mut specks) = (Vec::new(), Vec::new(), Vec::new());
    for k in 0..STARTS {
        crate::halt::poll();
        let p = low + (high - low) * (k as f64 + GRID_OFFSET) / STARTS as f64;
        let Some(u) = problem.project(&guess(problem, &mut rng, p, k.is_multiple_of(3)), p) else {
            continue;
        };
        let (x, p) = problem.split(&u);
        if (p - low).min(high - p) <= AT_EDGE * problem.width(p) {
            continue;
        }
        match problem.search(x, p).filter(|point| problem.condition(&point.u) < SINGULAR) {
            Some(start) => starts.push(start),
            None if (0..n).all(|i| x[i].abs() < AT_EDGE * problem.floors[i]) => {}
            None if singular.iter().any(|other| problem.distance(other, &u) < ON_BRANCH) => {
                specks.push(u)
            }
            None => singular.push(u),
        }
    }
    (starts, specks)
}

/// Points on either side of a branch point on the other branch, whose direction is the second
/// solution of the branching equation ψ·F″(v, v) = 0 in the kernel of F′.
pub fn crossing(problem: &BranchProblem, point: &PathPoint) -> Vec<PathPoint> {
    let Some(direction) = other_direction(problem, point) else { return Vec::new() };
    let start = |side: f64| {
        let across = SWITCH_STEPS
            .iter()
            .find_map(|step| problem.correct(&point.u + &direction * (side * step), &direction))?;
        let exact = join(&problem.state(&across.u), across.u[problem.n]);
        let tangent = exact.zip_map(&across.tangent, |x, slope| if x == 0.0 { 0.0 } else { slope });
        problem.correct(exact, &tangent)
    };
    [1.0, -1.0].into_iter().filter_map(start).collect()
}

/// With the kernel spanned by the known tangent t and a second vector v, and ψ the left null
/// vector, αt + βv solves the branching equation if 2α·ψF″(t, v) + β·ψF″(v, v) = 0, since ψF″(t, t)
/// = 0.
fn other_direction(problem: &BranchProblem, point: &PathPoint) -> Option<Vector> {
    /// The step of central differences of the Jacobian: about the cube root of rounding, the best.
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
