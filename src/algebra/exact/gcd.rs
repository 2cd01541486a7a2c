//! Greatest common divisors of polynomials.
//!
//! Images modulo a prime bound the degree of the gcd in each variable, which settles most
//! cases. The rest are interpolated from gcds in one variable and checked by division.

use super::field::{PrimeField, trimmed};
use super::interpolate::{Image, reconstruct};
use super::monomial::Monomial;
use super::{Poly, Var, integer};
use crate::halt;
use fastrand::Rng;

impl Poly {
    /// The gcd over the integers, with a positive first term.
    pub fn gcd(&self, other: &Poly) -> Poly {
        if self.is_one() || other.is_one() {
            return Poly::one();
        }
        if self.is_zero() || other.is_zero() || self == other {
            let either = if self.is_zero() { other } else { self };
            return if either.leading_sign() < 0 { -either } else { either.clone() };
        }
        let (a, b) = (self.term_content(), other.term_content());
        let monomial = a.0[0].0.gcd(&b.0[0].0);
        let content = integer::gcd(&a.0[0].1, &b.0[0].1);
        if self.len() == 1 || other.len() == 1 {
            return Poly::single(monomial, content);
        }
        primitive_gcd(&self.exact(&a), &other.exact(&b)).times_term(&monomial, &content)
    }

    /// The largest single term that divides a nonzero polynomial, with the sign of the first.
    pub(super) fn term_content(&self) -> Poly {
        Poly::single(self.monomial_content(), self.content() * self.leading_sign())
    }

    /// The gcd of the coefficients of the powers of `var`.
    pub(super) fn content_in(&self, var: Var) -> Poly {
        gcd_of_all(self.coefficients_in(|other| other == var))
    }

    /// A bound in bits on the coefficients of any factor (Gelfond).
    pub(super) fn factor_bits(&self) -> usize {
        let degrees: usize = self.degrees().0.iter().map(|power| power.1 as usize).sum();
        64 * self.height() as usize + 2 * degrees
    }
}

fn gcd_of_all(mut polys: Vec<Poly>) -> Poly {
    polys.sort_by_key(Poly::len);
    polys.iter().fold(Poly::zero(), |common, poly| common.gcd(poly))
}

/// The gcd of polynomials that have positive first terms and no term as a factor.
fn primitive_gcd(a: &Poly, b: &Poly) -> Poly {
    if a == b {
        return a.clone();
    }
    let (of_a, of_b) = (a.degrees(), b.degrees());
    let shared = of_a.gcd(&of_b);
    if shared.is_one() {
        return Poly::one();
    }
    let mut attempt = 0;
    loop {
        let bounds = degree_bounds((a, &of_a), (b, &of_b), &shared, attempt);
        if bounds.is_one() {
            return Poly::one();
        }
        for (part, degrees, whole) in [(a, &of_a, b), (b, &of_b, a)] {
            if bounds == *degrees && whole.divide(part).is_some() {
                return part.clone();
            }
        }
        if bounds.0.len() < of_a.0.len().max(of_b.0.len()) {
            let absent = |var| bounds.degree(var) == 0;
            return gcd_of_all([a.coefficients_in(absent), b.coefficients_in(absent)].concat());
        }
        if let Some(common) = common_factor(a, b, &bounds, attempt) {
            return primitive_gcd(&a.exact(&common), &b.exact(&common)) * common;
        }
        attempt += 1;
    }
}

/// Proven upper bounds on the degrees of the gcd.
fn degree_bounds(
    (a, of_a): (&Poly, &Monomial),
    (b, of_b): (&Poly, &Monomial),
    shared: &Monomial,
    attempt: usize,
) -> Monomial {
    let field = PrimeField::large().nth(attempt).expect("primes abound");
    let value = |var: Var| field.random(&mut Rng::with_seed((attempt as u64) << 32 | var as u64));
    let terms = |poly: &Poly| -> Vec<u64> {
        halt::spend(poly.weight() * (2 + shared.0.len() as u64 / 4));
        let times = |c, &(var, e): &(Var, u32)| field.mul(c, field.pow(value(var), e.into()));
        poly.terms().map(|(powers, c)| powers.iter().fold(field.reduce(c), times)).collect()
    };
    // Leaving a variable's own value in its terms only rescales that variable.
    let image = |poly: &Poly, values: &[u64], var: Var, degree: u32| {
        integer::reserve(64 * u64::from(degree));
        let mut image = vec![0; degree as usize + 1];
        for ((monomial, _), &value) in poly.0.iter().zip(values) {
            let sum = &mut image[monomial.degree(var) as usize];
            *sum = field.add(*sum, value);
        }
        trimmed(image)
    };
    let (in_a, in_b) = (terms(a), terms(b));
    let bounds = shared.0.iter().map(|&(var, most)| {
        let degree = of_a.degree(var);
        let first = image(a, &in_a, var, degree);
        if first.len() <= degree as usize {
            return (var, most);
        }
        let common = field.gcd(first, image(b, &in_b, var, of_b.degree(var)));
        (var, most.min(common.len() as u32 - 1))
    });
    Monomial(bounds.filter(|power| power.1 > 0).collect())
}

/// The gcd without its content in one variable. Every variable occurs in `bounds`.
fn common_factor(a: &Poly, b: &Poly, bounds: &Monomial, attempt: usize) -> Option<Poly> {
    let &(main, degree) = bounds.0.iter().min_by_key(|&&(var, degree)| {
        (a.leading(var).len().min(b.leading(var).len()), std::cmp::Reverse(degree))
    })?;
    // Images are monic; a multiple of the true leading coefficient makes them polynomial.
    let lead = a.leading(main).gcd(&b.leading(main));
    let others = bounds.times(&lead.degrees()).only(|var| var != main);
    let vars: Vec<Var> = others.0.iter().map(|power| power.0).collect();
    let open = |field: PrimeField| {
        let [a, b, lead] = [a, b, &lead].map(|poly| Image::new(field, poly, main, &vars));
        Some(move |point: &[u64]| {
            let common = field.gcd(a.at(point), b.at(point));
            let scale = field.mul(*lead.at(point).first()?, field.inverse(*common.last()?));
            (common.len() == degree as usize + 1).then(|| field.scale(&common, scale))
        })
    };
    let accept = |scaled: &Poly| {
        let common = scaled.divide(&scaled.content_in(main))?.primitive();
        (common.has(main) && a.divide(&common).is_some() && b.divide(&common).is_some())
            .then_some(common)
    };
    reconstruct(main, &others.0, a.factor_bits() + lead.factor_bits(), attempt, open, accept)
}
