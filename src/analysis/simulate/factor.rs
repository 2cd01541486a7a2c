//! Recognising a rate that has its own state as a factor.

use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Func, Kind, Sym};
use crate::compile::one_minus_exp;

pub struct PerCapita {
    /// The rate divided by the state, with the state cancelled.
    pub rate: Expr,
    /// What the parameters must satisfy: under x′ = −xᵐ, x does reach zero if m < 1.
    pub needs: Cond,
}

/// `moving` are the names that change during a run. `unheld` turns the side of a switch back
/// into its function.
pub fn per_capita(
    rate: &Expr,
    state: Sym,
    moving: &[Sym],
    unheld: &dyn Fn(&Expr) -> Expr,
) -> Option<PerCapita> {
    let mut division = Division { state, moving, unheld, needs: Vec::new() };
    let rate = division.of(rate)?;
    Some(PerCapita { rate, needs: Cond::all(division.needs) })
}

struct Division<'a> {
    state: Sym,
    moving: &'a [Sym],
    unheld: &'a dyn Fn(&Expr) -> Expr,
    needs: Vec<Cond>,
}

impl Division<'_> {
    fn of(&mut self, e: &Expr) -> Option<Expr> {
        crate::halt::spend(1);
        let known = self.needs.len();
        let quotient = self.by_shape(e);
        if quotient.is_none() {
            self.needs.truncate(known);
        }
        quotient
    }

    fn by_shape(&mut self, e: &Expr) -> Option<Expr> {
        match e.kind() {
            _ if e.is_zero() => Some(e.clone()),
            _ if !e.has(self.state) => None,
            Kind::Symbol(_) => Some(Expr::one()),
            Kind::Sum(terms) => {
                terms.iter().map(|term| self.of(term)).collect::<Option<Vec<_>>>().map(Expr::sum)
            }
            Kind::Product(factors) => (0..factors.len()).find_map(|i| {
                let mut factors = factors.clone();
                factors[i] = self.of(&factors[i])?;
                Some(Expr::product(factors))
            }),
            Kind::Power(base, exponent) => {
                let lower = exponent - Expr::one();
                self.need(Cond::sign(lower.clone(), Signs::NON_NEGATIVE))?;
                Some(self.of(base)? * base.pow(&lower))
            }
            // These vanish with their argument, and lose no digits near zero.
            Kind::Call(Func::Sin | Func::Tan | Func::Atan | Func::Sinh | Func::Tanh, u) => {
                self.of(&u[0]).map(|_| e / Expr::from(self.state))
            }
            _ => match &e.pieces()?[..] {
                [(cond, a), (_, b)] => self.branches(cond, a, b),
                _ => None,
            },
        }
    }

    /// As in min(a*x, b), it is enough that the branch taken near zero has the factor.
    fn branches(&mut self, cond: &Cond, a: &Expr, b: &Expr) -> Option<Expr> {
        let quotients = [self.of(a), self.of(b)];
        let near_zero = match &quotients {
            [Some(_), Some(_)] => Cond::TRUE,
            [Some(_), None] => cond.clone(),
            [None, Some(_)] => cond.not(),
            [None, None] => return None,
        };
        let strictly = near_zero.map_signs(&mut |value, signs| {
            Cond::sign(
                (self.unheld)(value).at(self.state, &Expr::zero()),
                signs.and(Signs::NON_ZERO),
            )
        });
        self.need(strictly)?;
        let ([then, otherwise], x) = (quotients, Expr::from(self.state));
        Some(Expr::choose(
            cond.clone(),
            then.unwrap_or_else(|| a / &x),
            otherwise.unwrap_or_else(|| b / &x),
        ))
    }

    fn need(&mut self, cond: Cond) -> Option<()> {
        let moves = cond.exprs().iter().any(|e| e.has_any(self.moving));
        (!moves && cond.known() != Some(false)).then(|| self.needs.push(cond))
    }
}

/// With each c − c·exp(u) written as −c·tanh(u/2)(1 + exp(u)). The first loses every digit as a
/// state in `u` nears zero, as under Ivlev's response; the second shows the state as a factor.
pub fn without_cancellation(rate: &Expr, states: &[Sym]) -> Expr {
    rate.rewrite(&mut |e| {
        let (c, u) = one_minus_exp(e).filter(|(_, u)| u.has_any(states))?;
        Some(-(c * Func::Tanh.of(&(u * Expr::ratio(1, 2))) * (Expr::one() + u.exp())))
    })
}
