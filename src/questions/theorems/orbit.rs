//! Looking for a stable cycle by simulation, which refutes a theorem numerically.

use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr};
use crate::analysis::theorems::PhaseSpace;
use crate::language::{Call, Mode, Setting};
use crate::numerics::orbit::Cycle;
use crate::questions::bifurcation::attracting_cycle;
use crate::syntax::tree::{Name, Target};

/// The starts, as multiples of the equilibrium, or of 1: one below it, and one far above.
const MULTIPLES: [f64; 2] = [0.4, 5.0];
/// Each further state is moved by this share more, so that no start is on a line of symmetry.
const SKEW: f64 = 0.07;

/// Runs are not counted as work, so each is charged this much. That bounds how many a claim makes.
const RUN_WORK: u64 = 600_000;

/// A cycle among the admissible states that satisfy `region`, if the model has all its values.
pub fn simulated(
    call: &Call,
    setting: &Setting,
    region: &Cond,
    near: Option<&[Expr]>,
) -> Option<Cycle> {
    let (scope, model) = (call.scope.apart(), setting.at_values());
    if scope.mode() != Mode::Given || !model.parameters().is_empty() {
        return None;
    }
    let set = Cond::all([PhaseSpace::new(setting, &Cond::TRUE).set(), region.clone()]);
    // No run that is computed stays on an equality.
    if set.conjuncts().iter().any(|part| matches!(part, Cond::Sign(_, Signs::ZERO))) {
        return None;
    }
    let size =
        |k: usize| near.and_then(|point| point[k].to_f64()).filter(|x| *x != 0.0).unwrap_or(1.0);
    let from = |multiple: f64| {
        model.states.iter().enumerate().try_fold(scope.clone(), |scope, (k, state)| {
            let target = Target::Initial(Name { text: state.to_string(), span: call.span.clone() });
            scope.with_value(&target, (size(k) * multiple * (1.0 + SKEW * k as f64)).into()).ok()
        })
    };
    let is_inside = |cycle: &Cycle| {
        cycle.path.iter().all(|(_, point)| {
            let point: Vec<Expr> = point.iter().map(|&x| Expr::float(x)).collect();
            set.subs(&model.bind(&point)).known() == Some(true)
        })
    };
    let starts = [scope.clone()].into_iter().chain(MULTIPLES.into_iter().filter_map(from));
    starts
        .inspect(|_| crate::halt::spend(RUN_WORK))
        .filter_map(|scope| Some(attracting_cycle(&scope, call.name)?.1))
        .find(is_inside)
}
