//! The cycle or equilibrium that a run reaches, and how far that can be trusted.

use super::ModelFamily;
use super::exact::exact_orbit;
use crate::algebra::{Bounds, Boxed, Sym, Values};
use crate::analysis::simulate::{Problem, unbudgeted};
use crate::model::{Dynamics, Model, Start, jumps_in};
use crate::numerics::family::ParametricFamily;
use crate::numerics::integrate::Failure;
use crate::numerics::orbit::{self, Cycle, Fate, Settled};
use num_complex::Complex64;

/// The Jacobian jumps at a corner, which costs the multipliers all but this share of their size.
const CORNER_ERROR: f64 = 0.03;
/// The share of a state that rounding may have moved it by over a lap.
const BESIDE_JUMP: f64 = 1e-14;
/// The value of the free parameter, which is one that the model does not have.
const UNUSED: f64 = 0.0;

/// The fate of a run that exact arithmetic finds to repeat.
pub fn exact_fate(field: &ModelFamily, values: &Values, start: &Start) -> Option<Fate> {
    orbit::exact_fate(field, UNUSED, &exact_orbit(&field.compiled.model, values, start)?)
}

pub fn settle(problem: &Problem, field: &ModelFamily) -> Result<Settled, Failure> {
    unbudgeted(|| orbit::settle(&mut problem.system(), field, UNUSED, &problem.initial))
}

/// Whether the run has settled, but might end otherwise without its own errors.
pub fn is_fragile(problem: &Problem, field: &ModelFamily, settled: &Settled) -> bool {
    let holds =
        || orbit::is_robust(&mut problem.system(), field, UNUSED, &problem.initial, settled);
    settled.fate.is_settled() && !unbudgeted(holds)
}

/// Whether a point of a map's cycle is within rounding of a jump. The true orbit may then only approach
/// the jump that the run has taken.
pub fn meets_jump(cycle: &Cycle, model: &Model) -> bool {
    let jumps = match model.dynamics {
        Dynamics::Flow => Vec::new(),
        Dynamics::Map => jumps_in(&model.rates),
    };
    cycle.path.iter().any(|(_, point)| {
        let around = |x: f64| Bounds::new(x - BESIDE_JUMP * x.abs(), x + BESIDE_JUMP * x.abs());
        let range = |name: Sym| model.place(name).map_or(Bounds::ALL, |i| around(point[i]));
        let mut boxed = Boxed::new(&range);
        jumps.iter().any(|jump| jump.has_any(&model.states) && boxed.of(jump).sign().is_none())
    })
}

pub struct ReachedCycle {
    pub cycle: Cycle,
    /// The orbit may cross corners of the rates, which blur its multipliers.
    pub has_corners: bool,
}

impl ReachedCycle {
    pub fn new(cycle: Cycle, field: &ModelFamily) -> Self {
        let has_corners = match field.compiled.model.dynamics {
            Dynamics::Flow => field.has_corners(),
            // An orbit steps over them.
            Dynamics::Map => false,
        };
        Self { cycle, has_corners }
    }

    /// Whether it closes only as far as the run shows. In the plane, an orbit that neither gains nor
    /// loses area has nowhere to drift.
    pub fn may_drift(&self) -> bool {
        !self.cycle.is_closed && self.cycle.min.len() != 2
    }

    pub fn stable(&self) -> Option<bool> {
        let is_clear =
            !self.has_corners || (self.cycle.largest_multiplier() - 1.0).abs() > CORNER_ERROR;
        self.cycle.stable().filter(|_| is_clear)
    }

    /// Each multiplier with its error.
    pub fn multipliers(&self) -> impl Iterator<Item = (Complex64, f64)> {
        let share = if self.has_corners { CORNER_ERROR } else { 0.0 };
        let pairs = self.cycle.multipliers.iter().zip(&self.cycle.error.multipliers);
        pairs.map(move |(z, error)| (*z, error.max(share * z.norm())))
    }
}
