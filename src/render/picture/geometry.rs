//! Curves and grids, cut to the unit square of a panel.

use super::scale::{EDGE, Scale, Viewport, bands};
use super::style::{self, Rgb};
use crate::figure::{Axis, Colour, Drawing, Grid, Panel, Point};
use crate::halt;

fn between(a: Point, b: Point, share: f64) -> Point {
    [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])]
}

pub fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The visible pieces of a curve (Liang and Barsky's clipping).
pub fn clip(view: &Viewport, points: &[Point]) -> Vec<Vec<Point>> {
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    let mut goes_on = false;
    for pair in points.windows(2) {
        let (a, b) = (view.unit(pair[0]), view.unit(pair[1]));
        let (mut enter, mut leave) = (0f64, 1f64);
        for k in 0..2 {
            // A curve that runs along an edge stays in.
            let [first, second] = [-EDGE, 1.0 + EDGE].map(|edge| (edge - a[k]) / (b[k] - a[k]));
            (enter, leave) = (enter.max(first.min(second)), leave.min(first.max(second)));
        }
        if enter >= leave || !distance(a, b).is_finite() {
            goes_on = false;
            continue;
        }
        let inside = |share| between(a, b, share).map(|unit| unit.clamp(0.0, 1.0));
        match pieces.last_mut() {
            Some(piece) if goes_on => piece.push(inside(leave)),
            _ => pieces.push(vec![inside(enter), inside(leave)]),
        }
        goes_on = leave == 1.0;
    }
    pieces
}

/// Drops points that lie within `tolerance` of the line left (Douglas and Peucker).
pub fn simplify(points: &[Point], tolerance: f64) -> Vec<Point> {
    const RUN: usize = 256;
    let mut kept = vec![points[0]];
    // Short runs bound the method's quadratic worst case.
    let runs = (0..points.len() - 1).step_by(RUN).map(|at| (at, (at + RUN).min(points.len() - 1)));
    let mut pending: Vec<(usize, usize)> = runs.rev().collect();
    while let Some((first, last)) = pending.pop() {
        halt::poll();
        let (a, b) = (points[first], points[last]);
        let offset = |p: Point| {
            let along = (p[0] - a[0]) * (b[0] - a[0]) + (p[1] - a[1]) * (b[1] - a[1]);
            let share = along / distance(a, b).powi(2).max(f64::MIN_POSITIVE);
            distance(p, between(a, b, share.clamp(0.0, 1.0)))
        };
        let offsets = (first + 1..last).map(|at| (offset(points[at]), at));
        match offsets.max_by(|p, q| p.0.total_cmp(&q.0)) {
            Some((offset, at)) if offset > tolerance => pending.extend([(at, last), (first, at)]),
            _ => kept.push(b),
        }
    }
    kept
}

/// The dashes of a curve, `on` long and `off` apart.
pub fn dashes(points: &[Point], [on, off]: [f64; 2]) -> Vec<Vec<Point>> {
    let (mut done, mut dash) = (Vec::new(), vec![points[0]]);
    let (mut left, mut drawing) = (on, true);
    for pair in points.windows(2) {
        let (length, mut gone) = (distance(pair[0], pair[1]), 0.0);
        while length - gone > left {
            gone += left;
            let point = between(pair[0], pair[1], gone / length);
            dash.push(point);
            let finished = std::mem::replace(&mut dash, vec![point]);
            done.extend(drawing.then_some(finished));
            (left, drawing) = (if drawing { off } else { on }, !drawing);
        }
        left -= length - gone;
        dash.push(pair[1]);
    }
    done.extend(drawing.then_some(dash));
    done
}

/// Cells of one colour, one above the other.
pub struct Tile {
    pub low: Point,
    pub high: Point,
    pub colour: Rgb,
    /// Which region it is, or how high on the colour scale, for a terminal with no colours.
    pub shade: Shade,
}

#[derive(Clone, Copy)]
pub enum Shade {
    Height(f64),
    Region(usize),
}

pub fn heat_scale(grid: &Grid<f64>) -> Scale {
    Scale::new(&Axis::default(), grid.cells.iter().copied(), 0.0)
}

/// The tiles of a heat map, of regions or of bars; none for other drawings.
pub fn tiles(panel: &Panel, view: &Viewport, drawing: &Drawing) -> Vec<Tile> {
    match drawing {
        Drawing::Heat(grid) => {
            let scale = heat_scale(grid);
            tile(panel, view, grid, |value| {
                value.is_finite().then(|| Shade::Height(scale.unit(*value)))
            })
        }
        Drawing::Regions(grid, _) => tile(panel, view, grid, |cell| cell.map(Shade::Region)),
        Drawing::Bars(ends) => ends.iter().filter_map(|end| bar(view, *end)).collect(),
        _ => Vec::new(),
    }
}

/// Those to the left have a colour of their own.
fn bar(view: &Viewport, [x, y]: Point) -> Option<Tile> {
    /// Of the distance between two bars.
    const HALF_WIDTH: f64 = 0.35;
    let corner = |point| view.unit(point).map(|unit| unit.clamp(0.0, 1.0));
    let (low, high) = (corner([x.min(0.0), y - HALF_WIDTH]), corner([x.max(0.0), y + HALF_WIDTH]));
    let side = usize::from(x < 0.0);
    let (colour, shade) = (style::rgb(Colour::Series(side)), Shade::Region(side));
    (low[0] < high[0] && low[1] < high[1]).then_some(Tile { low, high, colour, shade })
}

fn tile<T>(
    panel: &Panel,
    view: &Viewport,
    grid: &Grid<T>,
    shade: impl Fn(&T) -> Option<Shade>,
) -> Vec<Tile> {
    let mut tiles: Vec<Tile> = Vec::new();
    let rows = bands(&grid.y, panel.y.log);
    for column in bands(&grid.x, panel.x.log) {
        let mut below = None;
        for row in &rows {
            let corner = |point| view.unit(point).map(|unit| unit.clamp(0.0, 1.0));
            let (low, high) = (corner([column.from, row.from]), corner([column.to, row.to]));
            let cell = grid.cells.get(column.index * grid.y.len() + row.index);
            let Some(shade) =
                cell.and_then(&shade).filter(|_| low[0] < high[0] && low[1] < high[1])
            else {
                below = None;
                continue;
            };
            let colour = match shade {
                Shade::Height(height) => style::heat(height),
                Shade::Region(index) => style::region(index),
            };
            match tiles.last_mut() {
                Some(last) if below == Some(colour) => last.high = high,
                _ => tiles.push(Tile { low, high, colour, shade }),
            }
            below = Some(colour);
        }
    }
    tiles
}
