//! The dense output of one step.

/// The most rows that a method writes.
const MAX_ROWS: usize = 8;
/// Just above the logarithm of the least normal double.
const LEAST_LOGARITHM: f64 = -708.39;

/// Runs `$body` on the states in blocks, with `$at` the first of a block and the constant
/// `$width` its size, so that the inner loops of small systems unroll and stay in registers.
macro_rules! in_blocks {
    ($n:expr, |$at:ident, $width:ident| $body:expr) => {{
        let mut $at = 0;
        while $at + 4 <= $n {
            const $width: usize = 4;
            $body;
            $at += 4;
        }
        in_blocks!(@rest $n - $at, $width, $body, 1 2 3)
    }};
    (@rest $left:expr, $width:ident, $body:expr, $($size:literal)*) => {
        match $left {
            $($size => {
                const $width: usize = $size;
                $body
            })*
            _ => {}
        }
    };
}
pub(super) use in_blocks;

/// The solution on `start..=end`.
///
/// With rows `y0, y1, r2, r3, …` and `θ = (t - start) scale`, the polynomial is
/// `y0 + θ(y1 - y0 + (1-θ)(r2 + θ(r3 + (1-θ)(r4 + …))))`. An event may end it before `θ = 1`.
#[derive(Clone, Copy)]
pub struct Interpolant<'a> {
    pub start: f64,
    pub end: f64,
    pub(super) scale: f64,
    pub(super) n: usize,
    pub(super) rows: &'a [f64],
    /// Where not zero, the state has this sign and the polynomial is the logarithm of its size.
    /// Empty if all are zero.
    pub(super) signs: &'a [f64],
}

impl Interpolant<'_> {
    /// Writes every state at `t`.
    #[inline]
    pub fn at(&self, t: f64, out: &mut [f64]) {
        self.coordinates(self.theta(t), out);
        for (value, &sign) in out.iter_mut().zip(self.signs) {
            *value = decode(*value, sign);
        }
    }

    /// Whether `t` comes before the end. A time within rounding of it belongs to the next piece.
    pub fn covers(&self, t: f64) -> bool {
        t + super::time_rounding(t) < self.end
    }

    /// One state at `t`.
    pub fn component(&self, state: usize, t: f64) -> f64 {
        let [value] = self.block(state, self.theta(t));
        decode(value, self.sign(state))
    }

    /// The logarithm of the size of a state at `t`, which in a trough may be below that of any double.
    pub fn logarithm(&self, state: usize, t: f64) -> f64 {
        let [value] = self.block(state, self.theta(t));
        if self.sign(state) == 0.0 { value.abs().ln() } else { value }
    }

    /// Bounds, not tight, on a state between the ends of the piece.
    pub(super) fn bounds(&self, state: usize) -> (f64, f64) {
        let (first, last) = (self.rows[state], self.rows[self.n + state]);
        let higher = self.rows[state..].iter().step_by(self.n).skip(2);
        // Each higher row is multiplied by θ(1 − θ) at least once, which is at most a quarter.
        let bulge = 0.25 * higher.map(|r| r.abs()).sum::<f64>();
        let ends = [first.min(last) - bulge, first.max(last) + bulge];
        let [a, b] = ends.map(|value| decode(value, self.sign(state)));
        (a.min(b), a.max(b))
    }

    pub(super) fn sign(&self, state: usize) -> f64 {
        self.signs.get(state).copied().unwrap_or(0.0)
    }

    #[inline]
    pub(super) fn theta(&self, t: f64) -> f64 {
        let theta = (t - self.start) * self.scale;
        // The end of a whole step must give its last row exactly.
        if (theta - 1.0).abs() <= f64::EPSILON { 1.0 } else { theta }
    }

    /// The polynomials themselves.
    #[inline]
    pub(super) fn coordinates(&self, theta: f64, out: &mut [f64]) {
        in_blocks!(self.n, |i, W| out[i..i + W].copy_from_slice(&self.block::<W>(i, theta)));
    }

    #[inline(always)]
    fn block<const W: usize>(&self, first: usize, theta: f64) -> [f64; W] {
        if theta == 1.0 { self.row(1, first) } else { self.polynomial(first).at(theta) }
    }

    #[inline(always)]
    fn row<const W: usize>(&self, r: usize, first: usize) -> [f64; W] {
        let at = r * self.n + first;
        self.rows.get(at..at + W).map_or([0.0; W], |values| std::array::from_fn(|i| values[i]))
    }

    #[inline(always)]
    pub(super) fn polynomial<const W: usize>(&self, first: usize) -> Polynomial<W> {
        let mut rows = [[0.0; W]; MAX_ROWS];
        if self.n == W && self.rows.len() == MAX_ROWS * W {
            rows.copy_from_slice(self.rows.as_chunks().0);
        } else {
            rows.iter_mut().enumerate().for_each(|(r, row)| *row = self.row(r, first));
        }
        rows[1] = std::array::from_fn(|i| rows[1][i] - rows[0][i]);
        Polynomial(rows)
    }
}

/// The rows of `W` neighbouring states, with `y1 - y0` in place of `y1`.
pub(super) struct Polynomial<const W: usize>([[f64; W]; MAX_ROWS]);

impl<const W: usize> Polynomial<W> {
    #[inline(always)]
    pub fn at(&self, theta: f64) -> [f64; W] {
        let (r, bump) = (&self.0, theta * (1.0 - theta));
        let mut values = [0.0; W];
        for (i, value) in values.iter_mut().enumerate() {
            let pair = |k: usize| r[k][i] + theta * r[k + 1][i];
            *value = pair(0) + bump * (pair(2) + bump * (pair(4) + bump * pair(6)));
        }
        values
    }
}

/// The state that a coordinate stands for. Underflow stops short of zero, to keep the sign.
#[inline]
pub(super) fn decode(coordinate: f64, sign: f64) -> f64 {
    if sign == 0.0 {
        coordinate
    } else if coordinate < LEAST_LOGARITHM {
        sign * f64::MIN_POSITIVE
    } else {
        sign * coordinate.exp()
    }
}

/// A piece that owns its numbers, for a method to write into.
pub(super) struct DenseStep {
    pub start: f64,
    pub end: f64,
    scale: f64,
    n: usize,
    pub rows: Vec<f64>,
    signs: Vec<f64>,
}

impl DenseStep {
    pub fn new(n: usize) -> DenseStep {
        let (rows, signs) = (Vec::with_capacity(MAX_ROWS * n), Vec::with_capacity(n));
        DenseStep { start: 0.0, end: 0.0, scale: 0.0, n, rows, signs }
    }

    /// Starts a piece with so many `rows`, the first being `from`.
    #[inline]
    pub fn begin(&mut self, start: f64, h: f64, rows: usize, from: &[f64], signs: &[f64]) {
        (self.start, self.end, self.scale) = (start, start + h, 1.0 / h);
        self.rows.resize(rows * self.n, 0.0);
        self.rows[..from.len()].copy_from_slice(from);
        self.signs.clear();
        self.signs.extend(signs.iter().copied());
    }

    /// Becomes the constant `y` from `start` on.
    pub fn hold(&mut self, start: f64, y: &[f64]) {
        self.begin(start, 1.0, 2, y, &[]);
        self.row_mut(1).copy_from_slice(y);
    }

    pub fn row(&self, r: usize) -> &[f64] {
        &self.rows[r * self.n..][..self.n]
    }

    pub fn row_mut(&mut self, r: usize) -> &mut [f64] {
        &mut self.rows[r * self.n..][..self.n]
    }

    pub fn set(&mut self, piece: Interpolant) {
        (self.start, self.end, self.scale) = (piece.start, piece.end, piece.scale);
        self.rows.clear();
        self.rows.extend_from_slice(piece.rows);
        self.signs.clear();
        self.signs.extend_from_slice(piece.signs);
    }

    #[inline]
    pub fn piece(&self) -> Interpolant<'_> {
        let DenseStep { start, end, scale, n, .. } = *self;
        Interpolant { start, end, scale, n, rows: &self.rows, signs: &self.signs }
    }
}

/// Fills rows 2 and 3 so that the slopes at the ends are `f0` and `f1`.
#[inline(always)]
pub(super) fn hermite(rows: &mut [f64], h: f64, f0: &[f64], f1: &[f64]) {
    let n = f0.len();
    for i in 0..n {
        let rise = rows[n + i] - rows[i];
        let bend = h * f0[i] - rise;
        (rows[2 * n + i], rows[3 * n + i]) = (bend, rise - h * f1[i] - bend);
    }
}
