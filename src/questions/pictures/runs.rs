//! Solutions and cycles as time courses, phase planes and projections.

use super::space::{Space, extent};
use crate::algebra::{Expr, Sym};
use crate::analysis::simulate::Simulation;
use crate::compile::{Input, Lowering};
use crate::figure::{Colour, Drawing, Figure, Frame, Panel, Point, Shape, Stroke};
use crate::halt;
use crate::language::{Result, Scope, Value};
use crate::model::Dynamics;
use crate::questions::simulate::Trajectory;

const MAX_ROWS: f64 = 400_000.0;

/// A run at enough times to draw it.
pub struct Samples {
    /// The time, and then the states.
    pub names: Vec<Sym>,
    pub rows: Vec<Vec<f64>>,
}

impl Samples {
    pub fn of_run(run: &Simulation) -> Result<Self> {
        let (model, (start, end)) = (run.problem.model(), run.problem.span);
        let steps = run.record.steps as f64;
        let count = if run.is_adaptive() { (12.0 * steps).max(2000.0) } else { steps.max(1.0) };
        // Every k-th step, so that a map is still read at whole steps.
        let spacing = (end - start) / count * (count / MAX_ROWS).ceil();
        let times =
            (0..=count.min(MAX_ROWS) as u32).map(|k| (start + spacing * f64::from(k)).min(end));
        let states = run.sample(times.clone())?;
        let rows =
            times.zip(states.chunks(run.last.len())).map(|(t, state)| [&[t], state].concat());
        Ok(Self { names: [&[model.time], &model.states[..]].concat(), rows: rows.collect() })
    }

    /// `None` unless the value is a table over time.
    pub fn of(scope: &Scope, value: &Value) -> Option<Self> {
        let Value::Answer(answer) = value else { return None };
        if let Some(Trajectory { run, .. }) = value.as_answer() {
            return Self::of_run(run).ok();
        }
        let table = answer
            .table()?
            .ok()
            .filter(|table| table.header.first() == Some(&scope.time().to_string()))?;
        let float = |cell: &Value| cell.as_scalar().and_then(Expr::to_f64).unwrap_or(f64::NAN);
        let rows = table
            .rows
            .inspect(|_| halt::poll())
            .map(|row| row.iter().map(float).collect())
            .collect();
        Some(Self { names: table.header.iter().map(|name| Sym::new(name)).collect(), rows })
    }

    /// The values of formulas in the time and the states, row by row.
    fn along(&self, formulas: &[Expr]) -> Result<Vec<Vec<f64>>> {
        let mut lowering = Lowering::default();
        lowering.bind_all(&self.names, Input::State);
        let program = lowering.finish(formulas)?;
        let values = |row: &Vec<f64>| {
            halt::poll();
            let mut out = vec![0.0; formulas.len()];
            program.interpret(0.0, row, &[], &[], &mut out);
            out
        };
        Ok(self.rows.iter().map(values).collect())
    }
}

/// A map's orbit is dots, unless its steps are so small that it looks like a flow's.
pub fn orbit(points: Vec<Point>, dynamics: Dynamics, stroke: Stroke) -> Drawing {
    let sizes =
        [0, 1].map(|k| extent(points.iter().map(|point| point[k]))).map(|[low, high]| high - low);
    let jumps = |pair: &[Point]| (0..2).any(|k| (pair[1][k] - pair[0][k]).abs() > 0.03 * sizes[k]);
    match dynamics {
        Dynamics::Map if points.windows(2).any(jumps) => match points.len() > 1000 {
            true => Drawing::Cloud(points),
            false => Drawing::Markers(points, Shape::Dot),
        },
        Dynamics::Map | Dynamics::Flow => Drawing::Curve(points, stroke),
    }
}

/// Named runs in the coordinates `axes`. With none, each state has a panel of its own.
pub fn figure(
    runs: &[(String, Samples)],
    axes: &[(String, Expr)],
    dynamics: Dynamics,
) -> Result<Figure> {
    let names = &runs[0].1.names;
    let named = |name: &Sym| (name.to_string(), Expr::from(*name));
    let panel = |axes: &[(String, Expr)]| {
        draw(runs, axes, dynamics, axes[0].1.as_symbol() == Some(names[0]))
    };
    let panels = match axes {
        [] => names[1..]
            .iter()
            .take(12)
            .map(|state| panel(&[named(&names[0]), named(state)]))
            .collect::<Result<_>>()?,
        [only] => vec![panel(&[named(&names[0]), only.clone()])?],
        _ => vec![panel(axes)?],
    };
    Ok(Figure { title: None, panels })
}

fn draw(
    runs: &[(String, Samples)],
    axes: &[(String, Expr)],
    dynamics: Dynamics,
    over_time: bool,
) -> Result<Panel> {
    let formulas: Vec<Expr> = axes.iter().map(|(_, formula)| formula.clone()).collect();
    let curves = runs.iter().map(|(_, run)| run.along(&formulas)).collect::<Result<Vec<_>>>()?;
    let range = |k: usize| extent(curves.iter().flatten().map(|row| row[k]));
    let triples: Vec<[f64; 3]> =
        curves.iter().flatten().filter_map(|row| row.first_chunk().copied()).collect();
    let space = (axes.len() == 3).then(|| Space::around([0, 1, 2].map(range), &triples));
    let mut panel = match &space {
        Some(space) => space.panel([0, 1, 2].map(|k| axes[k].0.as_str())),
        None if over_time => Panel::new(&axes[0].0, &axes[1].0),
        None => Panel { frame: Frame::Square, ..Panel::new(&axes[0].0, &axes[1].0) },
    };
    if over_time && space.is_none() {
        panel.x.range = Some(range(0));
    }
    for (place, ((name, _), rows)) in runs.iter().zip(&curves).enumerate() {
        let point = |row: &Vec<f64>| {
            space.as_ref().map_or([row[0], row[1]], |space| space.project([row[0], row[1], row[2]]))
        };
        let points: Vec<Point> = rows.iter().map(point).collect();
        if !over_time {
            panel
                .add(
                    Drawing::Markers(points.iter().copied().take(1).collect(), Shape::Cross),
                    Colour::Ink,
                )
                .legend("start");
        }
        panel.add(orbit(points, dynamics, Stroke::Solid), Colour::Series(place)).legend =
            (runs.len() > 1).then(|| name.clone());
    }
    Ok(panel)
}
