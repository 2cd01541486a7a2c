//! Numbers that are known only roughly: those of a chaotic run, and those deep in a trough.

use super::race::Course;
use super::{Quantity, SAFETY};
use crate::algebra::Expr;

/// Once chaotic runs have parted, a state is taken to stay in the range that they cover, widened by
/// this share on each side.
const MARGIN: f64 = 0.25;
/// The logarithm that stands for "as small as you like", of a state below the range of doubles.
pub(super) const SUNKEN: f64 = -1e5;
/// Ends further apart than this ratio are given by their logarithms.
const WIDE: f64 = 1e3;

impl Course {
    /// A quantity of a chaotic run, for which the finer run gives `y` ± `radius`.
    pub(super) fn spread(&self, quantity: Quantity, y: f64, radius: f64, is_factor: bool) -> Expr {
        if !self.has_parted {
            return Expr::estimate(y, radius.max(SAFETY * self.widest_gap));
        }
        let (low, high) = (self.low, self.high);
        let margin = MARGIN * (high - low);
        // A population nears zero by ratios.
        let log_below = (is_factor && low > 0.0 && low < 2.0 * margin).then(|| match low {
            f64::MIN_POSITIVE => SUNKEN,
            _ => low.ln() - MARGIN * (high.ln() - low.ln()),
        });
        let (below, above) = (log_below.map_or(low - margin, f64::exp), high + margin);
        let up_to = |top: f64| match log_below {
            Some(log) if top > WIDE * below => by_logarithm(1.0, log, top.ln()),
            _ => between(below, top),
        };
        match quantity {
            // The extreme came before the runs parted.
            Quantity::Max if y > above => Expr::estimate(y, radius),
            Quantity::Min if y < below => Expr::estimate(y, radius),
            Quantity::Max => between((high - margin).max(self.max_before), above),
            Quantity::Min => up_to((low + margin).min(self.min_before)),
            Quantity::Final | Quantity::At(_) => up_to(above),
        }
    }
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
