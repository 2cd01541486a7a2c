//! Finding the first change of sign among several functions of time.
//!
//! The scan keeps its own stride, which follows the functions and not the solution: a step may
//! be very long where the rates are constant, while a switching function oscillates.

use super::rhs::sign;
use crate::halt;

/// Where a stride is sampled. Uneven, so that no period fits all the gaps.
const NODES: [f64; 5] = [0.0, 0.21, 0.47, 0.76, 1.0];
/// In roundings of the time: the nodes of a shorter stride would coincide.
const SHORTEST_STRIDE: f64 = 16.0;
/// How the shortest stride grows each time that it fails, so that noise is passed in few strides.
const COARSENING: f64 = 8.0;
/// A function whose bend is below this share of its rise is monotone over the stride.
const STRAIGHT: f64 = 0.1;
/// One whose bend is below this share of its distance from zero cannot reach it between nodes.
const DISTANT: f64 = 0.2;
/// Doubling the stride quadruples the bend, so below this share of what is allowed it may double.
const AMPLE: f64 = 0.2;
/// Next to t = 0 doubles have no end, so bisection stops at this share of the rounding of the step.
const FINEST: f64 = 1e-3;
/// A function that falls to this share of its extreme, where no stride resolves it, may
/// have touched zero.
const GRAZING: f64 = 1e-12;

pub(super) struct Scan {
    /// The functions that may have touched zero in the last scan, and when.
    pub grazes: Vec<(usize, f64)>,
    /// The extreme of each function on its present side, where strides resolved it: not at a pole.
    sizes: Vec<f64>,
    /// The sign that each function is believed to have.
    pub sides: Vec<f64>,
    stride: f64,
    /// All functions at each node, node by node.
    values: Vec<f64>,
}

/// How well the samples of a stride show a function.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Resolution {
    /// It may cross zero unseen.
    Unclear,
    Clear,
    /// A longer stride would do.
    Ample,
}

fn differs(value: f64, side: f64) -> bool {
    sign(value) != side && !(value.is_nan() && side.is_nan())
}

impl Scan {
    pub fn new(count: usize) -> Scan {
        Scan {
            grazes: Vec::new(),
            sizes: vec![0.0; count],
            sides: vec![0.0; count],
            stride: f64::NAN,
            values: vec![0.0; count * NODES.len()],
        }
    }

    /// The first time in `start..=end` at which a function has left its side, and which function.
    pub fn first_crossing(
        &mut self,
        (start, end): (f64, f64),
        mut evaluate: impl FnMut(f64, &mut [f64]),
    ) -> Option<(f64, usize)> {
        let count = self.sides.len();
        let resolution = f64::EPSILON * start.abs().max(end.abs());
        let mut shortest = SHORTEST_STRIDE * resolution;
        if self.stride.is_nan() {
            self.stride = end - start;
        }
        let mut from = start;
        evaluate(from, &mut self.values[..count]);
        self.grazes.clear();
        while from < end {
            halt::poll();
            self.stride = self.stride.max(shortest);
            let to = end.min(from + self.stride);
            let time = |node: usize| if node == 4 { to } else { from + NODES[node] * (to - from) };
            for node in 1..NODES.len() {
                evaluate(time(node), &mut self.values[node * count..][..count]);
            }
            let seen = (0..count).map(|i| self.resolution_of(i)).min().unwrap_or(Resolution::Ample);
            if seen == Resolution::Unclear {
                if self.stride > shortest {
                    self.stride = 0.5 * (to - from);
                    continue;
                }
                // A jump or rounding noise, which no stride resolves: look less closely.
                shortest *= COARSENING;
                self.note_grazes(from);
            } else {
                for ((size, &value), &side) in
                    self.sizes.iter_mut().zip(&self.values).zip(&self.sides)
                {
                    *size = side * (*size * side).max(value * side);
                }
                if seen == Resolution::Ample {
                    self.stride = self.stride.max(2.0 * (to - from));
                }
            }
            for node in 1..NODES.len() {
                let values = &self.values[node * count..][..count];
                if values.iter().zip(&self.sides).any(|(&value, &side)| differs(value, side)) {
                    self.values.copy_within(node * count..(node + 1) * count, 0);
                    return Some(self.bisect(time(node - 1), time(node), resolution, evaluate));
                }
            }
            self.values.copy_within(4 * count.., 0);
            from = to;
        }
        None
    }

    fn note_grazes(&mut self, t: f64) {
        let count = self.sides.len();
        for i in 0..count {
            let samples = || self.values[i..].iter().step_by(count).map(|value| value.abs());
            let least = samples().fold(f64::INFINITY, f64::min);
            let is_low = least <= GRAZING * self.sizes[i] * self.sides[i];
            if is_low && self.resolution_of(i) == Resolution::Unclear {
                self.grazes.push((i, t));
            }
        }
    }

    fn resolution_of(&self, i: usize) -> Resolution {
        let samples: [f64; 5] =
            std::array::from_fn(|node| self.values[node * self.sides.len() + i]);
        let rise = samples[4] - samples[0];
        let off_chord = |node: usize| (samples[node] - samples[0] - NODES[node] * rise).abs();
        let bend = (1..4).map(off_chord).fold(0.0, f64::max);
        let clearance = samples.iter().fold(f64::INFINITY, |least, v| least.min(v * self.sides[i]));
        // Either nearly straight, so that any crossing shows, or far from zero for its bend.
        let allowed = (STRAIGHT * rise.abs()).max(DISTANT * clearance);
        if bend > allowed {
            Resolution::Unclear
        } else if bend > AMPLE * allowed {
            Resolution::Clear
        } else {
            Resolution::Ample
        }
    }

    /// Narrows to the first time with a sign that is seen at `after`, whose values come first in
    /// the buffer. So a function that passes through zero is not stopped on it.
    fn bisect(
        &mut self,
        mut before: f64,
        mut after: f64,
        resolution: f64,
        mut evaluate: impl FnMut(f64, &mut [f64]),
    ) -> (f64, usize) {
        let count = self.sides.len();
        let (far, rest) = self.values.split_at_mut(count);
        let values = &mut rest[..count];
        let crossed = |values: &[f64]| {
            (0..count)
                .find(|&i| differs(values[i], self.sides[i]) && (values[i] != 0.0 || far[i] == 0.0))
        };
        let mut which = crossed(far).unwrap_or(0);
        loop {
            let middle = before + 0.5 * (after - before);
            if middle <= before || middle >= after || after - before < FINEST * resolution {
                return (after, which);
            }
            evaluate(middle, values);
            match crossed(values) {
                Some(i) => (after, which) = (middle, i),
                None => before = middle,
            }
        }
    }
}
