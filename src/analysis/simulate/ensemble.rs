//! Many runs of one model at once, in vector lanes.

use super::monitor::SMALL;
use super::verify::{COARSER, JITTER, SAFETY, TIERS};
use super::{Compiled, ErrorDemand, natural_atol};
use crate::algebra::Bounds;
use crate::compile::{LaneKernel, Rounded};
use crate::model::Dynamics;
use crate::numerics::integrate::ATOL_SHARE;
use crate::numerics::lanes::{Accuracy, Batch, Instructions};
use std::sync::{Arc, OnceLock};

/// With more steps than this ahead at the limit of stability, an implicit method is faster.
const STIFF_STEPS: f64 = 20_000.0;
/// For a claim, a cell stays in the lanes only if its witnesses agree to this share of each state.
const AGREED: f64 = 1e-8;
/// And only if it starts within so many of its lengths of time zero.
const LATE: f64 = 100.0;

pub struct Ensemble {
    block: LaneKernel,
    /// The same for a witness. Compiled at the first claim.
    perturbed: OnceLock<Option<LaneKernel>>,
    compiled: Arc<Compiled>,
    /// Whether each state is a factor of its rate.
    pub is_factor: Vec<bool>,
}

impl Compiled {
    /// `None` for a model that needs the care of the lone solver: lags, jumps, events or forcing.
    pub fn ensemble(self: &Arc<Self>) -> Option<Ensemble> {
        let model = &self.layout.model;
        let forced = match model.dynamics {
            Dynamics::Flow => model.rates.iter().any(|rate| rate.has(model.time)),
            Dynamics::Map => false,
        };
        if forced || !self.switches.is_empty() || !self.events.is_empty() {
            return None;
        }
        let is_factor = self.factors.iter().map(Option::is_some).collect();
        Some(Ensemble {
            block: LaneKernel::new(&self.rates)?,
            perturbed: OnceLock::new(),
            compiled: self.clone(),
            is_factor,
        })
    }
}

impl Ensemble {
    /// How many numbers start one run: its initial values and its parameters.
    pub fn inputs(&self) -> usize {
        self.is_factor.len() + self.compiled.parameters.len()
    }

    /// A run is handed back if it has more than `stiff_steps` ahead at the limit of stability.
    pub fn solve(&self, batch: &mut Batch, rtol: f64, stiff_steps: f64) {
        self.solve_with(&self.block, batch, rtol, stiff_steps);
    }

    fn solve_with(&self, block: &LaneKernel, batch: &mut Batch, rtol: f64, stiff_steps: f64) {
        let (mut block, instructions) = (block.clone(), Instructions::widest());
        match self.compiled.layout.model.dynamics {
            Dynamics::Map => batch.iterate(&mut block, instructions),
            Dynamics::Flow => batch.solve(
                &mut block,
                Accuracy { rtol, keeps_sign: &self.is_factor, stiff_steps },
                instructions,
            ),
        }
    }
}

/// The runs of an ensemble over one span, of which only the ends are wanted.
pub struct EnsembleRun {
    pub ensemble: Ensemble,
    pub span: [f64; 2],
    /// Zero for a map.
    pub rtol: f64,
    /// Zero if each cell is to have its own.
    pub atol: f64,
    /// The states that are assumed not to be negative.
    pub watched: Vec<usize>,
    pub demand: ErrorDemand,
}

/// For each cell, unless the lanes handed it back: its final state, and whether a watched state
/// was negative on the way.
type Finals = Vec<Option<(Vec<Bounds>, bool)>>;

impl EnsembleRun {
    /// The cells at the relative tolerance `rtol`, with each step nudged by about this share. Also
    /// the absolute tolerance of each, unless its values are not finite.
    fn solve(
        &self,
        block: &LaneKernel,
        inputs: &[f64],
        rtol: f64,
        nudge: f64,
    ) -> (Batch, Vec<Option<f64>>) {
        let (mut batch, n) = (Batch::default(), self.ensemble.is_factor.len());
        batch.watched.clone_from(&self.watched);
        if nudge != 0.0 {
            // Unequal shares, so that the difference of two states moves too.
            batch.nudges = (1..=n).map(|i| nudge * (1.0 + 1.0 / i as f64)).collect();
        }
        let push = |inputs: &[f64]| {
            let (state, parameters) = inputs.split_at(n);
            let atol = match self.atol > 0.0 {
                true => self.atol * rtol / self.rtol,
                false => natural_atol(state, &self.ensemble.is_factor, rtol),
            };
            batch.push(self.span, state, parameters, atol);
            inputs.iter().all(|x| x.is_finite()).then_some(atol)
        };
        let atols = inputs.chunks(self.ensemble.inputs()).map(push).collect();
        self.ensemble.solve_with(block, &mut batch, rtol, STIFF_STEPS);
        (batch, atols)
    }

    /// `inputs` has the initial values and then the parameters of one cell after another.
    pub fn finals(&self, inputs: &[f64]) -> Finals {
        let (batch, atols) = self.solve(&self.ensemble.block, inputs, self.rtol, 0.0);
        let enclosed = |(place, found): (usize, Option<(&[f64], u64)>)| {
            let (state, atol, start) =
                (found?.0, atols[place]?, &inputs[place * self.ensemble.inputs()..]);
            // The same error is stated as for a run on its own.
            let coordinate = |(i, &y): (usize, &f64)| {
                let floor = if self.ensemble.is_factor[i] || y == 0.0 { 0.0 } else { atol };
                // The lone solver gives a state that stays small a tolerance of its own.
                let is_small = self.atol == 0.0
                    && start[i] == 0.0
                    && ATOL_SHARE * self.rtol * y.abs() < SMALL * floor;
                let radius = ATOL_SHARE * self.rtol * y.abs() + floor;
                // And only it can tell whether a state under a root has died out.
                let is_dying = y.abs() < floor.max(f64::MIN_POSITIVE)
                    && start[i] != 0.0
                    && self.ensemble.compiled.has_root[i];
                (!is_small && !is_dying).then(|| Bounds::new(y - radius, y + radius))
            };
            Some((
                state.iter().enumerate().map(coordinate).collect::<Option<_>>()?,
                batch.dipped[place],
            ))
        };
        let mut finals: Finals = batch.finals().enumerate().map(enclosed).collect();
        if self.demand != ErrorDemand::Nominal {
            self.verify(inputs, &mut finals);
        }
        finals
    }

    /// Gives each cell its true error, from two finer runs that are nudged opposite ways and rounded
    /// differently. A cell in which they differ by much is handed back.
    fn verify(&self, inputs: &[f64], finals: &mut Finals) {
        let (Ensemble { block, perturbed, compiled, .. }, [start, end]) =
            (&self.ensemble, self.span);
        if compiled.has_bell() {
            // The lanes do not look for pulses.
            return finals.fill(None);
        }
        let other = compiled.perturbed(1.0);
        let perturbed = perturbed.get_or_init(|| LaneKernel::new(other.rates.program()));
        // The rounding of the times of a short, late run shows in its length.
        let Some(perturbed) = perturbed.as_ref().filter(|_| start.abs() <= LATE * (end - start))
        else {
            return finals.fill(None);
        };
        let reround =
            |&x: &f64| if Rounded::new(x).error > 0.0 { other.rerounding.neighbour(x) } else { x };
        let rerounded: Vec<f64> = inputs.iter().map(reround).collect();
        let rtol = TIERS[0].min(self.rtol);
        let (fine, atols) = self.solve(block, inputs, rtol, 0.25 * JITTER);
        let (witness, _) = self.solve(perturbed, &rerounded, COARSER * rtol, -0.25 * JITTER);
        let others = fine.finals().zip(witness.finals()).zip(atols);
        for (cell, ((fine, witness), atol)) in finals.iter_mut().zip(others) {
            *cell = cell.take().and_then(|(own, dipped)| {
                let (fine, witness, atol) = (fine?.0, witness?.0, atol?);
                let coordinate = |(i, own): (usize, &Bounds)| {
                    let (y, gap) = (fine[i], (fine[i] - witness[i]).abs());
                    let floor = if self.ensemble.is_factor[i] { 0.0 } else { COARSER * atol };
                    let own_gap = (own.middle() - y).abs();
                    let radius = SAFETY * gap + (COARSER * rtol + JITTER) * y.abs() + floor;
                    // Each run may err by as much more than the finest as its tolerance is larger.
                    let allowed = AGREED * y.abs() + floor;
                    let agrees =
                        gap <= allowed && own_gap <= allowed.max(allowed * self.rtol / rtol);
                    let (y, radius) = match self.demand {
                        ErrorDemand::VerifiedAsRun => (own.middle(), radius + own_gap),
                        _ => (y, radius),
                    };
                    agrees.then(|| Bounds::new(y - radius, y + radius))
                };
                Some((own.iter().enumerate().map(coordinate).collect::<Option<_>>()?, dipped))
            });
        }
    }
}
