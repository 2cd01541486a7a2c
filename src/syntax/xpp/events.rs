//! `global`: events during the run.

use super::Writer;
use super::declaration::{Direction, Role};
use super::formula::Moment;
use super::lines::SourceLine;
use super::term::{Level, Translated};
use crate::syntax::source::Diagnostic;
use rustc_hash::FxHashMap;

/// Names as written, with their formulas.
pub type Changes = [(String, String)];

impl Writer<'_> {
    pub(super) fn event(
        &mut self,
        line: &SourceLine,
        crossing: Direction,
        condition: &str,
        changes: &Changes,
    ) -> Result<(), Diagnostic> {
        let condition = self.context.translate(line, condition, &[], None)?;
        let values =
            self.changes(line, changes, FxHashMap::default(), |states| Moment::Event(states))?;
        let text = condition.text(Level::Sum);
        let never =
            "this event never fires in XPPAUT, nor in lotka: its condition does not change sign";
        if condition.is_truth() {
            let help = "for the moment when x > 1 turns true, write `global 1 x-1 {…}`";
            self.warn(line, "", never, help);
            return Ok(());
        }
        if text == "t" && self.start_time() >= 0.0 {
            self.warn(line, "", never, "for the start of the run, write `global 0 t {…}`");
            return Ok(());
        }
        self.changes_parameter |=
            changes.iter().any(|(name, _)| self.kind(name) == Some(Role::Parameter));
        let values: Vec<String> = values
            .iter()
            .map(|(name, value)| format!("{name} = {}", value.text(Level::Sum)))
            .collect();
        // XPPAUT wants a change of sign, so a condition that starts at zero must not fire.
        let side = if crossing == Direction::Rising { ">=" } else { "<=" };
        self.emit(line, format!("when {text} {side} 0: {}", values.join(", ")));
        Ok(())
    }

    fn kind(&self, name: &str) -> Option<Role> {
        self.context.names.get(name).map(|entry| entry.kind)
    }

    /// The new values, by spelling, in terms of those before the event, as lotka makes all changes
    /// at once. XPPAUT changes the states one after another, and the parameters after them all.
    pub(super) fn changes(
        &mut self,
        line: &SourceLine,
        changes: &Changes,
        mut known: FxHashMap<String, Translated>,
        moment: fn(&FxHashMap<String, Translated>) -> Moment,
    ) -> Result<Vec<(String, Translated)>, Diagnostic> {
        if self.context.is_map {
            return Err(line.refuse("", "events in maps"));
        }
        let mut values: Vec<(String, Translated)> = Vec::new();
        for (name, formula) in changes {
            let Some(kind @ (Role::Rate | Role::Parameter)) = self.kind(name) else {
                return Err(line.error(name, "an event can change states and parameters only"));
            };
            let (name, value) = (
                self.spelling(name),
                self.context.translate_at(line, formula, moment(&known))?.bracketed(),
            );
            if kind == Role::Rate {
                known.insert(name.clone(), value.clone());
            }
            values.retain(|(earlier, _)| *earlier != name);
            values.push((name, value));
        }
        Ok(values)
    }
}
