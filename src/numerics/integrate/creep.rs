//! Moves below the last bit of a state, which the runs of a claim round up to a whole bit.
//!
//! Rounding to nearest loses such a move at every tolerance, and jitter never crosses a switch. So
//! all runs would stay on a switch that the solution has left.

use super::At;
use super::integrator::RunState;
use super::jitter::Buffer;
use super::rhs::sign;

/// A rate that is zero is tried again this share of a step later, too soon for it to have turned.
const SOON: f64 = 1e-6;
/// Each of Picard's iterations passes a move on by one link in a chain of states at rest.
const LINKS: usize = 4;

/// The next double from `y` in the direction of a `change`; `y` itself if there is none.
pub fn crept(y: f64, change: f64) -> f64 {
    if change > 0.0 {
        y.next_up()
    } else if change < 0.0 {
        y.next_down()
    } else {
        y
    }
}

impl RunState<'_> {
    /// Before a step of about `h` from the coordinates `u` with the rates `f`: moves by one bit the
    /// states that would take too long over it, if that takes them off a switch the way they are going.
    pub fn creep(&mut self, u: &mut [f64], f: &[f64], h: f64) {
        let (n, rates) = (u.len(), self.first_rates(f, h));
        // A delay of this length is within the tolerance.
        let moment = self.options.rtol * h;
        let bit = |(&y, &rate): (&f64, &f64)| match y + moment * rate == y && y.is_normal() {
            true => crept(y, rate),
            false => y,
        };
        let moved: Buffer = self.y.iter().zip(&rates).map(bit).collect();
        if moved[..] == self.y[..] {
            return;
        }
        let later: Buffer = (0..n).map(|i| self.y[i] + h * rates[i]).collect();
        let mut switches = |y: &[f64]| {
            self.rhs.look(self.t, y);
            Buffer::from_slice(&self.rhs.switches)
        };
        let (ahead, next, now) = (switches(&later), switches(&moved), switches(&self.y));
        let mut left = (0..now.len()).filter(|&k| sign(next[k]) != sign(now[k])).peekable();
        // A switch between two states may move against the slower of them.
        let is_onward = |k: usize| ahead[k] == now[k] || sign(ahead[k]) == sign(next[k]);
        if left.peek().is_none() || !left.all(is_onward) {
            return;
        }
        // A rate that one bit turns round may be all rounding. Only the witnesses follow it, so that
        // the runs part if it matters.
        let beyond = self.held_rates(self.t, &moved);
        let is_firm = |i: usize| f[i] == 0.0 || sign(beyond[i]) == sign(f[i]);
        for i in 0..n {
            if moved[i] != self.y[i] && (self.options.jitter != 0.0 || is_firm(i)) {
                (u[i], self.y[i]) = (moved[i], moved[i]);
            }
        }
    }

    /// The rates `f`, with those that vanish on a switch as they are soon after. Zero for a logarithm.
    fn first_rates(&mut self, f: &[f64], h: f64) -> Buffer {
        let is_plain = |i: usize| self.rhs.signs.get(i).is_none_or(|&sign| sign == 0.0);
        let plain: Vec<usize> = (0..f.len()).filter(|&i| is_plain(i)).collect();
        let mut rates = Buffer::from_elem(0.0, f.len());
        plain.iter().for_each(|&i| rates[i] = f[i]);
        for _ in 0..if self.rhs.sides.contains(&0.0) { LINKS } else { 0 } {
            let y: Buffer = self.y.iter().zip(&rates).map(|(y, f)| y + SOON * h * f).collect();
            let (soon, before) = (self.held_rates(self.t + SOON * h, &y), rates.clone());
            for &i in plain.iter().filter(|&&i| before[i] == 0.0 && soon[i].is_finite()) {
                rates[i] = soon[i];
            }
            if rates == before {
                break;
            }
        }
        rates
    }

    /// The rates with the present sides and delayed values.
    fn held_rates(&mut self, t: f64, y: &[f64]) -> Buffer {
        let (rhs, mut rates) = (&mut self.rhs, Buffer::from_slice(y));
        rhs.system.rates(At { t, y, lagged: &rhs.lagged, sides: &rhs.sides }, &mut rates);
        rates
    }
}
