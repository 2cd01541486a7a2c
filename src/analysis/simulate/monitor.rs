//! Watching a run for states that turn negative, or that dwindle together.
//!
//! In an SEIR model neither E nor I is a factor of its rate, but both stay at zero once both are
//! there. The next outbreak grows from whatever is left of them, so an absolute tolerance will
//! not do. When such a group is seen to dwindle, the run starts again with the tolerance of its
//! members tied to the largest of them.

use super::Problem;
use super::feeding::Feeding;
use crate::numerics::integrate::SolverOptions;

/// A state has dwindled when it is below this share of the size that its tolerance suits.
const DWINDLED: f64 = 1e-6;
/// A state that never reaches this share of that size has lost four digits, and gets its own.
pub const SMALL: f64 = 1e-4;
/// But none below this share: the far end of a chain of compartments is as small as one likes.
const SMALLEST: f64 = 1e-30;
/// A dwindled state must be seen so this many times in a row, as it may only be passing through zero.
const SIGHTINGS: u32 = 4;
/// Finding a group takes algebra, so it is tried only so often.
const MAX_SEARCHES: u32 = 100;
/// So many tolerances below zero is more than the errors of the steps add up to.
const CLEARLY_NEGATIVE: f64 = 1e3;
/// A group is followed down to this size.
pub const FAINTEST: f64 = 1e-280;

/// Each is a state, and the time at which it was first seen.
#[derive(Default)]
pub struct Excursions {
    /// It went from non-negative to clearly negative.
    pub negative: Option<(usize, f64)>,
    /// Its group sank below [`FAINTEST`].
    pub lost: Option<(usize, f64)>,
}

/// States that dwindle together. A later group overrides an earlier one.
#[derive(Clone, Default)]
pub(super) struct Groups(pub Vec<Vec<usize>>);

impl Groups {
    /// Lowers the size that each member's tolerance suits to that of its group.
    pub fn limit(&self, y: &[f64], sizes: &mut [f64]) {
        for group in &self.0 {
            let size = group.iter().fold(0.0, |most: f64, &i| most.max(y[i].abs()));
            for &i in group.iter().filter(|_| size > 0.0) {
                sizes[i] = sizes[i].min(size.max(FAINTEST));
            }
        }
    }
}

pub(super) struct Monitor<'a> {
    problem: &'a Problem,
    options: &'a SolverOptions,
    peaks: Vec<f64>,
    /// The size of a state that an absolute tolerance of 1 suits.
    per_atol: f64,
    sizes: Vec<f64>,
    sightings: Vec<u32>,
    searches: u32,
    /// Made at the first search.
    feeding: Option<Feeding<'a>>,
    pub excursions: Excursions,
}

impl<'a> Monitor<'a> {
    pub fn new(problem: &'a Problem, options: &'a SolverOptions, search: bool) -> Self {
        let n = problem.initial.len();
        Self {
            problem,
            options,
            peaks: problem.initial.iter().map(|y| y.abs()).collect(),
            per_atol: 1.0 / options.natural_atol(),
            sizes: vec![0.0; n],
            sightings: vec![0; n],
            searches: if search { MAX_SEARCHES } else { 0 },
            feeding: None,
            excursions: Excursions::default(),
        }
    }

    /// The absolute tolerance that a state has now, apart from any group.
    pub fn atol(&self, state: usize) -> f64 {
        self.options.atol_for(self.problem.sizes[state], self.peaks[state])
    }

    /// New sizes for the states, if some have stayed far below what their tolerances suit.
    pub fn smaller_sizes(&self) -> Option<Vec<f64>> {
        let problem = self.problem;
        let size = |(i, &peak): (usize, &f64)| {
            let suited = self.atol(i) * self.per_atol;
            let is_small = !problem.is_factor[i] && peak > 0.0 && peak < SMALL * suited;
            let is_new = problem.sizes[i].is_infinite();
            if is_small && is_new { peak.max(SMALLEST * suited) } else { problem.sizes[i] }
        };
        Some(self.peaks.iter().enumerate().map(size).collect()).filter(|new| *new != problem.sizes)
    }

    /// Looks at the state after a step. Gives a group that has newly dwindled, if there is one.
    pub fn see(&mut self, t: f64, state: &[f64]) -> Option<Vec<usize>> {
        for (i, y) in state.iter().enumerate() {
            self.peaks[i] = self.peaks[i].max(y.abs());
            self.sizes[i] = self.atol(i) * self.per_atol;
        }
        self.problem.groups.limit(state, &mut self.sizes);
        let mut news = false;
        for (i, &y) in state.iter().enumerate() {
            if y < -CLEARLY_NEGATIVE * self.atol(i) && self.problem.initial[i] >= 0.0 {
                self.excursions.negative.get_or_insert((i, t));
            }
            // The solver itself tells whether it can follow a state that may die out.
            if self.sizes[i] == FAINTEST && !self.problem.may_die_out(i) {
                self.excursions.lost.get_or_insert((i, t));
            }
            let dwindled = y.abs() < DWINDLED * self.sizes[i] && self.sizes[i] > FAINTEST;
            self.sightings[i] = if dwindled { self.sightings[i].saturating_add(1) } else { 0 };
            news |= self.sightings[i] == SIGHTINGS;
        }
        let unguarded = |i: usize| !self.problem.is_factor[i] && state[i] != 0.0;
        let dwindled = |i: &usize| self.sightings[*i] >= SIGHTINGS;
        if !news || self.searches == 0 || !(0..state.len()).filter(dwindled).any(unguarded) {
            return None;
        }
        self.searches -= 1;
        let members = (0..state.len()).map(|i| dwindled(&i)).collect();
        let group =
            self.feeding.get_or_insert_with(|| Feeding::new(self.problem.model())).closed(members);
        group.iter().any(|&i| unguarded(i)).then_some(group)
    }
}
