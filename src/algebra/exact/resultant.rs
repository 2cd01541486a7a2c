//! Pseudo-remainders, subresultants and discriminants.

use super::{Poly, Var};

/// Divides in place on ascending coefficients; returns how often `a` was multiplied by the
/// leading coefficient of `b`.
fn reduce(a: &mut Vec<Poly>, b: &[Poly]) -> u32 {
    let (lead, tail) = b.split_last().expect("the divisor is not zero");
    let mut count = 0;
    while let Some(top) = a.pop() {
        if top.is_zero() {
            continue;
        }
        let Some(gap) = a.len().checked_sub(tail.len()) else {
            a.push(top);
            break;
        };
        if !lead.is_one() {
            a.iter_mut().for_each(|c| *c = &*c * lead);
        }
        a[gap..].iter_mut().zip(tail).for_each(|(c, d)| *c = &*c - &top * d);
        count += 1;
    }
    count
}

impl Poly {
    /// `(r, k)` such that `lead^k * self - r` is a multiple of `divisor`, where `lead` is the
    /// divisor's leading coefficient in `var`, and `r` has a lower degree than the divisor.
    pub fn pseudo_remainder(&self, divisor: &Poly, var: Var) -> (Poly, u32) {
        if self.degree(var) < divisor.degree(var) {
            return (self.clone(), 0);
        }
        let mut rest = self.coefficients(var);
        let count = reduce(&mut rest, &divisor.coefficients(var));
        (Poly::from_coefficients(var, &rest), count)
    }

    /// The subresultants whose degree equals their index, by falling degree, below that of
    /// `other`; one of degree zero is the resultant. Needs `deg self >= deg other > 0`.
    /// This is Collins's sequence with Lazard's scaling (Ducos, 2000).
    pub(super) fn subresultants(&self, other: &Poly, var: Var) -> Vec<Poly> {
        let full_remainder = |mut a: Vec<Poly>, b: &[Poly]| {
            let steps = (a.len() - b.len() + 1) as u32;
            let missing = b[b.len() - 1].pow(steps - reduce(&mut a, b));
            let scale = if steps % 2 == 1 { -missing } else { missing };
            if scale.is_one() { a } else { a.iter().map(|c| c * &scale).collect() }
        };
        let (first, mut a) = (self.coefficients(var), other.coefficients(var));
        let mut principal = a[a.len() - 1].pow((first.len() - a.len()) as u32);
        let mut b = full_remainder(first, &a);
        let mut found = Vec::new();
        while let Some(lead) = b.last() {
            let gap = (a.len() - b.len()) as u32;
            let regular: Vec<Poly> = if gap == 1 {
                b.clone()
            } else {
                let scale = (2..gap).fold(lead.clone(), |x, _| (x * lead).exact(&principal));
                b.iter().map(|c| (c * &scale).exact(&principal)).collect()
            };
            found.push(Poly::from_coefficients(var, &regular));
            if b.len() == 1 {
                break;
            }
            let divisor = principal.pow(gap) * &a[a.len() - 1];
            b = full_remainder(a, &b).iter().map(|c| c.exact(&divisor)).collect();
            principal = regular[regular.len() - 1].clone();
            a = regular;
        }
        found
    }

    pub fn resultant(&self, other: &Poly, var: Var) -> Poly {
        let (m, n) = (self.degree(var), other.degree(var));
        if self.is_zero() || other.is_zero() {
            Poly::zero()
        } else if m < n {
            let swapped = other.resultant(self, var);
            if m % 2 == 1 && n % 2 == 1 { -swapped } else { swapped }
        } else if n == 0 {
            other.pow(m)
        } else {
            self.subresultants(other, var).pop().filter(|last| !last.has(var)).unwrap_or_default()
        }
    }

    /// The discriminant, as in b² − 4ac; 1 below degree two.
    pub fn discriminant(&self, var: Var) -> Poly {
        match &self.coefficients(var)[..] {
            [] | [_] | [_, _] => Poly::one(),
            [c, b, a] => b * b - (a * c).scale(&4.into()),
            [rest @ .., lead] => {
                let value = self.resultant(&self.derivative(var), var).exact(lead);
                if rest.len() % 4 >= 2 { -value } else { value }
            }
        }
    }
}
