//! Fewer unknowns, as an author would get them: a state that divides its equation is zero or is
//! cancelled, and one that an equation has linearly is solved for. A neuron's gates leave its voltage.

use super::arithmetic::{range_of, signs_of};
use super::system::{Cell, places};
use super::tape::{Places, Tape};
use crate::algebra::exact::{Q, Signs};
use crate::algebra::{Cond, Expr, Kind, Sym, Values};
use crate::halt;
use std::collections::BTreeSet;

/// No equation is made longer than this by substitution, as intervals widen with the length.
const LONGEST: u32 = 1_500;
/// A longer equation has several divisors, and clearing one seldom makes it linear.
const SHORT: u32 = 20;
/// With more unknowns, solving for one at a time costs more than the search has.
pub const MANY: usize = 30;
/// The longest equation of a spoke, so that values stay short however many rounds there are.
const LONGEST_SPOKE: u32 = 100;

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

    /// Without the states that their own equations give in terms of those that remain, as the
    /// consumers of a resource are given by it. A round takes all of them, in one pass.
    pub fn without_spokes(mut self) -> Self {
        while self.unknowns.len() > MANY {
            let (places, signs) = (places(&self.unknowns), self.signs_in_cell());
            let mut order: Vec<usize> = (0..self.unknowns.len()).collect();
            order.retain(|&j| self.equations[j].size() <= LONGEST_SPOKE);
            order.sort_by_cached_key(|&j| self.equations[j].symbols().len());
            let (mut values, mut kept) = (Values::new(), BTreeSet::new());
            for j in order {
                let (f, name) = (&self.equations[j], self.unknowns[j]);
                if kept.contains(&name) || f.has_name(|other| values.contains_key(&other)) {
                    continue;
                }
                let per_head = divided(f, name).filter(|_| !signs[j].has(0));
                let f = per_head.as_ref().unwrap_or(f);
                if let Some(value) = self.solved_for(f, name, &places, &signs) {
                    kept.extend(value.symbols());
                    values.insert(name, value);
                }
            }
            if values.is_empty() {
                break;
            }
            self = self.substituted(&values);
        }
        self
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
            let value = self.solved_for(&self.equations[i], name, &places, &signs)?;
            let mut others = all_but(&self.equations, i).filter(|f| f.has(name));
            others.all(|f| f.at(name, &value).size() <= LONGEST).then_some((i, j, value))
        })
    }

    /// The value of `name` at which `f` vanishes, if `f` has it linearly with a coefficient that never does.
    fn solved_for(&self, f: &Expr, name: Sym, places: &Places, signs: &[Signs]) -> Option<Expr> {
        let (a, b) = linear_parts(f, name)?;
        if Tape::new(&a, places).signs(&self.cell, signs).has(0) {
            return None;
        }
        // With the sign out of the divisor, a gate's steady value has the shape α/(α + β).
        let a = distributed(&a);
        let is_negative = a.has_minus() || a.terms().iter().all(Expr::has_minus);
        Some(if is_negative { b / a.opposite() } else { -b / a })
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
        next.substituted(&Values::from([(self.unknowns[j], value.clone())]))
    }

    /// Without these unknowns and their own equations. No value may have one of them in it.
    fn substituted(self, values: &Values) -> Self {
        let (equations, unknowns, signs, cell) = Default::default();
        let wanted = self.wanted.iter().map(|cond| cond.subs(values)).collect();
        let (solved, nonzero) = (self.solved, self.nonzero);
        let mut next = Self { equations, unknowns, signs, cell, solved, wanted, nonzero };
        for (j, &name) in self.unknowns.iter().enumerate() {
            let (signs, side) = (self.signs[j], self.cell[j]);
            let Some(value) = values.get(&name) else {
                next.equations.push(distributed(&self.equations[j].subs(values)));
                next.unknowns.push(name);
                next.signs.push(signs);
                next.cell.push(side);
                continue;
            };
            let own = range_of(signs);
            for (end, sign) in [(side.lo, 1), (side.hi, -1)] {
                if let Some(end) = Q::try_from(end).ok().filter(|_| end != own.lo && end != own.hi)
                {
                    let gap = value - Expr::number(end);
                    next.wanted.push(Cond::sign(gap, Signs::of(sign).or(Signs::ZERO)));
                }
            }
            next.wanted.extend((signs != Signs::ANY).then(|| Cond::sign(value.clone(), signs)));
            next.solved.push((name, value.clone()));
        }
        next
    }
}
