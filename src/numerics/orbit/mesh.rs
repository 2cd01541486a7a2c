//! Choosing the mesh of an orbit, so that each interval has an equal share of the error.

use super::chart::Chart;
use super::collocation::Orbit;
use super::curve::DEGREE;

/// The most intervals that a mesh may have; lags make the matrix nearly full.
pub fn most_intervals(chart: &Chart, orbit: &Orbit) -> usize {
    let unknowns = if chart.family.lags(orbit.p).is_empty() { 60_000 } else { 3_000 };
    (unknowns / (DEGREE * orbit.curve.n)).clamp(20, 1_500)
}

/// A mesh like that of `orbit` but a little coarser, on which to find its numbers a second time.
pub fn coarser_mesh(orbit: &Orbit) -> Vec<f64> {
    let count = orbit.curve.intervals();
    orbit.curve.mesh_for(&vec![0.85; count], count - 1)
}

/// A mesh on which `orbit` would meet a relative tolerance, and whether its own is fine enough.
pub fn adapted_mesh(chart: &Chart, orbit: &Orbit, relative: f64) -> (Vec<f64>, bool) {
    let demand = orbit.curve.demand(&chart.tolerances(&orbit.curve.swings(), relative));
    (
        orbit.curve.mesh_for(&demand, most_intervals(chart, orbit)),
        demand.iter().all(|&need| need < 2.0),
    )
}
