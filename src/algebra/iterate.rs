//! The orbit of a map in interval arithmetic, far beyond where doubles lose it.

use super::evaluate::IntervalEvaluator;
use super::exact::Interval;
use super::{Cond, Expr, Kind, Sym};

/// A chaotic map uses up a bit or two of these in each step.
const BITS: usize = 512;
/// A point that agrees with the start to so many bits has not come there by chance.
const SAME_BITS: isize = 60;
/// A map that uses up no bits is not chaotic, and is followed no further than this.
const MOST_STEPS: usize = BITS;

/// The formula with each `if` replaced by the branch that these values take, where they tell.
fn branch(formula: &Expr, at: &mut IntervalEvaluator) -> Expr {
    formula.rewrite(&mut |e| {
        let Kind::If(cond, then, otherwise) = e.kind() else { return None };
        let cond = cond.map_signs(&mut |value, signs| match at.of(value).and_then(|x| x.sign()) {
            Some(sign) => Cond::sign(Expr::integer(sign), signs),
            None => Cond::Sign(value.clone(), signs),
        });
        Some(branch(if cond.known()? { then } else { otherwise }, at))
    })
}

/// After how many steps the map with these `next` values of its `states` brings `start` back to itself,
/// to more digits than a double has. `None` if the digits run out first.
pub fn apparent_period(states: &[Sym], next: &[Expr], start: &[Expr]) -> Option<usize> {
    let mut constants = IntervalEvaluator::new(BITS);
    let first: Vec<Interval> = start.iter().map(|x| constants.of(x)).collect::<Option<_>>()?;
    let size = first.iter().filter_map(Interval::log2_magnitude).max()?;
    let is_negligible = |x: Interval| x.log2_magnitude().is_none_or(|log| log < size - SAME_BITS);
    let mut point = first.clone();
    for step in 1..=MOST_STEPS {
        let mut at = IntervalEvaluator::with(BITS, states.iter().copied().zip(point));
        let value = |formula| {
            let formula = branch(formula, &mut at);
            // The difference of an interval from itself is its width.
            at.of(&formula).filter(|x| is_negligible(x.sub(x, BITS)))
        };
        point = next.iter().map(value).collect::<Option<_>>()?;
        if point.iter().zip(&first).all(|(x, start)| is_negligible(x.sub(start, BITS))) {
            return Some(step);
        }
    }
    None
}
