//! Integer polynomials in one variable, as ascending coefficients without trailing zeros.

use super::monomial::Monomial;
use super::{Poly, Var, Z, integer};

pub fn to_poly(var: Var, a: &[Z]) -> Poly {
    let terms = a.iter().enumerate().rev().filter(|term| !term.1.is_zero());
    Poly(terms.map(|(k, c)| (Monomial::power(var, k as u32), c.clone())).collect())
}

/// The coefficients in `var`, with the other variables given integer values.
pub fn specialise(poly: &Poly, var: Var, value: impl Fn(Var) -> Z) -> Vec<Z> {
    let count = poly.degree(var) as usize + 1;
    integer::reserve(256 * count as u64);
    let mut a = vec![Z::ZERO; count];
    for (monomial, c) in &poly.0 {
        let others = monomial.0.iter().filter(|power| power.0 != var);
        a[monomial.degree(var) as usize] += others.fold(c.clone(), |c, &(other, e)| {
            integer::times(&c, &integer::power(&value(other), e))
        });
    }
    trimmed(a)
}

/// The coefficients of a polynomial in `var` alone.
pub fn from_poly(poly: &Poly, var: Var) -> Vec<Z> {
    specialise(poly, var, |_| Z::ZERO)
}

pub fn trimmed(mut a: Vec<Z>) -> Vec<Z> {
    while a.last().is_some_and(Z::is_zero) {
        a.pop();
    }
    a
}

pub fn product(a: &[Z], b: &[Z]) -> Vec<Z> {
    let mut product = vec![Z::ZERO; a.len() + b.len()];
    for (i, x) in a.iter().enumerate() {
        for (sum, y) in product[i..].iter_mut().zip(b) {
            *sum += integer::times(x, y);
        }
    }
    trimmed(product)
}

/// Replaces `a(x)` by `a(x + by)`.
pub fn translate(a: &mut [Z], by: &Z) {
    for i in 1..a.len() {
        for j in (i..a.len()).rev() {
            let step = integer::times(&a[j], by);
            a[j - 1] += step;
        }
    }
}
