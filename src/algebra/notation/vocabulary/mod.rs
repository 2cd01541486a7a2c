//! Formulas in the names that their reader has: `m*(R0 - 1)/b`.
//!
//! A name and its meaning are tied by one polynomial. Solving that for a parameter and putting the
//! result into a factor is an identity, which is kept if the formula gets shorter.

mod above;

use crate::algebra::exact::{Fraction, Poly, Q, Signs, Var};
use crate::algebra::{Cond, Expr, Facts, Kind, Lumps, Ring, Sym};
use crate::halt;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The work for one formula. Without it the formula stays as it is.
const FORMULA_BUDGET: u64 = 1_000_000;
/// A formula that is longer than this is not worth reading in any names.
const LARGEST: u32 = 500;
/// A factor can be shortened by a name even if it lacks this many of the name's parameters.
const MOST_ABSENT: usize = 2;
/// How many parameters of a name are tried as the one to remove.
const MOST_PIVOTS: usize = 3;
/// The weight of `R0 - 1`. No condition reads better.
const THRESHOLD: u32 = 5;

pub struct Vocabulary {
    /// With the signs of the names.
    facts: Facts,
    /// The model's names and ours. Any other is a variable, as the λ of a characteristic equation is.
    names: BTreeSet<Sym>,
    /// Thresholds first, and then the longest.
    meanings: Vec<(Sym, Expr)>,
    known: FxHashMap<Expr, Expr>,
}

impl Vocabulary {
    pub fn new(mut meanings: Vec<(Sym, Expr)>, mut names: BTreeSet<Sym>, facts: &Facts) -> Self {
        let plain = Facts { local: false, ..facts.clone() };
        let mut facts = plain.clone();
        // Factors are written the way round that is positive at typical values.
        if plain.example.is_empty() {
            let parameters = names.iter().filter(|name| !plain.variables.contains(name));
            facts.example.extend(parameters.map(|&name| (name, Expr::ratio(1, 2))));
        }
        for (name, meaning) in &meanings {
            facts.symbols.insert(*name, plain.proved_signs(meaning, FORMULA_BUDGET));
            let typical =
                if is_threshold(name) { Expr::one() } else { meaning.subs(&facts.example) };
            facts.example.extend(typical.is_constant().then_some((*name, typical)));
            facts.variables.extend(meaning.has_any(&plain.variables).then_some(*name));
        }
        meanings.sort_by_key(|(name, e)| {
            (name.name() != "R0", !is_threshold(name), std::cmp::Reverse(e.weight()))
        });
        names.extend(meanings.iter().map(|(name, _)| name));
        Self { facts, names, meanings, known: FxHashMap::default() }
    }

    pub fn has(&self, name: Sym) -> bool {
        self.meanings.iter().any(|(own, _)| *own == name)
    }

    /// As the right side of a definition: term by term, and not by a name that it is the meaning of.
    pub fn spelt_out(&mut self, value: &Expr) -> Expr {
        let is_meant = |(_, meaning): &(Sym, Expr)| {
            meaning.symbols() == value.symbols()
                && halt::within(FORMULA_BUDGET, || {
                    let is = |other: Expr| self.facts.vanishes(&(meaning - other));
                    is(value.clone()) || is(value.powi(2))
                }) == Some(true)
        };
        if self.meanings.iter().any(is_meant) {
            let own = value.symbols();
            let is_part = |part: &Expr| part.symbols().is_subset(&own) && part.symbols() != own;
            return self.only(is_part).spelt_out(value);
        }
        match value.kind() {
            Kind::Sum(_) if value.terms().iter().all(|term| !term.has_minus()) => {
                value.map_children(&mut |term| self.formula(term))
            }
            _ => self.formula(value),
        }
    }

    /// As the formula for `name`, and so in no name that depends on it, as N does on S.
    pub fn formula_for(&mut self, name: Sym, value: &Expr) -> Expr {
        let written = self.formula(value);
        let plainer = halt::within(FORMULA_BUDGET, || self.with_positive_divisor(&written));
        let written = plainer.flatten().unwrap_or(written);
        let is_circular = |(own, meaning): &(Sym, Expr)| written.has(*own) && meaning.has(name);
        match self.meanings.iter().any(is_circular) {
            true => self.only(|meaning| !meaning.has(name)).formula(value),
            false => written,
        }
    }

    /// With the names whose meanings pass `test`.
    fn only(&self, test: impl Fn(&Expr) -> bool) -> Self {
        let meanings = self.meanings.iter().filter(|(_, meaning)| test(meaning)).cloned().collect();
        let (facts, names) = (self.facts.clone(), self.names.clone());
        Self { facts, names, meanings, known: FxHashMap::default() }
    }

    /// With no further work, but each label as it has been written elsewhere.
    pub fn with_known_labels(&self, value: &Expr) -> Expr {
        let is_label = |part: &Expr| matches!(part.kind(), Kind::Label(..));
        value.rewrite(&mut |part| self.known.get(part).filter(|_| is_label(part)).cloned())
    }

    pub fn formula(&mut self, value: &Expr) -> Expr {
        let is_relevant = || self.meanings.iter().any(|(_, meaning)| shares_names(value, meaning));
        if value.size() == 1 || is_too_large(value) || !is_relevant() {
            return value.clone();
        }
        if let Some(known) = self.known.get(value) {
            return known.clone();
        }
        let written = match value.kind() {
            Kind::Label(name, inner) => self.formula(inner).labelled(*name),
            // A polynomial in λ keeps its shape, and each coefficient is one formula.
            _ if self.has_variable(value) => {
                self.by_parts(value, &|this, part| !this.has_variable(part))
            }
            _ => {
                let by_parts = match value.kind() {
                    Kind::Sum(_) => self.by_parts(value, &|_, term| is_rate(term)),
                    _ => value.map_children(&mut |part| self.formula(part)),
                };
                let whole = self.whole(value, false);
                whole
                    .filter(|whole| {
                        whole.weight() < by_parts.weight() + u32::from(by_parts != *value)
                    })
                    .unwrap_or(by_parts)
            }
        };
        self.known.insert(value.clone(), written.clone());
        written
    }

    /// Part by part, but with the terms or factors that `belong` together as one.
    fn by_parts(&mut self, value: &Expr, belong: &dyn Fn(&Self, &Expr) -> bool) -> Expr {
        let parts = value.children().into_iter().cloned();
        let (together, others): (Vec<Expr>, Vec<Expr>) = parts.partition(|part| belong(self, part));
        let is_sum = matches!(value.kind(), Kind::Sum(_));
        if together.len() > 1 && !others.is_empty() && is_rational(value) {
            let joined = if is_sum { Expr::sum(together) } else { Expr::product(together) };
            let short = self.formula(&joined);
            if short != joined {
                let others = others.iter().map(|part| self.formula(part));
                let mut parts: Vec<Expr> = others.collect();
                let is_first = !is_sum || (parts[0].has_minus() && !short.has_minus());
                parts.insert(if is_first { 0 } else { parts.len() }, short);
                return if is_sum { Expr::sum(parts) } else { Expr::product(parts) };
            }
        }
        value.map_children(&mut |part| self.formula(part))
    }

    pub fn condition(&mut self, cond: &Cond) -> Cond {
        let weight = |cond: &Cond| cond.exprs().iter().map(|e| e.weight()).sum::<u32>();
        let mut changed = false;
        let written = cond.map_signs(&mut |value, signs| {
            let mut best = Cond::Sign(self.formula(value), signs);
            let plain = value.has_label().then(|| value.unlabelled());
            for form in [Some(value.clone()), plain].into_iter().flatten() {
                let Some(form) = self.whole(&form, true) else { continue };
                let reduced = halt::within(FORMULA_BUDGET, || self.facts.reduce_sign(&form, signs));
                if let Some(reduced) = reduced.filter(|reduced| {
                    reduced.known().is_none() && weight(reduced) <= THRESHOLD.max(weight(&best))
                }) {
                    (best, changed) = (reduced, true);
                }
            }
            best
        });
        if changed { written.merged() } else { written }
    }

    /// R₀² − 1 for (R₀ − 1)(R₀ + 1).
    fn with_squares(&self, mut product: Expr) -> Expr {
        for name in self.meanings.iter().map(|(name, _)| Expr::from(*name)) {
            let with = |rest: i64| {
                let is_it = |part: &&Expr| (*part - &name).as_integer() == Some(rest);
                product.factors().iter().find(is_it).cloned()
            };
            if let Some((less, more)) = with(-1).zip(with(1)) {
                product = product / less / more * (name.powi(2) - Expr::one());
            }
        }
        product
    }

    /// (R₀ − 1)/(a − b) for (1 − R₀)/(b − a), as a formula with R₀ is mostly of use above the threshold.
    fn above_thresholds(&self, product: Expr) -> Expr {
        let is_below = |factor: &&Expr| {
            let names =
                self.meanings.iter().map(|(name, _)| name).filter(|name| is_threshold(name));
            let mut powers = names.flat_map(|&name| [1, 2].map(|n| Expr::from(name).powi(n)));
            powers.any(|power| (*factor + power).is_one())
        };
        let Some(below) = product.factors().iter().find(is_below) else { return product };
        let rest = without_minus(-(&product / below));
        if rest.has_minus() { product } else { rest * below.opposite() }
    }

    fn has_variable(&self, term: &Expr) -> bool {
        !term.symbols().is_subset(&self.names)
    }

    /// As one fraction, if that has a name in it. With `for_sign`, factors of known sign are free.
    fn whole(&mut self, value: &Expr, for_sign: bool) -> Option<Expr> {
        if !is_rational(value) || is_too_large(value) {
            return None;
        }
        let value = value.rewrite(&mut |part| (!is_rational(part)).then(|| self.formula(part)));
        let lumps = Lumps::of([&value], &self.facts);
        let hidden = |e: &Expr| lumps.as_ref().map_or_else(|| e.clone(), |lumps| lumps.hidden(e));
        let shorten = || {
            let value = hidden(&value);
            let mut ring =
                Ring::with_labels(lumps.as_ref().map_or(&self.facts, |lumps| &lumps.facts));
            let start = Factored::of(&ring.fraction(&value).filter(|start| !start.is_zero())?);
            let mut best = start.clone();
            // A sum of rates may be a quotient by R₀, but nobody writes it so.
            let is_sum = |e: &Expr| e.terms().iter().all(is_rate);
            let fits = |(_, meaning): &&(Sym, Expr)| for_sign || !is_sum(&value) || is_sum(meaning);
            let meanings =
                self.meanings.iter().filter(fits).map(|(name, meaning)| (*name, hidden(meaning)));
            for (name, meaning) in meanings.filter(|(_, meaning)| shares_names(&value, meaning)) {
                let is_best = for_sign && best != start && best.length(true, &ring) <= THRESHOLD;
                if !is_best && let Some(tie) = Tie::new(name, &meaning, &mut ring) {
                    best = tie.shortened(best, for_sign, &mut ring);
                }
            }
            if for_sign && best != start {
                best = best.without_signed(&mut ring);
            }
            let product = (best != start).then(|| ring.factored(&best.fraction()))?;
            Some(self.above_thresholds(without_minus(self.with_squares(product))))
        };
        let short = halt::within(FORMULA_BUDGET, shorten)??;
        Some(lumps.map_or_else(|| short.clone(), |lumps| lumps.shown(&short)))
    }
}

/// With the minus of a product taken into one of its differences, if it has any.
fn without_minus(product: Expr) -> Expr {
    let turned = |factor: &Expr| {
        let (sum, power) = match factor.kind() {
            Kind::Power(base, n) => (base, n.as_integer().filter(|n| *n == -1)?),
            _ => (factor, 1),
        };
        let is_difference = sum.terms().len() > 1 && sum.terms().iter().any(Expr::has_minus);
        is_difference.then(|| -(&product / factor) * sum.opposite().powi(power))
    };
    let is_negated = product.has_minus() && matches!(product.kind(), Kind::Product(_));
    is_negated.then(|| product.factors().iter().find_map(turned)).flatten().unwrap_or(product)
}

fn is_threshold(name: &Sym) -> bool {
    name.name().starts_with('R')
}

fn is_rate(term: &Expr) -> bool {
    term.split_coefficient().1.as_symbol().is_some()
}

fn is_too_large(value: &Expr) -> bool {
    value.weight() > LARGEST
}

fn is_rational(value: &Expr) -> bool {
    match value.kind() {
        Kind::Power(_, exponent) => exponent.as_integer().is_some(),
        other => matches!(other, Kind::Sum(_) | Kind::Product(_)),
    }
}

fn shares_names(value: &Expr, meaning: &Expr) -> bool {
    let names = meaning.symbols();
    let shared = names.iter().filter(|&&name| value.has(name)).count();
    shared >= names.len().min(2) && shared + MOST_ABSENT >= names.len()
}

/// A name with its meaning, in one ring.
struct Tie {
    /// The name over its meaning, or the square of that, which is 1.
    unit: Factored,
    /// What vanishes: free of square roots, and with no factor but the one that has the name.
    relation: Poly,
    name: Var,
}

impl Tie {
    fn new(name: Sym, meaning: &Expr, ring: &mut Ring) -> Option<Self> {
        let (meaning, name) = (ring.fraction(&meaning.unlabelled())?, ring.variable(name));
        let own = Fraction::from(Poly::var(name));
        let mut relation = (&own - &meaning).numerator().clone();
        while let Some(root) = relation.vars().into_iter().rfind(|&v| ring.relation(v).is_some()) {
            let [plain, rooted] = &relation.coefficients(root)[..] else { return None };
            let conjugate = Poly::from_coefficients(root, &[plain.clone(), -rooted]);
            relation = ring.reduce((&relation * &conjugate).into())?.numerator().clone();
            if relation.has(root) {
                return None;
            }
        }
        // Where the meaning has no value, a formula in the name would have none either.
        let is_defined = ring.proved_signs(meaning.denominator()).is_strict();
        let unit = &own * &meaning.inverse()?;
        let has_root =
            |poly: &Poly| poly.vars().into_iter().any(|var| ring.relation(var).is_some());
        let is_root = has_root(unit.numerator()) || has_root(unit.denominator());
        let unit = Factored::of(&if is_root { ring.reduce(unit.pow(2))? } else { unit });
        (is_defined && relation.has(name)).then_some(Self { unit, relation, name })
    }

    fn shortened(&self, start: Factored, for_sign: bool, ring: &mut Ring) -> Factored {
        let mut forms = vec![start.clone()];
        for (factor, power) in &start.factors {
            if let Some(other) = self.in_factor(factor, for_sign, ring) {
                let ratio = other
                    .times(&Factored { content: Q::ONE, factors: vec![(factor.clone(), 1)] }, -1);
                let last = forms[forms.len() - 1].times(&ratio, *power);
                forms.extend([start.times(&ratio, *power), last]);
            }
        }
        // A power of the name may stand for several factors.
        if !for_sign && ring.signs(&Poly::var(self.name)).is_strict() {
            for form in forms.clone() {
                forms.extend([1, -1, 2, -2].map(|power| form.times(&self.unit, power)));
            }
        }
        // `R0 > 1` says more than `b > g`, though it is no shorter.
        let rank = |form: &Factored| {
            let length = form.length(for_sign, ring);
            (length, for_sign && length <= THRESHOLD && *form == start)
        };
        forms.into_iter().min_by_key(rank).unwrap_or(start)
    }

    /// `factor` with the name in the place of one of its parameters.
    fn in_factor(&self, factor: &Poly, for_sign: bool, ring: &mut Ring) -> Option<Factored> {
        let vars = self.relation.vars();
        let absent = vars.iter().filter(|&&var| var != self.name && !factor.has(var)).count();
        if factor.len() < 2 || absent > MOST_ABSENT || absent + 2 > vars.len() {
            return None;
        }
        let is_linear = |&var: &Var| var != self.name && self.relation.degree(var) == 1;
        let mut pivots: Vec<Var> =
            vars.into_iter().filter(is_linear).filter(|&var| factor.has(var)).collect();
        pivots.sort_by_cached_key(|&var| {
            let slope = self.relation.leading(var);
            (factor.degree(var), slope.has(self.name), slope.len())
        });
        let mut forms: Vec<Factored> = Vec::new();
        for var in pivots {
            let [offset, slope] = &self.relation.coefficients(var)[..] else { continue };
            if forms.len() < MOST_PIVOTS && ring.evident_signs(slope).is_strict() {
                let top =
                    Some(factor.substitute(var, &-offset, slope)).filter(|top| !top.is_zero())?;
                let below = Factored::of(&slope.clone().into());
                forms.push(Factored::of(&top.into()).times(&below, -i64::from(factor.degree(var))));
            }
        }
        forms.into_iter().min_by_key(|form| form.length(for_sign, ring))
    }
}

/// A fraction that is not zero, by its irreducible factors, so that no product is factored twice.
#[derive(Clone, PartialEq)]
struct Factored {
    content: Q,
    factors: Vec<(Poly, i64)>,
}

impl Factored {
    fn of(value: &Fraction) -> Self {
        let (content, factors) = Ring::factors(value);
        Self { content, factors }
    }

    /// This times `other` to a power.
    fn times(&self, other: &Self, power: i64) -> Self {
        let (mut all, scale) = (self.clone(), other.content.pow(power.abs() as isize));
        all.content = if power < 0 { all.content / scale } else { all.content * scale };
        for (factor, times) in &other.factors {
            match all.factors.iter_mut().find(|(own, _)| own == factor) {
                Some((_, own)) => *own += times * power,
                None => all.factors.push((factor.clone(), times * power)),
            }
        }
        all.factors.retain(|(_, times)| *times != 0);
        all
    }

    /// With the same sign, and only the factors whose signs are open.
    fn without_signed(mut self, ring: &mut Ring) -> Self {
        self.factors.retain(|(factor, power)| {
            let signs = ring.evident_signs(factor);
            if signs == Signs::NEGATIVE && power % 2 != 0 {
                self.content = -self.content.clone();
            }
            !signs.is_strict()
        });
        self
    }

    fn fraction(&self) -> Fraction {
        let side = |sign: i64| {
            let own = self.factors.iter().filter(|(_, power)| power.signum() == sign);
            own.fold(Poly::one(), |all, (factor, power)| {
                all * factor.pow(power.unsigned_abs() as u32)
            })
        };
        &Fraction::new(side(1), side(-1)) * &self.content.clone().into()
    }

    /// About its weight, with each factor multiplied out.
    fn length(&self, for_sign: bool, ring: &Ring) -> u32 {
        let of_factor = |(factor, power): &(Poly, i64)| {
            let names = factor.terms().map(|(powers, _)| 2 * powers.len().max(1) as u32);
            names.sum::<u32>() + u32::from(factor.len() > 1) + u32::from(power.abs() > 1)
        };
        let counts = |(factor, _): &&(Poly, i64)| !for_sign || !ring.term_signs(factor).is_strict();
        self.factors.iter().filter(counts).map(of_factor).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Values;

    const NAMES: [&str; 5] = ["a", "b", "c", "d", "g"];

    fn sum(rng: &mut fastrand::Rng) -> Expr {
        let name = |rng: &mut fastrand::Rng| Expr::from(Sym::new(NAMES[rng.usize(..NAMES.len())]));
        let term =
            |rng: &mut fastrand::Rng| if rng.bool() { name(rng) } else { name(rng) * name(rng) };
        Expr::sum((0..rng.usize(1..=3)).map(|_| term(rng)))
    }

    #[test]
    fn a_formula_in_names_has_the_value_and_the_sign_that_it_had() {
        let (mut rng, mut shortened) = (fastrand::Rng::with_seed(1911), 0);
        let facts = Facts { others: Signs::POSITIVE, ..Facts::default() };
        for case in 0..150 {
            let (ratio, rate) = (sum(&mut rng) / sum(&mut rng), sum(&mut rng));
            let number = if case % 3 == 0 { ratio.sqrt() } else { ratio.clone() };
            let meanings = vec![(Sym::new("R"), number), (Sym::new("k"), rate.clone())];
            let value =
                facts.factor(&((ratio - Expr::one()) * sum(&mut rng) / (rate + sum(&mut rng))));
            let mut vocabulary =
                Vocabulary::new(meanings.clone(), NAMES.map(Sym::new).into(), &facts);
            let (written, cond) = (vocabulary.formula(&value), Cond::positive(value.clone()));
            let in_names = vocabulary.condition(&cond);
            shortened += usize::from(written.has(Sym::new("R")));
            for _ in 0..4 {
                let at: Values =
                    NAMES.map(|name| (Sym::new(name), Expr::ratio(rng.i64(1..9), 3))).into();
                let meant: Values = meanings.iter().map(|(name, e)| (*name, e.subs(&at))).collect();
                let gap = written.subs(&meant).subs(&at) - value.subs(&at);
                assert!(Facts::default().vanishes(&gap), "{value} became {written}");
                let truth = in_names.subs(&meant).subs(&at).known();
                assert_eq!(truth, cond.subs(&at).known(), "{cond} became {in_names}");
            }
        }
        assert!(shortened > 50, "{shortened}");
    }
}
