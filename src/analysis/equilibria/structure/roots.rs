//! From one polynomial in one unknown to the equilibria at its roots.

use super::count::{self, Candidate, RangeEnd, RootCount};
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
    pub of: Option<(Vec<Expr>, RootCount, Candidate)>,
}

/// The roots of one factor, before it is asked which can be in the range.
struct Roots {
    /// The coefficients of the factor.
    shown: Vec<Expr>,
    /// Those of [`RootCount`], with the signs that they may have.
    tested: Vec<Expr>,
    signs: Vec<Signs>,
    discriminant: Option<Expr>,
    from: Option<RangeEnd>,
    candidates: Vec<(Expr, Candidate)>,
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

    /// Whether it has no bound but zero.
    fn is_all(&self) -> bool {
        self.lower.is_none() && self.upper.is_none()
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
            let own = match factor.degree(var) {
                1 => {
                    roots.extend(self.of_linear(factor));
                    continue;
                }
                2 => self.of_quadratic(factor)?,
                degree if degree > MOST_DEGREE && !is_monotone => return None,
                _ => self.of_higher(factor, is_monotone),
            };
            roots.extend(self.possible(own));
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

    /// `poly` in a variable that takes the range to all positive numbers, with the sign that it has.
    fn in_range(&mut self, poly: &Poly) -> Poly {
        if self.range.is_all() {
            return poly.clone();
        }
        let (var, stretched) = (self.var, self.range.stretched(self.var));
        let whole = sign_at(poly, var, &stretched);
        let own = whole.irreducibles().filter(|f| f.has(var) && *f != Poly::var(var) + Poly::one());
        let own = own.fold(Poly::one(), |all, f| all * f);
        match self.ring.proved_fraction_signs(&Fraction::new(whole, own.clone())) {
            Signs::POSITIVE => own,
            Signs::NEGATIVE => -own,
            // An even power of the denominator keeps the sign, and so which way the polynomial goes.
            _ => {
                moved(poly, var, &stretched)
                    * stretched.denominator().leading(var).pow(poly.degree(var) % 2)
            }
        }
    }

    /// Whether a polynomial that begins so is better negated. A coefficient of open sign is taken not to
    /// vanish.
    fn is_turned(&mut self, leading: &Poly) -> bool {
        let signs = self.ring.proved_signs(leading);
        if signs.is_strict() {
            return signs.has(-1);
        }
        self.generic.push(leading.clone());
        self.ring.is_backwards(leading)
    }

    /// The coefficients that are shown for `p`, those that are tested for `q`, and the signs of those.
    fn written(&mut self, p: &Poly, q: &Poly) -> (Vec<Expr>, Vec<Expr>, Vec<Signs>) {
        let shown = self.named(p, 'C');
        let tested = if self.range.is_all() { shown.clone() } else { self.named(q, 'B') };
        let signs = q.coefficients(self.var).iter().map(|c| self.ring.proved_signs(c)).collect();
        (shown, tested, signs)
    }

    fn of_quadratic(&mut self, factor: &Poly) -> Option<Roots> {
        let p = if self.is_turned(&factor.leading(self.var)) { -factor } else { factor.clone() };
        let q = self.in_range(&p);
        let (shown, mut tested, mut signs) = self.written(&p, &q);
        tested.resize(3, Expr::zero());
        signs.resize(3, Signs::ZERO);
        // From an end at which the sign is known, the first root is where it leaves that sign.
        let (from, first_rises) = match (signs[0], signs[2]) {
            (_, upper) if upper.is_strict() => (Some(RangeEnd::Upper), upper.has(1)),
            (lower, _) if lower.is_strict() => (Some(RangeEnd::Lower), lower.has(-1)),
            _ => (None, true),
        };
        let spread = count::discriminant(&shown)?;
        let value = |side: i64| {
            let value =
                (Expr::integer(side) * spread.sqrt() - &shown[1]) / (Expr::integer(2) * &shown[2]);
            if value.has_label() { value } else { self.ring.facts.simplify(&value) }
        };
        let both = count::of_quadratic([&tested[0], &tested[1], &tested[2]], &spread, first_rises);
        let candidates = [value(-1), value(1)].into_iter().zip(both).collect();
        Some(Roots { shown, tested, signs, discriminant: None, from, candidates })
    }

    /// Descartes' rule starts from a coefficient of known sign. If that is the constant term alone, the
    /// roots are counted upwards, as those of the reciprocal polynomial.
    fn of_higher(&mut self, factor: &Poly, is_monotone: bool) -> Roots {
        let (var, q) = (self.var, self.in_range(factor));
        let (lower, upper) = (q.coefficients(var).swap_remove(0), q.leading(var));
        let [has_lower, has_upper] =
            [&lower, &upper].map(|c| self.ring.proved_signs(c).is_strict());
        let is_upwards = has_lower && !has_upper && !is_monotone;
        let is_turned = self.is_turned(if is_upwards { &lower } else { &upper });
        let (p, q) = if is_turned { (-factor, -q) } else { (factor.clone(), q) };
        let is_opposed = self.ring.proved_signs(&p.leading(var)) == Signs::NEGATIVE;
        let (shown, tested, signs) = self.written(&if is_opposed { -p } else { p }, &q);
        let discriminant = count::discriminant(&tested)
            .map(|whole| self.ring.facts.without_signed_factors(&whole));
        let mut counted = tested.clone();
        if is_upwards {
            counted.reverse();
        }
        let is_signed = has_upper || is_upwards;
        let upright: Vec<Expr> = match is_signed {
            true => counted.clone(),
            false => counted.iter().map(|c| c * &counted[counted.len() - 1]).collect(),
        };
        let all = match is_monotone {
            true => count::of_monotone(&upright),
            false => count::of_higher(&upright, discriminant.clone()),
        };
        let (name, stretched) = (self.ring.atom_expr(var), self.range.stretched(var));
        let reciprocal = |poly: &Poly| {
            let w = Poly::var(var);
            Fraction::new(poly.substitute(var, &Poly::one(), &w), w.pow(poly.degree(var)))
        };
        let back = match reciprocal(stretched.denominator()).inverse().filter(|_| is_upwards) {
            Some(below) => &reciprocal(stretched.numerator()) * &below,
            None => stretched,
        };
        let back = self.ring.factored(&back);
        let value = |mut one: Candidate| {
            one.rises =
                one.rises.filter(|_| is_signed).map(|rises| rises ^ is_upwards ^ is_opposed);
            let root = Expr::root(counted.clone(), -1 - one.rank as i32);
            (back.replace(&name, &root), one)
        };
        let mut candidates: Vec<(Expr, Candidate)> = all.into_iter().map(value).collect();
        if !is_upwards {
            candidates.reverse();
        }
        let from = Some(if is_upwards { RangeEnd::Lower } else { RangeEnd::Upper });
        Roots { shown, tested, signs, discriminant, from, candidates }
    }

    /// Those of `roots` that may be in the range, each with when it is.
    fn possible(&mut self, roots: Roots) -> Vec<UnknownValue> {
        let Roots { shown, tested, signs, discriminant, from, candidates } = roots;
        let known: Vec<(Expr, Signs)> = tested.iter().cloned().zip(signs).collect();
        let provided = self.range.is_inhabited(self.ring);
        let facts = self.ring.facts.with(&provided);
        let count = RootCount { coefficients: tested, provided, discriminant, from };
        let root = |(value, mut one): (Expr, Candidate)| {
            let ways = one.ways.iter().map(|way| settled(way, &known));
            one.ways = pruned(ways, &count.coefficients, &facts);
            one.is_simple = settled(&one.is_simple, &known);
            let exists = Cond::all([count.provided.clone(), Cond::any(one.ways.clone())]);
            let of = Some((shown.clone(), count.clone(), one));
            (exists.known() != Some(false)).then_some(UnknownValue { value, exists, of })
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
