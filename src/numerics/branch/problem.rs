//! The equations of equilibrium F(u) = 0, and the measure of length along their branches.
//!
//! A vector u holds the n states and then the parameter. The Jacobian F′ is n × (n + 1), with the
//! blocks of all lags added up, and is kept square by a last row for the caller's border.
//!
//! Lengths are relative: each coordinate is measured against its own size, down to a floor taken
//! from the known equilibria, so that the units of a model do not matter. Every step length and
//! distance in this folder is in that measure unless it says otherwise.

use crate::numerics::Time;
use crate::numerics::family::{ParametricFamily, parameter_unit};
use nalgebra::{DMatrix, DVector};

/// The floor of a state, as a share of a smallish known value of it, or of 1 if none is known.
/// Without one a branch would take infinitely many steps to reach zero.
const FLOOR: f64 = 0.1;
/// A state this many times its largest known value is on its way to a pole.
const CEILING: f64 = 1e7;
/// A state's unit, as a multiple of its size: the longest step changes it by 8%.
const STATE_UNIT: f64 = 4.0;
/// A state below this share of its floor is within the corrector's error of zero.
const ZERO_STATE: f64 = 1e-10;

pub type Vector = DVector<f64>;

/// The share of its range below which the parameter counts as small, until the model shows otherwise.
pub const FIRST_SCALE: f64 = 1e-3;

pub fn join(x: &[f64], p: f64) -> Vector {
    Vector::from_iterator(x.len() + 1, x.iter().copied().chain([p]))
}

/// A point of a branch, and the tangent there, of relative length 1.
#[derive(Clone, Debug)]
pub struct PathPoint {
    pub u: Vector,
    pub tangent: Vector,
}

pub struct BranchProblem<'a> {
    pub family: &'a dyn ParametricFamily,
    pub range: (f64, f64),
    pub n: usize,
    blocks: usize,
    /// A size below which the parameter counts as small.
    pub scale: f64,
    /// For each state, a size below which it counts as small.
    pub floors: Vec<f64>,
    /// For each state, a size beyond which it counts as infinite.
    ceilings: Vec<f64>,
}

impl<'a> BranchProblem<'a> {
    pub fn new(family: &'a dyn ParametricFamily, range: (f64, f64), states: &[&[f64]]) -> Self {
        let n = family.states();
        let sizes = |i: usize| {
            let mut sizes: Vec<f64> =
                states.iter().map(|x| x[i].abs()).filter(|size| size.is_normal()).collect();
            sizes.sort_by(f64::total_cmp);
            sizes.last().map_or((FLOOR, CEILING), |largest| {
                (FLOOR * sizes[sizes.len() / 3], CEILING * largest)
            })
        };
        let (floors, ceilings) = (0..n).map(sizes).unzip();
        let (blocks, scale) = (family.lags(range.0).len() + 1, FIRST_SCALE * (range.1 - range.0));
        Self { family, range, n, blocks, scale, floors, ceilings }
    }

    /// Makes the measure fine enough for what happens at `u`.
    pub fn resolve(&mut self, u: &Vector) {
        self.scale = self.scale.min(u[self.n].abs());
        for (i, size) in u.abs().iter().take(self.n).enumerate().filter(|(_, x)| x.is_normal()) {
            self.floors[i] = self.floors[i].min(*size);
            self.ceilings[i] = self.ceilings[i].max(CEILING * size);
        }
    }

    /// The width of the range, or of as much of it as matters near `p`.
    pub fn width(&self, p: f64) -> f64 {
        (self.range.1 - self.range.0).min(p.hypot(self.scale) / FIRST_SCALE)
    }

    pub fn nearer_end(&self, p: f64) -> f64 {
        let (low, high) = self.range;
        if p - low < high - p { low } else { high }
    }

    pub fn split<'u>(&self, u: &'u Vector) -> (&'u [f64], f64) {
        (&u.as_slice()[..self.n], u[self.n])
    }

    /// The change in coordinate `i` that has length 1 near `value`.
    pub fn unit(&self, i: usize, value: f64) -> f64 {
        match self.floors.get(i) {
            Some(floor) => STATE_UNIT * value.hypot(*floor),
            None => parameter_unit(self.range, self.scale, value),
        }
    }

    pub fn units(&self, u: &Vector) -> Vector {
        Vector::from_fn(self.n + 1, |i, _| self.unit(i, u[i]))
    }

    pub fn distance(&self, a: &Vector, b: &Vector) -> f64 {
        (b - a).component_div(&self.units(a)).norm()
    }

    pub fn is_huge(&self, u: &Vector) -> bool {
        u.iter().zip(&self.ceilings).any(|(x, ceiling)| x.abs() > *ceiling)
    }

    /// The state, with what is zero but for rounding made exactly zero.
    pub fn state(&self, u: &Vector) -> Vec<f64> {
        u.iter()
            .zip(&self.floors)
            .map(|(&x, floor)| if x.abs() < ZERO_STATE * floor { 0.0 } else { x })
            .collect()
    }

    pub fn allows(&self, u: &Vector) -> bool {
        (self.range.0..=self.range.1).contains(&u[self.n])
            && self.family.allows(&self.state(u), u[self.n])
    }

    /// The residual and its derivative by u, each with a last row of zeros.
    pub fn linearise(&self, u: &Vector) -> Option<(Vector, DMatrix<f64>)> {
        let (n, (x, p)) = (self.n, self.split(u));
        let at = x.repeat(self.blocks);
        let mut residual = Vector::zeros(n + 1);
        let mut entries = vec![0.0; n * (at.len() + 1)];
        self.family.rates(&at, p, &mut residual.as_mut_slice()[..n]);
        self.family.jacobian(&at, p, &mut entries);
        let mut matrix = DMatrix::zeros(n + 1, n + 1);
        for (i, row) in entries.chunks_exact(at.len() + 1).enumerate() {
            row[..at.len()].iter().enumerate().for_each(|(k, entry)| matrix[(i, k % n)] += entry);
            matrix[(i, n)] = row[at.len()];
            match self.family.time() {
                Time::Continuous => {}
                Time::Discrete => {
                    residual[i] -= x[i];
                    matrix[(i, i)] -= 1.0;
                }
            }
        }
        residual.iter().chain(&matrix).all(|entry| entry.is_finite()).then_some((residual, matrix))
    }

    /// F′ with its columns in their units, and the tangent as its last row.
    pub fn bordered(&self, point: &PathPoint) -> Option<DMatrix<f64>> {
        let units = self.units(&point.u);
        let mut matrix =
            self.linearise(&point.u)?.1.map_with_location(|_, j, entry| entry * units[j]);
        matrix.set_row(self.n, &point.tangent.component_div(&units).transpose());
        Some(matrix)
    }

    /// How far across the branch rounding may have moved a point, where large terms of the rates cancel.
    pub fn noise(&self, point: &PathPoint) -> f64 {
        let noise = |matrix: DMatrix<f64>| {
            let mut terms = matrix.abs() * point.u.abs().component_div(&self.units(&point.u));
            terms[self.n] = 0.0;
            Some(f64::EPSILON * (matrix.lu().try_inverse()?.abs() * terms).norm())
        };
        self.bordered(point).and_then(noise).filter(|noise| noise.is_finite()).unwrap_or(0.0)
    }

    pub fn along_parameter(&self) -> Vector {
        Vector::from_fn(self.n + 1, |i, _| if i == self.n { 1.0 } else { 0.0 })
    }

    /// The size of the inverse Jacobian, with rows of size 1 and states in their units.
    pub fn condition(&self, u: &Vector) -> f64 {
        let (n, units) = (self.n, self.units(u));
        let inverse = self.linearise(u).and_then(|(_, matrix)| {
            let mut square =
                matrix.view((0, 0), (n, n)).map_with_location(|_, j, entry| entry * units[j]);
            square.row_iter_mut().for_each(|mut row| row.unscale_mut(row.amax()));
            square.try_inverse().filter(|inverse| inverse.iter().all(|entry| entry.is_finite()))
        });
        inverse.map_or(f64::INFINITY, |inverse| inverse.amax())
    }

    /// A first-order bound on the error of each state of an equilibrium: |J⁻¹|(|f| + ε|J||x|),
    /// as in Skeel's condition number.
    pub fn errors(&self, u: &Vector) -> Option<Vec<f64>> {
        /// The relative error of the terms of a rate: some fifty roundings.
        const ROUNDING: f64 = 1e-14;
        let (n, (residual, matrix)) = (self.n, self.linearise(u)?);
        let (square, x) = (matrix.view((0, 0), (n, n)), u.rows(0, n).abs());
        let own = self.family.time().neutral_eigenvalue();
        let noise = 2.0 * residual.rows(0, n).abs() + ROUNDING * (square.abs() * &x + own * &x);
        let errors = square.into_owned().lu().try_inverse()?.abs() * &noise;
        Some((0..n).map(|i| if x[i] == 0.0 && noise[i] == 0.0 { 0.0 } else { errors[i] }).collect())
    }
}
