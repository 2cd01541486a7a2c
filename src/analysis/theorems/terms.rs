//! A rate as a sum of gains and losses, and bounds on each.

use super::PhaseSpace;
use crate::algebra::exact::Signs;
use crate::algebra::{Expr, Func, Kind, Ring};
use crate::halt;
use crate::model::delayed_values;

/// A higher power of a sum is left as it is.
const MOST_EXPANDED: i64 = 4;
/// The work for one term of a product that is multiplied out.
const TERM_WORK: u64 = 50;

/// A coefficient in the parameters, times a function of the states.
#[derive(Clone)]
pub(super) struct Flux {
    pub coefficient: Expr,
    pub shape: Expr,
}

/// The shapes met so far, so that one flux is recognised in two equations however each writes it.
#[derive(Default)]
pub(super) struct Shapes(Vec<Expr>);

impl Shapes {
    /// The terms of `formula`, one for each shape.
    pub fn of(&mut self, space: &PhaseSpace, formula: &Expr) -> Vec<Flux> {
        let mut all: Vec<Flux> = Vec::new();
        for term in expanded(space, formula) {
            let Flux { coefficient, shape } = self.known(space, term);
            match all.iter_mut().find(|other| other.shape == shape) {
                Some(other) => other.coefficient = &other.coefficient + coefficient,
                None => all.push(Flux { coefficient, shape }),
            }
        }
        all.retain(|term| !space.facts.vanishes(&term.coefficient));
        all
    }

    /// The term with a shape that was met before, if it is a multiple of one.
    pub fn known(&mut self, space: &PhaseSpace, term: Flux) -> Flux {
        if self.0.contains(&term.shape) {
            return term;
        }
        let own = variables(space, &term.shape);
        for shape in &self.0 {
            halt::spend(1);
            if shape.has_any(space.states()) != own.is_empty()
                && own.iter().all(|variable| shape.find(|part| part == variable).is_some())
                && let Some(ratio) = constant_ratio(space, &term.shape, shape)
            {
                return Flux { coefficient: term.coefficient * ratio, shape: shape.clone() };
            }
        }
        self.0.push(term.shape.clone());
        term
    }
}

/// a/b in lowest terms.
pub(super) fn quotient(space: &PhaseSpace, a: &Expr, b: &Expr) -> Option<Expr> {
    let mut ring = Ring::with_labels(&space.facts);
    let ratio = &ring.fraction(a)? * &ring.fraction(b)?.inverse()?;
    let ratio = ring.reduce(ratio)?;
    Some(if ratio.is_zero() { Expr::zero() } else { ring.factored(&ratio) })
}

pub(super) fn constant_ratio(space: &PhaseSpace, a: &Expr, b: &Expr) -> Option<Expr> {
    quotient(space, a, b).filter(|ratio| !space.varies(ratio))
}

/// The present states and the delayed values in a formula.
pub(super) fn variables(space: &PhaseSpace, formula: &Expr) -> Vec<Expr> {
    let mut found = Vec::new();
    formula.walk(&mut |part| {
        if part.as_symbol().is_some_and(|name| space.states().contains(&name))
            && !found.contains(part)
        {
            found.push(part.clone());
        }
        true
    });
    [found, delayed_values([formula])].concat()
}

/// The lag, if every state in the formula is delayed by the same one.
pub(super) fn common_lag(space: &PhaseSpace, formula: &Expr) -> Option<Expr> {
    let lag = |variable: &Expr| match variable.kind() {
        Kind::Delayed { lag, .. } => Some(lag.clone()),
        _ => None,
    };
    let lags = variables(space, formula).iter().map(lag).collect::<Option<Vec<_>>>()?;
    lags.first().filter(|first| lags.iter().all(|lag| lag == *first)).cloned()
}

/// Multiplied out, but for divisors and the insides of functions.
fn expanded(space: &PhaseSpace, formula: &Expr) -> Vec<Flux> {
    let term = |coefficient: Expr, shape: Expr| vec![Flux { coefficient, shape }];
    let product = |parts: &mut dyn Iterator<Item = &Expr>| {
        parts.fold(term(Expr::one(), Expr::one()), |all, part| {
            let part = expanded(space, part);
            halt::spend(TERM_WORK * (all.len() * part.len()) as u64);
            let times = |a: &Flux, b: &Flux| Flux {
                coefficient: &a.coefficient * &b.coefficient,
                shape: &a.shape * &b.shape,
            };
            all.iter().flat_map(|a| part.iter().map(move |b| times(a, b))).collect()
        })
    };
    match formula.kind() {
        _ if !space.varies(formula) => term(formula.clone(), Expr::one()),
        Kind::Label(_, inner) => expanded(space, inner),
        Kind::Sum(terms) => terms.iter().flat_map(|one| expanded(space, one)).collect(),
        Kind::Product(factors) => product(&mut factors.iter()),
        Kind::Power(base, exponent) => match (exponent.as_integer(), &expanded(space, base)[..]) {
            (Some(n @ 2..=MOST_EXPANDED), _) => product(&mut std::iter::repeat_n(base, n as usize)),
            (_, [one])
                if !space.varies(exponent)
                    && space.facts.signs(&one.coefficient) == Signs::POSITIVE =>
            {
                term(one.coefficient.pow(exponent), one.shape.pow(exponent))
            }
            _ => term(Expr::one(), formula.clone()),
        },
        Kind::Call(Func::Exp, exponent) => {
            let terms = expanded(space, &exponent[0]).into_iter().map(|t| t.coefficient * t.shape);
            let (varying, fixed): (Vec<Expr>, Vec<Expr>) = terms.partition(|t| space.varies(t));
            term(Expr::sum(fixed).exp(), Expr::sum(varying).exp())
        }
        _ => term(Expr::one(), formula.clone()),
    }
}

/// A positive factor times powers of states and delayed values.
#[derive(Clone)]
pub(super) struct PowerProduct {
    pub factor: Expr,
    pub powers: Vec<(Expr, Expr)>,
}

impl PowerProduct {
    fn constant(factor: Expr) -> Self {
        Self { factor, powers: Vec::new() }
    }

    /// `None` unless the formula is one.
    pub fn of(space: &PhaseSpace, formula: &Expr) -> Option<Self> {
        match formula.kind() {
            _ if !space.varies(formula) => (space.facts.signs(formula) == Signs::POSITIVE)
                .then(|| Self::constant(formula.clone())),
            Kind::Symbol(_) | Kind::Delayed { .. }
                if formula.has_any(space.states()) && !space.facts.signs(formula).has(-1) =>
            {
                Some(Self { factor: Expr::one(), powers: vec![(formula.clone(), Expr::one())] })
            }
            Kind::Power(base, exponent) if !space.varies(exponent) => {
                Some(Self::of(space, base)?.pow(exponent))
            }
            Kind::Product(factors) => {
                factors.iter().try_fold(Self::constant(Expr::one()), |all, part| {
                    Some(all.times(&Self::of(space, part)?))
                })
            }
            _ => None,
        }
    }

    fn pow(&self, exponent: &Expr) -> Self {
        let powers = self.powers.iter().map(|(base, own)| (base.clone(), own * exponent));
        Self { factor: self.factor.pow(exponent), powers: powers.collect() }
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut powers = self.powers.clone();
        for (base, exponent) in &other.powers {
            match powers.iter_mut().find(|(own, _)| own == base) {
                Some((_, own)) => *own = &*own + exponent,
                None => powers.push((base.clone(), exponent.clone())),
            }
        }
        powers.retain(|(_, exponent)| !exponent.is_zero());
        Self { factor: &self.factor * &other.factor, powers }
    }

    /// With each positive power of a bounded variable replaced by that of its bound.
    fn within(mut self, space: &PhaseSpace, bound: Bound) -> Self {
        self.powers.retain(|(base, exponent)| match bound(base) {
            Some(most) if space.always(exponent, Signs::POSITIVE) => {
                self.factor = &self.factor * most.pow(exponent);
                false
            }
            _ => true,
        });
        self
    }
}

/// The upper bound of a state or delayed value, if it has one.
pub(super) type Bound<'a> = &'a dyn Fn(&Expr) -> Option<Expr>;

/// Products of powers that are each at least the absolute value of `shape`. A divisor is at least
/// each of its terms, and e^(−u) is at most 1 and at most 1/(e·u).
pub(super) fn majorants(space: &PhaseSpace, shape: &Expr, bound: Bound) -> Vec<PowerProduct> {
    let all = unbounded_majorants(space, shape, bound);
    all.into_iter().map(|one| one.within(space, bound)).collect()
}

fn unbounded_majorants(space: &PhaseSpace, shape: &Expr, bound: Bound) -> Vec<PowerProduct> {
    if let Some(exact) = PowerProduct::of(space, shape) {
        return vec![exact];
    }
    let terms = |sum: &Expr| {
        Vec::from_iter(expanded(space, sum).into_iter().map(|t| t.coefficient * t.shape))
    };
    let constant = |value: i64| vec![PowerProduct::constant(Expr::integer(value))];
    let is_nonnegative = |value: &Expr| !space.facts.signs(value).has(-1);
    match shape.kind() {
        Kind::Product(factors) => factors.iter().fold(constant(1), |all, factor| {
            let own = unbounded_majorants(space, factor, bound);
            halt::spend(TERM_WORK * (all.len() * own.len()) as u64);
            all.iter().flat_map(|a| own.iter().map(|b| a.times(b))).collect()
        }),
        Kind::Power(base, exponent) if !space.varies(exponent) => match space.facts.signs(exponent)
        {
            Signs::POSITIVE => unbounded_majorants(space, base, bound)
                .iter()
                .map(|one| one.pow(exponent))
                .collect(),
            Signs::NEGATIVE if terms(base).iter().all(is_nonnegative) => terms(base)
                .iter()
                .filter_map(|term| Some(PowerProduct::of(space, term)?.pow(exponent)))
                .collect(),
            _ => Vec::new(),
        },
        Kind::Call(Func::Exp, exponent) => {
            let (losses, gains): (Vec<Expr>, Vec<Expr>) =
                terms(&exponent[0]).into_iter().partition(|term| is_nonnegative(&-term));
            let gains =
                gains.iter().map(|gain| supremum(space, gain, bound)).collect::<Option<Vec<_>>>();
            let Some(most) = gains.map(|gains| PowerProduct::constant(Expr::sum(gains).exp()))
            else {
                return Vec::new();
            };
            let damped = |loss: &Expr| {
                Some(
                    PowerProduct::of(space, &(-loss * Expr::one().exp()))?
                        .pow(&Expr::integer(-1))
                        .times(&most),
                )
            };
            [most.clone()].into_iter().chain(losses.iter().filter_map(damped)).collect()
        }
        Kind::Call(Func::Sin | Func::Cos | Func::Tanh | Func::Heaviside | Func::Sign, _) => {
            constant(1)
        }
        Kind::Call(Func::Atan, _) => constant(2),
        Kind::Call(Func::Min, parts) if parts.iter().all(is_nonnegative) => {
            parts.iter().flat_map(|part| unbounded_majorants(space, part, bound)).collect()
        }
        _ => Vec::new(),
    }
}

/// A constant that is at least the absolute value of `shape` throughout.
pub(super) fn supremum(space: &PhaseSpace, shape: &Expr, bound: Bound) -> Option<Expr> {
    let all = majorants(space, shape, bound);
    // A bound that needs no bound on a state is tried first, as it is usually the tidier.
    let free = unbounded_majorants(space, shape, bound);
    if let Some(constant) = free.iter().chain(&all).find(|one| one.powers.is_empty()) {
        return Some(constant.factor.clone());
    }
    // Of a rising and a falling power of one variable, the first serves up to 1 and the second beyond.
    let one_way = |one: &PowerProduct, signs: Signs| match &one.powers[..] {
        [(base, exponent)] if space.always(exponent, signs) => Some(base.clone()),
        _ => None,
    };
    let pairs = all.iter().flat_map(|a| all.iter().map(move |b| (a, b)));
    let mut pairs = pairs.filter(|(a, b)| {
        one_way(a, Signs::NON_NEGATIVE)
            .is_some_and(|base| one_way(b, Signs::NON_POSITIVE) == Some(base))
    });
    pairs.next().map(|(a, b)| extreme(space, Func::Max, vec![a.factor.clone(), b.factor.clone()]))
}

/// The least or greatest of some formulas, without those that are shown never to be it.
pub(super) fn extreme(space: &PhaseSpace, func: Func, mut values: Vec<Expr>) -> Expr {
    let side = if func == Func::Max { Signs::NON_NEGATIVE } else { Signs::NON_POSITIVE };
    for k in (0..values.len()).rev() {
        if (0..values.len()).any(|j| j != k && space.always(&(&values[j] - &values[k]), side)) {
            values.remove(k);
        }
    }
    values.into_iter().reduce(|a, b| Expr::call(func, vec![a, b])).unwrap_or_else(Expr::zero)
}

/// The absolute value, without the bars where the sign is known.
pub(super) fn magnitude(space: &PhaseSpace, value: &Expr) -> Expr {
    match [Signs::NON_NEGATIVE, Signs::NON_POSITIVE].map(|signs| space.always(value, signs)) {
        [true, _] => value.clone(),
        [_, true] => value.opposite(),
        _ => Func::Abs.of(value),
    }
}
