//! What a legend lists.

use super::style::{rgb, typeset};
use crate::figure::{Colour, Drawing, Panel, Shape, Stroke};

/// More entries than this cannot be told apart by colour, nor fit beside a panel.
const MAX_ENTRIES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Swatch {
    Line(Stroke, Colour),
    Marker(Shape, Colour),
    Region(usize),
    Nothing,
}

pub fn entries(panels: &[Panel]) -> Vec<(Swatch, String)> {
    let mut entries: Vec<(Swatch, String)> = Vec::new();
    let mut seen = rustc_hash::FxHashSet::default();
    for layer in panels.iter().flat_map(|panel| &panel.layers) {
        let mut add = |sample, text: &String| {
            if seen.insert((text.clone(), rgb(layer.colour))) {
                entries.push((sample, typeset(text)));
            }
        };
        match (&layer.drawing, &layer.legend) {
            (Drawing::Regions(_, names), _) => {
                names.iter().enumerate().for_each(|(index, name)| add(Swatch::Region(index), name));
            }
            (Drawing::Curve(points, stroke), Some(text)) if points.len() > 1 => {
                add(Swatch::Line(*stroke, layer.colour), text);
            }
            (Drawing::Markers(points, shape), Some(text)) if !points.is_empty() => {
                add(Swatch::Marker(*shape, layer.colour), text);
            }
            (Drawing::Cloud(_), Some(text)) => add(Swatch::Marker(Shape::Dot, layer.colour), text),
            _ => {}
        }
    }
    entries.sort_by_key(|(sample, _)| matches!(sample, Swatch::Marker(..)));
    if entries.len() > MAX_ENTRIES {
        let rest = entries.split_off(MAX_ENTRIES - 1).len();
        entries.push((Swatch::Nothing, format!("and {rest} more")));
    }
    entries
}
