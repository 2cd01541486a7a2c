//! At most one positive equilibrium, for cooperative and subhomogeneous equations (Krasnosel'skii
//! 1964; Smith 1986): patches with dispersal, mutualists, an infection in several groups.
//!
//! Let x and y be two, and λ = max yᵢ/xᵢ > 1. Where that is attained, 0 = fᵢ(y) ≤ fᵢ(λx) ≤ λ·fᵢ(x) = 0.
//! So neither inequality is strict there, and λ is attained at each state that fᵢ strictly rises with.
//! That is absurd if such steps lead from every equation to one that is strictly subhomogeneous.

use super::reduce::{distributed, divided, linear_parts};
use super::system::SparseSystem;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Func, Kind, Ring, Sym};

/// What one equation contributes to the argument.
struct Contribution {
    is_strict: bool,
    /// The other states that it strictly rises with.
    sources: Vec<usize>,
}

fn signs(e: &Expr, facts: &Facts) -> Signs {
    let is_strict = |signs: Signs| signs == Signs::POSITIVE || signs == Signs::NEGATIVE;
    let by_shape = facts.signs(e);
    if is_strict(by_shape) || by_shape == Signs::ZERO {
        return by_shape;
    }
    let mut ring = Ring::new(facts);
    let Some(fraction) = ring.fraction(e) else { return Signs::ANY };
    let by_terms = ring.signs(fraction.numerator()).times(ring.signs(fraction.denominator()));
    by_shape.and(if is_strict(by_terms) { by_terms } else { ring.fraction_signs(&fraction) })
}

/// Whether it has derivatives at all positive states.
fn is_smooth(f: &Expr, positive: &Facts) -> bool {
    let holds = |need: &Cond| match need {
        Cond::Sign(e, wanted) => signs(e, positive).within(wanted.and(Signs::NON_ZERO)),
        _ => need.known() == Some(true),
    };
    let jumps = |e: &Expr| e.is_piecewise() || matches!(e.kind(), Kind::Call(Func::Floor, _));
    f.find(jumps).is_none() && f.domain().conjuncts().iter().all(holds)
}

/// For the equation `top`/`bottom` = x, or `top` = 0 if `bottom` is 1, where x is the state `own`.
fn verified(
    top: &Expr,
    bottom: &Expr,
    own: Sym,
    system: &SparseSystem,
    positive: &Facts,
) -> Option<Contribution> {
    let (mut sources, mut names) = (Vec::new(), top.symbols());
    names.extend(bottom.symbols());
    for &name in names.iter().filter(|&&name| name != own) {
        match signs(&(top.diff(name) * bottom - top * bottom.diff(name)), positive) {
            Signs::POSITIVE => sources.push(system.places[&name]),
            signs if signs.has(-1) => return None,
            _ => {}
        }
    }
    // Σ xⱼ·∂f/∂xⱼ − f has the sign of the slope of f(λx)/λ.
    let radial = |e: &Expr| Expr::sum(names.iter().map(|&name| e.diff(name) * Expr::from(name)));
    let euler = signs(&((radial(top) - top) * bottom - top * radial(bottom)), positive);
    (!euler.has(1) && is_smooth(top, positive) && is_smooth(bottom, positive))
        .then_some(Contribution { is_strict: euler == Signs::NEGATIVE, sources })
}

/// `f` as gains − x·losses, where a factor such as 1 − x gives a part to each.
fn gains_and_losses(f: &Expr, own: Sym) -> (Expr, Expr) {
    let parts = |term: &Expr| {
        let falling = term.factors().iter().find_map(|factor| {
            let (a, b) = linear_parts(factor, own).filter(|(a, _)| a.has_minus())?;
            Some((term / factor * b, -(term / factor * a)))
        });
        let loss = divided(term, own).filter(|_| term.has_minus());
        loss.map(|loss| (Expr::zero(), -loss)).or(falling).unwrap_or((term.clone(), Expr::zero()))
    };
    let (gains, losses): (Vec<Expr>, Vec<Expr>) = f.terms().iter().map(parts).unzip();
    (Expr::sum(gains), Expr::sum(losses))
}

/// Any equation with the same positive zeros will do: the rate, the rate per head, or x = gains over
/// losses, as (1 − x)·y − x is cooperative only below 1 and y/(1 + y) − x throughout.
fn row(f: &Expr, own: Sym, system: &SparseSystem, positive: &Facts) -> Option<Contribution> {
    let verify = |f: &Expr| verified(f, &Expr::one(), own, system, positive);
    verify(f).or_else(|| verify(&divided(f, own)?)).or_else(|| {
        let (gains, losses) = gains_and_losses(f, own);
        (signs(&losses, positive) == Signs::POSITIVE)
            .then(|| verified(&gains, &losses, own, system, positive))?
    })
}

/// Whether every index is reached from `starts` along `edges`.
fn reaches_all(edges: &[Vec<usize>], mut starts: Vec<usize>) -> bool {
    let mut is_reached = vec![false; edges.len()];
    while let Some(i) = starts.pop() {
        if !std::mem::replace(&mut is_reached[i], true) {
            starts.extend(&edges[i]);
        }
    }
    !is_reached.contains(&false)
}

fn reversed<'a>(edges: impl ExactSizeIterator<Item = &'a Vec<usize>>) -> Vec<Vec<usize>> {
    let mut back = vec![Vec::new(); edges.len()];
    edges.enumerate().for_each(|(i, ends)| ends.iter().for_each(|&j| back[j].push(i)));
    back
}

pub fn has_one_positive_zero_at_most(system: &SparseSystem) -> bool {
    let positive = Facts { others: Signs::POSITIVE, ..Facts::default() };
    let rows = system.equations.iter().zip(&system.unknowns);
    let rows: Option<Vec<Contribution>> =
        rows.map(|(f, &own)| row(f, own, system, &positive)).collect();
    rows.is_some_and(|rows| {
        let strict = (0..rows.len()).filter(|&i| rows[i].is_strict).collect();
        reaches_all(&reversed(rows.iter().map(|row| &row.sources)), strict)
    })
}

/// Whether a zero with no negative state and one absent has all absent: a state can be absent only
/// if all that feed it are, and each feeds every other in the end.
pub fn has_no_boundary_zero_but_origin(system: &SparseSystem) -> bool {
    let sources = |(f, &own): (&Expr, &Sym)| {
        let inflow = distributed(&f.at(own, &Expr::zero()));
        let feeds = |&name: &Sym| {
            let symbols = [(name, Signs::POSITIVE)].into();
            let facts = Facts { others: Signs::NON_NEGATIVE, symbols, ..Facts::default() };
            facts.signs(&inflow) == Signs::POSITIVE
        };
        inflow.symbols().into_iter().filter(feeds).map(|name| system.places[&name]).collect()
    };
    let edges: Vec<Vec<usize>> =
        system.equations.iter().zip(&system.unknowns).map(sources).collect();
    reaches_all(&edges, vec![0]) && reaches_all(&reversed(edges.iter()), vec![0])
}
