//! `basins`.

mod answer;

use super::bifurcation::attracting_cycle;
use super::equilibria::Equilibria;
use super::wording::{brief, brief_point};
use crate::algebra::{Expr, Sym};
use crate::analysis::basins::{Basin, Destination, Nature, RestPoint, Survey, usual_steps};
use crate::analysis::local::Local;
use crate::analysis::simulate::{Compiled, Problem};
use crate::compile::{Input, Lowering};
use crate::language::library::{Builtin, NO_EXTRAS, Options, Reads};
use crate::language::plan::{GridAxis, ValueGrid};
use crate::language::prose::listed;
use crate::language::{Call, Result, Scope, Value};
use crate::model::Dynamics;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Binding, Target};
use answer::{Basins, End};

pub const BASINS: Builtin = Builtin {
    name: "basins",
    signature: "basins(x = range(0, 1, 50), y = range(0, 1, 50))",
    help: "Which equilibrium or cycle each start leads to. `.attractors` lists those reached, `.shares` their shares \
               of the starts, `.values` the number of the attractor for each start, and `.undecided` counts the starts \
               that did not settle within `steps`. `plot` draws the map.",
    example: "x' = x*(1 - x - 2*y)\ny' = y*(1 - 3*x - y)\nbasins(x = range(0.1, 1, 10), y = range(0.1, 1, 10))",
    arguments: 0..=0,
    options: Options::Any,
    reads: Reads::Model(admits),
    extras: NO_EXTRAS,
    run: basins,
};

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

fn basins(call: &Call) -> Result<Value> {
    call.scope.start_threads()?;
    call.scope.require_values("basins")?;
    let basins = match call.scope.fingerprint(call) {
        Some(key) => call.scope.cached_large(
            key,
            |found: &Basins| size_of_val(&found.cells[..]),
            || compute(call),
        )?,
        None => compute(call)?.into(),
    };
    if basins.undecided() > 0 {
        call.scope.note("The undecided starts may lie on the edge of a basin, or lead to chaos, to a family of cycles or equilibria, or to an attractor that is not listed. If they are only slow, allow more `steps`.");
    }
    Ok(Value::Answer(basins))
}

/// The grid of starts, and the option `steps`.
fn read(call: &Call) -> Result<(ValueGrid, usize)> {
    let (scope, model) = (call.scope, call.scope.model()?);
    let is_state = |option: &Binding| scope.definitions().is_state(&option.target.name().text);
    let (axes, others): (Vec<Binding>, Vec<Binding>) =
        call.options.iter().cloned().partition(is_state);
    let mut steps = usual_steps(model.dynamics);
    for Binding { target, value } in &others {
        let name = target.name();
        if !matches!(target, Target::Name(_)) || name.text != "steps" {
            return Err(Diagnostic::new(format!(
                "{} is not a state, and `basins` varies only the start",
                name.text
            ))
            .at(&name.span)
            .help(format!(
                "the states are {}; a parameter is set as in `basins(…) with {} = …`",
                listed(&model.states),
                name.text
            )));
        }
        steps = scope.whole(value, 1..=1_000_000_000)?;
    }
    if !model.events.is_empty() {
        return Err(Diagnostic::new(
            "`basins` cannot identify the attractors of a model with events",
        )
        .help(
            "compare where runs end instead: `sweep(simulate(500).final, x(0) = range(0, 1, 50))`",
        ));
    }
    if scope.reads_initial_values() {
        return Err(Diagnostic::new(
            "the equations read an initial value, so each start of `basins` would have a model of its own",
        )
        .help("give that value a name and a number, as in `N = 1000`"));
    }
    let example: Vec<String> =
        model.states.iter().take(2).map(|state| format!("{state} = range(0, 1, 50)")).collect();
    let grid = ValueGrid::of(
        &Call { options: &axes, ..*call },
        &format!("basins({})", example.join(", ")),
    )?;
    match grid.axes.iter().find(|axis| axis.floats.is_none()) {
        Some(axis) => {
            Err(Diagnostic::new(format!("the values of {} must be real numbers", axis.label()))
                .at(&axis.target.name().span))
        }
        None => Ok((grid, steps)),
    }
}

/// An isolated equilibrium, with its kind in words.
fn rest(all: &Equilibria, exact: &[Expr], is_factor: &[bool]) -> Option<(RestPoint, String)> {
    let point: Vec<f64> = exact.iter().map(Expr::to_f64).collect::<Option<_>>()?;
    let local = Local::new(all.setting.clone(), exact.to_vec()).ok();
    let rest = RestPoint::new(point, local.as_ref(), is_factor);
    let kind = match local.map(|local| local.settled_type(&local.stability.kinds())) {
        None => "equilibrium with no Jacobian",
        Some(Some(kind)) => super::stability::kind_name(kind),
        Some(None) => match rest.nature {
            Nature::Stable => "stable",
            Nature::Unstable => "unstable",
            Nature::Marginal => "stability undecided",
        },
    };
    Some((rest, kind.into()))
}

fn compute(call: &Call) -> Result<Basins> {
    let (scope, (grid, steps)) = (call.scope, read(call)?);
    let (model, all) = (scope.model()?, Equilibria::of(scope, None)?);
    let model = model.with_ties_settled(&grid.scope(scope, 0)?.numbers("basins", true)?.values);
    let compiled = scope.cached(model.clone(), || Ok(Compiled::new(model.clone())?))?;
    let problem_at = |cell| {
        let numbers = grid.scope(scope, cell)?.numbers("basins", true)?;
        Ok::<_, Diagnostic>(Problem::new(
            compiled.clone(),
            &numbers.values,
            &numbers.start,
            (0.0, 1.0),
        )?)
    };
    let problem = problem_at(0)?;
    let start = starts(scope, &grid, &problem)?;

    let isolated = all.found.list.iter().filter(|solution| solution.free.is_empty());
    let described = isolated.filter_map(|s| {
        rest(&all, &s.point, &problem.is_factor).map(|(rest, kind)| (rest, (kind, &s.point)))
    });
    let (rests, described): (Vec<_>, Vec<_>) = described.unzip();
    let ensemble = compiled.ensemble();
    let survey = Survey {
        problem: &problem,
        problem_at: &|cell| problem_at(cell).ok(),
        ensemble: ensemble.as_ref(),
        cells: grid.cells,
        start: &start,
        most_steps: steps as u64,
        nudge: 0.0,
    };
    let mut limits = survey.limit_sets(rests);
    let (mut fates, cycles) = survey.fates(&mut limits, |cell| {
        let (value, cycle) = attracting_cycle(&grid.scope(scope, cell).ok()?, call.name)?;
        let points: Vec<Vec<f64>> = cycle.path.iter().map(|(_, point)| point.clone()).collect();
        Some((cycle.path, (value, cycle.period, points)))
    });

    if scope.is_judging() {
        survey.confirm(&limits, &mut fates);
        for (cell, fate) in fates.iter_mut().enumerate() {
            if let Destination::Rest(i) = *fate
                && survey.rests_by_rounding(&limits, cell, i, described[i].1)
            {
                *fate = Destination::Undecided;
            }
        }
    }
    let may_have_more = scope.is_judging() && fates.contains(&Destination::Undecided);

    let end = |(fate, Basin { count, attracts })| {
        let (name, kind, value, points) = match fate {
            Destination::Rest(i) => {
                let ((kind, exact), point) = (&described[i], &limits.rests[i].point);
                (
                    brief_point(point),
                    kind.clone(),
                    Value::Point(exact.to_vec()),
                    vec![point.clone()],
                )
            }
            Destination::Cycle(i) => {
                let (value, period, points) = &cycles[i];
                (
                    format!("cycle of period {}", brief(*period)),
                    "stable".into(),
                    value.clone(),
                    points.clone(),
                )
            }
            Destination::Unbounded => ("unbounded".into(), String::new(), Value::None, Vec::new()),
            Destination::Undecided => ("undecided".into(), String::new(), Value::None, Vec::new()),
        };
        End { fate, name, kind, value, attracts, points, count }
    };
    let mut ends: Vec<End> = survey.basins(&limits, &fates).into_iter().map(end).collect();
    ends.sort_by_key(|end| !end.attracts);
    let cells =
        fates.iter().filter_map(|fate| ends.iter().position(|end| end.fate == *fate)).collect();
    drop(start);
    Ok(Basins {
        grid,
        states: model.states.clone(),
        dynamics: model.dynamics,
        may_have_more,
        ends,
        cells,
    })
}

/// The initial state of each cell. A state that is not varied may be given by those that are.
fn starts<'a>(
    scope: &Scope,
    grid: &'a ValueGrid,
    problem: &Problem,
) -> Result<impl Fn(usize) -> Vec<f64> + Sync + use<'a>> {
    let (open, mut lowering) = (grid.open_scope(scope)?, Lowering::default());
    let symbols: Vec<Sym> = grid.axes.iter().map(GridAxis::symbol).collect();
    lowering.bind_all(&symbols, Input::Parameter);
    let initial = |&state: &Sym| Ok(open.initial(state)?.unwrap_or_else(Expr::undefined));
    let initial: Vec<Expr> = problem.model().states.iter().map(initial).collect::<Result<_>>()?;
    let (n, program) = (initial.len(), lowering.finish(&initial)?);
    Ok(move |cell| {
        let mut state = vec![0.0; n];
        program.interpret(0.0, &[], &[], &grid.floats(cell).collect::<Vec<_>>(), &mut state);
        state
    })
}
