//! The elementary functions in sweeps, on intervals.

use crate::algebra::{Bounds, Expr, Func};
use crate::language::plan::{Enclosure, PlanStep, Planner, Query, joined, then};

pub fn real(planner: &mut Planner, query: &Query, func: Func) -> Option<PlanStep> {
    planner.entrywise(query, move |re, im| im.is_none().then(|| re.apply(func)))
}

pub fn sqrt(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    planner.entrywise(query, |re, im| im.is_none().then(|| re.sqrt()))
}

pub fn abs(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    planner.entrywise(query, |re, im| {
        Some(im.map_or_else(|| re.apply(Func::Abs), |im| re.powi(2).add(im.powi(2)).sqrt()))
    })
}

pub fn re(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    planner.entrywise(query, |re, _| Some(re))
}

pub fn im(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    planner.entrywise(query, |_, im| Some(im.unwrap_or(Bounds::point(0.0))))
}

pub fn min(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    extreme(planner, query, Bounds::min)
}

pub fn max(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    extreme(planner, query, Bounds::max)
}

fn extreme(
    planner: &mut Planner,
    query: &Query,
    pick: fn(Bounds, Bounds) -> Bounds,
) -> Option<PlanStep> {
    let arguments @ [_, ..] = query.plain()? else { return None };
    joined(planner.steps(arguments, query.names)?, move |values| {
        let items = if let [only] = values { only.clone().items() } else { None };
        let reals = items.as_deref().unwrap_or(values).iter().map(Enclosure::real);
        Enclosure::of(reals.reduce(|a, b| Some(pick(a?, b?)))??)
    })
}

pub fn choose(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let [condition, a, b] = query.plain()? else { return None };
    let (a, b) = (planner.step(a, query.names)?, planner.step(b, query.names)?);
    then(
        planner.step(condition, query.names)?,
        move |holds, site| {
            if holds.truth()? { a(site) } else { b(site) }
        },
    )
}

pub fn pi(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let [] = query.plain()? else { return None };
    planner.formula(&Expr::pi())
}
