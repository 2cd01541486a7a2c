//! Which methods are tried, and for how long, when every parameter has a value.

use super::numerical::Search;
use super::{Incomplete, PickError, Region, Solution, Solutions, equilibria, nearest};
use crate::algebra::{Bounds, Expr, Facts, Kind};
use crate::halt;
use crate::model::{Model, ModelError};

/// The work for exact methods before numerical ones: a quarter of a second, or less where there is
/// seldom a closed form.
const FIRST_BUDGET: u64 = 5_000_000;
const HIGH_DEGREE_BUDGET: u64 = 2_000_000;
const TRANSCENDENTAL_BUDGET: u64 = 500_000;
/// With more states, even setting up the exact methods takes longer than the numerical ones.
const MOST_STATES: usize = 60;
/// The work for a second attempt, where only exact methods could complete the list.
const LAST_BUDGET: u64 = 60_000_000;
/// That is made only if the equations have at most this many complex solutions, by Bézout's bound.
const MOST_SOLUTIONS: u64 = 4096;
/// What a function of the states counts as in that bound, so that four equations may have one.
const FUNCTION_DEGREE: u64 = 8;

/// The equilibria by exact methods if they are quick, and else by numerical ones. Without values,
/// only by the exact ones.
pub fn equilibria_by_any_method(
    model: &Model,
    facts: &Facts,
    region: Option<&Region>,
) -> Result<Solutions, ModelError> {
    let residuals = model.residuals()?;
    if !Search::applies(&residuals, &model.states, &model.domain, facts) {
        return equilibria(model, facts, region);
    }
    let exactly = |budget| halt::within(budget, || equilibria(model, facts, region)).transpose();
    let is_algebraic = residuals.iter().all(|f| f.find(is_transcendental).is_none());
    let are_few = residuals.iter().map(degree).fold(1, u64::saturating_mul) <= MOST_SOLUTIONS;
    let budget = match (is_algebraic, are_few) {
        (true, true) => FIRST_BUDGET,
        (true, false) => HIGH_DEGREE_BUDGET,
        (false, _) => TRANSCENDENTAL_BUDGET,
    };
    let mut exact = if model.states.len() <= MOST_STATES { exactly(budget)? } else { None };
    if let Some(found) = exact.take_if(|found| found.incompleteness().is_none()) {
        return Ok(found);
    }
    let mut found = Search::new(&residuals, &model.states, &model.domain, facts).everywhere();
    found.sort();
    if found.doubt.is_none() {
        return Ok(found);
    }
    if exact.is_none() && are_few {
        exact = exactly(if is_algebraic { LAST_BUDGET } else { FIRST_BUDGET })?;
    }
    let says_more = |exact: &Solutions| {
        exact.doubt.is_none()
            || exact.list.len() >= found.list.len()
            || exact.list.iter().any(|solution| !solution.free.is_empty())
    };
    Ok(exact.filter(says_more).unwrap_or(found))
}

fn is_transcendental(e: &Expr) -> bool {
    !e.is_constant()
        && match e.kind() {
            Kind::Call(..) => !e.is_piecewise(),
            Kind::Power(_, exponent) => exponent.as_number().is_none(),
            _ => false,
        }
}

/// About the degree of the numerator: that of the terms, and of each distinct divisor.
fn degree(equation: &Expr) -> u64 {
    fn above(e: &Expr) -> u64 {
        halt::spend(1);
        let children = || e.children().into_iter().map(above);
        match e.kind() {
            _ if e.is_constant() => 0,
            _ if is_transcendental(e) => FUNCTION_DEGREE,
            Kind::Product(_) => children().fold(0, u64::saturating_add),
            Kind::Power(base, exponent) => {
                above(base).saturating_mul(exponent.bounds().hi.ceil() as u64)
            }
            _ => children().max().unwrap_or(1),
        }
    }
    let mut divisors: Vec<&Expr> = Vec::new();
    equation.walk(&mut |e| {
        if let Kind::Power(base, exponent) = e.kind()
            && exponent.has_minus()
            && !divisors.contains(&base)
        {
            divisors.push(base);
        }
        true
    });
    divisors.into_iter().map(above).fold(above(equation).max(1), u64::saturating_add)
}

/// The equilibrium nearest to `target` where the list `all` may lack some, and why another may yet
/// be nearer. Only the ball that reaches the nearest known one need be searched. `None` if something
/// lacks a value.
pub fn nearest_by_search(
    model: &Model,
    facts: &Facts,
    all: &Solutions,
    target: &[Expr],
) -> Option<Result<(Solution, Option<Incomplete>), PickError>> {
    let start: Vec<f64> = target.iter().map(Expr::to_f64).collect::<Option<_>>()?;
    let residuals = model.residuals().ok()?;
    if !Search::applies(&residuals, &model.states, &model.domain, facts)
        || !all.list.iter().all(Solution::is_numeric)
    {
        return None;
    }
    let mut search = Search::new(&residuals, &model.states, &model.domain, facts);
    let mut known: Vec<Solution> = all.list.clone();
    known.retain(|solution| solution.is_present().known() == Some(true));
    add_new(&mut known, search.near(&start));
    let distance = |point: &[Expr]| {
        let gaps = point.iter().zip(&start).map(|(c, &x)| c.bounds().sub(Bounds::point(x)).powi(2));
        gaps.fold(Bounds::point(0.0), Bounds::add).sqrt().hi
    };
    let Some(least) = known.iter().map(|s| distance(&s.point)).min_by(f64::total_cmp) else {
        return Some(Err(PickError::NoneFound));
    };
    // The target may be anywhere within its own error of `start`.
    let local = search.within(&start, least + 2.0 * distance(target));
    let mut list = local.list;
    match local.doubt {
        Some(_) => add_new(&mut list, known.iter().cloned()),
        None => known.retain(|old| list.iter().filter(|new| may_coincide(old, new)).count() == 1),
    }
    // A point that is listed already keeps its form.
    for new in &mut list {
        known.iter().find(|old| may_coincide(old, new)).inspect(|&old| *new = old.clone());
    }
    let found = nearest(&Solutions { list, ..Solutions::default() }, target, facts);
    Some(found.map(|solution| (solution, local.doubt)))
}

fn may_coincide(a: &Solution, b: &Solution) -> bool {
    a.point.iter().zip(&b.point).all(|(a, b)| !a.bounds().meet(b.bounds()).is_empty())
}

fn add_new(list: &mut Vec<Solution>, more: impl IntoIterator<Item = Solution>) {
    for new in more {
        if !list.iter().any(|old| may_coincide(old, &new)) {
            list.push(new);
        }
    }
}
