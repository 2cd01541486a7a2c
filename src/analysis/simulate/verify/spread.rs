//! Numbers that are known only roughly: those of a chaotic run, and those deep in a trough.

use super::lockstep::{Course, RUNS};
use super::{Quantity, SAFETY, Seen};
use crate::algebra::{Bounds, Expr};
use crate::analysis::simulate::{FAINTEST, Problem};
use crate::model::Dynamics;

/// Once chaotic runs have parted, a state is taken to stay in the range that they cover. Each end is
/// moved out by so many times the distance between the runs' own extremes there.
const DISAGREEMENTS: f64 = 10.0;
/// But by no less than this share of the range, as three runs may agree by chance.
const LEAST_MARGIN: f64 = 0.01;
/// And by no more than this share, or twice that distance.
const MOST_MARGIN: f64 = 0.25;
/// The logarithm that stands for "as small as you like", of a state below the range of doubles.
const SUNKEN: f64 = -1e5;
/// Ends further apart than this ratio are given by their logarithms.
const WIDE: f64 = 1e3;

fn hull(values: [f64; RUNS]) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), y: f64| (low.min(y), high.max(y));
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}

/// What one more run would stay below, given the maxima of the runs and the `range` they cover.
fn ceiling(maxima: [f64; RUNS], range: f64) -> f64 {
    let (low, high) = hull(maxima);
    let margin = (DISAGREEMENTS * (high - low)).min(MOST_MARGIN * range);
    high + margin.max(LEAST_MARGIN * range).max(2.0 * (high - low))
}

fn floor(minima: [f64; RUNS], range: f64) -> f64 {
    -ceiling(minima.map(|y| -y), range)
}

impl Course {
    /// The least and the greatest value in any of the runs.
    pub(super) fn range(&self) -> (f64, f64) {
        (hull(self.lows).0, hull(self.highs).1)
    }

    /// A quantity of a chaotic run, for which the finer run has the error `radius`. The solution
    /// need not fill the range as the runs do, for unstable cycles and subspaces lie all through it. So
    /// an extreme is known to go only as far as it did before they parted.
    pub(super) fn spread(
        &self,
        quantity: Quantity,
        seen: &Seen,
        radius: f64,
        stays_positive: bool,
    ) -> Expr {
        let (y, (low, high)) = (seen.fine, self.range());
        if !self.has_parted {
            return Expr::estimate(y, radius.max(SAFETY * self.widest_gap));
        }
        // The set that the runs were thrown off counts as one more run, if it reaches beyond them.
        let (mut lows, mut highs) = (self.lows, self.highs);
        if let Some((least, most)) = self.left {
            if least < floor(lows, high - low) {
                lows[0] = least;
            }
            if most > ceiling(highs, high - low) {
                highs[0] = most;
            }
        }
        let (above, low) = (ceiling(highs, high - low), hull(lows).0);
        // A population nears zero by ratios.
        let log_below = stays_positive.then(|| match low > f64::MIN_POSITIVE {
            true => floor(lows.map(f64::ln), high.ln() - low.ln()),
            false => SUNKEN,
        });
        let below = log_below.map_or(floor(lows, high - low), f64::exp);
        // Peaks between the samples are higher than the samples show.
        let all = || seen.witnesses.iter().copied().chain([y]);
        let (least, most) = (all().fold(y, f64::min), all().fold(y, f64::max));
        let up_to = |top: f64| match log_below {
            Some(log) if top > WIDE * below && seen.own.min(least) > 0.0 => {
                Expr::sample(seen.own.ln(), log.min(least.ln()), top.max(most).ln()).exp()
            }
            _ => Expr::sample(seen.own, below.min(least), top.max(most)),
        };
        match quantity {
            // The extreme came before the runs parted.
            Quantity::Max if self.max_before > above => Expr::estimate(y, radius),
            Quantity::Min if self.min_before < below && radius < y.abs() => {
                Expr::estimate(y, radius)
            }
            Quantity::Max => Expr::sample(seen.own, self.reached.1.min(least), above.max(most)),
            Quantity::Min => up_to(self.reached.0),
            Quantity::Final | Quantity::At(_) => up_to(above),
        }
    }
}

impl Problem {
    /// Which states were positive on these courses, and must be so on any others about them: each is
    /// a factor of its rate, or is fed where it vanishes.
    pub(super) fn stay_positive(&self, courses: &[Course]) -> Vec<bool> {
        let mut positive: Vec<bool> = courses.iter().map(|course| course.range().0 > 0.0).collect();
        let mut arguments = vec![Bounds::ALL; self.arguments.len()];
        arguments.iter_mut().zip(self.parameters()).for_each(|(a, &p)| *a = Bounds::point(p));
        loop {
            let range = |(course, &is_positive): (&Course, &bool)| {
                let (low, high) = course.range();
                let margin = MOST_MARGIN * (high - low);
                let least = if is_positive { (low / WIDE).max(FAINTEST) } else { low - margin };
                Bounds::new(least.min(low), high + margin)
            };
            let ranges: Vec<Bounds> = courses.iter().zip(&positive).map(range).collect();
            let lagged = ranges.repeat(self.lags.len());
            let is_fed = |i: usize| {
                let mut state = ranges.clone();
                match self.model().dynamics {
                    Dynamics::Flow => state[i] = Bounds::point(0.0),
                    Dynamics::Map => {}
                }
                self.compiled.rates.enclose(&state, &lagged, &arguments)[i].lo > 0.0
                    && !self.is_changed_by_events(i)
            };
            let stays = |i: usize| positive[i] && (self.is_factor[i] || is_fed(i));
            let fewer: Vec<bool> = (0..courses.len()).map(stays).collect();
            if fewer == positive {
                return positive;
            }
            positive = fewer;
        }
    }
}

/// A state with the sign of `sign` that is known only to be below the range of doubles.
pub(super) fn sunken(sign: f64) -> Expr {
    let top = f64::MIN_POSITIVE.ln();
    let size = Expr::sample(top, SUNKEN, top.ceil()).underflowed().exp();
    if sign < 0.0 { -size } else { size }
}

fn between(low: f64, high: f64) -> Expr {
    Expr::estimate(0.5 * (low + high), 0.5 * (high - low).abs())
}

/// A number with the sign of `sign`, whose size has a logarithm from `low` to `high`. A middle and
/// a radius would lose the end that is nearer zero, and with it the sign.
pub(super) fn by_logarithm(sign: f64, low: f64, high: f64) -> Expr {
    let size = between(low, high).exp();
    if sign < 0.0 { -size } else { size }
}
