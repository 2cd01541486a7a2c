//! Signs, seen along a run, that its numbers may not mean what the user expects.

use super::Problem;
use crate::algebra::{Expr, Values};

/// A state within this many times `atol` of zero has few correct digits.
const NOISE: f64 = 1e3;
const CLEAR: f64 = 1e6;

/// Each is a state, and the time at which it was first seen.
#[derive(Default)]
pub struct Omens {
    /// It went from non-negative to clearly negative.
    pub negative: Option<(usize, f64)>,
    /// It sank to where only `atol` guards it, and grew back from what was left of it there.
    pub revived: Option<(usize, f64)>,
}

pub(super) struct Lookout<'a> {
    problem: &'a Problem,
    atol: f64,
    /// For each state, whether it has been clear of the noise, and from when to when it was
    /// then seen in it.
    states: Vec<(bool, Option<(f64, f64)>)>,
    /// How often a revival has been examined, which takes algebra.
    examined: u32,
    pub omens: Omens,
}

impl<'a> Lookout<'a> {
    pub fn new(problem: &'a Problem, atol: f64) -> Self {
        let states = problem.initial.iter().map(|y| (y.abs() > NOISE * atol, None)).collect();
        Self { problem, atol, states, examined: 0, omens: Omens::default() }
    }

    pub fn see(&mut self, t: f64, state: &[f64]) {
        for (i, &y) in state.iter().enumerate() {
            if y < -NOISE * self.atol && self.problem.initial[i] >= 0.0 {
                self.omens.negative.get_or_insert((i, t));
            }
            match (&mut self.states[i], y.abs() / self.atol) {
                _ if self.problem.is_factor[i] => {}
                ((true, sunk), ..NOISE) if y != 0.0 => sunk.get_or_insert((t, t)).1 = t,
                ((_, sunk), CLEAR..) => {
                    // One that only passes through zero spends no time there.
                    let stayed = |(from, to): &(f64, f64)| to - from > 1e-6 * (t - from);
                    if let Some((from, _)) = sunk.filter(stayed)
                        && self.omens.revived.is_none()
                        && self.examined < 20
                    {
                        self.examined += 1;
                        self.omens.revived = self.feeds_itself(i).then_some((i, from));
                    }
                    self.states[i] = (true, None);
                }
                _ => {}
            }
        }
    }

    /// Whether the state would have stayed at zero, had it and the others that sank been zero.
    fn feeds_itself(&self, i: usize) -> bool {
        let model = self.problem.model();
        let sunk = model.states.iter().zip(&self.states).filter(|(_, (_, sunk))| sunk.is_some());
        let zeros: Values = sunk.map(|(&state, _)| (state, Expr::zero())).collect();
        let refilled = model.events.iter().flat_map(|event| &event.changes);
        let mut sources =
            refilled.filter(|(j, _)| *j == i).map(|(_, value)| value).chain([&model.rates[i]]);
        sources.all(|source| source.undelayed().subs(&zeros).is_zero())
    }
}
