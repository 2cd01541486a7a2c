//! `help`, and what is said of a bare name that means nothing.

use super::library::Library;
use crate::language::doc::{Block, Doc, parts};
use crate::language::{Result, Scope, Value, spelling};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::Name;
use std::collections::BTreeSet;

/// Each statement word, how it is used, what it does, and an example.
pub const STATEMENTS: [(&str, &str, &str, &str); 13] = [
    (
        "assume",
        "assume positive, F < 1",
        "States facts for formulas and claims. `positive` makes parameters > 0, and delays and states ≥ 0.",
        "assume positive\ncheck sqrt(a^2) == a",
    ),
    (
        "check",
        "check CLAIM",
        "Passes when the claim is shown true. Names without values range over all that the assumptions allow.",
        "check (a + b)^2 == a^2 + 2*a*b + b^2",
    ),
    (
        "refute",
        "refute CLAIM",
        "Passes when the claim is shown false, and gives a counterexample or the true value.",
        "refute (a + b)^2 == a^2 + b^2",
    ),
    (
        "always",
        "check always CLAIM",
        "Judges a claim for all parameter values, not only the given ones.",
        "a = 2\ncheck a^2 == 2*a\nrefute always a^2 == 2*a",
    ),
    (
        "with",
        "EXPR with a = 1, x(0) = 2",
        "Gives values for one statement, definition or bracket alone.",
        "a = 1\na + 1 with a = 5",
    ),
    (
        "within",
        "a ~ b within 1e-6",
        "Sets the tolerance of `~`: absolute, or relative with `%`. Without it, one unit of the last decimal written.",
        "check pi ~ 3.14\ncheck pi ~ 3 within 5%",
    ),
    (
        "history",
        "history x = 1 - t",
        "Gives the past of a state, and its initial value unless x(0) is given.",
        "x' = -x(t - 1)\nhistory x = 1 - t\nsimulate(2).final",
    ),
    (
        "when",
        "when x > 1: x = x/2",
        "Changes states at the moment when a condition turns true.",
        "x' = 1; x(0) = 0\nwhen x > 1: x = 0\nsimulate(2.5).final",
    ),
    (
        "every",
        "every 5: y = 0.8*y",
        "Changes states at regular times, the first one period after the start.",
        "x' = x; x(0) = 1\nevery 1: x = x/2\nsimulate(3.5).final",
    ),
    (
        "load",
        "load \"file\"",
        "Runs a file, or takes over the equations that `transform` or `discretize` gives.",
        "N' = r*N*(1 - N/K)\nload transform(N = K*x)\nmodel",
    ),
    (
        "parameter",
        "parameter pi",
        "Makes a name that lotka has a meaning for, such as `pi`, `e` or `cycle`, a parameter without a value. A value \
         does the same by itself. No other name needs it.",
        "parameter pi\nS' = pi - mu*S\ncheck (interior.S with pi = 2, mu = 1) == 2",
    ),
    (
        "unset",
        "unset a, x(0)",
        "Forgets a value, a definition, an initial value or an equation.",
        "a = 1\nunset a\na + a",
    ),
    ("clear", "clear", "Starts afresh.", "a = 1\nclear\nmodel"),
];

fn entry(signature: &str, help: &str, example: &str) -> (Value, Doc) {
    let mut doc = Doc(vec![Block::Heading(signature.into()), Block::Line(parts![help])]);
    doc.aside("Example:");
    doc.indented(Doc(vec![Block::Code(example.into())]));
    (format!("{signature}\n{help}\n{example}").as_str().into(), doc)
}

pub fn help(name: Option<&Name>, scope: &Scope) -> Result<(Value, Doc)> {
    let library = scope.library();
    let Some(Name { text, span }) = name else { return Ok(overview(library)) };
    if let Some(builtin) = library.find(text) {
        return Ok(entry(builtin.signature, builtin.help, builtin.example));
    }
    if let Some((_, usage, help, example)) = STATEMENTS.iter().find(|(word, ..)| word == text) {
        return Ok(entry(usage, help, example));
    }
    let own = scope
        .definitions()
        .names
        .get(text)
        .map(|d| format!("{text} is defined as {}", d.body.span.text()));
    let own = own.or_else(|| {
        scope.definitions().equations.get(text).map(|d| {
            format!("{text} is a state; its equation's right side is {}", d.body.span.text())
        })
    });
    if let Some(own) = own {
        return Ok((own.as_str().into(), parts![own].into()));
    }
    let error = Diagnostic::new(format!("there is no help on {text}"))
        .at(span)
        .help("`help` alone lists everything");
    let words =
        library.all().map(|builtin| builtin.name).chain(STATEMENTS.iter().map(|(word, ..)| *word));
    Err(spelling::suggest(error, text, words))
}

fn overview(library: &Library) -> (Value, Doc) {
    let mut doc =
        Doc::from(parts!["Write a model as its paper prints it, and then ask questions:"]);
    doc.indented(Doc(vec![Block::Code(library.introduction.into())]));
    let statements = ("Statements", STATEMENTS.iter().map(|(word, ..)| *word).collect::<Vec<_>>());
    let topics = library
        .topics
        .iter()
        .map(|(topic, table)| (*topic, table.iter().map(|builtin| builtin.name).collect()));
    let topics: Vec<(&str, Vec<&str>)> = [statements].into_iter().chain(topics).collect();
    for (topic, names) in &topics {
        doc.line(parts![format!("{topic}: {}", names.join(", "))]);
    }
    doc.aside("`help NAME` explains one, with an example.");
    (Value::list(topics.into_iter().flat_map(|(_, names)| names)), doc)
}

/// The error for a statement that is only a name which the workspace does not know.
pub fn refuse_bare(library: &Library, name: &str, known: &BTreeSet<String>) -> Result<()> {
    match library.find(name) {
        _ if ["none", "true", "false"].contains(&name) => Ok(()),
        Some(builtin) if builtin.stands_alone() => Ok(()),
        Some(builtin) => Err(Diagnostic::new(format!("`{name}` needs arguments"))
            .help(format!("it is used as {}", builtin.signature))),
        None => {
            let meant = library
                .suggestion(name)
                .or_else(|| spelling::closest(name, known.iter().map(String::as_str)));
            let help = meant
                .map_or(format!("give it a value, `{name} = 1`, or say `help`"), |meant| {
                    format!("did you mean `{meant}`?")
                });
            Err(Diagnostic::new(format!("{name} is not defined, and nothing uses it")).help(help))
        }
    }
}
