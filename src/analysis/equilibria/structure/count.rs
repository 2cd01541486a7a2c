//! When a polynomial has positive roots, as conditions on its coefficients, which ascend.
//!
//! They are exact up to the third degree: by Descartes' rule, which counts the positive roots when
//! all roots are real, and the discriminant, which says whether they are.

use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr};
use crate::analysis::Doubt;

/// One end of the range of an unknown.
#[derive(Clone, Copy, PartialEq)]
pub enum RangeEnd {
    Lower,
    Upper,
}

/// What the roots of a polynomial in a range are counted by.
#[derive(Clone, PartialEq)]
pub struct RootCount {
    /// Those of the polynomial in a variable that takes the range to all positive numbers.
    pub coefficients: Vec<Expr>,
    /// That the range has any values.
    pub provided: Cond,
    /// That of a cubic, without its positive factors.
    pub discriminant: Option<Expr>,
    /// Where the ranks begin. A root is in the range only if those of lower rank are. A quadratic that
    /// may have either sign at both ends has no such order.
    pub from: Option<RangeEnd>,
}

/// A root that may be positive.
pub struct Candidate {
    /// It is a positive root if any of these holds.
    pub ways: Vec<Cond>,
    /// Whether the polynomial rises through it, if that is known for when no root is double.
    pub rises: Option<bool>,
    /// Enough for it to be simple, and for `rises` to hold. It may be so otherwise too.
    pub is_simple: Cond,
    /// Its place among the roots, counted from one end.
    pub rank: usize,
}

pub fn discriminant(p: &[Expr]) -> Option<Expr> {
    let number = |n: i64| Expr::integer(n);
    match p {
        [c, b, a] => Some(b.powi(2) - number(4) * a * c),
        [d, c, b, a] => Some(
            number(18) * a * b * c * d + (b * c).powi(2)
                - number(4) * (a * c.powi(3) + b.powi(3) * d)
                - number(27) * (a * d).powi(2),
        ),
        _ => None,
    }
}

/// The roots (−b ∓ √Δ)/2a of a quadratic, in that order. `spread` has the sign of Δ, and `a` may have
/// either sign or vanish. The first in rank is the one at which it rises if `first_rises`, and
/// otherwise the other. A double root counts as that one.
pub fn of_quadratic([c, b, a]: [&Expr; 3], spread: &Expr, first_rises: bool) -> Vec<Candidate> {
    let candidate = |rises: bool| {
        let side = if rises { Signs::POSITIVE } else { Signs::NEGATIVE };
        let (with, against) =
            (|e: &Expr| Cond::sign(e.clone(), side), |e: &Expr| Cond::sign(e.clone(), side.flip()));
        let is_first = rises == first_rises;
        let real = Cond::sign(
            spread.clone(),
            if is_first { Signs::NON_NEGATIVE } else { Signs::POSITIVE },
        );
        let alone = Cond::all([with(a), against(c)]);
        let ways = vec![
            alone.clone(),
            Cond::all([with(a), against(b), real.clone()]),
            Cond::all([against(c), with(b), real]),
        ];
        let is_simple =
            Cond::any([alone, Cond::exactly(!is_first), Cond::positive(spread.clone())]);
        Candidate { ways, rises: Some(rises), is_simple, rank: usize::from(!is_first) }
    };
    vec![candidate(false), candidate(true)]
}

/// That the signs change at least `count` times, from a positive leading coefficient downwards.
fn changes_sign(lower: &[Expr], count: usize, next: Signs) -> Cond {
    if count == 0 {
        return Cond::TRUE;
    }
    let from = |k: usize| {
        Cond::all([
            Cond::sign(lower[k].clone(), next),
            changes_sign(&lower[..k], count - 1, next.flip()),
        ])
    };
    Cond::any((count - 1..lower.len()).map(from))
}

/// The largest real root, the next below it, and so on, of a polynomial of degree 3 or more whose
/// leading coefficient is positive. Past the third there is one entry, for all the rest.
/// `spread` has the sign of a cubic's discriminant.
pub fn of_higher(p: &[Expr], spread: Option<Expr>) -> Vec<Candidate> {
    let lower = &p[..p.len() - 1];
    let changes = |count: usize| changes_sign(lower, count, Signs::NEGATIVE);
    let (starts_below, doubt) = (Cond::negative(p[0].clone()), || Cond::from(Doubt::PositiveRoots));
    let (ways, distinct) = match (p, spread) {
        ([_, c, b, a], Some(spread)) => {
            let spread = |signs| Cond::sign(spread.clone(), signs);
            let not_triple = Cond::positive(b.powi(2) - Expr::integer(3) * a * c);
            let ways = vec![
                vec![starts_below, Cond::all([changes(1), spread(Signs::NON_NEGATIVE)])],
                vec![
                    Cond::all([changes(2), spread(Signs::POSITIVE)]),
                    Cond::all([changes(3), spread(Signs::ZERO), not_triple]),
                ],
                vec![Cond::all([changes(3), spread(Signs::POSITIVE)])],
            ];
            (ways, spread(Signs::NON_ZERO))
        }
        _ => {
            let once = Cond::all([changes(1), Cond::any([changes(2).not(), doubt()])]);
            let more = |count| vec![Cond::all([changes(count), doubt()])];
            (vec![vec![starts_below, once], more(2), more(3), more(4)], Cond::FALSE)
        }
    };
    let candidate = |(k, ways): (usize, Vec<Cond>)| Candidate {
        ways,
        rises: (k < 3).then_some(k % 2 == 0),
        rank: k,
        is_simple: Cond::any([changes(2).not(), distinct.clone()]),
    };
    ways.into_iter().enumerate().map(candidate).collect()
}

/// The root of a polynomial with a positive leading coefficient that is known to have at most one
/// positive root, a simple one, and none if it vanishes at zero.
pub fn of_monotone(p: &[Expr]) -> Vec<Candidate> {
    vec![Candidate {
        ways: vec![Cond::negative(p[0].clone())],
        rises: Some(true),
        is_simple: Cond::TRUE,
        rank: 0,
    }]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::roots::{derivative, real_roots};

    /// Small whole coefficients meet every degenerate case. The roots are isolated exactly.
    #[test]
    fn the_conditions_count_the_positive_roots() {
        let mut rng = fastrand::Rng::with_seed(11);
        for round in 0..1500 {
            let degree = 2 + round % 4;
            let mut p: Vec<i64> = (0..=degree).map(|_| rng.i64(-4..=4)).collect();
            p[degree] = if degree == 2 { [-2, -1, 1, 2][rng.usize(..4)] } else { 1 };
            if round % 8 == 1 {
                let [r, s] = [rng.i64(-2..=2), rng.i64(-2..=2)];
                p = vec![-r * r * s, r * r + 2 * r * s, -2 * r - s, 1];
            }
            let p: Vec<Expr> = p.into_iter().map(Expr::integer).collect();
            let mut roots = real_roots(&p).unwrap();
            roots.retain(|root| root.sign() == Some(1));
            let candidates = match &p[..] {
                [c, b, a] => of_quadratic([c, b, a], &discriminant(&p).unwrap(), rng.bool()),
                _ => of_higher(&p, discriminant(&p)),
            };
            let exists = |one: &Candidate| Cond::any(one.ways.clone()).known();
            let sure = candidates.iter().filter(|one| exists(one) == Some(true)).count();
            let is_open = candidates.iter().any(|one| exists(one).is_none());
            assert!(
                sure == roots.len() || (degree > 3 && is_open && sure < roots.len().max(2)),
                "{p:?}"
            );
            assert!(sure <= roots.len(), "{p:?}");
            let slopes: Vec<_> =
                roots.iter().map(|x| Expr::polynomial(&derivative(&p), x).sign()).collect();
            for one in candidates.iter().filter(|one| exists(one) == Some(true)) {
                let slope = Some(if one.rises == Some(true) { 1 } else { -1 });
                assert!(one.is_simple.known() != Some(true) || slopes.contains(&slope), "{p:?}");
            }
        }
    }
}
