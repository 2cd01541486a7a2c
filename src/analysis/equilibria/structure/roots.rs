//! From one polynomial in one unknown to the equilibria at its roots.

use super::count::{self, Candidate};
use super::linear::{Reduction, open_part, sign_at};
use crate::algebra::exact::{Fraction, Poly, Signs, Var};
use crate::algebra::{Cond, Expr, Facts, Ring, Sym};
use crate::halt;

/// The work for showing that one way for a root to be positive never arises.
const PRUNING_BUDGET: u64 = 2_500_000;
/// The work for showing that the equation is monotone.
const MONOTONE_BUDGET: u64 = 1_500_000;
/// Conditions on the signs of more coefficients than this have too many cases to be of use.
const MOST_DEGREE: u32 = 8;

/// The values of the unknown at which every coordinate is positive.
#[derive(Default)]
pub struct Range {
    pub lower: Option<Fraction>,
    pub upper: Option<Fraction>,
    /// What else must be positive, in the parameters alone,
    pub provided: Vec<Poly>,
    /// and with the unknown in it.
    pub others: Vec<Poly>,
}

/// A value of the unknown.
pub struct UnknownValue {
    pub value: Expr,
    pub exists: Cond,
    /// Absent for the root of a linear factor.
    pub of: Option<(Vec<Expr>, Candidate)>,
}

/// Whether the coefficients in `var` have one sign, and the constant term is not zero.
fn never_vanishes(poly: &Poly, var: Var, ring: &mut Ring) -> bool {
    let signs: Vec<Signs> = poly.coefficients(var).iter().map(|c| ring.proved_signs(c)).collect();
    signs[0].is_strict() && signs.iter().all(|one| one.within(signs[0].or(Signs::ZERO)))
}

/// `poly` where `var` is `value`, times a power of the denominator of `value`.
fn moved(poly: &Poly, var: Var, value: &Fraction) -> Poly {
    poly.substitute(var, value.numerator(), value.denominator())
}

impl Range {
    /// Bounds beyond which the equation has no root are left out.
    pub fn of(end: &Reduction, var: Var, ring: &mut Ring) -> Self {
        let (mut range, w) = (Self::default(), Fraction::from(Poly::var(var)));
        let shrunk = Fraction::new(Poly::one(), Poly::var(var) + Poly::one());
        for poly in &end.positive {
            let (offset, slope) = match &poly.coefficients(var)[..] {
                [_] => {
                    range.provided.push(poly.clone());
                    continue;
                }
                [offset, slope] if ring.proved_signs(slope).is_strict() => {
                    (offset.clone(), slope.clone())
                }
                _ => {
                    range.others.push(poly.clone());
                    continue;
                }
            };
            let is_lower = ring.proved_signs(&slope) == Signs::POSITIVE;
            let bound = Fraction::new(-offset, slope);
            let beyond = if is_lower { &bound * &shrunk } else { &bound + &w };
            let is_positive = ring.proved_fraction_signs(&bound) == Signs::POSITIVE;
            if is_positive && never_vanishes(&moved(&end.equations[0], var, &beyond), var, ring) {
                continue;
            }
            let (own, tighter) = match is_lower {
                true => (&mut range.lower, Signs::NON_NEGATIVE),
                false => (&mut range.upper, Signs::NON_POSITIVE),
            };
            match own.as_ref().map(|old| ring.proved_fraction_signs(&(&bound - old))) {
                _ if is_lower && !is_positive => range.others.push(poly.clone()),
                Some(signs) if signs.within(tighter.flip()) => {}
                Some(signs) if !signs.within(tighter) => range.others.push(poly.clone()),
                _ => *own = Some(bound),
            }
        }
        range
    }

    /// The unknown as a rising function of a new one that takes every positive value.
    fn stretched(&self, var: Var) -> Fraction {
        let (w, lower) =
            (Fraction::from(Poly::var(var)), self.lower.clone().unwrap_or_else(Fraction::zero));
        let shrunk = Fraction::new(Poly::one(), Poly::var(var) + Poly::one());
        match &self.upper {
            Some(upper) => &(&lower + &(upper * &w)) * &shrunk,
            None => &lower + &w,
        }
    }

    /// That it has any values.
    fn is_inhabited(&self, ring: &mut Ring) -> Cond {
        let lower = self.lower.clone().unwrap_or_else(Fraction::zero);
        let width = self.upper.iter().map(|upper| upper - &lower);
        let width = width.map(|width| width.numerator() * width.denominator());
        let all: Vec<Poly> = self.provided.iter().cloned().chain(width).collect();
        Cond::all(all.iter().map(|poly| is_positive(poly, ring)))
    }
}

fn is_positive(poly: &Poly, ring: &mut Ring) -> Cond {
    let open = open_part(poly, ring);
    Cond::positive(ring.factored(&open.into()))
}

/// Finds the roots of the last equation, factor by factor.
pub struct RootFinder<'a, 'b> {
    pub ring: &'b mut Ring<'a>,
    pub end: &'b Reduction,
    pub var: Var,
    pub range: Range,
    /// The rates that may be monotone along the reduction, which vanish just where the equation does.
    pub rates: Vec<Fraction>,
    /// What was taken not to vanish.
    pub generic: Vec<Poly>,
}

impl RootFinder<'_, '_> {
    /// The roots, and whether they are sure to differ. `None` if the degree is too high.
    pub fn roots(&mut self) -> Option<(Vec<UnknownValue>, bool)> {
        let (var, stretched) = (self.var, self.range.stretched(self.var));
        let mut factors: Vec<Poly> = self.end.equations[0].irreducibles().collect();
        factors.retain(|factor| !never_vanishes(&moved(factor, var, &stretched), var, self.ring));
        let is_monotone = factors.iter().any(|factor| factor.degree(var) > 2)
            && halt::within(MONOTONE_BUDGET, || self.is_monotone()) == Some(true);
        let mut roots = Vec::new();
        for factor in &factors {
            match factor.degree(var) {
                1 => roots.extend(self.of_linear(factor)),
                degree if degree > MOST_DEGREE && !is_monotone => return None,
                _ => roots.extend(self.of_factor(factor, is_monotone)),
            }
        }
        Some((roots, factors.len() <= 1 || is_monotone))
    }

    /// Whether one of the rates is strictly monotone for all positive values, and finite at zero.
    fn is_monotone(&mut self) -> bool {
        let (var, ring) = (self.var, &mut *self.ring);
        let along = |rate: &Fraction| {
            self.end.solved.iter().try_fold(rate.clone(), |rate, (own, value)| {
                let [top, bottom] = [rate.numerator(), rate.denominator()].map(|poly| {
                    Fraction::new(
                        moved(poly, *own, value),
                        value.denominator().pow(poly.degree(*own)),
                    )
                });
                Some(&top * &bottom.inverse()?)
            })
        };
        self.end.positive.is_empty()
            && self.rates.iter().filter_map(along).any(|rate| {
                let (top, bottom) = (rate.numerator(), rate.denominator());
                let slope = top.derivative(var) * bottom.clone() - top * &bottom.derivative(var);
                !top.is_zero()
                    && self.end.equations[0]
                        .irreducibles()
                        .all(|f| top.irreducibles().any(|own| own == f))
                    && never_vanishes(bottom, var, ring)
                    && ring.evident_signs(&slope).is_strict()
            })
    }

    fn of_linear(&mut self, factor: &Poly) -> Option<UnknownValue> {
        let [offset, slope] = &factor.coefficients(self.var)[..] else { return None };
        if [offset, slope].iter().all(|poly| !self.ring.proved_signs(poly).is_strict()) {
            self.generic.push(slope.clone());
        }
        let value = Fraction::new(-offset, slope.clone());
        let needs = self.end.positive.iter().map(|poly| sign_at(poly, self.var, &value));
        let needs: Vec<Poly> = [-(offset * slope)].into_iter().chain(needs).collect();
        let exists = Cond::all(needs.iter().map(|poly| is_positive(poly, self.ring)));
        let is_possible = self.ring.facts.allows(&exists) != Some(false);
        is_possible.then(|| UnknownValue { value: self.ring.factored(&value), exists, of: None })
    }

    /// The coefficients with the leading one positive if it can be, named as C1, C2, … from it down.
    fn named(&mut self, poly: &Poly, letter: char) -> Vec<Expr> {
        let all = poly.coefficients(self.var);
        let name = |k: usize| Sym::new(&format!("{letter}{}", all.len() - k));
        let write =
            |(k, c): (usize, &Poly)| self.ring.factored(&c.clone().into()).labelled(name(k));
        all.iter().enumerate().map(write).collect()
    }

    fn of_factor(&mut self, factor: &Poly, is_monotone: bool) -> Vec<UnknownValue> {
        let (var, stretched) = (self.var, self.range.stretched(self.var));
        let is_plain = self.range.lower.is_none() && self.range.upper.is_none();
        // An even power of the denominator keeps the sign, and so which way the polynomial goes.
        let in_range = |poly: &Poly, ring: &mut Ring| {
            let whole = sign_at(poly, var, &stretched);
            let own =
                whole.irreducibles().filter(|f| f.has(var) && *f != Poly::var(var) + Poly::one());
            let own = own.fold(Poly::one(), |all, f| all * f);
            let rest = Fraction::new(whole, own.clone());
            match ring.proved_fraction_signs(&rest) {
                _ if is_plain => poly.clone(),
                Signs::POSITIVE => own,
                Signs::NEGATIVE => -own,
                _ => {
                    moved(poly, var, &stretched)
                        * stretched.denominator().leading(var).pow(poly.degree(var) % 2)
                }
            }
        };
        let top =
            if factor.degree(var) == 2 { factor.clone() } else { in_range(factor, self.ring) }
                .leading(var);
        let signs = self.ring.proved_signs(&top);
        let is_turned =
            if signs.is_strict() { signs.has(-1) } else { self.ring.is_backwards(&top) };
        let p = if is_turned { -factor } else { factor.clone() };
        let q = in_range(&p, self.ring);
        if !signs.is_strict() {
            self.generic.push(top.clone());
        }
        let shown = self.named(&p, 'C');
        let mut tested = if is_plain { shown.clone() } else { self.named(&q, 'B') };
        let mut known: Vec<(Expr, Signs)> = Vec::new();
        for (written, poly) in tested.iter().zip(q.coefficients(var)) {
            known.push((written.clone(), self.ring.proved_signs(&poly)));
        }
        let candidates: Vec<(Expr, Candidate)> = match (&shown[..], count::discriminant(&shown)) {
            ([_, b, a], Some(spread)) => {
                tested.resize(3, Expr::zero());
                let value =
                    |side: i64| (Expr::integer(side) * spread.sqrt() - b) / (Expr::integer(2) * a);
                let tidy = |value: Expr| {
                    if value.has_label() { value } else { self.ring.facts.simplify(&value) }
                };
                let both = count::of_quadratic([&tested[0], &tested[1], &tested[2]], &spread);
                [tidy(value(-1)), tidy(value(1))].into_iter().zip(both).collect()
            }
            _ => {
                let leading = tested[tested.len() - 1].clone();
                let upright: Vec<Expr> = match signs.is_strict() {
                    true => tested.clone(),
                    false => tested.iter().map(|c| c * &leading).collect(),
                };
                let all = if is_monotone {
                    count::of_monotone(&upright)
                } else {
                    count::of_higher(&upright, count::discriminant(&tested))
                };
                let (name, back) = (self.ring.atom_expr(var), self.ring.factored(&stretched));
                let value = |(k, mut one): (usize, Candidate)| {
                    one.rises = one.rises.filter(|_| signs.is_strict());
                    (back.replace(&name, &Expr::root(tested.clone(), -1 - k as i32)), one)
                };
                all.into_iter().enumerate().map(value).rev().collect()
            }
        };
        let inhabited = self.range.is_inhabited(self.ring);
        let facts = self.ring.facts.with(&inhabited);
        let root = |(value, mut one): (Expr, Candidate)| {
            one.ways = pruned(one.ways.iter().map(|way| settled(way, &known)), &tested, &facts);
            one.is_simple = settled(&one.is_simple, &known);
            let exists = Cond::all([inhabited.clone(), Cond::any(one.ways.clone())]);
            (exists.known() != Some(false)).then(|| UnknownValue {
                value,
                exists,
                of: Some((shown.clone(), one)),
            })
        };
        candidates.into_iter().filter_map(root).collect()
    }
}

/// `cond` without the comparisons that the `known` signs settle.
fn settled(cond: &Cond, known: &[(Expr, Signs)]) -> Cond {
    cond.map_signs(&mut |value, wanted| match known.iter().find(|(own, _)| own == value) {
        Some((_, signs)) if signs.within(wanted) => Cond::TRUE,
        Some((_, signs)) if signs.within(wanted.complement()) => Cond::FALSE,
        _ => Cond::Sign(value.clone(), wanted),
    })
}

/// The ways that add something to those before them. The signs of the coefficients mostly show
/// that, and cost far less than the discriminant.
fn pruned(ways: impl Iterator<Item = Cond>, coefficients: &[Expr], facts: &Facts) -> Vec<Cond> {
    let mut kept: Vec<Cond> = Vec::new();
    for way in ways {
        let is_new = Cond::all([way.clone(), Cond::any(kept.clone()).not()]);
        let by_signs = is_new.map_signs(&mut |value, signs| {
            let is_cheap = coefficients.contains(value) || !value.has_label();
            if is_cheap { Cond::Sign(value.clone(), signs) } else { Cond::TRUE }
        });
        let is_idle =
            |cond: &Cond, budget| cond.known() == Some(false) || facts.rules_out(cond, budget);
        if !is_idle(&by_signs, PRUNING_BUDGET)
            && (by_signs == is_new || !is_idle(&is_new, PRUNING_BUDGET / 8))
        {
            kept.push(way);
        }
    }
    kept
}
