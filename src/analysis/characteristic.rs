//! det(λI − A₀ − Σ Aₖ e^(−λτₖ)), block by block and factored.

use super::linear::Linearisation;
use crate::algebra::exact::{Fraction, Poly, Q, Var};
use crate::algebra::{Expr, Facts, Ring, Sym, matrix};
use crate::halt;

/// p(λ) + Σ qₖ(λ)·e^(−λLₖ) to a power, with p monic. Coefficients are in ascending powers.
#[derive(Clone)]
pub struct Factor {
    pub plain: Vec<Expr>,
    /// Each total lag L with its polynomial q.
    pub delayed: Vec<(Expr, Vec<Expr>)>,
    pub power: u32,
}

impl Factor {
    pub fn degree(&self) -> usize {
        self.plain.len() - 1
    }

    /// Without its power.
    pub fn expr(&self, lambda: &Expr) -> Expr {
        let delayed = self
            .delayed
            .iter()
            .map(|(lag, q)| Expr::polynomial(q, lambda) * (-(lambda * lag)).exp());
        Expr::sum([Expr::polynomial(&self.plain, lambda)].into_iter().chain(delayed))
    }

    /// The polynomial that it becomes when every lag is zero.
    pub fn undelayed(&self, facts: &Facts) -> Vec<Expr> {
        let coefficient = |(k, c): (usize, &Expr)| {
            let more = self.delayed.iter().filter_map(|(_, q)| q.get(k).cloned());
            facts.simplify(&Expr::sum(more.chain([c.clone()])))
        };
        self.plain.iter().enumerate().map(coefficient).collect()
    }

    pub fn needs_names(&self) -> bool {
        let n = self.degree();
        n >= 2 && self.plain.iter().any(|c| c.weight() > if n == 2 { 60 } else { 30 })
    }

    /// With long coefficients named as in λ³ + A₁λ² + A₂λ + A₃.
    pub fn with_names(&self) -> Self {
        let n = self.degree();
        if !self.needs_names() {
            return self.clone();
        }
        let named = |(k, c): (usize, &Expr)| c.labelled(Sym::new(&format!("A{}", n - k)));
        Self { plain: self.plain.iter().enumerate().map(named).collect(), ..self.clone() }
    }

    pub fn coefficients(&self) -> impl Iterator<Item = &Expr> {
        self.plain.iter().chain(self.delayed.iter().flat_map(|(_, q)| q))
    }
}

pub fn charpoly(system: &Linearisation, lambda: &Expr, facts: &Facts) -> Expr {
    let factors: Vec<Factor> =
        system.blocks(facts).iter().flat_map(|block| factors(block, facts)).collect();
    product(&factors, lambda)
}

pub fn product<'a>(factors: impl IntoIterator<Item = &'a Factor>, lambda: &Expr) -> Expr {
    Expr::product(
        factors
            .into_iter()
            .map(|factor| factor.with_names().expr(lambda).powi(factor.power.into())),
    )
}

/// The factors of one diagonal block.
pub fn factors(block: &Linearisation, facts: &Facts) -> Vec<Factor> {
    if let [row] = &block.present[..] {
        let negated = |entry: &Expr| facts.simplify(&entry.opposite());
        let delayed =
            block.delayed.iter().map(|part| (part.lag.clone(), vec![negated(&part.matrix[0][0])]));
        return vec![Factor {
            plain: vec![negated(&row[0]), Expr::one()],
            delayed: delayed.collect(),
            power: 1,
        }];
    }
    let labelled = expand(block, Ring::with_labels(facts));
    if labelled.iter().all(|factor| factor.degree() == 1) || !block.exprs().any(Expr::has_label) {
        return labelled;
    }
    // Some factors show only when the coordinates are written out.
    let pieces = |factors: &[Factor]| factors.iter().map(|factor| factor.power).sum::<u32>();
    let plain = halt::within(300_000, || expand(block, Ring::new(facts)));
    plain.filter(|plain| pieces(plain) > pieces(&labelled)).unwrap_or(labelled)
}

fn expand(block: &Linearisation, mut ring: Ring) -> Vec<Factor> {
    let lambda = ring.variable(Sym::private("lambda", 0));
    let shifts: Vec<Var> =
        (0..block.delayed.len()).map(|k| ring.variable(Sym::private("shift", k))).collect();
    let whole = determinant(block, &mut ring, lambda, &shifts).unwrap_or_else(|| halt::give_up());
    let factors = whole.numerator().factor().1.into_iter().filter(|(factor, _)| factor.has(lambda));
    let read = |(poly, power): (Poly, u32)| {
        let (facts, leading) = (ring.facts, poly.leading(lambda));
        let polynomial = |part: &Poly| -> Vec<Expr> {
            let monic =
                |c: Poly| facts.simplify(&ring.factored(&Fraction::new(c, leading.clone())));
            part.coefficients(lambda).into_iter().map(monic).collect()
        };
        let mut parts = vec![(Expr::zero(), poly.clone())];
        for (&shift, lagged) in shifts.iter().zip(&block.delayed) {
            let mut split: Vec<(Expr, Poly)> = Vec::new();
            for (lag, part) in &parts {
                for (times, piece) in part.coefficients(shift).into_iter().enumerate() {
                    let total = lag + &lagged.lag * Expr::integer(times);
                    match split.iter_mut().find(|(known, _)| *known == total) {
                        Some((_, sum)) => *sum = &*sum + &piece,
                        None => split.push((total, piece)),
                    }
                }
            }
            parts = split;
        }
        let delayed = parts[1..].iter().map(|(lag, part)| (lag.clone(), polynomial(part)));
        let delayed = delayed.filter(|(_, q)| q.iter().any(|c| !c.is_zero())).collect();
        Factor { plain: polynomial(&parts[0].1), delayed, power }
    };
    factors.map(read).collect()
}

fn determinant(
    block: &Linearisation,
    ring: &mut Ring,
    lambda: Var,
    shifts: &[Var],
) -> Option<Fraction> {
    let present = matrix::fractions(ring, &block.present)?;
    let rational: Option<Vec<Vec<Q>>> =
        present.iter().map(|row| row.iter().map(Fraction::as_rational).collect()).collect();
    let x = Fraction::from(Poly::var(lambda));
    if let Some(rational) = rational.filter(|_| shifts.is_empty()) {
        let coefficients = matrix::rational_charpoly(rational).into_iter().rev();
        return Some(coefficients.fold(Fraction::zero(), |sum, c| &(&sum * &x) + &c.into()));
    }
    let mut entries = matrix::map(&present, |entry| -entry);
    for (i, row) in entries.iter_mut().enumerate() {
        row[i] = &row[i] + &x;
    }
    for (part, &shift) in block.delayed.iter().zip(shifts) {
        let terms = matrix::fractions(ring, &part.matrix)?;
        for (entry, term) in entries.iter_mut().flatten().zip(terms.iter().flatten()) {
            *entry = &*entry - &(term * &Poly::var(shift).into());
        }
    }
    ring.reduce(matrix::determinant(&entries))
}
