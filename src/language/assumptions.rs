//! What is assumed of the names, as a scope makes it.

use super::definitions::names_in;
use super::{Mode, Result, Scope};
use crate::algebra::exact::Signs;
use crate::algebra::{Expr, Facts, Sym};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Node, NodeKind};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The assumptions in force.
#[derive(Clone)]
pub(super) struct Assumed {
    pub facts: Arc<Facts>,
    /// The places of those that are false at the given values, or cannot be evaluated.
    pub set_aside: Vec<usize>,
}

impl Scope {
    pub fn facts(&self) -> Result<Arc<Facts>> {
        Ok(self.assumed()?.facts)
    }

    pub(super) fn assumed(&self) -> Result<Assumed> {
        if let Some(assumed) = self.frame.assumed.get() {
            return Ok(assumed.clone());
        }
        // What an assumption needs or names is no part of the question that happens to ask first.
        let assumed = self.traced(|| self.build_facts()).0?;
        Ok(self.frame.assumed.get_or_init(|| assumed).clone())
    }

    fn build_facts(&self) -> Result<Assumed> {
        let Some(last) = self.context().assumed.checked_sub(1) else {
            return Ok(Assumed { facts: Arc::new(self.sign_facts()?), set_aside: Vec::new() });
        };
        // Each assumption is evaluated under those before it, as it may ask for an equilibrium.
        let before = self.changed(|context| context.assumed = last).with_locals(Vec::new());
        let Assumed { facts, mut set_aside } = before.assumed()?;
        let node = &self.definitions().assumptions[last];
        let why = match before.truth(node) {
            Ok(cond)
                if cond.known() == Some(false)
                    || (self.mode() != Mode::Always
                        && cond.subs(&facts.example).known() == Some(false)) =>
            {
                "the given values contradict it, and they win".into()
            }
            Ok(cond) => {
                let more = facts.with(&cond);
                if !self.is_judging() && more.are_contradictory() && !facts.are_contradictory() {
                    let warning = format!(
                        "no values satisfy `{}` and the other assumptions",
                        node.span.text()
                    );
                    self.warn(
                        Diagnostic::new(warning).at(&node.span).help(
                            "say `clear` to start afresh; until then no claim can be decided",
                        ),
                    );
                }
                return Ok(Assumed { facts: Arc::new(more), set_aside });
            }
            Err(error) if self.mode() == Mode::Always => return Err(error),
            Err(error) => error.message,
        };
        let warning = format!("the assumption `{}` is set aside: {why}", node.span.text());
        self.warn(Diagnostic::new(warning).at(&node.span));
        set_aside.push(last);
        Ok(Assumed { facts, set_aside })
    }

    /// What `assume positive` says, and the values that guide the writing of formulas.
    pub(super) fn sign_facts(&self) -> Result<Facts> {
        let (states, given) = (self.states(), self.example()?);
        let mut example = given.clone();
        example.retain(|name, _| {
            self.mode() != Mode::Given || self.context().held.contains(name.name())
        });
        let mut facts = Facts { variables: states.clone(), example, ..Facts::default() };
        if !self.definitions().positive {
            return Ok(facts);
        }
        // The model is not yet known to be sound, and may be what is being built.
        let model = self.context().model.get().cloned().or_else(|| self.model().ok());
        let delays: BTreeSet<Sym> = model
            .iter()
            .flat_map(|model| model.lags())
            .flat_map(|lag| lag.terms().to_vec())
            .filter_map(|term| term.split_coefficient().1.as_symbol())
            .collect();
        facts.others = Signs::POSITIVE;
        facts
            .symbols
            .extend(states.into_iter().chain(delays).map(|name| (name, Signs::NON_NEGATIVE)));
        facts
            .symbols
            .extend([self.time(), self.spectral_variable()].map(|name| (name, Signs::ANY)));
        facts.symbols.extend(self.introduced());
        let parameters = model.map(|model| model.parameters()).unwrap_or_default();
        for (name, value) in given.iter().filter(|_| self.mode() != Mode::Always) {
            if value.sign().is_some_and(|sign| !facts.of_symbol(*name).has(sign)) {
                facts.symbols.insert(*name, Signs::ANY);
                if parameters.contains(name) {
                    let warning = Diagnostic::new(format!(
                        "{name} = {value} contradicts `assume positive`; the value wins"
                    ));
                    let place = self
                        .definitions()
                        .names
                        .get(name.name())
                        .filter(|_| !self.context().overrides.contains_key(name.name()));
                    self.warn(
                        place
                            .into_iter()
                            .fold(warning, |warning, definition| warning.at(&definition.name.span)),
                    );
                }
            }
        }
        Ok(facts)
    }

    /// Whether a new definition, with this value if it is a number, may be at odds with an assumption.
    pub(super) fn may_contradict(&self, name: &str, value: Option<&Expr>) -> bool {
        let definitions = self.definitions();
        definitions.positive && value.is_some_and(|value| value.sign() != Some(1))
            || definitions.assumptions.iter().any(|fact| names_in(fact).contains(name))
    }

    /// Raises the warnings of [`Self::facts`] that cost nothing to find.
    pub(super) fn review_assumptions(&self) {
        fn is_plain(node: &Node, scope: &Scope) -> bool {
            let asks = |name: &str| match scope.definitions().names.get(name) {
                Some(definition) => !scope.definitions().is_value(definition),
                None => scope.library().has(name),
            };
            let named = node.as_name().is_some_and(asks);
            !named
                && !matches!(node.kind, NodeKind::Call { .. })
                && node.children().into_iter().all(|child| is_plain(child, scope))
        }
        let mut plain = self.definitions().clone();
        plain.assumptions.retain(|node| is_plain(node, self));
        if plain.positive || !plain.assumptions.is_empty() {
            let _ = self
                .changed(|context| {
                    (context.assumed, context.definitions) =
                        (plain.assumptions.len(), Arc::new(plain))
                })
                .facts();
        }
    }
}
