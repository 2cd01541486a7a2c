//! Answers as text for a terminal or a pipe.

use super::Screen;
use crate::algebra::{Expr, Verdict};
use crate::language::Claim;
use crate::language::doc::{Block, Doc, Inline, Line};
use crate::syntax::source::{Span, abridged};
use colored::Colorize;
use unicode_width::UnicodeWidthStr;

const INDENT: usize = 4;
/// More than a letter takes, with its accents.
const BYTES_PER_COLUMN: usize = 8;

/// Lines no wider than the screen, where a formula allows it.
pub fn doc(doc: &Doc, screen: Screen) -> String {
    let mut lines = Vec::new();
    blocks(doc, 0, screen, &mut lines);
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}

fn plain(inline: &Inline) -> String {
    match inline {
        Inline::Text(text) | Inline::Good(text) | Inline::Bad(text) | Inline::Faint(text) => {
            text.clone()
        }
        Inline::Math(e) => e.to_string(),
        Inline::Cond(cond) => cond.to_string(),
    }
}

fn painted(inline: &Inline, text: &str, screen: Screen) -> String {
    match inline {
        Inline::Good(_) => screen.paint(text, Colorize::green),
        Inline::Bad(_) => screen.paint(text, Colorize::red),
        Inline::Faint(_) => screen.paint(text, Colorize::dimmed),
        _ => text.into(),
    }
}

/// Where to end a line that starts at `start`: outside as many brackets as possible, and
/// before an operator, without leaving the line much too short.
fn break_point(text: &str, start: usize, room: usize) -> Option<usize> {
    let rest = &text[start..];
    // No more is measured than could fit, so that a long text takes linear time.
    let near = &rest[..rest.ceil_char_boundary(BYTES_PER_COLUMN * room)];
    if let Some(end) = near.find('\n').filter(|&end| rest[..end].width() <= room) {
        return Some(start + end);
    }
    if near.len() == rest.len() && rest.width() <= room {
        return None;
    }
    let (mut depth, mut best, mut previous) = (0i64, None, ' ');
    for (column, (at, c)) in rest.char_indices().enumerate() {
        let after = &rest[at..];
        let strength = match c {
            ' ' if [" = ", " and ", " or "].iter().any(|word| after.starts_with(word)) => Some(0),
            ' ' if [" < ", " > ", " <= ", " >= ", " == "]
                .iter()
                .any(|word| after.starts_with(word))
                || previous == ',' =>
            {
                Some(1)
            }
            ' ' if after.starts_with(" + ") || after.starts_with(" - ") => Some(2),
            '*' | '/' if previous == ')' || after[1..].starts_with('(') => Some(3),
            ' ' if !"+-=<>".contains(previous) => {
                Some(if previous.is_alphabetic() && depth == 0 { 2 } else { 5 })
            }
            _ => None,
        };
        if column > room && best.is_some() {
            break;
        }
        if let Some(strength) = strength.filter(|_| column > room / 4) {
            let cost = (4 * depth + strength) * room as i64 / 3 - column as i64;
            best = best.filter(|&(least, _)| least < cost).or(Some((cost, at)));
        }
        depth += i64::from("([".contains(c)) - i64::from(")]".contains(c));
        previous = c;
    }
    best.map(|(_, at)| start + at)
}

fn line(parts: &[Inline], indent: usize, screen: Screen, out: &mut Vec<String>) {
    let pieces: Vec<String> = parts.iter().map(plain).collect();
    let (text, mut start, mut margin) = (pieces.concat(), 0, indent);
    loop {
        let end = break_point(&text, start, screen.width.saturating_sub(margin).max(30))
            .unwrap_or(text.len());
        let (mut row, mut offset) = (" ".repeat(margin), 0);
        for (part, piece) in parts.iter().zip(&pieces) {
            let (from, to) = (start.max(offset), end.min(offset + piece.len()));
            row += &if from < to { painted(part, &text[from..to], screen) } else { String::new() };
            offset += piece.len();
        }
        out.push(row);
        match text[end..].chars().next() {
            None => return,
            Some('\n') => (start, margin) = (end + 1, indent),
            Some(_) => {
                (start, margin) = (text.len() - text[end..].trim_start().len(), indent + INDENT)
            }
        }
    }
}

fn column_widths(rows: &[Vec<String>]) -> Vec<usize> {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    (0..columns)
        .map(|j| {
            rows.iter().filter_map(|row| row.get(j)).map(|cell| cell.width()).max().unwrap_or(0)
        })
        .collect()
}

/// As a grid if it fits, and otherwise entry by entry without the zeros.
fn matrix(rows: &[Vec<Expr>], indent: usize, screen: Screen, out: &mut Vec<String>) {
    let cells = crate::algebra::matrix::map(rows, Expr::to_string);
    let widths = column_widths(&cells);
    if indent + widths.iter().map(|width| width + 2).sum::<usize>() + 2 > screen.width {
        for (i, row) in rows.iter().enumerate() {
            for (j, entry) in row.iter().enumerate().filter(|(_, entry)| !entry.is_zero()) {
                line(
                    &[Inline::Faint(format!("[{}][{}] = ", i + 1, j + 1)), entry.clone().into()],
                    indent,
                    screen,
                    out,
                );
            }
        }
        if rows.iter().flatten().any(Expr::is_zero) {
            line(&[Inline::Faint("all other entries are 0".into())], indent, screen, out);
        }
        return;
    }
    for (i, row) in cells.iter().enumerate() {
        let padded: Vec<String> =
            row.iter().zip(&widths).map(|(cell, width)| format!("{cell:>width$}")).collect();
        let (open, close) =
            (if i == 0 { "[" } else { " " }, if i + 1 == cells.len() { "]" } else { "," });
        out.push(format!("{:indent$}{open}[{}]{close}", "", padded.join(", ")));
    }
}

fn table(
    header: &[String],
    rows: &[Vec<Line>],
    indent: usize,
    screen: Screen,
    out: &mut Vec<String>,
) {
    let header: Vec<Line> = header.iter().map(|title| vec![Inline::Faint(title.clone())]).collect();
    let rows: Vec<Vec<Line>> =
        (!header.is_empty()).then_some(header).into_iter().chain(rows.iter().cloned()).collect();
    let texts =
        crate::algebra::matrix::map(&rows, |cell| cell.iter().map(plain).collect::<String>());
    let widths = column_widths(&texts);
    for (row, texts) in rows.iter().zip(&texts) {
        let cell = |((cell, text), width): ((&Line, &String), &usize)| {
            cell.iter().map(|part| painted(part, &plain(part), screen)).collect::<String>()
                + &" ".repeat(width - text.width() + 2)
        };
        out.push(
            " ".repeat(indent) + &row.iter().zip(texts).zip(&widths).map(cell).collect::<String>(),
        );
    }
}

fn blocks(doc: &Doc, indent: usize, screen: Screen, out: &mut Vec<String>) {
    for block in &doc.0 {
        match block {
            Block::Heading(title) => {
                out.extend((!out.is_empty()).then(String::new));
                out.push(format!("{:indent$}{}", "", screen.paint(title, Colorize::bold)));
            }
            Block::Line(parts) => line(parts, indent, screen, out),
            Block::Matrix(rows) => matrix(rows, indent, screen, out),
            Block::Table(header, rows) => table(header, rows, indent, screen, out),
            Block::Indented(inner) => blocks(inner, indent + INDENT, screen, out),
            Block::Code(code) => {
                out.extend(code.lines().map(|code| format!("{:indent$}{code}", "")))
            }
            Block::Figure(figure) => {
                out.extend(super::picture::terminal(figure, screen).lines().map(String::from))
            }
        }
    }
}

/// What became of a claim, in a word or two: "proved", "false (numerical)".
pub fn verdict_words(claim: &Claim) -> String {
    use crate::algebra::Trust::Exact;
    match claim.verdict {
        Verdict::Holds(_) if claim.counts_formulas => "true as a count of formulas".into(),
        Verdict::Holds(Exact) => "proved".into(),
        Verdict::Holds(trust) => format!("true ({})", trust.word()),
        Verdict::Fails(_, Exact) => "false".into(),
        Verdict::Fails(_, trust) => format!("false ({})", trust.word()),
        Verdict::Undecided(_) => "undecided".into(),
    }
}

/// A statement on one line, to head its answer.
pub fn quoted(statement: &Span) -> String {
    abridged(statement.text().split_whitespace().collect::<Vec<_>>().join(" "))
}

pub fn claim(claim: &Claim, screen: Screen) -> String {
    let mark =
        if claim.passed() { Inline::Good("ok    ".into()) } else { Inline::Bad("FAIL  ".into()) };
    let text = quoted(&claim.span);
    let mut all =
        Doc::from(vec![mark, text.into(), Inline::Faint(format!(": {}", verdict_words(claim)))]);
    all.indented(Doc(vec![Block::Indented(claim.evidence.clone())]));
    doc(&all, screen)
}
