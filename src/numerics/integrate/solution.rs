//! A whole run, kept so that it can be read at any time.

use super::track::Track;
use super::{
    Breakdown, Extremes, Failure, Integrator, Interpolant, SolverOptions, System, time_rounding,
};

#[derive(Clone, Debug)]
pub struct DenseOutput {
    #[cfg(test)]
    pub start: f64,
    pub end: f64,
    /// The state at the end, after any event there.
    pub last: Vec<f64>,
    #[cfg(test)]
    pub record: super::Statistics,
    track: Track,
}

/// Runs `system` from `initial` over `span`, keeping every step.
pub fn solve(
    system: &mut dyn System,
    span: (f64, f64),
    initial: &[f64],
    options: &SolverOptions,
) -> Result<DenseOutput, Failure> {
    let mut run =
        Integrator::new(system, span, initial, &SolverOptions { dense: true, ..*options });
    let mut track = Track::new(initial.len());
    while let Some(piece) = run.step()? {
        track.push(piece);
        if track.bytes() > options.storage {
            return Err(run.failure(Breakdown::Storage));
        }
    }
    Ok(DenseOutput {
        #[cfg(test)]
        start: span.0,
        end: span.1,
        last: run.state().to_vec(),
        #[cfg(test)]
        record: run.record(),
        track,
    })
}

impl DenseOutput {
    /// The state at a time from `start` to `end`; at an event, the state after it.
    pub fn at(&self, t: f64) -> Vec<f64> {
        let mut state = self.last.clone();
        if t < self.end {
            let piece = self.track.piece(self.track.find(t + time_rounding(t)));
            piece.at(t.max(piece.start), &mut state);
        }
        state
    }

    pub fn pieces(&self) -> impl ExactSizeIterator<Item = Interpolant<'_>> {
        (0..self.track.len()).map(|index| self.track.piece(index))
    }

    pub fn extremes(&self) -> Extremes {
        let mut extremes = Extremes::new(&self.last);
        self.pieces().for_each(|piece| extremes.include(piece));
        extremes
    }
}
