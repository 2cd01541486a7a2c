//! Where the roots of a real polynomial lie: Routh–Hurwitz for flows, and the same after the
//! map λ = (1 + s)/(1 − s) for maps, which gives Jury's conditions.

use super::Placement;
use crate::algebra::exact::Signs;
use crate::algebra::roots::{derivative, divide, long_division, trimmed};
use crate::algebra::{Cond, Expr, Facts, Ring, Sym, Trust, Values, matrix};
use crate::analysis::Doubt;
use crate::model::Dynamics;

/// How many roots lie to the right of the imaginary axis, and on it.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Inertia {
    pub right: usize,
    pub axis: usize,
}

/// The Sturm chain's Cauchy index of b/a over the real line, and gcd(a, b).
fn cauchy_index(mut a: Vec<Expr>, mut b: Vec<Expr>) -> Option<(isize, Vec<Expr>)> {
    let mut index = 0;
    while let (Some(top), Some(next)) = (a.last(), b.last()) {
        if (a.len() + b.len()) % 2 == 1 {
            index += isize::from(top.sign()? * next.sign()?);
        }
        let rest = divide(&a, &b)?.1.iter().map(|c| -c).collect();
        (a, b) = (b, rest);
    }
    Some((index, a))
}

/// The number of real roots, with multiplicity.
fn real_count(mut p: Vec<Expr>) -> Option<usize> {
    let mut count = 0;
    while p.len() > 1 {
        let (distinct, common) = cauchy_index(p.clone(), derivative(&p))?;
        (count, p) = (count + distinct.unsigned_abs(), common);
    }
    Some(count)
}

/// Of a constant polynomial, exactly and with every singular case (Gantmacher, The Theory of
/// Matrices, chapter XV, §§3–4). `None` if a sign is undecided.
pub fn inertia(p: &[Expr]) -> Option<Inertia> {
    let p = trimmed(p.to_vec())?;
    let n = p.len().checked_sub(1)?;
    let alternate = |start: usize| {
        let coefficient = |(k, c): (usize, &Expr)| match (n + 4 - k - start) % 4 {
            0 => c.clone(),
            2 => -c,
            _ => Expr::zero(),
        };
        trimmed(p.iter().enumerate().map(coefficient).collect())
    };
    let (index, symmetric) = cauchy_index(alternate(0)?, alternate(1)?)?;
    let axis = real_count(symmetric)?;
    Some(Inertia { right: ((n - axis) as isize - index) as usize / 2, axis })
}

/// The polynomial whose roots lie left of the axis just when those of `p` are stable.
pub fn half_plane_form(p: &[Expr], dynamics: Dynamics, facts: &Facts) -> Vec<Expr> {
    match dynamics {
        Dynamics::Flow => p.to_vec(),
        Dynamics::Map => cayley_transform(p, facts),
    }
}

fn cayley_transform(p: &[Expr], facts: &Facts) -> Vec<Expr> {
    // Horner's rule for (1 − s)ⁿ p((1 + s)/(1 − s)).
    let times = |q: &[Expr], sign: i64| -> Vec<Expr> {
        let shifted = [Expr::zero()].into_iter().chain(q.iter().map(|c| c * Expr::integer(sign)));
        shifted.zip(q.iter().cloned().chain([Expr::zero()])).map(|(a, b)| b + a).collect()
    };
    let (mut q, mut scale) = (vec![Expr::one()], vec![Expr::one()]);
    for c in p.iter().rev().skip(1) {
        scale = times(&scale, -1);
        q = times(&q, 1).iter().zip(&scale).map(|(a, b)| a + b * c).collect();
    }
    q.iter().map(|c| facts.simplify(c)).collect()
}

/// The Hurwitz determinants Δₙ₋₁, Δₙ₋₃, … of order at least 2, which with positive
/// coefficients are enough (Liénard and Chipart).
fn hurwitz_minors(q: &[Expr], facts: &Facts) -> Vec<Expr> {
    let n = q.len() - 1;
    let name = |k: usize| Sym::private("coefficient", k);
    let values: Values = q.iter().enumerate().map(|(k, c)| (name(k), c.clone())).collect();
    let minor = |order: usize| {
        let entry = |i: usize, j: usize| match (n + i).checked_sub(2 * j + 1) {
            Some(k) if k <= n => name(k).into(),
            _ => Expr::zero(),
        };
        let rows = (0..order).map(|i| (0..order).map(|j| entry(i, j)).collect()).collect();
        let mut ring = Ring::new(facts);
        let determinant =
            matrix::determinant(&matrix::fractions(&mut ring, &rows).unwrap_or_default());
        ring.quotient(&determinant).subs(&values)
    };
    (2..n).rev().step_by(2).map(minor).collect()
}

/// What vanishes just when two roots of `q` sum to zero: Δₙ₋₁, by Orlando's formula.
pub fn pair_test(q: &[Expr], facts: &Facts) -> Expr {
    hurwitz_minors(q, facts).into_iter().next().unwrap_or_else(|| q[1].clone())
}

/// Of the roots of monic `factors`, but for those of `critical`, which divides the one at `own`.
pub fn placement_beside(
    mut factors: Vec<Vec<Expr>>,
    own: usize,
    critical: &[Expr],
    dynamics: Dynamics,
    facts: &Facts,
) -> Placement {
    factors[own] = long_division(&factors[own], critical, facts).0;
    let with_roots = factors.iter().filter(|p| p.len() > 1);
    Placement::joined(&Vec::from_iter(with_roots.map(|p| placement(p, dynamics, facts))))
}

/// What must all be positive for every root of the monic `p` to be stable.
pub fn stability_tests(p: &[Expr], dynamics: Dynamics, facts: &Facts) -> Vec<Expr> {
    tests_of(&half_plane_form(p, dynamics, facts), facts)
}

fn tests_of(q: &[Expr], facts: &Facts) -> Vec<Expr> {
    q.iter().rev().filter(|c| !c.is_one()).cloned().chain(hurwitz_minors(q, facts)).collect()
}

/// Of a monic polynomial, in ascending powers.
pub fn placement(p: &[Expr], dynamics: Dynamics, facts: &Facts) -> Placement {
    let (q, n) = (half_plane_form(p, dynamics, facts), p.len() - 1);
    if n > 3 && p.iter().all(Expr::is_constant) {
        let trust = p.iter().map(Expr::trust).max().unwrap_or(Trust::Exact);
        // A root of a map at −1 has gone to infinity.
        let counted =
            trimmed(q.clone()).and_then(|short| Some((inertia(&short)?, q.len() - short.len())));
        let Some((Inertia { right, axis }, lost)) = counted else {
            return Placement::unknown(Doubt::RootNearEdge);
        };
        let known = |truth| Cond::Known(truth, trust);
        return Placement {
            inside: known(right + axis + lost == 0),
            some_outside: known(right > 0),
            all_outside: known(right == n),
            on_edge: known(axis + lost > 0),
        };
    }
    let tests = tests_of(&q, facts);
    let inside = Cond::all(tests.iter().cloned().map(Cond::positive));
    let surely_outside = Cond::any(tests.into_iter().map(Cond::negative));
    let mirrored = |sign: i64| {
        let turned = q
            .iter()
            .enumerate()
            .map(|(k, c)| c * Expr::integer(if (n - k) % 2 == 0 { sign } else { -sign }));
        Cond::all(tests_of(&turned.collect::<Vec<_>>(), facts).into_iter().map(Cond::positive))
    };
    let all_outside = match dynamics {
        Dynamics::Flow => mirrored(1),
        Dynamics::Map => Cond::any([mirrored(1), mirrored(-1)]),
    };
    let degenerate = Cond::any([Cond::zero(q[0].clone()), Cond::zero(q[n].clone())]);
    let doubt = || Cond::from(Doubt::HurwitzDeterminantVanishes);
    // By Orlando's formula Δₙ₋₁ vanishes just when two roots sum to zero.
    let pair = match n {
        1 => Cond::FALSE,
        2 => Cond::all([Cond::zero(q[1].clone()), Cond::positive(&q[0] * &q[2])]),
        3 => Cond::all([Cond::zero(&q[1] * &q[2] - &q[0] * &q[3]), Cond::positive(&q[1] * &q[3])]),
        _ => Cond::all([Cond::zero(hurwitz_minors(&q, facts).swap_remove(0)), doubt()]),
    };
    let on_edge = Cond::any([degenerate, pair]);
    let some_outside = if n <= 3 {
        surely_outside
    } else {
        Cond::all([inside.not(), Cond::any([surely_outside, on_edge.not(), doubt()])])
    };
    Placement { inside, some_outside, all_outside, on_edge }
}

/// That the monic `p` has a root that is not real.
pub fn has_complex_root(p: &[Expr]) -> Cond {
    let number = |n: i64| Expr::integer(n);
    match p {
        [_, _] => Cond::FALSE,
        [c, b, _] => Cond::negative(b.powi(2) - number(4) * c),
        [d, c, b, _] => Cond::sign(
            (b * c).powi(2) + number(18) * b * c * d
                - number(4) * (c.powi(3) + b.powi(3) * d)
                - number(27) * d.powi(2),
            Signs::NEGATIVE,
        ),
        _ => match p.iter().all(Expr::is_constant).then(|| real_count(p.to_vec())).flatten() {
            Some(real) => Cond::exactly(real + 1 < p.len()),
            None => Cond::from(Doubt::AllRootsReal),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Multiplies out chosen linear and quadratic factors, whose roots are known.
    #[test]
    fn inertia_counts_the_roots_that_were_put_in() {
        let mut rng = fastrand::Rng::with_seed(7);
        for _ in 0..300 {
            let (mut p, mut expected) = (vec![1i64], Inertia { right: 0, axis: 0 });
            for _ in 0..rng.usize(1..5) {
                let (re, im) = (rng.i64(-2..=2), rng.i64(0..=2));
                let factor =
                    if im == 0 { vec![-re, 1] } else { vec![re * re + im * im, -2 * re, 1] };
                expected.right += usize::from(re > 0) * (factor.len() - 1);
                expected.axis += usize::from(re == 0) * (factor.len() - 1);
                let mut product = vec![0; p.len() + factor.len() - 1];
                for (i, a) in p.iter().enumerate() {
                    factor.iter().enumerate().for_each(|(j, b)| product[i + j] += a * b);
                }
                p = product;
            }
            let p: Vec<Expr> = p.into_iter().map(Expr::integer).collect();
            assert_eq!(inertia(&p), Some(expected), "{p:?}");
            let placed = placement(&p, Dynamics::Flow, &Facts::default());
            assert_eq!(placed.inside.known(), Some(expected.right + expected.axis == 0), "{p:?}");
            assert_eq!(placed.some_outside.known(), Some(expected.right > 0), "{p:?}");
            assert_eq!(placed.on_edge.known(), Some(expected.axis > 0), "{p:?}");
        }
    }
}
