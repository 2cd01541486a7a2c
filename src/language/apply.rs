//! What `name(…)` means: a function, a delayed value, an initial value or a product.

use super::definitions::Definition;
use super::operators::{self, Operator};
use super::{Call, Result, Scope, Value, spelling};
use crate::algebra::{Expr, Func, Kind, Sym, Values};
use crate::model::Dynamics;
use crate::model::shifted;
use crate::syntax::source::{Diagnostic, Span};
use crate::syntax::tree::{Binding, Node, NodeKind};

pub enum Applied {
    Value(Value),
    /// An unwritten product, kept apart until it is known whether a power follows.
    Product(Value, Value),
}

impl Applied {
    pub fn value(self) -> Result<Value> {
        match self {
            Self::Value(value) => Ok(value),
            Self::Product(left, right) => operators::apply(Operator::Times, &left, &right),
        }
    }
}

/// What a bracket after a name looks like.
#[derive(PartialEq)]
enum Bracket {
    Factor,
    /// `t - …`
    Lagged,
    /// A formula in the time alone, such as `t/2`.
    Time,
    /// It has the time in it, but may as well be a forced factor.
    Either,
}

/// Whether `name` is written in `node` as a term, outside any call.
fn names(node: &Node, name: &str) -> bool {
    node.as_name() == Some(name)
        || !matches!(node.kind, NodeKind::Call { .. })
            && node.children().into_iter().any(|child| names(child, name))
}

impl Scope {
    pub(super) fn apply(
        &self,
        callee: &Node,
        arguments: &[Node],
        options: &[Binding],
        span: &Span,
    ) -> Result<Applied> {
        let call = Call::new(self, callee.span.text(), arguments, options, span);
        let NodeKind::Name(name) = &callee.kind else {
            return self.apply_value(self.eval(callee)?, &call, false);
        };
        let shadowed = self.locals.iter().any(|(local, _)| local == name)
            || self.context().overrides.contains_key(name);
        let function = self
            .definitions()
            .names
            .get(name)
            .filter(|definition| !shadowed && !definition.arguments.is_empty());
        if let Some(function) = function {
            return self.apply_function(function, &call).map(Applied::Value);
        }
        if let Some(meaning) = self.meaning(name) {
            return self.apply_value(
                meaning.map_err(|error| error.at(&callee.span))?.written_out(),
                &call,
                self.definitions().is_state(name) && !shadowed,
            );
        }
        match self.library().find(name) {
            // A constant before a bracket is a factor: `pi(1 - x)`.
            Some(builtin)
                if builtin.is_elementary() && builtin.stands_alone() && !arguments.is_empty() =>
            {
                self.apply_value(Call::new(self, name, &[], &[], span).run(builtin)?, &call, false)
            }
            Some(builtin) => {
                Call::new(self, name, arguments, options, span).run(builtin).map(Applied::Value)
            }
            None if name == self.definitions().time() => {
                Ok(Applied::Product(self.eval(callee)?, self.eval(call.only_argument()?)?))
            }
            None => Err(self.unknown_function(name, &call).at(&callee.span)),
        }
    }

    fn unknown_function(&self, name: &str, call: &Call) -> Diagnostic {
        let bracket = &call.span.text()[call.name.len()..];
        if let [argument] = call.arguments
            && self.scalar(argument).is_ok_and(|time| self.classify(&time) == Bracket::Lagged)
            && self.library().suggestion(name).is_none()
        {
            return self.no_equation(name, bracket);
        }
        let defined = self
            .definitions()
            .names
            .iter()
            .filter(|d| !d.arguments.is_empty())
            .map(|d| &d.name.text[..]);
        let meant = spelling::closest(name, defined).or_else(|| self.library().suggestion(name));
        let function = meant.map_or(format!("define it: `{name}(u) = …`"), |meant| {
            format!("did you mean `{meant}{bracket}`?")
        });
        match call.arguments.len() == 1 && call.options.is_empty() {
            true => Diagnostic::new(format!(
                "`{name}{bracket}` can be read two ways, and there is no function {name}"
            ))
            .help(format!("for a product, write `{name}*{bracket}`; for a function, {function}")),
            false => Diagnostic::new(format!("there is no function {name}")).help(function),
        }
    }

    fn no_equation(&self, name: &str, bracket: &str) -> Diagnostic {
        let states = self.states();
        let meant = spelling::closest(name, states.iter().map(|state| state.name()))
            .map(|state| format!("did you mean `{state}`? Otherwise "));
        Diagnostic::new(format!("`{name}{bracket}` is a delayed value, but {name} has no equation"))
            .help(format!(
                "{}add `d{name}/d{} = …`, or write `{name}*{bracket}` for a product",
                meant.unwrap_or_default(),
                self.time()
            ))
    }

    fn classify(&self, bracket: &Expr) -> Bracket {
        let time = self.time();
        let (mut timed, mut plainly) = (false, false);
        bracket.walk(&mut |e| {
            let is_wave =
                matches!(e.kind(), Kind::Call(Func::Sin | Func::Cos, _)) || e.is_piecewise();
            let is_delayed = matches!(e.kind(), Kind::Delayed { .. });
            timed |= is_wave && e.undelayed().has(time);
            plainly |= e.as_symbol() == Some(time);
            !is_wave && !is_delayed
        });
        if bracket.terms().contains(&time.into()) {
            Bracket::Lagged
        } else if plainly && !self.has_states(bracket) {
            Bracket::Time
        } else if plainly || timed {
            Bracket::Either
        } else {
            Bracket::Factor
        }
    }

    fn apply_value(&self, callee: Value, call: &Call, is_state: bool) -> Result<Applied> {
        let formula = match &callee {
            Value::Scalar(formula) => formula,
            Value::Undecided(_) => return Ok(Applied::Value(callee)),
            Value::Answer(answer) if let Some(result) = answer.call(call) => {
                return result.map(Applied::Value);
            }
            _ => {
                let error = Diagnostic::new(format!(
                    "`{}` is {}, not a function",
                    call.name,
                    callee.noun()
                ));
                return Err(if callee.items().is_some() {
                    error.help(format!(
                        "entries are picked with square brackets: `{}[1]`",
                        call.name
                    ))
                } else {
                    error
                });
            }
        };
        let argument = call.only_argument()?;
        let (name, bracket) = (call.name, format!("({})", argument.span.text()));
        let value = self.eval(argument)?;
        let Some(inside) = value.as_scalar() else { return Ok(Applied::Product(callee, value)) };
        let time = self.time();
        if matches!(argument.kind, NodeKind::Number(_)) && (is_state || self.has_states(formula)) {
            if !inside.is_zero() {
                let run = format!("simulate{bracket}.final");
                let value =
                    if is_state { format!("{run}.{name}") } else { format!("subs({name}, {run})") };
                return Err(Diagnostic::new(format!("`{name}{bracket}` can be read two ways"))
                    .help(format!("for a product, write `{name}*{bracket}`; for a value along a run, `{value}`")));
            }
            let mut start = Values::from([(time, Expr::zero())]);
            let is_state = |name: &Sym| self.definitions().is_state(name.name());
            for state in formula.symbols().into_iter().filter(is_state) {
                let missing = || {
                    Diagnostic::new(format!("{state} has no initial value"))
                        .help(format!("give it one: `{state}(0) = …`"))
                };
                start.insert(state, self.initial(state)?.ok_or_else(missing)?);
            }
            if formula.is_delayed() {
                return Err(Diagnostic::new(format!(
                    "{name} has delayed values, so it has no plain initial value"
                )));
            }
            return Ok(Applied::Value(formula.subs(&start).into()));
        }
        let moves = formula.has(time) || self.has_states(formula);
        // In x(t - (t - log(x))) the time cancels, but was written to mark a delay.
        let cancelled = !inside.has(time) && names(argument, time.name());
        match if cancelled && moves { Bracket::Lagged } else { self.classify(inside) } {
            Bracket::Lagged | Bracket::Time if moves => self.at_time(formula, inside).map(Applied::Value),
            Bracket::Lagged => Err(self.no_equation(name, &bracket)),
            // A bracket with the state itself in it is its growth rate, as in x(r*sin(t) - x).
            Bracket::Either if moves && !inside.terms().iter().any(|term| self.has_states(term) && !term.undelayed().has(time)) => {
                Err(Diagnostic::new(format!("`{name}{bracket}` can be read two ways"))
                    .help(format!("for a product, write `{name}*{bracket}`; for a delayed value, `{name}({time} - lag)`")))
            }
            _ => Ok(Applied::Product(callee, value)),
        }
    }

    fn at_time(&self, formula: &Expr, when: &Expr) -> Result<Value> {
        let (time, definitions) = (self.time(), self.definitions());
        let lag = Expr::from(time) - when;
        let has_states = self.has_states(formula);
        match definitions.dynamics {
            Dynamics::Map if has_states && !lag.is_zero() => {
                return Err(Diagnostic::new("a map cannot have delays").help(format!(
                    "add a state that remembers the earlier value: `before[{time}+1] = x[{time}]`"
                )));
            }
            Dynamics::Flow | Dynamics::Map => {}
        }
        if has_states && lag.sign() == Some(-1) {
            return Err(Diagnostic::new("this refers to the future")
                .help(format!("a delayed value is written x({time} - tau), with tau ≥ 0")));
        }
        Ok(match has_states {
            true => shifted(formula, &|name: Sym| definitions.is_state(name.name()), time, &lag),
            false => formula.at(time, when),
        }
        .into())
    }

    fn apply_function(&self, function: &Definition, call: &Call) -> Result<Value> {
        let name = &function.name.text;
        if call.arguments.len() != function.arguments.len() || !call.options.is_empty() {
            return Err(Diagnostic::new(format!(
                "{name} takes {} argument(s), but is given {}",
                function.arguments.len(),
                call.arguments.len() + call.options.len()
            ))
            .help(format!("it is defined as {name}({})", function.arguments.join(", "))));
        }
        if self.is_of_time(function)
            && let Some(Value::Scalar(formula)) = self.meaning(name).transpose()?
        {
            return self.at_time(&formula, &call.scalar(0)?);
        }
        let locals = function
            .arguments
            .iter()
            .zip(call.arguments)
            .map(|(local, node)| Ok((local.clone(), self.eval(node)?)));
        let inner = self.with_locals(locals.collect::<Result<_>>()?);
        self.opening(name, || inner.eval(&function.body))
    }
}
