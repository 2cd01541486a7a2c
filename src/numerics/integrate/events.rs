//! Firing `when` and `every`.

use super::clock::Clock;
use super::rhs::{RightHandSide, finite};
use super::{At, Breakdown, Firing, time_rounding};

/// The longest chain of events that may set each other off at one instant.
const MAX_CASCADE: usize = 100;

struct EventState {
    trigger: Firing,
    clock: Option<Clock>,
    times_fired: u64,
    held: bool,
    due: bool,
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
            EventState { trigger, clock, times_fired: 0, held, due: false }
        });
        Events { events: events.collect(), sides: rhs.sides.clone(), before: y.to_vec() }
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

    /// Takes the sides at `t` and fires what is due, in the order given. True if anything fired.
    pub fn settle(
        &mut self,
        rhs: &mut RightHandSide,
        t: f64,
        y: &mut [f64],
    ) -> Result<bool, Breakdown> {
        let mut last_fired = 0;
        for round in 0..MAX_CASCADE {
            self.sides.copy_from_slice(&rhs.sides);
            rhs.look(t, y);
            rhs.take_sides();
            // A function that changed sign by flowing, not by a jump, has been zero on the way.
            for (passing, &side) in self.sides.iter_mut().zip(&rhs.sides) {
                *passing = if round == 0 && *passing == -side { 0.0 } else { side };
            }
            let at = At { t, y, lagged: &rhs.lagged, sides: &rhs.sides };
            for k in 0..self.events.len() {
                let on_time = self.events[k].next_time() <= t + time_rounding(t);
                let event = &mut self.events[k];
                event.due = on_time;
                if event.trigger == Firing::When {
                    let holds = rhs.system.holds(k, at);
                    let touched = rhs.system.holds(k, At { sides: &self.sides, ..at });
                    (event.due, event.held) = (!event.held && (holds || touched), holds);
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
