//! Watching a step for switches, and for varying lags that pass a breakpoint or the present.

use super::super::breakpoints::Breakpoints;
use super::super::integrator::RunState;
use super::super::scan::Scan;
use super::super::stepper::norm;
use super::super::{Breakdown, Lag};
use super::coordinates::Coordinates;

/// So many crossings of one function within so small a share of the time scale are chatter.
const CHATTER: [(u32, f64); 2] = [(6, 2e-12), (200, 1e-7)];
/// For how many steps a switch is ignored that chatters to no effect.
const MUTED_STEPS: u32 = 20;

#[derive(Clone, Copy)]
pub(super) struct ZeroCrossing {
    pub time: f64,
    index: usize,
    source: EventFunction,
}

#[derive(Clone, Copy, PartialEq)]
enum EventFunction {
    Switch(usize),
    /// A lag meets the breakpoint behind or ahead of what it reads.
    Behind(usize),
    Ahead(usize),
    Future(usize),
}

impl ZeroCrossing {
    pub fn switch(&self) -> Option<usize> {
        if let EventFunction::Switch(i) = self.source { Some(i) } else { None }
    }

    pub fn is_breakpoint(&self) -> bool {
        matches!(self.source, EventFunction::Behind(_) | EventFunction::Ahead(_))
    }
}

struct WatchedFunction {
    source: EventFunction,
    /// For each test of chatter, the start of the present burst and the crossings in it.
    bursts: [(f64, u32); 2],
    /// Events fired before the last crossing but one, and before the last.
    fired: [u64; 2],
    muted: u32,
}

pub(super) struct EventLocator {
    watched: Vec<WatchedFunction>,
    scan: Scan,
    y: Vec<f64>,
}

impl EventLocator {
    pub fn new(run: &RunState) -> EventLocator {
        let readers = &run.rhs.past.readers;
        let varying = (0..readers.len()).filter(|&k| readers[k].lag == Lag::Varying);
        let sources =
            (0..run.rhs.sides.len()).map(EventFunction::Switch).chain(varying.flat_map(|k| {
                [EventFunction::Behind(k), EventFunction::Ahead(k), EventFunction::Future(k)]
            }));
        let bursts = [(f64::NEG_INFINITY, 0); 2];
        let watched: Vec<_> = sources
            .map(|source| WatchedFunction { source, bursts, fired: [0; 2], muted: 0 })
            .collect();
        EventLocator { scan: Scan::new(watched.len()), watched, y: run.y.clone() }
    }

    pub fn is_empty(&self) -> bool {
        self.watched.is_empty()
    }

    pub fn is_muting(&self) -> bool {
        self.watched.iter().any(|watched| watched.muted > 0)
    }

    /// The first crossing in `run.step`.
    pub fn first_crossing(
        &mut self,
        run: &mut RunState,
        marks: &Breakpoints,
    ) -> Option<ZeroCrossing> {
        if self.is_empty() {
            return None;
        }
        for (watched, side) in self.watched.iter_mut().zip(&mut self.scan.sides) {
            *side = match watched.source {
                EventFunction::Switch(i) if watched.muted == 0 => run.rhs.sides[i],
                _ => 1.0,
            };
        }
        let slack = run.future_slack();
        let (rhs, piece) = (&mut run.rhs, run.step.piece());
        rhs.past.ahead.set(piece);
        let found = self.scan.first_crossing((piece.start, piece.end), |t, values| {
            piece.at(t, &mut self.y);
            rhs.look(t, &self.y);
            let read = |lag: usize| rhs.past.readers[lag].time;
            // A margin of nothing still counts as positive, and an endless one as constant.
            let margin =
                |m: f64| if m == 0.0 || m == f64::INFINITY { f64::MIN_POSITIVE } else { m };
            for (value, watched) in values.iter_mut().zip(&self.watched) {
                *value = match watched.source {
                    EventFunction::Switch(_) if watched.muted > 0 => 1.0,
                    EventFunction::Switch(i) => rhs.switches[i],
                    EventFunction::Behind(k) => margin(read(k).min(t) - marks.around(k).0),
                    EventFunction::Ahead(k) => {
                        margin(marks.around(k).1.next_down() - read(k).min(t))
                    }
                    EventFunction::Future(k) => {
                        margin(t + slack + super::time_rounding(t) - read(k))
                    }
                };
            }
        });
        rhs.past.overlapped = false;
        for &(index, t) in &self.scan.grazes {
            if let EventFunction::Switch(i) = self.watched[index].source
                && found.is_none_or(|(time, _)| t <= time)
                && run.events.reads_zero(rhs, i, t, &run.y)
            {
                run.events.grazes.add(i, t);
            }
        }
        self.watched.iter_mut().for_each(|watched| watched.muted = watched.muted.saturating_sub(1));
        found.map(|(time, index)| ZeroCrossing { time, index, source: self.watched[index].source })
    }

    /// Decides whether the run can go on from a crossing. `h` is the step that the error allows.
    pub fn review(
        &mut self,
        run: &mut RunState,
        crossing: ZeroCrossing,
        h: f64,
        coordinates: &Coordinates,
    ) -> Result<(), Breakdown> {
        let watched = &mut self.watched[crossing.index];
        let fired = run.events.fired();
        let fires = fired > watched.fired[0];
        watched.fired = [watched.fired[1], fired];
        let mut chatters = false;
        for ((start, count), (limit, share)) in watched.bursts.iter_mut().zip(CHATTER) {
            if run.t - *start > share * run.t.abs().max(h) {
                (*start, *count) = (run.t, 0);
            }
            *count += 1;
            chatters |= *count >= limit;
        }
        match crossing.source {
            EventFunction::Future(lag) => Err(Breakdown::Future(lag)),
            _ if !chatters => Ok(()),
            EventFunction::Switch(i) if fires || changes_rates(run, i, h, coordinates) => {
                Err(Breakdown::Chatter(i))
            }
            EventFunction::Switch(_) => {
                watched.muted = MUTED_STEPS;
                Ok(())
            }
            EventFunction::Behind(lag) | EventFunction::Ahead(lag) => {
                Err(Breakdown::LagChatter(lag))
            }
        }
    }
}

/// Whether the side of a switch matters here. It does not for `min(a, b)` where `a` and `b` have
/// met, and only rounding decides which is smaller.
fn changes_rates(run: &mut RunState, switch: usize, h: f64, coordinates: &Coordinates) -> bool {
    let (rhs, u) = (&mut run.rhs, &coordinates.u);
    let held = (rhs.sides[switch], rhs.live);
    let [below, on, above] = [-1.0, 0.0, 1.0].map(|side| {
        let mut rates = vec![0.0; u.len()];
        (rhs.sides[switch], rhs.live) = (side, false);
        rhs.rates(run.t, u, &mut rates);
        rates
    });
    (rhs.sides[switch], rhs.live) = held;
    let mut weights = vec![0.0; u.len()];
    coordinates.tolerance.weights(u, u, &mut weights);
    let jumps = (0..u.len()).map(|i| h * ((above[i] - on[i]).abs() + (on[i] - below[i]).abs()));
    norm(jumps, &weights) > 1.0
}
