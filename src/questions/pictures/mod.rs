//! `plot`, `portrait` and `save`.

mod plot;
mod portrait;
mod runs;
mod save;
mod space;

use crate::algebra::{Expr, Sym, Trust};
use crate::figure::{Drawing, Figure, Frame};
use crate::language::call::word;
use crate::language::describe::InNames;
use crate::language::doc::{Block, Doc, parts};
use crate::language::library::{Builtin, Extras, NO_EXTRAS, NO_OPTIONS, Options, Reads, Trait};
use crate::language::{Answer, Call, Record, Result, Value, spelling};
use crate::model::Dynamics;
use crate::syntax::STYLE_OPTIONS;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Node, NodeKind};

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "plot",
        signature: "plot(v, …), plot(run, x, y), plot(f, x = [0, 1], \"f.svg\")",
        help: "Draws solutions, cycles, diagrams, sweeps, eigenvalues, points or formulas: in the terminal, or to a \
               last argument that names an .svg or .png file. Several values share their axes; several pictures \
               stand side by side. After a run, one, two or three states choose a time course, a phase plane or a \
               projection. Options: `title`, `legend`, `xlabel`, `ylabel`, `xrange`, `yrange`, `log`.",
        example: "x' = y; y' = (1 - x^2)*y - x\nx(0) = 0.1, y(0) = 0\nplot(simulate(30))\nplot(simulate(30), x, y, \"cycle.svg\")",
        arguments: 1..=usize::MAX,
        options: Options::Any,
        reads: Reads::Model(admits),
        extras: Extras { word_options: &["log"], ..NO_EXTRAS },
        run: plot::plot,
    },
    Builtin {
        name: "portrait",
        signature: "portrait, portrait(x, y, \"f.png\")",
        help: "The phase portrait: flow, nullclines, trajectories, equilibria marked by stability, and the \
               separatrices of saddles. Three states are drawn in projection. Options: a range for each state \
               (`x = [0, 2]`), `starts` (a list of points), `time`, and those of `plot`.",
        example: "N' = N*(3 - N - 2*M)\nM' = M*(2 - N - M)\nassume positive\nportrait",
        arguments: 0..=4,
        options: Options::Any,
        reads: Reads::Model(admits),
        extras: Extras {
            traits: &[Trait::StandsAlone, Trait::IgnoresEvents("marks the equilibria")],
            word_options: &["log"],
            ..NO_EXTRAS
        },
        run: portrait::portrait,
    },
    Builtin {
        name: "save",
        signature: "save(v, \"f.csv\")",
        help: "Writes a value to a file, whole or not at all. The ending chooses the form: .csv, .json, .lotka \
               (for `model` and other equations), .svg, .png, or .tex and .txt (for text, as from `latex`).",
        example: "x' = x*(1 - x); x(0) = 0.1\nsave(simulate(10), \"run.csv\")\nsave(model, \"logistic.lotka\")",
        arguments: 2..=2,
        options: NO_OPTIONS,
        reads: Reads::Model(admits),
        extras: Extras { traits: &[Trait::WritesFile], ..NO_EXTRAS },
        run: save::save,
    },
];

fn admits(dynamics: Dynamics) -> Result<()> {
    match dynamics {
        Dynamics::Flow | Dynamics::Map => Ok(()),
    }
}

/// What `plot` and `portrait` give.
pub struct Picture {
    pub figure: Figure,
    file: Option<String>,
}

impl Answer for Picture {
    fn noun(&self) -> &'static str {
        "a picture"
    }

    fn field_names(&self) -> Vec<String> {
        vec!["file".into()]
    }

    fn field(&self, _: &str) -> Result<Value> {
        Ok(self.file.as_deref().into())
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        Ok(match &self.file {
            Some(file) => parts![format!("wrote {file}")].into(),
            None => Doc(vec![Block::Figure(self.figure.clone())]),
        })
    }

    fn trust(&self) -> Trust {
        Trust::Numerical
    }

    fn data(&self) -> Result<Value> {
        Ok(Record::new([
            ("file", self.file.as_deref().into()),
            ("panels", self.figure.panels.len().into()),
        ])
        .into())
    }

    fn figure(&self) -> Option<Result<Figure>> {
        Some(Ok(self.figure.clone()))
    }
}

/// The arguments of a call that draws, less the last if that names a file.
fn split_file<'a>(call: &Call<'a>) -> Result<(&'a [Node], Option<&'a Node>)> {
    call.scope.require_values(call.name)?;
    let is_text =
        |node: &Node| match call.scope.definitions().names.get(node.as_name().unwrap_or("")) {
            Some(definition) => matches!(definition.body.kind, NodeKind::Text(_)),
            None => matches!(node.kind, NodeKind::Text(_)),
        };
    let Some((file, drawn)) = call.arguments.split_last().filter(|(last, _)| is_text(last)) else {
        return Ok((call.arguments, None));
    };
    save::ending(call.scope, file, &["svg", "png"])?;
    Ok((drawn, Some(file)))
}

/// Refuses options other than the common ones, `own`, and ranges of `variables`.
fn check_options(call: &Call, own: &[&str], variables: &[Sym]) -> Result<()> {
    let known =
        || STYLE_OPTIONS.iter().chain(own).copied().chain(variables.iter().map(|name| name.name()));
    let Some(odd) = call
        .options
        .iter()
        .map(|option| option.target.name())
        .find(|name| known().all(|own| own != name.text))
    else {
        return Ok(());
    };
    let help = match call.scope.is_taken(Sym::new(&odd.text)) {
        true => format!(
            "to change a value for one picture, write `{}(…) with {} = …`",
            call.name,
            odd.span.text()
        ),
        false => format!("its options are {}", known().collect::<Vec<_>>().join(", ")),
    };
    let error =
        Diagnostic::new(format!("`{}` has no option {} here", call.name, odd.text)).at(&odd.span);
    Err(spelling::suggest(error.help(help), &odd.text, known()))
}

fn floats(point: &[Expr]) -> Option<Vec<f64>> {
    point.iter().map(|c| c.to_f64().filter(|x| x.is_finite())).collect()
}

/// An option that gives a range: `[0, 10]`, or the ends of a longer list.
fn range_option(call: &Call, name: &str) -> Result<Option<[f64; 2]>> {
    let Some(node) = call.option(name) else { return Ok(None) };
    match call.scope.eval(node)?.as_vector().and_then(|ends| floats(&ends)).as_deref() {
        Some(&[low, .., high]) if low < high && (high - low).is_finite() => Ok(Some([low, high])),
        _ => {
            Err(Diagnostic::new("expected a lower and a higher number, as in `[0, 10]`")
                .at(&node.span))
        }
    }
}

/// The letters of the axes that the option `log` names.
fn logarithmic_axes(call: &Call) -> Result<&'static str> {
    call.option("log").map_or(Ok(""), |node| word(node, &["x", "y", "xy"]))
}

/// Applies the common options, and writes the file if one is named.
fn finish(call: &Call, mut figure: Figure, file: Option<&Node>) -> Result<Value> {
    let text = |name| call.option(name).map(|node| call.scope.text(node)).transpose();
    figure.title = text("title")?.or(figure.title);
    let log = logarithmic_axes(call)?;
    for panel in figure.panels.iter_mut().filter(|panel| panel.frame != Frame::Bare) {
        for (letter, axis) in [('x', &mut panel.x), ('y', &mut panel.y)] {
            axis.log |= log.contains(letter);
            axis.range = range_option(call, &format!("{letter}range"))?.or(axis.range);
        }
        panel.x.label = text("xlabel")?.unwrap_or(std::mem::take(&mut panel.x.label));
        panel.y.label = text("ylabel")?.unwrap_or(std::mem::take(&mut panel.y.label));
        let is_lost = |[x, y]: &[f64; 2]| panel.x.log && *x <= 0.0 || panel.y.log && *y <= 0.0;
        if panel.layers.iter().any(|layer| matches!(&layer.drawing, Drawing::Curve(points, _) if points.iter().any(is_lost))) {
            call.scope.note("Values that are not positive are left out of a logarithmic axis.");
        }
    }
    idle_options(call, &figure);
    let file = file.map(|node| save::picture(call.scope, &figure, node)).transpose()?;
    Ok(Picture { figure, file }.into())
}

/// Warns of the common options that have left no mark on the figure.
fn idle_options(call: &Call, figure: &Figure) {
    let has_axes = figure.panels.iter().any(|panel| panel.frame != Frame::Bare);
    let labels = || {
        let legends =
            figure.panels.iter().flat_map(|panel| &panel.layers).map(|layer| &layer.legend);
        legends.chain(figure.panels.iter().map(|panel| &panel.title)).flatten()
    };
    let is_shown = |name: &Value| matches!(name, Value::Text(name) if labels().any(|label| label.ends_with(&**name)));
    for option in call.options {
        let name = option.target.name();
        let (why, help) = match &name.text[..] {
            "legend" => match call.scope.eval(&option.value) {
                Ok(names)
                    if is_shown(&names)
                        || names.items().is_some_and(|all| all.iter().any(is_shown)) =>
                {
                    continue;
                }
                _ => (
                    "it names several things that are drawn together",
                    "name one picture with `title`",
                ),
            },
            "xlabel" | "ylabel" | "xrange" | "yrange" | "log" if !has_axes => {
                ("a projection has no plain axes", "draw two of the states")
            }
            _ => continue,
        };
        let warning = Diagnostic::new(format!("`{}` has no effect here: {why}", name.text));
        call.scope.warn(warning.at(&name.span).help(help));
    }
}
