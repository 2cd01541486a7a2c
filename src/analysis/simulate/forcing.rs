//! Keeping steps from passing over a feature of the forcing or of the history.
//!
//! Error control sees only the times that it samples, and exp(-(t - 500)^2) is zero at nearly all
//! of them. So each function of time in the model is enclosed over the step by interval
//! arithmetic, and the step is halved until its ends and middle show what lies between.

use super::Problem;
use super::switches::{is_floor, jumps};
use crate::algebra::{Bounds, Boxed, Expr, Kind, Sym};
use crate::numerics::integrate::{At, Lag};

/// What is smaller than this share of a signal's greatest size is not looked for.
pub(super) const NEGLIGIBLE: f64 = 1e-12;
/// Nor is a step cut below this share of the time, so that a jump or a pole is passed on to the
/// error control.
const FINEST: f64 = 1e-10;
/// Covers the outward rounding of an enclosure about a signal that has underflowed.
pub(super) const LEAST_FLOOR: f64 = 1e-300;

struct Signal {
    formula: Expr,
    /// For a part of the history, the lag at which it is read.
    lag: Option<f64>,
    floor: f64,
}

pub struct Forcing<'a> {
    problem: &'a Problem,
    signals: Vec<Signal>,
}

/// The powers and functions in `formula` that depend on time, and with `branches` the `if`s too.
fn collect(formula: &Expr, time: Sym, branches: bool, found: &mut Vec<Expr>) {
    formula.walk(&mut |e| {
        let curved = matches!(e.kind(), Kind::Call(..) | Kind::Power(..));
        let wanted = curved || branches && e.is_piecewise();
        let timed = e.has(time) && !matches!(e.kind(), Kind::Delayed { .. });
        if wanted && timed && !e.is_delayed() && !found.contains(e) {
            found.push(e.clone());
        }
        timed
    });
}

/// Whether the values of a signal at the start, middle and end of a step show all that lies
/// `between`, apart from what is below `floor`.
pub(super) fn is_shown(
    [first, middle, last]: [f64; 3],
    between: impl FnOnce() -> Bounds,
    floor: f64,
) -> bool {
    if !(first + middle + last).is_finite() {
        // The error control cannot overlook this.
        return true;
    }
    let between = between();
    let slack = 0.3 * (last - first).abs() + 0.1 * first.abs().max(last.abs()) + floor;
    (middle - 0.5 * (first + last)).abs() <= slack
        && between.hi <= first.max(last) + slack
        && between.lo >= first.min(last) - slack
}

impl<'a> Forcing<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let (compiled, time) = (&problem.compiled, problem.model().time);
        let (mut present, mut past) = (Vec::new(), Vec::new());
        // The solver locates the jumps itself.
        compiled.layout.lags.iter().for_each(|lag| collect(lag, time, false, &mut present));
        present.retain(|signal| signal.find(jumps).is_none());
        compiled
            .switches
            .iter()
            .for_each(|switch| collect(&switch.held, time, false, &mut present));
        present.retain(|signal| signal.find(is_floor).is_none());
        compiled.held_rates.iter().for_each(|rate| collect(rate, time, false, &mut present));
        problem.history.iter().for_each(|history| collect(history, time, true, &mut past));

        let mut forcing = Self { problem, signals: Vec::new() };
        let (start, end) = problem.span;
        let mut add = |formula: &Expr, lag: Option<f64>| {
            let times = lag.map_or(Bounds::new(start, end), |lag| Bounds::new(start - lag, start));
            let at = At { t: start, y: &problem.initial, lagged: &[], sides: &[] };
            let size = forcing.enclose(formula, at, times).magnitude();
            let floor = if size.is_finite() { NEGLIGIBLE * size.min(1.0) } else { 0.0 };
            forcing.signals.push(Signal {
                formula: formula.clone(),
                lag,
                floor: floor + LEAST_FLOOR,
            });
        };
        present.iter().for_each(|formula| add(formula, None));
        for lag in &problem.lags {
            if let Lag::Constant(lag) = *lag {
                past.iter().for_each(|formula| add(formula, Some(lag)));
            }
        }
        forcing
    }

    /// With the states and the sides as they are `at` the start of the step.
    fn enclose(&self, formula: &Expr, at: At, times: Bounds) -> Bounds {
        let (model, compiled) = (self.problem.model(), &self.problem.compiled);
        let range = |name: Sym| {
            if name == model.time {
                return times;
            }
            let argument = || {
                let place = compiled.layout.arguments.iter().position(|&known| known == name)?;
                match place.checked_sub(compiled.parameters.len()) {
                    Some(switch) => at.sides.get(switch).copied(),
                    None => Some(self.problem.arguments[place]),
                }
            };
            model.place(name).map(|i| at.y[i]).or_else(argument).map_or(Bounds::ALL, Bounds::point)
        };
        Boxed::new(&range).of(formula)
    }

    /// No step from `t` is cut below this length in search of a pulse.
    pub fn finest_step(&self, t: f64) -> f64 {
        let (start, end) = self.problem.span;
        FINEST * t.abs().max((end - start).min(1.0))
    }

    pub fn longest_step(&self, at: At, mut h: f64) -> f64 {
        let finest = self.finest_step(at.t);
        while h > finest && !self.signals.iter().all(|signal| self.shows(signal, at, h)) {
            h *= 0.5;
        }
        h
    }

    fn shows(&self, signal: &Signal, at: At, h: f64) -> bool {
        let from = at.t - signal.lag.unwrap_or(0.0);
        let to = signal.lag.map_or(from + h, |_| self.problem.span.0.min(from + h));
        if to <= from {
            return true;
        }
        let value = |t: f64| self.enclose(&signal.formula, at, Bounds::point(t)).middle();
        let between = || self.enclose(&signal.formula, at, Bounds::new(from, to));
        is_shown([from, 0.5 * (from + to), to].map(value), between, signal.floor)
    }
}
