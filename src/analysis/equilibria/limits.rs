//! The equilibria within limits on the states.

use super::general::general_equilibria;
use super::valued::equilibria_by_any_method;
use super::{Region, Solutions};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym};
use crate::model::{ModelError, Setting};

/// Where equilibria are looked for.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Limits {
    /// States with their lowest and highest values, which are included.
    pub sides: Vec<(Sym, Expr, Expr)>,
    pub interior: bool,
}

impl Limits {
    pub const INTERIOR: Self = Self { sides: Vec::new(), interior: true };

    pub fn equilibria(&self, setting: &Setting) -> Result<Solutions, ModelError> {
        let mut facts = (*setting.facts).clone();
        self.conds(&setting.model.states).for_each(|cond| facts.assume(&cond));
        let (model, region) = (setting.at_values(), self.region());
        match region.is_none() && !model.parameters().is_empty() {
            true => general_equilibria(&model, &facts),
            false => equilibria_by_any_method(&model, &facts, region.as_ref()),
        }
    }

    fn conds(&self, states: &[Sym]) -> impl Iterator<Item = Cond> {
        let gaps = self
            .sides
            .iter()
            .flat_map(|(name, lo, hi)| [Expr::from(*name) - lo, hi - Expr::from(*name)]);
        let positive =
            states.iter().filter(|_| self.interior).map(|&name| Cond::positive(name.into()));
        gaps.map(|gap| Cond::sign(gap, Signs::NON_NEGATIVE)).chain(positive)
    }

    /// A box with rational sides that holds them, for the search.
    fn region(&self) -> Option<Region> {
        let outer =
            |end: &Expr, side: f64| end.as_number().cloned().or_else(|| side.try_into().ok());
        let side = |(name, lo, hi): &(Sym, Expr, Expr)| {
            Some((*name, (outer(lo, lo.bounds().lo)?, outer(hi, hi.bounds().hi)?)))
        };
        Some(self.sides.iter().filter_map(side).collect::<Region>())
            .filter(|region| !region.is_empty())
    }
}
