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
use crate::numerics::eigen::eigenvalues;
use crate::numerics::scalar::is_dip;
use nalgebra::DMatrix;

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
    /// For each species that is absent, the logarithm of its multiplier. This shows a trend however
    /// small the multiplier is.
    invasions: Vec<f64>,
    /// The sum of the logarithms of all the multipliers, however small (Liouville's formula). NaN
    /// with lags.
    volume: f64,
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
fn dip(samples: [&Sample; 3]) -> Option<f64> {
    let depth = |levels: [f64; 3]| {
        let curve = [0, 1, 2].map(|k| (samples[k].point.length, levels[k]));
        let is_neutral = levels.iter().all(|level| level.abs() < MARGIN);
        (!is_neutral && is_dip(curve)).then_some(levels[1].abs())
    };
    let sorted = (0..samples[1].point.multipliers.len())
        .map(|k| samples.map(|sample| sample.point.level(k)))
        .filter(|levels| levels[1] > FAINTEST_LEVEL);
    let absent = samples.iter().map(|sample| sample.invasions.len()).min().unwrap_or(0);
    let invasions = (0..absent).map(|k| samples.map(|sample| sample.invasions[k]));
    // What the multipliers that have digits leave of the volume is the trend of the others.
    let count = samples[1].point.multipliers.len();
    let is_clear = |&k: &usize| samples.iter().all(|s| s.point.level(k) > FAINTEST_LEVEL);
    let clear = (0..count).take_while(is_clear).count();
    let faint = (clear < count)
        .then(|| samples.map(|s| s.volume - (0..clear).map(|k| s.point.level(k)).sum::<f64>()));
    sorted.chain(invasions).chain(faint).filter_map(depth).reduce(f64::min)
}

impl CycleContinuation<'_> {
    fn sample(&self, base: &Base, length: f64) -> Option<Sample> {
        self.point(base, length).map(|(point, orbit)| self.sample_at(point, orbit))
    }

    pub fn sample_at(&self, point: StepPoint, orbit: Orbit) -> Sample {
        let growth = self.growth(&orbit);
        let invasions = growth.as_ref().map_or(Vec::new(), |all| self.invasions(&orbit, all));
        Sample { invasions, volume: growth.map_or(f64::NAN, |all| all.trace()), point, orbit }
    }

    /// The integral of the Jacobian over a period, by the trapezoidal rule. With lags it says nothing
    /// of the multipliers, and none is given.
    fn growth(&self, orbit: &Orbit) -> Option<DMatrix<f64>> {
        let (family, n) = (self.chart.family, orbit.curve.n);
        if !family.lags(orbit.p).is_empty() {
            return None;
        }
        let times: Vec<f64> = orbit.curve.nodes().map(|(s, _)| s).collect();
        let (mut slopes, mut sum) = (vec![0.0; n * (n + 1)], vec![0.0; n * (n + 1)]);
        for (k, (_, y)) in orbit.curve.nodes().enumerate() {
            family.jacobian(&self.chart.states(y), orbit.p, &mut slopes);
            let width = times[(k + 1).min(times.len() - 1)] - times[k.saturating_sub(1)];
            sum.iter_mut().zip(&slopes).for_each(|(sum, slope)| *sum += 0.5 * width * slope);
        }
        Some(orbit.log_period.exp() * DMatrix::from_fn(n, n, |i, j| sum[i * (n + 1) + j]))
    }

    /// The `growth` of the states that are absent. For a species on its own that is the logarithm of
    /// its multiplier. For those that invade together, as stages do, the fastest mode follows the
    /// trend of theirs.
    fn invasions(&self, orbit: &Orbit, growth: &DMatrix<f64>) -> Vec<f64> {
        let (family, curve) = (self.chart.family, &orbit.curve);
        let is_absent = |&i: &usize| curve.nodes().all(|(_, y)| self.chart.state(i, y[i]) == 0.0);
        let (alone, together): (Vec<usize>, Vec<usize>) =
            (0..curve.n).filter(is_absent).partition(|&i| family.is_factor(i));
        let modes = (!together.is_empty())
            .then(|| eigenvalues(&growth.select_rows(&together).select_columns(&together)));
        let fastest = modes.flatten().and_then(|all| all.iter().map(|z| z.re).reduce(f64::max));
        alone.into_iter().map(|k| growth[(k, k)]).chain(fastest).collect()
    }

    pub fn cycle_of(&self, sample: &Sample) -> Cycle {
        Cycle::new(&self.chart, &sample.orbit, sample.point.multipliers.clone(), ACCURACY)
    }

    /// Looks into the step from the base to `end`. `before` is the last point of the step before,
    /// with its length in the measure of that step.
    pub fn survey(
        &self,
        base: &Base,
        before: Option<&Sample>,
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
        if let Some(before) = before.filter(|before| before.point.unstable() == unstable)
            && let Some(depth) = dip([before, &samples[0], &samples[1]])
        {
            match self.sample(base, before.point.length).filter(|s| s.point.unstable() == unstable)
            {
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
                .filter_map(|(k, [a, b, c])| Some((k, dip([a, b, c])?)));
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
