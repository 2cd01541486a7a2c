//! Bifurcation diagrams, seeded from the exact equilibria so that they need no starting point.

mod field;
pub mod moving;

pub use field::{Compiled, Field, in_coefficients, reduced, require_constant_lags};

use super::equilibria::equilibria;
use crate::algebra::exact::Q;
use crate::algebra::{Expr, Facts, Sym, Values};
use crate::halt;
use crate::model::{Model, listed, point_text};
use crate::numerics::branch::{self, Diagram, Kind, Special};
use crate::numerics::family::{Exponent, Family, exponents};
use crate::numerics::normal_form::{eigenvector, first_lyapunov};
use crate::syntax::source::Diagnostic;

/// Where in the range the equilibria are solved for, in thousandths: at no round place.
const SEEDS: [i64; 7] = [517, 31, 967, 283, 739, 139, 859];
/// The symbolic work allowed for them all.
const SEED_BUDGET: u64 = 6_000_000;

pub struct Bifurcations {
    pub diagram: Diagram,
    /// Why a branch may be missing altogether, as sentences.
    pub doubts: Vec<String>,
    /// How many crossings were left out because their oscillations break the assumptions.
    pub forbidden: usize,
}

/// The diagram of `model`, of which `field` is the compiled form, as `free` goes over `range`.
/// `typical` are states that show the model's scale.
pub fn bifurcations(
    model: &Model,
    values: &Values,
    field: &Field,
    free: Sym,
    range: (f64, f64),
    typical: &[Vec<f64>],
) -> Result<Bifurcations, Diagnostic> {
    for p in [range.0, range.1] {
        if let Some(k) = field.lags(p).iter().position(|lag| lag.0 < 0.0) {
            let lag = &field.compiled.model.lags()[k];
            return Err(Diagnostic::new(format!("the lag {lag} is negative at {free} = {p}"))
                .help("keep the range to where every lag is at least 0"));
        }
    }
    let (mut seeds, mut curve, mut failed, mut unproved) = (Vec::new(), None, 0, None);
    let mut solve_all = || -> Result<(), Diagnostic> {
        for thousandths in SEEDS {
            let p = range.0 + (range.1 - range.0) * thousandths as f64 / 1000.0;
            let Ok(exact) =
                Q::try_from(p).and_then(|p| Ok((p, Q::try_from(1e-5 * (range.1 - range.0))?)))
            else {
                continue;
            };
            let exact = Q::simplest_in(&exact.0 - &exact.1, exact.0 + exact.1);
            let mut at = values.clone();
            at.insert(free, Expr::number(exact.clone()));
            let facts = Facts { variables: model.states.clone(), ..Facts::default() }
                .with(&field.assumed.subs(&at));
            let Some(found) =
                halt::within(SEED_BUDGET / 2, || equilibria(&model.at(&at), &facts, None))
            else {
                failed += 1;
                continue;
            };
            let found = found?;
            unproved = unproved.take().or(found.incompleteness());
            for solution in &found.list {
                match solution.floats() {
                    Some(point) => seeds.push((exact.to_f64().value(), point)),
                    None => {
                        curve = Some(format!(
                            "{} for any {}, at {free} = {}",
                            point_text(&solution.point),
                            listed(&solution.free),
                            at[&free]
                        ))
                    }
                }
            }
        }
        Ok(())
    };
    let finished = halt::within(SEED_BUDGET, &mut solve_all).transpose()?.is_some();
    let mut diagram = branch::diagram(field, range, &seeds, typical).map_err(Diagnostic::new)?;

    let mut doubts = Vec::new();
    if let Some(curve) = curve {
        if diagram.branches.is_empty() {
            return Err(Diagnostic::new(format!(
                "the equilibria are not isolated, so there is no branch to follow: {curve}"
            ))
            .help("if a total is conserved, remove one state by it, as in `R = N - S - I`"));
        }
        doubts.push(format!("Curves of equilibria are left out: {curve}."));
    }
    if seeds.is_empty() && (failed > 0 || !finished) {
        doubts.push("The equilibria were too costly to find exactly; the branches are those that a numerical search met.".into());
    } else if let Some(why) = unproved {
        doubts.push(format!(
            "A branch may be missing, as the equilibria are not proved complete: {why}."
        ));
    }
    if diagram.truncated {
        doubts.push("The equilibria seem to go on without end, and only some were followed; limit the states, as in `assume 0 <= x < 7`.".into());
    }
    let before = diagram.special.len();
    diagram.special.retain(|special| !is_forbidden(field, special));
    Ok(Bifurcations { forbidden: before - diagram.special.len(), diagram, doubts })
}

/// Whether an equilibrium that is unstable anyway starts to oscillate through negative populations,
/// or the like. With a long lag the extinct state does so again and again, to no effect.
fn is_forbidden(field: &Field, Special { value, point, omega, .. }: &Special) -> bool {
    let shape = (*omega > 0.0).then(|| eigenvector(field, point, *value, *omega)).flatten();
    let leaves = |i: usize| {
        let moved =
            |shift: f64| field.allows(&[&point[..i], &[shift], &point[i + 1..]].concat(), *value);
        point[i] == 0.0
            && shape.as_ref().is_some_and(|shape| shape[i].norm() > 1e-12)
            && !(moved(1e-9) && moved(-1e-9))
    };
    let repels = |roots: Vec<Exponent>| {
        roots.iter().any(|root| !root.neutral && root.value.re > 1e-8 * omega)
    };
    (0..point.len()).any(leaves) && exponents(field, point, *value, 1).is_ok_and(repels)
}

/// The first Lyapunov coefficient, where the kind of point has one.
pub fn coefficient(field: &Field, special: &Special) -> Option<f64> {
    let oscillates = matches!(special.kind, Kind::Hopf | Kind::Flip | Kind::NeimarkSacker);
    oscillates.then(|| first_lyapunov(field, &special.point, special.value, special.omega))?
}

/// What the sign of a first Lyapunov coefficient means.
pub fn criticality(l1: Option<f64>) -> &'static str {
    match l1 {
        Some(l1) if l1 < 0.0 => "supercritical",
        Some(l1) if l1 > 0.0 => "subcritical",
        _ => "degenerate",
    }
}
