//! One step of Dormand and Prince's method of order 8 in every lane, each of its own length.
//!
//! Error norm, step control and stiffness test: Hairer, Nørsett and Wanner, *Solving Ordinary
//! Differential Equations I*, II.4 and II.10, and volume II, IV.2.

use super::batch::Accuracy;
use super::{LANES, LaneRates, Row, Simd, Strip};
use crate::numerics::integrate::control::{
    COARSE_WEIGHT_SQUARED, GREATEST_FACTOR, LEAST_FACTOR, STABLE_SHARE, STRETCH,
};
use crate::numerics::integrate::tableau::DOP853;

const STAGES: usize = DOP853.stages;
/// Near underflow a state no longer has relative accuracy.
const SMALLEST: f64 = 1e-280;
/// This far below `atol/rtol` a state has few digits left, and what grows back from it may be error.
const DWINDLED: f64 = 1e-4;
/// Keeps a step with no error at all from giving 0/0, without a branch.
const LEAST_DIVISOR: f64 = 1e-100;
/// Steps aim this far below the length that would just meet the tolerance, as in Hairer's code.
const SAFETY: f32 = 0.9;
/// The first step, as a share of the time in which the state changes by its own size.
const FIRST_SHARE: f64 = 0.1;
/// Its least share of the span, for a state of zero, which gives no scale.
const SHORTEST_FIRST: f64 = 1e-6;
/// Its greatest, which keeps a start at rest from stepping over forcing that has yet to show.
const LONGEST_FIRST: f64 = 1e-3;

/// The least error, in tolerances, at which a step is rejected.
const REFUSED: f64 = 1f64.next_up();

/// Sets every lane of a row, in a loop that the compiler vectorises.
macro_rules! each {
    ($row:expr, $lane:ident => $value:expr) => {
        for $lane in 0..LANES {
            $row.0[$lane] = $value;
        }
    };
}

/// The weights of a sum of stages that are not zero, each with the first row of its stage.
type StageWeights = Vec<(usize, f64)>;

pub(super) struct LaneStepper<'a> {
    pub accuracy: Accuracy<'a>,
    atol: Row,
    pub t: Row,
    pub end: Row,
    /// The next step to try; zero in a lane that has just been loaded.
    pub h: Row,
    /// The step just taken, or zero if it was rejected.
    pub taken: Row,
    /// Not zero where a state that keeps its sign has lost it, or any state its accuracy.
    pub lost: Row,
    /// The least value that a watched state has had, or zero.
    pub lowest: Row,
    pub y: Vec<Row>,
    /// The rates at each stage, and at the end of the step.
    k: Vec<Row>,
    /// The state at the last stage.
    last: Vec<Row>,
    weights: Vec<StageWeights>,
    errors: [StageWeights; 2],
    /// How much a step may grow: not at all after a rejection.
    growth: Row,
}

impl<'a> LaneStepper<'a> {
    pub fn new(accuracy: Accuracy<'a>) -> Self {
        let n = accuracy.keeps_sign.len();
        let terms = |weights: &[f64]| -> StageWeights {
            let all = weights.iter().enumerate().map(|(stage, weight)| (stage * n, *weight));
            all.filter(|(_, weight)| *weight != 0.0).collect()
        };
        Self {
            accuracy,
            atol: Row::ZERO,
            t: Row::ZERO,
            end: Row::ZERO,
            h: Row::ZERO,
            taken: Row::ZERO,
            lost: Row::ZERO,
            lowest: Row::ZERO,
            y: vec![Row::ZERO; n],
            k: vec![Row::ZERO; (STAGES + 1) * n],
            last: vec![Row::ZERO; n],
            weights: DOP853.a[..=STAGES].iter().map(|row| terms(row)).collect(),
            errors: [terms(DOP853.error), terms(DOP853.coarse_error)],
            growth: Row::ZERO,
        }
    }

    /// Starts a lane. Its first step has length zero, and yields the rates at the start.
    pub fn load(&mut self, lane: usize, state: &[f64], [start, end]: [f64; 2], atol: f64) {
        (self.t.0[lane], self.end.0[lane], self.h.0[lane]) = (start, end, 0.0);
        (self.lost.0[lane], self.lowest.0[lane], self.atol.0[lane]) = (0.0, 0.0, atol);
        for ((y, k), value) in self.y.iter_mut().zip(&mut self.k).zip(state) {
            (y.0[lane], k.0[lane]) = (*value, 0.0);
        }
    }

    #[inline(always)]
    pub fn step<V: Simd>(&mut self, field: &mut impl LaneRates) {
        let n = self.y.len();
        let (mut h, mut arrival) = (Row::ZERO, Row::ZERO);
        for lane in 0..LANES {
            let (t, end, wanted) = (self.t.0[lane], self.end.0[lane], self.h.0[lane]);
            let closes = t + STRETCH * wanted >= end;
            h.0[lane] = if closes { end - t } else { wanted };
            arrival.0[lane] = if closes { end } else { t + wanted };
        }
        for stage in 1..=STAGES {
            let (time, state) = field.arguments();
            if stage == STAGES {
                self.last.copy_from_slice(&state[..n]);
            }
            for strip in 0..Strip::<V>::COUNT {
                let along = Strip::<V>::splat(DOP853.c[stage]) * Strip::load(&h, strip);
                (along + Strip::load(&self.t, strip)).store(time, strip);
                for (i, (y, state)) in self.y.iter().zip(&mut *state).enumerate() {
                    let slope = sum::<V>(&self.weights[stage], &self.k[i..], strip);
                    (slope * Strip::load(&h, strip) + Strip::load(y, strip)).store(state, strip);
                }
            }
            field.evaluate::<V>(&mut self.k[stage * n..][..n]);
        }
        let new = &field.arguments().1[..n];
        let error = self.squared_error::<V>(new, &h);
        self.accept::<V>(new, &error);
        self.control::<V>(&h, &arrival, &error);
    }

    /// After a step: nudges the states, and looks at those that are watched.
    #[inline(always)]
    pub fn review<V: Simd>(&mut self, nudges: &[f64], watched: &[usize]) {
        for (y, nudge) in self.y.iter_mut().zip(nudges) {
            each!(y, l => y.0[l] + nudge * y.0[l]);
        }
        for &i in watched {
            for strip in 0..Strip::<V>::COUNT {
                let (y, lowest) =
                    (Strip::<V>::load(&self.y[i], strip), Strip::load(&self.lowest, strip));
                y.if_below(lowest, y, lowest).store(&mut self.lowest, strip);
            }
        }
    }

    #[inline(always)]
    fn squared_error<V: Simd>(&self, new: &[Row], h: &Row) -> Row {
        let Accuracy { rtol, keeps_sign, .. } = self.accuracy;
        let (mut fine, mut coarse, mut weight) = (Row::ZERO, Row::ZERO, Row::ZERO);
        for (i, (old, new)) in self.y.iter().zip(new).enumerate() {
            // A population may recover from any depth, so small does not mean negligible.
            let floor = if keeps_sign[i] { &Row::ZERO } else { &self.atol };
            each!(weight, l => {
                let size = larger(old.0[l].abs(), new.0[l].abs());
                1.0 / larger(floor.0[l] + rtol * size, f64::MIN_POSITIVE)
            });
            for (terms, total) in [(&self.errors[0], &mut fine), (&self.errors[1], &mut coarse)] {
                for strip in 0..Strip::<V>::COUNT {
                    let scaled = sum::<V>(terms, &self.k[i..], strip) * Strip::load(&weight, strip);
                    let scaled = scaled * Strip::load(h, strip);
                    (scaled * scaled + Strip::load(total, strip)).store(total, strip);
                }
            }
        }
        let n = new.len() as f64;
        let mut error = Row::ZERO;
        each!(error, l => {
            let (fine, coarse) = (fine.0[l], coarse.0[l]);
            fine * fine / (n * (fine + COARSE_WEIGHT_SQUARED * coarse) + LEAST_DIVISOR)
        });
        error
    }

    #[inline(always)]
    fn accept<V: Simd>(&mut self, new: &[Row], error: &Row) {
        let (first, rest) = self.k.split_at_mut(STAGES * new.len());
        for (i, (y, new)) in self.y.iter_mut().zip(new).enumerate() {
            if self.accuracy.keeps_sign[i] {
                each!(self.lost, l => {
                    let kept = (y.0[l] == 0.0) | (new.0[l] * 1f64.copysign(y.0[l]) > SMALLEST);
                    if (error.0[l] <= 1.0) & !kept { 1.0 } else { self.lost.0[l] }
                });
            } else {
                let share = DWINDLED / self.accuracy.rtol;
                each!(self.lost, l => {
                    let noise = share * self.atol.0[l];
                    let sinks = (y.0[l].abs() > noise) & (new.0[l].abs() <= noise);
                    if (error.0[l] <= 1.0) & sinks { 1.0 } else { self.lost.0[l] }
                });
            }
            keep_accepted::<V>(error, new, y);
            keep_accepted::<V>(error, &rest[i], &mut first[i]);
        }
    }

    #[inline(always)]
    fn control<V: Simd>(&mut self, h: &Row, arrival: &Row, error: &Row) {
        // Single precision is ample for a step size, and its square roots are four times as fast.
        let mut factor = Row::ZERO;
        each!(factor, l => f64::from(SAFETY / (error.0[l] as f32).sqrt().sqrt().sqrt().sqrt()));
        let (least, greatest) = (Strip::<V>::splat(LEAST_FACTOR), Strip::splat(GREATEST_FACTOR));
        let (zero, one, refused) = (Strip::splat(0.0), Strip::splat(1.0), Strip::splat(REFUSED));
        for strip in 0..Strip::<V>::COUNT {
            let (factor, growth) = (Strip::load(&factor, strip), Strip::load(&self.growth, strip));
            // A NaN error gives the smallest factor.
            let factor = least.if_below(factor, factor, least);
            let (h, error) = (Strip::load(h, strip), Strip::<V>::load(error, strip));
            (h * factor.if_below(growth, factor, growth)).store(&mut self.h, strip);
            error.if_below(refused, greatest, one).store(&mut self.growth, strip);
            error.if_below(refused, h, zero).store(&mut self.taken, strip);
        }
        keep_accepted::<V>(error, arrival, &mut self.t);
    }

    /// Chooses a lane's first step, once its rates are known: a small part of the time in which
    /// the state changes by its own size.
    pub fn begin(&mut self, lane: usize) {
        let norm = |rows: &[Row]| rows.iter().map(|row| row.0[lane].abs()).sum::<f64>();
        let (size, speed) = (norm(&self.y), norm(&self.k[..self.y.len()]));
        let span = self.end.0[lane] - self.t.0[lane];
        let natural = if size > 0.0 { FIRST_SHARE * size / speed } else { 0.0 };
        self.h.0[lane] = natural.max(SHORTEST_FIRST * span).min(LONGEST_FIRST * span);
    }

    /// Whether the step just taken was as long as stability allows, or nearly.
    pub fn is_held_by_stability(&self, lane: usize) -> bool {
        let n = self.y.len();
        let distance = |a: &[Row], b: &[Row]| -> f64 {
            a.iter().zip(b).map(|(a, b)| (a.0[lane] - b.0[lane]).abs()).sum()
        };
        let rates = distance(&self.k[STAGES * n..], &self.k[(STAGES - 1) * n..]);
        self.taken.0[lane] * rates
            >= STABLE_SHARE * DOP853.stability * distance(&self.y, &self.last)
    }
}

/// Copies `new` to `row` in the lanes whose step is accepted.
#[inline(always)]
fn keep_accepted<V: Simd>(error: &Row, new: &Row, row: &mut Row) {
    for strip in 0..Strip::<V>::COUNT {
        let (new, old) = (Strip::<V>::load(new, strip), Strip::load(row, strip));
        Strip::load(error, strip).if_below(Strip::splat(REFUSED), new, old).store(row, strip);
    }
}

/// `b` if `a` is NaN. Unlike `f64::max`, this is one instruction.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(super) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn sum<V: Simd>(terms: &[(usize, f64)], k: &[Row], strip: usize) -> Strip<V> {
    let mut total = Strip::splat(terms[0].1) * Strip::load(&k[terms[0].0], strip);
    for &(row, weight) in &terms[1..] {
        total = total + Strip::splat(weight) * Strip::load(&k[row], strip);
    }
    total
}
