//! A picture as plain data, in the coordinates of the problem. `eval` builds it; `render`
//! chooses ranges, ticks and colours, and draws it in the terminal, as SVG or as PNG.
//!
//! In every text, names are typeset: `alpha1` is drawn as α₁.

pub type Point = [f64; 2];

#[derive(Clone, Debug, Default)]
pub struct Figure {
    pub title: Option<String>,
    pub panels: Vec<Panel>,
}

impl From<Panel> for Figure {
    fn from(panel: Panel) -> Self {
        Self { title: None, panels: vec![panel] }
    }
}

/// One pair of axes. Later layers are drawn over earlier ones.
#[derive(Clone, Debug, Default)]
pub struct Panel {
    pub title: Option<String>,
    pub x: Axis,
    pub y: Axis,
    pub frame: Frame,
    pub layers: Vec<Layer>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Frame {
    /// For a quantity against time or a parameter.
    #[default]
    Wide,
    /// For a phase plane or a map of two parameters.
    Square,
    /// No axes: the layers draw their own, as in a projection of three states.
    Bare,
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub label: String,
    /// What lies outside is clipped. Without a range, the axis fits the data.
    pub range: Option<[f64; 2]>,
    pub log: bool,
    /// If there are any, they stand at 0, 1, 2, … in the place of numbers.
    pub names: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Layer {
    pub drawing: Drawing,
    pub colour: Colour,
    /// Layers with the same legend and colour share one entry.
    pub legend: Option<String>,
}

#[derive(Clone, Debug)]
pub enum Drawing {
    /// A point that is not finite breaks the curve.
    Curve(Vec<Point>, Stroke),
    Markers(Vec<Point>, Shape),
    /// Text beside a point, moved clear of other labels.
    Label(Point, String),
    /// Text centred on a point.
    Caption(Point, String),
    /// Very many tiny dots, as in an orbit diagram.
    Cloud(Vec<Point>),
    /// Places and directions. All arrows are drawn equally long.
    Arrows(Vec<(Point, Point)>),
    /// Level bars, each from x = 0 to its point.
    Bars(Vec<Point>),
    /// A continuous colour scale, named by the layer's legend. `NaN` is left blank.
    Heat(Grid<f64>),
    /// Each cell holds an index into the names, which make the legend. `None` is left blank.
    Regions(Grid<Option<usize>>, Vec<String>),
}

/// The cell centred on `(x[i], y[j])` is `cells[i * y.len() + j]`: `y` varies fastest.
#[derive(Clone, Debug)]
pub struct Grid<T> {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub cells: Vec<T>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    /// The colours of a palette that colour-blind readers can tell apart, from 0.
    Series(usize),
    Ink,
    Faint,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stroke {
    Solid,
    Dashed,
    Dotted,
    Thin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Disc,
    Ring,
    /// A ring, half filled: the usual sign of a saddle.
    HalfDisc,
    Square,
    Diamond,
    Triangle,
    Cross,
    /// A small disc, for the steps of a map.
    Dot,
}

impl Panel {
    pub fn new(x: impl Into<String>, y: impl Into<String>) -> Self {
        let axis = |label| Axis { label, ..Axis::default() };
        Self { x: axis(x.into()), y: axis(y.into()), ..Self::default() }
    }

    /// Adds a layer: `panel.add(Drawing::Curve(points, Stroke::Solid), colour).legend("stable")`.
    pub fn add(&mut self, drawing: Drawing, colour: Colour) -> &mut Layer {
        self.layers.push_mut(Layer { drawing, colour, legend: None })
    }
}

impl Layer {
    pub fn legend(&mut self, text: impl Into<String>) {
        self.legend = Some(text.into());
    }
}
