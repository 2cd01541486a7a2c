//! The model and its values, as a scope makes them.

use super::definitions::{Definition, DefinitionList};
use super::prose::listed;
use super::scope::Mode;
use super::{Result, Scope};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym, Values};
use crate::model::{Event, Model, Numbers, Setting, Start, Trigger};
use crate::syntax::source::{Cause, Diagnostic};
use crate::syntax::tree::{Binding, Node, StatementKind, Target};
use std::collections::BTreeSet;
use std::sync::Arc;

impl Scope {
    pub fn states(&self) -> Vec<Sym> {
        self.definitions().equations.iter().map(|equation| Sym::new(&equation.name.text)).collect()
    }

    pub fn has_states(&self, formula: &Expr) -> bool {
        formula.has_name(|name| self.definitions().is_state(name.name()))
    }

    pub fn time(&self) -> Sym {
        Sym::new(self.definitions().time())
    }

    pub fn model(&self) -> Result<Arc<Model>> {
        if let Some(model) = self.context().model.get() {
            return Ok(model.clone());
        }
        // A model is real, so nothing in it is split into cases.
        let general = self.general().with_locals(Vec::new());
        let model = general.opening("the model", || general.tracing_domain().build_model())?;
        Ok(self.context().model.get_or_init(|| Arc::new(model)).clone())
    }

    fn build_model(&self) -> Result<Model> {
        let definitions = self.definitions();
        if definitions.equations.is_empty() {
            return Err(Diagnostic::new("there is no model yet")
                .help("write its equations first, as in `dx/dt = r*x*(1 - x/K)`"));
        }
        if let Some(clash) = definitions.names.get(definitions.time()) {
            return Err(Diagnostic::new(format!(
                "{} is the time of the model, so it cannot have a value",
                definitions.time()
            ))
            .at(&clash.name.span)
            .help(format!("use another name, and say `unset {}`", definitions.time())));
        }
        let states = self.states();
        let (rates, footprint) = self.traced(|| {
            let rates = definitions.equations.iter().map(|equation| self.real(&equation.body));
            rates.collect::<Result<_>>()
        });
        let rates = rates?;
        let steady = footprint.needs.iter().map(|need| need.map(&mut Expr::undelayed));
        let domain = Cond::all(steady.filter(|need| !need.symbols().contains(&self.time())));
        let change = |Binding { target, value }: &Binding| {
            let place = states.iter().position(
                |state| matches!(target, Target::Name(name) if name.text == state.name()),
            );
            let not_state = || {
                Diagnostic::new(format!(
                    "an event can change only states, and {} is not one",
                    target.name().text
                ))
                .at(&target.name().span)
                .help(format!(
                    "make it a state that otherwise stays fixed: `{}' = 0`",
                    target.name().text
                ))
            };
            Ok((place.ok_or_else(not_state)?, self.real(value)?))
        };
        let mut events = Vec::new();
        for event in &definitions.events {
            let (trigger, changes) = match &event.kind {
                StatementKind::When { condition, changes } => {
                    (Trigger::When(self.truth(condition)?), changes)
                }
                StatementKind::Every { period, changes } => {
                    (Trigger::Every(self.real(period)?), changes)
                }
                _ => continue,
            };
            events.push(Event {
                trigger,
                changes: changes.iter().map(change).collect::<Result<_>>()?,
            });
        }
        Ok(Model {
            dynamics: definitions.dynamics,
            time: self.time(),
            states,
            rates,
            events,
            domain,
        })
    }

    fn real(&self, node: &Node) -> Result<Expr> {
        match self.scalar(node)? {
            value if value.is_complex() => {
                Err(Diagnostic::new("a model must be real, and this is complex")
                    .at(&node.span)
                    .help("write a product with a name i as `2*i`"))
            }
            value => Ok(value),
        }
    }

    /// The values that this scope puts in for `names`.
    pub fn values_of(&self, names: impl IntoIterator<Item = Sym>) -> Result<Values> {
        let mut values = Values::new();
        for name in names
            .into_iter()
            .filter(|name| self.mode() == Mode::Given && !self.context().held.contains(name.name()))
        {
            values.extend(self.given(name)?.map(|value| (name, value)));
        }
        Ok(values)
    }

    pub fn setting(&self) -> Result<Setting> {
        let model = self.model()?;
        let parameters = model.parameters();
        let values = self.values_of(parameters.iter().copied())?;
        if let Some(lag) = model.lags().iter().find(|lag| lag.subs(&values).sign() == Some(-1)) {
            return Err(Diagnostic::no_value(format!(
                "the lag {lag} is negative, so the model refers to the future"
            ))
            .help("a delayed value is written x(t - tau), with tau ≥ 0"));
        }
        self.meet(parameters.into_iter().filter(|name| !values.contains_key(name)));
        if self.explores() {
            let lags = model.lags().into_iter().map(|lag| Cond::sign(lag, Signs::NON_NEGATIVE));
            let needs = model.domain.conjuncts().iter().cloned().chain(lags);
            for need in needs.map(|need| need.subs(&values)) {
                if need.exprs().iter().all(|e| self.has_cases(e))
                    && need.known().is_none()
                    && !self.decide(&need)?
                {
                    let error = Diagnostic::new("the model has no value at these parameters");
                    return Err(error.because(Cause::NoModel));
                }
            }
        }
        Ok(Setting { model, values, facts: self.facts()? })
    }

    /// The initial value of a state, from `with`, `x(0)` or, at time 0, its history.
    pub fn initial(&self, state: Sym) -> Result<Option<Expr>> {
        match self.stated_initial(state)? {
            Some(value) => Ok(Some(value)),
            None => Ok(self
                .looked_up(&self.definitions().history, state, "history")?
                .map(|past| past.at(self.time(), &Expr::zero()))),
        }
    }

    fn stated_initial(&self, state: Sym) -> Result<Option<Expr>> {
        match self.context().initial.get(state.name()) {
            Some(value) => Ok(Some(value.clone())),
            None => self.looked_up(&self.definitions().initial, state, "initial value"),
        }
    }

    fn looked_up(&self, table: &DefinitionList, state: Sym, what: &str) -> Result<Option<Expr>> {
        let evaluate = |Definition { body, .. }: &Definition| {
            let value = self.opening(&format!("the {what} of {state}"), || {
                self.with_locals(Vec::new()).real(body)
            })?;
            let is_state = |name: &Sym| self.definitions().is_state(name.name());
            if let Some(other) = value.symbols().into_iter().find(is_state) {
                return Err(Diagnostic::new(format!(
                    "the {what} of {state} cannot depend on the state {other}"
                ))
                .at(&body.span)
                .help(format!("write `{other}(0)` for its initial value")));
            }
            Ok(value)
        };
        table.get(state.name()).map(evaluate).transpose()
    }

    pub fn start(&self) -> Result<Start> {
        let states = self.states();
        Ok(Start {
            initial: states
                .iter()
                .map(|&state| self.stated_initial(state))
                .collect::<Result<_>>()?,
            history: states
                .iter()
                .map(|&state| self.looked_up(&self.definitions().history, state, "history"))
                .collect::<Result<_>>()?,
        })
    }

    /// Refuses a question that has no formula, where formulas are wanted.
    pub fn require_values(&self, question: &str) -> Result<()> {
        match self.mode() {
            Mode::Given => Ok(()),
            _ => Err(Diagnostic::new(format!(
                "`{question}` works with numbers, so it cannot leave the parameters open"
            ))
            .help("leave out `always`, or use `sweep` to try many values")),
        }
    }

    /// The model with a number for everything, or an error that names all that are missing.
    pub fn numbers(&self, question: &str, with_start: bool) -> Result<Numbers> {
        self.require_values(question)?;
        let model = self.model()?;
        let mut open = model.parameters();
        let values = self.values_of(open.iter().copied())?;
        let start = if with_start {
            self.start()?
        } else {
            Start { initial: Vec::new(), history: Vec::new() }
        };
        let in_start = start.initial.iter().chain(&start.history).flatten().flat_map(Expr::symbols);
        let mut in_start: BTreeSet<Sym> = in_start.collect();
        open.iter().for_each(|name| _ = in_start.remove(name));
        open.extend(in_start);
        open.retain(|name| {
            *name != model.time
                && !values.contains_key(name)
                && !self.context().held.contains(name.name())
        });
        let unstarted = model
            .states
            .iter()
            .zip(start.initial.iter().zip(&start.history))
            .filter(|(_, given)| matches!(given, (None, None)));
        let missing: Vec<String> = open
            .iter()
            .map(Sym::to_string)
            .chain(unstarted.map(|(state, _)| format!("{state}(0)")))
            .collect();
        if !missing.is_empty() {
            let blanks: Vec<String> = missing.iter().map(|name| format!("{name} = …")).collect();
            let noun = if missing.len() == 1 { "a value" } else { "values" };
            return Err(Diagnostic::new(format!(
                "`{question}` needs {noun} for {}",
                listed(&missing)
            ))
            .help(format!("add a line `{}`", blanks.join(", "))));
        }
        Ok(Numbers { model, values, start })
    }

    /// The name of the variable in a characteristic polynomial.
    pub fn spectral_variable(&self) -> Sym {
        self.spectral_variable_beside(|_| false)
    }

    /// The same where further names are in use.
    pub fn spectral_variable_beside(&self, is_used: impl Fn(Sym) -> bool) -> Sym {
        Sym::unused(&["lambda", "s", "mu", "zeta"], |name| self.is_taken(name) || is_used(name))
    }
}
