//! Equilibria that elimination gave in square roots, as the roots of their quadratic.

use super::count;
use super::{Polynomial, PolynomialRoot, Structure};
use crate::algebra::exact::{Fraction, Signs};
use crate::algebra::{Cond, Expr, Facts, Kind, Ring, Sym};
use crate::analysis::equilibria::{Solution, label, labelled};
use crate::model::Model;
use std::sync::Arc;

/// The square roots in `value` that no label hides.
fn bare_roots(value: &Expr) -> Vec<Expr> {
    let mut found = Vec::new();
    value.walk(&mut |part| match part.kind() {
        Kind::Label(..) => false,
        Kind::Power(_, n) if n.as_integer().is_none() && !part.is_constant() => {
            found.push(part.clone());
            false
        }
        _ => true,
    });
    found
}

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
    let (unknown, value, stand_in) =
        (model.states[k], &solution.point[k], Sym::private("radical", 0));
    let [radical] = &own[..] else { return None };
    let line = value.replace(radical, &stand_in.into());
    let (slope, offset) = (line.diff(stand_in), line.at(stand_in, &Expr::zero()));
    let is_square_root = matches!(radical.kind(), Kind::Power(_, n) if *n == Expr::ratio(1, 2));
    if !is_square_root
        || slope.has(stand_in)
        || facts.of_symbol(unknown).has(-1)
        || !solution.free.is_empty()
    {
        return None;
    }
    let (mut ring, radicand) = (Ring::with_labels(facts), radical.children()[0]);
    let equation = (Expr::from(unknown) - offset).powi(2) - slope.powi(2) * radicand;
    let (var, side) = (ring.variable(unknown), ring.fraction(&slope)?);
    let side = Some(ring.proved_fraction_signs(&side)).filter(|side| side.is_strict())?;
    let poly = ring.fraction(&equation)?.numerator().primitive();
    let leading = Some(ring.proved_signs(&poly.leading(var))).filter(|signs| signs.is_strict())?;
    let poly = if leading == Signs::POSITIVE { poly } else { -poly };
    let named = |(n, c): (usize, _)| {
        ring.factored(&Fraction::from(c)).labelled(Sym::new(&format!("C{}", 3 - n)))
    };
    let coefficients: Vec<Expr> =
        poly.coefficients(var).into_iter().enumerate().map(named).collect();
    let ([c, b, a], Some(spread)) = (&coefficients[..], count::discriminant(&coefficients)) else {
        return None;
    };
    let candidate =
        count::of_quadratic([c, b, a], &spread).swap_remove(usize::from(side == Signs::POSITIVE));
    let own_label = value.labelled(label(unknown));
    // The other coordinates are positive by what their formulas ask of this one.
    let positive = labelled(model, &solution.point)
        .into_values()
        .filter(|c| matches!(c.kind(), Kind::Label(..)));
    let positive = Cond::all(
        positive
            .filter(|c| solution.exists.exprs().contains(&c) || *c == own_label)
            .map(Cond::positive),
    );
    let there = facts.with(&positive);
    let others = solution.exists.map_signs(&mut |part, signs| match part.kind() {
        _ if [&own_label, value, radicand].contains(&part) => Cond::TRUE,
        Kind::Label(_, inner) if inner.has_root() => {
            there.reduce_sign(inner, signs.and(Signs::NON_ZERO))
        }
        Kind::Label(_, inner) => facts.reduce_sign(inner, signs),
        _ => Cond::Sign(part.clone(), signs),
    });
    let (rootless, rooted): (Vec<Cond>, Vec<Cond>) = others
        .conjuncts()
        .iter()
        .cloned()
        .partition(|cond| !cond.exprs().iter().any(|e| e.has_root()));
    let rootless = facts.reduce(&Cond::all(rootless));
    let own = facts.with(&rootless).in_fewest_cases(&Cond::any(candidate.ways))?;
    let mut point = solution.point.clone();
    point[k] = unknown.into();
    let mut shared = earlier.iter().filter_map(|one| Some(&one.root()?.polynomial));
    let polynomial =
        shared.find(|own| own.coefficients == coefficients).cloned().unwrap_or_else(|| {
            let (meaning, range) = (unknown.into(), [None, None]);
            Arc::new(Polynomial {
                unknown,
                meaning,
                coefficients,
                is_upright: true,
                is_exhausted: false,
                range,
                point,
            })
        });
    let (rises, is_simple, rank) = (candidate.rises, candidate.is_simple, candidate.rank);
    let root = Some(PolynomialRoot { polynomial, rises, is_simple, discriminant: None, rank });
    let structure = Some(Arc::new(Structure { model: Arc::clone(model), root }));
    Some(Solution {
        exists: Cond::all([rootless, own].into_iter().chain(rooted)),
        structure,
        ..solution.clone()
    })
}
