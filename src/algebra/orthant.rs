//! Signs that the terms of a polynomial show once its bounded parameters are written as shares.
//!
//! With 0 < κ < 1 written as κ = w/(1 + w), a weighted mean κa + (1 − κ)b has only positive terms.
//! That is how most rates in a compartment model are seen to be positive.

use super::exact::{Fraction, Poly, Q, Signs, Var, Z};
use super::{Cond, Expr, Facts, Ring};
use crate::halt;

/// Enough for a term that outweighs the others on a tenth of the samples to be seen.
const SIGN_SAMPLES: usize = 40;
const REDRAWS: usize = 12;
/// Widely spread values let single terms outweigh the others.
const SAMPLED_DECADES: f64 = 6.0;

impl Signs {
    /// Whether this is one sign, and not zero.
    pub fn is_strict(self) -> bool {
        self == Self::POSITIVE || self == Self::NEGATIVE
    }
}

impl Facts {
    /// As [`Self::signs`], with this much work for a proof where the shape leaves them open.
    pub fn proved_signs(&self, value: &Expr, budget: u64) -> Signs {
        let plain = self.signs(value);
        if plain.is_strict() || value.is_zero() {
            return plain;
        }
        let proved = || {
            let mut ring = Ring::new(self);
            ring.fraction(value).map(|fraction| ring.proved_fraction_signs(&fraction))
        };
        halt::within(budget, proved).flatten().map_or(plain, |proved| proved.and(plain))
    }
}

impl Ring<'_> {
    /// As [`Self::fraction_signs`], but with a short search for a proof where that leaves them open.
    pub fn proved_fraction_signs(&mut self, value: &Fraction) -> Signs {
        let below = self.proved_signs(value.denominator()).and(Signs::NON_ZERO);
        self.proved_signs(value.numerator()).times(below)
    }

    pub fn proved_signs(&mut self, poly: &Poly) -> Signs {
        let plain = self.evident_signs(poly);
        if plain.is_strict() || poly.len() <= 1 || self.seems_to_change_sign(poly) {
            return plain;
        }
        let mut signs = Signs::of(poly.leading_sign());
        for (factor, power) in poly.factor().1 {
            let turned = Signs::of(factor.leading_sign());
            signs = signs.times(self.irreducible_signs(&factor).times(turned).power(power));
        }
        signs.and(plain)
    }

    fn irreducible_signs(&mut self, poly: &Poly) -> Signs {
        let plain = self.evident_signs(poly);
        if plain.is_strict() || self.facts.conditions.is_empty() || self.seems_to_change_sign(poly)
        {
            return plain;
        }
        let value = self.expr(poly);
        let holds = |signs: &Signs| self.facts.proves(&Cond::sign(value.clone(), *signs));
        let Some(weak) = [Signs::NON_NEGATIVE, Signs::NON_POSITIVE].into_iter().find(holds) else {
            return plain;
        };
        Some(weak.and(Signs::NON_ZERO)).filter(holds).unwrap_or(weak).and(plain)
    }

    /// From the terms, with each stated bound absorbed in turn by a change of variable.
    pub fn evident_signs(&mut self, poly: &Poly) -> Signs {
        let mut signs = self.signs(poly);
        if signs != Signs::ANY || self.stated().is_empty() || self.seems_to_change_sign(poly) {
            return signs;
        }
        let is_bound = |(_, signs): &&(Poly, Signs)| signs.and(Signs::NON_ZERO).is_strict();
        let mut bounds: Vec<(Poly, Signs)> =
            self.stated().iter().filter(is_bound).cloned().collect();
        // The shortest go first, as they make the polynomial grow least.
        bounds.sort_by_key(|(bound, _)| std::cmp::Reverse(bound.len()));
        let (mut poly, mut at_limit, mut may_vanish) = (poly.clone(), Signs::NONE, Vec::new());
        while signs == Signs::ANY
            && let Some((bound, side)) = bounds.pop()
        {
            let bound = if side.has(1) { bound } else { -bound };
            let shared: Vec<Var> = bound.vars().into_iter().filter(|&var| poly.has(var)).collect();
            let share = shared.iter().find_map(|&var| self.as_share(&bound, var));
            let excess = || shared.iter().find_map(|&var| self.as_excess(&bound, var));
            // Where a bound is met, a divisor may vanish, and a later bound may hold only there.
            let change = share.or_else(|| (at_limit == Signs::NONE).then(excess).flatten());
            let is_safe =
                |(.., bottom): &(Var, Poly, Poly)| !may_vanish.iter().any(|&v| bottom.has(v));
            let Some((var, top, bottom)) = change.filter(is_safe) else { continue };
            // A bound that is not strict is met where the new variable is zero, or only in the limit.
            if side.has(0) && !bottom.has(var) {
                may_vanish.push(var);
            } else if side.has(0) {
                at_limit = Signs::ZERO;
            }
            for other in bounds.iter_mut().map(|(other, _)| other).chain([&mut poly]) {
                *other = other.substitute(var, &top, &bottom);
            }
            let least = may_vanish.iter().fold(poly.clone(), |poly, &var| poly.at(var, &Q::ZERO));
            let on_bound = if self.term_signs(&least).has(0) { Signs::ZERO } else { Signs::NONE };
            signs = self.term_signs(&poly).or(at_limit).or(on_bound);
        }
        signs
    }

    /// Whether it has both signs at some sampled values that satisfy the stated facts. That only
    /// spares the search for a proof, so rounding does no harm.
    fn seems_to_change_sign(&mut self, poly: &Poly) -> bool {
        let stated = self.stated().to_vec();
        let (mut rng, mut seen) = (fastrand::Rng::with_seed(1928), Signs::NONE);
        let mut point = vec![1.0; self.atoms.len()];
        let sign = |poly: &Poly, point: &[f64]| {
            halt::spend(1 + poly.len() as u64 / 4);
            let term = |(powers, c): (&[(Var, u32)], &Z)| {
                let start = c.to_f64().value();
                powers.iter().fold(start, |all, &(var, n)| all * point[var as usize].powi(n as i32))
            };
            Signs::of(poly.terms().map(term).sum::<f64>().signum() as i8)
        };
        let draw = |rng: &mut fastrand::Rng, signs: Signs| {
            let size = 10f64.powf(SAMPLED_DECADES * (rng.f64() - 0.5));
            if signs.has(-1) && (!signs.has(1) || rng.bool()) { -size } else { size }
        };
        (0..SIGN_SAMPLES).any(|_| {
            halt::spend(point.len() as u64 / 2);
            point.iter_mut().zip(&self.atoms).for_each(|(x, atom)| *x = draw(&mut rng, atom.signs));
            // Drawing again only what breaks a bound finds values that satisfy many bounds.
            for _ in 0..REDRAWS {
                let Some((broken, _)) =
                    stated.iter().find(|(p, own)| !sign(p, &point).within(*own))
                else {
                    seen = seen.or(sign(poly, &point));
                    break;
                };
                for var in broken.vars().into_iter().map(|var| var as usize) {
                    point[var] = draw(&mut rng, self.atoms[var].signs);
                }
            }
            seen.has(1) && seen.has(-1)
        })
    }

    /// The positive values of `var` at which `bound` is positive, as a fraction in a new positive
    /// variable of the same number. Its denominator is positive.
    fn as_share(&self, bound: &Poly, var: Var) -> Option<(Var, Poly, Poly)> {
        let [offset, slope] = &bound.coefficients(var)[..] else { return None };
        let new = Poly::var(var);
        match (self.term_signs(&new), self.term_signs(offset), self.term_signs(slope)) {
            (Signs::POSITIVE, Signs::POSITIVE, Signs::NEGATIVE) => {
                Some((var, offset * &new, -slope * (new + Poly::one())))
            }
            (Signs::POSITIVE, Signs::NEGATIVE, Signs::POSITIVE) => {
                Some((var, new - offset.clone(), slope.clone()))
            }
            _ => None,
        }
    }

    /// `var` in terms of the value of `bound`, which becomes the new variable. That `var` is positive
    /// is then forgotten, which only asks for more.
    fn as_excess(&self, bound: &Poly, var: Var) -> Option<(Var, Poly, Poly)> {
        let [offset, slope] = &bound.coefficients(var)[..] else { return None };
        let top = Poly::var(var) - offset.clone();
        match (self.term_signs(&Poly::var(var)), self.term_signs(slope)) {
            (Signs::POSITIVE, Signs::POSITIVE) => Some((var, top, slope.clone())),
            (Signs::POSITIVE, Signs::NEGATIVE) => Some((var, -top, -slope)),
            _ => None,
        }
    }
}
