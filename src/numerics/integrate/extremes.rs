//! The least and greatest value of each state, located on the dense output.

use super::Interpolant;
use crate::numerics::scalar::{GOLDEN_LONG, golden_section};

/// A piece has degree 7 at most, so this many intervals separate its turning points in practice.
const INTERVALS: usize = 12;
/// These narrow the time of a peak to 3e-8 of the piece. The error of its height is the square of that.
const ROUNDS: usize = 32;

#[derive(Clone, Debug, PartialEq)]
pub struct Extremes {
    pub min: Vec<f64>,
    pub max: Vec<f64>,
}

impl Extremes {
    pub fn new(state: &[f64]) -> Extremes {
        Extremes { min: state.to_vec(), max: state.to_vec() }
    }

    fn include_value(&mut self, i: usize, value: f64) {
        (self.min[i], self.max[i]) = (self.min[i].min(value), self.max[i].max(value));
    }

    pub fn include(&mut self, piece: Interpolant) {
        for i in 0..self.min.len() {
            self.include_value(i, piece.component(i, piece.start));
            self.include_value(i, piece.component(i, piece.end));
            let (low, high) = piece.bounds(i);
            if low < self.min[i] {
                self.include_value(i, -highest(piece, |t| -piece.component(i, t)));
            }
            if high > self.max[i] {
                self.include_value(i, highest(piece, |t| piece.component(i, t)));
            }
        }
    }
}

/// Golden-section search about the best of some even samples.
fn highest(piece: Interpolant, value: impl Fn(f64) -> f64) -> f64 {
    let time = |k: usize| piece.start + (piece.end - piece.start) * (k as f64 / INTERVALS as f64);
    let samples: [f64; INTERVALS + 1] = std::array::from_fn(|k| value(time(k)));
    let best = (0..=INTERVALS).fold(0, |a, b| if samples[b] > samples[a] { b } else { a });
    let (before, after) = (time(best.saturating_sub(1)), time((best + 1).min(INTERVALS)));
    let section = |from: f64, to: f64| to + GOLDEN_LONG * (from - to);
    let (_, depth) = golden_section(after, before, ROUNDS, section, |t| -value(t));
    (-depth).max(samples[best])
}
