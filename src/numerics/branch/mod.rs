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
    /// No other root is on the boundary of stability.
    pub simple: bool,
}

#[derive(Clone, Debug)]
pub struct Sample {
    pub value: f64,
    pub point: Vec<f64>,
    /// How many roots are unstable.
    pub unstable: usize,
}

/// Why a branch stops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Range,
    Assumptions,
    Closed,
    Unbounded,
    /// No step, however short, could go on.
    Stuck,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub samples: Vec<Sample>,
    pub ends: [End; 2],
    /// Some root stays on the boundary of stability along a whole stretch.
    pub degenerate: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Diagram {
    pub branches: Vec<Branch>,
    /// By parameter value.
    pub special: Vec<Special>,
    /// Given equilibria, as (parameter, state), too singular to be followed.
    pub unfollowed: Vec<(f64, Vec<f64>)>,
    /// The limit on the number of branches was reached.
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
        if paths.len() == MOST_BRANCHES {
            diagram.truncated = true;
            break;
        }
        let (path, ends) = trace::branch(&problem, start);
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
