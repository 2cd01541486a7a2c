//! Telling where a family of cycles ends.
//!
//! A family reaches a homoclinic loop, an extinction or infinity only after an infinite length, with
//! the parameter tending to a limit. So each is recognised by its trend: something keeps growing
//! while the parameter's pace, its change per unit of length, dies away.

use super::chart::{DEEPEST, Scaling};
use super::collocation::Orbit;
use super::continuation::CycleContinuation;
use super::curve::Piecewise;
use super::family::FamilyEnd;
use crate::numerics::branch::Special;
use std::f64::consts::TAU;

/// At this pace the parameter has all but reached its limit.
const STOPPED: f64 = 1e-3;
/// A population whose peak has fallen by e to this power, about a million, is dying out.
const EXTINCT: f64 = 14.0;
/// One whose peak has risen by e to this power is growing without bound.
const UNBOUNDED_LOG: f64 = 25.0;
/// So is a scaled state that swings this far: the chart was made for swings of about 1.
const UNBOUNDED_SWING: f64 = 1e6;
/// A period this many times that at the Hopf point is taken to be infinite. Towards a saddle-node
/// on the cycle it grows only as a power of the parameter's distance.
const LONG: f64 = 2000.0;
/// The pace, beside that of the logarithm of the period, at which the period grows by itself.
const SLOW: f64 = 1e-2;
/// A stricter one for a period that is not yet long, as towards a saddle, where it grows as a
/// logarithm.
const VERY_SLOW: f64 = 1e-4;
/// An orbit whose least speed is this many swings per period is passing an equilibrium.
const AT_REST: f64 = 1e-6;
/// The same for an orbit that could not be followed further.
const NEARLY_AT_REST: f64 = 1e-4;
/// A cycle that has shrunk to the first step's size is well within this of its Hopf point, in the
/// chart.
const SAME_HOPF: f64 = 0.1;
/// A swing below this share of the state is the mesh's error, whose speed means nothing.
const LEAST_SWING: f64 = 1e-6;
/// Keeps a state that is zero throughout from giving 0/0.
const ABSENT_SWING: f64 = 1e-30;

impl CycleContinuation<'_> {
    /// The logarithm of the factor by which the period has grown since the Hopf point.
    fn lengthening(&self, orbit: &Orbit) -> f64 {
        orbit.log_period - (TAU / self.start.omega).ln()
    }

    /// The end that the family has as good as reached at this orbit, if any.
    pub fn end(&self, orbit: &Orbit, tangent: &Orbit) -> Option<FamilyEnd> {
        let curve = &orbit.curve;
        // While the parameter moves, a state or the period may simply be growing with it.
        let pace = (tangent.p / self.parameter_unit(orbit.p)).abs();
        let has_stopped = pace < STOPPED;
        for (i, scaling) in self.chart.scalings.iter().enumerate() {
            let ((low, high), first) =
                (curve.bounds(i), self.chart.coordinate(i, self.start.point[i]));
            let is_too_deep =
                |(_, y): (f64, &[f64])| y[i] < DEEPEST && self.chart.feels_floor(y, orbit.p, i);
            match scaling {
                Scaling::Logarithm(_) if has_stopped && high < first - EXTINCT => {
                    return Some(FamilyEnd::Extinct(i));
                }
                Scaling::Logarithm(_) if curve.nodes().any(is_too_deep) => {
                    return Some(FamilyEnd::Underflow(i));
                }
                Scaling::Logarithm(_)
                    if has_stopped && first.is_finite() && high > first + UNBOUNDED_LOG =>
                {
                    return Some(FamilyEnd::Unbounded);
                }
                Scaling::Linear(_) if has_stopped && high - low > UNBOUNDED_SWING => {
                    return Some(FamilyEnd::Unbounded);
                }
                _ => {}
            }
        }
        let is_long = self.lengthening(orbit).exp() > LONG && pace < SLOW * tangent.log_period;
        // Near a saddle where a species is absent, its logarithm still moves but the state does not.
        let lingers =
            pace < VERY_SLOW * tangent.log_period && stillness(&self.chart.path(curve)) < AT_REST;
        (is_long || lingers).then_some(FamilyEnd::LongPeriod)
    }

    /// The end of a family whose mesh or multipliers have failed, which they do near a loop: so
    /// weaker signs of one are accepted.
    pub fn failure(&self, orbit: &Orbit, tangent: &Orbit) -> FamilyEnd {
        let pace = (tangent.p / self.parameter_unit(orbit.p)).abs();
        let lingers = self.lengthening(orbit) > 1.0
            && pace < SLOW * tangent.log_period
            && stillness(&orbit.curve) < NEARLY_AT_REST;
        if lingers { FamilyEnd::LongPeriod } else { FamilyEnd::Stuck }
    }

    /// The Hopf point at the centre of a small cycle.
    pub fn arrival(&self, orbit: &Orbit) -> Option<usize> {
        let distance = |hopf: &Special| {
            let states = (0..orbit.curve.n)
                .map(|i| self.chart.coordinate(i, hopf.point[i]) - orbit.curve.values[i]);
            let rest = [
                (hopf.value - orbit.p) / self.parameter_unit(orbit.p),
                (TAU / hopf.omega).ln() - orbit.log_period,
            ];
            states.chain(rest).map(|gap| gap * gap).sum::<f64>().sqrt()
        };
        let nearest = self
            .hopf
            .iter()
            .map(|hopf| distance(hopf))
            .enumerate()
            .min_by(|a, b| a.1.total_cmp(&b.1));
        nearest.filter(|(_, distance)| *distance < SAME_HOPF).map(|(k, _)| k)
    }
}

/// The least speed along a curve, relative to its size.
fn stillness(curve: &Piecewise) -> f64 {
    let mut slope = vec![0.0; curve.n];
    let swings = curve.swings();
    let floors: Vec<f64> =
        (0..curve.n).map(|i| LEAST_SWING * curve.bounds(i).1.abs() + ABSENT_SWING).collect();
    let mut speed = |s: f64| {
        curve.slope(s, &mut slope);
        (0..curve.n).map(|i| slope[i].abs() / swings[i].max(floors[i])).fold(0.0, f64::max)
    };
    curve.nodes().map(|(s, _)| speed(s)).fold(f64::MAX, f64::min)
}
