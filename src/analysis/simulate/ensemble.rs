//! Many runs of one model at once, in vector lanes.

use super::Compiled;
use crate::compile::LaneKernel;
use crate::numerics::lanes::{Accuracy, Batch, Instructions};

pub struct Ensemble {
    block: LaneKernel,
    is_map: bool,
    /// Whether each state is a factor of its rate.
    pub is_factor: Vec<bool>,
}

impl Compiled {
    /// `None` for a model that needs the care of the lone solver: lags, jumps, events or forcing.
    pub fn ensemble(&self) -> Option<Ensemble> {
        let model = &self.layout.model;
        let forced =
            !model.dynamics.counts_steps() && model.rates.iter().any(|rate| rate.has(model.time));
        if forced || !self.switches.is_empty() || !self.events.is_empty() {
            return None;
        }
        let is_factor = self.factors.iter().map(Option::is_some).collect();
        Some(Ensemble {
            block: LaneKernel::new(self.rates.program())?,
            is_map: model.dynamics.counts_steps(),
            is_factor,
        })
    }
}

impl Ensemble {
    /// A run is handed back if it has more than `stiff_steps` ahead at the limit of stability.
    pub fn solve(&self, batch: &mut Batch, rtol: f64, stiff_steps: f64) {
        let (mut block, instructions) = (self.block.clone(), Instructions::widest());
        match self.is_map {
            true => batch.iterate(&mut block, instructions),
            false => batch.solve(
                &mut block,
                Accuracy { rtol, keeps_sign: &self.is_factor, stiff_steps },
                instructions,
            ),
        }
    }
}
