//! Colours and hints for the line being typed.

use super::complete::{is_name_part, open_call};
use crate::cli::client::Client;
use crate::language::STATEMENTS;
use crate::questions::LIBRARY;
use crate::syntax::{COMMANDS, OPERATORS};
use colored::Colorize;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::BTreeSet;

pub struct Helper<'a, 'b> {
    pub client: &'a RefCell<&'b mut Client>,
    /// The user's own names.
    pub names: BTreeSet<String>,
}

impl rustyline::Helper for Helper<'_, '_> {}

impl rustyline::validate::Validator for Helper<'_, '_> {}

/// How a function or statement is used. It is shown, and never inserted.
pub struct Usage(String);

impl Hint for Usage {
    fn display(&self) -> &str {
        &self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Helper<'_, '_> {
    type Hint = Usage;

    fn hint(&self, line: &str, cursor: usize, _: &rustyline::Context) -> Option<Usage> {
        let call = open_call(line)
            .filter(|name| !self.names.contains(*name))
            .and_then(|name| LIBRARY.find(name));
        let statement =
            || STATEMENTS.iter().find(|(word, ..)| line.strip_suffix(' ') == Some(word));
        let usage = call.map(|builtin| builtin.signature).or_else(|| Some(statement()?.1))?;
        (cursor == line.len()).then(|| Usage(format!("    {usage}")))
    }
}

impl Highlighter for Helper<'_, '_> {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let (mut painted, mut rest) = (String::new(), line);
        while let Some(first) = rest.chars().next() {
            let until = |end: &dyn Fn(char) -> bool| rest.find(end).unwrap_or(rest.len());
            let length = match first {
                '#' => until(&|c| c == '\n'),
                '"' => rest[1..].find('"').map_or(rest.len(), |end| end + 2),
                '0'..='9' => until(&|c| !c.is_ascii_digit() && c != '.'),
                _ => until(&|c| !is_name_part(c)).max(first.len_utf8()),
            };
            let (token, after) = rest.split_at(length);
            let is_keyword = COMMANDS.contains(&token) || OPERATORS.contains(&token);
            let token = match first {
                '#' => token.dimmed(),
                '"' => token.green(),
                '0'..='9' => token.yellow(),
                _ if self.names.contains(token) => token.normal(),
                _ if is_keyword || token == "always" || token == "positive" => token.magenta(),
                _ if LIBRARY.has(token) => token.bright_blue(),
                _ => token.normal(),
            };
            painted += &token.to_string();
            rest = after;
        }
        painted.into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        hint.dimmed().to_string().into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor && colored::control::SHOULD_COLORIZE.should_colorize()
    }
}
