//! What `plot` makes of its arguments.

use super::runs::{self, Samples};
use super::{Picture, check_options, finish, floats, range_option, split_file};
use crate::algebra::{Expr, Sym};
use crate::compile::{Input, Lowering};
use crate::figure::{Colour, Drawing, Figure, Frame, Panel, Point, Shape, Stroke};
use crate::language::prose::listed;
use crate::language::{Call, Result, Scope, StabilityEdge, Value};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Node, NodeKind};
use std::collections::BTreeSet;

const MAX_SUBJECTS: usize = 1000;
const SAMPLES: u32 = 1200;
/// A rise below this share of the value may be rounding, which halving does not shrink either.
const LEAST_JUMP: f64 = 1e-9;

/// One thing to draw, with its name for the legend.
struct Subject<'a> {
    name: String,
    value: Value,
    node: &'a Node,
}

pub fn plot(call: &Call) -> Result<Value> {
    let (nodes, file) = split_file(call)?;
    // A name that is given a range is the variable of a graph, even if it has a value.
    let options = call.options.iter().map(|option| option.target.name().text.as_str());
    let ranged: Vec<Sym> =
        options.filter(|name| !super::STYLE_OPTIONS.contains(name)).map(Sym::new).collect();
    let mut subjects = Vec::new();
    let scope = if ranged.is_empty() { call.scope.clone() } else { call.scope.holding(&ranged) };
    nodes.iter().try_for_each(|node| gather(&scope, node, &ranged, &mut subjects))?;
    if subjects.is_empty() || subjects.len() > MAX_SUBJECTS {
        let error = Diagnostic::new(format!(
            "`plot` draws from 1 to {MAX_SUBJECTS} things, and is given {}",
            subjects.len()
        ));
        return Err(error.help("write `plot(simulate(100), \"run.svg\")`"));
    }
    let is_formula = |subject: &Subject| subject.value.as_scalar().is_some();
    let (mut drawn, mut formulas): (Vec<_>, Vec<_>) =
        subjects.into_iter().partition(|subject| !is_formula(subject));
    let renamed = rename(call, if drawn.is_empty() { &mut formulas } else { &mut drawn })?;
    if drawn.is_empty() {
        return finish(call, graphs(call, &formulas, &ranged)?.into(), file);
    }
    check_options(call, &[], &[])?;
    let samples =
        |subject: &Subject| Some((subject.name.clone(), Samples::of(call.scope, &subject.value)?));
    let all_runs = (drawn.len() > 1 || !formulas.is_empty())
        .then(|| drawn.iter().map(samples).collect::<Option<Vec<_>>>());
    let figure = match (all_runs.flatten(), formulas.first()) {
        (Some(runs), _) if formulas.len() <= 3 => {
            let axes: Vec<_> = formulas
                .iter()
                .filter_map(|axis| Some((axis.name.clone(), axis.value.as_scalar()?.clone())))
                .collect();
            runs::figure(&runs, &axes, call.scope.definitions().dynamics)?
        }
        (_, Some(formula)) => {
            let error = Diagnostic::new("a formula cannot share a picture with these")
                .at(&formula.node.span);
            return Err(error.help(
                "after runs, up to three states or formulas choose the axes: `plot(run, x, y)`",
            ));
        }
        (_, None) => combined(call.scope, &drawn, renamed)?,
    };
    finish(call, figure, file)
}

/// What tells a value from its neighbours: its `with`, or else its whole text.
fn name_of(node: &Node) -> String {
    let span = match &node.bare().kind {
        NodeKind::With(_, values) => {
            values[0].target.name().span.to(&values[values.len() - 1].value.span)
        }
        _ => node.bare().span.clone(),
    };
    span.text().split_whitespace().collect::<Vec<_>>().join(" ")
}

fn gather<'a>(
    scope: &Scope,
    node: &'a Node,
    ranged: &[Sym],
    all: &mut Vec<Subject<'a>>,
) -> Result<()> {
    let name = name_of(node);
    let function = node.as_name().and_then(|name| scope.definitions().names.get(name));
    let value = match function.filter(|function| function.arguments.len() == 1) {
        Some(function) => {
            let variable =
                ranged.first().copied().unwrap_or_else(|| Sym::new(&function.arguments[0]));
            scope
                .with_locals(vec![(function.arguments[0].clone(), Expr::from(variable).into())])
                .eval(&function.body)?
        }
        None => scope.eval(node)?,
    };
    let is_whole = |item: &Value| {
        matches!(item, Value::Answer(_)) || item.as_scalar().is_some_and(|e| !e.is_constant())
    };
    match (&value, &node.bare().kind) {
        (Value::List(items), kind) if items.iter().any(is_whole) => {
            for (place, item) in items.iter().enumerate() {
                let name = match kind {
                    NodeKind::List(written) => name_of(&written[place]),
                    _ => item.as_scalar().map_or((place + 1).to_string(), ToString::to_string),
                };
                all.push(Subject { name, value: item.clone(), node });
            }
        }
        _ => all.push(Subject { name, value, node }),
    }
    Ok(())
}

/// Applies the option `legend`, and says whether there is one.
fn rename(call: &Call, subjects: &mut [Subject]) -> Result<bool> {
    let Some(node) = call.option("legend") else { return Ok(false) };
    let text =
        |value: &Value| if let Value::Text(text) = value { Some(text.to_string()) } else { None };
    let given = call.scope.eval(node)?;
    let names = given
        .items()
        .unwrap_or_else(|| [given].into())
        .iter()
        .map(text)
        .collect::<Option<Vec<_>>>();
    let Some(names) = names.filter(|names| names.len() == subjects.len()) else {
        let error = Diagnostic::new(format!(
            "expected a list of {} texts, one for each thing drawn",
            subjects.len()
        ));
        return Err(error.at(&node.span).help("write `legend = [\"before\", \"after\"]`"));
    };
    subjects.iter_mut().zip(names).for_each(|(subject, name)| subject.name = name);
    Ok(true)
}

/// Formulas against their one variable.
fn graphs(call: &Call, subjects: &[Subject], ranged: &[Sym]) -> Result<Panel> {
    let formulas: Vec<Expr> = subjects
        .iter()
        .filter_map(|subject| Some(subject.value.as_scalar()?.undelayed()))
        .collect();
    let free: BTreeSet<Sym> = formulas.iter().flat_map(Expr::symbols).collect();
    let Some(variable) = ranged.iter().find(|name| free.contains(name)).or(free.first()).copied()
    else {
        check_options(call, &[], ranged)?;
        let error = Diagnostic::new("a number has no graph").at(&subjects[0].node.span);
        return Err(
            error.help("give a name in it a range, as in `plot(a*b, a = [0, 1])`, or use `sweep`")
        );
    };
    check_options(call, &[], &[variable])?;
    if free.len() > 1 {
        let error =
            Diagnostic::new(format!("a graph has one variable, and this has {}", listed(&free)));
        return Err(
            error.help(format!("give the others values, and `{variable} = [0, 1]` as an option"))
        );
    }
    let is_positive = call.scope.definitions().positive;
    let [low, high] =
        range_option(call, variable.name())?.unwrap_or([if is_positive { 0.0 } else { -5.0 }, 5.0]);
    let is_log = low > 0.0 && super::logarithmic_axes(call)?.contains('x');
    let places = (0..=SAMPLES).map(|k| f64::from(k) / f64::from(SAMPLES));
    let places: Vec<f64> = places
        .map(|s| if is_log { low * (high / low).powf(s) } else { low + s * (high - low) })
        .collect();
    let mut panel =
        Panel::new(variable.name(), if subjects.len() == 1 { &subjects[0].name } else { "" });
    panel.x.range = Some([low, high]);
    let mut heights = Vec::new();
    for (place, (subject, formula)) in subjects.iter().zip(&formulas).enumerate() {
        let points =
            graph(formula, variable, &places).map_err(|error| error.at(&subject.node.span))?;
        heights.extend(points.iter().map(|[_, y]| *y).filter(|y| y.is_finite()));
        panel.add(Drawing::Curve(points, Stroke::Solid), Colour::Series(place)).legend =
            (subjects.len() > 1).then(|| subject.name.clone());
    }
    if heights.is_empty() {
        return Err(Diagnostic::new(format!(
            "this has no real value for {variable} from {low} to {high}"
        )));
    }
    // Near a pole the values would flatten all the rest.
    heights.sort_by(f64::total_cmp);
    let [least, lower, upper, most] =
        [0.0, 0.03, 0.97, 1.0].map(|share| heights[(share * (heights.len() - 1) as f64) as usize]);
    let has_gap = heights.len() < subjects.len() * places.len() || panel.layers.iter().any(|layer| matches!(&layer.drawing, Drawing::Curve(points, _) if points.len() > places.len()));
    if has_gap && most - least > 10.0 * (upper - lower) && upper > lower {
        panel.y.range = Some([
            least.max(lower - 0.3 * (upper - lower)),
            most.min(upper + 0.3 * (upper - lower)),
        ]);
    }
    Ok(panel)
}

/// The graph of a formula, broken where it jumps.
pub fn graph(formula: &Expr, variable: Sym, places: &[f64]) -> Result<Vec<Point>> {
    let mut lowering = Lowering::default();
    lowering.bind(variable, Input::Time);
    let program = lowering.finish(std::slice::from_ref(formula))?;
    let point = |x: f64| {
        let mut out = [0.0];
        program.interpret(x, &[], &[], &[], &mut out);
        [x, out[0]]
    };
    // Halving an interval soon halves the rise over it, unless there is a jump or a pole.
    let jumps = |mut a: Point, mut b: Point| {
        let rise = (b[1] - a[1]).abs();
        (0..20).all(|_| {
            let middle = point((a[0] + b[0]) / 2.0);
            *(if (middle[1] - a[1]).abs() > (b[1] - middle[1]).abs() { &mut b } else { &mut a }) =
                middle;
            (b[1] - a[1]).abs() > 0.1 * rise && rise > LEAST_JUMP * a[1].abs().min(1.0)
        })
    };
    let mut points: Vec<Point> = Vec::new();
    for next in places.iter().map(|x| point(*x)) {
        crate::halt::poll();
        points
            .extend(points.last().is_some_and(|last| jumps(*last, next)).then_some([f64::NAN; 2]));
        points.push(next);
    }
    Ok(points)
}

/// Values over one another where their axes agree, and otherwise side by side.
fn combined(scope: &Scope, subjects: &[Subject], renamed: bool) -> Result<Figure> {
    let mut figures = subjects
        .iter()
        .map(|subject| single(scope, subject).map_err(|error| error.at(&subject.node.span)))
        .collect::<Result<Vec<_>>>()?;
    if figures.len() == 1 {
        return Ok(figures.remove(0));
    }
    let axes = |figure: &Figure| {
        figure
            .panels
            .iter()
            .map(|panel| (panel.x.label.clone(), panel.y.label.clone()))
            .collect::<Vec<_>>()
    };
    let is_map = |panel: &Panel| {
        panel.layers.iter().any(|layer| {
            matches!(layer.drawing, Drawing::Heat(_) | Drawing::Regions(..) | Drawing::Bars(_))
        })
    };
    let stands_apart =
        subjects.iter().any(|subject| subject.value.as_answer::<Picture>().is_some())
            || figures.iter().any(|figure| {
                axes(figure) != axes(&figures[0]) || figure.panels.iter().any(is_map)
            });
    let mut whole = Figure::default();
    for (place, (subject, figure)) in subjects.iter().zip(figures).enumerate() {
        for (k, mut panel) in figure.panels.into_iter().enumerate() {
            if stands_apart {
                let is_telling = renamed
                    || !subject.name.contains('(') && subject.name != "portrait"
                    || matches!(subject.node.bare().kind, NodeKind::With(..));
                panel.title = figure
                    .title
                    .clone()
                    .or(panel.title)
                    .or(is_telling.then(|| subject.name.clone()));
                whole.panels.push(panel);
                continue;
            }
            for layer in
                panel.layers.iter_mut().filter(|layer| matches!(layer.colour, Colour::Series(_)))
            {
                layer.colour = Colour::Series(place);
                layer.legend = Some(
                    layer
                        .legend
                        .as_ref()
                        .map_or(subject.name.clone(), |own| format!("{own}, {}", subject.name)),
                );
            }
            match whole.panels.get_mut(k) {
                Some(shared) => {
                    shared.layers.extend(panel.layers);
                    for (axis, other) in [(&mut shared.x, panel.x), (&mut shared.y, panel.y)] {
                        axis.range = axis
                            .range
                            .zip(other.range)
                            .map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])]);
                    }
                }
                None => whole.panels.push(panel),
            }
        }
    }
    Ok(whole)
}

fn single(scope: &Scope, Subject { value, .. }: &Subject) -> Result<Figure> {
    if let Value::Answer(answer) = value
        && let Some(figure) = answer.figure()
    {
        return figure;
    }
    let items =
        if matches!(value, Value::Point(_)) { Some([value.clone()].into()) } else { value.items() };
    let items = items
        .filter(|items| !items.is_empty())
        .ok_or_else(|| value.mismatch("something to draw"))?;
    if let Some(numbers) =
        items.iter().map(|item| item.as_scalar()?.to_complex()).collect::<Option<Vec<_>>>()
    {
        let is_complex = numbers.iter().any(|z| z.im != 0.0);
        let known = Value::List(items.clone()).as_vector().and_then(|roots| scope.edge_of(&roots));
        if let Some(edge) = known.or(is_complex.then(|| scope.definitions().dynamics.into())) {
            return Ok(spectrum(numbers.iter().map(|z| [z.re, z.im]).collect(), edge).into());
        }
        let mut panel = Panel::new("place in the list", "value");
        panel.add(
            Drawing::Markers(
                (1..).zip(numbers).map(|(k, z)| [f64::from(k), z.re]).collect(),
                Shape::Disc,
            ),
            Colour::Series(0),
        );
        return Ok(panel.into());
    }
    let point = |item: &Value| floats(&item.as_vector()?)?.first_chunk::<2>().copied();
    let Some(points) = items.iter().map(point).collect::<Option<Vec<Point>>>() else {
        return Err(Diagnostic::new(
            "only numbers, or points of numbers, can be drawn from a list",
        )
        .help("give every parameter a value"));
    };
    let mut panel = match scope.states()[..] {
        [x, y, ..] if matches!(items[0], Value::Point(_)) => {
            Panel { frame: Frame::Square, ..Panel::new(x.name(), y.name()) }
        }
        _ => Panel::new("", ""),
    };
    let shape = if points.len() > 60 { Shape::Dot } else { Shape::Disc };
    panel.add(Drawing::Markers(points, shape), Colour::Series(0));
    Ok(panel.into())
}

/// Roots in the complex plane, with the edge of the stable region.
fn spectrum(roots: Vec<Point>, edge: StabilityEdge) -> Panel {
    let mut panel = Panel { frame: Frame::Square, ..Panel::new("Re λ", "Im λ") };
    let size = |k: usize| roots.iter().map(|root| root[k].abs()).fold(0.0, f64::max);
    let edge = match edge {
        StabilityEdge::UnitCircle => {
            let reach = 1.1 * size(0).max(size(1)).max(1.0);
            (panel.x.range, panel.y.range) = (Some([-reach, reach]), Some([-reach, reach]));
            (0..=180).map(|k| f64::from(2 * k).to_radians().sin_cos().into()).collect()
        }
        StabilityEdge::ImaginaryAxis => {
            let reach =
                1.1 * [size(1), size(0), 1.0].into_iter().find(|size| *size > 0.0).unwrap_or(1.0);
            panel.y.range = Some([-reach, reach]);
            vec![[0.0, -reach], [0.0, reach]]
        }
    };
    panel.add(Drawing::Curve(edge, Stroke::Dashed), Colour::Faint).legend("edge of stability");
    panel.add(Drawing::Markers(roots, Shape::Disc), Colour::Series(0));
    panel
}
