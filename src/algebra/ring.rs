//! The normal form: a rational function of atoms, reduced by the relations among them.
//!
//! An atom is a symbol, or a root or function that polynomial arithmetic cannot look into.
//! Every step is an identity wherever the expression has a value, so a zero normal form is a
//! proof. A nonzero one is not: atoms may be related in ways that the ring does not know.

use super::exact::{Fraction, Poly, Signs, Var, Z};
use super::{Cond, Expr, Facts, Func, Kind, Sym};
use crate::halt;
use dashu_base::Signed;
use rustc_hash::FxHashMap;
use std::cell::OnceCell;

pub struct Ring<'a> {
    pub facts: &'a Facts,
    pub(super) keeps_labels: bool,
    pub(super) atoms: Vec<Atom>,
    places: FxHashMap<AtomKey, Var>,
    memo: FxHashMap<Expr, Option<Fraction>>,
    /// The irreducible polynomials whose signs the facts state; filled when first needed.
    stated: Option<Vec<(Poly, Signs)>>,
}

pub(super) struct Atom {
    pub key: AtomKey,
    pub signs: Signs,
    /// A polynomial in this and earlier atoms that vanishes.
    pub relation: Option<Poly>,
    pub plain: OnceCell<Expr>,
    pub tidy: OnceCell<Expr>,
    /// Its value at the example, if that gives it one.
    pub typical: OnceCell<Option<f64>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum AtomKey {
    Leaf(Expr),
    /// The root of this order that is not negative.
    Radical(Poly, u32),
    Call(Func, Vec<Fraction>),
    /// A base, or e, to an exponent.
    Power(Option<Fraction>, Fraction),
    Root(Vec<Poly>, i32),
}

impl<'a> Ring<'a> {
    pub fn new(facts: &'a Facts) -> Self {
        let (places, memo) = Default::default();
        Self { facts, keeps_labels: false, atoms: Vec::new(), places, memo, stated: None }
    }

    /// A ring in which each label is an atom.
    pub fn with_labels(facts: &'a Facts) -> Self {
        Self { keeps_labels: true, ..Self::new(facts) }
    }

    pub(super) fn atom(&mut self, key: AtomKey, signs: Signs) -> Var {
        if let Some(&var) = self.places.get(&key) {
            return var;
        }
        let var = self.atoms.len() as Var;
        self.places.insert(key.clone(), var);
        let (plain, tidy, typical) = Default::default();
        self.atoms.push(Atom { key, signs, relation: None, plain, tidy, typical });
        var
    }

    /// An atom whose power `order` is `value`.
    pub(super) fn root_atom(
        &mut self,
        key: AtomKey,
        signs: Signs,
        order: u32,
        value: &Poly,
    ) -> Poly {
        let var = self.atom(key, signs);
        self.atoms[var as usize].relation = Some(Poly::var(var).pow(order) - value.clone());
        Poly::var(var)
    }

    pub fn variable(&mut self, name: Sym) -> Var {
        self.atom(AtomKey::Leaf(name.into()), self.facts.of_symbol(name))
    }

    /// The polynomial that defines an algebraic atom in terms of earlier ones.
    pub fn relation(&self, var: Var) -> Option<&Poly> {
        self.atoms[var as usize].relation.as_ref()
    }

    /// `None` if the expression has no value anywhere.
    pub fn fraction(&mut self, e: &Expr) -> Option<Fraction> {
        match e.kind() {
            Kind::Number(value) => return Some(value.clone().into()),
            Kind::Symbol(name) => return Some(Poly::var(self.variable(*name)).into()),
            _ => {}
        }
        if let Some(known) = self.memo.get(e) {
            return known.clone();
        }
        halt::spend(4);
        let fraction = self.convert(e).and_then(|fraction| self.reduce(fraction));
        self.memo.insert(e.clone(), fraction.clone());
        fraction
    }

    fn convert(&mut self, e: &Expr) -> Option<Fraction> {
        match e.kind() {
            Kind::Undefined => None,
            Kind::Sum(terms) => terms
                .iter()
                .try_fold(Fraction::zero(), |sum, term| Some(&sum + &self.fraction(term)?)),
            Kind::Product(factors) => factors.iter().try_fold(Fraction::one(), |all, factor| {
                let product = &all * &self.fraction(factor)?;
                self.reduce(product)
            }),
            Kind::Power(base, exponent) => {
                let (base, exponent) = (self.fraction(base)?, self.fraction(exponent)?);
                self.power(Some(base), &exponent)
            }
            Kind::Call(func, arguments) => {
                let arguments =
                    arguments.iter().map(|u| self.fraction(u)).collect::<Option<_>>()?;
                self.call(*func, arguments)
            }
            Kind::Root(root) => self.algebraic(e, &root.coefficients, root.index),
            Kind::Label(_, inner) if !self.keeps_labels => self.fraction(inner),
            Kind::Delayed { state, time, lag } => {
                let lag = self.fraction(lag)?;
                let value = Expr::delayed(*state, *time, self.quotient(&lag));
                Some(Poly::var(self.atom(AtomKey::Leaf(value), self.facts.signs(e))).into())
            }
            Kind::I => {
                let minus_one = -Poly::one();
                Some(self.root_atom(AtomKey::Leaf(e.clone()), Signs::ANY, 2, &minus_one).into())
            }
            Kind::If(cond, a, b) if self.truth(cond).is_some() => {
                let chosen = if self.truth(cond)? { a } else { b };
                self.fraction(chosen)
            }
            _ => Some(Poly::var(self.atom(AtomKey::Leaf(e.clone()), self.facts.signs(e))).into()),
        }
    }

    /// Whether the signs in sight settle a condition.
    pub fn truth(&mut self, cond: &Cond) -> Option<bool> {
        let settled = cond.map_signs(&mut |value, wanted| {
            let signs = self.fraction(value).map_or(Signs::ANY, |f| self.fraction_signs(&f));
            let holds = signs.within(wanted);
            if holds || signs.within(wanted.complement()) {
                Cond::exactly(holds)
            } else {
                Cond::Sign(value.clone(), wanted)
            }
        });
        settled.known()
    }

    /// `poly` reduced by the relations, and the factor by which that multiplied it.
    fn remainder(&self, mut poly: Poly) -> (Poly, Poly) {
        let mut scale = Poly::one();
        for (var, atom) in self.atoms.iter().enumerate().rev() {
            if let Some(relation) = &atom.relation
                && let var = var as Var
                && poly.degree(var) >= relation.degree(var)
            {
                let (rest, power) = poly.pseudo_remainder(relation, var);
                (poly, scale) = (rest, scale * relation.leading(var).pow(power));
            }
        }
        (poly, scale)
    }

    pub fn reduce(&self, fraction: Fraction) -> Option<Fraction> {
        halt::spend(self.atoms.len() as u64 / 32);
        if self.atoms.iter().all(|atom| atom.relation.is_none()) {
            return Some(fraction);
        }
        let (top, top_scale) = self.remainder(fraction.numerator().clone());
        let (bottom, bottom_scale) = self.remainder(fraction.denominator().clone());
        if top == *fraction.numerator() && bottom == *fraction.denominator() {
            return Some(fraction);
        }
        (!bottom.is_zero()).then(|| Fraction::new(top * bottom_scale, bottom * top_scale))
    }

    /// With square roots moved out of the denominator. The conjugates that this multiplies by
    /// may vanish for special values, so it is for display and not for proofs.
    pub fn rationalised(&self, fraction: &Fraction) -> Fraction {
        let mut fraction = fraction.clone();
        for (var, atom) in self.atoms.iter().enumerate().rev() {
            let var = var as Var;
            if atom
                .relation
                .as_ref()
                .is_some_and(|r| r.degree(var) == 2 && r.coefficients(var)[1].is_zero())
                && let [plain, rooted] = &fraction.denominator().coefficients(var)[..]
            {
                let conjugate = Poly::from_coefficients(var, &[plain.clone(), -rooted]);
                if self.is_zero(&conjugate) {
                    continue;
                }
                let (top, top_scale) = self.remainder(fraction.numerator() * &conjugate);
                let (bottom, bottom_scale) = self.remainder(fraction.denominator() * &conjugate);
                if !bottom.is_zero() {
                    fraction = Fraction::new(top * bottom_scale, bottom * top_scale);
                }
            }
        }
        fraction
    }

    pub(super) fn is_constant(&self, poly: &Poly) -> bool {
        poly.vars().into_iter().all(|var| self.atom_expr(var).is_constant())
    }

    /// Whether `poly` is shown to be zero, by relations that the ring knows or, for a constant,
    /// in any way.
    pub fn is_zero(&self, poly: &Poly) -> bool {
        poly.is_zero()
            || (poly.len() > 1 && self.is_constant(poly) && self.expr(poly).sign() == Some(0))
    }

    pub(super) fn term_signs(&self, poly: &Poly) -> Signs {
        let term = |(powers, coefficient): (&[(Var, u32)], &Z)| {
            let sign = Signs::of(if coefficient.is_negative() { -1 } else { 1 });
            powers.iter().fold(sign, |s, &(v, n)| s.times(self.atoms[v as usize].signs.power(n)))
        };
        poly.terms().map(term).fold(Signs::ZERO, Signs::plus)
    }

    /// The signs that a polynomial may have, from its terms and from the stated facts.
    pub fn signs(&mut self, poly: &Poly) -> Signs {
        let mut signs = self.term_signs(poly);
        if [Signs::POSITIVE, Signs::NEGATIVE, Signs::ZERO].contains(&signs) {
            return signs;
        }
        if self.is_constant(poly) {
            return self.expr(poly).sign().map_or(signs, Signs::of);
        }
        if self.facts.local
            && let Some(sign @ (1 | -1)) = self.facts.example_sign(&self.expr(poly))
        {
            return Signs::of(sign);
        }
        if poly.len() == 2
            && poly
                .vars()
                .iter()
                .all(|&var| matches!(self.atoms[var as usize].key, AtomKey::Power(None, _)))
        {
            signs = signs.and(self.facts.signs(&self.expr(poly)));
        }
        let primitive = poly.primitive();
        for (_, stated) in self.stated().iter().filter(|(stated, _)| *stated == primitive) {
            signs = signs.and(stated.times(Signs::of(poly.leading_sign())));
        }
        signs
    }

    pub fn fraction_signs(&mut self, fraction: &Fraction) -> Signs {
        let mut signs = Signs::POSITIVE;
        for (poly, allowed) in
            [(fraction.numerator(), Signs::ANY), (fraction.denominator(), Signs::NON_ZERO)]
        {
            if poly.is_zero() {
                return Signs::ZERO;
            }
            let (content, factors) = poly.factor();
            signs = signs.times(Signs::of(if content.is_negative() { -1 } else { 1 }));
            for (factor, power) in factors {
                signs = signs.times(self.signs(&factor).and(allowed).power(power));
            }
        }
        signs
    }

    pub(super) fn stated(&mut self) -> &[(Poly, Signs)] {
        if self.stated.is_none() {
            self.stated = Some(Vec::new());
            let mut stated = Vec::new();
            for cond in &self.facts.conditions {
                if let Cond::Sign(value, signs) = cond
                    && let Some(fraction) = self.fraction(value)
                    && !fraction.is_zero()
                {
                    let (sign, open) = self.open_factors(&fraction);
                    if let [(factor, power)] = &open[..]
                        && power.abs() == 1
                    {
                        stated.push((factor.clone(), signs.times(Signs::of(sign))));
                    }
                }
            }
            self.stated = Some(stated);
        }
        self.stated.as_deref().unwrap_or_default()
    }

    /// The content and the irreducible factors of a nonzero fraction, those of the denominator
    /// with negative powers.
    pub fn factors(fraction: &Fraction) -> (super::exact::Q, Vec<(Poly, i64)>) {
        let ((top, above), (bottom, below)) =
            (fraction.numerator().factor(), fraction.denominator().factor());
        let above = above.into_iter().map(|(factor, power)| (factor, i64::from(power)));
        let below = below.into_iter().map(|(factor, power)| (factor, -i64::from(power)));
        (super::exact::Q::from_parts_signed(top, bottom), above.chain(below).collect())
    }

    /// Splits a nonzero fraction into the factors whose signs are open and the sign of the rest.
    pub fn open_factors(&mut self, fraction: &Fraction) -> (i8, Vec<(Poly, i64)>) {
        let (content, mut factors) = Self::factors(fraction);
        let mut sign = if content.is_negative() { -1 } else { 1 };
        factors.retain(|(factor, power)| {
            let allowed = if *power < 0 { Signs::NON_ZERO } else { Signs::ANY };
            let signs = self.signs(factor).and(allowed).power(power.unsigned_abs() as u32);
            if signs == Signs::NEGATIVE {
                sign = -sign;
            }
            signs != Signs::POSITIVE && signs != Signs::NEGATIVE
        });
        (sign, factors)
    }
}
