//! A run as one HTML page that needs no network: prose, formulas, figures and a table of claims.

mod mathml;

use super::diagnostic::{self, Severity};
use super::{Screen, picture, text};
use crate::algebra::Expr;
use crate::algebra::notation::Typeset;
use crate::figure::Figure;
use crate::language::doc::{Block, Doc, Inline};
use crate::language::{Claim, Output, Reply};
use crate::questions::Picture;
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::{Statement, StatementKind};

pub struct Report {
    title: String,
    body: String,
    /// A row for each claim, and whether it passed.
    claims: Vec<(String, bool)>,
    errors: usize,
}

fn escaped(text: &str) -> String {
    let text =
        text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    text.replace(|c: char| c.is_control() && !c.is_whitespace(), "")
}

fn classed(tag: &str, class: &str, inside: &str) -> String {
    format!("<{tag} class=\"{class}\">{inside}</{tag}>")
}

impl Report {
    /// `overrides` are the values given with `--set`, without which the page would mislead.
    pub fn new(title: &str, overrides: &[String]) -> Self {
        let note = |values: &String| {
            format!("<p>Throughout, <code>{}</code> overrides the files.</p>\n", escaped(values))
        };
        Self {
            title: escaped(title),
            body: overrides.iter().map(note).collect(),
            claims: Vec::new(),
            errors: 0,
        }
    }

    pub fn event(&mut self, event: &Output) {
        let html = match event {
            Output::Reply(reply) => answer(reply),
            Output::Claim(claim) => self.claim(claim),
            Output::Done(done) => statement(done),
            Output::Warning(_) => return,
        };
        self.body += &(html + "\n");
    }

    pub fn message(&mut self, message: &Diagnostic, severity: Severity) {
        self.errors += usize::from(severity == Severity::Error);
        let text = escaped(diagnostic::text(message, severity, Screen::PLAIN).trim_end());
        let class = if severity == Severity::Error { "error" } else { "warning" };
        self.body += &(classed("section", class, &format!("<pre>{text}</pre>")) + "\n");
    }

    fn claim(&mut self, claim: &Claim) -> String {
        let (number, written) = (self.claims.len() + 1, escaped(claim.span.text()));
        let (class, result) = match claim.passed() {
            true => ("passed", classed("span", "good", "passed")),
            false => ("failed", classed("span", "bad", "did not pass")),
        };
        let (verdict, line) = (text::verdict_words(claim), claim.span.line());
        let row = format!(
            "<tr><td><a href=\"#claim{number}\">{line}</a><td><code>{written}</code><td>{verdict}<td>{result}\n"
        );
        self.claims.push((row, claim.passed()));
        let evidence = doc(&claim.evidence);
        format!(
            "<section class=\"{class}\" id=\"claim{number}\"><pre>{written}</pre><div>{result}: the claim is {verdict}</div>{evidence}</section>"
        )
    }

    pub fn html(&self) -> String {
        let Self { title, body, claims, errors } = self;
        let passed = claims.iter().filter(|(_, passed)| *passed).count();
        let (mut summary, mut table) = (String::new(), String::new());
        if *errors > 0 {
            summary += &classed("p", "bad", "This run met an error, shown where it arose.");
        }
        if !claims.is_empty() {
            let count =
                format!("<a href=\"#claims\">Claims passed: {passed} of {}</a>", claims.len());
            summary += &classed("p", if passed == claims.len() { "good" } else { "bad" }, &count);
            let rows: String = claims.iter().map(|(row, _)| row.as_str()).collect();
            table = format!(
                "<h2 id=\"claims\">Claims</h2>\n<table>\n<tr><th>line<th>statement<th>the claim is<th>result\n{rows}</table>\n"
            );
        }
        let (style, version) = (include_str!("style.css"), env!("CARGO_PKG_VERSION"));
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<h1>{title}</h1>\n\
             {summary}\n{body}{table}<footer>Computed by lotka {version}.</footer>\n</body>\n</html>\n"
        )
    }
}

/// A comment: paragraphs, with code between backticks.
fn prose(comment: &str) -> String {
    let paragraph = |text: &str| {
        let piece = |(place, piece): (usize, &str)| match place % 2 {
            1 if text.matches('`').count().is_multiple_of(2) => {
                format!("<code>{}</code>", escaped(piece))
            }
            _ if place > 0 && !text.matches('`').count().is_multiple_of(2) => {
                format!("`{}", escaped(piece))
            }
            _ => escaped(piece),
        };
        format!("<p>{}</p>", text.split('`').enumerate().map(piece).collect::<String>())
    };
    comment.split("\n\n").filter(|text| !text.trim().is_empty()).map(paragraph).collect()
}

fn statement(statement: &Statement) -> String {
    let equation = match &statement.kind {
        StatementKind::Comment(comment) => return prose(comment),
        StatementKind::Rate { state, time, rate } => {
            let top = format!("<mi>d</mi>{}", mathml::name(&state.text));
            let head = match time {
                Some(time) => {
                    mathml::fraction(&top, &format!("<mi>d</mi>{}", mathml::name(&time.text)))
                }
                None => format!("<msup>{}<mo>′</mo></msup>", mathml::name(&state.text)),
            };
            mathml::as_typed(rate).map(|rate| (head, rate))
        }
        StatementKind::Map { state, index, next } => {
            let step = format!("<mrow>{}<mo>+</mo><mn>1</mn></mrow>", mathml::name(&index.text));
            mathml::as_typed(next)
                .map(|next| (format!("<msub>{}{step}</msub>", mathml::name(&state.text)), next))
        }
        _ => None,
    };
    match equation {
        Some((head, right)) => {
            let pieces = [vec![head + &mathml::operator("=")], mathml::pieces(&right)].concat();
            classed("div", "equation", &mathml::math(&pieces))
        }
        None => classed("pre", "given", &escaped(statement.span.text())),
    }
}

fn answer(reply: &Reply) -> String {
    let question = classed("pre", "question", &escaped(reply.span.text()));
    // A picture that went to a file belongs on the page all the same.
    let shown = reply
        .value
        .as_answer::<Picture>()
        .map_or_else(|| doc(&reply.doc), |drawn| figure(&drawn.figure));
    format!("<section>{question}{shown}</section>")
}

fn figure(figure: &Figure) -> String {
    format!("<figure>{}</figure>", picture::svg(figure))
}

fn formula(layout: &Typeset) -> String {
    mathml::math(&mathml::pieces(layout))
}

fn line(parts: &[Inline]) -> String {
    let inline = |inline: &Inline| match inline {
        Inline::Text(text) => escaped(text),
        Inline::Math(e) => formula(&e.layout()),
        Inline::Cond(cond) => formula(&cond.layout()),
        Inline::Good(text) => classed("span", "good", &escaped(text)),
        Inline::Bad(text) => classed("span", "bad", &escaped(text)),
        Inline::Faint(text) => classed("span", "faint", &escaped(text)),
    };
    parts.iter().map(inline).collect()
}

fn matrix(rows: &[Vec<Expr>]) -> String {
    let entry = |e: &Expr| format!("<mtd>{}</mtd>", mathml::row(&e.layout()));
    let rows: String = rows
        .iter()
        .map(|row| format!("<mtr>{}</mtr>", row.iter().map(entry).collect::<String>()))
        .collect();
    mathml::math(&[mathml::fenced("(", &format!("<mtable>{rows}</mtable>"), ")")])
}

fn doc(blocks: &Doc) -> String {
    let block = |block: &Block| match block {
        Block::Heading(title) => format!("<h3>{}</h3>", escaped(title)),
        Block::Line(parts) => classed("div", "line", &line(parts)),
        Block::Matrix(rows) => classed("div", "line", &matrix(rows)),
        Block::Table(header, rows) => {
            let header: String =
                header.iter().map(|title| format!("<th>{}", escaped(title))).collect();
            let row = |row: &Vec<Vec<Inline>>| {
                row.iter().fold("<tr>".to_owned(), |all, cell| all + "<td>" + &line(cell))
            };
            format!("<table><tr>{header}{}</table>", rows.iter().map(row).collect::<String>())
        }
        Block::Indented(inner) => classed("div", "indented", &doc(inner)),
        Block::Code(code) => format!("<pre>{}</pre>", escaped(code)),
        Block::Figure(drawn) => figure(drawn),
    };
    blocks.0.iter().map(|one| block(one) + "\n").collect()
}
