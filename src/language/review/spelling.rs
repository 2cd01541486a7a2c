//! Slips in the equations that make a new parameter of what was meant as known names.

use super::Review;
use super::likeness::{factors_of, is_greek, meant};
use super::reach::{factors, is_number, terms};
use crate::algebra::notation::GREEK;
use crate::syntax::tree::Node;
use std::collections::BTreeSet;

impl Review<'_> {
    /// A term such as `- betaSI`: a name without a value that ends in states, and multiplies none.
    pub(super) fn touching_names(&self, is_used: &dyn Fn(&str) -> bool) {
        let is_state = |part: &str| self.index.is_state(part);
        let is_part = |part: &str| {
            is_state(part) || is_greek(part) || part.len() == 1 || self.index.is_own(part)
        };
        for (minus, term) in
            self.definitions.equations.iter().flat_map(|equation| terms(&equation.body))
        {
            let mut named = factors(term).into_iter().filter(|factor| !is_number(factor));
            let (Some(node), None) = (named.next(), named.next()) else { continue };
            let name = node.as_name().filter(|name| {
                self.index.is_open(name) && !is_greek(name) && !self.asked.binds(name)
            });
            let Some((name, parts)) =
                name.and_then(|name| Some((name, factors_of(name, &is_part)?)))
            else {
                continue;
            };
            let states = parts.iter().rev().take_while(|part| is_state(part)).count();
            // An unused value for its first part has had a warning of its own.
            let is_told = self.index.definition(parts[0]).is_some() && !is_used(parts[0]);
            if !is_told && states + 1 >= parts.len() && (states > 1 || states == 1 && minus) {
                let help = format!(
                    "for a product write `{}`; for one parameter, say `parameter {name}`",
                    parts.join("*")
                );
                self.warn(&node.span, format!("`{name}` is one name, as its letters touch"), help);
            }
        }
    }

    /// Papers have `r` beside `R` and `muS` beside `muI`, so only two slips are plain enough: a
    /// misspelt Greek letter, and a flow that has a state in one equation and not in the other.
    pub(super) fn misspelt_names(&self) {
        let is_new = |name: &&str| self.index.is_open(name) && !self.asked.binds(name);
        let tell = |node: &Node, name: &str, other: &str| {
            let help = format!("did you mean `{other}`? For a new name, say `parameter {name}`");
            self.warn(
                &node.span,
                format!("{name} is a parameter of its own, and not {other}"),
                help,
            );
        };
        let letters: Vec<&str> =
            self.model.names.iter().copied().filter(|name| is_greek(name)).collect();
        let has_no_letter =
            |name: &&str| name.len() > 2 && GREEK.iter().all(|(letter, _)| !name.contains(letter));
        for name in self.model.names.iter().copied().filter(has_no_letter).filter(is_new) {
            if let Some(other) = meant(name, letters.iter().copied(), |other| other.len() > 3)
                && let Some(node) = self.model.uses(name).next()
            {
                tell(node, name, other);
            }
        }
        let flows = self.definitions.equations.iter().flat_map(|equation| terms(&equation.body));
        let flows: Vec<(bool, Vec<&Node>)> = flows
            .map(|(minus, term)| (minus, factors(term)))
            .filter(|(_, all)| all.len() > 2)
            .collect();
        let texts = |all: &[&Node]| {
            all.iter().map(|factor| factor.span.text().to_owned()).collect::<BTreeSet<_>>()
        };
        let known: BTreeSet<_> = flows.iter().map(|(minus, all)| (*minus, texts(all))).collect();
        for (minus, all) in &flows {
            for (node, name) in
                all.iter().filter_map(|node| Some((node, node.as_name().filter(is_new)?)))
            {
                let mut mended = texts(all);
                mended.remove(node.span.text());
                for state in [name.to_uppercase(), name.to_lowercase()]
                    .into_iter()
                    .filter(|other| self.index.is_state(other))
                {
                    if mended.insert(state.clone()) && known.contains(&(!minus, mended.clone())) {
                        tell(node, name, &state);
                    }
                }
            }
        }
    }
}
