//! A sheet as SVG. Its text stays text, in the reader's fonts.

use super::sheet::{Anchor, Element, Lettering, Sheet};
use super::style::{INK, Rgb};
use crate::figure::Point;

pub fn write(sheet: &Sheet) -> String {
    let [width, height] = sheet.size;
    let elements: String = sheet.elements.iter().map(element).collect();
    // With a view box the picture scales to the page that holds it.
    format!(
        "<svg viewBox=\"0 0 {width} {height}\" xmlns=\"http://www.w3.org/2000/svg\" \
         width=\"{width}\" height=\"{height}\" font-family=\"DejaVu Sans, Verdana, Arial, sans-serif\">\
         <rect width=\"100%\" height=\"100%\" fill=\"white\" />\
         <g stroke-linejoin=\"round\" stroke-linecap=\"round\">{elements}</g></svg>\n"
    )
}

fn element(element: &Element) -> String {
    match element {
        Element::Line { points, width, dash, colour } => {
            stroked(&outline(points), *width, *dash, *colour)
        }
        Element::Polygon { corners, colour } => filled(&(outline(corners) + "Z"), *colour),
        Element::Circle { centre, radius, colour } => {
            let [x, y] = centre.map(|v| (v * 100.0).round() / 100.0);
            format!(r#"<circle cx="{x}" cy="{y}" r="{radius}" fill="{}" />"#, hex(*colour))
        }
        // A line of no length with round ends is a dot, in far fewer bytes than a circle.
        Element::Dots { centres, radius, colour } => {
            let dots: String = centres.iter().map(|[x, y]| format!("M{x} {y}h0")).collect();
            stroked(&dots, 2.0 * radius, None, *colour)
        }
        Element::Rectangles(by_colour) => {
            let rectangle =
                |[[a, b], [c, d]]: &[Point; 2]| format!("M{a:.1} {b:.1}H{c:.1}V{d:.1}H{a:.1}Z");
            let paths = by_colour.iter().map(|(colour, all)| {
                filled(&all.iter().map(rectangle).collect::<String>(), *colour)
            });
            format!(r#"<g shape-rendering="crispEdges">{}</g>"#, paths.collect::<String>())
        }
        Element::Text(lettering) => text(lettering),
    }
}

fn hex([r, g, b]: Rgb) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

fn outline(points: &[Point]) -> String {
    let pairs: Vec<String> = points.iter().map(|[x, y]| format!("{x:.2} {y:.2}")).collect();
    format!("M{}", pairs.join("L"))
}

fn stroked(path: &str, width: f64, dash: Option<[f64; 2]>, colour: Rgb) -> String {
    let dash = dash.map_or(String::new(), |[on, off]| format!(r#" stroke-dasharray="{on} {off}""#));
    format!(
        r#"<path d="{path}" stroke="{}" stroke-width="{width}" fill="none"{dash} />"#,
        hex(colour)
    )
}

fn filled(path: &str, colour: Rgb) -> String {
    format!(r#"<path d="{path}" stroke="none" stroke-width="0" fill="{}" />"#, hex(colour))
}

fn text(Lettering { at: [x, y], text, size, anchor, is_turned }: &Lettering) -> String {
    let anchor = match anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let turn =
        if *is_turned { format!(r#" transform="rotate(-90,{x},{y})""#) } else { String::new() };
    let entities =
        [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&apos;")];
    let text = entities.iter().fold(text.clone(), |text, (c, entity)| text.replace(*c, entity));
    format!(
        r#"<text x="{x}" y="{y}" font-size="{size}" text-anchor="{anchor}" fill="{}"{turn}>{text}</text>"#,
        hex(INK)
    )
}
