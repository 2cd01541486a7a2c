//! The errors that come of rounding the times of discontinuities, made on purpose.
//!
//! A switch, an event or the start lies on a double, up to a unit in its last place from the true
//! time, and for that long the states have the wrong rates. Runs at all tolerances share this error,
//! which after a strong, short pulse is far above them.

use super::super::integrator::RunState;
use super::super::jitter::Buffer;
use super::super::piece::decode;

/// Each time errs at random by from one to so many roundings, either way.
const MOST_ROUNDINGS: f64 = 3.0;
/// The k-th also errs to one side by this many over √k. So the two ends of a pulse do not cancel, and
/// yet many errors add up no faster than random ones.
const LEAN: f64 = 4.0;

pub(super) struct TimingErrors {
    /// What each state is yet to be moved by; as a share of itself if it is a factor of its rate.
    owed: Vec<f64>,
    /// Whether a discontinuity has just been passed.
    is_fresh: bool,
    count: u64,
}

impl TimingErrors {
    pub fn new(n: usize) -> Self {
        Self { owed: vec![0.0; n], is_fresh: true, count: 0 }
    }

    /// Takes note of the rates `f` of the coordinates, just before a discontinuity.
    pub fn arrive(&mut self, run: &RunState, f: &[f64]) {
        self.is_fresh = true;
        self.owe(run, f);
    }

    /// Takes note of the rates at the start of a step, if it follows one.
    pub fn leave(&mut self, run: &RunState, f: &[f64]) {
        if std::mem::take(&mut self.is_fresh) {
            self.owe(run, f);
        }
    }

    fn owe(&mut self, run: &RunState, f: &[f64]) {
        for (i, owed) in self.owed.iter_mut().enumerate() {
            let is_logarithm = run.rhs.signs.get(i).is_some_and(|&sign| sign != 0.0);
            let unit = if run.rhs.system.is_factor(i) && !is_logarithm { run.y[i] } else { 1.0 };
            if unit != 0.0 {
                *owed += (f64::EPSILON * run.t * f[i] / unit).abs();
            }
        }
    }

    /// Moves the coordinates `u` by what is owed. This is for the end of the next step, when a state
    /// that began at zero has left it.
    pub fn pay(&mut self, run: &mut RunState, u: &mut [f64]) {
        if self.owed.iter().all(|&owed| owed == 0.0) {
            return;
        }
        self.count += 1;
        let mut rng = fastrand::Rng::with_seed(run.record.steps ^ run.options.rtol.to_bits());
        let mut roundings = |_| {
            let size = 1.0 + (MOST_ROUNDINGS - 1.0) * rng.f64();
            LEAN / (self.count as f64).sqrt() + if rng.bool() { size } else { -size }
        };
        let roundings: Buffer = (0..u.len()).map(&mut roundings).collect();
        // One way may lead back across the switch.
        for side in [1.0, -1.0].map(|way| way * run.options.jitter.signum()) {
            let (mut moved, mut state) = (Buffer::from_slice(u), Buffer::from_slice(&run.y));
            for i in (0..u.len()).filter(|&i| self.owed[i] > 0.0) {
                let sign = run.rhs.signs.get(i).copied().unwrap_or(0.0);
                let change = side * roundings[run.rhs.system.first_equal(i)] * self.owed[i];
                let most = 0.5 * u[i].abs();
                moved[i] += match sign == 0.0 {
                    true if run.rhs.system.is_factor(i) => (change * u[i]).clamp(-most, most),
                    true => change.clamp(-most, most),
                    false => change,
                };
                state[i] = decode(moved[i], sign);
            }
            if run.displace(u, &moved, &state) {
                break;
            }
        }
        self.owed.fill(0.0);
    }
}
