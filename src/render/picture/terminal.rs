//! A figure in text: curves in Braille dots, eight to a character.

use super::geometry::{Shade, clip, dashes, distance, heat_scale, simplify, tiles};
use super::legend::{self, Swatch};
use super::scale::Viewport;
use super::style::{self, typeset};
use crate::figure::{Colour, Drawing, Figure, Frame, Panel, Point, Shape, Stroke};
use crate::render::Screen;
use colored::{Color, Colorize};
use unicode_width::UnicodeWidthStr;

const HEIGHTS: [char; 5] = ['·', '░', '▒', '▓', '█'];
const REGIONS: [char; 8] = ['░', '▓', '▒', '█', '╱', '╲', '═', '║'];

#[derive(Clone, Copy, Default)]
struct Character {
    dots: u8,
    /// Shown where there are no dots: an arrow or a shade.
    under: Option<char>,
    /// Shown whatever else there is: a marker or a letter.
    over: Option<char>,
    colour: Option<Color>,
}

struct Canvas {
    columns: usize,
    rows: usize,
    cells: Vec<Character>,
    screen: Screen,
}

pub fn terminal(figure: &Figure, screen: Screen) -> String {
    let title = figure.title.iter().map(|title| screen.paint(&typeset(title), Colorize::bold));
    let screen = Screen { width: screen.width.clamp(40, 110), ..screen };
    let rows = if figure.panels.len() > 1 { 12 } else { 18 };
    let panels = figure.panels.iter().map(|panel| draw(panel, screen, rows));
    title.chain(panels).collect::<Vec<_>>().join("\n")
}

/// The terminal's own colours, which suit its background.
fn tint(colour: Colour) -> Option<Color> {
    use Color::*;
    let series = [BrightBlue, Red, Green, Magenta, Yellow, Cyan];
    match colour {
        Colour::Series(index) => Some(series[index % series.len()]),
        Colour::Ink => None,
        Colour::Faint => Some(BrightBlack),
    }
}

fn tinted(text: &str, colour: Option<Color>, screen: Screen) -> String {
    colour.map_or(text.to_owned(), |colour| screen.paint(text, |text| text.color(colour)))
}

fn glyph(shape: Shape) -> char {
    match shape {
        Shape::Disc => '●',
        Shape::Ring => '○',
        Shape::HalfDisc => '◐',
        Shape::Square => '■',
        Shape::Diamond => '◆',
        Shape::Triangle => '▲',
        Shape::Cross => '×',
        Shape::Dot => '·',
    }
}

fn shaded(shade: Shade, screen: Screen) -> (char, Option<Color>) {
    match shade {
        Shade::Region(index) => (REGIONS[index % REGIONS.len()], tint(Colour::Series(index))),
        Shade::Height(height) if screen.coloured => {
            let [r, g, b] = style::heat(height);
            ('█', Some(Color::TrueColor { r, g, b }))
        }
        Shade::Height(height) => (HEIGHTS[((height * 5.0) as usize).min(4)], None),
    }
}

fn draw(panel: &Panel, screen: Screen, rows: usize) -> String {
    let view = Viewport::of(panel);
    let framed = panel.frame != Frame::Bare;
    let ticks = if framed { view.y.ticks_of(&panel.y, rows / 4) } else { Vec::new() };
    let margin = ticks.iter().map(|(_, label)| label.width()).max().unwrap_or(0) + 1;
    let room = screen.width.saturating_sub(margin + 4).max(10);
    let (columns, rows) = match panel.frame {
        Frame::Wide if !panel.y.names.is_empty() => (room, panel.y.names.len()),
        Frame::Wide => (room, rows),
        _ => (room.min(3 * rows + 6), rows + 4),
    };
    let mut canvas =
        Canvas { columns, rows, cells: vec![Character::default(); columns * rows], screen };
    canvas.paint(panel, &view);
    if panel.frame == Frame::Wide && !screen.coloured {
        canvas.name_curves(panel, &view);
    }

    let mut lines: Vec<String> = panel.title.iter().map(|title| typeset(title)).collect();
    if framed && !panel.y.label.is_empty() {
        lines.push(format!("{:margin$}{}", "", typeset(&panel.y.label)));
    }
    for row in 0..rows {
        let tick = ticks.iter().find(|(unit, _)| canvas.cell_of([0.0, *unit])[1] == row);
        let axis = match tick {
            Some((_, label)) => format!("{label:>0$} ┤", margin - 1),
            None => format!("{:margin$}{}", "", if framed { '│' } else { ' ' }),
        };
        lines.push((axis + &canvas.row(row)).trim_end().to_owned());
    }
    if framed {
        lines.extend(canvas.bottom_axis(&view, margin));
        let label = typeset(&panel.x.label);
        lines.push(format!("{:margin$} {label:^columns$}", "").trim_end().to_owned());
    }
    lines.extend(key(panel, margin, screen));
    lines.join("\n")
}

/// The legend, in as many lines as it needs.
fn key(panel: &Panel, margin: usize, screen: Screen) -> Vec<String> {
    let width = screen.width;
    let tinted = |text: &str, colour| tinted(text, colour, screen);
    let sample = |sample| match sample {
        Swatch::Line(Stroke::Dashed, colour) => tinted("╌╌", tint(colour)),
        Swatch::Line(Stroke::Dotted, colour) => tinted("┈┈", tint(colour)),
        Swatch::Line(_, colour) => tinted("──", tint(colour)),
        Swatch::Marker(shape, colour) => tinted(&format!(" {}", glyph(shape)), tint(colour)),
        Swatch::Region(index) => {
            let (fill, colour) = shaded(Shade::Region(index), screen);
            tinted(&format!("{fill}{fill}"), colour)
        }
        Swatch::Nothing => "  ".to_owned(),
    };
    let mut entries: Vec<(String, String)> = legend::entries(std::slice::from_ref(panel))
        .into_iter()
        .map(|(s, text)| (sample(s), text))
        .collect();
    for layer in &panel.layers {
        let Drawing::Heat(grid) = &layer.drawing else { continue };
        entries.extend(layer.legend.iter().map(|name| (String::new(), typeset(name) + ":")));
        entries.extend(heat_scale(grid).ticks(4).into_iter().map(|(height, label)| {
            let (fill, colour) = shaded(Shade::Height(height), screen);
            (tinted(&format!("{fill}{fill}"), colour), label)
        }));
    }
    let (mut lines, mut used) = (Vec::<String>::new(), 0);
    for (sample, text) in entries {
        let needed = text.width() + 6;
        match lines.last_mut() {
            Some(line) if used + needed <= width => *line += &format!("   {sample} {text}"),
            _ => {
                lines.push(format!("{:margin$} {sample} {text}", ""));
                used = margin;
            }
        }
        used += needed;
    }
    lines
}

impl Canvas {
    /// A place in the unit square, in dots from the top left.
    fn dots_of(&self, [x, y]: Point) -> Point {
        [x * (2 * self.columns - 1) as f64, (1.0 - y) * (4 * self.rows - 1) as f64]
    }

    fn cell_of(&self, unit: Point) -> [usize; 2] {
        let [x, y] = self.dots_of(unit.map(|u| u.clamp(0.0, 1.0))).map(|v| v.round() as usize);
        [x / 2, y / 4]
    }

    fn cell(&mut self, unit: Point) -> &mut Character {
        let [column, row] = self.cell_of(unit);
        &mut self.cells[row * self.columns + column]
    }

    fn dot(&mut self, place: Point, colour: Option<Color>) {
        const BITS: [[u8; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
        let [x, y] = place.map(|v| v.round() as usize);
        let cell = &mut self.cells[y / 4 * self.columns + x / 2];
        cell.dots |= BITS[x % 2][y % 4];
        if cell.over.is_none() {
            cell.colour = colour;
        }
    }

    fn curve(&mut self, piece: Vec<Point>, stroke: Stroke, colour: Option<Color>) {
        let points: Vec<Point> = piece.into_iter().map(|unit| self.dots_of(unit)).collect();
        let points = simplify(&points, 0.2);
        let strokes = match stroke {
            Stroke::Dashed => dashes(&points, [2.5, 4.0]),
            Stroke::Dotted => dashes(&points, [0.01, 3.0]),
            Stroke::Solid | Stroke::Thin => vec![points],
        };
        for pair in strokes.iter().flat_map(|stroke| stroke.windows(2)) {
            let steps = distance(pair[0], pair[1]).ceil().max(1.0);
            for share in (0..=steps as u32).map(|step| f64::from(step) / steps) {
                self.dot([0, 1].map(|k| pair[0][k] + share * (pair[1][k] - pair[0][k])), colour);
            }
        }
    }

    /// Writes at the first of `starts` (column, row) where no marker or other text is.
    fn write(&mut self, text: &str, starts: &[[isize; 2]]) {
        let length = text.chars().count();
        let free = starts.iter().find_map(|&[column, row]| {
            let (column, row) = (usize::try_from(column).ok()?, usize::try_from(row).ok()?);
            let start = row * self.columns + column;
            let cells = self.cells.get(start..start + length)?;
            (column + length <= self.columns && cells.iter().all(|c| c.over.is_none()))
                .then_some(start)
        });
        for (cell, letter) in
            self.cells.iter_mut().skip(free.unwrap_or(usize::MAX)).zip(text.chars())
        {
            (cell.over, cell.colour) = (Some(letter), None);
        }
    }

    fn paint(&mut self, panel: &Panel, view: &Viewport) {
        // At this resolution a sheaf of thin curves would hide all the others.
        let mut sheaves = rustc_hash::FxHashMap::<&str, usize>::default();
        for layer in &panel.layers {
            if let (Drawing::Curve(_, Stroke::Thin), Some(legend)) = (&layer.drawing, &layer.legend)
                && *sheaves.entry(legend).and_modify(|count| *count += 1).or_default() >= 3
            {
                continue;
            }
            let colour = tint(layer.colour);
            match &layer.drawing {
                Drawing::Curve(points, stroke) => {
                    clip(view, points)
                        .into_iter()
                        .for_each(|piece| self.curve(piece, *stroke, colour));
                }
                Drawing::Cloud(points) | Drawing::Markers(points, Shape::Dot) => {
                    for unit in points.iter().filter_map(|point| view.visible(*point)) {
                        self.dot(self.dots_of(unit), colour);
                    }
                }
                Drawing::Markers(points, shape) => {
                    for unit in points.iter().filter_map(|point| view.visible(*point)) {
                        let cell = self.cell(unit);
                        (cell.over, cell.colour) = (Some(glyph(*shape)), colour);
                    }
                }
                Drawing::Arrows(arrows) => self.arrows(view, arrows, colour),
                Drawing::Heat(_) | Drawing::Regions(..) | Drawing::Bars(_) => {
                    for mut tile in tiles(panel, view, &layer.drawing) {
                        // A bar is one row high, so that it cannot spill into its neighbour's.
                        if matches!(layer.drawing, Drawing::Bars(_)) {
                            let middle = (tile.low[1] + tile.high[1]) / 2.0;
                            (tile.low[1], tile.high[1]) = (middle, middle);
                        }
                        let ([left, bottom], [right, top]) =
                            (self.cell_of(tile.low), self.cell_of(tile.high));
                        let (fill, colour) = shaded(tile.shade, self.screen);
                        for row in top..=bottom {
                            let cells = &mut self.cells[row * self.columns..][left..=right];
                            cells.fill(Character {
                                under: Some(fill),
                                colour,
                                ..Character::default()
                            });
                        }
                    }
                }
                Drawing::Label(..) | Drawing::Caption(..) => {}
            }
        }
        for layer in &panel.layers {
            let (Drawing::Label(at, text) | Drawing::Caption(at, text)) = &layer.drawing else {
                continue;
            };
            let Some(unit) = view.visible(*at) else { continue };
            let text = typeset(text);
            let ([x, y], length) =
                (self.cell_of(unit).map(|v| v as isize), text.chars().count() as isize);
            let beside = [
                [x + 1, y - 1],
                [x - length, y - 1],
                [x + 1, y + 1],
                [x - length, y + 1],
                [x + 2, y],
            ];
            let centred = [[x - length / 2, y], [x, y], [x + 1 - length, y]];
            self.write(
                &text,
                if matches!(layer.drawing, Drawing::Label(..)) { &beside } else { &centred },
            );
        }
    }

    /// Without colours a legend cannot tell curves apart, so short names go at their ends.
    fn name_curves(&mut self, panel: &Panel, view: &Viewport) {
        for layer in &panel.layers {
            if let (Drawing::Curve(points, _), Some(name)) = (&layer.drawing, &layer.legend)
                && let Some(end) = points.iter().rev().find_map(|point| view.visible(*point))
                && name.len() <= 12
            {
                let (name, [x, y]) = (typeset(name), self.cell_of(end).map(|v| v as isize));
                let left = x + 1 - name.chars().count() as isize;
                self.write(&name, &[[x + 1, y], [left, y], [left, y - 1], [left, y + 1]]);
            }
        }
    }

    /// At most one arrow in each block of six columns by three rows, or they would hide the curves.
    fn arrows(&mut self, view: &Viewport, arrows: &[(Point, Point)], colour: Option<Color>) {
        let size = self.dots_of([1.0, 0.0]);
        let mut blocks = rustc_hash::FxHashSet::default();
        for (at, motion) in arrows {
            let (Some(unit), Some([u, v])) =
                (view.visible(*at), view.direction(*at, *motion, size))
            else {
                continue;
            };
            let [column, row] = self.cell_of(unit);
            let cell = self.cell(unit);
            if cell.dots == 0 && blocks.insert([column / 6, row / 3]) {
                let eighth = (v.atan2(u) / std::f64::consts::FRAC_PI_4).round().rem_euclid(8.0);
                (cell.under, cell.colour) = ("→↗↑↖←↙↓↘".chars().nth(eighth as usize), colour);
            }
        }
    }

    fn row(&self, row: usize) -> String {
        let letter = |cell: &Character| {
            let dots = char::from_u32(0x2800 + u32::from(cell.dots)).filter(|_| cell.dots != 0);
            cell.over.or(dots).or(cell.under).unwrap_or(' ')
        };
        let runs =
            self.cells[row * self.columns..][..self.columns].chunk_by(|a, b| a.colour == b.colour);
        runs.map(|run| {
            tinted(&run.iter().map(letter).collect::<String>(), run[0].colour, self.screen)
        })
        .collect()
    }

    fn bottom_axis(&self, view: &Viewport, margin: usize) -> [String; 2] {
        let (mut rule, mut labels) = (vec!['─'; self.columns], String::new());
        for (unit, label) in view.x.ticks(self.columns / 13) {
            let column = self.cell_of([unit, 0.0])[0];
            rule[column] = '┬';
            let start = (margin + 1 + column).saturating_sub(label.width() / 2);
            if start > labels.width() {
                labels += &(" ".repeat(start - labels.width()) + &label);
            }
        }
        [format!("{:margin$}└{}", "", String::from_iter(rule)), labels]
    }
}
