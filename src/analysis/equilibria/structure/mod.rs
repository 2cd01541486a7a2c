//! Equilibria without values, as authors find them: one face of the orthant at a time, with all the
//! coordinates in terms of one unknown, which is a positive root of one polynomial.
//!
//! How many there are then follows from the signs of its coefficients, and no radical is needed to
//! count them.
//!
//! | module | job |
//! | --- | --- |
//! | `faces` | which states can be zero together |
//! | `totals` | names for the sums that the rates divide by |
//! | `linear` | down to one equation |
//! | `roots`, `count` | its roots, and when each is an equilibrium |
//! | `points` | the other coordinates |
//! | `conjugates` | the same form for what elimination gave in square roots |

mod conjugates;
mod count;
mod faces;
mod linear;
mod points;
mod roots;
mod totals;

pub use conjugates::as_roots;
pub use count::{RangeEnd, RootCount};

use super::Solutions;
use super::solve::solve_within;
use crate::algebra::exact::{Poly, Signs};
use crate::algebra::roots::derivative;
use crate::algebra::{Cond, Expr, Facts, Ring, Sym, Values};
use crate::halt;
use crate::model::Model;
use linear::Reduction;
use points::PointWriter;
use roots::{Range, RootFinder};
use std::sync::Arc;

/// The work for reducing the equations to one choice of the unknown.
const ATTEMPT_BUDGET: u64 = 1_500_000;
/// How many states, and how many prevalences, are tried as the unknown.
const MOST_CHOICES: usize = 5;

/// What is known of an equilibrium from the way that it was found. Wherever it exists, its formulas
/// have values, each coordinate that is not written as zero is positive, and it is no other entry of
/// its list.
pub struct Structure {
    /// That it is an equilibrium of, with the values put in.
    pub model: Arc<Model>,
    pub root: Option<PolynomialRoot>,
}

/// The place of an equilibrium among the roots of a polynomial of degree 2 or more.
pub struct PolynomialRoot {
    /// Shared by the equilibria at its other roots.
    pub polynomial: Arc<Polynomial>,
    /// Whether the polynomial rises through it, if that is known for when no root is double.
    pub rises: Option<bool>,
    /// Enough for it to be simple. It may be so otherwise too.
    pub is_simple: Cond,
    /// How many roots come before it, from the end that [`RootCount::from`] names.
    pub rank: usize,
}

#[derive(PartialEq)]
pub struct Polynomial {
    /// A state, or a name for the prevalence that `meaning` gives.
    pub unknown: Sym,
    /// In the states.
    pub meaning: Expr,
    /// Ascending.
    pub coefficients: Vec<Expr>,
    /// Whether the leading coefficient is known to be positive.
    pub is_upright: bool,
    /// Whether each of its roots in the range is in the list, wherever it is there.
    pub is_exhausted: bool,
    /// The roots that count lie between these. Zero and infinity are left out.
    pub range: [Option<Expr>; 2],
    pub count: RootCount,
    /// The coordinates, in terms of the unknown and of one another's labels.
    pub point: Vec<Expr>,
}

/// All the equilibria, if the states cannot be negative and the rates are rational in them. The
/// second part is whether each was reduced to the signs of coefficients.
pub fn equilibria(model: &Model, facts: &Facts) -> Option<(Solutions, bool)> {
    let (residuals, states) = (model.residuals().ok()?, &model.states);
    if !facts.equalities().is_empty() {
        return None;
    }
    let (limits, conditions): (Vec<Cond>, Vec<Cond>) = (facts.conditions.iter().cloned())
        .partition(|cond| cond.exprs().iter().any(|e| e.has_any(states)));
    let facts = Facts { conditions, ..facts.clone() };
    let on_states = |need: &&Cond| need.exprs().iter().any(|e| e.has_any(states));
    let domain = model.domain.conjuncts().iter().filter(on_states).cloned();
    let holds = Cond::all(domain.chain(limits).chain(residuals.iter().map(Expr::domain)));
    let (model, mut found, mut is_reduced) = (Arc::new(model.clone()), Solutions::default(), true);
    for support in faces::faces(&residuals, states, &mut Ring::new(&facts))? {
        let Some(face) = Face::new(&model, &residuals, &support, &holds, &facts) else { continue };
        let (own, is_plain) =
            face.by_one_unknown().unwrap_or_else(|| (face.by_elimination(), false));
        is_reduced &= is_plain || own.list.iter().all(|one| !one.has_radicals());
        found.list.extend(own.list);
        found.doubt = found.doubt.or(own.doubt);
        found.only_within = found.only_within.or(own.only_within);
        for value in own.generic {
            if !found.generic.contains(&value) {
                found.generic.push(value);
            }
        }
    }
    found.sort();
    Some((found, is_reduced))
}

/// The equations where some states are zero and the others positive.
struct Face<'a> {
    model: &'a Arc<Model>,
    zeros: Values,
    unknowns: Vec<Sym>,
    /// Those of the unknowns first, in their order.
    residuals: Vec<Expr>,
    /// What a solution must satisfy besides.
    holds: Vec<Cond>,
    facts: Facts,
}

/// One way to write the equations of a face, with the unknown that is to be left last.
struct Attempt {
    equations: Vec<Expr>,
    unknowns: Vec<Sym>,
    last: Sym,
    /// A state that has been replaced by a prevalence times a total.
    replaced: Values,
    /// The last unknown in terms of the states.
    meaning: Expr,
}

impl<'a> Face<'a> {
    /// `None` if the rates have no values there.
    fn new(
        model: &'a Arc<Model>,
        all: &[Expr],
        support: &[bool],
        holds: &Cond,
        facts: &Facts,
    ) -> Option<Self> {
        let (inside, outside): (Vec<usize>, Vec<usize>) = (0..all.len()).partition(|&k| support[k]);
        let zeros: Values = outside.iter().map(|&k| (model.states[k], Expr::zero())).collect();
        let unknowns: Vec<Sym> = inside.iter().map(|&k| model.states[k]).collect();
        let mut residuals: Vec<Expr> =
            inside.iter().chain(&outside).map(|&k| all[k].subs(&zeros)).collect();
        let mut facts = facts.clone();
        facts.symbols.extend(unknowns.iter().map(|&name| (name, Signs::POSITIVE)));
        let (holds, mut open) = (holds.subs(&zeros), Vec::new());
        if holds.known() == Some(false) || residuals.iter().any(Expr::is_undefined) {
            return None;
        }
        for need in holds.conjuncts() {
            match need {
                Cond::Sign(value, signs) if facts.signs(value).within(*signs) => {}
                Cond::Sign(value, Signs::ZERO) => residuals.push(value.clone()),
                _ if facts.proves(need) => {}
                _ => open.push(need.clone()),
            }
        }
        Some(Self { model, zeros, unknowns, residuals, holds: open, facts })
    }

    fn point(&self, coordinate: &dyn Fn(Sym) -> Expr) -> Vec<Expr> {
        let of =
            |&state: &Sym| self.zeros.get(&state).cloned().unwrap_or_else(|| coordinate(state));
        self.model.states.iter().map(of).collect()
    }

    fn by_elimination(&self) -> Solutions {
        let facts = self.facts.with(&Cond::all(self.holds.clone()));
        let own: Vec<Cond> = self
            .holds
            .iter()
            .filter(|need| need.exprs().iter().all(|e| !e.has_any(&self.unknowns)))
            .cloned()
            .collect();
        let mut found =
            solve_within(&self.residuals, &[], &self.unknowns, &Cond::TRUE, &facts, None);
        for solution in &mut found.list {
            let at: Values = self.unknowns.iter().copied().zip(solution.point.clone()).collect();
            solution.point = self.point(&|state| at[&state].clone());
            solution.exists = Cond::all(own.iter().cloned().chain([solution.exists.clone()]));
        }
        found
    }

    /// The states that enter most products come first, as the infectious class does.
    fn attempts(&self) -> Vec<Attempt> {
        let is_nonlinear = |rate: &&Expr, state: Sym| rate.diff(state).has_any(&self.unknowns);
        let products = |&state: &Sym| {
            let own = self.residuals.iter().filter(|rate| rate.diff(state).has(state)).count();
            let all = self.residuals.iter().filter(|rate| is_nonlinear(rate, state)).count();
            let is_supplied =
                self.unknowns.iter().position(|&name| name == state).is_some_and(|k| {
                    self.residuals[k].terms().iter().any(|term| !term.has_any(&self.unknowns))
                });
            std::cmp::Reverse((all + own, !is_supplied))
        };
        let mut states = self.unknowns.clone();
        states.sort_by_cached_key(products);
        let totals::WithTotals { equations, totals } =
            totals::with_totals(&self.residuals, &self.unknowns, &self.facts);
        let unknowns: Vec<Sym> =
            self.unknowns.iter().copied().chain(totals.iter().map(|total| total.0)).collect();
        let of_state = |&last: &Sym| Attempt {
            equations: equations.clone(),
            unknowns: unknowns.clone(),
            last,
            replaced: Values::new(),
            meaning: last.into(),
        };
        let (last, mut prevalences) = (Sym::private("prevalence", 0), Vec::new());
        for (total, sum) in totals.iter().rev() {
            let is_divided = |state: &&Sym| {
                let mut rates = equations.iter().take(self.unknowns.len());
                rates.any(|rate| !self.facts.vanishes(&rate.diff(**state).diff(*total)))
            };
            let sum = totals.iter().rev().fold(sum.clone(), |sum, (name, own)| sum.at(*name, own));
            for &state in states.iter().filter(is_divided) {
                let replaced = Values::from([(state, Expr::from(last) * Expr::from(*total))]);
                prevalences.push(Attempt {
                    equations: equations.iter().map(|e| e.subs(&replaced)).collect(),
                    unknowns: unknowns
                        .iter()
                        .map(|&name| if name == state { last } else { name })
                        .collect(),
                    last,
                    replaced,
                    meaning: Expr::from(state) / &sum,
                });
            }
        }
        let states = states.iter().take(MOST_CHOICES).map(of_state);
        states.chain(prevalences.into_iter().take(2 * MOST_CHOICES)).collect()
    }

    /// The solutions, and whether their existence rests on the signs of coefficients alone.
    fn by_one_unknown(&self) -> Option<(Solutions, bool)> {
        let attempts = self.attempts();
        let mut facts = self.facts.clone();
        let names = attempts.iter().flat_map(|attempt| &attempt.unknowns);
        facts.symbols.extend(names.map(|&name| (name, Signs::POSITIVE)));
        let mut ring = Ring::new(&facts);
        let mut best: Option<((usize, usize), &Attempt, Reduction, Range)> = None;
        'search: for detours in 0..2 {
            for attempt in &attempts {
                let found = halt::within(ATTEMPT_BUDGET, || attempt.reduce(detours, &mut ring));
                let Some((end, range)) = found.flatten() else { continue };
                let is_linear =
                    end.is_empty || end.equations[0].degree(ring.variable(attempt.last)) == 1;
                let bounds = range.lower.iter().chain(&range.upper).count();
                let cost = if is_linear { (0, 0) } else { (range.others.len(), bounds) };
                if best.as_ref().is_none_or(|(least, ..)| cost < *least) {
                    best = Some((cost, attempt, end, range));
                }
                if cost == (0, 0) {
                    break 'search;
                }
            }
            if best.as_ref().is_some_and(|((others, _), ..)| *others == 0) {
                break;
            }
        }
        let ((others, _), attempt, end, range) = best?;
        Some((self.solutions(attempt, &end, range, &mut ring)?, others == 0))
    }

    fn solutions(
        &self,
        attempt: &Attempt,
        end: &Reduction,
        range: Range,
        ring: &mut Ring,
    ) -> Option<Solutions> {
        let mut found = Solutions::default();
        let mut generic = end.generic.clone();
        if !end.is_empty {
            let (var, last) = (ring.variable(attempt.last), Expr::from(attempt.last));
            let per_head =
                attempt.equations.iter().zip(&self.unknowns).flat_map(|(rate, &state)| {
                    [rate.clone(), rate / Expr::from(state).subs(&attempt.replaced), rate / &last]
                });
            let rest = attempt.equations.iter().skip(self.unknowns.len()).cloned();
            let rates = per_head.chain(rest).filter_map(|rate| ring.fraction(&rate)).collect();
            let ends =
                [&range.lower, &range.upper].map(|end| end.as_ref().map(|end| ring.factored(end)));
            let others: Vec<Expr> = range.others.iter().map(|poly| ring.expr(poly)).collect();
            let mut finder = RootFinder { ring, end, var, range, rates, generic: Vec::new() };
            let (roots, are_distinct) = finder.roots()?;
            generic.append(&mut finder.generic);
            let writer = PointWriter { face: self, attempt, end, ring, ends, others };
            for root in roots {
                let solution = writer.solution(root, are_distinct, &found.list);
                found.list.extend(solution);
            }
        }
        found.generic = generic.iter().map(|poly| ring.expr(poly)).collect();
        Some(found)
    }
}

impl Attempt {
    fn reduce(&self, detours: usize, ring: &mut Ring) -> Option<(Reduction, Range)> {
        let numerator = |e: &Expr| Some(ring.fraction(e)?.numerator().clone());
        let equations: Vec<Poly> = self.equations.iter().map(numerator).collect::<Option<_>>()?;
        let unknowns = self.unknowns.iter().map(|&name| ring.variable(name)).collect();
        let last = ring.variable(self.last);
        let is_good = |end: &Reduction| {
            end.is_empty || end.positive.iter().all(|poly| poly.degree(last) <= 1)
        };
        let end =
            Reduction::new(equations, unknowns, ring).solved_in(last, detours, &is_good, ring)?;
        let range = if end.is_empty { Range::default() } else { Range::of(&end, last, ring) };
        Some((end, range))
    }
}

impl PolynomialRoot {
    /// What is positive where no root is double, or it `is_simple`, with these for the coordinates.
    pub fn slope_at(&self, coordinates: &Values) -> Option<Expr> {
        let Polynomial { coefficients, meaning, .. } = &*self.polynomial;
        let slope = Expr::polynomial(&derivative(coefficients), &meaning.subs(coordinates));
        Some(if self.rises? { slope } else { -slope })
    }
}
