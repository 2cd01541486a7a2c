//! The critical delay in sweeps.

use crate::algebra::Expr;
use crate::language::plan::{Enclosure, PlanStep, Planner, Query};
use crate::questions::points::fast::linearised;

/// The least relative error of a crossing, for the rounding of the point at which it is computed.
const CROSSING_ERROR: f64 = 1e-11;

/// A field of the first crossing, where the one lag is a name that occurs nowhere else.
pub fn critical_delay(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let ([point, named @ ..], field) = query.field()? else { return None };
    // The formula of a `with` may bring the lag into the rates, which the setting would not show.
    if query.names.has_ties() {
        return None;
    }
    let setting = planner.setting(query.names)?;
    let [lag] = &setting.model.lags()[..] else { return None };
    let tau = lag.as_symbol()?;
    let is_named = named.len() <= 1 && named.iter().all(|node| node.as_name() == Some(tau.name()));
    if !is_named || setting.model.rates.iter().map(Expr::undelayed).any(|rate| rate.has(tau)) {
        return None;
    }
    let place = ["delay", "omega", "transversality"].iter().position(|name| *name == field)?;
    linearised(planner, point, query.names, move |local| {
        let Some(found) = local.first_crossing()? else { return Some(Enclosure::None) };
        let value = [found.delay, found.omega, found.transversality][place];
        let share = found.relative_errors[place].max(CROSSING_ERROR);
        Some(Enclosure::around(value, share * value.abs()))
    })
}
