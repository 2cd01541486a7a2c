//! Solving one equality for one of its names.

use super::exact::{Fraction, Signs};
use super::{Cond, Expr, Facts, Ring, Sym, Values, roots};

/// An equality holds just where `name` is `value`, wherever `divisor` is not zero.
pub struct Elimination {
    pub name: Sym,
    pub value: Expr,
    pub divisor: Expr,
}

impl Expr {
    /// The values of `name` at which this polynomial in it vanishes, with the other names as in
    /// `point`. None are given if it is no polynomial, or vanishes throughout.
    pub fn zeros_along(&self, name: Sym, point: &Values) -> Vec<Expr> {
        let mut others = point.clone();
        others.remove(&name);
        roots::coefficients(&self.subs(&others), name, &Facts::default())
            .filter(|all| all.len() > 1 && all.iter().all(Expr::is_constant))
            .and_then(|all| roots::real_roots(&all))
            .unwrap_or_default()
    }
}

impl Facts {
    /// `value` = 0 solved for a parameter that it has to the first power, if it has one. A
    /// divisor that cannot vanish is preferred.
    pub fn elimination(&self, value: &Expr) -> Option<Elimination> {
        let mut ring = Ring::new(self);
        let poly = ring.fraction(value)?.numerator().clone();
        let vars = poly.vars();
        let mut found = Vec::new();
        for &var in vars.iter().filter(|&&var| poly.degree(var) == 1) {
            let Some(name) = ring.atom_expr(var).as_symbol() else { continue };
            let is_inside =
                vars.iter().any(|&other| other != var && ring.atom_expr(other).has(name));
            if is_inside || self.variables.contains(&name) {
                continue;
            }
            let (leading, rest) = (poly.leading(var), poly.coefficients(var).swap_remove(0));
            let cost = (ring.signs(&leading).has(0), leading.len(), name);
            found.push((cost, leading, rest));
        }
        let ((.., name), leading, rest) = found.into_iter().min_by_key(|(cost, ..)| *cost)?;
        let divisor = ring.expr(&leading);
        Some(Elimination { name, value: ring.factored(&Fraction::new(-rest, leading)), divisor })
    }

    /// What the facts state to be zero, among the parameters.
    pub fn equalities(&self) -> Vec<Expr> {
        let zeros = self.symbols.iter().filter(|(_, signs)| **signs == Signs::ZERO);
        let stated = self.conditions.iter().filter_map(|cond| match cond {
            Cond::Sign(value, Signs::ZERO) => Some(value.clone()),
            _ => None,
        });
        let all = zeros.map(|(&name, _)| name.into()).chain(stated);
        all.filter(|value| !value.has_any(&self.variables)).collect()
    }

    /// The parameters that the equalities fix, in terms of the others, and the facts about those.
    /// An equality that has one of `unknowns` in it is left as it is.
    pub fn eliminated(&self, unknowns: &[Sym]) -> (Values, Facts) {
        let (mut values, mut facts) = (Values::new(), self.clone());
        while let Some(Elimination { name, value, .. }) =
            (facts.equalities().iter().filter(|value| !value.has_any(unknowns)))
                .filter_map(|value| facts.elimination(value))
                .find(|found| !facts.signs(&found.divisor).has(0))
        {
            let allowed = Cond::sign(value.clone(), facts.of_symbol(name));
            facts.symbols.remove(&name);
            let one = Values::from([(name, value)]);
            let before = std::mem::take(&mut facts.conditions);
            let after = before.iter().map(|cond| cond.subs(&one)).chain([allowed]);
            let after = Cond::all(after).map_signs(&mut |value, signs| {
                if facts.vanishes(value) {
                    Cond::exactly(signs.has(0))
                } else {
                    Cond::Sign(value.clone(), signs)
                }
            });
            facts.assume(&after);
            values.values_mut().for_each(|known| *known = known.subs(&one));
            values.extend(one);
        }
        (values, facts)
    }
}
