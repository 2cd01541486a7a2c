//! Holding a diagram to the singular equilibria that are known without continuation.
//!
//! Continuation cannot tell apart what lies closer than its steps. Where it disagrees with a census,
//! the census is right about folds and branch points, and the branches nearby are not to be trusted.

use super::gaps::{Gap, GapCause, Hidden};
use super::path::BranchPath;
use super::problem::{BranchProblem, Vector, join};
use super::{Bifurcation, Diagram, Errors, Special};

/// A special point this near a singular one, beyond its error, was made by it.
const MATCHING: f64 = 1e-4;
/// An end of the range is the user's number to within this share: a few roundings.
const END_ROUNDING: f64 = 4.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SingularKind {
    Fold,
    /// Two branches cross at an angle.
    BranchPoint,
    /// A branch is vertical without turning back, or the point is on no branch.
    Uneventful,
    /// Branches may touch, or more than two may meet.
    Junction,
    Unclassified,
}

/// An equilibrium whose Jacobian is singular.
#[derive(Clone, Debug)]
pub struct SingularPoint {
    pub kind: SingularKind,
    pub value: f64,
    pub point: Vec<f64>,
    pub error: Errors,
}

#[derive(Clone, Debug, Default)]
pub struct Census {
    pub points: Vec<SingularPoint>,
    /// There are no others in the range, wherever the rates have values.
    pub is_complete: bool,
}

impl SingularPoint {
    fn place(&self) -> Vector {
        join(&self.point, self.value)
    }

    /// With the numbers that continuation has `found`, if those are the better.
    fn listed_as(&self, kind: Bifurcation, found: &[Special]) -> Special {
        if let [only] = found
            && only.kind == kind
            && only.error.value < self.error.value
            && (only.value - self.value).abs() <= self.error.value
        {
            return only.clone();
        }
        let (point, error) = (self.point.clone(), self.error.clone());
        Special { kind, value: self.value, point, omega: 0.0, error }
    }

    /// What is to be listed here, given what continuation has `found`, and why that may not be all.
    fn verdict(
        &self,
        found: &[Special],
        branches: usize,
    ) -> (Option<Bifurcation>, Option<(GapCause, Hidden)>) {
        use Bifurcation::{BranchPoint, Fold};
        let kinds: Vec<Bifurcation> = found.iter().map(|special| special.kind).collect();
        let unresolved = (GapCause::Unresolved, Hidden::Any);
        let certainly =
            |kind: Option<Bifurcation>| (kind, (kinds != kind.as_slice()).then_some(unresolved));
        match (self.kind, &kinds[..]) {
            (SingularKind::Fold, _) => certainly(Some(Fold)),
            (SingularKind::BranchPoint, _) => certainly(Some(BranchPoint)),
            (SingularKind::Uneventful, _) => certainly(None),
            (SingularKind::Junction, [BranchPoint]) => (Some(BranchPoint), None),
            // An even number of branches that cross a turning one leave its orientation as it was.
            (SingularKind::Junction, [Fold]) if branches > 1 => (Some(BranchPoint), None),
            (SingularKind::Unclassified, [only]) => (Some(*only), None),
            (SingularKind::Junction, [_]) | (_, []) => {
                (None, Some((GapCause::Degenerate, Hidden::Steady)))
            }
            (SingularKind::Junction | SingularKind::Unclassified, _) => (None, Some(unresolved)),
        }
    }
}

impl Census {
    /// Corrects the folds and branch points of a diagram, and leaves a gap wherever that was needed.
    pub(super) fn correct(
        &self,
        problem: &BranchProblem,
        paths: &[BranchPath],
        diagram: &mut Diagram,
    ) {
        let Diagram { special, gaps, .. } = diagram;
        let mut matched = vec![Vec::new(); self.points.len()];
        for found in std::mem::take(special) {
            let u = join(&found.point, found.value);
            if !matches!(found.kind, Bifurcation::Fold | Bifurcation::BranchPoint) {
                special.push(found);
            } else if let Some(k) = self.nearest(problem, &u, MATCHING + found.blur(problem)) {
                matched[k].push(found);
            } else if self.is_complete && problem.family.enclose_residuals(u.as_slice()).is_some() {
                gaps.push(Gap::at(problem, &u, GapCause::Unresolved, Hidden::Any));
            } else {
                special.push(found);
            }
        }
        for (point, found) in self.points.iter().zip(&matched) {
            let (u, end) = (point.place(), problem.nearer_end(point.value));
            if end != 0.0
                && (point.value - end).abs() <= point.error.value + END_ROUNDING * end.abs()
            {
                gaps.push(Gap::at(problem, &u, GapCause::AtEnd, Hidden::Steady));
                continue;
            }
            if !(problem.range.0 < point.value && point.value < problem.range.1) {
                continue;
            }
            let branches = paths.iter().filter(|path| path.holds(problem, &u)).count();
            let (kind, doubt) = point.verdict(found, branches);
            special.extend(kind.map(|kind| point.listed_as(kind, found)));
            gaps.extend(doubt.map(|(cause, hidden)| Gap::at(problem, &u, cause, hidden)));
        }
    }

    /// Whether it shows all the folds and branch points by itself.
    pub(super) fn is_decisive(&self) -> bool {
        let is_open = |point: &SingularPoint| {
            matches!(point.kind, SingularKind::Junction | SingularKind::Unclassified)
        };
        self.is_complete && !self.points.iter().any(is_open)
    }

    /// The place of the singular point that is nearest to `u`, if it is within `reach`.
    fn nearest(&self, problem: &BranchProblem, u: &Vector, reach: f64) -> Option<usize> {
        let distances = self.points.iter().map(|point| problem.distance(u, &point.place()));
        let (k, distance) = distances.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
        (distance < reach).then_some(k)
    }
}
