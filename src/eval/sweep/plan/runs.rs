//! Steps that simulate: in vector lanes where only the end is wanted, and otherwise one by one.

use super::quick::Quick;
use super::{Names, Planner, Site, Step};
use crate::algebra::{Bounds, Expr, Values};
use crate::analysis::simulate::{Compiled, Ensemble, natural_atol};
use crate::compile::{Input, Lowering, Program};
use crate::eval::builtins::simulate::{Request, Solution};
use crate::eval::builtins::{self, Options};
use crate::eval::sweep::grid::{Axis, Grid};
use crate::eval::{Answer, Call, Scope, Value};
use crate::numerics::integrate::Method;
use crate::numerics::lanes::Batch;
use crate::syntax::tree::{Node, Target};
use std::ops::Range;
use std::sync::Arc;

/// At looser tolerances the lone solver takes extra care over signs.
const LOOSEST: f64 = 1e-4;
/// With more steps than this ahead at the limit of stability, an implicit method is faster.
const STIFF_STEPS: f64 = 20_000.0;

/// What is read from a solution.
pub enum Reading<'a> {
    Field(&'a str),
    At(&'a Node),
}

/// A run that goes in lanes.
pub struct Run {
    ensemble: Ensemble,
    /// From the values of the axes to the initial values, followed by the parameters.
    inputs: Program,
    sizes: [usize; 2],
    span: [f64; 2],
    /// Zero for a map.
    rtol: f64,
    /// Zero if each cell is to have its own.
    atol: f64,
}

/// For each cell its final state, unless the lanes handed it back.
pub type Finals = Vec<Option<Vec<Bounds>>>;

impl Planner {
    pub(super) fn run(&mut self, solution: &Node, reading: Reading, names: &Names) -> Option<Step> {
        let (inner, node) = names.resolve(solution)?;
        let ("simulate", arguments @ [_], options) =
            inner.call(&node).filter(|_| inner.locals.is_empty())?
        else {
            return None;
        };
        let Options::Named(known) = builtins::find("simulate")?.options else { return None };
        let given = |name: &&str| {
            options.iter().any(|o| matches!(&o.target, Target::Name(own) if own.text == *name))
        };
        let all_known =
            known.iter().copied().filter(|name| *name != "points").filter(given).count()
                == options.len();
        let scope = inner.scope.holding(&self.symbols);
        let request = Request::read(&Call::new(&scope, "simulate", arguments, options, &node.span))
            .ok()
            .filter(|_| all_known)?;
        let (field, time) = match reading {
            Reading::Field(field) => {
                (["final", "min", "max"].into_iter().find(|name| *name == field)?, None)
            }
            Reading::At(time) => {
                ("final", Some(names.scope.float(time).ok().filter(|_| names.locals.is_empty())?))
            }
        };
        let (start, end) = request.span;
        let until = time.unwrap_or(end);
        (start <= until && until <= end).then_some(())?;
        (self.asks, self.simulates) = (true, true);

        let lanes = (field == "final")
            .then(|| self.in_lanes(&request, until, &scope))
            .flatten()
            .map(|run| {
                self.runs.push(run);
                self.runs.len() - 1
            });
        let time = time.map(Value::from);
        Some(Arc::new(move |site| {
            if let Some(state) = lanes.and_then(|run| site.finals.0[run][site.finals.1].clone()) {
                return Some(Quick::Point(state));
            }
            let solution = alone(&request, &scope, site)?;
            let point =
                time.as_ref().map_or_else(|| solution.field(field), |time| solution.at(time));
            Some(Quick::Point(point.ok()?.as_vector()?.iter().map(Expr::bounds).collect()))
        }))
    }

    fn in_lanes(&self, request: &Request, until: f64, scope: &Scope) -> Option<Run> {
        let (numbers, options) = (&request.numbers, request.options);
        let is_map = numbers.model.is_map;
        let suits = matches!(options.method, Method::Auto | Method::Dop853)
            && options.max_step.is_infinite()
            && options.rtol <= LOOSEST;
        let model = (suits || is_map && until.fract() == 0.0).then_some(&numbers.model)?;
        let ensemble =
            scope.cached(model.clone(), || Compiled::new(model.clone())).ok()?.ensemble()?;
        let parameters = model
            .parameters()
            .into_iter()
            .map(|name| Some(numbers.values.get(&name).cloned().unwrap_or(name.into())));
        let inputs: Vec<Expr> =
            numbers.start.initial.iter().cloned().chain(parameters).collect::<Option<_>>()?;
        let mut lowering = Lowering::default();
        lowering.bind_all(&self.symbols, Input::Parameter);
        Some(Run {
            ensemble,
            sizes: [model.states.len(), inputs.len()],
            inputs: lowering.finish(&inputs).ok()?,
            span: [request.span.0, until],
            rtol: if is_map { 0.0 } else { options.rtol },
            atol: options.atol,
        })
    }
}

/// One run by the ordinary solver; `None` if it fails or calls for a note.
fn alone(request: &Request, scope: &Scope, site: &Site) -> Option<Solution> {
    let exact = |(axis, place): (&Axis, usize)| {
        Some((axis.symbol(), axis.values[place].as_scalar()?.clone()))
    };
    let values: Values = site.grid.places(site.cell).map(exact).collect::<Option<_>>()?;
    let mut request = request.clone();
    let start = &mut request.numbers.start;
    start
        .initial
        .iter_mut()
        .chain(&mut start.history)
        .flatten()
        .for_each(|formula| *formula = formula.subs(&values));
    request.numbers.values.extend(values);
    let run = request.run(scope).ok()?;
    let is_noted = |(i, _)| {
        scope.facts().is_ok_and(|facts| !facts.of_symbol(run.problem.model().states[i]).has(-1))
    };
    (run.record.underflow.is_none()
        && run.omens.lost.is_none()
        && !run.omens.negative.is_some_and(is_noted))
    .then(|| Solution { run: Arc::new(run), points: None })
}

impl Run {
    pub fn finals(&self, grid: &Grid, cells: Range<usize>) -> Finals {
        let (mut batch, mut axes, mut inputs) =
            (Batch::default(), Vec::new(), vec![0.0; self.sizes[1]]);
        let mut floors = Vec::with_capacity(cells.len());
        for cell in cells {
            axes.clear();
            axes.extend(grid.floats(cell));
            self.inputs.interpret(0.0, &[], &[], &axes, &mut inputs);
            let (state, parameters) = inputs.split_at(self.sizes[0]);
            let atol = if self.atol > 0.0 {
                self.atol
            } else {
                natural_atol(state, &self.ensemble.is_factor, self.rtol)
            };
            batch.push(self.span, state, parameters, atol);
            floors.push(inputs.iter().all(|x| x.is_finite()).then_some(atol));
        }
        // The same error is stated as for a run on its own.
        let enclosed = |state: &[f64], atol: f64| {
            let coordinate = |(&y, &is_factor): (&f64, &bool)| {
                let radius =
                    0.01 * self.rtol * y.abs() + if is_factor || y == 0.0 { 0.0 } else { atol };
                Bounds::new(y - radius, y + radius)
            };
            state.iter().zip(&self.ensemble.is_factor).map(coordinate).collect()
        };
        self.ensemble.solve(&mut batch, self.rtol, STIFF_STEPS);
        batch.finals().zip(floors).map(|(state, atol)| Some(enclosed(state?.0, atol?))).collect()
    }
}
