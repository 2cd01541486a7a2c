//! What is assumed of the names, as a scope makes it.

use super::definitions::names_in;
use super::{Mode, Result, Scope};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Sym};
use crate::halt;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Node, NodeKind};
use std::collections::BTreeSet;
use std::sync::Arc;

/// So many assumptions are searched for a contradiction one by one, each with those before it. As the
/// cost of that is cubic, any further ones are searched all at once.
const MOST_REVIEWED: usize = 24;
/// The work of making the scope for one assumption.
const SCOPE_WORK: u64 = 20;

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
        let count = self.context().assumed;
        if count == 0 {
            return Ok(Assumed { facts: Arc::new(self.sign_facts()?), set_aside: Vec::new() });
        }
        let with_first =
            |count| self.changed(|context| context.assumed = count).with_locals(Vec::new());
        let (mut assumed, mut is_searched) = (with_first(0).assumed()?, !self.is_judging());
        is_searched = is_searched && !assumed.facts.are_contradictory();
        for (place, node) in self.definitions().assumptions[..count].iter().enumerate() {
            halt::spend(SCOPE_WORK);
            // Each is evaluated under those before it, as it may ask for an equilibrium.
            let truth = {
                let before = with_first(place);
                before.frame.assumed.get_or_init(|| assumed.clone());
                before.truth(node)
            };
            match self.admitted(truth, &assumed.facts)? {
                Ok(cond) => Arc::make_mut(&mut assumed.facts).assume(&cond),
                Err(why) => {
                    let text = node.span.text();
                    let warning = format!("the assumption `{text}` is set aside: {why}");
                    self.warn(Diagnostic::new(warning).at(&node.span));
                    assumed.set_aside.push(place);
                }
            }
            let is_due = place < MOST_REVIEWED || place + 1 == count;
            if is_searched && is_due && assumed.facts.are_contradictory() {
                is_searched = false;
                let warning =
                    format!("no values satisfy `{}` and the other assumptions", node.span.text());
                self.warn(
                    Diagnostic::new(warning)
                        .at(&node.span)
                        .help("say `clear` to start afresh; until then no claim can be decided"),
                );
            }
        }
        Ok(assumed)
    }

    /// What an assumption says, or why it is set aside.
    fn admitted(
        &self,
        truth: Result<Cond>,
        facts: &Facts,
    ) -> Result<std::result::Result<Cond, String>> {
        Ok(match truth {
            Ok(cond)
                if cond.known() == Some(false)
                    || (self.mode() != Mode::Always
                        && cond.subs(&facts.example).known() == Some(false)) =>
            {
                Err("the given values contradict it, and they win".into())
            }
            Ok(cond) => Ok(cond),
            Err(error) if self.mode() == Mode::Always => return Err(error),
            Err(error) => Err(error.message),
        })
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

    /// Raises the warnings of [`Self::facts`] that cost nothing to find. Of many assumptions, it
    /// reads only the latest that have one of the names that are `news`.
    pub(super) fn review_assumptions(&self, news: &BTreeSet<String>) {
        fn has_any(node: &Node, names: &BTreeSet<String>) -> bool {
            node.as_name().is_some_and(|name| names.contains(name))
                || node.children().into_iter().any(|child| has_any(child, names))
        }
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
        if plain.assumptions.len() > MOST_REVIEWED {
            plain.assumptions.retain(|node| has_any(node, news));
            plain.assumptions.drain(..plain.assumptions.len().saturating_sub(MOST_REVIEWED));
        }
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
