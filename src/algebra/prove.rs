//! Deciding claims under the facts.
//!
//! A proof shows that the facts and the denial of the claim have no real solution, with roots
//! and functions as extra variables bound by true relations. A refutation is always a point
//! at which the claim, evaluated exactly, is false.

use super::exact::{Constraint, Feasibility, Fraction, Poly, Q, Signs, Var, feasible};
use super::ring::AtomKey;
use super::search::WitnessSearch;
use super::{Cond, Expr, Facts, Func, Kind, Lumps, Ring, Sym, Trust, Values, refine};
use crate::halt;
use std::collections::BTreeSet;

/// The work allowed for one attempt at a proof: about two seconds.
const CLAIM_BUDGET: u64 = 40_000_000;
/// For questions whose answer only makes a result shorter.
const QUICK_BUDGET: u64 = 60_000;
/// The points tried, and then the work, to tell whether a condition can hold at all.
const BRIEF_SAMPLES: usize = 60;
const BRIEF_BUDGET: u64 = 30 * QUICK_BUDGET;
/// Random points tried against a claim that could not be proved, before it is called undecided.
const LAST_SAMPLES: usize = 20_000;
/// Those tried for an example before any exact work, as most conditions hold on a large set,
const FIRST_EXAMPLE_SAMPLES: usize = 100;
/// and those tried once the exact work has neither found one nor ruled it out.
const LAST_EXAMPLE_SAMPLES: usize = 5_000;

#[derive(Clone)]
pub enum Verdict {
    Holds(Trust),
    /// With values at which it is false; none if it has no free names.
    Fails(Values, Trust),
    Undecided(String),
}

impl Facts {
    pub fn decide(&self, claim: &Cond) -> Verdict {
        // Identities are most claims, and need only the normal form.
        let identity =
            |value: &Expr| halt::within(CLAIM_BUDGET, || self.vanishes(value)) == Some(true);
        let reduced = claim.map_signs(&mut |value, signs| match signs {
            Signs::ZERO | Signs::NON_ZERO if identity(value) => {
                Cond::Known(signs == Signs::ZERO, value.trust())
            }
            _ => Cond::Sign(value.clone(), signs),
        });
        if let Cond::Known(false, trust) = reduced {
            return Verdict::Fails(Values::new(), trust);
        }
        let denial = reduced.not();
        let search = WitnessSearch::new(self, &denial);
        if let Some(point) = search.sample(FIRST_EXAMPLE_SAMPLES) {
            return Verdict::Fails(point, claim.trust());
        }
        let mut hints = Vec::new();
        if self.excludes_within(&denial, CLAIM_BUDGET, &mut hints) {
            return Verdict::Holds(claim.trust());
        }
        match hints
            .into_iter()
            .find_map(|hint| search.confirm(hint))
            .or_else(|| search.on_equalities())
            .or_else(|| search.sample(LAST_SAMPLES))
        {
            Some(point) => Verdict::Fails(point, claim.trust()),
            None => Verdict::Undecided(
                reduced.doubt().unwrap_or("neither a proof nor a counterexample was found").into(),
            ),
        }
    }

    /// Whether a short search shows that no values satisfy the facts.
    pub fn are_contradictory(&self) -> bool {
        let is_empty = |all: Cond| match all.known() {
            Some(truth) => !truth,
            None => {
                !WitnessSearch::new(self, &all).is_met(BRIEF_SAMPLES)
                    && self.excludes_within(&all, BRIEF_BUDGET, &mut Vec::new())
            }
        };
        self.symbols.values().any(|signs| *signs == Signs::NONE)
            || is_empty(Cond::all(self.conditions.clone()))
    }

    /// Whether a short search proves that `cond` never holds.
    pub fn excludes(&self, cond: &Cond) -> bool {
        self.excludes_within(cond, QUICK_BUDGET, &mut Vec::new())
    }

    /// Whether `cond` is shown never to hold, with this much work unless an example comes first.
    pub fn rules_out(&self, cond: &Cond, budget: u64) -> bool {
        !self.allows_at_once(cond) && self.excludes_within(cond, budget, &mut Vec::new())
    }

    /// Whether a short search proves `cond`.
    pub fn proves(&self, cond: &Cond) -> bool {
        self.excludes(&cond.not())
    }

    /// Whether `cond` can hold: shown by an example, disproved, or neither.
    pub fn allows(&self, cond: &Cond) -> Option<bool> {
        if let Some(truth) = cond.known() {
            return Some(truth);
        }
        let (search, mut hints) = (WitnessSearch::new(self, cond), Vec::new());
        if search.is_met(BRIEF_SAMPLES) {
            return Some(true);
        }
        if self.excludes_within(cond, BRIEF_BUDGET, &mut hints) {
            return Some(false);
        }
        (hints.into_iter().any(|hint| search.confirm(hint).is_some()) || search.is_met(1000))
            .then_some(true)
    }

    /// Values at which `cond` holds, looked for with more care than [`Self::allows`] takes.
    pub fn witness(&self, cond: &Cond) -> Option<Values> {
        let (search, mut hints) = (WitnessSearch::new(self, cond), Vec::new());
        search.sample(FIRST_EXAMPLE_SAMPLES).or_else(|| search.on_equalities()).or_else(|| {
            if self.excludes_within(cond, 100 * QUICK_BUDGET, &mut hints) {
                return None;
            }
            hints
                .into_iter()
                .find_map(|hint| search.confirm(hint))
                .or_else(|| search.sample(LAST_EXAMPLE_SAMPLES))
        })
    }

    fn excludes_within(&self, cond: &Cond, budget: u64, hints: &mut Vec<Values>) -> bool {
        if cond.known() == Some(false) {
            return true;
        }
        let all = self.conditions.iter().chain([cond]).flat_map(Cond::exprs);
        let lumped = || Lumps::of(all, self).map(|lumps| (lumps.hidden_in(cond), lumps.facts));
        if let Some((cond, facts)) = halt::within(budget, lumped).flatten()
            && facts.excludes_within(&cond, budget / 2, &mut Vec::new())
        {
            return true;
        }
        let labelled = cond.exprs().into_iter().any(Expr::has_label);
        let rings = labelled.then(|| (Ring::with_labels(self), budget / 8));
        rings.into_iter().chain([(Ring::new(self), budget)]).any(|(mut ring, budget)| {
            let refute = || {
                let whole = Cond::all(self.conditions.iter().chain([cond]).map(Cond::by_cases));
                let whole = self.with_zero_bases_apart(&whole);
                let stated = ring.stated_constraints();
                let mut prover = Prover { ring, budget: budget / 4, hints };
                prover.refutes(vec![&whole], Vec::new(), stated)
            };
            halt::within(budget, refute) == Some(true)
        })
    }

    /// The normal form writes x^(n − 1) as xⁿ/x, which has no value at x = 0 though the power may
    /// have one. So that is made a case of its own.
    fn with_zero_bases_apart(&self, cond: &Cond) -> Cond {
        let may_divide = |exponent: &Expr| {
            let is_plain = |e: &Expr| match e.kind() {
                Kind::Symbol(_) | Kind::Number(_) => !e.has_minus(),
                Kind::Power(base, n) => n.as_number().is_some() && base.as_symbol().is_some(),
                _ => false,
            };
            let is_positive = |name: Sym| self.of_symbol(name) == Signs::POSITIVE;
            exponent.as_number().is_none()
                && !(exponent.symbols().into_iter().all(is_positive)
                    && exponent.factors().iter().all(is_plain))
        };
        cond.map_signs(&mut |value, signs| {
            let mut powers = Vec::new();
            value.walk(&mut |e| {
                if let Kind::Power(base, exponent) = e.kind()
                    && may_divide(exponent)
                    && self.signs(base).has(0)
                {
                    powers.push((e, base, exponent));
                }
                true
            });
            let nonzero = powers.iter().map(|p| Cond::sign(p.1.clone(), Signs::NON_ZERO));
            let usual = Cond::all(nonzero.chain([Cond::Sign(value.clone(), signs)]));
            let mut cases = vec![usual];
            for (power, base, exponent) in powers {
                for (its_signs, result) in [(Signs::POSITIVE, 0), (Signs::ZERO, 1)] {
                    halt::spend(200);
                    let there = value.replace(power, &Expr::integer(result));
                    if !there.is_undefined() {
                        let place =
                            [Cond::zero(base.clone()), Cond::sign(exponent.clone(), its_signs)];
                        let case = Cond::all(place.into_iter().chain([Cond::sign(there, signs)]));
                        cases.push(self.with_zero_bases_apart(&case));
                    }
                }
            }
            Cond::any(cases)
        })
    }

    /// An equivalent condition without what the facts, or its own other parts, already give.
    pub fn reduce(&self, cond: &Cond) -> Cond {
        let cond = cond.map_signs(&mut |value, signs| self.reduce_sign(value, signs));
        self.prune(&cond.merged())
    }

    fn prune(&self, cond: &Cond) -> Cond {
        match cond {
            Cond::Sign(..) if self.allows_at_once(&cond.not()) || !self.proves(cond) => {
                if !self.allows_at_once(cond) && self.excludes(cond) {
                    Cond::FALSE
                } else {
                    cond.clone()
                }
            }
            Cond::Sign(..) => Cond::TRUE,
            Cond::Any(_) => self.prune(&cond.not()).not(),
            Cond::All(parts) => {
                let mut kept =
                    Cond::all(parts.iter().map(|part| self.prune(part))).conjuncts().to_vec();
                if kept.len() > 1 && !self.allows_at_once(cond) && self.excludes(cond) {
                    return Cond::FALSE;
                }
                for i in (0..kept.len()).rev() {
                    let others = kept.iter().enumerate().filter(|(j, _)| *j != i);
                    let without =
                        Cond::all(others.map(|(_, part)| part.clone()).chain([kept[i].not()]));
                    if kept.len() > 1 && !self.allows_at_once(&without) && self.excludes(&without) {
                        kept.remove(i);
                    }
                }
                Cond::all(kept)
            }
            _ => cond.clone(),
        }
    }

    /// Whether one of a few simple choices of values satisfies `cond`.
    pub fn allows_at_once(&self, cond: &Cond) -> bool {
        WitnessSearch::new(self, cond).is_met(24)
    }
}

/// Walks the branches of a condition, handing each conjunction to the polynomial solver.
struct Prover<'a, 'b> {
    ring: Ring<'a>,
    /// For one conjunction.
    budget: u64,
    /// Points that satisfy the polynomial form, and so may satisfy the condition itself.
    hints: &'b mut Vec<Values>,
}

impl Prover<'_, '_> {
    /// `taken` are the comparisons of this branch so far, and `constraints` their polynomial form.
    fn refutes<'c>(
        &mut self,
        mut pending: Vec<&'c Cond>,
        mut taken: Vec<(&'c Expr, Signs)>,
        mut constraints: Vec<Constraint>,
    ) -> bool {
        let mut choices = Vec::new();
        while let Some(cond) = pending.pop() {
            match cond {
                Cond::Known(false, _) => return true,
                Cond::Known(true, _) | Cond::Unknown(_) => {}
                Cond::All(parts) => pending.extend(parts),
                Cond::Any(_) => choices.push(cond),
                Cond::Sign(value, signs) => {
                    let Some(fraction) = self.ring.fraction(value) else { return true };
                    constraints.extend(self.ring.constraints(&fraction, *signs));
                    taken.push((value, *signs));
                }
            }
        }
        let Some(Cond::Any(parts)) = choices.pop() else {
            let (is_empty, hints) = self.is_empty(&taken, &constraints, self.budget);
            self.hints.extend(hints);
            return is_empty;
        };
        self.is_empty(&taken, &constraints, QUICK_BUDGET / 4).0
            || parts.iter().all(|part| {
                self.refutes([&choices[..], &[part]].concat(), taken.clone(), constraints.clone())
            })
    }

    /// With the points met on the way. Tries the algebraic relations alone first, as the lemmas for
    /// functions cost more.
    fn is_empty(
        &self,
        taken: &[(&Expr, Signs)],
        constraints: &[Constraint],
        budget: u64,
    ) -> (bool, Vec<Values>) {
        let (all, mut hints) = (self.ring.completed(constraints.to_vec()), Vec::new());
        match halt::within(budget, || feasible(&all)) {
            Some(Feasibility::Empty) => return (true, hints),
            Some(Feasibility::Point(point)) => hints.push(self.ring.named(point)),
            _ => {}
        }
        let has_lemmas = |var: Var| match &self.ring.atoms[var as usize].key {
            AtomKey::Call(Func::Abs | Func::Floor | Func::ComplexSqrt, _) => false,
            AtomKey::Call(..) | AtomKey::Power(..) => true,
            _ => self.ring.atom_expr(var).is_constant(),
        };
        let is_empty = all.iter().flat_map(|constraint| constraint.poly.vars()).any(has_lemmas)
            && refine::refutes(&self.ring, taken, budget, &mut hints);
        (is_empty, hints)
    }
}

impl Ring<'_> {
    /// The ring drops factors whose signs are stated, so those statements go in directly.
    pub(super) fn stated_constraints(&mut self) -> Vec<Constraint> {
        self.stated().iter().cloned().map(|(poly, signs)| Constraint { poly, signs }).collect()
    }

    pub(super) fn constraints(&mut self, value: &Fraction, signs: Signs) -> Vec<Constraint> {
        if value.is_zero() {
            return vec![Constraint { poly: Poly::zero(), signs }];
        }
        let (sign, open) = self.open_factors(value);
        let (mut product, mut all) = (Poly::constant(sign.into()), Vec::new());
        for (factor, power) in open {
            if power > 0 || power % 2 != 0 {
                product = product * factor.pow(2 - (power.unsigned_abs() % 2) as u32);
            }
            if power < 0 {
                all.push(Constraint { poly: factor, signs: Signs::NON_ZERO });
            }
        }
        all.push(Constraint { poly: product, signs });
        all
    }

    /// The constraints with the sign and the relation of each atom in them.
    pub(super) fn completed(&self, mut all: Vec<Constraint>) -> Vec<Constraint> {
        let (mut seen, mut next) = (BTreeSet::new(), 0);
        while next < all.len() {
            for var in all[next].poly.vars().into_iter().filter(|&var| seen.insert(var)) {
                let atom = &self.atoms[var as usize];
                if self.atom_expr(var).is_complex() {
                    continue;
                }
                all.extend(
                    (atom.signs != Signs::ANY)
                        .then(|| Constraint { poly: Poly::var(var), signs: atom.signs }),
                );
                all.extend(
                    atom.relation.clone().map(|poly| Constraint { poly, signs: Signs::ZERO }),
                );
            }
            next += 1;
        }
        all
    }

    /// The values that a point gives to names.
    pub(super) fn named(&self, point: impl IntoIterator<Item = (Var, Q)>) -> Values {
        let named = |(var, value)| Some((self.atom_expr(var).as_symbol()?, Expr::number(value)));
        point.into_iter().filter_map(named).collect()
    }
}
