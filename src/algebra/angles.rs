//! The circular functions of sums and multiples in those of single angles, and the hyperbolic
//! functions in exponentials.
//!
//! The normal form knows only sin² + cos² = 1, so that formulas keep the shape that their authors
//! gave them. This longer form is for proofs.

use super::exact::{Fraction, Poly, Q};
use super::{Expr, Facts, Func, Kind, Ring};
use dashu_base::Abs;
use rustc_hash::FxHashMap;

/// A higher multiple of an angle is left whole, as it is a polynomial of that degree.
const MAX_MULTIPLE: i64 = 12;
/// A sum of more angles is left whole, as each doubles the number of terms.
const MAX_ANGLES: usize = 6;

/// A way to write some expressions. The default leaves them as they are.
#[derive(Default)]
pub(super) struct Rewriting {
    /// The cosine and sine of each angle; `None` if nothing is expanded.
    turns: Option<FxHashMap<Expr, (Expr, Expr)>>,
}

impl Rewriting {
    /// `None` if `values` have none of these functions.
    pub fn new(values: &[&Expr], facts: &Facts) -> Option<Self> {
        use Func::*;
        let (mut angles, mut applies) = (Vec::new(), false);
        for value in values {
            value.walk(&mut |e| {
                if let Kind::Call(func, u) = e.kind() {
                    applies |= matches!(func, Sin | Cos | Tan | Acos | Sinh | Cosh | Tanh);
                    angles.extend(matches!(func, Sin | Cos | Tan).then_some(&u[0]));
                }
                true
            });
        }
        if !applies || values.iter().any(|value| value.is_complex()) {
            return None;
        }
        let sums: Vec<_> =
            angles.into_iter().filter_map(|u| Some((u, terms_of(u, facts)?))).collect();
        // The largest share of each term of which all its coefficients are multiples.
        let mut shares: FxHashMap<&Expr, Q> = FxHashMap::default();
        for (coefficient, rest) in sums.iter().flat_map(|(_, terms)| terms) {
            let is_arc = matches!(rest.kind(), Kind::Call(Asin | Acos | Atan, _));
            let first = if is_arc { Q::ONE } else { coefficient.clone().abs() };
            let share = shares.entry(rest).or_insert(first);
            *share = &*share / Q::from((coefficient / &*share).denominator().clone());
        }
        let of_term = |(coefficient, rest): &(Q, Expr)| {
            let times = Expr::number(coefficient / &shares[rest]).as_integer();
            match times.filter(|times| times.abs() <= MAX_MULTIPLE && *rest != Expr::pi()) {
                Some(times) => multiple(&(Expr::number(shares[rest].clone()) * rest), times),
                None => single(&(Expr::number(coefficient.clone()) * rest)),
            }
        };
        let add = |(c, s): (Expr, Expr), (cos, sin): (Expr, Expr)| {
            (&c * &cos - &s * &sin, s * cos + c * sin)
        };
        let turn =
            |terms: &[(Q, Expr)]| terms.iter().map(of_term).fold((Expr::one(), Expr::zero()), add);
        Some(Self {
            turns: Some(sums.iter().map(|(u, terms)| ((*u).clone(), turn(terms))).collect()),
        })
    }

    /// Equal to `value` wherever that is defined.
    pub fn of(&self, value: &Expr) -> Expr {
        let Some(turns) = &self.turns else { return value.clone() };
        let (one, two) = (Expr::one(), Expr::integer(2));
        value.rewrite(&mut |e| {
            let Kind::Call(func, u) = e.kind() else { return None };
            let (turn, inner) = (turns.get(&u[0]), || self.of(&u[0]));
            Some(match func {
                Func::Cos => turn?.0.clone(),
                Func::Sin => turn?.1.clone(),
                Func::Tan => &turn?.1 / &turn?.0,
                Func::Acos => Expr::pi() / &two - Func::Asin.of(&inner()),
                Func::Cosh => (inner().exp() + (-inner()).exp()) / &two,
                Func::Sinh => (inner().exp() - (-inner()).exp()) / &two,
                Func::Tanh => &one - &two / ((&two * inner()).exp() + &one),
                _ => return None,
            })
        })
    }
}

impl Facts {
    /// Whether `value` has such functions, and its normal form is zero once they are expanded.
    pub(super) fn vanishes_expanded(&self, value: &Expr) -> bool {
        Rewriting::new(&[value], self)
            .and_then(|expansion| Ring::new(self).fraction(&expansion.of(value)))
            .is_some_and(|fraction| fraction.is_zero())
    }
}

/// An angle multiplied out, each term as its rational coefficient and the rest.
fn terms_of(angle: &Expr, facts: &Facts) -> Option<Vec<(Q, Expr)>> {
    let mut ring = Ring::new(facts);
    let sum = ring.fraction(angle).filter(|sum| sum.numerator().len() <= MAX_ANGLES)?;
    let terms = sum.numerator().terms().map(|(powers, coefficient)| {
        let term =
            Fraction::new(Poly::term(coefficient.clone(), powers), sum.denominator().clone());
        ring.quotient(&term).split_coefficient()
    });
    Some(terms.filter(|(coefficient, _)| !coefficient.is_zero()).collect())
}

/// The cosine and sine of an angle, by roots if it is the principal value of an inverse function.
fn single(angle: &Expr) -> (Expr, Expr) {
    let other_side = |u: &Expr| (Expr::one() - u.powi(2)).sqrt();
    match angle.kind() {
        Kind::Call(Func::Acos, u) => (u[0].clone(), other_side(&u[0])),
        Kind::Call(Func::Asin, u) => (other_side(&u[0]), u[0].clone()),
        Kind::Call(Func::Atan, u) => {
            let hypotenuse = (Expr::one() + u[0].powi(2)).sqrt();
            (hypotenuse.powi(-1), &u[0] / hypotenuse)
        }
        _ => (Func::Cos.of(angle), Func::Sin.of(angle)),
    }
}

/// The cosine and sine of a multiple of an angle, by de Moivre's formula.
fn multiple(angle: &Expr, times: i64) -> (Expr, Expr) {
    let ((cos, sin), n) = (single(angle), times.abs());
    let (mut parts, mut binomial) = ([Vec::new(), Vec::new()], 1);
    for k in 0..=n {
        let coefficient = Expr::integer(if k % 4 < 2 { binomial } else { -binomial });
        parts[k as usize % 2].push(coefficient * cos.powi(n - k) * sin.powi(k));
        binomial = binomial * (n - k) / (k + 1);
    }
    let [even, odd] = parts.map(Expr::sum);
    (even, odd * Expr::integer(times.signum()))
}
