//! Tests of the exact layer, and what they share.

mod intervals;
mod polynomials;
mod proofs;
mod systems;

use super::*;
use fastrand::Rng;

/// The variable that a letter stands for.
fn var(letter: char) -> Var {
    letter as Var
}

/// Reads a polynomial in one-letter variables, with products written side by side.
fn poly(text: &str) -> Poly {
    type Input<'a> = std::iter::Peekable<std::str::Chars<'a>>;
    fn number(input: &mut Input) -> String {
        std::iter::from_fn(|| input.next_if(char::is_ascii_digit)).collect()
    }
    fn sum(input: &mut Input) -> Poly {
        let (mut total, mut term) = (Poly::zero(), None);
        while let Some(&c) = input.peek() {
            let mut factor = if c.is_ascii_digit() {
                Poly::constant(number(input).parse().unwrap())
            } else {
                input.next();
                match c {
                    ' ' => continue,
                    ')' => break,
                    '(' => sum(input),
                    '+' | '-' => {
                        total = total + term.unwrap_or_default();
                        term = Some(if c == '-' { -Poly::one() } else { Poly::one() });
                        continue;
                    }
                    letter => Poly::var(var(letter)),
                }
            };
            if input.next_if_eq(&'^').is_some() {
                factor = factor.pow(number(input).parse().unwrap());
            }
            term = Some(term.unwrap_or_else(Poly::one) * factor);
        }
        total + term.unwrap_or_default()
    }
    sum(&mut text.chars().peekable())
}

fn rational(text: &str) -> Q {
    text.parse().unwrap()
}

fn random_rational(rng: &mut Rng) -> Q {
    Q::from(rng.i32(-12..=12)) / Q::from(rng.i32(1..=4))
}

/// Up to `terms` terms of total degree up to `degree`, in the variables below `vars`.
pub fn random_poly(rng: &mut Rng, vars: Var, degree: u32, terms: usize) -> Poly {
    (0..terms).fold(Poly::zero(), |sum, _| {
        let powers: Vec<_> = (0..rng.u32(..=degree)).map(|_| (rng.u32(..vars), 1)).collect();
        sum + Poly::term(rng.i32(-9..=9).into(), &powers)
    })
}
