//! Translates XPPAUT's `.ode` files to lotka, line for line.
//!
//! Where XPPAUT reads a line otherwise than one would expect, its reading is kept, with a
//! warning. What lotka cannot honour is refused by name.

mod declaration;
mod events;
mod formula;
mod lines;
mod names;
mod options;
mod start;
mod term;
#[cfg(test)]
mod tests;

use super::source::{Diagnostic, Source, Span};
use declaration::{Declaration, Direction, Role, is_name};
use formula::{FileContext, number_length};
use lines::SourceLine;
use names::is_declarable;
use rustc_hash::{FxHashMap, FxHashSet};
use start::InitialData;
use std::sync::Arc;
use term::{Level, Translated};

pub struct Translation {
    /// The model, each statement on the line of the file that it came from.
    pub model: String,
    /// The simulation that the file's options ask for.
    pub simulation: Result<String, Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

pub fn translate(source: &Arc<Source>) -> Result<Translation, Diagnostic> {
    let mut warnings = Vec::new();
    let lines = lines::split(source, &mut warnings)?;
    let declarations = lines.iter().map(declaration::parse).collect::<Result<Vec<_>, _>>()?;
    let mut writer = Writer::default();
    writer.context.warnings = warnings;
    for (line, declaration) in lines.iter().zip(&declarations) {
        writer.declare(line, declaration)?;
    }
    if writer.states.is_empty() {
        return Err(Diagnostic::new(format!("{} has no equations", source.name)));
    }
    writer.context.is_map |= writer.method_is_discrete();
    for (line, declaration) in lines.iter().zip(&declarations) {
        writer.write(line, declaration)?;
    }
    writer.finish()
}

#[derive(Default)]
struct Writer<'a> {
    context: FileContext,
    /// The statements that each line of the file becomes.
    out: Vec<Vec<String>>,
    states: Vec<(&'a str, &'a SourceLine)>,
    options: Vec<(String, &'a str, &'a SourceLine)>,
    starts: InitialData<'a>,
    /// What events change, in lower case. A parameter among them has to become a state.
    changed: FxHashSet<String>,
    /// Whether an event changes a parameter during the run.
    changes_parameter: bool,
    /// The derived parameters, whose formulas are written last.
    derived: Vec<(&'a str, &'a str, &'a SourceLine)>,
}

impl<'a> Writer<'a> {
    fn declare(
        &mut self,
        line: &'a SourceLine,
        declaration: &'a Declaration,
    ) -> Result<(), Diagnostic> {
        let names = &mut self.context.names;
        match declaration {
            Declaration::Values(list) => {
                for (name, _) in list.iter().filter(|(name, _)| is_declarable(name)) {
                    names.declare(line, name, Role::Parameter, None)?;
                }
            }
            Declaration::Function { name, arguments, formula } => {
                let body = Some((arguments.clone(), formula.clone()));
                names.declare(line, name, Role::Function(arguments.len()), body)?;
            }
            Declaration::Define { kind: Role::Aux, .. } => {}
            Declaration::Define { name, kind: kind @ (Role::Rate | Role::Map), .. } => {
                names.declare(line, name, Role::Rate, None)?;
                self.context.is_map |= *kind == Role::Map;
                self.states.push((name, line));
            }
            Declaration::Define { name, kind, formula } => {
                names.declare(line, name, *kind, Some((Vec::new(), formula.clone())))?
            }
            Declaration::Options(list) => self
                .options
                .extend(list.iter().map(|(key, value)| (key.to_lowercase(), &value[..], line))),
            Declaration::Event { changes, .. } => {
                self.changed.extend(changes.iter().map(|(name, _)| name.to_lowercase()));
            }
            _ => {}
        }
        Ok(())
    }

    fn emit(&mut self, line: &SourceLine, statement: String) {
        self.out.resize(self.out.len().max(line.number + 1), Vec::new());
        self.out[line.number].push(statement);
    }

    fn warn(
        &mut self,
        line: &SourceLine,
        word: &str,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        self.context.warnings.push(line.error(word, message).help(help));
    }

    fn spelling(&self, name: &str) -> String {
        self.context.names.get(name).expect("declared in the first pass").spelling.clone()
    }

    fn state(&self, line: &SourceLine, name: &str) -> Result<String, Diagnostic> {
        match self.context.names.get(name) {
            Some(entry) if entry.kind == Role::Rate => Ok(entry.spelling.clone()),
            _ => Err(line.error(name, format!("`{name}` has no equation"))),
        }
    }

    /// A value in a list. XPPAUT reads as much of it as is a number, and none as zero.
    fn number(&mut self, line: &SourceLine, written: &str) -> String {
        let (number, rest) = written.split_at(number_length(written));
        let number = if number.is_empty() { "0" } else { number };
        if !rest.is_empty() {
            let message =
                format!("XPPAUT reads the value `{written}` as {number}, and so does lotka");
            let warning = line.error(written, message).help("write it as a plain number");
            self.context.warnings.push(warning);
        }
        term::signed_exponent(number)
    }

    fn write(
        &mut self,
        line: &'a SourceLine,
        declaration: &'a Declaration,
    ) -> Result<(), Diagnostic> {
        match declaration {
            Declaration::Comment(text) => self.emit(line, format!("# {text}")),
            Declaration::Values(list) => {
                list.iter().for_each(|(name, value)| self.parameter(line, name, value))
            }
            Declaration::Init(list) => {
                list.iter().try_for_each(|(name, value)| self.init(line, name, value))?
            }
            Declaration::Start { name, formula } => self.start(line, name, formula)?,
            Declaration::Function { name, arguments, formula } => {
                let locals: Vec<_> = arguments.iter().map(|name| formula::argument(name)).collect();
                let body = self.context.translate(line, formula, &locals, None)?;
                let arguments: Vec<Translated> = locals.into_iter().map(|(_, term)| term).collect();
                let head = Translated::call(&self.spelling(name), &arguments);
                self.emit(line, format!("{} = {}", head.text(Level::Sum), body.text(Level::Sum)));
            }
            Declaration::Define { name, kind: Role::Derived, formula } => {
                self.derived.push((name, formula, line))
            }
            Declaration::Define { name, kind, formula } => {
                self.define(line, name, *kind, formula)?
            }
            Declaration::Event { crossing: Direction::Start, changes, .. } => {
                self.starts.events.push((changes, line))
            }
            Declaration::Event { crossing, condition, changes } => {
                self.event(line, *crossing, condition, changes)?;
            }
            Declaration::Stray => {
                let help = match line.text.starts_with(['+', '-', '*'])
                    && line.text.contains(char::is_alphanumeric)
                {
                    true => {
                        "to continue a line, end the one above with `\\`; a comment starts with `#`"
                    }
                    false => "a comment starts with `#`",
                };
                self.warn(line, "", "this line has no effect in XPPAUT, and none in lotka", help);
            }
            Declaration::Unused(why) => self.context.warnings.push(line.error("", *why)),
            Declaration::Options(_) => {}
        }
        Ok(())
    }

    fn parameter(&mut self, line: &'a SourceLine, written: &str, value: &str) {
        if !is_declarable(written) {
            let help = match written.strip_suffix("(0)") {
                Some(state) => format!("an initial value is written `init {state}={value}`"),
                None => "a parameter is written `par a=1`, and a comment starts with `#`".into(),
            };
            let message = format!(
                "`{written}` in a list of parameters has no effect in XPPAUT, and none in lotka"
            );
            return self.warn(line, written, message, help);
        }
        if !is_name(written) && written.contains(['-', '+']) {
            let message =
                format!("XPPAUT reads `{written}` as one name in every formula, and so does lotka");
            self.warn(line, written, message, "write `_` in a name");
        }
        let (name, value) = (self.spelling(written), self.number(line, value));
        if self.changed.contains(&written.to_lowercase()) {
            self.emit(line, format!("{name}' = 0"));
            self.starts.parameters.push((name, Translated::signed(&value), line));
        } else {
            self.emit(line, format!("{name} = {value}"));
        }
    }

    fn define(
        &mut self,
        line: &SourceLine,
        name: &str,
        kind: Role,
        formula: &str,
    ) -> Result<(), Diagnostic> {
        let order = self.context.names.get(name).filter(|_| kind == Role::Fixed).map(|e| e.order);
        let formula = self.context.translate(line, formula, &[], order)?.text(Level::Sum);
        let head = match kind {
            Role::Aux if formula.eq_ignore_ascii_case(name) => return Ok(()),
            Role::Aux if formula::is_built_in(name) => {
                self.context.names.fresh(&format!("{name}_"))
            }
            Role::Aux => self.context.names.fresh(name),
            Role::Rate | Role::Map if self.context.is_map => {
                format!("{}[t+1]", self.spelling(name))
            }
            Role::Rate => format!("{}'", self.spelling(name)),
            _ => self.spelling(name),
        };
        self.emit(line, format!("{head} = {formula}"));
        Ok(())
    }

    fn finish(mut self) -> Result<Translation, Diagnostic> {
        self.write_starts()?;
        self.write_derived()?;
        let simulation = self.simulation();
        let model = self.out.iter().map(|line| line.join("; ") + "\n").collect();
        Ok(Translation { model, simulation, warnings: merged(self.context.warnings) })
    }
}

/// Each message once, with the other lines on which it arises.
fn merged(warnings: Vec<Diagnostic>) -> Vec<Diagnostic> {
    const MAX_LISTED: usize = 8;
    let mut places: FxHashMap<String, usize> = FxHashMap::default();
    let mut groups: Vec<(Diagnostic, Vec<usize>)> = Vec::new();
    for warning in warnings {
        let line = warning.span.as_ref().map(Span::line);
        let place = *places.entry(warning.message.clone()).or_insert(groups.len());
        if place == groups.len() {
            groups.push((warning, Vec::new()));
        }
        groups[place].1.extend(line);
    }
    let summed = |(mut warning, mut lines): (Diagnostic, Vec<usize>)| {
        lines.dedup();
        if lines.len() > 1 {
            let listed: Vec<String> = lines.iter().take(MAX_LISTED).map(usize::to_string).collect();
            let more = if lines.len() > MAX_LISTED { ", …" } else { "" };
            warning.message += &format!(" (lines {}{more})", listed.join(", "));
        }
        warning
    };
    groups.into_iter().map(summed).collect()
}
