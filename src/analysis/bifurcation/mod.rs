//! Bifurcation diagrams, seeded from the exact equilibria so that they need no starting point.

mod census;
mod criticality;
mod cycles;
mod exact;
mod family;
pub mod lyapunov;
pub mod moving;
pub mod reached;
mod seeds;
mod start;
mod terms;

pub use criticality::{Criticality, clear_of_error};
pub use cycles::{CycleFamilies, stretches};
pub use family::{
    CompiledFamily, FamilyError, ModelFamily, in_coefficients, located, reduced,
    require_constant_lags, require_continuity, require_no_events,
};
pub use seeds::Shortfall;
pub use start::{StartDoubt, start_doubt};

use crate::algebra::{Expr, Sym, Values};
use crate::model::{Model, ModelError};
use crate::numerics::branch::{self, BranchError, Census, Diagram, KnownEquilibria, Special};
use crate::numerics::family::{Exponent, ParametricFamily, exponents};
use crate::numerics::normal_form::eigenvector;
use seeds::Seeder;

/// Why there is no diagram.
#[derive(Clone, Debug)]
pub enum DiagramError {
    /// The lag is negative at this end of the range.
    NegativeLag {
        lag: Expr,
        parameter: Sym,
        value: f64,
    },
    Model(ModelError),
    Branch(BranchError),
}

pub struct Bifurcations {
    pub diagram: Diagram,
    /// Why a branch may be missing altogether.
    pub shortfall: Option<Shortfall>,
    /// How many crossings were left out because their oscillations break the assumptions.
    pub forbidden: usize,
}

/// The diagram of `model`, of which `field` is the compiled form, as `free` goes over `range`.
/// `typical` are states that show the model's scale.
pub fn bifurcations(
    model: &Model,
    values: &Values,
    field: &ModelFamily,
    free: Sym,
    range: (f64, f64),
    typical: &[Vec<f64>],
) -> Result<Bifurcations, DiagramError> {
    for p in [range.0, range.1] {
        if let Some(k) = field.lags(p).iter().position(|lag| lag.0 < 0.0) {
            let lag = field.compiled.model.lags()[k].clone();
            return Err(DiagramError::NegativeLag { lag, parameter: free, value: p });
        }
    }
    let mut seeder = Seeder::new(model, values, field, free);
    // At a corner a branch turns without being singular.
    let census = &match field.has_corners() {
        true => Census::default(),
        false => census::census(&model.at(values), &field.assumed, free, range),
    };
    let ends = &[range.0, range.1].map(|end| seeder.at_end(end)).concat();
    let solve = &mut |p, leeway| seeder.at(p, leeway);
    let diagram = branch::diagram(field, range, KnownEquilibria { solve, ends, census, typical });
    let shortfall = seeder.shortfall();
    if let Some(error) = seeder.error {
        return Err(DiagramError::Model(error));
    }
    let mut diagram = diagram.map_err(DiagramError::Branch)?;
    let before = diagram.special.len();
    diagram.special.retain(|special| !is_forbidden(field, special));
    Ok(Bifurcations { forbidden: before - diagram.special.len(), diagram, shortfall })
}

/// Whether an equilibrium that is unstable anyway starts to oscillate through negative populations,
/// or the like. With a long lag the extinct state does so again and again, to no effect.
fn is_forbidden(field: &ModelFamily, Special { value, point, omega, .. }: &Special) -> bool {
    /// A population so small that only an assumption on its sign can forbid it.
    const TRACE: f64 = 1e-100;
    /// A real part below this share of the frequency may be that of the crossing pair itself.
    const CROSSING: f64 = 1e-8;
    let shape = (*omega > 0.0).then(|| eigenvector(field, point, *value, *omega)).flatten();
    let leaves = |i: usize| {
        let moved =
            |shift: f64| field.allows(&[&point[..i], &[shift], &point[i + 1..]].concat(), *value);
        point[i] == 0.0
            && shape.as_ref().is_some_and(|shape| shape[i].norm() > 0.0)
            && !(moved(TRACE) && moved(-TRACE))
    };
    let repels = |roots: Vec<Exponent>| {
        roots.iter().any(|root| !root.neutral && root.value.re > CROSSING * omega)
    };
    (0..point.len()).any(leaves) && exponents(field, point, *value, 1).is_ok_and(repels)
}
