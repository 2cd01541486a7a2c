//! Sparse polynomials in many variables over the integers.

use super::monomial::Monomial;
use super::{Q, Var, Z, integer};
use crate::halt;
use std::collections::BTreeMap;

/// Nonzero terms in descending lexicographic order, so equal polynomials are identical.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Poly(pub(super) Vec<(Monomial, Z)>);

/// How many times more a term costs among so many. Beyond some thousands they leave the processor's
/// cache, and have too many variables to be held in line.
pub(super) fn slowdown(terms: usize) -> u64 {
    if terms > 1 << 13 { 4 } else { 1 }
}

impl Poly {
    pub fn zero() -> Poly {
        Poly(Vec::new())
    }

    pub fn one() -> Poly {
        Poly::constant(Z::ONE)
    }

    pub fn constant(value: Z) -> Poly {
        Poly::single(Monomial::default(), value)
    }

    pub fn var(var: Var) -> Poly {
        Poly::single(Monomial::power(var, 1), Z::ONE)
    }

    /// One term. The powers may come in any order.
    pub fn term(coefficient: Z, powers: &[(Var, u32)]) -> Poly {
        let monomial = powers.iter().fold(Monomial::default(), |product, &(var, exponent)| {
            product.times(&Monomial::power(var, exponent))
        });
        Poly::single(monomial, coefficient)
    }

    pub(super) fn single(monomial: Monomial, coefficient: Z) -> Poly {
        if coefficient.is_zero() { Poly::zero() } else { Poly(vec![(monomial, coefficient)]) }
    }

    /// The sum of terms given in any order.
    pub(super) fn collect(mut terms: Vec<(Monomial, Z)>) -> Poly {
        halt::spend(2 * terms.len() as u64);
        terms.sort_by(|a, b| b.0.cmp(&a.0));
        terms.dedup_by(|next, kept| {
            let alike = next.0 == kept.0;
            if alike {
                kept.1 += &next.1;
            }
            alike
        });
        terms.retain(|term| !term.1.is_zero());
        Poly(terms)
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_one(&self) -> bool {
        matches!(&self.0[..], [(monomial, c)] if monomial.is_one() && c.is_one())
    }

    pub fn is_constant(&self) -> bool {
        self.0.first().is_none_or(|term| term.0.is_one())
    }

    pub fn as_constant(&self) -> Option<Z> {
        self.is_constant().then(|| self.0.first().map_or(Z::ZERO, |term| term.1.clone()))
    }

    /// The number of terms.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn terms(&self) -> impl Iterator<Item = (&[(Var, u32)], &Z)> {
        self.0.iter().map(|(monomial, c)| (&monomial.0[..], c))
    }

    /// The variables that occur, ascending.
    pub fn vars(&self) -> Vec<Var> {
        self.degrees().0.iter().map(|power| power.0).collect()
    }

    /// The highest power of each variable.
    pub(super) fn degrees(&self) -> Monomial {
        halt::spend(self.len() as u64 * slowdown(self.len()) / 2);
        let mut highest = Monomial::default();
        for (monomial, _) in &self.0 {
            let mut at = 0;
            for &(var, exponent) in &monomial.0 {
                at += highest.0[at..].iter().take_while(|power| power.0 < var).count();
                match highest.0.get_mut(at) {
                    Some(power) if power.0 == var => power.1 = power.1.max(exponent),
                    _ => highest.0.insert(at, (var, exponent)),
                }
            }
        }
        highest
    }

    pub fn has(&self, var: Var) -> bool {
        self.0.iter().any(|term| term.0.degree(var) > 0)
    }

    pub fn degree(&self, var: Var) -> u32 {
        self.0.iter().map(|term| term.0.degree(var)).max().unwrap_or(0)
    }

    pub fn total_degree(&self) -> u32 {
        self.0.iter().map(|term| term.0.total_degree()).max().unwrap_or(0)
    }

    /// The length in words of the largest coefficient.
    pub(super) fn height(&self) -> u64 {
        self.0.iter().map(|term| integer::words(&term.1)).max().unwrap_or(0)
    }

    /// The cost of one pass over the terms.
    pub(super) fn weight(&self) -> u64 {
        let each = slowdown(self.len());
        self.0.iter().map(|term| each + integer::words(&term.1) / 16).sum()
    }

    /// The coefficients of the ascending powers of `var`: always `degree + 1` of them.
    pub fn coefficients(&self, var: Var) -> Vec<Poly> {
        let count = self.degree(var) as usize + 1;
        integer::reserve(256 * count as u64);
        halt::spend(self.weight());
        let mut coefficients = vec![Poly::zero(); count];
        for (monomial, c) in &self.0 {
            let rest = monomial.only(|other| other != var);
            coefficients[monomial.degree(var) as usize].0.push((rest, c.clone()));
        }
        coefficients
    }

    /// The nonzero coefficients, as a polynomial in the variables that pass the test.
    pub(super) fn coefficients_in(&self, main: impl Fn(Var) -> bool) -> Vec<Poly> {
        halt::spend(3 * self.weight());
        let mut groups = BTreeMap::<Monomial, Poly>::new();
        for (monomial, c) in &self.0 {
            let rest = monomial.only(|var| !main(var));
            groups.entry(monomial.only(&main)).or_default().0.push((rest, c.clone()));
        }
        groups.into_values().collect()
    }

    pub fn from_coefficients(var: Var, coefficients: &[Poly]) -> Poly {
        let mut terms = Vec::new();
        for (k, coefficient) in coefficients.iter().enumerate().rev() {
            let power = Monomial::power(var, k as u32);
            terms.extend(coefficient.0.iter().map(|(m, c)| (m.times(&power), c.clone())));
        }
        Poly::collect(terms)
    }

    /// The coefficient of the highest power of `var`.
    pub fn leading(&self, var: Var) -> Poly {
        halt::spend(self.weight());
        let degree = self.degree(var);
        let top = self.0.iter().filter(|term| term.0.degree(var) == degree);
        Poly(top.map(|(m, c)| (m.only(|other| other != var), c.clone())).collect())
    }

    /// The sign of the first term.
    pub fn leading_sign(&self) -> i8 {
        self.0.first().map_or(0, |term| integer::sign(&term.1))
    }

    pub fn scale(&self, factor: &Z) -> Poly {
        self.times_term(&Monomial::default(), factor)
    }

    pub fn derivative(&self, var: Var) -> Poly {
        halt::spend(self.weight());
        let first = Monomial::power(var, 1);
        Poly(
            self.0.iter().filter_map(|(m, c)| Some((m.over(&first)?, c * m.degree(var)))).collect(),
        )
    }

    /// The positive gcd of the coefficients; 1 for the zero polynomial.
    pub fn content(&self) -> Z {
        let mut content = Z::ZERO;
        for (_, c) in &self.0 {
            content = integer::gcd(c, &content);
            if content.is_one() {
                break;
            }
        }
        content.max(Z::ONE)
    }

    /// The multiple with content 1 and a positive first term.
    pub fn primitive(&self) -> Poly {
        let content = if self.leading_sign() < 0 { -self.content() } else { self.content() };
        self.exact(&Poly::constant(content))
    }

    /// The largest monomial that divides every term.
    pub(super) fn monomial_content(&self) -> Monomial {
        let mut terms = self.0.iter().rev();
        let mut common = terms.next().map(|term| term.0.clone()).unwrap_or_default();
        while let Some(term) = terms.next().filter(|_| !common.is_one()) {
            common = common.gcd(&term.0);
        }
        common
    }

    /// `denominator^degree` times the value at `var = numerator/denominator`.
    pub fn substitute(&self, var: Var, numerator: &Poly, denominator: &Poly) -> Poly {
        let mut coefficients = self.coefficients(var);
        let mut value = coefficients.pop().unwrap_or_default();
        let mut scale = Poly::one();
        for coefficient in coefficients.iter().rev() {
            scale = &scale * denominator;
            value = &value * numerator + coefficient * &scale;
        }
        value
    }

    /// The value at `var = value`, times the denominator of `value` to the degree in `var`.
    pub fn at(&self, var: Var, value: &Q) -> Poly {
        let denominator = Poly::constant(integer::denominator(value).clone());
        self.substitute(var, &Poly::constant(value.numerator().clone()), &denominator)
    }

    pub fn evaluate(&self, value: &dyn Fn(Var) -> Q) -> Q {
        // Over one common denominator, so that only the result needs a gcd.
        let mut terms: Vec<Z> = self.0.iter().map(|term| term.1.clone()).collect();
        let mut common = Z::ONE;
        for (var, top) in self.degrees().0 {
            halt::spend(self.len() as u64 / 4);
            let q = value(var);
            if q.is_one() {
                continue;
            }
            let (numerator, denominator) = (q.numerator(), integer::denominator(&q));
            let mut powers = BTreeMap::new();
            for (term, (monomial, _)) in terms.iter_mut().zip(&self.0) {
                let power = powers.entry(monomial.degree(var)).or_insert_with_key(|&e| {
                    integer::times(
                        &integer::power(numerator, e),
                        &integer::power(denominator, top - e),
                    )
                });
                if !power.is_one() {
                    *term = integer::times(term, power);
                }
            }
            common = integer::times(&common, &integer::power(denominator, top));
        }
        integer::ratio(terms.into_iter().sum(), common)
    }
}
