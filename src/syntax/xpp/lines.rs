//! The logical lines of an `.ode` file: continued lines joined and arrays written out.

use crate::syntax::source::{Diagnostic, Source, Span};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The most text that arrays and sums may expand to, in bytes.
pub const MAX_EXPANSION: usize = 4 << 20;

#[derive(Clone)]
pub struct Line {
    pub text: String,
    /// The line of the file on which it starts, from 0.
    pub number: usize,
    pub span: Span,
}

impl Line {
    /// An error that points at `word` if the line as written has it, and else at the whole line.
    pub fn error(&self, word: &str, message: impl Into<String>) -> Diagnostic {
        let (text, word) = (self.span.text().to_ascii_lowercase(), word.to_ascii_lowercase());
        let in_name = |c: char| c.is_alphanumeric() || c == '_';
        let stands_alone = |at: &usize| {
            !(word.starts_with(in_name) && text[..*at].ends_with(in_name)
                || word.ends_with(in_name) && text[at + word.len()..].starts_with(in_name))
        };
        let span = match text.match_indices(&word).map(|found| found.0).find(stands_alone) {
            Some(at) if !word.is_empty() => {
                let start = self.span.start + at;
                Span { start, end: start + word.len(), ..self.span.clone() }
            }
            _ => self.span.clone(),
        };
        Diagnostic::new(message).at(&span)
    }

    /// The refusal of a feature of XPPAUT that lotka lacks.
    pub fn refuse(&self, word: &str, feature: &str) -> Diagnostic {
        self.error(word, format!("lotka does not support XPPAUT's {feature}"))
            .help("without it the model would be a different one, so the file is not run")
    }

    pub fn is_comment(&self) -> bool {
        self.text.starts_with(['#', '"'])
    }
}

/// The lines before `done`.
pub fn split(source: &Arc<Source>) -> Result<Vec<Line>, Diagnostic> {
    let mut lines = Vec::new();
    let mut block: Option<(RangeInclusive<i64>, Line, Vec<Line>)> = None;
    let mut room = MAX_EXPANSION;
    for line in joined(source) {
        if ["d", "done"].contains(&line.text.to_lowercase().as_str()) {
            break;
        }
        if line.is_comment() {
            lines.push(line);
        } else if line.text.starts_with('%') {
            match (block.take(), range(&line)?) {
                (Some((range, _, body)), None) => repeat(&body, range, &mut room, &mut lines)?,
                (None, Some((range, _))) => block = Some((range, line, Vec::new())),
                _ => return Err(line.error("%", "a block runs from `%[1..9]` to a lone `%`")),
            }
        } else if let Some((_, opening, body)) = &mut block {
            // All on one line of the translation, so that the states keep their order.
            body.push(Line { number: opening.number, ..line });
        } else if let Some((range, text)) = range(&line)? {
            repeat(&[Line { text, ..line }], range, &mut room, &mut lines)?;
        } else {
            lines.push(Line { text: subscripts(&line, None)?, ..line });
        }
    }
    match block {
        Some((_, line, _)) => Err(line.error("%", "this block is never closed by a lone `%`")),
        None => Ok(lines),
    }
}

fn joined(source: &Arc<Source>) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    let (mut next, mut goes_on) = (0, false);
    for (number, raw) in source.text.split('\n').enumerate() {
        let start = next + raw.len() - raw.trim_start().len();
        next += raw.len() + 1;
        let mut text = raw.trim();
        let span = Span { source: source.clone(), start, end: start + text.len() };
        let is_code = !text.starts_with(['#', '"']);
        if is_code {
            text = text.split('#').next().unwrap_or(text).trim_end();
        }
        let continued = std::mem::replace(&mut goes_on, is_code && text.ends_with('\\'));
        let text = if goes_on { &text[..text.len() - 1] } else { text };
        match lines.last_mut() {
            _ if text.is_empty() => goes_on &= continued,
            Some(last) if continued && is_code => {
                last.text = std::mem::take(&mut last.text) + " " + text;
                last.span.end = span.end;
            }
            _ => lines.push(Line { text: text.to_owned(), number, span }),
        }
    }
    lines
}

/// The `[1..9]` of a line, and the line with `[j]` in its place.
fn range(line: &Line) -> Result<Option<(RangeInclusive<i64>, String)>, Diagnostic> {
    let Some((before, rest)) = line.text.split_once('[') else { return Ok(None) };
    let Some((inside, after)) = rest.split_once(']') else { return Ok(None) };
    let Some((first, last)) = inside.split_once("..") else { return Ok(None) };
    match (first.trim().parse::<u32>(), last.trim().parse::<u32>()) {
        (Ok(first), Ok(last)) if first <= last => {
            Ok(Some((first.into()..=last.into(), format!("{before}[j]{after}"))))
        }
        _ => Err(line.error(inside, "an array runs between two whole numbers, as in `[1..9]`")),
    }
}

fn repeat(
    body: &[Line],
    range: RangeInclusive<i64>,
    room: &mut usize,
    lines: &mut Vec<Line>,
) -> Result<(), Diagnostic> {
    for (j, line) in
        range.take_while(|_| !body.is_empty()).flat_map(|j| body.iter().map(move |l| (j, l)))
    {
        // Each line costs more than its text: it becomes a statement and a name.
        let left = room.checked_sub(line.text.len() + 64);
        *room = left.ok_or_else(|| line.error("", "this array is too large to write out"))?;
        lines.push(Line { text: subscripts(line, Some(j))?, ..line.clone() });
    }
    Ok(())
}

/// Replaces `[3]`, `[j]`, `[j+1]`, `[j-1]` and `[j*2]` by their digits.
fn subscripts(line: &Line, j: Option<i64>) -> Result<String, Diagnostic> {
    let mut pieces = line.text.split('[');
    let mut text = pieces.next().unwrap_or("").to_owned();
    for piece in pieces {
        if text.to_lowercase().ends_with("int") && piece.contains("]{") {
            return Err(line.refuse("int", "Volterra integrals"));
        }
        let (inside, after) =
            piece.split_once(']').ok_or_else(|| line.error("", "a `[` is never closed"))?;
        let packed = inside.replace(' ', "").to_lowercase();
        let number = |text: &str| text.parse::<i32>().ok().map(i64::from);
        let value = match (packed.strip_prefix('j'), j) {
            (None, _) => number(&packed),
            (Some(""), Some(j)) => Some(j),
            (Some(step), Some(j)) if step.starts_with('*') => number(&step[1..]).map(|k| j * k),
            (Some(step), Some(j)) if step.starts_with(['+', '-']) => number(step).map(|k| j + k),
            _ => None,
        };
        let Some(value) = value else {
            let error = line.error(&format!("[{inside}]"), "this index has no value");
            return Err(error.help("after `x[1..9]`, write `[j]`, `[j+1]`, `[j-1]` or `[j*2]`"));
        };
        text += &format!("{value}{after}");
    }
    Ok(text)
}
