//! Lines, markers and text on a sheet, as a list of shapes that any format can be written from.
//!
//! Coordinates are CSS pixels from the top left.

use super::geometry::simplify;
use super::style::{Rgb, WHITE};
use crate::figure::{Point, Shape, Stroke};
use std::collections::BTreeMap;
use std::f64::consts::PI;

/// Dots of a PNG to a pixel of the sheet: about 300 to the inch at the width of a page.
pub const RESOLUTION: f64 = 3.0;
/// How far a thinned curve may stray from its points: a small part of a dot.
const STRAY: f64 = 0.05;

/// Which part of a text stands at its place.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

/// A line of text in the colour of ink.
pub struct Lettering {
    /// On the baseline.
    pub at: Point,
    pub text: String,
    pub size: u32,
    pub anchor: Anchor,
    /// Whether it reads upwards.
    pub is_turned: bool,
}

pub enum Element {
    /// With round joins and ends. A dash is its length and that of the gap.
    Line {
        points: Vec<Point>,
        width: f64,
        dash: Option<[f64; 2]>,
        colour: Rgb,
    },
    Polygon {
        corners: Vec<Point>,
        colour: Rgb,
    },
    Circle {
        centre: Point,
        radius: f64,
        colour: Rgb,
    },
    Dots {
        centres: Vec<Point>,
        radius: f64,
        colour: Rgb,
    },
    /// Opposite corners, by colour. Their edges are not smoothed, so no seams show.
    Rectangles(BTreeMap<Rgb, Vec<[Point; 2]>>),
    Text(Lettering),
}

/// White, with elements from the lowest to the topmost.
pub struct Sheet {
    pub size: Point,
    pub elements: Vec<Element>,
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
    pub fn new(size: Point) -> Self {
        Self { size: size.map(f64::ceil), elements: Vec::new() }
    }

    pub fn line(&mut self, points: &[Point], stroke: Stroke, colour: Rgb) {
        let (width, dash) = match stroke {
            Stroke::Solid => (1.7, None),
            Stroke::Dashed => (1.5, Some([5.5, 5.0])),
            Stroke::Dotted => (1.5, Some([0.5, 3.5])),
            Stroke::Thin => (0.9, None),
        };
        self.elements.push(Element::Line { points: simplify(points, STRAY), width, dash, colour });
    }

    fn polygon(&mut self, corners: &[Point], colour: Rgb) {
        self.elements.push(Element::Polygon { corners: corners.to_vec(), colour });
        self.line(&[corners, &corners[..1]].concat(), Stroke::Thin, colour);
    }

    fn circle(&mut self, centre: Point, radius: f64, colour: Rgb) {
        self.elements.push(Element::Circle { centre, radius, colour });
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
                    self.polygon(&regular(24, 4.0, 1.0)[..=12], colour);
                }
            }
            Shape::Square => self.polygon(&regular(4, 5.2, 0.25), colour),
            Shape::Diamond => self.polygon(&regular(4, 5.4, 0.0), colour),
            Shape::Triangle => self.polygon(&regular(3, 5.6, 0.0), colour),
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
        self.polygon(&[at(5.5, 0.0), at(1.5, 1.5), at(1.5, -1.5)], colour);
    }

    pub fn cloud(&mut self, points: impl Iterator<Item = Point>, colour: Rgb) {
        let mut spots: Vec<[i32; 2]> =
            points.map(|p| p.map(|v| (2.0 * v).round() as i32)).collect();
        spots.sort_unstable();
        spots.dedup();
        let radius = if spots.len() < 3000 { 0.9 } else { 0.45 };
        let centres = spots.into_iter().map(|spot| spot.map(|v| f64::from(v) / 2.0)).collect();
        self.elements.push(Element::Dots { centres, radius, colour });
    }

    /// Rectangles, each from one corner to the opposite one, with no seams between them.
    pub fn rectangles(&mut self, rectangles: impl Iterator<Item = (Point, Point, Rgb)>) {
        let mut by_colour: BTreeMap<Rgb, Vec<_>> = BTreeMap::new();
        for (a, b, colour) in rectangles {
            let on_dots = |corner: Point| corner.map(|v| (v * RESOLUTION).round() / RESOLUTION);
            by_colour.entry(colour).or_default().push([a, b].map(on_dots));
        }
        self.elements.push(Element::Rectangles(by_colour));
    }

    /// Text whose middle is level with `at`.
    pub fn text(&mut self, at: Point, text: &str, size: u32, anchor: Anchor) {
        self.write([at[0], at[1] + 0.35 * f64::from(size)], text, size, anchor, false);
    }

    /// The name of a vertical axis, centred on `at`: on its side unless it is one short symbol.
    pub fn upright(&mut self, at: Point, text: &str, size: u32) {
        if text.chars().count() <= 2 {
            return self.text(at, text, size, Anchor::Middle);
        }
        self.write([at[0] + 0.35 * f64::from(size), at[1]], text, size, Anchor::Middle, true);
    }

    fn write(&mut self, at: Point, text: &str, size: u32, anchor: Anchor, is_turned: bool) {
        let (at, text) = (at.map(|v| (v * 2.0).round() / 2.0), text.to_owned());
        self.elements.push(Element::Text(Lettering { at, text, size, anchor, is_turned }));
    }
}
