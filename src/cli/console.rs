//! Standard output and error, Ctrl-C, and faults.

use super::{CLOSED_PIPE, ERROR, INTERRUPTED};
use crate::render::Screen;
use crate::render::diagnostic::{self, Severity};
use crate::session::Handle;
use crate::syntax::source::Diagnostic;
use std::io::{ErrorKind, IsTerminal, Write, stderr, stdout};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

/// Whether Ctrl-C should stop a statement, rather than the program.
static GUARDED: AtomicBool = AtomicBool::new(false);
static PRESSES: AtomicU32 = AtomicU32::new(0);
/// The session that Ctrl-C stops.
static SESSION: OnceLock<Handle> = OnceLock::new();

pub fn prepare(session: Handle) {
    let session = SESSION.get_or_init(|| session);
    // Without a handler Ctrl-C ends the program, which is all that is lost if this fails.
    let _ = ctrlc::set_handler(|| {
        if !GUARDED.load(Relaxed) || PRESSES.fetch_add(1, Relaxed) >= 2 {
            end_by_interrupt();
        }
        session.interrupt();
    });
    std::panic::set_hook(Box::new(|panic| err(&format!("lotka {panic}\n"))));
}

/// Ends the program by the signal itself. A shell takes any exit status to mean that Ctrl-C was
/// dealt with, and goes on with its loop.
pub fn end_by_interrupt() -> ! {
    #[cfg(unix)]
    let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT);
    std::process::exit(INTERRUPTED.into())
}

/// From now on Ctrl-C stops the running statement, or else the next. Three in a row still end the
/// program.
pub fn guard() {
    GUARDED.store(true, Relaxed);
}

/// Forgets a Ctrl-C that has had its effect.
pub fn resume() {
    PRESSES.store(0, Relaxed);
    SESSION.get().inspect(|session| session.resume());
}

pub fn was_interrupted() -> bool {
    PRESSES.load(Relaxed) > 0
}

/// Prints an answer, or ends the program if nobody can read it.
pub fn out(text: &str) {
    let mut stdout = stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Ok(()) => {}
        Err(cause) if cause.kind() == ErrorKind::BrokenPipe => {
            std::process::exit(CLOSED_PIPE.into())
        }
        Err(cause) => {
            error(&Diagnostic::new(format!("cannot print the answer: {cause}")));
            std::process::exit(ERROR.into());
        }
    }
}

pub fn err(text: &str) {
    // There is nowhere left to report a failure to.
    let _ = stderr().write_all(text.as_bytes());
}

pub fn error(error: &Diagnostic) {
    tell(error, Severity::Error);
}

pub fn tell(message: &Diagnostic, severity: Severity) {
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let coloured = stderr().is_terminal() && !is_set("NO_COLOR");
    err(&diagnostic::text(message, severity, Screen { coloured, ..screen() }));
}

/// Standard output.
pub fn screen() -> Screen {
    let width = match terminal_size::terminal_size_of(stdout()) {
        Some((terminal_size::Width(columns), _)) => usize::from(columns).clamp(40, 160) - 1,
        None => Screen::PLAIN.width,
    };
    Screen { width, coloured: colored::control::SHOULD_COLORIZE.should_colorize() }
}
