//! The times of periodic events and of fixed steps.

/// A period is looked for among the fractions with denominators up to this.
const LARGEST_DENOMINATOR: f64 = 1e7;

/// Multiples of a period, each rounded once: three times 0.1 is 0.3, as it is on paper.
#[derive(Clone, Copy)]
pub struct Clock {
    /// The origin and the period, in parts of a unit of time.
    origin: f64,
    period: f64,
    parts: f64,
}

impl Clock {
    pub fn new(origin: f64, period: f64) -> Self {
        match denominator(origin).zip(denominator(period)) {
            Some((a, b)) => {
                let parts = a * b;
                Self { origin: (origin * parts).round(), period: (period * parts).round(), parts }
            }
            None => Self { origin, period, parts: 1.0 },
        }
    }

    #[inline]
    pub fn time(&self, ticks: u64) -> f64 {
        let time = self.origin + ticks as f64 * self.period;
        if self.parts == 1.0 { time } else { time / self.parts }
    }
}

/// That of the simplest fraction that rounds to `x`, by continued fractions.
fn denominator(x: f64) -> Option<f64> {
    let (mut rest, mut before, mut denominator) = (x.abs(), 0.0, 1.0);
    while denominator <= LARGEST_DENOMINATOR {
        if (x * denominator).round() / denominator == x {
            return Some(denominator);
        }
        rest = rest.fract().recip();
        (before, denominator) = (denominator, rest.floor() * denominator + before);
    }
    None
}
