//! The exact sign of a constant.
//!
//! Intervals settle every sign but zero. Zero is shown by the normal form or, for algebraic
//! numbers, by an enclosure smaller than any nonzero number of that shape can be (Burnikel,
//! Funke, Mehlhorn, Schirra and Schmitt, "A separation bound for real algebraic expressions").

use super::evaluate::IntervalEvaluator;
use super::exact::Q;
use super::{Expr, Facts, Kind, Ring, Trust};
use crate::halt;
use dashu_base::{BitTest, UnsignedAbs};
use rustc_hash::FxHashMap;

/// Where the search for a nonzero digit ends if no separation bound applies.
const PATIENCE: usize = 2048;
/// A separation bound beyond this many bits costs too much to reach, and counts as none.
const MAX_BITS: f64 = 400_000.0;
/// The work allowed for showing by the normal form that a constant is zero: about a second.
const NORMAL_FORM_BUDGET: u64 = 20_000_000;

impl Expr {
    /// The sign of a real constant; `None` if it has no value or cannot be told from zero.
    pub fn sign(&self) -> Option<i8> {
        if let Kind::Number(value) = self.kind() {
            return Some(value.cmp(&Q::ZERO) as i8);
        }
        if !self.is_constant() || self.is_complex() {
            return None;
        }
        let bounds = self.bounds();
        if bounds.is_empty() {
            return None;
        }
        if let Some(sign) = bounds.sign().or_else(|| IntervalEvaluator::new(128).of(self)?.sign()) {
            return Some(sign);
        }
        // The normal form cannot look into these, and would ask for their signs again.
        if matches!(self.kind(), Kind::Approx(_) | Kind::If(..) | Kind::Root(_)) {
            return None;
        }
        let facts = Facts::default();
        let is_zero =
            || Some(Ring::new(&facts).fraction(self)?.is_zero() || facts.vanishes_expanded(self));
        let normal = halt::within(NORMAL_FORM_BUDGET, is_zero);
        match normal {
            Some(None) => return None,
            // Cancellation in the normal form must not hide a part with no value.
            Some(Some(true)) => {
                let defined = !bounds.partial || self.domain().known() == Some(true);
                return defined.then_some(0);
            }
            _ if self.trust() != Trust::Exact => return None,
            _ => {}
        }
        let floor = separation(self).filter(|bits| *bits < MAX_BITS).map(|bits| bits as usize + 2);
        let mut bits = 512;
        while bits <= floor.map_or(PATIENCE, |floor| 8 * floor + PATIENCE) {
            if let Some(interval) = IntervalEvaluator::new(bits).of(self) {
                let size = interval.log2_magnitude().unwrap_or(isize::MIN);
                let too_small = floor.is_some_and(|floor| size < -(floor as isize));
                if let Some(sign) = interval.sign().or(too_small.then_some(0)) {
                    return Some(sign);
                }
            }
            bits *= 4;
        }
        None
    }
}

/// A number n such that the algebraic constant is zero or at least 2⁻ⁿ in size.
fn separation(value: &Expr) -> Option<f64> {
    let mut heights = Heights { degree: 1.0, memo: FxHashMap::default() };
    let (top, bottom) = heights.of(value)?;
    Some((heights.degree - 1.0) * top + bottom)
}

/// Writes each value as a quotient of algebraic integers, and bounds log₂ of their conjugates.
struct Heights {
    degree: f64,
    memo: FxHashMap<Expr, (f64, f64)>,
}

impl Heights {
    fn of(&mut self, e: &Expr) -> Option<(f64, f64)> {
        if let Some(known) = self.memo.get(e) {
            return Some(*known);
        }
        let heights = self.compute(e)?;
        self.memo.insert(e.clone(), heights);
        Some(heights)
    }

    fn compute(&mut self, e: &Expr) -> Option<(f64, f64)> {
        match e.kind() {
            Kind::Number(q) => Some((
                q.numerator().unsigned_abs().bit_len() as f64,
                q.denominator().bit_len() as f64,
            )),
            Kind::Sum(terms) => terms.iter().try_fold((0.0, 0.0), |(a, b): (f64, f64), term| {
                let (c, d) = self.of(term)?;
                Some(((a + d).max(b + c) + 1.0, b + d))
            }),
            Kind::Product(factors) => factors.iter().try_fold((0.0, 0.0), |(a, b), factor| {
                self.of(factor).map(|(c, d)| (a + c, b + d))
            }),
            Kind::Power(base, exponent) => {
                let power: &Q = exponent.as_number()?;
                let order = power.denominator().to_f64().value();
                let times = power.numerator().to_f64().value();
                let (top, bottom) = self.of(base)?;
                self.degree *= order;
                // The q-th root of U/L is (U L^(q−1))^(1/q) / L.
                let top = (top + (order - 1.0) * bottom) / order;
                let (top, bottom) = (top * times.abs(), bottom * times.abs());
                Some(if times < 0.0 { (bottom, top) } else { (top, bottom) })
            }
            // With denominators cleared the coefficients are algebraic integers of height h;
            // the root times the leading one is an algebraic integer below 2·2ʰ (Fujiwara).
            Kind::Root(root) => {
                let parts: Vec<_> =
                    root.coefficients.iter().map(|c| self.of(c)).collect::<Option<_>>()?;
                let common: f64 = parts.iter().map(|(_, bottom)| bottom).sum();
                let height =
                    parts.iter().map(|(top, bottom)| top + common - bottom).fold(0.0, f64::max);
                self.degree *= (parts.len() - 1) as f64;
                Some((height + 1.0, height))
            }
            _ => None,
        }
    }
}
