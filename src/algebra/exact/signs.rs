//! Sets of possible signs, and their arithmetic.

/// A subset of {−, 0, +}.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Signs(u8);

impl Signs {
    pub const NONE: Signs = Signs(0);
    pub const NEGATIVE: Signs = Signs(1);
    pub const ZERO: Signs = Signs(2);
    pub const NON_POSITIVE: Signs = Signs(3);
    pub const POSITIVE: Signs = Signs(4);
    pub const NON_ZERO: Signs = Signs(5);
    pub const NON_NEGATIVE: Signs = Signs(6);
    pub const ANY: Signs = Signs(7);

    pub fn of(sign: i8) -> Signs {
        Signs(1 << (sign.signum() + 1))
    }

    pub fn has(self, sign: i8) -> bool {
        Signs::of(sign).within(self)
    }

    /// Whether this is a subset of `other`.
    pub fn within(self, other: Signs) -> bool {
        self.and(other) == self
    }

    /// The signs of −x.
    pub fn flip(self) -> Signs {
        Signs((self.0 & 2) | (self.0 >> 2) | ((self.0 & 1) << 2))
    }

    pub fn complement(self) -> Signs {
        Signs(self.0 ^ 7)
    }

    pub fn and(self, other: Signs) -> Signs {
        Signs(self.0 & other.0)
    }

    pub fn or(self, other: Signs) -> Signs {
        Signs(self.0 | other.0)
    }

    pub fn times(self, other: Signs) -> Signs {
        self.map(|a| other.map(|b| Signs::of(a * b)))
    }

    pub fn plus(self, other: Signs) -> Signs {
        self.map(|a| other.map(|b| if a * b < 0 { Signs::ANY } else { Signs::of(a + b) }))
    }

    pub fn power(self, n: u32) -> Signs {
        self.map(|a| Signs::of(a.pow(n)))
    }

    /// The members, ascending.
    pub fn iter(self) -> impl Iterator<Item = i8> {
        (-1..=1).filter(move |&sign| self.has(sign))
    }

    fn map(self, image: impl Fn(i8) -> Signs) -> Signs {
        self.iter().map(image).fold(Signs::NONE, Signs::or)
    }
}
