//! A bracket that is read as a factor, and was probably meant as a time or an argument.

use super::likeness::is_greek;
use super::reach::{as_call, factors, is_number, terms};
use super::{Review, quoted};
use crate::halt;
use crate::language::apply::Applied;
use crate::model::Dynamics;
use crate::syntax::tree::{Node, NodeKind};

/// The symbolic work allowed for finding out how one bracket, or the model, is read.
const BUDGET: u64 = 1_000_000;
/// What papers call the time.
const TIMES: [&str; 4] = ["t", "T", "n", "time"];
/// Built-ins whose names are also those of parameters.
const PLAIN_WORDS: [&str; 7] = ["min", "max", "re", "im", "sign", "floor", "pi"];

fn is_lag(name: &str) -> bool {
    ["tau", "lag", "delay"].iter().any(|word| name.starts_with(word))
}

impl<'a> Review<'a> {
    pub(super) fn brackets(&self) {
        let history =
            self.definitions.history.iter().find(|past| self.index.is_state(&past.name.text));
        let lacks_delays = history.is_some() && self.has_delays() == Some(false);
        let mut has_warned = false;
        for node in &self.model.nodes {
            let Some((name, [inside], [])) = as_call(node) else { continue };
            let Some(reading) = self.other_reading(name, inside).filter(|_| self.is_product(node))
            else {
                continue;
            };
            let (text, product) = (quoted(node), format!("{name}*({})", quoted(inside)));
            self.warn(
                &node.span,
                format!("`{text}` is read as the product `{product}`"),
                format!("for the product, write the `*`; {reading}"),
            );
            has_warned |= self.index.is_state(name);
        }
        if let Some(past) = history.filter(|_| lacks_delays && !has_warned) {
            let (state, time) = (&past.name.text, self.definitions.time());
            let effect = if self.definitions.initial.get(state).is_some() {
                "has no effect"
            } else {
                "gives only its initial value"
            };
            self.warn(
                &past.name.span,
                format!("the model has no delays, so the history of {state} {effect}"),
                format!("a delayed value is written `{state}({time} - tau)`, and an initial value `{state}(0) = …`"),
            );
        }
    }

    /// `None` if the model cannot be built, which the question will report.
    pub(super) fn has_delays(&self) -> Option<bool> {
        let model = halt::afresh(BUDGET, || self.scope.apart().model())?.ok()?;
        Some(model.formulas().iter().any(|formula| formula.is_delayed()))
    }

    fn is_product(&self, node: &Node) -> bool {
        let NodeKind::Call { callee, arguments, options } = &node.kind else { return false };
        let applied = halt::afresh(BUDGET, || {
            self.scope.apart().general().apply(callee, arguments, options, &node.span)
        });
        matches!(applied, Some(Ok(Applied::Product(..))))
    }

    /// How to write what else `name(inside)` may mean, if it does not look like a product.
    fn other_reading(&self, name: &str, inside: &'a Node) -> Option<String> {
        let time = self.definitions.time();
        let parts = terms(inside);
        // Nobody puts a lone factor in brackets.
        let is_lone = inside.as_name().is_some();
        let has_states =
            |node| self.index.reach([node]).names.iter().any(|name| self.index.is_state(name));
        let moves = self.index.is_state(name)
            || self
                .index
                .definition(name)
                .is_some_and(|d| d.arguments.is_empty() && has_states(&d.body));
        if !moves {
            let hides_function =
                self.definitions.library.is_elementary(name) && !PLAIN_WORDS.contains(&name);
            let is_value = self.index.definition(name).is_some_and(|d| d.arguments.is_empty());
            return if is_value && hides_function {
                Some(format!("for the built-in function, rename your own {name}"))
            } else if is_value && (is_lone || is_number(inside) && name == "gamma") {
                let argument = if inside.as_name() == Some(time) { time } else { "u" };
                Some(format!("for a function, define it: `{name}({argument}) = …`"))
            } else {
                None
            };
        }
        // In `I(mu + tau)` and `I(1 - tau)`, tau is a rate or a share.
        let is_time = |name: &str| TIMES.contains(&name) && self.index.is_open(name);
        let first: Vec<&str> =
            factors(parts[0].1).iter().filter_map(|factor| factor.as_name()).collect();
        let has_lag =
            parts.iter().any(|(minus, term)| *minus && term.as_name().is_some_and(is_lag));
        let is_shifted = match first[..] {
            [name] if parts.len() == 1 => is_time(name) || is_lag(name),
            [name] => {
                is_time(name)
                    || has_lag
                        && self.index.is_open(name)
                        && name.starts_with(['t', 's'])
                        && !is_greek(name)
            }
            _ => false,
        };
        let is_computed =
            as_call(inside.bare()).is_some() && self.definitions.history.get(name).is_some();
        if !(is_lone || is_computed || is_shifted && !has_states(inside)) {
            return None;
        }
        Some(match self.definitions.dynamics {
            Dynamics::Map => format!("the present value is `{name}[{time}]`"),
            Dynamics::Flow if is_computed || is_lone && has_states(inside) => {
                format!(
                    "for the value at that time, `{name}({time} - ({time} - {}))`",
                    quoted(inside)
                )
            }
            Dynamics::Flow => {
                format!("the time is called {time}, and a delayed value is `{name}({time} - tau)`")
            }
        })
    }
}
