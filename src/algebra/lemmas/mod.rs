//! True statements, in polynomials, about the functions that occur in some comparisons.
//!
//! Each holds wherever those comparisons have values. A lemma may bring in logarithms that have
//! none there. It then has guards, and says nothing where they fail.

mod exponential;
mod monotone;
#[cfg(test)]
mod tests;

use super::angles::Rewriting;
use super::exact::{Constraint, Fraction, Poly, Q, Signs, Var};
use super::ring::AtomKey;
use super::{Expr, Func, Kind, Ring};
use exponential::Exponential;
use std::collections::{BTreeMap, BTreeSet};

/// So many values of one function are compared in pairs, whose number grows as its square.
const MOST_PAIRED: usize = 8;

/// Values of atoms that satisfy some constraints, but need not be what the atoms stand for.
pub(super) type AtomValues = BTreeMap<Var, Q>;

/// Where all the guards hold, one of the cases does.
pub(super) struct Lemma {
    guards: Vec<Constraint>,
    cases: Vec<Vec<(Fraction, Signs)>>,
    /// Whether it is of use even if some of its atoms are in no constraint yet.
    pub brings_atoms: bool,
}

impl Lemma {
    fn sign(value: Fraction, signs: Signs) -> Self {
        Self { guards: Vec::new(), cases: vec![vec![(value, signs)]], brings_atoms: false }
    }

    fn same_sign(a: Fraction, b: Fraction) -> Self {
        let case = |signs| vec![(a.clone(), signs), (b.clone(), signs)];
        let cases = [Signs::POSITIVE, Signs::NEGATIVE, Signs::ZERO].map(case).into();
        Self { guards: Vec::new(), cases, brings_atoms: false }
    }

    /// That `gap` is positive, except that it is zero where `offset` is.
    fn touching(gap: Fraction, offset: &Fraction) -> Self {
        let apart = vec![(gap.clone(), Signs::POSITIVE), (offset.clone(), Signs::NON_ZERO)];
        let cases = vec![apart, vec![(gap, Signs::ZERO), (offset.clone(), Signs::ZERO)]];
        Self { guards: Vec::new(), cases, brings_atoms: false }
    }

    fn given(self, guards: &[Constraint]) -> Self {
        Self { guards: guards.to_vec(), ..self }
    }

    fn bringing_atoms(self) -> Self {
        Self { brings_atoms: true, ..self }
    }

    pub fn vars(&self) -> BTreeSet<Var> {
        let guards = self.guards.iter().flat_map(|guard| guard.poly.vars());
        self.cases.iter().flatten().flat_map(|(value, _)| vars_of(value)).chain(guards).collect()
    }

    /// `point` must give each of its atoms a value.
    pub fn holds_at(&self, point: &AtomValues) -> bool {
        let has = |value: &Fraction, signs: Signs| {
            value_at(value, point).is_some_and(|q| signs.has(q.cmp(&Q::ZERO) as i8))
        };
        !self.guards.iter().all(|guard| has(&guard.poly.clone().into(), guard.signs))
            || self.cases.iter().any(|case| case.iter().all(|(value, signs)| has(value, *signs)))
    }

    /// Conjunctions, of which one always holds.
    pub fn branches(&self, ring: &Ring) -> Vec<Vec<Constraint>> {
        // `Ring::constraints` would drop a factor whose sign it knows and the solver does not.
        let written = |(value, signs): &(Fraction, Signs)| {
            let below = value.denominator().clone();
            if ring.term_signs(&below) == Signs::POSITIVE {
                return vec![Constraint { poly: value.numerator().clone(), signs: *signs }];
            }
            vec![Constraint { poly: below, signs: Signs::NON_ZERO }, cleared(value, *signs)]
        };
        let inside = self
            .cases
            .iter()
            .map(|case| self.guards.iter().cloned().chain(case.iter().flat_map(written)).collect());
        let outside = (self.guards.iter())
            .map(|guard| vec![Constraint { signs: guard.signs.complement(), ..guard.clone() }]);
        inside.chain(outside).collect()
    }
}

/// A sign of a fraction as that of a polynomial, which is zero where the fraction has no value.
fn cleared(value: &Fraction, signs: Signs) -> Constraint {
    Constraint { poly: value.numerator() * value.denominator(), signs }
}

fn vars_of(value: &Fraction) -> Vec<Var> {
    [value.numerator().vars(), value.denominator().vars()].concat()
}

fn value_at(value: &Fraction, point: &AtomValues) -> Option<Q> {
    let at = |poly: &Poly| poly.evaluate(&|var| point.get(&var).cloned().unwrap_or(Q::ONE));
    let below = at(value.denominator());
    (!below.is_zero()).then(|| at(value.numerator()) / below)
}

fn ratio(top: i8, bottom: u8) -> Fraction {
    Q::from_parts(top.into(), bottom.into()).into()
}

/// Each two of the first few, once.
fn pairs<T>(items: &[T]) -> impl Iterator<Item = (&T, &T)> {
    let items = &items[..items.len().min(MOST_PAIRED)];
    items.iter().enumerate().flat_map(|(k, later)| items[..k].iter().map(move |a| (a, later)))
}

/// What the lemmas are drawn from.
struct Premises<'r, 'a> {
    ring: &'r mut Ring<'a>,
    expansion: &'r Rewriting,
    /// The functions and powers in the comparisons, as their author wrote them.
    nodes: Vec<Expr>,
    /// The irreducible factors of the comparisons.
    factors: Vec<Poly>,
    /// The atoms before this one come from the comparisons, and so have values.
    first_new: Var,
}

impl Premises<'_, '_> {
    fn fraction(&mut self, e: &Expr) -> Option<Fraction> {
        self.ring.fraction(&self.expansion.of(e))
    }

    /// That `value` is positive, unless that is plain.
    fn positive(&mut self, value: &Fraction) -> Vec<Constraint> {
        let guard = cleared(value, Signs::POSITIVE);
        let is_plain = [value.numerator(), value.denominator()]
            .iter()
            .all(|poly| self.ring.signs(poly) == Signs::POSITIVE);
        if is_plain { Vec::new() } else { vec![guard] }
    }

    /// What follows from the comparisons' having values.
    fn domains(&mut self) -> Vec<Lemma> {
        let mut all = Vec::new();
        for var in 0..self.first_new as usize {
            match self.ring.atoms[var].key.clone() {
                AtomKey::Call(Func::Log, u) if !self.positive(&u[0]).is_empty() => {
                    all.push(Lemma::sign(u[0].clone(), Signs::POSITIVE));
                }
                AtomKey::Call(Func::Asin | Func::Acos, u) => {
                    let gaps = [&Fraction::one() - &u[0], &Fraction::one() + &u[0]];
                    all.extend(gaps.map(|gap| Lemma::sign(gap, Signs::NON_NEGATIVE)));
                }
                _ => {}
            }
        }
        all
    }

    /// An enclosure of each constant.
    fn enclosures(&self) -> Vec<Lemma> {
        let enclosure = |var: Var| {
            let constant = Some(self.ring.atom_expr(var)).filter(Expr::is_constant)?;
            let bounds = Some(constant.bounds()).filter(|bounds| !bounds.partial)?;
            let y = Fraction::from(Poly::var(var));
            let end = |x: f64| Q::try_from(x).ok().map(Fraction::from);
            let gaps = [end(bounds.lo).map(|lo| &y - &lo), end(bounds.hi).map(|hi| &hi - &y)];
            let case = gaps.into_iter().flatten().map(|gap| (gap, Signs::NON_NEGATIVE)).collect();
            Some(Lemma { guards: Vec::new(), cases: vec![case], brings_atoms: false })
        };
        (0..self.ring.atoms.len() as Var).filter_map(enclosure).collect()
    }
}

/// The lemmas for some comparisons, the simplest and likeliest first.
pub(super) struct Lemmas {
    pub list: Vec<Lemma>,
    exponentials: Vec<Exponential>,
}

impl Lemmas {
    /// `ring` must hold no atoms but those of `values`, which are real, written by `expansion`.
    pub fn new(ring: &mut Ring, expansion: &Rewriting, values: &[&Expr]) -> Self {
        let (mut nodes, mut factors) = (Vec::new(), Vec::new());
        for value in values {
            value.walk(&mut |e| match e.kind() {
                // The side of an `if` that is not taken need have no value.
                Kind::If(..) => false,
                Kind::Label(..) => !ring.keeps_labels,
                Kind::Power(_, n) if n.as_integer().is_some() => true,
                Kind::Call(..) | Kind::Power(..) if !nodes.contains(e) => {
                    nodes.push(e.clone());
                    true
                }
                _ => true,
            });
            let fraction = ring.fraction(&expansion.of(value)).filter(|f| !f.is_zero());
            for (factor, _) in fraction.iter().flat_map(|fraction| Ring::factors(fraction).1) {
                if !factors.contains(&factor) {
                    factors.push(factor);
                }
            }
        }
        let first_new = ring.atoms.len() as Var;
        let mut source = Premises { ring, expansion, nodes, factors, first_new };
        let (orders, bounds) = source.of_monotone_functions();
        let (exponentials, signs, curves) = source.of_exponentials();
        let list = [source.domains(), source.enclosures(), orders, signs, bounds, curves];
        Self { list: list.into_iter().flatten().collect(), exponentials }
    }

    /// A further lemma that is false at `point`, from the true values of exp near there.
    pub fn cut(&self, point: &AtomValues) -> Option<Lemma> {
        self.exponentials.iter().find_map(|exponential| exponential.cut(point))
    }
}
