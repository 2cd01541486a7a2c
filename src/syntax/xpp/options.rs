//! The options after `@`: whether the model is a map, and the run that the file asks for.

use super::Writer;
use super::formula::number_length;
use super::lines::SourceLine;
use crate::syntax::source::Diagnostic;

/// The first characters by which XPPAUT knows its methods. The first is `discrete`.
const METHODS: &str = "demragvbqsc582y";

/// Whether XPPAUT skips the option because it touches the `@`.
fn is_glued(key: &str, line: &SourceLine) -> bool {
    line.text[1..].to_lowercase().starts_with(key)
}

impl<'a> Writer<'a> {
    /// A method that XPPAUT does not know leaves its choice at `discrete`, the first of its list.
    pub(super) fn method_is_discrete(&mut self) -> bool {
        let methods = || self.options.iter().filter(|(key, ..)| key.starts_with("meth"));
        let initial = |value: &str| value.chars().next().map(|c| c.to_ascii_lowercase());
        if let Some(known) = methods().rev().find_map(|(_, value, _)| METHODS.find(initial(value)?))
        {
            return known == 0;
        }
        let is_read = |(key, value, line): &&(String, &str, &SourceLine)| {
            !value.is_empty()
                && !is_glued(key, line)
                && line.text.to_lowercase().contains(&format!("{key}={value}").to_lowercase())
        };
        let Some(&(_, value, line)) = methods().find(is_read) else { return false };
        if value != "0" && !self.context.is_map {
            let message = format!(
                "XPPAUT has no method `{value}`, so it iterates the equations as a map, and so does lotka"
            );
            self.warn(
                line,
                value,
                message,
                "write `meth=rk4` for a flow, or `meth=discrete` for a map",
            );
        }
        true
    }

    fn option(&mut self, key: &str) -> Option<(String, &'a SourceLine)> {
        let &(_, value, line) = self.options.iter().rfind(|option| option.0 == key)?;
        Some((self.number(line, value), line))
    }

    pub(super) fn start_time(&self) -> f64 {
        let written =
            self.options.iter().rfind(|option| option.0 == "t0").map_or("", |option| option.1);
        written[..number_length(written)].parse().unwrap_or(0.0)
    }

    pub(super) fn simulation(&mut self) -> Result<String, Diagnostic> {
        for (key, value, line) in &self.options {
            if ["poimap", "range", "stoch", "fold"].contains(&key.as_str()) {
                let message = format!("the option `{key}` is not applied: this is one plain run");
                self.context.warnings.push(line.error(key, message));
            }
            let is_applied = ["total", "t0"].contains(&key.as_str())
                || key.starts_with("meth") && value.starts_with(['d', 'D']);
            if is_applied && is_glued(key, line) {
                let warning = line
                    .error(key, "XPPAUT skips an option that touches the `@`; lotka applies it");
                self.context.warnings.push(warning.help("put a space after the `@`"));
            }
        }
        if let Some(line) = self.context.first_delay.take()
            && self.option("delay").is_none()
        {
            let message = "without `@ delay=…` XPPAUT ignores the delays in this file";
            self.warn(&line, "delay", message, "lotka honours them, so its solution differs");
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
