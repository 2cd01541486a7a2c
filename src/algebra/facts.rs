//! What is assumed of the symbols, and the signs that follow from it at a glance.

use super::exact::{Q, Signs};
use super::{Cond, Expr, Func, Kind, Lumps, Ring, Sym, Values};
use std::collections::BTreeMap;

/// The stated conditions that a formula is compared with in a unit of work.
const COMPARISONS_PER_UNIT: usize = 16;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Facts {
    /// The signs of every symbol not listed in `symbols`.
    pub others: Signs,
    pub symbols: BTreeMap<Sym, Signs>,
    pub conditions: Vec<Cond>,
    /// Written last in a product, as states are after parameters.
    pub variables: Vec<Sym>,
    /// Typical values: factors are written the way round that is positive there.
    pub example: Values,
    /// Whether only the neighbourhood of `example` matters, so that its signs are facts.
    pub local: bool,
}

impl Default for Facts {
    fn default() -> Self {
        Self {
            others: Signs::ANY,
            symbols: BTreeMap::new(),
            conditions: Vec::new(),
            variables: Vec::new(),
            example: Values::new(),
            local: false,
        }
    }
}

impl Facts {
    pub fn assume(&mut self, cond: &Cond) {
        for part in cond.conjuncts().iter().filter(|part| part.doubt().is_none()) {
            match part {
                Cond::Sign(value, signs) if value.as_symbol().is_some() => {
                    let name = value.as_symbol().expect("just tested");
                    self.symbols.insert(name, self.of_symbol(name).and(*signs));
                }
                _ => self.conditions.push(part.clone()),
            }
        }
    }

    pub fn with(&self, cond: &Cond) -> Self {
        let mut more = self.clone();
        more.assume(cond);
        more
    }

    pub fn of_symbol(&self, name: Sym) -> Signs {
        self.symbols.get(&name).copied().unwrap_or(self.others)
    }

    /// The sign at the example values, if they fix one.
    pub fn example_sign(&self, value: &Expr) -> Option<i8> {
        let known = value.symbols().iter().all(|name| self.example.contains_key(name));
        if known { value.subs(&self.example).sign() } else { None }
    }

    /// The signs that `value` may have where it is defined, from its shape alone.
    pub fn signs(&self, value: &Expr) -> Signs {
        if value.is_complex() {
            return Signs::ANY;
        }
        if value.is_constant() {
            return value.sign().map_or(Signs::ANY, Signs::of);
        }
        crate::halt::spend(1 + (self.conditions.len() / COMPARISONS_PER_UNIT) as u64);
        let stated = self.conditions.iter().filter_map(|cond| match cond {
            Cond::Sign(stated, signs) if stated == value => Some(*signs),
            _ => None,
        });
        stated.fold(self.by_shape(value), Signs::and)
    }

    fn by_shape(&self, value: &Expr) -> Signs {
        match value.kind() {
            Kind::Symbol(name) | Kind::Delayed { state: name, .. } => self.of_symbol(*name),
            Kind::Label(_, inner) => self.signs(inner),
            // e^u − 1 has the sign of u.
            Kind::Sum(terms)
                if let [a, b] = &terms[..]
                    && let Some(u) = exponent_of(a, b).or(exponent_of(b, a)) =>
            {
                self.signs(&u)
            }
            Kind::Sum(terms) => terms.iter().fold(Signs::ZERO, |s, t| s.plus(self.signs(t))),
            Kind::Product(parts) => {
                parts.iter().fold(Signs::POSITIVE, |s, p| s.times(self.signs(p)))
            }
            Kind::Power(base, exponent) => {
                let base = self.signs(base);
                let base = if exponent.has_minus() { base.and(Signs::NON_ZERO) } else { base };
                match exponent.as_number().filter(|q| Q::is_int(q)) {
                    Some(q) => base.power(if q.numerator() % 2 == 0 { 2 } else { 1 }),
                    None if exponent.is_constant() => base.and(Signs::NON_NEGATIVE),
                    None => power_signs(base),
                }
            }
            Kind::If(_, a, b) => self.signs(a).or(self.signs(b)),
            Kind::Call(func, u) => func.signs(self.signs(&u[0]), self.signs(&u[u.len() - 1])),
            _ => Signs::ANY,
        }
    }

    /// Whether `value` is shown to be identically zero.
    pub fn vanishes(&self, value: &Expr) -> bool {
        if value.is_constant() && !value.is_complex() {
            return value.sign() == Some(0);
        }
        if !self.local && value.clearly_nonzero(self) {
            return false;
        }
        let is_zero = |mut ring: Ring, e: &Expr| ring.fraction(e).is_some_and(|f| f.is_zero());
        (value.has_label() && is_zero(Ring::with_labels(self), &in_labels(value)))
            || Lumps::of([value], self)
                .is_some_and(|lumps| is_zero(Ring::new(&lumps.facts), &lumps.hidden(value)))
            || is_zero(Ring::new(self), value)
            || self.vanishes_expanded(value)
    }
}

/// With what a label stands for written as that label elsewhere too, which makes most
/// identities at an equilibrium small. Products flatten, so its longest factor is looked for.
fn in_labels(value: &Expr) -> Expr {
    let mut parts: Vec<(Expr, Expr)> = Vec::new();
    value.walk(&mut |e| {
        if let Kind::Label(_, inner) = e.kind()
            && let Some(part) =
                inner.factors().iter().filter(|f| f.terms().len() > 1).max_by_key(|f| f.size())
        {
            parts.push((part.clone(), e * (part / inner)));
        }
        true
    });
    value.rewrite(&mut |e| match e.kind() {
        Kind::Label(..) => Some(e.clone()),
        _ => parts.iter().find(|(part, _)| part == e).map(|(_, labelled)| labelled.clone()),
    })
}

/// If `term + one` is ±(e^u − 1): ±u.
fn exponent_of(term: &Expr, one: &Expr) -> Option<Expr> {
    let sign = -one.as_integer().filter(|n| n.abs() == 1)?;
    match (term * Expr::integer(sign)).kind() {
        Kind::Call(Func::Exp, u) => Some(&u[0] * Expr::integer(sign)),
        _ => None,
    }
}

/// The signs of a power whose exponent is a symbol, which may be whole if the base is negative.
pub(super) fn power_signs(base: Signs) -> Signs {
    if base.has(-1) { Signs::ANY } else { base.or(Signs::POSITIVE) }
}

impl Func {
    /// The signs of the value, from those of the first and last argument.
    pub(super) fn signs(self, first: Signs, last: Signs) -> Signs {
        use Func::*;
        let pairwise = |pick: fn(i8, i8) -> i8| {
            let pairs = (-1..=1).flat_map(|a| (-1..=1).map(move |b| (a, b)));
            let possible = pairs.filter(|&(a, b)| first.has(a) && last.has(b));
            possible.fold(Signs::NONE, |signs, (a, b)| signs.or(Signs::of(pick(a, b))))
        };
        match self {
            Exp | Cosh => Signs::POSITIVE,
            Asin | Atan | Sinh | Tanh | Sign => first,
            Abs => first.power(2),
            Acos | Heaviside => Signs::NON_NEGATIVE,
            Min => pairwise(i8::min),
            Max => pairwise(i8::max),
            Log | Sin | Cos | Tan | Floor | ComplexSqrt => Signs::ANY,
        }
    }
}
