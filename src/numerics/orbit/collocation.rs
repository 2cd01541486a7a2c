//! The periodic boundary value problem, by orthogonal collocation (de Boor and Swartz 1973; with
//! lags, Engelborghs, Luzyanina, in 't Hout and Roose 2000).
//!
//! With time scaled to s = t/T in [0, 1], an orbit solves
//!
//! y′(s) = T·g(y(s), y(s − τ₁/T), …, p),  y(0) = y(1),
//!
//! where a lag that reads before 0 wraps round the period. y is a [`Piecewise`] polynomial, and the
//! equation holds at the [`DEGREE`] Gauss points of each interval, or at Radau's if the chart is stiff.
//! Each equation is multiplied by the width of its interval, so that rows are of like size on any mesh.
//!
//! With N nodes to a period and n states there are Nn + 2 unknowns:
//!
//! | place | unknown |
//! | --- | --- |
//! | (k − 1)n + i | coordinate i at node k, for k = 1 … N; node 0 is node N again |
//! | Nn | log T, which keeps T positive and lets it grow by factors towards a homoclinic loop |
//! | Nn + 1 | the parameter |
//!
//! So periodicity needs no equation, and without lags the matrix is a band with n + 2 full last
//! columns. The Nn equations run by interval, then point, then state; `corrector` adds the last two.

use super::chart::{Chart, LocalRates};
use super::curve::{DEGREE, GAUSS, LagrangeBasis, Piecewise, RADAU, node_time};
use super::elimination::BandRow;

/// An orbit, or a direction in the space of orbits.
#[derive(Clone, Debug)]
pub struct Orbit {
    pub curve: Piecewise,
    pub log_period: f64,
    pub p: f64,
}

impl Orbit {
    pub fn on(&self, mesh: Vec<f64>) -> Orbit {
        Orbit { curve: self.curve.on(mesh), ..*self }
    }

    /// This plus a multiple of another on the same mesh.
    pub fn plus(&self, multiple: f64, other: &Orbit) -> Orbit {
        let mut sum = self.clone();
        sum.curve
            .values
            .iter_mut()
            .zip(&other.curve.values)
            .for_each(|(y, change)| *y += multiple * change);
        sum.log_period += multiple * other.log_period;
        sum.p += multiple * other.p;
        sum
    }

    pub fn times(&self, factor: f64) -> Orbit {
        self.plus(factor - 1.0, self)
    }

    pub fn unknowns(&self) -> impl Iterator<Item = f64> {
        self.curve.values[self.curve.n..].iter().copied().chain([self.log_period, self.p])
    }

    pub fn with_unknowns(&self, unknowns: &[f64]) -> Orbit {
        let (nodes, last) = unknowns.split_at(unknowns.len() - 2);
        let values = [&nodes[nodes.len() - self.curve.n..], nodes].concat();
        Orbit {
            curve: Piecewise { n: self.curve.n, mesh: self.curve.mesh.clone(), values },
            log_period: last[0],
            p: last[1],
        }
    }
}

/// An inner product of directions: the mean square of each coordinate relative to its swing, and
/// the parameter relative to a given unit.
pub struct Metric(Vec<f64>);

impl Metric {
    pub fn new(orbit: &Orbit, parameter_unit: f64) -> Self {
        let (curve, swings) = (&orbit.curve, orbit.curve.swings());
        let share = |k: usize| node_time(&curve.mesh, k) - node_time(&curve.mesh, k - 1);
        // A wide swing counts relative to its amplitude, so that a deepening trough does not set the step.
        let nodes = (1..=curve.intervals() * DEGREE).flat_map(|k| {
            swings.iter().map(move |swing| share(k) / (0.5 * swing).max(1.0).powi(2))
        });
        Metric(nodes.chain([1.0, parameter_unit.powi(-2)]).collect())
    }

    /// The weight of each unknown.
    pub fn weights(&self) -> &[f64] {
        &self.0
    }

    pub fn dot(&self, a: &Orbit, b: &Orbit) -> f64 {
        a.unknowns().zip(b.unknowns()).zip(&self.0).map(|((a, b), weight)| a * b * weight).sum()
    }

    pub fn norm(&self, a: &Orbit) -> f64 {
        self.dot(a, a).sqrt()
    }
}

/// Where one argument of the rates is read.
#[derive(Clone, Copy)]
pub struct StencilEntry {
    /// Whole periods back.
    pub periods: usize,
    pub interval: usize,
    pub basis: LagrangeBasis,
}

/// Visits the collocation points of an orbit.
pub struct Stencil<'a> {
    chart: &'a Chart<'a>,
    orbit: &'a Orbit,
    points: [f64; DEGREE],
    bases: [LagrangeBasis; DEGREE],
    pub lags: Vec<(f64, f64)>,
    /// The present state first, then each lag.
    pub readings: Vec<StencilEntry>,
    pub local: LocalRates,
}

impl<'a> Stencil<'a> {
    pub fn new(chart: &'a Chart<'a>, orbit: &'a Orbit, is_stiff: bool) -> Self {
        let lags = chart.family.lags(orbit.p);
        let local = LocalRates::new(orbit.curve.n, lags.len());
        let points = if is_stiff { RADAU } else { GAUSS };
        Stencil {
            chart,
            orbit,
            points,
            bases: points.map(LagrangeBasis::at),
            lags,
            readings: Vec::new(),
            local,
        }
    }

    /// Evaluates the rates at collocation point `c` of interval `j`.
    pub fn visit(&mut self, j: usize, c: usize, with_jacobian: bool) {
        let curve = &self.orbit.curve;
        self.readings.clear();
        self.readings.push(StencilEntry { periods: 0, interval: j, basis: self.bases[c] });
        for (lag, _) in &self.lags {
            let s = curve.mesh[j] + curve.width(j) * self.points[c]
                - lag.max(0.0) * (-self.orbit.log_period).exp();
            let periods = (-s.floor()).max(0.0);
            let (interval, basis) = curve.find((s + periods).min(1.0 - f64::EPSILON));
            self.readings.push(StencilEntry { periods: periods as usize, interval, basis });
        }
        for (reading, out) in
            self.readings.iter().zip(self.local.arguments.chunks_exact_mut(curve.n))
        {
            curve.combine(reading.interval, &reading.basis.value, out);
        }
        self.chart.evaluate(&mut self.local, self.orbit.p, with_jacobian);
    }
}

/// The residuals of the collocation equations, and their rows of the Jacobian if asked. The
/// residuals end in two zeros, for the linear conditions.
pub fn equations(chart: &Chart, orbit: &Orbit, with_jacobian: bool) -> (Vec<f64>, Vec<BandRow>) {
    let (curve, n, period) = (&orbit.curve, orbit.curve.n, orbit.log_period.exp());
    let nodes = curve.intervals() * DEGREE;
    let size = nodes * n + 2;
    // The first unknown of node `l` of interval `j`.
    let column = |j: usize, l: usize| (j * DEGREE + l + nodes - 1) % nodes * n;
    let mut stencil = Stencil::new(chart, orbit, chart.is_stiff);
    let (mut residual, mut rows) = (Vec::with_capacity(size), Vec::new());
    let mut slopes = vec![0.0; n * (stencil.lags.len() + 1)];
    for (j, c) in (0..nodes).map(|k| (k / DEGREE, k % DEGREE)) {
        stencil.visit(j, c, with_jacobian);
        let Stencil { readings, local, lags, .. } = &stencil;
        for (reading, out) in readings.iter().zip(slopes.chunks_exact_mut(n)) {
            curve.combine(reading.interval, &reading.basis.slope, out);
        }
        let duration = curve.width(j) * period;
        residual.extend((0..n).map(|i| slopes[i] - duration * local.rates[i]));
        for i in (0..n).filter(|_| with_jacobian) {
            let (mut row, entries) = (BandRow::new(size, n + 2), local.row(i));
            let (mut by_period, mut by_parameter) = (local.rates[i], entries[entries.len() - 1]);
            for (b, reading) in readings.iter().enumerate() {
                for (m, &entry) in
                    entries[b * n..][..n].iter().enumerate().filter(|(_, entry)| **entry != 0.0)
                {
                    (0..=DEGREE).for_each(|l| {
                        row.add(
                            column(reading.interval, l) + m,
                            -duration * entry * reading.basis.value[l],
                        )
                    });
                    if b > 0 {
                        // The place that is read moves with the period and with the lag.
                        let drift =
                            entry * slopes[b * n + m] / (curve.width(reading.interval) * period);
                        by_period += drift * lags[b - 1].0;
                        by_parameter -= drift * lags[b - 1].1;
                    }
                }
            }
            (0..=DEGREE).for_each(|l| row.add(column(j, l) + i, readings[0].basis.slope[l]));
            row.add(size - 2, -duration * by_period);
            row.add(size - 1, -duration * by_parameter);
            rows.push(row);
        }
    }
    residual.extend([0.0; 2]);
    (residual, rows)
}
