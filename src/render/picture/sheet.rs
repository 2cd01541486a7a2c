//! Lines, markers and text on a sheet, which kuva writes as SVG or PNG.
//!
//! Coordinates are CSS pixels from the top left.

use super::geometry::{dashes, simplify};
use super::style::{INK, Rgb, WHITE};
use crate::figure::{Point, Shape, Stroke};
use kuva::backend::{raster::RasterBackend, svg::SvgBackend};
use kuva::render::color::Color;
use kuva::render::render::{PathData, Primitive, Scene, TextAnchor};
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// Dots of a PNG to a pixel of the sheet: about 300 to the inch at the width of a page.
const RESOLUTION: f64 = 3.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Medium {
    Vector,
    Pixels,
}

pub struct Sheet {
    scene: Scene,
    medium: Medium,
}

fn paint([r, g, b]: Rgb) -> Color {
    Color::Rgb(r, g, b)
}

fn outline(points: &[Point]) -> String {
    let pairs: Vec<String> = points.iter().map(|[x, y]| format!("{x:.2} {y:.2}")).collect();
    format!("M{}", pairs.join("L"))
}

/// About how wide DejaVu Sans sets a text.
pub fn text_width(text: &str, size: u32) -> f64 {
    let em = |c: char| match c {
        ' ' | '.' | ',' | 'i' | 'l' | 'j' | 'f' | 't' | 'r' | '(' | ')' | '-' | '₀'..='₉' => {
            0.38
        }
        'm' | 'w' | 'M' | 'W' | '=' | '−' | '×' | '+' | '\u{2e80}'.. => 0.9,
        _ => 0.64,
    };
    text.chars().map(em).sum::<f64>() * f64::from(size)
}

impl Sheet {
    pub fn new([width, height]: Point, medium: Medium) -> Self {
        let mut scene = Scene::new(width.ceil(), height.ceil());
        scene.font_family = Some("DejaVu Sans, Verdana, Arial, sans-serif".into());
        let mut sheet = Self { scene, medium };
        sheet.group(r#"stroke-linejoin="round" stroke-linecap="round""#);
        sheet
    }

    pub fn svg(mut self) -> String {
        self.scene.elements.push(Primitive::GroupEnd);
        // With a view box the picture scales to the page that holds it.
        let opening = format!(r#"<svg viewBox="0 0 {} {}""#, self.scene.width, self.scene.height);
        SvgBackend::new().render_scene(&self.scene).replacen("<svg", &opening, 1) + "\n"
    }

    pub fn png(self) -> Vec<u8> {
        // Very many panels get fewer dots each, so that memory stays bounded.
        let scale = RESOLUTION.min((3e7 / (self.scene.width * self.scene.height)).sqrt());
        let backend = RasterBackend::new().with_scale(scale as f32);
        backend.render_scene(&self.scene).expect("a sheet is never empty")
    }

    fn group(&mut self, attributes: &str) {
        let extra_attrs = Some(attributes.to_owned());
        self.scene.elements.push(Primitive::GroupStart {
            transform: None,
            title: None,
            extra_attrs,
        });
    }

    fn path(&mut self, d: String, fill: Color, stroke: Color, width: f64, dash: Option<[f64; 2]>) {
        self.scene.elements.push(Primitive::Path(Box::new(PathData {
            d,
            fill: Some(fill),
            stroke,
            stroke_width: width,
            opacity: None,
            stroke_dasharray: dash.map(|[on, off]| format!("{on} {off}")),
        })));
    }

    pub fn line(&mut self, points: &[Point], stroke: Stroke, colour: Rgb) {
        let (width, dash) = match stroke {
            Stroke::Solid => (1.7, None),
            Stroke::Dashed => (1.5, Some([5.5, 5.0])),
            Stroke::Dotted => (1.5, Some([0.5, 3.5])),
            Stroke::Thin => (0.9, None),
        };
        let points = simplify(points, 0.05);
        if self.medium == Medium::Vector {
            return self.path(outline(&points), Color::None, paint(colour), width, dash);
        }
        // kuva's rasteriser starts its dashes afresh at every point, so we cut them here.
        for piece in dash.map_or_else(|| vec![points.clone()], |dash| dashes(&points, dash)) {
            self.scene.elements.push(Primitive::PolyLine {
                points: piece.into_iter().map(Into::into).collect(),
                stroke: paint(colour),
                stroke_width: width,
                stroke_dasharray: None,
            });
        }
    }

    fn polygon(&mut self, corners: &[Point], fill: Rgb, edge: Rgb) {
        self.path(outline(corners) + "Z", paint(fill), Color::None, 0.0, None);
        self.line(&[corners, &corners[..1]].concat(), Stroke::Thin, edge);
    }

    fn circle(&mut self, [cx, cy]: Point, r: f64, fill: Rgb) {
        let (fill_opacity, stroke, stroke_width) = (None, None, None);
        let circle =
            Primitive::Circle { cx, cy, r, fill: paint(fill), fill_opacity, stroke, stroke_width };
        self.scene.elements.push(circle);
    }

    pub fn marker(&mut self, [x, y]: Point, shape: Shape, colour: Rgb) {
        let around = |radius: f64, turn: f64| {
            [x + radius * (PI * turn).sin(), y - radius * (PI * turn).cos()]
        };
        let regular = |count: u8, radius: f64, start: f64| -> Vec<Point> {
            (0..count)
                .map(|k| around(radius, start + 2.0 * f64::from(k) / f64::from(count)))
                .collect()
        };
        match shape {
            Shape::Dot => self.circle([x, y], 1.9, colour),
            Shape::Disc => self.circle([x, y], 4.8, colour),
            Shape::Ring | Shape::HalfDisc => {
                self.circle([x, y], 4.8, colour);
                self.circle([x, y], 3.5, WHITE);
                if shape == Shape::HalfDisc {
                    self.polygon(&regular(24, 4.0, 1.0)[..=12], colour, colour);
                }
            }
            Shape::Square => self.polygon(&regular(4, 5.2, 0.25), colour, colour),
            Shape::Diamond => self.polygon(&regular(4, 5.4, 0.0), colour, colour),
            Shape::Triangle => self.polygon(&regular(3, 5.6, 0.0), colour, colour),
            Shape::Cross => {
                for turn in [0.25, 0.75] {
                    self.line(&[around(5.0, turn), around(5.0, turn + 1.0)], Stroke::Solid, colour);
                }
            }
        }
    }

    /// An arrow about `centre`, along a vector of length 1.
    pub fn arrow(&mut self, [x, y]: Point, [u, v]: Point, colour: Rgb) {
        let at = |along: f64, across: f64| [x + along * u - across * v, y + along * v + across * u];
        self.line(&[at(-6.0, 0.0), at(2.0, 0.0)], Stroke::Thin, colour);
        self.polygon(&[at(5.5, 0.0), at(1.5, 1.5), at(1.5, -1.5)], colour, colour);
    }

    pub fn cloud(&mut self, points: impl Iterator<Item = Point>, colour: Rgb) {
        let mut spots: Vec<[i32; 2]> =
            points.map(|p| p.map(|v| (2.0 * v).round() as i32)).collect();
        spots.sort_unstable();
        spots.dedup();
        let r = if spots.len() < 3000 { 0.9 } else { 0.45 };
        let spots = spots.into_iter().map(|spot| spot.map(|v| f64::from(v) / 2.0));
        if self.medium == Medium::Vector {
            let d = spots.map(|[x, y]| format!("M{x} {y}h0")).collect();
            return self.path(d, Color::None, paint(colour), 2.0 * r, None);
        }
        let (cx, cy) = spots.map(<(f64, f64)>::from).unzip();
        let (fill, fill_opacity, stroke, stroke_width) = (paint(colour), None, None, None);
        self.scene.elements.push(Primitive::CircleBatch {
            cx,
            cy,
            r,
            fill,
            fill_opacity,
            stroke,
            stroke_width,
        });
    }

    /// Rectangles, each from one corner to the opposite one, with no seams between them.
    pub fn rectangles(&mut self, rectangles: impl Iterator<Item = (Point, Point, Rgb)>) {
        let mut by_colour: BTreeMap<Rgb, String> = BTreeMap::new();
        for (a, b, colour) in rectangles {
            let [a, b] = [a, b].map(|corner| corner.map(|v| (v * RESOLUTION).round() / RESOLUTION));
            if self.medium == Medium::Vector {
                let d = format!("M{:.1} {:.1}H{:.1}V{:.1}H{0:.1}Z", a[0], a[1], b[0], b[1]);
                by_colour.entry(colour).or_default().push_str(&d);
                continue;
            }
            self.scene.elements.push(Primitive::Rect {
                x: a[0].min(b[0]),
                y: a[1].min(b[1]),
                width: (a[0] - b[0]).abs() + 0.3,
                height: (a[1] - b[1]).abs() + 0.3,
                fill: paint(colour),
                stroke: None,
                stroke_width: None,
                opacity: None,
            });
        }
        self.group(r#"shape-rendering="crispEdges""#);
        for (colour, d) in by_colour {
            self.path(d, paint(colour), Color::None, 0.0, None);
        }
        self.scene.elements.push(Primitive::GroupEnd);
    }

    /// Text whose middle is level with `at`.
    pub fn text(&mut self, at: Point, text: &str, size: u32, anchor: TextAnchor) {
        self.write([at[0], at[1] + 0.35 * f64::from(size)], text, size, anchor, None);
    }

    /// The name of a vertical axis, centred on `at`: on its side unless it is one short symbol.
    pub fn upright(&mut self, at: Point, text: &str, size: u32) {
        if text.chars().count() <= 2 {
            return self.text(at, text, size, TextAnchor::Middle);
        }
        self.write(
            [at[0] + 0.35 * f64::from(size), at[1]],
            text,
            size,
            TextAnchor::Middle,
            Some(-90.0),
        );
    }

    fn write(&mut self, at: Point, text: &str, size: u32, anchor: TextAnchor, rotate: Option<f64>) {
        let [x, y] = at.map(|v| (v * 2.0).round() / 2.0);
        // kuva takes text between dollars for TeX.
        let content = text.replace('$', "\\$");
        // Its rasteriser thickens turned letters, which a paler ink offsets.
        let is_thickened = rotate.is_some() && self.medium == Medium::Pixels;
        let color = Some(paint(if is_thickened { [0x40; 3] } else { INK }));
        self.scene.elements.push(Primitive::Text {
            x,
            y,
            content,
            size,
            anchor,
            rotate,
            bold: false,
            color,
        });
    }
}
