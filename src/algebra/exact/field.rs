//! Arithmetic modulo a word-sized prime, on numbers and on polynomials in one variable.
//!
//! A polynomial is its ascending coefficients, without trailing zeros.

use super::{Z, integer};
use crate::halt;
use dashu_base::Sign;

const MERSENNE: u64 = (1 << 61) - 1;
/// Up to this many coefficients, scaling them all costs less than the inverse that a division
/// needs.
const SHORT: usize = 12;

/// The integers modulo this prime.
#[derive(Clone, Copy, Debug)]
pub struct PrimeField(pub u64);

pub fn trimmed(mut a: Vec<u64>) -> Vec<u64> {
    while a.last() == Some(&0) {
        a.pop();
    }
    a
}

impl PrimeField {
    /// Fields so large that a random point is almost never special.
    pub fn large() -> impl Iterator<Item = PrimeField> {
        (0..).map(|k| PrimeField(MERSENNE - 2 * k)).filter(|f| f.0 == MERSENNE || f.is_prime())
    }

    /// The fields of odd order, ascending.
    pub fn small() -> impl Iterator<Item = PrimeField> {
        (1..).map(|k| PrimeField(2 * k + 1)).filter(|field| field.is_prime())
    }

    /// Miller–Rabin for an odd number; these bases decide all below 2^64 (Sorenson and Webster).
    fn is_prime(self) -> bool {
        const BASES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
        if let Some(&base) = BASES.iter().find(|&&base| self.0.is_multiple_of(base)) {
            return base == self.0;
        }
        let twos = (self.0 - 1).trailing_zeros();
        BASES.iter().all(|&base| {
            halt::spend(20);
            let first = self.pow(base, (self.0 - 1) >> twos);
            let squares = std::iter::successors(Some(first), |&x| Some(self.mul(x, x)));
            first == 1 || squares.take(twos as usize).any(|x| x == self.0 - 1)
        })
    }

    pub fn reduce(self, z: &Z) -> u64 {
        let (sign, words) = z.as_sign_words();
        let residue = words.iter().rev().fold(0, |high, &word| {
            (((high as u128) << (8 * size_of_val(&word)) | word as u128) % self.0 as u128) as u64
        });
        if sign == Sign::Negative { self.sub(0, residue) } else { residue }
    }

    pub fn reduce_all(self, a: &[Z]) -> Vec<u64> {
        halt::spend(a.iter().map(|c| 1 + integer::words(c) / 4).sum());
        trimmed(a.iter().map(|c| self.reduce(c)).collect())
    }

    /// The representative of least magnitude.
    pub fn balanced(self, a: u64) -> Z {
        Z::from(if a > self.0 / 2 { a as i64 - self.0 as i64 } else { a as i64 })
    }

    pub fn random(self, rng: &mut fastrand::Rng) -> u64 {
        rng.u64(1..self.0)
    }

    #[inline]
    pub fn add(self, a: u64, b: u64) -> u64 {
        let sum = a.wrapping_add(b);
        sum.min(sum.wrapping_sub(self.0))
    }

    #[inline]
    pub fn sub(self, a: u64, b: u64) -> u64 {
        self.add(a, self.0.wrapping_sub(b))
    }

    #[inline]
    pub fn mul(self, a: u64, b: u64) -> u64 {
        let product = u128::from(a) * u128::from(b);
        if self.0 == MERSENNE {
            self.add(product as u64 & MERSENNE, (product >> 61) as u64)
        } else {
            (product % u128::from(self.0)) as u64
        }
    }

    pub fn pow(self, base: u64, n: u64) -> u64 {
        let Some(top) = n.checked_ilog2() else { return 1 };
        (0..top).rev().fold(base, |power, bit| {
            let square = self.mul(power, power);
            if n >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    /// The inverse of a nonzero element.
    pub fn inverse(self, a: u64) -> u64 {
        halt::spend(6);
        let (mut r, mut s) = ((self.0, a), (0i64, 1i64));
        while r.1 > 1 {
            let q = r.0 / r.1;
            (r, s) = ((r.1, r.0 - q * r.1), (s.1, s.0 - q as i64 * s.1));
        }
        s.1.rem_euclid(self.0 as i64) as u64
    }

    pub fn value(self, a: &[u64], x: u64) -> u64 {
        a.iter().rev().fold(0, |sum, &c| self.add(self.mul(sum, x), c))
    }

    pub fn scale(self, a: &[u64], factor: u64) -> Vec<u64> {
        trimmed(a.iter().map(|&c| self.mul(c, factor)).collect())
    }

    pub fn monic(self, a: &[u64]) -> Vec<u64> {
        self.scale(a, a.last().map_or(1, |&top| self.inverse(top)))
    }

    pub fn derivative(self, a: &[u64]) -> Vec<u64> {
        trimmed((1..a.len()).map(|k| self.mul(a[k], k as u64 % self.0)).collect())
    }

    pub fn difference(self, a: &[u64], b: &[u64]) -> Vec<u64> {
        let at = |p: &[u64], k| p.get(k).copied().unwrap_or(0);
        trimmed((0..a.len().max(b.len())).map(|k| self.sub(at(a, k), at(b, k))).collect())
    }

    pub fn product(self, a: &[u64], b: &[u64]) -> Vec<u64> {
        halt::spend(1 + (a.len() * b.len()) as u64 / 8);
        let mut product = vec![0; a.len() + b.len()];
        for (i, &x) in a.iter().enumerate() {
            for (sum, &y) in product[i..].iter_mut().zip(b) {
                *sum = self.add(*sum, self.mul(x, y));
            }
        }
        trimmed(product)
    }

    /// Quotient and remainder.
    pub fn divide(self, a: &[u64], b: &[u64]) -> (Vec<u64>, Vec<u64>) {
        let mut rest = a.to_vec();
        let mut quotient = vec![0; (a.len() + 1).saturating_sub(b.len())];
        halt::spend(2 + (quotient.len() * b.len()) as u64 / 8);
        let inverse = self.inverse(b[b.len() - 1]);
        for (k, q) in quotient.iter_mut().enumerate().rev() {
            *q = self.mul(rest[k + b.len() - 1], inverse);
            for (r, &y) in rest[k..].iter_mut().zip(b) {
                *r = self.sub(*r, self.mul(*q, y));
            }
        }
        (quotient, trimmed(rest))
    }

    /// A gcd, not normalised. Cross-multiplying avoids inverses, which dominate at low degree.
    pub fn gcd(self, mut a: Vec<u64>, mut b: Vec<u64>) -> Vec<u64> {
        loop {
            if a.len() < b.len() {
                std::mem::swap(&mut a, &mut b);
            }
            match b[..] {
                [] => return a,
                [_] => return b,
                _ if a.len() > SHORT => a = self.divide(&a, &b).1,
                [.., lead] => {
                    halt::spend(1);
                    let (top, gap) = (a[a.len() - 1], a.len() - b.len());
                    a.iter_mut().for_each(|x| *x = self.mul(*x, lead));
                    for (x, &y) in a[gap..].iter_mut().zip(&b) {
                        *x = self.sub(*x, self.mul(top, y));
                    }
                    a = trimmed(a);
                }
            }
        }
    }

    pub fn is_squarefree(self, a: &[u64]) -> bool {
        self.gcd(a.to_vec(), self.derivative(a)).len() == 1
    }

    /// The inverse of `a` modulo `modulus`, if they are coprime.
    pub fn inverse_modulo(self, a: &[u64], modulus: &[u64]) -> Option<Vec<u64>> {
        let (mut r, mut s) = ((modulus.to_vec(), self.divide(a, modulus).1), (vec![], vec![1]));
        while r.1.len() > 1 {
            let (q, rest) = self.divide(&r.0, &r.1);
            let next = self.difference(&s.0, &self.product(&q, &s.1));
            (r, s) = ((r.1, rest), (s.1, next));
        }
        Some(self.scale(&s.1, self.inverse(*r.1.first()?)))
    }

    pub fn power_modulo(self, base: &[u64], n: u64, modulus: &[u64]) -> Vec<u64> {
        let times = |a: &[u64], b: &[u64]| self.divide(&self.product(a, b), modulus).1;
        (0..=n.ilog2()).rev().fold(vec![1], |power, bit| {
            let square = times(&power, &power);
            if n >> bit & 1 == 1 { times(&square, base) } else { square }
        })
    }
}
