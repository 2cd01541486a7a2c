//! Real roots in one variable: isolation by Descartes' rule of signs (Collins and Akritas,
//! 1976) and quadratic interval refinement (Abbott, 2006).

use super::dyadic::{Dyadic, Round};
use super::{Interval, Q, Z, dense, integer};
use std::sync::Arc;

/// A real algebraic number.
#[derive(Clone, Debug)]
pub struct RealRoot {
    /// Squarefree. It changes sign strictly inside `place`, unless that is a single point.
    poly: Arc<[Z]>,
    /// Holds this root and no other; excludes zero unless the root is zero.
    place: Interval,
}

fn value(poly: &[Z], x: &Dyadic) -> Dyadic {
    poly.iter().rev().fold(Dyadic::ZERO, |sum, c| sum.times(x).plus(&c.clone().into()))
}

/// A point strictly between two of one sign, halving the exponents' range while it is wide.
fn middle(low: &Dyadic, high: &Dyadic) -> Dyadic {
    let (a, b) = (low.magnitude(), high.magnitude());
    if a.abs_diff(b) > 3 {
        Dyadic::new(low.sign().into(), (a + b) >> 1)
    } else {
        low.midpoint(high)
    }
}

impl RealRoot {
    /// A closed interval that holds no other root, and is disjoint from those of the others.
    pub fn bounds(&self) -> (Q, Q) {
        (self.place.lower(), self.place.upper())
    }

    /// An enclosure of relative width below `2^-bits`.
    pub fn enclose(&self, bits: usize) -> Interval {
        let mut root = self.clone();
        // The secant picks one of 2^depth cells; each success doubles the depth.
        let mut depth = 2;
        while !root.place.is_tight(bits + 2) {
            let Interval { low, high } = root.place.clone();
            let (left, width) = (value(&root.poly, &low), high.minus(&low));
            let fall = left.minus(&value(&root.poly, &high));
            let missing = width.magnitude() - low.magnitude() + bits as isize + 4;
            depth = depth.min(missing.max(2));
            let share = left.over(&fall, depth as usize + 2, Round::Down);
            let cell = width.shift(-depth);
            let guess = low.plus(&cell.times(&((share.in_units(-depth - 1) + 1u8) >> 1).into()));
            for x in [guess.clone(), guess.plus(&cell), guess.minus(&cell)] {
                root.cut(x, left.sign());
            }
            if root.place.high.minus(&root.place.low) <= cell {
                depth *= 2;
            } else {
                depth = (depth / 2).max(2);
                root.cut(middle(&root.place.low, &root.place.high), left.sign());
            }
        }
        root.place.round(bits + 4)
    }

    /// Keeps the side of `x` that holds the root. `left` is the sign at the lower end.
    fn cut(&mut self, x: Dyadic, left: i8) {
        if self.place.low < x && x < self.place.high {
            match value(&self.poly, &x).sign() {
                0 => self.place = Interval::point(x),
                sign if sign == left => self.place.low = x,
                _ => self.place.high = x,
            }
        }
    }

    fn bisect(&mut self) {
        let Interval { low, high } = &self.place;
        self.cut(middle(low, high), value(&self.poly, low).sign());
    }
}

/// The distinct real roots, ascending, of the polynomial with these ascending coefficients.
pub fn real_roots(coefficients: &[Z]) -> Vec<RealRoot> {
    let whole = dense::to_poly(0, coefficients);
    if whole.is_constant() {
        return Vec::new();
    }
    let poly: Arc<[Z]> = dense::from_poly(&whole.exact(&whole.gcd(&whole.derivative(0))), 0).into();
    let at_zero = poly[0].is_zero();
    let rest = &poly[usize::from(at_zero)..];
    let mirror: Vec<Z> = rest.iter().zip([1, -1].iter().cycle()).map(|(c, s)| c * s).collect();
    let negative = positive_roots(&mirror).into_iter().rev().map(|place| place.neg());
    let places = negative.chain(at_zero.then(|| Interval::point(Dyadic::ZERO)));
    let places = places.chain(positive_roots(rest));
    let mut roots: Vec<_> = places.map(|place| RealRoot { poly: poly.clone(), place }).collect();
    for k in 1..roots.len() {
        while roots[k - 1].place.high == roots[k].place.low {
            roots[k - 1].bisect();
            roots[k].bisect();
        }
    }
    roots
}

fn sign_changes(poly: &[Z]) -> usize {
    let signs: Vec<i8> = poly.iter().map(integer::sign).filter(|&sign| sign != 0).collect();
    signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
}

/// log₂ of a strict bound on the roots (Fujiwara), from coefficients by falling power.
fn root_bound<'a>(mut falling: impl Iterator<Item = &'a Z>) -> isize {
    let lead = falling.next().map_or(0, integer::bit_length) as isize;
    let others = falling.zip(1isize..).filter(|(c, _)| !c.is_zero());
    let sizes = others.map(|(c, k)| (integer::bit_length(c) as isize - lead + k).div_euclid(k));
    sizes.max().unwrap_or(0) + 1
}

/// Isolating intervals, ascending, for a squarefree polynomial that is not zero at zero.
fn positive_roots(poly: &[Z]) -> Vec<Interval> {
    let all = Interval {
        low: Dyadic::ONE.shift(-root_bound(poly.iter())),
        high: Dyadic::ONE.shift(root_bound(poly.iter().rev())),
    };
    match sign_changes(poly) {
        0 => return Vec::new(),
        1 => return vec![all],
        _ => {}
    }
    let (mut found, mut pending) = (Vec::new(), vec![all]);
    while let Some(place) = pending.pop() {
        match most_roots(poly, &place) {
            0 => {}
            1 => found.push(place),
            _ => {
                let mut x = middle(&place.low, &place.high);
                while value(poly, &x).sign() == 0 {
                    x = x.midpoint(&place.high);
                }
                pending.push(Interval { low: x.clone(), high: place.high });
                pending.push(Interval { low: place.low, high: x });
            }
        }
    }
    found
}

/// Descartes' bound on the number of roots inside an interval; exact if 0 or 1.
fn most_roots(poly: &[Z], place: &Interval) -> usize {
    let unit = place.low.exponent().min(place.high.exponent()).min(0);
    let start = place.low.in_units(unit);
    let width = place.high.in_units(unit) - &start;
    let scaled = poly.iter().zip((0..poly.len()).rev());
    let mut moved: Vec<Z> =
        scaled.map(|(c, k)| integer::shifted(c, k * unit.unsigned_abs())).collect();
    dense::translate(&mut moved, &start);
    let mut power = Z::ONE;
    for c in &mut moved[1..] {
        power = integer::times(&power, &width);
        *c = integer::times(c, &power);
    }
    moved.reverse();
    dense::translate(&mut moved, &Z::ONE);
    sign_changes(&moved)
}

/// Disjoint ascending intervals, each holding exactly one real root of every polynomial with
/// coefficients in the given intervals, and together all of them. `None` if the roots cannot
/// be told apart, or the leading coefficient may vanish.
///
/// The polynomials lie between a lower and an upper envelope. Where all are strictly
/// monotone from a root of one envelope to the matching root of the other, each has one root.
pub fn enclose_roots(coefficients: &[Interval], bits: usize) -> Option<Vec<Interval>> {
    coefficients.last()?.sign().filter(|&sign| sign != 0)?;
    let (lower, upper) = (envelope(coefficients, true, bits), envelope(coefficients, false, bits));
    let roots: Vec<Interval> = lower.iter().zip(&upper).map(|(a, b)| a.hull(b)).collect();
    let monotone = |x: &Interval| {
        let terms = coefficients.iter().enumerate().skip(1).rev();
        let slope = terms.fold(Interval::point(Dyadic::ZERO), |sum, (k, c)| {
            sum.mul(x, bits).add(&c.mul(&Interval::point(Z::from(k).into()), bits), bits)
        });
        slope.sign().is_some_and(|sign| sign != 0)
    };
    let apart = roots.windows(2).all(|pair| pair[0].high < pair[1].low);
    (lower.len() == upper.len() && apart && roots.iter().all(monotone)).then_some(roots)
}

/// The roots of the lower or upper envelope, which is one polynomial on each side of zero.
fn envelope(coefficients: &[Interval], lower: bool, bits: usize) -> Vec<Interval> {
    let mut found = Vec::new();
    for negative in [true, false] {
        let ends = coefficients.iter().enumerate();
        let ends =
            ends.map(|(k, c)| if lower != (negative && k % 2 == 1) { &c.low } else { &c.high });
        let unit = ends.clone().map(Dyadic::exponent).min().unwrap_or(0);
        let roots = real_roots(&ends.map(|end| end.in_units(unit)).collect::<Vec<_>>());
        let side = roots.iter().filter(|root| (root.place.low.sign() < 0) == negative);
        found.extend(side.map(|root| root.enclose(bits)));
    }
    found
}
