//! Intervals that are certain to hold a real number.
//!
//! `bits` is always the relative precision to which the ends are rounded outwards.

use super::dyadic::Dyadic;
use super::dyadic::Round::{Down, Up};
use super::{Q, integer};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Interval {
    pub(super) low: Dyadic,
    pub(super) high: Dyadic,
}

impl Interval {
    pub(super) fn point(x: Dyadic) -> Interval {
        Interval { low: x.clone(), high: x }
    }

    pub fn rational(q: &Q, bits: usize) -> Interval {
        let numerator = Dyadic::from(q.numerator().clone());
        let denominator = Dyadic::from(integer::denominator(q).clone());
        let end = |way| numerator.over(&denominator, bits, way);
        Interval { low: end(Down), high: end(Up) }
    }

    pub fn between(a: &Q, b: &Q, bits: usize) -> Interval {
        Interval::rational(a, bits).hull(&Interval::rational(b, bits))
    }

    pub fn lower(&self) -> Q {
        self.low.to_rational()
    }

    pub fn upper(&self) -> Q {
        self.high.to_rational()
    }

    /// The sign, if all members have the same.
    pub fn sign(&self) -> Option<i8> {
        Some(self.low.sign()).filter(|&sign| sign == self.high.sign())
    }

    /// The midpoint.
    pub fn to_f64(&self) -> f64 {
        self.low.add(&self.high, 128, Down).shift(-1).to_f64()
    }

    /// Whether the relative width is below `2^-bits`. A single point is tight, even zero.
    pub fn is_tight(&self, bits: usize) -> bool {
        let width = self.high.add(&self.low.neg(), 32, Up);
        width.sign() == 0 || width.shift(bits as isize) < self.abs().low
    }

    /// An upper bound on log₂ of the magnitude; `None` for exactly zero.
    pub fn log2_magnitude(&self) -> Option<isize> {
        let ends = [&self.low, &self.high].into_iter();
        ends.filter(|end| end.sign() != 0).map(Dyadic::magnitude).max()
    }

    pub(super) fn round(self, bits: usize) -> Interval {
        Interval { low: self.low.round(bits, Down), high: self.high.round(bits, Up) }
    }

    /// The product with `2^k`.
    pub(super) fn shift(&self, k: isize) -> Interval {
        Interval { low: self.low.shift(k), high: self.high.shift(k) }
    }

    pub fn add(&self, other: &Interval, bits: usize) -> Interval {
        Interval {
            low: self.low.add(&other.low, bits, Down),
            high: self.high.add(&other.high, bits, Up),
        }
    }

    pub fn sub(&self, other: &Interval, bits: usize) -> Interval {
        self.add(&other.neg(), bits)
    }

    pub fn mul(&self, other: &Interval, bits: usize) -> Interval {
        let (a, b, c, d) = (&self.low, &self.high, &other.low, &other.high);
        let (low, high) = if a.sign() >= 0 {
            (c.times(if c.sign() < 0 { b } else { a }), d.times(if d.sign() < 0 { a } else { b }))
        } else if b.sign() <= 0 {
            (d.times(if d.sign() < 0 { b } else { a }), c.times(if c.sign() < 0 { a } else { b }))
        } else {
            (a.times(d).min(b.times(c)), a.times(c).max(b.times(d)))
        };
        Interval { low, high }.round(bits)
    }

    pub fn neg(&self) -> Interval {
        Interval { low: self.high.neg(), high: self.low.neg() }
    }

    pub fn abs(&self) -> Interval {
        let Interval { low, high } = self.max(&self.neg());
        Interval { low: low.max(Dyadic::ZERO), high }
    }

    pub fn min(&self, other: &Interval) -> Interval {
        self.neg().max(&other.neg()).neg()
    }

    pub fn max(&self, other: &Interval) -> Interval {
        Interval {
            low: (&self.low).max(&other.low).clone(),
            high: (&self.high).max(&other.high).clone(),
        }
    }

    pub fn hull(&self, other: &Interval) -> Interval {
        Interval {
            low: (&self.low).min(&other.low).clone(),
            high: (&self.high).max(&other.high).clone(),
        }
    }

    pub fn powi(&self, n: u32, bits: usize) -> Interval {
        let Some(top) = n.checked_ilog2() else { return Interval::point(Dyadic::ONE) };
        if n > 1 && self.low.sign() * self.high.sign() < 0 {
            let up_to = |end: &Dyadic| Interval::point(end.clone()).powi(n, bits);
            return up_to(&self.low).hull(&up_to(&self.high)).hull(&Interval::point(Dyadic::ZERO));
        }
        let working = bits + top as usize;
        let power = (0..top).rev().fold(self.clone(), |power, bit| {
            let square = power.mul(&power, working);
            if n >> bit & 1 == 1 { square.mul(self, working) } else { square }
        });
        power.round(bits)
    }

    pub fn inverse(&self, bits: usize) -> Option<Interval> {
        self.sign().filter(|&sign| sign != 0).map(|_| self.reciprocal(bits))
    }

    /// The inverse of an interval known to exclude zero.
    pub(super) fn reciprocal(&self, bits: usize) -> Interval {
        Interval {
            low: Dyadic::ONE.over(&self.high, bits, Down),
            high: Dyadic::ONE.over(&self.low, bits, Up),
        }
    }

    pub fn sqrt(&self, bits: usize) -> Option<Interval> {
        (self.low.sign() >= 0)
            .then(|| Interval { low: self.low.sqrt(bits, Down), high: self.high.sqrt(bits, Up) })
    }
}
