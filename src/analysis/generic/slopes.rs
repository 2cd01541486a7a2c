//! The linearisation in floating point, and what its roots show beyond doubt.

use crate::algebra::exact::Signs;
use crate::algebra::{Bounds, Cond, Expr, Kind, Sym};
use crate::analysis::eigen::growth;
use crate::analysis::stability::PointType;
use crate::compile::{Input, Lowering, Program};
use crate::model::{Dynamics, Model};
use crate::numerics::eigen::{self, RootEstimate};
use crate::numerics::spectrum::{self, AxisCrossing, Linear};
use nalgebra::DMatrix;
use num_complex::Complex64;

/// The widest interval, relative to the largest entry, that an entry may have.
const BLUR: f64 = 1e-11;
/// With delays: how far, relative to the largest entry, roots must be from an edge and from each other. A
/// double root moves by the square root of `BLUR`.
const MARGIN: f64 = 1e-5;

pub struct Slopes {
    dynamics: Dynamics,
    lags: Vec<Expr>,
    /// The matrix (0 for the present), row and column of each entry that is not always zero.
    places: Vec<[usize; 3]>,
    /// The entries, the lags, then the rates, which show whether the point is on a pole or a jump.
    program: Program,
}

/// A linear system, and the size and uncertainty of its entries.
pub struct Linearised {
    dynamics: Dynamics,
    system: Linear,
    size: f64,
    /// Of each entry of the sum of the matrices.
    blur: DMatrix<f64>,
}

impl Slopes {
    /// For a model with no open names but `parameters`.
    pub fn new(model: &Model, parameters: &[Sym]) -> Option<Self> {
        let lags = model.lags();
        let present = model.states.iter().enumerate().map(|(j, &state)| Some((0, j, state.into())));
        let delayed = model.delayed_values().into_iter().map(|value| {
            let Kind::Delayed { state, lag, .. } = value.kind() else { return None };
            Some((
                1 + lags.iter().position(|other| other == lag)?,
                model.place(*state)?,
                value.clone(),
            ))
        });
        let (mut places, mut formulas) = (Vec::new(), Vec::new());
        for (matrix, j, variable) in
            present.chain(delayed).collect::<Option<Vec<(_, _, Expr)>>>()?
        {
            for (i, slope) in model.rates.iter().map(|rate| rate.diff_by(&variable)).enumerate() {
                if !slope.is_zero() {
                    places.push([matrix, i, j]);
                    formulas.push(slope.undelayed());
                }
            }
        }
        formulas.extend(lags.iter().chain(&model.rates).map(Expr::undelayed));
        // A pole that cancels from a rate is still no equilibrium.
        for need in model.domain.conjuncts() {
            if let Cond::Sign(divisor, Signs::NON_ZERO) = need {
                formulas.push(divisor.undelayed().powi(-1));
            }
        }
        let mut lowering = Lowering::default();
        lowering.bind_all(&model.states, Input::State);
        lowering.bind_all(parameters, Input::Parameter);
        Some(Self {
            dynamics: model.dynamics,
            lags,
            places,
            program: lowering.finish(&formulas).ok()?,
        })
    }

    pub fn at(&self, point: &[Bounds], parameters: &[Bounds]) -> Option<Linearised> {
        let values = self.program.enclose(point, &[], parameters);
        let (entries, lags) =
            (&values[..self.places.len()], &values[self.places.len()..][..self.lags.len()]);
        if !(values.iter().all(|value| value.is_sound()) && lags.iter().all(|lag| lag.lo >= 0.0)) {
            return None;
        }
        let blank = || DMatrix::zeros(point.len(), point.len());
        let mut system = Linear {
            present: blank(),
            delayed: lags.iter().map(|lag| (lag.middle(), blank())).collect(),
        };
        let (mut size, mut blur) = (0.0f64, blank());
        for (&[matrix, i, j], entry) in self.places.iter().zip(entries) {
            let matrix =
                if matrix == 0 { &mut system.present } else { &mut system.delayed[matrix - 1].1 };
            matrix[(i, j)] = entry.middle();
            size = size.max(entry.magnitude());
            blur[(i, j)] += entry.width() / 2.0;
        }
        (blur.max() < BLUR * size).then_some(Linearised {
            dynamics: self.dynamics,
            system,
            size,
            blur,
        })
    }
}

impl Linearised {
    fn has_delays(&self) -> bool {
        self.system.delayed.iter().any(|(lag, _)| *lag > 0.0)
    }

    /// How far a root is outside the stable region.
    fn excess(&self, root: &Complex64) -> f64 {
        match self.dynamics {
            Dynamics::Flow => root.re,
            Dynamics::Map => root.norm() - 1.0,
        }
    }

    /// The matrix with every lag at zero.
    fn undelayed(&self) -> DMatrix<f64> {
        self.system.delayed.iter().fold(self.system.present.clone(), |sum, (_, part)| sum + part)
    }

    /// The eigenvalues in any order, if there are no delays.
    fn estimates(&self) -> Option<Vec<RootEstimate>> {
        if self.has_delays() {
            return None;
        }
        eigen::estimates(&self.undelayed(), Some(&self.blur))
    }

    /// Whether a root is outside the stable region, if its error does not leave that open.
    fn is_outside(&self, root: &RootEstimate) -> Option<bool> {
        let excess = self.excess(&root.value);
        (excess.abs() > root.error + f64::EPSILON * root.value.norm()).then_some(excess > 0.0)
    }

    /// Without delays: the eigenvalues in the order of `eigenvalues`, if that is beyond doubt.
    pub fn eigenvalues(&self) -> Option<Vec<RootEstimate>> {
        let mut roots = self.estimates()?;
        let size = |root: &RootEstimate| growth(root.value, self.dynamics);
        roots.sort_by(|a, b| size(b).total_cmp(&size(a)).then(b.value.im.total_cmp(&a.value.im)));
        let ordered = |[a, b]: &[RootEstimate; 2]| {
            let is_pair = a.value == b.value.conj() && a.value.im > 0.0;
            is_pair || size(a) - size(b) > 2.0 * (a.error + b.error)
        };
        let is_sure = roots.iter().all(|root| root.is_simple) && roots.array_windows().all(ordered);
        is_sure.then_some(roots)
    }

    /// Whether every root is inside the stable region. If not, one is outside.
    pub fn is_stable(&self) -> Option<bool> {
        if self.has_delays() {
            return spectrum::is_stable(&self.system, MARGIN * self.size);
        }
        let sides: Vec<_> = match self.dynamics {
            Dynamics::Flow => return eigen::is_stable(&self.undelayed(), Some(&self.blur)),
            Dynamics::Map => self.estimates()?.iter().map(|root| self.is_outside(root)).collect(),
        };
        if sides.contains(&Some(true)) {
            Some(false)
        } else {
            (!sides.contains(&None)).then_some(true)
        }
    }

    pub fn kind(&self) -> Option<PointType> {
        if self.has_delays() {
            let found = spectrum::rightmost(&self.system, 3).ok()?;
            let margin = found.error.iter().fold(MARGIN * self.size, |a, b| a.max(2.0 * b));
            let roots = found.roots;
            let (first, spirals) = (roots[0], roots[0].im != 0.0);
            let next = roots.get(1 + usize::from(spirals))?;
            let clear =
                roots.iter().all(|root| root.re.abs() > margin) && first.re - next.re > margin;
            let names = [
                [PointType::Saddle, PointType::UnstableFocus],
                [PointType::StableNode, PointType::StableFocus],
            ];
            return (clear && (!spirals || first.im > margin))
                .then_some(names[usize::from(first.re < 0.0)][usize::from(spirals)]);
        }
        let roots = self.estimates().filter(|roots| roots.iter().all(|root| root.is_simple))?;
        let sides: Vec<bool> =
            roots.iter().map(|root| self.is_outside(root)).collect::<Option<_>>()?;
        let spirals = roots.iter().any(|root| root.value.im != 0.0);
        let (some_outside, all_outside) = (sides.contains(&true), !sides.contains(&false));
        if some_outside && !all_outside {
            return Some(PointType::Saddle);
        }
        Some(match (self.dynamics, some_outside, spirals) {
            (Dynamics::Map, false, _) => PointType::Sink,
            (Dynamics::Map, true, _) => PointType::Source,
            (Dynamics::Flow, false, false) => PointType::StableNode,
            (Dynamics::Flow, false, true) => PointType::StableFocus,
            (Dynamics::Flow, true, false) => PointType::UnstableNode,
            (Dynamics::Flow, true, true) => PointType::UnstableFocus,
        })
    }

    /// The first crossing as the one lag grows from zero, if there is any.
    pub fn first_crossing(&self) -> Option<Option<AxisCrossing>> {
        let [(_, matrix)] = &self.system.delayed[..] else { return None };
        // With a root on the axis at lag zero, rounding decides whether it counts as a crossing.
        let margin = MARGIN * self.size;
        let undelayed = eigen::estimates(&self.undelayed(), Some(&self.blur))?;
        if undelayed.iter().any(|root| root.value.re.abs() <= margin + root.error) {
            return None;
        }
        let fixed = Linear { present: self.system.present.clone(), delayed: Vec::new() };
        let first =
            spectrum::crossings(&fixed, &[(1, 0.0, matrix.clone())], 1).ok()?.first().copied();
        let is_clear = |c: &AxisCrossing| {
            c.omega > 100.0 * margin && c.transversality.abs() * c.delay > MARGIN * c.omega
        };
        first.as_ref().is_none_or(is_clear).then_some(first)
    }
}
