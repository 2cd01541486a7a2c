//! Arithmetic on expressions: numbers fold, and like terms and like bases merge in place.

use super::exact::{Q, Z};
use super::{Cond, Expr, Func, Kind, Sym};
use crate::halt;
use dashu_base::{BitTest, Signed, UnsignedAbs};
use rustc_hash::FxHashMap;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The most bits in a power of a rational.
pub const MAX_POWER_BITS: usize = 1 << 20;
/// The highest root that is tried for a rational value: only a number beyond 2⁶⁴ could have a
/// higher one.
const MAX_EXACT_ROOT: usize = 64;

/// Groups weights by key in order of first appearance; quick for few keys and for many.
struct WeightsByKey<W> {
    items: Vec<(Expr, W)>,
    places: FxHashMap<Expr, usize>,
}

impl<W: Add<Output = W> + Clone> WeightsByKey<W> {
    const FEW: usize = 16;

    fn new() -> Self {
        Self { items: Vec::new(), places: FxHashMap::default() }
    }

    /// Gives the key's total so far.
    fn add(&mut self, key: Expr, weight: W) -> &W {
        let few = self.items.iter().take(Self::FEW).position(|(k, _)| *k == key);
        if let Some(place) = few.or_else(|| self.places.get(&key).copied()) {
            self.items[place].1 = self.items[place].1.clone() + weight;
            return &self.items[place].1;
        }
        if self.items.len() >= Self::FEW {
            self.places.insert(key.clone(), self.items.len());
        }
        self.items.push((key, weight));
        &self.items[self.items.len() - 1].1
    }
}

fn bits(q: &Q) -> usize {
    q.numerator().unsigned_abs().bit_len().max(q.denominator().bit_len())
}

/// Charges for arithmetic on a number, whose gcds are quadratic in its length.
fn charge(q: &Q) {
    let words = bits(q) as u64 / 256;
    halt::spend(1 + words * words);
}

impl Expr {
    /// The rational coefficient and the rest: `-2*a*b` gives −2 and `a*b`.
    pub fn split_coefficient(&self) -> (Q, Expr) {
        match self.kind() {
            Kind::Number(value) => (value.clone(), Expr::one()),
            Kind::Product(factors) => match (factors[0].as_number(), &factors[1..]) {
                (Some(value), [only]) => (value.clone(), only.clone()),
                (Some(value), rest) => (value.clone(), Expr::raw(Kind::Product(rest.to_vec()))),
                (None, _) => (Q::ONE, self.clone()),
            },
            _ => (Q::ONE, self.clone()),
        }
    }

    /// Whether this is written with a minus sign in front.
    pub fn has_minus(&self) -> bool {
        let minus = |e: &Expr| match e.kind() {
            Kind::Number(value) => value.is_negative(),
            Kind::Approx(approx) => approx.value() < 0.0,
            _ => false,
        };
        self.factors().iter().filter(|factor| minus(factor)).count() % 2 == 1
    }

    pub fn terms(&self) -> &[Expr] {
        if let Kind::Sum(terms) = self.kind() { terms } else { std::slice::from_ref(self) }
    }

    pub fn factors(&self) -> &[Expr] {
        if let Kind::Product(factors) = self.kind() { factors } else { std::slice::from_ref(self) }
    }

    fn scaled(&self, coefficient: Q) -> Expr {
        if self.is_one() {
            Expr::number(coefficient)
        } else if coefficient.is_one() {
            self.clone()
        } else {
            let number = std::iter::once(Expr::number(coefficient));
            Expr::raw(Kind::Product(number.chain(self.factors().iter().cloned()).collect()))
        }
    }

    pub fn sum(terms: impl IntoIterator<Item = Expr>) -> Expr {
        let mut groups = WeightsByKey::new();
        for term in terms {
            if term.is_undefined() {
                return term;
            }
            for term in term.terms().iter().filter(|term| !term.is_zero()) {
                let (coefficient, rest) = term.split_coefficient();
                charge(&coefficient);
                // A sum of many small fractions grows long, and each further term goes through it.
                halt::spend(bits(groups.add(rest, coefficient)) as u64 / 128);
            }
        }
        let kept = groups.items.into_iter().filter(|(_, coefficient)| !coefficient.is_zero());
        let mut terms: Vec<Expr> =
            kept.map(|(rest, coefficient)| rest.scaled(coefficient)).collect();
        match terms.len() {
            0 => Expr::zero(),
            1 => terms.remove(0),
            _ if terms.iter().any(|term| matches!(term.kind(), Kind::Sum(_))) => Expr::sum(terms),
            _ => Expr::raw(Kind::Sum(terms)),
        }
    }

    pub fn product(factors: impl IntoIterator<Item = Expr>) -> Expr {
        let (mut coefficient, mut groups) = (Q::ONE, WeightsByKey::new());
        // Exponentials gather under this key, which cannot be a real base.
        let exponential = Expr::undefined;
        for factor in factors {
            for factor in factor.factors() {
                match factor.kind() {
                    Kind::Undefined => return Expr::undefined(),
                    Kind::Number(value) => {
                        coefficient *= value;
                        charge(&coefficient);
                    }
                    Kind::Power(base, exponent) => _ = groups.add(base.clone(), exponent.clone()),
                    Kind::Call(Func::Exp, u) => _ = groups.add(exponential(), u[0].clone()),
                    _ => _ = groups.add(factor.clone(), Expr::one()),
                }
            }
        }
        if coefficient.is_zero() {
            // Zero times a constant with no value, such as 1/(sqrt(2)^2 - 2), has none either.
            let broken = |(base, exponent): &(Expr, Expr)| {
                !base.is_undefined()
                    && base.is_constant()
                    && exponent.has_minus()
                    && base.sign() == Some(0)
            };
            return if groups.items.iter().any(broken) { Expr::undefined() } else { Expr::zero() };
        }
        let merge = |(base, exponent): (Expr, Expr)| {
            if base.is_undefined() { exponent.exp() } else { base.pow(&exponent) }
        };
        let mut factors: Vec<Expr> = groups.items.into_iter().map(merge).collect();
        let unsettled =
            |e: &Expr| matches!(e.kind(), Kind::Number(_) | Kind::Product(_) | Kind::Undefined);
        if factors.iter().any(unsettled) {
            return Expr::product(factors.into_iter().chain([Expr::number(coefficient)]));
        }
        match factors.len() {
            0 => Expr::number(coefficient),
            1 => factors.remove(0).scaled(coefficient),
            _ => Expr::raw(Kind::Product(factors)).scaled(coefficient),
        }
    }

    /// A power. Unless the exponent is an integer, the base must not be negative.
    pub fn pow(&self, exponent: &Expr) -> Expr {
        if self.is_undefined() || exponent.is_undefined() {
            return Expr::undefined();
        }
        if exponent.is_zero() || self.is_one() {
            return Expr::one();
        }
        if exponent.is_one() {
            return self.clone();
        }
        let whole = exponent.as_number().is_some_and(Q::is_int);
        match (self.kind(), exponent.as_number()) {
            (Kind::Number(base), Some(power)) => return rational_power(base, power),
            (Kind::Number(base), None) if base.is_zero() && exponent.is_constant() => {
                match exponent.sign() {
                    Some(1) => return Expr::zero(),
                    Some(-1) => return Expr::undefined(),
                    _ => {}
                }
            }
            (Kind::I, Some(power)) if whole => {
                let turns: Z = (power.numerator() % Z::from(4) + 4) % Z::from(4);
                let unit = if turns.bit(0) { Expr::i() } else { Expr::one() };
                return if turns.bit(1) { -unit } else { unit };
            }
            (Kind::Product(factors), _) if whole => {
                return Expr::product(factors.iter().map(|factor| factor.pow(exponent)));
            }
            // (u^a)^b = u^(ab) fails only where a may be even and b is not whole.
            (Kind::Power(base, inner), _)
                if whole || inner.as_number().is_some_and(|q| !q.is_int()) =>
            {
                return base.pow(&(inner * exponent));
            }
            (Kind::Call(Func::Exp, u), _) if whole || !u[0].is_complex() => {
                return (&u[0] * exponent).exp();
            }
            _ => {}
        }
        Expr::raw(Kind::Power(self.clone(), exponent.clone()))
    }

    pub fn powi(&self, exponent: i64) -> Expr {
        self.pow(&Expr::integer(exponent))
    }

    pub fn sqrt(&self) -> Expr {
        self.pow(&Expr::ratio(1, 2))
    }

    /// What this is the square root of.
    pub fn radicand(&self) -> Option<&Expr> {
        match self.kind() {
            Kind::Power(base, n) if *n == Expr::ratio(1, 2) => Some(base),
            _ => None,
        }
    }

    pub fn exp(&self) -> Expr {
        Func::Exp.of(self)
    }

    pub fn log(&self) -> Expr {
        Func::Log.of(self)
    }

    /// `if(cond, then, otherwise)`
    pub fn choose(cond: Cond, then: Expr, otherwise: Expr) -> Expr {
        match cond.known() {
            Some(true) => then,
            Some(false) => otherwise,
            None if then == otherwise => then,
            None => Expr::raw(Kind::If(cond, then, otherwise)),
        }
    }

    /// `state(time - lag)`
    pub fn delayed(state: Sym, time: Sym, lag: Expr) -> Expr {
        match lag.kind() {
            Kind::Undefined => lag,
            _ if lag.is_zero() => state.into(),
            _ => Expr::raw(Kind::Delayed { state, time, lag }),
        }
    }

    /// Under a short name, unless it is a number or already short.
    pub fn labelled(&self, name: Sym) -> Expr {
        if self.is_constant() || self.weight() <= 8 || matches!(self.kind(), Kind::Label(..)) {
            return self.clone();
        }
        Expr::raw(Kind::Label(name, self.clone()))
    }

    /// The negative, with the sign taken into a sum: `b - a` from `a - b`.
    pub fn opposite(&self) -> Expr {
        let (plus, minus): (Vec<Expr>, Vec<Expr>) =
            self.terms().iter().map(|term| -term).partition(|term| !term.has_minus());
        Expr::sum(plus.into_iter().chain(minus))
    }
}

fn rational_power(base: &Q, power: &Q) -> Expr {
    if base.is_zero() {
        return if power.is_negative() { Expr::undefined() } else { Expr::zero() };
    }
    if power.is_int() {
        if *base == Q::NEG_ONE {
            return Expr::integer(if power.numerator().bit(0) { -1 } else { 1 });
        }
        let times = usize::try_from(power.numerator().unsigned_abs()).unwrap_or(usize::MAX);
        if times.saturating_mul(bits(base)) > MAX_POWER_BITS {
            halt::give_up();
        }
        let (top, bottom) = (base.numerator().pow(times), Z::from(base.denominator().pow(times)));
        let (top, bottom) = if power.is_negative() { (bottom, top) } else { (top, bottom) };
        return Expr::number(Q::from_parts_signed(top, bottom));
    }
    if base.is_negative() {
        return Expr::undefined();
    }
    if let Ok(order @ ..=MAX_EXACT_ROOT) = usize::try_from(power.denominator()) {
        let (top, bottom) = (base.numerator().nth_root(order), base.denominator().nth_root(order));
        if top.pow(order) == *base.numerator() && bottom.pow(order) == *base.denominator() {
            return rational_power(&Q::from_parts(top, bottom), &power.numerator().clone().into());
        }
    }
    Expr::raw(Kind::Power(Expr::number(base.clone()), Expr::number(power.clone())))
}

impl Neg for &Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        Expr::product([Expr::integer(-1), self.clone()])
    }
}

impl Neg for Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        -&self
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, |$a:ident, $b:ident| $body:expr) => {
        operator!(@one $trait, $method, Expr, Expr, |$a, $b| $body);
        operator!(@one $trait, $method, Expr, &Expr, |$a, $b| $body);
        operator!(@one $trait, $method, &Expr, Expr, |$a, $b| $body);
        operator!(@one $trait, $method, &Expr, &Expr, |$a, $b| $body);
    };
    (@one $trait:ident, $method:ident, $left:ty, $right:ty, |$a:ident, $b:ident| $body:expr) => {
        impl $trait<$right> for $left {
            type Output = Expr;
            fn $method(self, other: $right) -> Expr {
                let ($a, $b): (Expr, Expr) = (Expr::clone(&self), Expr::clone(&other));
                $body
            }
        }
    };
}

operator!(Add, add, |a, b| Expr::sum([a, b]));
operator!(Sub, sub, |a, b| Expr::sum([a].into_iter().chain(b.terms().iter().map(|term| -term))));
operator!(Mul, mul, |a, b| Expr::product([a, b]));
operator!(Div, div, |a, b| Expr::product([a, b.powi(-1)]));
