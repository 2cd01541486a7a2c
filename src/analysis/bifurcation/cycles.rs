//! The families of cycles of a diagram: where each is stable, and where it ends.

use super::ModelFamily;
use crate::numerics::branch::{Bifurcation, Diagram, Special};
use crate::numerics::orbit::{
    Cycle, CycleBifurcation, CycleFamily, FamilyEnd, Transition, families,
};

/// The relative error of the parameter of a cycle, however short the last steps: that of the mesh.
const LEAST_ERROR: f64 = 1e-9;
/// A family that ends within this share of the range from zero ends at zero, but for rounding.
const ZERO_VALUE: f64 = 1e-12;

pub struct CycleFamilies {
    range: (f64, f64),
    pub hopf: Vec<Special>,
    pub list: Vec<CycleFamily>,
}

/// Runs of neighbouring cycles that are all stable or all not, each joined to the next.
pub fn stretches(family: &CycleFamily) -> Vec<(bool, &[Cycle])> {
    let (mut found, mut start) = (Vec::new(), 0);
    let mut stable = family.cycles.iter().find_map(Cycle::stable).unwrap_or(false);
    for (k, cycle) in family.cycles.iter().enumerate() {
        if cycle.stable() == Some(!stable) {
            // The change is at the transition itself, which is in the list just before or after.
            let is_transition = |cycle: &Cycle| {
                family
                    .transitions
                    .iter()
                    .any(|t| t.cycle.period == cycle.period && t.cycle.value == cycle.value)
            };
            let joint = if is_transition(cycle) { k } else { k - 1 };
            found.push((stable, &family.cycles[start..=joint]));
            (start, stable) = (joint, !stable);
        }
    }
    found.push((stable, &family.cycles[start..]));
    found
}

impl CycleFamilies {
    /// Follows the cycles from each Hopf point of a diagram.
    pub fn new(field: &ModelFamily, diagram: &Diagram, range: (f64, f64)) -> Self {
        let hopf: Vec<&Special> =
            diagram.special.iter().filter(|special| special.kind == Bifurcation::Hopf).collect();
        let list = families(field, range, diagram.scale, &hopf);
        Self { range, hopf: hopf.into_iter().cloned().collect(), list }
    }

    /// A transition that gives rise to cycles which are not followed, and may undergo this `change`.
    pub fn offshoot(&self, change: CycleBifurcation) -> Option<&Transition> {
        let found = |change: CycleBifurcation| {
            let mut all = self.list.iter().flat_map(|family| &family.transitions);
            all.find(|transition| transition.change == change)
        };
        match change {
            CycleBifurcation::PeriodDoubling | CycleBifurcation::Torus => {
                found(CycleBifurcation::PeriodDoubling).or(found(CycleBifurcation::BranchPoint))
            }
            CycleBifurcation::Fold | CycleBifurcation::BranchPoint => None,
        }
    }

    /// The error of a value at which a stretch of a family begins or ends. `None` if the family was
    /// only left there.
    pub fn bound_error(&self, family: &CycleFamily, value: f64) -> Option<f64> {
        let hopf = &self.hopf[family.origin];
        if let Some(found) = family.transitions.iter().find(|found| found.cycle.value == value) {
            Some(found.cycle.error.value)
        } else if value == hopf.value {
            Some(hopf.error.value)
        } else if [self.range.0, self.range.1].contains(&value) && value != self.last_value(family)
        {
            Some(0.0)
        } else if value != self.last_value(family) {
            // A change that was not located lies between two neighbours.
            let steps = (family.cycles.array_windows())
                .filter(|pair: &&[Cycle; 2]| pair.iter().any(|c| c.value == value));
            Some(steps.map(|[a, b]| (a.value - b.value).abs()).fold(0.0, f64::max))
        } else {
            (!family.end.is_premature()).then(|| self.last_error(family))
        }
    }

    /// How far the true end of a family may be from [`Self::last_value`].
    pub fn last_error(&self, family: &CycleFamily) -> f64 {
        /// The parameter converges at least like the inverse square of the period, so what
        /// remains is within this many of the last steps.
        const STEPS_LEFT: f64 = 20.0;
        match (family.end, &family.cycles[..]) {
            (FamilyEnd::Range, _) => 0.0,
            (FamilyEnd::Hopf(Some(k)), _) => self.hopf[k].error.value,
            (_, [.., before, _, last]) => {
                STEPS_LEFT * (last.value - before.value).abs() + LEAST_ERROR * last.value.abs()
            }
            _ => self.range.1 - self.range.0,
        }
    }

    /// The parameter where the family ends.
    pub fn last_value(&self, family: &CycleFamily) -> f64 {
        match (family.end, family.cycles.last()) {
            (_, Some(last)) if last.value.abs() < ZERO_VALUE * (self.range.1 - self.range.0) => 0.0,
            (FamilyEnd::Hopf(Some(k)), _) => self.hopf[k].value,
            (_, last) => last.map_or(self.hopf[family.origin].value, |last| last.value),
        }
    }

    /// The intervals of the parameter over which the cycles of a family are stable.
    pub fn stable_ranges(&self, family: &CycleFamily) -> Vec<(f64, f64)> {
        let all = stretches(family);
        let range = |(k, (_, cycles)): (usize, &(bool, &[Cycle]))| {
            let ends = [
                (k == 0).then_some(self.hopf[family.origin].value),
                (k + 1 == all.len()).then(|| self.last_value(family)),
            ];
            let values = cycles.iter().map(|cycle| cycle.value).chain(ends.into_iter().flatten());
            // A family may turn just outside the range.
            values
                .map(|value| value.clamp(self.range.0, self.range.1))
                .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
        };
        let mut ranges: Vec<_> =
            all.iter().enumerate().filter(|(_, (stable, _))| *stable).map(range).collect();
        ranges.retain(|&(low, high)| low < self.range.1 && high > self.range.0);
        ranges.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranges
    }
}
