//! A run as curves against time.

use crate::analysis::simulate::Simulation;
use crate::figure::{Colour, Drawing, Figure, Panel, Point, Shape, Stroke};
use crate::language::Result;
use crate::model::Dynamics;
use std::ops::ControlFlow;

/// The run is cut into this many columns, and a curve keeps the lowest and highest point of each.
const COLUMNS: f64 = 2000.0;
/// A map with no more steps than this has them marked.
const MARKED_STEPS: u64 = 100;

#[derive(Clone, Default)]
struct Curve {
    points: Vec<Point>,
    /// The present column, with its lowest and highest point.
    open: Option<(f64, Point, Point)>,
}

impl Curve {
    fn add(&mut self, column: f64, point: Point) {
        match &mut self.open {
            Some((open, low, high)) if *open == column => {
                if point[1] < low[1] {
                    *low = point;
                } else if point[1] > high[1] {
                    *high = point;
                }
            }
            _ => {
                self.close();
                self.open = Some((column, point, point));
            }
        }
    }

    fn close(&mut self) {
        if let Some((_, low, high)) = self.open.take() {
            // At a jump both have one time, and the one nearer the curve so far came first.
            let gap = |p: Point| self.points.last().map_or(0.0, |last| (last[1] - p[1]).abs());
            let rising = (low[0], gap(low)) <= (high[0], gap(high));
            self.points.push(if rising { low } else { high });
            self.points.extend((low != high).then_some(if rising { high } else { low }));
        }
    }
}

pub fn time_series(run: &Simulation) -> Result<Figure> {
    let (model, (start, end)) = (run.problem.model(), run.problem.span);
    let column = |t: f64| (t - start) / (end - start) * COLUMNS;
    let (mut curves, mut state) = (vec![Curve::default(); run.last.len()], run.last.clone());
    let mut add = |t: f64, state: &[f64]| {
        curves.iter_mut().zip(state).for_each(|(curve, &y)| curve.add(column(t).floor(), [t, y]));
    };
    run.replay(|piece| {
        let width = column(piece.end) - column(piece.start);
        let parts = if run.is_adaptive() { (0.5 * width).max(4.0) as usize } else { 1 };
        for k in 0..=parts {
            let t = if k == parts {
                piece.end
            } else {
                piece.start + (piece.end - piece.start) * k as f64 / parts as f64
            };
            piece.at(t, &mut state);
            add(t, &state);
        }
        ControlFlow::Continue(())
    })?;
    add(end, &run.last);

    let only = if let [state] = model.states[..] { state.name() } else { "" };
    let mut panel = Panel::new(model.time.name(), only);
    let (stroke, is_marked) = match model.dynamics {
        Dynamics::Flow => (Stroke::Solid, false),
        Dynamics::Map => (Stroke::Thin, run.record.steps <= MARKED_STEPS),
    };
    for (i, mut curve) in curves.into_iter().enumerate() {
        curve.close();
        if is_marked {
            panel.add(Drawing::Markers(curve.points.clone(), Shape::Dot), Colour::Series(i));
        }
        let layer = panel.add(Drawing::Curve(curve.points, stroke), Colour::Series(i));
        if only.is_empty() {
            layer.legend(model.states[i].name());
        }
    }
    Ok(panel.into())
}
