//! The logical lines of an `.ode` file: continued lines joined and arrays written out.

use super::declaration::{is_end, is_list, is_stray};
use crate::syntax::source::{Diagnostic, Source, Span};
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The most text that arrays and sums may expand to, in bytes.
pub const MAX_EXPANSION: usize = 4 << 20;

#[derive(Clone)]
pub struct SourceLine {
    pub text: String,
    /// The line of the file on which it starts, from 0.
    pub number: usize,
    pub span: Span,
    /// Whether it is one of the lines that `x[1..9]…` stands for, outside a block.
    pub is_array: bool,
}

impl SourceLine {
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
pub fn split(
    source: &Arc<Source>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<SourceLine>, Diagnostic> {
    let mut lines = Vec::new();
    let mut block: Option<(RangeInclusive<i64>, SourceLine, Vec<SourceLine>)> = None;
    let mut room = MAX_EXPANSION;
    let mut written = joined(source).into_iter().peekable();
    while let Some(mut line) = written.next() {
        if is_end(&line.text) {
            if !"done".starts_with(line.text.trim_end_matches(['.', ';']).to_lowercase().as_str())
                && written.any(|later| later.text.contains('=') && !later.is_comment())
            {
                let message =
                    "XPPAUT takes this line for `done` and reads no further, and so does lotka";
                warnings
                    .push(line.error("", message).help("start it with `#` to make it a comment"));
            }
            break;
        }
        if line.is_comment()
            && line.text.contains('\\')
            && written.peek().is_some_and(|next| {
                next.number == line.number + 1 && !next.is_comment() && !is_end(&next.text)
            })
        {
            let message =
                "after a `\\` XPPAUT takes the next line for more of the comment; lotka reads it";
            warnings.push(line.error("\\", message).help("take the `\\` away"));
        }
        if is_list(&line.text) {
            drop_ranges(&mut line, warnings);
        }
        let opens_block =
            line.text.strip_prefix('%').is_some_and(|rest| rest.trim().starts_with('['));
        if opens_block && let Some((range, _)) = range(&line)? {
            if block.is_some() {
                return Err(line.error("%", "a block runs from `%[1..9]` to a lone `%`"));
            }
            block = Some((range, line, Vec::new()));
        } else if let Some((range, _, body)) = block.take_if(|_| line.text.starts_with('%')) {
            repeat(&body, range, &mut room, &mut lines)?;
        } else if line.is_comment() || is_stray(&line.text) {
            lines.push(line);
        } else if let Some((_, opening, body)) = &mut block {
            // All on one line of the translation, so that the states keep their order.
            body.push(SourceLine { number: opening.number, ..line });
        } else if let Some((range, text)) = range(&line)? {
            repeat(&[SourceLine { text, is_array: true, ..line }], range, &mut room, &mut lines)?;
        } else {
            lines.push(SourceLine { text: subscripts(&line, None)?, ..line });
        }
    }
    match block {
        Some((_, line, _)) => Err(line.error("%", "this block is never closed by a lone `%`")),
        None => Ok(lines),
    }
}

/// Takes the `[0,2]` out of `par a=1[0,2]`: a slider's range, for other programs.
fn drop_ranges(line: &mut SourceLine, warnings: &mut Vec<Diagnostic>) {
    let mut pieces = line.text.split('[');
    let mut text = pieces.next().unwrap_or("").to_owned();
    for piece in pieces {
        match piece.split_once(']').filter(|(inside, _)| inside.contains(',')) {
            Some((inside, after)) => {
                warnings.push(
                    line.error(&format!("[{inside}]"), "a range after a value is passed over"),
                );
                text += after;
            }
            None => text += &format!("[{piece}"),
        }
    }
    line.text = text;
}

/// A `\` ends what is read of a line, and the next line goes on from there.
fn joined(source: &Arc<Source>) -> Vec<SourceLine> {
    let mut lines: Vec<SourceLine> = Vec::new();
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
        let is_prose = !is_code || !goes_on && is_stray(text);
        let before_break = text.split_once('\\').filter(|_| !is_prose).map(|(before, _)| before);
        let continued = std::mem::replace(&mut goes_on, before_break.is_some());
        let text = before_break.unwrap_or(text);
        match lines.last_mut() {
            _ if text.is_empty() => goes_on &= continued,
            Some(last) if continued && is_code => {
                // In a formula the break may fall inside a name or a number.
                if raw.starts_with(char::is_whitespace)
                    || !last.text.contains('=')
                    || is_list(&last.text)
                    || last.text.starts_with('@')
                {
                    last.text.push(' ');
                }
                last.text += text;
                last.span.end = span.end;
            }
            _ => lines.push(SourceLine { text: text.to_owned(), number, span, is_array: false }),
        }
    }
    lines
}

/// The `[1..9]` of a line, and the line with `[j]` in its place.
fn range(line: &SourceLine) -> Result<Option<(RangeInclusive<i64>, String)>, Diagnostic> {
    let Some((before, rest)) = line.text.split_once('[') else { return Ok(None) };
    let Some((inside, after)) = rest.split_once(']') else { return Ok(None) };
    let Some((first, last)) = inside.split_once("..") else { return Ok(None) };
    match (first.trim().parse::<u32>(), last.trim_start_matches('.').trim().parse::<u32>()) {
        (Ok(first), Ok(last)) if first <= last => {
            Ok(Some((first.into()..=last.into(), format!("{before}[j]{after}"))))
        }
        _ => Err(line.error(inside, "an array runs between two whole numbers, as in `[1..9]`")),
    }
}

fn repeat(
    body: &[SourceLine],
    range: RangeInclusive<i64>,
    room: &mut usize,
    lines: &mut Vec<SourceLine>,
) -> Result<(), Diagnostic> {
    for (j, line) in
        range.take_while(|_| !body.is_empty()).flat_map(|j| body.iter().map(move |l| (j, l)))
    {
        // Each line costs more than its text: it becomes a statement and a name.
        let left = room.checked_sub(line.text.len() + 64);
        *room = left.ok_or_else(|| line.error("", "this array is too large to write out"))?;
        lines.push(SourceLine { text: subscripts(line, Some(j))?, ..line.clone() });
    }
    Ok(())
}

/// Replaces `[3]`, `[j]`, `[j+1]`, `[j-1]` and `[j*2]` by their digits.
fn subscripts(line: &SourceLine, j: Option<i64>) -> Result<String, Diagnostic> {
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
