//! Whether sign conditions on polynomials can hold together over the reals.
//!
//! The conditions are factored and split into cases. Each case then meets several tactics, with
//! rising allowances of work: elimination, which is thorough but can be slow; sampling, which
//! can only find a point; and changes of variable, which suit many variables.

mod cells;
mod eliminate;
mod line;
mod sample;
mod slack;
mod system;
#[cfg(test)]
mod tests;

use super::{Poly, Q, Signs, Var, integer};
use crate::halt;
use std::collections::{BTreeMap, BTreeSet};
use system::SignSystem;

/// The work allowed to each tactic on each case, round by round.
const ALLOWANCES: [u64; 6] = [2_000, 12_000, 70_000, 400_000, 2_500_000, 15_000_000];
/// The work after which a problem is left undecided, whatever the caller's budget.
const MOST_WORK: u64 = 100_000_000;

/// The sign of `poly` is one of `signs`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Constraint {
    pub poly: Poly,
    pub signs: Signs,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Feasibility {
    /// Proved to have no real solution.
    Empty,
    /// A verified solution, with a value for every variable, by ascending variable.
    Point(Vec<(Var, Q)>),
    /// Too hard, or no rational solution was found.
    Unknown,
}

/// Values of variables. Those left out are 1.
#[derive(Clone, Default)]
struct Witness(BTreeMap<Var, Q>);

impl Witness {
    fn get(&self, var: Var) -> Q {
        self.0.get(&var).cloned().unwrap_or(Q::ONE)
    }

    fn with(&self, var: Var, value: Q) -> Witness {
        let mut point = self.clone();
        point.0.insert(var, value);
        point
    }

    fn sign(&self, poly: &Poly) -> i8 {
        integer::sign(poly.evaluate(&|var| self.get(var)).numerator())
    }
}

enum TacticResult {
    Empty,
    Found(Witness),
    Unknown,
}

impl TacticResult {
    /// The outcome of a union of cases, which are examined only until one has a point.
    fn any(cases: impl IntoIterator<Item = TacticResult>) -> TacticResult {
        let mut outcome = TacticResult::Empty;
        for case in cases {
            match case {
                TacticResult::Empty => {}
                TacticResult::Unknown => outcome = TacticResult::Unknown,
                found => return found,
            }
        }
        outcome
    }

    fn and_then(self, next: impl FnOnce(Witness) -> Option<Witness>) -> TacticResult {
        match self {
            TacticResult::Found(point) => {
                next(point).map_or(TacticResult::Unknown, TacticResult::Found)
            }
            other => other,
        }
    }
}

/// Decides a conjunction of constraints, as far as a bounded amount of work allows.
pub fn feasible(constraints: &[Constraint]) -> Feasibility {
    let conditions = constraints.iter().map(|c| (c.poly.clone(), c.signs));
    let Some(system) = SignSystem::default().and(conditions) else { return Feasibility::Empty };
    let holds = |point: &Witness| constraints.iter().all(|c| c.signs.has(point.sign(&c.poly)));
    match halt::within(MOST_WORK, || decide(&system)) {
        Some(TacticResult::Empty) => Feasibility::Empty,
        Some(TacticResult::Found(point)) if holds(&point) => {
            let vars: BTreeSet<Var> = constraints.iter().flat_map(|c| c.poly.vars()).collect();
            let point = sample::simplified(point, &vars, holds);
            Feasibility::Point(vars.into_iter().map(|var| (var, point.get(var))).collect())
        }
        _ => Feasibility::Unknown,
    }
}

/// How far the work on one case has got.
#[derive(Clone, Copy, PartialEq)]
enum CaseProgress {
    Open,
    /// Elimination ran to its end without a verdict.
    Inconclusive,
    Empty,
}

fn decide(system: &SignSystem) -> TacticResult {
    if let Some(point) = sample::glance(system) {
        return TacticResult::Found(point);
    }
    let mut cases = BTreeMap::<SignSystem, CaseProgress>::new();
    for allowance in ALLOWANCES {
        let outcome = eliminate::by_cases(system, &mut |case| {
            attack(case, cases.entry(case.clone()).or_insert(CaseProgress::Open), allowance)
        });
        // What elimination leaves is mostly irrational, so the heuristics get only a short try.
        let hopeful = allowance < ALLOWANCES[2] || cases.values().any(|&p| p == CaseProgress::Open);
        if !(hopeful && matches!(outcome, TacticResult::Unknown)) {
            return outcome;
        }
    }
    TacticResult::Unknown
}

fn attack(case: &SignSystem, progress: &mut CaseProgress, allowance: u64) -> TacticResult {
    let mut outcome =
        if *progress == CaseProgress::Empty { TacticResult::Empty } else { TacticResult::Unknown };
    if *progress == CaseProgress::Open
        && let Some(finished) = halt::within(allowance, || eliminate::solve(case))
    {
        (outcome, *progress) = (finished, CaseProgress::Inconclusive);
    }
    let descend = || TacticResult::Found(sample::descend(case, allowance));
    let tactics: [(u64, &dyn Fn() -> TacticResult); 3] = [
        (allowance / 2, &descend),
        (allowance / 8, &|| slack::polya(case)),
        (4 * allowance, &|| slack::search(case, allowance / 3)),
    ];
    for (share, tactic) in tactics {
        if let TacticResult::Unknown = outcome {
            outcome = halt::within(share, tactic).unwrap_or(TacticResult::Unknown);
        }
    }
    if let TacticResult::Empty = outcome {
        *progress = CaseProgress::Empty;
    }
    outcome
}
