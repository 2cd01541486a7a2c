//! How near a state is to a cycle.
//!
//! The polygon through the points of the cycle tells cheaply that a run is in the neighbourhood, where
//! there may be other cycles too. Whether it is on this one is told by a polynomial through them.

use crate::model::Dynamics;

/// The sides of the polygon cut about this much off the swing.
const NEAR_POLYGON: f64 = 2e-3;
/// A run of a map is in the neighbourhood within this share of the swing.
const NEAR_POINT: f64 = 1e-5;
/// A state within this share of the swing is on the cycle: a thousand times the tolerance of a step,
/// and for a map, which has none, ten times that of the cycle.
const ON_ORBIT: f64 = 1e-6;
const ON_POINT: f64 = 1e-8;
/// One that is so many times further off is clearly not.
const CLEARLY: f64 = 3.0;
/// Two paths are of one cycle if this share of the points agree. The rest may lie at sharp corners.
const MOST: f64 = 0.9;
/// A state that hardly swings along a cycle is measured against this share of its size.
const LEAST_SWING: f64 = 1e-3;
/// A population recovers from any trough, and how deep that is decides what follows. So it must also be
/// within this ratio of the cycle: for a map a thousand times the error of a cycle, and for a flow more
/// than the sides of the polygon cut off its logarithm.
const POINT_RATIO: f64 = 1.001;
const POLYGON_RATIO: f64 = 2.0;
/// Populations below this are near underflow, and all alike.
const DEEPEST: f64 = 1e-290;
/// The points on each side of a place that the polynomial goes through. One fewer shows its error.
const REACH: isize = 4;
/// Steps of Gauss and Newton towards the nearest point, each of which gains some digits.
const PROJECTIONS: usize = 6;
/// The step of the difference that gives the tangent, as a share of a side.
const DIFFERENCE: f64 = 1e-4;

/// Times and states over one period, the last state being the first.
pub type Lap = Vec<(f64, Vec<f64>)>;

pub(super) struct CyclePath {
    lap: Lap,
    scales: Vec<f64>,
    /// The factors of their own rates that are present throughout.
    populations: Vec<usize>,
    dynamics: Dynamics,
}

impl CyclePath {
    /// `sizes` has, for each state, the least size that matters.
    pub fn new(lap: Lap, sizes: &[f64], is_factor: &[bool], dynamics: Dynamics) -> Self {
        let scale = |(i, size): (usize, &f64)| {
            let values = lap.iter().map(|(_, point)| point[i]);
            let (low, high) =
                values.fold((f64::MAX, f64::MIN), |(low, high), y| (low.min(y), high.max(y)));
            (high - low).max(LEAST_SWING * size)
        };
        let is_present = |&i: &usize| is_factor[i] && lap.iter().any(|(_, point)| point[i] > 0.0);
        let populations = (0..sizes.len()).filter(is_present).collect();
        Self { scales: sizes.iter().enumerate().map(scale).collect(), populations, lap, dynamics }
    }

    pub fn is_near(&self, state: &[f64]) -> bool {
        self.sides_near(state).next().is_some()
    }

    pub fn is_on(&self, state: &[f64]) -> bool {
        self.offset(state) < 1.0
    }

    /// Whether two paths are of the same cycle; `None` if they are too close to tell.
    pub fn is_same(&self, other: &Self) -> Option<bool> {
        let offsets: Vec<f64> = other.lap.iter().map(|(_, point)| self.offset(point)).collect();
        let share = |limit: f64| {
            offsets.iter().filter(|&&d| d < limit).count() as f64 / offsets.len() as f64
        };
        if share(f64::INFINITY) < 1.0 || share(CLEARLY) < 1.0 - MOST {
            Some(false)
        } else {
            (share(1.0) >= MOST).then_some(true)
        }
    }

    /// The sides that pass near `state`, each with the share of it at which it is nearest.
    fn sides_near(&self, state: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        self.lap.windows(2).enumerate().filter_map(move |(k, side)| {
            let (from, to) = (&side[0].1, &side[1].1);
            let (along, radius) = match self.dynamics {
                Dynamics::Flow => (self.foot(state, from, to).clamp(0.0, 1.0), NEAR_POLYGON),
                Dynamics::Map => (0.0, NEAR_POINT),
            };
            let gap = |i: usize| state[i] - from[i] - along * (to[i] - from[i]);
            let is_near = (0..state.len()).all(|i| gap(i).abs() < radius * self.scales[i])
                && self.populations.iter().all(|&i| self.is_as_deep(state[i], from[i], to[i]));
            is_near.then_some((k, along))
        })
    }

    /// Whether a population `y` is of the size that it has on a side. One that is absent never is.
    fn is_as_deep(&self, y: f64, from: f64, to: f64) -> bool {
        let (low, high, ratio) = match self.dynamics {
            Dynamics::Flow => (from.min(to), from.max(to), POLYGON_RATIO),
            Dynamics::Map => (from, from, POINT_RATIO),
        };
        low < 0.0
            || (y > 0.0 && (low / ratio..=ratio * high.max(DEEPEST)).contains(&y.max(DEEPEST)))
    }

    /// Where the line through two points is nearest to `state`: 0 at the first, and 1 at the second.
    fn foot(&self, state: &[f64], from: &[f64], to: &[f64]) -> f64 {
        let (mut dot, mut length) = (0.0, f64::MIN_POSITIVE);
        for (i, scale) in self.scales.iter().enumerate() {
            let (a, b) = ((state[i] - from[i]) / scale, (to[i] - from[i]) / scale);
            (dot, length) = (dot + a * b, length + b * b);
        }
        dot / length
    }

    fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter()
            .zip(b)
            .zip(&self.scales)
            .map(|((a, b), scale)| (a - b).abs() / scale)
            .fold(0.0, f64::max)
    }

    /// The distance from the cycle, over that which errors explain. Infinite outside its neighbourhood.
    fn offset(&self, state: &[f64]) -> f64 {
        let from_side = |(k, mut along): (usize, f64)| match self.dynamics {
            Dynamics::Map => self.distance(state, &self.lap[k].1) / ON_POINT,
            Dynamics::Flow => {
                for _ in 0..PROJECTIONS {
                    let [from, to] = [along, along + DIFFERENCE].map(|s| self.point(k, s, REACH));
                    along = (along + DIFFERENCE * self.foot(state, &from, &to)).clamp(0.0, 1.0);
                }
                let [fine, coarse] = [REACH, REACH - 1].map(|reach| self.point(k, along, reach));
                self.distance(state, &fine) / (ON_ORBIT + self.distance(&fine, &coarse))
            }
        };
        self.sides_near(state).map(from_side).fold(f64::INFINITY, f64::min)
    }

    /// The point this share `along` a side, by Lagrange's polynomial in time through the points about it.
    fn point(&self, side: usize, along: f64, reach: isize) -> Vec<f64> {
        let sides = self.lap.len() as isize - 1;
        let period = self.lap[sides as usize].0 - self.lap[0].0;
        let node = |ahead: isize| {
            let k = side as isize + ahead;
            let (time, point) = &self.lap[k.rem_euclid(sides) as usize];
            (time + period * k.div_euclid(sides) as f64, point)
        };
        let (t, nodes) = (node(0).0 + along * (node(1).0 - node(0).0), 1 - reach..=reach);
        let mut sum = vec![0.0; self.scales.len()];
        for j in nodes.clone() {
            let others = nodes.clone().filter(|&m| m != j).map(|m| node(m).0);
            let weight: f64 = others.map(|other| (t - other) / (node(j).0 - other)).product();
            sum.iter_mut().zip(node(j).1).for_each(|(sum, y)| *sum += weight * y);
        }
        sum
    }
}
