//! Recovering a sparse polynomial from its values modulo primes (Zippel, 1979).

use super::field::{PrimeField, trimmed};
use super::monomial::Monomial;
use super::{Poly, Var, Z, integer};
use crate::halt;
use fastrand::Rng;

/// A digit this short is far below the prime, which chance makes about one time in several
/// thousand.
const SMALL_DIGIT_BITS: usize = 48;

/// A polynomial modulo a prime, laid out for evaluation in all variables but a main one.
pub struct Image {
    pub field: PrimeField,
    pub degree: usize,
    /// Coefficient, power of the main variable, and powers of the others by their position.
    pub terms: Vec<(u64, usize, Monomial)>,
}

impl Image {
    /// `others` is ascending and holds every variable of `poly` but `main`.
    pub fn new(field: PrimeField, poly: &Poly, main: Var, others: &[Var]) -> Image {
        halt::spend(2 * poly.weight());
        let terms = poly.0.iter().map(|(monomial, c)| {
            let mut rest = monomial.only(|var| var != main);
            for power in &mut rest.0 {
                power.0 = others.partition_point(|&var| var < power.0) as Var;
            }
            (field.reduce(c), monomial.degree(main) as usize, rest)
        });
        let degree = poly.degree(main) as usize;
        integer::reserve(64 * degree as u64);
        Image { field, degree, terms: terms.collect() }
    }

    pub fn at(&self, point: &[u64]) -> Vec<u64> {
        halt::spend(1 + self.terms.len() as u64);
        let mut values = vec![0; self.degree + 1];
        for (c, k, monomial) in &self.terms {
            values[*k] = self.field.add(values[*k], term_at(self.field, *c, monomial, point));
        }
        trimmed(values)
    }
}

fn term_at(field: PrimeField, c: u64, monomial: &Monomial, point: &[u64]) -> u64 {
    let powers = monomial.0.iter().map(|&(i, e)| field.pow(point[i as usize], e.into()));
    powers.fold(c, |product, power| field.mul(product, power))
}

/// The polynomial in `main` and `others` behind a black box, as `accept` transforms it.
///
/// For each prime, `open` gives a function from values of `others` to the coefficients in
/// `main`, always equally many. `others` carries degree bounds, and `bits` bounds the
/// coefficients. The method is probabilistic, so `accept` must verify. `None` is bad luck:
/// each `attempt` uses different primes and points.
pub fn reconstruct<Probe: Fn(&[u64]) -> Option<Vec<u64>>>(
    main: Var,
    others: &[(Var, u32)],
    bits: usize,
    attempt: usize,
    open: impl Fn(PrimeField) -> Option<Probe>,
    accept: impl Fn(&Poly) -> Option<Poly>,
) -> Option<Poly> {
    let mut rng = Rng::with_seed(attempt as u64);
    let (mut known, mut modulus) = (Poly::zero(), Z::ONE);
    for field in PrimeField::large().skip(attempt).take(bits / 60 + 2) {
        let mut terms = Vec::new();
        for (k, row) in interpolate(field, others, &open(field)?, &mut rng)?.iter().enumerate() {
            for (positions, c) in row {
                let powers = positions.0.iter().map(|&(i, e)| (others[i as usize].0, e));
                let monomial = Monomial(powers.collect()).times(&Monomial::power(main, k as u32));
                terms.push((monomial, Z::from(*c)));
            }
        }
        // Chinese remaindering, one balanced digit at a time.
        let inverse = field.inverse(field.reduce(&modulus));
        let mut digit = Poly::collect(terms) - &known;
        for (_, c) in &mut digit.0 {
            *c = field.balanced(field.mul(field.reduce(c), inverse));
        }
        digit.0.retain(|term| !term.1.is_zero());
        known = known + digit.scale(&modulus);
        modulus *= field.0;
        // A top digit far below the prime is unlikely to be followed by another.
        if digit.0.iter().all(|term| integer::bit_length(&term.1) < SMALL_DIGIT_BITS) {
            let result = accept(&known);
            if result.is_some() || digit.is_zero() {
                return result;
            }
        }
    }
    None
}

type SparseRow = Vec<(Monomial, u64)>;

/// Brings in one variable at a time, assuming that a term absent so far stays absent.
fn interpolate(
    field: PrimeField,
    bounds: &[(Var, u32)],
    probe: &impl Fn(&[u64]) -> Option<Vec<u64>>,
    rng: &mut Rng,
) -> Option<Vec<SparseRow>> {
    let anchor: Vec<u64> = bounds.iter().map(|_| field.random(rng)).collect();
    let constant = |c: u64| if c == 0 { vec![] } else { vec![(Monomial::default(), c)] };
    let mut rows: Vec<SparseRow> = probe(&anchor)?.into_iter().map(constant).collect();
    for (i, &(_, bound)) in bounds.iter().enumerate() {
        let base: Vec<u64> = (0..i).map(|_| field.random(rng)).collect();
        let solvers: Vec<_> =
            rows.iter().map(|row| vandermonde(field, row, &base)).collect::<Option<_>>()?;
        let most = rows.iter().map(Vec::len).max()?;
        // Newton interpolation in variable `i`, of every term's coefficient at once.
        let mut curves: Vec<Vec<u64>> = rows.iter().flatten().map(|term| vec![term.1]).collect();
        let mut basis = vec![field.sub(0, anchor[i]), 1];
        for _ in 0..bound {
            let node = field.random(rng);
            let mut point = anchor.clone();
            point[..i].fill(1);
            point[i] = node;
            let mut samples = Vec::with_capacity(most);
            for _ in 0..most {
                point.iter_mut().zip(&base).for_each(|(x, &b)| *x = field.mul(*x, b));
                samples.push(probe(&point)?);
            }
            let weight = field.inverse(Some(field.value(&basis, node)).filter(|&w| w != 0)?);
            let weights =
                solvers.iter().enumerate().flat_map(|(k, s)| s.iter().map(move |w| (k, w)));
            let mut settled = true;
            for (curve, (k, weights)) in curves.iter_mut().zip(weights) {
                halt::spend(2 + (weights.len() + basis.len()) as u64 / 8);
                let products = weights.iter().zip(&samples).map(|(&w, s)| field.mul(w, s[k]));
                let value = products.fold(0, |sum, x| field.add(sum, x));
                let excess = field.mul(field.sub(field.value(curve, node), value), weight);
                if excess != 0 {
                    *curve = field.difference(curve, &field.scale(&basis, excess));
                    settled = false;
                }
            }
            if settled {
                break;
            }
            basis = field.product(&basis, &[field.sub(0, node), 1]);
        }
        let mut curves = curves.into_iter();
        for row in &mut rows {
            for ((monomial, _), curve) in std::mem::take(row).into_iter().zip(&mut curves) {
                let present = (0..).zip(curve).filter(|term| term.1 != 0);
                row.extend(
                    present.map(|(e, c)| (monomial.times(&Monomial::power(i as Var, e)), c)),
                );
            }
        }
    }
    Some(rows)
}

/// For each term, the weights that give its coefficient from the values of the whole row at
/// `base`, `base²`, …: the inverse of a transposed Vandermonde matrix.
fn vandermonde(field: PrimeField, row: &SparseRow, base: &[u64]) -> Option<Vec<Vec<u64>>> {
    integer::reserve(4 * (row.len() as u64).pow(2));
    let nodes: Vec<u64> = row.iter().map(|term| term_at(field, 1, &term.0, base)).collect();
    let master = nodes.iter().fold(vec![1], |p, &x| field.product(&p, &[field.sub(0, x), 1]));
    let weights = nodes.iter().map(|&x| {
        let rest = field.divide(&master, &[field.sub(0, x), 1]).0;
        let scale = field.mul(field.value(&rest, x), x);
        (scale != 0).then(|| field.scale(&rest, field.inverse(scale)))
    });
    weights.collect()
}
