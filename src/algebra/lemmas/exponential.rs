//! Lemmas for exp, log and powers, which are all one relation: y = eᵘ.
//!
//! Such pairs (u, y) can be multiplied and divided without end, so the comparisons choose among
//! them: `b*exp(-m*tau) > d` suggests its logarithm, and `log(p) < 2` its exponential.

use super::{AtomValues, Lemma, Premises, cleared, pairs, ratio, value_at, vars_of};
use crate::algebra::exact::{Constraint, Fraction, Poly, Q, Signs, Var};
use crate::algebra::ring::AtomKey;
use crate::algebra::{Bounds, Func, Kind, Ring};
use crate::halt;
use std::collections::BTreeSet;

/// The work allowed for the logarithm or exponential of one comparison.
const SUGGESTION_BUDGET: u64 = 100_000;
/// An exponential that takes more new atoms than this is unlikely to meet any other comparison.
const MOST_NEW_ATOMS: usize = 2;
/// The bits after the point of the places where tangents are taken, coarsest first: short numbers
/// keep elimination cheap.
const TANGENT_BITS: [i32; 4] = [0, 2, 5, 10];
/// No tangent is taken beyond this exponent, where its slope would be a long number.
const FURTHEST_TANGENT: f64 = 40.0;

/// Where the guards hold, `value` is e to the power `log`.
#[derive(Clone, PartialEq)]
pub(super) struct Exponential {
    log: Fraction,
    value: Fraction,
    guards: Vec<Constraint>,
}

impl Exponential {
    fn inverse(&self) -> Option<Self> {
        Some(Self { log: -&self.log, value: self.value.inverse()?, guards: self.guards.clone() })
    }

    fn times(&self, other: &Self) -> Self {
        let guards = [&self.guards[..], &other.guards[..]].concat();
        Self { log: &self.log + &other.log, value: &self.value * &other.value, guards }
    }

    fn vars(&self) -> BTreeSet<Var> {
        [vars_of(&self.log), vars_of(&self.value)].into_iter().flatten().collect()
    }

    fn order(&self) -> Lemma {
        Lemma::same_sign(&self.value - &Fraction::one(), self.log.clone()).given(&self.guards)
    }

    /// Both eᵘ and e⁻ᵘ lie above their tangents at zero, and touch them only there.
    fn tangents(&self) -> [Lemma; 2] {
        let (u, y, one) = (&self.log, &self.value, Fraction::one());
        [&(y - &one) - u, &one - &(y * &(&one - u))]
            .map(|gap| Lemma::touching(gap, u).given(&self.guards))
    }

    /// The errors of Taylor's and Padé's approximations of second order have the sign of u.
    fn second_order(&self) -> [Lemma; 2] {
        let (u, y, one) = (&self.log, &self.value, Fraction::one());
        let (rise, half) = (y - &one, u * &ratio(1, 2));
        [&rise - &(u * &(&one + &half)), &(&half * &(y + &one)) - &rise]
            .map(|gap| Lemma::same_sign(gap, u.clone()).given(&self.guards))
    }

    /// A tangent of eᵘ or of e⁻ᵘ that has `point` on its wrong side.
    pub fn cut(&self, point: &AtomValues) -> Option<Lemma> {
        if !self.vars().iter().all(|var| point.contains_key(var)) {
            return None;
        }
        let near = value_at(&self.log, point)?.to_f64().value();
        let near = near.clamp(-FURTHEST_TANGENT, FURTHEST_TANGENT);
        let tangents = |bits: i32| {
            let at = (near * 2f64.powi(bits)).round() / 2f64.powi(bits);
            let height = Bounds::point(at).apply(Func::Exp);
            // As fine as the gap between a tangent and the curve, one step of the grid away.
            let unit = 2f64.powi(height.hi.log2().floor() as i32 - 2 * bits - 6);
            let exact = |x: f64| Q::try_from(x).ok().map(Fraction::from);
            let low = exact((height.lo / unit).floor() * unit)?;
            let high = exact((height.hi / unit).ceil() * unit)?;
            let (step, y, one) = (&self.log - &exact(at)?, &self.value, Fraction::one());
            Some([y - &(&low * &(&one + &step)), &high - &(y * &(&one - &step))])
        };
        (TANGENT_BITS.into_iter().filter_map(tangents).flatten())
            .map(|gap| Lemma::sign(gap, Signs::NON_NEGATIVE).given(&self.guards))
            .find(|lemma| !lemma.holds_at(point))
    }
}

/// Adds those of `found` that say something new.
fn gather(known: &mut Vec<Exponential>, found: impl IntoIterator<Item = Exponential>) {
    for new in found {
        let is_empty = new.log.is_zero() && new.value == Fraction::one();
        if !is_empty && !known.contains(&new) && new.inverse().is_some_and(|e| !known.contains(&e))
        {
            known.push(new);
        }
    }
}

impl Ring<'_> {
    pub(in crate::algebra) fn is_log(&self, var: Var) -> bool {
        matches!(self.atoms[var as usize].key, AtomKey::Call(Func::Log, _))
    }

    /// Whether the atom is an exponential or a symbolic power, or a root of one.
    pub(in crate::algebra) fn is_power(&self, var: Var) -> bool {
        match &self.atoms[var as usize].key {
            AtomKey::Power(..) => true,
            AtomKey::Radical(base, _) => {
                base.len() == 1 && base.vars().into_iter().all(|var| self.is_power(var))
            }
            _ => false,
        }
    }

    /// A and B, if `poly` is A − B and each is a product of powers times what is free of them.
    pub(in crate::algebra) fn sides_in_powers(&self, poly: &Poly) -> Option<[Poly; 2]> {
        let mut sides: Vec<(Vec<(Var, u32)>, Poly)> = Vec::new();
        for (powers, coefficient) in poly.terms() {
            let key: Vec<_> = powers.iter().copied().filter(|p| self.is_power(p.0)).collect();
            let term = Poly::term(coefficient.clone(), powers);
            match sides.iter().position(|(known, _)| *known == key) {
                Some(k) => sides[k].1 = &sides[k].1 + term,
                None if sides.len() == 2 => return None,
                None => sides.push((key, term)),
            }
        }
        let [(_, a), (_, b)] = &sides[..] else { return None };
        Some([a.clone(), -b])
    }
}

impl Premises<'_, '_> {
    /// The values of exp that tangents may be taken for, the lemmas that the comparisons point to,
    /// and the others.
    pub(super) fn of_exponentials(&mut self) -> (Vec<Exponential>, Vec<Lemma>, Vec<Lemma>) {
        let (mut likely, mut own, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        for factor in self.factors.clone() {
            let found = halt::within(SUGGESTION_BUDGET, || self.suggested_by(&factor));
            gather(&mut likely, found.into_iter().flatten());
            let found = halt::within(SUGGESTION_BUDGET, || self.volterra_terms(&factor));
            terms.extend(found.into_iter().flatten().filter(|term| !term.log.is_zero()));
        }
        for node in self.nodes.clone() {
            gather(&mut own, self.as_written(node.kind()));
        }
        gather(&mut likely, own.clone());
        likely.sort_by_cached_key(|found| self.new_atoms(found));
        for var in 0..self.first_new {
            gather(&mut own, self.of_atom(var));
        }
        let mut single = own.clone();
        let vars: BTreeSet<Var> = own.iter().chain(&likely).flat_map(Exponential::vars).collect();
        for &var in vars.range(self.first_new..) {
            if !self.ring.atom_expr(var).is_constant() {
                gather(&mut single, self.of_atom(var));
            }
        }
        let mut all = likely.clone();
        gather(&mut all, single.clone());
        let unpaired = all.len();
        for (a, b) in pairs(&single) {
            gather(&mut all, b.inverse().iter().chain([b]).map(|b| a.times(b)));
        }

        let (mut first, bernoulli) = self.of_powers();
        let (near, far): (Vec<_>, Vec<_>) = likely.iter().partition(|e| self.new_atoms(e) == 0);
        first.extend(terms.iter().flat_map(|e| e.tangents().into_iter().take(1)));
        first.extend(near.iter().map(|e| e.order().bringing_atoms()));
        first.extend(near.iter().flat_map(|e| e.tangents()));
        first.extend(far.iter().map(|e| e.order().bringing_atoms()));
        for (k, e) in all.iter().enumerate().skip(likely.len()) {
            first.push(Lemma { brings_atoms: k < unpaired && own.contains(e), ..e.order() });
        }
        let mut last = bernoulli;
        last.extend(all[near.len()..].iter().flat_map(Exponential::tangents));
        last.extend(own.iter().flat_map(Exponential::second_order));
        (own, first, last)
    }

    fn new_atoms(&self, found: &Exponential) -> usize {
        let is_new = |&var: &Var| var >= self.first_new && !self.ring.atom_expr(var).is_constant();
        found.vars().into_iter().filter(is_new).count()
    }

    fn exp(&mut self, log: Fraction) -> Option<Exponential> {
        Some(Exponential { value: self.ring.power(None, &log)?, log, guards: Vec::new() })
    }

    fn log(&mut self, value: Fraction) -> Option<Exponential> {
        let log = self.ring.log(&value)?;
        Some(Exponential { guards: self.positive(&value), log: self.joined_constants(log), value })
    }

    /// With the new constants of a sum as one atom. The logarithm of a decimal has one for each of
    /// its primes, and they would only slow the solver.
    fn joined_constants(&mut self, sum: Fraction) -> Fraction {
        let is_new = |&(var, _): &(Var, u32)| {
            var >= self.first_new && self.ring.atom_expr(var).is_constant()
        };
        let terms = sum.numerator().terms();
        let constants = terms.filter(|(powers, _)| !powers.is_empty() && powers.iter().all(is_new));
        let part = constants.fold(Poly::zero(), |all, (p, c)| all + Poly::term(c.clone(), p));
        if part.len() < 2 {
            return sum;
        }
        let primitive = part.primitive();
        let atom = self.ring.atom(AtomKey::Leaf(self.ring.expr(&primitive)), Signs::ANY);
        let joined = &Fraction::new(part.clone(), primitive) * &Poly::var(atom).into();
        &(&Fraction::from(sum.numerator() - part) + &joined)
            * &Fraction::new(Poly::one(), sum.denominator().clone())
    }

    fn power(&mut self, base: Fraction, n: &Fraction, value: Fraction) -> Option<Exponential> {
        let base = self.log(base)?;
        Some(Exponential { log: n * &base.log, value, guards: base.guards })
    }

    fn as_written(&mut self, node: &Kind) -> Option<Exponential> {
        match node {
            Kind::Call(Func::Exp, u) => self.fraction(&u[0]).and_then(|u| self.exp(u)),
            Kind::Call(Func::Log, u) => self.fraction(&u[0]).and_then(|u| self.log(u)),
            _ => None,
        }
    }

    fn of_atom(&mut self, var: Var) -> Option<Exponential> {
        let atom = Fraction::from(Poly::var(var));
        match self.ring.atoms[var as usize].key.clone() {
            AtomKey::Power(None, log) => Some(Exponential { log, value: atom, guards: Vec::new() }),
            AtomKey::Power(Some(base), n) => self.power(base, &n, atom),
            // A root adds to its own relation only if the logarithm of its base is there.
            AtomKey::Radical(..) if !self.ring.is_power(var) => {
                let first_new = self.first_new;
                self.log(atom).filter(|e| e.vars().range(first_new..).next().is_none())
            }
            AtomKey::Call(Func::Log, u) => {
                Some(Exponential { guards: self.positive(&u[0]), log: atom, value: u[0].clone() })
            }
            _ => None,
        }
    }

    fn suggested_by(&mut self, factor: &Poly) -> Vec<Exponential> {
        let mut found = self.exponentials_of(factor);
        let is_open =
            |var: Var| self.ring.is_power(var) && self.ring.atoms[var as usize].signs.has(0);
        if !factor.vars().into_iter().any(is_open)
            && let Some([a, b]) = self.ring.sides_in_powers(factor)
            && let Some(quotient) = self.log(Fraction::new(a, b))
        {
            // From aⁿ < bⁿ comes n·(log a − log b), and from that a < b.
            if quotient.guards.is_empty() && !quotient.log.is_zero() {
                for (inner, _) in Ring::factors(&quotient.log).1 {
                    found.extend(self.exponentials_of(&inner));
                }
            }
            found.insert(0, quotient);
        }
        found
    }

    /// The positive coefficients, or their opposites, of the logarithms in `factor`.
    fn scales(&mut self, factor: &Poly) -> Vec<Poly> {
        let mut scales = Vec::new();
        for var in factor.vars() {
            if self.ring.is_log(var)
                && factor.degree(var) == 1
                && !self.ring.atom_expr(var).is_constant()
                && let lead = factor.leading(var)
                && let signs @ (Signs::POSITIVE | Signs::NEGATIVE) = self.ring.signs(&lead)
                && let scale = if signs == Signs::POSITIVE { lead } else { -lead }
                && !scales.contains(&scale)
            {
                scales.push(scale);
            }
        }
        scales
    }

    fn terms_without_logs(&self, factor: &Poly) -> Vec<Poly> {
        (factor.terms().filter(|(powers, _)| powers.iter().all(|p| !self.ring.is_log(p.0))))
            .map(|(powers, coefficient)| Poly::term(coefficient.clone(), powers))
            .collect()
    }

    /// With `factor` scaled so that a logarithm stands alone: the exponentials of the whole and of
    /// its logarithms.
    fn exponentials_of(&mut self, factor: &Poly) -> Vec<Exponential> {
        let logs = self.terms_without_logs(factor).iter().fold(factor.clone(), |rest, t| rest - t);
        let mut found = Vec::new();
        for scale in self.scales(factor) {
            for poly in [factor, &logs] {
                let exponential = self.exp(Fraction::new(poly.clone(), scale.clone()));
                found.extend(exponential.filter(|e| self.new_atoms(e) <= MOST_NEW_ATOMS));
            }
        }
        found
    }

    /// The terms of `factor` whose logarithms are in it too, as in Volterra's u − 1 − log u.
    fn volterra_terms(&mut self, factor: &Poly) -> Vec<Exponential> {
        let mut found = Vec::new();
        for scale in self.scales(factor) {
            for term in self.terms_without_logs(factor) {
                let size = Fraction::new(term.scale(&term.leading_sign().into()), scale.clone());
                let is_there = |e: &Exponential| vars_of(&e.log).iter().all(|&v| factor.has(v));
                found.extend(self.log(size).filter(is_there));
            }
        }
        found
    }

    /// The sign of each symbolic power, and Bernoulli's inequality for it.
    fn of_powers(&mut self) -> (Vec<Lemma>, Vec<Lemma>) {
        let mut powers = Vec::new();
        for node in self.nodes.clone() {
            if let Kind::Power(base, n) = node.kind()
                && n.as_number().is_none()
                && let [Some(base), Some(n), Some(y)] = [base, n, &node].map(|e| self.fraction(e))
            {
                powers.push((base, n, y));
            }
        }
        let (mut signs, mut bernoulli, one) = (Vec::new(), Vec::new(), Fraction::one());
        for var in 0..self.first_new {
            if let AtomKey::Power(Some(base), n) = self.ring.atoms[var as usize].key.clone() {
                let y = Fraction::from(Poly::var(var));
                let at_zero = [cleared(&base, Signs::ZERO), cleared(&n, Signs::POSITIVE)];
                let (guards, is_flat) = (self.positive(&base), [cleared(&n, Signs::ZERO)]);
                if !guards.is_empty() {
                    signs.push(Lemma::sign(y.clone(), Signs::POSITIVE).given(&guards));
                    signs.push(Lemma::sign(y.clone(), Signs::ZERO).given(&at_zero));
                    signs.push(Lemma::sign(&y - &one, Signs::ZERO).given(&is_flat));
                }
                if !powers.iter().any(|known| known.2 == y) {
                    powers.push((base, n, y));
                }
            }
        }
        for (base, n, y) in powers {
            let guards = self.positive(&base);
            let inverse = base.inverse().zip(y.inverse());
            for (base, y) in [(base, y)].into_iter().chain(inverse) {
                let rise = &base - &one;
                let (gap, bend) = (&(&y - &one) - &(&n * &rise), &n * &(&n - &one));
                bernoulli.push(Lemma::same_sign(gap, &bend * &rise.pow(2)).given(&guards));
            }
        }
        (signs.into_iter().map(Lemma::bringing_atoms).collect(), bernoulli)
    }
}
