//! The least and greatest value of each state, located on the dense output.

use super::Piece;

/// A piece has degree 7 at most, so this many intervals separate its turning points in practice.
const INTERVALS: usize = 12;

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

    pub fn include(&mut self, piece: Piece) {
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
fn highest(piece: Piece, value: impl Fn(f64) -> f64) -> f64 {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let time = |k: usize| piece.start + (piece.end - piece.start) * (k as f64 / INTERVALS as f64);
    let samples: [f64; INTERVALS + 1] = std::array::from_fn(|k| value(time(k)));
    let best = (0..=INTERVALS).fold(0, |a, b| if samples[b] > samples[a] { b } else { a });
    // `far` and `near` bracket the peak in either order, with `inner` closer to `near`.
    let (mut far, mut near) = (time(best.saturating_sub(1)), time((best + 1).min(INTERVALS)));
    let mut inner = far + GOLDEN * (near - far);
    let mut height = value(inner);
    for _ in 0..32 {
        let other = far + GOLDEN * (inner - far);
        let other_height = value(other);
        if other_height > height {
            (near, inner, height) = (inner, other, other_height);
        } else {
            (far, near) = (near, other);
        }
    }
    height.max(samples[best])
}
