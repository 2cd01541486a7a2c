//! Values, assumptions and events that nothing uses.

use super::likeness::{are_numbered_alike, factors_of, meant};
use super::{Review, quoted};
use crate::language::definitions::{Definition, names_in};
use crate::language::spelling;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::StatementKind;
use std::collections::BTreeSet;

/// More warnings of one kind than this tell the reader nothing new.
const MAX_WARNINGS: usize = 5;
/// Each unused name is compared with all that are used. More than this are a table, and no slips.
const MAX_UNUSED: usize = 100;

impl<'a> Review<'a> {
    pub(super) fn unused_input(&self) {
        let used = self.definitions.used_names();
        let is_used = |name: &str| used.contains(name) || self.mentions.contains(name);
        let unused = self.definitions.names.iter().filter(|d| !is_used(&d.name.text));
        let unused = unused.take(MAX_UNUSED);
        for (name, help) in
            unused.filter_map(|d| Some((&d.name, self.purpose(d, &used)?))).take(MAX_WARNINGS)
        {
            self.warn(&name.span, format!("{} has a value, but nothing uses it", name.text), help);
        }
        self.starts_without_equations();
        self.touching_names(&is_used);
        self.misspelt_names();
        self.idle_assumptions();
        self.idle_events(&is_used);
    }

    pub(super) fn states(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.definitions.equations.iter().map(|equation| &equation.name.text[..])
    }

    /// The states, and the names that the equations and events lead to.
    pub(super) fn model_names(&self) -> Vec<&'a str> {
        let is_name = |name: &&str| self.index.is_own(name) || self.index.is_open(name);
        self.model.names.iter().copied().filter(is_name).chain(self.states()).collect()
    }

    /// What an unused definition was probably meant to do.
    fn purpose(&self, definition: &Definition, used: &BTreeSet<String>) -> Option<String> {
        let name = &definition.name.text[..];
        let used = || used.iter().map(String::as_str).chain(self.asked.names.iter().copied());
        let open = used().filter(|other| self.index.is_open(other));
        if !self.definitions.is_value(definition) {
            let is_formula = self.index.reach([&definition.body]).questions.is_empty();
            let wanted = open.filter(|other| is_formula && self.model.names.contains(other));
            return meant(name, wanted, |_| name.len() > 3)
                .map(|other| format!("did you mean `{other}`?"));
        }
        let is_defined = |part: &str| self.definitions.defines(part);
        let glued = open.clone().filter(|other| other.starts_with(name)).find_map(|other| {
            let product = factors_of(other, &is_defined)?.join("*");
            Some(format!("`{other}` is one name; for a product write `{product}`"))
        });
        // Beside a1 = 1, a spare a2 = 2 is no slip; beside an a1 without a value it may be.
        let valued = used().filter(|other| self.index.definition(other).is_some());
        let slip = || {
            let other = meant(name, open.clone(), |_| true)
                .or_else(|| meant(name, valued, |other| !are_numbered_alike(name, other)))?;
            Some(format!("did you mean `{other}`?"))
        };
        let is_longer = |long: &str, short: &str| {
            long.len() == 2 && short.len() == 1 && long.starts_with(short)
        };
        let longer = || {
            let is_slip = |other: &str| {
                self.index.is_open(other)
                    || self.index.definition(other).is_some() && !are_numbered_alike(name, other)
            };
            let other = used().find(|other| {
                (is_longer(name, other) || is_longer(other, name)) && is_slip(other) && name != "R0"
            })?;
            Some(format!("did you mean `{other}`?"))
        };
        // R0 is a reproduction number sooner than the start of R.
        let start = || {
            let stem = name.strip_suffix('0').map_or(name, |stem| stem.trim_end_matches('_'));
            let state =
                self.states().find(|state| state.eq_ignore_ascii_case(stem) && stem != "R")?;
            Some(format!("an initial value is written `{state}(0) = {}`", quoted(&definition.body)))
        };
        glued.or_else(slip).or_else(start).or_else(longer)
    }

    fn starts_without_equations(&self) {
        let starts = self.definitions.initial.iter().chain(self.definitions.history.iter());
        for Definition { name, .. } in starts.filter(|d| !self.index.is_state(&d.name.text)) {
            if !self.definitions.equations.is_empty() {
                let warning =
                    Diagnostic::new(format!("{} has a starting value, but no equation", name.text));
                self.scope.warn(spelling::suggest(
                    warning.at(&name.span),
                    &name.text,
                    self.states(),
                ));
            }
        }
    }

    fn idle_assumptions(&self) {
        let all = self.definitions;
        let tables = [&all.equations, &all.names, &all.initial, &all.history];
        let is_used = |name: &str| {
            self.model.names.contains(name)
                || self.mentions.contains(name)
                || self.index.is_state(name)
                || tables.iter().flat_map(|table| table.iter()).any(|d| d.uses.contains(name))
        };
        for fact in &all.assumptions {
            let reach = self.index.reach([&**fact]);
            let is_name =
                |name: &&str| self.index.is_open(name) || self.index.definition(name).is_some();
            let links = |name: &str| {
                all.assumptions
                    .iter()
                    .any(|other| !std::ptr::eq(&**other, &**fact) && names_in(other).contains(name))
            };
            let says_something = !reach.questions.is_empty()
                || reach
                    .names
                    .iter()
                    .copied()
                    .filter(|name| is_name(name) || self.index.is_state(name))
                    .any(is_used);
            for name in reach.names.iter().copied().filter(is_name).filter(|name| !is_used(name)) {
                let candidates =
                    self.model_names().into_iter().chain(self.asked.names.iter().copied());
                let is_open = self.index.is_open(name);
                let help = match meant(name, candidates, |_| name.len() > 2)
                    .filter(|_| is_open || !says_something)
                {
                    Some(other) => format!("did you mean `{other}`?"),
                    None if says_something || links(name) => continue,
                    None => "take the assumption away, or use the name".into(),
                };
                let place = reach.uses(name).next().unwrap_or(fact);
                self.warn(
                    &place.span,
                    format!("`{}` is assumed, but nothing uses {name}", quoted(fact)),
                    help,
                );
            }
        }
    }

    fn idle_events(&self, is_used: &dyn Fn(&str) -> bool) {
        if self.definitions.events.is_empty() {
            return;
        }
        let rates =
            self.index.reach(self.definitions.equations.iter().map(|equation| &equation.body));
        let known = || rates.names.iter().copied().chain(self.states());
        for event in &self.definitions.events {
            let (StatementKind::When { changes, .. } | StatementKind::Every { changes, .. }) =
                &event.kind
            else {
                continue;
            };
            let reach = self.index.reach(event.expressions());
            let strangers = reach.names.iter().filter(|name| {
                self.index.is_open(name) && !rates.names.contains(*name) && !self.asked.binds(name)
            });
            let mut misspelt = strangers
                .filter_map(|name| Some((*name, meant(name, known(), |_| name.len() > 2)?)));
            if let Some((name, other)) = misspelt.next() {
                let place = reach.uses(name).next().map_or(&event.span, |node| &node.span);
                self.warn(
                    place,
                    format!("{name} is in an event, but has no value and is in no equation"),
                    format!("did you mean `{other}`?"),
                );
            } else if let StatementKind::When { condition, .. } = &event.kind {
                let moves =
                    |name: &&str| self.index.is_state(name) || *name == self.definitions.time();
                if !self.index.reach([condition]).names.iter().any(moves) {
                    let message = format!(
                        "this event never fires: `{}` does not change during a run",
                        quoted(condition)
                    );
                    self.warn(&condition.span, message, "put a state or the time in its condition");
                }
            }
            for name in changes.iter().map(|change| change.target.name()) {
                let is_fixed = self
                    .definitions
                    .equations
                    .get(&name.text)
                    .is_some_and(|d| d.body.span.text() == "0");
                if is_fixed
                    && !is_used(&name.text)
                    && let Some(other) = meant(&name.text, rates.names.iter().copied(), |other| {
                        !are_numbered_alike(&name.text, other)
                    })
                {
                    self.warn(
                        &name.span,
                        format!("an event changes {}, but nothing uses it", name.text),
                        format!("did you mean `{other}`?"),
                    );
                }
            }
        }
    }
}
