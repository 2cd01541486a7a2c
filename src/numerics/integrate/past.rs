//! Delayed values: the history, the steps taken so far, and the step being taken.

use super::piece::DenseStep;
use super::track::Track;
use super::{At, Breakdown, Interpolant, Lag, System, time_rounding};

/// A varying lag may reach back any distance, so this much of the past is always kept for it.
const KEPT_FOR_VARYING_LAGS: usize = 16 << 20;
/// A varying lag may grow, so this many times its longest value so far is kept.
const VARYING_REACH: f64 = 4.0;
/// The fewest steps between two trims of the past, each of which moves all that is kept.
const TRIM_INTERVAL: usize = 64;

pub(super) struct LagReader {
    pub lag: Lag,
    /// The time last asked for.
    pub time: f64,
    /// Reads are held between these, so that a step sees only one side of a jump.
    pub window: (f64, f64),
    /// Reads `y + P(t - lag) - P(t)` in place of `P(t - lag)`, with `P` the dense output. This
    /// has the same solution, but a step far longer than the lag hardly depends on its own guess.
    pub shifted: bool,
    cursor: usize,
}

pub(super) struct Past {
    pub readers: Vec<LagReader>,
    /// The best guess at the step being taken.
    pub ahead: DenseStep,
    /// Whether `ahead` has been read.
    pub overlapped: bool,
    /// Whether a read that falls on a joint takes the side that faces the step being taken.
    pub inward: bool,
    /// A lag that read a time already dropped.
    pub forgotten: Option<usize>,
    pub track: Track,
    /// The earliest time that can still be read.
    pub horizon: f64,
    pub varying: bool,
    origin: f64,
    initial: Vec<f64>,
    /// The start of the step being taken.
    now: f64,
    longest: f64,
    next_trim: usize,
    present: Vec<f64>,
}

impl Past {
    pub fn new(lags: &[Lag], origin: f64, initial: &[f64]) -> Past {
        let window = (f64::NEG_INFINITY, f64::INFINITY);
        let reader = |&lag| LagReader { lag, time: origin, window, shifted: false, cursor: 0 };
        let mut ahead = DenseStep::new(initial.len());
        ahead.hold(origin, initial);
        Past {
            readers: lags.iter().map(reader).collect(),
            ahead,
            overlapped: false,
            inward: false,
            forgotten: None,
            track: Track::new(initial.len()),
            horizon: f64::NEG_INFINITY,
            varying: lags.contains(&Lag::Varying),
            origin,
            initial: initial.to_vec(),
            now: origin,
            longest: 0.0,
            next_trim: TRIM_INTERVAL,
            present: initial.to_vec(),
        }
    }

    /// Writes the states at every lag, as seen from `y` at `t`.
    #[inline]
    pub fn fill(&mut self, system: &mut dyn System, t: f64, y: &[f64], lagged: &mut [f64]) {
        let n = y.len();
        for k in 0..self.readers.len() {
            let reader = &mut self.readers[k];
            reader.time = match reader.lag {
                Lag::Constant(lag) => t - lag,
                Lag::Varying => system.lag_time(k, At { t, y, lagged, sides: &[] }),
            };
            let (low, high) = reader.window;
            let time = if reader.time < low { low } else { reader.time };
            let time = if time > high { high } else { time };
            let out = &mut lagged[k * n..][..n];
            if time >= t {
                out.copy_from_slice(y);
                continue;
            }
            let side = if !self.inward {
                time
            } else if t > self.now {
                time - time_rounding(t)
            } else {
                time + time_rounding(t)
            };
            if side < self.now && side >= self.origin && side >= self.horizon {
                reader.cursor = self.track.find_near(side, reader.cursor);
                self.track.piece(reader.cursor).at(time, out);
            } else {
                self.read_elsewhere(system, k, time, side, out);
            }
            if self.readers[k].shifted {
                self.shift(t, y, out);
            }
        }
    }

    /// The logarithm of the size of a state as [`Past::fill`] has just read it at `lag`, from `t`,
    /// where that logarithm is `present`.
    pub fn logarithm(&self, lag: usize, state: usize, t: f64, present: f64) -> f64 {
        let (reader, ahead) = (&self.readers[lag], self.ahead.piece());
        let time = reader.time.max(reader.window.0).min(reader.window.1);
        let read = if time >= t {
            return present;
        } else if time <= self.now + time_rounding(self.now) && self.track.len() > 0 {
            let side = if t > self.now { -time_rounding(t) } else { time_rounding(t) };
            let side = if self.inward { time + side } else { time };
            self.track.piece(self.track.find(side)).logarithm(state, time)
        } else if ahead.sign(state) == 0.0 {
            // The first guess at a step holds the state still.
            return present;
        } else {
            ahead.logarithm(state, time)
        };
        match reader.shifted && ahead.sign(state) != 0.0 {
            true => present + read - ahead.logarithm(state, t),
            false => read,
        }
    }

    /// Reads every lag for each `(stage, node)` of a step, into that stage's part of `out`.
    /// False unless all of it lies in the steps already taken, clear of any jump.
    pub fn read_ahead(&mut self, t: f64, h: f64, nodes: &[(usize, f64)], out: &mut [f64]) -> bool {
        let n = self.initial.len();
        let stride = n * self.readers.len();
        for (k, reader) in self.readers.iter_mut().enumerate() {
            let Lag::Constant(lag) = reader.lag else { return false };
            let (from, (low, high)) = (t - lag, reader.window);
            let earliest = self.origin.max(self.horizon).max(low);
            if from < earliest || from >= t || from + h > high.min(t + time_rounding(t)) {
                return false;
            }
            if !self.track.sample(&mut reader.cursor, (from, h), nodes, &mut out[k * n..], stride) {
                return false;
            }
        }
        true
    }

    #[cold]
    fn read_elsewhere(
        &mut self,
        system: &mut dyn System,
        lag: usize,
        time: f64,
        side: f64,
        out: &mut [f64],
    ) {
        if time.is_nan() {
            out.fill(f64::NAN);
        } else if side < self.origin {
            out.copy_from_slice(&self.initial);
            system.history(time.min(self.origin.next_down()), out);
        } else if side < self.horizon {
            self.forgotten = Some(lag);
            out.fill(f64::NAN);
        } else {
            self.overlapped |= time > self.now + time_rounding(self.now);
            self.ahead.piece().at(time, out);
        }
    }

    fn shift(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        self.overlapped = true;
        let ahead = self.ahead.piece();
        ahead.at(t, &mut self.present);
        for (i, value) in out.iter_mut().enumerate() {
            if ahead.sign(i) == 0.0 {
                *value = y[i] + (*value - self.present[i]);
            } else {
                *value = y[i] * (*value / self.present[i]);
            }
        }
    }

    /// Adds an accepted step, and now and then drops what no lag can reach.
    pub fn push(&mut self, piece: Interpolant, storage: usize) -> Result<(), Breakdown> {
        self.now = piece.end;
        if self.readers.is_empty() {
            return Ok(());
        }
        self.track.push(piece);
        for reader in &self.readers {
            self.longest = self.longest.max(match reader.lag {
                Lag::Constant(lag) => lag,
                Lag::Varying => self.now - reader.time,
            });
        }
        if self.track.len() < self.next_trim {
            return Ok(());
        }
        let mut reachable = self.track.find(self.now - self.longest).saturating_sub(1);
        if self.varying {
            let kept = self.track.len() * KEPT_FOR_VARYING_LAGS / self.track.bytes();
            reachable = self.track.find(self.now - VARYING_REACH * self.longest);
            reachable = reachable.min(self.track.len().saturating_sub(kept));
        }
        if reachable > 0 {
            self.track.drop_first(reachable);
            self.horizon = self.track.piece(0).start;
        }
        self.next_trim = TRIM_INTERVAL + self.track.len() * 5 / 4;
        if self.track.bytes() > storage { Err(Breakdown::Storage) } else { Ok(()) }
    }
}
