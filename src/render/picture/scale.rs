//! Ranges and ticks. A scale maps the visible part of an axis onto 0 to 1.

use super::style::{superscript, typeset};
use crate::figure::{Axis, Drawing, Grid, Panel, Point};

/// The ends of a range stay within this, so that its width is finite.
const LARGEST: f64 = 1e300;
/// A range is no narrower than this, so that its width can be divided by.
const SMALLEST: f64 = 1e-300;
/// A spread below this share of the values is rounding noise about a constant: not worth an axis.
const NOISE: f64 = 1e-11;
/// Rounding must not move a round number across a power of ten, or off the end of its axis.
const ROUNDING: f64 = 1e-9;
/// A point this far outside the unit square counts as on its edge. It is far less than a pixel, and
/// far more than the error with which a point on an axis is computed.
pub const EDGE: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Scale {
    /// The ends, as logarithms on a logarithmic axis.
    low: f64,
    high: f64,
    log: bool,
}

impl Scale {
    /// The scale of `axis`, or where it has no range, one that holds `values` with a margin.
    pub fn new(axis: &Axis, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let log = axis.log;
        let along = |value: f64| if log { value.log10() } else { value };
        let cap = |value: f64| value.clamp(-LARGEST, LARGEST);
        if let Some([low, high]) = axis.range.map(|range| range.map(along).map(cap))
            && low < high
            && (!log || low > -LARGEST)
        {
            return Self { low, high, log };
        }
        let ends = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
        let values = values.map(along).filter(|value| value.is_finite()).map(cap);
        let (low, high) = values.fold((f64::INFINITY, f64::NEG_INFINITY), ends);
        if low > high {
            return Self { low: 0.0, high: 1.0, log };
        }
        let pad = match high - low {
            width if width > NOISE * high.abs() && width > SMALLEST => margin * width,
            _ if high.abs() > SMALLEST => 0.1 * high.abs(),
            _ => 1.0,
        };
        Self { low: low - pad, high: high + pad, log }
    }

    pub fn unit(&self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.low) / (self.high - self.low)
    }

    /// The ticks of `axis`: its names, if it has any.
    pub fn ticks_of(&self, axis: &Axis, count: usize) -> Vec<(f64, String)> {
        if axis.names.is_empty() {
            return self.ticks(count);
        }
        let named =
            axis.names.iter().zip(0..).map(|(name, k)| (self.unit(k.into()), typeset(name)));
        named.filter(|(unit, _)| (0.0..=1.0).contains(unit)).collect()
    }

    /// About `count` round values, each with its place and its label.
    pub fn ticks(&self, count: usize) -> Vec<(f64, String)> {
        let width = self.high - self.low;
        if self.log && width >= 1.5 {
            let step = round_step(width, count).max(1.0);
            let label = |power: f64| format!("10{}", superscript(&(power as i64).to_string()));
            let powers = multiples(self.low, self.high, step);
            return powers.map(|power| ((power - self.low) / width, label(power))).collect();
        }
        let [low, high] =
            [self.low, self.high].map(|end| if self.log { 10f64.powf(end) } else { end });
        let (step, size) = (round_step(high - low, count), low.abs().max(high.abs()));
        let last_place = (step.log10() + ROUNDING).floor();
        let label = |value: f64| match size {
            1e-3..1e6 => format!("{:.*}", (-last_place).clamp(0.0, 17.0) as usize, value + 0.0),
            _ if value == 0.0 => "0".to_owned(),
            _ => {
                let power = (size.log10() + ROUNDING).floor();
                let digits = (power - last_place).clamp(0.0, 17.0) as usize;
                let mantissa = value / 10f64.powf(power);
                format!("{mantissa:.digits$}×10{}", superscript(&(power as i64).to_string()))
            }
        };
        multiples(low, high, step).map(|v| (self.unit(v), label(v).replace('-', "−"))).collect()
    }
}

/// 1, 2 or 5 times a power of ten.
fn round_step(width: f64, count: usize) -> f64 {
    let rough = width / count.max(1) as f64;
    let power = 10f64.powf(rough.log10().floor());
    match rough / power {
        ..1.45 => power,
        ..3.2 => 2.0 * power,
        ..7.1 => 5.0 * power,
        _ => 10.0 * power,
    }
}

fn multiples(low: f64, high: f64, step: f64) -> impl Iterator<Item = f64> {
    let first = (low / step - ROUNDING).ceil();
    (0..40)
        .map(move |k| (first + f64::from(k)) * step)
        .take_while(move |v| *v <= high + ROUNDING * step)
}

/// The two scales of a panel.
#[derive(Clone, Copy)]
pub struct Viewport {
    pub x: Scale,
    pub y: Scale,
}

impl Viewport {
    pub fn of(panel: &Panel) -> Self {
        let is_map = |drawing: &Drawing| matches!(drawing, Drawing::Heat(_) | Drawing::Regions(..));
        let has_map = panel.layers.iter().any(|layer| is_map(&layer.drawing));
        let margin = if has_map { 0.0 } else { 0.04 };
        let points: Vec<Point> =
            panel.layers.iter().flat_map(|layer| extent(&layer.drawing, panel)).collect();
        let drawn = || points.iter().filter(|point| point[0].is_finite() && point[1].is_finite());
        let x = Scale::new(&panel.x, drawn().map(|point| point[0]), margin);
        let visible =
            drawn().filter(|point| (-ROUNDING..=1.0 + ROUNDING).contains(&x.unit(point[0])));
        Self { x, y: Scale::new(&panel.y, visible.map(|point| point[1]), margin) }
    }

    pub fn unit(&self, [x, y]: Point) -> Point {
        [self.x.unit(x), self.y.unit(y)]
    }

    /// The place of a point, if it is in view.
    pub fn visible(&self, point: Point) -> Option<Point> {
        Some(self.unit(point)).filter(|unit| unit.iter().all(|u| (-EDGE..=1.0 + EDGE).contains(u)))
    }

    /// The direction of a motion on a panel of the given size, as a vector of length 1.
    pub fn direction(&self, at: Point, motion: Point, size: Point) -> Option<Point> {
        let along = |scale: &Scale, k: usize| {
            let stretch = if scale.log { at[k] * std::f64::consts::LN_10 } else { 1.0 };
            size[k] * motion[k] / stretch / (scale.high - scale.low)
        };
        let (x, y) = (along(&self.x, 0), along(&self.y, 1));
        Some([x / x.hypot(y), y / x.hypot(y)]).filter(|[x, y]| x.is_finite() && y.is_finite())
    }
}

fn extent(drawing: &Drawing, panel: &Panel) -> Vec<Point> {
    let corners = |x: &[f64], y: &[f64]| {
        let (x, y) = (bands(x, panel.x.log), bands(y, panel.y.log));
        let low = x.first().zip(y.first()).map(|(x, y)| [x.from, y.from]);
        low.into_iter().chain(x.last().zip(y.last()).map(|(x, y)| [x.to, y.to])).collect()
    };
    match drawing {
        Drawing::Curve(points, _) | Drawing::Markers(points, _) | Drawing::Cloud(points) => {
            points.clone()
        }
        Drawing::Label(point, _) | Drawing::Caption(point, _) => vec![*point],
        Drawing::Bars(ends) => ends.iter().flat_map(|&[x, y]| [[0.0, y], [x, y]]).collect(),
        Drawing::Arrows(arrows) => arrows.iter().map(|(at, _)| *at).collect(),
        Drawing::Heat(Grid { x, y, .. }) | Drawing::Regions(Grid { x, y, .. }, _) => corners(x, y),
    }
}

/// The stretch of an axis that a row or column of a grid covers.
pub struct Band {
    pub index: usize,
    pub from: f64,
    pub to: f64,
}

/// The bands around `centres`, rising, and thinned to what a picture can show.
pub fn bands(centres: &[f64], log: bool) -> Vec<Band> {
    let along = |index: usize| if log { centres[index].log10() } else { centres[index] };
    let back = |value: f64| if log { 10f64.powf(value) } else { value };
    let mut order: Vec<usize> = (0..centres.len()).filter(|i| along(*i).is_finite()).collect();
    order.sort_by(|a, b| centres[*a].total_cmp(&centres[*b]));
    let stride = order.len().div_ceil(512).max(1);
    let order: Vec<usize> = order.into_iter().step_by(stride).collect();
    let gap = |k: usize| match order.len() {
        1 => 1.0,
        n => along(order[k.clamp(1, n - 1)]) - along(order[k.clamp(1, n - 1) - 1]),
    };
    let band = |(k, &index): (usize, &usize)| Band {
        index,
        from: back(along(index) - gap(k) / 2.0),
        to: back(along(index) + gap(k + 1) / 2.0),
    };
    order.iter().enumerate().map(band).collect()
}
