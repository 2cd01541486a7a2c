//! Every branch of equilibria over a range of one parameter, and its special points.
//!
//! An equilibrium solves F(x, p) = 0, where F = f for a flow, with every lag reading the same x, and
//! F = f − x for a map. The solutions are curves in u = (x, p), which are followed by pseudo-arclength
//! continuation (Keller 1977). Bifurcations are zeros of test functions along them (Kuznetsov,
//! *Elements of Applied Bifurcation Theory*, chapter 10).
//!
//! | module | job |
//! | --- | --- |
//! | `problem`, `corrector` | F, the measure of length, and Newton's method |
//! | `seeds`, `zoom` | where to start: known equilibria, crossing branches, random guesses, tiny scales |
//! | `trace`, `path` | the steps along one branch, and the branch as a function of its arclength |
//! | `detect`, `locate` | where a test function changes sign, and the point to its last digits |
//! | `special` | the samples and special points that are reported |
//! | `census` | the check against singular equilibria that are known exactly |
//! | `gaps` | where something may have been missed |
//! | `scan` | equilibria at one value of the parameter, without continuation |
//!
//! A claim may rest on the absence of a special point. So whatever could hide one is recorded as a
//! [`Gap`], and no failure is dropped silently.

mod census;
mod corrector;
mod detect;
mod gaps;
mod locate;
mod path;
mod problem;
mod scan;
mod seeds;
mod special;
#[cfg(test)]
pub mod tests;
mod trace;
mod zoom;

pub use census::{Census, SingularKind, SingularPoint};
pub use gaps::{Gap, GapCause, Hidden};
pub use scan::scan;

use super::family::{ParametricFamily, steady_rates};
use super::spectrum::SpectrumError;
use path::BranchPath;
use problem::{BranchProblem, Vector};
use std::collections::VecDeque;

/// More branches than this suggest infinitely many equilibria.
const MOST_BRANCHES: usize = 60;
/// Where in the range the equilibria are solved for first: at no round place.
const SEEDS: [f64; 7] = [0.517, 0.031, 0.967, 0.283, 0.739, 0.139, 0.859];
/// How often a diagram is drawn, each time with what the last showed of the model's scales.
const MOST_DRAFTS: usize = 4;
/// How many further values are solved at after a draft.
const MORE_SEEDS: usize = 8;
/// The share of the range by which a first seed may move to a value that is simpler to solve at.
const SEED_LEEWAY: f64 = 1e-5;
/// A stable interval narrower than this share of its end is within the error of its ends.
const NARROWEST_STABLE: f64 = 1e-10;

/// Why a branch could not be followed at all.
#[derive(Clone, Debug)]
pub enum BranchError {
    /// The Jacobian is singular at the given equilibrium.
    SingularStart,
    /// The characteristic roots could not be found somewhere along it.
    Spectrum(SpectrumError),
}

/// An equilibrium as (parameter, state).
pub type Seed = (f64, Vec<f64>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Bifurcation {
    BranchPoint,
    Fold,
    Hopf,
    Flip,
    NeimarkSacker,
    /// Stability jumps where the rates are not smooth.
    Switch,
    /// Stability changes where the Jacobian is infinite.
    Pole,
}

#[derive(Clone, Debug)]
pub struct Special {
    pub kind: Bifurcation,
    pub value: f64,
    pub point: Vec<f64>,
    /// The frequency, or for a map the angle of the eigenvalue; zero for a real crossing.
    pub omega: f64,
    pub error: Errors,
}

impl Special {
    /// Its error as a length.
    fn blur(&self, problem: &BranchProblem) -> f64 {
        let u = problem::join(&self.point, self.value);
        problem.distance(&u, &(&u + problem::join(&self.error.point, self.error.value)))
    }
}

/// The absolute errors of the numbers of a [`Special`].
#[derive(Clone, Debug)]
pub struct Errors {
    pub value: f64,
    pub point: Vec<f64>,
    pub omega: f64,
}

#[derive(Clone, Debug)]
pub struct BranchSample {
    pub value: f64,
    pub point: Vec<f64>,
    /// How many roots are unstable.
    pub unstable: usize,
    /// Some root is on the boundary of stability.
    pub neutral: bool,
}

/// Why a branch stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BranchEnd {
    Range,
    Assumptions,
    Closed,
    /// Only for a [`stretch`].
    Fold,
    Unbounded,
    /// No step, however short, could go on.
    Stuck,
    TooLong,
}

#[derive(Clone, Debug)]
pub struct EquilibriumBranch {
    pub samples: Vec<BranchSample>,
    pub ends: [BranchEnd; 2],
    /// Some root stays on the boundary of stability along a whole stretch.
    pub degenerate: bool,
}

impl EquilibriumBranch {
    /// The intervals of the parameter over which a piece of the branch is stable.
    pub fn stable_ranges(&self) -> Vec<(f64, f64)> {
        let stable =
            |sample: &BranchSample| sample.unstable == 0 && !(self.degenerate && sample.neutral);
        let runs =
            self.samples.chunk_by(|a, b| stable(a) == stable(b)).filter(|run| stable(&run[0]));
        let range = |run: &[BranchSample]| {
            run.iter()
                .fold((f64::MAX, f64::MIN), |(low, high), s| (low.min(s.value), high.max(s.value)))
        };
        runs.filter(|run| run.iter().any(|sample| !sample.neutral))
            .map(range)
            .filter(|(low, high)| high - low > NARROWEST_STABLE * high.abs())
            .collect()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Diagram {
    pub branches: Vec<EquilibriumBranch>,
    /// By parameter value.
    pub special: Vec<Special>,
    /// Where special points may have been missed.
    pub gaps: Vec<Gap>,
    /// The size below which the parameter counts as small.
    pub scale: f64,
}

/// What is known of the equilibria besides the rates.
pub struct KnownEquilibria<'a> {
    /// All the equilibria at some value of the parameter within a leeway of the given one.
    pub solve: &'a mut dyn FnMut(f64, f64) -> Vec<Seed>,
    /// Equilibria at the ends of the range, which show a branch that only just enters it.
    pub ends: &'a [Seed],
    pub census: &'a Census,
    /// States that show the model's scale.
    pub typical: &'a [Vec<f64>],
}

/// Follows the branches through the known equilibria, those that cross them, and those that
/// Newton's method finds from scattered starts.
///
/// The measure of length needs the model's scales, which only a diagram shows. So it is drawn again
/// while a draft reveals a finer scale, or a new seed lies on none of its branches.
pub fn diagram(
    family: &dyn ParametricFamily,
    range: (f64, f64),
    known: KnownEquilibria,
) -> Result<Diagram, BranchError> {
    let (n, width) = (family.states(), range.1 - range.0);
    let mut tried: Vec<f64> = SEEDS.iter().map(|share| range.0 + width * share).collect();
    let mut seeds: Vec<Seed> =
        tried.iter().flat_map(|&p| (known.solve)(p, SEED_LEEWAY * width)).collect();
    let critical = known.census.points.iter().map(|point| point.value);
    let critical: Vec<f64> = critical.filter(|&p| range.0 < p && p < range.1).collect();
    // The states beside a singular equilibrium at a tiny value need a measure as fine as the value.
    let tiny = critical.iter().filter(|p| p.is_normal() && p.abs() < zoom::DEPTH * width);
    let beside = tiny.flat_map(|p| [0.5 * p, 2.0 * p]).take(MORE_SEEDS);
    let beside = beside.flat_map(|p| (known.solve)(p, SEED_LEEWAY * p.abs()));
    let mut landmarks: Vec<Vector> = beside.map(|(p, x)| problem::join(&x, p)).collect();
    let mut solve_between = |marks: &[f64]| -> Vec<Seed> {
        let mut places = seeds::between(range, marks, &tried);
        places.truncate(MORE_SEEDS);
        tried.extend(places.iter().map(|place| place.0));
        places.into_iter().flat_map(|(p, leeway)| (known.solve)(p, leeway)).collect()
    };
    let solved = seeds.clone();
    // A closed branch, however narrow, lies between two singular equilibria.
    seeds.extend(solve_between(&critical));
    let mut drafts = 0;
    loop {
        drafts += 1;
        let states: Vec<&[f64]> =
            seeds.iter().map(|seed| &seed.1).chain(known.typical).map(Vec::as_slice).collect();
        let mut problem = BranchProblem::new(family, range, &states);
        for p in critical.iter().filter(|p| p.is_normal()) {
            problem.scale = problem.scale.min(p.abs());
        }
        landmarks.iter().for_each(|u| problem.resolve(u));
        let (mut diagram, paths) = draft(&problem, &seeds, &states, known.census)?;
        if diagram.gaps.iter().any(|gap| gap.cause == GapCause::Endless) {
            return Ok(diagram);
        }
        diagram.gaps.extend(gaps::of_merged(&problem, &solved, &paths));
        if known.census.is_decisive() {
            diagram.gaps.retain_mut(Gap::outlasts_census);
        }
        // The number of equilibria changes only at a steady point, so each stretch gets a seed.
        let finer = zoom::landmarks(&problem, &paths, &diagram.special);
        let steady = diagram.special.iter().filter(|special| special.omega == 0.0);
        let marks: Vec<f64> = if finer.is_empty() {
            steady.map(|special| special.value).collect()
        } else {
            zoom::decades(range, finer.iter().map(|u| u[n].abs()).fold(width, f64::min))
        };
        let mut more = solve_between(&marks);
        let (entering, singular) = seeds::at_ends(&problem, known.ends, &seeds, &paths);
        more.extend(entering);
        let at_end = |u: &Vector| Gap::at(&problem, u, GapCause::AtEnd, Hidden::Steady);
        diagram.gaps.extend(singular.iter().map(at_end));
        let is_new = |(p, x): &Seed| {
            problem.start(x, *p).is_some_and(|start| is_new(&problem, &paths, &start.u))
        };
        let missed = more.iter().find(|seed| is_new(seed)).map(|(p, x)| problem::join(x, *p));
        let Some(unresolved) = finer.first().or(missed.as_ref()) else { return Ok(diagram) };
        if drafts == MOST_DRAFTS {
            diagram.gaps.push(Gap::at(&problem, unresolved, GapCause::Unlocated, Hidden::Any));
            return Ok(diagram);
        }
        landmarks.extend(finer);
        seeds.extend(more);
    }
}

fn is_new(problem: &BranchProblem, paths: &[BranchPath], u: &Vector) -> bool {
    problem.allows(u) && !paths.iter().any(|path| path.holds(problem, u))
}

/// The diagram in one measure, and the paths of its branches.
fn draft(
    problem: &BranchProblem,
    seeds: &[Seed],
    states: &[&[f64]],
    census: &Census,
) -> Result<(Diagram, Vec<BranchPath>), BranchError> {
    let mut diagram = Diagram { scale: problem.scale, ..Diagram::default() };
    let mut pending = VecDeque::new();
    let mut singular = Vec::new();
    for (p, x) in seeds {
        match problem.start(x, *p) {
            Some(start) => pending.push_back(start),
            None => singular.push(problem::join(x, *p)),
        }
    }
    pending.extend(seeds::scattered(problem, states, problem.scale));
    if pending.is_empty() {
        pending.extend(seeds::scattered(problem, states, zoom::DEPTH * problem.scale));
    }
    let (projected, specks) = seeds::projected(problem);
    pending.extend(projected);
    let mut paths: Vec<BranchPath> = Vec::new();
    while let Some(start) = pending.pop_front() {
        if !is_new(problem, &paths, &start.u) {
            continue;
        }
        let endless = Gap::at(problem, &start.u, GapCause::Endless, Hidden::Any);
        if paths.len() == MOST_BRANCHES {
            diagram.gaps.push(endless);
            break;
        }
        let (path, ends) = trace::branch(problem, start);
        diagram.gaps.extend(gaps::of_ends(problem, &path, ends));
        diagram.gaps.extend(gaps::of_steps(problem, &path));
        if path.length() > 0.0 {
            let detected = special::detect(problem, &path, ends)?;
            for found in detected.found {
                if found.special.kind == Bifurcation::BranchPoint {
                    pending.extend(seeds::crossing(problem, &found.point));
                    if let Some(gap) = gaps::of_near_miss(problem, &found) {
                        diagram.gaps.push(gap);
                        continue;
                    }
                }
                diagram.special.push(found.special);
            }
            diagram.branches.push(detected.branch);
            diagram.gaps.extend(detected.gaps);
        }
        paths.push(path);
        if ends.contains(&BranchEnd::TooLong) {
            diagram.gaps.push(endless);
            break;
        }
    }
    singular.retain(|u| is_new(problem, &paths, u));
    diagram.gaps.extend(gaps::of_singular(problem, &singular));
    let specks = specks.iter().filter(|u| is_new(problem, &paths, u));
    diagram.gaps.extend(specks.map(|u| Gap::at(problem, u, GapCause::Touch, Hidden::Any)));
    diagram.special = special::distinct(problem, diagram.special, &mut diagram.gaps);
    diagram.special.retain(|special| !gaps::is_echo(problem, special, &diagram.gaps));
    // Of endless branches, most are not followed at all.
    if diagram.gaps.iter().all(|gap| gap.cause != GapCause::Endless) {
        census.correct(problem, &paths, &mut diagram);
    }
    special::sort(&mut diagram.special);
    gaps::review(problem, &diagram.special, &mut diagram.gaps);
    Ok((diagram, paths))
}

/// The isolated equilibrium that Newton's method reaches from `x`, where the states have these `sizes`.
pub fn equilibrium_near(
    family: &dyn ParametricFamily,
    x: &[f64],
    p: f64,
    sizes: &[f64],
) -> Option<Vec<f64>> {
    let problem = BranchProblem::new(family, (p, p + p.abs().max(1.0)), &[sizes]);
    let point = problem.search(x, p)?;
    let state = problem.state(&point.u);
    // A state that is small beside its size is zero only if its rate then vanishes.
    let rates = steady_rates(family, &state, p);
    let own = |i: usize| if state[i] == 0.0 && rates[i] == 0.0 { 0.0 } else { point.u[i] };
    Some((0..x.len()).map(own).collect())
}

/// How far each state of an equilibrium that Newton's method has found may be from the true one.
pub fn equilibrium_errors(
    family: &dyn ParametricFamily,
    x: &[f64],
    p: f64,
    sizes: &[f64],
) -> Vec<f64> {
    let problem = BranchProblem::new(family, (p, p + p.abs().max(1.0)), &[sizes]);
    problem.errors(&problem::join(x, p)).unwrap_or_else(|| sizes.to_vec())
}

/// The one equilibrium that is at `x` for `p`, by rising parameter, as far as it lasts either way.
pub fn stretch(
    family: &dyn ParametricFamily,
    range: (f64, f64),
    x: &[f64],
    p: f64,
) -> Result<(EquilibriumBranch, Vec<Special>), BranchError> {
    let problem = BranchProblem::new(family, range, &[x]);
    let start = problem.start(x, p).ok_or(BranchError::SingularStart)?;
    let (path, mut ends) = trace::branch(&problem, start.clone());
    let rises = |point: &problem::PathPoint| point.tangent[problem.n] > 0.0;
    let here = path
        .points
        .iter()
        .position(|point| point.u == start.u)
        .filter(|_| path.length() > 0.0)
        .ok_or(BranchError::SingularStart)?;
    let first = path.points[..here].iter().rposition(|point| !rises(point));
    let last = path.points[here..].iter().position(|point| !rises(point)).map(|k| here + k);
    let path = BranchPath::new(
        &problem,
        path.points[first.unwrap_or(0)..=last.unwrap_or(path.points.len() - 1)].to_vec(),
    );
    ends.iter_mut()
        .zip([first, last])
        .filter(|(_, turn)| turn.is_some())
        .for_each(|(end, _)| *end = BranchEnd::Fold);
    let detected = special::detect(&problem, &path, ends)?;
    let found = detected.found.into_iter().filter(|found| rises(&found.point));
    let found = found.map(|found| found.special).collect();
    Ok((detected.branch, special::distinct(&problem, found, &mut Vec::new())))
}
