//! The command: arguments, scripts and the prompt.

mod arguments;
mod client;
mod console;
mod printer;
mod progress;
mod repl;

use crate::language::Result;
use crate::render;
use crate::session::Origin;
use crate::syntax::source::{Diagnostic, Source};
use crate::syntax::{self, ScriptFile};
use arguments::CommandLine;
use clap::{CommandFactory, Parser};
use client::Client;
use std::io::{IsTerminal, stdin};
use std::path::Path;
use std::process::ExitCode;

const FAILED_CLAIM: u8 = 1;
const ERROR: u8 = 2;
/// What a shell reports for a process ended by Ctrl-C, and by a closed pipe.
const INTERRUPTED: u8 = 130;
const CLOSED_PIPE: u8 = 141;

/// Runs the `lotka` command on this process's arguments. Call it once: it takes over Ctrl-C and
/// the panic hook.
pub fn main() -> ExitCode {
    let arguments = CommandLine::parse();
    if let Some(shell) = arguments.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut CommandLine::command(), "lotka", &mut script);
        console::out(&String::from_utf8_lossy(&script));
        return ExitCode::SUCCESS;
    }
    if arguments.reference {
        console::out(&render::reference::markdown());
        return ExitCode::SUCCESS;
    }
    run(arguments).into()
}

fn run(mut arguments: CommandLine) -> u8 {
    if arguments.files.is_empty() && arguments.statements.is_empty() {
        if stdin().is_terminal() || arguments.interactive {
            arguments.interactive = true;
        } else {
            arguments.files.push("-".into());
        }
    }
    let mut client = Client::new(&arguments);
    if let Err(error) = prepare(&arguments, &mut client) {
        client.show_error(&error);
        return ERROR;
    }
    let mut status = match scripts(&arguments, &mut client) {
        Ok(()) if console::was_interrupted() => {
            client.show_error(&Diagnostic::new("interrupted"));
            INTERRUPTED
        }
        Ok(()) => client.conclude(),
        Err(error) => {
            client.show_error(&error);
            if console::was_interrupted() { INTERRUPTED } else { ERROR }
        }
    };
    // A slip at the prompt is mended there, so only the scripts decide the status.
    let ended = if arguments.interactive { repl::run(&mut client) } else { Ok(()) };
    let was_stopped = console::was_interrupted() && !arguments.interactive;
    console::resume();
    for error in [ended, client.printer.write_report()].into_iter().filter_map(Result::err) {
        client.show_error(&error);
        status = ERROR;
    }
    if was_stopped || console::was_interrupted() {
        console::end_by_interrupt();
    }
    // The process is about to end, which frees a large workspace sooner than dropping it would.
    std::mem::forget(client.session);
    status
}

/// Finds the mistakes in the arguments before any work is done.
fn prepare(arguments: &CommandLine, client: &mut Client) -> Result<()> {
    if let Some(report) = &arguments.report {
        render::file::check(report)?;
        if !report
            .extension()
            .is_some_and(|ending| ending.eq_ignore_ascii_case("html") || ending == "htm")
        {
            let error = Diagnostic::new(format!("{} is not a name for a report", report.display()));
            return Err(
                error.help("give `--report` a name that ends in .html, before the scripts to run")
            );
        }
    }
    client.set(&arguments.set)
}

fn read(path: &Path, client: &mut Client) -> Result<ScriptFile> {
    if path != Path::new("-") {
        return Ok(client.session.read(path)?);
    }
    Ok(ScriptFile {
        source: syntax::read_from("stdin", stdin())?,
        simulation: None,
        warnings: Vec::new(),
    })
}

fn scripts(arguments: &CommandLine, client: &mut Client) -> Result<()> {
    // A misspelt last file should not come to light after an hour on the first.
    let scripts =
        arguments.files.iter().map(|path| read(path, client)).collect::<Result<Vec<_>>>()?;
    let mut simulation = None;
    for script in scripts {
        script.warnings.iter().for_each(|warning| client.show_warning(warning));
        client.run(&script.source, Origin::File)?;
        simulation = script.simulation.map(|statement| (script.source, statement));
    }
    // An XPPAUT file asks no questions. Unless something else does, it is simulated.
    if let Some((source, statement)) = simulation.filter(|_| arguments.statements.is_empty()) {
        let statement = statement?;
        let picture = if arguments.json { String::new() } else { format!("\nplot({statement})") };
        client.run(&Source::new(&source.name, statement + &picture), Origin::File)?;
    }
    for statement in &arguments.statements {
        client.run(&Source::new("-e", syntax::decode(statement.as_bytes())?), Origin::Argument)?;
    }
    Ok(())
}
