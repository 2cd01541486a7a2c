//! A map iterated in every lane.

use super::step::smaller;
use super::vector::Task;
use super::{Batch, Instructions, LANES, LaneRates, Row, Simd};
use crate::halt;

impl Batch {
    /// Takes `field` as a map. Every problem must have the span of the first.
    pub fn iterate(&mut self, field: &mut impl LaneRates, instructions: Instructions) {
        instructions.run(Iteration { batch: self, field });
    }
}

struct Iteration<'a, F> {
    batch: &'a mut Batch,
    field: &'a mut F,
}

impl<F: LaneRates> Task for Iteration<'_, F> {
    #[inline(always)]
    fn run<V: Simd>(self) {
        let Self { batch, field } = self;
        let Some(&[start, end]) = batch.spans.first() else { return };
        let count = batch.spans.len();
        let (n, m) = (batch.states.len() / count, batch.parameters.len() / count);
        let mut next = vec![Row::ZERO; n];
        for first in (0..count).step_by(LANES) {
            let problems = || (first..count).zip(0..LANES);
            for (problem, lane) in problems() {
                field.set_parameters(lane, &batch.parameters[problem * m..][..m]);
                let rows = field.arguments().1.iter_mut();
                rows.zip(&batch.states[problem * n..][..n]).for_each(|(row, x)| row.0[lane] = *x);
            }
            // Turns to NaN, and stays so, once a state is not finite.
            let mut witness = Row::ZERO;
            // The least size of each state, and the least value of any that is watched.
            let (mut least, mut lowest) = (vec![Row([f64::MAX; LANES]); n], Row::ZERO);
            for step in start as i64..end as i64 {
                halt::poll();
                *field.arguments().0 = Row([step as f64; LANES]);
                field.evaluate::<V>(&mut next);
                for (next, nudge) in next.iter_mut().zip(&batch.nudges) {
                    next.0.iter_mut().for_each(|y| *y += nudge * *y);
                }
                for &i in &batch.watched {
                    lowest.0 = std::array::from_fn(|lane| smaller(next[i].0[lane], lowest.0[lane]));
                }
                for ((row, next), least) in
                    field.arguments().1.iter_mut().zip(&next).zip(&mut least)
                {
                    for lane in 0..LANES {
                        row.0[lane] = next.0[lane];
                        witness.0[lane] += 0.0 * next.0[lane];
                        least.0[lane] = smaller(next.0[lane].abs(), least.0[lane]);
                    }
                }
            }
            for (problem, lane) in problems() {
                let mut sound = witness.0[lane] == 0.0;
                let state = batch.states[problem * n..][..n].iter_mut();
                for ((x, row), least) in state.zip(&*field.arguments().1).zip(&least) {
                    let absent = *x == 0.0 && row.0[lane] == 0.0;
                    // Otherwise it may have underflowed.
                    sound &= absent || least.0[lane] >= f64::MIN_POSITIVE;
                    *x = row.0[lane];
                }
                batch.dipped[problem] = lowest.0[lane] < 0.0;
                batch.steps[problem] = sound.then_some((end - start) as u64);
            }
        }
    }
}
