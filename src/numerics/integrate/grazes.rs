//! Conditions that come within rounding of their threshold and turn back. No run can tell whether
//! they met it.

/// A crossing within this share of the time belongs to the same approach: rounding blurs a double
/// root over the square root of itself.
const SAME_APPROACH: f64 = 1e-7;

pub(super) struct Grazes {
    /// The first of each switch, with its time.
    found: Vec<(usize, f64)>,
    /// When each switch last changed side.
    changed: Vec<f64>,
}

fn is_same_approach(a: f64, b: f64) -> bool {
    (a - b).abs() <= SAME_APPROACH * a.abs()
}

impl Grazes {
    pub fn new(switches: usize) -> Self {
        Self { found: Vec::new(), changed: vec![f64::NAN; switches] }
    }

    pub fn add(&mut self, switch: usize, t: f64) {
        if !is_same_approach(t, self.changed[switch]) && self.found.iter().all(|g| g.0 != switch) {
            self.found.push((switch, t));
        }
    }

    /// Takes note that a switch has changed side after all.
    pub fn cross(&mut self, switch: usize, t: f64) {
        self.changed[switch] = t;
        self.found.retain(|&(i, time)| i != switch || !is_same_approach(t, time));
    }

    pub fn first(&self) -> Option<f64> {
        self.found.iter().map(|graze| graze.1).reduce(f64::min)
    }
}
