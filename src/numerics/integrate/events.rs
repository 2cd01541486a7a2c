//! Firing `when` and `every`.

use super::clock::Clock;
use super::grazes::Grazes;
use super::rhs::{RightHandSide, finite};
use super::{At, Breakdown, Continuity, Firing, time_rounding};

/// The longest chain of events that may set each other off at one instant.
const MAX_CASCADE: usize = 100;

struct EventState {
    trigger: Firing,
    clock: Option<Clock>,
    times_fired: u64,
    held: bool,
    due: bool,
    /// Its condition turned true only on leaving a threshold that the run has just met.
    is_beyond: bool,
}

impl EventState {
    fn next_time(&self) -> f64 {
        self.clock.map_or(f64::INFINITY, |clock| clock.time(self.times_fired + 1))
    }
}

pub(super) struct Events {
    events: Vec<EventState>,
    sides: Vec<f64>,
    before: Vec<f64>,
    pub grazes: Grazes,
    /// Whether, at the last instant, an event waited for those on its threshold and then fired.
    pub fired_beyond: bool,
}

impl Events {
    /// A condition that holds from the start has not turned true, and does not fire.
    pub fn new(rhs: &mut RightHandSide, t: f64, y: &[f64]) -> Events {
        rhs.look(t, y);
        rhs.take_sides();
        let at = At { t, y, lagged: &rhs.lagged, sides: &rhs.sides };
        let triggers = rhs.system.triggers().into_iter().enumerate();
        let events = triggers.map(|(k, trigger)| {
            let held = trigger == Firing::When && rhs.system.holds(k, at);
            let clock = match trigger {
                Firing::Every(period) => Some(Clock::new(t, period)),
                Firing::When => None,
            };
            EventState { trigger, clock, times_fired: 0, held, due: false, is_beyond: false }
        });
        let (events, grazes) = (events.collect(), Grazes::new(rhs.sides.len()));
        Events { events, sides: rhs.sides.clone(), before: y.to_vec(), grazes, fired_beyond: false }
    }

    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    pub fn fired(&self) -> u64 {
        self.events.iter().map(|event| event.times_fired).sum()
    }

    /// The time of the next periodic event.
    pub fn next_time(&self) -> f64 {
        self.events.iter().map(EventState::next_time).fold(f64::INFINITY, f64::min)
    }

    /// Whether some condition tells the zero of a switch from the side that it is on.
    pub fn reads_zero(
        &mut self,
        rhs: &mut RightHandSide,
        switch: usize,
        t: f64,
        y: &[f64],
    ) -> bool {
        self.sides.copy_from_slice(&rhs.sides);
        self.sides[switch] = 0.0;
        let at = At { t, y, lagged: &rhs.lagged, sides: &rhs.sides };
        let on = At { sides: &self.sides, ..at };
        rhs.system.continuity(switch) != Continuity::Parity
            && (0..self.events.len()).any(|k| rhs.system.holds(k, at) != rhs.system.holds(k, on))
    }

    /// Takes the sides at `t` and fires what is due, in the order given. True if anything fired.
    /// The switches that have `jumped` were not zero on the way. A run `is_flowing` if it stops where it
    /// meets a threshold, and not at the end of a fixed step.
    pub fn settle(
        &mut self,
        rhs: &mut RightHandSide,
        t: f64,
        y: &mut [f64],
        jumped: &[usize],
        is_flowing: bool,
    ) -> Result<bool, Breakdown> {
        let mut last_fired = 0;
        self.fired_beyond = false;
        for round in 0..MAX_CASCADE {
            self.sides.copy_from_slice(&rhs.sides);
            rhs.look(t, y);
            rhs.take_sides();
            // A function that changed sign by flowing, not by a jump, has been zero on the way.
            for (i, (passing, &side)) in self.sides.iter_mut().zip(&rhs.sides).enumerate() {
                if *passing != side {
                    self.grazes.cross(i, t);
                }
                let flowed = round == 0 && *passing == -side && !jumped.contains(&i);
                let has_zero = || rhs.system.continuity(i) != Continuity::Parity;
                *passing = if flowed && has_zero() { 0.0 } else { side };
            }
            let at = At { t, y, lagged: &rhs.lagged, sides: &rhs.sides };
            for &i in jumped.iter().filter(|_| round == 0) {
                if self.sides.contains(&0.0)
                    && rhs.system.is_zero_if_held(i, At { sides: &self.sides, ..at })
                {
                    self.sides[i] = 0.0;
                }
            }
            let mut is_any_on_threshold = false;
            for k in 0..self.events.len() {
                let on_time = self.events[k].next_time() <= t + time_rounding(t);
                let event = &mut self.events[k];
                event.due = on_time;
                if event.trigger == Firing::When {
                    let holds = rhs.system.holds(k, at);
                    let touched = rhs.system.holds(k, At { sides: &self.sides, ..at });
                    // It turns true on the threshold, or on leaving it.
                    (event.due, event.held) = (if touched { !event.held } else { holds }, holds);
                    self.fired_beyond |= round > 0 && event.is_beyond && event.due;
                    event.is_beyond = event.due && !touched;
                    is_any_on_threshold |= event.due && touched && self.sides != rhs.sides;
                }
            }
            // x <= c comes before x < c, which stays false if the first event takes x away.
            for event in &mut self.events {
                event.is_beyond &= is_any_on_threshold && is_flowing;
                if event.is_beyond {
                    (event.due, event.held) = (false, false);
                }
            }
            if !self.events.iter().any(|event| event.due) {
                return Ok(round > 0);
            }
            for (k, event) in self.events.iter_mut().enumerate().filter(|(_, event)| event.due) {
                self.before.copy_from_slice(y);
                rhs.look(t, y);
                rhs.take_sides();
                let at = At { t, y: &self.before, lagged: &rhs.lagged, sides: &rhs.sides };
                rhs.system.fire(k, at, y);
                if !finite(y) {
                    y.copy_from_slice(&self.before);
                    return Err(Breakdown::EventUndefined(k));
                }
                event.times_fired += 1;
                last_fired = k;
            }
        }
        Err(Breakdown::EventLoop(last_fired))
    }
}
