//! Sign conditions in one variable, decided exactly.

use super::system::Condition;
use super::{TacticResult, Witness};
use crate::algebra::exact::{Poly, Q, RealRoot, Signs, Var, dense, integer, real_roots};

/// A positive multiple of `poly` with every variable but `var` at its value.
pub fn restrict(poly: &Poly, var: Var, point: &Witness) -> Poly {
    let others = poly.vars().into_iter().filter(|&other| other != var);
    let line = others.fold(poly.clone(), |rest, other| rest.at(other, &point.get(other)));
    line.exact(&Poly::constant(line.content()))
}

fn sign_at(poly: &Poly, x: &Q) -> i8 {
    integer::sign(poly.evaluate(&|_| x.clone()).numerator())
}

fn roots_of<'a>(polys: impl IntoIterator<Item = &'a Poly>, var: Var) -> Vec<RealRoot> {
    let product = polys.into_iter().filter(|p| !p.is_constant()).fold(Poly::one(), |a, b| a * b);
    real_roots(&dense::from_poly(&product, var))
}

/// Smaller is simpler; positive numbers come before zero and the negative.
pub fn complexity(q: &Q) -> impl Ord + use<> {
    (
        q.numerator().clone().max(-q.numerator()).max(1.into()) + q.denominator(),
        *q <= Q::ZERO,
        *q < Q::ZERO,
    )
}

/// A simple rational in each of the open intervals that the roots leave, simplest first.
fn gaps(roots: &[RealRoot]) -> Vec<Q> {
    let narrow = |root: &RealRoot| {
        let ((low, high), near) = (root.bounds(), root.enclose(5));
        (low.max(near.lower()), high.min(near.upper()))
    };
    let bounds: Vec<(Q, Q)> = roots.iter().map(narrow).collect();
    let (Some(first), Some(last)) = (bounds.first(), bounds.last()) else { return vec![Q::ONE] };
    let mut samples =
        vec![Q::from(first.0.ceil() - 1).min(Q::ONE), Q::from(last.1.floor() + 1).max(Q::ONE)];
    samples.extend(bounds.windows(2).map(|pair| between(&pair[0].1, &pair[1].0)));
    samples.sort_by_cached_key(complexity);
    samples
}

/// A simple rational strictly between two others.
fn between(low: &Q, high: &Q) -> Q {
    let size =
        integer::words(integer::denominator(low)) + integer::words(integer::denominator(high));
    crate::halt::spend(20 * size * size);
    let simple = Q::simplest_in(low.clone(), high.clone());
    if *low < simple && simple < *high { simple } else { (low + high) / Q::from(2) }
}

/// One point in each open interval on which none of these polynomials in `var` changes sign.
pub fn samples(polys: &[Poly], var: Var) -> Vec<Q> {
    gaps(&roots_of(polys, var))
}

/// Chooses `var` to meet the conditions, the other variables staying as in `point`.
pub fn solve(conditions: &[Condition], var: Var, point: &Witness) -> TacticResult {
    let line: Vec<_> =
        conditions.iter().map(|(p, signs)| (restrict(p, var, point), *signs)).collect();
    let holds = |x: &Q| line.iter().all(|(poly, signs)| signs.has(sign_at(poly, x)));
    if holds(&Q::ONE) {
        return TacticResult::Found(point.with(var, Q::ONE));
    }
    let roots = roots_of(line.iter().map(|condition| &condition.0), var);
    if let Some(x) = gaps(&roots).into_iter().find(holds) {
        return TacticResult::Found(point.with(var, x));
    }
    let weak = line.iter().filter(|condition| condition.1.has(0));
    let factors: Vec<Poly> = weak.flat_map(|condition| condition.0.irreducibles()).collect();
    TacticResult::any(roots.iter().map(|root| {
        // The bounds hold no other root of any of the polynomials.
        let (low, high) = root.bounds();
        let Some(minimal) = factors.iter().find(|f| sign_at(f, &low) * sign_at(f, &high) <= 0)
        else {
            return TacticResult::Empty;
        };
        let sign = |p: &Poly| if p.divide(minimal).is_some() { 0 } else { sign_at(p, &low) };
        if !line.iter().all(|(poly, signs)| Signs::has(*signs, sign(poly))) {
            return TacticResult::Empty;
        }
        match &dense::from_poly(minimal, var)[..] {
            [b, a] => TacticResult::Found(point.with(var, integer::ratio(-b, a.clone()))),
            _ => TacticResult::Unknown,
        }
    }))
}

/// Extends a solution in the other variables to `var`.
pub fn extend(outcome: TacticResult, conditions: &[Condition], var: Var) -> TacticResult {
    outcome.and_then(|point| match solve(conditions, var, &point) {
        TacticResult::Found(point) => Some(point),
        _ => None,
    })
}
