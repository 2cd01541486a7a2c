//! Taking a run one accepted step at a time.

use super::adaptive::Adaptive;
use super::events::Events;
use super::fixed::Fixed;
use super::piece::DenseStep;
use super::rhs::RightHandSide;
use super::{At, Depth, Scheme};
use super::{Breakdown, Failure, Interpolant, Method, SolverOptions, Statistics, System};
use crate::halt;

/// However loose the tolerance, a lag may read ahead by no more than this share of the run.
const MOST_FUTURE: f64 = 1e-8;
/// With a state this large, a rate that is not finite has overflowed: a cube of it nearly does.
const HUGE: f64 = 1e100;
/// Steps between reports of progress, so that their cost does not show.
const REPORT_EVERY: u64 = 1024;

/// What a run consists of, whatever chooses its steps.
pub(super) struct RunState<'a> {
    pub rhs: RightHandSide<'a>,
    pub events: Events,
    pub options: SolverOptions,
    pub start: f64,
    pub end: f64,
    pub t: f64,
    pub y: Vec<f64>,
    /// The last step, taken or tried.
    pub step: DenseStep,
    pub record: Statistics,
}

enum Driver {
    Adaptive(Box<Adaptive>),
    Fixed(Box<Fixed>),
}

/// A run in progress. Its memory does not grow with its length.
pub struct Integrator<'a> {
    run: RunState<'a>,
    driver: Driver,
}

impl<'a> Integrator<'a> {
    /// Prepares a run from `initial` at `start` to `end`, which may be infinite.
    pub fn new(
        system: &'a mut dyn System,
        (start, end): (f64, f64),
        initial: &[f64],
        options: &SolverOptions,
    ) -> Integrator<'a> {
        let mut rhs = RightHandSide::new(system, start, initial);
        let events = Events::new(&mut rhs, start, initial);
        let mut step = DenseStep::new(initial.len());
        step.hold(start, initial);
        let (y, record) = (initial.to_vec(), Statistics::default());
        let mut run =
            RunState { rhs, events, options: *options, start, end, t: start, y, step, record };
        let driver = match options.method {
            Method::Fixed(scheme, h) => Driver::Fixed(Box::new(Fixed::new(&mut run, scheme, h))),
            _ => Driver::Adaptive(Box::new(Adaptive::new(&mut run))),
        };
        Integrator { run, driver }
    }

    /// Takes one step and returns it, or `None` at the end.
    pub fn step(&mut self) -> Result<Option<Interpolant<'_>>, Failure> {
        let run = &mut self.run;
        if run.t >= run.end {
            return Ok(None);
        }
        halt::poll();
        let taken = match &mut self.driver {
            Driver::Adaptive(driver) => driver.step(run),
            Driver::Fixed(driver) => driver.step(run),
        };
        if let Err(cause) = taken {
            return Err(self.failure(cause));
        }
        self.run.record.steps += 1;
        if self.run.record.underflow.is_some() {
            self.run.watch_floor();
        }
        let run = &self.run;
        if run.record.steps.is_multiple_of(REPORT_EVERY) && run.end.is_finite() {
            halt::report((run.t - run.start) / (run.end - run.start));
        }
        Ok(Some(run.step.piece()))
    }

    pub(super) fn failure(&self, cause: Breakdown) -> Failure {
        let cause = self.run.rhs.past.forgotten.map_or(cause, Breakdown::Forgotten);
        Failure {
            cause,
            time: self.run.t,
            state: self.run.y.clone(),
            lagged: self.run.rhs.lagged.clone(),
        }
    }

    /// The step that [`Self::step`] last returned.
    pub fn last_step(&self) -> Interpolant<'_> {
        self.run.step.piece()
    }

    pub fn time(&self) -> f64 {
        self.run.t
    }

    /// The state now, after any event at this time.
    pub fn state(&self) -> &[f64] {
        &self.run.y
    }

    /// Moves the end, so that a finished run can go on.
    pub fn extend_to(&mut self, end: f64) {
        self.run.end = end;
    }

    /// Applies a linear map to the state and to all of its past since the start, as when tangent
    /// vectors are made orthonormal. It must leave alone the states that are factors of their rates.
    pub fn transform(&mut self, mut map: impl FnMut(&mut [f64])) {
        map(&mut self.run.y);
        self.run.rhs.past.track.rows_mut().for_each(&mut map);
        self.run.rhs.past.ahead.hold(self.run.t, &self.run.y);
        if let Driver::Adaptive(driver) = &mut self.driver {
            driver.restart();
        }
    }

    pub fn record(&self) -> Statistics {
        let RunState { rhs, events, record, .. } = &self.run;
        let (evaluations, jacobians) = (rhs.evaluations, rhs.jacobians);
        let mut floor = rhs.system.floor_effects();
        floor.felt =
            floor.felt.into_iter().chain(record.floor.felt).min_by(|a, b| a.1.total_cmp(&b.1));
        let graze = record.graze.into_iter().chain(events.grazes.first()).reduce(f64::min);
        Statistics {
            evaluations,
            jacobians,
            events: events.fired(),
            floor,
            graze,
            ..record.clone()
        }
    }
}

impl RunState<'_> {
    fn watch_floor(&mut self) {
        let rhs = &mut self.rhs;
        let depth = match self.options.method {
            Method::Fixed(Scheme::Map, _) => Depth::Present,
            Method::Fixed(..) => Depth::Lost,
            _ if rhs.signs.is_empty() => Depth::Shown,
            _ => Depth::Delayed,
        };
        let at = At { t: self.t, y: &self.y, lagged: &rhs.lagged, sides: &rhs.sides };
        rhs.system.watch_floor(at, self.step.start, depth);
    }

    /// How far past the present a lag may read, through rounding or the error in the states.
    pub fn future_slack(&self) -> f64 {
        super::time_rounding(self.t) + self.options.rtol.min(MOST_FUTURE) * (self.t - self.start)
    }

    /// Checks the times that the lags last read, from the present.
    pub fn check_lags(&self) -> Result<(), Breakdown> {
        let limit = self.t + self.future_slack();
        match self.rhs.past.readers.iter().position(|reader| reader.time > limit) {
            Some(lag) => Err(Breakdown::Future(lag)),
            None => Ok(()),
        }
    }

    /// Explains a value that is not finite by the arguments that gave it.
    pub fn undefined(&self) -> Breakdown {
        let size = |i: usize| self.y[i].abs();
        let largest = (0..self.y.len()).fold(0, |a, b| if size(b) > size(a) { b } else { a });
        let fault = &self.rhs.fault;
        if fault.t.is_nan() || fault.y.iter().any(|y| y.abs() > HUGE) {
            Breakdown::BlowUp(largest)
        } else {
            Breakdown::Undefined(Box::new(fault.clone()))
        }
    }
}
