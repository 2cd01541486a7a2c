//! Choosing the mesh of an orbit, so that each interval has an equal share of the error.

use super::chart::Chart;
use super::collocation::Orbit;
use super::curve::DEGREE;

/// Without lags the work of a solve is linear in the unknowns.
const MOST_BAND_UNKNOWNS: usize = 60_000;
/// Lags make the matrix nearly full, and the work cubic.
const MOST_FULL_UNKNOWNS: usize = 3_000;
/// Whatever the number of states, so many intervals are allowed: fewer resolve no relaxation cycle.
const FEWEST_ALLOWED: usize = 20;
/// And no more than these: an orbit that asks for more is chasing noise or a jump.
const MOST_ALLOWED: usize = 1_500;
/// The share of the intervals in a second mesh. Its error is then at least three times as large, so
/// the difference bounds that of the first.
const COARSER: f64 = 0.85;
/// A mesh will do until some interval would have to be split in two.
const MOST_DEMAND: f64 = 2.0;

/// The most intervals that a mesh may have.
pub fn most_intervals(chart: &Chart, orbit: &Orbit) -> usize {
    let unknowns =
        if chart.family.lags(orbit.p).is_empty() { MOST_BAND_UNKNOWNS } else { MOST_FULL_UNKNOWNS };
    (unknowns / (DEGREE * orbit.curve.n)).clamp(FEWEST_ALLOWED, MOST_ALLOWED)
}

/// A mesh like that of `orbit` but a little coarser, on which to find its numbers a second time.
pub fn coarser_mesh(orbit: &Orbit) -> Vec<f64> {
    let count = orbit.curve.intervals();
    orbit.curve.mesh_for(&vec![COARSER; count], count - 1)
}

/// A mesh on which `orbit` would meet a relative tolerance, and whether its own is fine enough.
pub fn adapted_mesh(chart: &Chart, orbit: &Orbit, relative: f64) -> (Vec<f64>, bool) {
    let demand = orbit.curve.demand(&chart.tolerances(&orbit.curve.swings(), relative));
    (
        orbit.curve.mesh_for(&demand, most_intervals(chart, orbit)),
        demand.iter().all(|&need| need < MOST_DEMAND),
    )
}
