//! One step of Radau IIA of order 5, for stiff problems.
//!
//! Hairer and Wanner, *Solving Ordinary Differential Equations II*, IV.8: simplified Newton
//! iteration in the eigenbasis of the method's matrix. Constants as tabulated in SciPy.

use super::System;
use super::jacobian::{Factors, Jacobian};
use super::piece::DenseStep;
use super::rhs::{RightHandSide, finite};
use super::stepper::{TrialStep, norm};
use crate::numerics::newton::{self, Correction, Decision, Equations, Termination};
use num_complex::Complex64;

const ROOT_6: f64 = 2.449489742783178;
const NODES: [f64; 3] = [(4.0 - ROOT_6) / 10.0, (4.0 + ROOT_6) / 10.0, 1.0];
const ERROR: [f64; 3] = [(-13.0 - 7.0 * ROOT_6) / 3.0, (-13.0 + 7.0 * ROOT_6) / 3.0, -1.0 / 3.0];
/// The eigenvalues of the inverse of the method's matrix, and its eigenvectors.
const REAL: f64 = 3.637834252744496;
const COMPLEX: Complex64 = Complex64::new(2.6810828736277523, -3.050430199247411);
const FROM_BASIS: [[f64; 3]; 3] = [
    [0.09443876248897524, -0.1412552950209542, 0.03002919410514742],
    [0.2502131229653333, 0.20412935229379994, -0.3829421127572619],
    [1.0, 1.0, 0.0],
];
const TO_BASIS: [[f64; 3]; 3] = [
    [4.178718591551904, 0.32768282076106237, 0.5233764454994495],
    [-4.178718591551904, -0.32768282076106237, 0.47662355450055044],
    [0.5028726349457868, -2.571926949855605, 0.5960392048282249],
];
/// A step that needs more corrections than this is cheaper to shorten.
const MAX_ITERATIONS: usize = 7;
/// The most error that Newton's method may leave, as a share of the error allowed to the step.
const LOOSEST_NEWTON: f64 = 0.03;
/// The least, in roundings of the state: it could not converge further.
const TIGHTEST_NEWTON: f64 = 10.0 * f64::EPSILON;
/// Steps that differ by this share are one step, rounded to the spacing of times.
const SAME_STEP: f64 = 1e-9;
/// Corrections that shrink more slowly than this show that the Jacobian is out of date.
const STALE_CONTRACTION: f64 = 1e-3;
/// The last polynomial predicts the stages only within this many of its own lengths from its start.
const FURTHEST_PREDICTION: f64 = 8.0;
/// The share of a step, between the last two nodes, at which the cubic strays furthest.
const WORST_DEFECT: f64 = 0.86;

pub(super) struct Radau {
    newton_tolerance: f64,
    jacobian: Jacobian,
    /// The time of the Jacobian; NaN if a new one is due.
    jacobian_time: f64,
    /// How many lags were shifted then.
    shifted: usize,
    radius: f64,
    /// The step that the matrices are factored for.
    factored_step: f64,
    real: Factors<f64>,
    complex: Factors<Complex64>,
    /// The last collocation polynomial, which predicts the next.
    last: DenseStep,
    predicts: bool,
    /// For each state, its increments at the three nodes, and its rates there.
    z: Vec<[f64; 3]>,
    rates: Vec<[f64; 3]>,
    /// `z` after the proposed correction.
    corrected: Vec<[f64; 3]>,
    real_side: Vec<f64>,
    complex_side: Vec<Complex64>,
    point: Vec<f64>,
    f: Vec<f64>,
    weights: Vec<f64>,
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

impl Radau {
    pub fn new(system: &dyn System, n: usize, rtol: f64) -> Radau {
        let jacobian = Jacobian::new(system, n);
        Radau {
            newton_tolerance: rtol.sqrt().min(LOOSEST_NEWTON).max(TIGHTEST_NEWTON / rtol),
            jacobian_time: f64::NAN,
            shifted: 0,
            radius: 0.0,
            factored_step: f64::NAN,
            real: Factors::new(&jacobian),
            complex: Factors::new(&jacobian),
            jacobian,
            last: DenseStep::new(n),
            predicts: false,
            z: vec![[0.0; 3]; n],
            rates: vec![[0.0; 3]; n],
            corrected: vec![[0.0; 3]; n],
            real_side: vec![0.0; n],
            complex_side: vec![Complex64::ZERO; n],
            point: vec![0.0; n],
            f: vec![0.0; n],
            weights: vec![0.0; n],
        }
    }

    pub fn restart(&mut self) {
        (self.jacobian_time, self.predicts) = (f64::NAN, false);
    }

    pub fn end_rates(&self) -> &[f64] {
        &self.f
    }

    pub fn spectral_radius(&self) -> f64 {
        self.radius
    }

    /// See [`Stepper::attempt`](super::stepper::Stepper::attempt).
    pub fn attempt(
        &mut self,
        rhs: &mut RightHandSide,
        trial: TrialStep,
        step: &mut DenseStep,
    ) -> f64 {
        let TrialStep { t, h, u, .. } = trial;
        let shifted = rhs.past.readers.iter().filter(|reader| reader.shifted).count();
        if self.jacobian_time.is_nan() || shifted != self.shifted {
            self.shifted = shifted;
            self.renew_jacobian(rhs, trial);
        }
        let contraction = loop {
            // Steps are rounded to the spacing of times, which need not cost a factorisation.
            if self.factored_step.is_nan() || (h / self.factored_step - 1.0).abs() > SAME_STEP {
                self.factored_step = h;
                self.real.factor(REAL / h, &self.jacobian);
                self.complex.factor(COMPLEX / h, &self.jacobian);
            }
            match self.collocate(rhs, trial) {
                Some(contraction) => break contraction,
                None if self.jacobian_time != t => self.renew_jacobian(rhs, trial),
                None => {
                    self.predicts = false;
                    return f64::INFINITY;
                }
            }
        };
        if contraction > STALE_CONTRACTION {
            self.jacobian_time = f64::NAN;
        }

        step.begin(t, h, 4, u, &rhs.signs);
        for (i, z) in self.z.iter().enumerate() {
            let [first, second] = [0, 1].map(|s| (z[s] / NODES[s] - z[2]) / (1.0 - NODES[s]));
            let cubic = (second - first) / (NODES[1] - NODES[0]);
            step.row_mut(1)[i] = u[i] + z[2];
            step.row_mut(2)[i] = first - NODES[0] * cubic;
            step.row_mut(3)[i] = cubic;
        }
        self.last.set(step.piece());
        self.predicts = true;
        let error = self.estimate(rhs, trial, step);
        rhs.rates(t + h, step.row(1), &mut self.f);
        if finite(&self.f) { error } else { f64::NAN }
    }

    fn renew_jacobian(&mut self, rhs: &mut RightHandSide, trial: TrialStep) {
        rhs.jacobian(trial.t, trial.u, trial.f, &mut self.jacobian);
        (self.jacobian_time, self.factored_step) = (trial.t, f64::NAN);
        // Power iteration; the mean growth of the later rounds serves for a complex pair too.
        let (vector, image) = (&mut self.point, &mut self.real_side);
        vector.iter_mut().enumerate().for_each(|(i, v)| *v = (1.0 + i as f64).sin());
        self.radius = 1.0;
        for round in 0..8 {
            for (i, out) in image.iter_mut().enumerate() {
                *out = self.jacobian.row(i).map(|(j, slope)| slope * vector[j]).sum();
            }
            let growth = image.iter().fold(f64::MIN_POSITIVE, |most, v| most.max(v.abs()));
            vector.iter_mut().zip(&*image).for_each(|(v, image)| *v = image / growth);
            if round >= 4 {
                self.radius *= growth.sqrt().sqrt();
            }
        }
    }

    /// Solves for `z`, and returns the factor by which the corrections were shrinking.
    fn collocate(&mut self, rhs: &mut RightHandSide, trial: TrialStep) -> Option<f64> {
        let TrialStep { t, h, u, .. } = trial;
        self.z.fill([0.0; 3]);
        let last = self.last.piece();
        if self.predicts && last.theta(t + h) < FURTHEST_PREDICTION {
            for (s, node) in NODES.into_iter().enumerate() {
                last.coordinates(last.theta(t + node * h), &mut self.point);
                (0..u.len()).for_each(|i| self.z[i][s] = self.point[i] - u[i]);
            }
        }
        let mut stages = StageEquations { radau: self, rhs, trial, contraction: 0.0 };
        (newton::solve(&mut stages, MAX_ITERATIONS) == Termination::Converged)
            .then_some(stages.contraction)
    }

    /// One Newton correction of `z`, into `corrected`. The change is left, in the eigenbasis, in the
    /// two right-hand sides.
    fn correct(&mut self, rhs: &mut RightHandSide, TrialStep { t, h, u, .. }: TrialStep) {
        let n = u.len();
        for (s, node) in NODES.into_iter().enumerate() {
            (0..n).for_each(|i| self.point[i] = u[i] + self.z[i][s]);
            rhs.rates(t + node * h, &self.point, &mut self.f);
            (0..n).for_each(|i| self.rates[i][s] = self.f[i]);
        }
        for i in 0..n {
            let [w, f] = [self.z[i], self.rates[i]].map(|v| TO_BASIS.map(|row| dot(row, v)));
            self.real_side[i] = f[0] - REAL / h * w[0];
            self.complex_side[i] =
                Complex64::new(f[1], f[2]) - COMPLEX / h * Complex64::new(w[1], w[2]);
        }
        self.real.solve(&mut self.real_side);
        self.complex.solve(&mut self.complex_side);
        for (i, (z, corrected)) in self.z.iter().zip(&mut self.corrected).enumerate() {
            let change = [self.real_side[i], self.complex_side[i].re, self.complex_side[i].im];
            (0..3).for_each(|s| corrected[s] = z[s] + dot(FROM_BASIS[s], change));
        }
    }

    /// The larger of the errors at the end and within the step. A stiff component is right at
    /// the nodes however long the step, so the second is needed for a true dense output.
    fn estimate(&mut self, rhs: &mut RightHandSide, trial: TrialStep, step: &DenseStep) -> f64 {
        let TrialStep { t, h, u, f, .. } = trial;
        let n = u.len();
        (0..n).for_each(|i| self.real_side[i] = f[i] + dot(ERROR, self.z[i]) / h);
        self.real.solve(&mut self.real_side);
        let mut at_end = norm(self.real_side.iter().copied(), &self.weights);
        if at_end > 1.0 {
            // Filtered once more, lest a transient that the step damps be counted as error.
            (0..n).for_each(|i| self.point[i] = u[i] + self.real_side[i]);
            rhs.rates(t, &self.point, &mut self.f);
            (0..n).for_each(|i| self.real_side[i] = self.f[i] + dot(ERROR, self.z[i]) / h);
            self.real.solve(&mut self.real_side);
            at_end = norm(self.real_side.iter().copied(), &self.weights);
        }

        // The defect of the cubic: how far its slope is from the rates.
        let theta = WORST_DEFECT;
        step.piece().coordinates(theta, &mut self.point);
        rhs.rates(t + theta * h, &self.point, &mut self.f);
        for i in 0..n {
            let bends =
                (1.0 - 2.0 * theta) * step.row(2)[i] + theta * (2.0 - 3.0 * theta) * step.row(3)[i];
            self.real_side[i] = self.f[i] - (self.z[i][2] + bends) / h;
        }
        self.real.solve(&mut self.real_side);
        let within = norm(self.real_side.iter().copied(), &self.weights);
        if (at_end + within).is_nan() { f64::NAN } else { at_end.max(within) }
    }
}

/// The collocation equations of one step, for the simplified Newton method: every correction uses
/// the factors that the step began with.
struct StageEquations<'a, 'b> {
    radau: &'a mut Radau,
    rhs: &'a mut RightHandSide<'b>,
    trial: TrialStep<'a>,
    /// The last ratio of two corrections, if it took more than two to converge.
    contraction: f64,
}

impl Equations for StageEquations<'_, '_> {
    #[inline]
    fn propose(&mut self) -> Option<f64> {
        let (radau, TrialStep { u, tolerance, .. }) = (&mut *self.radau, self.trial);
        radau.correct(self.rhs, self.trial);
        (0..u.len()).for_each(|i| radau.point[i] = u[i] + radau.corrected[i][2]);
        tolerance.weights(u, &radau.point, &mut radau.weights);
        let sizes = radau.real_side.iter().zip(&radau.complex_side);
        let size = norm(sizes.map(|(real, pair)| real.abs() + pair.l1_norm()), &radau.weights);
        size.is_finite().then_some(size)
    }

    #[inline]
    fn judge(&mut self, Correction { index, length, previous }: Correction) -> Decision {
        let rate = length / previous;
        // What a geometric series of further corrections would add up to.
        let remainder = length * rate / (1.0 - rate);
        if length == 0.0 || index > 0 && rate < 1.0 && remainder < self.radau.newton_tolerance {
            self.contraction = if index > 1 { rate } else { 0.0 };
            Decision::Finish
        } else if rate < 1.0 && index + 1 < MAX_ITERATIONS {
            Decision::Continue
        } else if length < LOOSEST_NEWTON && self.radau.jacobian_time == self.trial.t {
            // With a true Jacobian, small corrections that stop shrinking are rounding noise.
            Decision::Finish
        } else {
            Decision::Abandon
        }
    }

    #[inline]
    fn apply(&mut self) {
        std::mem::swap(&mut self.radau.z, &mut self.radau.corrected);
    }
}
