//! Consecutive pieces, packed into one buffer.

use super::piece::{Interpolant, in_blocks};

#[derive(Clone, Debug)]
struct Head {
    start: f64,
    end: f64,
    scale: f64,
    offset: usize,
    rows: u32,
    signs: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Track {
    n: usize,
    heads: Vec<Head>,
    numbers: Vec<f64>,
}

impl Track {
    pub fn new(n: usize) -> Track {
        Track { n, heads: Vec::new(), numbers: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.heads.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.heads[..]) + size_of_val(&self.numbers[..])
    }

    pub fn push(&mut self, piece: Interpolant) {
        self.heads.push(Head {
            start: piece.start,
            end: piece.end,
            scale: piece.scale,
            offset: self.numbers.len(),
            rows: piece.rows.len() as u32,
            signs: piece.signs.len() as u32,
        });
        self.numbers.extend_from_slice(piece.rows);
        self.numbers.extend_from_slice(piece.signs);
    }

    #[inline]
    pub fn piece(&self, index: usize) -> Interpolant<'_> {
        let Head { start, end, scale, offset, rows, signs } = self.heads[index];
        let (rows, rest) = self.numbers[offset..].split_at(rows as usize);
        Interpolant { start, end, scale, n: self.n, rows, signs: &rest[..signs as usize] }
    }

    /// The index of the last piece that starts at or before `t`, or else 0.
    pub fn find(&self, t: f64) -> usize {
        self.heads.partition_point(|head| head.start <= t).saturating_sub(1)
    }

    /// The same, in constant time if the answer is close to `guess`.
    #[inline]
    pub fn find_near(&self, t: f64, guess: usize) -> usize {
        let mut index = guess;
        for _ in 0..4 {
            match self.heads.get(index) {
                Some(head) if t >= head.end => index += 1,
                Some(head) if t < head.start => index = index.wrapping_sub(1),
                Some(_) => return index,
                None => break,
            }
        }
        self.find(t)
    }

    /// For each `(stage, node)`, in order of time, writes the states at `from + node h` to
    /// `out[stage * stride..]`. Each piece is loaded once. False if one holds logarithms.
    #[inline]
    pub fn sample(
        &self,
        cursor: &mut usize,
        (from, h): (f64, f64),
        nodes: &[(usize, f64)],
        out: &mut [f64],
        stride: usize,
    ) -> bool {
        let first_piece = self.find_near(from, *cursor);
        in_blocks!(self.n, |first, W| {
            let (mut nodes, mut index) = (nodes, first_piece);
            while !nodes.is_empty() {
                let piece = self.piece(index);
                if !piece.signs.is_empty() {
                    return false;
                }
                let end = if index + 1 == self.len() { f64::INFINITY } else { piece.end };
                let polynomial = piece.polynomial::<W>(first);
                while let [(stage, node), rest @ ..] = nodes
                    && let time = from + node * h
                    && time < end
                {
                    let values = polynomial.at((time - piece.start) * piece.scale);
                    out[stage * stride + first..][..W].copy_from_slice(&values);
                    nodes = rest;
                }
                (*cursor, index) = (index, index + 1);
            }
        });
        true
    }

    pub fn drop_first(&mut self, count: usize) {
        let offset = self.heads[count].offset;
        self.heads.drain(..count);
        self.numbers.drain(..offset);
        self.heads.iter_mut().for_each(|head| head.offset -= offset);
    }

    /// Every row of every piece.
    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.numbers.chunks_exact_mut(self.n)
    }
}
