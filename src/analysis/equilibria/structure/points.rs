//! From a root of the last equation back to the whole equilibrium.

use super::count::{Candidate, RootCount};
use super::linear::Reduction;
use super::roots::UnknownValue;
use super::{Attempt, Face, Polynomial, PolynomialRoot, Structure};
use crate::algebra::exact::{Fraction, Signs};
use crate::algebra::{Cond, Expr, Kind, Ring, Sym, Values};
use crate::analysis::equilibria::solve::written_out;
use crate::analysis::equilibria::{Solution, label};
use std::sync::Arc;

/// The work for the sign of a leading coefficient.
const SIGN_BUDGET: u64 = 3_000_000;

/// Writes the equilibrium at a root.
pub(super) struct PointWriter<'a> {
    pub face: &'a Face<'a>,
    pub attempt: &'a Attempt,
    pub end: &'a Reduction,
    pub ring: &'a Ring<'a>,
    pub ends: [Option<Expr>; 2],
    /// What else must be positive at the root.
    pub others: Vec<Expr>,
}

impl PointWriter<'_> {
    /// The point where the last unknown is `value`. Each coordinate goes by its label in the others.
    fn point(&self, value: &Expr) -> Vec<Expr> {
        let (last, facts) = (self.attempt.last, &self.face.facts);
        let name_of = |name: Sym| match name.is_private() {
            true => label(Sym::new(if name == last { "u" } else { "N" })),
            false => label(name),
        };
        let mut own = Values::from([(last, value.clone())]);
        let mut labelled = Values::from([(last, value.labelled(name_of(last)))]);
        let solved = self.end.solved.iter().rev().filter_map(|(var, fraction): &(_, Fraction)| {
            Some((self.ring.atom_expr(*var).as_symbol()?, self.ring.factored(fraction)))
        });
        for (name, formula) in solved.chain(self.attempt.replaced.clone()) {
            let formula = formula.subs(&labelled);
            let formula = if formula.has_root() { formula } else { written_out(&formula, facts) };
            labelled.insert(name, formula.labelled(name_of(name)));
            own.insert(name, formula);
        }
        self.face.point(&|state| own[&state].clone())
    }

    pub fn solution(
        &self,
        root: UnknownValue,
        is_distinct: bool,
        earlier: &[Solution],
    ) -> Option<Solution> {
        let (Face { model, holds, .. }, last) = (self.face, self.attempt.last);
        let point = self.point(&root.value);
        let labelled = point.iter().zip(&model.states).map(|(c, &state)| c.labelled(label(state)));
        let at = model.bind(&Vec::from_iter(labelled));
        let there = self.attempt.meaning.subs(&at);
        let others = self.others.iter().filter(|_| root.of.is_some());
        let others = others.map(|value| Cond::positive(value.at(last, &there)));
        let (regular, needs): (Vec<Cond>, Vec<Cond>) = (holds.iter().map(|need| need.subs(&at)))
            .partition(|need| matches!(need, Cond::Sign(_, Signs::NON_ZERO)));
        let is_pole = |need: &Cond| need.exprs().iter().all(|e| self.face.facts.vanishes(e));
        let exists = Cond::all([root.exists].into_iter().chain(others).chain(needs));
        if exists.known() == Some(false) || regular.iter().any(is_pole) {
            return None;
        }
        let root = root.of.map(|(coefficients, count, candidate)| {
            let mut shared = earlier.iter().filter_map(|one| Some(&one.root()?.polynomial));
            let polynomial = shared.find(|own| own.coefficients == coefficients).cloned();
            let polynomial =
                polynomial.unwrap_or_else(|| Arc::new(self.polynomial(coefficients, count)));
            let Candidate { rises, is_simple, rank, .. } = candidate;
            PolynomialRoot { polynomial, rises, is_simple, rank }
        });
        let structure = is_distinct.then(|| Arc::new(Structure { model: Arc::clone(model), root }));
        Some(Solution { exists, regular: Cond::all(regular), structure, ..Solution::at(point) })
    }

    /// The point in terms of `unknown`, where a state that no other formula uses comes from its own
    /// equation if that is shorter, as the recovered do.
    fn by_own_rates(&self, unknown: Sym) -> Vec<Expr> {
        let (face, mut point) = (self.face, self.point(&unknown.into()));
        let states = &face.model.states;
        for (rate, &state) in face.residuals.iter().zip(&face.unknowns) {
            let is_own =
                |e: &Expr| matches!(e.kind(), Kind::Label(name, _) if *name == label(state));
            let is_used = point.iter().any(|c| c.has(state) || c.find(is_own).is_some());
            let (slope, place) = (rate.diff(state), states.iter().position(|&own| own == state));
            if let Some(k) = place
                && !is_used
                && !slope.has(state)
                && face.facts.signs(&slope) == Signs::NEGATIVE
            {
                let own = rate.at(state, &Expr::zero()) / slope.opposite();
                if own.weight() < point[k].weight() {
                    point[k] = own;
                }
            }
        }
        point
    }

    fn polynomial(&self, coefficients: Vec<Expr>, count: RootCount) -> Polynomial {
        let model = self.face.model;
        let is_taken = |name: Sym| {
            model.place(name).is_some() || model.rates.iter().any(|rate| rate.has(name))
        };
        let unknown = Some(self.attempt.last).filter(|name| !name.is_private());
        let unknown = unknown.unwrap_or_else(|| Sym::unused(&["u", "w", "z"], is_taken));
        let (meaning, point) = (self.attempt.meaning.clone(), self.by_own_rates(unknown));
        let leading = coefficients.last().map(|c| self.face.facts.proved_signs(c, SIGN_BUDGET));
        let is_upright = leading == Some(Signs::POSITIVE);
        let needs = self.face.holds.iter().filter(|c| !matches!(c, Cond::Sign(_, Signs::NON_ZERO)));
        let (on_root, on_parameters): (Vec<Cond>, Vec<Cond>) =
            needs.cloned().partition(|need| need.exprs().iter().any(|e| e.has_any(&model.states)));
        let provided = Cond::all(on_parameters.into_iter().chain([count.provided]));
        Polynomial {
            unknown,
            meaning,
            coefficients,
            is_upright,
            is_exhausted: self.others.is_empty() && on_root.is_empty(),
            count: RootCount { provided, ..count },
            range: self.ends.clone(),
            point,
        }
    }
}
