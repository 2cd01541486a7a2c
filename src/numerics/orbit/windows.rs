//! Finding where a multiplier leaves the unit circle and comes back within one step, or the reverse.
//!
//! The ends of the step then agree, so more cycles are computed inside it, as on a branch of
//! equilibria: where the rates have a peak that neither end shows, and wherever the logarithm of a
//! multiplier's modulus dips towards zero. These cycles are only looked at, and change no step.

use super::collocation::Orbit;
use super::continuation::{ACCURACY, Base, CycleContinuation};
use super::family::FamilyDoubt;
use super::transitions::StepPoint;
use super::{Cycle, MARGIN};
use crate::numerics::scalar::is_dip;

/// How many more cycles one step may cost: enough to close in on a peak, and then on its top.
const MOST_SAMPLES: usize = 48;
/// A multiplier of a smaller logarithm than this has too few digits to show a trend.
const FAINTEST_LEVEL: f64 = -14.0;
/// A dip that cannot be searched to its end leaves a doubt only within this of the unit circle.
/// Further off it is the noise of multipliers near a loop or in a canard explosion.
const NEAR_LEVEL: f64 = 1.0;
/// The share of the last step at which a cycle is added, so that a dip in it has three points.
const JUST_INSIDE: f64 = 0.98;
/// A peak is approached by no less than this share of a part, so that the parts keep shrinking.
const LEAST_SHARE: f64 = 0.05;

#[derive(Clone)]
pub(super) struct Sample {
    pub point: StepPoint,
    pub orbit: Orbit,
}

/// The cycles that were looked at about one step, in their order.
pub(super) struct Survey {
    /// From one in the step before up to the base, if a dip led there.
    pub behind: Vec<Sample>,
    /// From the base to the end of the step.
    pub ahead: Vec<Sample>,
    pub doubt: Option<FamilyDoubt>,
}

/// The ends, and one cycle from each stretch between them that has a number of unstable multipliers
/// of its own.
pub(super) fn landmarks(samples: &[Sample]) -> Vec<&Sample> {
    let stretches: Vec<_> =
        samples.chunk_by(|a, b| a.point.unstable() == b.point.unstable()).collect();
    let inner = stretches.iter().take(stretches.len().saturating_sub(1)).skip(1);
    let middles = inner.map(|stretch| &stretch[stretch.len() / 2]);
    samples.first().into_iter().chain(middles).chain(samples.last()).collect()
}

/// How near zero the nearest dip comes that the middle point is the bottom of.
fn dip(points: [&StepPoint; 3]) -> Option<f64> {
    let depth = |k: usize| {
        let curve = points.map(|point| (point.length, point.level(k)));
        let is_neutral = curve.iter().all(|(_, level)| level.abs() < MARGIN);
        (curve[1].1 > FAINTEST_LEVEL && !is_neutral && is_dip(curve)).then_some(curve[1].1.abs())
    };
    (0..points[1].multipliers.len()).filter_map(depth).reduce(f64::min)
}

impl CycleContinuation<'_> {
    fn sample(&self, base: &Base, length: f64) -> Option<Sample> {
        self.point(base, length).map(|(point, orbit)| Sample { point, orbit })
    }

    pub fn cycle_of(&self, sample: &Sample) -> Cycle {
        Cycle::new(&self.chart, &sample.orbit, sample.point.multipliers.clone(), ACCURACY)
    }

    /// Looks into the step from the base to `end`. `before` is the last point of the step before,
    /// with its length in the measure of that step.
    pub fn survey(
        &self,
        base: &Base,
        before: Option<&StepPoint>,
        [start, end]: [Sample; 2],
        is_last: bool,
    ) -> Survey {
        let (p, length) = (end.point.p, end.point.length);
        let mut samples = vec![start, end];
        if is_last && !self.chart.family.has_corners() {
            samples.splice(1..1, self.sample(base, JUST_INSIDE * length));
        }
        let mut is_settled = self.sample_peaks(base, &mut samples);
        let (origin, unstable) = (samples[0].point.length, samples[0].point.unstable());
        if let Some(before) = before.filter(|before| before.unstable() == unstable)
            && let Some(depth) = dip([before, &samples[0].point, &samples[1].point])
        {
            match self.sample(base, before.length).filter(|s| s.point.unstable() == unstable) {
                Some(sample) => samples.insert(0, sample),
                None => is_settled &= depth > NEAR_LEVEL,
            }
        }
        is_settled &= self.sample_dips(base, &mut samples);

        // A cycle too near the unit circle to be counted is passed over, unless it is all there is
        // to show of a window.
        let last = samples.len() - 1;
        let is_counted = |k: usize| {
            let point = &samples[k].point;
            k == 0 || k == last || point.length == origin || point.is_hyperbolic()
        };
        let counted: Vec<usize> = (0..=last).filter(|&k| is_counted(k)).collect();
        let touch = counted.array_windows().find(|&&[a, b]| {
            b > a + 1 && samples[a].point.unstable() == samples[b].point.unstable()
        });
        let touch = touch.map(|[a, _]| FamilyDoubt::Touch(samples[a + 1].point.p));
        let part = |side: f64| {
            let all = counted.iter().map(|&k| &samples[k]);
            all.filter(|sample| side * (sample.point.length - origin) >= 0.0).cloned().collect()
        };
        let doubt = touch.or((!is_settled).then_some(FamilyDoubt::Unlocated(p)));
        Survey { behind: part(-1.0), ahead: part(1.0), doubt }
    }

    /// Adds cycles until the rates hide nothing between neighbours. False if that was not reached.
    fn sample_peaks(&self, base: &Base, samples: &mut Vec<Sample>) -> bool {
        let nodes = |orbit: &Orbit| -> Vec<Vec<f64>> {
            let place = |(_, y): (f64, &[f64])| [self.chart.states(y), vec![orbit.p]].concat();
            orbit.curve.nodes().map(place).collect()
        };
        let mut k = 0;
        while let Some([a, b]) = samples[k..].first_chunk() {
            let Some(share) = self.chart.family.hidden_between(&nodes(&a.orbit), &nodes(&b.orbit))
            else {
                k += 1;
                continue;
            };
            let share = share.clamp(LEAST_SHARE, 1.0 - LEAST_SHARE);
            let length = a.point.length + share * (b.point.length - a.point.length);
            match (samples.len() < MOST_SAMPLES).then(|| self.sample(base, length)).flatten() {
                Some(sample) => samples.insert(k + 1, sample),
                None => return false,
            }
        }
        true
    }

    /// Adds cycles about each dip until it has crossed zero or is seen to stop short of it. False if
    /// one near zero is left.
    fn sample_dips(&self, base: &Base, samples: &mut Vec<Sample>) -> bool {
        loop {
            let dips = (samples.array_windows().enumerate())
                .filter_map(|(k, [a, b, c])| Some((k, dip([&a.point, &b.point, &c.point])?)));
            let Some((k, depth)) = dips.min_by(|a, b| a.1.total_cmp(&b.1)) else { return true };
            let [a, b, c] = [k, k + 1, k + 2].map(|k| samples[k].point.length);
            let (place, length) =
                if b - a > c - b { (k + 1, 0.5 * (a + b)) } else { (k + 2, 0.5 * (b + c)) };
            match (samples.len() < MOST_SAMPLES).then(|| self.sample(base, length)).flatten() {
                Some(sample) => samples.insert(place, sample),
                None => return depth > NEAR_LEVEL,
            }
        }
    }
}
