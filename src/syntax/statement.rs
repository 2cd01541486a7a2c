//! Builds statements from what the grammar matched.

use super::expression::Builder;
use super::grammar::{Grammar, Pair, Rule, carries_meaning, parts};
use super::layout::PlainLine;
use super::mistakes;
use super::source::Diagnostic;
use super::tree::{Binding, Name, Node, NodeKind, Statement, StatementKind, Target};
use pest::Parser;
use pest::error::InputLocation;

/// The statements of a line: more than one where commas separate equations.
pub fn parse(line: &PlainLine) -> Result<Vec<Statement>, Diagnostic> {
    mistakes::equation_number(line)?;
    let pairs = Grammar::parse(Rule::statement, &line.text).map_err(|error| {
        let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
        mistakes::explain(line, at)
    })?;
    let mut found: Vec<Statement> = Vec::new();
    for pair in pairs.filter(carries_meaning) {
        let in_equation = matches!(pair.as_rule(), Rule::rate | Rule::map);
        let builder = Builder::new(line, in_equation);
        let span = builder.span(&pair);
        for kind in builder.statement(pair)? {
            match (found.last_mut(), kind) {
                (
                    Some(Statement { kind: StatementKind::Assign(list), span: whole }),
                    StatementKind::Assign(more),
                ) => {
                    list.extend(more);
                    whole.end = span.end;
                }
                (_, kind) => found.push(Statement { kind, span: span.clone() }),
            }
        }
    }
    Ok(found)
}

impl Builder<'_> {
    fn statement(self, pair: Pair) -> Result<Vec<StatementKind>, Diagnostic> {
        let rule = pair.as_rule();
        let mut inner = parts(pair.clone()).into_iter();
        let mut next = || inner.next().expect("the grammar requires this part");
        let kind = match rule {
            Rule::binding => StatementKind::Assign(vec![self.binding(pair)?]),
            Rule::value => StatementKind::Print(self.node(pair)?),
            Rule::rate => self.rate(next(), next())?,
            Rule::map => StatementKind::Map {
                state: self.name(&next()),
                index: self.name(&next()),
                next: self.node(next())?,
            },
            Rule::claim => {
                let refute = next().as_rule() == Rule::refute;
                let claim = self.node(inner.next_back().expect("a claim follows its verb"))?;
                StatementKind::Claim { refute, always: inner.next().is_some(), claim }
            }
            Rule::assume => self.assume(inner.collect())?,
            Rule::when => StatementKind::When {
                condition: self.node(next())?,
                changes: self.bindings(inner)?,
            },
            Rule::every => {
                StatementKind::Every { period: self.node(next())?, changes: self.bindings(inner)? }
            }
            Rule::history => return self.bindings(inner)?.into_iter().map(history).collect(),
            Rule::declare => StatementKind::Declare(inner.map(|word| self.name(&word)).collect()),
            Rule::unset => StatementKind::Unset(inner.map(|pair| self.target(pair)).collect()),
            Rule::load => StatementKind::Load(self.node(next())?),
            Rule::help => StatementKind::Help(inner.next().map(|word| self.name(&word))),
            Rule::clear => StatementKind::Clear,
            _ => unreachable!("{rule:?} is not a statement"),
        };
        Ok(vec![kind])
    }

    fn rate(self, head: Pair, rate: Pair) -> Result<StatementKind, Diagnostic> {
        let names: Vec<Name> = head.into_inner().map(|name| self.name(&name)).collect();
        if let [state, argument, time] = &names[..]
            && argument.text != time.text
        {
            let (x, s, t) = (&state.text, &argument.text, &time.text);
            let error = Diagnostic::new(format!("the time is called both `{s}` and `{t}`"));
            return Err(error.at(&argument.span).help(format!("write `d{x}/d{t} = …`")));
        }
        let time = names[1..].last().cloned();
        Ok(StatementKind::Rate { state: names[0].clone(), time, rate: self.node(rate)? })
    }

    fn assume(self, items: Vec<Pair>) -> Result<StatementKind, Diagnostic> {
        let mut positive = false;
        let mut facts: Vec<Node> = Vec::new();
        for item in items {
            if item.as_rule() == Rule::positive {
                positive = true;
                continue;
            }
            let start = item.as_span().start();
            let fact = self.node(item)?;
            if matches!(fact.kind, NodeKind::Number(_)) {
                mistakes::decimal_comma(self.line, start - 1)?;
            }
            facts.push(fact);
        }
        Ok(StatementKind::Assume { positive, facts })
    }
}

fn history(Binding { target, value }: Binding) -> Result<StatementKind, Diagnostic> {
    match target {
        Target::Name(state) => Ok(StatementKind::History { state, past: value }),
        Target::Function(state, time) if matches!(&time[..], [t] if t.text == "t") => {
            Ok(StatementKind::History { state, past: value })
        }
        Target::Initial(state) | Target::Function(state, _) => {
            let help = format!("write `history {} = {}`", state.text, value.span.text());
            Err(Diagnostic::new("a history is given to the bare state").at(&state.span).help(help))
        }
    }
}
