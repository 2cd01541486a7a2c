//! `basins`.

mod answer;

use super::equilibria::Equilibria;
use super::wording::{brief, brief_point};
use crate::algebra::{Cond, Expr, Sym};
use crate::analysis::basins::{Fate, Limits, Nature, Rest, Survey};
use crate::analysis::local::Local;
use crate::analysis::simulate::{Compiled, Problem};
use crate::compile::{Input, Lowering};
use crate::language::library::{Builtin, NO_EXTRAS, Options, Reads};
use crate::language::plan::{GridAxis, ValueGrid};
use crate::language::{Call, Result, Scope, Value};
use crate::model::{Dynamics, listed};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Binding, Target};
use answer::{Basins, End};
use std::collections::BTreeMap;

/// The steps after which a run of a flow, and of a map, is left undecided.
const FLOW_STEPS: usize = 10_000;
const MAP_STEPS: usize = 1 << 19;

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
    let mut steps = if model.dynamics.counts_steps() { MAP_STEPS } else { FLOW_STEPS };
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
fn rest(all: &Equilibria, exact: &[Expr], is_factor: &[bool]) -> Option<(Rest, String)> {
    let point: Vec<f64> = exact.iter().map(Expr::to_f64).collect::<Option<_>>()?;
    let Ok(local) = Local::new(all.setting.clone(), exact.to_vec()) else {
        let invades = vec![false; point.len()];
        return Some((
            Rest { point, nature: Nature::Marginal, invades },
            "equilibrium with no Jacobian".into(),
        ));
    };
    let roots = &local.stability.roots;
    let (nature, verdict) = match (roots.inside.known(), roots.some_outside.known()) {
        (Some(true), _) => (Nature::Stable, "stable"),
        (_, Some(true)) => (Nature::Unstable, "unstable"),
        _ => (Nature::Marginal, "stability undecided"),
    };
    let growth = |i: usize| local.system.present[i][i].to_f64().unwrap_or(0.0);
    let grows = |i: usize| {
        if local.system.dynamics.counts_steps() { growth(i).abs() > 1.0 } else { growth(i) > 0.0 }
    };
    // States that are no factors may invade together, as the exposed and the infectious do.
    let invades = |i: usize| if is_factor[i] { grows(i) } else { nature == Nature::Unstable };
    let invades = (0..point.len()).map(|i| point[i] == 0.0 && invades(i)).collect();
    let kind = if let Value::Text(kind) = super::stability::kind(&local) {
        kind.to_string()
    } else {
        verdict.into()
    };
    Some((Rest { point, nature, invades }, kind))
}

fn compute(call: &Call) -> Result<Basins> {
    let (scope, (grid, steps)) = (call.scope, read(call)?);
    let (model, all) = (scope.model()?, Equilibria::of(scope, None)?);
    let model = model.with_ties_settled(&grid.scope(scope, 0)?.numbers("basins", true)?.values);
    let compiled = scope.cached(model.clone(), || Compiled::new(model.clone()))?;
    let problem_at = |cell| {
        let numbers = grid.scope(scope, cell)?.numbers("basins", true)?;
        Problem::new(compiled.clone(), &numbers.values, &numbers.start, (0.0, 1.0))
    };
    let problem = problem_at(0)?;
    let start = starts(scope, &grid, &problem)?;

    let isolated = all.found.list.iter().filter(|solution| solution.free.is_empty());
    let described = isolated.filter_map(|s| {
        rest(&all, &s.point, &problem.is_factor).map(|(rest, kind)| (rest, (kind, &s.point)))
    });
    let (rests, described): (Vec<_>, Vec<_>) = described.unzip();
    let corners = [start(0), start(grid.cells / 2), start(grid.cells - 1)];
    let extent: Vec<f64> = (0..model.states.len())
        .map(|i| corners.iter().map(|y| y[i].abs()).fold(0.0, f64::max))
        .collect();
    let mut limits =
        Limits::new(rests, &extent, model.dynamics.counts_steps(), !model.lags().is_empty());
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
    let (mut fates, cycles) = survey.fates(&mut limits, |cell| {
        let (value, period, points) = attracting_cycle(&grid.scope(scope, cell).ok()?, call)?;
        Some((points.clone(), (value, period, points)))
    });

    let may_have_more = scope.is_judging() && fates.contains(&Fate::Undecided);
    if scope.is_judging() {
        survey.confirm(&limits, &mut fates);
    }

    // A non-hyperbolic point attracts if it draws in some start at which no species is absent.
    let mut tally = BTreeMap::<Fate, (usize, bool)>::new();
    for (cell, &fate) in fates.iter().enumerate() {
        let (count, attracts) = tally.entry(fate).or_default();
        *count += 1;
        *attracts = *attracts
            || match fate {
                Fate::Rest(i) if limits.rests[i].nature == Nature::Marginal => {
                    let y = start(cell);
                    limits.is_away(i, &y)
                        && y.iter()
                            .zip(&problem.is_factor)
                            .all(|(y, is_factor)| *y != 0.0 || !is_factor)
                }
                Fate::Rest(i) => limits.rests[i].nature == Nature::Stable,
                other => matches!(other, Fate::Cycle(_)),
            };
    }
    let end = |(fate, (count, attracts))| {
        let (name, kind, value, points) = match fate {
            Fate::Rest(i) => {
                let ((kind, exact), point) = (&described[i], &limits.rests[i].point);
                (
                    brief_point(point),
                    kind.clone(),
                    Value::Point(exact.to_vec()),
                    vec![point.clone()],
                )
            }
            Fate::Cycle(i) => {
                let (value, period, points) = &cycles[i];
                (
                    format!("cycle of period {}", brief(*period)),
                    "stable".into(),
                    value.clone(),
                    points.clone(),
                )
            }
            Fate::Unbounded => ("unbounded".into(), String::new(), Value::None, Vec::new()),
            Fate::Undecided => ("undecided".into(), String::new(), Value::None, Vec::new()),
        };
        End { fate, name, kind, value, attracts, points, count }
    };
    let mut ends: Vec<End> = tally.into_iter().map(end).collect();
    ends.sort_by_key(|end| !end.attracts);
    let cells =
        fates.iter().filter_map(|fate| ends.iter().position(|end| end.fate == *fate)).collect();
    drop(start);
    Ok(Basins {
        grid,
        states: model.states.clone(),
        is_map: model.dynamics.counts_steps(),
        may_have_more,
        ends,
        cells,
    })
}

/// What `cycle` finds in a scope, if that is stable, with its period and its path.
fn attracting_cycle(scope: &Scope, call: &Call) -> Option<(Value, f64, Vec<Vec<f64>>)> {
    let value =
        Call::new(scope, "cycle", &[], &[], call.span).run(scope.library().find("cycle")?).ok()?;
    let Value::Answer(cycle) = &value else { return None };
    let Ok(Value::Truth(Cond::Known(true, _))) = cycle.field("stable") else { return None };
    let float = |value: &Value| value.as_scalar()?.to_f64();
    let path = cycle.table()?.ok()?.rows.map(|row| row[1..].iter().map(float).collect());
    let (period, path) = (float(&cycle.field("period").ok()?)?, path.collect::<Option<_>>()?);
    Some((value, period, path))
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
