//! The arguments of a call, left as syntax so that each built-in chooses how to evaluate them.

use super::library::{Builtin, Options, Reads};
use super::{Result, Scope, Value, spelling};
use crate::algebra::{Expr, Sym};
use crate::syntax::source::{Diagnostic, Span};
use crate::syntax::tree::{Binding, Node, NodeKind, Target};

pub struct Call<'a> {
    pub scope: &'a Scope,
    pub name: &'a str,
    pub arguments: &'a [Node],
    pub options: &'a [Binding],
    pub span: &'a Span,
}

impl<'a> Call<'a> {
    pub fn new(
        scope: &'a Scope,
        name: &'a str,
        arguments: &'a [Node],
        options: &'a [Binding],
        span: &'a Span,
    ) -> Self {
        Self { scope, name, arguments, options, span }
    }

    /// Checks the arguments against the table, and runs the built-in.
    pub fn run(&self, builtin: &Builtin) -> Result<Value> {
        let usage = || format!("it is used as {}", builtin.signature);
        let (least, most) = (*builtin.arguments.start(), *builtin.arguments.end());
        if !builtin.arguments.contains(&self.arguments.len()) {
            let wanted = match self.arguments.len() < least {
                _ if least == most => least.to_string(),
                true => format!("at least {least}"),
                false => format!("at most {most}"),
            };
            let numbers = self.arguments.len() > most
                && most == 1
                && matches!(builtin.reads, Reads::Points(_));
            let help = if numbers {
                format!("a point has brackets of its own: `{}((1, 0))`", self.name)
            } else {
                usage()
            };
            let noun =
                if wanted.ends_with(" 1") || wanted == "1" { "argument" } else { "arguments" };
            return Err(Diagnostic::new(format!(
                "`{}` takes {wanted} {noun}, but is given {}",
                self.name,
                self.arguments.len()
            ))
            .help(help));
        }
        for (i, Binding { target, .. }) in self.options.iter().enumerate() {
            let name = target.name();
            let same = |other: &Binding| {
                other.target.name().text == name.text
                    && std::mem::discriminant(&other.target) == std::mem::discriminant(target)
            };
            if self.options[..i].iter().any(same) {
                return Err(Diagnostic::new(format!("{} is given twice", name.text)).at(&name.span));
            }
            if let Options::Named(known) = builtin.options
                && !(matches!(target, Target::Name(_)) && known.contains(&&name.text[..]))
            {
                let error = Diagnostic::new(format!("`{}` has no option {}", self.name, name.text))
                    .at(&name.span);
                let help = match self.scope.is_taken(Sym::new(&name.text)) {
                    true => format!(
                        "to change a value for one question, write `{}(…) with {} = …`",
                        self.name,
                        name.span.text()
                    ),
                    false if known.is_empty() => {
                        format!("{}; a comparison is written `==`", usage())
                    }
                    false => format!("its options are {}", known.join(", ")),
                };
                return Err(spelling::suggest(error.help(help), &name.text, known.iter().copied()));
            }
        }
        builtin.admit(self.scope.definitions().dynamics)?;
        let value = (builtin.run)(self)?;
        if let Value::Answer(answer) = &value {
            self.scope.rely_on(answer.trust());
        }
        Ok(value)
    }

    /// For what takes one argument and is not in the table.
    pub fn only_argument(&self) -> Result<&'a Node> {
        match (self.arguments, self.options) {
            ([argument], []) => Ok(argument),
            _ => {
                let error =
                    Diagnostic::new(format!("`{}` takes one thing in its brackets", self.name));
                let hidden = self.scope.library().has(self.name);
                Err(if hidden {
                    error.help(format!(
                        "your own {0} hides the built-in; rename it, or say `unset {0}`",
                        self.name
                    ))
                } else {
                    error
                })
            }
        }
    }

    pub fn value(&self, place: usize) -> Result<Value> {
        self.scope.operand(&self.arguments[place])
    }

    pub fn scalar(&self, place: usize) -> Result<Expr> {
        self.scope.scalar(&self.arguments[place])
    }

    pub fn point(&self, place: usize) -> Result<Vec<Expr>> {
        self.scope.point(&self.arguments[place])
    }

    /// An argument that is a name, not evaluated.
    pub fn symbol(&self, place: usize) -> Result<Sym> {
        let node = &self.arguments[place];
        node.as_name()
            .map(Sym::new)
            .ok_or_else(|| Diagnostic::new("expected a name here").at(&node.span))
    }

    /// An argument that names a state.
    pub fn state(&self, place: usize) -> Result<Sym> {
        let (name, states) = (self.symbol(place)?, self.scope.model()?.states.clone());
        if states.contains(&name) {
            return Ok(name);
        }
        Err(Diagnostic::new(format!("{name} has no equation"))
            .at(&self.arguments[place].span)
            .help(format!("the states are {}", crate::language::prose::listed(states))))
    }

    pub fn option(&self, name: &str) -> Option<&'a Node> {
        self.options
            .iter()
            .find(|option| option.target.name().text == name)
            .map(|option| &option.value)
    }

    pub fn float_option(&self, name: &str) -> Result<Option<f64>> {
        self.option(name).map(|node| self.scope.float(node)).transpose()
    }
}

/// One of `choices`, written bare or in quotes and never evaluated: `method = rk4`.
pub fn word<'a>(node: &Node, choices: &[&'a str]) -> Result<&'a str> {
    let written = match &node.kind {
        NodeKind::Name(text) | NodeKind::Text(text) => text,
        _ => "",
    };
    choices.iter().copied().find(|choice| *choice == written).ok_or_else(|| {
        let error = Diagnostic::new(format!("`{}` is not one of the choices", node.span.text()))
            .at(&node.span);
        spelling::suggest(
            error.help(format!("they are {}", choices.join(", "))),
            written,
            choices.iter().copied(),
        )
    })
}
