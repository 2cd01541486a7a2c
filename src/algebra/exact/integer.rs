//! Small operations on big integers, and what they cost.

use super::{Q, Z};
use crate::halt;
use dashu_base::{BitTest, Gcd, Sign, UnsignedAbs};

/// No single number or table may outgrow this many bits, whatever the budget.
const LARGEST: u64 = 1 << 28;

pub fn sign(z: &Z) -> i8 {
    match z.sign() {
        _ if z.is_zero() => 0,
        Sign::Positive => 1,
        Sign::Negative => -1,
    }
}

pub fn words(z: &Z) -> u64 {
    z.as_sign_words().1.len() as u64
}

/// The length of the magnitude in bits.
pub fn bit_length(z: &Z) -> usize {
    let digits = z.as_sign_words().1;
    digits.last().map_or(0, |top| (digits.len() - 1) * size_of_val(top) * 8 + top.bit_len())
}

/// Budget units for a product of numbers with these many words.
pub fn product_cost(a: u64, b: u64) -> u64 {
    // Past a few dozen words, multiplication is subquadratic.
    let (long, short) = (a.max(b), a.min(b));
    let short = if short > 64 { 8 * short.isqrt() } else { short };
    1 + long * (short + 1) / 32
}

/// Pays for an object of this many bits before it is made.
pub fn reserve(bits: u64) {
    if bits > LARGEST {
        halt::give_up();
    }
    halt::spend(bits / 512);
}

pub fn times(a: &Z, b: &Z) -> Z {
    halt::spend(product_cost(words(a), words(b)));
    a * b
}

pub fn shifted(z: &Z, bits: usize) -> Z {
    reserve(bits as u64 + 64 * words(z));
    z << bits
}

pub fn power(z: &Z, n: u32) -> Z {
    let bits = bit_length(z) as u64;
    if bits > 1 {
        let size = bits.saturating_mul(n.into());
        reserve(size);
        halt::spend(product_cost(size / 128, size / 128));
    }
    z.pow(n as usize)
}

/// The non-negative greatest common divisor.
pub fn gcd(a: &Z, b: &Z) -> Z {
    if a.is_zero() || b.is_zero() {
        return (a + b).unsigned_abs().into();
    }
    halt::spend(1 + words(a) * (words(b) + 8) / 8);
    a.gcd(b).into()
}

/// The quotient, if `b` divides `a`.
pub fn divide(a: &Z, b: &Z) -> Option<Z> {
    halt::spend(product_cost(words(a), words(b)));
    let (quotient, remainder) = dashu_base::DivRem::div_rem(a, b);
    remainder.is_zero().then_some(quotient)
}

/// The residue of least magnitude.
pub fn balanced(z: &Z, modulus: &Z) -> Z {
    halt::spend(product_cost(words(z), words(modulus)));
    let residue = Z::from(dashu_base::RemEuclid::rem_euclid(z, modulus));
    if &residue << 1 > *modulus { residue - modulus } else { residue }
}

pub fn denominator(q: &Q) -> &Z {
    q.denominator().as_ibig()
}

pub fn ratio(numerator: Z, denominator: Z) -> Q {
    halt::spend(1 + words(&numerator) * words(&denominator) / 8);
    Q::from_parts_signed(numerator, denominator)
}
