//! Watching a step for switches, and for varying lags that pass a breakpoint or the present.

use super::super::breakpoints::Breakpoints;
use super::super::integrator::Run;
use super::super::scan::Scan;
use super::super::stepper::norm;
use super::super::{Breakdown, Lag};
use super::coordinates::Coordinates;

/// So many crossings of one function within so small a share of the time scale are chatter.
const CHATTER: [(u32, f64); 2] = [(6, 2e-12), (200, 1e-7)];
/// For how many steps a switch is ignored that chatters to no effect.
const MUTED_STEPS: u32 = 20;

#[derive(Clone, Copy)]
pub(super) struct Crossing {
    pub time: f64,
    index: usize,
    source: Source,
}

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Switch(usize),
    /// A lag meets the breakpoint behind or ahead of what it reads.
    Behind(usize),
    Ahead(usize),
    Future(usize),
}

impl Crossing {
    pub fn is_breakpoint(&self) -> bool {
        matches!(self.source, Source::Behind(_) | Source::Ahead(_))
    }
}

struct Watched {
    source: Source,
    /// For each test of chatter, the start of the present burst and the crossings in it.
    bursts: [(f64, u32); 2],
    /// Events fired before the last crossing but one, and before the last.
    fired: [u64; 2],
    muted: u32,
}

pub(super) struct Watch {
    watched: Vec<Watched>,
    scan: Scan,
    y: Vec<f64>,
}

impl Watch {
    pub fn new(run: &Run) -> Watch {
        let readers = &run.field.past.readers;
        let varying = (0..readers.len()).filter(|&k| readers[k].lag == Lag::Varying);
        let sources = (0..run.field.sides.len())
            .map(Source::Switch)
            .chain(varying.flat_map(|k| [Source::Behind(k), Source::Ahead(k), Source::Future(k)]));
        let bursts = [(f64::NEG_INFINITY, 0); 2];
        let watched: Vec<_> =
            sources.map(|source| Watched { source, bursts, fired: [0; 2], muted: 0 }).collect();
        Watch { scan: Scan::new(watched.len()), watched, y: run.y.clone() }
    }

    pub fn is_empty(&self) -> bool {
        self.watched.is_empty()
    }

    pub fn is_muting(&self) -> bool {
        self.watched.iter().any(|watched| watched.muted > 0)
    }

    /// The first crossing in `run.step`.
    pub fn first_crossing(&mut self, run: &mut Run, marks: &Breakpoints) -> Option<Crossing> {
        if self.is_empty() {
            return None;
        }
        for (watched, side) in self.watched.iter_mut().zip(&mut self.scan.sides) {
            *side = match watched.source {
                Source::Switch(i) if watched.muted == 0 => run.field.sides[i],
                _ => 1.0,
            };
        }
        let slack = run.future_slack();
        let (field, piece) = (&mut run.field, run.step.piece());
        field.past.ahead.set(piece);
        let found = self.scan.first_crossing((piece.start, piece.end), |t, values| {
            piece.at(t, &mut self.y);
            field.look(t, &self.y);
            let read = |lag: usize| field.past.readers[lag].time;
            // A margin of nothing still counts as positive, and an endless one as constant.
            let margin =
                |m: f64| if m == 0.0 || m == f64::INFINITY { f64::MIN_POSITIVE } else { m };
            for (value, watched) in values.iter_mut().zip(&self.watched) {
                *value = match watched.source {
                    Source::Switch(_) if watched.muted > 0 => 1.0,
                    Source::Switch(i) => field.switches[i],
                    Source::Behind(k) => margin(read(k).min(t) - marks.around(k).0),
                    Source::Ahead(k) => margin(marks.around(k).1.next_down() - read(k).min(t)),
                    Source::Future(k) => margin(t + slack + super::blur(t) - read(k)),
                };
            }
        });
        field.past.overlapped = false;
        self.watched.iter_mut().for_each(|watched| watched.muted = watched.muted.saturating_sub(1));
        found.map(|(time, index)| Crossing { time, index, source: self.watched[index].source })
    }

    /// Decides whether the run can go on from a crossing. `h` is the step that the error allows.
    pub fn review(
        &mut self,
        run: &mut Run,
        crossing: Crossing,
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
            Source::Future(lag) => Err(Breakdown::Future(lag)),
            _ if !chatters => Ok(()),
            Source::Switch(i) if fires || changes_rates(run, i, h, coordinates) => {
                Err(Breakdown::Chatter(i))
            }
            Source::Switch(_) => {
                watched.muted = MUTED_STEPS;
                Ok(())
            }
            Source::Behind(lag) | Source::Ahead(lag) => Err(Breakdown::LagChatter(lag)),
        }
    }
}

/// Whether the side of a switch matters here. It does not for `min(a, b)` where `a` and `b` have
/// met, and only rounding decides which is smaller.
fn changes_rates(run: &mut Run, switch: usize, h: f64, coordinates: &Coordinates) -> bool {
    let (field, u) = (&mut run.field, &coordinates.u);
    let held = (field.sides[switch], field.live);
    let [below, on, above] = [-1.0, 0.0, 1.0].map(|side| {
        let mut rates = vec![0.0; u.len()];
        (field.sides[switch], field.live) = (side, false);
        field.rates(run.t, u, &mut rates);
        rates
    });
    (field.sides[switch], field.live) = held;
    let mut weights = vec![0.0; u.len()];
    coordinates.tolerance.weights(u, u, &mut weights);
    let jumps = (0..u.len()).map(|i| h * ((above[i] - on[i]).abs() + (on[i] - below[i]).abs()));
    norm(jumps, &weights) > 1.0
}
