//! One comparison, as an author would write it.

use super::exact::{Fraction, Poly, Signs, Var};
use super::ring::AtomKey;
use super::tidy::TIDY_BUDGET;
use super::{Cond, Expr, Facts, Func, Lumps, Ring};
use crate::halt;

/// What a label adds to the weight of a condition, as the reader has to look it up.
const LABEL_WEIGHT: u32 = 8;
/// A logarithm with a larger coefficient reads better than the power that it would become.
const MAX_LOG_MULTIPLE: u8 = 2;

impl Facts {
    /// The comparison of `value` with zero, without the factors whose sign is known and the rising
    /// functions that both sides share. It is the same wherever `value` is defined.
    pub fn reduce_sign(&self, value: &Expr, signs: Signs) -> Cond {
        if let Some(lumps) = Lumps::of([value], self) {
            return lumps.shown_in(&lumps.facts.reduce_sign(&lumps.hidden(value), signs));
        }
        let labelled = value.has_label().then(|| Ring::with_labels(self));
        let rings = labelled.into_iter().chain((!value.has_long_root()).then(|| Ring::new(self)));
        let forms = rings
            .filter_map(|mut ring| halt::within(TIDY_BUDGET, || ring.comparison(value, signs))?);
        let weight = |cond: &Cond| {
            let values = cond.exprs();
            let has_label = values.iter().any(|value| value.has_label());
            values.into_iter().map(Expr::weight).sum::<u32>() + LABEL_WEIGHT * u32::from(has_label)
        };
        forms.min_by_key(weight).unwrap_or_else(|| Cond::sign(value.clone(), signs))
    }
}

/// d − a·(e − h) for d + a·(h − e), so that a comparison with zero has something on each side.
fn with_two_sides(sum: Expr) -> Expr {
    let is_mixed =
        |part: &&Expr| part.terms().len() > 1 && part.terms().iter().any(Expr::has_minus);
    let terms = sum.terms();
    if terms.len() < 2 || terms.iter().any(Expr::has_minus) {
        return sum;
    }
    let turned =
        |(k, term): (usize, &Expr)| Some((k, term.factors().iter().find(is_mixed)?.clone()));
    let Some((k, mixed)) = terms.iter().enumerate().rev().find_map(turned) else { return sum };
    let mut terms = terms.to_vec();
    terms[k] = -(&terms[k] / &mixed * mixed.opposite());
    Expr::sum(terms)
}

impl Ring<'_> {
    fn comparison(&mut self, value: &Expr, signs: Signs) -> Option<Cond> {
        let fraction = self.fraction(value)?;
        let Some((mut sign, open)) = self.plain_factors(&fraction) else {
            return Some(Cond::exactly(signs.has(0)));
        };
        let is_equation = signs == Signs::ZERO || signs == Signs::NON_ZERO;
        // A square, or a root, matters only by being zero or not.
        let (mut kept, mut zeros, mut needs) = (Vec::new(), Vec::new(), Vec::new());
        for (mut factor, power) in open.into_iter().filter(|(_, n)| *n > 0 || signs != Signs::ZERO)
        {
            if self.is_backwards(&factor) {
                factor = -factor;
                sign *= if power % 2 == 0 { 1 } else { -1 };
            }
            let written = with_two_sides(self.collected(&factor, 2));
            let is_nonzero = power < 0 || !signs.has(0);
            match written.radicand() {
                Some(radicand) if is_nonzero => {
                    needs.push(Cond::positive(radicand.clone()));
                }
                Some(radicand) if signs == Signs::ZERO => {
                    kept.push((radicand.clone(), 1));
                }
                _ if is_equation => kept.push((written, 1)),
                _ if power % 2 != 0 => kept.push((written, power.signum())),
                _ if is_nonzero => needs.push(Cond::sign(written, Signs::NON_ZERO)),
                _ => zeros.push(Cond::zero(written)),
            }
        }
        let mut signs = signs.times(Signs::of(sign));
        // 1/D has the sign of D, and is never zero.
        if !kept.is_empty() && kept.iter().all(|(_, power)| *power < 0) {
            kept.iter_mut().for_each(|(_, power)| *power = 1);
            signs = signs.and(Signs::NON_ZERO);
        }
        let mut kept: Vec<Expr> = kept.iter().map(|(factor, power)| factor.powi(*power)).collect();
        kept.sort_by_key(Expr::weight);
        let main = Cond::any([Cond::sign(Expr::product(kept), signs)].into_iter().chain(zeros));
        Some(Cond::all([main].into_iter().chain(needs)))
    }

    /// [`Self::open_factors`], each replaced by a plainer one of the same sign if there is one.
    /// `None` if the fraction is zero.
    fn plain_factors(&mut self, fraction: &Fraction) -> Option<(i8, Vec<(Poly, i64)>)> {
        if fraction.is_zero() {
            return None;
        }
        let ((mut sign, open), mut all) = (self.open_factors(fraction), Vec::new());
        for (factor, power) in open {
            let (its_sign, parts) = match self.unwrapped(&factor) {
                Some(inner) => self.plain_factors(&inner)?,
                None => (1, vec![(factor, 1)]),
            };
            sign *= if power % 2 == 0 { 1 } else { its_sign };
            // A divisor of the argument stays a divisor, as it cannot make the whole zero.
            let raised = |n: i64| if n < 0 { n * power.abs() } else { n * power };
            all.extend(parts.into_iter().map(|(part, n)| (part, raised(n))));
        }
        Some((sign, all))
    }

    /// A fraction with the sign of the irreducible `factor`, and a function fewer.
    fn unwrapped(&mut self, factor: &Poly) -> Option<Fraction> {
        if let [var] = factor.vars()[..]
            && *factor == Poly::var(var)
            && let AtomKey::Call(Func::Tanh | Func::Atan | Func::Sinh, u) =
                &self.atoms[var as usize].key
        {
            return Some(u[0].clone());
        }
        self.without_logs(factor).or_else(|| self.without_powers(factor))
    }

    /// eᵘ − eᵛ has the sign of u − v, and aⁿ − bⁿ that of n·(a − b).
    fn without_powers(&mut self, factor: &Poly) -> Option<Fraction> {
        // `a < exp(2)` is plain already, and is what its logarithm would be turned back into.
        let varies = |var: Var| self.is_power(var) && !self.atom_expr(var).is_constant();
        let [a, b] =
            self.sides_in_powers(factor).filter(|_| factor.vars().into_iter().any(varies))?;
        let side = self.signs(&a);
        if side != self.signs(&b) || ![Signs::POSITIVE, Signs::NEGATIVE].contains(&side) {
            return None;
        }
        let log = self.log(&Fraction::new(a, b)).filter(|log| !log.is_zero())?;
        for (part, _) in self.open_factors(&log).1 {
            if part.vars().into_iter().any(|var| self.is_log(var)) {
                self.without_logs(&part)?;
            }
        }
        Some(if side == Signs::POSITIVE { log } else { -&log })
    }

    /// log a − log b − 2 has the sign of a − b·e², if a and b are known to be positive.
    fn without_logs(&mut self, factor: &Poly) -> Option<Fraction> {
        let (logs, others): (Vec<Var>, Vec<Var>) =
            factor.vars().into_iter().partition(|&var| self.is_log(var));
        if logs.is_empty() || !others.is_empty() || factor.total_degree() > 1 {
            return None;
        }
        for var in logs {
            let AtomKey::Call(_, u) = self.atoms[var as usize].key.clone() else { return None };
            let times = factor.leading(var).as_constant().and_then(|n| i8::try_from(n).ok())?;
            if times.unsigned_abs() > MAX_LOG_MULTIPLE
                || self.fraction_signs(&u[0]) != Signs::POSITIVE
            {
                return None;
            }
        }
        Some(&self.power(None, &factor.clone().into())? - &Fraction::one())
    }
}
