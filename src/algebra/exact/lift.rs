//! From a factor at one point to a factor in all the variables.
//!
//! Hensel lifting along the line from that point to any other gives the factor's value there
//! (Kaltofen and Trager, 1990); sparse interpolation does the rest. Unlike lifting in all
//! variables at once, this never makes a sparse polynomial dense.

use super::field::{PrimeField, trimmed};
use super::interpolate::{Image, reconstruct};
use super::{Poly, Var, Z};
use crate::halt;

/// The factor of `poly` that becomes a multiple of `seed` where the variables other than
/// `main` take their `origin`. There `poly` must keep its degree and be squarefree.
pub fn factor_from(
    poly: &Poly,
    main: Var,
    origin: impl Fn(Var) -> Z,
    seed: &[Z],
    attempt: usize,
) -> Option<Poly> {
    let others = poly.degrees().only(|var| var != main);
    let vars: Vec<Var> = others.0.iter().map(|power| power.0).collect();
    let open = |field: PrimeField| {
        let origin = vars.iter().map(|&var| field.reduce(&origin(var))).collect();
        let lifter = Lifter::new(Image::new(field, poly, main, &vars), origin, seed)?;
        Some(move |point: &[u64]| lifter.at(point))
    };
    let accept = |scaled: &Poly| {
        let factor = scaled.divide(&scaled.content_in(main))?.primitive();
        (factor.degree(main) as usize + 1 == seed.len() && poly.divide(&factor).is_some())
            .then_some(factor)
    };
    reconstruct(main, &others.0, 2 * poly.factor_bits(), attempt, open, accept)
}

struct Lifter {
    image: Image,
    origin: Vec<u64>,
    /// The degree of the polynomial along a line.
    order: usize,
    /// The monic factor at the origin, its cofactor, and the cofactor's inverse modulo it.
    factor: Vec<u64>,
    cofactor: Vec<u64>,
    inverse: Vec<u64>,
}

impl Lifter {
    fn new(image: Image, origin: Vec<u64>, seed: &[Z]) -> Option<Lifter> {
        let field = image.field;
        let whole = Some(image.at(&origin)).filter(|whole| whole.len() > image.degree)?;
        let factor = field.monic(&field.reduce_all(seed));
        let cofactor = field.divide(&whole, &factor).0;
        let inverse = field.inverse_modulo(&cofactor, &factor)?;
        let order = image.terms.iter().map(|term| term.2.total_degree()).max()? as usize;
        Some(Lifter { image, origin, order, factor, cofactor, inverse })
    }

    /// The polynomial at `origin + t (point - origin)`, by powers of `t`, to one past its degree.
    fn along(&self, point: &[u64]) -> Vec<Vec<u64>> {
        let field = self.image.field;
        let size = self.image.terms.len() * (self.order + 4) + self.image.degree;
        halt::spend(size as u64 * (self.order as u64 + 1) / 16);
        let mut series = vec![vec![0; self.image.degree + 1]; self.order + 2];
        let mut term = Vec::new();
        for (c, k, monomial) in &self.image.terms {
            term.clear();
            term.push(*c);
            for &(i, exponent) in &monomial.0 {
                let start = self.origin[i as usize];
                let slope = field.sub(point[i as usize], start);
                for _ in 0..exponent {
                    let mut carry = 0;
                    for x in &mut term {
                        (*x, carry) =
                            (field.add(field.mul(*x, start), carry), field.mul(*x, slope));
                    }
                    term.push(carry);
                }
            }
            series.iter_mut().zip(&term).for_each(|(row, &x)| row[*k] = field.add(row[*k], x));
        }
        series
    }

    /// The factor at `point`, scaled to the leading coefficient of the whole.
    fn at(&self, point: &[u64]) -> Option<Vec<u64>> {
        let field = self.image.field;
        let series = self.along(point);
        let (mut g, mut h) = (vec![self.factor.clone()], vec![self.cofactor.clone()]);
        for (k, row) in series.iter().enumerate().skip(1) {
            let error = (1..k).fold(trimmed(row.clone()), |error, j| {
                field.difference(&error, &field.product(&g[j], &h[k - j]))
            });
            let step = field.divide(&field.product(&error, &self.inverse), &self.factor).1;
            let rest = field.difference(&error, &field.product(&step, &self.cofactor));
            h.push(field.divide(&rest, &self.factor).0);
            g.push(step);
        }
        let lead: Vec<u64> = series.iter().map(|row| row[self.image.degree]).collect();
        let mut values = Vec::new();
        for k in 0..self.factor.len() {
            let coefficient: Vec<u64> = g.iter().map(|p| p.get(k).copied().unwrap_or(0)).collect();
            let mut scaled = field.product(&coefficient, &lead);
            scaled.resize(series.len(), 0);
            // A series that does not end comes from a factor peculiar to the origin.
            scaled.pop().filter(|&beyond| beyond == 0)?;
            values.push(field.value(&scaled, 1));
        }
        Some(values)
    }
}
