//! Numbers from expressions: quick floats, machine intervals, and intervals of any precision.

use super::exact::{Interval, Q, Signs, Z};
use super::{Bounds, Cond, Expr, Facts, Func, Kind, Sym};
use crate::halt;
use rustc_hash::FxHashMap;

/// A smaller expression is quicker to evaluate again than to look up.
const WORTH_REMEMBERING: u32 = 12;
/// So many parts are covered by the work that is counted for the large ones, and for making them.
const FEW_PARTS: usize = 256;
/// A power of two far beyond the range of floats.
const FAR_EXPONENT: isize = 10_000;

impl Func {
    /// The value at one argument; NaN outside the domain.
    pub fn float(self, x: f64) -> f64 {
        match self {
            _ if x.is_nan() => x,
            Self::Exp => x.exp(),
            Self::Log if x > 0.0 => x.ln(),
            Self::Log => f64::NAN,
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Abs => x.abs(),
            Self::Sign => f64::from(i8::from(x > 0.0) - i8::from(x < 0.0)),
            Self::Heaviside => f64::from(x >= 0.0),
            Self::Floor => x.floor(),
            Self::ComplexSqrt => x.sqrt(),
            Self::Min | Self::Max => x,
        }
    }
}

fn rational_bounds(value: &Q) -> Bounds {
    match value.to_f64() {
        dashu_base::Approximation::Exact(x) => Bounds::point(x),
        rounded => Bounds::around(rounded.value()),
    }
}

fn float_bounds(interval: &Interval) -> Bounds {
    // The ends of one far outside the range of floats would be vast as fractions.
    match interval.log2_magnitude() {
        Some(size) if size < -FAR_EXPONENT => Bounds::around(0.0),
        Some(size) if size > FAR_EXPONENT => Bounds::ALL,
        _ => rational_bounds(&interval.lower()).hull(rational_bounds(&interval.upper())),
    }
}

/// Evaluates in machine intervals over a box, sharing work between expressions.
pub struct Boxed<'a> {
    range: &'a dyn Fn(Sym) -> Bounds,
    /// By address, as comparing two equal copies costs what evaluating one does. Each is kept alive.
    memo: FxHashMap<usize, (Expr, Bounds)>,
    visits: usize,
}

impl<'a> Boxed<'a> {
    pub fn new(range: &'a dyn Fn(Sym) -> Bounds) -> Self {
        Self { range, memo: FxHashMap::default(), visits: 0 }
    }

    pub fn of(&mut self, e: &Expr) -> Bounds {
        self.visits += 1;
        if self.visits > FEW_PARTS {
            halt::spend(1);
        }
        if e.size() < WORTH_REMEMBERING {
            return self.compute(e);
        }
        if let Some((_, known)) = self.memo.get(&e.address()) {
            return *known;
        }
        halt::spend(4);
        let bounds = self.compute(e);
        self.memo.insert(e.address(), (e.clone(), bounds));
        bounds
    }

    /// Whether the condition holds throughout the box, or nowhere in it.
    pub fn truth(&mut self, cond: &Cond) -> Option<bool> {
        match cond {
            Cond::Known(truth, _) => Some(*truth),
            Cond::Unknown(_) => None,
            Cond::Sign(value, wanted) => {
                let b = Some(self.of(value)).filter(|b| !b.partial)?;
                let present = [(-1, b.lo < 0.0), (0, b.contains(0.0)), (1, b.hi > 0.0)];
                let present = present.iter().filter(|(_, is)| *is);
                let signs = present.fold(Signs::NONE, |all, (sign, _)| all.or(Signs::of(*sign)));
                let holds = signs.within(*wanted);
                (holds || signs.within(wanted.complement())).then_some(holds)
            }
            Cond::All(parts) | Cond::Any(parts) => {
                let neutral = matches!(cond, Cond::All(_));
                let mut result = Some(neutral);
                for part in parts {
                    match self.truth(part) {
                        Some(truth) if truth != neutral => return Some(truth),
                        Some(_) => {}
                        None => result = None,
                    }
                }
                result
            }
        }
    }

    fn compute(&mut self, e: &Expr) -> Bounds {
        match e.kind() {
            Kind::Number(value) => rational_bounds(value),
            Kind::Approx(a) if a.radius() == 0.0 => Bounds::point(a.value()),
            Kind::Approx(a) => Bounds::point(a.middle()).add(Bounds::new(-a.radius(), a.radius())),
            Kind::Symbol(name) => (self.range)(*name),
            Kind::Pi => Bounds::around(std::f64::consts::PI),
            Kind::Undefined => Bounds::EMPTY,
            Kind::I | Kind::Delayed { .. } => Bounds::ALL,
            Kind::Sum(terms) => {
                terms.iter().map(|t| self.of(t)).reduce(Bounds::add).unwrap_or(Bounds::ALL)
            }
            Kind::Product(parts) => {
                parts.iter().map(|p| self.of(p)).reduce(Bounds::mul).unwrap_or(Bounds::ALL)
            }
            Kind::Power(base, exponent) => match exponent.as_integer() {
                Some(n) if n.unsigned_abs() < 1 << 50 => self.of(base).powi(n),
                _ => self.of(base).pow(self.of(exponent)),
            },
            Kind::Call(func @ (Func::Min | Func::Max), u) => {
                let pick = if *func == Func::Min { f64::min } else { f64::max };
                let (a, b) = (self.of(&u[0]), self.of(&u[1]));
                Bounds::new(pick(a.lo, b.lo), pick(a.hi, b.hi)).doubtful(a.partial || b.partial)
            }
            Kind::Call(func, u) => self.of(&u[0]).apply(*func),
            Kind::If(cond, a, b) => match self.truth(cond) {
                Some(truth) => self.of(if truth { a } else { b }),
                None => self.of(a).hull(self.of(b)).doubtful(true),
            },
            Kind::Label(_, inner) => self.of(inner),
            Kind::Root(root) => root.enclose(64).as_ref().map_or(Bounds::ALL, float_bounds),
        }
    }
}

/// Evaluates constants in intervals of a chosen precision.
pub(super) struct IntervalEvaluator {
    pub bits: usize,
    /// Whether inexact numbers count as their middles.
    middles: bool,
    memo: FxHashMap<Expr, Option<Interval>>,
}

impl IntervalEvaluator {
    pub fn new(bits: usize) -> Self {
        Self { bits, middles: false, memo: FxHashMap::default() }
    }

    /// The same, with these values for names.
    pub fn with(bits: usize, values: impl Iterator<Item = (Sym, Interval)>) -> Self {
        Self { memo: values.map(|(name, x)| (name.into(), Some(x))).collect(), ..Self::new(bits) }
    }

    /// `None` if the value is not real, or not shown to exist at this precision.
    pub fn of(&mut self, e: &Expr) -> Option<Interval> {
        if let Some(known) = self.memo.get(e) {
            return known.clone();
        }
        halt::spend(4);
        let interval = self.compute(e);
        self.memo.insert(e.clone(), interval.clone());
        interval
    }

    fn whole(&self, n: i64) -> Interval {
        Interval::rational(&Q::from(n), self.bits)
    }

    fn compute(&mut self, e: &Expr) -> Option<Interval> {
        let bits = self.bits;
        match e.kind() {
            Kind::Number(value) => Some(Interval::rational(value, bits)),
            Kind::Approx(a) => {
                let middle = Q::try_from(if self.middles { a.value() } else { a.middle() }).ok()?;
                let radius = if self.middles { Q::ZERO } else { Q::try_from(a.radius()).ok()? };
                Some(Interval::between(&(&middle - &radius), &(middle + radius), bits))
            }
            Kind::Pi => Some(Interval::pi(bits)),
            Kind::Sum(terms) => {
                terms.iter().try_fold(self.whole(0), |sum, t| Some(sum.add(&self.of(t)?, bits)))
            }
            Kind::Product(parts) => {
                parts.iter().try_fold(self.whole(1), |all, p| Some(all.mul(&self.of(p)?, bits)))
            }
            Kind::Power(base, exponent) => self.power(base, exponent),
            Kind::Call(func, u) => self.call(*func, u),
            Kind::Label(_, inner) => self.of(inner),
            Kind::Root(root) => root.enclose(bits),
            Kind::Symbol(_) | Kind::Delayed { .. } | Kind::I | Kind::Undefined | Kind::If(..) => {
                None
            }
        }
    }

    fn power(&mut self, base: &Expr, exponent: &Expr) -> Option<Interval> {
        let (bits, mut x) = (self.bits, self.of(base)?);
        let doubled = exponent.as_number().and_then(|q| Expr::number(q * Q::from(2)).as_integer());
        if x.sign().is_none() && exponent.as_integer().is_none() && base.sign() == Some(0) {
            x = self.whole(0);
        }
        if x.sign() == Some(0) {
            return (self.of(exponent)?.sign()? > 0).then_some(x);
        }
        let Some(doubled) = doubled.filter(|n| n.unsigned_abs() < 1 << 30) else {
            return x.log(bits)?.mul(&self.of(exponent)?, bits).exp(bits);
        };
        let (x, n) = if doubled % 2 == 0 { (x, doubled / 2) } else { (x.sqrt(bits)?, doubled) };
        let power = x.powi(n.unsigned_abs() as u32, bits);
        if n < 0 { power.inverse(bits) } else { Some(power) }
    }

    fn call(&mut self, func: Func, u: &[Expr]) -> Option<Interval> {
        let (bits, x, one) = (self.bits, self.of(&u[0])?, self.whole(1));
        let half = Interval::rational(&(Q::ONE / Q::from(2)), bits);
        let arcsine = || {
            // arcsin x = 2 arctan(x/(1 + √(1 − x²))), which holds up to |x| = 1.
            let below = one.add(&one.sub(&x.powi(2, bits), bits).sqrt(bits)?, bits);
            Some(x.mul(&below.inverse(bits)?, bits).atan(bits)?.mul(&self.whole(2), bits))
        };
        match func {
            Func::Exp => x.exp(bits),
            Func::Log => x.log(bits),
            Func::Sin => x.sin(bits),
            Func::Cos => x.cos(bits),
            Func::Tan => Some(x.sin(bits)?.mul(&x.cos(bits)?.inverse(bits)?, bits)),
            Func::Asin => arcsine(),
            Func::Acos => Some(Interval::pi(bits).mul(&half, bits).sub(&arcsine()?, bits)),
            Func::Atan => x.atan(bits),
            Func::Sinh => Some(x.exp(bits)?.sub(&x.neg().exp(bits)?, bits).mul(&half, bits)),
            Func::Cosh => Some(x.exp(bits)?.add(&x.neg().exp(bits)?, bits).mul(&half, bits)),
            // Beyond this, tanh is ±1 to more bits than are wanted, and exp would be vast.
            Func::Tanh if x.log2_magnitude() > Some(0) && x.abs().lower() > Q::from(bits) => {
                let near = Q::ONE - Q::ONE / Q::from(Z::ONE << bits);
                let size = Interval::between(&near, &Q::ONE, bits);
                Some(if x.sign()? < 0 { size.neg() } else { size })
            }
            Func::Tanh => {
                let mean = x.add(&x, bits).exp(bits)?.add(&one, bits).mul(&half, bits);
                Some(one.sub(&mean.inverse(bits)?, bits))
            }
            Func::Abs => Some(x.abs()),
            Func::Min => Some(x.min(&self.of(&u[1])?)),
            Func::Max => Some(x.max(&self.of(&u[1])?)),
            // Their constructors have taken every case that can be decided.
            Func::Sign | Func::Heaviside | Func::Floor | Func::ComplexSqrt => None,
        }
    }
}

impl Expr {
    /// Encloses a constant in machine floats.
    pub fn bounds(&self) -> Bounds {
        Boxed::new(&|_| Bounds::ALL).of(self)
    }

    /// The same, in higher precision if digits cancel in it.
    pub fn sharp_bounds(&self) -> Bounds {
        let mut bounds = self.bounds();
        for bits in [128, 512, 2048] {
            if bounds.is_sharp() {
                break;
            }
            let Some(interval) = IntervalEvaluator::new(bits).of(self) else { continue };
            let narrower = bounds.meet(float_bounds(&interval));
            // What is left is the width of the inexact numbers in it.
            let is_stuck = self.trust() != super::Trust::Exact
                && bits > 128
                && narrower.width() > 0.5 * bounds.width();
            bounds = Bounds { partial: false, ..narrower };
            if is_stuck {
                break;
            }
        }
        bounds
    }

    /// The nearest float to a real constant, however much cancels in it.
    pub fn to_f64(&self) -> Option<f64> {
        match self.kind() {
            Kind::Number(value) => return Some(value.to_f64().value()),
            Kind::Approx(approx) => return Some(approx.value()),
            _ if !self.is_constant() || self.is_complex() => return None,
            _ => {}
        }
        let mut last = None;
        for bits in [96, 384, 1536, 6144] {
            last = IntervalEvaluator { middles: true, ..IntervalEvaluator::new(bits) }.of(self);
            match &last {
                Some(interval) if interval.is_tight(60) || interval.sign() == Some(0) => break,
                Some(_) if self.trust() != super::Trust::Exact => break,
                Some(_) if bits == 96 && self.sign() == Some(0) => return Some(0.0),
                _ => {}
            }
        }
        last.map(|interval| if interval.sign().is_some() { interval.to_f64() } else { 0.0 })
    }

    /// Whether one look at arbitrary allowed values shows that this is not identically zero.
    /// It spares the normal form; a false answer says nothing.
    pub(super) fn clearly_nonzero(&self, facts: &Facts) -> bool {
        let range = |name: Sym| {
            // Between 0.3 and 1.14, fixed by the name: powers of it neither overflow nor vanish.
            let size = 0.3 + (super::expr::hash_of(&name) % 1009) as f64 / 1200.0;
            let signs = facts.of_symbol(name);
            Bounds::point(if signs.has(1) {
                size
            } else if signs.has(-1) {
                -size
            } else {
                0.0
            })
        };
        let mut point = Boxed::new(&range);
        point.of(self).sign().is_some()
            && facts.conditions.iter().all(|cond| point.truth(cond) == Some(true))
    }
}
