//! A system part of the way to triangular form, and the choice of what to eliminate next.

use crate::algebra::exact::{Poly, Var};
use std::collections::BTreeSet;

#[derive(Clone, Default)]
pub struct PolySystem {
    /// Equations not yet factored.
    pub pending: Vec<Poly>,
    /// Irreducible equations.
    pub equations: Vec<Poly>,
    /// Irreducible polynomials that must not vanish, as they arose.
    pub conditions: BTreeSet<Poly>,
    /// The same, with the linear levels substituted; these are not factored again.
    pub nonzero: BTreeSet<Poly>,
    /// Levels in order of elimination. Linear ones are final; the others go back among the
    /// equations after each substitution, which may split them.
    pub linear: Vec<(Var, Poly)>,
    pub tower: Vec<(Var, Poly)>,
    /// The unknown whose degree is being lowered. Keeping to it ensures an end.
    pub focus: Option<Var>,
    pub tried_groebner: bool,
}

/// The equation and unknown to eliminate with.
pub struct Pivot {
    pub index: usize,
    pub var: Var,
    /// Whether the step raises no degree.
    pub is_easy: bool,
}

/// Kinds of pivot, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum PivotKind {
    /// Linear, and free of other unknowns.
    Value,
    /// Linear in all unknowns together.
    Affine,
    /// The top of a tower of quadratics, which radicals solve.
    Radical,
    /// Linear, with a coefficient that is free of unknowns, known not to vanish, or neither.
    Monic,
    Regular,
    Linear,
    /// Nonlinear, in an unknown that no other equation has.
    Alone,
    Nonlinear,
}

impl PolySystem {
    pub fn with(mut self, equations: impl IntoIterator<Item = Poly>) -> PolySystem {
        self.pending.extend(equations);
        self
    }

    pub fn exclude(&mut self, irreducible: Poly) {
        self.conditions.insert(irreducible.clone());
        self.nonzero.insert(irreducible);
    }

    pub fn excludes(&self, irreducible: &Poly) -> bool {
        self.nonzero.iter().any(|poly| poly.divide(irreducible).is_some())
    }

    pub fn is_contradictory(&self) -> bool {
        self.equations.iter().any(|equation| self.excludes(equation))
    }

    /// The cost of a copy.
    pub fn weight(&self) -> u64 {
        let levels = self.linear.iter().chain(&self.tower).map(|level| &level.1);
        let polys = self.pending.iter().chain(&self.equations).chain(&self.nonzero);
        10 + polys.chain(&self.conditions).chain(levels).map(Poly::weight).sum::<u64>()
    }

    pub fn vars(&self) -> BTreeSet<Var> {
        self.equations.iter().flat_map(Poly::vars).collect()
    }

    /// Substitutes the root of a linear equation; `None` if a condition then fails.
    pub fn eliminate(mut self, var: Var, linear: Poly) -> Option<PolySystem> {
        let parts = linear.coefficients(var);
        let root = -&parts[0];
        let substitute = |poly: Poly| poly.substitute(var, &root, &parts[1]);
        for condition in self.nonzero.extract_if(.., |q| q.has(var)).collect::<Vec<_>>() {
            let value = Some(substitute(condition)).filter(|value| !value.is_zero())?;
            self.nonzero.extend(Some(value.primitive()).filter(|value| !value.is_one()));
        }
        self.equations.extend(self.tower.drain(..).map(|level| level.1));
        self.pending.extend(self.equations.extract_if(.., |q| q.has(var)).map(substitute));
        self.linear.push((var, linear));
        Some(self)
    }

    /// Lowers a degree by means of a nonlinear equation in one variable, if it can.
    pub fn reduce_by_univariates(&mut self) -> bool {
        for (index, modulus) in self.equations.iter().enumerate() {
            let &[var] = &modulus.vars()[..] else { continue };
            let degree = modulus.degree(var);
            let reducible = |&k: &usize| k != index && self.equations[k].degree(var) >= degree;
            if let Some(k) = (0..self.equations.len()).find(reducible).filter(|_| degree > 1) {
                self.pending.push(self.equations[k].pseudo_remainder(modulus, var).0);
                self.equations.remove(k);
                return true;
            }
            // Distinct irreducible polynomials share no root.
            if self.equations.iter().any(|other| other != modulus && other.vars() == [var]) {
                self.pending.push(Poly::one());
                return true;
            }
        }
        false
    }

    pub fn pivot(&self, unknowns: &[Var]) -> Option<Pivot> {
        let is_unknown = |var| unknowns.contains(&var);
        let degrees: Vec<_> = self.equations.iter().map(Poly::degrees).collect();
        let present: Vec<_> = degrees.iter().map(|all| all.only(is_unknown)).collect();
        let has_parameters = degrees != present;
        let focus = self.focus.filter(|&var| present.iter().any(|p| p.degree(var) > 0));
        let mut candidates = Vec::new();
        for (index, equation) in self.equations.iter().enumerate() {
            let total =
                equation.0.iter().map(|term| term.0.only(is_unknown).total_degree()).max()?;
            for &(var, degree) in &present[index].0 {
                let elsewhere = present.iter().map(|p| p.degree(var)).sum::<u32>() - degree;
                let lead = equation.leading(var);
                let over_quadratics = || {
                    let solved = |other| present.iter().any(|p| p.0[..] == [(other, 2)]);
                    present[index].0.iter().all(|power| power.0 == var || solved(power.0))
                };
                let kind = match degree {
                    1 if present[index].0.len() == 1 => PivotKind::Value,
                    1 if total == 1 => PivotKind::Affine,
                    1 if !lead.vars().into_iter().any(is_unknown) => PivotKind::Monic,
                    1 if lead.irreducibles().all(|f| self.excludes(&f)) => PivotKind::Regular,
                    1 => PivotKind::Linear,
                    2 if elsewhere == 0 && has_parameters && over_quadratics() => {
                        PivotKind::Radical
                    }
                    _ if elsewhere == 0 => PivotKind::Alone,
                    _ => PivotKind::Nonlinear,
                };
                // A nonlinear step needs the equation of least degree.
                let lowest = present.iter().all(|p| !(1..degree).contains(&p.degree(var)));
                if lowest && (kind < PivotKind::Linear || focus.is_none_or(|focus| focus == var)) {
                    let growth = u64::from(elsewhere) * u64::from(total - 1);
                    let size = u64::from(elsewhere) * (equation.len() as u64 - 1);
                    // Among equals the last unknown goes, so that the first stay free.
                    let place = unknowns.iter().rev().position(|&other| other == var);
                    candidates.push(((kind, degree, growth, size, lead.len(), place), index, var));
                }
            }
        }
        let ((kind, _, growth, ..), index, var) = candidates.into_iter().min()?;
        Some(Pivot { index, var, is_easy: growth == 0 || kind <= PivotKind::Affine })
    }
}
