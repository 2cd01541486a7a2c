//! A sheet as PNG, painted by tiny-skia with an embedded DejaVu Sans.

use super::geometry::dashes;
use super::sheet::{Anchor, Element, Lettering, RESOLUTION, Sheet};
use super::style::{INK, Rgb};
use crate::figure::Point;
use crate::halt;
use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Paint, PathBuilder, Pixmap, Rect, Stroke, Transform,
};
use ttf_parser::{Face, OutlineBuilder};

/// Very many panels get fewer dots each, so that memory stays bounded.
const MOST_DOTS: f64 = 3e7;
/// A curve is painted in runs of this many segments, as one that crosses itself often is slow to fill.
const RUN: usize = 64;

struct Painter {
    pixmap: Pixmap,
    /// Dots to a pixel of the sheet.
    scale: f32,
    font: Face<'static>,
}

pub fn write(sheet: &Sheet) -> Vec<u8> {
    let scale = RESOLUTION.min((MOST_DOTS / (sheet.size[0] * sheet.size[1])).sqrt()) as f32;
    let [width, height] = sheet.size.map(|side| (side as f32 * scale).ceil() as u32);
    let mut pixmap = Pixmap::new(width, height).expect("a sheet is never empty");
    pixmap.fill(Color::WHITE);
    let font = Face::parse(dejavu::sans::regular(), 0).expect("a sound font");
    let mut painter = Painter { pixmap, scale, font };
    sheet.elements.iter().for_each(|element| painter.element(element));
    encode(&painter.pixmap).expect("writing to memory")
}

/// The sheet is opaque, so its premultiplied colours are the plain ones.
fn encode(pixmap: &Pixmap) -> Result<Vec<u8>, png::EncodingError> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, pixmap.width(), pixmap.height());
    encoder.set_color(png::ColorType::Rgba);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixmap.data())?;
    writer.finish()?;
    Ok(bytes)
}

fn paint([r, g, b]: Rgb) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, u8::MAX);
    paint
}

fn polyline(points: &[Point]) -> PathBuilder {
    let mut path = PathBuilder::new();
    for (k, &[x, y]) in points.iter().enumerate() {
        if k == 0 { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
    }
    path
}

impl Painter {
    fn transform(&self) -> Transform {
        Transform::from_scale(self.scale, self.scale)
    }

    fn element(&mut self, element: &Element) {
        match element {
            Element::Line { points, width, dash: None, colour } => {
                self.line(points, *width, *colour)
            }
            Element::Line { points, width, dash: Some(dash), colour } => {
                dashes(points, *dash).iter().for_each(|dash| self.line(dash, *width, *colour));
            }
            Element::Polygon { corners, colour } => {
                self.fill(polyline(corners), *colour, self.transform());
            }
            Element::Circle { centre, radius, colour } => self.circle(*centre, *radius, *colour),
            Element::Dots { centres, radius, colour } => {
                centres.iter().for_each(|centre| self.circle(*centre, *radius, *colour));
            }
            Element::Rectangles(by_colour) => {
                for (colour, all) in by_colour {
                    all.iter().for_each(|corners| self.rectangle(*corners, *colour));
                }
            }
            Element::Text(lettering) => self.text(lettering),
        }
    }

    fn line(&mut self, points: &[Point], width: f64, colour: Rgb) {
        let (line_cap, line_join) = (LineCap::Round, LineJoin::Round);
        let stroke = Stroke { width: width as f32, line_cap, line_join, ..Stroke::default() };
        for first in (0..points.len().saturating_sub(1)).step_by(RUN) {
            halt::poll();
            if let Some(path) = polyline(&points[first..points.len().min(first + RUN + 1)]).finish()
            {
                self.pixmap.stroke_path(&path, &paint(colour), &stroke, self.transform(), None);
            }
        }
    }

    fn fill(&mut self, path: PathBuilder, colour: Rgb, transform: Transform) {
        halt::poll();
        if let Some(path) = path.finish() {
            self.pixmap.fill_path(&path, &paint(colour), FillRule::Winding, transform, None);
        }
    }

    fn circle(&mut self, [x, y]: Point, radius: f64, colour: Rgb) {
        let mut path = PathBuilder::new();
        path.push_circle(x as f32, y as f32, radius as f32);
        self.fill(path, colour, self.transform());
    }

    /// On whole dots, so that neighbours meet exactly.
    fn rectangle(&mut self, corners: [Point; 2], colour: Rgb) {
        let [[a, b], [c, d]] =
            corners.map(|corner| corner.map(|v| (v as f32 * self.scale).round()));
        if let Some(rectangle) = Rect::from_ltrb(a.min(c), b.min(d), a.max(c), b.max(d))
            && a != c
            && b != d
        {
            let paint = Paint { anti_alias: false, ..paint(colour) };
            self.pixmap.fill_rect(rectangle, &paint, Transform::identity(), None);
        }
    }

    /// Letter after letter, with no shaping. One that the font lacks shows as its empty box.
    fn text(&mut self, Lettering { at: [x, y], text, size, anchor, is_turned }: &Lettering) {
        let mut pen = Pen { path: PathBuilder::new(), x: 0.0 };
        for letter in text.chars() {
            let glyph = self.font.glyph_index(letter).unwrap_or_default();
            self.font.outline_glyph(glyph, &mut pen);
            pen.x += f32::from(self.font.glyph_hor_advance(glyph).unwrap_or(0));
        }
        let before = match anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => pen.x / 2.0,
            Anchor::End => pen.x,
        };
        // The font's y points up.
        let unit = *size as f32 / f32::from(self.font.units_per_em());
        let placed = self.transform().pre_translate(*x as f32, *y as f32);
        let turned = if *is_turned { placed.pre_rotate(-90.0) } else { placed };
        self.fill(pen.path, INK, turned.pre_scale(unit, -unit).pre_translate(-before, 0.0));
    }
}

/// Traces letters in the font's units, each `x` to the right of its own origin.
struct Pen {
    path: PathBuilder,
    x: f32,
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.x + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.x + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.x + x1, y1, self.x + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.x + x1, y1, self.x + x2, y2, self.x + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
