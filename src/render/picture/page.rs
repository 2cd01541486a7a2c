//! Lays a figure out on a sheet: panels, axes, labels, and legends beside the data.

use super::geometry::{clip, heat_scale, tiles};
use super::legend::{self, Swatch};
use super::scale::{Scale, Viewport};
use super::sheet::Anchor::{End, Middle, Start};
use super::sheet::{Sheet, text_width};
use super::style::{self, INK, rgb, typeset};
use crate::figure::{Drawing, Figure, Frame, Panel, Point, Stroke};

const SMALL: u32 = 12;
const LARGE: u32 = 15;
const LEGEND_ROW: f64 = 19.0;

/// A panel, and the place of its axes on the sheet.
struct Plot<'a> {
    panel: &'a Panel,
    view: Viewport,
    corner: Point,
    size: Point,
}

pub fn draw(figure: &Figure) -> Sheet {
    let panels = &figure.panels;
    let is_stack = panels.iter().all(|panel| panel.frame == Frame::Wide) && panels.len() <= 3;
    let columns = match panels.len() {
        count if is_stack || count == 1 => 1,
        2 | 4 => 2,
        _ => 3,
    };
    let frame = panels.iter().map(|panel| panel.frame).find(|frame| *frame != Frame::Wide);
    let size = match (frame.unwrap_or(Frame::Wide), panels.len()) {
        (Frame::Wide, 1) => [520.0, 320.0],
        _ if is_stack => [520.0, 190.0],
        (Frame::Wide, _) => [300.0, 200.0],
        (Frame::Bare, 1) => [480.0, 440.0],
        (Frame::Bare, _) => [400.0, 360.0],
        (_, 1) => [400.0, 400.0],
        _ => [280.0, 280.0],
    };
    let names = panels.iter().map(|panel| panel.y.names.len()).max().unwrap_or(0);
    let size = [size[0], f64::max(size[1], names as f64 * LEGEND_ROW)];
    let mut plots: Vec<Plot> = panels
        .iter()
        .map(|panel| Plot { panel, view: Viewport::of(panel), corner: [0.0; 2], size })
        .collect();
    let most = |measure: &dyn Fn(&Plot) -> f64| plots.iter().map(measure).fold(0.0, f64::max);
    let is_bare = panels.iter().all(|panel| panel.frame == Frame::Bare);
    let left = if is_bare {
        0.0
    } else {
        40.0 + most(&|plot| widest(&plot.view.y.ticks_of(&plot.panel.y, plot.tick_counts()[1])))
    };
    let right =
        22.0 + most(&|plot| plot.colour_bar().map_or(0.0, |(s, _)| 56.0 + widest(&s.ticks(5))));
    let above = 14.0 + most(&|plot| if plot.panel.title.is_some() { 20.0 } else { 0.0 });
    let cell = [left + size[0] + right, above + size[1] + if is_bare { 6.0 } else { 50.0 }];
    let top = if figure.title.is_some() { 30.0 } else { 0.0 };

    // A stack has a legend for each panel, and a grid one for all.
    let groups = panels.chunks(if columns == 1 { 1 } else { panels.len() });
    let mut legends: Vec<_> = groups.map(legend::entries).collect();
    if legends.iter().all(|entries| *entries == legends[0]) {
        legends.truncate(1);
    }
    let legend_width = legends.iter().flatten().map(|(_, text)| 44.0 + text_width(text, SMALL));
    let legend_width = legend_width.fold(0.0, f64::max).min(600.0);
    let legend_height = legends.iter().map(Vec::len).max().unwrap_or(0) as f64 * LEGEND_ROW + above;
    let cell = [cell[0], if columns == 1 { cell[1].max(legend_height) } else { cell[1] }];
    let body = [cell[0] * columns as f64, cell[1] * panels.len().div_ceil(columns).max(1) as f64];

    let mut sheet = Sheet::new([body[0] + legend_width, top + body[1].max(legend_height)]);
    if let Some(title) = &figure.title {
        sheet.text([(body[0] + left - right) / 2.0, 22.0], &typeset(title), LARGE, Middle);
    }
    for (place, plot) in plots.iter_mut().enumerate() {
        let (row, column) = ((place / columns) as f64, (place % columns) as f64);
        plot.corner = [column * cell[0] + left, top + row * cell[1] + above];
        plot.draw(&mut sheet, left);
    }
    for (row, entries) in legends.iter().enumerate() {
        draw_legend(&mut sheet, [body[0] - 4.0, top + row as f64 * cell[1] + above], entries);
    }
    sheet
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, label)| text_width(label, SMALL)).fold(0.0, f64::max)
}

fn draw_legend(sheet: &mut Sheet, [x, top]: Point, entries: &[(Swatch, String)]) {
    for (row, (sample, text)) in entries.iter().enumerate() {
        let y = top + (row as f64 + 0.5) * LEGEND_ROW;
        match *sample {
            Swatch::Line(stroke, colour) => {
                sheet.line(&[[x, y], [x + 26.0, y]], stroke, rgb(colour))
            }
            Swatch::Marker(shape, colour) => sheet.marker([x + 13.0, y], shape, rgb(colour)),
            Swatch::Region(index) => {
                let patch = ([x + 4.0, y - 6.0], [x + 22.0, y + 6.0], style::region(index));
                sheet.rectangles([patch].into_iter());
            }
            Swatch::Nothing => {}
        }
        sheet.text([x + 33.0, y], text, SMALL, Start);
    }
}

impl Plot<'_> {
    fn place(&self, [x, y]: Point) -> Point {
        [self.corner[0] + x * self.size[0], self.corner[1] + (1.0 - y) * self.size[1]]
    }

    fn visible(&self, point: &Point) -> Option<Point> {
        self.view.visible(*point).map(|unit| self.place(unit))
    }

    fn tick_counts(&self) -> [usize; 2] {
        let across = (self.size[0] / 75.0) as usize + 1;
        let fits = |count: &usize| {
            let ticks = self.view.x.ticks(*count);
            ticks.len() as f64 * (widest(&ticks) + 10.0) < self.size[0]
        };
        [(2..=across).rev().find(fits).unwrap_or(2), (self.size[1] / 70.0) as usize + 2]
    }

    fn colour_bar(&self) -> Option<(Scale, &str)> {
        self.panel.layers.iter().find_map(|layer| match &layer.drawing {
            Drawing::Heat(grid) => Some((heat_scale(grid), layer.legend.as_deref().unwrap_or(""))),
            _ => None,
        })
    }

    fn draw(&self, sheet: &mut Sheet, margin: f64) {
        // What labels should keep clear of, each with how much that matters.
        let mut obstacles: Vec<(Point, f64)> = Vec::new();
        for layer in &self.panel.layers {
            let colour = rgb(layer.colour);
            match &layer.drawing {
                Drawing::Curve(points, stroke) => {
                    for piece in clip(&self.view, points) {
                        let piece: Vec<Point> =
                            piece.into_iter().map(|unit| self.place(unit)).collect();
                        sheet.line(&piece, *stroke, colour);
                        if self.labels().next().is_some() {
                            let spots = super::geometry::dashes(&piece, [1.0, 3.0]);
                            obstacles.extend(spots.iter().map(|spot| (spot[0], 1.0)));
                        }
                    }
                }
                Drawing::Cloud(points) => {
                    sheet.cloud(points.iter().filter_map(|p| self.visible(p)), colour)
                }
                Drawing::Arrows(arrows) => {
                    for (at, motion) in arrows {
                        let direction = self.view.direction(*at, *motion, self.size);
                        if let (Some(place), Some([u, v])) = (self.visible(at), direction) {
                            sheet.arrow(place, [u, -v], colour);
                        }
                    }
                }
                Drawing::Heat(_) | Drawing::Regions(..) | Drawing::Bars(_) => {
                    let tiles = tiles(self.panel, &self.view, &layer.drawing).into_iter();
                    sheet.rectangles(
                        tiles.map(|t| (self.place(t.low), self.place(t.high), t.colour)),
                    );
                }
                Drawing::Caption(at, text) => {
                    sheet.text(self.place(self.view.unit(*at)), &typeset(text), SMALL, Middle);
                }
                Drawing::Markers(..) | Drawing::Label(..) => {}
            }
        }
        if self.panel.frame != Frame::Bare {
            self.draw_axes(sheet, margin);
        }
        // Markers go over the frame, as equilibria so often lie on an axis.
        for layer in &self.panel.layers {
            let Drawing::Markers(points, shape) = &layer.drawing else { continue };
            for place in points.iter().filter_map(|point| self.visible(point)) {
                sheet.marker(place, *shape, rgb(layer.colour));
                obstacles.push((place, 10.0));
            }
        }
        self.draw_labels(sheet, obstacles);
        if let Some(title) = &self.panel.title {
            let [x, y] = self.place([0.5, 1.0]);
            sheet.text([x, y - 15.0], &typeset(title), SMALL + 1, Middle);
        }
        if let Some((scale, name)) = self.colour_bar() {
            self.draw_colour_bar(sheet, scale, name);
        }
    }

    fn draw_axes(&self, sheet: &mut Sheet, margin: f64) {
        let frame = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]];
        sheet.line(&frame.map(|corner| self.place(corner)), Stroke::Thin, INK);
        let [across, up] = self.tick_counts();
        for (unit, label) in self.view.x.ticks(across) {
            let [x, y] = self.place([unit, 0.0]);
            sheet.line(&[[x, y], [x, y + 4.0]], Stroke::Thin, INK);
            sheet.text([x, y + 15.0], &label, SMALL, Middle);
        }
        for (unit, label) in self.view.y.ticks_of(&self.panel.y, up) {
            let [x, y] = self.place([0.0, unit]);
            sheet.line(&[[x, y], [x - 4.0, y]], Stroke::Thin, INK);
            sheet.text([x - 8.0, y], &label, SMALL, End);
        }
        let ([x, bottom], [left, y]) = (self.place([0.5, 0.0]), self.place([0.0, 0.5]));
        sheet.text([x, bottom + 35.0], &typeset(&self.panel.x.label), LARGE, Middle);
        sheet.upright([left - margin + 16.0, y], &typeset(&self.panel.y.label), LARGE);
    }

    fn draw_colour_bar(&self, sheet: &mut Sheet, scale: Scale, name: &str) {
        let at = |offset: f64, height: f64| {
            let [x, y] = self.place([1.0, height]);
            [x + offset, y]
        };
        let steps = (0..128).map(|step| f64::from(step) / 128.0);
        sheet.rectangles(steps.map(|h| (at(14.0, h), at(28.0, h + 1.0 / 128.0), style::heat(h))));
        let ticks = scale.ticks(5);
        for (height, label) in &ticks {
            sheet.line(&[at(28.0, *height), at(32.0, *height)], Stroke::Thin, INK);
            sheet.text(at(36.0, *height), label, SMALL, Start);
        }
        sheet.upright(at(54.0 + widest(&ticks), 0.5), &typeset(name), SMALL + 1);
    }

    fn labels(&self) -> impl Iterator<Item = (Point, String)> {
        self.panel.layers.iter().filter_map(|layer| match &layer.drawing {
            Drawing::Label(at, text) => Some((self.visible(at)?, typeset(text))),
            _ => None,
        })
    }

    /// Each label takes the emptiest of sixteen places around its point.
    fn draw_labels(&self, sheet: &mut Sheet, mut obstacles: Vec<(Point, f64)>) {
        let ([left, top], [right, bottom]) = (self.place([0.0, 1.0]), self.place([1.0, 0.0]));
        let sides = [[1, -1], [-1, -1], [1, 1], [-1, 1], [0, -1], [0, 1], [1, 0], [-1, 0]];
        for ([x, y], text) in self.labels() {
            crate::halt::poll();
            let half = [text_width(&text, SMALL) / 2.0 + 2.0, 8.0];
            let cost = |&([x, y], gap): &(Point, f64)| {
                let covers = |p: Point| (p[0] - x).abs() < half[0] && (p[1] - y).abs() < half[1];
                let inside = left < x - half[0]
                    && x + half[0] < right
                    && top < y - half[1]
                    && y + half[1] < bottom;
                let covered: f64 = obstacles.iter().filter(|o| covers(o.0)).map(|o| o.1).sum();
                covered + gap / 4.0 + if inside { 0.0 } else { 1000.0 }
            };
            let places = [4.0, 15.0].into_iter().flat_map(|gap| {
                sides.map(|[u, v]| {
                    ([x + f64::from(u) * (half[0] + gap), y + f64::from(v) * (half[1] + gap)], gap)
                })
            });
            let ([x, y], _) =
                places.min_by(|a, b| cost(a).total_cmp(&cost(b))).expect("sixteen places");
            sheet.text([x, y], &text, SMALL, Middle);
            let along = (0..=(half[0] / 2.0) as i32).map(|k| x - half[0] + 4.0 * f64::from(k));
            obstacles.extend(along.flat_map(|x| [([x, y - 5.0], 10.0), ([x, y + 5.0], 10.0)]));
        }
    }
}
