//! An equilibrium as a proof writes it: x*, and not the formula of x*.

use super::PhaseSpace;
use super::terms::PowerProduct;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym, Trust, Values};
use crate::analysis::equilibria::{coordinate_name, label};
use crate::analysis::local::Local;
use crate::analysis::named::Named;
use crate::analysis::stability::Placement;

/// An equilibrium whose coordinates are positive, or else written 0, in the states that are not negative.
#[derive(Clone)]
pub(super) struct RestPoint {
    /// With the signs of the names.
    pub space: PhaseSpace,
    /// A name for each coordinate that is long.
    pub at: Vec<Expr>,
    names: Values,
}

impl RestPoint {
    pub fn exact(space: &PhaseSpace, point: &[Expr]) -> Self {
        Self { space: space.clone(), at: point.to_vec(), names: Values::new() }
    }

    pub fn named(space: &PhaseSpace, point: &[Expr]) -> Self {
        let mut rest = Self::exact(space, point);
        for (k, coordinate) in point.iter().enumerate() {
            let is_short = coordinate.as_number().is_some()
                || coordinate.trust() == Trust::Exact
                    && !coordinate.has_root()
                    && coordinate.find(|part| part.terms().len() > 1).is_none()
                    && PowerProduct::of(space, coordinate).is_some();
            if !is_short {
                let signs = if space.sign(k).has(-1) { Signs::ANY } else { Signs::POSITIVE };
                rest.space = rest.space.naming(coordinate_name(k), signs);
                rest.at[k] = coordinate_name(k).into();
                rest.names.insert(
                    coordinate_name(k),
                    coordinate.labelled(label(space.states()[k].stem())),
                );
            }
        }
        rest
    }

    pub fn within(&self, space: PhaseSpace) -> Self {
        Self { space, ..self.clone() }
    }

    pub fn values(&self) -> Values {
        self.space.model.bind(&self.at)
    }

    /// The value of a formula at the point.
    pub fn value(&self, formula: &Expr) -> Expr {
        self.space.put(formula, &self.values())
    }

    pub fn is_boundary(&self, k: usize) -> bool {
        self.at[k].is_zero() && !self.space.sign(k).has(-1)
    }

    pub fn deviation(&self, k: usize) -> Expr {
        self.space.state(k) - &self.at[k]
    }

    /// With the coordinates in the place of their names.
    pub fn shown(&self, formula: &Expr) -> Expr {
        formula.subs(&self.names)
    }

    pub fn condition(&self, cond: &Cond) -> Cond {
        self.space.settled(&cond.subs(&self.names))
    }

    /// The same model, written so that its rates plainly vanish at the point.
    pub fn centred(&self) -> PhaseSpace {
        let (space, model) = (&self.space, &self.space.model);
        let centred = |(rate, &state): (&Expr, &Sym)| {
            let change = self.value(&model.dynamics.change(state, rate.clone()));
            if change.is_undefined() || space.facts.vanishes(&change) {
                rate.clone()
            } else {
                rate - change
            }
        };
        space.with_rates(model.rates.iter().zip(&model.states).map(centred).collect())
    }
}

/// Where the characteristic roots of an equilibrium lie. `is_present` says that its coordinates which
/// are not written 0 are positive in the states that are not negative.
pub(super) fn roots(space: &PhaseSpace, point: &[Expr], is_present: bool) -> Option<Placement> {
    let setting = space.without_limits().setting();
    let local = Local::new(setting.clone(), point.to_vec()).ok()?;
    let is_positive = |k: usize| is_present && !space.sign(k).has(-1);
    let by_names =
        || Some(local.by_names(&Named::new(&setting, point, &Cond::TRUE, &is_positive)?));
    let refined =
        local.stability.roots.inside.known().is_none().then(|| super::attempt(by_names)).flatten();
    Some(refined.unwrap_or(local).stability.roots)
}
