//! Sums, products and exact quotients of polynomials.

use super::monomial::Monomial;
use super::poly::slowdown;
use super::{Poly, Var, Z, integer};
use crate::halt;
use rustc_hash::FxHashMap;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::hash::Hash;
use std::ops::{Add, Mul, Neg, Sub};

/// No polynomial may outgrow this many terms, whatever the budget: several must fit in memory.
const MOST_TERMS: usize = 1 << 19;

/// A way to hold monomials, in their order, during one product or quotient.
trait Encoding {
    type Key: Clone + Ord + Hash;
    /// Budget units for one step.
    const COST: u64;
    fn encode(&self, monomial: &Monomial) -> Self::Key;
    fn decode(&self, key: Self::Key) -> Monomial;
    fn times(&self, a: &Self::Key, b: &Self::Key) -> Self::Key;
    fn over(&self, a: &Self::Key, b: &Self::Key) -> Option<Self::Key>;
}

struct Unpacked;

impl Encoding for Unpacked {
    type Key = Monomial;
    const COST: u64 = 4;

    fn encode(&self, monomial: &Monomial) -> Monomial {
        monomial.clone()
    }

    fn decode(&self, key: Monomial) -> Monomial {
        key
    }

    fn times(&self, a: &Monomial, b: &Monomial) -> Monomial {
        a.times(b)
    }

    fn over(&self, a: &Monomial, b: &Monomial) -> Option<Monomial> {
        a.over(b)
    }
}

/// All exponents in one integer, each under a guard bit that shows a borrow
/// (Monagan and Pearce, 2007).
struct Packed {
    /// Variable, shift and mask.
    fields: Vec<(Var, u32, u32)>,
    guards: u128,
}

impl Packed {
    fn new(highest: &Monomial) -> Option<Packed> {
        let mut packed = Packed { fields: Vec::with_capacity(highest.0.len()), guards: 0 };
        let mut shift = 0;
        for &(var, degree) in highest.0.iter().rev() {
            let width = degree.ilog2() + 1;
            packed.guards |= 1u128.checked_shl(shift + width)?;
            packed.fields.push((var, shift, u32::MAX >> (32 - width)));
            shift += width + 1;
        }
        packed.fields.reverse();
        Some(packed)
    }
}

impl Encoding for Packed {
    type Key = u128;
    const COST: u64 = 1;

    fn encode(&self, monomial: &Monomial) -> u128 {
        let mut fields = self.fields.iter();
        let placed = monomial.0.iter().filter_map(|&(var, exponent)| {
            fields.find(|field| field.0 == var).map(|field| u128::from(exponent) << field.1)
        });
        placed.sum()
    }

    fn decode(&self, key: u128) -> Monomial {
        let powers = self.fields.iter().map(|&(var, at, mask)| (var, (key >> at) as u32 & mask));
        Monomial(powers.filter(|power| power.1 > 0).collect())
    }

    fn times(&self, a: &u128, b: &u128) -> u128 {
        a + b
    }

    fn over(&self, a: &u128, b: &u128) -> Option<u128> {
        a.checked_sub(*b).filter(|difference| difference & self.guards == 0)
    }
}

fn check_size(terms: usize) {
    if terms > MOST_TERMS {
        halt::give_up();
    }
}

fn multiply<E: Encoding>(code: &E, a: &Poly, b: &Poly) -> Poly {
    let row: Vec<_> = b.0.iter().map(|(m, c)| (code.encode(m), c)).collect();
    let row_cost = row.len() as u64 * (E::COST - 1 + integer::product_cost(a.height(), b.height()));
    let mut sums = FxHashMap::<E::Key, Z>::default();
    sums.reserve(2 * (a.len() + b.len()));
    for (monomial, c) in &a.0 {
        halt::spend(row_cost * slowdown(sums.len()));
        let (key, before) = (code.encode(monomial), sums.len());
        for (other, d) in &row {
            *sums.entry(code.times(&key, other)).or_default() += c * *d;
        }
        // A new term has also to be stored, sorted and decoded.
        halt::spend(3 * (sums.len() - before) as u64);
        check_size(sums.len());
    }
    let mut terms: Vec<_> = sums.into_iter().filter(|term| !term.1.is_zero()).collect();
    terms.sort_unstable_by(|x, y| y.0.cmp(&x.0));
    Poly(terms.into_iter().map(|(key, c)| (code.decode(key), c)).collect())
}

/// Long division, abandoned as soon as a term of the quotient does not divide `room`.
fn divide<E: Encoding>(code: &E, a: &Poly, b: &Poly, room: &Monomial) -> Option<Poly> {
    let room = code.encode(room);
    let divisor: Vec<_> = b.0.iter().map(|(m, c)| (code.encode(m), c)).collect();
    let (head, tail) = divisor.split_first()?;
    let height = b.height();
    halt::spend(2 * a.weight());
    let mut rest: BTreeMap<_, _> = a.0.iter().map(|(m, c)| (code.encode(m), c.clone())).collect();
    let mut quotient = Vec::new();
    while let Some((key, c)) = rest.pop_last() {
        if c.is_zero() {
            continue;
        }
        let key = code.over(&key, &head.0)?;
        code.over(&room, &key)?;
        let c = integer::divide(&c, head.1)?;
        let step = E::COST + integer::product_cost(integer::words(&c), height);
        halt::spend(divisor.len() as u64 * step);
        for (other, d) in tail {
            *rest.entry(code.times(&key, other)).or_default() -= &c * *d;
        }
        quotient.push((code.decode(key), c));
        check_size(rest.len() + quotient.len());
    }
    Some(Poly(quotient))
}

impl Poly {
    pub(super) fn times_term(&self, monomial: &Monomial, factor: &Z) -> Poly {
        if factor.is_zero() {
            return Poly::zero();
        }
        halt::spend(self.len() as u64 * (slowdown(self.len()) - 1));
        Poly(self.0.iter().map(|(m, c)| (m.times(monomial), integer::times(c, factor))).collect())
    }

    pub fn pow(&self, n: u32) -> Poly {
        match &self.0[..] {
            _ if n == 0 => Poly::one(),
            [] => Poly::zero(),
            [(monomial, c)] => {
                let raise = |e: u32| e.checked_mul(n).unwrap_or_else(|| halt::give_up());
                let powers = monomial.0.iter().map(|&(var, e)| (var, raise(e))).collect();
                Poly::single(Monomial(powers), integer::power(c, n))
            }
            // For sparse polynomials this beats squaring (Fateman, 1974).
            _ => (1..n).fold(self.clone(), |power, _| &power * self),
        }
    }

    /// The quotient, if the division is exact over the integers.
    pub fn divide(&self, divisor: &Poly) -> Option<Poly> {
        let (first, last) = (divisor.0.first()?, divisor.0.last()?);
        if self.is_zero() || divisor.is_one() {
            halt::spend(self.weight());
            return Some(self.clone());
        }
        let over = |(m, c): &(Monomial, Z), by: &(Monomial, Z)| {
            Some((m.over(&by.0)?, integer::divide(c, &by.1)?))
        };
        if divisor.len() == 1 {
            return self.0.iter().map(|term| over(term, first)).collect::<Option<_>>().map(Poly);
        }
        over(self.0.first()?, first)?;
        over(self.0.last()?, last)?;
        let highest = self.degrees();
        let room = highest.over(&divisor.degrees())?;
        match Packed::new(&highest) {
            Some(packed) => divide(&packed, self, divisor, &room),
            None => divide(&Unpacked, self, divisor, &room),
        }
    }

    /// The quotient by a known divisor.
    pub(super) fn exact(&self, divisor: &Poly) -> Poly {
        self.divide(divisor).expect("the divisor is a factor")
    }

    fn merge(&self, other: &Poly, map: impl Fn(&Z) -> Z) -> Poly {
        halt::spend(1 + self.weight() + other.weight());
        let mut terms = Vec::with_capacity(self.len() + other.len());
        let (mut i, mut j) = (0, 0);
        while let (Some(a), Some(b)) = (self.0.get(i), other.0.get(j)) {
            let order = a.0.cmp(&b.0);
            let term = match order {
                Ordering::Greater => a.clone(),
                Ordering::Less => (b.0.clone(), map(&b.1)),
                Ordering::Equal => (a.0.clone(), &a.1 + map(&b.1)),
            };
            if !term.1.is_zero() {
                terms.push(term);
            }
            i += usize::from(order.is_ge());
            j += usize::from(order.is_le());
        }
        terms.extend_from_slice(&self.0[i..]);
        terms.extend(other.0[j..].iter().map(|(m, c)| (m.clone(), map(c))));
        check_size(terms.len());
        Poly(terms)
    }
}

impl Add for &Poly {
    type Output = Poly;
    fn add(self, other: &Poly) -> Poly {
        self.merge(other, Z::clone)
    }
}

impl Sub for &Poly {
    type Output = Poly;
    fn sub(self, other: &Poly) -> Poly {
        self.merge(other, |c| -c)
    }
}

impl Mul for &Poly {
    type Output = Poly;
    fn mul(self, other: &Poly) -> Poly {
        let (short, long) = if self.len() <= other.len() { (self, other) } else { (other, self) };
        match &short.0[..] {
            [] => Poly::zero(),
            [(monomial, c)] => long.times_term(monomial, c),
            _ => match Packed::new(&short.degrees().times(&long.degrees())) {
                Some(packed) => multiply(&packed, short, long),
                None => multiply(&Unpacked, short, long),
            },
        }
    }
}

impl Neg for Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        halt::spend(self.weight());
        Poly(self.0.into_iter().map(|(m, c)| (m, -c)).collect())
    }
}

impl Neg for &Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        -self.clone()
    }
}

macro_rules! by_value {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator<Poly> for Poly {
            type Output = Poly;
            fn $method(self, other: Poly) -> Poly {
                (&self).$method(&other)
            }
        }

        impl $operator<&Poly> for Poly {
            type Output = Poly;
            fn $method(self, other: &Poly) -> Poly {
                (&self).$method(other)
            }
        }

        impl $operator<Poly> for &Poly {
            type Output = Poly;
            fn $method(self, other: Poly) -> Poly {
                self.$method(&other)
            }
        }
    )*};
}

by_value!(Add add, Sub sub, Mul mul);
