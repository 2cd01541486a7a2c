//! At most one positive equilibrium, for cooperative and subhomogeneous equations (Krasnosel'skii
//! 1964; Smith 1986): patches with dispersal, mutualists, an infection in several groups.
//!
//! Let x and y be two, and λ = max yᵢ/xᵢ > 1. Where that is attained, 0 = fᵢ(y) ≤ fᵢ(λx) ≤ λ·fᵢ(x) = 0.
//! So neither inequality is strict there, and λ is attained at each state that fᵢ strictly rises with.
//! That is absurd if such steps lead from every equation to one that is strictly subhomogeneous.

use super::reduce::{distributed, divided, linear_parts};
use super::system::System;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Func, Kind, Ring, Sym};

/// What one equation contributes to the argument.
struct Row {
    is_strict: bool,
    /// The other states that it strictly rises with.
    sources: Vec<usize>,
}

fn signs(e: &Expr, facts: &Facts) -> Signs {
    match facts.signs(e) {
        plain @ (Signs::POSITIVE | Signs::NEGATIVE | Signs::ZERO) => plain,
        plain => {
            let mut ring = Ring::new(facts);
            ring.fraction(e).map_or(Signs::ANY, |f| ring.fraction_signs(&f).and(plain))
        }
    }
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

fn verified(f: &Expr, own: Sym, system: &System, positive: &Facts) -> Option<Row> {
    let (mut sources, mut euler) = (Vec::new(), vec![-f]);
    for name in f.symbols() {
        let slope = f.diff(name);
        if name != own {
            match signs(&slope, positive) {
                Signs::POSITIVE => sources.push(system.places[&name]),
                signs if signs.has(-1) => return None,
                _ => {}
            }
        }
        euler.push(slope * Expr::from(name));
    }
    // Σ xⱼ·∂f/∂xⱼ − f has the sign of the slope of f(λx)/λ.
    let euler = signs(&Expr::sum(euler), positive);
    (!euler.has(1) && is_smooth(f, positive))
        .then_some(Row { is_strict: euler == Signs::NEGATIVE, sources })
}

/// Any equation with the same positive zeros will do: the rate, the rate per head, or the rate
/// solved for its state, as (1 − x)·y − x is cooperative only below 1 and y/(1 + y) − x throughout.
fn row(f: &Expr, own: Sym, system: &System, positive: &Facts) -> Option<Row> {
    let solved = || {
        let (a, b) = linear_parts(f, own)?;
        (signs(&a, positive) == Signs::NEGATIVE).then(|| b / a.opposite() - Expr::from(own))
    };
    let verify = |f: &Expr| verified(f, own, system, positive);
    verify(f).or_else(|| verify(&divided(f, own)?)).or_else(|| verify(&solved()?))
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

pub fn has_one_positive_zero_at_most(system: &System) -> bool {
    let positive = Facts { others: Signs::POSITIVE, ..Facts::default() };
    let rows = system.equations.iter().zip(&system.unknowns);
    let rows: Option<Vec<Row>> = rows.map(|(f, &own)| row(f, own, system, &positive)).collect();
    rows.is_some_and(|rows| {
        let strict = (0..rows.len()).filter(|&i| rows[i].is_strict).collect();
        reaches_all(&reversed(rows.iter().map(|row| &row.sources)), strict)
    })
}

/// Whether a zero with no negative state and one absent has all absent: a state can be absent only
/// if all that feed it are, and each feeds every other in the end.
pub fn has_no_boundary_zero_but_origin(system: &System) -> bool {
    let sources = |(f, &own): (&Expr, &Sym)| {
        let inflow = distributed(&f.at(own, &Expr::zero()));
        let feeds = |&name: &Sym| {
            let symbols = [(name, Signs::POSITIVE)].into();
            let facts = Facts { others: Signs::NON_NEGATIVE, symbols, ..Facts::default() };
            facts.signs(&inflow) == Signs::POSITIVE
        };
        inflow.symbols().into_iter().filter(feeds).map(|name| system.places[&name]).collect()
    };
    let edges: Vec<Vec<usize>> = system.equations.iter().zip(&system.unknowns).map(sources).collect();
    reaches_all(&edges, vec![0]) && reaches_all(&reversed(edges.iter()), vec![0])
}
