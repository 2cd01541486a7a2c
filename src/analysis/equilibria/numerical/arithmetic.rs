//! The operations of a tape, in floats and in intervals.

use crate::algebra::exact::Signs;
use crate::algebra::{Bounds, Func};

/// A bound on the relative error of [`exprel`] and its slope in floats: a few roundings, of which
/// cancellation at the edge of the series makes a few tens.
const EXPREL_ERROR: f64 = 128.0 * f64::EPSILON;
/// Beyond this they overflow, or the square of the argument does.
const EXPREL_RANGE: (f64, f64) = (-1e150, 700.0);
/// The terms of the slope's series that reach full precision for arguments below 1.
const SERIES_TERMS: u32 = 20;

pub trait Arithmetic: Copy {
    /// How many operations make a unit of work.
    const PER_UNIT: usize;

    fn constant(value: Bounds) -> Self;
    fn is_zero(self) -> bool;
    fn plus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    fn negated(self) -> Self;
    fn power(self, n: i64) -> Self;
    fn real_power(self, exponent: Self) -> Self;
    fn call(self, func: Func) -> Self;
    /// (eᵘ − 1)/u, which is positive, rising and convex.
    fn exprel(self) -> Self;
    fn exprel_slope(self) -> Self;
    /// a/(a + b)
    fn share(self, other: Self) -> Self;
    fn larger(self, other: Self) -> Self;
    /// The slope of max(u, 0), or all its slopes where it has a corner.
    fn step(self) -> Self;
    /// Whether it has one of the signs, if that is settled.
    fn has_sign(self, signs: Signs) -> Option<bool>;
    /// One of the two, not known which.
    fn either(self, other: Self) -> Self;

    fn exactly(x: f64) -> Self {
        Self::constant(Bounds::point(x))
    }

    fn minus(self, other: Self) -> Self {
        self.plus(other.negated())
    }
}

impl Arithmetic for f64 {
    const PER_UNIT: usize = 10;

    fn constant(value: Bounds) -> Self {
        value.middle()
    }

    fn is_zero(self) -> bool {
        self == 0.0
    }

    fn plus(self, other: Self) -> Self {
        self + other
    }

    fn times(self, other: Self) -> Self {
        self * other
    }

    fn negated(self) -> Self {
        -self
    }

    fn power(self, n: i64) -> Self {
        match n {
            -1 => self.recip(),
            _ => self.powi(n as i32),
        }
    }

    fn real_power(self, exponent: Self) -> Self {
        self.powf(exponent)
    }

    fn call(self, func: Func) -> Self {
        func.float(self)
    }

    fn exprel(self) -> Self {
        if self == 0.0 { 1.0 } else { self.exp_m1() / self }
    }

    fn exprel_slope(self) -> Self {
        if self.abs() >= 1.0 {
            return (self.exp() * (self - 1.0) + 1.0) / (self * self);
        }
        // Σ (k + 1)·uᵏ/(k + 2)!
        let terms = (0..SERIES_TERMS).rev().map(f64::from);
        terms.fold(0.0, |sum, k| (k + 1.0 + self * sum) / (k + 2.0))
    }

    fn share(self, other: Self) -> Self {
        self / (self + other)
    }

    fn larger(self, other: Self) -> Self {
        self.max(other)
    }

    fn step(self) -> Self {
        f64::from(self >= 0.0)
    }

    fn has_sign(self, signs: Signs) -> Option<bool> {
        self.partial_cmp(&0.0).map(|order| signs.has(order as i8))
    }

    fn either(self, _: Self) -> Self {
        f64::NAN
    }
}

impl Arithmetic for Bounds {
    const PER_UNIT: usize = 3;

    fn constant(value: Bounds) -> Self {
        value
    }

    fn is_zero(self) -> bool {
        self == Self::point(0.0)
    }

    fn plus(self, other: Self) -> Self {
        self.add(other)
    }

    fn times(self, other: Self) -> Self {
        self.mul(other)
    }

    fn negated(self) -> Self {
        self.neg()
    }

    fn power(self, n: i64) -> Self {
        match n {
            0 => Self::point(1.0),
            2 => self.apply(Func::Abs).mul(self.apply(Func::Abs)),
            -2 => self.power(2).inverse(),
            _ if self.hi <= 0.0 && n % 2 != 0 => self.neg().powi(n).neg(),
            _ => self.powi(n),
        }
    }

    fn real_power(self, exponent: Self) -> Self {
        self.pow(exponent)
    }

    fn call(self, func: Func) -> Self {
        self.apply(func)
    }

    fn exprel(self) -> Self {
        rising(self, f64::exprel)
    }

    fn exprel_slope(self) -> Self {
        rising(self, f64::exprel_slope)
    }

    fn share(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        // Each operand occurs once in 1/(1 + b/a), so that is sharp wherever it has a value.
        let (plain, one) = (self.mul(self.add(other).inverse()), Self::point(1.0));
        let sharp = one.add(other.mul(self.inverse())).inverse();
        plain.meet(if self.contains(0.0) { sharp.hull(Self::point(0.0)) } else { sharp })
    }

    fn larger(self, other: Self) -> Self {
        if self.is_empty() || other.is_empty() { Self::EMPTY } else { self.max(other) }
    }

    fn step(self) -> Self {
        Self::new(f64::from(self.lo > 0.0), f64::from(self.hi >= 0.0))
    }

    fn has_sign(self, signs: Signs) -> Option<bool> {
        let own = signs_of(self);
        (!self.partial && (own.within(signs) || own.within(signs.complement())))
            .then_some(own.within(signs))
    }

    fn either(self, other: Self) -> Self {
        self.hull(other).doubtful(true)
    }
}

/// Through a positive rising function that is computed to [`EXPREL_ERROR`] in its range.
fn rising(u: Bounds, f: fn(f64) -> f64) -> Bounds {
    if u.is_empty() {
        return u;
    }
    let (least, most) = EXPREL_RANGE;
    let lo = if u.lo < least { 0.0 } else { f(u.lo.min(most)) * (1.0 - EXPREL_ERROR) };
    let hi = if u.hi > most { f64::INFINITY } else { f(u.hi.max(least)) * (1.0 + EXPREL_ERROR) };
    Bounds { lo, hi, ..u }
}

pub fn signs_of(range: Bounds) -> Signs {
    let present = [(-1, range.lo < 0.0), (0, range.contains(0.0)), (1, range.hi > 0.0)];
    present.iter().filter(|(_, is)| *is).fold(Signs::NONE, |all, (s, _)| all.or(Signs::of(*s)))
}

/// The least interval with every number of these signs.
pub fn range_of(signs: Signs) -> Bounds {
    let end = |sign: i8| if signs.has(sign) { f64::from(sign) * f64::INFINITY } else { 0.0 };
    Bounds::new(end(-1), end(1))
}
