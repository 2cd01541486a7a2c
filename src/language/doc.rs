//! What an answer says to people, before any medium is chosen.

use super::Value;
use crate::algebra::notation::Abbreviations;
use crate::algebra::{Cond, Expr, Sym};
use crate::figure::Figure;

#[derive(Clone)]
pub enum Inline {
    Text(String),
    Math(Expr),
    Cond(Cond),
    /// Stable, proved, passed.
    Good(String),
    /// Unstable, false, not passed.
    Bad(String),
    /// An aside, such as how far a number can be trusted.
    Faint(String),
}

pub type Line = Vec<Inline>;

#[derive(Clone)]
pub enum Block {
    Heading(String),
    Line(Line),
    Matrix(Vec<Vec<Expr>>),
    /// A header, which may be empty, and rows of cells.
    Table(Vec<String>, Vec<Vec<Line>>),
    Indented(Doc),
    /// Statements, to be shown exactly as they are.
    Code(String),
    Figure(Figure),
}

#[derive(Clone, Default)]
pub struct Doc(pub Vec<Block>);

/// Data for a CSV file. Rows are made as they are written, so a long run is never held twice.
pub struct Table<'a> {
    pub header: Vec<String>,
    pub rows: Box<dyn Iterator<Item = Vec<Value>> + 'a>,
}

/// A [`Line`] from texts, formulas, conditions and floats.
macro_rules! line {
    ($($part:expr),* $(,)?) => { vec![$($crate::language::doc::Inline::from($part)),*] };
}
pub(crate) use line as parts;

impl From<&str> for Inline {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Inline {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<Expr> for Inline {
    fn from(e: Expr) -> Self {
        Self::Math(e)
    }
}

impl From<Sym> for Inline {
    fn from(name: Sym) -> Self {
        Self::Math(name.into())
    }
}

impl From<f64> for Inline {
    fn from(x: f64) -> Self {
        Self::Math(Expr::float(x))
    }
}

impl From<Cond> for Inline {
    fn from(cond: Cond) -> Self {
        Self::Cond(cond)
    }
}

impl From<Line> for Doc {
    fn from(line: Line) -> Self {
        Self(vec![Block::Line(line)])
    }
}

/// `open`, the items with commas between them, and `close`.
pub fn enclosed(open: &str, items: impl IntoIterator<Item = Line>, close: &str) -> Line {
    let items: Vec<Line> = items.into_iter().collect();
    [parts![open], items.join(&Inline::from(", ")), parts![close]].concat()
}

impl Doc {
    pub fn line(&mut self, line: Line) {
        self.0.push(Block::Line(line));
    }

    /// Empty unless it starts with a line.
    pub fn first_line(&self) -> Line {
        if let Some(Block::Line(first)) = self.0.first() { first.clone() } else { Line::new() }
    }

    pub fn aside(&mut self, text: impl Into<String>) {
        self.line(vec![Inline::Faint(text.into())]);
    }

    pub fn indented(&mut self, inner: Doc) {
        self.0.extend((!inner.0.is_empty()).then_some(Block::Indented(inner)));
    }

    /// `inner` after `lead`: on the same line if it starts with one, and otherwise below.
    pub fn after(&mut self, lead: Line, mut inner: Doc) {
        if let Some(Block::Line(first)) = inner.0.first() {
            self.line([lead, first.clone()].concat());
            inner.0.remove(0);
        } else {
            self.line(lead);
        }
        self.indented(inner);
    }

    /// `name: inner`
    pub fn named(&mut self, name: &str, inner: Doc) {
        if inner.0.len() == 1 {
            return self.after(parts![format!("{name}: ")], inner);
        }
        self.line(parts![format!("{name}:")]);
        self.indented(inner);
    }

    /// Replaces every formula.
    pub fn each_formula(&mut self, f: &mut dyn FnMut(&Expr) -> Expr) {
        fn in_line(line: &mut Line, f: &mut dyn FnMut(&Expr) -> Expr) {
            for inline in line {
                match inline {
                    Inline::Math(e) => *e = f(e),
                    Inline::Cond(cond) => {
                        *cond = cond.map_signs(&mut |e, signs| Cond::Sign(f(e), signs))
                    }
                    _ => {}
                }
            }
        }
        for block in &mut self.0 {
            match block {
                Block::Line(line) => in_line(line, f),
                Block::Matrix(rows) => rows.iter_mut().flatten().for_each(|e| *e = f(e)),
                Block::Table(_, rows) => {
                    rows.iter_mut().flatten().for_each(|cell| in_line(cell, f))
                }
                Block::Indented(inner) => inner.each_formula(f),
                _ => {}
            }
        }
    }

    /// Replaces the conditions in its lines.
    pub fn each_condition(&mut self, f: &mut dyn FnMut(&Cond) -> Cond) {
        for block in &mut self.0 {
            match block {
                Block::Line(line) => line.iter_mut().for_each(|inline| {
                    if let Inline::Cond(cond) = inline {
                        *cond = f(cond);
                    }
                }),
                Block::Indented(inner) => inner.each_condition(f),
                _ => {}
            }
        }
    }

    pub fn formulas(&self) -> Vec<Expr> {
        self.groups().concat()
    }

    /// The formulas of each line, matrix or table.
    fn groups(&self) -> Vec<Vec<Expr>> {
        let of_block = |block: &Block| match block {
            Block::Indented(inner) => inner.groups(),
            Block::Figure(_) => Vec::new(),
            _ => {
                let mut formulas = Vec::new();
                Doc(vec![block.clone()]).each_formula(&mut |e| {
                    formulas.push(e.clone());
                    e.clone()
                });
                vec![formulas]
            }
        };
        self.0.iter().flat_map(of_block).collect()
    }

    /// With labels and long repeated parts named, and the names explained at the end.
    pub fn abbreviated(self, reserved: &dyn Fn(Sym) -> bool) -> Self {
        self.abbreviated_with(Vec::new(), reserved)
    }

    /// The same, after the lines that explain `others`.
    pub fn abbreviated_with(mut self, others: Vec<Line>, reserved: &dyn Fn(Sym) -> bool) -> Self {
        let names = Abbreviations::new(&self.groups(), reserved);
        self.each_formula(&mut |e| names.shorten(e));
        let own = names.definitions.into_iter().map(|(name, meaning)| parts![name, " = ", meaning]);
        for (i, line) in others.into_iter().chain(own).enumerate() {
            let lead = Inline::Faint(if i == 0 { "where " } else { "      " }.into());
            self.line([vec![lead], line].concat());
        }
        self
    }
}
