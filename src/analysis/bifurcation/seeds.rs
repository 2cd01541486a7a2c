//! The equilibria at single values of the parameter, from which branches are followed.

use super::ModelFamily;
use crate::algebra::exact::Q;
use crate::algebra::{Bounds, Boxed, Expr, Facts, Kind, Sym, Values};
use crate::analysis::equilibria::{Incomplete, Region, Solution, equilibria};
use crate::halt;
use crate::model::{Model, ModelError};
use crate::numerics::branch::{Seed, scan};

/// The symbolic work allowed for any value of the parameter, and for the few that may cost more.
const BUDGET: u64 = 300_000;
const LARGE_BUDGET: u64 = 2_500_000;
const MOST_LARGE: usize = 3;
/// With the equilibria known at so many values, the rest are left to the numerical search if costly.
const ENOUGH: usize = 2;

/// Why the seeds may not reach every branch.
#[derive(Clone)]
pub enum Shortfall {
    /// This solution at this value is a curve of equilibria.
    Curve(Solution, Expr),
    /// The solver's own reason.
    Unproved(Incomplete),
    TooCostly,
}

pub struct Seeder<'a> {
    /// With values for all but the free parameter.
    model: Model,
    field: &'a ModelFamily,
    free: Sym,
    /// The one state in which the model is not linear, if there is such a state.
    pivot: Option<usize>,
    /// The small budget has proved too small.
    is_costly: bool,
    large_left: usize,
    /// At how many values all the equilibria are known.
    complete: usize,
    shortfall: Option<Shortfall>,
    pub error: Option<ModelError>,
}

impl<'a> Seeder<'a> {
    pub fn new(model: &Model, values: &Values, field: &'a ModelFamily, free: Sym) -> Self {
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
        Self {
            model,
            field,
            free,
            pivot,
            is_costly: false,
            large_left: MOST_LARGE,
            complete: 0,
            shortfall: None,
            error: None,
        }
    }

    /// The equilibria at the simplest fraction within `leeway` of `p`.
    pub fn at(&mut self, p: f64, leeway: f64) -> Vec<Seed> {
        let (Ok(low), Ok(high)) = (Q::try_from(p - leeway), Q::try_from(p + leeway)) else {
            return Vec::new();
        };
        let exact = Q::simplest_in(low, high);
        let p = exact.to_f64().value();
        let (value, mut found) = (Expr::number(exact), None);
        if !self.is_costly {
            found = self.solved(&value, BUDGET);
            self.is_costly = found.is_none();
        }
        if matches!(found, None | Some((_, Some(Shortfall::Unproved(_))))) {
            let scanned = self.pivot.and_then(|pivot| scan(self.field, p, pivot));
            found = scanned.map(|all| (all, None)).or(found);
        }
        if found.is_none() && self.large_left > 0 {
            found = self.solved(&value, LARGE_BUDGET);
            self.large_left = if found.is_some() { self.large_left - 1 } else { 0 };
        }
        let Some((points, shortfall)) = found else { return Vec::new() };
        self.complete += usize::from(shortfall.is_none());
        if matches!(shortfall, Some(Shortfall::Curve(..))) || self.shortfall.is_none() {
            self.shortfall = shortfall;
        }
        points.into_iter().map(|point| (p, point)).collect()
    }

    /// The equilibria at an end of the range, as far as they are cheap to find. A model is often
    /// degenerate there, so a failure says nothing about the rest of the range.
    pub fn at_end(&mut self, end: f64) -> Vec<Seed> {
        let scanned = self.pivot.and_then(|pivot| scan(self.field, end, pivot));
        let points = scanned.or_else(|| {
            let (low, high) =
                (Q::try_from(end.next_down()).ok()?, Q::try_from(end.next_up()).ok()?);
            Some(self.solved(&Expr::number(Q::simplest_in(low, high)), BUDGET)?.0)
        });
        points.into_iter().flatten().map(|point| (end, point)).collect()
    }

    pub fn shortfall(&self) -> Option<Shortfall> {
        self.shortfall.clone().or((self.complete < ENOUGH).then_some(Shortfall::TooCostly))
    }

    /// `None` if it costs more than `budget`.
    fn solved(&mut self, value: &Expr, budget: u64) -> Option<(Vec<Vec<f64>>, Option<Shortfall>)> {
        let at = Values::from([(self.free, value.clone())]);
        let facts = Facts { variables: self.model.states.clone(), ..Facts::default() }
            .with(&self.field.assumed.subs(&at));
        let model = self.model.at(&at);
        // Where the rates themselves confine the equilibria, the search need not reach to infinity.
        let search = || equilibria(&model, &facts, confinement(&model).as_ref());
        match halt::within(budget, search)? {
            Ok(found) => {
                let curve = found.list.iter().find(|solution| solution.floats().is_none());
                let shortfall = curve.map(|curve| Shortfall::Curve(curve.clone(), value.clone()));
                let points = found.list.iter().filter_map(Solution::floats).collect();
                Some((points, shortfall.or(found.incompleteness().map(Shortfall::Unproved))))
            }
            // The model may have no value at this value alone, as at a pole, and then no equilibrium.
            Err(error) => {
                self.error = self.model.residuals().is_err().then_some(error);
                Some((Vec::new(), None))
            }
        }
    }
}

/// A box outside which some rate cannot vanish, by interval arithmetic, as where every state decays
/// against a bounded input. `None` for a rational model, which is solved without one.
fn confinement(model: &Model) -> Option<Region> {
    /// The sides that are tried, as powers of two.
    const SIZES: std::ops::RangeInclusive<i32> = -40..=40;
    let rates = model.residuals().ok()?;
    rates.iter().find_map(|rate| rate.find(|e| matches!(e.kind(), Kind::Call(..))))?;
    let side = |(rate, &state): (&Expr, &Sym)| {
        let is_empty = |beyond: Bounds| {
            let range = |name: Sym| {
                if name == state { beyond } else { Bounds::new(f64::NEG_INFINITY, f64::INFINITY) }
            };
            !Boxed::new(&range).of(rate).contains(0.0)
        };
        let size = SIZES.map(|power| 2f64.powi(power)).find(|&size| {
            is_empty(Bounds::new(size, f64::INFINITY))
                && is_empty(Bounds::new(f64::NEG_INFINITY, -size))
        })?;
        let size = Q::try_from(size).ok()?;
        Some((state, (-size.clone(), size)))
    };
    rates.iter().zip(&model.states).map(side).collect()
}
