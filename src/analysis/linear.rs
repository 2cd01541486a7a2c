//! The linearisation at a point, with each delayed value as a variable of its own.

use super::equilibria::{coordinate_name, labelled};
use crate::algebra::matrix::{self, Matrix, Sparse};
use crate::algebra::{Cond, Corners, Expr, Facts, Kind, Sym, Values};
use crate::halt;
use crate::model::{Dynamics, Model, delayed_values};
use crate::numerics::eigen::irreducible_blocks;
use crate::numerics::spectrum::Linear;
use nalgebra::DMatrix;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The work for seeing that a growth rate vanishes, which only makes an entry shorter.
const GROWTH_BUDGET: u64 = 1_000_000;
/// Floats keep too few digits of a smaller relative difference between two lags.
const LEAST_LAG_GAP: f64 = 1e-12;
/// The zeros of a matrix that are passed over in a unit of work.
const ENTRIES_PER_UNIT: usize = 4;

/// u′ = `present`·u + Σ `matrix`·u(t − `lag`), or the like for a map.
#[derive(Clone)]
pub struct Linearisation<M = Matrix> {
    pub dynamics: Dynamics,
    pub present: M,
    pub delayed: Vec<Lagged<M>>,
}

#[derive(Clone)]
pub struct Lagged<M = Matrix> {
    /// As the model writes it.
    pub written: Expr,
    /// At the point and the values.
    pub lag: Expr,
    pub matrix: M,
}

/// Why there is no linearisation, or none with characteristic roots.
#[derive(Clone, Debug)]
pub enum LinearError {
    NegativeLag {
        lag: Expr,
        point: Vec<Expr>,
    },
    /// The equation of `state` has no slope at the point.
    Singular {
        state: Sym,
        point: Vec<Expr>,
        singularity: Singularity,
    },
    /// A coefficient or a lag changes with this time.
    Forced(Sym),
    /// There are too many states for a full matrix and its eigenvalues.
    TooLarge,
}

#[derive(Clone, Copy, Debug)]
pub enum Singularity {
    Pole,
    /// Or a jump.
    Corner,
    InfiniteSlope,
    /// The slope is a constant that has no float.
    Uncomputable,
}

/// Linearises `model`, with `values` for its parameters, at `point`.
pub fn linearise(
    model: &Model,
    values: &Values,
    point: &[Expr],
    facts: &Facts,
) -> Result<Linearisation, LinearError> {
    Ok(linearise_sparsely(model, values, point, facts)?.full())
}

/// The same at a cost in proportion to the couplings.
pub fn linearise_sparsely(
    model: &Model,
    values: &Values,
    point: &[Expr],
    facts: &Facts,
) -> Result<Linearisation<Sparse>, LinearError> {
    let mut at = values.clone();
    at.extend(labelled(model, point));
    let mut site = Site { model, at, point, facts: facts.clone() };
    let order: FxHashMap<Sym, usize> = facts.variables.iter().copied().zip(0..).collect();
    let (mut present, places) = (Sparse::zero(model.states.len()), model.places());
    let blank =
        |written: Expr| Lagged { lag: site.value(&written), written, matrix: present.clone() };
    let mut delayed: Vec<Lagged<Sparse>> = model.lags().into_iter().map(blank).collect();
    if let Some(part) = delayed.iter().find(|part| part.lag.sign() == Some(-1)) {
        return Err(LinearError::NegativeLag { lag: part.written.clone(), point: point.to_vec() });
    }
    for (i, (rate, read)) in model.rates.iter().zip(model.dependencies()).enumerate() {
        // Tidying a formula goes through the variables, so it is shown only those that can occur.
        let names = read.iter().flat_map(|&j| point[j].symbols()).chain(rate.symbols());
        let own: BTreeMap<_, _> =
            names.filter_map(|name| Some((order.get(&name)?, name))).collect();
        site.facts.variables = own.into_values().collect();
        if site.value(rate).is_undefined() {
            return Err(site.singular(i, Singularity::Pole));
        }
        for j in read {
            present.set(i, j, site.slope(i, rate, &model.states[j].into(), i == j)?);
        }
        for value in &delayed_values([rate]) {
            if let Kind::Delayed { state, lag, .. } = value.kind()
                && let (Some(&j), Some(part)) =
                    (places.get(state), delayed.iter_mut().find(|part| part.written == *lag))
            {
                part.matrix.set(i, j, site.slope(i, rate, value, false)?);
            }
        }
    }
    Ok(Linearisation { dynamics: model.dynamics, present, delayed })
}

struct Site<'a> {
    model: &'a Model,
    at: Values,
    point: &'a [Expr],
    facts: Facts,
}

impl Site<'_> {
    fn value(&self, e: &Expr) -> Expr {
        e.undelayed().subs(&self.at)
    }

    fn singular(&self, row: usize, singularity: Singularity) -> LinearError {
        LinearError::Singular {
            state: self.model.states[row],
            point: self.point.to_vec(),
            singularity,
        }
    }

    fn slope(
        &self,
        row: usize,
        rate: &Expr,
        variable: &Expr,
        diagonal: bool,
    ) -> Result<Expr, LinearError> {
        let state = self.model.states[row];
        let corners =
            Corners { moving: &self.model.states, value: &|e| self.value(e), facts: &self.facts };
        let rate = &corners
            .smoothed(rate, variable)
            .ok_or_else(|| self.singular(row, Singularity::Corner))?;
        let general = rate.diff_by(variable).undelayed();
        let mut slope = self.value(&general);
        if slope.is_undefined() {
            // As with x*sqrt(x), whose product rule divides by zero where it need not.
            slope = self.value(&self.facts.factor(&general));
        }
        let is_pole = |e: &Expr| matches!(e.kind(), Kind::Power(base, n) if base.is_zero() && self.facts.proves(&Cond::negative(n.clone())));
        if slope.is_undefined()
            || slope.find(is_pole).is_some()
            || (slope.is_constant() && slope.domain().known() == Some(false))
        {
            return Err(self.singular(row, Singularity::InfiniteSlope));
        } else if slope.is_constant() && slope.to_f64().is_none() {
            return Err(self.singular(row, Singularity::Uncomputable));
        }
        if slope.is_constant() {
            return Ok(self.facts.simplify(&slope));
        }
        let tidy = |general: &Expr| {
            let forms = [self.value(&spread(general)), self.value(general)].into_iter();
            forms
                .filter(|form| !form.is_undefined())
                .min_by_key(Expr::weight)
                .map(|form| self.facts.simplify(&form))
        };
        let shorter = diagonal.then(|| self.without_growth(&general, rate, state)).flatten();
        let whole = tidy(shorter.as_ref().unwrap_or(&general)).unwrap_or(slope);
        // Term by term is easier to follow than one fraction, unless it is much longer.
        let terms = spread(rate).terms().to_vec();
        let by_terms = (shorter.is_none() && whole.weight() > 20 && terms.len() > 1).then(|| {
            terms
                .iter()
                .map(|term| tidy(&term.diff_by(variable).undelayed()))
                .collect::<Option<Vec<_>>>()
        });
        Ok(by_terms
            .flatten()
            .map(Expr::sum)
            .filter(|sum| 4 * sum.weight() <= 5 * whole.weight())
            .unwrap_or(whole))
    }

    /// Where a rate x·g has g = 0, the diagonal entry g + x·g′ is x·g′, as authors write it.
    fn without_growth(&self, slope: &Expr, rate: &Expr, state: Sym) -> Option<Expr> {
        let x = Expr::from(state);
        let per_head = Expr::sum(rate.undelayed().terms().iter().map(|term| term / &x));
        let growth = match self.model.dynamics {
            Dynamics::Flow => per_head,
            Dynamics::Map => per_head - Expr::one(),
        };
        let there = self.value(&growth);
        let shorter = self.facts.simplify(&spread(&(slope - growth)));
        // A coordinate goes by a name only at an equilibrium, where it is positive.
        let is_named =
            self.model.place(state).is_some_and(|k| self.point[k] == coordinate_name(k).into())
                && slope.has_any(&self.model.states);
        let vanishes = || {
            is_named || halt::within(GROWTH_BUDGET, || self.facts.vanishes(&there)) == Some(true)
        };
        (shorter.weight() < slope.weight() && !there.is_undefined() && vanishes())
            .then_some(shorter)
    }
}

/// With products multiplied into their sums, and denominators left whole.
fn spread(e: &Expr) -> Expr {
    if e.size() > 200 {
        return e.clone();
    }
    Expr::sum(e.terms().iter().map(|term| {
        let mut sums = term.factors().iter().filter(|factor| factor.terms().len() > 1);
        match (sums.next(), sums.next()) {
            (Some(sum), None) => {
                let rest = term / sum;
                Expr::sum(spread(sum).terms().iter().map(|inner| &rest * inner))
            }
            _ => term.clone(),
        }
    }))
}

/// The entry of a sum of matrices, from theirs.
fn total(terms: Vec<Expr>, facts: &Facts) -> Expr {
    if terms.len() > 1 { facts.simplify(&Expr::sum(terms)) } else { Expr::sum(terms) }
}

impl<M> Linearisation<M> {
    /// The matrices of the parts that pass `wanted`, where `None` is the undelayed part.
    fn parts(&self, wanted: impl Fn(Option<&Lagged<M>>) -> bool) -> Vec<&M> {
        let delayed =
            self.delayed.iter().filter(|part| wanted(Some(part))).map(|part| &part.matrix);
        wanted(None).then_some(&self.present).into_iter().chain(delayed).collect()
    }
}

impl Linearisation<Sparse> {
    pub fn full(&self) -> Linearisation {
        let part = |Lagged { written, lag, matrix }: &Lagged<Sparse>| Lagged {
            written: written.clone(),
            lag: lag.clone(),
            matrix: matrix.full(),
        };
        let (present, delayed) = (self.present.full(), self.delayed.iter().map(part).collect());
        Linearisation { dynamics: self.dynamics, present, delayed }
    }

    /// The sum of the parts that pass `wanted`, where `None` is the undelayed part.
    pub fn sum(&self, facts: &Facts, wanted: impl Fn(Option<&Lagged<Sparse>>) -> bool) -> Sparse {
        let mut terms: BTreeMap<(usize, usize), Vec<Expr>> = BTreeMap::new();
        for (place, entry) in self.parts(wanted).into_iter().flat_map(|part| &part.entries) {
            terms.entry(*place).or_default().push(entry.clone());
        }
        let mut sum = Sparse::zero(self.present.size);
        terms.into_iter().for_each(|((i, j), terms)| sum.set(i, j, total(terms, facts)));
        sum
    }
}

impl Linearisation {
    /// Of a system given by its matrix alone.
    pub fn of_matrix(dynamics: Dynamics, present: Matrix) -> Self {
        Self { dynamics, present, delayed: Vec::new() }
    }

    /// Only a linearisation that does not change with the time has characteristic roots.
    pub fn require_autonomous(&self, time: Sym) -> Result<(), LinearError> {
        if self.exprs().any(|e| e.has(time)) { Err(LinearError::Forced(time)) } else { Ok(()) }
    }

    /// The sum of the parts that pass `wanted`, where `None` is the undelayed part.
    pub fn sum(&self, facts: &Facts, wanted: impl Fn(Option<&Lagged>) -> bool) -> Matrix {
        let (parts, n, zero) = (self.parts(wanted), self.present.len(), Expr::zero());
        halt::spend((n * n * parts.len() / ENTRIES_PER_UNIT) as u64);
        let entry = |i: usize, j: usize| {
            let terms = parts.iter().map(|part| &part[i][j]).filter(|e| !e.is_zero());
            match terms.cloned().collect::<Vec<_>>() {
                none if none.is_empty() => zero.clone(),
                terms => total(terms, facts),
            }
        };
        (0..n).map(|i| (0..n).map(|j| entry(i, j)).collect()).collect()
    }

    /// With lags of zero taken into the undelayed part, equal lags joined and idle ones gone.
    pub fn merged(&self, facts: &Facts) -> Self {
        let present = self.sum(facts, |part| part.is_none_or(|part| part.lag.is_zero()));
        let mut delayed: Vec<Lagged> = Vec::new();
        for part in self.delayed.iter().filter(|part| !part.lag.is_zero()) {
            let matrix = self.sum(facts, |other| other.is_some_and(|other| other.lag == part.lag));
            if delayed.iter().all(|known| known.lag != part.lag)
                && matrix.iter().flatten().any(|e| !e.is_zero())
            {
                delayed.push(Lagged { matrix, ..part.clone() });
            }
        }
        Self { dynamics: self.dynamics, present, delayed }
    }

    pub fn map(&self, f: &dyn Fn(&Expr) -> Expr) -> Self {
        let part = |part: &Lagged| Lagged {
            written: part.written.clone(),
            lag: f(&part.lag),
            matrix: matrix::map(&part.matrix, f),
        };
        Self {
            dynamics: self.dynamics,
            present: matrix::map(&self.present, f),
            delayed: self.delayed.iter().map(part).collect(),
        }
    }

    /// The diagonal blocks of the block-triangular form, whose spectra make up the whole.
    pub fn blocks(&self, facts: &Facts) -> Vec<Self> {
        let linked = |i: usize, j: usize| {
            !self.present[i][j].is_zero()
                || self.delayed.iter().any(|part| !part.matrix[i][j].is_zero())
        };
        let block = |rows: Vec<usize>| {
            let part = |part: &Lagged| Lagged {
                matrix: matrix::part(&part.matrix, &rows),
                ..part.clone()
            };
            let (present, delayed) =
                (matrix::part(&self.present, &rows), self.delayed.iter().map(part).collect());
            Self { dynamics: self.dynamics, present, delayed }.merged(facts)
        };
        irreducible_blocks(self.present.len(), linked).into_iter().map(block).collect()
    }

    /// Every entry and lag.
    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        let delayed =
            self.delayed.iter().flat_map(|part| part.matrix.iter().flatten().chain([&part.lag]));
        self.present.iter().flatten().chain(delayed)
    }

    /// In floating point, if nothing in it lacks a value. Lags must have been merged.
    pub fn floats(&self) -> Option<Linear> {
        let are_confused = |a: &Lagged, b: &Lagged| {
            let gap = a.lag.to_f64().zip(b.lag.to_f64()).map(|(a, b)| (a - b).abs() / a.max(b));
            a.lag != b.lag
                && gap.is_some_and(|gap| gap < LEAST_LAG_GAP)
                && (&a.lag - &b.lag).sign() != Some(0)
        };
        if self.delayed.iter().any(|a| self.delayed.iter().any(|b| are_confused(a, b))) {
            return None;
        }
        let delayed =
            self.delayed.iter().map(|part| Some((part.lag.to_f64()?, floats(&part.matrix)?)));
        Some(Linear { present: floats(&self.present)?, delayed: delayed.collect::<Option<_>>()? })
    }
}

pub fn floats(matrix: &Matrix) -> Option<DMatrix<f64>> {
    let entries: Vec<f64> = matrix.iter().flatten().map(Expr::to_f64).collect::<Option<_>>()?;
    Some(DMatrix::from_row_slice(matrix.len(), matrix.len(), &entries))
}
