//! The motion of a model, followed for as long as it adds to a picture.

use super::runs::Samples;
use crate::algebra::{Expr, Sym};
use crate::compile::{Input, Kernel, Lowering};
use crate::language::{Call, Result, Scope};
use crate::model::Model;
use crate::numerics::integrate::{At, Integrator, Options, System};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Decimal, Name, Node, NodeKind, Target};

const MAX_STEPS: usize = 20_000;

pub type Path = Vec<Vec<f64>>;

/// Formulas in the states, as machine code.
pub struct Field {
    kernel: Kernel,
    count: usize,
}

impl Field {
    pub fn new(formulas: &[Expr], states: &[Sym]) -> Result<Self> {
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
    pub fn path(&self, start: &[f64], time: f64, ranges: &[[f64; 2]], length: f64) -> Path {
        let apart = |a: &[f64], b: &[f64]| {
            let shares = ranges
                .iter()
                .zip(a.iter().zip(b))
                .map(|([low, high], (a, b))| (a - b) / (high - low));
            shares.fold(0.0, f64::hypot)
        };
        let smallest = ranges.iter().map(|[low, high]| high - low).fold(f64::INFINITY, f64::min);
        let options =
            Options { rtol: 1e-8, atol: 1e-13 * smallest, dense: true, ..Options::default() };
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
                if stride > 5e-4 {
                    gone += stride;
                    path.push(state);
                }
            }
            if gone > length || apart(&path[path.len() - 1], start) > 20.0 {
                break;
            }
        }
        path
    }
}

struct Directed<'a>(&'a Field, f64);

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
    !model.dynamics.counts_steps() && model.events.is_empty() && !model.rates.iter().any(is_special)
}

/// The path that `simulate` gives, from `start` or else from the model's own initial values.
pub fn simulated(call: &Call, start: Option<&[f64]>, time: f64) -> Result<Path> {
    let mut scope: Scope = call.scope.clone();
    for (state, value) in scope.states().into_iter().zip(start.unwrap_or_default()) {
        let target = Target::Initial(Name { text: state.to_string(), span: call.span.clone() });
        scope = scope.with_value(&target, (*value).into())?;
    }
    let (time, exponent) = if scope.definitions().dynamics.counts_steps() {
        (time.ceil(), 0)
    } else {
        ((time * 1e9).ceil(), -9)
    };
    let end = Decimal { digits: format!("{time:.0}"), exponent, has_point: false };
    let arguments = [Node { kind: NodeKind::Number(end), span: call.span.clone() }];
    let simulate = crate::questions::LIBRARY.find("simulate").expect("a built-in");
    let run = Call::new(&scope, "portrait", &arguments, &[], call.span).run(simulate)?;
    let samples =
        Samples::of(&scope, &run).ok_or_else(|| Diagnostic::new("the run gave nothing to draw"))?;
    Ok(samples.rows.into_iter().map(|row| row[1..].to_vec()).collect())
}
