//! Fewer unknowns, as an author would get them: a state that divides its equation is zero or is
//! cancelled, and one that an equation has linearly is solved for. A neuron's gates leave its voltage.

use super::arithmetic::{range_of, signs_of};
use super::system::{Cell, places};
use super::tape::Tape;
use crate::algebra::exact::{Q, Signs};
use crate::algebra::{Cond, Expr, Kind, Sym, Values};
use crate::halt;

/// No equation is made longer than this by substitution, as intervals widen with the length.
const LONGEST: u32 = 1_500;
/// A longer equation has several divisors, and clearing one seldom makes it linear.
const SHORT: u32 = 20;

/// A part of the solution set. Parts do not overlap.
#[derive(Clone)]
pub struct Face {
    pub equations: Vec<Expr>,
    pub unknowns: Vec<Sym>,
    pub signs: Vec<Signs>,
    pub cell: Cell,
    /// Each in terms of the unknowns and of those after it.
    pub solved: Vec<(Sym, Expr)>,
    /// What holds at the solutions that are wanted, for narrowing.
    pub wanted: Vec<Cond>,
    /// What other faces take to be zero.
    pub nonzero: Vec<Sym>,
}

/// `e`/`name`, if `name` is a factor of each term.
pub fn divided(e: &Expr, name: Sym) -> Option<Expr> {
    match e.kind() {
        Kind::Symbol(own) if *own == name => Some(Expr::one()),
        _ if !e.has(name) => None,
        Kind::Sum(terms) => {
            terms.iter().map(|term| divided(term, name)).collect::<Option<Vec<_>>>().map(Expr::sum)
        }
        Kind::Product(factors) => (0..factors.len()).find_map(|k| {
            let quotient = divided(&factors[k], name)?;
            Some(Expr::product(all_but(factors, k).chain([quotient])))
        }),
        Kind::Power(base, exponent) if exponent.as_number().is_some_and(|q| *q >= Q::ONE) => {
            Some(divided(base, name)? * base.pow(&(exponent - Expr::one())))
        }
        _ => None,
    }
}

fn all_but(parts: &[Expr], k: usize) -> impl Iterator<Item = Expr> {
    parts[..k].iter().chain(&parts[k + 1..]).cloned()
}

/// The a and b of `e` = a·`name` + b.
pub fn linear_parts(e: &Expr, name: Sym) -> Option<(Expr, Expr)> {
    halt::spend(2 + u64::from(e.size()) / 4);
    match e.kind() {
        _ if !e.has(name) => Some((Expr::zero(), e.clone())),
        Kind::Symbol(_) => Some((Expr::one(), Expr::zero())),
        Kind::Sum(terms) => {
            let parts = terms.iter().map(|term| linear_parts(term, name));
            let (slopes, rests): (Vec<Expr>, Vec<Expr>) = parts.collect::<Option<_>>()?;
            Some((Expr::sum(slopes), Expr::sum(rests)))
        }
        Kind::Product(factors) => {
            let k = factors.iter().position(|factor| factor.has(name))?;
            if all_but(factors, k).any(|factor| factor.has(name)) {
                return None;
            }
            let (a, b) = linear_parts(&factors[k], name)?;
            let others = Expr::product(all_but(factors, k));
            Some((&others * a, others * b))
        }
        _ => None,
    }
}

/// With constant factors multiplied into their sums, so that like terms meet.
pub fn distributed(e: &Expr) -> Expr {
    Expr::sum(e.terms().iter().map(|term| match term.split_coefficient() {
        (c, sum) if sum.terms().len() > 1 => {
            Expr::sum(distributed(&sum).terms().iter().map(|term| term * Expr::number(c.clone())))
        }
        _ => term.clone(),
    }))
}

impl Face {
    /// Adds to `faces` those that together are this one, each reduced as far as it goes.
    pub fn reduce(mut self, faces: &mut Vec<Self>) {
        loop {
            halt::spend(50 * self.unknowns.len() as u64);
            let is_absurd = |f: &Expr| f.is_undefined() || f.sign().is_some_and(|sign| sign != 0);
            if self.equations.iter().any(is_absurd)
                || self.wanted.iter().any(|cond| cond.known() == Some(false))
            {
                return;
            }
            if let Some((i, j, quotient)) = self.factor() {
                if self.signs[j].has(0) && self.cell[j].contains(0.0) {
                    self.with(i, j, &Expr::zero()).reduce(faces);
                    self.nonzero.push(self.unknowns[j]);
                }
                (self.equations[i], self.signs[j]) = (quotient, self.signs[j].and(Signs::NON_ZERO));
            } else if let Some((i, j, value)) = self.pivot() {
                self = self.with(i, j, &value);
            } else if let Some(cleared) = self.cleared() {
                self = cleared;
            } else {
                return faces.push(self);
            }
        }
    }

    /// The places of an equation and of each unknown in it.
    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        let n = self.unknowns.len();
        let all = (0..n).flat_map(move |i| (0..n).map(move |j| (i, j)));
        all.filter(|&(i, j)| self.equations[i].has(self.unknowns[j]))
    }

    /// An equation, an unknown that divides it, and the quotient.
    fn factor(&self) -> Option<(usize, usize, Expr)> {
        self.pairs().find_map(|(i, j)| {
            halt::spend(u64::from(self.equations[i].size()));
            Some((i, j, divided(&self.equations[i], self.unknowns[j])?))
        })
    }

    /// An equation, an unknown whose coefficient in it never vanishes, and its value. Equations with
    /// few unknowns come first, and a state's own before another's, which may amplify errors.
    fn pivot(&self) -> Option<(usize, usize, Expr)> {
        let places = places(&self.unknowns);
        let counts: Vec<usize> = self.equations.iter().map(|f| f.symbols().len()).collect();
        let mut pairs: Vec<(usize, usize)> = self.pairs().collect();
        pairs.sort_by_key(|&(i, j)| (counts[i] > 1, i != j, counts[i], self.equations[i].size()));
        let signs = self.signs_in_cell();
        pairs.into_iter().find_map(|(i, j)| {
            let name = self.unknowns[j];
            let (a, b) = linear_parts(&self.equations[i], name)?;
            if Tape::new(&a, &places).signs(&self.cell, &signs).has(0) {
                return None;
            }
            // With the sign out of the divisor, a gate's steady value has the shape α/(α + β).
            let a = distributed(&a);
            let value = if a.has_minus() || a.terms().iter().all(Expr::has_minus) {
                b / a.opposite()
            } else {
                -b / a
            };
            let mut others = all_but(&self.equations, i).filter(|f| f.has(name));
            others.all(|f| f.at(name, &value).size() <= LONGEST).then_some((i, j, value))
        })
    }

    /// With a short equation multiplied by a divisor that never vanishes, if that gives a pivot.
    /// Intervals cannot close in on a corner where a ratio is 0/0.
    fn cleared(&self) -> Option<Self> {
        let (places, signs) = (places(&self.unknowns), self.signs_in_cell());
        let short = self.equations.iter().enumerate().filter(|(_, f)| f.size() <= SHORT);
        let mut divisors = short.flat_map(|(i, f)| {
            f.terms().iter().flat_map(Expr::factors).filter_map(move |factor| match factor.kind() {
                Kind::Power(base, n) if n.as_integer() == Some(-1) => Some((i, base)),
                _ => None,
            })
        });
        divisors.find_map(|(i, divisor)| {
            let has_no_constant = divisor.terms().iter().all(|term| !term.is_constant());
            if !has_no_constant || Tape::new(divisor, &places).signs(&self.cell, &signs).has(0) {
                return None;
            }
            let mut next = self.clone();
            let terms = self.equations[i].terms().iter().map(|term| term * divisor);
            next.equations[i] = distributed(&Expr::sum(terms));
            next.pivot().map(|_| next)
        })
    }

    fn signs_in_cell(&self) -> Vec<Signs> {
        self.signs.iter().zip(&self.cell).map(|(s, side)| s.and(signs_of(*side))).collect()
    }

    /// Without equation `i`, which gives unknown `j` this value.
    fn with(&self, i: usize, j: usize, value: &Expr) -> Self {
        let mut next = self.clone();
        // The equation of the state that goes takes the place of the one that was used.
        next.equations.swap(i, j);
        next.equations.remove(j);
        let (name, signs, side) =
            (next.unknowns.remove(j), next.signs.remove(j), next.cell.remove(j));
        let at = Values::from([(name, value.clone())]);
        next.equations.iter_mut().for_each(|f| *f = distributed(&f.subs(&at)));
        next.wanted.iter_mut().for_each(|cond| *cond = cond.subs(&at));
        let own = range_of(signs);
        for (end, sign) in [(side.lo, 1), (side.hi, -1)] {
            if let Some(end) = Q::try_from(end).ok().filter(|_| end != own.lo && end != own.hi) {
                let gap = value - Expr::number(end);
                next.wanted.push(Cond::sign(gap, Signs::of(sign).or(Signs::ZERO)));
            }
        }
        next.wanted.extend((signs != Signs::ANY).then(|| Cond::sign(value.clone(), signs)));
        next.solved.push((name, value.clone()));
        next
    }
}
