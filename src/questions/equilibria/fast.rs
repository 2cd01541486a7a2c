//! Equilibria in sweeps, from formulas that are found once.

use crate::algebra::Bounds;
use crate::analysis::equilibria::{equilibria, interior_equilibria};
use crate::analysis::generic::Branches;
use crate::language::plan::{Enclosure, Environment, PlanStep, Planner, Query, Wanted, then};
use std::sync::Arc;

pub fn count(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let (Wanted::Count, [], []) = (query.wanted, query.arguments, query.options) else {
        return None;
    };
    let branches = branches(planner, query.names, false)?;
    Some(Arc::new(move |site| Some(Enclosure::Count(branches.at(site.values)?.len()))))
}

pub fn interior(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let [] = query.plain()? else { return None };
    let branches = branches(planner, query.names, true)?;
    Some(Arc::new(move |site| {
        let mut points = branches.at(site.values)?;
        Some(match points.len() {
            0 => Enclosure::Failed("no equilibrium has every coordinate positive".into()),
            1 => Enclosure::Point(points.pop()?),
            count => Enclosure::Failed(format!("there are {count} interior equilibria").into()),
        })
    }))
}

pub fn nearest(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let [target] = query.plain()? else { return None };
    let (branches, n) = (branches(planner, query.names, false)?, query.names.scope.states().len());
    then(planner.step(target, query.names)?, move |target, site| {
        closest(branches.at(site.values)?, &target.point(n)?)
    })
}

fn branches(planner: &mut Planner, names: &Environment, interior: bool) -> Option<Arc<Branches>> {
    let (setting, symbols) = (planner.setting(names)?, &planner.symbols);
    let find = || {
        let (model, facts) = (setting.at_values(), &setting.facts);
        let found = if interior {
            interior_equilibria(&model, facts)
        } else {
            equilibria(&model, facts, None)
        };
        Ok(Branches::new(&model, &found?, facts, symbols).map(Arc::new))
    };
    (*names.scope.cached((setting.clone(), symbols.clone(), interior), find).ok()?).clone()
}

fn closest(points: Vec<Vec<Bounds>>, target: &[Bounds]) -> Option<Enclosure> {
    let distance = |point: &[Bounds]| {
        point
            .iter()
            .zip(target)
            .map(|(a, b)| a.sub(*b))
            .fold(Bounds::point(0.0), |sum, gap| sum.add(gap.mul(gap)))
    };
    let mut ranked: Vec<_> = points.into_iter().map(|point| (distance(&point), point)).collect();
    ranked.sort_by(|a, b| b.0.hi.total_cmp(&a.0.hi));
    let (least, point) = ranked.pop()?;
    ranked.iter().all(|(other, _)| other.lo > least.hi).then_some(Enclosure::Point(point))
}
