//! Runs in sweeps: in vector lanes where only the end is wanted, and otherwise one by one.

use super::{Purpose, Request, Solution, idle_instant};
use crate::algebra::{Bounds, Expr, Sym, Values};
use crate::analysis::simulate::{Compiled, Ensemble, JITTER, Quantity, SMALL, TIERS, natural_atol};
use crate::compile::{Input, Lowering, Program};
use crate::language::library::Options;
use crate::language::plan::{
    Batched, Enclosure, GridAxis, GridPoint, PlanStep, Planner, Query, ValueGrid, Wanted,
};
use crate::language::{Call, Numbers, Scope, Value};
use crate::model::jumps_in;
use crate::numerics::integrate::Method;
use crate::numerics::lanes::Batch;
use crate::syntax::tree::Target;
use std::ops::Range;
use std::sync::Arc;

/// At looser tolerances the lone solver takes extra care over signs.
const LOOSEST: f64 = 1e-4;
/// With more steps than this ahead at the limit of stability, an implicit method is faster.
const STIFF_STEPS: f64 = 20_000.0;
/// For a claim, a cell stays in the lanes only if its witnesses agree to this share of each state.
const AGREED: f64 = 1e-8;
/// Its error is then put at so many times their distance.
const SAFETY: f64 = 4.0;

/// A run that goes in lanes.
struct LaneRun {
    ensemble: Ensemble,
    /// From the values of the axes to the initial values, followed by the parameters.
    inputs: Program,
    sizes: [usize; 2],
    span: [f64; 2],
    /// Zero for a map.
    rtol: f64,
    /// Zero if each cell is to have its own.
    atol: f64,
    /// The states that are assumed not to be negative.
    watched: Vec<usize>,
    purpose: Purpose,
}

/// For each cell, unless the lanes handed it back: its final state, and whether a watched state
/// was negative on the way.
type Finals = Vec<Option<(Vec<Bounds>, bool)>>;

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
        Wanted::Field(name) => (Solution::quantity(name)?, None),
        Wanted::At(time, names) => (Quantity::Final, Some(names.whole_scope()?.float(time).ok()?)),
        Wanted::Whole | Wanted::Count => return None,
    };
    let scope = query.names.whole_scope()?.holding(&planner.symbols);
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
    let is_map = numbers.model.dynamics.counts_steps();
    let suits = matches!(options.method, Method::Auto | Method::Dop853)
        && options.max_step.is_infinite()
        && options.rtol <= LOOSEST;
    let model = (suits || is_map && until.fract() == 0.0).then_some(&numbers.model)?;
    let ensemble = scope.cached(model.clone(), || Compiled::new(model.clone())).ok()?.ensemble()?;
    let parameters = model
        .parameters()
        .into_iter()
        .map(|name| Some(numbers.values.get(&name).cloned().unwrap_or(name.into())));
    let inputs: Vec<Expr> =
        numbers.start.initial.iter().cloned().chain(parameters).collect::<Option<_>>()?;
    let mut lowering = Lowering::default();
    lowering.bind_all(symbols, Input::Parameter);
    let facts = scope.facts().ok()?;
    Some(LaneRun {
        watched: (0..model.states.len())
            .filter(|&i| !facts.of_symbol(model.states[i]).has(-1))
            .collect(),
        purpose: request.purpose(scope),
        ensemble,
        sizes: [model.states.len(), inputs.len()],
        inputs: lowering.finish(&inputs).ok()?,
        span: [request.span.0, until],
        rtol: if is_map { 0.0 } else { options.rtol },
        atol: options.atol,
    })
}

/// One run by the ordinary solver; `None` if it fails.
fn alone(request: &Request, scope: &Scope, site: &GridPoint) -> Option<Solution> {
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
    if run.record.underflow.or(run.omens.lost).is_some() || run.omens.negative.is_some_and(is_noted)
    {
        site.calls_for_note();
    }
    Some(Solution { run: Arc::new(run), points: None, purpose: Purpose::Showing })
}

impl LaneRun {
    /// The cells at the relative tolerance `rtol`, with each step nudged by about this share. Also
    /// the absolute tolerance of each, unless its values are not finite.
    fn solve(&self, inputs: &[f64], rtol: f64, nudge: f64) -> (Batch, Vec<Option<f64>>) {
        let (mut batch, n) = (Batch::default(), self.sizes[0]);
        batch.watched.clone_from(&self.watched);
        if nudge != 0.0 {
            // Unequal shares, so that the difference of two states moves too.
            batch.nudges = (1..=n).map(|i| nudge * (1.0 + 1.0 / i as f64)).collect();
        }
        let push = |inputs: &[f64]| {
            let (state, parameters) = inputs.split_at(n);
            let atol = match self.atol > 0.0 {
                true => self.atol * rtol / self.rtol,
                false => natural_atol(state, &self.ensemble.is_factor, rtol),
            };
            batch.push(self.span, state, parameters, atol);
            inputs.iter().all(|x| x.is_finite()).then_some(atol)
        };
        let atols = inputs.chunks(self.sizes[1]).map(push).collect();
        self.ensemble.solve(&mut batch, rtol, STIFF_STEPS);
        (batch, atols)
    }

    fn finals(&self, grid: &ValueGrid, cells: Range<usize>) -> Vec<Option<Batched>> {
        let (mut axes, mut inputs) = (Vec::new(), vec![0.0; cells.len() * self.sizes[1]]);
        for (cell, inputs) in cells.zip(inputs.chunks_mut(self.sizes[1])) {
            axes.clear();
            axes.extend(grid.floats(cell));
            self.inputs.interpret(0.0, &[], &[], &axes, inputs);
        }
        let (batch, atols) = self.solve(&inputs, self.rtol, 0.0);
        let enclosed = |(place, found): (usize, Option<(&[f64], u64)>)| {
            let (state, atol, start) = (found?.0, atols[place]?, &inputs[place * self.sizes[1]..]);
            // The same error is stated as for a run on its own.
            let coordinate = |(i, &y): (usize, &f64)| {
                let floor = if self.ensemble.is_factor[i] || y == 0.0 { 0.0 } else { atol };
                // The lone solver gives a state that stays small a tolerance of its own.
                let is_small = self.atol == 0.0
                    && start[i] == 0.0
                    && 0.01 * self.rtol * y.abs() < SMALL * floor;
                let radius = 0.01 * self.rtol * y.abs() + floor;
                (!is_small).then(|| Bounds::new(y - radius, y + radius))
            };
            Some((
                state.iter().enumerate().map(coordinate).collect::<Option<_>>()?,
                batch.dipped[place],
            ))
        };
        let mut finals: Finals = batch.finals().enumerate().map(enclosed).collect();
        if self.purpose != Purpose::Showing {
            self.verify(&inputs, &mut finals);
        }
        let batched =
            |(state, calls_for_note)| Batched { value: Enclosure::Point(state), calls_for_note };
        finals.into_iter().map(|found| found.map(batched)).collect()
    }

    /// Gives each cell its true error, from two finer runs that are nudged opposite ways. A cell
    /// in which they differ by much is handed back.
    fn verify(&self, inputs: &[f64], finals: &mut Finals) {
        let rtol = TIERS[0].min(self.rtol);
        let (fine, atols) = self.solve(inputs, rtol, 0.25 * JITTER);
        let (witness, _) = self.solve(inputs, 10.0 * rtol, -0.25 * JITTER);
        let others = fine.finals().zip(witness.finals()).zip(atols);
        for (cell, ((fine, witness), atol)) in finals.iter_mut().zip(others) {
            *cell = cell.take().and_then(|(own, dipped)| {
                let (fine, witness, atol) = (fine?.0, witness?.0, atol?);
                let coordinate = |(i, own): (usize, &Bounds)| {
                    let (y, gap) = (fine[i], (fine[i] - witness[i]).abs());
                    let floor = if self.ensemble.is_factor[i] { 0.0 } else { 10.0 * atol };
                    let own_gap = (own.middle() - y).abs();
                    let radius = SAFETY * gap + (10.0 * rtol + JITTER) * y.abs() + floor;
                    // Each run may err by as much more than the finest as its tolerance is larger.
                    let allowed = AGREED * y.abs() + floor;
                    let agrees =
                        gap <= allowed && own_gap <= allowed.max(allowed * self.rtol / rtol);
                    let (y, radius) = match self.purpose {
                        Purpose::JudgingMethod => (own.middle(), radius + own_gap),
                        _ => (y, radius),
                    };
                    agrees.then(|| Bounds::new(y - radius, y + radius))
                };
                Some((own.iter().enumerate().map(coordinate).collect::<Option<_>>()?, dipped))
            });
        }
    }
}
