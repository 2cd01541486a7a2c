//! What is reported of a branch: its samples with their stability, and each special point once.

use super::corrector::NOISE_FLOOR;
use super::detect::{Detector, TestPoint, neutral_length};
use super::gaps::{Gap, GapCause, Hidden, SAFETY};
use super::locate::SpecialOnPath;
use super::path::BranchPath;
use super::problem::{BranchProblem, PathPoint, join};
use super::{Bifurcation, BranchEnd, BranchError, BranchSample, EquilibriumBranch, Special};

/// Samples closer than this to a special point are replaced by it.
const APART: f64 = 3e-6;
/// A root that is neutral along this share of a branch, or of a unit of length, is not just crossing.
const DEGENERATE: f64 = 0.1;
/// A parameter that moves by less than this share of the range is constant but for the corrector's error.
const VERTICAL: f64 = 1e-8;
/// A special point this near the edge of the assumptions is that edge, as where a population vanishes.
const AT_EDGE: f64 = 1e-6;
/// These narrow the longest step to the corrector's error.
const EDGE_HALVINGS: usize = 30;
/// Frequencies that differ by more than this share belong to two pairs that cross at one point.
const SAME_FREQUENCY: f64 = 1e-6;
/// Values of the parameter within this share are in no true order, only in that of their errors.
const SAME_VALUE: f64 = 1e-11;

pub struct Detected {
    pub branch: EquilibriumBranch,
    pub found: Vec<SpecialOnPath>,
    pub gaps: Vec<Gap>,
}

/// The branch with its stability, its special points, and where more may have been missed.
pub fn detect(
    problem: &BranchProblem,
    path: &BranchPath,
    ends: [BranchEnd; 2],
) -> Result<Detected, BranchError> {
    let (detector, points) = Detector::new(problem, path)?;
    let degenerate = neutral_length(&points, 1) > DEGENERATE * path.length().min(1.0);
    // With lags only a few roots are computed, and those always on the boundary must not use them up.
    let has_lags = !problem.family.lags(problem.range.0).is_empty();
    let points =
        if has_lags && detector.always_neutral > 0 { detector.test_points()? } else { points };

    // A line of equilibria at one value of the parameter has no points more special than the rest.
    let first = path.points[0].u[problem.n];
    let stays =
        |s: &TestPoint| (s.point.u[problem.n] - first).abs() < VERTICAL * problem.width(first);
    let is_vertical = degenerate && points.iter().all(stays);
    let (mut found, gaps) = if is_vertical { Default::default() } else { detector.search(&points) };
    found.sort_by(|a, b| a.arclength.total_cmp(&b.arclength));

    let mut samples = allowed_samples(problem, path, &points, &found);
    insert_special(&detector, &points, &found, &mut samples)?;
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut samples: Vec<BranchSample> = samples.into_iter().map(|(_, sample)| sample).collect();
    for (end, k) in ends.into_iter().zip([0, samples.len().saturating_sub(1)]) {
        if let (BranchEnd::Range, Some(sample)) = (end, samples.get_mut(k)) {
            sample.value = problem.nearer_end(sample.value);
        }
    }
    Ok(Detected { branch: EquilibriumBranch { samples, ends, degenerate }, found, gaps })
}

/// The sample at `point`, with the stability of its neighbour `like`.
fn sample(problem: &BranchProblem, point: &PathPoint, like: &TestPoint) -> BranchSample {
    BranchSample {
        value: point.u[problem.n],
        point: problem.state(&point.u),
        unstable: like.unstable(),
        neutral: like.neutral() > 0,
    }
}

/// By arclength, the test points that the assumptions allow, and the places where they cease to.
fn allowed_samples(
    problem: &BranchProblem,
    path: &BranchPath,
    points: &[TestPoint],
    found: &[SpecialOnPath],
) -> Vec<(f64, BranchSample)> {
    let mut samples = Vec::new();
    for (k, inside) in points.iter().enumerate().filter(|(_, s)| problem.allows(&s.point.u)) {
        samples.push((inside.arclength, sample(problem, &inside.point, inside)));
        let neighbours = points[k.saturating_sub(1)..].iter().take(3);
        for outside in neighbours.filter(|other| !problem.allows(&other.point.u)) {
            let edge = last_allowed(problem, path, inside.arclength, outside.arclength);
            if found.iter().all(|found| (found.arclength - edge).abs() > AT_EDGE) {
                samples.push((edge, sample(problem, &path.at(problem, edge), inside)));
            }
        }
    }
    samples
}

/// The arclength at which the branch leaves the assumptions, by bisection.
fn last_allowed(
    problem: &BranchProblem,
    path: &BranchPath,
    mut inside: f64,
    mut outside: f64,
) -> f64 {
    for _ in 0..EDGE_HALVINGS {
        let middle = 0.5 * (inside + outside);
        if problem.allows(&path.at(problem, middle).u) {
            inside = middle;
        } else {
            outside = middle;
        }
    }
    inside
}

/// Puts each special point among the samples twice, with the stability of either side, so that
/// both stretches end exactly at it.
fn insert_special(
    detector: &Detector,
    points: &[TestPoint],
    found: &[SpecialOnPath],
    samples: &mut Vec<(f64, BranchSample)>,
) -> Result<(), BranchError> {
    let problem = detector.problem;
    let mut all: Vec<f64> = points
        .iter()
        .map(|s| s.arclength)
        .chain(found.iter().map(|found| found.arclength))
        .collect();
    all.sort_by(f64::total_cmp);
    for (k, SpecialOnPath { arclength, special, point }) in found.iter().enumerate() {
        if k > 0 && arclength - found[k - 1].arclength < APART {
            continue;
        }
        samples.retain(|(other, _)| (other - arclength).abs() >= APART);
        let before = all.iter().rfind(|&other| arclength - other >= APART);
        let after = all.iter().find(|&other| other - arclength >= APART);
        for other in before.into_iter().chain(after) {
            let beside = detector.test_point(0.5 * (arclength + other), 0)?;
            if problem.allows(&beside.point.u) {
                samples.push((
                    *arclength,
                    BranchSample { value: special.value, ..sample(problem, point, &beside) },
                ));
            }
        }
    }
    Ok(())
}

/// Each point once. The side branch of a pitchfork turns at the branch point, which is no fold.
/// Points that are too close to be told apart, but not the same within their errors, leave a gap.
pub fn distinct(
    problem: &BranchProblem,
    mut all: Vec<Special>,
    gaps: &mut Vec<Gap>,
) -> Vec<Special> {
    /// Points this close, beyond their errors, may be one.
    const SAME: f64 = 1e-7;
    /// Newton's method cannot resolve a branch this close to a branch point.
    const UNRESOLVED: f64 = 5e-5;
    all.sort_by_key(|special| special.kind);
    let mut kept: Vec<Special> = Vec::new();
    for special in all {
        let u = join(&special.point, special.value);
        let distance = |other: &Special| problem.distance(&join(&other.point, other.value), &u);
        let errors = |other: &Special| {
            other.blur(problem).min(UNRESOLVED) + special.blur(problem).min(UNRESOLVED)
        };
        let is_rival = |other: &&Special| {
            let is_crowded = special.omega == 0.0
                && (special.kind != other.kind || special.kind == Bifurcation::BranchPoint);
            (special.omega - other.omega).abs()
                <= SAME_FREQUENCY * other.omega + other.error.omega + special.error.omega
                && (distance(other) < SAME + errors(other)
                    || (is_crowded && distance(other) < UNRESOLVED))
        };
        let rivals = kept.iter().filter(is_rival);
        let Some(rival) = rivals.min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
            kept.push(special);
            continue;
        };
        let (apart, errors) = (distance(rival), errors(rival));
        if apart < (SAME + errors).min(NOISE_FLOOR + SAFETY * errors) {
            continue;
        }
        match special.kind {
            Bifurcation::Switch | Bifurcation::Pole => {}
            Bifurcation::Fold if rival.kind != special.kind => {
                gaps.push(Gap::at(problem, &u, GapCause::Crowded, Hidden::Folds))
            }
            _ => gaps.push(Gap::at(problem, &u, GapCause::Unresolved, Hidden::Any)),
        }
    }
    sort(&mut kept);
    kept
}

/// By value. Of points at one value, those with more species present come first.
pub fn sort(all: &mut [Special]) {
    all.sort_by(|a, b| a.value.total_cmp(&b.value));
    for tied in all.chunk_by_mut(|a, b| b.value - a.value <= SAME_VALUE * b.value.abs()) {
        tied.sort_by_key(|special| special.point.iter().filter(|&&x| x == 0.0).count());
    }
}
