//! Looking for a stable cycle by simulation, which refutes a theorem numerically.

use crate::algebra::{Bounds, Boxed, Cond, Expr, Sym};
use crate::analysis::theorems::PhaseSpace;
use crate::language::{Call, Mode, Setting};
use crate::model::Dynamics;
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
    let size =
        |k: usize| near.and_then(|point| point[k].to_f64()).filter(|x| *x != 0.0).unwrap_or(1.0);
    let from = |multiple: f64| {
        model.states.iter().enumerate().try_fold(scope.clone(), |scope, (k, state)| {
            let target = Target::Initial(Name { text: state.to_string(), span: call.span.clone() });
            scope.with_value(&target, (size(k) * multiple * (1.0 + SKEW * k as f64)).into()).ok()
        })
    };
    let is_inside = |cycle: &Cycle| {
        (0..cycle.path.len()).all(|k| {
            let range = |name: Sym| {
                model.place(name).map_or(Bounds::ALL, |i| passage(cycle, k, i, model.dynamics))
            };
            Boxed::new(&range).truth(&set) == Some(true)
        })
    };
    let starts = [scope.clone()].into_iter().chain(MULTIPLES.into_iter().filter_map(from));
    starts
        .inspect(|_| crate::halt::spend(RUN_WORK))
        .filter_map(|scope| Some(attracting_cycle(&scope, call.name)?.1))
        .find(is_inside)
}

/// The values of state `i` from point `k` of the path to the next. Between two points a flow may bulge
/// by about as much as it moves in the steps beside them, but not past its extremes.
fn passage(cycle: &Cycle, k: usize, i: usize, dynamics: Dynamics) -> Bounds {
    let n = cycle.path.len();
    let at = |offset: usize| cycle.path[(k + n + offset - 1) % n].1[i];
    let error = cycle.error.min[i].max(cycle.error.max[i]);
    let (low, high) = match dynamics {
        Dynamics::Flow => {
            let bulge = (0..3).map(|step| (at(step + 1) - at(step)).abs()).fold(0.0, f64::max);
            (at(1).min(at(2)) - bulge, at(1).max(at(2)) + bulge)
        }
        Dynamics::Map => (at(1), at(1)),
    };
    Bounds::new(
        (low - error).max(cycle.min[i] - cycle.error.min[i]),
        (high + error).min(cycle.max[i] + cycle.error.max[i]),
    )
}
