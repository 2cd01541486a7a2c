//! Volterra's function Σ c·x*·g(x/x*), with g(u) = u − 1 − ln u, and the inequality of the means.
//!
//! Let a rate be Σ wₖzₖ, where wₖ is a term at the equilibrium and zₖ its ratio to that. As Σ wₖ = 0,
//! (1 − 1/u)·Σ wₖzₖ = Σ wₖ(g(zₖ) − g(zₖ/u)) for any u. So V′ is a sum of g's, which are never
//! negative, and the weights must leave none of them a positive coefficient. On a cycle of
//! infection this finds the weights of the matrix-tree theorem (Shuai and van den Driessche 2013).
//! A state that is zero at the point enters V linearly, and a delayed gain through an integral over
//! its lag (McCluskey 2010). For a nonlinear incidence, u is that of Korobeinikov (2007).

use super::inequality::PROOF_BUDGET;
use super::lasalle::lasalle;
use super::rest::RestPoint;
use super::terms::{Flux, PowerProduct, Shapes, common_lag, quotient, supremum, variables};
use super::{Argument, Deduction, PhaseSpace, Summand};
use crate::algebra::exact::{Fraction, Signs};
use crate::algebra::{Cond, Expr, Ring, Sym, Values};

/// How many choices of the terms to cancel are tried.
const MOST_CHOICES: usize = 8;

/// A function of the states that is never negative, with its coefficient in each state's part of V′.
struct Atom {
    /// The function itself, or the ratio that g is taken of.
    value: Expr,
    is_ratio: bool,
    key: Expr,
    parts: Vec<(usize, Expr)>,
}

/// V′ for any weights.
struct Ledger {
    /// With the signs of the fluxes.
    rest: RestPoint,
    /// For each positive state, the ratio u, which rises with the state and is 1 at the point.
    ratios: Vec<Expr>,
    atoms: Vec<Atom>,
    shapes: Shapes,
    /// Each flux at the point goes by a name of its own, as its formula hides that they balance.
    fluxes: Values,
    /// One flux of each state in terms of its others.
    balances: Values,
    /// The integrals of the functional, each with its state and coefficient.
    memory: Vec<(usize, Expr, Summand)>,
    /// Atoms that were dropped with room to spare, which is none only where these vanish.
    spare: Vec<Expr>,
    needs: Vec<Cond>,
    is_exact: bool,
}

/// Proofs that the point is the only bounded complete solution, and with that attracts the whole set.
pub(super) fn volterra(rest: &RestPoint) -> Vec<Argument> {
    let plain: Vec<Expr> = (0..rest.space.len()).map(|k| plain_ratio(rest, k)).collect();
    let mut found = Vec::new();
    let incidence = std::iter::once_with(|| {
        Vec::from_iter(
            (0..plain.len()).map(|k| incidence_ratio(rest, k).unwrap_or_else(|| plain[k].clone())),
        )
    });
    for ratios in [plain.clone()].into_iter().chain(incidence.filter(|own| *own != plain)) {
        let Some(ledger) = Ledger::new(rest, ratios) else { continue };
        for weights in ledger.choices() {
            found.extend(ledger.verified(&weights, true));
            if found.iter().any(Argument::is_unconditional) || found.len() > 1 {
                return found;
            }
        }
    }
    found
}

/// That V does not increase with these weights, and if asked, LaSalle's step.
pub(super) fn with_weights(
    rest: &RestPoint,
    weights: &[Expr],
    with_lasalle: bool,
) -> Option<Argument> {
    let ratios = (0..rest.space.len()).map(|k| plain_ratio(rest, k)).collect();
    Ledger::new(rest, ratios)?.verified(weights, with_lasalle)
}

fn plain_ratio(rest: &RestPoint, k: usize) -> Expr {
    if rest.is_boundary(k) { Expr::one() } else { rest.space.state(k) / &rest.at[k] }
}

/// How a loss by contact grows with state `k` alone, if not in proportion.
fn incidence_ratio(rest: &RestPoint, k: usize) -> Option<Expr> {
    let (space, state) = (&rest.space, rest.space.states()[k]);
    let mut others = rest.values();
    others.remove(&state);
    let ratio = |flux: &Flux| {
        let is_contact = variables(space, &flux.shape.undelayed()).len() > 1
            && !space.facts.signs(&flux.coefficient).has(1);
        let ratio =
            quotient(space, &flux.shape.undelayed().subs(&others), &rest.value(&flux.shape))
                .filter(|_| is_contact)?;
        // It must vanish as fast as the state does, for V to be infinite there.
        let per_capita = quotient(space, &ratio, &state.into())?;
        (space.varies(&per_capita)
            && space.always(&ratio, Signs::POSITIVE)
            && space.without_limits().always(&ratio.diff(state), Signs::POSITIVE)
            && supremum(space, &per_capita, &|_| None).is_some())
        .then_some(ratio)
    };
    Shapes::default().of(space, &space.model.rates[k]).iter().find_map(ratio)
}

impl Ledger {
    fn new(rest: &RestPoint, ratios: Vec<Expr>) -> Option<Self> {
        let space = &rest.space;
        let is_fit = |k: usize| rest.is_boundary(k) || space.sign(k) == Signs::POSITIVE;
        if !space.is_flow() || !(0..space.len()).all(is_fit) {
            return None;
        }
        let (atoms, shapes, fluxes, balances, memory, spare) = Default::default();
        let needs = vec![space.smoothness()];
        let mut ledger = Self {
            rest: rest.clone(),
            ratios,
            atoms,
            shapes,
            fluxes,
            balances,
            memory,
            spare,
            needs,
            is_exact: true,
        };
        for k in 0..space.len() {
            ledger.enter(k)?;
        }
        ledger.bound_gains();
        Some(ledger)
    }

    fn space(&self) -> &PhaseSpace {
        &self.rest.space
    }

    fn enter(&mut self, k: usize) -> Option<()> {
        let (ratio, mut balance) = (self.ratios[k].clone(), Vec::new());
        for Flux { coefficient, shape } in
            Shapes::default().of(self.space(), &self.space().model.rates[k])
        {
            let there = self.rest.value(&shape);
            if there.is_zero() {
                self.space().always(&shape, Signs::NON_NEGATIVE).then_some(())?;
                self.add(k, coefficient.clone(), &shape, false)?;
                if !self.rest.is_boundary(k) {
                    self.add(k, -coefficient, &(&shape / &ratio), false)?;
                }
                continue;
            }
            let is_positive = |value: &Expr| self.space().always(value, Signs::POSITIVE);
            if self.rest.is_boundary(k) || !is_positive(&shape) || !is_positive(&there) {
                return None;
            }
            let signs = [Signs::POSITIVE, Signs::NEGATIVE]
                .into_iter()
                .find(|side| self.space().always(&coefficient, *side));
            let (name, side) = (
                Sym::private("flux", self.fluxes.len()),
                if signs == Some(Signs::NEGATIVE) { -1 } else { 1 },
            );
            self.rest.space =
                self.space().naming(name, signs.map_or(Signs::ANY, |_| Signs::POSITIVE));
            self.fluxes.insert(name, Expr::integer(side) * &coefficient * &there);
            let (flux, own) = (Expr::integer(side) * Expr::from(name), &shape / &there);
            self.add(k, flux.clone(), &own, true)?;
            self.add(k, -flux, &(own / &ratio), true)?;
            balance.push((name, side, shape));
        }
        // Best is a flux that is the sum of the others, and next one whose sign is not needed.
        let cost = |(_, side, shape): &&(Sym, i64, Expr)| {
            (
                self.space().varies(shape),
                balance.iter().filter(|other| other.1 == *side).count() > 1,
                *shape != self.space().state(k),
            )
        };
        if let Some((name, side, _)) = balance.iter().min_by_key(cost) {
            let others = balance.iter().filter(|other| other.0 != *name);
            let value = Expr::sum(
                others.map(|(own, its_side, _)| Expr::integer(-side * its_side) * Expr::from(*own)),
            );
            self.balances.insert(*name, value);
        }
        Some(())
    }

    fn add(&mut self, k: usize, mut coefficient: Expr, value: &Expr, is_ratio: bool) -> Option<()> {
        let mut value = quotient(self.space(), value, &Expr::one())?;
        if !is_ratio {
            let is_scale = |part: &&Expr| {
                !self.space().varies(part) && self.space().facts.signs(part) == Signs::POSITIVE
            };
            let scale = Expr::product(value.factors().iter().filter(is_scale).cloned());
            (coefficient, value) = (coefficient * &scale, value / scale);
        }
        if is_ratio && !self.space().varies(&value) {
            return Some(());
        }
        if let Some(lag) = common_lag(self.space(), &value)
            && !self.space().always(&coefficient, Signs::NON_POSITIVE)
        {
            value = value.undelayed();
            self.needs.push(self.condition(&coefficient, Signs::NON_NEGATIVE));
            self.memory.push((
                k,
                coefficient.clone(),
                Summand::Memory { value: self.rest.shown(&value), is_ratio, lag },
            ));
        }
        let own = Flux { coefficient: Expr::one(), shape: value.clone() };
        let Flux { coefficient: scale, shape: key } = self.shapes.known(&self.rest.space, own);
        let place = self.atoms.iter().position(|atom| atom.key == key && atom.is_ratio == is_ratio);
        let place = place.unwrap_or_else(|| {
            self.atoms.push(Atom { value: value.clone(), is_ratio, key, parts: Vec::new() });
            self.atoms.len() - 1
        });
        let scale = if is_ratio || scale.is_one() && self.atoms[place].value == value {
            Expr::one()
        } else {
            quotient(self.space(), &value, &self.atoms[place].value)?
        };
        // Terms of one state that cancel, as its own linear ones may, should not count as both signs.
        match self.atoms[place].parts.iter_mut().find(|(own, _)| *own == k) {
            Some((_, own)) => *own = &*own + coefficient * scale,
            None => self.atoms[place].parts.push((k, coefficient * scale)),
        }
        Some(())
    }

    /// Whether the coefficients of an atom all have these signs, whatever the weights.
    fn is_all(&self, atom: &Atom, signs: Signs) -> bool {
        atom.parts.iter().all(|(_, part)| self.signs(part).within(signs))
    }

    /// Puts a greater atom in the place of one that is only gained, and a smaller for a power that is
    /// only lost: g(uᵖ) ≥ p·g(u) for p > 1.
    fn bound_gains(&mut self) {
        for place in (0..self.atoms.len()).rev() {
            let atom = &self.atoms[place];
            let power = PowerProduct::of(self.space(), &atom.value).filter(|_| atom.is_ratio);
            let replacement = if self.is_all(atom, Signs::NON_NEGATIVE) {
                let losses = self.atoms.iter().filter(|other| {
                    other.is_ratio == atom.is_ratio && !self.is_all(other, Signs::NON_NEGATIVE)
                });
                let factor = |other: &Atom| match atom.is_ratio {
                    true => self.is_between(&atom.value, &other.value).then(Expr::one),
                    false => supremum(
                        self.space(),
                        &quotient(self.space(), &atom.value, &other.value)?,
                        &|_| None,
                    ),
                };
                losses.filter_map(|other| Some((other.value.clone(), factor(other)?))).next()
            } else if let Some([(base, exponent)]) = power.as_ref().map(|power| &power.powers[..])
                && self.is_all(atom, Signs::NON_POSITIVE)
                && !base.is_delayed()
                && self.space().always(&(exponent - Expr::one()), Signs::POSITIVE)
            {
                let ratio = base / self.rest.value(base);
                self.spare.extend(self.is_all(atom, Signs::NEGATIVE).then(|| &ratio - Expr::one()));
                Some((ratio, exponent.clone()))
            } else {
                None
            };
            if let Some((other, factor)) = replacement {
                let Atom { parts, is_ratio, .. } = self.atoms.remove(place);
                self.is_exact = false;
                for (k, part) in parts {
                    let is_entered = self.add(k, part * &factor, &other, is_ratio).is_some();
                    self.needs.push(Cond::exactly(is_entered));
                }
            }
        }
    }

    /// Whether `inner` always lies between 1 and `outer`, so that its g is the smaller.
    fn is_between(&self, inner: &Expr, outer: &Expr) -> bool {
        let space = self.space().without_limits();
        let Some(rest) = quotient(&space, outer, inner) else { return false };
        variables(&space, inner).iter().any(|variable| {
            let is_one = |ratio: &Expr| {
                space
                    .facts
                    .vanishes(&(ratio.replace(variable, &self.rest.value(variable)) - Expr::one()))
            };
            let move_together = |side: &Signs| {
                [inner, &rest].iter().all(|ratio| space.always(&ratio.diff_by(variable), *side))
            };
            is_one(inner)
                && is_one(outer)
                && [Signs::NON_NEGATIVE, Signs::NON_POSITIVE].iter().any(move_together)
        }) && space.smoothness_of(&[inner.clone(), rest]).known() == Some(true)
    }

    /// Equal formulas for a coefficient, of which one may show its sign.
    fn forms(&self, value: &Expr) -> [Expr; 4] {
        let balanced = value.subs(&self.balances);
        [balanced.subs(&self.fluxes), value.subs(&self.fluxes), balanced, value.clone()]
    }

    fn signs(&self, value: &Expr) -> Signs {
        let mut signs = Signs::ANY;
        for form in self.forms(value).iter().rev() {
            if signs.is_strict() || signs == Signs::ZERO {
                break;
            }
            signs = signs.and(self.space().facts.proved_signs(form, PROOF_BUDGET));
        }
        signs
    }

    /// In the parameters and the coordinates, as briefly as it can be.
    fn shown(&self, value: &Expr) -> Expr {
        let [a, b, ..] = self.forms(value).map(|form| self.space().facts.simplify(&form));
        self.rest.shown(if b.weight() < a.weight() { &b } else { &a })
    }

    fn condition(&self, value: &Expr, signs: Signs) -> Cond {
        match self.signs(value) {
            own if own.within(signs) => Cond::TRUE,
            own if own.within(signs.complement()) => Cond::FALSE,
            _ => self.rest.condition(&Cond::sign(self.shown(value), signs)),
        }
    }

    /// Weights that cancel as many atoms as can be, those with the most states in them first.
    fn choices(&self) -> Vec<Vec<Expr>> {
        let (n, mut ring) = (self.space().len(), Ring::new(&self.space().facts));
        let is_mixed =
            |atom: &&Atom| atom.parts.len() > 1 && !self.is_all(atom, Signs::NON_POSITIVE);
        let mut mixed: Vec<&Atom> = self.atoms.iter().filter(is_mixed).collect();
        mixed.sort_by_cached_key(|atom| {
            std::cmp::Reverse((variables(self.space(), &atom.value).len(), atom.parts.len() == 2))
        });
        let mut row = |atom: &&Atom| {
            let mut row = vec![Fraction::zero(); n];
            for (k, part) in &atom.parts {
                row[*k] = ring.fraction(&part.subs(&self.balances))?;
            }
            Some(row)
        };
        let rows: Vec<Vec<Fraction>> = mixed.iter().filter_map(&mut row).collect();
        let unit = |k: usize| {
            Vec::from_iter((0..n).map(|j| if j == k { Fraction::one() } else { Fraction::zero() }))
        };
        let mut found = Vec::new();
        null_vectors(&rows, (0..n).map(unit).collect(), &mut found);
        let written = |weights: &Vec<Fraction>| {
            let scale = weights.first()?.inverse()?;
            weights
                .iter()
                .map(|weight| (!weight.is_zero()).then(|| ring.factored(&(weight * &scale))))
                .collect()
        };
        found.iter().filter_map(written).collect()
    }

    fn verified(&self, weights: &[Expr], with_lasalle: bool) -> Option<Argument> {
        let net = |atom: &Atom| Expr::sum(atom.parts.iter().map(|(k, part)| &weights[*k] * part));
        let nets: Vec<(&Atom, Expr, Signs)> =
            self.atoms.iter().map(|atom| (atom, net(atom), self.signs(&net(atom)))).collect();
        if nets.iter().any(|(.., signs)| *signs == Signs::POSITIVE) {
            return None;
        }
        let mut argument = Argument::new().needing(Cond::all(self.needs.clone()))?;
        for weight in weights {
            let is_defined = self.rest.condition(&self.shown(weight).domain());
            argument =
                argument.needing(self.condition(weight, Signs::POSITIVE))?.needing(is_defined)?;
        }
        let (mut equations, mut edges, mut terms) = (self.spare.clone(), Vec::new(), Vec::new());
        for (atom, net, _) in nets.iter().filter(|(.., signs)| *signs != Signs::ZERO) {
            argument = argument.needing(self.condition(net, Signs::NON_POSITIVE))?;
            let zero = if atom.is_ratio { &atom.value - Expr::one() } else { atom.value.clone() };
            match self.condition(net, Signs::NEGATIVE) {
                strict if strict.known() == Some(true) => equations.push(zero),
                strict if strict.known().is_none() => edges.push((strict, zero)),
                _ => {}
            }
            let weight = self.shown(&-net);
            terms.extend(
                (!weight.is_zero()).then(|| (weight, self.rest.shown(&atom.value), atom.is_ratio)),
            );
        }
        let own = (0..weights.len()).map(|k| (self.shown(&weights[k]), self.summand(k)));
        let memory = self
            .memory
            .iter()
            .map(|(k, part, summand)| (self.shown(&(&weights[*k] * part)), summand.clone()));
        argument = argument.saying(Deduction::Function(own.chain(memory).collect()));
        argument = argument.saying(Deduction::Means { terms, is_exact: self.is_exact });
        if with_lasalle {
            concluded(&self.rest, argument, equations, edges)
        } else {
            Some(argument)
        }
    }

    fn summand(&self, k: usize) -> Summand {
        let (state, at) = (self.space().state(k), self.rest.shown(&self.rest.at[k]));
        if self.rest.is_boundary(k) {
            Summand::Formula(state)
        } else if self.ratios[k] == plain_ratio(&self.rest, k) {
            Summand::Volterra { state, at }
        } else {
            let slope = self.rest.shown(&(Expr::one() - Expr::one() / &self.ratios[k]));
            Summand::Integral { slope, state: self.space().states()[k], at }
        }
    }
}

/// With LaSalle's step, from the `equations` that hold where V is constant. Each of `edges` is a
/// further one under a condition, which is asked for only if need be.
pub(super) fn concluded(
    rest: &RestPoint,
    argument: Argument,
    mut equations: Vec<Expr>,
    edges: Vec<(Cond, Expr)>,
) -> Option<Argument> {
    let all = Vec::from_iter(0..rest.space.len());
    if let Some(order) = lasalle(rest, &equations, &all) {
        return Some(argument.saying(Deduction::LaSalle(order)));
    }
    let (strict, more): (Vec<Cond>, Vec<Expr>) = edges.into_iter().unzip();
    if more.is_empty() {
        return None;
    }
    equations.extend(more);
    Some(
        argument
            .needing(Cond::all(strict))?
            .saying(Deduction::LaSalle(lasalle(rest, &equations, &all)?)),
    )
}

/// Vectors in the span of `basis` that some of the rows annul and that have no zero entry: each row is
/// taken if it can be, and left out on the way back.
fn null_vectors(rows: &[Vec<Fraction>], basis: Vec<Vec<Fraction>>, found: &mut Vec<Vec<Fraction>>) {
    let add = |a: &[Fraction], b: &[Fraction]| Vec::from_iter(a.iter().zip(b).map(|(a, b)| a + b));
    if found.len() >= MOST_CHOICES {
        return;
    }
    let Some((row, later)) = rows.split_first().filter(|_| basis.len() > 1) else {
        let sum = basis.into_iter().reduce(|a, b| add(&a, &b));
        found.extend(sum.filter(|sum| !found.contains(sum)));
        return;
    };
    let dot = |vector: &Vec<Fraction>| {
        row.iter().zip(vector).fold(Fraction::zero(), |sum, (a, b)| &sum + &(a * b))
    };
    let dots: Vec<Fraction> = basis.iter().map(dot).collect();
    if let Some((pivot, inverse)) =
        dots.iter().enumerate().find_map(|(k, dot)| Some((k, dot.inverse()?)))
    {
        let reduced = |k: usize| {
            let factor = -&(&dots[k] * &inverse);
            add(&basis[k], &Vec::from_iter(basis[pivot].iter().map(|entry| entry * &factor)))
        };
        let smaller: Vec<Vec<Fraction>> =
            (0..basis.len()).filter(|&k| k != pivot).map(reduced).collect();
        if (0..row.len()).all(|j| smaller.iter().any(|vector| !vector[j].is_zero())) {
            null_vectors(later, smaller, found);
        }
    }
    null_vectors(later, basis, found);
}
