//! Questions at an equilibrium, in sweeps.

use crate::analysis::equilibria::is_equilibrium;
use crate::analysis::generic::{Linearised, Slopes};
use crate::language::library::Trait;
use crate::language::plan::{Enclosure, Environment, PlanStep, Planner, Wanted, then};
use crate::syntax::tree::Node;

/// A question about the linearisation at `point`, which must be an equilibrium.
pub fn linearised(
    planner: &mut Planner,
    point: &Node,
    names: &Environment,
    ask: impl Fn(Linearised) -> Option<Enclosure> + Send + Sync + 'static,
) -> Option<PlanStep> {
    let (setting, (inner, resolved)) = (planner.setting(names)?, names.resolve(point)?);
    let model = setting.at_values();
    let is_found = inner
        .query(&resolved, Wanted::Whole)
        .is_some_and(|query| query.builtin.has(Trait::GivesEquilibrium));
    if !(is_found && inner.scope.setting().ok()? == setting) {
        // A point that is written out must be an equilibrium at all values.
        if !inner.is_formula(&resolved) {
            return None;
        }
        let coordinates = inner.scope.point(&resolved).ok()?;
        if !is_equilibrium(&model, &coordinates, &Default::default()).ok()?.known()? {
            return None;
        }
    }
    let (slopes, n) = (Slopes::new(&model, &planner.symbols)?, model.states.len());
    then(planner.step(point, names)?, move |point, site| {
        ask(slopes.at(&point.point(n)?, site.values)?)
    })
}
