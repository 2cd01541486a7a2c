//! Rounding errors made on purpose, to see what they grow to (Vignes's stochastic arithmetic).

use super::Method;
use super::field::sign;
use super::integrator::Run;
use super::piece::decode;
use smallvec::SmallVec;

/// Fixed steps that change a state little round it the same way time after time, by up to half a
/// unit in its last place. So their moves lean to one side by this share of the jitter, or twice it.
const LEAN: f64 = 1.0 / 16.0;

impl Run<'_> {
    /// Moves the coordinates `u` of the present state, and the state with them, unless that would
    /// carry it across a switch.
    pub fn jitter(&mut self, u: &mut [f64]) {
        type Numbers = SmallVec<[f64; 8]>;
        let (field, mut rng) = (&mut self.field, fastrand::Rng::with_seed(self.record.steps));
        let (mut moved, mut state) = (Numbers::from_slice(u), Numbers::from_slice(&self.y));
        let lean = if matches!(self.options.method, Method::Fixed(..)) { LEAN } else { 0.0 };
        // Unequal leans, so that a difference of two states drifts too.
        let share = |place: usize| 2.0 * rng.f64() - 1.0 + lean * (1.0 + 1.0 / place as f64);
        let shares: Numbers = (1..=u.len()).map(share).collect();
        for i in 0..u.len() {
            let share = self.options.jitter * shares[field.system.first_equal(i)];
            if !field.system.is_exact(i, self.y[i]) {
                let sign = field.signs.get(i).copied().unwrap_or(0.0);
                // A logarithm moves by the share itself, or by its own rounding if that is more.
                let rounding = 2.0 * f64::EPSILON * (u[i] / self.options.jitter).abs();
                moved[i] += share * if sign == 0.0 { u[i] } else { rounding.max(1.0) };
                state[i] = decode(moved[i], sign);
            }
        }
        if !field.switches.is_empty() {
            let mut sides = |y: &[f64]| {
                field.look(self.t, y);
                field.switches.iter().map(|&value| sign(value)).collect::<Numbers>()
            };
            if sides(&state) != sides(&self.y) {
                return;
            }
        }
        u.copy_from_slice(&moved);
        self.y.copy_from_slice(&state);
    }
}
