//! What statements give: answers, verdicts and warnings.

use super::{Listener, Location, Record, Table, Trust, Value, Warning};
use crate::algebra;
use crate::language::{self, Output, Reply, Result};
use crate::render::{Screen, json, text};
use crate::syntax::source::Diagnostic;

/// What a run gave, in order. Equations and definitions give nothing.
#[derive(Clone, Debug, Default)]
pub struct Outcomes(Vec<Outcome>);

/// One thing that a statement gave.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// From a question or a formula.
    Answer(Answer),
    /// From `check` or `refute`.
    Claim(Claim),
    /// From any statement.
    Warning(Warning),
}

impl Outcomes {
    /// All of them.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Outcome> {
        self.0.iter()
    }

    /// The answers alone.
    pub fn answers(&self) -> impl DoubleEndedIterator<Item = &Answer> {
        self.iter()
            .filter_map(|o| if let Outcome::Answer(answer) = o { Some(answer) } else { None })
    }

    /// The claims alone.
    pub fn claims(&self) -> impl DoubleEndedIterator<Item = &Claim> {
        self.iter().filter_map(|o| if let Outcome::Claim(claim) = o { Some(claim) } else { None })
    }

    /// The warnings alone.
    pub fn warnings(&self) -> impl DoubleEndedIterator<Item = &Warning> {
        self.iter().filter_map(|o| if let Outcome::Warning(it) = o { Some(it) } else { None })
    }

    /// The value of the last answer.
    pub fn value(&self) -> Option<&Value> {
        self.answers().next_back().map(Answer::value)
    }
}

/// A value, with what is said about it.
#[derive(Clone, Debug)]
pub struct Answer {
    statement: Location,
    value: Value,
    trust: Option<Trust>,
    notes: Vec<String>,
    text: String,
}

impl Answer {
    fn of(reply: &Reply, mut value: Value) -> Self {
        if reply.lacks_errors {
            value.forget_estimates();
        }
        let (trust, notes) = json::standing(reply);
        Self {
            statement: Location(reply.span.clone()),
            value,
            trust: trust.map(Trust::of),
            notes,
            text: text::doc(&reply.doc, Screen::PLAIN),
        }
    }

    /// The statement that asked.
    pub fn statement(&self) -> &Location {
        &self.statement
    }

    /// The value.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The trust of its least trusted part; `None` if the value is undecided.
    pub fn trust(&self) -> Option<Trust> {
        self.trust
    }

    /// Limits on what the value means, such as that a list may be incomplete.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The answer for people, as the command prints it to a file.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// What was found about a claim, whether `check` or `refute` asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// True, by exact arithmetic and algebra.
    Proved,
    /// True, by interval arithmetic or within an estimated error; [`Claim::trust`] says which.
    Confirmed,
    /// True only as a count of general formulas, which may not all exist at all values.
    CountOfFormulas,
    /// False; [`Claim::trust`] says how surely.
    False,
    /// Neither shown true nor shown false.
    Undecided,
}

/// A `check` or a `refute`, judged.
#[derive(Clone, Debug)]
pub struct Claim {
    statement: Location,
    verdict: Verdict,
    passed: bool,
    trust: Option<Trust>,
    counterexample: Option<Record>,
    evidence: String,
}

impl Claim {
    fn of(claim: &language::Claim) -> Self {
        let verdict = match claim.verdict {
            algebra::Verdict::Holds(_) if claim.counts_formulas => Verdict::CountOfFormulas,
            algebra::Verdict::Holds(algebra::Trust::Exact) => Verdict::Proved,
            algebra::Verdict::Holds(_) => Verdict::Confirmed,
            algebra::Verdict::Fails(..) => Verdict::False,
            algebra::Verdict::Undecided(_) => Verdict::Undecided,
        };
        let counterexample = match &claim.verdict {
            algebra::Verdict::Fails(point, _) if !point.is_empty() => {
                Some(point.iter().map(|(name, x)| (name.to_string(), Value::scalar(x))).collect())
            }
            _ => None,
        };
        Self {
            statement: Location(claim.span.clone()),
            verdict,
            passed: claim.passed(),
            trust: claim.trust().map(Trust::of),
            counterexample: counterexample.map(Record),
            evidence: text::doc(&claim.evidence, Screen::PLAIN),
        }
    }

    /// The statement that made the claim.
    pub fn statement(&self) -> &Location {
        &self.statement
    }

    /// Whether the claim is true.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Whether a `check` was found true, or a `refute` false. An undecided claim never passes.
    pub fn passed(&self) -> bool {
        self.passed
    }

    /// How far the verdict can be trusted; `None` if it is undecided.
    pub fn trust(&self) -> Option<Trust> {
        self.trust
    }

    /// Values of the free names at which a false claim fails, if it has any.
    pub fn counterexample(&self) -> Option<&Record> {
        self.counterexample.as_ref()
    }

    /// For people: the true values, why it is undecided, or limits on the verdict. It may be empty.
    pub fn evidence(&self) -> &str {
        &self.evidence
    }
}

/// Makes outcomes of the events of a run.
#[derive(Default)]
pub(super) struct Collector {
    pub outcomes: Outcomes,
    as_tables: bool,
}

impl Collector {
    pub fn of_tables() -> Self {
        Self { as_tables: true, ..Self::default() }
    }

    pub fn warn(&mut self, warning: &Diagnostic) {
        self.outcomes.0.push(Outcome::Warning(Warning(warning.clone())));
    }
}

impl Listener for Collector {
    fn event(&mut self, event: &Output) -> Result<()> {
        match event {
            Output::Reply(reply) => {
                let value = match &reply.value {
                    language::Value::Answer(answer)
                        if self.as_tables
                            && let Some(table) = answer.table() =>
                    {
                        Value::Table(Table::of(table?)?)
                    }
                    value => Value::of(value)?,
                };
                self.outcomes.0.push(Outcome::Answer(Answer::of(reply, value)));
            }
            Output::Claim(claim) => self.outcomes.0.push(Outcome::Claim(Claim::of(claim))),
            Output::Warning(warning) => self.warn(warning),
            Output::Done(_) => {}
        }
        Ok(())
    }
}
