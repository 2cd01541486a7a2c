//! A point that is given by Cramer's rule exists where its numerators have the sign of their divisor.

use super::Solution;
use crate::algebra::exact::{Fraction, Poly, Signs};
use crate::algebra::{Cond, Expr, Facts, Ring, Sym};

/// Two cases that weigh no more than this are plainer as they are: a < 1 and b < 1, or the reverse.
const SHORT_CASES: u32 = 70;
const LETTERS: [&str; 3] = ["D", "Q", "W"];

/// The numerators and the divisor are under labels, in the coordinates too.
pub struct CommonSign {
    pub point: Vec<Expr>,
    pub numerators: Vec<Expr>,
    pub divisor: Expr,
}

impl Solution {
    /// If `exists`, its [`Self::existence`], says just that they are all positive or all negative.
    pub fn common_sign(&self, exists: &Cond, states: &[Sym], facts: &Facts) -> Option<CommonSign> {
        let Cond::Any(cases) = exists else { return None };
        let is_long = exists.exprs().iter().map(|e| e.weight()).sum::<u32>() > SHORT_CASES;
        // Only then does existence say that each numerator has the sign of the divisor.
        let is_feasible = states.iter().all(|&state| !facts.of_symbol(state).has(-1));
        if cases.len() != 2 || !is_long || !is_feasible || !self.free.is_empty() {
            return None;
        }
        let facts = Facts { conditions: Vec::new(), local: false, ..facts.clone() };
        let mut ring = Ring::new(&facts);
        let point: Vec<Fraction> =
            self.point.iter().map(|c| ring.fraction(c)).collect::<Option<_>>()?;
        let (mut divisor, mut numerators, mut places) = (None::<Poly>, Vec::new(), Vec::new());
        for coordinate in &point {
            let open = (!coordinate.is_zero()).then(|| ring.open_factors(coordinate));
            let Some((sign, mut open)) = open.filter(|(_, open)| !open.is_empty()) else {
                places.push(None);
                continue;
            };
            open.sort_by_key(|(_, power)| *power);
            let [(below, -1), (above, 1)] = &open[..] else { return None };
            let upright = || if ring.is_backwards(below) { -below } else { below.clone() };
            let sign = sign * orientation(below, divisor.get_or_insert_with(upright))?;
            let above = above * &Poly::constant(sign.into());
            let known = numerators.iter().position(|other| *other == above);
            places.push(Some(known.unwrap_or(numerators.len())));
            numerators.extend(known.is_none().then_some(above));
        }
        let all = [vec![divisor?], numerators].concat();
        if side(&cases[0], &all, &mut ring)? == side(&cases[1], &all, &mut ring)? {
            return None;
        }
        let is_free = |letter: &&str| {
            let is_like = |name: Sym| name.name().trim_end_matches(char::is_numeric) == *letter;
            !states.iter().copied().any(is_like) && !self.point.iter().any(|c| c.has_name(is_like))
        };
        let letter = LETTERS.into_iter().find(is_free)?;
        let named = |(k, poly): (usize, &Poly)| {
            let name = if k == 0 { letter.into() } else { format!("{letter}{k}") };
            ring.collected(poly, 2).labelled(Sym::new(&name))
        };
        let mut names: Vec<Expr> = all.iter().enumerate().map(named).collect();
        let written = |(coordinate, place): (&Fraction, Option<usize>)| match place {
            Some(k) => {
                let rest = coordinate * &Fraction::new(all[0].clone(), all[k + 1].clone());
                ring.factored(&rest) * &names[k + 1] / &names[0]
            }
            None => ring.factored(coordinate),
        };
        let point = point.iter().zip(places).map(written).collect();
        Some(CommonSign { point, divisor: names.remove(0), numerators: names })
    }
}

fn orientation(poly: &Poly, other: &Poly) -> Option<i8> {
    (poly == other).then_some(1).or_else(|| (-poly == *other).then_some(-1))
}

/// The one sign that `case` asks of `all`, if it asks nothing else. It may leave out the first.
fn side(case: &Cond, all: &[Poly], ring: &mut Ring) -> Option<Signs> {
    let mut asked = vec![Signs::ANY; all.len()];
    for part in case.conjuncts() {
        let Cond::Sign(value, signs) = part else { return None };
        let value = ring.fraction(value).filter(|value| !value.is_zero())?;
        let (sign, open) = ring.open_factors(&value);
        let [(factor, 1)] = &open[..] else { return None };
        let mut each = all.iter().enumerate();
        let (k, turn) = each.find_map(|(k, own)| Some((k, orientation(factor, own)?)))?;
        asked[k] = asked[k].and(signs.times(Signs::of(sign * turn)));
    }
    let side = asked[1];
    (side.is_strict() && side.within(asked[0]) && asked[1..].iter().all(|own| *own == side))
        .then_some(side)
}
