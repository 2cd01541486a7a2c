//! What becomes of an equilibrium as one delay grows, whether or not it moves with the delay.

use super::Doubt;
use super::bifurcation::{
    CompiledFamily, FamilyError, ModelFamily, in_coefficients, located, moving,
};
use super::crossing::{Crossing, CrossingError, Crossings, crossings};
use super::linear::{LinearError, linearise};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Kind, Sym, Trust};
use crate::model::{Model, Setting};
use crate::numerics::branch::BranchError;
use crate::numerics::normal_form::{Hassard, first_lyapunov, hassard};
use std::sync::{Arc, OnceLock};

#[derive(Clone)]
pub struct CriticalDelay {
    /// With no value for the delay.
    pub setting: Setting,
    pub point: Vec<Expr>,
    pub tau: Sym,
    pub crossings: Crossings,
    /// Set if only the first crossing is known, as the order of the others depends on parameters.
    pub first_alone: bool,
    /// Whether the formulas hold only near the given values.
    pub is_local: bool,
    /// That there is no crossing.
    pub absent: Cond,
    /// Set where the equilibrium moves with the delay.
    pub track: Option<MovingPoint>,
    /// The normal form at each crossing; nothing if it needs values that are missing.
    coefficients: OnceLock<Vec<(Option<f64>, Option<Hassard>)>>,
}

/// What is known of an equilibrium that moves with the delay.
#[derive(Clone)]
pub struct MovingPoint {
    points: Vec<Vec<f64>>,
    /// The delays examined.
    pub span: (f64, f64),
    /// Whether it ceases to exist at the end of `span`.
    pub ends: bool,
}

pub enum DelayError {
    Linear(LinearError),
    Crossing(CrossingError),
    Family(FamilyError),
    /// This delay enters the coefficients, and the equilibrium could not be followed as it moves.
    Moving(Sym, MovingError),
}

pub enum MovingError {
    NeedsValues(Vec<Sym>),
    /// The equilibrium has no value at the given delay.
    NoStart,
    Lost {
        delay: f64,
        cause: BranchError,
    },
}

/// The parameters that the lags are made of.
pub fn delay_names(model: &Model) -> Vec<Sym> {
    let lags = model.lags();
    model.parameters().into_iter().filter(|&name| lags.iter().any(|lag| lag.has(name))).collect()
}

/// The model with its one numerical lag replaced by a new parameter.
pub fn with_named_lag(model: &Model) -> Option<(Model, Sym)> {
    let tau = Sym::unused(&["tau"], |name| model.rates.iter().any(|rate| rate.has(name)));
    let named = |e: &Expr| match e.kind() {
        Kind::Delayed { state, time, .. } => Some(Expr::delayed(*state, *time, tau.into())),
        _ => None,
    };
    let rates = model.rates.iter().map(|rate| rate.rewrite(&mut |e| named(e))).collect();
    matches!(&model.lags()[..], [lag] if lag.is_constant())
        .then(|| (Model { rates, ..model.clone() }, tau))
}

fn compiled(setting: &Setting, tau: Sym) -> Result<ModelFamily, FamilyError> {
    let code = CompiledFamily::new((*setting.model).clone(), tau)?;
    ModelFamily::new(Arc::new(code), &setting.values, &setting.facts)
}

impl CriticalDelay {
    /// `point` is the equilibrium at the values of `setting`, which may include one for the delay.
    /// `omega` is the name for the frequency.
    pub fn new(
        mut setting: Setting,
        point: Vec<Expr>,
        tau: Sym,
        omega: Sym,
        mut facts: Facts,
    ) -> Result<Self, DelayError> {
        let delay = setting.values.remove(&tau);
        if in_coefficients(&setting.at_values(), tau) {
            return Self::followed(setting, point, tau, delay);
        }
        facts.example.remove(&tau);
        facts.symbols.insert(tau, Signs::NON_NEGATIVE);
        let system = linearise(&setting.model, &setting.values, &point, &facts)
            .map_err(DelayError::Linear)?;
        system.require_autonomous(setting.model.time).map_err(DelayError::Linear)?;
        // With values beside the names, the formulas are those of the crossings at the values.
        let is_local = !facts.example.is_empty();
        let crossings = crossings(&system, tau, &omega.into(), &Facts { local: is_local, ..facts })
            .map_err(DelayError::Crossing)?;
        let absent = match is_local {
            _ if crossings.list.is_empty() => Cond::Known(true, crossings.trust),
            true => Cond::exactly(false),
            false => Cond::any(crossings.list.iter().map(|crossing| crossing.exists.clone())).not(),
        };
        Ok(Self { is_local, ..Self::of(setting, point, tau, crossings, absent) })
    }

    fn of(
        setting: Setting,
        point: Vec<Expr>,
        tau: Sym,
        crossings: Crossings,
        absent: Cond,
    ) -> Self {
        let (first_alone, is_local, track, coefficients) = Default::default();
        Self { setting, point, tau, crossings, first_alone, is_local, absent, track, coefficients }
    }

    fn followed(
        setting: Setting,
        point: Vec<Expr>,
        tau: Sym,
        delay: Option<Expr>,
    ) -> Result<Self, DelayError> {
        let fails = |error| DelayError::Moving(tau, error);
        let mut missing = setting.at_values().parameters();
        missing.retain(|&name| name != tau);
        if !missing.is_empty() {
            return Err(fails(MovingError::NeedsValues(missing)));
        }
        let delay = delay.unwrap_or_else(Expr::zero);
        let start: Option<Vec<f64>> = point.iter().map(|c| c.at(tau, &delay).to_f64()).collect();
        let (start, delay) = start.zip(delay.to_f64()).ok_or(fails(MovingError::NoStart))?;
        let family = compiled(&setting, tau).map_err(DelayError::Family)?;
        let moving::Followed { crossings, points, span, ends } =
            moving::follow(&family, &start, delay)
                .map_err(|cause| fails(MovingError::Lost { delay, cause }))?;
        let absent = match crossings.list.is_empty() {
            true if !ends => Doubt::LargerDelays { tau, reached: span.1 }.into(),
            none => Cond::Known(none, Trust::Numerical),
        };
        let track = Some(MovingPoint { points, span, ends });
        Ok(Self { track, ..Self::of(setting, point, tau, crossings, absent) })
    }

    /// For values at which these are the crossings, in order.
    pub fn narrowed(&self, list: Vec<Crossing>, first_alone: bool) -> Self {
        let absent = Cond::Known(list.is_empty(), self.crossings.trust);
        let crossings = Crossings { list, ordered: true, ..self.crossings.clone() };
        Self { crossings, absent, first_alone, ..self.clone() }
    }

    /// The equilibrium at crossing `k`.
    pub fn point_at(&self, k: usize) -> Vec<Expr> {
        match &self.track {
            Some(track) => track.points[k].iter().map(|&x| Expr::float(x)).collect(),
            None => self.point.clone(),
        }
    }

    /// A state whose rate lacks, at crossing `k`, a derivative that the normal form needs.
    pub fn rough_state(&self, k: usize) -> Option<Sym> {
        let point = match &self.track {
            Some(track) => {
                let rounding = f64::EPSILON * track.points[k].iter().map(|x| x.abs()).sum::<f64>();
                let error = |x: f64| if x == 0.0 { 0.0 } else { rounding };
                track.points[k].iter().map(|&x| located(x, error(x))).collect()
            }
            None => self.point.clone(),
        };
        let delay = &self.crossings.list.get(k)?.delay;
        self.normal_form(k)?;
        compiled(&self.setting, self.tau).ok()?.rough_state(&point, delay)
    }

    /// `None` if it cannot be computed here, and `Some(None)` if it does not exist. It means nothing
    /// where there is a [`Self::rough_state`].
    pub fn l1(&self, k: usize) -> Option<Option<f64>> {
        Some(self.normal_form(k)?.0)
    }

    /// The same for Hassard's quantities.
    pub fn hassard(&self, k: usize) -> Option<Option<Hassard>> {
        Some(self.normal_form(k)?.1)
    }

    fn normal_form(&self, k: usize) -> Option<(Option<f64>, Option<Hassard>)> {
        let all = || {
            let field = compiled(&self.setting, self.tau).ok()?;
            let one = |(k, crossing): (usize, &Crossing)| {
                let point: Vec<f64> =
                    self.point_at(k).iter().map(Expr::to_f64).collect::<Option<_>>()?;
                let (delay, omega) = (crossing.delay.to_f64()?, crossing.omega.to_f64()?);
                let l1 = first_lyapunov(&field, &point, delay, omega);
                Some((l1, l1.and_then(|_| hassard(&field, &point, delay, omega))))
            };
            self.crossings.list.iter().enumerate().map(one).collect::<Option<Vec<_>>>()
        };
        self.coefficients.get_or_init(|| all().unwrap_or_default()).get(k).copied()
    }
}
