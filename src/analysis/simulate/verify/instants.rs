//! What rounding does to the times of a problem.
//!
//! The solver takes times within a few roundings of each other for one instant, so that the third
//! of `every 0.1` meets an end at 0.3. Only the exact values can say whether they are.

use super::RunDoubt;
use crate::algebra::exact::Q;
use crate::algebra::{Expr, Func, Kind};
use crate::analysis::simulate::{Problem, RunError, Simulation};
use crate::halt;
use crate::model::{self, Dynamics};
use crate::numerics::integrate::{Lag, TIME_ROUNDING};

/// Times within this share of each other may be merged by the solver, or met in the wrong order.
const NEAR: f64 = 2.0 * TIME_ROUNDING;
/// Times this share apart are not, even after each has been rounded.
const APART: f64 = 2.0 * NEAR;

/// A time or a period, and the nearest double.
struct Instant {
    exact: Expr,
    float: f64,
}

impl Instant {
    fn new(exact: Expr) -> Option<Self> {
        Some(Self { float: exact.to_f64().filter(|t| t.is_finite())?, exact })
    }
}

fn differ(a: &Expr, b: &Expr) -> bool {
    a != b && (a - b).to_f64() != Some(0.0)
}

impl Problem {
    /// The times at which conditions that are linear in the time alone switch.
    fn thresholds(&self) -> impl Iterator<Item = Expr> {
        let model = self.model();
        let jumps = |e: &Expr| e.is_piecewise() || matches!(e.kind(), Kind::Call(Func::Floor, _));
        self.compiled.switches.iter().filter_map(move |switch| {
            let function = Some(&switch.function).filter(|f| !f.has_any(&model.states))?;
            let function = Some(function.subs(&self.values)).filter(|f| f.find(jumps).is_none())?;
            let slope = Some(function.diff(model.time)).filter(Expr::is_constant)?;
            Some(-(function.at(model.time, &Expr::zero()) / slope))
        })
    }

    /// Refuses to read the run at `until` if, by then, two of its instants are too close for doubles
    /// to order and yet are not the same.
    pub(super) fn require_distinct_instants(&self, until: &Expr) -> Result<(), RunDoubt> {
        match self.model().dynamics {
            Dynamics::Flow => {}
            Dynamics::Map => return Ok(()),
        }
        let ((start, _), origin) = (self.span, &self.exact_span[0]);
        let end = until.to_f64().unwrap_or(self.span.1);
        let is_near = |a: f64, b: f64| (a - b).abs() <= NEAR * a.abs().max(start.abs());
        let times = self.thresholds().chain([origin.clone(), until.clone()]);
        let mut instants: Vec<Instant> = times.filter_map(Instant::new).collect();
        instants.retain(|t| {
            (start..=end).contains(&t.float) || is_near(t.float, start) || is_near(t.float, end)
        });
        instants.sort_by(|a, b| a.float.total_cmp(&b.float));
        for pair in instants.windows(2) {
            if is_near(pair[0].float, pair[1].float) && differ(&pair[0].exact, &pair[1].exact) {
                return Err(RunDoubt::Simultaneous(pair[0].float));
            }
        }

        let period = |event: &model::Event| match &event.trigger {
            model::Trigger::Every(period) => Instant::new(period.subs(&self.values)),
            model::Trigger::When(_) => None,
        };
        let mut periods: Vec<Instant> = self.model().events.iter().filter_map(period).collect();
        periods.sort_by(|a, b| a.float.total_cmp(&b.float));
        let tick =
            |period: &Instant, count: f64| origin + Expr::integer(count as i64) * &period.exact;
        let tick_near = |period: &Instant, t: f64| {
            let count = ((t - start) / period.float).round();
            (count >= 1.0 && is_near(t, start + count * period.float)).then(|| tick(period, count))
        };
        for (k, period) in periods.iter().enumerate() {
            for instant in &instants {
                if tick_near(period, instant.float).is_some_and(|t| differ(&t, &instant.exact)) {
                    return Err(RunDoubt::Simultaneous(instant.float));
                }
            }
            // If two clocks truly meet, all their later meetings are multiples of the first.
            for faster in &periods[..k] {
                let counts = (1..=((end - start) / period.float).round() as u64).map(|n| n as f64);
                let meeting = counts.inspect(|_| halt::poll()).find_map(|count| {
                    let t = start + count * period.float;
                    Some((t, tick_near(faster, t)?, tick(period, count)))
                });
                if let Some((t, ..)) = meeting.filter(|(_, a, b)| differ(a, b)) {
                    return Err(RunDoubt::Simultaneous(t));
                }
            }
        }
        Ok(())
    }

    /// Draws apart the lags that differ, from each other or from zero, by less than the times that
    /// they read can show.
    pub(super) fn separate_lags(&mut self, side: f64) {
        let constant = |(lag, formula): (&Lag, &Expr)| match lag {
            Lag::Constant(_) => Instant::new(formula.subs(&self.values)),
            Lag::Varying => None,
        };
        let mut lags: Vec<_> =
            self.lags.iter().zip(&self.compiled.layout.lags).map(constant).collect();
        lags.push(Instant::new(Expr::zero()));
        for (lag, own) in self.lags.iter_mut().zip(&lags) {
            let Some(own) = own else { continue };
            let reach = self.span.0.abs().max(self.span.1.abs()) + own.float;
            let mut shorter: Vec<&Expr> = Vec::new();
            for other in lags.iter().flatten() {
                if (own.float - other.float).abs() <= NEAR * reach
                    && (&own.exact - &other.exact).sign() == Some(1)
                    && !shorter.contains(&&other.exact)
                {
                    shorter.push(&other.exact);
                }
            }
            // Only longer, as a lag may not be negative; but the witnesses differ.
            let gap = if side > 0.0 { APART } else { 2.0 * APART } * reach;
            *lag = Lag::Constant(own.float + shorter.len() as f64 * gap);
        }
    }
}

impl Simulation {
    /// How far each state moves between the time `exact` and the double that stands for it.
    pub(super) fn reading_errors(&self, exact: &Expr) -> Result<Vec<f64>, RunError> {
        let ((start, end), n) = (self.problem.span, self.last.len());
        let t = exact.to_f64().unwrap_or(end);
        let is_double = exact.as_number() == Q::try_from(t).ok().as_ref();
        let error = if is_double { 0.0 } else { exact.bounds().width() };
        // The slope is taken clear of any event at the time itself.
        let stride = (APART * t.abs()).max(error).min(0.5 * (t - start));
        if error == 0.0 || stride <= 0.0 {
            return Ok(vec![0.0; n]);
        }
        let states = self.sample([t - 2.0 * stride, t - stride])?;
        Ok((0..n).map(|i| (states[n + i] - states[i]).abs() / stride * error).collect())
    }
}
