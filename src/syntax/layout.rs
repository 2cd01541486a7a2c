//! Cuts a text into statements, each respelled as one plain line for the grammar.

use super::source::{Diagnostic, Source, Span};
use super::symbols::{self, UNWRITTEN_TIMES, is_name_part, is_subscript, is_superscript};
use super::{MAX_NESTING, OPERATORS};
use std::ops::Range;
use std::sync::Arc;

/// A statement in plain spelling, which remembers where each byte came from.
pub struct PlainLine {
    pub text: String,
    origins: Vec<(u32, u32)>,
    source: Arc<Source>,
}

impl PlainLine {
    /// The place in the source of a range of `text`, without the spaces around it.
    pub fn span(&self, range: Range<usize>) -> Span {
        let piece = &self.text[range.clone()];
        let first = (range.end - piece.trim_start().len()).min(self.text.len() - 1);
        let last = (range.start + piece.trim_end().len()).max(first + 1) - 1;
        let (start, end) = (self.origins[first].0 as usize, self.origins[last].1 as usize);
        Span { source: self.source.clone(), start, end }
    }

    pub fn whole(&self) -> Span {
        self.span(0..self.text.len())
    }

    fn push(&mut self, plain: &str, from: Range<usize>) {
        self.text.push_str(plain);
        self.trace(from);
    }

    fn push_char(&mut self, c: char, from: Range<usize>) {
        if c.is_ascii_graphic() {
            self.text.push(c);
        } else {
            symbols::spell(c, &mut self.text);
        }
        self.trace(from);
    }

    fn trace(&mut self, from: Range<usize>) {
        self.origins.resize(self.text.len(), (from.start as u32, from.end as u32));
    }

    /// Whether the line so far ends in an operator or a comma.
    fn wants_more(&self) -> bool {
        let text = self.text.trim_end();
        let before_word = text.trim_end_matches(is_name_part);
        let is_operand = before_word.ends_with('.') || before_word.trim() == "help";
        text.ends_with(['+', '-', '*', '/', '^', ',', '=', '<', '>', '~', ':'])
            || OPERATORS.contains(&&text[before_word.len()..]) && !is_operand
    }
}

pub enum Piece {
    Code(PlainLine),
    Comment(String, Span),
}

pub struct ReadError {
    pub diagnostic: Diagnostic,
    /// Whether more text could mend it.
    pub unfinished: bool,
}

impl From<Diagnostic> for ReadError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { diagnostic, unfinished: false }
    }
}

pub struct Layout<'a> {
    source: &'a Arc<Source>,
    at: usize,
}

impl Iterator for Layout<'_> {
    type Item = Result<Piece, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let gap = self.take_while(|c| c.is_whitespace() || matches!(c, ';' | '\u{feff}'));
            let starts_line = gap.start == 0 || self.source.text[gap].contains('\n');
            if self.peek()? != '#' {
                match self.code() {
                    Ok(line) if line.text.trim().is_empty() => continue,
                    result => return Some(result.map(Piece::Code)),
                }
            }
            if starts_line && !self.rest().starts_with("#!") {
                return Some(Ok(self.comment()));
            }
            self.take_while(|c| c != '\n');
        }
    }
}

impl<'a> Layout<'a> {
    pub fn new(source: &'a Arc<Source>, at: usize) -> Self {
        Self { source, at }
    }

    fn rest(&self) -> &'a str {
        &self.source.text[self.at..]
    }

    fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> Range<usize> {
        let start = self.at;
        self.at += self.rest().find(|c| !wanted(c)).unwrap_or(self.rest().len());
        start..self.at
    }

    fn span(&self, range: Range<usize>) -> Span {
        Span { source: self.source.clone(), start: range.start, end: range.end }
    }

    /// A run of comment lines, up to the first line of another kind.
    fn comment(&mut self) -> Piece {
        let start = self.at;
        let mut lines = Vec::new();
        loop {
            let text = &self.source.text[self.take_while(|c| c != '\n')];
            let text = text.trim_start().trim_start_matches('#');
            lines.push(text.strip_prefix(' ').unwrap_or(text).trim_end());
            match self.rest().strip_prefix('\n') {
                Some(next) if next.trim_start_matches([' ', '\t']).starts_with('#') => self.at += 1,
                _ => return Piece::Comment(lines.join("\n"), self.span(start..self.at)),
            }
        }
    }

    fn code(&mut self) -> Result<PlainLine, ReadError> {
        let mut line =
            PlainLine { text: String::new(), origins: vec![], source: self.source.clone() };
        let mut open: Vec<(char, Range<usize>)> = Vec::new();
        let mut is_map = false;
        while let Some(c) = self.peek() {
            let here = self.at..self.at + c.len_utf8();
            match c {
                ';' => break,
                '\n' if open.is_empty() && !line.wants_more() => break,
                '#' => _ = self.take_while(|c| c != '\n'),
                _ if c.is_whitespace() => {
                    self.at = here.end;
                    if !line.text.ends_with(' ') {
                        line.push(" ", here);
                    }
                }
                _ if symbols::is_quote(c) => self.quoted(&mut line, here)?,
                _ if !c.is_ascii() && self.typeset(c, &mut line, &mut is_map)? => {}
                _ => {
                    self.at = here.end;
                    let before = line.text.len();
                    line.push_char(c, here.clone());
                    for plain in line.text[before..].chars() {
                        self.balance(plain, here.clone(), &mut open)?;
                    }
                }
            }
        }
        let unfinished = self.peek().is_none();
        if let Some((bracket, place)) = open.pop() {
            let help = match bracket {
                '[' if !unfinished => "close it with `]`; a matrix is written `[[1, 2], [3, 4]]`",
                '[' => "close it with `]`",
                _ => "close it with `)`",
            };
            let error = Diagnostic::new(format!("this `{bracket}` is never closed"));
            return Err(ReadError {
                diagnostic: error.at(&self.span(place)).help(help),
                unfinished,
            });
        }
        if line.wants_more() {
            let last = super::mistakes::token_before(&line.text, line.text.len());
            let last = line.span(last);
            let error = Diagnostic::new(format!("nothing follows `{}`", last.text()));
            let diagnostic = error.at(&last).help("finish the statement, or take this away");
            return Err(ReadError { diagnostic, unfinished });
        }
        Ok(line)
    }

    fn balance(
        &self,
        c: char,
        here: Range<usize>,
        open: &mut Vec<(char, Range<usize>)>,
    ) -> Result<(), Diagnostic> {
        let error = match c {
            '(' | '[' if open.len() == MAX_NESTING => super::mistakes::too_deep(),
            '(' | '[' => {
                open.push((c, here));
                return Ok(());
            }
            ')' | ']' => match open.pop() {
                Some(('(', _)) if c == ')' => return Ok(()),
                Some(('[', _)) if c == ']' => return Ok(()),
                Some((other, _)) => Diagnostic::new(format!("`{c}` cannot close a `{other}`"))
                    .help(format!("write `{}` first", if other == '(' { ')' } else { ']' })),
                None => Diagnostic::new(format!("this `{c}` closes nothing"))
                    .help("take it away, or add the bracket that opens it"),
            },
            _ => return Ok(()),
        };
        Err(error.at(&self.span(here)))
    }

    /// Text in quotes is kept as it is. It has no escapes, so that Windows paths can be pasted.
    fn quoted(&mut self, line: &mut PlainLine, opening: Range<usize>) -> Result<(), Diagnostic> {
        let straight = self.peek() == Some('"');
        self.at = opening.end;
        let inside =
            self.take_while(|c| !(c == '\n' || c == '"' || !straight && symbols::is_quote(c)));
        let Some(closing) = self.peek().filter(|c| *c != '\n') else {
            let error = Diagnostic::new("this quotation mark is never closed");
            return Err(error
                .at(&self.span(opening))
                .help("end the text with `\"` on the same line"));
        };
        self.at += closing.len_utf8();
        line.push("\"", opening);
        line.push(&self.source.text[inside.clone()], inside.clone());
        line.push("\"", inside.end..self.at);
        Ok(())
    }

    /// Reads a superscript, subscript, fraction or root sign, if one starts with `c`.
    fn typeset(
        &mut self,
        c: char,
        line: &mut PlainLine,
        is_map: &mut bool,
    ) -> Result<bool, Diagnostic> {
        let here = self.at..self.at + c.len_utf8();
        let times = UNWRITTEN_TIMES.to_string();
        if is_superscript(c) {
            let run = self.take_while(is_superscript);
            self.copy(line, "^(", run.clone(), ")");
            if self.peek() == Some('^') {
                let error = Diagnostic::new("a power of a power can be read in two ways");
                return Err(error.at(&self.span(run)).help("write `(x^a)^b` or `x^(a^b)`"));
            }
        } else if is_subscript(c) {
            let run = self.take_while(is_subscript);
            let text = &self.source.text[run.clone()];
            *is_map |= text == "ₙ₊₁";
            if text.contains(['₊', '₋']) || *is_map && text == "ₙ" {
                self.copy(line, "[", run, "]");
            } else {
                self.copy(line, "", run.clone(), "");
                let is_factor = |c: char| c.is_alphabetic() && !is_superscript(c);
                if self.peek().is_some_and(is_factor) {
                    line.push(&times, run);
                }
            }
        } else if symbols::is_fraction(c) {
            if line.text.trim_end().ends_with(is_name_part) {
                let error = Diagnostic::new(format!("`{c}` here can be a factor or a summand"));
                return Err(error.at(&self.span(here)).help("put `*` or `+` before it"));
            }
            self.at = here.end;
            self.copy(line, "(", here, ")");
        } else if c == '√' {
            self.at = here.end;
            if !self.rest().trim_start().starts_with('(') {
                let error = Diagnostic::new("it is not clear how far this root reaches");
                return Err(error.at(&self.span(here)).help("use brackets: `sqrt(2*a)`"));
            }
            if line.text.ends_with(is_name_part) {
                line.push(&times, here.clone());
            }
            line.push("sqrt", here);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    fn copy(&self, line: &mut PlainLine, before: &str, run: Range<usize>, after: &str) {
        line.push(before, run.clone());
        for c in self.source.text[run.clone()].chars() {
            line.push_char(c, run.clone());
        }
        line.push(after, run);
    }
}
