//! A conjunction of sign conditions, kept factored and free of what is plain from signs alone.

use super::Witness;
use crate::algebra::exact::{Poly, Signs, Var, integer};
use crate::halt;
use std::collections::{BTreeMap, BTreeSet};

pub type Condition = (Poly, Signs);

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SignSystem {
    /// Conditions on irreducible polynomials with a positive first term.
    pub atoms: BTreeMap<Poly, Signs>,
    /// Conditions on products, of which no factor's sign is settled.
    pub products: Vec<(Vec<(Poly, u32)>, Signs)>,
    /// The atoms that are single variables, for quick reference.
    vars: BTreeMap<Var, Signs>,
}

/// The variable that an irreducible polynomial is, if it is one.
fn as_var(irreducible: &Poly) -> Option<Var> {
    match irreducible.0[..] {
        [(ref monomial, _)] => monomial.0.first().map(|power| power.0),
        _ => None,
    }
}

pub fn is_strict(signs: Signs) -> bool {
    signs == Signs::POSITIVE || signs == Signs::NEGATIVE
}

impl SignSystem {
    /// Adds conditions; `None` if a contradiction shows.
    pub fn and(mut self, conditions: impl IntoIterator<Item = Condition>) -> Option<SignSystem> {
        let mut queue: Vec<Condition> = conditions.into_iter().collect();
        // Short conditions go first: they often settle the long ones before any factoring.
        queue.sort_by_key(|condition| std::cmp::Reverse(condition.0.len()));
        loop {
            let before = self.vars.clone();
            while let Some((poly, signs)) = queue.pop() {
                self.add(&poly, signs, &mut queue)?;
            }
            let products = self.products.clone();
            self.products.clear();
            for (factors, signs) in &products {
                self.add_product(factors.clone(), *signs, &mut queue)?;
            }
            if self.vars != before {
                let compound = self.atoms.extract_if(.., |poly, _| poly.len() > 1);
                for (poly, signs) in compound.collect::<Vec<_>>() {
                    self.add_atom(poly, signs, &mut queue)?;
                }
            }
            if queue.is_empty() && self.vars == before && self.products == products {
                return Some(self);
            }
        }
    }

    /// A copy with more conditions.
    pub fn with(&self, conditions: impl IntoIterator<Item = Condition>) -> Option<SignSystem> {
        halt::spend(self.weight());
        self.clone().and(conditions)
    }

    pub fn weight(&self) -> u64 {
        10 + self.atoms.keys().map(|poly| 2 + poly.weight()).sum::<u64>()
    }

    /// The system without the conditions that involve `var`, and those conditions.
    pub fn without(&self, var: Var) -> (SignSystem, Vec<Condition>) {
        halt::spend(self.weight());
        let mut rest = self.clone();
        rest.vars.remove(&var);
        let mut taken: Vec<_> = rest.atoms.extract_if(.., |poly, _| poly.has(var)).collect();
        for (factors, signs) in rest.products.extract_if(.., |p| p.0.iter().any(|f| f.0.has(var))) {
            taken.push((factors.iter().fold(Poly::one(), |p, (f, k)| p * f.pow(*k)), signs));
        }
        (rest, taken)
    }

    pub fn conditions(&self) -> impl Iterator<Item = Condition> {
        self.atoms.iter().map(|(poly, &signs)| (poly.clone(), signs))
    }

    pub fn variables(&self) -> BTreeSet<Var> {
        let factors = self.products.iter().flat_map(|product| &product.0).map(|factor| &factor.0);
        self.atoms.keys().chain(factors).flat_map(Poly::vars).collect()
    }

    /// Whether every atom is strict, so that the solutions form an open set.
    pub fn is_open(&self) -> bool {
        self.atoms.values().all(|signs| !signs.has(0))
    }

    pub fn holds_at(&self, point: &Witness) -> bool {
        let sign = |poly: &Poly| point.sign(poly);
        let product =
            |factors: &[(Poly, u32)]| factors.iter().map(|(f, k)| sign(f).pow(*k)).product();
        self.atoms.iter().all(|(poly, signs)| signs.has(sign(poly)))
            && self.products.iter().all(|(factors, signs)| signs.has(product(factors)))
    }

    pub fn var_signs(&self, var: Var) -> Signs {
        self.vars.get(&var).copied().unwrap_or(Signs::ANY)
    }

    pub fn term_signs<'a>(&'a self, poly: &'a Poly) -> impl Iterator<Item = Signs> + 'a {
        poly.terms().map(|(powers, c)| {
            halt::spend(1);
            powers.iter().fold(Signs::of(integer::sign(c)), |signs, &(var, e)| {
                match self.var_signs(var) {
                    Signs::POSITIVE => signs,
                    other => signs.times(other.power(e)),
                }
            })
        })
    }

    /// What the signs of the terms allow.
    pub fn plain_signs(&self, poly: &Poly) -> Signs {
        let add = |sum: Signs, term| Some(sum.plus(term)).filter(|&sum| sum != Signs::ANY);
        self.term_signs(poly).try_fold(Signs::ZERO, add).unwrap_or(Signs::ANY)
    }

    pub fn is_plainly_signed(&self, poly: &Poly) -> bool {
        poly.len() > 1 && is_strict(self.plain_signs(poly))
    }

    pub fn factor_signs(&self, irreducible: &Poly) -> Signs {
        self.plain_signs(irreducible)
            .and(self.atoms.get(irreducible).copied().unwrap_or(Signs::ANY))
    }

    /// What the signs of the terms, or else of the factors, allow.
    pub fn signs(&self, poly: &Poly) -> Signs {
        let plain = self.plain_signs(poly);
        if is_strict(plain) {
            return plain;
        }
        let (content, factors) = poly.factor();
        let powers = factors.iter().map(|(factor, k)| self.factor_signs(factor).power(*k));
        plain.and(powers.fold(Signs::of(integer::sign(&content)), Signs::times))
    }

    fn add(&mut self, poly: &Poly, signs: Signs, queue: &mut Vec<Condition>) -> Option<()> {
        let plain = self.plain_signs(poly);
        if plain.within(signs) {
            return Some(());
        }
        if plain.and(signs) == Signs::NONE {
            return None;
        }
        let (content, factors) = poly.factor();
        self.add_product(factors, signs.times(Signs::of(integer::sign(&content))), queue)
    }

    fn add_product(
        &mut self,
        factors: Vec<(Poly, u32)>,
        mut signs: Signs,
        queue: &mut Vec<Condition>,
    ) -> Option<()> {
        let (mut open, mut possible) = (Vec::new(), Signs::POSITIVE);
        for (factor, k) in factors {
            if !signs.has(0) && self.factor_signs(&factor).has(0) {
                self.add_atom(factor.clone(), Signs::NON_ZERO, queue)?;
            }
            let known = self.factor_signs(&factor).power(k);
            if is_strict(known) {
                signs = signs.times(known);
            } else {
                possible = possible.times(known);
                open.push((factor, k));
            }
        }
        match &open[..] {
            _ if possible.and(signs) == Signs::NONE => return None,
            _ if possible.within(signs) => {}
            [(factor, k)] => {
                let roots = Signs::ANY.iter().filter(|s| signs.has(s.pow(*k))).map(Signs::of);
                self.add_atom(factor.clone(), roots.fold(Signs::NONE, Signs::or), queue)?;
            }
            _ => self.products.push((open, signs)),
        }
        Some(())
    }

    fn add_atom(&mut self, poly: Poly, signs: Signs, queue: &mut Vec<Condition>) -> Option<()> {
        let plain = self.plain_signs(&poly);
        if plain.within(signs) {
            return Some(());
        }
        let stated = self.atoms.get(&poly).copied().unwrap_or(Signs::ANY);
        let signs = Some(signs.and(plain).and(stated)).filter(|&signs| signs != Signs::NONE)?;
        if let Some(var) = as_var(&poly) {
            self.vars.insert(var, signs);
        } else if signs == Signs::ZERO && plain != Signs::ANY {
            // Terms of one sign can only sum to zero by all vanishing.
            queue.extend(poly.0.iter().map(|term| (Poly(vec![term.clone()]), Signs::ZERO)));
            return Some(());
        }
        self.atoms.insert(poly, signs);
        Some(())
    }
}
