//! Removable singularities, such as that of u/(1 − exp(−u)) in Hodgkin and Huxley's rates.

use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Func, Kind, Sym};

/// A series is used where its argument is below one over this. Further out, cancellation costs
/// even a third derivative only four digits.
const NEAR: u64 = 16;
/// The terms of a series that reach full precision there.
const TERMS: u64 = 14;
/// tanh(u)/u in powers of u².
const TANH: [(i64, u64); 7] =
    [(1, 1), (-1, 3), (2, 15), (-17, 315), (62, 2835), (-1382, 155_925), (21_844, 6_081_075)];

/// The same function, with a series wherever it is 0/0 in one of the `moving` names. Derivatives
/// must be taken afterwards, as their terms are singular one by one.
pub fn regular(formula: &Expr, moving: &[Sym]) -> Expr {
    formula.rewrite(&mut |e| match e.kind() {
        _ if !e.has_any(moving) => Some(e.clone()),
        Kind::Product(factors) => (0..factors.len()).find_map(|i| cancelled(factors, i, moving)),
        _ => None,
    })
}

fn base_and_power(factor: &Expr) -> (&Expr, i64) {
    match factor.kind() {
        Kind::Power(base, exponent) if let Some(n) = exponent.as_integer() => (base, n),
        _ => (factor, 1),
    }
}

/// The product, if the zero of its factor `i` cancels against another.
fn cancelled(factors: &[Expr], i: usize, moving: &[Sym]) -> Option<Expr> {
    let (vanishing, power) = base_and_power(&factors[i]);
    let (u, coefficients) = series(vanishing)?;
    let (j, zero, ratio) = factors.iter().enumerate().find_map(|(j, factor)| {
        let (base, own) = base_and_power(factor);
        if j == i || own.signum() == power.signum() {
            return None;
        }
        let mut zeros = u.factors().iter();
        zeros.find_map(|zero| Some((j, zero, proportion(base, zero, moving)?)))
    })?;
    let near = Cond::sign(u.powi(2) - Expr::ratio(1, NEAR * NEAR), Signs::NEGATIVE);
    let horner = coefficients.into_iter().rev().fold(Expr::zero(), |sum, c| c + &u * sum);
    let quotient = Expr::choose(near, horner, vanishing / &u);
    let rest = (0..factors.len()).filter(|&k| k != i && k != j).map(|k| factors[k].clone());
    let partner = (ratio * zero).powi(base_and_power(&factors[j]).1);
    let rest = Expr::product(rest.chain([partner, u.powi(power)]));
    Some(regular(&rest, moving) * quotient.powi(power))
}

/// `a`/`b`, if both move and that does not.
pub fn proportion(a: &Expr, b: &Expr, moving: &[Sym]) -> Option<Expr> {
    let name = *moving.iter().find(|&&name| a.has(name) && b.has(name))?;
    if a == b {
        return Some(Expr::one());
    }
    let ratio = a.diff(name) / b.diff(name);
    let fixed = !ratio.has_any(moving) && !ratio.is_undefined();
    (fixed && Facts::default().vanishes(&(a - &ratio * b))).then_some(ratio)
}

/// For a function that vanishes with some u: that u, and the series of the function over u.
fn series(e: &Expr) -> Option<(Expr, Vec<Expr>)> {
    let factorial = |n: u64| (1..=n).product::<u64>();
    let alternating = |k: u64| if k.is_multiple_of(2) { 1 } else { -1 };
    let all = |term: &dyn Fn(u64) -> Expr| (0..TERMS).map(term).collect::<Vec<_>>();
    let even = |term: &dyn Fn(u64) -> Expr| {
        all(&|k| if k.is_multiple_of(2) { term(k / 2) } else { Expr::zero() })
    };
    let Kind::Call(func, arguments) = e.kind() else {
        let (c, u) = one_minus_exp(e)?;
        return Some((u.clone(), all(&|k| c * Expr::ratio(-1, factorial(k + 1)))));
    };
    let u = &arguments[0];
    let coefficients = match func {
        Func::Sin => even(&|k| Expr::ratio(alternating(k), factorial(2 * k + 1))),
        Func::Sinh => even(&|k| Expr::ratio(1, factorial(2 * k + 1))),
        Func::Tanh => even(&|k| Expr::ratio(TANH[k as usize].0, TANH[k as usize].1)),
        Func::Log => return Some((u - Expr::one(), all(&|k| Expr::ratio(alternating(k), k + 1)))),
        _ => return None,
    };
    Some((u.clone(), coefficients))
}

/// The c and u of c − c·exp(u).
pub fn one_minus_exp(e: &Expr) -> Option<(&Expr, &Expr)> {
    let [a, b] = e.terms() else { return None };
    [(a, b), (b, a)].into_iter().find_map(|(c, other)| {
        let growth =
            other.factors().iter().find(|f| matches!(f.kind(), Kind::Call(Func::Exp, _)))?;
        (c * growth + other).is_zero().then(|| (c, growth.children()[0]))
    })
}
