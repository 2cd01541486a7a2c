//! Fitting an answer to a screen or two.

use super::doc::{Block, Doc, Inline, Line, parts};
use crate::algebra::Expr;

/// The most lines of an answer that was not asked for in full, at about this many characters each.
pub const MOST_LINES: usize = 100;
const WIDTH: usize = 88;
/// A formula of more parts than this is measured by their number, as writing it would take long.
const MEASURED: u32 = 20_000;
/// The lengths to which formulas are cut in turn, until the answer fits.
const LENGTHS: [usize; 3] = [40 * WIDTH, 12 * WIDTH, 4 * WIDTH];

fn length(formula: &Expr) -> usize {
    if formula.size() > MEASURED { formula.size() as usize } else { formula.to_string().len() }
}

fn inline_length(inline: &Inline) -> usize {
    match inline {
        Inline::Math(formula) => length(formula),
        Inline::Cond(cond) => cond.exprs().into_iter().map(|e| length(e) + " and ".len()).sum(),
        Inline::Text(text) | Inline::Good(text) | Inline::Bad(text) | Inline::Faint(text) => {
            text.len()
        }
    }
}

fn height(block: &Block) -> usize {
    let of_length = |length: usize| 1 + length / WIDTH;
    match block {
        Block::Heading(_) => 2,
        Block::Line(line) => of_length(line.iter().map(inline_length).sum()),
        Block::Matrix(rows) => {
            let lengths = crate::algebra::matrix::map(rows, length);
            let widest = |j: usize| lengths.iter().map(|row| row[j] + 2).max().unwrap_or(0);
            let entries = rows.iter().flatten().zip(lengths.concat()).filter(|(e, _)| !e.is_zero());
            match (0..rows.first().map_or(0, Vec::len)).map(widest).sum::<usize>() <= WIDTH {
                true => rows.len(),
                false => 1 + entries.map(|(_, length)| of_length(length)).sum::<usize>(),
            }
        }
        Block::Table(_, rows) => 1 + rows.len(),
        Block::Indented(inner) => inner.height(),
        // Statements are of use only whole, and a picture is as high as the screen allows.
        Block::Code(_) | Block::Figure(_) => 0,
    }
}

/// The first terms of a long formula, and how many it has.
fn beginning(formula: &Expr) -> Line {
    let mut room = WIDTH;
    let fits = |term: &&Expr| room.checked_sub(length(term)).map(|left| room = left).is_some();
    let first: Vec<Expr> = formula.terms().iter().take_while(fits).cloned().collect();
    match first.is_empty() {
        true => parts![Inline::Faint(format!("… (about {} characters)", length(formula)))],
        false => {
            parts![
                Expr::sum(first),
                Inline::Faint(format!(" + … ({} terms)", formula.terms().len()))
            ]
        }
    }
}

impl Doc {
    /// About how many lines it fills.
    pub fn height(&self) -> usize {
        self.0.iter().map(height).sum()
    }

    /// With long formulas and then its end left out, as far as it takes to fit.
    pub fn fitted(mut self) -> Self {
        if self.height() <= MOST_LINES {
            return self;
        }
        for most in LENGTHS {
            if self.height() > MOST_LINES {
                self.cut_formulas(most);
            }
        }
        let more = if self.keep(&mut { MOST_LINES }) { "" } else { "… " };
        self.aside(format!("{more}This is cut short: `in_full(…)` around the question shows all."));
        self
    }

    fn cut_formulas(&mut self, most: usize) {
        for block in &mut self.0 {
            match block {
                Block::Line(line) => {
                    let cut = |inline: Inline| match &inline {
                        Inline::Math(formula) if length(formula) > most => beginning(formula),
                        Inline::Cond(_) if inline_length(&inline) > most => {
                            parts![Inline::Faint("… (a long condition)".into())]
                        }
                        _ => vec![inline],
                    };
                    *line = std::mem::take(line).into_iter().flat_map(cut).collect();
                }
                Block::Indented(inner) => inner.cut_formulas(most),
                _ => {}
            }
        }
    }

    /// Keeps what there is `room` for, and says whether that is all.
    fn keep(&mut self, room: &mut usize) -> bool {
        for k in 0..self.0.len() {
            if let Some(left) = room.checked_sub(height(&self.0[k])) {
                *room = left;
                continue;
            }
            self.0.truncate(k + 1);
            match self.0.pop() {
                Some(Block::Indented(mut inner)) => {
                    inner.keep(room);
                    self.indented(inner);
                }
                Some(Block::Table(header, mut rows)) => {
                    rows.truncate(*room);
                    self.0.push(Block::Table(header, rows));
                }
                Some(Block::Matrix(rows)) => {
                    for (i, j) in
                        (0..rows.len()).flat_map(|i| (0..rows[i].len()).map(move |j| (i, j)))
                    {
                        if !rows[i][j].is_zero() && self.0.len() < k + *room {
                            let place = format!("[{}][{}] = ", i + 1, j + 1);
                            self.line(parts![place, rows[i][j].clone()]);
                        }
                    }
                    self.cut_formulas(WIDTH);
                }
                _ => {}
            }
            return false;
        }
        true
    }
}
