//! When equilibria exist, as an author would state it.

use super::{Polynomial, Solution};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Kind, Sym};
use crate::halt;
use std::sync::Arc;

/// The work for shortening a condition that has no table of signs.
const REDUCTION_BUDGET: u64 = 3_000_000;

/// What is assumed of the parameters alone.
fn on_parameters(facts: &Facts, states: &[Sym]) -> Facts {
    let mut facts = facts.clone();
    facts.conditions.retain(|cond| !cond.exprs().iter().any(|e| e.has_any(states)));
    facts
}

impl Solution {
    /// When it exists, and is not one of `all` that has more zeros.
    pub fn existence(&self, all: &[Solution], states: &[Sym], facts: &Facts) -> Cond {
        let facts = on_parameters(facts, states);
        if self.root().is_some() {
            return facts.in_fewest_cases(&self.exists).unwrap_or_else(|| self.exists.clone());
        }
        // A condition on a root is best left in terms of the coordinates.
        let is_plain = |e: &Expr| matches!(e.kind(), Kind::Label(..)) && !e.has_root();
        let mut exists =
            self.exists.map(&mut |e| if is_plain(e) { e.unlabelled() } else { e.clone() });
        let is_face = |k: usize| all.iter().any(|other| other.point[k].is_zero());
        let open = (0..states.len()).filter(|&k| {
            !self.point[k].is_constant()
                && facts.of_symbol(states[k]) == Signs::NON_NEGATIVE
                && is_face(k)
        });
        let open: Vec<usize> = open.collect();
        if self.free.is_empty()
            && !open.is_empty()
            && exists.known().is_none()
            && !self.point.iter().any(Expr::has_root)
        {
            let strict =
                open.into_iter().map(|k| Cond::sign(self.point[k].unlabelled(), Signs::NON_ZERO));
            let apart = Cond::all([exists.map(&mut Expr::unlabelled)].into_iter().chain(strict));
            let apart = facts.in_fewest_cases(&apart).unwrap_or_else(|| apart.merged());
            if apart.known() != Some(false) {
                exists = apart;
            }
        }
        halt::within(REDUCTION_BUDGET, || facts.reduce(&exists)).unwrap_or(exists)
    }
}

/// How many of the roots of a polynomial are equilibria.
pub struct Counts {
    /// When there is just one, when there are two, and so on.
    pub cases: Vec<Cond>,
    /// Whether they leave values with none.
    pub may_be_none: bool,
    /// What they take not to vanish.
    pub nonzero: Vec<Expr>,
}

impl Polynomial {
    /// Those of `all` that are at its roots.
    pub fn roots_in<'a>(self: &Arc<Self>, all: &'a [Solution]) -> Vec<&'a Solution> {
        all.iter().filter(|one| one.root().is_some_and(|root| root.polynomial == *self)).collect()
    }

    /// Of `all`. As in papers, the cases of a cubic leave out a double root and one at an end of the
    /// range, which would make them three times as long.
    pub fn counts(
        self: &Arc<Self>,
        all: &[Solution],
        states: &[Sym],
        facts: &Facts,
    ) -> Option<Counts> {
        let (facts, count) = (on_parameters(facts, states), &self.count);
        let ends = [count.coefficients.first(), count.coefficients.last()].into_iter().flatten();
        let borders = count.discriminant.iter().flat_map(|own| ends.clone().chain([own]));
        let roots = self.roots_in(all);
        let is_asked = |value: &&Expr| {
            let mut asked = roots.iter().flat_map(|one| one.exists.exprs());
            !facts.signs(value).is_strict()
                && asked.any(|e| e == *value || e.factors().contains(value))
        };
        let nonzero: Vec<Expr> = borders.filter(is_asked).cloned().collect();
        let off_borders = |one: &&Solution| {
            one.exists.map_signs(&mut |value, signs| match signs.and(Signs::NON_ZERO) {
                _ if !nonzero.contains(value) => Cond::Sign(value.clone(), signs),
                Signs::NONE => Cond::FALSE,
                strict => Cond::Sign(value.clone(), strict),
            })
        };
        let exists: Vec<Cond> = roots.iter().map(off_borders).collect();
        let given = Cond::all(nonzero.iter().map(|e| Cond::sign(e.clone(), Signs::NON_ZERO)));
        let those = |chosen: u32| {
            let each = exists.iter().enumerate();
            Cond::all(
                each.map(|(k, cond)| if chosen >> k & 1 == 1 { cond.clone() } else { cond.not() }),
            )
        };
        let exactly = |count: u32| {
            let choices = (0..1u32 << exists.len()).filter(|chosen| chosen.count_ones() == count);
            facts.in_fewest_cases_given(&Cond::any(choices.map(those)), &given)
        };
        let cases = (1..=exists.len() as u32).map(exactly).collect::<Option<_>>()?;
        let may_be_none = exists.iter().all(|cond| cond.known() != Some(true));
        Some(Counts { cases, may_be_none, nonzero })
    }
}
