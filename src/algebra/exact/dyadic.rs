//! Binary floating-point numbers of any length, with directed rounding.

use super::{Q, Z, integer};
use crate::halt;
use dashu_base::{DivRemEuclid, SquareRootRem, UnsignedAbs};
use std::cmp::Ordering;

#[derive(Clone, Copy, PartialEq)]
pub enum Round {
    Down,
    Up,
}

/// `mantissa * 2^exponent`, with the mantissa odd or both zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Dyadic {
    mantissa: Z,
    exponent: isize,
}

impl Dyadic {
    pub const ZERO: Dyadic = Dyadic { mantissa: Z::ZERO, exponent: 0 };
    pub const ONE: Dyadic = Dyadic { mantissa: Z::ONE, exponent: 0 };

    pub fn new(mantissa: Z, exponent: isize) -> Dyadic {
        // The margin lets sums of a few exponents go unchecked.
        if exponent.abs() > isize::MAX / 8 {
            halt::give_up();
        }
        match mantissa.trailing_zeros() {
            None => Dyadic::ZERO,
            Some(0) => Dyadic { mantissa, exponent },
            Some(k) => Dyadic { mantissa: mantissa >> k, exponent: exponent + k as isize },
        }
    }

    pub fn sign(&self) -> i8 {
        integer::sign(&self.mantissa)
    }

    /// The place of the last nonzero bit.
    pub fn exponent(&self) -> isize {
        self.exponent
    }

    /// The least `k` with `|self| < 2^k`, for a nonzero number.
    pub fn magnitude(&self) -> isize {
        self.exponent + integer::bit_length(&self.mantissa) as isize
    }

    pub fn neg(&self) -> Dyadic {
        Dyadic { mantissa: -&self.mantissa, exponent: self.exponent }
    }

    /// The product with `2^k`.
    pub fn shift(&self, k: isize) -> Dyadic {
        Dyadic::new(self.mantissa.clone(), self.exponent + k)
    }

    /// The floor of `self / 2^unit`.
    pub fn in_units(&self, unit: isize) -> Z {
        match self.exponent - unit {
            _ if self.sign() == 0 => Z::ZERO,
            up @ 0.. => integer::shifted(&self.mantissa, up as usize),
            down => &self.mantissa >> down.unsigned_abs().min(integer::bit_length(&self.mantissa)),
        }
    }

    pub fn to_rational(&self) -> Q {
        let unit = self.exponent.min(0);
        Q::from_parts_signed(self.in_units(unit), Dyadic::ONE.in_units(unit))
    }

    pub fn to_f64(&self) -> f64 {
        match self.magnitude() {
            1100.. => f64::INFINITY * f64::from(self.sign()),
            ..-1100 => 0.0,
            _ => self.to_rational().to_f64().value(),
        }
    }

    pub fn round(self, bits: usize, way: Round) -> Dyadic {
        let excess = integer::bit_length(&self.mantissa).saturating_sub(bits.max(2));
        if excess == 0 {
            return self;
        }
        // The mantissa is odd, so the floor is never exact.
        let floor = self.mantissa >> excess;
        Dyadic::new(floor + u8::from(way == Round::Up), self.exponent + excess as isize)
    }

    /// The exact sum.
    pub fn plus(&self, other: &Dyadic) -> Dyadic {
        halt::spend(1);
        match (self.sign(), other.sign()) {
            (0, _) => other.clone(),
            (_, 0) => self.clone(),
            _ => {
                let unit = self.exponent.min(other.exponent);
                Dyadic::new(self.in_units(unit) + other.in_units(unit), unit)
            }
        }
    }

    pub fn minus(&self, other: &Dyadic) -> Dyadic {
        self.plus(&other.neg())
    }

    pub fn midpoint(&self, other: &Dyadic) -> Dyadic {
        self.plus(other).shift(-1)
    }

    /// The rounded sum, at a cost that does not grow with the gap between the exponents.
    pub fn add(&self, other: &Dyadic, bits: usize, way: Round) -> Dyadic {
        let (large, small) =
            if self.magnitude() < other.magnitude() { (other, self) } else { (self, other) };
        // Below this place only the sign of the small term can affect the rounding.
        let place = large.exponent.min(large.magnitude() - bits as isize) - 4;
        if large.sign() != 0 && small.magnitude() < place {
            return large.plus(&Dyadic::new(small.sign().into(), place)).round(bits, way);
        }
        large.plus(small).round(bits, way)
    }

    /// The exact product.
    pub fn times(&self, other: &Dyadic) -> Dyadic {
        Dyadic::new(integer::times(&self.mantissa, &other.mantissa), self.exponent + other.exponent)
    }

    /// The rounded quotient by a nonzero number.
    pub fn over(&self, other: &Dyadic, bits: usize, way: Round) -> Dyadic {
        if other.sign() < 0 {
            return self.neg().over(&other.neg(), bits, way);
        }
        let wanted = bits + 2 + integer::bit_length(&other.mantissa);
        let extra = wanted.saturating_sub(integer::bit_length(&self.mantissa));
        let scaled = integer::shifted(&self.mantissa, extra);
        halt::spend(
            2 * integer::product_cost(integer::words(&scaled), integer::words(&other.mantissa)),
        );
        let (floor, rest) = scaled.div_rem_euclid(&other.mantissa);
        let quotient = floor + u8::from(way == Round::Up && !rest.is_zero());
        Dyadic::new(quotient, self.exponent - other.exponent - extra as isize).round(bits, way)
    }

    /// The rounded square root of a number that is not negative.
    pub fn sqrt(&self, bits: usize, way: Round) -> Dyadic {
        let half = self.exponent.min(self.magnitude() - 2 * bits as isize - 2).div_euclid(2);
        let scaled = self.in_units(2 * half);
        halt::spend(4 + integer::product_cost(integer::words(&scaled), integer::words(&scaled)));
        let (floor, rest) = scaled.unsigned_abs().sqrt_rem();
        let root = floor + u8::from(way == Round::Up && !rest.is_zero());
        Dyadic::new(root.into(), half).round(bits, way)
    }
}

impl From<Z> for Dyadic {
    fn from(integer: Z) -> Dyadic {
        Dyadic::new(integer, 0)
    }
}

impl Ord for Dyadic {
    fn cmp(&self, other: &Dyadic) -> Ordering {
        let by_size = self.magnitude().cmp(&other.magnitude());
        let by_size = if self.sign() < 0 { by_size.reverse() } else { by_size };
        self.sign().cmp(&other.sign()).then(by_size).then_with(|| {
            let unit = self.exponent.min(other.exponent);
            self.in_units(unit).cmp(&other.in_units(unit))
        })
    }
}

impl PartialOrd for Dyadic {
    fn partial_cmp(&self, other: &Dyadic) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
