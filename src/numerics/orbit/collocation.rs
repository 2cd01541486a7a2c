//! The periodic boundary value problem, by collocation with time scaled to [0, 1].
//!
//! The unknowns are the nodes after the first (which is the last again), log T and the parameter.
//! Two linear conditions close the system: the integral phase condition, and a plane to stay in.

use super::chart::{Chart, LocalRates};
use super::curve::{DEGREE, GAUSS, LagrangeBasis, Piecewise, RADAU, node_time};
use super::elimination::{BandLu, BandRow};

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

    fn unknowns(&self) -> impl Iterator<Item = f64> {
        self.curve.values[self.curve.n..].iter().copied().chain([self.log_period, self.p])
    }

    fn with_unknowns(&self, unknowns: &[f64]) -> Orbit {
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
        let nodes = (1..=curve.intervals() * DEGREE).flat_map(|k| {
            swings.iter().map(move |swing| share(k) / (0.5 * swing).max(1.0).powi(2))
        });
        Metric(nodes.chain([1.0, parameter_unit.powi(-2)]).collect())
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

/// The residuals of the collocation equations, and their rows of the Jacobian if asked.
fn equations(chart: &Chart, orbit: &Orbit, with_jacobian: bool) -> (Vec<f64>, Vec<BandRow>) {
    let (curve, n, period) = (&orbit.curve, orbit.curve.n, orbit.log_period.exp());
    let nodes = curve.intervals() * DEGREE;
    let size = nodes * n + 2;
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

/// The orbit in the plane through `guess` normal to `direction`, or at the guess's parameter if
/// there is none; with the unit tangent of its family, and how many factorisations were needed.
pub fn correct(
    chart: &Chart,
    guess: &Orbit,
    direction: Option<&Orbit>,
    metric: &Metric,
    tolerance: f64,
) -> Option<(Orbit, Orbit, usize)> {
    let (n, size) = (guess.curve.n, metric.0.len());
    let condition = |normal: &Orbit| {
        let entries: Vec<f64> =
            normal.unknowns().zip(&metric.0).map(|(entry, weight)| entry * weight).collect();
        // Small, so that this full row is the last to become a pivot.
        let scale = 1e-4 / metric.norm(normal);
        let mut row = BandRow::new(size, n + 2);
        entries.iter().enumerate().for_each(|(k, entry)| row.add(k, entry * scale));
        row
    };
    let velocity =
        Piecewise::sampled(n, guess.curve.mesh.clone(), |s, out| guess.curve.slope(s, out));
    let phase = condition(&Orbit { curve: velocity, log_period: 0.0, p: 0.0 });
    let plane = condition(direction.unwrap_or(&Orbit { p: 1.0, ..guess.times(0.0) }));

    // The first node is no unknown of its own, so a gap between the ends would never close.
    let mut orbit = guess.with_unknowns(&guess.unknowns().collect::<Vec<_>>());
    let (mut kept, mut factorisations, mut before) = (None, 0, f64::INFINITY);
    for _ in 0..25 {
        let (residual, mut rows) = equations(chart, &orbit, kept.is_none());
        let fresh = kept.is_none();
        let factors = match kept.take() {
            Some(factors) => factors,
            None if factorisations == 6 => return None,
            None => {
                factorisations += 1;
                rows.extend([phase.clone(), plane.clone()]);
                BandLu::new(rows)?
            }
        };
        let step = orbit.with_unknowns(&factors.solve(residual));
        let length = Some(metric.norm(&step))
            .filter(|&length| length < 2.0 && (length < 2.0 * before || !fresh))?;
        if !fresh && length > before && length > 100.0 * tolerance {
            continue;
        }
        orbit = orbit.plus(-1.0, &step);
        if length < tolerance || (fresh && length < 100.0 * tolerance) {
            let tangent =
                orbit
                    .with_unknowns(&factors.solve(
                        (0..size).map(|k| if k == size - 1 { 1e-4 } else { 0.0 }).collect(),
                    ));
            orbit.p = if direction.is_some() { orbit.p } else { guess.p };
            return Some((orbit, tangent.times(1.0 / metric.norm(&tangent)), factorisations));
        }
        kept = (length < 0.15 * before).then_some(factors);
        before = length;
    }
    None
}

/// The most intervals that a mesh may have; lags make the matrix nearly full.
pub fn most_intervals(chart: &Chart, orbit: &Orbit) -> usize {
    let unknowns = if chart.family.lags(orbit.p).is_empty() { 60_000 } else { 3_000 };
    (unknowns / (DEGREE * orbit.curve.n)).clamp(20, 1_500)
}

/// A mesh like that of `orbit` but a little coarser, on which to find its numbers a second time.
pub fn coarser_mesh(orbit: &Orbit) -> Vec<f64> {
    let count = orbit.curve.intervals();
    orbit.curve.mesh_for(&vec![0.85; count], count - 1)
}

/// A mesh on which `orbit` would meet a relative tolerance, and whether its own is fine enough.
pub fn adapted_mesh(chart: &Chart, orbit: &Orbit, relative: f64) -> (Vec<f64>, bool) {
    let demand = orbit.curve.demand(&chart.tolerances(&orbit.curve.swings(), relative));
    (
        orbit.curve.mesh_for(&demand, most_intervals(chart, orbit)),
        demand.iter().all(|&need| need < 2.0),
    )
}
