//! Choosing steps: by the error, and so as to end on every discontinuity.

mod coordinates;
mod extinction;
mod growth;
mod overlap;
mod pulses;
mod stops;
mod timing;
mod watch;

use super::breakpoints::Breakpoints;
use super::control::STRETCH;
use super::integrator::RunState;
use super::passage::Approach;
use super::rhs::finite;
use super::stepper::{Stepper, TrialStep, norm};
use super::{At, Breakdown, Continuity, NEAR_UNDERFLOW, time_rounding};
use crate::halt;
use coordinates::Coordinates;
use overlap::Overlap;
use timing::TimingErrors;
use watch::{EventLocator, ZeroCrossing};

/// A run has stalled if this many steps cover less than `STALL_SHARE` of it.
const STALL_STEPS: u64 = 1_000_000;
const STALL_SHARE: f64 = 1e-4;
/// The error laid to a step that is too long for a growing mode or a pulse. It about halves it.
const OUTGROWN: f64 = 8.0;
/// A step above this share of the time so far is not closing on a singularity.
const ORDINARY_STEP: f64 = 1e-6;
/// One below this share surely is,
const COLLAPSED_STEP: f64 = 1e-10;
/// if the state has also grown by this factor since the steps were ordinary.
const SINGULAR_GROWTH: f64 = 1e3;
/// When the steps fail altogether, this much growth blames the state and not its rate.
const BLOW_UP_GROWTH: f64 = 20.0;
/// A state this large is about to overflow.
const OVERFLOW: f64 = 1e300;
/// The first step, as a share of the time in which the state would double (as in Hairer, Nørsett
/// and Wanner, II.4). The error control soon finds a better one.
const FIRST_SHARE: f64 = 0.01;
/// The first step where the state or its rate is zero, and gives no scale.
const BLIND_FIRST_STEP: f64 = 1e-6;
/// Keeps a start near rest from stepping over forcing that has yet to show.
const LONGEST_FIRST_STEP: f64 = 0.01;
/// Keeps the first step from underflowing at t = 0, where time has no rounding.
const SHORTEST_FIRST_STEP: f64 = 1e-100;
/// An interval of this many roundings of the time has a few true digits, and can be a step.
const DISTINCT: f64 = 1e3;
/// A step below this share of what the error allows was cut by something else, not by rounding.
const CUT_SHORT: f64 = 0.99;
/// An undefined rate within this last share of a stall is its cause.
const RECENT_SHARE: f64 = 1e-3;
/// So is one within this many steps of a collapse.
const RECENT_STEPS: f64 = 1e3;

pub(super) struct Adaptive {
    stepper: Stepper,
    coordinates: Coordinates,
    breakpoints: Breakpoints,
    watch: EventLocator,
    overlap: Overlap,
    timing: Option<TimingErrors>,
    /// The states that may die out.
    mortal: Vec<usize>,
    /// The rates at the present coordinates, unless `stale`.
    f: Vec<f64>,
    stale: bool,
    /// The step that the error allows; NaN before the first.
    h: f64,
    weights: Vec<f64>,
    /// The time `STALL_STEPS` ago.
    milestone: f64,
    /// The largest state when the steps were last of ordinary length.
    ordinary_size: f64,
}

impl Adaptive {
    pub fn new(run: &mut RunState) -> Adaptive {
        let n = run.y.len();
        let mut breakpoints = Breakpoints::new(run.rhs.past.readers.len());
        run.rhs.system.history_jumps().into_iter().for_each(|time| breakpoints.add(time, 0));
        let mut before = run.y.clone();
        run.rhs.system.history(run.t.next_down(), &mut before);
        breakpoints.add(run.t, usize::from(before == run.y));
        breakpoints.pass(run.t, &mut run.rhs.past);
        Adaptive {
            stepper: Stepper::new(n, &run.options),
            coordinates: Coordinates::new(run),
            breakpoints,
            watch: EventLocator::new(run),
            overlap: Overlap::new(run),
            timing: run.options.jitters_times.then(|| TimingErrors::new(n)),
            mortal: (0..n).filter(|&i| run.rhs.system.may_die_out(i)).collect(),
            f: vec![0.0; n],
            stale: true,
            h: f64::NAN,
            weights: vec![0.0; n],
            milestone: run.t,
            ordinary_size: largest(&run.y),
        }
    }

    /// Takes note that the state, or the rates, changed other than by a step.
    pub fn restart(&mut self) {
        self.stale = true;
    }

    pub fn step(&mut self, run: &mut RunState) -> Result<(), Breakdown> {
        if self.stale {
            self.refresh(run)?;
        }
        if run.options.jitter != 0.0 {
            run.jitter(&mut self.coordinates.u);
        }
        if run.options.creeps && !run.rhs.sides.is_empty() {
            run.creep(&mut self.coordinates.u, &self.f, self.h.min(run.end - run.t));
        }
        let stop = self.breakpoints.next_time(&run.rhs.past).min(run.events.next_time());
        let target = if stop < run.end - time_rounding(stop) { stop } else { run.end };
        let crossing = self.find_step(run, target)?;
        self.accept(run, crossing)?;
        let is_discontinuous = crossing.is_some() || run.t >= stop - time_rounding(run.t);
        if let Some(timing) = &mut self.timing {
            timing.pay(run, &mut self.coordinates.u);
            if is_discontinuous {
                timing.arrive(run, &self.f);
            }
        }
        if crossing.is_none()
            && extinction::complete(run, &self.mortal, &mut self.coordinates, &self.f)
        {
            run.record.extinction = Some(run.t);
            self.breakpoints.add(run.t, 1);
            // The steps may have shrunk to nothing to meet this point.
            self.h = self.h.max(ORDINARY_STEP * (run.t - run.start));
            self.settle(run, None)?;
        } else if is_discontinuous || run.rhs.live {
            self.settle(run, crossing)?;
        } else {
            self.stale = self.coordinates.should_change(run);
        }
        self.check_progress(run)
    }

    fn refresh(&mut self, run: &mut RunState) -> Result<(), Breakdown> {
        self.stale = false;
        self.stepper.restart();
        self.coordinates.renew(run);
        run.rhs.past.ahead.hold(run.t, &run.y);
        let u = &self.coordinates.u;
        run.rhs.rates(run.t, u, &mut self.f);
        run.check_lags()?;
        if !finite(&self.f) {
            return Err(run.undefined());
        }
        if let Some(timing) = &mut self.timing {
            timing.leave(run, &self.f);
        }
        if self.h.is_nan() {
            self.coordinates.tolerance.weights(u, u, &mut self.weights);
            let [size, speed] = [u, &self.f].map(|v| norm(v.iter().copied(), &self.weights));
            let guess = if size > 1.0 && speed > 0.0 {
                FIRST_SHARE * size / speed
            } else {
                BLIND_FIRST_STEP
            };
            self.h = guess
                .min(LONGEST_FIRST_STEP)
                .max(DISTINCT * time_rounding(run.t))
                .max(SHORTEST_FIRST_STEP);
        }
        Ok(())
    }

    /// Leaves an acceptable step in `run.step`, and returns the first crossing within it.
    fn find_step(
        &mut self,
        run: &mut RunState,
        target: f64,
    ) -> Result<Option<ZeroCrossing>, Breakdown> {
        let t = run.t;
        let has_pulses = run.rhs.system.has_pulses();
        let dense =
            run.options.dense || has_pulses || !self.watch.is_empty() || !run.rhs.lagged.is_empty();
        let longest = run.options.max_step.min(self.coordinates.longest_step(&self.f));
        let (mut aim, mut rejected) = (None, false);
        loop {
            let wanted = self.overlap.worthwhile(self.h.min(longest)).min(target - t);
            let at = At { t, y: &run.y, lagged: &run.rhs.lagged, sides: &run.rhs.sides };
            let wanted = run.rhs.system.longest_step(at, wanted);
            let end =
                aim.unwrap_or(if target - t <= STRETCH * wanted { target } else { t + wanted });
            let h = end - t;
            if self.h <= 0.5 * time_rounding(t)
                || self.h < NEAR_UNDERFLOW
                || h <= 0.0
                || !end.is_finite()
            {
                return Err(self.collapse(run));
            }
            let Coordinates { u, tolerance, .. } = &self.coordinates;
            let trial = TrialStep { t, h, u, f: &self.f, tolerance };
            let mut error = self.overlap.attempt(&mut self.stepper, run, trial, dense);
            if error <= 1.0 && !self.coordinates.keeps_signs(run.step.row(1)) {
                error = f64::INFINITY;
            }
            let wary = run.options.follows_growth && self.stepper.is_implicit();
            if error <= 1.0 && wary && !growth::is_resolved(run) {
                error = OUTGROWN;
            }
            if error <= 1.0 && has_pulses && pulses::may_hide(run, &tolerance.absolute) {
                error = OUTGROWN;
            }
            if error <= 1.0 {
                run.step.end = end;
                let crossing = self.watch.first_crossing(run, &self.breakpoints);
                match crossing {
                    // Nothing was held, so the step was not smooth: end on the crossing instead.
                    Some(c)
                        if (c.is_breakpoint() || run.rhs.live)
                            && aim.is_none()
                            && c.time > t + DISTINCT * time_rounding(t) =>
                    {
                        aim = Some(c.time);
                        run.record.rejected += 1;
                        continue;
                    }
                    _ => {}
                }
                let factor = self.stepper.factor(h, error);
                let factor = if rejected || crossing.is_some() { factor.min(1.0) } else { factor };
                // A step that was cut short says little about how long the next may be.
                let cut_short = h < CUT_SHORT * self.h && factor >= 1.0;
                self.h = if cut_short { self.h.max(h * factor) } else { h * factor };
                self.h = self.h.max(time_rounding(end));
                return Ok(crossing);
            }
            halt::poll();
            run.record.rejected += 1;
            if !error.is_finite() && !run.rhs.live && !run.rhs.sides.is_empty() {
                // A branch may be undefined beyond its switch, as in sqrt(max(x, 0)).
                run.rhs.live = true;
                continue;
            }
            (aim, rejected) = (None, true);
            self.h = h * self.stepper.factor(h, error);
        }
    }

    fn accept(
        &mut self,
        run: &mut RunState,
        crossing: Option<ZeroCrossing>,
    ) -> Result<(), Breakdown> {
        let h = run.step.end - run.step.start;
        if let Some(crossing) = crossing {
            run.step.end = crossing.time;
        }
        run.t = run.step.end;
        self.f.copy_from_slice(self.stepper.end_rates());
        self.stepper.accept(run.t, h, &mut run.record);
        self.coordinates.follow(run);
        let size = largest(&run.y);
        if self.h > ORDINARY_STEP * (run.t - run.start) {
            self.ordinary_size = size;
        }
        // A run that ends on a singularity gets there only by its own errors.
        let ends_singular = run.t >= run.end
            && self.h < COLLAPSED_STEP * (run.t - run.start)
            && size > SINGULAR_GROWTH * self.ordinary_size.max(1.0);
        if size > OVERFLOW || ends_singular {
            run.rhs.fault.t = f64::NAN;
            return Err(run.undefined());
        }
        run.rhs.past.push(run.step.piece(), run.options.storage)
    }

    /// Deals with whatever ended the step: breakpoints, switches and events.
    fn settle(
        &mut self,
        run: &mut RunState,
        crossing: Option<ZeroCrossing>,
    ) -> Result<(), Breakdown> {
        self.stale = true;
        run.rhs.past.ahead.hold(run.t, &run.y);
        let mut approaches = Vec::new();
        for i in 0..run.rhs.sides.len() {
            if run.rhs.system.continuity(i) == Continuity::Piecewise {
                approaches.push(Approach::new(run, i, run.t));
            }
        }
        run.rhs.look(run.t, &run.y);
        if let Some(crossing) = crossing {
            self.watch.review(run, crossing, self.h, &self.coordinates)?;
            if !crossing.is_breakpoint() {
                self.breakpoints.add(run.t, 1);
            }
            if let Some(switch) = crossing.switch() {
                stops::complete(run, switch);
                run.rhs.past.ahead.hold(run.t, &run.y);
            }
        }
        self.breakpoints.pass(run.t, &mut run.rhs.past);
        let mut jumped = Vec::new();
        if !approaches.is_empty() {
            run.rhs.look(run.t, &run.y);
        }
        for approach in approaches {
            let (i, value) = (approach.switch, run.rhs.switches[approach.switch]);
            let jumps = approach.jumps_to(value);
            jumped.extend(jumps.then_some(i));
            if approach.may_be_zero(value) && run.events.reads_zero(&mut run.rhs, i, run.t, &run.y)
            {
                if jumps {
                    // On which side it has landed is down to rounding, whatever it does next.
                    run.record.graze.get_or_insert(run.t);
                } else {
                    run.events.grazes.add(i, run.t);
                }
            }
        }
        let overshoot = crossing.and_then(|c| stops::Overshoot::of(run, c.switch()?));
        if run.events.settle(&mut run.rhs, run.t, &mut run.y, &jumped, true)? {
            self.breakpoints.add(run.t, 0);
            self.breakpoints.pass(run.t, &mut run.rhs.past);
            run.rhs.past.ahead.hold(run.t, &run.y);
            if overshoot.is_some_and(|overshoot| overshoot.outlasts_events(run, self.h)) {
                run.record.graze.get_or_insert(run.t);
            }
        }
        run.rhs.live = self.watch.is_muting();
        Ok(())
    }

    fn check_progress(&mut self, run: &mut RunState) -> Result<(), Breakdown> {
        if !(run.record.steps + 1).is_multiple_of(STALL_STEPS) {
            return Ok(());
        }
        let covered = run.t - std::mem::replace(&mut self.milestone, run.t);
        let whole = if run.end.is_finite() { run.end } else { run.t } - run.start;
        if covered < STALL_SHARE * whole {
            let is_undefined = run.rhs.fault.t >= run.t - RECENT_SHARE * covered;
            return Err(if is_undefined { run.undefined() } else { Breakdown::Stalled });
        }
        Ok(())
    }

    /// Why the step shrank to nothing.
    fn collapse(&mut self, run: &RunState) -> Breakdown {
        let u = &self.coordinates.u;
        self.coordinates.tolerance.weights(u, u, &mut self.weights);
        let speed = |i: usize| (self.f[i] * self.weights[i]).abs();
        let fastest = (0..u.len()).fold(0, |a, b| if speed(b) > speed(a) { b } else { a });
        let size = largest(&run.y);
        if size > BLOW_UP_GROWTH * self.ordinary_size && size > 1.0 {
            Breakdown::BlowUp(run.y.iter().position(|y| y.abs() == size).unwrap_or(fastest))
        } else if (run.rhs.fault.t - run.t).abs() <= RECENT_STEPS * (time_rounding(run.t) + self.h)
        {
            run.undefined()
        } else {
            Breakdown::Singular(fastest)
        }
    }
}

fn largest(y: &[f64]) -> f64 {
    y.iter().fold(0.0, |most, y| most.max(y.abs()))
}
