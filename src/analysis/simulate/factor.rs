//! Recognising a rate that has its own state as a factor.

use crate::algebra::exact::Q;
use crate::algebra::{Expr, Func, Kind, Sym};

pub struct PerCapita {
    /// The rate divided by the state, with the state cancelled.
    pub rate: Expr,
    /// Exponents that must be at least 1: under x′ = −√x, x does reach zero.
    pub exponents: Vec<Expr>,
}

/// `moving` are the names that change during a run.
pub fn per_capita(rate: &Expr, state: Sym, moving: &[Sym]) -> Option<PerCapita> {
    let mut division = Division { state, moving, exponents: Vec::new() };
    let rate = division.of(rate)?;
    Some(PerCapita { rate, exponents: division.exponents })
}

struct Division<'a> {
    state: Sym,
    moving: &'a [Sym],
    exponents: Vec<Expr>,
}

impl Division<'_> {
    fn of(&mut self, e: &Expr) -> Option<Expr> {
        crate::halt::spend(1);
        match e.kind() {
            _ if e.is_zero() => Some(e.clone()),
            _ if !e.has(self.state) => None,
            Kind::Symbol(_) => Some(Expr::one()),
            Kind::Sum(terms) => {
                terms.iter().map(|term| self.of(term)).collect::<Option<Vec<_>>>().map(Expr::sum)
            }
            Kind::Product(factors) => (0..factors.len()).find_map(|i| {
                let (known, mut factors) = (self.exponents.len(), factors.clone());
                let divided = self.of(&factors[i]);
                if divided.is_none() {
                    self.exponents.truncate(known);
                }
                factors[i] = divided?;
                Some(Expr::product(factors))
            }),
            Kind::Power(base, exponent) => {
                match exponent.as_number() {
                    Some(number) if *number >= Q::ONE => {}
                    None if !exponent.has_any(self.moving) => self.exponents.push(exponent.clone()),
                    _ => return None,
                }
                Some(self.of(base)? * base.pow(&(exponent - Expr::one())))
            }
            Kind::If(cond, a, b) => Some(Expr::choose(cond.clone(), self.of(a)?, self.of(b)?)),
            // These vanish with their argument, and lose no digits near zero.
            Kind::Call(Func::Sin | Func::Tan | Func::Atan | Func::Sinh | Func::Tanh, u) => {
                self.of(&u[0]).map(|_| e / Expr::from(self.state))
            }
            _ => None,
        }
    }
}
