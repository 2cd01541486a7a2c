//! Iterating a map through troughs below the range of doubles.
//!
//! Zero is an equilibrium of most maps, so a population that underflowed would never recover.

use super::Compiled;
use crate::compile::{Kernel, Wide};
use crate::numerics::integrate::At;

/// An event that leaves a sunken state below this is taken to have multiplied it.
const SUNKEN: f64 = 1e-290;

/// The states on either side of the last step, if it was taken in wide numbers; else empty.
#[derive(Default)]
pub(super) struct Depths {
    before: Vec<Wide>,
    after: Vec<Wide>,
}

impl Depths {
    /// The next state. One that is below the range of doubles is written as the least of them.
    #[inline]
    pub fn advance(&mut self, map: &Kernel, at: At, arguments: &[f64], out: &mut [f64]) {
        if !self.after.iter().any(|y| y.is_tiny()) {
            map.call(at.t, at.y, at.lagged, arguments, out);
            self.after.clear();
            let sinks = |(next, y): (&f64, &f64)| next.abs() < f64::MIN_POSITIVE && next != y;
            if !out.iter().zip(at.y).any(sinks) {
                return;
            }
        }
        self.advance_widely(map, at, arguments, out);
    }

    fn advance_widely(&mut self, map: &Kernel, at: At, arguments: &[f64], out: &mut [f64]) {
        let Self { before, after } = self;
        before.clear();
        before.extend(at.y.iter().enumerate().map(|(i, &y)| match after.get(i) {
            Some(deep) if deep.is_tiny() && y.abs() < SUNKEN => {
                deep.times((y / deep.to_signed_f64()).into())
            }
            _ => y.into(),
        }));
        after.clear();
        map.program().widely(
            at.t,
            |i| before[i],
            |k| at.lagged[k].into(),
            arguments,
            |i, next| {
                after.push(next);
                out[i] = next.to_signed_f64();
            },
        );
    }

    /// See [`System::deep_jacobian`](crate::numerics::integrate::System::deep_jacobian).
    pub fn jacobian(
        &self,
        compiled: &Compiled,
        at: At,
        arguments: &[f64],
        units: &[Option<f64>],
        out: &mut [f64],
    ) -> bool {
        let n = self.after.len();
        let Some(slopes) = compiled.jacobian().filter(|_| n > 0) else { return false };
        let unit = |i: usize, state: &[Wide]| units[i].map_or(state[i], Wide::from);
        out.fill(0.0);
        let write = |k: usize, slope: Wide| {
            let coupling = compiled.couplings()[k];
            let scaled = slope.times(unit(coupling.state, &self.before));
            out[coupling.place(n)] = scaled.over(unit(coupling.rate, &self.after)).to_f64();
        };
        slopes.program().widely(
            at.t,
            |i| self.before[i],
            |k| at.lagged[k].into(),
            arguments,
            write,
        );
        true
    }
}
