//! Discontinuities, and their echoes one lag later, each smoother by one derivative.

use super::past::Past;
use super::{Lag, time_rounding};

/// The most echoes to follow from one discontinuity. Those left out are the smoothest, and are
/// met by the error control.
const MAX_ECHOES: usize = 500;
/// A jump in a higher derivative than the order of the best method does it no harm.
const HIGHEST_ORDER: usize = 8;

#[derive(Clone, Copy)]
struct Discontinuity {
    time: f64,
    /// The lowest derivative that jumps.
    order: usize,
}

pub(super) struct Breakpoints {
    marks: Vec<Discontinuity>,
    /// For each lag, the first mark that it has yet to pass.
    next: Vec<usize>,
    max_order: usize,
}

impl Breakpoints {
    pub fn new(lags: usize) -> Breakpoints {
        // With m lags there are C(m + p, p) echoes within p lags of the source.
        let (mut max_order, mut echoes) = (1, lags + 1);
        while max_order < HIGHEST_ORDER && echoes <= MAX_ECHOES {
            max_order += 1;
            echoes = echoes * (lags + max_order) / max_order;
        }
        Breakpoints { marks: Vec::new(), next: vec![0; lags], max_order: max_order.max(2) }
    }

    pub fn add(&mut self, time: f64, order: usize) {
        if self.next.is_empty() || order > self.max_order {
            return;
        }
        match self.marks.last_mut() {
            // A jump keeps its exact time, because reads must fall on the right side of it.
            Some(last)
                if last.time == time || order > 0 && time - last.time <= time_rounding(time) =>
            {
                last.order = last.order.min(order);
            }
            _ => self.marks.push(Discontinuity { time, order }),
        }
    }

    /// The next time at which a constant lag reaches a mark.
    pub fn next_time(&self, past: &Past) -> f64 {
        let arrival = |(lag, &next): (Lag, &usize)| match (lag, self.marks.get(next)) {
            (Lag::Constant(lag), Some(mark)) => mark.time + lag,
            _ => f64::INFINITY,
        };
        let lags = past.readers.iter().map(|reader| reader.lag);
        lags.zip(&self.next).map(arrival).fold(f64::INFINITY, f64::min)
    }

    /// The marks before and after what a lag is reading.
    pub fn around(&self, lag: usize) -> (f64, f64) {
        let [before, after] = self.neighbours(lag);
        (before.map_or(f64::NEG_INFINITY, |m| m.time), after.map_or(f64::INFINITY, |m| m.time))
    }

    fn neighbours(&self, lag: usize) -> [Option<Discontinuity>; 2] {
        let next = self.next[lag];
        [next.wrapping_sub(1), next].map(|index| self.marks.get(index).copied())
    }

    /// Moves each lag past the marks it has reached at `t`, and marks the echoes there.
    /// Varying lags must have been read at `t`.
    pub fn pass(&mut self, t: f64, past: &mut Past) {
        for (k, reader) in past.readers.iter().enumerate() {
            let reached = |mark: &Discontinuity| match reader.lag {
                Lag::Constant(lag) => mark.time + lag <= t + time_rounding(t.abs() + lag),
                Lag::Varying => mark.time <= reader.time.min(t),
            };
            loop {
                let (mark, next) = match self.neighbours(k) {
                    [_, Some(after)] if reached(&after) => (after, self.next[k] + 1),
                    [Some(before), _] if !reached(&before) => (before, self.next[k] - 1),
                    _ => break,
                };
                self.next[k] = next;
                self.add(t, mark.order + 1);
            }
        }
        for (k, reader) in past.readers.iter_mut().enumerate() {
            let [before, after] = self.neighbours(k).map(|m| m.filter(|mark| mark.order == 0));
            reader.window = (
                before.map_or(f64::NEG_INFINITY, |mark| mark.time),
                after.map_or(f64::INFINITY, |mark| mark.time.next_down()),
            );
        }
        let passed = self.next.iter().min().map_or(0, |next| next.saturating_sub(1));
        let stale = self.marks[..passed].partition_point(|mark| mark.time < past.horizon);
        if stale > self.marks.len() / 2 {
            self.marks.drain(..stale);
            self.next.iter_mut().for_each(|next| *next -= stale);
        }
    }
}
