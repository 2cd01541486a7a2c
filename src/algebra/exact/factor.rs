//! Factoring over the integers.

use super::field::PrimeField;
use super::{Poly, Var, Z, dense, lift, zassenhaus};
use crate::halt::Receipt;
use fastrand::Rng;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::cell::RefCell;
use std::hash::BuildHasher;
use std::sync::Arc;

/// The memo is emptied once its keys weigh this much.
const MEMO_WEIGHT: u64 = 1 << 16;

#[derive(Default)]
struct Memo {
    factors: FxHashMap<Poly, (Vec<Poly>, Arc<Receipt>)>,
    weight: u64,
}

thread_local! {
    static MEMO: RefCell<Memo> = RefCell::default();
}

impl Poly {
    /// The signed content, and the irreducible primitive factors with their multiplicities,
    /// sorted, each with a positive first term.
    pub fn factor(&self) -> (Z, Vec<(Poly, u32)>) {
        if self.is_zero() {
            return (Z::ZERO, Vec::new());
        }
        let term = self.term_content();
        let mut parts = remembered(self.exact(&term));
        parts.sort();
        let (monomial, content) = &term.0[0];
        let mut factors: Vec<_> = monomial.0.iter().map(|&(var, e)| (Poly::var(var), e)).collect();
        factors.extend(parts.chunk_by(Poly::eq).map(|run| (run[0].clone(), run.len() as u32)));
        factors.sort();
        (content.clone(), factors)
    }

    /// The distinct irreducible factors that are not constants.
    pub fn irreducibles(&self) -> impl Iterator<Item = Poly> + use<> {
        self.factor().1.into_iter().map(|factor| factor.0)
    }
}

fn remembered(poly: Poly) -> Vec<Poly> {
    if poly.is_one() {
        return Vec::new();
    }
    if poly.total_degree() == 1 {
        return vec![poly];
    }
    if let Some((parts, receipt)) = MEMO.with_borrow(|memo| memo.factors.get(&poly).cloned()) {
        receipt.pay();
        return parts;
    }
    let (parts, receipt) = Receipt::of(FxBuildHasher.hash_one(&poly), || split(&poly));
    MEMO.with_borrow_mut(|memo| {
        if memo.weight > MEMO_WEIGHT {
            *memo = Memo::default();
        }
        memo.weight += poly.weight();
        memo.factors.insert(poly, (parts.clone(), receipt));
    });
    parts
}

/// The irreducible factors, with repeats, of a polynomial that has a positive first term and
/// no term as a factor.
fn split(poly: &Poly) -> Vec<Poly> {
    let degrees = poly.degrees();
    let Some(&(lowest, degree)) = degrees.0.iter().min_by_key(|power| power.1) else {
        return Vec::new();
    };
    let apart = |part: Poly| [remembered(poly.exact(&part)), remembered(part)].concat();
    let content = |var| Some(poly.content_in(var)).filter(|content| !content.is_one());
    if let Some(content) = content(lowest) {
        return apart(content);
    }
    if degree == 1 {
        return vec![poly.clone()];
    }
    let mut main = lowest;
    let mut attempt = 0;
    loop {
        // By Hilbert's irreducibility theorem, most points split no factor further.
        let reach = 30 << (2 * attempt).min(40);
        let origin = |var: Var| {
            Z::from(Rng::with_seed((attempt as u64) << 32 | u64::from(var)).i64(2..reach))
        };
        let image = dense::specialise(poly, main, origin);
        let field = PrimeField::large().nth(attempt).expect("primes abound");
        let residues = field.reduce_all(&image);
        if residues.len() <= degrees.degree(main) as usize || !field.is_squarefree(&residues) {
            let repeated = poly.gcd(&poly.derivative(main));
            if !repeated.is_one() {
                return with_repeats(poly, repeated);
            }
        } else {
            let parts = zassenhaus::factors(&dense::to_poly(main, &image).primitive(), main);
            if degrees.0.len() == 1 {
                return parts;
            }
            if parts.len() == 1 {
                return vec![poly.clone()];
            }
            if let Some(content) = degrees.0.iter().find_map(|power| content(power.0)) {
                return apart(content);
            }
            // The leading coefficient is interpolated with the factor, so it should be short.
            let best = degrees.0.iter().min_by_key(|&&(var, e)| (poly.leading(var).len(), e));
            if let Some(&(best, _)) = best.filter(|best| best.0 != main) {
                main = best;
                continue;
            }
            let seed = parts.iter().min_by_key(|part| part.degree(main)).expect("several parts");
            let seed = dense::from_poly(seed, main);
            if let Some(factor) = lift::factor_from(poly, main, origin, &seed, attempt) {
                return [remembered(poly.exact(&factor)), vec![factor]].concat();
            }
        }
        attempt += 1;
    }
}

/// The factors of `poly`, given the product of all but one copy of each.
fn with_repeats(poly: &Poly, mut repeated: Poly) -> Vec<Poly> {
    let mut parts = remembered(poly.exact(&repeated));
    for part in parts.clone() {
        while let Some(rest) = repeated.divide(&part) {
            repeated = rest;
            parts.push(part.clone());
        }
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::halt::afresh;

    #[test]
    fn remembered_factors_cost_what_they_did() {
        let poly = Poly::var(0).pow(24) - Poly::one();
        let fits = |budget: u64| afresh(budget, || poly.factor()).is_some();
        let fits_when_new = |budget: &u64| {
            MEMO.take();
            fits(*budget)
        };
        let enough = (1..).map(|k| 1 << k).find(fits_when_new).unwrap();
        assert!(fits(enough) && !fits(enough / 2));
    }
}
