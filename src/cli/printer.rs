//! Prints what statements give as they run, and records it for the report.

use super::arguments::CommandLine;
use super::console;
use super::progress::Indicator;
use crate::language::doc::Doc;
use crate::language::{Output, Reply, Result};
use crate::render::diagnostic::Severity;
use crate::render::report::Report;
use crate::render::{self, json, text};
use crate::session::{Handle, Listener, Origin, contained};
use crate::syntax;
use crate::syntax::source::{Diagnostic, Source, Span};
use crate::syntax::tree::{Name, Statement, StatementKind};
use colored::Colorize;
use std::path::PathBuf;
use std::sync::Arc;

pub struct Printer {
    pub json: bool,
    /// The names of `--set` that no statement has yet had.
    pub unmet: Vec<Name>,
    report: Option<(PathBuf, Report)>,
    indicator: Indicator,
    /// The text that is running, if it was typed and so is still on the screen.
    typed: Option<Arc<Source>>,
    claims: usize,
    failures: usize,
    /// Whether what was printed last was a claim; `None` before anything is.
    after_claim: Option<bool>,
}

impl Printer {
    pub fn new(arguments: &CommandLine, handle: Handle) -> Self {
        let title =
            arguments.files.first().and_then(|path| path.file_stem()).filter(|stem| *stem != "-");
        let title = title.map_or("lotka".into(), |stem| stem.to_string_lossy());
        let report = |path| (path, Report::new(&title, &arguments.set));
        Self {
            json: arguments.json,
            unmet: Vec::new(),
            report: arguments.report.clone().map(report),
            indicator: Indicator::new(handle),
            typed: None,
            claims: 0,
            failures: 0,
            after_claim: None,
        }
    }

    pub fn tell(&mut self, message: &Diagnostic, severity: Severity) {
        if self.json && severity == Severity::Error {
            console::out(&format!("{}\n", json::error(message)));
        }
        console::tell(message, severity);
        if let Some((_, report)) = &mut self.report {
            report.message(message, severity);
        }
    }

    /// Prints the count of the claims, and tells whether all passed.
    pub fn sum_up(&self) -> bool {
        let Self { claims, failures, json, .. } = *self;
        let summary = match (claims, failures) {
            (1, 0) => "1 claim passed.".green(),
            (_, 0) => format!("All {claims} claims passed.").green(),
            _ => format!("{failures} of {claims} claims did not pass.").red(),
        };
        if !json && claims > 0 {
            console::out(&format!("\n{summary}\n"));
        }
        failures == 0
    }

    pub fn write_report(&self) -> Result<()> {
        let Some((path, report)) = &self.report else { return Ok(()) };
        console::guard();
        let write =
            || render::file::write(path, |file| Ok(file.write_all(report.html().as_bytes())?));
        Ok(contained(|| Ok(write()?))?)
    }

    fn is_typed(&self, statement: &Span) -> bool {
        self.typed.as_ref().is_some_and(|typed| Arc::ptr_eq(typed, &statement.source))
    }

    /// A file's question is shown with its answer.
    fn answer(&self, reply: &Reply) -> String {
        let answer = text::doc(&reply.doc, console::screen());
        if self.is_typed(&reply.span) {
            return answer;
        }
        let question = text::quoted(&reply.span);
        format!("{}\n{answer}", format!("> {question}").bold())
    }

    /// In a file's output a run of claims is one paragraph, and each answer another.
    fn print(&mut self, shown: &str, statement: &Span, is_claim: bool) {
        let is_apart = self.after_claim.replace(is_claim).is_some_and(|was| !(was && is_claim));
        let gap = if is_apart && !self.is_typed(statement) && !self.json { "\n" } else { "" };
        self.indicator.stop();
        console::out(&format!("{gap}{shown}"));
    }
}

impl Listener for Printer {
    fn begin(&mut self, statement: &Statement, origin: Origin) {
        self.typed = (origin != Origin::File).then(|| statement.span.source.clone());
        console::guard();
        self.indicator.start();
    }

    fn event(&mut self, event: &Output) -> Result<()> {
        if let Some(span) = statement_of(event) {
            self.unmet.retain(|name| !syntax::mentions(span.text(), &name.text));
        }
        if let Some((_, report)) = &mut self.report {
            report.event(event);
        }
        match event {
            Output::Done(_) => return Ok(()),
            Output::Warning(warning) => {
                self.indicator.stop();
                self.tell(warning, Severity::Warning);
            }
            Output::Reply(reply) => {
                let shown = if self.json {
                    format!("{}\n", json::reply(reply)?)
                } else {
                    self.answer(reply)
                };
                self.print(&shown, &reply.span, false);
            }
            Output::Claim(claim) => {
                let shown = if self.json {
                    format!("{}\n", json::claim(claim))
                } else {
                    text::claim(claim, console::screen())
                };
                self.claims += 1;
                self.failures += usize::from(!claim.passed());
                self.print(&shown, &claim.span, true);
            }
        }
        self.indicator.start();
        Ok(())
    }

    fn end(&mut self) {
        self.indicator.stop();
    }

    fn echo(&mut self, echo: &Doc) {
        if !self.json {
            console::out(&text::doc(echo, console::screen()));
        }
    }
}

fn statement_of(event: &Output) -> Option<&Span> {
    match event {
        Output::Reply(reply) => Some(&reply.span),
        Output::Claim(claim) => Some(&claim.span),
        Output::Done(Statement { kind: StatementKind::Comment(_), .. }) | Output::Warning(_) => {
            None
        }
        Output::Done(statement) => Some(&statement.span),
    }
}
