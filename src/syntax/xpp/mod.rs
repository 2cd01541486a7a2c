//! Translates XPPAUT's `.ode` files to lotka, line for line.
//!
//! Where XPPAUT reads a line otherwise than one would expect, its reading is kept, with a
//! warning. What lotka cannot honour is refused by name.

mod declaration;
mod formula;
mod lines;
mod names;
mod term;
#[cfg(test)]
mod tests;

use super::source::{Diagnostic, Source};
use declaration::{Declaration, Kind};
use formula::{Context, number_length};
use lines::Line;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;
use term::{Level, Term};

pub struct Translation {
    /// The model, each statement on the line of the file that it came from.
    pub model: String,
    /// The simulation that the file's options ask for.
    pub simulation: Result<String, Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

pub fn translate(source: &Arc<Source>) -> Result<Translation, Diagnostic> {
    let lines = lines::split(source)?;
    let declarations = lines.iter().map(declaration::parse).collect::<Result<Vec<_>, _>>()?;
    let mut writer = Writer::default();
    for (line, declaration) in lines.iter().zip(&declarations) {
        writer.declare(line, declaration)?;
    }
    if writer.states.is_empty() {
        return Err(Diagnostic::new(format!("{} has no equations", source.name)));
    }
    for (line, declaration) in lines.iter().zip(&declarations) {
        writer.write(line, declaration)?;
    }
    Ok(writer.finish())
}

#[derive(Default)]
struct Writer<'a> {
    context: Context,
    /// The statements that each line of the file becomes.
    out: Vec<Vec<String>>,
    states: Vec<(&'a str, &'a Line)>,
    options: Vec<(String, &'a str, &'a Line)>,
    starts: FxHashMap<String, (String, &'a Line)>,
    histories: FxHashMap<String, (Term, &'a Line)>,
    /// What events change, in lower case. A parameter among them has to become a state.
    changed: FxHashSet<String>,
}

impl<'a> Writer<'a> {
    fn declare(&mut self, line: &'a Line, declaration: &'a Declaration) -> Result<(), Diagnostic> {
        let names = &mut self.context.names;
        match declaration {
            Declaration::Values(list) => {
                list.iter().try_for_each(|(name, _)| names.declare(line, name, Kind::Parameter))?;
            }
            Declaration::Function { name, arguments, .. } => {
                names.declare(line, name, Kind::Function(arguments.len()))?;
            }
            Declaration::Define { kind: Kind::Aux, .. } => {}
            Declaration::Define { name, kind: kind @ (Kind::Rate | Kind::Map), .. } => {
                names.declare(line, name, Kind::Rate)?;
                self.context.is_map |= *kind == Kind::Map;
                self.states.push((name, line));
            }
            Declaration::Define { name, kind, .. } => names.declare(line, name, *kind)?,
            Declaration::Options(list) => {
                for (key, value) in list {
                    let key = key.to_lowercase();
                    self.context.is_map |= key.starts_with("meth") && value.starts_with(['d', 'D']);
                    self.options.push((key, value, line));
                }
            }
            Declaration::Event { changes, .. } => {
                self.changed.extend(changes.iter().map(|(name, _)| name.to_lowercase()));
            }
            _ => {}
        }
        Ok(())
    }

    fn emit(&mut self, line: &Line, statement: String) {
        self.out.resize(self.out.len().max(line.number + 1), Vec::new());
        self.out[line.number].push(statement);
    }

    fn spelling(&self, name: &str) -> String {
        self.context.names.get(name).expect("declared in the first pass").spelling.clone()
    }

    fn state(&self, line: &Line, name: &str) -> Result<String, Diagnostic> {
        match self.context.names.get(name) {
            Some(entry) if entry.kind == Kind::Rate => Ok(entry.spelling.clone()),
            _ => Err(line.error(name, format!("`{name}` has no equation"))),
        }
    }

    /// A value in a list. XPPAUT reads as much of it as is a number, and none as zero.
    fn number(&mut self, line: &Line, written: &str) -> String {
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

    fn write(&mut self, line: &'a Line, declaration: &Declaration) -> Result<(), Diagnostic> {
        match declaration {
            Declaration::Comment(text) => self.emit(line, format!("# {text}")),
            Declaration::Values(list) => {
                for (written, value) in list {
                    let (name, value) = (self.spelling(written), self.number(line, value));
                    let statement = match self.changed.contains(&written.to_lowercase()) {
                        true => format!("{name}' = 0; {name}(0) = {value}"),
                        false => format!("{name} = {value}"),
                    };
                    self.emit(line, statement);
                }
            }
            Declaration::Init(list) => {
                for (name, value) in list {
                    let start = (self.number(line, value), line);
                    self.starts.insert(self.state(line, name)?, start);
                }
            }
            Declaration::Start { name, formula } => {
                let (state, written) = (self.state(line, name)?, formula.replace(' ', ""));
                let past = self.context.translate(line, formula, &[], None)?;
                self.starts.insert(state.clone(), (written, line));
                self.histories.insert(state, (past, line));
            }
            Declaration::Function { name, arguments, formula } => {
                let locals: Vec<_> = arguments.iter().map(|name| formula::argument(name)).collect();
                let body = self.context.translate(line, formula, &locals, None)?;
                let arguments: Vec<Term> = locals.into_iter().map(|(_, term)| term).collect();
                let head = Term::call(&self.spelling(name), &arguments);
                self.emit(line, format!("{} = {}", head.text(Level::Sum), body.text(Level::Sum)));
            }
            Declaration::Define { name, kind, formula } => {
                self.define(line, name, *kind, formula)?
            }
            Declaration::Event { rising, condition, changes } => {
                self.event(line, *rising, condition, changes)?;
            }
            Declaration::Unused(why) => self.context.warnings.push(line.error("", *why)),
            Declaration::Options(_) => {}
        }
        Ok(())
    }

    fn define(
        &mut self,
        line: &Line,
        name: &str,
        kind: Kind,
        formula: &str,
    ) -> Result<(), Diagnostic> {
        let order = self.context.names.get(name).filter(|_| kind == Kind::Fixed).map(|e| e.order);
        let formula = self.context.translate(line, formula, &[], order)?.text(Level::Sum);
        let head = match kind {
            Kind::Aux if formula.eq_ignore_ascii_case(name) => return Ok(()),
            Kind::Aux if formula::is_built_in(name) => {
                self.context.names.fresh(&format!("{name}_"))
            }
            Kind::Aux => self.context.names.fresh(name),
            Kind::Rate | Kind::Map if self.context.is_map => {
                format!("{}[t+1]", self.spelling(name))
            }
            Kind::Rate => format!("{}'", self.spelling(name)),
            _ => self.spelling(name),
        };
        self.emit(line, format!("{head} = {formula}"));
        Ok(())
    }

    /// XPPAUT makes the changes one after another, and lotka all at once. So each is written
    /// in terms of the values before the event.
    fn event(
        &mut self,
        line: &Line,
        rising: bool,
        condition: &str,
        changes: &[(String, String)],
    ) -> Result<(), Diagnostic> {
        if self.context.is_map {
            return Err(line.refuse("", "events in maps"));
        }
        let condition = self.context.translate(line, condition, &[], None)?.text(Level::Sum);
        let mut done: Vec<(String, Term)> = Vec::new();
        for (name, formula) in changes {
            let kind = self.context.names.get(name).map(|entry| entry.kind);
            if !matches!(kind, Some(Kind::Rate | Kind::Parameter)) {
                return Err(line.error(name, "an event can change states and parameters only"));
            }
            let value = self.context.translate(line, formula, &done, None)?;
            done.retain(|(earlier, _)| !earlier.eq_ignore_ascii_case(name));
            done.push((name.clone(), value));
        }
        let change = |(name, value): &(String, Term)| {
            format!("{} = {}", self.spelling(name), value.text(Level::Sum))
        };
        let changes = done.iter().map(change).collect::<Vec<_>>().join(", ");
        self.emit(
            line,
            format!("when {condition} {} 0: {changes}", if rising { '>' } else { '<' }),
        );
        Ok(())
    }

    fn option(&mut self, key: &str) -> Option<(String, &'a Line)> {
        let &(_, value, line) = self.options.iter().rfind(|option| option.0 == key)?;
        Some((self.number(line, value), line))
    }

    fn finish(mut self) -> Translation {
        for (name, equation) in self.states.clone() {
            let state = self.spelling(name);
            let (written, line) = self.starts.remove(&state).unwrap_or(("0".into(), equation));
            let start = self.number(line, &written);
            self.emit(line, format!("{state}(0) = {start}"));
            // `init` sets the start alone: the past is zero unless `x(0) =` gives one.
            if self.context.delayed.contains(&state) {
                let (past, line) = self.histories.remove(&state).unwrap_or((Term::atom("0"), line));
                let past = past.text(Level::Sum);
                if past != start {
                    self.emit(line, format!("history {state} = {past}"));
                }
            }
        }

        let simulation = self.simulation();
        let model = self.out.iter().map(|line| line.join("; ") + "\n").collect();
        let mut warnings = self.context.warnings;
        let mut seen = FxHashSet::default();
        warnings.retain(|warning| seen.insert(warning.message.clone()));
        Translation { model, simulation, warnings }
    }

    fn simulation(&mut self) -> Result<String, Diagnostic> {
        for (key, _, line) in &self.options {
            if ["poimap", "range", "stoch", "fold"].contains(&key.as_str()) {
                let message = format!("the option `{key}` is not applied: this is one plain run");
                self.context.warnings.push(line.error(key, message));
            }
        }
        if let Some(line) = self.context.first_delay.take()
            && self.option("delay").is_none()
        {
            let warning =
                line.error("delay", "without `@ delay=…` XPPAUT ignores the delays in this file");
            self.context.warnings.push(warning.help("lotka honours them, so its solution differs"));
        }
        if let Some((step, line)) = self.option("dt")
            && step.starts_with('-')
        {
            return Err(line.refuse("dt", "runs backward in time"));
        }
        let total = self.option("total").map_or("20".to_owned(), |(total, _)| total);
        Ok(match self.option("t0") {
            // For a map the first argument counts steps, and otherwise it is the last time.
            Some((start, _)) if self.context.is_map => format!("simulate({total}, from = {start})"),
            Some((start, _)) => format!("simulate({start} + {total}, from = {start})"),
            None => format!("simulate({total})"),
        })
    }
}
