//! Models as text that loads again.

use super::definitions::Definition;
use super::describe::InNames;
use super::doc::{Block, Doc};
use super::scope::Override;
use super::{Answer, Result, STATEMENT_BUDGET, Scope, Value};
use crate::algebra::{Expr, Trust};
use crate::halt;
use crate::model::{Dynamics, Model};
use crate::syntax::source::Diagnostic;
use std::sync::Arc;

/// Statements, and the right side of each equation as a field.
pub struct Script {
    text: String,
    rates: Vec<(String, Expr)>,
    /// Whether loading it replaces the present equations, rather than adding to them.
    pub replaces: bool,
    /// The equations, with their definitions written out, or why they cannot be.
    pub model: Result<Arc<Model>>,
}

fn left_side(state: &str, time: &str, dynamics: Dynamics) -> String {
    match dynamics {
        Dynamics::Flow => format!("d{state}/d{time}"),
        Dynamics::Map => format!("{state}[{time}+1]"),
    }
}

/// A number that reads back as itself.
fn written(value: &Expr) -> String {
    value
        .to_f64()
        .filter(|_| value.trust() != Trust::Exact)
        .map_or_else(|| value.to_string(), |x| format!("{x:e}"))
}

/// Assignments, several to a line.
fn packed(assignments: Vec<String>) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for assignment in assignments {
        match lines.last_mut().filter(|line| {
            line.len() + assignment.len() < 78 && !line.contains(" with ") && !line.contains('#')
        }) {
            Some(line) => *line = format!("{line}, {assignment}"),
            None => lines.push(assignment),
        }
    }
    lines
}

/// The `parameter` line, if there is one.
fn declaration(scope: &Scope) -> Vec<String> {
    let definitions = scope.definitions();
    let names = definitions.declared.iter().filter(|name| !definitions.is_state(name));
    let names: Vec<&str> = names.map(String::as_str).collect();
    if names.is_empty() { Vec::new() } else { vec![format!("parameter {}", names.join(", "))] }
}

impl Script {
    /// The workspace as it was typed, with the values of any `with` in place.
    pub fn of_workspace(scope: &Scope) -> Result<Self> {
        let (definitions, context) = (scope.definitions(), scope.context());
        let equation = |d: &Definition| {
            format!(
                "{} = {}",
                left_side(&d.name.text, definitions.time(), definitions.dynamics),
                d.body.span.text()
            )
        };
        let mut lines = declaration(scope);
        lines.extend(definitions.equations.iter().map(equation));
        let (mut values, mut others) = (Vec::new(), Vec::new());
        for d in definitions.names.iter().filter(|d| !context.overrides.contains_key(&d.name.text))
        {
            let arguments = if d.arguments.is_empty() {
                String::new()
            } else {
                format!("({})", d.arguments.join(", "))
            };
            (if definitions.is_value(d) { &mut values } else { &mut others }).push(format!(
                "{}{arguments} = {}",
                d.name.text,
                d.body.span.text()
            ));
        }
        for (name, known) in &context.overrides {
            if let Override::Number(value) | Override::Fixed(Value::Scalar(value)) = known
                && value.as_symbol().is_none_or(|own| own.name() != name)
            {
                values.push(format!("{name} = {}", written(value)));
            }
        }
        let typed =
            definitions.initial.iter().filter(|d| !context.initial.contains_key(&d.name.text));
        let typed = typed.map(|d| format!("{}(0) = {}", d.name.text, d.body.span.text()));
        let initial = typed.chain(
            context.initial.iter().map(|(name, value)| format!("{name}(0) = {}", written(value))),
        );
        lines.extend([packed(values), others, packed(initial.collect())].concat());
        lines.extend(
            definitions
                .history
                .iter()
                .map(|d| format!("history {} = {}", d.name.text, d.body.span.text())),
        );
        lines.extend(definitions.events.iter().map(|event| event.span.text().to_owned()));
        lines.extend(definitions.positive.then(|| "assume positive".to_owned()));
        lines.extend(
            definitions.assumptions.iter().map(|fact| format!("assume {}", fact.span.text())),
        );
        if lines.is_empty() {
            lines.push("# There is no model yet.".into());
        }
        // The text is wanted even if the equations cannot be built, and draws no warning about them.
        let aside = scope.apart().changed(|context| context.model = Arc::default());
        let model = halt::within(STATEMENT_BUDGET / 2, || aside.model()).unwrap_or_else(|| {
            Err(Diagnostic::new("the equations outgrew the limit on work when written out"))
        });
        Ok(Self { text: lines.join("\n"), rates: Vec::new(), replaces: false, model })
    }

    /// Equations derived from the present model, whose parameters are names, with the values
    /// and the initial values that they share with it.
    pub fn of_equations(model: &Model, scope: &Scope) -> Result<Self> {
        let equation = |(state, rate): (&crate::algebra::Sym, &Expr)| {
            format!("{} = {rate}", left_side(state.name(), model.time.name(), model.dynamics))
        };
        let mut lines = declaration(scope);
        lines.extend(model.states.iter().zip(&model.rates).map(equation));
        let values = scope.values_of(model.parameters())?;
        lines.extend(packed(
            values.iter().map(|(name, value)| format!("{name} = {}", written(value))).collect(),
        ));
        let rates = model
            .states
            .iter()
            .zip(&model.rates)
            .map(|(state, rate)| (state.to_string(), rate.subs(&values)))
            .collect();
        Ok(Self {
            text: lines.join("\n"),
            rates,
            replaces: true,
            model: Ok(Arc::new(model.clone())),
        })
    }

    /// With the present initial values, for equations in the same states.
    pub fn started(mut self, scope: &Scope) -> Result<Self> {
        let mut initial = Vec::new();
        for state in scope.states() {
            initial.extend(
                scope.initial(state)?.map(|value| format!("{state}(0) = {}", written(&value))),
            );
        }
        self.text = [vec![self.text], packed(initial)].concat().join("\n");
        Ok(self)
    }
}

impl Answer for Script {
    fn noun(&self) -> &'static str {
        "a model"
    }

    fn field_names(&self) -> Vec<String> {
        self.rates.iter().map(|(state, _)| state.clone()).collect()
    }

    fn field(&self, name: &str) -> Result<Value> {
        Ok(self.rates.iter().find(|(state, _)| state == name).map(|(_, rate)| rate.clone()).into())
    }

    fn describe(&self, _: &InNames) -> Result<Doc> {
        Ok(Doc(vec![Block::Code(self.text.clone())]))
    }

    fn trust(&self) -> Trust {
        Trust::Exact
    }

    fn data(&self) -> Result<Value> {
        Ok(self.text.as_str().into())
    }

    fn items(&self) -> Option<Vec<Value>> {
        self.replaces.then(|| self.rates.iter().map(|(_, rate)| rate.clone().into()).collect())
    }

    fn script(&self) -> Option<String> {
        Some(format!("{}\n", self.text))
    }
}
