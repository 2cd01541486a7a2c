//! Runs in sweeps: in vector lanes where only the end is wanted, and otherwise one by one.

use super::{Request, Trajectory};
use crate::algebra::{Bounds, Expr, Sym, Values};
use crate::analysis::simulate::{Compiled, EnsembleRun, ErrorDemand, Quantity, idle_instant};
use crate::compile::{Input, Lowering, Program};
use crate::language::library::Options;
use crate::language::plan::{
    Batched, Enclosure, GridAxis, GridPoint, PlanStep, Planner, Query, ValueGrid, Wanted,
};
use crate::language::{Call, Numbers, Scope, Value};
use crate::model::{Dynamics, jumps_in};
use crate::numerics::integrate::Method;
use crate::syntax::tree::Target;
use std::ops::Range;
use std::sync::Arc;

/// At looser tolerances the lone solver takes extra care over signs.
const LOOSEST: f64 = 1e-4;

/// A run that goes in lanes.
struct LaneRun {
    run: EnsembleRun,
    /// From the values of the axes to the initial values, followed by the parameters.
    inputs: Program,
}

pub fn simulate(planner: &mut Planner, query: &Query) -> Option<PlanStep> {
    let ([_], Options::Named(known)) = (query.arguments, query.builtin.options) else {
        return None;
    };
    let given = |name: &&str| {
        query.options.iter().any(|o| matches!(&o.target, Target::Name(own) if own.text == *name))
    };
    if known.iter().copied().filter(|name| *name != "points").filter(given).count()
        != query.options.len()
    {
        return None;
    }
    let (quantity, time) = match query.wanted {
        Wanted::Field(name) => (Trajectory::quantity(name)?, None),
        Wanted::At(time, names) => (Quantity::Final, Some(names.whole_scope()?.float(time).ok()?)),
        Wanted::Whole | Wanted::Count => return None,
    };
    let scope = query.names.whole_scope()?.holding_alone(&planner.symbols);
    let call = Call::new(&scope, query.builtin.name, query.arguments, query.options, query.span);
    let request = Request::read(&call).ok()?;
    let (start, end) = request.span;
    let until = time.unwrap_or(end);
    if until < start || until > end {
        return None;
    }
    planner.approximates_model();

    let Numbers { model, values, start: first } = &request.numbers;
    let (moving, mut fixed) = model.jumps();
    fixed.extend(jumps_in(first.initial.iter().flatten()));
    let fixed: Vec<PlanStep> =
        fixed.iter().map(|u| planner.formula(&u.subs(values))).collect::<Option<_>>()?;
    // Only the witnesses of a lone run look for ties on the way.
    let lanes = (quantity == Quantity::Final && (moving.is_empty() || !scope.is_judging()))
        .then(|| in_lanes(&planner.symbols, &request, until, &scope))
        .flatten()
        .map(|run| planner.batched(move |grid, cells| run.finals(grid, cells)));
    let (time, warns) = (time.map(Value::from), idle_instant(&request.numbers.model).is_some());
    Some(Arc::new(move |site| {
        // A condition on the parameters that is within rounding of a tie needs exact numbers.
        let is_settled = |u: Bounds| u.sign().is_some() || u.is_sound() && u.width() == 0.0;
        if !fixed.iter().all(|u| u(site).and_then(|u| u.real()).is_some_and(is_settled)) {
            return None;
        }
        if warns {
            site.calls_for_note();
        }
        if let Some(state) = lanes.as_ref().and_then(|lanes| lanes(site)) {
            return Some(state);
        } else if scope.is_judging() {
            // Beside the runs that find its error, the ordinary evaluation costs nothing.
            return None;
        }
        let solution = alone(&request, &scope, site)?;
        let point = time.as_ref().map_or_else(|| solution.read(quantity), |time| solution.at(time));
        Some(Enclosure::Point(point.ok()?.as_vector()?.iter().map(Expr::bounds).collect()))
    }))
}

fn in_lanes(symbols: &[Sym], request: &Request, until: f64, scope: &Scope) -> Option<LaneRun> {
    let (numbers, options) = (&request.numbers, request.options);
    let (suits, rtol) = match numbers.model.dynamics {
        Dynamics::Flow => {
            let is_explicit = matches!(options.method, Method::Auto | Method::Dop853);
            (is_explicit && options.max_step.is_infinite() && options.rtol <= LOOSEST, options.rtol)
        }
        Dynamics::Map => (until.fract() == 0.0, 0.0),
    };
    let model = suits.then_some(&numbers.model)?;
    let compiled = scope.cached(model.clone(), || Ok(Compiled::new(model.clone())?)).ok()?;
    let ensemble = compiled.ensemble()?;
    let parameters = model
        .parameters()
        .into_iter()
        .map(|name| Some(numbers.values.get(&name).cloned().unwrap_or(name.into())));
    let inputs: Vec<Expr> =
        numbers.start.initial.iter().cloned().chain(parameters).collect::<Option<_>>()?;
    let mut lowering = Lowering::default();
    lowering.bind_all(symbols, Input::Parameter);
    let facts = scope.facts().ok()?;
    let run = EnsembleRun {
        watched: (0..model.states.len())
            .filter(|&i| !facts.of_symbol(model.states[i]).has(-1))
            .collect(),
        demand: request.demand(scope),
        ensemble,
        span: [request.span.0, until],
        rtol,
        atol: options.atol,
    };
    Some(LaneRun { run, inputs: lowering.finish(&inputs).ok()? })
}

/// One run by the ordinary solver; `None` if it fails.
fn alone(request: &Request, scope: &Scope, site: &GridPoint) -> Option<Trajectory> {
    let exact = |(axis, place): (&GridAxis, usize)| {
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
    if run.record.underflow.or(run.excursions.lost).is_some()
        || run.excursions.negative.is_some_and(is_noted)
    {
        site.calls_for_note();
    }
    Some(Trajectory { run: Arc::new(run), points: None, demand: ErrorDemand::Nominal })
}

impl LaneRun {
    fn finals(&self, grid: &ValueGrid, cells: Range<usize>) -> Vec<Option<Batched>> {
        let width = self.run.ensemble.inputs();
        let (mut axes, mut inputs) = (Vec::new(), vec![0.0; cells.len() * width]);
        for (cell, inputs) in cells.zip(inputs.chunks_mut(width)) {
            axes.clear();
            axes.extend(grid.floats(cell));
            self.inputs.interpret(0.0, &[], &[], &axes, inputs);
        }
        let batched =
            |(state, calls_for_note)| Batched { value: Enclosure::Point(state), calls_for_note };
        self.run.finals(&inputs).into_iter().map(|found| found.map(batched)).collect()
    }
}
