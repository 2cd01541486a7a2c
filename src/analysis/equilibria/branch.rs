//! Solutions, and the parts of a solution set that are still being solved.

use super::structure::{PolynomialRoot, Structure};
use super::subdivide::Region;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Kind, Sym, Values};
use std::sync::Arc;

/// One solution, or a curve of them.
#[derive(Clone)]
pub struct Solution {
    /// In the order of the unknowns. An unknown that is free along a curve stands for itself.
    pub point: Vec<Expr>,
    pub exists: Cond,
    /// That it is on no pole of the equations, which fails only at special values.
    pub regular: Cond,
    pub free: Vec<Sym>,
    pub structure: Option<Arc<Structure>>,
}

impl Solution {
    /// One that always exists.
    pub fn at(point: Vec<Expr>) -> Self {
        Self { point, exists: Cond::TRUE, regular: Cond::TRUE, free: Vec::new(), structure: None }
    }

    /// The polynomial that it is a root of, if it was found as one.
    pub fn root(&self) -> Option<&PolynomialRoot> {
        self.structure.as_ref()?.root.as_ref()
    }

    /// Whether a coordinate has a root of something with parameters in it.
    pub fn has_radicals(&self) -> bool {
        !self.radicals().is_empty()
    }

    /// The different ones that have no root inside them.
    pub fn radicals(&self) -> Vec<&Expr> {
        let mut found: Vec<&Expr> = Vec::new();
        for coordinate in &self.point {
            coordinate.walk(&mut |e| {
                let has_root = !e.is_constant() && e.has_root();
                if has_root && !e.children().into_iter().any(Expr::has_root) && !found.contains(&e)
                {
                    found.push(e);
                }
                has_root
            });
        }
        found
    }

    /// That the formula gives a solution, at special values too.
    pub fn is_present(&self) -> Cond {
        Cond::all([self.regular.clone(), self.exists.clone()])
    }

    /// Whether it is a curve that is shown to have infinitely many points, at all values.
    pub fn is_endless(&self, facts: &Facts) -> bool {
        // A strict inequality that holds at one point holds near it.
        let strictly = self
            .is_present()
            .map_signs(&mut |value, signs| Cond::sign(value.clone(), signs.and(Signs::NON_ZERO)));
        !self.free.is_empty()
            && !self.is_family()
            && strictly.symbols().iter().all(|name| self.free.contains(name))
            && facts.allows(&strictly) == Some(true)
    }

    pub fn is_numeric(&self) -> bool {
        self.point.iter().all(Expr::is_constant)
    }

    /// Whether two entries of one list can be the same point. Numbers cannot, as none is listed twice.
    pub fn may_coincide_with(&self, other: &Self) -> bool {
        self.structure.is_none()
            && other.structure.is_none()
            && !(self.is_numeric() && other.is_numeric())
    }

    pub fn coincides_with(&self, other: &Self) -> Cond {
        Cond::all(self.point.iter().zip(&other.point).map(|(own, its)| Cond::zero(own - its)))
    }

    /// What the formulas divide by, apart from the poles of the equations.
    pub fn divisors(&self) -> Vec<Expr> {
        let needs = Cond::all(self.point.iter().chain(self.exists.exprs()).map(Expr::domain));
        let divisor = |need: &Cond| match need {
            Cond::Sign(value, Signs::NON_ZERO) if !self.regular.conjuncts().contains(need) => {
                Some(value.clone())
            }
            _ => None,
        };
        needs.conjuncts().iter().filter_map(divisor).collect()
    }

    /// Whether every point of `other` is shown to be a point of this.
    pub(super) fn contains(&self, other: &Self, unknowns: &[Sym], facts: &Facts) -> bool {
        let mut at: Values = unknowns.iter().copied().zip(other.point.iter().cloned()).collect();
        at.retain(|name, _| self.free.contains(name));
        self.point.iter().zip(&other.point).all(|(own, its)| facts.vanishes(&(own.subs(&at) - its)))
            && facts.proves(&other.exists.implies(&self.exists.subs(&at)))
    }
}

#[derive(Clone, Default)]
pub struct Solutions {
    pub list: Vec<Solution>,
    /// The same equilibria in radicals, where `list` has them as the roots of polynomials.
    pub closed_forms: Option<Vec<Solution>>,
    /// Formulas in the parameters that were taken not to vanish.
    pub generic: Vec<Expr>,
    /// Why the list is not proved complete, if it is not.
    pub doubt: Option<Incomplete>,
    /// Set if the list is proved complete only inside this box.
    pub only_within: Option<Region>,
    /// Whether numerical methods found it, as the exact ones did not finish even with values.
    pub is_searched: bool,
}

/// Why there may be more solutions than are listed.
#[derive(Clone, Debug)]
pub enum Incomplete {
    /// Only this box was searched.
    Outside(Region),
    /// Elimination divided by this constant, which turned out to be zero.
    DividedByZero(Expr),
    /// This constant could not be told from zero.
    NearZero(Expr),
    /// Two values of this unknown could not be told apart.
    Inseparable(Sym),
    /// The equations have no closed form, and the names have no values.
    NeedsValues {
        equations: Vec<Expr>,
        names: Vec<Sym>,
    },
    Unsolved(Vec<Expr>),
    /// Subdivision left a box about this place.
    Unsettled(Vec<(Sym, f64)>),
    /// The methods that could exclude others were too costly.
    Unproved,
    /// A curve could not be written in terms of the unknowns.
    UnwrittenCurve,
    /// Whether a listed solution exists is this undecided condition.
    MayBeExcluded(Cond),
}

/// A part of the solution set on its way to being solved.
#[derive(Clone)]
pub(super) struct Branch {
    pub equations: Vec<Expr>,
    pub unknowns: Vec<Sym>,
    /// In terms of `unknowns`.
    pub solved: Values,
    pub holds: Cond,
    /// What other branches take to be zero.
    pub nonzero: Vec<Expr>,
}

impl Branch {
    pub fn assign(&self, name: Sym, value: &Expr) -> Self {
        let named = if value.has_any(&self.unknowns) || name.is_private() {
            value.clone()
        } else {
            value.labelled(label(name))
        };
        let values = Values::from([(name, named)]);
        let all = |exprs: &[Expr]| exprs.iter().map(|e| e.subs(&values)).collect();
        let solved = self.solved.iter().map(|(&state, e)| (state, e.subs(&values)));
        Self {
            equations: all(&self.equations),
            unknowns: self.unknowns.iter().copied().filter(|&other| other != name).collect(),
            solved: solved.chain([(name, value.clone())]).collect(),
            holds: self.holds.subs(&values),
            nonzero: all(&self.nonzero),
        }
    }

    pub fn requiring(mut self, cond: Cond) -> Self {
        self.holds = Cond::all([self.holds, cond]);
        self
    }

    pub fn replacing(&self, place: usize, equations: impl IntoIterator<Item = Expr>) -> Self {
        let mut next = self.clone();
        next.equations.splice(place..=place, equations);
        next
    }
}

/// The square roots in `value` that no label hides.
pub(super) fn bare_roots(value: &Expr) -> Vec<Expr> {
    let mut found = Vec::new();
    value.walk(&mut |part| match part.kind() {
        Kind::Label(..) => false,
        Kind::Power(_, n) if n.as_integer().is_none() && !part.is_constant() => {
            found.push(part.clone());
            false
        }
        _ => true,
    });
    found
}

/// The name of a coordinate of an equilibrium in formulas.
pub fn label(state: Sym) -> Sym {
    Sym::new(&format!("{state}_eq"))
}
