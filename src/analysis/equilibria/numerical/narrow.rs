//! What one formula says of a box: where in it a value can be taken, which signs it has, and
//! whether it can vanish far away.

use super::arithmetic::{Arithmetic, signs_of};
use super::tape::{Op, Tape};
use crate::algebra::exact::Signs;
use crate::algebra::{Bounds, Func};
use crate::halt;

const NON_NEGATIVE: Bounds = Bounds { lo: 0.0, hi: f64::INFINITY, partial: false };

/// The part of `x` in which x·`factor` can be in `product`. The two sides of a pole are taken apart.
pub fn quotient_within(x: Bounds, product: Bounds, factor: Bounds) -> Bounds {
    if !factor.contains(0.0) {
        return x.meet(product.mul(factor.inverse()));
    } else if product.contains(0.0) {
        return x;
    }
    let side = |half: Bounds| x.meet(product.mul(factor.meet(half).inverse()));
    joined(side(NON_NEGATIVE), side(NON_NEGATIVE.neg()))
}

fn joined(a: Bounds, b: Bounds) -> Bounds {
    match (a.is_empty(), b.is_empty()) {
        (true, _) => b,
        (_, true) => a,
        _ => a.hull(b),
    }
}

/// The part of `x` in which xⁿ can be in `power`.
fn root_within(x: Bounds, power: Bounds, n: i64) -> Bounds {
    let order = n.abs();
    let power = match n < 0 {
        true => quotient_within(x.power(order), Bounds::point(1.0), power),
        false => power,
    };
    let root = |power: Bounds| match power.meet(NON_NEGATIVE) {
        power if power.is_empty() || order == 1 => power,
        power if order == 2 => power.sqrt(),
        power => power.pow(Bounds::point(order as f64).inverse()),
    };
    let below = root(if order % 2 == 0 { power } else { power.neg() }).neg();
    joined(x.meet(root(power)), x.meet(below))
}

impl Tape {
    /// Shrinks `cell` to where the value can be in `wanted`, by undoing each operation in turn
    /// (Benhamou, Goualard, Granvilliers and Puget 1999). `None` if nothing is left.
    pub fn narrow(&self, cell: &mut [Bounds], wanted: Bounds, v: &mut Vec<Bounds>) -> Option<()> {
        self.value(cell, v);
        halt::spend(self.ops.len() as u64 / 2);
        // Only what has shrunk is undone, so nothing is asked of the unused side of a choice.
        let mut has_shrunk = vec![false; v.len()];
        let mut cut = |v: &mut [Bounds], k: usize, range: Bounds| {
            let met = v[k].meet(range);
            has_shrunk[k] |= met != v[k];
            v[k] = met;
            (!met.is_empty()).then_some(has_shrunk[k])
        };
        cut(v, self.ops.len() - 1, wanted)?;
        for (k, op) in self.ops.iter().enumerate().rev() {
            if v[k].is_empty() || !cut(v, k, Bounds::ALL)? {
                continue;
            }
            let value = v[k];
            let mut keep = |k: usize, range: &dyn Fn(&[Bounds]) -> Bounds| {
                let range = range(v);
                cut(v, k, range).map(drop)
            };
            match *op {
                Op::Unknown(place) => cell[place] = cell[place].meet(value),
                Op::Add(a, b) => {
                    keep(a, &|v| value.sub(v[b]))?;
                    keep(b, &|v| value.sub(v[a]))?;
                }
                Op::Mul(a, b) => {
                    keep(a, &|v| quotient_within(v[a], value, v[b]))?;
                    keep(b, &|v| quotient_within(v[b], value, v[a]))?;
                }
                Op::Power(a, n) => keep(a, &|v| root_within(v[a], value, n))?,
                Op::Call(Func::Exp, a) if value.hi > 0.0 => keep(a, &|_| value.apply(Func::Log))?,
                Op::Call(Func::Log, a) => keep(a, &|_| value.apply(Func::Exp))?,
                Op::Share(a, b) => {
                    let rest = Bounds::point(1.0).sub(value);
                    let sum = |v: &[Bounds]| quotient_within(v[a].add(v[b]), v[a], value);
                    keep(a, &|v| sum(v).sub(v[b]))?;
                    keep(a, &|v| quotient_within(v[a], value.mul(v[b]), rest))?;
                    keep(b, &|v| quotient_within(v[b], rest.mul(v[a]), value))?;
                }
                _ => {}
            }
        }
        Some(())
    }

    /// The signs that it may have in `cell`, where the unknowns have these `signs`. Intervals alone
    /// cannot tell that an exponential is never zero.
    pub fn signs(&self, cell: &[Bounds], signs: &[Signs]) -> Signs {
        let (mut values, mut all) = (Vec::new(), Vec::<Signs>::new());
        self.value(cell, &mut values);
        for (op, &value) in self.ops.iter().zip(&values) {
            let by_rule = match *op {
                Op::Unknown(place) => signs[place],
                Op::Add(a, b) => all[a].plus(all[b]),
                Op::Mul(a, b) => all[a].times(all[b]),
                Op::Power(a, n) if n < 0 => all[a].and(Signs::NON_ZERO).power(-n as u32),
                Op::Power(a, n) => all[a].power(n as u32),
                Op::RealPower(a, _) if all[a] == Signs::POSITIVE => Signs::POSITIVE,
                Op::Call(Func::Exp, _) | Op::Exprel(_) => Signs::POSITIVE,
                Op::Share(a, b) => all[a].times(all[a].plus(all[b]).and(Signs::NON_ZERO)),
                _ => Signs::ANY,
            };
            all.push(by_rule.and(signs_of(value)));
        }
        all[all.len() - 1]
    }

    /// Whether it has no zero for any t ≥ `least` ≥ 1, where each unknown is a multiple of a power
    /// of t. Keeping the powers apart settles the ∞ − ∞ at which intervals stop.
    pub fn is_nonzero_far(&self, unknown: &dyn Fn(usize) -> Growth, least: f64) -> bool {
        halt::spend(self.ops.len() as u64);
        let t = Bounds::new(least, f64::INFINITY);
        let at_degree = |x: Growth, degree: i64| match x.degree - degree {
            0 => x.factor,
            excess => x.factor.mul(t.power(excess)),
        };
        let mut all: Vec<Growth> = Vec::with_capacity(self.ops.len());
        for op in &self.ops {
            let (degree, factor) = match *op {
                Op::Unknown(place) => (unknown(place).degree, unknown(place).factor),
                Op::Add(a, b) => {
                    let degree = all[a].degree.max(all[b].degree);
                    (degree, at_degree(all[a], degree).add(at_degree(all[b], degree)))
                }
                Op::Mul(a, b) => (all[a].degree + all[b].degree, all[a].factor.mul(all[b].factor)),
                Op::Power(a, n) => (all[a].degree * n, all[a].factor.power(n)),
                Op::Share(a, b) if all[a].degree < all[b].degree => {
                    let sum = at_degree(all[a], all[b].degree).add(all[b].factor);
                    (all[a].degree - all[b].degree, all[a].factor.mul(sum.inverse()))
                }
                Op::Call(Func::Exp, a) if let Some(found) = exponential(all[a], least) => found,
                _ => (0, op.value(|_| Bounds::ALL, |k| at_degree(all[k], 0))),
            };
            if i16::try_from(degree).is_err() {
                return false;
            }
            all.push(Growth { degree, factor });
        }
        !all[all.len() - 1].factor.contains(0.0)
    }
}

/// The degree and factor of eᵘ, where |u| ≥ c·t. From t = k/c on, that outgrows tᵏ or decays faster
/// than t⁻ᵏ, so its value at `least` bounds the factor.
fn exponential(u: Growth, least: f64) -> Option<(i64, Bounds)> {
    /// Above the degree of any polynomial that a rate is likely to have beside it.
    const ORDER: i64 = 8;
    let (sign, t) = (u.factor.sign().filter(|_| u.degree > 0)?, Bounds::point(least));
    let exponent = Bounds::point(u.factor.apply(Func::Abs).lo).mul(t);
    let start = exponent.apply(Func::Exp).mul(t.power(-ORDER)).lo;
    let factor = Bounds::new(start, f64::INFINITY);
    (exponent.lo > ORDER as f64)
        .then(|| if sign > 0 { (ORDER, factor) } else { (-ORDER, factor.inverse()) })
}

/// `factor`·t^`degree`
#[derive(Clone, Copy)]
pub struct Growth {
    pub degree: i64,
    pub factor: Bounds,
}
