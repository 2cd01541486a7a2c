//! The families of cycles that are born at Hopf points, and what may be missing from each.

use super::Cycle;
use super::birth::{Birth, birth};
use super::continuation::{Base, CycleContinuation};
use super::transitions::{CycleBifurcation, Transition};
use crate::numerics::branch::Special;
use crate::numerics::family::{ParametricFamily, exponents, parameter_unit};

/// About a hundred units of length. A longer family probably has no end.
const MOST_CYCLES: usize = 800;
/// How many cycles are followed beyond the range, to see whether a family turns back.
const MOST_BEYOND: usize = 100;
/// Within this share of its unit, the parameter is that of the loop on which a family ends.
const ON_LOOP: f64 = 1e-7;
/// Below a positive range the parameter falls only to this share of its lower end.
const NEAREST_TO_ZERO: f64 = 0.01;
/// With lags, the slowest root of a saddle is looked for among so many from the right.
const LEADING_ROOTS: usize = 4;
/// The cycle only passes near the saddle, so a root counts as complex once its imaginary part is
/// this share of its real part.
const FOCUS: f64 = 0.1;
/// A family is left once a state has all but died out, which is well within this share of the
/// parameter's unit from the branch point.
const SAME_BRANCH_POINT: f64 = 1e-3;
/// Between two neighbours of a family the period stays within this share of theirs.
const SAME_PERIOD: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FamilyEnd {
    Range,
    /// It shrinks to an equilibrium: this one of the Hopf points, if it is among them.
    Hopf(Option<usize>),
    /// The period grows without bound, as it does towards a homoclinic or heteroclinic loop.
    LongPeriod,
    /// This state vanishes along the whole cycle.
    Extinct(usize),
    /// The trough of this state is below the range of floating point.
    Underflow(usize),
    Unbounded,
    Assumptions,
    /// No step converged, or the mesh would be too large.
    Stuck,
    TooLong,
}

impl FamilyEnd {
    /// Whether the family goes on, but was not followed further.
    pub fn is_premature(self) -> bool {
        matches!(self, Self::Stuck | Self::TooLong | Self::Underflow(_))
    }
}

/// Why a family may have more transitions than were found, however it ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FamilyDoubt {
    /// The multipliers change near this value in a way that could not be resolved.
    Unlocated(f64),
    /// A multiplier stays on the unit circle near this value.
    Neutral(f64),
    /// A multiplier comes within its error of the unit circle near this value, and turns back.
    Touch(f64),
    /// A transition at this value is within its error of an end of the range.
    AtEnd(f64),
    /// It turns back at this value outside the range.
    Returns(f64),
    /// It ends on a loop to a saddle-focus, where folds and doublings may accumulate (Shilnikov).
    SaddleFocus,
}

#[derive(Clone, Debug)]
pub struct CycleFamily {
    /// Which Hopf point it starts from.
    pub origin: usize,
    pub cycles: Vec<Cycle>,
    pub transitions: Vec<Transition>,
    pub end: FamilyEnd,
    pub doubt: Option<FamilyDoubt>,
}

/// One family from each Hopf point that an earlier family did not reach. Below `scale` the
/// parameter counts as small.
pub fn families(
    family: &dyn ParametricFamily,
    range: (f64, f64),
    scale: f64,
    hopf: &[&Special],
) -> Vec<CycleFamily> {
    let mut found: Vec<CycleFamily> = Vec::new();
    for (origin, start) in hopf.iter().enumerate() {
        crate::halt::report(origin as f64 / hopf.len() as f64);
        if found.iter().any(|other| other.end == FamilyEnd::Hopf(Some(origin))) {
            continue;
        }
        let mut result = CycleFamily {
            origin,
            cycles: Vec::new(),
            transitions: Vec::new(),
            end: FamilyEnd::Stuck,
            doubt: None,
        };
        if let Some(Birth { chart, orbit, tangent, is_subcritical, unstable }) =
            birth(family, start)
        {
            let mut continuation = CycleContinuation { chart, range, scale, hopf, start, unstable };
            let mut base = continuation.base(orbit, &tangent);
            result.end = continuation
                .follow(&mut base, &mut result, |so_far| so_far.cycles.len() < MOST_CYCLES);
            result.doubt = continuation.final_doubt(base, &result, is_subcritical);
            result.keep_within(range);
        }
        found.push(result);
    }
    let arrivals: Vec<(usize, Cycle)> = found.iter().filter_map(CycleFamily::arrival).collect();
    for (state, last) in &arrivals {
        let reach = SAME_BRANCH_POINT * parameter_unit(range, scale, last.value);
        for host in found.iter_mut().filter(|host| host.lacks_branch_point(*state, last, reach)) {
            host.doubt.get_or_insert(FamilyDoubt::Unlocated(last.value));
        }
    }
    found
}

impl CycleFamily {
    /// Drops the transitions beyond the range, which one step can reach and come back from.
    fn keep_within(&mut self, (low, high): (f64, f64)) {
        let is_at_end = |cycle: &&Cycle| {
            [low, high].iter().any(|end| (cycle.value - end).abs() <= cycle.error.value)
        };
        let at_end = self.transitions.iter().map(|found| &found.cycle).find(is_at_end);
        self.doubt = self.doubt.or(at_end.map(|cycle| FamilyDoubt::AtEnd(cycle.value)));
        self.transitions.retain(|Transition { cycle, .. }| {
            low < cycle.value && cycle.value < high && !is_at_end(&cycle)
        });
    }

    /// The state that dies out and the last cycle, if the family ends on cycles without that state.
    fn arrival(&self) -> Option<(usize, Cycle)> {
        let FamilyEnd::Extinct(state) = self.end else { return None };
        Some((state, self.cycles.last()?.clone()))
    }

    /// Whether another family ends on this one at its cycle `last`, where `state` dies out, and yet no
    /// branch point was found within `reach` of that value.
    fn lacks_branch_point(&self, state: usize, last: &Cycle, reach: f64) -> bool {
        let is_host = |[a, b]: &[Cycle; 2]| {
            let slack = SAME_PERIOD * last.period;
            a.min[state] == 0.0
                && a.max[state] == 0.0
                && (a.value - last.value) * (b.value - last.value) <= 0.0
                && (a.period.min(b.period) - slack..a.period.max(b.period) + slack)
                    .contains(&last.period)
        };
        let is_known = |Transition { change, cycle }: &Transition| {
            *change == CycleBifurcation::BranchPoint && (cycle.value - last.value).abs() <= reach
        };
        self.cycles.array_windows().any(is_host) && !self.transitions.iter().any(is_known)
    }
}

impl CycleContinuation<'_> {
    /// The doubt about a whole family, given how it ends at `base`.
    fn final_doubt(
        &mut self,
        base: Base,
        result: &CycleFamily,
        is_subcritical: bool,
    ) -> Option<FamilyDoubt> {
        let last = result.cycles.last();
        // Each fold turns unstable cycles into stable ones, or back.
        let ends_unstable = is_subcritical != (folds(result).count() % 2 == 1);
        let doubt = match result.end {
            FamilyEnd::Range if ends_unstable => {
                result.doubt.or_else(|| self.turn_beyond(base, result))
            }
            FamilyEnd::LongPeriod if lingers_at_focus(self.chart.family, result) => {
                Some(FamilyDoubt::SaddleFocus)
            }
            // On the loop itself the multipliers are too extreme to compute, and nothing crosses.
            FamilyEnd::LongPeriod => match (result.doubt, last) {
                (Some(FamilyDoubt::Unlocated(p)), Some(last))
                    if (p - last.value).abs() < ON_LOOP * self.parameter_unit(p) =>
                {
                    None
                }
                (doubt, _) => doubt,
            },
            _ => result.doubt,
        };
        match last {
            Some(last) if !result.cycles.iter().any(Cycle::is_hyperbolic) => {
                Some(FamilyDoubt::Neutral(last.value))
            }
            _ => doubt,
        }
    }

    /// Unstable cycles that leave the range often fold outside it and come back as stable ones.
    fn turn_beyond(&mut self, mut base: Base, inside: &CycleFamily) -> Option<FamilyDoubt> {
        let ((low, high), last) = (self.range, inside.cycles.last()?);
        // The model may mean nothing once the parameter has changed its sign.
        self.range = (2.0 * low - high, 2.0 * high - low);
        if low >= 0.0 {
            self.range.0 = self.range.0.max(NEAREST_TO_ZERO * low);
        }
        if !(self.range.0 < last.value && last.value < self.range.1) {
            return None;
        }
        let mut beyond =
            CycleFamily { cycles: vec![last.clone()], transitions: Vec::new(), ..*inside };
        self.follow(&mut base, &mut beyond, |so_far| {
            so_far.cycles.len() < MOST_BEYOND && folds(so_far).next().is_none()
        });
        folds(&beyond).next().map(|fold| FamilyDoubt::Returns(fold.cycle.value))
    }
}

fn folds(family: &CycleFamily) -> impl Iterator<Item = &Transition> {
    family.transitions.iter().filter(|transition| transition.change == CycleBifurcation::Fold)
}

/// Whether the last cycle spends its time near an equilibrium whose slowest roots are complex.
fn lingers_at_focus(family: &dyn ParametricFamily, found: &CycleFamily) -> bool {
    let slowest = found.cycles.last().and_then(|cycle| {
        let travel = |[a, b]: &[(f64, Vec<f64>); 2]| {
            let share = |i: usize| (b.1[i] - a.1[i]).abs() / (cycle.max[i] - cycle.min[i]);
            (0..a.1.len()).map(share).fold(0.0, f64::max) / (b.0 - a.0)
        };
        let [(_, x), _] =
            cycle.path.array_windows().min_by(|a, b| travel(a).total_cmp(&travel(b)))?;
        let roots = exponents(family, x, cycle.value, LEADING_ROOTS).ok()?;
        roots.into_iter().min_by(|a, b| a.value.re.abs().total_cmp(&b.value.re.abs()))
    });
    slowest.is_some_and(|root| root.value.im.abs() > FOCUS * root.value.re.abs())
}
