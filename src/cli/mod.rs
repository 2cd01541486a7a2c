//! The command: arguments, scripts and the prompt.

mod arguments;
mod console;
mod progress;
mod repl;
mod session;

use crate::language::Result;
use crate::render;
use crate::syntax::source::{Diagnostic, Source};
use crate::syntax::{self, Script};
use arguments::CommandLine;
use clap::{CommandFactory, Parser};
use session::{Origin, Session};
use std::io::{IsTerminal, stdin};
use std::path::Path;
use std::process::ExitCode;

/// Formulas and definitions are walked by recursion, to depths that are bounded but large.
const STACK: usize = 256 << 20;

const FAILED_CLAIM: u8 = 1;
const ERROR: u8 = 2;
/// What a shell reports for a process ended by Ctrl-C, and by a closed pipe.
const INTERRUPTED: u8 = 130;
const CLOSED_PIPE: u8 = 141;

/// Runs the `lotka` command on this process's arguments. Call it once: it takes over Ctrl-C, the
/// panic hook and the global thread pool.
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
    console::prepare();
    let worker = std::thread::Builder::new().stack_size(STACK).spawn(move || run(arguments));
    match worker.map(|worker| worker.join()) {
        Ok(status) => status.unwrap_or(ERROR),
        Err(error) => {
            console::error(&Diagnostic::new(format!("cannot start: {error}")));
            ERROR
        }
    }
    .into()
}

fn run(mut arguments: CommandLine) -> u8 {
    if arguments.files.is_empty() && arguments.statements.is_empty() {
        match stdin().is_terminal() || arguments.interactive {
            true => arguments.interactive = true,
            false => arguments.files.push("-".into()),
        }
    }
    let mut session = Session::new(&arguments);
    if let Err(error) = prepare(&arguments, &mut session) {
        session.show_error(&error);
        return ERROR;
    }
    let mut status = match scripts(&arguments, &mut session) {
        Ok(()) if console::was_interrupted() => {
            session.show_error(&Diagnostic::new("interrupted"));
            INTERRUPTED
        }
        Ok(()) => session.conclude(),
        Err(error) => {
            session.show_error(&error);
            if console::was_interrupted() { INTERRUPTED } else { ERROR }
        }
    };
    // A slip at the prompt is mended there, so only the scripts decide the status.
    let ended = if arguments.interactive { repl::run(&mut session) } else { Ok(()) };
    let was_stopped = console::was_interrupted() && !arguments.interactive;
    console::resume();
    for error in [ended, session.write_report()].into_iter().filter_map(Result::err) {
        session.show_error(&error);
        status = ERROR;
    }
    if was_stopped || console::was_interrupted() {
        console::end_by_interrupt();
    }
    status
}

/// Finds the mistakes in the arguments before any work is done.
fn prepare(arguments: &CommandLine, session: &mut Session) -> Result<()> {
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
    session.set(&arguments.set)
}

fn read(path: &Path) -> Result<Script> {
    if path != Path::new("-") {
        return syntax::read_script(path);
    }
    Ok(Script {
        source: syntax::read_from("stdin", stdin())?,
        simulation: None,
        warnings: Vec::new(),
    })
}

fn scripts(arguments: &CommandLine, session: &mut Session) -> Result<()> {
    // A misspelt last file should not come to light after an hour on the first.
    let scripts = arguments.files.iter().map(|path| read(path)).collect::<Result<Vec<_>>>()?;
    let mut simulation = None;
    for script in scripts {
        script.warnings.iter().for_each(|warning| session.show_warning(warning));
        session.run(&script.source, Origin::File)?;
        simulation = script.simulation.map(|statement| (script.source, statement));
    }
    // An XPPAUT file asks no questions. Unless something else does, it is simulated.
    if let Some((source, statement)) = simulation.filter(|_| arguments.statements.is_empty()) {
        let statement = statement?;
        let picture = if arguments.json { String::new() } else { format!("\nplot({statement})") };
        session.run(&Source::new(&source.name, statement + &picture), Origin::File)?;
    }
    for statement in &arguments.statements {
        session.run(&Source::new("-e", syntax::decode(statement.as_bytes())?), Origin::Argument)?;
    }
    Ok(())
}
