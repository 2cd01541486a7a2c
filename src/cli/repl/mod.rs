//! The prompt.

mod complete;
mod helper;
mod history;

use super::console;
use super::session::{Origin, Session};
use crate::language::Result;
use crate::render::text;
use crate::syntax;
use crate::syntax::source::{Diagnostic, Source};
use colored::Colorize;
use helper::Helper;
use history::History;
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config};
use std::io::{IsTerminal, stdin};

type Editor = rustyline::Editor<Helper, FileHistory>;

const PROMPT: &str = "lotka> ";
const CONTINUED: &str = "  ...  ";

/// Reads and runs statements until the input ends.
pub fn run(session: &mut Session) -> Result<()> {
    let broken = |error| Diagnostic::new(format!("cannot read from the terminal: {error}"));
    let config = Config::builder().completion_type(CompletionType::List).max_history_size(5000);
    let mut editor = Editor::with_config(config.map_err(broken)?.build()).map_err(broken)?;
    let mut history = stdin().is_terminal().then(|| History::open(&mut editor)).flatten();
    if stdin().is_terminal() && !session.is_json() {
        let greeting = "Type a model, or `help`. Tab completes, Ctrl-C stops, Ctrl-D leaves.";
        console::out(&format!("lotka {}\n{}\n", env!("CARGO_PKG_VERSION"), greeting.dimmed()));
    }
    loop {
        console::guard();
        console::resume();
        let names = session.workspace.names();
        let is_farewell =
            |word: &str| ["quit", "exit"].contains(&word) && !session.workspace.uses(word);
        editor.set_helper(Some(Helper { scope: session.workspace.rehearsal(), names }));
        let typed = match read(&mut editor) {
            Ok(typed) if is_farewell(typed.trim().trim_end_matches("()")) => return Ok(()),
            Ok(typed) => typed,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                session.show_error(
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
            session.show_warning(&warning);
        }
        if let Err(error) = respond(session, &typed) {
            session.show_error(&error);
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

fn respond(session: &mut Session, typed: &str) -> Result<()> {
    let (statements, mistake) =
        syntax::statements(&Source::new("", syntax::decode(typed.as_bytes())?));
    for statement in &statements {
        let known = session.workspace.names();
        session.statement(statement, Origin::Prompt)?;
        if !session.is_json() {
            let echo =
                || Ok(text::doc(&session.workspace.echo(statement, &known), console::screen()));
            console::out(&console::contained(echo)?);
        }
    }
    mistake.map_or(Ok(()), Err)
}
