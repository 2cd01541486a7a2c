//! What XPPAUT works out before a run: initial values, histories and derived parameters.

use super::Writer;
use super::events::Changes;
use super::formula::Moment;
use super::lines::SourceLine;
use super::term::{Level, Translated};
use crate::syntax::source::Diagnostic;
use rustc_hash::FxHashMap;

/// What the file says of the start, in the order in which XPPAUT applies it. Names are spellings.
#[derive(Default)]
pub struct InitialData<'a> {
    /// From `init` and `x(0)=`, as written.
    numbers: FxHashMap<String, (String, &'a SourceLine)>,
    histories: FxHashMap<String, (Translated, &'a SourceLine)>,
    /// The parameters that have become states.
    pub parameters: Vec<(String, Translated, &'a SourceLine)>,
    /// `x[1..9](0)=…`, the one initial value that may be a formula. It gives no history.
    arrays: Vec<(String, &'a str, &'a SourceLine)>,
    /// `global 0 t {…}`
    pub events: Vec<(&'a Changes, &'a SourceLine)>,
}

impl<'a> Writer<'a> {
    pub(super) fn init(
        &mut self,
        line: &'a SourceLine,
        name: &str,
        value: &str,
    ) -> Result<(), Diagnostic> {
        let start = (self.number(line, value), line);
        self.starts.numbers.insert(self.state(line, name)?, start);
        Ok(())
    }

    pub(super) fn start(
        &mut self,
        line: &'a SourceLine,
        name: &str,
        formula: &'a str,
    ) -> Result<(), Diagnostic> {
        let state = self.state(line, name)?;
        if line.is_array {
            self.starts.arrays.push((state, formula, line));
            return Ok(());
        }
        let past = self.context.translate(line, formula, &[], None)?;
        self.starts.numbers.insert(state.clone(), (formula.replace(' ', ""), line));
        self.starts.histories.insert(state, (past, line));
        Ok(())
    }

    pub(super) fn write_starts(&mut self) -> Result<(), Diagnostic> {
        let InitialData { mut numbers, mut histories, parameters: mut all, arrays, events } =
            std::mem::take(&mut self.starts);
        for (name, equation) in self.states.clone() {
            let state = self.spelling(name);
            let (written, line) = numbers.remove(&state).unwrap_or(("0".into(), equation));
            all.push((state, Translated::signed(&self.number(line, &written)), line));
        }
        let mut values: FxHashMap<String, Translated> =
            all.iter().map(|(state, value, _)| (state.clone(), value.clone())).collect();
        let plain = values.clone();
        for (state, formula, line) in arrays {
            values.insert(state, self.context.translate_at(line, formula, Moment::Start(&plain))?);
        }
        for (changes, line) in events {
            if self.start_time() != 0.0 {
                return Err(line.refuse("0", "`global 0 t` in a run that does not start at 0"));
            }
            let changed =
                self.changes(line, changes, values.clone(), |known| Moment::Start(known))?;
            values.extend(changed);
        }
        for (state, _, line) in all {
            let start = values[&state].text(Level::Sum);
            self.emit(line, format!("{state}(0) = {start}"));
            // `init` sets the start alone: the past is zero unless `x(0) =` gives one.
            if self.context.delayed.contains(&state) {
                let (past, line) =
                    histories.remove(&state).unwrap_or((Translated::atom("0"), line));
                let past = past.text(Level::Sum);
                if past != start {
                    self.emit(line, format!("history {state} = {past}"));
                }
            }
        }
        Ok(())
    }

    /// XPPAUT works out `!a=…` before the run, and again whenever an event changes a parameter.
    pub(super) fn write_derived(&mut self) -> Result<(), Diagnostic> {
        let initial = |(name, _): &(&str, _)| {
            let state = self.spelling(name);
            (state.clone(), Translated::atom(format!("{state}(0)")))
        };
        let starts: FxHashMap<String, Translated> = self.states.iter().map(initial).collect();
        for (name, formula, line) in std::mem::take(&mut self.derived) {
            let before = self.context.replaced;
            let value = self.context.translate_at(line, formula, Moment::Start(&starts))?;
            if self.context.replaced > before {
                if self.changes_parameter {
                    return Err(line.refuse(
                        name,
                        "derived parameters that an event works out anew from the states",
                    ));
                }
                let message = format!(
                    "XPPAUT works out `{name}` once, from the initial values and t = 0, and so does lotka"
                );
                self.warn(line, name, message, "without the `!` it follows the run");
            }
            self.emit(line, format!("{} = {}", self.spelling(name), value.text(Level::Sum)));
        }
        Ok(())
    }
}
