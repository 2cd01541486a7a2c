//! Finding the jumps in a history. Each comes back one lag later, and a step must end there.

use super::Problem;
use crate::algebra::{Bounds, Boxed, Expr, Func, Kind};
use crate::numerics::integrate::Lag;

/// The search for jumps, latest first, ends after so many enclosures. The error control is left to
/// meet any others.
const MOST_ENCLOSURES: usize = 20_000;
/// A varying lag is taken to reach back no more than this many times the length of the run.
const REACH: f64 = 1e6;
/// A run without an end is taken to be this long, so that the reach is finite.
const LONGEST_RUN: f64 = 1e100;
/// Intervals narrow a jump down to this share of its time; the values do the rest.
const NARROW: f64 = 1e-9;

/// The parts of a formula that jump.
fn steps(formula: &Expr, found: &mut Vec<Expr>) {
    formula.walk(&mut |e| {
        match e.kind() {
            Kind::If(cond, ..) => found.push(Expr::choose(cond.clone(), Expr::one(), Expr::zero())),
            Kind::Call(Func::Heaviside | Func::Sign | Func::Floor, _) => found.push(e.clone()),
            _ => {}
        }
        !e.is_constant()
    });
}

impl Problem {
    /// In rising order, each time before the start at which the history has just jumped.
    pub(super) fn history_jumps(&self) -> Vec<f64> {
        let (mut parts, mut jumps) = (Vec::new(), Vec::<f64>::new());
        self.history.iter().for_each(|formula| steps(formula, &mut parts));
        let Some(program) = self.history_program.as_ref().filter(|_| !parts.is_empty()) else {
            return jumps;
        };
        let (start, end) = self.span;
        let reach = |lag: &Lag| match *lag {
            Lag::Constant(lag) => lag,
            Lag::Varying => REACH * (end - start).min(LONGEST_RUN),
        };
        let reach = self.lags.iter().map(reach).fold(0.0, f64::max);
        let at = |t: f64| {
            let mut state = self.initial.clone();
            program.interpret(t, &[], &[], &[], &mut state);
            state
        };
        let change = |from: f64, to: f64| {
            let relative = |(a, b): (f64, f64)| (a - b).abs() / (a.abs() + b.abs());
            at(from).into_iter().zip(at(to)).map(relative).fold(0.0, f64::max)
        };

        let mut pending = vec![(start - reach, start.next_down())];
        for _ in 0..MOST_ENCLOSURES {
            let Some((mut from, mut to)) = pending.pop() else { break };
            let times = move |_| Bounds::new(from, to);
            let mut enclosure = Boxed::new(&times);
            if parts.iter().all(|part| enclosure.of(part).width() <= 0.0) {
                continue;
            }
            // The scale is not the time alone, lest a jump at zero be chased for ever.
            if to - from > NARROW * to.abs().max(NARROW * NARROW * reach) {
                let middle = 0.5 * (from + to);
                pending.extend([(from, middle), (middle, to)]);
                continue;
            }
            while let middle = 0.5 * (from + to)
                && from < middle
                && middle < to
            {
                if change(from, middle) > change(middle, to) { to = middle } else { from = middle }
            }
            if change(from, to) > NARROW && jumps.last().is_none_or(|&later| to < later) {
                jumps.push(to);
            }
        }
        jumps.reverse();
        jumps
    }
}
