//! Bifurcations of equilibria as formulas.
//!
//! The equilibria form curves in the space of the states and one parameter. On each, a test function
//! of the Jacobian is solved for the places where a root is on the edge of stability. What happens at
//! such a place is then read from the derivatives of the rates there, with each hypothesis put to
//! [`Cases`].

mod curves;
mod locate;
pub mod onset;
mod oscillation;
mod steady;
mod taylor;

pub use oscillation::Oscillation;
pub use steady::{SteadyBifurcation, SteadyType};

use super::cases::{Cases, Unsettled};
use super::elimination::{Column, Eliminator};
use super::equilibria::Incomplete;
use super::linear::{LinearError, linearise};
use super::smoothness::needs_at;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Kind, Sym, Trust, Values};
use crate::model::{Dynamics, Model, ModelError, Setting};
use curves::{EquilibriumCurve, EquilibriumCurves};
use locate::{TestZero, TestZeros};
use std::sync::{Arc, OnceLock};
use taylor::Taylor;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ThresholdType {
    Fold,
    BranchPoint,
    Hopf,
    Flip,
    NeimarkSacker,
}

impl ThresholdType {
    /// Whether the critical root is 0, or 1 for a map.
    pub fn is_steady(self) -> bool {
        matches!(self, Self::Fold | Self::BranchPoint)
    }
}

pub enum ThresholdError {
    Model(ModelError),
    Linear(LinearError),
    /// The parameter is in the lags and nowhere else, so no equilibrium changes with it.
    OnlyInLags,
    /// This lag depends on the states or the time.
    VaryingLag(Expr),
    /// The point stands for any root of a polynomial.
    Family,
}

/// Why a list may lack entries, or an entry lacks a field.
#[derive(Clone, Debug)]
pub enum ThresholdDoubt {
    Unsettled(Unsettled),
    Unsolved(Incomplete),
    Linear(LinearError),
    TooLarge,
    /// The places are the roots of a polynomial with parameters, beyond radicals.
    HighDegree,
    /// The general formulas do not apply where this vanishes.
    Special(Expr),
    /// At one value of the parameter the equilibria are not isolated.
    NotIsolated,
    /// The test for this type vanishes all along a branch.
    Throughout(ThresholdType),
    /// The equation of this state lacks a derivative that the theorem needs.
    NotSmooth(Sym),
    /// The critical root has several eigenvectors, or several pairs are critical.
    Multiple,
    /// The critical root is not shown to cross the edge with a speed other than zero.
    NotTransversal,
    /// The terms up to the third order do not decide.
    HigherOrder,
    OtherCriticalRoot,
    /// The critical pair of a map is a root of unity of this order.
    Resonance(u8),
    /// The other roots of a characteristic function with delays could not be placed.
    DelayedRoots,
    /// Roots of a delay equation that are not real were not looked for.
    Delays,
}

impl From<Unsettled> for ThresholdDoubt {
    fn from(unsettled: Unsettled) -> Self {
        Self::Unsettled(unsettled)
    }
}

type Checked<T> = Result<T, ThresholdDoubt>;

/// The equilibria of a model as one parameter varies.
pub struct Thresholds {
    /// With the values of the other parameters in it.
    pub model: Model,
    pub parameter: Sym,
    /// What is assumed of the other parameters.
    pub facts: Facts,
    /// What is assumed of the states and the parameter.
    admissible: Cond,
    curves: EquilibriumCurves,
    /// Whether the one curve is an equilibrium that was named.
    pub is_named: bool,
    /// By type, each found when it is first wanted.
    candidates: [OnceLock<TestZeros>; 5],
}

#[derive(Clone)]
pub struct CriticalPoint {
    pub value: Expr,
    pub point: Vec<Expr>,
    pub critical: CriticalRoot,
    /// What a general case has supposed of the other parameters.
    pub provided: Cond,
}

#[derive(Clone)]
pub enum CriticalRoot {
    Steady(SteadyBifurcation),
    /// A fold that its curve has shown to be one. [`Thresholds::at_turn`] gives its coefficients.
    Turn(Arc<TestZero>),
    Oscillating(Oscillation),
}

pub struct CriticalPoints {
    /// By rising value, as far as the case settles that.
    pub list: Vec<CriticalPoint>,
    /// How many are left out as their oscillations would break the assumptions.
    pub forbidden: usize,
    /// Why there may be more.
    pub doubt: Option<ThresholdDoubt>,
    /// What a general case has supposed for the list to be complete.
    pub provided: Cond,
}

impl CriticalPoints {
    pub fn in_doubt(doubt: ThresholdDoubt) -> Self {
        Self { list: Vec::new(), forbidden: 0, doubt: Some(doubt), provided: Cond::TRUE }
    }
}

impl CriticalPoint {
    pub fn threshold_type(&self) -> ThresholdType {
        match &self.critical {
            CriticalRoot::Steady(steady) if steady.is_fold() => ThresholdType::Fold,
            CriticalRoot::Steady(_) => ThresholdType::BranchPoint,
            CriticalRoot::Turn(_) => ThresholdType::Fold,
            CriticalRoot::Oscillating(oscillation) => oscillation.threshold_type,
        }
    }

    pub fn trust(&self) -> Trust {
        self.point.iter().map(Expr::trust).fold(self.value.trust(), Trust::max)
    }
}

impl Thresholds {
    /// With no curve yet. Any value that `setting` has for the parameter is ignored.
    fn new(setting: &Setting, parameter: Sym) -> Result<Self, ThresholdError> {
        let mut values = setting.values.clone();
        values.remove(&parameter);
        let model = setting.model.at(&values);
        model.residuals().map_err(ThresholdError::Model)?;
        let varies = |lag: &Expr| lag.has_any(&model.states) || lag.has(model.time);
        if let Some(lag) = model.lags().into_iter().find(varies) {
            return Err(ThresholdError::VaryingLag(lag));
        }
        let in_rates = setting.model.rates.iter().any(|rate| rate.undelayed().has(parameter));
        if !in_rates && setting.model.lags().iter().any(|lag| lag.has(parameter)) {
            return Err(ThresholdError::OnlyInLags);
        }
        let moving = [&model.states[..], &[parameter]].concat();
        let mut facts = (*setting.facts).clone();
        facts.example.retain(|name, _| !moving.contains(name));
        let (bounds, others): (Vec<Cond>, Vec<Cond>) = (facts.conditions.drain(..))
            .partition(|cond| cond.exprs().iter().any(|e| e.has_any(&moving)));
        facts.conditions = others;
        let signed = moving.iter().filter(|&&name| facts.of_symbol(name) != Signs::ANY);
        let signs = signed.map(|&name| Cond::sign(name.into(), facts.of_symbol(name)));
        let lags = model.lags().into_iter().filter(|lag| lag.has(parameter));
        let lags = lags.map(|lag| Cond::sign(lag, Signs::NON_NEGATIVE));
        let admissible = Cond::all(signs.chain(bounds).chain(lags)).map(&mut Expr::undelayed);
        let (curves, is_named, candidates) = Default::default();
        Ok(Self { model, parameter, facts, admissible, curves, is_named, candidates })
    }

    /// Along `point`, a formula in the parameter that is an equilibrium wherever it `exists`.
    pub fn along(
        setting: &Setting,
        parameter: Sym,
        point: &[Expr],
        exists: &Cond,
    ) -> Result<Self, ThresholdError> {
        let problem = Self::new(setting, parameter)?;
        if point.iter().any(|c| c.find(Expr::is_any_root).is_some()) {
            return Err(ThresholdError::Family);
        }
        linearise(&problem.model, &Values::new(), point, &problem.facts)
            .map_err(ThresholdError::Linear)?;
        let curves = EquilibriumCurves::named(parameter, point, exists);
        Ok(Self { curves, is_named: true, ..problem })
    }

    /// Along every equilibrium that the assumptions allow.
    pub fn everywhere(setting: &Setting, parameter: Sym) -> Result<Self, ThresholdError> {
        let problem = Self::new(setting, parameter)?;
        Ok(Self { curves: EquilibriumCurves::all(&problem), ..problem })
    }

    /// The types that this kind of model can have.
    pub fn types(&self) -> &'static [ThresholdType] {
        use ThresholdType::*;
        match self.model.dynamics {
            Dynamics::Flow => &[BranchPoint, Fold, Hopf],
            Dynamics::Map => &[BranchPoint, Fold, Flip, NeimarkSacker],
        }
    }

    fn candidates(&self, wanted: ThresholdType) -> &TestZeros {
        self.candidates[wanted as usize].get_or_init(|| locate::candidates(self, wanted))
    }

    pub fn trust(&self) -> Trust {
        // Only an equation that has no other parameter, and is not rational, is solved by intervals.
        let is_irrational = |e: &Expr| match e.kind() {
            Kind::Power(_, exponent) => exponent.as_integer().is_none(),
            other => matches!(other, Kind::Call(..)),
        };
        let may_search = self.model.parameters().len() <= 1
            && self.model.rates.iter().any(|rate| rate.find(is_irrational).is_some());
        let types = self.types().iter().filter(|_| may_search);
        let places = types.flat_map(|&wanted| &self.candidates(wanted).list);
        let points = self.curves.list.iter().flat_map(|curve| &curve.point);
        points.chain(places.map(|place| &place.position)).map(Expr::trust).max().unwrap_or_default()
    }

    /// The states and the parameter, with their values at a place.
    fn bind(&self, value: &Expr, point: &[Expr]) -> Values {
        let mut at = self.model.bind(point);
        at.insert(self.parameter, value.clone());
        at
    }

    /// The points of one of [`Self::types`] that there are in the present case.
    pub fn list(&self, wanted: ThresholdType, cases: &dyn Cases) -> CriticalPoints {
        let found = self.candidates(wanted);
        let (mut list, mut doubt) = (Vec::new(), found.doubt.clone());
        for value in self.curves.generic.iter().chain(&found.generic) {
            if let Err(special) = require_general(value, cases) {
                return CriticalPoints::in_doubt(special);
            }
        }
        let (provided, mut seen, mut forbidden) = (cases.take_supposed(), Vec::new(), 0);
        for candidate in &found.list {
            let critical =
                self.examine(candidate, wanted, &mut seen, cases).and_then(
                    |critical| match critical {
                        Some(CriticalRoot::Oscillating(own))
                            if own.is_forbidden(self, cases)? =>
                        {
                            forbidden += 1;
                            Ok(None)
                        }
                        other => Ok(other),
                    },
                );
            let (value, point) = (candidate.value.clone(), candidate.point.clone());
            let provided = cases.take_supposed();
            match critical {
                Ok(critical) => list.extend(critical.map(|critical| CriticalPoint {
                    value,
                    point,
                    critical,
                    provided,
                })),
                Err(why) => doubt = doubt.or(Some(why)),
            }
        }
        list.retain(|point| point.threshold_type() == wanted);
        if let Err(unsettled) = sort(&mut list, cases) {
            doubt = doubt.or(Some(unsettled.into()));
        }
        CriticalPoints { list, forbidden, doubt, provided }
    }

    /// What happens at a candidate, if it exists, is not among those `seen` and is a bifurcation.
    fn examine<'a>(
        &self,
        candidate: &'a Arc<TestZero>,
        wanted: ThresholdType,
        seen: &mut Vec<&'a TestZero>,
        cases: &dyn Cases,
    ) -> Checked<Option<CriticalRoot>> {
        if !candidate.is_present(cases)? {
            return Ok(None);
        }
        let curve = &self.curves.list[candidate.curve];
        let mut oscillation = None;
        if !wanted.is_steady() {
            oscillation = Oscillation::at(self, curve, candidate, wanted, cases)?;
            if oscillation.is_none() {
                return Ok(None);
            }
        }
        for earlier in seen.iter() {
            if candidate.coincides_with(earlier, cases)? {
                // Each branch through a branch point has found it, but a pair belongs to one alone.
                return oscillation.map_or(Ok(None), |_| Err(ThresholdDoubt::Multiple));
            }
        }
        seen.push(candidate);
        if let Some(oscillation) = oscillation {
            return Ok(Some(CriticalRoot::Oscillating(oscillation)));
        } else if let Some(turning) = &candidate.turning {
            let arithmetic = Eliminator::plain(cases);
            let at = self.bind(&candidate.value, &candidate.point);
            Taylor::new(self, at, &arithmetic)?.require_order(2)?;
            if cases.hold_in_turn(&turning.clone().map(|e| Cond::sign(e, Signs::NON_ZERO)))? {
                return Ok(Some(CriticalRoot::Turn(candidate.clone())));
            }
        }
        Ok(SteadyBifurcation::at(self, curve, candidate, cases)?.map(CriticalRoot::Steady))
    }

    pub fn at_turn(&self, turn: &TestZero, cases: &dyn Cases) -> Checked<SteadyBifurcation> {
        let found = SteadyBifurcation::at(self, &self.curves.list[turn.curve], turn, cases)?;
        found.filter(SteadyBifurcation::is_fold).ok_or(ThresholdDoubt::HigherOrder)
    }
}

/// Goes on where a formula that was taken not to vanish does not, or has no value.
fn require_general(value: &Expr, cases: &dyn Cases) -> Checked<()> {
    match !cases.holds(&value.domain())? || cases.is_general(value)? {
        true => Ok(()),
        false => Err(ThresholdDoubt::Special(value.clone())),
    }
}

/// The vector of a null space that must have one dimension.
fn one_vector(mut basis: Vec<Column>) -> Checked<Column> {
    basis.pop().filter(|_| basis.is_empty()).ok_or(ThresholdDoubt::Multiple)
}

/// By the value, and then by the coordinates.
fn sort(list: &mut [CriticalPoint], cases: &dyn Cases) -> Result<(), Unsettled> {
    let precedes = |a: &CriticalPoint, b: &CriticalPoint| {
        for (a, b) in [(&a.value, &b.value)].into_iter().chain(a.point.iter().zip(&b.point)) {
            if !cases.is_zero(&(b - a))? {
                return cases.holds(&Cond::positive(b - a));
            }
        }
        Ok(true)
    };
    for end in 1..list.len() {
        let mut place = end;
        while place > 0 && !precedes(&list[place - 1], &list[place])? {
            list.swap(place - 1, place);
            place -= 1;
        }
    }
    Ok(())
}
