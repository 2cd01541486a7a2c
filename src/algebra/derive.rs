//! Derivatives.

use super::exact::Signs;
use super::{Cond, Expr, Func, Kind, Sym};
use crate::halt;
use rustc_hash::FxHashMap;

impl Expr {
    /// The offset and the slope with which this is offset + slope·`part`, if it is linear in that.
    pub fn linear_in(&self, part: &Expr) -> Option<(Expr, Expr)> {
        let stand_in = Sym::private("part", 0);
        let line = self.replace(part, &stand_in.into());
        let slope = line.diff(stand_in);
        (!slope.has(stand_in)).then(|| (line.at(stand_in, &Expr::zero()), slope))
    }

    pub fn diff(&self, variable: Sym) -> Expr {
        self.diff_by(&variable.into())
    }

    /// The derivative by a symbol or by a delayed value, each a variable of its own. A lag is
    /// held fixed, and a piecewise function is differentiated piece by piece.
    pub fn diff_by(&self, variable: &Expr) -> Expr {
        let name = match variable.kind() {
            Kind::Symbol(name) | Kind::Delayed { state: name, .. } => *name,
            _ => return Expr::undefined(),
        };
        Derivative { variable, name, memo: FxHashMap::default() }.of(self)
    }
}

struct Derivative<'a> {
    variable: &'a Expr,
    name: Sym,
    memo: FxHashMap<Expr, Expr>,
}

impl Derivative<'_> {
    fn of(&mut self, e: &Expr) -> Expr {
        if e == self.variable {
            return Expr::one();
        }
        if e.is_undefined() {
            return e.clone();
        }
        if !e.has(self.name) {
            return Expr::zero();
        }
        if let Some(known) = self.memo.get(e) {
            return known.clone();
        }
        halt::spend(8);
        let derivative = self.by_rule(e);
        self.memo.insert(e.clone(), derivative.clone());
        derivative
    }

    fn by_rule(&mut self, e: &Expr) -> Expr {
        match e.kind() {
            Kind::Sum(terms) => Expr::sum(terms.iter().map(|term| self.of(term))),
            Kind::Product(factors) => Expr::sum((0..factors.len()).map(|i| {
                let slope = self.of(&factors[i]);
                if slope.is_zero() {
                    return slope;
                }
                let (before, after) = (&factors[..i], &factors[i + 1..]);
                Expr::product(before.iter().cloned().chain([slope]).chain(after.iter().cloned()))
            })),
            Kind::Power(base, exponent) => {
                let by_base = exponent * self.of(base) * base.pow(&(exponent - Expr::one()));
                match self.of(exponent) {
                    slope if slope.is_zero() => by_base,
                    slope => by_base + slope * base.log() * e,
                }
            }
            Kind::If(cond, a, b) => Expr::choose(cond.clone(), self.of(a), self.of(b)),
            Kind::Call(func @ (Func::Min | Func::Max), u) => {
                let side = if *func == Func::Max { Signs::NON_NEGATIVE } else { Signs::NEGATIVE };
                Expr::choose(Cond::sign(&u[0] - &u[1], side), self.of(&u[0]), self.of(&u[1]))
            }
            Kind::Call(func, u) => self.of(&u[0]) * slope(*func, &u[0], e),
            Kind::Label(_, inner) => self.of(inner),
            // Implicit differentiation of Σ cₖ rᵏ = 0.
            Kind::Root(root) => {
                let moved: Vec<Expr> = root.coefficients.iter().map(|c| self.of(c)).collect();
                let slope = super::roots::derivative(&root.coefficients);
                -Expr::polynomial(&moved, e) / Expr::polynomial(&slope, e)
            }
            _ => Expr::zero(),
        }
    }
}

/// f′(u), where `value` is f(u).
fn slope(func: Func, u: &Expr, value: &Expr) -> Expr {
    let one = Expr::one;
    match func {
        Func::Exp => value.clone(),
        Func::Log => u.powi(-1),
        Func::Sin => Func::Cos.of(u),
        Func::Cos => -Func::Sin.of(u),
        Func::Tan => one() + value.powi(2),
        Func::Asin => (one() - u.powi(2)).sqrt().powi(-1),
        Func::Acos => -(one() - u.powi(2)).sqrt().powi(-1),
        Func::Atan => (one() + u.powi(2)).powi(-1),
        Func::Sinh => Func::Cosh.of(u),
        Func::Cosh => Func::Sinh.of(u),
        Func::Tanh => one() - value.powi(2),
        Func::Abs => Func::Sign.of(u),
        Func::ComplexSqrt => Expr::ratio(1, 2) / value,
        Func::Sign | Func::Heaviside | Func::Floor | Func::Min | Func::Max => Expr::zero(),
    }
}
