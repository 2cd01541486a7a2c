//! Continuous piecewise polynomials, and meshes that suit them.
//!
//! Each interval holds a polynomial of degree [`DEGREE`] by its values at equally spaced nodes. Neighbours
//! share the node at their joint, which makes the curve continuous. The error of an interval is
//! estimated by its highest Chebyshev coefficient, and a new mesh gives each an equal share of it
//! (de Boor's equidistribution).

use crate::numerics::scalar::minimum;

/// Collocation at Gauss points then has order 12 at the joints, and equal spacing is still well
/// conditioned.
pub const DEGREE: usize = 6;
/// Between nodes a resolved curve rises by less than this share of its swing, so lower peaks cannot
/// win.
const NEAR_TOP: f64 = 0.01;
/// For the time of a peak, as a share of two spacings of nodes. The error of its height is the
/// square.
const PEAK_TOLERANCE: f64 = 1e-5;
/// For the time of the nearest point. The distance has a corner at zero, so its error is not
/// squared.
const NEAREST_TOLERANCE: f64 = 1e-9;
/// No interval is longer than the period over this, however flat the curve seems there.
const LEAST_DENSITY: f64 = 8.0;
/// An interval keeps this share of its neighbours' density, so that widths change gradually.
const NEIGHBOUR_SHARE: f64 = 0.6;

/// The Gauss–Legendre points of [0, 1].
pub const GAUSS: [f64; DEGREE] = {
    let [a, b, c] = [0.932_469_514_203_152, 0.661_209_386_466_264_5, 0.238_619_186_083_196_9];
    [0.5 - a / 2.0, 0.5 - b / 2.0, 0.5 - c / 2.0, 0.5 + c / 2.0, 0.5 + b / 2.0, 0.5 + a / 2.0]
};

/// Radau's points, of one order less. Unlike those of Gauss, they damp what decays within an interval.
pub const RADAU: [f64; DEGREE] = [
    0.039_809_857_051_468_74,
    0.198_013_417_873_608_17,
    0.437_974_810_247_386_14,
    0.695_464_273_353_636_1,
    0.901_464_914_201_173_6,
    1.0,
];

/// The weights of the highest difference of the nodes; over DEGREE!, those of the Lagrange basis.
const BINOMIAL: [f64; DEGREE + 1] = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];

/// The Lagrange polynomials of equally spaced nodes on [0, 1], and their slopes.
#[derive(Clone, Copy)]
pub struct LagrangeBasis {
    pub value: [f64; DEGREE + 1],
    pub slope: [f64; DEGREE + 1],
}

impl LagrangeBasis {
    pub fn at(theta: f64) -> Self {
        let mut basis = LagrangeBasis { value: [0.0; DEGREE + 1], slope: [0.0; DEGREE + 1] };
        for (l, binomial) in BINOMIAL.iter().enumerate() {
            let (mut value, mut slope) = (binomial / 720.0, 0.0);
            for k in (0..=DEGREE).filter(|&k| k != l) {
                let factor = DEGREE as f64 * theta - k as f64;
                (value, slope) = (value * factor, slope * factor + value * DEGREE as f64);
            }
            (basis.value[l], basis.slope[l]) = (value, slope);
        }
        basis
    }
}

#[derive(Clone, Debug)]
pub struct Piecewise {
    pub n: usize,
    pub mesh: Vec<f64>,
    /// The `n` values at each node: `DEGREE` nodes to an interval, and the last end.
    pub values: Vec<f64>,
}

impl Piecewise {
    pub fn sampled(n: usize, mesh: Vec<f64>, mut f: impl FnMut(f64, &mut [f64])) -> Self {
        let mut values = vec![0.0; n * ((mesh.len() - 1) * DEGREE + 1)];
        values.chunks_exact_mut(n).enumerate().for_each(|(k, node)| f(node_time(&mesh, k), node));
        Piecewise { n, mesh, values }
    }

    pub fn intervals(&self) -> usize {
        self.mesh.len() - 1
    }

    pub fn width(&self, j: usize) -> f64 {
        self.mesh[j + 1] - self.mesh[j]
    }

    pub fn node(&self, k: usize) -> &[f64] {
        &self.values[k * self.n..][..self.n]
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = (f64, &[f64])> {
        self.values
            .chunks_exact(self.n)
            .enumerate()
            .map(|(k, node)| (node_time(&self.mesh, k), node))
    }

    /// The interval that holds `s`, and the basis there.
    pub fn find(&self, s: f64) -> (usize, LagrangeBasis) {
        let j = self.mesh.partition_point(|&start| start <= s).clamp(1, self.intervals()) - 1;
        (j, LagrangeBasis::at((s - self.mesh[j]) / self.width(j)))
    }

    /// The sum of the nodes of an interval with these weights.
    pub fn combine(&self, j: usize, weights: &[f64; DEGREE + 1], out: &mut [f64]) {
        out.fill(0.0);
        for (l, weight) in weights.iter().enumerate() {
            out.iter_mut().zip(self.node(j * DEGREE + l)).for_each(|(sum, y)| *sum += weight * y);
        }
    }

    pub fn at(&self, s: f64, out: &mut [f64]) {
        let (j, basis) = self.find(s);
        self.combine(j, &basis.value, out);
    }

    pub fn slope(&self, s: f64, out: &mut [f64]) {
        let (j, basis) = self.find(s);
        self.combine(j, &basis.slope.map(|weight| weight / self.width(j)), out);
    }

    pub fn on(&self, mesh: Vec<f64>) -> Piecewise {
        Piecewise::sampled(self.n, mesh, |s, out| self.at(s, out))
    }

    /// The least and greatest value of a component at the nodes.
    pub fn bounds(&self, i: usize) -> (f64, f64) {
        self.values[i..]
            .iter()
            .step_by(self.n)
            .fold((f64::MAX, f64::MIN), |(low, high), &y| (low.min(y), high.max(y)))
    }

    pub fn swings(&self) -> Vec<f64> {
        (0..self.n).map(|i| self.bounds(i)).map(|(low, high)| high - low).collect()
    }

    /// The maximum (`sign` 1) or minimum (−1) of a component of a curve of period 1.
    pub fn extreme(&self, i: usize, sign: f64) -> f64 {
        let count = self.intervals() * DEGREE;
        let height = |k: usize| sign * self.node(k % count)[i];
        let (low, high) = self.bounds(i);
        let near_top = (sign * low).max(sign * high) - NEAR_TOP * (high - low);
        let mut y = vec![0.0; self.n];
        let mut best = height(0);
        for k in (1..=count)
            .filter(|&k| height(k) > near_top.max(height(k - 1)) && height(k) >= height(k + 1))
        {
            let after = if k == count {
                1.0 + node_time(&self.mesh, 1)
            } else {
                node_time(&self.mesh, k + 1)
            };
            let depth = |s: f64| {
                self.at(s.fract(), &mut y);
                -sign * y[i]
            };
            best = best
                .max(height(k))
                .max(-minimum(node_time(&self.mesh, k - 1), after, PEAK_TOLERANCE, depth).1);
        }
        sign * best
    }

    /// How near a curve of period 1 comes to the point `y`.
    pub fn distance(&self, y: &[f64]) -> f64 {
        let apart = |x: &[f64]| x.iter().zip(y).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        let count = self.intervals() * DEGREE;
        let nearest =
            (1..=count).min_by(|&a, &b| apart(self.node(a)).total_cmp(&apart(self.node(b))));
        let k = nearest.unwrap_or(1);
        let after = node_time(&self.mesh, k % count + 1) + (k / count) as f64;
        let mut x = vec![0.0; self.n];
        let at = |s: f64| {
            self.at(s.fract(), &mut x);
            apart(&x)
        };
        minimum(node_time(&self.mesh, k - 1), after, NEAREST_TOLERANCE, at).1
    }

    /// How many intervals each present one should become for its highest Chebyshev coefficient to
    /// fall to the `tolerances` of the components.
    pub fn demand(&self, tolerances: &[f64]) -> Vec<f64> {
        // DEGREE^DEGREE / (DEGREE! 2^(2 DEGREE − 1)) turns the highest difference into that coefficient.
        const TO_CHEBYSHEV: f64 = 46_656.0 / (720.0 * 2048.0);
        let mut difference = vec![0.0; self.n];
        let mut density = |j: usize| {
            self.combine(j, &BINOMIAL, &mut difference);
            let worst = difference
                .iter()
                .zip(tolerances)
                .map(|(d, tolerance)| d.abs() / tolerance)
                .fold(0.0, f64::max);
            (TO_CHEBYSHEV * worst).powf(1.0 / DEGREE as f64) / self.width(j)
        };
        let count = self.intervals();
        let densities: Vec<f64> = (0..count).map(&mut density).collect();
        // A coefficient can vanish by chance, so neighbours have a say, but one interval cannot ask for many.
        let smoothed = |j: usize| {
            let beside = densities[(j + 1) % count].max(densities[(j + count - 1) % count]);
            (densities[j].max(LEAST_DENSITY) * self.width(j))
                .max((NEIGHBOUR_SHARE * beside * self.width(j)).min(1.0))
        };
        (0..count).map(smoothed).collect()
    }

    /// A mesh of at most `most` intervals that shares the demand equally.
    pub fn mesh_for(&self, demand: &[f64], most: usize) -> Vec<f64> {
        let total: f64 = demand.iter().sum();
        let count = (total.ceil() as usize).min(most);
        let mut mesh = vec![self.mesh[0]];
        let mut before = 0.0;
        for (j, need) in demand.iter().enumerate() {
            while let target = total * mesh.len() as f64 / count as f64
                && mesh.len() < count
                && target < before + need
            {
                mesh.push(self.mesh[j] + self.width(j) * (target - before) / need);
            }
            before += need;
        }
        mesh.push(self.mesh[self.intervals()]);
        mesh
    }
}

pub fn node_time(mesh: &[f64], k: usize) -> f64 {
    let (j, l) = (k / DEGREE, k % DEGREE);
    if l == 0 { mesh[j] } else { mesh[j] + (mesh[j + 1] - mesh[j]) * l as f64 / DEGREE as f64 }
}
