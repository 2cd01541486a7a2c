//! Text to a tree with spans. Knows no mathematics.

mod expression;
mod file;
mod grammar;
mod layout;
mod mistakes;
pub mod source;
mod statement;
mod symbols;
#[cfg(test)]
mod tests;
pub mod tree;
mod xpp;

pub use file::{ScriptFile, decode, read_from, read_script};

use layout::{Layout, Piece};
use source::{Diagnostic, Source};
use std::sync::Arc;
use tree::{Statement, StatementKind};

/// How deep brackets, powers, signs and fields may nest in one statement.
const MAX_NESTING: usize = 200;

/// Words that start a statement. They remain free as names of parameters and states.
pub const COMMANDS: [&str; 11] = [
    "assume",
    "check",
    "clear",
    "every",
    "help",
    "history",
    "load",
    "parameter",
    "refute",
    "unset",
    "when",
];

/// Words that join expressions, and so can name nothing.
pub const OPERATORS: [&str; 7] = ["and", "iff", "implies", "not", "or", "with", "within"];

/// The options that every picture has.
pub const STYLE_OPTIONS: [&str; 7] =
    ["title", "legend", "xlabel", "ylabel", "xrange", "yrange", "log"];

/// All statements of a text, or its first mistake.
pub fn parse(source: &Arc<Source>) -> Result<Vec<Statement>, Diagnostic> {
    match statements(source) {
        (statements, None) => Ok(statements),
        (_, Some(mistake)) => Err(mistake),
    }
}

/// The statements before the first mistake, and that mistake.
pub fn statements(source: &Arc<Source>) -> (Vec<Statement>, Option<Diagnostic>) {
    statements_from(source, 0)
}

/// The same from the statement that begins at byte `start`.
pub fn statements_from(source: &Arc<Source>, start: usize) -> (Vec<Statement>, Option<Diagnostic>) {
    let mut found = Vec::new();
    let mistake = Layout::new(source, start).try_for_each(|piece| {
        match piece.map_err(|stop| stop.diagnostic)? {
            Piece::Comment(text, span) => {
                found.push(Statement { kind: StatementKind::Comment(text), span });
            }
            Piece::Code(line) => {
                mistakes::stray_continuation(found.last(), &line)?;
                found.extend(statement::parse(&line)?);
            }
        }
        Ok(())
    });
    (found, mistake.err())
}

/// Whether a statement has this name in it, however it is spelled.
pub fn mentions(statement: &str, name: &str) -> bool {
    let mut plain = String::new();
    statement.chars().for_each(|c| symbols::spell(c, &mut plain));
    plain
        .split(|c| !symbols::is_name_part(c))
        .any(|word| word.trim_start_matches(|c: char| c.is_ascii_digit()) == name)
}

/// Whether the text ends inside a bracket or after an operator, so that more must follow.
pub fn is_unfinished(text: &str) -> bool {
    Layout::new(&Source::new("", text), 0).find_map(Result::err).is_some_and(|stop| stop.unfinished)
}
