//! Quotients of polynomials in lowest terms.

use super::{Poly, Q, integer};
use std::ops::{Add, Mul, Neg, Sub};

/// The parts are coprime and the denominator's first term is positive, so equal fractions
/// are identical.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fraction {
    numerator: Poly,
    denominator: Poly,
}

impl Fraction {
    /// The denominator must not be zero.
    pub fn new(numerator: Poly, denominator: Poly) -> Fraction {
        assert!(!denominator.is_zero(), "a fraction needs a nonzero denominator");
        let common = numerator.gcd(&denominator);
        Fraction::coprime(numerator.exact(&common), denominator.exact(&common))
    }

    fn coprime(numerator: Poly, denominator: Poly) -> Fraction {
        if denominator.leading_sign() < 0 {
            Fraction { numerator: -numerator, denominator: -denominator }
        } else {
            Fraction { numerator, denominator }
        }
    }

    pub fn zero() -> Fraction {
        Poly::zero().into()
    }

    pub fn one() -> Fraction {
        Poly::one().into()
    }

    pub fn numerator(&self) -> &Poly {
        &self.numerator
    }

    pub fn denominator(&self) -> &Poly {
        &self.denominator
    }

    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    pub fn as_rational(&self) -> Option<Q> {
        Some(integer::ratio(self.numerator.as_constant()?, self.denominator.as_constant()?))
    }

    pub fn inverse(&self) -> Option<Fraction> {
        (!self.is_zero())
            .then(|| Fraction::coprime(self.denominator.clone(), self.numerator.clone()))
    }

    pub fn pow(&self, n: u32) -> Fraction {
        Fraction { numerator: self.numerator.pow(n), denominator: self.denominator.pow(n) }
    }
}

impl From<Poly> for Fraction {
    fn from(numerator: Poly) -> Fraction {
        Fraction { numerator, denominator: Poly::one() }
    }
}

impl From<Q> for Fraction {
    fn from(value: Q) -> Fraction {
        let (numerator, denominator) = value.into_parts();
        Fraction::coprime(Poly::constant(numerator), Poly::constant(denominator.into()))
    }
}

impl Add for &Fraction {
    type Output = Fraction;

    /// Only a factor shared by the denominators can cancel (Henrici, 1956).
    fn add(self, other: &Fraction) -> Fraction {
        if self.denominator == other.denominator {
            return Fraction::new(&self.numerator + &other.numerator, self.denominator.clone());
        }
        let shared = self.denominator.gcd(&other.denominator);
        let (mine, theirs) = (self.denominator.exact(&shared), other.denominator.exact(&shared));
        let sum = &self.numerator * theirs + &other.numerator * &mine;
        let common = sum.gcd(&shared);
        Fraction::coprime(sum.exact(&common), mine * other.denominator.exact(&common))
    }
}

impl Sub for &Fraction {
    type Output = Fraction;
    fn sub(self, other: &Fraction) -> Fraction {
        self + &-other
    }
}

impl Mul for &Fraction {
    type Output = Fraction;
    fn mul(self, other: &Fraction) -> Fraction {
        let a = self.numerator.gcd(&other.denominator);
        let b = other.numerator.gcd(&self.denominator);
        Fraction::coprime(
            self.numerator.exact(&a) * other.numerator.exact(&b),
            self.denominator.exact(&b) * other.denominator.exact(&a),
        )
    }
}

impl Neg for &Fraction {
    type Output = Fraction;
    fn neg(self) -> Fraction {
        Fraction { numerator: -&self.numerator, denominator: self.denominator.clone() }
    }
}
