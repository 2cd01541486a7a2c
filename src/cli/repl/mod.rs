//! The prompt.

mod complete;
mod helper;
mod history;

use super::client::Client;
use super::console;
use crate::language::Result;
use crate::session::Origin;
use crate::syntax;
use crate::syntax::source::{Diagnostic, Source};
use colored::Colorize;
use helper::Helper;
use history::History;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config};
use std::cell::RefCell;
use std::io::{IsTerminal, stdin};

type Editor<'a, 'b> = rustyline::Editor<Helper<'a, 'b>, FileHistory>;

const PROMPT: &str = "lotka> ";
const CONTINUED: &str = "  ...  ";

/// Reads and runs statements until the input ends.
pub fn run(client: &mut Client) -> Result<()> {
    // Tab asks the session too, while the editor reads a line.
    let client = RefCell::new(client);
    let broken = |error| Diagnostic::new(format!("cannot read from the terminal: {error}"));
    let config = Config::builder().completion_type(CompletionType::List).max_history_size(5000);
    let mut editor = Editor::with_config(config.map_err(broken)?.build()).map_err(broken)?;
    let mut history = stdin().is_terminal().then(|| History::open(&mut editor)).flatten();
    if stdin().is_terminal() && !client.borrow().printer.json {
        let greeting = "Type a model, or `help`. Tab completes, Ctrl-C stops, Ctrl-D leaves.";
        console::out(&format!("lotka {}\n{}\n", env!("CARGO_PKG_VERSION"), greeting.dimmed()));
    }
    loop {
        console::guard();
        console::resume();
        let names = client.borrow_mut().session.names();
        let is_farewell = |word: &str| {
            ["quit", "exit"].contains(&word) && !client.borrow_mut().session.uses(word)
        };
        editor.set_helper(Some(Helper { client: &client, names }));
        let typed = match read(&mut editor) {
            Ok(typed) if is_farewell(typed.trim().trim_end_matches("()")) => return Ok(()),
            Ok(typed) => typed,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                client.borrow_mut().show_error(
                    &Diagnostic::new("this line is not UTF-8")
                        .help("put it in a file, and `load` that"),
                );
                continue;
            }
            Err(error) => return Err(broken(error)),
        };
        if editor.add_history_entry(typed.trim_end()).is_ok_and(|is_new| is_new)
            && let Some(warning) = history.as_mut().and_then(|history| history.append(&mut editor))
        {
            client.borrow_mut().show_warning(&warning);
        }
        let mut client = client.borrow_mut();
        if let Err(error) = respond(&mut client, &typed) {
            client.show_error(&error);
        }
    }
}

/// A line, and those that continue it.
fn read(editor: &mut Editor) -> rustyline::Result<String> {
    let prompt = |text: &'static str| (text, text.cyan().bold().to_string());
    let mut typed = editor.readline(&prompt(PROMPT))?;
    while syntax::is_unfinished(&typed) {
        match editor.readline(&prompt(CONTINUED)) {
            Ok(line) if !line.trim().is_empty() => typed = typed + "\n" + &line,
            // An empty line gives up, and the error says what was left open.
            Ok(_) | Err(ReadlineError::Eof) => break,
            Err(error) => return Err(error),
        }
    }
    Ok(typed)
}

fn respond(client: &mut Client, typed: &str) -> Result<()> {
    client.run(&Source::new("", syntax::decode(typed.as_bytes())?), Origin::Prompt)
}
