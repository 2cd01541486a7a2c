//! A session and its printer, with what the command adds to them: `--set` and the summing up.

use super::arguments::CommandLine;
use super::printer::Printer;
use super::{FAILED_CLAIM, console};
use crate::language::Result;
use crate::render::diagnostic::Severity;
use crate::session::{Origin, Session, Settings};
use crate::syntax::source::{Diagnostic, Source};
use crate::syntax::tree::Name;
use std::sync::Arc;

/// A name that is this many slips of the finger from another, or fewer, may be meant for it.
const NEAR: usize = 2;

pub struct Client {
    pub session: Session,
    pub printer: Printer,
}

impl Client {
    pub fn new(arguments: &CommandLine) -> Self {
        let describe = !arguments.json || arguments.report.is_some();
        let settings = Settings::default().describe(describe).shard(arguments.shard);
        let session =
            Session::with_settings(arguments.threads.into_iter().fold(settings, Settings::threads));
        console::prepare(session.handle());
        Self { printer: Printer::new(arguments, session.handle()), session }
    }

    /// Takes the values of `--set`.
    pub fn set(&mut self, assignments: &[String]) -> Result<()> {
        for assignment in assignments {
            let names = self.session.pin(&Source::new("--set", assignment))?;
            self.printer.unmet.extend(names.ok_or_else(|| {
                Diagnostic::new(format!("`--set {assignment}` does not give a name a value"))
                    .help("write `--set a=1`, or `--set 'x(0)=0.5'`")
            })?);
        }
        Ok(())
    }

    /// Runs statements up to the first that fails.
    pub fn run(&mut self, source: &Arc<Source>, origin: Origin) -> Result<()> {
        Ok(self.session.execute(source, origin, &mut self.printer)?)
    }

    pub fn show_error(&mut self, error: &Diagnostic) {
        self.printer.tell(error, Severity::Error);
    }

    pub fn show_warning(&mut self, warning: &Diagnostic) {
        self.printer.tell(warning, Severity::Warning);
    }

    /// Sums up the scripts, and gives the exit status.
    pub fn conclude(&mut self) -> u8 {
        if !self.printer.unmet.is_empty() {
            self.warn_of_unmet();
        }
        if self.printer.sum_up() { 0 } else { FAILED_CLAIM }
    }

    fn warn_of_unmet(&mut self) {
        let names = self.session.names();
        let unmet = std::mem::take(&mut self.printer.unmet);
        for Name { text, span } in unmet.into_iter().filter(|_| names.len() > 1) {
            let others = names.iter().filter(|name| **name != text);
            let close = others.min_by_key(|name| strsim::osa_distance(name, &text));
            let mut warning =
                Diagnostic::new(format!("`--set` changed nothing: no statement has a {text}"));
            warning.help = close
                .filter(|name| strsim::osa_distance(name, &text) <= NEAR && text.len() > NEAR)
                .map(|name| format!("did you mean `{name}`?"));
            self.show_warning(&warning.at(&span));
        }
    }
}
