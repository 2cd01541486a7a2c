//! Elementary functions of intervals: argument reduction, then a series with a proven error.

use super::dyadic::Dyadic;
use super::{Interval, Z, integer};
use std::cell::RefCell;
use std::thread::LocalKey;

/// Extra bits that absorb rounding inside one function.
const GUARD: usize = 24;
/// log₂ of the largest arguments of `exp`, and of `sin` and `cos`.
const LARGEST_EXPONENT: isize = 40;
const LARGEST_ANGLE: isize = 1 << 14;

/// The values of a constant found so far, by precision.
type Constant = RefCell<Vec<(usize, Interval)>>;

thread_local! {
    static PI: Constant = Constant::default();
    static LOG_2: Constant = Constant::default();
}

/// Precisions are fixed powers of two, so a value never depends on what was asked before.
fn constant(
    key: &'static LocalKey<Constant>,
    bits: usize,
    find: fn(usize) -> Interval,
) -> Interval {
    let working = (bits + GUARD).next_power_of_two();
    let known = key.with_borrow(|all| all.iter().find(|entry| entry.0 == working).cloned());
    let value = known.map(|entry| entry.1).unwrap_or_else(|| {
        let value = find(working);
        key.with_borrow_mut(|all| all.push((working, value.clone())));
        value
    });
    value.round(bits)
}

fn whole(n: impl Into<Z>) -> Interval {
    Interval::point(n.into().into())
}

/// The sum of the terms t₀ = 1, tₖ = tₖ₋₁ x p/q, where `ratio(k)` is `(p, q)`, for |x| ≤ 1/2
/// and |p/q| ≤ 1.
///
/// In fixed point each term is then off by at most 4 units, the tail after a term of at most
/// one unit is at most 5, and the sum changes at most 4 times as fast as `x`.
fn series(x: &Interval, bits: usize, ratio: impl Fn(i64) -> (i64, i64)) -> Interval {
    debug_assert!(x.log2_magnitude() < Some(0));
    let unit = -(bits as isize);
    let low = x.low.in_units(unit);
    let mut term = Dyadic::ONE.in_units(unit);
    let (mut sum, mut k) = (term.clone(), 0);
    while integer::bit_length(&term) > 1 {
        k += 1;
        let (p, q) = ratio(k);
        term = (integer::times(&term, &low) >> bits) * p / q;
        sum += &term;
    }
    let error: Z = 4 * (x.high.in_units(unit) + 1 - low) + (4 * k + 5);
    Interval { low: Dyadic::new(&sum - &error, unit), high: Dyadic::new(sum + error, unit) }
}

/// artanh x for `sign` 1 and arctan x for −1, where |x| ≤ 1/2.
fn arc_series(x: &Interval, sign: i64, bits: usize) -> Interval {
    series(&x.mul(x, bits), bits, |k| (sign * (2 * k - 1), 2 * k + 1)).mul(x, bits)
}

fn exp(x: &Dyadic, bits: usize) -> Interval {
    if x.sign() == 0 {
        return whole(1);
    }
    let halvings = (x.magnitude() + bits.isqrt() as isize / 2 + 1).max(0);
    let bits = bits + halvings as usize;
    let small = series(&Interval::point(x.shift(-halvings)), bits, |k| (1, k));
    (0..halvings).fold(small, |power, _| power.mul(&power, bits))
}

fn log(x: &Dyadic, bits: usize) -> Interval {
    // x = m 2^k with m in [2/3, 4/3), so nothing cancels near x = 1.
    let k = x.times(&Z::from(3).into()).magnitude() - 2;
    let m = Interval::point(x.shift(-k));
    let z = m.sub(&whole(1), bits).mul(&m.add(&whole(1), bits).reciprocal(bits), bits);
    let log_2 = constant(&LOG_2, bits, |b| arc_series(&whole(3).reciprocal(b), 1, b).shift(1));
    arc_series(&z, 1, bits).shift(1).add(&log_2.mul(&whole(k), bits), bits)
}

fn atan(x: &Dyadic, bits: usize) -> Interval {
    let (mut x, mut halvings) = (Interval::point(x.clone()), 0);
    while x.log2_magnitude() > Some(-3) {
        let secant = x.mul(&x, bits).add(&whole(1), bits).sqrt(bits).expect("1 + x² > 0");
        x = x.mul(&secant.add(&whole(1), bits).reciprocal(bits), bits);
        halvings += 1;
    }
    arc_series(&x, -1, bits).shift(halvings)
}

/// sin(x + quarters π/2).
fn sine(x: &Dyadic, quarters: u8, right_angle: &Interval, bits: usize) -> Interval {
    let long = bits + x.magnitude().max(0) as usize;
    let x = Interval::point(x.clone());
    let turns = x.mul(&right_angle.reciprocal(long), long);
    let nearest: Z = (turns.low.in_units(-1) + 1u8) >> 1;
    let rest = x.sub(&right_angle.mul(&whole(nearest.clone()), long), bits);
    let quadrant = (nearest + quarters) & 3u8;
    let half_square = rest.powi(2, bits).shift(-1);
    let value = match quadrant % 2 {
        0 => series(&half_square, bits, |k| (-1, k * (2 * k + 1))).mul(&rest, bits),
        _ if rest.sign() == Some(0) => whole(1),
        _ => series(&half_square, bits, |k| (-1, k * (2 * k - 1))),
    };
    if quadrant < 2 { value } else { value.neg() }
}

impl Interval {
    /// By Machin's formula.
    pub fn pi(bits: usize) -> Interval {
        constant(&PI, bits, |bits| {
            let arccot = |n: u8| arc_series(&whole(n).reciprocal(bits), -1, bits);
            arccot(5).shift(4).sub(&arccot(239).shift(2), bits)
        })
    }

    pub fn exp(&self, bits: usize) -> Option<Interval> {
        (self.log2_magnitude() <= Some(LARGEST_EXPONENT)).then(|| self.at_ends(bits, exp))
    }

    pub fn log(&self, bits: usize) -> Option<Interval> {
        (self.low.sign() > 0).then(|| self.at_ends(bits, log))
    }

    pub fn atan(&self, bits: usize) -> Option<Interval> {
        Some(self.at_ends(bits, atan))
    }

    pub fn sin(&self, bits: usize) -> Option<Interval> {
        self.wave(0, bits)
    }

    pub fn cos(&self, bits: usize) -> Option<Interval> {
        self.wave(1, bits)
    }

    /// The hull of a function's values at the two ends: its range, if it is monotone.
    fn at_ends(&self, bits: usize, function: impl Fn(&Dyadic, usize) -> Interval) -> Interval {
        let mut range = function(&self.low, bits + GUARD);
        if self.low != self.high {
            range = range.hull(&function(&self.high, bits + GUARD));
        }
        range.round(bits)
    }

    fn wave(&self, quarters: u8, bits: usize) -> Option<Interval> {
        let size = Some(self.log2_magnitude().unwrap_or(0)).filter(|&k| k <= LARGEST_ANGLE)?;
        let long = bits + GUARD + size.max(0) as usize;
        let right_angle = Interval::pi(long).shift(-1);
        let mut range = self.at_ends(bits, |x, bits| sine(x, quarters, &right_angle, bits));
        let turns = self.mul(&right_angle.reciprocal(long), long);
        let (first, last) = (-turns.low.neg().in_units(0), turns.high.in_units(0));
        for n in (0..4u8).map(|k| &first + k).take_while(|n| *n <= last) {
            match (n + quarters) & 3u8 {
                1 => range = range.hull(&whole(1)),
                3 => range = range.hull(&whole(-1)),
                _ => {}
            }
        }
        Some(range.min(&whole(1)).max(&whole(-1)))
    }
}
