//! Rounding the numbers of a model otherwise, to show what their rounding grows to.

use crate::algebra::Expr;
use crate::algebra::exact::Q;
use rustc_hash::FxHashMap;

/// Moves each number that is no double to a neighbour of the nearest one. Numbers of equal size stay
/// so, and unequal ones that round alike, as 0.1 and 0.1 + 1e-20 do, come apart.
#[derive(Clone, Default)]
pub struct Rerounding {
    /// The opposite side makes the opposite moves.
    side: f64,
    /// By the bits of a double, the sizes met so far that round to it.
    met: FxHashMap<u64, Vec<Expr>>,
}

impl Rerounding {
    pub fn new(side: f64) -> Self {
        Self { side, ..Self::default() }
    }

    /// `nearest` is the nearest double to `exact`.
    pub fn of(&mut self, exact: &Expr, nearest: f64) -> f64 {
        if !nearest.is_normal() || exact.as_number() == Q::try_from(nearest).ok().as_ref() {
            return nearest;
        }
        let size = if nearest < 0.0 { -exact } else { exact.clone() };
        let alike = self.met.entry(nearest.abs().to_bits()).or_default();
        let is_same = |other: &Expr| *other == size || (other - &size).sign() == Some(0);
        let rank = alike.iter().position(is_same).unwrap_or(alike.len());
        alike.extend((rank == alike.len()).then_some(size));
        let up = self.goes_up(nearest);
        (0..=rank).fold(nearest, |x, _| step(x, up))
    }

    /// The next double, for a number that is only known to have been rounded.
    pub fn neighbour(&self, x: f64) -> f64 {
        step(x, self.goes_up(x))
    }

    fn goes_up(&self, x: f64) -> bool {
        fastrand::Rng::with_seed(x.abs().to_bits()).bool() == (self.side > 0.0)
    }
}

fn step(x: f64, up: bool) -> f64 {
    if up { x.abs().next_up().min(f64::MAX) } else { x.abs().next_down() }.copysign(x)
}
