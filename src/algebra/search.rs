//! Looking for small exact values at which a condition holds.
//!
//! Candidates are screened in machine intervals and then confirmed exactly.

use super::exact::{Q, Signs};
use super::{Bounds, Boxed, Cond, Expr, Facts, Sym, Values};
use crate::halt;
use rustc_hash::FxHashMap;

/// Tried first, and in this order when a found point is made simpler.
const SIMPLE: [(i64, u64); 10] =
    [(1, 1), (2, 1), (1, 2), (3, 1), (0, 1), (4, 1), (1, 4), (5, 1), (10, 1), (1, 10)];
/// How many candidates that intervals cannot screen are evaluated exactly.
const BLIND_TRIES: usize = 24;
/// How many candidates are moved onto the equalities of a condition, which takes exact work.
const EQUALITY_TRIES: usize = 16;
/// The work allowed for testing one point exactly, so that a hard one cannot use up the whole
/// claim.
const CONFIRM_BUDGET: u64 = 2_000_000;
/// So many first rounds draw only simple numbers, which make the most readable counterexamples.
const SIMPLE_ROUNDS: usize = 12;
/// The work of drawing and placing one value, which tells only in a point of more than a few.
const NAME_WORK: u64 = 10;
const FEW_NAMES: usize = 32;

pub(super) struct WitnessSearch<'a> {
    facts: &'a Facts,
    /// The facts, and the condition with each comparison required to have a value.
    wanted: Cond,
    names: Vec<Sym>,
}

impl<'a> WitnessSearch<'a> {
    pub fn new(facts: &'a Facts, cond: &Cond) -> Self {
        let defined = cond.map_signs(&mut |value, signs| {
            Cond::all([Cond::Sign(value.clone(), signs), value.domain()])
        });
        let wanted = Cond::all([defined].into_iter().chain(facts.conditions.clone()));
        Self { facts, names: wanted.symbols().into_iter().collect(), wanted }
    }

    /// `value` or its negative, whichever the symbol may take, preferring as `negative` says.
    fn signed(&self, name: Sym, value: Q, negative: bool) -> Q {
        let allowed = self.facts.of_symbol(name);
        let size = if value.is_zero() && !allowed.has(0) { Q::ONE } else { value };
        match (allowed.has(-1), allowed.has(1)) {
            (true, true) if negative => -size,
            (_, true) => size,
            (true, false) => -size,
            (false, false) => Q::ZERO,
        }
    }

    fn candidate(&self, round: usize, rng: &mut fastrand::Rng) -> Values {
        let decades = [0, 1, 1, 2, 4][round % 5];
        let value = |&name: &Sym| {
            let size = match round {
                0 => Q::ONE,
                // The given values, with a few of them changed, find what is true only there.
                _ if round % 4 == 1
                    && rng.u8(..4) > 0
                    && let Some(given) =
                        self.facts.example.get(&name).and_then(Expr::as_number) =>
                {
                    return (name, Expr::number(given.clone()));
                }
                _ if decades == 0 || round < SIMPLE_ROUNDS => {
                    let (top, bottom) = SIMPLE[rng.usize(..SIMPLE.len())];
                    Q::from_parts(top.into(), bottom.into())
                }
                _ => {
                    let scale = Q::from(10u64.pow(rng.u32(..=2 * decades)))
                        / Q::from(10u64.pow(decades + 1));
                    Q::from(rng.u8(1..100)) * scale
                }
            };
            (name, Expr::number(self.signed(name, size, round > 0 && rng.bool())))
        };
        self.names.iter().map(value).collect()
    }

    fn screen(&self, point: &Values) -> Option<bool> {
        halt::spend(NAME_WORK * point.len().saturating_sub(FEW_NAMES) as u64);
        let allowed = |(name, value): (&Sym, &Expr)| {
            value.sign().is_some_and(|sign| Signs::of(sign).within(self.facts.of_symbol(*name)))
        };
        if !point.iter().all(allowed) {
            return Some(false);
        }
        let ranges: FxHashMap<Sym, Bounds> =
            point.iter().map(|(&name, value)| (name, value.bounds())).collect();
        halt::spend(10 + point.len() as u64);
        Boxed::new(&|name| ranges.get(&name).copied().unwrap_or(Bounds::ALL)).truth(&self.wanted)
    }

    fn holds_exactly(&self, point: &Values) -> bool {
        halt::within(CONFIRM_BUDGET, || self.wanted.subs(point).known()) == Some(Some(true))
    }

    fn holds(&self, point: &Values) -> bool {
        self.screen(point).unwrap_or_else(|| self.holds_exactly(point))
    }

    fn find(&self, rounds: usize) -> Option<Values> {
        if self.wanted.known() == Some(false) {
            return None;
        }
        let (mut rng, mut blind) = (fastrand::Rng::with_seed(1925), BLIND_TRIES.min(rounds / 16));
        let rounds = if self.names.is_empty() { 1 } else { rounds };
        let mut points = (0..rounds).map(|round| self.candidate(round, &mut rng));
        let mut holds = |point: &Values| {
            self.screen(point).unwrap_or_else(|| {
                blind = blind.saturating_sub(1);
                blind > 0 && self.holds_exactly(point)
            })
        };
        halt::within(10 * CONFIRM_BUDGET, || points.find(&mut holds)).flatten()
    }

    /// Whether the condition holds at one of a number of points.
    pub fn is_met(&self, rounds: usize) -> bool {
        self.find(rounds).is_some()
    }

    pub fn sample(&self, rounds: usize) -> Option<Values> {
        self.confirm(self.find(rounds)?)
    }

    /// Samples never meet an equality by chance, so this solves each for one name.
    pub fn on_equalities(&self) -> Option<Values> {
        let equalities = self.wanted.conjuncts().iter().filter_map(|cond| match cond {
            Cond::Sign(value, Signs::ZERO) => Some(value),
            _ => None,
        });
        let equalities: Vec<&Expr> = equalities.collect();
        let mut rng = fastrand::Rng::with_seed(1926);
        let mut attempt = |round: usize| {
            let (mut point, mut fixed) = (self.candidate(round, &mut rng), Vec::new());
            for value in &equalities {
                let free: Vec<Sym> =
                    value.symbols().into_iter().filter(|name| !fixed.contains(name)).collect();
                let name = *free.get(round % free.len().max(1))?;
                let roots = value.zeros_along(name, &point);
                point.insert(name, roots.get(rng.usize(..roots.len().max(1)))?.clone());
                fixed.extend(free);
            }
            self.confirm(point)
        };
        let rounds = if equalities.is_empty() { 0 } else { EQUALITY_TRIES };
        halt::within(CONFIRM_BUDGET, || (0..rounds).find_map(&mut attempt)).flatten()
    }

    /// A suggested point, with a value for each name.
    fn completed(&self, hint: &Values) -> Values {
        let one = |name| Expr::number(self.signed(name, Q::ONE, false));
        let value = |&name: &Sym| (name, hint.get(&name).cloned().unwrap_or_else(|| one(name)));
        self.names.iter().map(value).collect()
    }

    pub fn is_met_at(&self, hint: &Values) -> bool {
        self.holds(&self.completed(hint))
    }

    /// Completes a suggested point, checks it, and makes its numbers as simple as it can.
    pub fn confirm(&self, hint: Values) -> Option<Values> {
        let mut point = self.completed(&hint);
        if self.screen(&point) == Some(false) || !self.holds_exactly(&point) {
            return None;
        }
        // Each step leaves a point that holds, so the work may end at any.
        halt::within(5 * CONFIRM_BUDGET, || {
            let mut trial = point.clone();
            for &name in &self.names {
                let present = point[&name].clone();
                let simple = SIMPLE.iter().map(|&(top, bottom)| Expr::ratio(top, bottom));
                for value in simple.map(|value| if present.has_minus() { -value } else { value }) {
                    trial.insert(name, value.clone());
                    if value == present || self.holds(&trial) {
                        point.insert(name, value);
                        break;
                    }
                    trial.insert(name, present.clone());
                }
            }
        });
        Some(point)
    }
}

impl Facts {
    /// Varied values for `names`, of the signs that the facts allow; the first are all 1.
    pub fn samples(&self, names: &[Sym], count: usize) -> Vec<Values> {
        let search = WitnessSearch { facts: self, wanted: Cond::TRUE, names: names.to_vec() };
        let mut rng = fastrand::Rng::with_seed(1927);
        // Early rounds draw from a few simple numbers, which often coincide; later ones seldom do.
        let round = |k: usize| if k.is_multiple_of(2) { k / 2 } else { 11 + k };
        (0..count).map(|k| search.candidate(round(k), &mut rng)).collect()
    }
}
