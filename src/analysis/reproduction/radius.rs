//! The spectral radius of a matrix with no negative entry: its largest real eigenvalue (Perron and
//! Frobenius).

use crate::algebra::exact::Signs;
use crate::algebra::matrix::{self, Matrix};
use crate::algebra::{Cond, Expr, Facts, Func, Kind};
use crate::analysis::characteristic::factors;
use crate::analysis::linear::Linearisation;
use crate::model::Dynamics;

pub fn spectral_radius(matrix: &Matrix, facts: &Facts) -> Expr {
    // The next-generation matrix maps each generation to the next.
    let system =
        Linearisation::of_matrix(Dynamics::Map, matrix::map(matrix, |entry| facts.simplify(entry)));
    let mut roots: Vec<Expr> = Vec::new();
    for block in system.blocks(facts) {
        let mut factors = factors(&block, facts);
        factors.retain(|factor| factor.degree() > 1 || !factor.plain[0].is_zero());
        if let [only] = &factors[..] {
            roots.push(largest_root(&only.plain, facts));
            continue;
        }
        // One factor holds the radius, and the others need have no real root.
        for factor in &factors {
            let root = bounded_by_the_radius(&factor.plain, facts);
            if !root.is_undefined() && facts.signs(&root) != Signs::NEGATIVE {
                roots.push(root);
            }
        }
    }
    let tidy = |root: Expr| match root.kind() {
        Kind::Power(..) => root,
        _ => facts.simplify(&root),
    };
    let roots = roots.into_iter().filter(|root| !root.is_zero()).map(tidy);
    roots.reduce(|a, b| Expr::call(Func::Max, vec![a, b])).unwrap_or_else(Expr::zero)
}

/// The `radius` of F·V⁻¹ with a term for each route of infection, if it is the trace or, as between
/// hosts and vectors, the root of the products of opposite entries.
pub fn by_routes(
    radius: &Expr,
    f: &Matrix,
    inverse: &Matrix,
    infectable: &[usize],
    facts: &Facts,
) -> Option<Expr> {
    let routes = |i: usize, k: usize| {
        let through = |j: usize| f[i][j].terms().iter().map(move |term| term * &inverse[j][k]);
        Expr::sum((0..f.len()).flat_map(through).map(|route| facts.simplify(&route)))
    };
    if radius.is_constant() {
        return None;
    } else if !radius.has_root() {
        let trace = Expr::sum(infectable.iter().map(|&i| routes(i, i)));
        return (trace.terms().len() > 1 && facts.vanishes(&(radius - &trace))).then_some(trace);
    }
    let pairs = infectable.iter().flat_map(|&i| infectable.iter().map(move |&k| (i, k)));
    let square = Expr::sum(pairs.filter(|(i, k)| i < k).map(|(i, k)| routes(i, k) * routes(k, i)));
    let has_several = square.factors().iter().any(|factor| factor.terms().len() > 1);
    (has_several && facts.vanishes(&(radius.powi(2) - &square))).then(|| square.sqrt())
}

/// Of a monic polynomial that has a real root.
fn largest_root(p: &[Expr], facts: &Facts) -> Expr {
    let degree = p.len() - 1;
    match p {
        [c, _] => -c,
        [c, b, _] if !b.is_zero() => {
            (b.opposite() + discriminant(b, c, facts).sqrt()) / Expr::integer(2)
        }
        _ if degree > 2 && p.iter().all(Expr::is_constant) => Expr::root(p.to_vec(), -1),
        _ if p[1..degree].iter().all(Expr::is_zero) => {
            facts.simplify(&-&p[0]).pow(&Expr::ratio(1, degree as u64))
        }
        _ => Expr::root(p.to_vec(), -1),
    }
}

fn discriminant(b: &Expr, c: &Expr, facts: &Facts) -> Expr {
    facts.simplify(&(b.powi(2) - Expr::integer(4) * c))
}

/// The largest real root of a monic polynomial if that is positive, and else something no larger
/// than the modulus of a root.
fn bounded_by_the_radius(p: &[Expr], facts: &Facts) -> Expr {
    if p.len() == 2 || p.iter().all(Expr::is_constant) {
        return largest_root(p, facts);
    }
    let [c, b, _] = p else { return Expr::root([&[Expr::zero()], p].concat(), -1) };
    let complex = facts.reduce(&Cond::negative(discriminant(b, c, facts)));
    Expr::choose(complex, Expr::zero(), largest_root(p, facts))
}
