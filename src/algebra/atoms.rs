//! How roots, powers and functions enter the normal form.
//!
//! Each is split as far as the known signs allow (√(ab) = √a·√b, e^(u+v) = e^u·e^v), so that
//! different ways to write one value meet in the same atoms.

use super::exact::{Fraction, Poly, Q, Signs, Var, Z};
use super::facts::power_signs;
use super::ring::AtomKey;
use super::{Expr, Func, Ring};
use dashu_base::{Abs, Signed};

/// Exponents in a ratio with larger parts than these give unrelated atoms.
const MAX_ROOT: u32 = 6;
const MAX_MULTIPLE: i64 = 24;
/// The most terms that one power is multiplied out to.
const MAX_TERMS: f64 = 200_000.0;
/// Trial division stops here. A factor that is missed leaves a root less simple, but not wrong.
const TRIAL_DIVISORS: u32 = 200;
/// The highest power that is multiplied out. It bounds those of one term, which [`MAX_TERMS`] does
/// not.
const MAX_POWER: u32 = 100_000;

/// Small prime factors by trial, then what is left, as a square if it is one.
fn integer_factors(n: &Z) -> Vec<(Z, i64)> {
    let (mut rest, mut factors) = (n.clone().abs(), Vec::new());
    for p in (2..TRIAL_DIVISORS).map(Z::from) {
        let mut power = 0;
        while !rest.is_one() && (&rest % &p).is_zero() {
            crate::halt::spend(2);
            (rest, power) = (rest / &p, power + 1);
        }
        if power > 0 {
            factors.push((p, power));
        }
    }
    match rest.nth_root(2) {
        _ if rest.is_one() => {}
        root if root.pow(2) == rest => factors.push((root, 2)),
        _ => factors.push((rest, 1)),
    }
    factors
}

/// A bound on the terms of a power: by choices of terms, and by degrees.
fn terms_of_power(poly: &Poly, times: u32) -> f64 {
    let n = f64::from(times);
    let choices: f64 = (1..poly.len()).map(|k| (n + k as f64) / k as f64).product();
    choices.min(poly.vars().into_iter().map(|var| n * f64::from(poly.degree(var)) + 1.0).product())
}

fn powi(base: &Fraction, n: i64) -> Option<Fraction> {
    let times = u32::try_from(n.unsigned_abs()).ok().filter(|&times| times <= MAX_POWER);
    let fits = |&times: &u32| {
        [base.numerator(), base.denominator()]
            .iter()
            .all(|poly| terms_of_power(poly, times) <= MAX_TERMS)
    };
    let power = base.pow(times.filter(fits).unwrap_or_else(|| crate::halt::give_up()));
    if n < 0 { power.inverse() } else { Some(power) }
}

fn small_ratio(ratio: &Q) -> Option<(i64, u32)> {
    let (top, bottom) =
        (i64::try_from(ratio.numerator()).ok()?, u32::try_from(ratio.denominator()).ok()?);
    (top.abs() <= MAX_MULTIPLE && bottom <= MAX_ROOT).then_some((top, bottom))
}

impl Ring<'_> {
    /// A nonzero fraction as powers of positive polynomials, times a rest of unknown sign.
    fn positive_factors(&mut self, value: &Fraction) -> Option<(Vec<(Poly, i64)>, Fraction)> {
        let (content, factors) = Self::factors(value);
        let mut rest = if content.is_negative() { -&Fraction::one() } else { Fraction::one() };
        let above = integer_factors(content.numerator()).into_iter();
        let below = integer_factors(&content.denominator().clone().into()).into_iter();
        let primes = above.chain(below.map(|(p, n)| (p, -n)));
        let mut positive: Vec<_> = primes.map(|(p, n)| (Poly::constant(p), n)).collect();
        for (factor, power) in factors {
            let allowed = if power < 0 { Signs::NON_ZERO } else { Signs::ANY };
            match self.signs(&factor).and(allowed) {
                Signs::POSITIVE => positive.push((factor, power)),
                Signs::NEGATIVE => {
                    rest = if power % 2 == 0 { rest } else { -&rest };
                    positive.push((-factor, power));
                }
                _ => rest = &rest * &powi(&factor.into(), power)?,
            }
        }
        Some((positive, rest))
    }

    fn radical(&mut self, radicand: Poly, order: u32) -> Fraction {
        let signs = self.signs(&radicand).and(Signs::NON_NEGATIVE).or(Signs::POSITIVE);
        self.root_atom(AtomKey::Radical(radicand.clone(), order), signs, order, &radicand).into()
    }

    fn abs(&mut self, value: Poly) -> Fraction {
        let signs = self.signs(&value);
        if signs.within(Signs::NON_NEGATIVE) {
            return value.into();
        } else if signs.within(Signs::NON_POSITIVE) {
            return (-value).into();
        }
        let key = AtomKey::Call(Func::Abs, vec![value.clone().into()]);
        self.root_atom(key, signs.power(2), 2, &value.pow(2)).into()
    }

    /// The root of a nonzero fraction.
    fn root(&mut self, value: &Fraction, order: u32) -> Option<Fraction> {
        let (positive, rest) = self.positive_factors(value)?;
        let mut root = Fraction::one();
        for (factor, power) in positive {
            let (whole, part) = (power.div_euclid(order.into()), power.rem_euclid(order.into()));
            root = &root * &powi(&factor.clone().into(), whole)?;
            if part > 0 {
                root = &root * &powi(&self.radical(factor, order), part)?;
            }
        }
        // A factor may leave the root only if its vanishing cannot hide a negative rest.
        let (sign, open) = Self::factors(&rest);
        let mut inside = Poly::constant(sign.numerator().clone());
        for (factor, power) in open.iter().filter(|(_, power)| power % 2 != 0) {
            inside = inside * factor.pow(if order == 2 { 1 } else { power.unsigned_abs() as u32 });
        }
        let free = self.signs(&inside).within(Signs::NON_NEGATIVE);
        let mut inside = Poly::constant(sign.numerator().clone());
        for (factor, power) in open {
            let leaves = power < 0 || free;
            let step = i64::from(order) * if order.is_multiple_of(2) { 1 } else { 2 };
            let taken = if leaves { power.div_euclid(step) * step } else { 0 };
            inside = inside * factor.pow((power - taken) as u32);
            if taken != 0 {
                root = &root * &powi(&self.abs(factor), taken / i64::from(order))?;
            }
        }
        match inside.as_constant() {
            Some(one) if one.is_one() => Some(root),
            Some(_) => None,
            None => Some(&root * &self.radical(inside, order)),
        }
    }

    /// `base`, or e, to a power.
    pub(super) fn power(
        &mut self,
        base: Option<Fraction>,
        exponent: &Fraction,
    ) -> Option<Fraction> {
        if let (Some(base), Some(q)) = (&base, exponent.as_rational()) {
            let top = i64::try_from(q.numerator()).unwrap_or(i64::MAX);
            match u32::try_from(q.denominator()) {
                Ok(1) => return powi(base, top),
                _ if base.is_zero() => return (q > Q::ZERO).then(Fraction::zero),
                Ok(order @ ..=MAX_ROOT) => {
                    // The whole part of the power may hold a negative base; the root may not.
                    let whole = powi(base, top / i64::from(order))?;
                    return Some(&whole * &powi(&self.root(base, order)?, top % i64::from(order))?);
                }
                _ => {}
            }
        }
        if base.as_ref().is_some_and(Fraction::is_zero)
            && self.fraction_signs(exponent) == Signs::POSITIVE
        {
            return Some(Fraction::zero());
        }
        let mut bases = vec![(base.clone(), 1)];
        if let Some(base) = base.filter(|base| !base.is_zero()) {
            let (positive, rest) = self.positive_factors(&base)?;
            bases = positive.into_iter().map(|(factor, n)| (Some(factor.into()), n)).collect();
            bases.extend((rest != Fraction::one()).then_some((Some(rest), 1)));
        }
        let mut all = Fraction::one();
        for (base, times) in bases {
            let exponent = exponent * &Fraction::from(Q::from(times));
            all = &all * &self.split_power(base, &exponent)?;
        }
        Some(all)
    }

    /// A power as a product over the terms of its exponent.
    fn split_power(&mut self, base: Option<Fraction>, exponent: &Fraction) -> Option<Fraction> {
        if let Some(base) = &base {
            if let Some(var) = self.as_atom(base)
                && let AtomKey::Power(inner, scale) = self.atoms[var as usize].key.clone()
                // An exponent such as 1/n makes a root, whose base is not negative. The solver
                // writes only such roots; for those that users write, see `Expr::open_radicands`.
                && (!self.atoms[var as usize].signs.has(-1) || scale.denominator().as_constant().is_none())
            {
                return self.power(inner, &(&scale * exponent));
            }
            // An exponent such as (a + b)/(c + d) is more readable whole.
            let splits = exponent.numerator().len() == 1 || exponent.denominator().len() == 1;
            // A negative base has the power a + b where it may have neither a nor b.
            let is_shift = exponent.denominator().is_one()
                && exponent.numerator().terms().filter(|(powers, _)| !powers.is_empty()).count()
                    < 2;
            let splits = splits && (is_shift || !self.fraction_signs(base).has(-1));
            if base.is_zero() || !splits {
                return Some(self.power_atom(Some(base.clone()), exponent.clone()));
            }
        }
        let mut all = Fraction::one();
        for (powers, coefficient) in exponent.numerator().terms() {
            let term = Fraction::new(
                Poly::term(coefficient.clone(), powers),
                exponent.denominator().clone(),
            );
            all = &all * &self.term_power(base.clone(), term)?;
        }
        Some(all)
    }

    fn term_power(&mut self, base: Option<Fraction>, term: Fraction) -> Option<Fraction> {
        if let (Some(base), Some(q)) = (&base, term.as_rational())
            && u32::try_from(q.denominator()).is_ok_and(|order| order <= MAX_ROOT)
        {
            return self.power(Some(base.clone()), &term);
        }
        if base.is_none() {
            // e^(c·log u) = u^c
            for var in term.numerator().vars() {
                if let AtomKey::Call(Func::Log, u) = self.atoms[var as usize].key.clone()
                    && term.numerator().degree(var) == 1
                {
                    let rest = &term * &Fraction::from(Poly::var(var)).inverse()?;
                    return self.power(Some(u[0].clone()), &rest);
                }
            }
        }
        let inverse = term.inverse()?;
        let related = self.atoms.iter().enumerate().find_map(|(var, atom)| match &atom.key {
            AtomKey::Power(its_base, unit)
                if *its_base == base && (!atom.signs.has(-1) || *unit == term) =>
            {
                let ratio = (unit * &inverse).as_rational()?;
                Some((Poly::var(var as Var), small_ratio(&(Q::ONE / ratio))?))
            }
            _ => None,
        });
        match related {
            Some((atom, (top, 1))) => powi(&atom.into(), top),
            Some((atom, (top, order))) => powi(&self.radical(atom, order), top),
            None if term.numerator().leading_sign() < 0 => self.power_atom(base, -&term).inverse(),
            None => Some(self.power_atom(base, term)),
        }
    }

    fn power_atom(&mut self, base: Option<Fraction>, exponent: Fraction) -> Fraction {
        let signs = match &base {
            None if self.quotient(&exponent).is_complex() => Signs::NON_ZERO,
            None => Signs::POSITIVE,
            Some(base) if exponent.as_rational().is_some() => {
                power_signs(self.fraction_signs(base).and(Signs::NON_NEGATIVE))
            }
            Some(base) => power_signs(self.fraction_signs(base)),
        };
        Poly::var(self.atom(AtomKey::Power(base, exponent), signs)).into()
    }

    fn as_atom(&self, value: &Fraction) -> Option<Var> {
        let var = *value.numerator().vars().first()?;
        (*value == Poly::var(var).into()).then_some(var)
    }

    pub(super) fn log(&mut self, value: &Fraction) -> Option<Fraction> {
        if value.is_zero() {
            return None;
        }
        let (positive, rest) = self.positive_factors(value)?;
        let mut parts: Vec<(Fraction, i64)> =
            positive.into_iter().map(|(p, n)| (p.into(), n)).collect();
        match rest.as_rational() {
            Some(sign) if sign.is_negative() => return None,
            Some(_) => {}
            None => parts.push((rest, 1)),
        }
        let mut sum = Fraction::zero();
        for (part, times) in parts {
            let log = match self.as_atom(&part).map(|var| self.atoms[var as usize].key.clone()) {
                Some(AtomKey::Power(None, exponent)) => exponent,
                Some(AtomKey::Power(Some(base), exponent))
                    if !self.fraction_signs(&base).has(-1) =>
                {
                    &exponent * &self.log(&base)?
                }
                Some(AtomKey::Radical(base, order)) => {
                    &self.log(&base.into())? * &(Q::ONE / Q::from(order)).into()
                }
                _ => {
                    let signs = self.fraction_signs(&(&part - &Fraction::one()));
                    Poly::var(self.atom(AtomKey::Call(Func::Log, vec![part]), signs)).into()
                }
            };
            sum = &sum + &(&log * &Q::from(times).into());
        }
        Some(sum)
    }

    pub(super) fn call(&mut self, func: Func, u: Vec<Fraction>) -> Option<Fraction> {
        match func {
            Func::Exp => return self.power(None, &u[0]),
            Func::Log => return self.log(&u[0]),
            Func::Tan => {
                return Some(
                    &self.call(Func::Sin, u.clone())? * &self.call(Func::Cos, u)?.inverse()?,
                );
            }
            Func::Abs if !u[0].is_zero() => {
                let (content, factors) = Self::factors(&u[0]);
                return factors
                    .into_iter()
                    .try_fold(content.abs().into(), |all: Fraction, (f, n)| {
                        Some(&all * &powi(&self.abs(f), n)?)
                    });
            }
            _ => {}
        }
        let call = Expr::call(func, u.iter().map(|u| self.quotient(u)).collect());
        if !matches!(call.kind(), super::Kind::Call(same, _) if *same == func) {
            return self.fraction(&call);
        }
        for (cond, piece) in call.pieces().unwrap_or_default() {
            if self.truth(&cond) == Some(true) {
                return self.fraction(&piece);
            }
        }
        if u[0].numerator().leading_sign() < 0 && (func.is_odd() || func.is_even()) {
            let mirrored = self.call(func, vec![-&u[0]])?;
            return Some(if func.is_odd() { -&mirrored } else { mirrored });
        }
        let (first, last) = (self.fraction_signs(&u[0]), self.fraction_signs(&u[u.len() - 1]));
        let (key, signs, one) =
            (AtomKey::Call(func, u.clone()), func.signs(first, last), Poly::one());
        let square = match func {
            Func::Sin => &one - &self.call(Func::Cos, u)?.numerator().pow(2),
            Func::Cosh => &one + &self.call(Func::Sinh, u)?.numerator().pow(2),
            Func::ComplexSqrt => {
                let var = self.atom(key, signs);
                let square = Poly::var(var).pow(2) * u[0].denominator().clone();
                self.atoms[var as usize].relation = Some(square - u[0].numerator().clone());
                return Some(Poly::var(var).into());
            }
            _ => return Some(Poly::var(self.atom(key, signs)).into()),
        };
        Some(self.root_atom(key, signs, 2, &square).into())
    }

    pub(super) fn algebraic(
        &mut self,
        root: &Expr,
        coefficients: &[Expr],
        index: i32,
    ) -> Option<Fraction> {
        let fractions: Vec<_> =
            coefficients.iter().map(|c| self.fraction(c)).collect::<Option<_>>()?;
        let common = fractions.iter().fold(Poly::one(), |common, f| {
            Fraction::new(common.clone(), f.denominator().clone()).denominator() * &common
        });
        let cleared = |f: &Fraction| (f * &common.clone().into()).numerator().clone();
        let polys: Vec<Poly> = fractions.iter().map(cleared).collect();
        let key = AtomKey::Root(polys.clone(), index);
        let var = self.atom(key, self.facts.signs(root));
        let relation = Poly::from_coefficients(var, &polys);
        let atom = &mut self.atoms[var as usize];
        atom.plain.get_or_init(|| root.clone());
        atom.relation = relation.has(var).then_some(relation);
        Some(Poly::var(var).into())
    }
}
