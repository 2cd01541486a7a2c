//! Zeros and minima of a function of one variable.

/// A number and how far from it the truth may be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

/// A zero between two points (x, f(x)) of opposite sign, to within `tolerance` or rounding, by the
/// Illinois method with bisection as a safeguard. `None` if `f` fails.
pub fn zero(
    mut a: (f64, f64),
    mut b: (f64, f64),
    tolerance: f64,
    mut f: impl FnMut(f64) -> Option<f64>,
) -> Option<f64> {
    let mut weight = 1.0;
    for round in 0..200 {
        crate::halt::poll();
        let (low, high) = (a.0.min(b.0), a.0.max(b.0));
        let least = tolerance + 2.0 * f64::EPSILON * low.abs().max(high.abs());
        if a.1 == 0.0 || b.1 == 0.0 || high - low <= 2.0 * least {
            break;
        }
        let secant = b.0 - b.1 * (b.0 - a.0) / (b.1 - weight * a.1);
        let bisect = !secant.is_finite() || (round > 8 && round % 2 == 0);
        let x = if bisect { 0.5 * (low + high) } else { secant.max(low + least).min(high - least) };
        let value = f(x)?;
        if (value < 0.0) == (b.1 < 0.0) {
            weight /= 2.0;
        } else {
            (a, weight) = (b, 1.0);
        }
        b = (x, value);
    }
    Some(if a.1.abs() < b.1.abs() { a.0 } else { b.0 })
}

/// A local minimum (x, f(x)) between `a` and `b` by golden section, to a fraction `tolerance` of their distance.
pub fn minimum(
    mut a: f64,
    mut b: f64,
    tolerance: f64,
    mut f: impl FnMut(f64) -> f64,
) -> (f64, f64) {
    const SHORT: f64 = 0.381_966_011_250_105_1;
    let x = a + SHORT * (b - a);
    let mut best = (x, f(x));
    for _ in 0..(tolerance.ln() / (1.0 - SHORT).ln()).ceil() as usize {
        crate::halt::poll();
        if (a - best.0).abs() > (b - best.0).abs() {
            (a, b) = (b, a);
        }
        let x = best.0 + SHORT * (b - best.0);
        let value = f(x);
        if value < best.1 {
            (a, best) = (best.0, (x, value));
        } else {
            b = x;
        }
    }
    best
}

/// Where a sampled function vanishes.
#[derive(Default)]
pub struct Zeros {
    /// Pairs of points (x, f(x)) of opposite sign.
    pub brackets: Vec<[(f64, f64); 2]>,
    /// Where it turns back within rounding of zero, so that it may have two zeros or none.
    pub touches: Vec<f64>,
}

/// The zeros of a continuous function sampled by `curve`. Where the samples turn back near zero,
/// the turn is searched for two zeros close together.
/// `f` must give 0 for a value lost in rounding, and no such sample may be in `curve`.
pub fn zeros(curve: &[(f64, f64)], mut f: impl FnMut(f64) -> Option<f64>) -> Zeros {
    let changes = curve.array_windows().filter(|[a, b]| (a.1 < 0.0) != (b.1 < 0.0));
    let mut found = Zeros { brackets: changes.copied().collect(), touches: Vec::new() };
    for &[a, b, c] in curve.array_windows() {
        let sign = b.1.signum();
        let (fall, rise) = (sign * (a.1 - b.1), sign * (c.1 - b.1));
        let steepest = (fall / (b.0 - a.0)).max(rise / (c.0 - b.0));
        if fall > 0.0 && rise >= 0.0 && b.1.abs() < 4.0 * steepest * (c.0 - a.0) {
            let (x, least) =
                minimum(a.0, c.0, 1e-7, |x| f(x).map_or(f64::INFINITY, |value| sign * value));
            if least < 0.0 {
                found.brackets.extend([[a, (x, sign * least)], [(x, sign * least), c]]);
            } else if least == 0.0 {
                found.touches.push(x);
            }
        }
    }
    found
}
