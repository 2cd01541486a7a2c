//! A condition as the fewest cases in the signs of its factors, found from a table of those signs.
//!
//! Rows that cannot occur may be taken into any case, as in Quine's reduction of a truth table. A
//! row counts as impossible only by a proof, so the result is equivalent under the facts.

use super::exact::{Fraction, Poly, Signs};
use super::{Cond, Expr, Facts, Kind, Lumps, Ring, Sym};
use crate::halt;
use rustc_hash::FxHashMap;

/// The table has three to this power rows.
const MOST_FACTORS: usize = 6;
const TABLE_BUDGET: u64 = 6_000_000;
/// The work for ruling out one row, and for one sign given another.
const ROW_BUDGET: u64 = 150_000;
const PAIR_BUDGET: u64 = 400_000;

/// What a factor of more parts stands for is not looked into.
const LARGE: u32 = 400;

/// The signs that each factor may have.
type Case = Vec<Signs>;

impl Facts {
    /// `cond` in its plainest cases, unless it has too many or has roots. Labels stay.
    pub fn in_fewest_cases(&self, cond: &Cond) -> Option<Cond> {
        self.in_fewest_cases_given(cond, &Cond::TRUE)
    }

    /// The same, but equivalent only where `given` holds. Unlike a fact, that is not used in proofs, so
    /// it costs nothing however long its formulas are.
    pub fn in_fewest_cases_given(&self, cond: &Cond, given: &Cond) -> Option<Cond> {
        if cond.known().is_some() || cond.doubt().is_some() {
            return cond.known().map(|_| cond.clone());
        }
        if let Some(lumps) = Lumps::of(cond.exprs(), self) {
            let [hidden, given] = [cond, given].map(|cond| lumps.hidden_in(cond));
            // Hiding sums can lose a label, so what comes back whole is given as it came.
            let shown = |value: &Expr| {
                let own = cond.exprs().into_iter().find(|own| lumps.hidden(own) == *value);
                own.cloned().unwrap_or_else(|| lumps.shown(value))
            };
            return Some(lumps.facts.in_fewest_cases_given(&hidden, &given)?.map(&mut { shown }));
        }
        let facts = Facts { local: false, ..self.clone() };
        halt::within(TABLE_BUDGET, || Some(SignTable::new(cond, given, &facts)?.cases()))?
    }

    /// A formula with the sign of `value`, which is `value` itself unless it has a factor to lose.
    pub fn without_signed_factors(&self, value: &Expr) -> Expr {
        let mut ring = Ring::with_labels(self);
        let Some(whole) = ring.fraction(value).filter(|whole| !whole.is_zero()) else {
            return value.clone();
        };
        let (sign, open) = ring.open_factors(&whole);
        if is_whole(&whole, &open) || open.iter().any(|(_, power)| *power < 0) {
            return value.clone();
        }
        let powers = open.iter().map(|(factor, power)| factor.pow(*power as u32));
        ring.factored(&powers.fold(Poly::constant(sign.into()), |all, one| all * one).into())
    }
}

/// Whether `fraction` is a number times the one factor that is `open`.
fn is_whole(fraction: &Fraction, open: &[(Poly, i64)]) -> bool {
    fraction.denominator().is_constant()
        && matches!(open, [(only, 1)] if only.total_degree() == fraction.numerator().total_degree())
}

struct SignTable<'a> {
    facts: &'a Facts,
    factors: Vec<Expr>,
    /// Each row, and whether the condition holds there.
    rows: Vec<(Case, bool)>,
    /// The signs of the last factor, given the sign of the first.
    implied: FxHashMap<(usize, Signs, usize), Signs>,
    impossible: FxHashMap<Case, bool>,
}

fn contains(case: &Case, row: &Case) -> bool {
    row.iter().zip(case).all(|(sign, allowed)| sign.within(*allowed))
}

fn signs_of(value: &Expr, facts: &Facts) -> Signs {
    if value.size() <= LARGE { facts.proved_signs(value, PAIR_BUDGET) } else { facts.signs(value) }
}

impl<'a> SignTable<'a> {
    fn new(cond: &Cond, given: &Cond, facts: &'a Facts) -> Option<Self> {
        // The ring takes a root or a logarithm to have a value, which is part of the condition.
        let has_domain = |e: &Expr| match e.kind() {
            Kind::Power(_, exponent) => exponent.as_integer().is_none(),
            Kind::Call(func, _) => *func != super::Func::Exp,
            other => matches!(other, Kind::Root(_) | Kind::If(..)),
        };
        if cond.exprs().iter().any(|e| e.find(has_domain).is_some()) {
            return None;
        }
        let (mut ring, mut polys) = (Ring::with_labels(facts), Vec::<Poly>::new());
        let (mut factors, mut ranges, mut products) =
            (Vec::new(), Vec::new(), FxHashMap::default());
        for value in cond.exprs().into_iter().chain(given.exprs()) {
            let fraction = ring.fraction(value).filter(|fraction| !fraction.is_zero())?;
            let (mut sign, open) = ring.open_factors(&fraction);
            // What is one factor stays as it was written.
            let is_whole = is_whole(&fraction, &open);
            let mut places = Vec::new();
            for (mut poly, power) in open {
                let is_turned = if is_whole { sign < 0 } else { ring.is_backwards(&poly) };
                if is_turned && !polys.contains(&poly) || polys.contains(&-&poly) {
                    (poly, sign) = (-poly, if power % 2 == 0 { sign } else { -sign });
                }
                if !polys.contains(&poly) {
                    let factor =
                        if is_whole { value.clone() } else { ring.factored(&poly.clone().into()) };
                    ranges.push(signs_of(&factor, facts));
                    factors.push(factor);
                    polys.push(poly.clone());
                }
                places.push((polys.iter().position(|own| *own == poly)?, power));
            }
            products.insert(value.clone(), (sign, places));
        }
        if ranges.iter().filter(|signs| !signs.is_strict()).count() > MOST_FACTORS {
            return None;
        }
        let mut rows: Vec<Case> = vec![Vec::new()];
        for range in ranges {
            let longer =
                |row: Case| range.iter().map(move |sign| [&row[..], &[Signs::of(sign)]].concat());
            rows = rows.into_iter().flat_map(longer).collect();
        }
        rows.sort_by_key(|row| row.iter().filter(|&&sign| sign == Signs::ZERO).count());
        let holds = |cond: &Cond, row: &Case| {
            let truth = cond.map_signs(&mut |value, wanted| {
                let (sign, places) = &products[value];
                let is_pole = places.iter().any(|&(k, power)| power < 0 && row[k] == Signs::ZERO);
                let each =
                    places.iter().map(|&(k, power)| row[k].power(power.unsigned_abs() as u32));
                Cond::exactly(!is_pole && each.fold(Signs::of(*sign), Signs::times).within(wanted))
            });
            truth.known() == Some(true)
        };
        rows.retain(|row| holds(given, row));
        let rows = rows.into_iter().map(|row| (row.clone(), holds(cond, &row))).collect();
        let (implied, impossible) = Default::default();
        Some(Self { facts, factors, rows, implied, impossible })
    }

    fn cond(&self, case: &Case) -> Cond {
        let parts = self.factors.iter().zip(case).filter(|(_, signs)| **signs != Signs::ANY);
        Cond::all(parts.map(|(factor, &signs)| Cond::sign(factor.clone(), signs)))
    }

    fn implied(&mut self, given: usize, sign: Signs, other: usize) -> Signs {
        let find = || {
            // A zero is the limit of either sign, and the weak bounds both hold there.
            let sides = [Signs::POSITIVE, Signs::NEGATIVE].map(|side| side.or(sign));
            let sides = sides.into_iter().filter(|&side| side != Signs::NON_ZERO);
            sides.fold(Signs::ANY, |all, side| {
                let facts = self.facts.with(&Cond::sign(self.factors[given].unlabelled(), side));
                let evident = || {
                    let mut ring = Ring::new(&facts);
                    let value = ring.fraction(&self.factors[other])?;
                    Some(
                        ring.evident_signs(value.numerator())
                            .times(ring.evident_signs(value.denominator())),
                    )
                };
                all.and(halt::within(PAIR_BUDGET, evident).flatten().unwrap_or(Signs::ANY))
            })
        };
        *self.implied.entry((given, sign, other)).or_insert_with(find)
    }

    fn is_impossible(&mut self, row: &Case) -> bool {
        if let Some(&known) = self.impossible.get(row) {
            return known;
        }
        let n = row.len();
        let is_small: Vec<bool> = self.factors.iter().map(|e| e.size() <= LARGE).collect();
        let mut pairs = (0..n)
            .flat_map(|i| (0..n).map(move |j| (i, j)))
            .filter(|&(i, j)| i != j && is_small[i] && is_small[j]);
        let is_impossible = self.fails_by_shape(row)
            || pairs.any(|(i, j)| !row[j].within(self.implied(i, row[i], j)))
            || (!is_small.contains(&false) && self.facts.rules_out(&self.cond(row), ROW_BUDGET));
        self.impossible.insert(row.clone(), is_impossible);
        is_impossible
    }

    /// Whether it is impossible whatever its labels stand for, as b² < 4ac is with ac < 0.
    fn fails_by_shape(&self, row: &Case) -> bool {
        let (mut labels, mut facts) =
            (Vec::new(), Facts { conditions: Vec::new(), ..self.facts.clone() });
        let cond = self.cond(row).map(&mut |value| {
            value.rewrite(&mut |part| {
                matches!(part.kind(), Kind::Label(..)).then(|| {
                    let place = labels.iter().position(|own| own == part).unwrap_or(labels.len());
                    let name = Sym::private("label", place);
                    if place == labels.len() {
                        labels.push(part.clone());
                        facts.symbols.insert(name, signs_of(part, self.facts));
                    }
                    name.into()
                })
            })
        });
        !labels.is_empty() && facts.rules_out(&cond, ROW_BUDGET)
    }

    /// Whether the condition holds in every row of `case` that can occur.
    fn is_sufficient(&mut self, case: &Case) -> bool {
        let against = self.rows.iter().filter(|(row, holds)| !holds && contains(case, row));
        let against: Vec<Case> = against.map(|(row, _)| row.clone()).collect();
        against.iter().all(|row| self.is_impossible(row))
    }

    fn cases(mut self) -> Cond {
        let mut longest: Vec<usize> = (0..self.factors.len()).collect();
        longest.sort_by_key(|&k| std::cmp::Reverse(self.factors[k].unlabelled().weight()));
        let wanted: Vec<Case> =
            self.rows.iter().filter(|row| row.1).map(|row| row.0.clone()).collect();
        let mut cases: Vec<Case> = Vec::new();
        for row in &wanted {
            if cases.iter().any(|case| contains(case, row)) || self.is_impossible(row) {
                continue;
            }
            let mut case = row.clone();
            let widenings = longest.iter().map(|&k| (k, Signs::ANY));
            let signs = [Signs::ZERO, Signs::POSITIVE, Signs::NEGATIVE];
            for (k, more) in widenings.chain(longest.iter().flat_map(|&k| signs.map(|s| (k, s)))) {
                let mut wider = case.clone();
                wider[k] = wider[k].or(more);
                // A bound is made weak only to take in a row that is wanted.
                let is_new = |row: &&Case| !cases.iter().any(|case| contains(case, row));
                let gains = |row: &Case| contains(&wider, row) && !contains(&case, row);
                if (more == Signs::ANY || wanted.iter().filter(is_new).any(gains))
                    && self.is_sufficient(&wider)
                {
                    case = wider;
                }
            }
            cases.push(case);
        }
        for k in (0..cases.len()).rev() {
            let is_shared =
                |row: &Case| (0..cases.len()).any(|j| j != k && contains(&cases[j], row));
            let mut own = wanted.iter().filter(|row| contains(&cases[k], row) && !is_shared(row));
            if own.all(|row| self.is_impossible(row)) {
                cases.remove(k);
            }
        }
        Cond::any(cases.iter().map(|case| self.cond(case)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::algebra::Values;

    #[test]
    fn the_cases_hold_just_where_the_condition_does() {
        let mut rng = fastrand::Rng::with_seed(1952);
        let names = ["a", "b", "c"].map(Sym::new);
        let [a, b, c] = names.map(Expr::from);
        let one = Expr::one();
        let parts =
            [&a - &b, &a - &b - &c, &b - &one, &a * &c - &b, &a - &one, b.powi(2) - &a * &c];
        let facts = Facts { others: Signs::POSITIVE, ..Facts::default() };
        for _ in 0..40 {
            let mut part = || parts[rng.usize(..parts.len())].clone();
            let (p, q, r, s) = (part(), part(), part(), part());
            let weak = Cond::sign(r, Signs::NON_NEGATIVE);
            let first = [Cond::positive(p * q), weak];
            let first = if rng.bool() { Cond::all(first) } else { Cond::any(first) };
            let cond = Cond::all([
                first,
                Cond::sign(s, [Signs::NEGATIVE, Signs::NON_POSITIVE][rng.usize(..2)]),
            ]);
            let cases = facts.in_fewest_cases(&cond).unwrap();
            for _ in 0..60 {
                let at: Values = names.map(|name| (name, Expr::ratio(rng.i64(1..7), 2))).into();
                assert_eq!(
                    cases.subs(&at).known(),
                    cond.subs(&at).known(),
                    "{cond} became {cases}"
                );
            }
        }
        let both = Cond::all([Cond::positive(&a - &b), Cond::positive((&a - &b - &c) / (&a - &b))]);
        assert_eq!(facts.in_fewest_cases(&both).unwrap().leaves().len(), 1);
    }
}
