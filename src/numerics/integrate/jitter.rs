//! Rounding errors made on purpose, to see what they grow to (Vignes's stochastic arithmetic).

use super::Method;
use super::integrator::RunState;
use super::piece::decode;
use super::rhs::sign;
use smallvec::SmallVec;

/// Fixed steps that change a state little round it the same way time after time, by up to half a
/// unit in its last place. So their moves lean to one side by this share of the jitter, or twice it.
const LEAN: f64 = 1.0 / 16.0;

pub(super) type Buffer = SmallVec<[f64; 8]>;

impl RunState<'_> {
    /// Moves the coordinates `u` of the present state, and the state with them, unless that would
    /// carry it across a switch.
    pub fn jitter(&mut self, u: &mut [f64]) {
        let (rhs, mut rng) = (&mut self.rhs, fastrand::Rng::with_seed(self.record.steps));
        let (mut moved, mut state) = (Buffer::from_slice(u), Buffer::from_slice(&self.y));
        let lean = if matches!(self.options.method, Method::Fixed(..)) { LEAN } else { 0.0 };
        // Unequal leans, so that a difference of two states drifts too.
        let share = |place: usize| 2.0 * rng.f64() - 1.0 + lean * (1.0 + 1.0 / place as f64);
        let shares: Buffer = (1..=u.len()).map(share).collect();
        for i in 0..u.len() {
            let share = self.options.jitter * shares[rhs.system.first_equal(i)];
            if !rhs.system.is_exact(i, self.y[i]) {
                let sign = rhs.signs.get(i).copied().unwrap_or(0.0);
                // A logarithm moves by the share itself, or by its own rounding if that is more.
                let rounding = 2.0 * f64::EPSILON * (u[i] / self.options.jitter).abs();
                moved[i] += share * if sign == 0.0 { u[i] } else { rounding.max(1.0) };
                state[i] = decode(moved[i], sign);
            }
        }
        self.displace(u, &moved, &state);
    }

    /// Puts the coordinates `u` at `moved`, which stand for `state`. False if that would cross a
    /// switch, and nothing is done.
    pub fn displace(&mut self, u: &mut [f64], moved: &[f64], state: &[f64]) -> bool {
        let rhs = &mut self.rhs;
        let (mut moved, mut state) = (Buffer::from_slice(moved), Buffer::from_slice(state));
        // A state that rests on a switch must not keep the others from moving.
        for &(i, y) in rhs.stopped.iter().filter(|&&(i, y)| self.y[i] == y) {
            (moved[i], state[i]) = (u[i], y);
        }
        if !rhs.switches.is_empty() {
            let mut sides = |y: &[f64]| {
                rhs.look(self.t, y);
                rhs.switches.iter().map(|&value| sign(value)).collect::<Buffer>()
            };
            if sides(&state) != sides(&self.y) {
                return false;
            }
        }
        u.copy_from_slice(&moved);
        self.y.copy_from_slice(&state);
        true
    }
}
