//! Runs texts in one workspace, and prints and records what they give.

use super::arguments::CommandLine;
use super::progress::Indicator;
use super::{FAILED_CLAIM, console};
use crate::language::{Event, Result, Settings, Workspace};
use crate::render::diagnostic::Severity;
use crate::render::report::Report;
use crate::render::{self, json, text};
use crate::syntax;
use crate::syntax::source::{Diagnostic, Source, Span};
use crate::syntax::tree::{Binding, Name, Statement, StatementKind};
use colored::Colorize;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    File,
    Argument,
    Prompt,
}

pub struct Session {
    pub workspace: Workspace,
    printer: Printer,
    /// The values of `--set` that are in force, and their names that no statement has yet had.
    pinned: Vec<Binding>,
    unmet: Vec<Name>,
}

struct Printer {
    json: bool,
    report: Option<(PathBuf, Report)>,
    progress: Indicator,
    claims: usize,
    failures: usize,
    /// Whether what was printed last was a claim; `None` before anything is.
    after_claim: Option<bool>,
}

impl Session {
    pub fn new(arguments: &CommandLine) -> Self {
        let describe = !arguments.json || arguments.report.is_some();
        let settings = Settings {
            describe,
            shard: arguments.shard,
            threads: arguments.threads,
            write: Some(render::file::export),
        };
        let title =
            arguments.files.first().and_then(|path| path.file_stem()).filter(|stem| *stem != "-");
        let title = title.map_or("lotka".into(), |stem| stem.to_string_lossy());
        let printer = Printer {
            json: arguments.json,
            report: arguments
                .report
                .clone()
                .map(|path| (path, Report::new(&title, &arguments.set))),
            progress: Indicator::new(),
            claims: 0,
            failures: 0,
            after_claim: None,
        };
        Self {
            workspace: Workspace::new(settings, &crate::questions::LIBRARY),
            printer,
            pinned: Vec::new(),
            unmet: Vec::new(),
        }
    }

    pub fn is_json(&self) -> bool {
        self.printer.json
    }

    /// Takes the values of `--set`.
    pub fn set(&mut self, assignments: &[String]) -> Result<()> {
        for assignment in assignments {
            match &syntax::parse(&Source::new("--set", assignment))?[..] {
                [Statement { kind: StatementKind::Assign(bindings), .. }] => {
                    self.pinned.extend_from_slice(bindings)
                }
                _ => {
                    let error = Diagnostic::new(format!(
                        "`--set {assignment}` does not give a name a value"
                    ));
                    return Err(error.help("write `--set a=1`, or `--set 'x(0)=0.5'`"));
                }
            }
        }
        self.unmet = self.pinned.iter().map(|binding| binding.target.name().clone()).collect();
        console::contained(|| self.workspace.pin(self.pinned.clone()))
    }

    /// Runs statements up to the first that fails.
    pub fn run(&mut self, source: &Arc<Source>, origin: Origin) -> Result<()> {
        let (statements, mistake) = syntax::statements(source);
        statements.iter().try_for_each(|statement| self.statement(statement, origin))?;
        mistake.map_or(Ok(()), Err)
    }

    pub fn statement(&mut self, statement: &Statement, origin: Origin) -> Result<()> {
        if origin != Origin::File {
            self.release(statement)?;
        }
        let Self { workspace, printer, unmet, .. } = self;
        let (progress, mut unprinted) = (printer.progress.clone(), Ok(()));
        let mut sink = |event: Event| {
            if let Some(span) = statement_of(&event) {
                unmet.retain(|name| !syntax::mentions(span.text(), &name.text));
            }
            // What was typed is still on the screen; a file's question is shown with its answer.
            let typed = statement_of(&event)
                .is_some_and(|span| Arc::ptr_eq(&span.source, &statement.span.source));
            if unprinted.is_ok() {
                unprinted = printer.event(&event, origin == Origin::File || !typed);
            }
        };
        console::guard();
        progress.start();
        let result = console::contained(|| workspace.run(statement, &mut sink));
        progress.stop();
        result.and(unprinted).map_err(|error| error.at(&statement.span))
    }

    /// `--set` overrides files. A value typed afterwards overrides it in turn.
    fn release(&mut self, statement: &Statement) -> Result<()> {
        let targets: Vec<_> = match &statement.kind {
            _ if self.pinned.is_empty() => return Ok(()),
            StatementKind::Assign(bindings) => {
                bindings.iter().map(|binding| &binding.target).collect()
            }
            StatementKind::Unset(targets) => targets.iter().collect(),
            _ => return Ok(()),
        };
        self.pinned.retain(|pin| {
            targets.iter().all(|target| target.name().text != pin.target.name().text)
        });
        self.workspace.pin(self.pinned.clone())
    }

    pub fn show_error(&mut self, error: &Diagnostic) {
        if self.printer.json {
            console::out(&format!("{}\n", json::error(error)));
        }
        self.printer.tell(error, Severity::Error);
    }

    pub fn show_warning(&mut self, warning: &Diagnostic) {
        self.printer.tell(warning, Severity::Warning);
    }

    /// Sums up the scripts, and gives the exit status.
    pub fn conclude(&mut self) -> u8 {
        let names = self.workspace.names();
        for Name { text, span } in
            std::mem::take(&mut self.unmet).into_iter().filter(|_| names.len() > 1)
        {
            let others = names.iter().filter(|name| **name != text);
            let close = others.min_by_key(|name| strsim::osa_distance(name, &text));
            let mut warning =
                Diagnostic::new(format!("`--set` changed nothing: no statement has a {text}"));
            warning.help = close
                .filter(|name| strsim::osa_distance(name, &text) <= 2 && text.len() > 2)
                .map(|name| format!("did you mean `{name}`?"));
            self.show_warning(&warning.at(&span));
        }
        let Printer { claims, failures, json, .. } = self.printer;
        match failures {
            _ if json || claims == 0 => {}
            0 if claims == 1 => console::out(&format!("\n{}\n", "1 claim passed.".green())),
            0 => console::out(&format!("\n{}\n", format!("All {claims} claims passed.").green())),
            _ => console::out(&format!(
                "\n{}\n",
                format!("{failures} of {claims} claims did not pass.").red()
            )),
        }
        if failures > 0 { FAILED_CLAIM } else { 0 }
    }

    pub fn write_report(&self) -> Result<()> {
        let Some((path, report)) = &self.printer.report else { return Ok(()) };
        console::guard();
        console::contained(|| {
            render::file::write(path, |file| Ok(file.write_all(report.html().as_bytes())?))
        })
    }
}

fn statement_of(event: &Event) -> Option<&Span> {
    match event {
        Event::Reply(reply) => Some(&reply.span),
        Event::Claim(claim) => Some(&claim.span),
        Event::Done(Statement { kind: StatementKind::Comment(_), .. }) | Event::Warning(_) => None,
        Event::Done(statement) => Some(&statement.span),
    }
}

impl Printer {
    fn tell(&mut self, message: &Diagnostic, severity: Severity) {
        console::tell(message, severity);
        if let Some((_, report)) = &mut self.report {
            report.message(message, severity);
        }
    }

    fn event(&mut self, event: &Event, with_question: bool) -> Result<()> {
        if let Some((_, report)) = &mut self.report {
            report.event(event);
        }
        let is_claim = matches!(event, Event::Claim(_));
        let shown = match event {
            Event::Done(_) => return Ok(()),
            Event::Warning(_) => String::new(),
            Event::Reply(reply) if self.json => format!("{}\n", json::reply(reply)?),
            Event::Claim(claim) if self.json => format!("{}\n", json::claim(claim)),
            Event::Claim(claim) => text::claim(claim, console::screen()),
            Event::Reply(reply) if with_question => {
                let question = reply.span.text().split_whitespace().collect::<Vec<_>>().join(" ");
                format!(
                    "{}\n{}",
                    format!("> {question}").bold(),
                    text::doc(&reply.doc, console::screen())
                )
            }
            Event::Reply(reply) => text::doc(&reply.doc, console::screen()),
        };
        if let Event::Claim(claim) = event {
            self.claims += 1;
            self.failures += usize::from(!claim.passed());
        }
        self.progress.stop();
        if let Event::Warning(warning) = event {
            self.tell(warning, Severity::Warning);
        } else {
            // A run of claims is one paragraph, and each answer another.
            let is_apart = self.after_claim.replace(is_claim).is_some_and(|was| !(was && is_claim));
            console::out(
                &(if is_apart && with_question && !self.json { "\n" } else { "" }.to_owned()
                    + &shown),
            );
        }
        self.progress.start();
        Ok(())
    }
}
