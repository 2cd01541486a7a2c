//! Factoring in one variable: modulo a small prime, Hensel lifting, then recombination
//! (von zur Gathen and Gerhard, Modern Computer Algebra, chapters 14 and 15).

use super::field::PrimeField;
use super::{Poly, Var, Z, dense, integer};
use crate::halt;
use dashu_base::SquareRoot;
use fastrand::Rng;

/// How many primes may try to show irreducibility, or to offer few factors.
const PRIMES: usize = 7;

/// The irreducible factors of a squarefree primitive polynomial in `var` alone.
pub fn factors(poly: &Poly, var: Var) -> Vec<Poly> {
    let f = dense::from_poly(poly, var);
    match &f[..] {
        [_, _] => return vec![poly.clone()],
        [c, b, a] => {
            let discriminant: Z = integer::times(b, b) - 4 * integer::times(a, c);
            let root = Z::from(discriminant.clone().max(Z::ZERO).sqrt());
            if integer::times(&root, &root) != discriminant {
                return vec![poly.clone()];
            }
            let linear = |constant| dense::to_poly(var, &[constant, 2 * a]).primitive();
            return vec![linear(b + &root), linear(b - &root)];
        }
        _ => {}
    }
    let degree = f.len() - 1;
    // A factor's degree is a sum of the degrees of modular factors, for every prime.
    let mut possible = vec![true; degree + 1];
    let mut splittings = Vec::new();
    let images = PrimeField::small().map(|field| (field, field.reduce_all(&f)));
    let faithful = images.filter(|(field, a)| a.len() == f.len() && field.is_squarefree(a));
    for (field, image) in faithful.take(PRIMES) {
        let groups = distinct_degrees(field, field.monic(&image));
        let mut sums = vec![false; degree + 1];
        sums[0] = true;
        let mut count = 0;
        for (d, group) in &groups {
            for _ in 0..(group.len() - 1) / d {
                count += 1;
                (*d..=degree).rev().for_each(|k| sums[k] |= sums[k - d]);
            }
        }
        possible.iter_mut().zip(sums).for_each(|(p, sum)| *p &= sum);
        if !possible[1..degree].contains(&true) {
            return vec![poly.clone()];
        }
        splittings.push((count, field, groups));
    }
    let (_, field, groups) = splittings.into_iter().min_by_key(|s| s.0).expect("primes abound");
    let mut modular = Vec::new();
    for (d, group) in groups {
        equal_degrees(field, group, d, &mut Rng::with_seed(0), &mut modular);
    }
    // Mignotte's bound on a factor, scaled to the leading coefficient of `f`.
    let height = f.iter().map(integer::bit_length).max().unwrap_or(0);
    let bits = height + degree + f.len().ilog2() as usize + 3;
    let mut moduli = vec![bits.div_ceil(field.0.ilog2() as usize) as u32];
    while let Some(&exponent) = moduli.last().filter(|&&exponent| exponent > 2) {
        moduli.push(exponent.div_ceil(2));
    }
    let moduli: Vec<Z> = moduli.iter().rev().map(|&e| integer::power(&field.0.into(), e)).collect();
    let lifted = lift(field, &f, &modular, &moduli);
    recombine(poly.clone(), var, lifted, &moduli[moduli.len() - 1], &possible)
}

/// The products of the irreducible factors of each degree.
fn distinct_degrees(field: PrimeField, mut f: Vec<u64>) -> Vec<(usize, Vec<u64>)> {
    let mut groups = Vec::new();
    let (mut frobenius, mut d) = (vec![0, 1], 1);
    while f.len() > 2 * d {
        frobenius = field.power_modulo(&frobenius, field.0, &f);
        let group = field.monic(&field.gcd(f.clone(), field.difference(&frobenius, &[0, 1])));
        if group.len() > 1 {
            f = field.divide(&f, &group).0;
            groups.push((d, group));
        }
        d += 1;
    }
    if f.len() > 1 {
        groups.push((f.len() - 1, f));
    }
    groups
}

/// Splits a product of irreducibles of degree `d` (Cantor and Zassenhaus).
fn equal_degrees(
    field: PrimeField,
    f: Vec<u64>,
    d: usize,
    rng: &mut Rng,
    found: &mut Vec<Vec<u64>>,
) {
    if f.len() == d + 1 {
        return found.push(f);
    }
    loop {
        let mut conjugate: Vec<u64> = (1..f.len()).map(|_| rng.u64(..field.0)).collect();
        let mut norm = vec![1];
        for _ in 0..d {
            conjugate = field.power_modulo(&conjugate, field.0, &f);
            norm = field.divide(&field.product(&norm, &conjugate), &f).1;
        }
        let character = field.power_modulo(&norm, field.0 / 2, &f);
        let part = field.monic(&field.gcd(f.clone(), field.difference(&character, &[1])));
        if part.len() > 1 && part.len() < f.len() {
            equal_degrees(field, field.divide(&f, &part).0, d, rng, found);
            return equal_degrees(field, part, d, rng, found);
        }
    }
}

/// Polynomials with coefficients modulo a prime power.
struct ResidueRing<'a>(&'a Z);

impl ResidueRing<'_> {
    fn reduce(&self, a: &[Z]) -> Vec<Z> {
        dense::trimmed(a.iter().map(|c| integer::balanced(c, self.0)).collect())
    }

    fn product(&self, a: &[Z], b: &[Z]) -> Vec<Z> {
        self.reduce(&dense::product(a, b))
    }

    /// `a + sign * b`.
    fn add(&self, a: &[Z], sign: i8, b: &[Z]) -> Vec<Z> {
        let mut sum = a.to_vec();
        sum.resize(a.len().max(b.len()), Z::ZERO);
        sum.iter_mut().zip(b).for_each(|(x, y)| *x += y * sign);
        self.reduce(&sum)
    }

    fn divide(&self, a: &[Z], monic: &[Z]) -> (Vec<Z>, Vec<Z>) {
        let mut rest = a.to_vec();
        let mut quotient = vec![Z::ZERO; (a.len() + 1).saturating_sub(monic.len())];
        for (k, q) in quotient.iter_mut().enumerate().rev() {
            *q = integer::balanced(&rest[k + monic.len() - 1], self.0);
            rest[k..].iter_mut().zip(monic).for_each(|(r, y)| *r -= integer::times(q, y));
        }
        (quotient, self.reduce(&rest))
    }
}

/// Monic factors of `f` modulo the last of `moduli`, each of which divides the square of
/// the one before. Newton's iteration corrects each factor `g` by `f mod g` over its cofactor.
fn lift(field: PrimeField, f: &[Z], modular: &[Vec<u64>], moduli: &[Z]) -> Vec<Vec<Z>> {
    let image = field.reduce_all(f);
    let raise = |a: &[u64]| -> Vec<Z> { a.iter().map(|&c| field.balanced(c)).collect() };
    let lift_one = |factor: &Vec<u64>| {
        let inverse = field.inverse_modulo(&field.divide(&image, factor).0, factor);
        let (mut g, mut inverse) = (raise(factor), raise(&inverse.expect("f is squarefree")));
        for modulus in moduli {
            let ring = ResidueRing(modulus);
            let (cofactor, error) = ring.divide(&ring.reduce(f), &g);
            let times = |a: &[Z], b: &[Z]| ring.divide(&ring.product(a, b), &g).1;
            let unit = times(&ring.divide(&cofactor, &g).1, &inverse);
            inverse = times(&inverse, &ring.add(&[Z::from(2)], -1, &unit));
            g = ring.add(&g, 1, &times(&error, &inverse));
        }
        g
    };
    modular.iter().map(lift_one).collect()
}

/// Tries products of the lifted factors, the fewest first.
fn recombine(
    mut poly: Poly,
    var: Var,
    mut lifted: Vec<Vec<Z>>,
    modulus: &Z,
    possible: &[bool],
) -> Vec<Poly> {
    let mut found = Vec::new();
    let mut chosen = vec![0];
    while 2 * chosen.len() <= lifted.len() {
        halt::spend(2);
        let parts = || chosen.iter().map(|&i| &lifted[i]);
        let degree: usize = parts().map(|g| g.len() - 1).sum();
        let split = possible[degree].then(|| try_product(&poly, var, parts(), modulus)).flatten();
        if let Some((factor, rest)) = split {
            found.push(factor);
            poly = rest;
            for &i in chosen.iter().rev() {
                lifted.remove(i);
            }
            chosen = (0..chosen.len()).collect();
            continue;
        }
        let size = chosen.len();
        match (0..size).rfind(|&k| chosen[k] + size - k < lifted.len()) {
            Some(k) => {
                let start = chosen[k] + 1;
                chosen[k..].iter_mut().zip(start..).for_each(|(slot, i)| *slot = i);
            }
            None => chosen = (0..=size).collect(),
        }
    }
    found.push(poly);
    found
}

/// The factor that these parts make, if they make one, and its cofactor.
fn try_product<'a>(
    poly: &Poly,
    var: Var,
    parts: impl Iterator<Item = &'a Vec<Z>> + Clone,
    modulus: &Z,
) -> Option<(Poly, Poly)> {
    let (lead, (lowest, last)) = (&poly.0.first()?.1, poly.0.last()?);
    if lowest.is_one() {
        // The constant terms alone rule out nearly every false candidate.
        let times = |c: Z, g: &Vec<Z>| integer::balanced(&integer::times(&c, &g[0]), modulus);
        let constant = Some(parts.clone().fold(lead.clone(), times)).filter(|c| !c.is_zero())?;
        integer::divide(&integer::times(lead, last), &constant)?;
    }
    let product =
        parts.fold(vec![lead.clone()], |product, g| ResidueRing(modulus).product(&product, g));
    let factor = dense::to_poly(var, &product).primitive();
    poly.divide(&factor).map(|rest| (factor, rest))
}
