//! Equilibria that elimination gave in square roots, as the roots of their quadratic.

use super::count::{self, RangeEnd, RootCount};
use super::{Polynomial, PolynomialRoot, Structure};
use crate::algebra::exact::{Fraction, Signs};
use crate::algebra::{Cond, Expr, Facts, Kind, Ring, Sym};
use crate::analysis::equilibria::branch::bare_roots;
use crate::analysis::equilibria::{Solution, label};
use crate::model::Model;
use std::sync::Arc;

/// `list` with each entry at a root of its quadratic, if each that has radicals can be put so.
pub fn as_roots(list: &[Solution], model: &Model, facts: &Facts) -> Option<Vec<Solution>> {
    let (model, mut all) = (Arc::new(model.clone()), Vec::<Solution>::new());
    for solution in list {
        let written = match solution.has_radicals() {
            true => as_root(solution, &model, facts, &all)?,
            false => solution.clone(),
        };
        all.push(written);
    }
    Some(all)
}

fn as_root(
    solution: &Solution,
    model: &Arc<Model>,
    facts: &Facts,
    earlier: &[Solution],
) -> Option<Solution> {
    let mut roots =
        solution.point.iter().map(bare_roots).enumerate().filter(|(_, own)| !own.is_empty());
    let ((k, own), None) = (roots.next()?, roots.next()) else { return None };
    let (unknown, value, [radical]) = (model.states[k], &solution.point[k], &own[..]) else {
        return None;
    };
    if facts.of_symbol(unknown).has(-1) || !solution.free.is_empty() {
        return None;
    }
    let (radicand, (offset, slope)) = (radical.radicand()?, value.linear_in(radical)?);
    let mut ring = Ring::with_labels(facts);
    let equation = (Expr::from(unknown) - offset).powi(2) - slope.powi(2) * radicand;
    let (var, side) = (ring.variable(unknown), ring.fraction(&slope)?);
    let poly = ring.fraction(&equation)?.numerator().primitive();
    let leading = poly.leading(var);
    let signs = ring.proved_signs(&leading);
    let is_upright = signs.is_strict();
    let is_turned = if is_upright { signs.has(-1) } else { ring.is_backwards(&leading) };
    let poly = if is_turned { -poly } else { poly };
    // The derivative of a·((x − offset)² − slope²·D) at the root is 2a·slope·√D.
    let side = ring.proved_fraction_signs(&(&side * &poly.leading(var).into()));
    let rises = side.is_strict().then(|| side.has(1))?;
    let constant = ring.proved_signs(&poly.coefficients(var)[0]);
    let (from, first_rises) = match constant.is_strict() {
        _ if is_upright => (Some(RangeEnd::Upper), true),
        true => (Some(RangeEnd::Lower), constant.has(-1)),
        false => (None, true),
    };
    let named = |(n, c): (usize, _)| {
        ring.factored(&Fraction::from(c)).labelled(Sym::new(&format!("C{}", 3 - n)))
    };
    let coefficients: Vec<Expr> =
        poly.coefficients(var).into_iter().enumerate().map(named).collect();
    let ([c, b, a], Some(spread)) = (&coefficients[..], count::discriminant(&coefficients)) else {
        return None;
    };
    let candidate =
        count::of_quadratic([c, b, a], &spread, first_rises).swap_remove(usize::from(rises));
    let (rootless, rooted) = other_conditions(solution, k, radicand, model, facts);
    let own = facts.with(&rootless).in_fewest_cases(&Cond::any(candidate.ways))?;
    let mut point = solution.point.clone();
    point[k] = unknown.into();
    let mut shared = earlier.iter().filter_map(|one| Some(&one.root()?.polynomial));
    let polynomial =
        shared.find(|own| own.coefficients == coefficients).cloned().unwrap_or_else(|| {
            let (meaning, range) = (unknown.into(), [None, None]);
            let (tested, provided) = (coefficients.clone(), Cond::TRUE);
            Arc::new(Polynomial {
                count: RootCount { coefficients: tested, provided, discriminant: None, from },
                unknown,
                meaning,
                coefficients,
                is_upright,
                is_exhausted: false,
                range,
                point,
            })
        });
    let is_simple =
        if facts.proves(&candidate.is_simple) { Cond::TRUE } else { candidate.is_simple };
    let (rises, rank) = (candidate.rises, candidate.rank);
    let root = Some(PolynomialRoot { polynomial, rises, is_simple, rank });
    let structure = Some(Arc::new(Structure { model: Arc::clone(model), root }));
    Some(Solution {
        exists: Cond::all([rootless, own].into_iter().chain(rooted)),
        structure,
        ..solution.clone()
    })
}

/// What must hold besides that the coordinate at `k` is real and positive: on the parameters alone, and
/// with that coordinate in it.
fn other_conditions(
    solution: &Solution,
    k: usize,
    radicand: &Expr,
    model: &Model,
    facts: &Facts,
) -> (Cond, Vec<Cond>) {
    let is_label_of = |part: &Expr, state: Sym| matches!(part.kind(), Kind::Label(name, _) if *name == label(state));
    // A coordinate may rely on those that its formula uses being positive, and never on itself.
    let there = |formula: &Expr| {
        let states = model.states.iter().filter(|&&state| !facts.of_symbol(state).has(-1));
        let used = states.filter_map(|&state| formula.find(|part| is_label_of(part, state)));
        facts.with(&Cond::all(used.cloned().map(Cond::positive)))
    };
    let others = solution.exists.map_signs(&mut |part, signs| {
        let is_own =
            is_label_of(part, model.states[k]) || [&solution.point[k], radicand].contains(&part);
        match part.kind() {
            _ if is_own && signs.has(1) => Cond::TRUE,
            Kind::Label(_, inner) if inner.has_root() => {
                there(inner).reduce_sign(inner, signs.and(Signs::NON_ZERO))
            }
            Kind::Label(_, inner) => facts.reduce_sign(inner, signs),
            _ if part.has_root() && there(part).signs(part).within(signs) => Cond::TRUE,
            _ => Cond::Sign(part.clone(), signs),
        }
    });
    let (rooted, mut rootless): (Vec<Cond>, Vec<Cond>) = others
        .conjuncts()
        .iter()
        .cloned()
        .partition(|cond| cond.exprs().iter().any(|e| e.has_root()));
    // The discriminant may have been written in another form.
    rootless.retain(|cond| {
        !matches!(cond, Cond::Sign(value, Signs::NON_NEGATIVE) if facts.vanishes(&(value - radicand)))
    });
    (facts.reduce(&Cond::all(rootless)), rooted)
}
