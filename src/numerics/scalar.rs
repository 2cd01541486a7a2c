//! Zeros and minima of a function of one variable.

/// The two parts of a length that is cut in the golden ratio.
pub const GOLDEN_SHORT: f64 = 0.381_966_011_250_105_1;
pub const GOLDEN_LONG: f64 = 0.618_033_988_749_895;
/// Enough for the bisections alone, every other round, to use up the digits of any bracket.
const MOST_ROUNDS: usize = 200;
/// The Illinois method has converged by then on a smooth function; later, every other round
/// bisects.
const SECANT_ROUNDS: usize = 8;
/// Samples closer than this share of the finest spacing are one: their difference is noise.
const SAME_SAMPLE: f64 = 0.01;
/// A dip is searched if this many times its steeper slope would reach zero within its three
/// samples.
const DIP_REACH: f64 = 4.0;
/// The share of a dip to which its lowest place is found. The depth is then right to rounding.
const DIP_TOLERANCE: f64 = 1e-7;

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
    for round in 0..MOST_ROUNDS {
        crate::halt::poll();
        let (low, high) = (a.0.min(b.0), a.0.max(b.0));
        let least = tolerance + 2.0 * f64::EPSILON * low.abs().max(high.abs());
        if a.1 == 0.0 || b.1 == 0.0 || high - low <= 2.0 * least {
            break;
        }
        let secant = b.0 - b.1 * (b.0 - a.0) / (b.1 - weight * a.1);
        let bisect = !secant.is_finite() || (round > SECANT_ROUNDS && round % 2 == 0);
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
pub fn minimum(a: f64, b: f64, tolerance: f64, f: impl FnMut(f64) -> f64) -> (f64, f64) {
    let rounds = (tolerance.ln() / (1.0 - GOLDEN_SHORT).ln()).ceil() as usize;
    golden_section(a, b, rounds, |from, to| from + GOLDEN_SHORT * (to - from), f)
}

/// The least point (x, f(x)) after so many `rounds` of golden-section search (Kiefer 1953).
/// `section(from, to)` is the point [`GOLDEN_SHORT`] of the way between them. Which end it is measured
/// from decides how it rounds, and with that the last digit of the minimum.
#[inline]
pub fn golden_section(
    mut a: f64,
    mut b: f64,
    rounds: usize,
    section: impl Fn(f64, f64) -> f64,
    mut f: impl FnMut(f64) -> f64,
) -> (f64, f64) {
    let x = section(a, b);
    let mut best = (x, f(x));
    for _ in 0..rounds {
        crate::halt::poll();
        // The new point goes into the longer part, which is that towards `b`.
        if (a - best.0).abs() > (b - best.0).abs() {
            (a, b) = (b, a);
        }
        let x = section(best.0, b);
        let value = f(x);
        if value < best.1 {
            (a, best) = (best.0, (x, value));
        } else {
            b = x;
        }
    }
    best
}

/// `curve` with more samples about each change of sign at which it is curved, down to where it is
/// straight or they are `finest` apart. One change of sign may be three zeros.
pub fn straightened(
    curve: &[(f64, f64)],
    finest: f64,
    mut f: impl FnMut(f64) -> Option<f64>,
) -> Vec<(f64, f64)> {
    /// Off centre, where a symmetric cubic would look straight.
    const SHARE: f64 = 0.4;
    /// The departure from the chord, as a share of its rise, that counts as straight.
    const STRAIGHT: f64 = 0.05;
    /// At distances that grow by this factor from one zero, samples show the dip towards two more.
    const SPREAD: f64 = 1.5;
    let mut all = curve.to_vec();
    for &[mut a, mut b] in curve.array_windows().filter(|[a, b]| (a.1 < 0.0) != (b.1 < 0.0)) {
        // A curved function may meet its chord once by chance.
        let (mut straight, mut is_curved, width) = (0, false, b.0 - a.0);
        while straight < 2 && b.0 - a.0 > finest {
            let x = a.0 + SHARE * (b.0 - a.0);
            let Some(value) = f(x).filter(|&value| value != 0.0) else { break };
            let is_straight = ((value - a.1) / (b.1 - a.1) - SHARE).abs() < STRAIGHT;
            straight = if is_straight { straight + 1 } else { 0 };
            is_curved |= !is_straight;
            *if (value < 0.0) == (a.1 < 0.0) { &mut a } else { &mut b } = (x, value);
        }
        if is_curved {
            let centre = 0.5 * (a.0 + b.0);
            let reaches = std::iter::successors(Some(0.5 * (b.0 - a.0)), |r| Some(SPREAD * r));
            let places = reaches.take_while(|&r| r < width).flat_map(|r| [centre - r, centre + r]);
            let places = places.filter(|&x| curve[0].0 < x && x < curve[curve.len() - 1].0);
            all.extend(places.filter_map(|x| Some((x, f(x).filter(|&value| value != 0.0)?))));
        }
    }
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    all.dedup_by(|a, b| a.0 - b.0 < SAME_SAMPLE * finest && (a.1 < 0.0) == (b.1 < 0.0));
    all
}

/// Whether three samples (x, f(x)) turn back so near zero that the function may reach it between them.
pub fn is_dip([a, b, c]: [(f64, f64); 3]) -> bool {
    let sign = b.1.signum();
    let (fall, rise) = (sign * (a.1 - b.1), sign * (c.1 - b.1));
    let steepest = (fall / (b.0 - a.0)).max(rise / (c.0 - b.0));
    fall > 0.0 && rise >= 0.0 && b.1.abs() < DIP_REACH * steepest * (c.0 - a.0)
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
        if is_dip([a, b, c]) {
            let (x, least) = minimum(a.0, c.0, DIP_TOLERANCE, |x| {
                f(x).map_or(f64::INFINITY, |value| sign * value)
            });
            if least < 0.0 {
                found.brackets.extend([[a, (x, sign * least)], [(x, sign * least), c]]);
            } else if least == 0.0 {
                found.touches.push(x);
            }
        }
    }
    found
}
