//! A queue of trajectories, fed into lanes as these come free.
//!
//! Every decision about a trajectory rests on its own numbers alone, so its result does not depend
//! on its lane, its neighbours or the batch that it came in.

use super::step::LaneStepper;
use super::vector::Task;
use super::{Instructions, LANES, LaneRates, Simd};
use crate::halt;

/// How many steps pass between looks at whether a trajectory is worth going on with.
const REVIEW: u64 = 500;
const MOST_STEPS: u64 = 2_000_000;
/// A step below this share of the span is closing on a singularity, which the scalar integrator can
/// name.
const COLLAPSED: f64 = 1e-12;

#[derive(Clone, Copy)]
pub struct Accuracy<'a> {
    pub rtol: f64,
    /// For each state, whether its rate is a multiple of it. Such a state is held to `rtol` alone.
    pub keeps_sign: &'a [bool],
    /// A problem with more steps than this ahead at the limit of stability is handed back.
    pub stiff_steps: f64,
}

/// Initial value problems that share their rates.
#[derive(Default)]
pub struct Batch {
    pub(super) spans: Vec<[f64; 2]>,
    pub(super) states: Vec<f64>,
    pub(super) parameters: Vec<f64>,
    atols: Vec<f64>,
    /// For each state, the share by which it is enlarged at each step, to see what rounding
    /// errors grow to. Empty for none.
    pub nudges: Vec<f64>,
    /// The states that should not turn negative.
    pub watched: Vec<usize>,
    /// For each problem, whether one of those was negative after some step.
    pub dipped: Vec<bool>,
    /// How many steps each problem took, once it has arrived.
    pub(super) steps: Vec<Option<u64>>,
}

impl Batch {
    /// Adds a problem over the times `span`.
    pub fn push(&mut self, span: [f64; 2], state: &[f64], parameters: &[f64], atol: f64) {
        self.spans.push(span);
        self.states.extend_from_slice(state);
        self.parameters.extend_from_slice(parameters);
        self.atols.push(atol);
        self.steps.push(None);
        self.dipped.push(false);
    }

    pub fn solve(
        &mut self,
        field: &mut impl LaneRates,
        accuracy: Accuracy,
        instructions: Instructions,
    ) {
        instructions.run(BatchRun {
            batch: self,
            field,
            stepper: LaneStepper::new(accuracy),
            loaded: 0,
        });
    }

    /// The final state of each problem, and its steps. `None` hands a problem back for a more careful
    /// method: it is stiff, blows up, or has a population too near zero.
    pub fn finals(&self) -> impl Iterator<Item = Option<(&[f64], u64)>> {
        let finals = self.states.chunks_exact((self.states.len() / self.spans.len().max(1)).max(1));
        finals.zip(&self.steps).map(|(state, steps)| Some((state, (*steps)?)))
    }
}

struct BatchRun<'a, F> {
    batch: &'a mut Batch,
    field: &'a mut F,
    stepper: LaneStepper<'a>,
    loaded: usize,
}

impl<F: LaneRates> Task for BatchRun<'_, F> {
    #[inline(always)]
    fn run<V: Simd>(mut self) {
        let mut problems: [Option<usize>; LANES] = std::array::from_fn(|lane| self.refill(lane));
        let mut busy = problems.iter().flatten().count();
        // The round in which each lane was loaded, and that in which it is next looked at.
        let (mut since, mut due) = ([0; LANES], [1; LANES]);
        let mut round = 0;
        while busy > 0 {
            halt::poll();
            self.stepper.step::<V>(self.field);
            self.stepper.review::<V>(&self.batch.nudges, &self.batch.watched);
            round += 1;
            let mut flags = [false; LANES];
            for lane in 0..LANES {
                let LaneStepper { t, end, lost, .. } = &self.stepper;
                flags[lane] =
                    (t.0[lane] >= end.0[lane]) | (lost.0[lane] != 0.0) | (due[lane] == round);
            }
            let mut flagged = pack(&flags);
            while flagged != 0 {
                let lane = flagged.trailing_zeros() as usize;
                flagged &= flagged - 1;
                let Some(problem) = problems[lane] else { continue };
                if self.goes_on(lane, problem, round - since[lane]) {
                    // Only a step that was accepted tells of stiffness.
                    let rejected = self.stepper.taken.0[lane] == 0.0 && round - since[lane] > 1;
                    due[lane] = round + if rejected { 1 } else { REVIEW };
                } else {
                    problems[lane] = self.refill(lane);
                    busy -= usize::from(problems[lane].is_none());
                    (since[lane], due[lane]) = (round, round + 1);
                }
            }
        }
    }
}

/// One bit for each flag.
#[inline(always)]
fn pack(flags: &[bool; LANES]) -> u64 {
    let mut bits = 0;
    for (i, eight) in flags.as_chunks::<8>().0.iter().enumerate() {
        // The product gathers the low bit of each byte in the top byte.
        bits |= u64::from_le_bytes(eight.map(u8::from)).wrapping_mul(0x0102_0408_1020_4080) >> 56
            << (8 * i);
    }
    bits
}

impl<F: LaneRates> BatchRun<'_, F> {
    /// Puts the next problem in a lane. With none left, the lane rests where it is.
    fn refill(&mut self, lane: usize) -> Option<usize> {
        let (problem, batch) = (self.loaded, &*self.batch);
        let Some(&span) = batch.spans.get(problem) else {
            self.stepper.end.0[lane] = self.stepper.t.0[lane];
            return None;
        };
        self.loaded += 1;
        let (n, m) = (self.stepper.y.len(), batch.parameters.len() / batch.spans.len());
        self.stepper.load(lane, &batch.states[problem * n..][..n], span, batch.atols[problem]);
        self.field.set_parameters(lane, &batch.parameters[problem * m..][..m]);
        Some(problem)
    }

    /// Looks at a lane that asked for it, and records the result if there is one.
    fn goes_on(&mut self, lane: usize, problem: usize, steps: u64) -> bool {
        let stepper = &mut self.stepper;
        let [start, end] = self.batch.spans[problem];
        let (t, h) = (stepper.t.0[lane], stepper.h.0[lane]);
        if stepper.lost.0[lane] != 0.0 || end < start {
            return false;
        }
        if t >= end {
            let n = stepper.y.len();
            for (value, y) in self.batch.states[problem * n..].iter_mut().zip(&stepper.y) {
                *value = y.0[lane];
            }
            self.batch.dipped[problem] = stepper.lowest.0[lane] < 0.0;
            self.batch.steps[problem] =
                stepper.y.iter().all(|y| y.0[lane].is_finite()).then_some(steps);
            return false;
        }
        if steps == 1 {
            stepper.begin(lane);
            return true;
        }
        let stiff = stepper.taken.0[lane] > 0.0
            && end - t > stepper.accuracy.stiff_steps * h
            && stepper.is_held_by_stability(lane);
        h > COLLAPSED * (end - start) && steps < MOST_STEPS && !stiff
    }
}
