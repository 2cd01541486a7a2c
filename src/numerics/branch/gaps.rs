//! Where a diagram may have missed a special point, and of which kinds.

use super::locate::SpecialOnPath;
use super::path::{BranchPath, ON_BRANCH};
use super::problem::{BranchProblem, PathPoint, Vector, join};
use super::trace::FINEST;
use super::{Bifurcation, BranchEnd, Seed, Special};
use crate::numerics::Time;
use crate::numerics::family::{Exponent, exponents};

/// A branch that stops, or a test that touches zero, this near a special point is explained by it.
const EXPLAINED: f64 = 1e-3;
/// This near a branch point, Newton's method leaves enough noise to change the sign of a test.
const NOISY: f64 = 1e-4;
/// On the error of a special point, which is an estimate.
pub const SAFETY: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GapCause {
    /// A branch could not be followed further.
    Stuck,
    /// An equilibrium is too singular to be followed at all.
    Singular,
    /// The limit on the number of branches, or on the length of one, was reached.
    Endless,
    /// A root cannot be told from the boundary of stability along a stretch.
    Unreadable,
    /// A root comes within rounding of the boundary, and may or may not cross it.
    Touch,
    /// The bordered determinant does the same, so that another branch may pass here.
    Tangency,
    /// Branches or special points are too close together to be told apart.
    Unresolved,
    /// An equilibrium is known to be singular, but neither as a simple fold nor as a simple crossing.
    Degenerate,
    /// Something changes that could not be located.
    Unlocated,
    /// A turn is too near a branch point, or the edge of the assumptions, to be told from it.
    Crowded,
    /// A special point is within its error of an end of the range.
    AtEnd,
    /// Stability jumps where the rates are not smooth.
    Switch,
}

/// Which special points a gap could hide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hidden {
    Nothing,
    Folds,
    /// Folds and branch points.
    Steady,
    /// Hopf points, flips and Neimark–Sacker points.
    Oscillatory,
    Any,
}

impl Hidden {
    pub fn includes(self, kind: Bifurcation) -> bool {
        let is_steady = matches!(kind, Bifurcation::Fold | Bifurcation::BranchPoint);
        match self {
            Self::Nothing => false,
            Self::Folds => kind == Bifurcation::Fold,
            Self::Steady => is_steady,
            Self::Oscillatory => !is_steady,
            Self::Any => true,
        }
    }

    pub fn like(kind: Bifurcation) -> Self {
        match kind {
            Bifurcation::Fold | Bifurcation::BranchPoint => Self::Steady,
            Bifurcation::Hopf | Bifurcation::Flip | Bifurcation::NeimarkSacker => Self::Oscillatory,
            Bifurcation::Switch => Self::Any,
            Bifurcation::Pole => Self::Nothing,
        }
    }

    /// What those of the roots could do that are on the boundary as far as rounding can tell.
    pub fn behind(roots: &[Exponent]) -> Self {
        let neutral: Vec<&Exponent> = roots.iter().filter(|root| root.neutral).collect();
        match neutral[..] {
            [only] if !only.oscillates() => Self::Steady,
            [_, ..] if neutral.iter().all(|root| root.oscillates()) => Self::Oscillatory,
            _ => Self::Any,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Gap {
    pub cause: GapCause,
    pub hidden: Hidden,
    pub value: f64,
    pub point: Vec<f64>,
}

impl Gap {
    pub(super) fn at(problem: &BranchProblem, u: &Vector, cause: GapCause, hidden: Hidden) -> Self {
        Self { cause, hidden, value: u[problem.n], point: problem.state(u) }
    }

    /// Narrows the gap to what it may hide once all folds and branch points are known: whether
    /// that is anything.
    pub(super) fn outlasts_census(&mut self) -> bool {
        use GapCause::{Crowded, Tangency, Touch, Unlocated, Unresolved};
        if !matches!(self.cause, Touch | Tangency | Unresolved | Unlocated | Crowded) {
            return true;
        }
        let may_oscillate = self.hidden.includes(Bifurcation::Hopf);
        self.hidden = Hidden::Oscillatory;
        may_oscillate
    }
}

/// The ends at which a branch got stuck. One where a population dies out hides nothing: roots and
/// ratios are singular there, and the branch truly ends.
pub fn of_ends(problem: &BranchProblem, path: &BranchPath, ends: [BranchEnd; 2]) -> Vec<Gap> {
    /// The share of its size on the branch below which a state has died out.
    const GONE: f64 = 1e-5;
    let size = |i: usize| path.points.iter().map(|point| point.u[i].abs()).fold(0.0, f64::max);
    let gap = |k: usize| {
        let u = &path.points[k].u;
        let dies_out = (0..problem.n).any(|i| u[i].abs() < GONE * size(i));
        Gap::at(problem, u, GapCause::Stuck, if dies_out { Hidden::Nothing } else { Hidden::Any })
    };
    // A branch that cannot quite reach an end is singular there, which at zero is usual.
    let short = |k: usize| {
        let (u, p) = (&path.points[k].u, path.points[k].u[problem.n]);
        let end = problem.nearer_end(p);
        (p != end && end != 0.0 && problem.allows(u))
            .then(|| Gap::at(problem, u, GapCause::AtEnd, Hidden::Steady))
    };
    let of_end = |(k, end): (usize, BranchEnd)| match end {
        BranchEnd::Stuck => Some(gap(k)),
        BranchEnd::Range => short(k),
        _ => None,
    };
    [0, path.points.len() - 1].into_iter().zip(ends).filter_map(of_end).collect()
}

/// The steps that passed over a feature of the rates too narrow to follow.
pub fn of_steps(problem: &BranchProblem, path: &BranchPath) -> Vec<Gap> {
    let is_blind = |a: &Vector, b: &Vector| {
        problem.distance(a, b) < 2.0 * FINEST
            && problem.allows(a)
            && problem.allows(b)
            && problem.family.hides_something(a.as_slice(), b.as_slice())
    };
    let blind = path.points.array_windows().filter(|[a, b]| is_blind(&a.u, &b.u));
    blind.map(|[a, _]| Gap::at(problem, &a.u, GapCause::Unlocated, Hidden::Any)).collect()
}

/// The seeds that are too singular to follow. One that stays put has no fold, other branches show
/// where they cross it, and it takes two more roots to start an oscillation.
pub fn of_singular(problem: &BranchProblem, seeds: &[Vector]) -> Vec<Gap> {
    let gap = |u: &Vector| {
        let ((x, p), family) = (problem.split(u), problem.family);
        let stays_put = seeds.iter().filter(|other| problem.split(other).0 == x).count() > 2;
        let free_roots = exponents(family, x, p, problem.n + 1)
            .map_or(problem.n - 1, |roots| roots.iter().filter(|root| !root.neutral).count());
        let hidden = match (free_roots, family.time()) {
            _ if !stays_put => Hidden::Any,
            (0, _) | (1, Time::Continuous) => Hidden::Nothing,
            (1, Time::Discrete) | (2.., _) => Hidden::Oscillatory,
        };
        Gap::at(problem, u, GapCause::Singular, hidden)
    };
    seeds.iter().map(gap).collect()
}

/// Where two of the `solved` equilibria, which are known to differ, were followed as one branch.
pub fn of_merged(problem: &BranchProblem, solved: &[Seed], paths: &[BranchPath]) -> Option<Gap> {
    let are_merged = |a: &Vector, b: &Vector| {
        let holds = |path: &&BranchPath| path.holds(problem, a) || path.holds(problem, b);
        problem.distance(a, b) < 2.0 * ON_BRANCH && paths.iter().filter(holds).count() < 2
    };
    solved.iter().enumerate().find_map(|(k, (p, x))| {
        let u = join(x, *p);
        let is_merged = solved[..k].iter().any(|(q, y)| q == p && are_merged(&u, &join(y, *q)));
        is_merged.then(|| Gap::at(problem, &u, GapCause::Unresolved, Hidden::Any))
    })
}

/// Where a seeming branch point is no equilibrium, but lies between two branches that nearly touch.
///
/// For any weights ψ, ψ·F at a point near a true crossing is at most its gradient times the distance.
/// With the left null vector that gradient all but vanishes, so the slightest imperfection shows.
pub fn of_near_miss(problem: &BranchProblem, found: &SpecialOnPath) -> Option<Gap> {
    let (n, u) = (problem.n, &found.point.u);
    let residuals =
        problem.family.enclose_residuals(u.as_slice()).filter(|_| !problem.family.has_corners())?;
    let bordered = problem.bordered(&found.point)?;
    let slopes = bordered.rows(0, n).into_owned();
    let reach = ON_BRANCH + SAFETY * found.special.blur(problem);
    let cannot_vanish = |weights: Vector| {
        let terms = || weights.iter().zip(&residuals);
        let sum: f64 = terms().map(|(weight, residual)| weight * residual.value).sum();
        let rounding: f64 = terms().map(|(weight, residual)| weight.abs() * residual.error).sum();
        sum.abs() > rounding + reach * slopes.tr_mul(&weights.rows(0, n)).norm()
    };
    // The rows of the inverse of a nearly singular matrix are nearly its left null vector.
    let null =
        bordered.try_inverse().map(|inverse| inverse.row(inverse.iamax_full().0).transpose());
    let single = (0..n).map(|i| Vector::from_fn(n + 1, |j, _| f64::from(i == j)));
    let is_miss = single.chain(null).any(cannot_vanish);
    is_miss.then(|| Gap::at(problem, u, GapCause::Unresolved, Hidden::Any))
}

/// Where a branch turns on the very edge of the assumptions, and so perhaps on either side of it: as
/// when a bifurcation is only just backward.
pub fn of_edge(problem: &BranchProblem, found: &SpecialOnPath) -> Option<Gap> {
    let PathPoint { u, tangent } = &found.point;
    let reach = ON_BRANCH + SAFETY * found.special.blur(problem);
    let allows = |side: f64| problem.allows(&(u + tangent * (side * reach)));
    let is_on_edge = found.special.kind == Bifurcation::Fold && allows(1.0) != allows(-1.0);
    is_on_edge.then(|| Gap::at(problem, u, GapCause::Crowded, Hidden::Folds))
}

/// Whether a branch point is only the noise beside one at the very end of the range.
pub fn is_echo(problem: &BranchProblem, special: &Special, gaps: &[Gap]) -> bool {
    let u = join(&special.point, special.value);
    let is_beside = |gap: &Gap| {
        gap.cause == GapCause::AtEnd
            && gap.hidden.includes(Bifurcation::BranchPoint)
            && problem.distance(&u, &join(&gap.point, gap.value)) < NOISY
    };
    special.kind == Bifurcation::BranchPoint && gaps.iter().any(is_beside)
}

/// Drops the gaps that a special point accounts for, and adds one for each switch.
pub fn review(problem: &BranchProblem, special: &[Special], gaps: &mut Vec<Gap>) {
    gaps.retain(|gap| {
        let is_within = |special: &Special, reach: f64| {
            problem.distance(&join(&gap.point, gap.value), &join(&special.point, special.value))
                < reach
        };
        let explains = |special: &Special| match gap.cause {
            GapCause::Stuck | GapCause::Touch => {
                (gap.hidden.includes(special.kind) || special.omega == 0.0)
                    && is_within(special, EXPLAINED)
            }
            GapCause::Tangency => {
                special.kind == Bifurcation::BranchPoint && is_within(special, EXPLAINED)
            }
            GapCause::Unlocated => {
                special.kind == Bifurcation::BranchPoint && is_within(special, NOISY)
            }
            _ => false,
        };
        !special.iter().any(explains)
    });
    for switch in special.iter().filter(|special| special.kind == Bifurcation::Switch) {
        let u = join(&switch.point, switch.value);
        gaps.push(Gap::at(problem, &u, GapCause::Switch, Hidden::Any));
    }
}
