//! The equilibria at single values of the parameter, from which branches are followed.

use super::Field;
use crate::algebra::exact::Q;
use crate::algebra::{Expr, Facts, Kind, Ring, Sym, Values, matrix};
use crate::analysis::equilibria::{Solution, equilibria, solve};
use crate::halt;
use crate::model::Model;
use crate::numerics::branch::{Seed, scan};
use crate::syntax::source::Diagnostic;

/// The symbolic work allowed for one value of the parameter, and for each until a scan takes over.
const BUDGET: u64 = 3_000_000;
const BUDGET_BEFORE_SCAN: u64 = 300_000;
/// After so many values have proved too costly, no more are tried.
const MOST_FAILURES: usize = 2;
/// The work allowed for the singular equilibria, and the most states for which it is worth trying.
const SINGULAR_BUDGET: u64 = 300_000;
const SINGULAR_STATES: usize = 4;

/// Why the seeds may not reach every branch.
#[derive(Clone)]
pub enum Shortfall {
    /// This solution at this value is a curve of equilibria.
    Curve(Solution, Expr),
    /// The solver's own reason.
    Unproved(String),
    TooCostly,
}

pub struct Seeder<'a> {
    /// With values for all but the free parameter.
    model: Model,
    field: &'a Field,
    free: Sym,
    /// The one state in which the model is not linear, if there is such a state.
    pivot: Option<usize>,
    failures: usize,
    pub shortfall: Option<Shortfall>,
    pub error: Option<Diagnostic>,
}

impl<'a> Seeder<'a> {
    pub fn new(model: &Model, values: &Values, field: &'a Field, free: Sym) -> Self {
        let model = model.at(values);
        let rates: Vec<Expr> = model.rates.iter().map(Expr::undelayed).collect();
        let is_pivot = |&pivot: &usize| {
            let places = || (0..rates.len()).filter(|&i| i != pivot);
            let others: Vec<Sym> = places().map(|i| model.states[i]).collect();
            let is_linear = |rate: &Expr| {
                rate.find(|e| e.is_piecewise() && e.has_any(&others)).is_none()
                    && others.iter().all(|&state| !rate.diff(state).has_any(&others))
            };
            places().all(|i| is_linear(&rates[i]))
        };
        let pivot = (0..rates.len()).find(is_pivot);
        Self { model, field, free, pivot, failures: 0, shortfall: None, error: None }
    }

    /// The equilibria at the simplest fraction within `leeway` of `p`.
    pub fn at(&mut self, p: f64, leeway: f64) -> Vec<Seed> {
        let (Ok(low), Ok(high)) = (Q::try_from(p - leeway), Q::try_from(p + leeway)) else {
            return Vec::new();
        };
        let exact = Q::simplest_in(low, high);
        let p = exact.to_f64().value();
        let (mut points, mut shortfall) = (Vec::new(), Some(Shortfall::TooCostly));
        let budget = if self.pivot.is_some() { BUDGET_BEFORE_SCAN } else { BUDGET };
        if self.failures < MOST_FAILURES && self.error.is_none() {
            (points, shortfall) = self.solved(Expr::number(exact), budget);
        }
        if matches!(shortfall, Some(Shortfall::TooCostly | Shortfall::Unproved(_)))
            && let Some(all) = self.pivot.and_then(|pivot| scan(self.field, p, pivot))
        {
            (points, shortfall) = (all, None);
        }
        if matches!(shortfall, Some(Shortfall::Curve(..))) || self.shortfall.is_none() {
            self.shortfall = shortfall;
        }
        points.into_iter().map(|point| (p, point)).collect()
    }

    fn solved(&mut self, value: Expr, budget: u64) -> (Vec<Vec<f64>>, Option<Shortfall>) {
        let at = Values::from([(self.free, value.clone())]);
        let facts = Facts { variables: self.model.states.clone(), ..Facts::default() }
            .with(&self.field.assumed.subs(&at));
        match halt::within(budget, || equilibria(&self.model.at(&at), &facts, None)) {
            Some(Ok(found)) => {
                let curve = found.list.iter().find(|solution| solution.floats().is_none());
                let shortfall = curve.map(|curve| Shortfall::Curve(curve.clone(), value));
                let points = found.list.iter().filter_map(Solution::floats).collect();
                (points, shortfall.or(found.incompleteness().map(Shortfall::Unproved)))
            }
            // A pole in the parameter is a simple fraction too, but only some values are at it.
            Some(Err(_)) if self.model.residuals().is_ok() => (Vec::new(), None),
            Some(Err(error)) => {
                self.error = Some(error);
                (Vec::new(), None)
            }
            None => {
                self.failures += 1;
                (Vec::new(), Some(Shortfall::TooCostly))
            }
        }
    }

    /// The values in `range` at which an equilibrium is singular, if a small rational model yields
    /// them cheaply. A closed branch, however narrow, lies between two of them.
    pub fn critical_values(&self, range: (f64, f64)) -> Vec<f64> {
        let states = &self.model.states;
        let unknowns: Vec<Sym> = states.iter().copied().chain([self.free]).collect();
        let is_irrational = |e: &Expr| match e.kind() {
            Kind::Call(..) | Kind::If(..) => e.has_any(&unknowns),
            Kind::Power(_, exponent) => exponent.as_integer().is_none() && e.has_any(&unknowns),
            _ => false,
        };
        let values = || {
            let mut equations = self.model.residuals().ok()?;
            if states.len() > SINGULAR_STATES
                || equations.iter().any(|e| e.find(is_irrational).is_some())
            {
                return None;
            }
            let facts =
                Facts { variables: unknowns.clone(), ..Facts::default() }.with(&self.field.assumed);
            let slopes = |rate: &Expr| states.iter().map(|&state| rate.diff(state)).collect();
            let mut ring = Ring::new(&facts);
            let jacobian = matrix::fractions(&mut ring, &equations.iter().map(slopes).collect())?;
            equations.push(ring.expr(matrix::determinant(&jacobian).numerator()));
            let found = solve(&equations, &[], &unknowns, &facts, None).list;
            Some(found.iter().filter_map(|solution| solution.point.last()?.to_f64()).collect())
        };
        let mut values: Vec<f64> =
            halt::within(SINGULAR_BUDGET, values).flatten().unwrap_or_default();
        values.retain(|&p| range.0 < p && p < range.1);
        values
    }
}
