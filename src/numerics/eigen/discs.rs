//! Refining and enclosing all the roots of a real monic polynomial that is known by its values.
//!
//! For any n distinct points let Wᵢ = p(zᵢ)/Π(zᵢ − zⱼ). Then zᵢ − Wᵢ is Weierstrass's step towards
//! a root, and k of the discs |z − zᵢ| ≤ n·|Wᵢ| that are apart from the rest hold just k roots
//! (Braess and Hadeler 1973). So the error follows the conditioning, also for multiple roots.

use num_complex::Complex64;
use std::f64::consts::TAU;

const MOST_STEPS: usize = 300;
/// Every so many steps turn aside, as points that are real or conjugate would otherwise stay so.
const TURN_EVERY: usize = 8;
const TURN: Complex64 = Complex64::new(1.0, 0.25);
/// A value stands clear of its error if that is at most this share of it.
const CLEAR: f64 = 0.25;
/// Points up to this many times as far apart as the closest pair join its cluster.
const REACH: f64 = 4.0;
/// Factors and products within this of 1 cannot overflow when multiplied.
const SAFE: f64 = 1e100;

pub trait Monic {
    fn at(&mut self, z: Complex64) -> LogValue;
}

/// As logarithms, since the value of a polynomial of high degree overflows.
#[derive(Clone, Copy)]
pub struct LogValue {
    pub log: Complex64,
    pub log_error: f64,
}

/// A root, which lies within `error` of `value`.
#[derive(Clone, Copy, Debug)]
pub struct RootEstimate {
    pub value: Complex64,
    pub error: f64,
    /// Whether it is known to be a simple root, which is then real just if `value` is. The others
    /// come in clusters that share one value.
    pub is_simple: bool,
}

pub fn log_product(factors: impl Iterator<Item = Complex64>) -> Complex64 {
    let is_safe = |z: Complex64| (1.0 / SAFE..SAFE).contains(&z.l1_norm());
    let (mut log, mut product) = (Complex64::ZERO, Complex64::ONE);
    for factor in factors {
        if !is_safe(factor) {
            log += factor.ln();
        } else if is_safe(product) {
            product *= factor;
        } else {
            log += std::mem::replace(&mut product, factor).ln();
        }
    }
    log + product.ln()
}

fn log_gaps(points: &[Complex64], i: usize) -> Complex64 {
    log_product((0..points.len()).filter(|&j| j != i).map(|j| points[i] - points[j]))
}

/// Moves the points that are `wanted` until the polynomial's error, or their own rounding, hides
/// what is left. They come back real or in conjugate pairs.
pub fn refine(p: &mut impl Monic, points: &mut [Complex64], wanted: impl Fn(Complex64) -> bool) {
    let mut open: Vec<usize> = (0..points.len()).filter(|&i| wanted(points[i])).collect();
    let (mut moved, size) = (false, points.iter().map(|z| z.l1_norm()).fold(0.0, f64::max));
    for round in 1..=MOST_STEPS {
        open.retain(|&i| {
            let value = p.at(points[i]);
            let mut step = (value.log - log_gaps(points, i)).exp();
            if value.log.re <= value.log_error || step.norm() <= f64::EPSILON * points[i].norm() {
                return false;
            }
            if !step.is_finite() {
                // Two points coincide.
                step = TURN * f64::EPSILON * (f64::EPSILON.sqrt() * size + points[i].norm());
            }
            points[i] -= if round % TURN_EVERY == 0 { step * TURN } else { step };
            moved = true;
            true
        });
    }
    if moved {
        pair_up(points);
    }
}

/// Makes each point the conjugate of the one nearest to its mirror image, which may be itself.
fn pair_up(points: &mut [Complex64]) {
    let mut left: Vec<usize> = (0..points.len()).collect();
    left.sort_by(|&i, &j| points[i].im.abs().total_cmp(&points[j].im.abs()));
    while let Some(&i) = left.last() {
        let gap = |j: usize| (points[j] - points[i].conj()).norm();
        let j = left.iter().copied().fold(i, |best, j| if gap(j) < gap(best) { j } else { best });
        let mean = (points[i] + points[j].conj()) / 2.0;
        (points[j], points[i]) = (mean.conj(), mean);
        left.retain(|&k| k != i && k != j);
    }
}

struct Cluster {
    members: Vec<usize>,
    centre: Complex64,
    /// Of the circle on which its points are put.
    spread: f64,
}

/// The roots near `roots`, which must be real or in conjugate pairs. `None` on overflow.
pub fn enclose(p: &mut impl Monic, roots: &[Complex64]) -> Option<Vec<RootEstimate>> {
    let n = roots.len();
    let mut points = roots.to_vec();
    let mut values: Vec<LogValue> = roots.iter().map(|&z| p.at(z)).collect();
    let alone = |i: usize| Cluster { members: vec![i], centre: roots[i], spread: 0.0 };
    let mut clusters: Vec<Cluster> = (0..n).map(alone).collect();
    loop {
        let radius = |&i: &usize| {
            let gaps = log_gaps(&points, i).re;
            let size = (values[i].log.re - gaps).exp() + (values[i].log_error - gaps).exp();
            if size.is_nan() { f64::INFINITY } else { n as f64 * size }
        };
        let error = |c: &Cluster| c.spread + c.members.iter().map(radius).fold(0.0, f64::max);
        let errors: Vec<f64> = clusters.iter().map(error).collect();
        let Some(joined) = overlapping(&clusters, &errors) else {
            return errors.iter().all(|e| e.is_finite()).then(|| estimates(&clusters, &errors));
        };
        let members = joined.iter().rev().flat_map(|&k| clusters.remove(k).members).collect();
        let cluster = Cluster::around(members, roots, p)?;
        for (k, &i) in cluster.members.iter().enumerate() {
            let angle = TAU * (k as f64 + 0.5) / cluster.members.len() as f64;
            points[i] = cluster.centre + Complex64::from_polar(cluster.spread, angle);
            values[i] = p.at(points[i]);
        }
        clusters.push(cluster);
    }
}

/// The closest two clusters that overlap, with those about as close to them, in rising order.
fn overlapping(clusters: &[Cluster], errors: &[f64]) -> Option<Vec<usize>> {
    let n = clusters.len();
    let gap = |a: usize, b: usize| (clusters[a].centre - clusters[b].centre).norm();
    let overlap = |a: usize, b: usize| gap(a, b) <= errors[a] + errors[b];
    let pairs = (0..n).flat_map(|a| (0..a).map(move |b| (a, b))).filter(|&(a, b)| overlap(a, b));
    let (a, b) = pairs.min_by(|x, y| gap(x.0, x.1).total_cmp(&gap(y.0, y.1)))?;
    let reach = REACH * gap(a, b).max(clusters[a].spread).max(clusters[b].spread);
    Some((0..n).filter(|&k| k == a || (overlap(a, k) && gap(a, k) <= reach)).collect())
}

impl Cluster {
    /// With the smallest circle on which the polynomial stands clear of its error. Points closer
    /// together than that would make the discs larger.
    fn around(members: Vec<usize>, roots: &[Complex64], p: &mut impl Monic) -> Option<Self> {
        let centre = members.iter().map(|&i| roots[i]).sum::<Complex64>() / members.len() as f64;
        let size = roots.iter().map(|z| z.l1_norm()).fold(f64::MIN_POSITIVE, f64::max);
        let least = f64::EPSILON * (members.len() as f64 * centre.norm() + f64::EPSILON * size);
        let mut spread = members.iter().map(|&i| (roots[i] - centre).norm()).fold(least, f64::max);
        spread = spread.max(f64::MIN_POSITIVE);
        while spread.is_finite() {
            let value = p.at(centre + Complex64::from_polar(spread, 1.0));
            if value.log_error - value.log.re < CLEAR.ln() {
                return Some(Self { members, centre, spread });
            }
            spread *= 2.0;
        }
        None
    }
}

fn estimates(clusters: &[Cluster], errors: &[f64]) -> Vec<RootEstimate> {
    let mut all = Vec::new();
    for (cluster, &error) in clusters.iter().zip(errors) {
        let (mut value, mut error) = (cluster.centre, error + f64::EPSILON * cluster.centre.norm());
        if value.im.abs() <= error {
            (value.im, error) = (0.0, error + value.im.abs());
        }
        let is_simple = cluster.members.len() == 1;
        all.extend(cluster.members.iter().map(|_| RootEstimate { value, error, is_simple }));
    }
    // The clusters below the axis were formed on their own, and are the mirror images of those above.
    let (above, below) = (|e: &RootEstimate| e.value.im > 0.0, |e: &RootEstimate| e.value.im < 0.0);
    if all.iter().filter(|e| above(e)).count() == all.iter().filter(|e| below(e)).count() {
        all.retain(|estimate| !below(estimate));
        let mirrored =
            all.iter().filter(|e| above(e)).map(|e| RootEstimate { value: e.value.conj(), ..*e });
        all.extend(mirrored.collect::<Vec<_>>());
    }
    all
}
