//! Sums of rates as single positive names.
//!
//! A chain of n compartments has a product of n sums, which multiplies out to 2ⁿ terms. Whatever holds
//! for all positive values of the names holds for the sums, so a proof or an identity carries over.
//! A counterexample does not.

use super::exact::Signs;
use super::{Cond, Expr, Facts, Kind, Sym, Values};

/// Sums whose product has fewer terms than this are multiplied out, which loses nothing.
const MANY_TERMS: f64 = 100.0;

pub struct Lumps {
    /// The names in each sum, in order, and the sum as it was first written.
    sums: Vec<(Vec<Sym>, Expr)>,
    /// The first number that no name of an enclosing use has.
    first: usize,
    /// With the sums hidden.
    pub facts: Facts,
}

/// The positive parameters that `sum` adds, or else those that it takes away, if there are several.
fn rates_in(sum: &Expr, facts: &Facts) -> Option<(Vec<Sym>, bool)> {
    let is_rate = |name: &Sym| {
        facts.of_symbol(*name) == Signs::POSITIVE
            && !name.is_private()
            && !facts.variables.contains(name)
    };
    let Kind::Sum(terms) = sum.kind() else { return None };
    [false, true].into_iter().find_map(|is_taken| {
        let name = |term: &Expr| match term.kind() {
            Kind::Product(parts)
                if is_taken && parts.len() == 2 && parts[0].as_integer() == Some(-1) =>
            {
                parts[1].as_symbol()
            }
            _ => term.as_symbol().filter(|_| !is_taken),
        };
        let names: Vec<Sym> = terms.iter().filter_map(name).filter(is_rate).collect();
        (names.len() > 1).then_some((names, is_taken))
    })
}

fn sorted(mut names: Vec<Sym>) -> Vec<Sym> {
    names.sort();
    names
}

impl Lumps {
    /// `None` unless there are enough sums to matter.
    pub fn of<'a>(values: impl IntoIterator<Item = &'a Expr>, facts: &Facts) -> Option<Self> {
        let mut sums: Vec<(Vec<Sym>, Expr)> = Vec::new();
        for value in values {
            value.walk(&mut |part| {
                if let Some((names, _)) = rates_in(part, facts) {
                    let (sum, names) =
                        (Expr::sum(names.iter().map(|&name| name.into())), sorted(names));
                    if sums.iter().all(|(known, _)| *known != names) {
                        sums.push((names, sum));
                    }
                }
                true
            });
        }
        if sums.iter().map(|(names, _)| names.len() as f64).product::<f64>() < MANY_TERMS {
            return None;
        }
        let first = (0..).find(|&k| !facts.symbols.contains_key(&Sym::private("lump", k)))?;
        let mut lumps = Self { sums, first, facts: facts.clone() };
        let names: Vec<Sym> = (0..lumps.sums.len()).map(|k| lumps.name(k)).collect();
        for (&name, (_, sum)) in names.iter().zip(&lumps.sums) {
            let typical = sum.subs(&facts.example);
            lumps.facts.example.extend(typical.is_constant().then_some((name, typical)));
            lumps.facts.symbols.insert(name, Signs::POSITIVE);
        }
        lumps.facts.conditions =
            facts.conditions.iter().map(|cond| lumps.hidden_in(cond)).collect();
        Some(lumps)
    }

    fn name(&self, place: usize) -> Sym {
        Sym::private("lump", self.first + place)
    }

    pub fn hidden(&self, value: &Expr) -> Expr {
        value.rewrite(&mut |part| {
            let (names, is_taken) = rates_in(part, &self.facts)?;
            let names = sorted(names);
            let place = self.sums.iter().position(|(own, _)| *own == names)?;
            let signed = |name: Sym| if is_taken { -Expr::from(name) } else { name.into() };
            let others =
                part.terms().iter().filter(|term| names.iter().all(|&name| **term != signed(name)));
            Some(Expr::sum(
                [signed(self.name(place))].into_iter().chain(others.map(|term| self.hidden(term))),
            ))
        })
    }

    pub fn hidden_in(&self, cond: &Cond) -> Cond {
        cond.map(&mut |value| self.hidden(value))
    }

    pub fn shown(&self, value: &Expr) -> Expr {
        let sums = self.sums.iter().enumerate().map(|(k, (_, sum))| (self.name(k), sum.clone()));
        value.subs(&Values::from_iter(sums))
    }

    pub fn shown_in(&self, cond: &Cond) -> Cond {
        cond.map(&mut |value| self.shown(value))
    }
}
