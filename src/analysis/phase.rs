//! Paths through phase space, followed for as long as they add to a picture.

use crate::algebra::{Expr, Sym};
use crate::compile::{Input, Kernel, Lowering, LoweringError};
use crate::model::{Dynamics, Model};
use crate::numerics::integrate::{At, Integrator, SolverOptions, System};

const MAX_STEPS: usize = 20_000;
/// Far finer than a picture shows, as a path that passes a saddle magnifies its errors.
const RTOL: f64 = 1e-8;
/// The absolute tolerance, as a share of the box: a path near an axis must not cross it.
const ATOL: f64 = 1e-13;
/// Points closer than this share of the box fall on one pixel.
const LEAST_STRIDE: f64 = 5e-4;
/// A path this many boxes from its start is not coming back into the picture.
const FAR_OUTSIDE: f64 = 20.0;
/// A separatrix starts this share of the box from its saddle, where it is still straight.
const OFF_SADDLE: f64 = 1e-5;
/// A part of an eigenvector below this share of its length is rounding error.
const ON_AXIS: f64 = 1e-12;

pub type PhasePath = Vec<Vec<f64>>;

/// Formulas in the states, as machine code.
pub struct VectorField {
    kernel: Kernel,
    count: usize,
}

impl VectorField {
    pub fn new(formulas: &[Expr], states: &[Sym]) -> Result<Self, LoweringError> {
        let mut lowering = Lowering::default();
        lowering.bind_all(states, Input::State);
        Ok(Self { kernel: Kernel::new(lowering.finish(formulas)?), count: formulas.len() })
    }

    pub fn at(&self, state: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.count];
        self.kernel.call(0.0, state, &[], &[], &mut out);
        out
    }

    /// The path from `start`, backward if `time` is negative. It ends when it is `length` long
    /// in widths of the box, when it is far outside, or where the equations break down.
    pub fn path(&self, start: &[f64], time: f64, ranges: &[[f64; 2]], length: f64) -> PhasePath {
        let apart = |a: &[f64], b: &[f64]| {
            let shares = ranges
                .iter()
                .zip(a.iter().zip(b))
                .map(|([low, high], (a, b))| (a - b) / (high - low));
            shares.fold(0.0, f64::hypot)
        };
        let smallest = ranges.iter().map(|[low, high]| high - low).fold(f64::INFINITY, f64::min);
        let options = SolverOptions {
            rtol: RTOL,
            atol: ATOL * smallest,
            dense: true,
            ..SolverOptions::default()
        };
        let mut system = Directed(self, time.signum());
        let mut run = Integrator::new(&mut system, (0.0, time.abs()), start, &options);
        let (mut path, mut gone) = (vec![start.to_vec()], 0.0);
        for _ in 0..MAX_STEPS {
            let Ok(Some(piece)) = run.step() else { break };
            for part in 1..=12 {
                let mut state = start.to_vec();
                piece.at(
                    piece.start + (piece.end - piece.start) * f64::from(part) / 12.0,
                    &mut state,
                );
                let stride = apart(&state, &path[path.len() - 1]);
                if stride > LEAST_STRIDE {
                    gone += stride;
                    path.push(state);
                }
            }
            if gone > length || apart(&path[path.len() - 1], start) > FAR_OUTSIDE {
                break;
            }
        }
        path
    }
}

struct Directed<'a>(&'a VectorField, f64);

impl System for Directed<'_> {
    fn rates(&mut self, at: At, out: &mut [f64]) {
        self.0.kernel.call(0.0, at.y, &[], &[], out);
        out.iter_mut().for_each(|rate| *rate *= self.1);
    }
}

/// Whether the rates at a point say where it goes: no delays, events, steps, switches or forcing.
pub fn is_plain(model: &Model) -> bool {
    let is_special = |rate: &Expr| {
        rate.is_delayed() || rate.has(model.time) || rate.find(Expr::is_piecewise).is_some()
    };
    match model.dynamics {
        Dynamics::Flow => model.events.is_empty() && !model.rates.iter().any(is_special),
        Dynamics::Map => false,
    }
}

/// Where the four separatrices of a saddle in the plane begin, each with its eigenvalue. `sizes`
/// are the sides of the box.
pub fn separatrix_starts(
    saddle: &[f64],
    jacobian: [f64; 4],
    sizes: [f64; 2],
) -> Vec<([f64; 2], f64)> {
    let [a, b, c, d] = jacobian;
    let spread = ((a - d).powi(2) + 4.0 * b * c).sqrt();
    let along = |root: f64| {
        // Either row gives the eigenvector. One on an axis must stay on it exactly.
        let [u, v] =
            if b.hypot(root - a) > c.hypot(root - d) { [b, root - a] } else { [root - d, c] };
        let length = (u / sizes[0]).hypot(v / sizes[1]);
        let step = [(u, sizes[0]), (v, sizes[1])].map(|(part, size)| {
            if part.abs() < ON_AXIS * size * length { 0.0 } else { OFF_SADDLE * part / length }
        });
        [1.0, -1.0].map(|side| ([0, 1].map(|k| saddle[k] + side * step[k]), root))
    };
    [(a + d + spread) / 2.0, (a + d - spread) / 2.0].into_iter().flat_map(along).collect()
}
