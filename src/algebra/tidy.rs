//! From the normal form back to formulas that an author would write.

use super::exact::{Fraction, Poly, Var, Z};
use super::ring::AtomKey;
use super::{Bounds, Boxed, Expr, Facts, Kind, Lumps, Ring, Trust};
use crate::halt;
use dashu_base::{Signed, UnsignedAbs};
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// The work allowed for one attempt to shorten a formula.
pub(super) const TIDY_BUDGET: u64 = 1_500_000;
/// The work of setting up a ring for one term and of writing it back, and what each name and number
/// in it adds. That tells only in a sum of more than a few.
const TERM_WORK: u64 = 600;
const LEAF_WORK: u64 = 90;
const FEW_TERMS: usize = 64;
/// Weighing walks shared parts again and again, so a larger expression weighs its size.
const TOO_LARGE_TO_WEIGH: u32 = 100_000;
/// The size from which labelled roots are left as they are: see `has_long_root`.
const LONG_FORMULA: u32 = 60;
/// Collecting a sum by each of its names factors every coefficient, which costs too much beyond
/// this.
const MOST_COLLECTED_TERMS: usize = 80;

impl Expr {
    /// How long this looks in print, with a label counting a little more than a name.
    pub fn weight(&self) -> u32 {
        let total =
            |parts: &[&Expr]| parts.iter().fold(0u32, |sum, e| sum.saturating_add(e.weight()));
        match self.kind() {
            _ if self.size() > TOO_LARGE_TO_WEIGH => self.size(),
            Kind::Label(..) => 4,
            Kind::Product(factors) if factors[0].as_integer() == Some(-1) => {
                let bracket = matches!(&factors[1..], [only] if only.terms().len() > 1);
                total(&self.children()[1..]) + 2 * u32::from(bracket)
            }
            Kind::Product(_) => total(&self.children()),
            Kind::Power(base, n) if n.as_number().is_some() => {
                base.weight() + u32::from(n.as_integer() != Some(-1))
            }
            _ if self.children().is_empty() => 2,
            _ => 1 + total(&self.children()),
        }
    }

    /// Writing out labelled roots in a formula this long seldom shortens it, and costs the most.
    pub(super) fn has_long_root(&self) -> bool {
        self.size() > LONG_FORMULA
            && self.find(|e| matches!(e.kind(), Kind::Label(..)) && e.has_root()).is_some()
    }

    /// Whether a radical, or a root beyond radicals, occurs.
    pub fn has_root(&self) -> bool {
        let is_root = |e: &Expr| match e.kind() {
            Kind::Power(_, exponent) => exponent.as_integer().is_none(),
            other => matches!(other, Kind::Root(_)),
        };
        self.find(is_root).is_some()
    }
}

impl Ring<'_> {
    /// What a variable stands for, with its arguments multiplied out.
    pub fn atom_expr(&self, var: Var) -> Expr {
        let plain = || self.atom_with(var, &|fraction| self.quotient(fraction));
        self.atoms[var as usize].plain.get_or_init(plain).clone()
    }

    /// The same with its arguments factored, which costs more.
    fn tidy_atom(&self, var: Var) -> Expr {
        let tidy = || self.atom_with(var, &|fraction| self.factored(fraction));
        self.atoms[var as usize].tidy.get_or_init(tidy).clone()
    }

    fn atom_with(&self, var: Var, write: &dyn Fn(&Fraction) -> Expr) -> Expr {
        match &self.atoms[var as usize].key {
            AtomKey::Leaf(e) => e.clone(),
            AtomKey::Radical(radicand, order) => {
                write(&radicand.clone().into()).pow(&Expr::ratio(1, (*order).into()))
            }
            AtomKey::Call(func, u) => Expr::call(*func, u.iter().map(write).collect()),
            AtomKey::Power(None, exponent) => write(exponent).exp(),
            AtomKey::Power(Some(base), exponent) => write(base).pow(&write(exponent)),
            AtomKey::Root(..) => {
                let plain = self.atoms[var as usize].plain.get();
                plain.expect("a root is given its expression when it is made").clone()
            }
        }
    }

    /// Parameters come first in a product, then states, then everything else.
    fn rank(&self, var: Var) -> (usize, (String, u64, &'static str), Var) {
        let variables = &self.facts.variables;
        let leaf = match &self.atoms[var as usize].key {
            AtomKey::Leaf(e) => Some(e.kind()),
            _ => None,
        };
        match leaf {
            Some(Kind::Pi | Kind::I) => (0, Default::default(), var),
            Some(Kind::Symbol(name) | Kind::Delayed { state: name, .. }) => (
                variables.iter().position(|v| v == name).map_or(1, |i| 3 + i),
                name.reading_order(),
                var,
            ),
            Some(Kind::Label(name, _)) => (2, name.reading_order(), var),
            _ => (usize::MAX, Default::default(), var),
        }
    }

    /// Multiplied out: by falling powers, or with positive terms first if there are no powers.
    pub fn expr(&self, poly: &Poly) -> Expr {
        self.expr_with(poly, &|var| self.atom_expr(var))
    }

    /// The same, with `atom` writing each variable.
    pub fn expr_with(&self, poly: &Poly, atom: &dyn Fn(Var) -> Expr) -> Expr {
        let mut vars = poly.vars();
        vars.sort_by_cached_key(|&var| self.rank(var));
        let plain = vars.iter().filter(|&&var| self.rank(var).0 < usize::MAX).count();
        let degrees = |powers: &[(Var, u32)]| -> Vec<u32> {
            vars.iter().map(|v| powers.iter().find(|(w, _)| w == v).map_or(0, |p| p.1)).collect()
        };
        halt::spend((poly.len() * (1 + vars.len())) as u64);
        let mut terms: Vec<(Vec<u32>, &Z)> = poly.terms().map(|(p, c)| (degrees(p), c)).collect();
        let linear = terms.iter().all(|(degrees, _)| degrees.iter().all(|&n| n < 2));
        terms.sort_by_cached_key(|(degrees, coefficient)| {
            let constant = degrees.iter().all(|&n| n == 0);
            let functions: u32 = degrees[plain..].iter().sum();
            (
                functions,
                linear && coefficient.is_negative(),
                linear && !constant,
                Reverse(degrees.clone()),
            )
        });
        if let Some(first) = terms.iter().position(|(_, coefficient)| coefficient.is_positive()) {
            terms[..=first].rotate_right(1);
        }
        Expr::sum(terms.into_iter().map(|(degrees, coefficient)| {
            let powers = vars.iter().zip(degrees).filter(|(_, n)| *n > 0);
            let powers = powers.map(|(&var, n)| atom(var).powi(n.into()));
            join_roots(&Expr::product(powers.chain([Expr::integer(coefficient.clone())])))
        }))
    }

    /// Numerator over denominator, each multiplied out.
    pub fn quotient(&self, fraction: &Fraction) -> Expr {
        self.expr(fraction.numerator()) / self.expr(fraction.denominator())
    }

    pub fn factored(&self, fraction: &Fraction) -> Expr {
        self.product(fraction, 2)
    }

    /// The sign that the terms show, or that a polynomial in the parameters has at the example.
    fn apparent_sign(&self, poly: &Poly) -> Option<i8> {
        let signs = self.term_signs(poly);
        if !signs.has(-1) || !signs.has(1) {
            return Some(if signs.has(-1) { -1 } else { 1 });
        }
        let typical = |var: Var| {
            let at_example = || {
                let given = |name| self.facts.example.get(&name).map_or(Bounds::ALL, Expr::bounds);
                Some(Boxed::new(&given).of(&self.atom_expr(var)))
                    .filter(|b| !b.partial)
                    .map(Bounds::middle)
            };
            *self.atoms[var as usize].typical.get_or_init(at_example)
        };
        let term = |(powers, coefficient): (&[(Var, u32)], &Z)| {
            let start = coefficient.to_f64().value();
            powers.iter().try_fold(start, |all, &(var, n)| Some(all * typical(var)?.powi(n as i32)))
        };
        let value: f64 = poly.terms().map(term).sum::<Option<f64>>()?;
        (value != 0.0).then_some(if value < 0.0 { -1 } else { 1 })
    }

    /// Whether `-poly` is the better way round: known or seen to be positive, or else with
    /// more positive terms.
    pub fn is_backwards(&self, poly: &Poly) -> bool {
        let sign = self.apparent_sign(poly);
        let negative = poly.terms().filter(|(_, c)| c.is_negative()).count();
        let ranks = |powers: &[(Var, u32)]| {
            powers.iter().map(|&(var, _)| self.rank(var)).collect::<BTreeSet<_>>()
        };
        let first_is_negative = || {
            poly.terms()
                .min_by_key(|(powers, _)| ranks(powers))
                .is_some_and(|(_, c)| c.is_negative())
        };
        let tie = 2 * negative == poly.len();
        sign.map_or_else(
            || if tie { first_is_negative() } else { 2 * negative > poly.len() },
            |sign| sign < 0,
        )
    }

    fn product(&self, fraction: &Fraction, depth: u32) -> Expr {
        if fraction.is_zero() {
            return Expr::zero();
        }
        let (mut content, mut factors) = Self::factors(fraction);
        for (factor, power) in &mut factors {
            if factor.len() > 1 && self.is_backwards(factor) {
                *factor = -&*factor;
                content = if *power % 2 == 0 { content } else { -content };
            }
        }
        // A sum of mixed signs takes in the minus, unless that turns it the wrong way round.
        let takes_minus = |(factor, power): &&mut (Poly, i64)| {
            power.abs() == 1
                && factor.terms().any(|(_, c)| c.is_negative())
                && (self.is_constant(factor) || self.apparent_sign(factor).is_none())
        };
        if content.is_negative()
            && let Some((factor, _)) = factors.iter_mut().find(takes_minus)
        {
            (*factor, content) = (-&*factor, -content);
        }
        factors.sort_by_cached_key(|(f, _)| {
            (f.len(), f.vars().into_iter().map(|v| self.rank(v)).min())
        });
        let factors =
            factors.iter().map(|(factor, power)| self.collected(factor, depth).powi(*power));
        join_roots(&Expr::product(factors.chain([Expr::number(content)])))
    }

    /// A polynomial collected by whichever variable makes it shortest, if any does.
    pub fn collected(&self, poly: &Poly, depth: u32) -> Expr {
        let part = |var: Var, (n, c): (usize, Poly)| c * Poly::var(var).pow(n as u32);
        let weight_by = |var: Var| {
            let parts =
                poly.coefficients(var).into_iter().enumerate().filter(|(_, c)| !c.is_zero());
            (1 + parts.map(|term| self.factored_weight(&part(var, term))).sum::<u32>(), var)
        };
        let candidates = if depth > 0 && (3..=MOST_COLLECTED_TERMS).contains(&poly.len()) {
            poly.vars()
        } else {
            Vec::new()
        };
        let best = candidates.into_iter().map(weight_by).min();
        let Some((_, var)) = best.filter(|(weight, _)| weight + 1 < self.weight(poly)) else {
            return self.expr_with(poly, &|var| self.tidy_atom(var));
        };
        let coefficients = poly.coefficients(var).into_iter().enumerate();
        let mut terms: Vec<Expr> =
            coefficients.map(|term| self.product(&part(var, term).into(), depth - 1)).collect();
        if terms.len() > 2 {
            terms.reverse();
        }
        terms.sort_by_key(Expr::has_minus);
        Expr::sum(terms)
    }

    /// [`Expr::weight`] of the polynomial multiplied out, without writing it.
    fn weight(&self, poly: &Poly) -> u32 {
        let term = |(powers, coefficient): (&[(Var, u32)], &Z)| {
            let written = powers.is_empty() || !coefficient.unsigned_abs().is_one();
            let atoms =
                powers.iter().map(|&(var, n)| self.atom_expr(var).weight() + u32::from(n > 1));
            2 * u32::from(written) + atoms.sum::<u32>()
        };
        u32::from(poly.len() > 1) + poly.terms().map(term).sum::<u32>()
    }

    fn factored_weight(&self, poly: &Poly) -> u32 {
        if poly.len() == 1 {
            return self.weight(poly);
        }
        let (content, factors) = poly.factor();
        let factors =
            factors.iter().map(|(factor, power)| self.weight(factor) + u32::from(*power > 1));
        2 * u32::from(!content.unsigned_abs().is_one()) + factors.sum::<u32>()
    }
}

/// Puts bases with one symbolic exponent, or its negative, under that exponent.
fn join_powers(product: &Expr) -> Expr {
    let (mut groups, mut others): (Vec<(Expr, Vec<Expr>)>, Vec<Expr>) = Default::default();
    for factor in product.factors() {
        match factor.kind() {
            Kind::Power(base, exponent) if !exponent.is_constant() => {
                let (base, exponent) = if exponent.has_minus() {
                    (base.powi(-1), -exponent)
                } else {
                    (base.clone(), exponent.clone())
                };
                match groups.iter_mut().find(|(known, _)| *known == exponent) {
                    Some((_, bases)) => bases.push(base),
                    None => groups.push((exponent, vec![base])),
                }
            }
            _ => others.push(factor.clone()),
        }
    }
    if groups.iter().all(|(_, bases)| bases.len() == 1) {
        return product.clone();
    }
    Expr::product(
        others
            .into_iter()
            .chain(groups.into_iter().map(|(exponent, bases)| Expr::product(bases).pow(&exponent))),
    )
}

/// Puts the square roots of a product under one sign, which the normal form split.
fn join_roots(product: &Expr) -> Expr {
    let product = &join_powers(product);
    let radicands: Vec<Expr> =
        product.factors().iter().filter_map(Expr::radicand).cloned().collect();
    let open = radicands.iter().filter(|u| u.sign().is_none()).count();
    // Two roots that may each be undefined are not the root of their product.
    if radicands.len() < 2 || open > 1 {
        return product.clone();
    }
    let others = product.factors().iter().filter(|factor| factor.radicand().is_none()).cloned();
    Expr::product(others.chain([Expr::product(radicands).sqrt()]))
}

impl Facts {
    /// In lowest terms and factored. Labels stay unless the formula is shorter without them.
    pub fn factor(&self, e: &Expr) -> Expr {
        let through = |mut ring: Ring| match ring.fraction(e) {
            None => Expr::undefined(),
            Some(fraction) if ring.is_zero(fraction.numerator()) => Expr::zero(),
            Some(fraction) => {
                let clean = ring.rationalised(&fraction);
                if e.is_constant() {
                    return ring.product(&clean, 0);
                }
                let other = (clean != fraction).then(|| ring.factored(&clean));
                shortest([ring.factored(&fraction)].into_iter().chain(other))
            }
        };
        if !e.has_label() {
            return through(Ring::new(self));
        }
        let labelled = through(Ring::with_labels(self));
        if e.has_long_root() {
            let vanishes = halt::within(TIDY_BUDGET, || self.vanishes(e)) == Some(true);
            return if vanishes { Expr::zero() } else { labelled };
        }
        let plain = halt::within(TIDY_BUDGET, || through(Ring::new(self)));
        shortest(plain.into_iter().chain([labelled]))
    }

    /// The shortest form found within a small budget.
    pub fn simplify(&self, e: &Expr) -> Expr {
        if e.size() == 1 || (e.is_constant() && e.trust() != Trust::Exact) {
            return e.clone();
        }
        if e.is_constant()
            && e.is_complex()
            && let Some((re, im)) = e.parts()
        {
            return self.simplify(&re) + self.simplify(&im) * Expr::i();
        }
        // Weighing and rebuilding its forms walks it several times.
        halt::spend(if e.size() > LONG_FORMULA {
            4 * u64::from(e.size().min(TOO_LARGE_TO_WEIGH))
        } else {
            0
        });
        if let Some(lumps) = Lumps::of([e], self) {
            let lumped = lumps.shown(&lumps.facts.simplify(&lumps.hidden(e)));
            let whole = halt::within(TIDY_BUDGET / 10, || self.factor(e));
            return shortest([lumped].into_iter().chain(whole));
        }
        let whole = halt::within(TIDY_BUDGET, || self.factor(e));
        let short = whole.as_ref().is_some_and(|whole| whole.weight() < 8);
        let by_terms = (e.terms().len() > 1 && !short && !e.is_constant()).then(|| {
            let work = |term: &Expr| TERM_WORK + LEAF_WORK * u64::from(term.size());
            halt::spend(e.terms().iter().skip(FEW_TERMS).map(work).sum());
            Expr::sum(e.terms().iter().map(|term| self.simplify(term)))
        });
        shortest(whole.into_iter().chain(by_terms).chain([e.clone()]))
    }

    /// Multiplied out, each term over the common denominator if that is a single term.
    pub fn expand(&self, e: &Expr) -> Expr {
        let mut ring = Ring::new(self);
        let Some(fraction) = ring.fraction(e) else { return Expr::undefined() };
        let (top, bottom) = (ring.expr(fraction.numerator()), ring.expr(fraction.denominator()));
        if bottom.terms().len() > 1 {
            return top / bottom;
        }
        Expr::sum(top.terms().iter().map(|term| term / &bottom))
    }
}

/// The first of the lightest.
fn shortest(forms: impl Iterator<Item = Expr>) -> Expr {
    forms.min_by_key(Expr::weight).unwrap_or_else(Expr::undefined)
}
