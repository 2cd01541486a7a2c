//! Searching and rewriting expressions.

use super::{Expr, Kind, Values};
use crate::algebra::Sym;
use crate::halt;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// A smaller part is quicker to visit again than to record as seen.
const WORTH_MARKING: u32 = 32;
/// A visit to a smaller part is paid for by the arithmetic that made it.
const LARGE: u32 = 1000;
/// Beyond that many, the visits in a unit of work. They seldom find their parts in the cache.
const VISITS_PER_UNIT: u64 = 2;

/// So many names fill the filter, and are not worth going through for each formula.
const MANY_NAMES: usize = 128;

fn filter_of<'a>(names: impl ExactSizeIterator<Item = &'a Sym>) -> u64 {
    if names.len() > MANY_NAMES { u64::MAX } else { names.fold(0, |mask, name| mask | name.bit()) }
}

impl Expr {
    pub fn children(&self) -> Vec<&Expr> {
        let mut children = Vec::new();
        self.kind().each_child(&mut |child| children.push(child));
        children
    }

    /// Visits subexpressions from the top, entering those for which `enter` is true. Large
    /// shared parts are visited once.
    pub fn walk<'a>(&'a self, enter: &mut dyn FnMut(&'a Expr) -> bool) {
        fn go<'a>(e: &'a Expr, seen: &mut FxHashSet<usize>, f: &mut dyn FnMut(&'a Expr) -> bool) {
            let fresh = e.size() < WORTH_MARKING || seen.insert(e.address());
            if fresh && f(e) {
                if e.size() >= LARGE {
                    halt::spend(2 + (e.terms().len() + e.factors().len()) as u64 / 2);
                }
                e.kind().each_child(&mut |child| go(child, seen, f));
            }
        }
        if self.size() < LARGE {
            return go(self, &mut FxHashSet::default(), enter);
        }
        let mut visits = 0u64;
        go(self, &mut FxHashSet::default(), &mut |e| {
            visits += 1;
            if visits > LARGE.into() && visits.is_multiple_of(VISITS_PER_UNIT) {
                halt::spend(1);
            }
            enter(e)
        });
    }

    /// The first subexpression, from the top, that passes `test`.
    pub fn find(&self, test: impl Fn(&Expr) -> bool) -> Option<&Expr> {
        let mut found = None;
        self.walk(&mut |e| {
            if found.is_none() && test(e) {
                found = Some(e);
            }
            found.is_none()
        });
        found
    }

    fn own_symbol(&self) -> Option<Sym> {
        match self.kind() {
            Kind::Symbol(name) | Kind::Delayed { state: name, .. } => Some(*name),
            _ => None,
        }
    }

    /// Whether `symbol` occurs, as itself or as a delayed state.
    pub fn has(&self, symbol: Sym) -> bool {
        self.has_within(symbol.bit(), |name| name == symbol)
    }

    pub fn has_any(&self, symbols: &[Sym]) -> bool {
        self.has_within(filter_of(symbols.iter()), |name| symbols.contains(&name))
    }

    /// Whether one of its names passes `test`: for a set too large to go through.
    pub fn has_name(&self, test: impl Fn(Sym) -> bool) -> bool {
        self.has_within(u64::MAX, test)
    }

    fn has_within(&self, mask: u64, test: impl Fn(Sym) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |e| {
            found = found || e.own_symbol().is_some_and(&test);
            !found && e.0.symbols & mask != 0
        });
        found
    }

    pub fn symbols(&self) -> BTreeSet<Sym> {
        let mut symbols = BTreeSet::new();
        self.walk(&mut |e| {
            symbols.extend(e.own_symbol());
            !e.is_constant()
        });
        symbols
    }

    /// The same node over new children.
    pub fn map_children(&self, f: &mut dyn FnMut(&Expr) -> Expr) -> Expr {
        match self.kind() {
            Kind::Sum(terms) => Expr::sum(terms.iter().map(f)),
            Kind::Product(factors) => Expr::product(factors.iter().map(f)),
            Kind::Power(base, exponent) => f(base).pow(&f(exponent)),
            Kind::Call(func, arguments) => Expr::call(*func, arguments.iter().map(f).collect()),
            Kind::If(cond, a, b) => Expr::choose(cond.map(f), f(a), f(b)),
            Kind::Delayed { state, time, lag } => Expr::delayed(*state, *time, f(lag)),
            Kind::Root(root) => match root.coefficients.iter().map(f).collect::<Vec<_>>() {
                same if same == root.coefficients => self.clone(),
                coefficients => Expr::root(coefficients, root.index),
            },
            Kind::Label(name, inner) => f(inner).labelled(*name),
            _ => self.clone(),
        }
    }

    /// Replaces, from the top, each subexpression for which `rule` has a replacement.
    pub fn rewrite(&self, rule: &mut dyn FnMut(&Expr) -> Option<Expr>) -> Expr {
        type Rule<'a> = dyn FnMut(&Expr) -> Option<Expr> + 'a;
        fn go(e: &Expr, memo: &mut FxHashMap<Expr, Expr>, rule: &mut Rule) -> Expr {
            if let Some(new) = rule(e) {
                return new;
            }
            if e.size() < 8 {
                return e.map_children(&mut |child| go(child, memo, rule));
            }
            if let Some(known) = memo.get(e) {
                return known.clone();
            }
            halt::spend(8);
            let new = e.map_children(&mut |child| go(child, memo, rule));
            memo.insert(e.clone(), new.clone());
            new
        }
        go(self, &mut FxHashMap::default(), rule)
    }

    /// Replaces all the names at once. Delayed values of a replaced state stay.
    pub fn subs(&self, values: &Values) -> Expr {
        let mask = filter_of(values.keys());
        if values.len() > MANY_NAMES {
            // Every name in the formula is then looked for in a deep tree.
            halt::spend(4 * u64::from(self.size().min(LARGE)));
        }
        self.rewrite(&mut |e| match e.kind() {
            _ if e.0.symbols & mask == 0 => Some(e.clone()),
            Kind::Symbol(name) => values.get(name).cloned(),
            _ => None,
        })
    }

    pub fn at(&self, name: Sym, value: &Expr) -> Expr {
        self.subs(&Values::from([(name, value.clone())]))
    }

    pub fn replace(&self, old: &Expr, new: &Expr) -> Expr {
        self.rewrite(&mut |e| (e == old).then(|| new.clone()))
    }

    pub fn has_label(&self) -> bool {
        self.find(|e| matches!(e.kind(), Kind::Label(..))).is_some()
    }

    /// With every label written out.
    pub fn unlabelled(&self) -> Expr {
        if !self.has_label() {
            return self.clone();
        }
        self.rewrite(&mut |e| match e.kind() {
            Kind::Label(_, inner) => Some(inner.unlabelled()),
            _ => None,
        })
    }

    /// With every delayed value replaced by the present one.
    pub fn undelayed(&self) -> Expr {
        self.rewrite(&mut |e| match e.kind() {
            _ if !e.is_delayed() => Some(e.clone()),
            Kind::Delayed { state, .. } => Some(Expr::from(*state)),
            _ => None,
        })
    }
}
