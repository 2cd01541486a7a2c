//! A model with one free parameter, compiled with its exact derivatives.

use super::terms::SharpTerms;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Func, Kind, Sym, Values};
use crate::analysis::cases::GeneralCase;
use crate::analysis::eigen::MOST_STATES;
use crate::analysis::smoothness::Neighbourhood;
use crate::compile::{Input, Kernel, Lowering, LoweringError, Program, regular};
use crate::halt;
use crate::model::{Dynamics, Model};
use crate::numerics::Time;
use crate::numerics::branch::Special;
use crate::numerics::family::{ParametricFamily, nudged};
use crate::numerics::scalar::Estimate;
use std::sync::{Arc, OnceLock};

/// Why a model is not an autonomous system with constant lags, whose rates can be differentiated.
/// The memory for compiling one entry of the Jacobian, even a zero.
const SLOPE_BYTES: usize = 400;

#[derive(Clone, Debug)]
pub enum FamilyError {
    VaryingLag(Expr),
    /// The rate of the state depends on the time itself.
    Forced {
        state: Sym,
        time: Sym,
    },
    /// This parameter has no real value.
    NotReal(Sym),
    Events,
    /// There are too many states for a full Jacobian and its eigenvalues.
    TooLarge,
    /// This part of a rate may jump as the states move.
    Jump(Expr),
    Lowering(LoweringError),
}

impl From<LoweringError> for FamilyError {
    fn from(error: LoweringError) -> Self {
        Self::Lowering(error)
    }
}

/// Code that serves all values of the parameters. The free one takes the place of time.
pub struct CompiledFamily {
    pub model: Model,
    free: Sym,
    others: Vec<Sym>,
    /// The states, then a name for each state at each lag.
    arguments: Vec<Sym>,
    /// In terms of `arguments`.
    formulas: Vec<Expr>,
    rates: Kernel,
    jacobian: Kernel,
    lags: Program,
    lag_count: usize,
    has_corners: bool,
    terms: OnceLock<SharpTerms>,
    /// The second and third derivatives along directions, which few questions need.
    higher: OnceLock<Option<[Program; 2]>>,
}

/// The rates with a plain name for each delayed value, and all the names in the order of [`ParametricFamily`].
fn without_delays(model: &Model) -> (Vec<Expr>, Vec<Sym>) {
    let (n, lags) = (model.states.len(), model.lags());
    let delayed = (0..n * lags.len()).map(|k| Sym::private("lagged", k));
    let arguments: Vec<Sym> = model.states.iter().copied().chain(delayed).collect();
    let mut rename = |e: &Expr| match e.kind() {
        Kind::Delayed { state, lag, .. } => {
            let block = lags.iter().position(|other| other == lag)? + 1;
            Some(arguments[block * n + model.place(*state)?].into())
        }
        _ => None,
    };
    (model.rates.iter().map(|rate| rate.rewrite(&mut rename)).collect(), arguments)
}

/// The rate with each a·(exp(u) − 1) written as a·tanh(u/2)·(exp(u) + 1), which keeps its digits for
/// small u, as where a parasitoid is rare.
fn without_cancellation(rate: &Expr) -> Expr {
    let rate = rate.map_children(&mut without_cancellation);
    let Kind::Sum(terms) = rate.kind() else { return rate };
    let paired = |(k, term): (usize, &Expr)| {
        term.factors().iter().find_map(|factor| {
            let Kind::Call(Func::Exp, exponent) = factor.kind() else { return None };
            let rest =
                Expr::product(term.factors().iter().filter(|other| *other != factor).cloned());
            let partner = terms.iter().position(|other| (other + &rest).is_zero())?;
            let half = Expr::call(Func::Tanh, vec![&exponent[0] * Expr::ratio(1, 2)]);
            let others =
                (0..terms.len()).filter(|&i| i != k && i != partner).map(|i| terms[i].clone());
            Some(Expr::sum(others.chain([rest * half * (factor + Expr::one())])))
        })
    };
    terms.iter().enumerate().find_map(paired).unwrap_or_else(|| rate.clone())
}

/// Whether the name is in the rates anywhere but in a lag.
pub fn in_coefficients(model: &Model, name: Sym) -> bool {
    without_delays(model).0.iter().any(|rate| rate.has(name))
}

pub fn require_no_events(model: &Model) -> Result<(), FamilyError> {
    if model.events.is_empty() { Ok(()) } else { Err(FamilyError::Events) }
}

/// Where a rate jumps, disturbances jump too, and the Jacobian does not show it.
pub fn require_continuity(model: &Model) -> Result<(), FamilyError> {
    let jumps = |e: &Expr| match e.kind() {
        Kind::If(cond, ..) => cond.exprs().iter().any(|e| e.has_any(&model.states)),
        Kind::Call(Func::Sign | Func::Heaviside | Func::Floor, _) => e.has_any(&model.states),
        _ => false,
    };
    let jump = match model.dynamics {
        Dynamics::Flow => model.rates.iter().find_map(|rate| rate.find(jumps)),
        // An orbit steps over the jump.
        Dynamics::Map => None,
    };
    jump.map_or(Ok(()), |part| Err(FamilyError::Jump(part.clone())))
}

/// Refuses lags that vary, which none of these methods allow.
pub fn require_constant_lags(model: &Model) -> Result<(), FamilyError> {
    match model.lags().into_iter().find(|lag| lag.has(model.time) || lag.has_any(&model.states)) {
        Some(lag) => Err(FamilyError::VaryingLag(lag)),
        None => Ok(()),
    }
}

/// The model without the lags that `values` make zero, which then cost nothing.
pub fn reduced(model: &Model, values: &Values) -> Model {
    let mut present = |e: &Expr| match e.kind() {
        Kind::Delayed { state, lag, .. } if lag.subs(values).is_zero() => Some((*state).into()),
        _ => None,
    };
    Model {
        rates: model.rates.iter().map(|rate| rate.rewrite(&mut present)).collect(),
        ..model.clone()
    }
}

impl CompiledFamily {
    /// `free` need not occur in the model.
    pub fn new(model: Model, free: Sym) -> Result<Self, FamilyError> {
        require_constant_lags(&model)?;
        if model.states.len() > MOST_STATES {
            return Err(FamilyError::TooLarge);
        }
        let (formulas, arguments) = without_delays(&model);
        halt::hold(formulas.len() * arguments.len() * SLOPE_BYTES);
        if let Some(i) = formulas.iter().position(|rate| rate.has(model.time)) {
            return Err(FamilyError::Forced { state: model.states[i], time: model.time });
        }
        let moving: Vec<Sym> = arguments.iter().copied().chain([free]).collect();
        let is_corner = |e: &Expr| {
            (e.is_piecewise() || matches!(e.kind(), Kind::Call(Func::Floor, _)))
                && e.has_any(&moving)
        };
        let has_corners = formulas.iter().any(|rate| rate.find(is_corner).is_some());
        let formulas: Vec<Expr> = formulas.iter().map(|rate| regular(rate, &moving)).collect();
        let others: Vec<Sym> =
            model.parameters().into_iter().filter(|&name| name != free).collect();
        let lower = |outputs: &[Expr]| lowering(&arguments, free, &others).finish(outputs);
        let slopes = formulas
            .iter()
            .flat_map(|rate| arguments.iter().chain([&free]).map(|&name| rate.diff(name)));
        let lags: Vec<Expr> =
            model.lags().into_iter().flat_map(|lag| [lag.clone(), lag.diff(free)]).collect();
        let (rates, jacobian) = (
            Kernel::new(lower(&formulas.iter().map(without_cancellation).collect::<Vec<_>>())?),
            Kernel::new(lower(&slopes.collect::<Vec<_>>())?),
        );
        let (lag_count, lags) = (lags.len() / 2, lower(&lags)?);
        Ok(Self {
            has_corners,
            model,
            free,
            others,
            arguments,
            formulas,
            rates,
            jacobian,
            lags,
            lag_count,
            terms: OnceLock::new(),
            higher: OnceLock::new(),
        })
    }

    fn terms(&self) -> &SharpTerms {
        self.terms.get_or_init(|| SharpTerms::new(&self.model, self.free, &self.others))
    }

    fn higher(&self) -> Option<[Program; 2]> {
        let size = self.arguments.len();
        let directions: Vec<Sym> = (0..3 * size).map(|k| Sym::private("direction", k)).collect();
        let along = |formulas: &[Expr], which: usize| -> Vec<Expr> {
            let pairs = || self.arguments.iter().zip(&directions[which * size..]);
            formulas
                .iter()
                .map(|f| {
                    Expr::sum(pairs().map(|(&name, &change)| f.diff(name) * Expr::from(change)))
                })
                .collect()
        };
        let lower = |outputs: &[Expr]| {
            let mut lowering = lowering(&self.arguments, self.free, &self.others);
            lowering.bind_all(&directions, Input::Extra);
            lowering.finish(outputs).ok()
        };
        let second = along(&along(&self.formulas, 0), 1);
        Some([lower(&second)?, lower(&along(&second, 2))?])
    }
}

fn lowering(arguments: &[Sym], free: Sym, others: &[Sym]) -> Lowering {
    let mut lowering = Lowering::default();
    lowering.bind_all(arguments, Input::State);
    lowering.bind_all(others, Input::Parameter);
    lowering.bind(free, Input::Time);
    lowering
}

/// Compiled code with values for the other parameters, and what is assumed of the states.
pub struct ModelFamily {
    pub compiled: Arc<CompiledFamily>,
    values: Vec<f64>,
    /// The same, as they were given.
    given: Values,
    /// In the states and the free parameter. What is assumed of parameters alone yields to the range.
    pub assumed: Cond,
    allowed: Program,
}

impl ModelFamily {
    pub fn new(
        compiled: Arc<CompiledFamily>,
        values: &Values,
        facts: &Facts,
    ) -> Result<Self, FamilyError> {
        let CompiledFamily { model, free, others, .. } = &*compiled;
        let number =
            |name: &Sym| values.get(name).and_then(Expr::to_f64).ok_or(FamilyError::NotReal(*name));
        let numbers = others.iter().map(number).collect::<Result<_, _>>()?;
        let signs = facts
            .variables
            .iter()
            .map(|&state| (state, facts.of_symbol(state)))
            .filter(|(_, signs)| *signs != Signs::ANY);
        let mut given = facts.example.clone();
        given.extend(values.clone());
        given.remove(free);
        let usable = |cond: &Cond| {
            let names = cond.symbols();
            names.iter().any(|&name| model.place(name).is_some())
                && names.iter().all(|name| name == free || model.place(*name).is_some())
        };
        let conditions = facts.conditions.iter().map(|cond| cond.subs(&given)).filter(usable);
        let assumed = Cond::all(
            signs.map(|(state, signs)| Cond::sign(state.into(), signs)).chain(conditions),
        );
        let mut lowering = lowering(&model.states, *free, &[]);
        let holds = lowering.cond(&assumed)?;
        let allowed = lowering.builder.finish(&[holds]);
        Ok(Self { compiled, values: numbers, given, assumed, allowed })
    }

    /// A state whose rate is not shown to have three derivatives at the equilibrium `point`.
    pub fn rough_state(&self, point: &[Expr], p: &Expr) -> Option<Sym> {
        let CompiledFamily { model, free, arguments, .. } = &*self.compiled;
        let moving = [&arguments[..], &[*free]].concat();
        let mut at: Values = arguments.iter().copied().zip(point.iter().cycle().cloned()).collect();
        at.insert(*free, p.clone());
        let facts = Facts::default();
        let near = Neighbourhood {
            moving: &moving,
            at: &at,
            cases: &GeneralCase::new(&facts, &Cond::TRUE),
        };
        let is_smooth = |rate: &Expr| {
            let piece = near.piece(&rate.subs(&self.given)).ok().flatten();
            piece.is_some_and(|piece| near.has_order(&piece, 3).unwrap_or(false))
        };
        // Each delayed value moves on its own, or |x − x(t − τ)| would pass for 0.
        let place = without_delays(model).0.iter().position(|rate| !is_smooth(rate))?;
        Some(model.states[place])
    }

    /// The same at a point that continuation has located.
    pub fn rough_state_at(&self, Special { point, value, error, .. }: &Special) -> Option<Sym> {
        let point = point.iter().zip(&error.point).map(|(&x, &error)| located(x, error));
        self.rough_state(&Vec::from_iter(point), &located(*value, error.value))
    }

    /// Where a formula has no value at an absent species, as with xⁿ·log x, takes its limit from above.
    fn with_limits(&self, at: &[f64], out: &mut [f64], evaluate: impl Fn(&[f64], &mut [f64])) {
        /// Stands for zero: far below any state, while its cube does not underflow.
        const TRACE: f64 = 1e-80;
        /// A value at the trace outside these sizes is a power of it, and tends to zero or infinity.
        const VANISHING: f64 = 1e-20;
        const DIVERGING: f64 = 1e15;
        evaluate(at, out);
        if out.iter().any(|value| value.is_nan()) && at.contains(&0.0) {
            let mut limits = out.to_vec();
            evaluate(
                &at.iter().map(|&x| if x == 0.0 { TRACE } else { x }).collect::<Vec<_>>(),
                &mut limits,
            );
            for (value, limit) in out
                .iter_mut()
                .zip(limits)
                .filter(|(value, limit)| value.is_nan() && limit.abs() < DIVERGING)
            {
                *value = if limit.abs() < VANISHING { 0.0 } else { limit };
            }
        }
    }
}

/// A number that was found by iteration, with room for a corner that its `error` just misses.
pub fn located(value: f64, error: f64) -> Expr {
    const MARGIN: f64 = 10.0;
    const LEAST_SHARE: f64 = 1e-11;
    match MARGIN * error + LEAST_SHARE * value.abs() {
        0.0 => Expr::zero(),
        error => Expr::estimate(value, error),
    }
}

/// Whether the state is plainly a factor, so that the rate keeps its relative accuracy near zero.
fn has_factor(e: &Expr, state: Sym) -> bool {
    match e.kind() {
        Kind::Symbol(name) => *name == state,
        Kind::Sum(terms) => terms.iter().all(|term| has_factor(term, state)),
        Kind::Product(factors) => factors.iter().any(|factor| has_factor(factor, state)),
        Kind::Power(base, exponent) => {
            has_factor(base, state)
                && exponent.to_f64().is_none_or(|power| power >= 1.0)
                && !exponent.has_minus()
        }
        _ => false,
    }
}

impl ParametricFamily for ModelFamily {
    fn states(&self) -> usize {
        self.compiled.model.states.len()
    }

    fn time(&self) -> Time {
        super::start::time_of(self.compiled.model.dynamics)
    }

    fn lags(&self, p: f64) -> Vec<(f64, f64)> {
        let mut out = vec![0.0; 2 * self.compiled.lag_count];
        self.compiled.lags.interpret(p, &[], &[], &self.values, &mut out);
        out.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect()
    }

    fn rates(&self, at: &[f64], p: f64, out: &mut [f64]) {
        self.compiled.rates.call(p, at, &[], &self.values, out);
    }

    fn jacobian(&self, at: &[f64], p: f64, out: &mut [f64]) {
        self.with_limits(at, out, |at, out| {
            self.compiled.jacobian.call(p, at, &[], &self.values, out)
        });
    }

    fn nudged_jacobian(&self, at: &[f64], p: f64, out: &mut [f64]) {
        let (p, values) = (nudged(&[p], 0)[0], nudged(&self.values, at.len() + 1));
        self.with_limits(&nudged(at, 1), out, |at, out| {
            self.compiled.jacobian.call(p, at, &[], &values, out)
        });
    }

    fn has_corners(&self) -> bool {
        self.compiled.has_corners
    }

    fn is_smooth_at(&self, special: &Special) -> bool {
        self.rough_state_at(special).is_none()
    }

    fn hides_something(&self, a: &[f64], b: &[f64]) -> bool {
        self.compiled.terms().hide_something(a, b, &self.values)
    }

    fn hidden_between(&self, a: &[Vec<f64>], b: &[Vec<f64>]) -> Option<f64> {
        self.compiled.terms().hidden_between(a, b, &self.values)
    }

    fn switches(&self, a: &[f64], b: &[f64]) -> bool {
        self.compiled.terms().switch_between(a, b, &self.values)
    }

    fn enclose_residuals(&self, u: &[f64]) -> Option<Vec<Estimate>> {
        self.compiled.terms().enclose_residuals(u, &self.values)
    }

    fn derivative(&self, at: &[f64], p: f64, directions: &[&[f64]], out: &mut [f64]) {
        match self.compiled.higher.get_or_init(|| self.compiled.higher()) {
            Some(programs) => {
                let (program, directions) = (&programs[directions.len() - 2], directions.concat());
                self.with_limits(at, out, |at, out| {
                    program.interpret(p, at, &directions, &self.values, out)
                });
            }
            None => out.fill(f64::NAN),
        }
    }

    fn allows(&self, x: &[f64], p: f64) -> bool {
        let mut holds = [0.0];
        self.allowed.interpret(p, x, &[], &[], &mut holds);
        holds[0] != 0.0
    }

    fn is_factor(&self, state: usize) -> bool {
        has_factor(&self.compiled.formulas[state], self.compiled.arguments[state])
    }
}
