//! Real roots of polynomials whose coefficients are expressions, in ascending powers.

use super::evaluate::IntervalEvaluator;
use super::exact::{self, Fraction, Interval, Poly, Q, Signs, Z};
use super::{Cond, Expr, Facts, Kind, Ring, Sym, Values};
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex, PoisonError};

/// The work allowed for factoring again with labels written out, which may only find more factors.
const UNLABELLED_BUDGET: u64 = 500_000;

/// A real root beyond radicals.
#[derive(Clone)]
pub struct Root {
    pub coefficients: Vec<Expr>,
    /// Counts the distinct real roots from 1 upwards or from −1 downwards; 0 is any of them.
    pub index: i32,
    /// The best enclosure so far, and its precision.
    enclosure: Arc<Mutex<Option<(usize, Interval)>>>,
}

impl PartialEq for Root {
    fn eq(&self, other: &Self) -> bool {
        (self.index, &self.coefficients) == (other.index, &other.coefficients)
    }
}

impl Eq for Root {}

impl Hash for Root {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.index, &self.coefficients).hash(state);
    }
}

fn pick<T>(mut roots: Vec<T>, index: i32) -> Option<T> {
    let place = if index < 0 { roots.len() as i32 + index } else { index - 1 };
    usize::try_from(place).ok().filter(|&i| i < roots.len()).map(|i| roots.swap_remove(i))
}

fn integers(coefficients: &[Expr]) -> Option<Vec<Z>> {
    let numbers: Vec<&Q> = coefficients.iter().map(Expr::as_number).collect::<Option<_>>()?;
    let common: Q =
        numbers.iter().fold(Q::ONE, |c, q| Q::from((&c * *q).denominator().clone()) * c);
    Some(numbers.iter().map(|q| (*q * &common).numerator().clone()).collect())
}

/// Encloses all real roots, if they are simple.
fn enclose_all(coefficients: &[Expr], bits: usize) -> Option<Vec<Interval>> {
    [bits + 64, 2 * bits + 512].into_iter().find_map(|bits| {
        let mut precise = IntervalEvaluator::new(bits);
        let intervals: Vec<_> =
            coefficients.iter().map(|c| precise.of(c)).collect::<Option<_>>()?;
        exact::enclose_roots(&intervals, bits)
    })
}

impl Root {
    pub(super) fn enclose(&self, bits: usize) -> Option<Interval> {
        let lock = || self.enclosure.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = lock().as_ref().filter(|(precision, _)| *precision >= bits) {
            return Some(known.clone());
        }
        if self.index == 0 || !self.coefficients.iter().all(Expr::is_constant) {
            return None;
        }
        let bits = bits.max(128);
        let interval = match integers(&self.coefficients) {
            Some(integers) => pick(exact::real_roots(&integers), self.index)?.enclose(bits),
            None => pick(enclose_all(&self.coefficients, bits)?, self.index)?,
        };
        *lock() = Some((bits, interval.clone()));
        Some(interval)
    }
}

fn unresolved(coefficients: Vec<Expr>, index: i32) -> Expr {
    Expr::raw(Kind::Root(Root { coefficients, index, enclosure: Arc::default() }))
}

impl Expr {
    /// The real root that `index` names (see [`Root`]), in its simplest form.
    pub fn root(coefficients: Vec<Expr>, index: i32) -> Expr {
        if coefficients.iter().any(Expr::is_undefined) {
            return Expr::undefined();
        }
        if index == 0 || !coefficients.iter().all(Expr::is_constant) {
            return unresolved(coefficients, index);
        }
        let root = real_roots(&coefficients).and_then(|roots| pick(roots, index));
        root.unwrap_or_else(Expr::undefined)
    }

    /// Whether this stands for any real root of a polynomial, and not for one of them.
    pub fn is_any_root(&self) -> bool {
        matches!(self.kind(), Kind::Root(root) if root.index == 0)
    }

    /// Σ cₖ xᵏ, by falling powers.
    pub fn polynomial(coefficients: &[Expr], x: &Expr) -> Expr {
        Expr::sum(
            coefficients
                .iter()
                .enumerate()
                .rev()
                .map(|(k, c)| if k == 0 || c.is_zero() { c.clone() } else { c * x.powi(k as i64) }),
        )
    }
}

pub fn derivative(coefficients: &[Expr]) -> Vec<Expr> {
    coefficients.iter().enumerate().skip(1).map(|(k, c)| c * Expr::integer(k)).collect()
}

/// Drops vanishing leading coefficients of a constant polynomial; `None` if one is undecided.
pub fn trimmed(mut coefficients: Vec<Expr>) -> Option<Vec<Expr>> {
    while let Some(leading) = coefficients.last() {
        if leading.sign()? != 0 {
            break;
        }
        coefficients.pop();
    }
    Some(coefficients)
}

/// Quotient and trimmed remainder of constant polynomials, by a trimmed nonzero divisor.
pub fn divide(dividend: &[Expr], divisor: &[Expr]) -> Option<(Vec<Expr>, Vec<Expr>)> {
    divisor.last()?;
    let (quotient, rest) = long_division(dividend, divisor, &Facts::default());
    Some((quotient, trimmed(rest)?))
}

/// Quotient and remainder, by a divisor whose leading coefficient does not vanish.
pub fn long_division(dividend: &[Expr], divisor: &[Expr], facts: &Facts) -> (Vec<Expr>, Vec<Expr>) {
    let (mut rest, mut quotient) = (dividend.to_vec(), Vec::new());
    let (leading, lower) = divisor.split_last().expect("a divisor has a leading coefficient");
    while rest.len() > lower.len() {
        let factor = facts.simplify(&(rest.remove(rest.len() - 1) / leading));
        let shift = rest.len() - lower.len();
        for (entry, term) in rest[shift..].iter_mut().zip(lower) {
            *entry = facts.simplify(&(&*entry - &factor * term));
        }
        quotient.insert(0, factor);
    }
    (quotient, rest)
}

/// The coefficients of the numerator of `e`, which must be a polynomial in `x`.
pub fn coefficients(e: &Expr, x: Sym, facts: &Facts) -> Option<Vec<Expr>> {
    let mut ring = Ring::with_labels(facts);
    let (var, fraction) = (ring.variable(x), ring.fraction(e)?);
    Some(fraction.numerator().coefficients(var).iter().map(|c| ring.expr(c)).collect())
}

/// The irreducible factors of a polynomial that involve its variable, with their powers.
pub fn factors(coefficients: &[Expr], mut ring: Ring) -> Option<Vec<(Vec<Expr>, u32)>> {
    let x = Sym::private("root", 0);
    let var = ring.variable(x);
    let whole =
        ring.fraction(&Expr::polynomial(coefficients, &x.into())).filter(|f| !f.is_zero())?;
    let written = |factor: &Poly| {
        let factor = if ring.is_backwards(&factor.leading(var)) { -factor } else { factor.clone() };
        factor.coefficients(var).into_iter().map(|c| ring.factored(&Fraction::from(c))).collect()
    };
    let factors = whole.numerator().factor().1.into_iter().filter(|(factor, _)| factor.has(var));
    Some(factors.map(|(factor, power)| (written(&factor), power)).collect())
}

/// The distinct real roots of a nonzero constant polynomial, ascending; `None` if a sign
/// along the way could not be decided.
pub fn real_roots(coefficients: &[Expr]) -> Option<Vec<Expr>> {
    let facts = Facts::default();
    let mut sorted: Vec<Expr> = Vec::new();
    for (factor, _) in factors(&trimmed(coefficients.to_vec())?, Ring::new(&facts))? {
        'roots: for root in roots_of_factor(trimmed(factor)?, &facts)? {
            let mut place = sorted.len();
            while place > 0 {
                match (&root - &sorted[place - 1]).sign()? {
                    0 => continue 'roots,
                    1 => break,
                    _ => place -= 1,
                }
            }
            sorted.insert(place, root);
        }
    }
    Some(sorted)
}

/// The number of distinct real roots once `values` are put in, if that leaves no names.
pub fn count_at(coefficients: &[Expr], values: &Values) -> Option<i32> {
    let numbers: Vec<Expr> = coefficients.iter().map(|c| c.subs(values)).collect();
    numbers
        .iter()
        .all(Expr::is_constant)
        .then(|| real_roots(&numbers))?
        .map(|roots| roots.len() as i32)
}

fn roots_of_factor(p: Vec<Expr>, facts: &Facts) -> Option<Vec<Expr>> {
    if p.len() <= 3 {
        let roots = radical_roots(&p, facts).into_iter();
        let real = |(root, real): (Expr, Cond)| real.known().map(|is| is.then_some(root));
        return Some(roots.map(real).collect::<Option<Vec<_>>>()?.into_iter().flatten().collect());
    }
    let count = match integers(&p) {
        Some(integers) => Some(exact::real_roots(&integers).len()),
        None => enclose_all(&p, 64).map(|roots| roots.len()),
    };
    if let Some(count) = count {
        return Some((1..=count as i32).map(|index| unresolved(p.clone(), index)).collect());
    }
    // A multiple root that factoring over the atoms could not see: divide by gcd(p, p′).
    let (mut a, mut b) = (p.clone(), derivative(&p));
    while !b.is_empty() {
        (a, b) = (b.clone(), divide(&a, &b)?.1);
    }
    if a.len() > 1 { roots_of_factor(divide(&p, &a)?.0, facts) } else { None }
}

/// The roots of a polynomial of degree at most 2 with a nonzero leading coefficient, each with
/// the condition that it is real.
pub fn radical_roots(p: &[Expr], facts: &Facts) -> Vec<(Expr, Cond)> {
    let [c, b, a] = p else {
        let root = (p.len() == 2).then(|| facts.simplify(&(-&p[0] / &p[1])));
        return root.map(|root| (root, Cond::TRUE)).into_iter().collect();
    };
    let (outside, inside) = split_square(&(b.powi(2) - Expr::integer(4) * a * c), facts);
    let real = Cond::sign(inside.clone(), Signs::NON_NEGATIVE);
    // Where the square that was taken out vanishes, there is a double root whatever the rest is.
    let touches = Cond::all([Cond::zero(outside.clone()), real.not()]);
    let may_touch = facts.signs(&outside).has(0) && facts.allows(&touches) != Some(false);
    let double =
        may_touch.then(|| (facts.simplify(&(b.opposite() / (Expr::integer(2) * a))), touches));
    if real.known() == Some(false) {
        return Vec::from_iter(double);
    }
    let signs: &[i64] = if facts.vanishes(&(&outside * &inside)) { &[0] } else { &[-1, 1] };
    let root = |sign: &i64| {
        let offset =
            if *sign == 0 { Expr::zero() } else { Expr::integer(*sign) * &outside * inside.sqrt() };
        facts.simplify(&((offset + b.opposite()) / (Expr::integer(2) * a)))
    };
    signs.iter().map(|sign| (root(sign), real.clone())).chain(double).collect()
}

/// Writes `value` as s²·r and gives (s, r), for a root that is wanted with both signs.
pub fn split_square(value: &Expr, facts: &Facts) -> (Expr, Expr) {
    if value.is_constant() {
        return (Expr::one(), facts.simplify(value));
    }
    let through = |mut ring: Ring| {
        let fraction = ring.fraction(value).filter(|fraction| !fraction.is_zero())?;
        let (content, factors) = Ring::factors(&fraction);
        let (mut outside, mut inside) = (Vec::new(), Fraction::from(content));
        for (factor, power) in factors {
            let factor = Fraction::from(factor);
            outside.push(ring.factored(&factor).powi(power / 2));
            match power % 2 {
                1 => inside = &inside * &factor,
                -1 => inside = &inside * &factor.inverse()?,
                _ => {}
            }
        }
        Some((Expr::product(outside), ring.factored(&inside)))
    };
    let forms = [Ring::new(facts), Ring::with_labels(facts)].into_iter().filter_map(through);
    let best =
        forms.min_by_key(
            |(outside, inside)| {
                if inside.is_constant() { 0 } else { outside.weight() + inside.weight() }
            },
        );
    best.unwrap_or((Expr::one(), facts.simplify(value)))
}

/// The real roots, each with the condition that it is one. With parameters, the roots of a
/// factor beyond radicals come as one unspecified root.
pub fn polynomial_roots(coefficients: &[Expr], facts: &Facts) -> Option<Vec<(Expr, Cond)>> {
    if coefficients.len() <= 2 {
        return Some(radical_roots(coefficients, facts));
    }
    if coefficients.iter().all(Expr::is_constant) {
        return Some(
            real_roots(coefficients)?.into_iter().map(|root| (root, Cond::TRUE)).collect(),
        );
    }
    let mut found = factors(coefficients, Ring::with_labels(facts))?;
    if coefficients.iter().any(Expr::has_label) {
        let plain =
            crate::halt::within(UNLABELLED_BUDGET, || factors(coefficients, Ring::new(facts)))
                .flatten();
        let pieces =
            |factors: &[(Vec<Expr>, u32)]| factors.iter().map(|(_, power)| power).sum::<u32>();
        if let Some(plain) = plain.filter(|plain| pieces(plain) > pieces(&found)) {
            found = plain;
        }
    }
    let mut all = Vec::new();
    for (factor, _) in found {
        if factor.iter().all(Expr::is_constant) {
            all.extend(polynomial_roots(&factor, facts)?);
        } else if factor.len() <= 3 {
            all.extend(radical_roots(&factor, facts));
        } else {
            all.push((Expr::root(factor, 0), Cond::TRUE));
        }
    }
    Some(all)
}
