//! Interval arithmetic in machine floats, with infinite ends allowed (Moore 1966).
//!
//! An interval holds every value that the operation takes where it is defined, and
//! `partial` records that it may be undefined somewhere.

use super::Func;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// What reducing an angle by multiples of 2π may lose, as a share of it. A peak that near counts as
/// passed.
const PHASE_ROUNDING: f64 = 1e-14;
/// A bound on the relative error of the library's functions, which are not correctly rounded.
const LIBRARY_ERROR: f64 = 8.0 * f64::EPSILON;
/// A hundredth of the tenth digit.
const SHARP: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub lo: f64,
    pub hi: f64,
    /// Perhaps undefined or discontinuous somewhere in the range of the arguments.
    pub partial: bool,
}

const INFINITY: f64 = f64::INFINITY;

impl Bounds {
    pub const ALL: Self = Self { lo: -INFINITY, hi: INFINITY, partial: true };
    /// Defined nowhere.
    pub const EMPTY: Self = Self { lo: INFINITY, hi: -INFINITY, partial: true };

    pub fn new(lo: f64, hi: f64) -> Self {
        Self { lo, hi, partial: false }
    }

    pub fn point(x: f64) -> Self {
        Self::new(x, x)
    }

    /// Around a correctly rounded value.
    pub fn around(x: f64) -> Self {
        Self::new(x.next_down(), x.next_up())
    }

    pub fn is_empty(self) -> bool {
        self.lo > self.hi
    }

    pub fn contains(self, x: f64) -> bool {
        self.lo <= x && x <= self.hi
    }

    pub fn middle(self) -> f64 {
        self.lo / 2.0 + self.hi / 2.0
    }

    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    /// Whether it fixes every digit that is printed, with two to spare.
    pub fn is_sharp(self) -> bool {
        self.width() <= SHARP * self.magnitude() && self.width().is_finite()
    }

    /// The sign, if the value is surely defined and surely not zero.
    pub fn sign(self) -> Option<i8> {
        (!self.partial && !self.contains(0.0)).then_some(if self.lo > 0.0 { 1 } else { -1 })
    }

    pub fn hull(self, other: Self) -> Self {
        let partial = self.partial || other.partial;
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi), partial }
    }

    pub fn meet(self, other: Self) -> Self {
        Self { lo: self.lo.max(other.lo), hi: self.hi.min(other.hi), ..self }
    }

    pub fn doubtful(self, doubt: bool) -> Self {
        Self { partial: self.partial || doubt, ..self }
    }

    fn within(self, lo: f64, hi: f64) -> Self {
        self.meet(Self::new(lo, hi)).doubtful(self.lo < lo || self.hi > hi)
    }

    pub fn neg(self) -> Self {
        Self { lo: -self.hi, hi: -self.lo, ..self }
    }

    pub fn add(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        // A sum that rounds to zero is exactly zero.
        let (lo, hi) = (self.lo + other.lo, self.hi + other.hi);
        let (lo, hi) = (
            if lo == 0.0 { lo } else { lo.next_down() },
            if hi == 0.0 { hi } else { hi.next_up() },
        );
        Self::new(lo, hi).doubtful(self.partial || other.partial)
    }

    pub fn sub(self, other: Self) -> Self {
        self.add(other.neg())
    }

    pub fn mul(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        let corner = |a: f64, b: f64| match a * b {
            _ if a == 0.0 || b == 0.0 => Self::point(0.0),
            p if (a > 0.0) == (b > 0.0) => Self::new(p.next_down().max(0.0), p.next_up()),
            p => Self::new(p.next_down(), p.next_up().min(0.0)),
        };
        // Where neither changes sign, the signs tell which two corners are the extremes.
        let is_above = |x: Self| 0.0 <= x.lo && x.lo <= x.hi;
        let is_below = |x: Self| x.lo <= x.hi && x.hi <= 0.0;
        if (is_above(self) || is_below(self)) && (is_above(other) || is_below(other)) {
            let ends = |x: Self, is_rising| if is_rising { (x.lo, x.hi) } else { (x.hi, x.lo) };
            let (a, b) = (ends(self, is_above(other)), ends(other, is_above(self)));
            let partial = self.partial || other.partial;
            return Self { lo: corner(a.0, b.0).lo, hi: corner(a.1, b.1).hi, partial };
        }
        let low = corner(self.lo, other.lo).hull(corner(self.lo, other.hi));
        let high = corner(self.hi, other.lo).hull(corner(self.hi, other.hi));
        low.hull(high).doubtful(self.partial || other.partial)
    }

    pub fn inverse(self) -> Self {
        if self.is_empty() || (self.lo == 0.0 && self.hi == 0.0) {
            Self::EMPTY
        } else if self.lo >= 0.0 {
            let (lo, hi) = ((1.0 / self.hi).next_down().max(0.0), (1.0 / self.lo.abs()).next_up());
            Self::new(lo, hi).doubtful(self.partial || self.lo == 0.0)
        } else if self.hi <= 0.0 {
            self.neg().inverse().neg()
        } else {
            Self::ALL
        }
    }

    /// Through a rising function of the C library, whose error is a few units in the last place.
    fn rising(self, f: impl Fn(f64) -> f64) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let slack = |y: f64| y.abs().min(f64::MAX) * LIBRARY_ERROR + f64::MIN_POSITIVE;
        let (lo, hi) = (f(self.lo).min(f64::MAX), f(self.hi).max(f64::MIN));
        Self { lo: lo - slack(lo), hi: hi + slack(hi), ..self }
    }

    fn at_least_zero(self) -> Self {
        Self { lo: self.lo.max(0.0), ..self }
    }

    fn abs(self) -> Self {
        if self.is_empty() {
            return self;
        }
        let lo = if self.contains(0.0) { 0.0 } else { self.lo.abs().min(self.hi.abs()) };
        Self { lo, hi: self.magnitude(), ..self }
    }

    pub fn powi(self, n: i64) -> Self {
        let power = n.unsigned_abs() as f64;
        let result = match n.unsigned_abs() {
            1 => self,
            even if even % 2 == 0 => self.abs().rising(|x| x.powf(power)).at_least_zero(),
            _ if self.lo >= 0.0 => self.rising(|x| x.powf(power)).at_least_zero(),
            _ => self.rising(|x| x.powf(power)),
        };
        if n < 0 { result.inverse() } else { result }
    }

    pub fn pow(self, exponent: Self) -> Self {
        let base = self.within(0.0, INFINITY);
        // A negative base has a power only where the exponent is whole.
        if self.lo < 0.0 && exponent.lo.ceil() <= exponent.hi {
            return Self::ALL;
        }
        let power = base.rising(f64::ln).mul(exponent).apply(Func::Exp);
        power.doubtful(base.lo <= 0.0 && exponent.lo <= 0.0)
    }

    /// Of a sine-like wave `f` that peaks at `peak`.
    fn wave(self, f: fn(f64) -> f64, peak: f64) -> Self {
        if self.is_empty() {
            return self;
        }
        let slack = PHASE_ROUNDING * self.magnitude().max(1.0);
        let passes =
            |at: f64| ((self.lo - at - slack) / TAU).ceil() <= (self.hi - at + slack) / TAU;
        let ends = Self::point(self.lo).rising(f).hull(Self::point(self.hi).rising(f));
        let lo = if passes(peak + PI) { -1.0 } else { ends.lo.max(-1.0) };
        Self { lo, hi: if passes(peak) { 1.0 } else { ends.hi.min(1.0) }, ..self }
    }

    /// Of a function of one argument.
    pub fn apply(self, func: Func) -> Self {
        let float = |x| func.float(x);
        match func {
            _ if self.is_empty() => Self::EMPTY,
            Func::Exp => self.rising(float).at_least_zero(),
            Func::Log => self.within(0.0, INFINITY).rising(f64::ln).doubtful(self.lo <= 0.0),
            Func::Sin => self.wave(f64::sin, FRAC_PI_2),
            Func::Cos => self.wave(f64::cos, 0.0),
            Func::Tan => self.apply(Func::Sin).mul(self.apply(Func::Cos).inverse()),
            Func::Asin => self.within(-1.0, 1.0).rising(float),
            Func::Acos => self.within(-1.0, 1.0).rising(|x| -x.acos()).neg(),
            Func::Atan | Func::Sinh => self.rising(float),
            Func::Tanh => self.rising(float).meet(Self::new(-1.0, 1.0)),
            Func::Cosh => self.abs().rising(float),
            Func::Abs => self.abs(),
            Func::Sign | Func::Heaviside | Func::Floor => {
                let (lo, hi) = (float(self.lo), float(self.hi));
                Self { lo, hi, ..self }.doubtful(lo != hi)
            }
            Func::Min | Func::Max | Func::ComplexSqrt => Self::ALL,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_is_the_hull_of_those_of_the_ends() {
        let ends = [-INFINITY, -3.0, -0.1, -1e-200, 0.0, 1e-200, 0.7, 1e200, INFINITY];
        let pairs = ends.iter().flat_map(|&lo| ends.map(|hi| Bounds::new(lo, hi)));
        let sides: Vec<Bounds> = pairs.filter(|side| !side.is_empty()).collect();
        for (a, b) in sides.iter().flat_map(|a| sides.iter().map(move |b| (*a, *b))) {
            let corners = [(a.lo, b.lo), (a.lo, b.hi), (a.hi, b.lo), (a.hi, b.hi)];
            let products = corners.map(|(x, y)| Bounds::point(x).mul(Bounds::point(y)));
            assert_eq!(Some(a.mul(b)), products.into_iter().reduce(Bounds::hull), "{a:?} {b:?}");
        }
    }
}
