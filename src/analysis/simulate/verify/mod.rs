//! The error of a run, for claims.
//!
//! The run is made again, far more finely. Beside it go witnesses, which are a little coarser and
//! whose rounding errors are exaggerated on purpose. The finer run is believed only as far as they
//! agree with it. Tolerances alone would not do: where a state rounds to an equilibrium that
//! later turns unstable, runs at all tolerances stay there together.

mod exact;
mod instants;
mod lockstep;
mod perturbed;
mod rounding;
mod spread;
mod ties;

use super::floor::NEGLIGIBLE;
use super::{Problem, RunError, Simulation};
use crate::algebra::Expr;
use crate::numerics::integrate::{Firing, Lag, Method, SolverOptions};
pub(super) use exact::{ClosedOrbit, ExactOrbit};
use lockstep::{Checks, Divergence, lockstep};
pub(super) use perturbed::Perturbed;
use spread::{by_logarithm, sunken};
use std::sync::OnceLock;
pub(super) use ties::{Lean, Ties};

/// A witness rounds up to this much worse than need be.
pub const JITTER: f64 = 8.0 * f64::EPSILON;
/// The relative tolerance of the finer run; the second serves where rounding defeats the first.
pub const TIERS: [f64; 2] = [1e-13, 1e-11];
/// A witness has tolerances so many times larger.
pub const COARSER: f64 = 10.0;
/// The error is put at so many times the distance from the witnesses.
pub const SAFETY: f64 = 4.0;
/// A check may take this many times the steps of the run, and this many more.
const COST: (u64, u64) = (60, 100_000);
/// Steps far longer than a lag damp the oscillations that it causes, and no Jacobian shows those.
/// So a delay equation is checked in at least so many steps, or with none longer than the lag.
const DELAY_STEPS: f64 = 2000.0;

/// A state within this share of the least double stands for one below it, moved only by jitter.
const AT_UNDERFLOW: f64 = 1e-9;

/// A state is put at zero less than this share of the run before it gets there: the solver's share,
/// times the twenty by which a power near 1 makes it underrate the time left, and some to spare.
const DYING: f64 = 1e-9;

/// What is read from a run.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Final,
    At(f64),
    Min,
    Max,
}

/// Why a run has no error to state.
#[derive(Clone, Copy, Debug)]
pub enum RunDoubt {
    /// Errors of the size of rounding have changed the course of this state by this time.
    Parts(usize, f64),
    /// A finer run fails, or all but stands still, at this time.
    Fails(f64),
    /// The runs fire different numbers of events.
    Events,
    /// Two things happen about this time that are not at once, but closer than doubles can tell.
    Simultaneous(f64),
    /// The start is closer to a switch than doubles can tell, and yet not on it.
    StartsBesideSwitch,
    /// So is the value that an event gives a state.
    ResetsBesideSwitch,
    /// At this time a threshold is met or missed by no more than rounding, and it matters which.
    Grazes(f64),
    /// After this time the run depends on how far below the range of doubles this state is.
    Sunken(usize, f64),
}

pub struct Verified {
    /// The finer run, then the witnesses.
    runs: Vec<Simulation>,
    parting: Option<Divergence>,
    /// For each run, the logarithm of the size of each state at the end of its last step.
    logarithms: Vec<Vec<f64>>,
    resting: Vec<bool>,
    /// The states that stay positive after chaos has parted the runs.
    positive: Vec<bool>,
    /// For a map, as many of its first states as can be had exactly.
    orbit: OnceLock<ExactOrbit>,
}

impl Verified {
    pub(super) fn new(run: &Simulation) -> Result<Self, RunDoubt> {
        if run.problem.starts_on_false_tie() {
            return Err(RunDoubt::StartsBesideSwitch);
        }
        if run.record.events > 0 && run.problem.resets_to_false_tie() {
            return Err(RunDoubt::ResetsBesideSwitch);
        }
        let resting = run.problem.resting();
        let at = |rtol: f64| {
            lockstep(Self::variants(run, &resting, rtol), run, COST.0 * run.record.steps + COST.1)
        };
        let Checks { runs, mut parting, logarithms } = match at(TIERS[0].min(run.options.rtol)) {
            Err(_) if run.is_adaptive() => at(TIERS[1]),
            outcome => outcome,
        }?;
        if let Some(parting) = &mut parting {
            parting.doubt_sums(&run.problem);
        }
        let chaos = parting.as_ref().filter(|parting| parting.mixes());
        let positive = chaos.map_or(Vec::new(), |chaos| run.problem.stay_positive(&chaos.states));
        Ok(Self { runs, parting, logarithms, resting, positive, orbit: OnceLock::new() })
    }

    /// The finer run and its witnesses. A scheme with a fixed step is its own finer run: a claim
    /// about it is about the scheme, in exact arithmetic.
    fn variants(run: &Simulation, resting: &[bool], rtol: f64) -> Vec<(Problem, SolverOptions)> {
        let (mut problem, own) = (run.problem.for_errors(resting), run.options);
        let lean = |side: f64| Some(Lean { side, is_adaptive: run.is_adaptive() });
        problem.lean = lean(0.0);
        let at = |rtol: f64| {
            if !run.is_adaptive() {
                return own;
            }
            let length = |lag: &Lag| if let Lag::Constant(lag) = *lag { lag } else { 0.0 };
            let lag = problem.lags.iter().map(length).reduce(f64::max).unwrap_or(f64::INFINITY);
            let longest = lag.max((problem.span.1 - problem.span.0) / DELAY_STEPS);
            let natural = super::natural_atol(&problem.initial, &problem.is_factor, rtol);
            SolverOptions {
                method: Method::Auto,
                rtol,
                atol: natural.min(own.atol * rtol / own.rtol),
                floor: own.floor * (rtol / own.rtol).max(0.1),
                follows_growth: true,
                creeps: true,
                max_step: own.max_step.min(longest),
                ..own
            }
        };
        let witness = |(side, coarser): (f64, f64)| {
            let mut witness = problem.clone();
            witness.bias = side * if run.is_adaptive() { COARSER * rtol } else { 4.0 * JITTER };
            witness.lean = lean(side);
            witness.perturb(side);
            // Where stability sets the steps, runs at all tolerances make the same errors. So the
            // witnesses are shaken by as much as the finer run may err.
            let jitter = side * if run.is_adaptive() { rtol } else { JITTER };
            (witness, SolverOptions { jitter, jitters_times: true, ..at(coarser * rtol) })
        };
        // One witness may agree by chance. Unequal tolerances give the two unrelated steps.
        let sides = [(1.0, COARSER), (-1.0, 0.5 * COARSER)];
        [(problem.clone(), at(rtol))].into_iter().chain(sides.map(witness)).collect()
    }

    /// The first state in which the runs part, and when, if they do so by chaos.
    pub fn chaos(&self) -> Option<(usize, f64)> {
        self.parting.as_ref().filter(|parting| parting.mixes()).map(|p| (p.state, p.time))
    }

    fn graze(&self) -> Option<f64> {
        self.runs.iter().filter_map(|run| run.record.graze).reduce(f64::min)
    }

    pub fn events(&self, run: &Simulation) -> Result<u64, RunDoubt> {
        run.problem.require_distinct_instants(&run.problem.exact_span[1])?;
        let count = self.runs[0].record.events;
        match &self.parting {
            _ if !run.problem.triggers.contains(&Firing::When) => Ok(run.record.events),
            _ if let Some((i, t)) = self.runs[0].record.floor.felt => Err(RunDoubt::Sunken(i, t)),
            Some(parting) => Err(RunDoubt::Parts(parting.state, parting.time)),
            None if let Some(t) = self.graze() => Err(RunDoubt::Grazes(t)),
            None if self.runs.iter().any(|other| other.record.events != count) => {
                Err(RunDoubt::Events)
            }
            None => Ok(count),
        }
    }

    /// The states read from a map in exact arithmetic, if its numbers stay small.
    pub fn exactly(&self, run: &Simulation, quantity: Quantity) -> Option<Vec<Expr>> {
        self.orbit.get_or_init(|| ExactOrbit::new(&run.problem)).read(run.problem.span, quantity)
    }

    /// The true states, with their errors. They are the finer run's numbers, unless those of `run`
    /// are to be kept. `until` is the exact time of the reading, or of the end.
    pub fn read(
        &self,
        run: &Simulation,
        quantity: Quantity,
        until: &Expr,
        keep: bool,
    ) -> Result<Vec<Expr>, RunDoubt> {
        run.problem.require_distinct_instants(until)?;
        if let Some(i) = run.problem.lost_at_start() {
            return Err(RunDoubt::Sunken(i, run.problem.span.0));
        }
        let is_after = |time: f64| !matches!(quantity, Quantity::At(t) if t <= time);
        if let Some((i, t)) = self.runs[0].record.floor.felt.filter(|&(_, t)| is_after(t)) {
            return Err(RunDoubt::Sunken(i, t));
        }
        if let Some(t) = self.graze().filter(|&t| is_after(t)) {
            return Err(RunDoubt::Grazes(t));
        }
        let parting = self.parting.as_ref().filter(|parting| is_after(parting.time));
        if let Some(parting) = parting.filter(|parting| !parting.mixes()) {
            return Err(RunDoubt::Parts(parting.state, parting.time));
        }
        let read =
            |run: &Simulation| run.read(quantity).map_err(|_| RunDoubt::Fails(run.problem.span.1));
        let (own, all) = (read(run)?, self.runs.iter().map(read).collect::<Result<Vec<_>, _>>()?);
        let floors = self.runs[0].absolute_tolerances(&all[0]);
        let timing = run.reading_errors(until).map_err(|_| RunDoubt::Fails(run.problem.span.1))?;
        let identities = [quantity, Quantity::Final].map(|kind| run.identity(kind, until));
        let dying = self.dying(quantity).map_err(|_| RunDoubt::Fails(run.problem.span.1))?;
        let coordinate = |i: usize| {
            let witnesses = all[1..].iter().map(|state| state[i]).collect();
            let seen = Seen {
                own: own[i],
                fine: all[0][i],
                witnesses,
                floor: floors[i],
                timing: timing[i],
            };
            let is_final = quantity == Quantity::Final
                || quantity == Quantity::At(run.problem.span.1)
                || !matches!(quantity, Quantity::At(_)) && self.is_end(run, i, &seen);
            let identity =
                (identities[usize::from(is_final)], self.runs[0].problem.first_equals[i]);
            let value = match parting {
                _ if self.resting[i] => run.problem.exact_initial[i].clone(),
                Some(parting) => {
                    let radius = self.radius(run, &seen);
                    parting.states[i].spread(quantity, &seen, radius, self.positive[i])
                }
                None if self.is_start(i, quantity, &seen) => run.problem.exact_initial[i].clone(),
                None if seen.fine == 0.0 && dying[i] > 0.0 => {
                    Expr::estimate(0.0, dying[i].max(self.radius(run, &seen)))
                }
                None if seen.is_sunken() => self.depth(run, i, is_final, &seen),
                None => self.estimate(run, i, &seen, keep),
            };
            value.identified(&identity)
        };
        Ok((0..own.len()).map(coordinate).collect())
    }

    /// For each state that may have been put at zero just before a reading, a size that it is below.
    /// Zero for the others.
    fn dying(&self, quantity: Quantity) -> Result<Vec<f64>, RunError> {
        let (run, (start, end)) = (&self.runs[0], self.runs[0].problem.span);
        let t = if let Quantity::At(t) = quantity { t } else { end };
        let (before, n) = (t - DYING * (t - start), run.last.len());
        if quantity == Quantity::Max || run.record.extinction.is_none_or(|last| last < before) {
            return Ok(vec![0.0; n]);
        }
        let state = run.sample([before])?;
        Ok((0..n).map(|i| if run.problem.may_die_out(i) { state[i].abs() } else { 0.0 }).collect())
    }

    fn is_start(&self, state: usize, quantity: Quantity, seen: &Seen) -> bool {
        let (run, y) = (&self.runs[0], seen.fine);
        y == run.problem.initial[state]
            && match quantity {
                Quantity::At(t) => t == run.problem.span.0,
                Quantity::Final => run.record.steps == 0,
                // The state left its start the other way.
                Quantity::Min | Quantity::Max => {
                    seen.gap() <= 2.0 * self.runs[1].options.jitter * y.abs()
                        && run.last[state] != y
                        && run.problem.first_move(state, run.options.method)
                            != Some(if quantity == Quantity::Max { 1 } else { -1 })
                }
            }
    }

    /// Whether an extreme is the final state: it is so in every run, and the state has clearly moved.
    fn is_end(&self, run: &Simulation, state: usize, seen: &Seen) -> bool {
        let values = [&seen.fine].into_iter().chain(&seen.witnesses);
        !seen.is_sunken()
            && self.runs.iter().zip(values).all(|(run, &y)| run.last[state] == y)
            && (seen.fine - run.problem.initial[state]).abs() > self.radius(run, seen)
    }

    /// A state below the range of doubles: by its logarithm, if the runs end with that.
    fn depth(&self, run: &Simulation, state: usize, is_final: bool, seen: &Seen) -> Expr {
        let fine = &self.runs[0];
        if fine.record.floor.is_blurred {
            return Expr::estimate(seen.fine, NEGLIGIBLE).underflowed();
        } else if !is_final || !run.is_adaptive() || run.problem.is_changed_by_events(state) {
            return sunken(seen.fine);
        }
        let log = self.logarithms[0][state];
        let gap = self.logarithms.iter().fold(0.0, |gap, all| (all[state] - log).abs().max(gap));
        // A logarithm is kept to the tolerance of a state, or to its own rounding if that is more.
        let rounding = JITTER * (fine.record.steps as f64 + 1.0).sqrt() * log.abs();
        let radius = SAFETY * gap + COARSER * fine.options.rtol + rounding;
        by_logarithm(seen.fine, log - radius, log + radius)
    }

    /// The run itself is a witness too, whose error is larger by a known factor.
    fn weight(&self, run: &Simulation) -> f64 {
        (SAFETY * COARSER * self.runs[0].options.rtol / run.options.rtol).min(1.0)
    }

    fn radius(&self, run: &Simulation, seen: &Seen) -> f64 {
        let (fine, size) = (&self.runs[0], seen.fine.abs());
        let rounding = f64::EPSILON * (fine.record.steps as f64 + 1.0).sqrt() * size;
        // The runs may agree by chance, but not to better than their tolerances.
        let least =
            if run.is_adaptive() { COARSER * fine.options.rtol * size + seen.floor } else { 0.0 };
        SAFETY * seen.gap()
            + self.weight(run) * (seen.own - seen.fine).abs()
            + rounding
            + least
            + seen.timing
    }

    fn estimate(&self, run: &Simulation, state: usize, seen: &Seen, keep: bool) -> Expr {
        let (problem, y, radius) = (&self.runs[0].problem, seen.fine, self.radius(run, seen));
        let others = || seen.witnesses.iter().chain([&seen.own]);
        // Any other state gets to zero only by underflow.
        let may_be_zero = problem.initial[state] == 0.0
            || problem.is_factor[state]
            || problem.compiled.has_root[state]
            || problem.unrounded[state]
            || !run.is_adaptive();
        if self.runs[0].record.floor.is_blurred && y.abs() < NEGLIGIBLE {
            Expr::estimate(y, NEGLIGIBLE + radius).underflowed()
        } else if y == 0.0 && may_be_zero && others().all(|&other| other == 0.0) {
            Expr::float(0.0)
        } else if radius > 0.5 * y.abs()
            && problem.is_factor[state]
            && others().all(|other| other / y > 0.0)
        {
            let ratio = |other: &f64| (other.abs().ln() - y.abs().ln()).abs();
            let widest = seen
                .witnesses
                .iter()
                .map(ratio)
                .fold(self.weight(run) * ratio(&seen.own), f64::max);
            by_logarithm(y, y.abs().ln() - SAFETY * widest, y.abs().ln() + SAFETY * widest)
        } else if keep {
            Expr::estimate(seen.own, radius + (seen.own - y).abs())
        } else {
            Expr::estimate(y, radius)
        }
    }
}

/// One number, as each run gives it.
struct Seen {
    own: f64,
    fine: f64,
    witnesses: Vec<f64>,
    /// The absolute tolerance of the finer run.
    floor: f64,
    /// The error that the rounding of its time causes.
    timing: f64,
}

impl Seen {
    fn is_sunken(&self) -> bool {
        let floor = f64::MIN_POSITIVE.copysign(self.fine);
        let mut all = self.witnesses.iter().chain([&self.own, &self.fine]);
        all.all(|y| (y / floor - 1.0).abs() < AT_UNDERFLOW)
    }

    fn gap(&self) -> f64 {
        self.witnesses.iter().fold(0.0, |gap, other| gap.max((other - self.fine).abs()))
    }
}
