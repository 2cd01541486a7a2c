//! Questions about a tower of irreducible equations, listed from the bottom up.

use crate::algebra::exact::{Poly, Var};

type Tower = [(Var, Poly)];

/// How a polynomial behaves on the finitely many points of a tower.
pub enum Regularity {
    /// It vanishes nowhere.
    Unit,
    /// It vanishes everywhere.
    Zero,
    /// The level with this index should be replaced by each of these in turn.
    Splits(usize, Vec<Poly>),
}

/// Whether an irreducible polynomial meets the tower in one level at most, which stands on no
/// other. Being distinct from that level, it then vanishes on no component.
fn is_harmless(tower: &Tower, poly: &Poly) -> bool {
    let met = |poly: &Poly| tower.iter().filter(|level| poly.has(level.0)).count();
    met(poly) <= 1
        && tower.iter().all(|(var, level)| !poly.has(*var) || (met(level) == 1 && level != poly))
}

/// Whether some complex point of the tower makes none of `nonzero` vanish. They must
/// include the factors of the leading coefficients.
pub fn is_inhabited<'a>(tower: &Tower, nonzero: impl IntoIterator<Item = &'a Poly>) -> bool {
    let nonzero: Vec<&Poly> = nonzero.into_iter().collect();
    let Some(((var, top), lower)) = tower.split_last() else { return true };
    if nonzero.iter().all(|poly| is_harmless(tower, poly)) {
        return true;
    }
    // Some root of `top` is no root of q exactly if `top` does not divide q^degree.
    let (here, below): (Vec<&Poly>, _) = nonzero.into_iter().partition(|poly| poly.has(*var));
    let times = |a: Poly, b: &Poly| (a * b).pseudo_remainder(top, *var).0.primitive();
    let product = here.into_iter().fold(Poly::one(), times);
    let power = (0..top.degree(*var)).fold(Poly::one(), |power, _| times(power, &product));
    power.coefficients(*var).iter().filter(|c| !c.is_zero()).any(|c| {
        let factors: Vec<Poly> = c.irreducibles().collect();
        is_inhabited(lower, below.iter().copied().chain(&factors))
    })
}

/// `Unit` if a tower with no other variables has only simple roots, at none of which a member
/// of `nonzero` vanishes; otherwise a step towards that (dynamic evaluation: Della Dora,
/// Dicrescenzo and Duval, 1985).
pub fn examine<'a>(tower: &Tower, nonzero: impl IntoIterator<Item = &'a Poly>) -> Regularity {
    let doubtful: Vec<_> = nonzero.into_iter().filter(|poly| !is_harmless(tower, poly)).collect();
    // From the bottom up, since each test relies on the levels beneath being in order.
    for (k, (var, level)) in tower.iter().enumerate() {
        if tower[..k].iter().any(|lower| level.has(lower.0)) {
            match classify(&tower[..=k], &level.derivative(*var)) {
                Regularity::Unit => {}
                // The cofactor of the gcd with the derivative has all the roots.
                Regularity::Splits(at, parts) if at == k => {
                    return Regularity::Splits(k, parts[1..].to_vec());
                }
                other => return other,
            }
        }
        let ends_here =
            |poly: &&&Poly| tower.iter().rposition(|level| poly.has(level.0)) == Some(k);
        for poly in doubtful.iter().filter(ends_here) {
            match classify(&tower[..=k], poly) {
                Regularity::Unit => {}
                other => return other,
            }
        }
    }
    Regularity::Unit
}

/// A split is into the gcd with `poly`, then its cofactor.
fn classify(tower: &Tower, poly: &Poly) -> Regularity {
    let reduce = |rest: Poly, (var, level): &(Var, Poly)| rest.pseudo_remainder(level, *var).0;
    let poly = tower.iter().rev().fold(poly.clone(), reduce).primitive();
    let Some(k) = tower.iter().rposition(|level| poly.has(level.0)) else {
        return if poly.is_zero() { Regularity::Zero } else { Regularity::Unit };
    };
    let (var, level) = &tower[k];
    if poly.vars() == [*var] && level.vars() == [*var] {
        return Regularity::Unit;
    }
    for gcd in level.subresultants(&poly, *var).into_iter().rev().chain([poly]) {
        let lead = gcd.leading(*var);
        match classify(&tower[..k], &lead) {
            Regularity::Zero => {}
            Regularity::Unit if gcd.has(*var) => {
                let (rest, count) = level.pseudo_remainder(&gcd, *var);
                let cofactor = (lead.pow(count) * level - rest).exact(&gcd);
                return Regularity::Splits(k, vec![gcd, cofactor]);
            }
            other => return other,
        }
    }
    Regularity::Zero
}
