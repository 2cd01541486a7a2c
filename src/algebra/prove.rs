//! Deciding claims under the facts.
//!
//! A proof shows that the facts and the denial of the claim have no real solution, with roots
//! and functions as extra variables bound by true relations. A refutation is always a point
//! at which the claim, evaluated exactly, is false.

use super::exact::{Constraint, Feasibility, Fraction, Poly, Q, Signs, Var, feasible};
use super::ring::AtomKey;
use super::search::WitnessSearch;
use super::{Cond, Expr, Facts, Func, Ring, Trust, Values};
use crate::halt;
use std::collections::BTreeSet;

/// The work allowed for one attempt at a proof: about two seconds.
const CLAIM_BUDGET: u64 = 40_000_000;
/// For questions whose answer only makes a result shorter.
const QUICK_BUDGET: u64 = 60_000;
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
        self.symbols.values().any(|signs| *signs == Signs::NONE)
            || (!self.conditions.is_empty()
                && self.allows(&Cond::all(self.conditions.clone())) == Some(false))
    }

    /// Whether a short search proves that `cond` never holds.
    pub fn excludes(&self, cond: &Cond) -> bool {
        self.excludes_within(cond, QUICK_BUDGET, &mut Vec::new())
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
        if search.is_met(60) {
            return Some(true);
        }
        if self.excludes_within(cond, 30 * QUICK_BUDGET, &mut hints) {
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
        let labelled = cond.exprs().into_iter().any(Expr::has_label);
        let rings = labelled.then(|| (Ring::with_labels(self), budget / 8));
        rings.into_iter().chain([(Ring::new(self), budget)]).any(|(mut ring, budget)| {
            let refute = || {
                let whole = Cond::all(self.conditions.iter().chain([cond]).map(Cond::by_cases));
                // The ring drops factors whose signs are stated, so those statements go in directly.
                let stated = ring
                    .stated()
                    .iter()
                    .cloned()
                    .map(|(poly, signs)| Constraint { poly, signs })
                    .collect();
                Prover { ring, budget: budget / 4, hints }.refutes(vec![&whole], stated)
            };
            halt::within(budget, refute) == Some(true)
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

    fn allows_at_once(&self, cond: &Cond) -> bool {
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
    fn refutes(&mut self, mut pending: Vec<&Cond>, mut constraints: Vec<Constraint>) -> bool {
        let mut choices = Vec::new();
        while let Some(cond) = pending.pop() {
            match cond {
                Cond::Known(false, _) => return true,
                Cond::Known(true, _) | Cond::Unknown(_) => {}
                Cond::All(parts) => pending.extend(parts),
                Cond::Any(_) => choices.push(cond),
                Cond::Sign(value, signs) => match self.ring.fraction(value) {
                    Some(fraction) => constraints.extend(self.constraints(&fraction, *signs)),
                    None => return true,
                },
            }
        }
        let Some(Cond::Any(parts)) = choices.pop() else {
            return self.is_empty(&constraints, self.budget, true);
        };
        self.is_empty(&constraints, QUICK_BUDGET / 4, false)
            || parts
                .iter()
                .all(|part| self.refutes([&choices[..], &[part]].concat(), constraints.clone()))
    }

    fn constraints(&mut self, value: &Fraction, signs: Signs) -> Vec<Constraint> {
        if value.is_zero() {
            return vec![Constraint { poly: Poly::zero(), signs }];
        }
        let (sign, open) = self.ring.open_factors(value);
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

    /// Tries the algebraic relations alone first, as the inequalities for functions cost more.
    fn is_empty(&mut self, constraints: &[Constraint], budget: u64, is_leaf: bool) -> bool {
        let mut tried = 0;
        for with_lemmas in [false, true] {
            let all = self.completed(constraints, with_lemmas);
            if std::mem::replace(&mut tried, all.len()) == all.len() {
                continue;
            }
            match halt::within(budget, || feasible(&all)) {
                Some(Feasibility::Empty) => return true,
                Some(Feasibility::Point(point)) if is_leaf => {
                    let named = |(var, value): (Var, Q)| {
                        Some((self.ring.atom_expr(var).as_symbol()?, Expr::number(value)))
                    };
                    self.hints.push(point.into_iter().filter_map(named).collect());
                }
                _ => {}
            }
        }
        false
    }

    /// The constraints with what is known of each atom in them.
    fn completed(&mut self, constraints: &[Constraint], with_lemmas: bool) -> Vec<Constraint> {
        let (mut all, mut seen, mut next) = (constraints.to_vec(), BTreeSet::new(), 0);
        while next < all.len() {
            for var in all[next].poly.vars().into_iter().filter(|&var| seen.insert(var)) {
                let atom = &self.ring.atoms[var as usize];
                if self.ring.atom_expr(var).is_complex() {
                    continue;
                }
                all.extend(
                    (atom.signs != Signs::ANY)
                        .then(|| Constraint { poly: Poly::var(var), signs: atom.signs }),
                );
                all.extend(
                    atom.relation.clone().map(|poly| Constraint { poly, signs: Signs::ZERO }),
                );
                for (lemma, signs) in if with_lemmas { self.lemmas(var) } else { Vec::new() } {
                    all.extend(self.constraints(&lemma, signs));
                }
            }
            next += 1;
        }
        all
    }

    /// A convex function is strictly above its tangent except where they touch.
    fn above_tangent(&mut self, offset: &Fraction) -> Signs {
        if self.ring.fraction_signs(offset).has(0) { Signs::NON_NEGATIVE } else { Signs::POSITIVE }
    }

    /// Inequalities that bind a function's value to its argument, and bounds on a constant.
    fn lemmas(&mut self, var: Var) -> Vec<(Fraction, Signs)> {
        let (y, one) = (Fraction::from(Poly::var(var)), Fraction::one());
        let bounds = self.ring.atom_expr(var).bounds();
        let mut lemmas = match self.ring.atoms[var as usize].key.clone() {
            _ if self.ring.atom_expr(var).is_constant() && !bounds.partial => {
                let end = |x: f64| Q::try_from(x).ok().map(Fraction::from);
                let (above, below) =
                    (end(bounds.lo).map(|lo| &y - &lo), end(bounds.hi).map(|hi| &hi - &y));
                above.into_iter().chain(below).collect()
            }
            // The tangents at zero of e^u and of e^−u.
            AtomKey::Power(None, u) => {
                let signs = self.above_tangent(&u);
                return vec![(&(&y - &one) - &u, signs), (&one - &(&y * &(&one - &u)), signs)];
            }
            AtomKey::Power(Some(base), u) if self.ring.fraction_signs(&base) == Signs::POSITIVE => {
                vec![&(&(&y - &one) * &u) * &(&base - &one)]
            }
            AtomKey::Call(Func::Log, u) => {
                let excess = &u[0] - &one;
                return vec![
                    (&excess - &y, self.above_tangent(&excess)),
                    (&(&u[0] * &y) - &excess, self.above_tangent(&excess)),
                    (u[0].clone(), Signs::POSITIVE),
                ];
            }
            AtomKey::Call(Func::Tanh, u) => {
                return vec![
                    (&one - &y.pow(2), Signs::POSITIVE),
                    (&y * &(&u[0] - &y), Signs::NON_NEGATIVE),
                ];
            }
            AtomKey::Call(Func::Cos, _) => vec![&one - &y.pow(2)],
            AtomKey::Call(Func::Sin | Func::Atan, u) => vec![&u[0].pow(2) - &y.pow(2)],
            _ => Vec::new(),
        };
        lemmas.drain(..).map(|lemma| (lemma, Signs::NON_NEGATIVE)).collect()
    }
}
