//! Every branch of equilibria over a range of one parameter, and its special points.

mod path;
mod problem;
mod seeds;
mod special;
#[cfg(test)]
mod tests;
mod trace;

use super::family::Family;
use path::Path;
use problem::Problem;
use std::collections::VecDeque;

/// More branches than this suggest infinitely many equilibria.
const MOST_BRANCHES: usize = 60;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    BranchPoint,
    Fold,
    Hopf,
    Flip,
    NeimarkSacker,
    /// Stability jumps where the rates are not smooth.
    Switch,
}

#[derive(Clone, Debug)]
pub struct Special {
    pub kind: Kind,
    pub value: f64,
    pub point: Vec<f64>,
    /// The frequency, or for a map the angle of the eigenvalue; zero for a real crossing.
    pub omega: f64,
}

#[derive(Clone, Debug)]
pub struct Sample {
    pub value: f64,
    pub point: Vec<f64>,
    /// How many roots are unstable.
    pub unstable: usize,
    /// Some root is on the boundary of stability.
    pub neutral: bool,
}

/// Why a branch stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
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
pub struct Branch {
    pub samples: Vec<Sample>,
    pub ends: [End; 2],
    /// Some root stays on the boundary of stability along a whole stretch.
    pub degenerate: bool,
}

impl Branch {
    /// The intervals of the parameter over which a piece of the branch is stable.
    pub fn stable_ranges(&self) -> Vec<(f64, f64)> {
        let stable = |sample: &Sample| sample.unstable == 0 && !(self.degenerate && sample.neutral);
        let runs =
            self.samples.chunk_by(|a, b| stable(a) == stable(b)).filter(|run| stable(&run[0]));
        let range = |run: &[Sample]| {
            run.iter()
                .fold((f64::MAX, f64::MIN), |(low, high), s| (low.min(s.value), high.max(s.value)))
        };
        runs.filter(|run| run.iter().any(|sample| !sample.neutral))
            .map(range)
            .filter(|(low, high)| high - low > 1e-10 * high.abs())
            .collect()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Diagram {
    pub branches: Vec<Branch>,
    /// By parameter value.
    pub special: Vec<Special>,
    /// Given equilibria, as (parameter, state), too singular to be followed.
    pub unfollowed: Vec<(f64, Vec<f64>)>,
    /// The limit on the number of branches, or on the length of one, was reached.
    pub truncated: bool,
}

/// Follows the branches through `seeds`, which are equilibria as (parameter, state), those that
/// cross them, and those that Newton's method finds from scattered starts. `typical` holds further
/// states that show the model's scale.
pub fn diagram(
    family: &dyn Family,
    range: (f64, f64),
    seeds: &[(f64, Vec<f64>)],
    typical: &[Vec<f64>],
) -> Result<Diagram, String> {
    let states: Vec<&[f64]> =
        seeds.iter().map(|seed| &seed.1).chain(typical).map(Vec::as_slice).collect();
    let problem = Problem::new(family, range, &states);
    let mut diagram = Diagram::default();
    let mut pending = VecDeque::new();
    let mut singular = Vec::new();
    for (p, x) in seeds {
        match problem.start(x, *p) {
            Some(start) => pending.push_back(start),
            None => singular.push((*p, x.clone())),
        }
    }
    pending.extend(seeds::scattered(&problem, &states));
    let mut paths: Vec<Path> = Vec::new();
    while let Some(start) = pending.pop_front() {
        if !problem.allows(&start.u) || paths.iter().any(|path| path.holds(&problem, &start.u)) {
            continue;
        }
        if paths.len() == MOST_BRANCHES || diagram.truncated {
            diagram.truncated = true;
            break;
        }
        let (path, ends) = trace::branch(&problem, start);
        diagram.truncated = ends.contains(&End::TooLong);
        if path.length() > 0.0 {
            let (branch, found) = special::survey(&problem, &path, ends)?;
            for (special, point) in found {
                if special.kind == Kind::BranchPoint {
                    pending.extend(seeds::crossing(&problem, &point));
                }
                diagram.special.push(special);
            }
            diagram.branches.push(branch);
        }
        paths.push(path);
    }
    singular.retain(|(p, x)| !paths.iter().any(|path| path.holds(&problem, &problem::join(x, *p))));
    diagram.unfollowed = singular;
    diagram.special = special::distinct(&problem, diagram.special);
    Ok(diagram)
}

/// The isolated equilibrium that Newton's method reaches from `x`, where the states have these `sizes`.
pub fn equilibrium_near(family: &dyn Family, x: &[f64], p: f64, sizes: &[f64]) -> Option<Vec<f64>> {
    let problem = Problem::new(family, (p, p + p.abs().max(1.0)), &[sizes]);
    problem.search(x, p).map(|point| problem.state(&point.u))
}

/// The one equilibrium that is at `x` for `p`, by rising parameter, as far as it lasts either way.
pub fn stretch(
    family: &dyn Family,
    range: (f64, f64),
    x: &[f64],
    p: f64,
) -> Result<(Branch, Vec<Special>), String> {
    let problem = Problem::new(family, range, &[x]);
    let singular = "the equilibrium is singular here, so it cannot be followed";
    let start = problem.start(x, p).ok_or(singular)?;
    let (path, mut ends) = trace::branch(&problem, start.clone());
    let rises = |point: &problem::Point| point.tangent[problem.n] > 0.0;
    let here = path
        .points
        .iter()
        .position(|point| point.u == start.u)
        .filter(|_| path.length() > 0.0)
        .ok_or(singular)?;
    let first = path.points[..here].iter().rposition(|point| !rises(point));
    let last = path.points[here..].iter().position(|point| !rises(point)).map(|k| here + k);
    let path = Path::new(
        &problem,
        path.points[first.unwrap_or(0)..=last.unwrap_or(path.points.len() - 1)].to_vec(),
    );
    ends.iter_mut()
        .zip([first, last])
        .filter(|(_, turn)| turn.is_some())
        .for_each(|(end, _)| *end = End::Fold);
    let (branch, found) = special::survey(&problem, &path, ends)?;
    let found =
        found.into_iter().filter(|(_, point)| rises(point)).map(|(special, _)| special).collect();
    Ok((branch, special::distinct(&problem, found)))
}
