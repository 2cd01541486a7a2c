//! One formula as a list of operations, for its value and gradient in floats or over a box.
//!
//! A compiled program rounds its constants and has no way back from a result to the operands, so it
//! can neither prove nor narrow. Two shapes that abound in models are kept whole, as intervals lose
//! too much on their parts: the saturating a/(a + b), and the u/(1 − e⁻ᵘ) of Hodgkin and Huxley.

use super::arithmetic::Arithmetic;
use crate::algebra::exact::{Q, Signs};
use crate::algebra::{Bounds, Cond, Expr, Func, Kind, Sym};
use crate::compile::{one_minus_exp, proportion};
use crate::halt;
use rustc_hash::FxHashMap;

/// The place of each unknown in a point.
pub type Places = FxHashMap<Sym, usize>;

/// Operands are the places of earlier operations.
#[derive(Clone, Copy)]
pub enum Op {
    Constant(Bounds),
    Unknown(usize),
    Add(usize, usize),
    Mul(usize, usize),
    Power(usize, i64),
    RealPower(usize, usize),
    Call(Func, usize),
    Exprel(usize),
    Share(usize, usize),
    Max(usize, usize),
    /// The second operand if the first has one of the signs, and else the third.
    Select(usize, Signs, usize, usize),
}

pub struct Tape {
    /// The last gives the value.
    pub ops: Vec<Op>,
    /// The places of the unknowns that it reads, in the order of its gradient.
    pub unknowns: Vec<usize>,
}

impl Tape {
    pub fn new(formula: &Expr, places: &Places) -> Self {
        let tape = Self { ops: Vec::new(), unknowns: Vec::new() };
        let mut recorder = Recorder { tape, places, known: FxHashMap::default() };
        let result = recorder.record(formula);
        if result + 1 < recorder.tape.ops.len() {
            recorder.push(Op::Power(result, 1));
        }
        recorder.tape
    }

    /// The value at `point`, with that of each operation left in `values`.
    pub fn value<T: Arithmetic>(&self, point: &[T], values: &mut Vec<T>) -> T {
        halt::spend(1 + (self.ops.len() / T::PER_UNIT) as u64);
        values.clear();
        for op in &self.ops {
            values.push(op.value(|k| point[k], |k| values[k]));
        }
        values[values.len() - 1]
    }

    /// Appends the gradient to `slopes`, by reverse accumulation from the `values` of a point.
    pub fn gradient<T: Arithmetic>(&self, values: &[T], weights: &mut Vec<T>, slopes: &mut Vec<T>) {
        halt::spend(1 + (2 * self.ops.len() / T::PER_UNIT) as u64);
        let one = T::exactly(1.0);
        weights.clear();
        weights.resize(self.ops.len() - 1, T::exactly(0.0));
        weights.push(one);
        let first = slopes.len();
        for (k, op) in self.ops.iter().enumerate().rev() {
            let (weight, value) = (weights[k], values[k]);
            let mut pass = |to: usize, part: T| {
                weights[to] = if weights[to].is_zero() { part } else { weights[to].plus(part) };
            };
            match *op {
                Op::Unknown(_) => slopes.push(weight),
                Op::Constant(_) => {}
                _ if weight.is_zero() => {}
                Op::Add(a, b) => [a, b].into_iter().for_each(|to| pass(to, weight)),
                Op::Mul(a, b) => {
                    pass(a, weight.times(values[b]));
                    pass(b, weight.times(values[a]));
                }
                Op::Power(a, n) => {
                    pass(a, weight.times(T::exactly(n as f64)).times(values[a].power(n - 1)));
                }
                Op::RealPower(a, b) => {
                    let lowered = values[a].real_power(values[b].minus(one));
                    pass(a, weight.times(values[b]).times(lowered));
                    pass(b, weight.times(value).times(values[a].call(Func::Log)));
                }
                Op::Call(func, a) => pass(a, weight.times(slope(func, values[a], value))),
                Op::Exprel(a) => pass(a, weight.times(values[a].exprel_slope())),
                Op::Share(a, b) => {
                    let scaled = weight.times(values[a].plus(values[b]).power(-1));
                    pass(a, scaled.times(values[b].share(values[a])));
                    pass(b, scaled.times(value).negated());
                }
                Op::Max(a, b) => {
                    let step = values[a].minus(values[b]).step();
                    pass(a, weight.times(step));
                    pass(b, weight.times(one.minus(step)));
                }
                // Where the choice is open, the value is marked as partial and no slope is used.
                Op::Select(test, signs, a, b) => {
                    pass(if values[test].has_sign(signs) == Some(true) { a } else { b }, weight);
                }
            }
        }
        slopes[first..].reverse();
    }
}

impl Op {
    #[inline]
    pub fn value<T: Arithmetic>(self, unknown: impl Fn(usize) -> T, at: impl Fn(usize) -> T) -> T {
        match self {
            Self::Constant(value) => T::constant(value),
            Self::Unknown(place) => unknown(place),
            Self::Add(a, b) => at(a).plus(at(b)),
            Self::Mul(a, b) => at(a).times(at(b)),
            Self::Power(a, n) => at(a).power(n),
            Self::RealPower(a, b) => at(a).real_power(at(b)),
            Self::Call(func, a) => at(a).call(func),
            Self::Exprel(a) => at(a).exprel(),
            Self::Share(a, b) => at(a).share(at(b)),
            Self::Max(a, b) => at(a).larger(at(b)),
            Self::Select(test, signs, a, b) => match at(test).has_sign(signs) {
                Some(holds) => at(if holds { a } else { b }),
                None => at(a).either(at(b)),
            },
        }
    }
}

/// f′(u), where `value` is f(u).
fn slope<T: Arithmetic>(func: Func, u: T, value: T) -> T {
    let one = T::exactly(1.0);
    let arcsine = || one.minus(u.power(2)).real_power(T::exactly(-0.5));
    match func {
        Func::Exp => value,
        Func::Log => u.power(-1),
        Func::Sin => u.call(Func::Cos),
        Func::Cos => u.call(Func::Sin).negated(),
        Func::Tan => one.plus(value.power(2)),
        Func::Asin => arcsine(),
        Func::Acos => arcsine().negated(),
        Func::Atan => one.plus(u.power(2)).power(-1),
        Func::Sinh => u.call(Func::Cosh),
        Func::Cosh => u.call(Func::Sinh),
        Func::Tanh => u.call(Func::Cosh).power(-2),
        Func::Abs => u.step().times(T::exactly(2.0)).minus(one),
        Func::Sign | Func::Heaviside | Func::Floor => T::exactly(0.0),
        Func::Min | Func::Max | Func::ComplexSqrt => T::constant(Bounds::ALL),
    }
}

struct Recorder<'a> {
    tape: Tape,
    places: &'a Places,
    known: FxHashMap<Expr, usize>,
}

impl Recorder<'_> {
    fn push(&mut self, op: Op) -> usize {
        self.tape.ops.push(op);
        self.tape.ops.len() - 1
    }

    fn record(&mut self, e: &Expr) -> usize {
        if let Some(&place) = self.known.get(e) {
            return place;
        }
        halt::spend(4);
        let place = self.by_kind(e);
        self.known.insert(e.clone(), place);
        place
    }

    fn by_kind(&mut self, e: &Expr) -> usize {
        let op = match e.kind() {
            _ if e.is_constant() => Op::Constant(e.bounds()),
            Kind::Symbol(name) if let Some(&place) = self.places.get(name) => {
                self.tape.unknowns.push(place);
                Op::Unknown(place)
            }
            Kind::Sum(terms) => return self.chain(terms, Op::Add),
            Kind::Product(factors) => {
                let whole = self.with_share(e).or_else(|| self.with_exprel(e));
                return whole.unwrap_or_else(|| self.chain(factors, Op::Mul));
            }
            Kind::Power(base, exponent) => match exponent.as_integer().map(i16::try_from) {
                Some(Ok(n)) => Op::Power(self.record(base), n.into()),
                _ => Op::RealPower(self.record(base), self.record(exponent)),
            },
            Kind::Call(Func::Max, u) => Op::Max(self.record(&u[0]), self.record(&u[1])),
            Kind::Call(Func::Min, u) => {
                return self.record(&-Expr::call(Func::Max, vec![-&u[0], -&u[1]]));
            }
            Kind::Call(func, u) => Op::Call(*func, self.record(&u[0])),
            Kind::If(cond, a, b) => {
                let (a, b) = (self.record(a), self.record(b));
                return self.select(cond, a, b);
            }
            Kind::Label(_, inner) => return self.record(inner),
            _ => Op::Constant(Bounds::ALL),
        };
        self.push(op)
    }

    fn chain(&mut self, parts: &[Expr], op: fn(usize, usize) -> Op) -> usize {
        let first = self.record(&parts[0]);
        parts[1..].iter().fold(first, |so_far, part| {
            let next = self.record(part);
            self.push(op(so_far, next))
        })
    }

    fn select(&mut self, cond: &Cond, a: usize, b: usize) -> usize {
        match cond {
            Cond::Known(holds, _) => *if *holds { &a } else { &b },
            Cond::Unknown(_) => self.push(Op::Constant(Bounds::ALL)),
            Cond::Sign(value, signs) => {
                let test = self.record(value);
                self.push(Op::Select(test, *signs, a, b))
            }
            Cond::All(parts) => parts.iter().fold(a, |inner, part| self.select(part, inner, b)),
            Cond::Any(parts) => parts.iter().fold(b, |inner, part| self.select(part, a, inner)),
        }
    }

    /// `op`ⁿ·`rest`
    fn scaled_power(&mut self, op: Op, n: i64, rest: &Expr) -> usize {
        let base = self.push(op);
        let power = if n == 1 { base } else { self.push(Op::Power(base, n)) };
        let rest = self.record(rest);
        self.push(Op::Mul(power, rest))
    }

    /// A product with a power of a/(a + b) in it.
    fn with_share(&mut self, product: &Expr) -> Option<usize> {
        let has_power = |factor: &Expr, n: i64| {
            let (base, wanted) = base_and_exponent(factor);
            let mut own = product.factors().iter().map(base_and_exponent);
            factor.is_constant() || own.any(|(b, e)| b == base && e / &wanted >= Q::from(n))
        };
        let (sum, n, k) = divisors(product).find_map(|(sum, n)| {
            let is_above = |term: &Expr| {
                !term.is_constant() && term.factors().iter().all(|factor| has_power(factor, n))
            };
            Some((sum, n, sum.terms().iter().position(is_above)?))
        })?;
        let mut others = sum.terms().to_vec();
        let term = others.remove(k);
        let rest = Expr::product([product.clone(), sum.powi(n), term.powi(-n)]);
        let share = Op::Share(self.record(&term), self.record(&Expr::sum(others)));
        Some(self.scaled_power(share, n, &rest))
    }

    /// A product with a power of u/(c − c·eᵘ) in it, which is continued through u = 0.
    fn with_exprel(&mut self, product: &Expr) -> Option<usize> {
        let (u, n, rest) = divisors(product).find_map(|(sum, n)| {
            let (c, u) = one_minus_exp(sum)?;
            let moving = Vec::from_iter(u.symbols());
            let (zero, ratio) = product.factors().iter().find_map(|factor| {
                let (base, exponent) = base_and_exponent(factor);
                (exponent >= Q::from(n)).then(|| Some((base, proportion(base, u, &moving)?)))?
            })?;
            let rest = [product.clone(), sum.powi(n), zero.powi(-n), (-ratio / c).powi(n)];
            Some((u, n, Expr::product(rest)))
        })?;
        let exprel = Op::Exprel(self.record(u));
        Some(self.scaled_power(exprel, -n, &rest))
    }
}

fn base_and_exponent(factor: &Expr) -> (&Expr, Q) {
    match factor.kind() {
        Kind::Power(base, exponent) if let Some(q) = exponent.as_number() => (base, q.clone()),
        _ => (factor, Q::ONE),
    }
}

/// The sums that a product divides by, each with how often.
fn divisors(product: &Expr) -> impl Iterator<Item = (&Expr, i64)> {
    product.factors().iter().filter_map(|factor| match factor.kind() {
        Kind::Power(base, exponent) if base.terms().len() > 1 && !base.is_constant() => {
            let n = i16::try_from(exponent.as_integer()?).ok()?;
            (n < 0).then_some((base, -i64::from(n)))
        }
        _ => None,
    })
}
