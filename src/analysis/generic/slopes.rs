//! The linearisation in floating point, and what its roots show beyond doubt.

use crate::algebra::{Bounds, Expr, Kind, Sym};
use crate::compile::{Input, Lowering, Program};
use crate::model::Model;
use crate::numerics::spectrum::{self, Crossing, Linear};
use nalgebra::DMatrix;
use num_complex::Complex64;

/// The widest interval, relative to the largest entry, that an entry may have.
const BLUR: f64 = 1e-11;
/// How far, relative to the largest entry, roots must be from an edge and from each other. A
/// double root moves by the square root of `BLUR`.
const MARGIN: f64 = 1e-5;

pub struct Slopes {
    is_map: bool,
    lags: Vec<Expr>,
    /// The matrix (0 for the present), row and column of each entry that is not always zero.
    places: Vec<[usize; 3]>,
    /// The entries, the lags, then the rates, which show whether the point is on a pole or a jump.
    program: Program,
}

/// A linear system, and the size and uncertainty of its entries.
pub struct Linearised {
    is_map: bool,
    system: Linear,
    size: f64,
    blur: f64,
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
        let mut lowering = Lowering::default();
        lowering.bind_all(&model.states, Input::State);
        lowering.bind_all(parameters, Input::Parameter);
        Some(Self { is_map: model.is_map, lags, places, program: lowering.finish(&formulas).ok()? })
    }

    pub fn at(&self, point: &[Bounds], parameters: &[Bounds]) -> Option<Linearised> {
        let values = self.program.enclose(point, &[], parameters);
        let (entries, lags) =
            (&values[..self.places.len()], &values[self.places.len()..][..self.lags.len()]);
        (values.iter().all(|value| value.is_sound()) && lags.iter().all(|lag| lag.lo >= 0.0))
            .then_some(())?;
        let blank = || DMatrix::zeros(point.len(), point.len());
        let mut system = Linear {
            present: blank(),
            delayed: lags.iter().map(|lag| (lag.middle(), blank())).collect(),
        };
        let (mut size, mut blur) = (0.0f64, 0.0f64);
        for (&[matrix, i, j], entry) in self.places.iter().zip(entries) {
            let matrix =
                if matrix == 0 { &mut system.present } else { &mut system.delayed[matrix - 1].1 };
            matrix[(i, j)] = entry.middle();
            (size, blur) = (size.max(entry.magnitude()), blur.max(entry.width()));
        }
        (blur < BLUR * size).then_some(Linearised { is_map: self.is_map, system, size, blur })
    }
}

impl Linearised {
    fn has_delays(&self) -> bool {
        self.system.delayed.iter().any(|(lag, _)| *lag > 0.0)
    }

    /// How far a root is outside the stable region.
    fn excess(&self, root: &Complex64) -> f64 {
        if self.is_map { root.norm() - 1.0 } else { root.re }
    }

    /// Without delays: the eigenvalues in the order of `eigenvalues`, and a bound on their error.
    pub fn eigenvalues(&self) -> Option<(Vec<Complex64>, f64)> {
        let spectrum =
            (!self.has_delays()).then(|| spectrum::rightmost(&self.system, usize::MAX).ok())??;
        // The spectrum's errors are those of entries that are off by one rounding.
        let roundings = 2.0 + self.blur / (f64::EPSILON * self.size);
        let error =
            roundings * spectrum.error.iter().fold(f64::EPSILON * self.size, |a, &b| a.max(b));
        let mut roots = spectrum.roots;
        roots.sort_by(|a, b| self.excess(b).total_cmp(&self.excess(a)).then(b.im.total_cmp(&a.im)));
        let ordered = |pair: &[Complex64]| match pair[0] == pair[1].conj() && pair[0].im != 0.0 {
            true => pair[0].im > 10.0 * error,
            false => self.excess(&pair[0]) - self.excess(&pair[1]) > 10.0 * error,
        };
        roots.windows(2).all(ordered).then_some((roots, error))
    }

    /// Whether every root is inside the stable region. If not, one is outside.
    pub fn is_stable(&self) -> Option<bool> {
        if !self.is_map {
            return spectrum::is_stable(&self.system, MARGIN * self.size);
        }
        let (roots, error) = self.eigenvalues()?;
        let excess = self.excess(&roots[0]);
        (excess.abs() > 10.0 * error).then_some(excess < 0.0)
    }

    /// As `kind` names it.
    pub fn kind(&self) -> Option<&'static str> {
        if self.has_delays() {
            let (roots, margin) =
                (spectrum::rightmost(&self.system, 3).ok()?.roots, MARGIN * self.size);
            let (first, spirals) = (roots[0], roots[0].im != 0.0);
            let next = roots.get(1 + usize::from(spirals))?;
            let clear =
                roots.iter().all(|root| root.re.abs() > margin) && first.re - next.re > margin;
            let names = [["saddle", "unstable focus"], ["stable node", "stable focus"]];
            return (clear && (!spirals || first.im > margin))
                .then_some(names[usize::from(first.re < 0.0)][usize::from(spirals)]);
        }
        let (roots, error) = self.eigenvalues()?;
        roots.iter().all(|root| self.excess(root).abs() > 10.0 * error).then_some(())?;
        let (some_outside, all_outside) =
            (self.excess(&roots[0]) > 0.0, self.excess(roots.last()?) > 0.0);
        Some(match (some_outside, all_outside, roots.iter().any(|root| root.im != 0.0)) {
            (true, false, _) => "saddle",
            (false, ..) if self.is_map => "sink",
            _ if self.is_map => "source",
            (false, _, false) => "stable node",
            (false, _, true) => "stable focus",
            (true, _, false) => "unstable node",
            (true, _, true) => "unstable focus",
        })
    }

    /// The first crossing as the one lag grows from zero, if there is any.
    pub fn first_crossing(&self) -> Option<Option<Crossing>> {
        let [(_, matrix)] = &self.system.delayed[..] else { return None };
        // With a root on the axis at lag zero, rounding decides whether it counts as a crossing.
        let margin = MARGIN * self.size;
        let undelayed = crate::numerics::eigen::eigenvalues(&(&self.system.present + matrix))?;
        undelayed.iter().all(|root| root.re.abs() > margin).then_some(())?;
        let fixed = Linear { present: self.system.present.clone(), delayed: Vec::new() };
        let first =
            spectrum::crossings(&fixed, &[(1, 0.0, matrix.clone())], 1).ok()?.first().copied();
        let is_clear = |c: &Crossing| {
            c.omega > 100.0 * margin && c.transversality.abs() * c.delay > MARGIN * c.omega
        };
        first.as_ref().is_none_or(is_clear).then_some(first)
    }
}
