//! Telling from a run's states at doubling times which equilibrium or cycle it tends to.
//!
//! Doubling suits every rate of approach: the exponential one to a sink, and the algebraic one to a
//! non-hyperbolic point, whose distance falls by a fixed factor in each doubling.

use super::path::{CyclePath, Lap};
use crate::analysis::local::Local;
use crate::model::Dynamics;

/// Radii, as shares of the scale of a coordinate. A coordinate that vanishes keeps its relative
/// accuracy, so it can be followed much further in; runs may pass very near such a point and leave.
const NEAR: f64 = 1e-5;
const NEAR_ZERO: f64 = 1e-10;
/// A run that starts near a sink must also come within this share of its first distance, as a cycle
/// about the sink may be smaller than any radius. One that starts within rounding of it is there.
const DRAWN_IN: f64 = 1e-2;
const ROUNDING: f64 = 1e-13;
/// What will do when the run can go no further, if the approach has been steady.
const NEAR_AT_LAST: f64 = 1e-2;
/// Offsets below this in a coordinate that does not vanish are the solver's error.
const NOISE: f64 = 1e-7;
/// A scale is at most this many times the distance to another rest, so that every radius is a small
/// share of that distance.
const ROOM: f64 = 10.0;
/// An offset below this is about to underflow, and its ratios mean nothing.
const UNDERFLOW: f64 = 1e-300;
/// A coordinate gains on the others if its share grows by this factor, which the solver's error does not.
const GAINING: f64 = 1.02;
/// A distance that falls to this share in a doubling is closing: it does so for t^(-1/4) and faster.
const CLOSING: f64 = 0.85;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nature {
    Stable,
    Unstable,
    /// The linearisation does not decide.
    Marginal,
}

pub struct RestPoint {
    pub point: Vec<f64>,
    pub nature: Nature,
    /// For each state, whether it is absent here and grows from any trace of itself.
    pub invades: Vec<bool>,
}

impl RestPoint {
    /// An isolated equilibrium, with its linearisation if it has one.
    pub fn new(point: Vec<f64>, local: Option<&Local>, is_factor: &[bool]) -> Self {
        let Some(local) = local else {
            return Self { invades: vec![false; point.len()], point, nature: Nature::Marginal };
        };
        let roots = &local.stability.roots;
        let nature = match (roots.inside.known(), roots.some_outside.known()) {
            (Some(true), _) => Nature::Stable,
            (_, Some(true)) => Nature::Unstable,
            _ => Nature::Marginal,
        };
        let growth = |i: usize| local.system.present[i][i].to_f64().unwrap_or(0.0);
        let grows = |i: usize| match local.system.dynamics {
            Dynamics::Flow => growth(i) > 0.0,
            Dynamics::Map => growth(i).abs() > 1.0,
        };
        // States that are no factors may invade together, as the exposed and the infectious do.
        let invades = |i: usize| if is_factor[i] { grows(i) } else { nature == Nature::Unstable };
        let invades = (0..point.len()).map(|i| point[i] == 0.0 && invades(i)).collect();
        Self { point, nature, invades }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Destination {
    /// By its place in [`LimitSets::rests`].
    Rest(usize),
    /// By its place in the order of discovery.
    Cycle(usize),
    Unbounded,
    Undecided,
}

pub struct LimitSets {
    pub rests: Vec<RestPoint>,
    /// For each rest, the size of each coordinate.
    scales: Vec<Vec<f64>>,
    paths: Vec<CyclePath>,
    /// For each state, the least size that matters.
    pub sizes: Vec<f64>,
    dynamics: Dynamics,
    /// Whether one state does not fix the future.
    has_lags: bool,
}

/// What the last looks at one run showed.
#[derive(Default)]
pub struct Watch {
    /// The nearest rest, and the scaled offsets from it.
    last: Option<(usize, Vec<f64>)>,
    /// For how many looks in a row it has been close, and has clearly drawn closer.
    close: u32,
    closing: u32,
    near_cycle: (usize, u32),
}

fn largest(offsets: &[f64]) -> f64 {
    offsets.iter().copied().fold(0.0, f64::max)
}

impl LimitSets {
    /// `extent` is the greatest size of each state among the starts.
    pub fn new(rests: Vec<RestPoint>, extent: &[f64], dynamics: Dynamics, has_lags: bool) -> Self {
        let size = |(i, &extent): (usize, &f64)| {
            let sizes = rests.iter().map(|rest| rest.point[i].abs()).chain([extent]);
            sizes.filter(|size| *size > 0.0).reduce(f64::min).unwrap_or(1.0)
        };
        let sizes: Vec<f64> = extent.iter().enumerate().map(size).collect();
        let scales = |rest: &RestPoint| {
            let own: Vec<f64> =
                rest.point.iter().zip(&sizes).map(|(c, size)| c.abs().max(*size)).collect();
            let gap = |other: &RestPoint| largest(&offsets(&other.point, &rest.point, &own));
            // No neighbourhood may come near another rest.
            let room = rests
                .iter()
                .map(gap)
                .filter(|gap| *gap > 0.0)
                .fold(1.0, |room, gap| f64::min(room, ROOM * gap));
            own.iter().map(|scale| scale * room).collect()
        };
        Self {
            scales: rests.iter().map(scales).collect(),
            rests,
            paths: Vec::new(),
            sizes,
            dynamics,
            has_lags,
        }
    }

    /// Adds an attracting cycle, unless it is known already. Gives its place, unless it is too close to
    /// a known one to tell whether it is that.
    pub fn add_cycle(&mut self, lap: Lap, is_factor: &[bool]) -> Option<usize> {
        let new = CyclePath::new(lap, &self.sizes, is_factor, self.dynamics);
        let verdicts: Vec<_> = self.paths.iter().map(|path| path.is_same(&new)).collect();
        if verdicts.iter().all(|&is_same| is_same == Some(false)) {
            self.paths.push(new);
            return Some(verdicts.len());
        }
        verdicts.iter().position(|&is_same| is_same == Some(true))
    }

    /// Whether a run from `start` begins away from a rest.
    pub fn is_away(&self, rest: usize, start: &[f64]) -> bool {
        largest(&offsets(start, &self.rests[rest].point, &self.scales[rest])) > NEAR
    }

    /// Looks at the run from `start`, at twice the time of the look before.
    pub fn look(
        &self,
        watch: &mut Watch,
        start: &[f64],
        state: &[f64],
        is_last: bool,
    ) -> Option<Destination> {
        watch.near_cycle = match self.paths.iter().position(|path| path.is_near(state)) {
            Some(cycle) => {
                (cycle, if watch.near_cycle.0 == cycle { watch.near_cycle.1 + 1 } else { 1 })
            }
            None => (0, 0),
        };
        if watch.near_cycle.1 >= 3 {
            let mut on = (0..self.paths.len()).filter(|&k| self.paths[k].is_on(state));
            if let (Some(cycle), None) = (on.next(), on.next()) {
                return Some(Destination::Cycle(cycle));
            }
        }
        let all = self
            .rests
            .iter()
            .zip(&self.scales)
            .map(|(rest, scales)| offsets(state, &rest.point, scales));
        let (place, now) =
            all.enumerate().min_by(|a, b| largest(&a.1).total_cmp(&largest(&b.1)))?;
        let before =
            watch.last.take().filter(|(last, _)| *last == place).map(|(_, offsets)| offsets);
        let (rest, distance) = (&self.rests[place], largest(&now));
        let vanishes = |i: usize| rest.point[i] == 0.0;
        let invaded = (0..now.len()).any(|i| rest.invades[i] && start[i] != 0.0);
        let closing = |before: &Vec<f64>| {
            // A small part that gains on the others will take over, and may lead away.
            let gains = |i: usize| {
                vanishes(i)
                    && now[i] > UNDERFLOW
                    && now[i] * largest(before) > GAINING * before[i] * distance
            };
            let rises = |i: usize| now[i] > before[i].max(if vanishes(i) { 0.0 } else { NOISE });
            let exact = (0..now.len()).all(|i| vanishes(i) || now[i] > NOISE || now[i] < distance);
            (0..now.len()).all(|i| !(rises(i) || exact && gains(i))) && !invaded
        };
        let steady = before.as_ref().is_some_and(closing);
        let (close, needed) = match rest.nature {
            Nature::Stable => {
                let first = largest(&offsets(start, &rest.point, &self.scales[place]));
                let is_drawn_in = distance < DRAWN_IN * first || first < ROUNDING;
                (distance < NEAR && is_drawn_in, 1 + u32::from(self.has_lags))
            }
            _ => (
                steady
                    && (0..now.len()).all(|i| now[i] < if vanishes(i) { NEAR_ZERO } else { NEAR }),
                3,
            ),
        };
        watch.close = if close { watch.close + 1 } else { 0 };
        watch.closing =
            if steady && before.is_some_and(|before| distance < CLOSING * largest(&before)) {
                watch.closing + 1
            } else {
                0
            };
        watch.last = Some((place, now));
        let will_do = is_last
            && rest.nature != Nature::Unstable
            && watch.closing >= 3
            && distance < NEAR_AT_LAST;
        (watch.close >= needed || will_do).then_some(Destination::Rest(place))
    }
}

fn offsets(state: &[f64], from: &[f64], scales: &[f64]) -> Vec<f64> {
    state.iter().zip(from).zip(scales).map(|((x, c), scale)| (x - c).abs() / scale).collect()
}
