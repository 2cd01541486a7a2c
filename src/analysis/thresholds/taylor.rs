//! The derivatives of the rates at one place, by the states and the parameter.

use super::{Checked, ThresholdDoubt, Thresholds, needs_at};
use crate::algebra::matrix::Matrix;
use crate::algebra::{Corners, Expr, Func, Kind, Parts, Sym, Values};
use crate::analysis::elimination::{Column, Eliminator};
use rustc_hash::FxHashMap;
use std::cell::RefCell;

pub struct Taylor<'a> {
    arithmetic: &'a Eliminator<'a>,
    /// With no delays, which a constant state does not feel.
    rates: Vec<Expr>,
    /// The states, and then the parameter.
    names: Vec<Sym>,
    at: Values,
    /// The partial derivatives that have been met, with their values.
    values: RefCell<FxHashMap<Expr, Expr>>,
}

impl<'a> Taylor<'a> {
    /// `at` has the states and the parameter. It must be off every corner and jump of the rates.
    pub fn new(problem: &Thresholds, at: Values, arithmetic: &'a Eliminator<'a>) -> Checked<Self> {
        let (cases, states) = (arithmetic.cases, &problem.model.states);
        let names = [&states[..], &[problem.parameter]].concat();
        let rates: Vec<Expr> = problem.model.rates.iter().map(Expr::undelayed).collect();
        let corners = Corners { moving: &names, value: &|e| e.subs(&at), facts: cases.facts() };
        for (rate, &state) in rates.iter().zip(states) {
            let mut edges = Vec::new();
            rate.walk(&mut |node| {
                if node.is_piecewise() || matches!(node.kind(), Kind::Call(Func::Floor, _)) {
                    edges.extend(corners.edges(node));
                }
                true
            });
            for edge in edges {
                if cases.is_zero(&edge.subs(&at))? {
                    return Err(ThresholdDoubt::NotSmooth(state));
                }
            }
        }
        Ok(Self { arithmetic, rates, names, at, values: RefCell::default() })
    }

    /// The value of a partial derivative of the rate in this `row`.
    fn value(&self, partial: &Expr, row: usize) -> Checked<Expr> {
        if let Some(known) = self.values.borrow().get(partial) {
            return Ok(known.clone());
        }
        let (cases, value) = (self.arithmetic.cases, partial.subs(&self.at));
        if value.is_undefined() || !cases.hold_in_turn(&needs_at([partial], &self.at))? {
            return Err(ThresholdDoubt::NotSmooth(self.names[row]));
        }
        let value = cases.facts().simplify(&value);
        self.values.borrow_mut().insert(partial.clone(), value.clone());
        Ok(value)
    }

    pub fn jacobian(&self) -> Checked<Matrix> {
        let states = &self.names[..self.rates.len()];
        let row = |(i, rate): (usize, &Expr)| {
            states.iter().map(|&state| self.value(&rate.diff(state), i)).collect()
        };
        self.rates.iter().enumerate().map(row).collect()
    }

    /// The derivative of each rate along all the `directions`. A direction has a coordinate for each
    /// state, and may have one more for the parameter.
    pub fn form(&self, directions: &[&[Parts]]) -> Checked<Column> {
        let of_rate = |(i, rate)| Ok(self.arithmetic.tidy(&self.along(rate, i, directions)?));
        self.rates.iter().enumerate().map(of_rate).collect()
    }

    /// `left`·[`Self::form`], without the rates that `left` leaves out.
    pub fn projected(&self, left: &[Parts], directions: &[&[Parts]]) -> Checked<Parts> {
        let of_rate = |(i, rate): (usize, &Expr)| match left[i].is_zero() {
            true => Ok(left[i].clone()),
            false => Ok(self.arithmetic.tidy(&self.along(rate, i, directions)?)),
        };
        let form: Column = self.rates.iter().enumerate().map(of_rate).collect::<Checked<_>>()?;
        Ok(self.arithmetic.dot(left, &form))
    }

    /// That every derivative up to this order has a value, in whatever direction.
    pub fn require_order(&self, order: usize) -> Checked<()> {
        let is_rough = |e: &Expr| matches!(e.kind(), Kind::Power(base, n) if n.as_integer().is_none() && base.has_any(&self.names));
        // Whatever else has a first derivative has all the others.
        for (i, rate) in self.rates.iter().enumerate().filter(|(_, e)| e.find(is_rough).is_some()) {
            let mut partials = vec![(rate.clone(), 0)];
            for _ in 0..order {
                let next = |(e, first): &(Expr, usize)| {
                    Vec::from_iter((*first..self.names.len()).map(|j| (e.diff(self.names[j]), j)))
                };
                partials = partials.iter().flat_map(next).filter(|(e, _)| !e.is_zero()).collect();
                partials.iter().try_for_each(|(e, _)| self.value(e, i).map(drop))?;
            }
        }
        Ok(())
    }

    fn along(&self, partial: &Expr, row: usize, directions: &[&[Parts]]) -> Checked<Parts> {
        let Some((first, rest)) = directions.split_first() else {
            return self.value(partial, row).map(Parts::real);
        };
        let moves = |(step, name): &(&Parts, &Sym)| !step.is_zero() && partial.has(**name);
        let term = |(step, &name): (&Parts, &Sym)| {
            Ok(self.arithmetic.times(step, &self.along(&partial.diff(name), row, rest)?))
        };
        let terms = first.iter().zip(&self.names).filter(moves).map(term);
        Ok(Parts::sum(terms.collect::<Checked<Vec<_>>>()?))
    }
}
