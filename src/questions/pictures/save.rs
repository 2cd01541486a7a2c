//! What goes to a file, in which form.

use crate::algebra::Trust;
use crate::figure::Figure;
use crate::language::describe::InNames;
use crate::language::doc::{Doc, Table, parts};
use crate::language::prose::listed;
use crate::language::{Answer, Call, Export, Result, Scope, Value};
use crate::questions::sweep;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::Node;
use std::path::Path;

struct Saved(String);

impl Answer for Saved {
    fn noun(&self) -> &'static str {
        "a saved file"
    }

    fn field_names(&self) -> Vec<String> {
        vec!["file".into()]
    }

    fn field(&self, _: &str) -> Result<Value> {
        Ok(self.0.as_str().into())
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        Ok(parts![format!("wrote {}", self.0)].into())
    }

    fn trust(&self) -> Trust {
        Trust::Exact
    }
}

/// Which of `endings` the file's name has.
pub fn ending<'a>(scope: &Scope, file: &Node, endings: &[&'a str]) -> Result<&'a str> {
    let name = scope.text(file)?;
    let own = Path::new(&name).extension().unwrap_or_default();
    endings.iter().copied().find(|ending| own.eq_ignore_ascii_case(ending)).ok_or_else(|| {
        let help = format!(
            "the endings are {}",
            listed(endings.iter().map(|ending| format!(".{ending}")))
        );
        Diagnostic::new(format!("the ending of \"{name}\" is not one that can be written here"))
            .at(&file.span)
            .help(help)
    })
}

fn write(scope: &Scope, file: &Node, content: Export) -> Result<String> {
    write_as(scope, scope.text(file)?, file, content)
}

fn write_as(scope: &Scope, name: String, file: &Node, content: Export) -> Result<String> {
    let write =
        scope.config().write.ok_or_else(|| Diagnostic::new("files cannot be written from here"))?;
    let real = |name: &str| Path::new(name).canonicalize().ok();
    if real(&name).is_some_and(|path| Some(path) == real(&file.span.source.name)) {
        return Err(Diagnostic::new("this would overwrite the script itself")
            .at(&file.span)
            .help("choose another name"));
    }
    if let Some(kept) = write(Path::new(&name), content).map_err(|error| error.at(&file.span))? {
        let kept = kept.display();
        scope
            .note(format!("The old {name} had text that the new one lacks. It is kept as {kept}."));
    }
    Ok(name)
}

/// Writes a picture, and gives the name of its file.
pub fn picture(scope: &Scope, figure: &Figure, file: &Node) -> Result<String> {
    let is_svg = ending(scope, file, &["svg", "png"])? == "svg";
    write(scope, file, if is_svg { Export::Svg(figure) } else { Export::Png(figure) })
}

pub fn save(call: &Call) -> Result<Value> {
    let (scope, [subject, file]) = (call.scope, call.arguments) else {
        unreachable!("the table asks for two")
    };
    scope.require_values("save")?;
    let ending = ending(scope, file, &["csv", "json", "lotka", "svg", "png", "tex", "txt"])?;
    if matches!(ending, "svg" | "png") {
        return super::plot::plot(call);
    }
    let (value, name) = sweep::to_save(scope, subject, scope.text(file)?)?;
    let unfit = |help: &str| {
        Diagnostic::new(format!("{} cannot be saved as .{ending}", value.noun()))
            .at(&subject.span)
            .help(help)
    };
    let name = match (ending, &value) {
        ("json", _) => write_as(scope, name, file, Export::Json(&value)),
        ("csv", _) => {
            let table = table(scope, &value)
                .ok_or_else(|| unfit("save it as .json, or save one of its fields"))??;
            write_as(scope, name, file, Export::Csv(table))
        }
        (_, Value::Answer(answer)) if let Some(script) = answer.script() => {
            write(scope, file, Export::Script(&script))
        }
        ("tex" | "txt", Value::Text(text)) => {
            write(scope, file, Export::Text(&format!("{text}\n")))
        }
        ("lotka", _) => Err(unfit("`save(model, …)` saves the equations and values")),
        _ => Err(unfit("`latex(…)` makes text of a formula; data goes to .csv or .json")),
    }?;
    Ok(Saved(name).into())
}

/// A value as rows: a list has one for each entry, and anything else just one.
fn table<'a>(scope: &Scope, value: &'a Value) -> Option<Result<Table<'a>>> {
    if let Value::Answer(answer) = value
        && let Some(table) = answer.table()
    {
        return Some(table);
    }
    let entries = value
        .items()
        .filter(|_| !matches!(value, Value::Point(_)))
        .map_or(vec![value.clone()], |items| items.to_vec());
    let rows: Vec<Vec<(String, Value)>> =
        entries.iter().map(|entry| columns(scope, "", entry)).collect::<Option<_>>()?;
    let names =
        |row: &[(String, Value)]| row.iter().map(|(name, _)| name.clone()).collect::<Vec<_>>();
    let header = names(rows.first().map_or(&[], Vec::as_slice));
    let is_regular = rows.iter().all(|row| names(row) == header) && value.as_matrix().is_none();
    // RFC 4180 wants as many fields in every row.
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    let padded = move |row: Vec<(String, Value)>| {
        let cells = row.into_iter().map(|(_, cell)| cell);
        cells.chain(std::iter::repeat(Value::None)).take(width).collect()
    };
    let rows = Box::new(rows.into_iter().map(padded));
    Some(Ok(Table { header: if is_regular { header } else { Vec::new() }, rows }))
}

/// The cells of one row, each with the name of its column.
fn columns(scope: &Scope, name: &str, value: &Value) -> Option<Vec<(String, Value)>> {
    let inner =
        |part: &str| if name.is_empty() { part.to_owned() } else { format!("{name}.{part}") };
    let parts: Vec<(String, Value)> = match value {
        Value::Point(point) if point.len() == scope.states().len() => scope
            .states()
            .iter()
            .map(ToString::to_string)
            .zip(point.iter().cloned().map(Value::Scalar))
            .collect(),
        Value::Point(_) | Value::List(_) => {
            (1..).map(|k: usize| k.to_string()).zip(value.items()?.iter().cloned()).collect()
        }
        Value::Answer(answer)
            if name.is_empty() && answer.figure().is_none() && answer.script().is_none() =>
        {
            let fields = answer
                .field_names()
                .into_iter()
                .map(|field| (answer.field(&field).unwrap_or(Value::None), field));
            let is_cell = |value: &Value| !matches!(value, Value::Answer(_) | Value::List(_));
            fields
                .filter(|(value, _)| is_cell(value))
                .map(|(value, field)| (field, value))
                .collect()
        }
        Value::Answer(_) => return None,
        _ => {
            return Some(vec![(
                if name.is_empty() { "value" } else { name }.to_owned(),
                value.clone(),
            )]);
        }
    };
    let nested = parts.iter().map(|(part, value)| columns(scope, &inner(part), value));
    Some(nested.collect::<Option<Vec<_>>>()?.concat())
}
