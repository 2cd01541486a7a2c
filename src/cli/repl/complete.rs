//! What Tab offers: names, functions, options, fields and files.

use super::helper::Helper;
use crate::language::library::Options;
use crate::questions::LIBRARY;
use crate::syntax::{COMMANDS, OPERATORS};
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use std::sync::mpsc;
use std::time::Duration;

/// How long Tab may compute a value to learn its fields.
const PATIENCE: Duration = Duration::from_secs(2);

pub fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn last_word(text: &str) -> &str {
    &text[text.trim_end_matches(is_name_part).len()..]
}

/// The name before the innermost bracket that is still open and has one.
pub fn open_call(text: &str) -> Option<&str> {
    let mut open = Vec::new();
    for (at, c) in text.char_indices() {
        match c {
            '(' => open.push(last_word(&text[..at])),
            ')' => drop(open.pop()),
            _ => {}
        }
    }
    open.into_iter().rfind(|name| !name.is_empty())
}

/// The operand that a text ends in, such as `hopf.crossings[1]`.
fn last_operand(text: &str) -> &str {
    let mut depth = 0;
    let outside = text.char_indices().rfind(|&(_, c)| {
        depth += i32::from(")]".contains(c)) - i32::from("([".contains(c));
        depth < 0 || depth == 0 && !(is_name_part(c) || ".([".contains(c))
    });
    outside.map_or(text, |(at, c)| &text[at + c.len_utf8()..])
}

impl Completer for Helper<'_, '_> {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &rustyline::Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let typed = &line[..cursor];
        if typed.matches('"').count() % 2 == 1 {
            // From the opening quote only, since a prime would be taken for another.
            let quote = typed.rfind('"').unwrap_or(0);
            let (start, files) =
                FilenameCompleter::new().complete_path(&typed[quote..], cursor - quote)?;
            return Ok((quote + start, files));
        }
        let word = last_word(typed);
        let before = &typed[..cursor - word.len()];
        let mut offers = match before.strip_suffix('.') {
            Some(owner) => self.fields(last_operand(owner)),
            None => self.words(before),
        };
        offers.retain(|offer| offer.starts_with(word));
        offers.sort();
        offers.dedup();
        let pair = |offer: String| Pair {
            display: offer.trim_end_matches(['(', ' ', '=']).into(),
            replacement: offer,
        };
        Ok((before.len(), offers.into_iter().map(pair).collect()))
    }
}

impl Helper<'_, '_> {
    fn words(&self, before: &str) -> Vec<String> {
        let is_topic = before.trim() == "help";
        let builtins =
            LIBRARY.all().filter(|builtin| !self.names.contains(builtin.name)).map(|builtin| {
                format!(
                    "{}{}",
                    builtin.name,
                    if is_topic || builtin.stands_alone() { "" } else { "(" }
                )
            });
        let keywords = match before.trim() {
            "" | "help" => COMMANDS.to_vec(),
            "assume" => vec!["positive"],
            "check" | "refute" => vec!["always", "not"],
            _ => OPERATORS.to_vec(),
        };
        let options = match open_call(before)
            .and_then(|name| LIBRARY.find(name))
            .map(|builtin| builtin.options)
        {
            Some(Options::Named(options)) => options,
            _ => &[],
        };
        let options = options.iter().map(|option| format!("{option} = "));
        builtins
            .chain(keywords.into_iter().map(String::from))
            .chain(options)
            .chain(self.names.clone())
            .collect()
    }

    fn fields(&self, owner: &str) -> Vec<String> {
        let session = &mut self.client.borrow_mut().session;
        let (handle, (done, waiting)) = (session.handle(), mpsc::channel::<()>());
        let fields = std::thread::scope(|threads| {
            threads.spawn(move || {
                if waiting.recv_timeout(PATIENCE) == Err(mpsc::RecvTimeoutError::Timeout) {
                    handle.interrupt();
                }
            });
            let fields = session.fields(owner);
            drop(done);
            fields
        });
        session.handle().resume();
        fields
    }
}
