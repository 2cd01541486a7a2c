//! A sweep as curves, heat maps, regions or an orbit diagram.

use super::answer::Sweep;
use super::cell::SweepCell;
use super::columns::Columns;
use crate::algebra::notation::format_float;
use crate::analysis::simulate::Simulation;
use crate::figure::{self, Colour, Drawing, Figure, Frame, Panel, Shape, Stroke};
use crate::language::plan::{GridAxis, ValueGrid};
use crate::language::{Result, Value};
use crate::questions::simulate::Trajectory;
use crate::syntax::source::Diagnostic;
use std::collections::BTreeSet;

/// More columns than this are drawn as one cloud, and more values of a second name as a heat map.
const MOST_CURVES: usize = 6;
/// More different counts than this cannot be told apart as regions.
const MOST_COUNTS: usize = 12;
/// The most points of one run in an orbit diagram.
const MOST_DOTS: usize = 400;

/// One column, for drawing.
#[derive(Default)]
struct Series {
    name: String,
    numbers: Vec<f64>,
    /// Empty unless some cell has a word, a truth or a count.
    words: Vec<Option<String>>,
}

impl ValueGrid {
    /// The axes that have more than one value.
    pub fn varying(&self) -> Result<Vec<(&GridAxis, &[f64])>> {
        let varying: Vec<&GridAxis> =
            self.axes.iter().filter(|axis| axis.values.len() > 1).collect();
        if !(1..=2).contains(&varying.len()) {
            return Err(Diagnostic::new(format!(
                "a picture needs one or two names that vary, and this has {}",
                varying.len()
            ))
            .help("`save` writes a table of any size"));
        }
        let not_numbers = |axis: &GridAxis| {
            Diagnostic::new(format!(
                "the values of {} are not numbers, so they have no place on an axis",
                axis.label()
            ))
        };
        varying
            .into_iter()
            .map(|axis| Ok((axis, axis.floats.as_deref().ok_or_else(|| not_numbers(axis))?)))
            .collect()
    }

    /// A panel for one entry in each cell, and the entries with both axes ascending.
    pub fn map<T: Clone>(&self, cells: &[T]) -> Result<(Panel, figure::Grid<T>)> {
        let axes = self.varying()?;
        let (x, y) = (axes[0].1, axes.get(1).map_or(&[0.0][..], |axis| axis.1));
        let mut panel = Panel::new(
            axes[0].0.label(),
            axes.get(1).map(|axis| axis.0.label()).unwrap_or_default(),
        );
        panel.frame = if axes.len() == 2 { Frame::Square } else { Frame::Wide };
        let (across, up) = (ascending(x), ascending(y));
        let cells = across
            .iter()
            .flat_map(|i| up.iter().map(move |j| cells[i * y.len() + j].clone()))
            .collect();
        let sorted = |order: &[usize], values: &[f64]| order.iter().map(|&i| values[i]).collect();
        Ok((panel, figure::Grid { x: sorted(&across, x), y: sorted(&up, y), cells }))
    }
}

fn ascending(values: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&i, &j| values[i].total_cmp(&values[j]));
    order
}

pub fn figure(sweep: &Sweep) -> Result<Figure> {
    let axes = sweep.grid.varying()?;
    let panels = match &axes[..] {
        [(axis, x)] if sweep.cells.iter().any(|cell| run(cell).is_some()) => {
            orbit_diagram(sweep, axis, x)?
        }
        _ => {
            let (words, numbers): (Vec<_>, Vec<_>) =
                series(sweep).into_iter().partition(|series| !series.words.is_empty());
            let mut panels = match &axes[..] {
                _ if numbers.is_empty() => Vec::new(),
                [_] => vec![curves(sweep, &numbers)?],
                _ => numbers
                    .iter()
                    .take(MOST_CURVES)
                    .map(|series| surface(sweep, series))
                    .collect::<Result<_>>()?,
            };
            for series in words.iter().take(MOST_CURVES) {
                panels.push(regions(sweep, series)?);
            }
            panels
        }
    };
    match panels.is_empty() {
        true => Err(Diagnostic::new("no cell of this sweep has a number or a verdict to draw")
            .help("print it to see why")),
        false => Ok(Figure { title: None, panels }),
    }
}

/// Whether the numbers are a few exact whole ones, which make regions and not a surface.
fn holds_counts(sweep: &Sweep) -> bool {
    let mut seen = BTreeSet::new();
    sweep.cells.iter().all(|cell| match cell.value() {
        Value::Scalar(number) => number.as_integer().is_some_and(|count| {
            seen.insert(count);
            count >= 0 && seen.len() <= MOST_COUNTS
        }),
        Value::Point(_) | Value::List(_) => false,
        _ => true,
    })
}

/// The columns that have something to draw. A complex number is drawn by its real part.
fn series(sweep: &Sweep) -> Vec<Series> {
    let columns = Columns::of(sweep);
    let mut all: Vec<Series> = columns
        .names(&sweep.title)
        .into_iter()
        .map(|name| Series { name, ..Series::default() })
        .collect();
    let is_count = sweep.grid.axes.len() > 1 && holds_counts(sweep);
    for (place, cell) in sweep.cells.iter().enumerate() {
        for (series, value) in all.iter_mut().zip(columns.row(cell)) {
            let number = value.as_scalar().and_then(|e| e.to_complex());
            if number.is_some_and(|z| z.im != 0.0) && !series.name.starts_with("re(") {
                series.name = format!("re({})", series.name);
            }
            series.numbers.push(number.map_or(f64::NAN, |z| z.re));
            let word = match value {
                Value::Truth(cond) => cond.known().map(|truth| truth.to_string()),
                Value::Text(text) => Some(text.to_string()),
                Value::Scalar(count) if is_count => Some(count.to_string()),
                _ => None,
            };
            if word.is_some() {
                series.words.resize(sweep.cells.len(), None);
                series.words[place] = word;
            }
        }
    }
    all.retain(|series| !series.words.is_empty() || series.numbers.iter().any(|x| x.is_finite()));
    all
}

fn curves(sweep: &Sweep, all: &[Series]) -> Result<Panel> {
    let (axis, x) = sweep.grid.varying()?[0];
    let (mut panel, order) = (Panel::new(axis.label(), &sweep.title), ascending(x));
    let points =
        |series: &Series| order.iter().map(|&i| [x[i], series.numbers[i]]).collect::<Vec<_>>();
    if all.len() > MOST_CURVES {
        panel.add(
            Drawing::Cloud(all.iter().flat_map(points).filter(|p| p[1].is_finite()).collect()),
            Colour::Ink,
        );
        return Ok(panel);
    }
    // In lists of changing length, an entry's place does not say which branch it is on.
    let ragged = order.iter().any(|&i| {
        all.iter().any(|series| series.numbers[i].is_nan() != all[0].numbers[i].is_nan())
    });
    for (k, series) in all.iter().enumerate() {
        let drawing = if ragged {
            Drawing::Markers(points(series), Shape::Dot)
        } else {
            Drawing::Curve(points(series), Stroke::Solid)
        };
        panel.add(drawing, Colour::Series(k)).legend = (all.len() > 1).then(|| series.name.clone());
    }
    Ok(panel)
}

/// A heat map, or a curve for each of a few values of one name.
fn surface(sweep: &Sweep, series: &Series) -> Result<Panel> {
    let (mut panel, grid) = sweep.grid.map(&series.numbers)?;
    let by_x = grid.x.len() < grid.y.len();
    let (few, many) = if by_x { (&grid.x, &grid.y) } else { (&grid.y, &grid.x) };
    if few.len() > MOST_CURVES {
        panel.add(Drawing::Heat(grid), Colour::Ink).legend(&series.name);
        return Ok(panel);
    }
    let (name, along) =
        if by_x { (panel.x.label, panel.y.label) } else { (panel.y.label, panel.x.label) };
    let mut panel = Panel::new(along, &series.name);
    for (k, &value) in few.iter().enumerate() {
        let point = |(i, &x): (usize, &f64)| {
            [x, grid.cells[if by_x { k * many.len() + i } else { i * few.len() + k }]]
        };
        let curve = Drawing::Curve(many.iter().enumerate().map(point).collect(), Stroke::Solid);
        panel.add(curve, Colour::Series(k)).legend(format!("{name} = {}", format_float(value)));
    }
    Ok(panel)
}

fn regions(sweep: &Sweep, series: &Series) -> Result<Panel> {
    let names: Vec<&String> =
        series.words.iter().flatten().collect::<BTreeSet<_>>().into_iter().collect();
    let cells: Vec<_> =
        series.words.iter().map(|word| names.binary_search(&word.as_ref()?).ok()).collect();
    let (mut panel, grid) = sweep.grid.map(&cells)?;
    let blank = if cells.contains(&None) { " (blank: no result)" } else { "" };
    panel.title = Some(format!("{}{blank}", series.name));
    panel.add(Drawing::Regions(grid, names.into_iter().cloned().collect()), Colour::Ink);
    Ok(panel)
}

fn run(cell: &SweepCell) -> Option<&Simulation> {
    let SweepCell::Value(value) = cell else { return None };
    Some(&value.as_answer::<Trajectory>()?.run)
}

/// For each state, where the runs go in their second halves.
fn orbit_diagram(sweep: &Sweep, axis: &GridAxis, x: &[f64]) -> Result<Vec<Panel>> {
    let visits = crate::halt::threads::map(sweep.cells.iter(), |cell| {
        run(cell).map(|run| run.late_visits(MOST_DOTS)).transpose()
    });
    let visits: Vec<_> = visits.into_iter().collect::<std::result::Result<_, _>>()?;
    let panel = |(i, state): (usize, &crate::algebra::Sym)| {
        let dots = x.iter().zip(&visits).flat_map(|(&x, run)| {
            run.iter().flat_map(move |run| run[i].iter().map(move |&y| [x, y]))
        });
        let mut panel = Panel::new(axis.label(), state.to_string());
        panel.add(Drawing::Cloud(dots.collect()), Colour::Ink);
        panel
    };
    Ok(sweep.states.iter().enumerate().take(MOST_CURVES).map(panel).collect())
}
