//! The derivatives of the rates at one place, by the states and the parameter.

use super::{Checked, ThresholdDoubt, Thresholds};
use crate::algebra::matrix::Matrix;
use crate::algebra::{Expr, Parts, Sym, Values};
use crate::analysis::elimination::{Column, Eliminator};
use crate::analysis::smoothness::Neighbourhood;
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
        let near = Neighbourhood { moving: &names, at: &at, cases };
        let piece = |(rate, &state): (&Expr, &Sym)| {
            near.piece(&rate.undelayed())?.ok_or(ThresholdDoubt::NotSmooth(state))
        };
        let rates = problem.model.rates.iter().zip(states).map(piece).collect::<Checked<_>>()?;
        Ok(Self { arithmetic, rates, names, at, values: RefCell::default() })
    }

    fn near(&self) -> Neighbourhood<'_> {
        Neighbourhood { moving: &self.names, at: &self.at, cases: self.arithmetic.cases }
    }

    /// The value of a partial derivative of the rate in this `row`.
    fn value(&self, partial: &Expr, row: usize) -> Checked<Expr> {
        if let Some(known) = self.values.borrow().get(partial) {
            return Ok(known.clone());
        }
        let value =
            self.near().value(partial)?.ok_or(ThresholdDoubt::NotSmooth(self.names[row]))?;
        let value = self.arithmetic.cases.facts().simplify(&value);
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
        for (rate, &state) in self.rates.iter().zip(&self.names) {
            if !self.near().has_order(rate, order)? {
                return Err(ThresholdDoubt::NotSmooth(state));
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
