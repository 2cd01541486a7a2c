//! Steps that take an unknown out of an exponential, a logarithm or a power.

use super::branch::Branch;
use super::solve::unknown_atoms;
use crate::algebra::exact::{Poly, Signs, Var};
use crate::algebra::roots::polynomial_roots;
use crate::algebra::{Cond, Expr, Func, Kind, Ring};

/// An equation for the argument of a function.
struct Inverted {
    equation: Expr,
    /// That the function takes the value at all.
    cond: Cond,
    /// The formulas in the parameters that must not vanish, though they may cancel: R^x = 1 has
    /// the one solution 0 unless R − 1 is zero.
    divisors: Vec<Expr>,
}

/// Branches that together are the given one, with one equation made simpler. `polys` are the
/// branch's equations, each irreducible.
pub(super) fn step(branch: &Branch, ring: &mut Ring, polys: &[Poly]) -> Option<Vec<Branch>> {
    let places = || polys.iter().enumerate();
    let inverted = places().find_map(|(place, poly)| {
        let cases = alone(branch, ring, poly)?;
        let next = |Inverted { equation, cond, divisors }| {
            let mut next = branch.replacing(place, [equation]).requiring(cond);
            next.nonzero.extend(divisors.into_iter().filter(|divisor| !divisor.is_constant()));
            next
        };
        Some(cases.into_iter().map(next).collect())
    });
    inverted.or_else(|| {
        let candidates = places().flat_map(|(place, poly)| {
            linear_unknowns(branch, ring, poly).into_iter().map(move |var| (place, poly, var))
        });
        let cost = |&(_, poly, var): &(usize, &Poly, Var)| {
            (
                unknown_atoms(ring, &poly.leading(var), &branch.unknowns).len(),
                unknown_atoms(ring, poly, &branch.unknowns).len(),
                poly.len(),
            )
        };
        let (place, poly, var) = candidates.min_by_key(cost)?;
        Some(substitute(branch, ring, place, poly, var))
    })
}

/// The unknowns that `poly` has to the first power and inside no function.
fn linear_unknowns(branch: &Branch, ring: &Ring, poly: &Poly) -> Vec<Var> {
    let atoms = unknown_atoms(ring, poly, &branch.unknowns);
    let is_linear = |&var: &Var| {
        let Some(name) = ring.atom_expr(var).as_symbol() else { return false };
        poly.degree(var) == 1
            && atoms.iter().all(|&other| other == var || !ring.atom_expr(other).has(name))
    };
    atoms.iter().copied().filter(is_linear).collect()
}

/// From a·x + b = 0: x = −b/a where a is not zero, and a = b = 0 elsewhere.
fn substitute(
    branch: &Branch,
    ring: &mut Ring,
    place: usize,
    poly: &Poly,
    var: Var,
) -> Vec<Branch> {
    let name = ring.atom_expr(var).as_symbol().expect("a plain unknown");
    let (b, a) = (ring.expr(&poly.coefficients(var)[0]), ring.expr(&poly.leading(var)));
    let mut regular = branch.replacing(place, []);
    regular.nonzero.push(a.clone());
    let mut branches = vec![regular.assign(name, &ring.facts.simplify(&(-&b / &a)))];
    if a.has_any(&branch.unknowns) && ring.signs(&poly.leading(var)).has(0) {
        branches.push(branch.replacing(place, [a, b]));
    }
    branches
}

/// If the equation fixes the value of one function of the unknowns: for each such value, the
/// equation for its argument and the condition that there is one.
fn alone(branch: &Branch, ring: &Ring, poly: &Poly) -> Option<Vec<Inverted>> {
    let atoms = unknown_atoms(ring, poly, &branch.unknowns);
    // e^(2x) is the square of e^x, and x that of its root.
    if let [whole, root] = atoms[..]
        && let Some(relation) = ring
            .relation(root)
            .filter(|r| r.vars() == atoms && r.len() == 2 && r.degree(whole) == 1)
    {
        return alone(branch, ring, &poly.resultant(relation, whole));
    }
    if let [var] = atoms[..] {
        let coefficients: Vec<Expr> = poly.coefficients(var).iter().map(|c| ring.expr(c)).collect();
        let roots = polynomial_roots(&coefficients, ring.facts)?.into_iter();
        let case = |(value, real): (Expr, Cond)| {
            let mut inverted = invert(&ring.atom_expr(var), &value, branch, ring)?;
            inverted.divisors.extend(coefficients.last().cloned());
            Some(Inverted { cond: Cond::all([real, inverted.cond.clone()]), ..inverted })
        };
        return roots.map(case).collect();
    }
    // c·M + d·N = 0, where M/N gathers into one exponential or power.
    let mut groups: Vec<(Expr, Expr)> = Vec::new();
    for term in ring.expr(poly).terms() {
        let (shape, weight): (Vec<Expr>, Vec<Expr>) =
            term.factors().iter().cloned().partition(|f| f.has_any(&branch.unknowns));
        let (shape, weight) = (Expr::product(shape), Expr::product(weight));
        match groups.iter_mut().find(|(known, _)| *known == shape) {
            Some((_, sum)) => *sum = &*sum + weight,
            None => groups.push((shape, weight)),
        }
    }
    let [(m, c), (n, d)] = &groups[..] else { return None };
    let never_zero = |e: &Expr| !ring.facts.signs(e).has(0);
    let ((m, c), (n, d)) = if never_zero(n) { ((m, c), (n, d)) } else { ((n, d), (m, c)) };
    if !never_zero(n) {
        return None;
    }
    let mut inverted = invert(&(m / n), &ring.facts.simplify(&(-d / c)), branch, ring)?;
    inverted.divisors.push(c.clone());
    Some(vec![inverted])
}

/// `function = value` as an equation for the function's argument.
fn invert(function: &Expr, value: &Expr, branch: &Branch, ring: &Ring) -> Option<Inverted> {
    let one = Expr::one;
    let (argument, inverse, cond) = match function.kind() {
        Kind::Call(Func::Exp, u) => (&u[0], value.log(), Cond::positive(value.clone())),
        Kind::Call(Func::Log, u) => (&u[0], value.exp(), Cond::TRUE),
        Kind::Call(Func::Sinh, u) => {
            (&u[0], (value + (one() + value.powi(2)).sqrt()).log(), Cond::TRUE)
        }
        Kind::Call(Func::Tanh, u) => {
            let inverse = ((one() + value) / (one() - value)).log() / Expr::integer(2);
            (&u[0], inverse, Cond::positive(one() - value.powi(2)))
        }
        Kind::Call(Func::Atan, u) => (
            &u[0],
            Func::Tan.of(value),
            Cond::positive(Expr::pi().powi(2) - Expr::integer(4) * value.powi(2)),
        ),
        Kind::Power(base, exponent) if !base.has_any(&branch.unknowns) => {
            (exponent, value.log() / base.log(), Cond::positive(value.clone()))
        }
        // With a symbol for an exponent, the base is taken not to be negative.
        Kind::Power(base, exponent)
            if !exponent.has_any(&branch.unknowns) && exponent.as_integer().is_none() =>
        {
            if value.is_zero() {
                (base, Expr::zero(), Cond::positive(exponent.clone()))
            } else {
                (
                    base,
                    value.pow(&ring.facts.simplify(&exponent.powi(-1))),
                    Cond::sign(
                        value.clone(),
                        if exponent.sign() == Some(1) {
                            Signs::NON_NEGATIVE
                        } else {
                            Signs::POSITIVE
                        },
                    ),
                )
            }
        }
        _ => return None,
    };
    let divisors = match function.kind() {
        Kind::Power(base, _) if !base.has_any(&branch.unknowns) => vec![base - one()],
        Kind::Power(_, exponent) => vec![exponent.clone()],
        _ => Vec::new(),
    };
    Some(Inverted { equation: argument - inverse, cond, divisors })
}
