//! Which equilibrium or cycle each of many starts leads to.

mod limits;
mod path;

pub use limits::{Destination, LimitSets, Nature, RestPoint};

use super::simulate::{Ensemble, Problem, unbudgeted};
use crate::algebra::Expr;
use crate::halt;
use crate::model::Dynamics;
use crate::numerics::integrate::{
    At, Breakdown, Failure, Integrator, Lag, Method, Scheme, SolverOptions, System,
};
use crate::numerics::lanes::Batch;
use limits::Watch;
use path::Lap;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Well below the radii within which a run counts as having arrived.
const RTOL: f64 = 1e-9;
/// As a share of the least size of a state: well below the radius about a coordinate that vanishes.
const ATOL: f64 = 1e-14;
/// The steps of a map before the first look.
const FIRST_STEPS: f64 = 16.0;
/// The most steps of a flow before it: a tenth of those that a run usually has. They are counted from
/// a few of the starts.
const MOST_FIRST_STEPS: usize = 1000;
const TIMED_STARTS: usize = 4;
const MOST_DOUBLINGS: i32 = 120;
/// How many starts are tried first and briefly, so that cycles are known before most runs begin.
const SCOUTS: usize = 48;
/// How often the search for a cycle may find nothing new, for the scouts and again for the rest.
const MOST_MISSES: usize = 3;
const MOST_CYCLES: usize = 32;
/// Runs are long and uneven, so the lone solver takes over from lanes at the first sign of stiffness.
const STIFF_STEPS: f64 = 500.0;

/// The steps after which a run is left undecided, unless more are asked for.
pub fn usual_steps(dynamics: Dynamics) -> usize {
    match dynamics {
        Dynamics::Flow => 10_000,
        Dynamics::Map => 1 << 19,
    }
}

/// The starts that share a destination.
#[derive(Default)]
pub struct Basin {
    pub count: usize,
    pub attracts: bool,
}

pub struct Survey<'a> {
    /// A run from any start: it supplies the parameters.
    pub problem: &'a Problem,
    /// The run from one cell, with its history.
    pub problem_at: &'a (dyn Fn(usize) -> Option<Problem> + Sync),
    pub ensemble: Option<&'a Ensemble>,
    pub cells: usize,
    pub start: &'a (dyn Fn(usize) -> Vec<f64> + Sync),
    /// A run that has taken this many steps is not begun on another doubling.
    pub most_steps: u64,
    /// Each start is enlarged by this share.
    pub nudge: f64,
}

impl Survey<'_> {
    /// The equilibria, measured against the sizes of the starts.
    pub fn limit_sets(&self, rests: Vec<RestPoint>) -> LimitSets {
        let model = self.problem.model();
        let corners = [0, self.cells / 2, self.cells - 1].map(self.start);
        let extent: Vec<f64> = (0..model.states.len())
            .map(|i| corners.iter().map(|y| y[i].abs()).fold(0.0, f64::max))
            .collect();
        LimitSets::new(rests, &extent, model.dynamics, !model.lags().is_empty())
    }

    /// The basin of each destination that some cell has.
    pub fn basins(
        &self,
        limits: &LimitSets,
        fates: &[Destination],
    ) -> BTreeMap<Destination, Basin> {
        let shows_attraction = |cell: usize| match fates[cell] {
            // A non-hyperbolic point attracts if it draws in some start at which no species is absent.
            Destination::Rest(i) if limits.rests[i].nature == Nature::Marginal => {
                let y = (self.start)(cell);
                let mut states = y.iter().zip(&self.problem.is_factor);
                limits.is_away(i, &y) && states.all(|(y, is_factor)| *y != 0.0 || !is_factor)
            }
            Destination::Rest(i) => limits.rests[i].nature == Nature::Stable,
            Destination::Cycle(_) => true,
            Destination::Unbounded | Destination::Undecided => false,
        };
        let mut basins = BTreeMap::<Destination, Basin>::new();
        for (cell, &fate) in fates.iter().enumerate() {
            let basin = basins.entry(fate).or_default();
            basin.count += 1;
            basin.attracts = basin.attracts || shows_attraction(cell);
        }
        basins
    }

    /// The fate of each cell. `find_cycle` gives a lap of the attracting cycle that a cell
    /// leads to, if any, with a description; the descriptions of distinct cycles are returned.
    pub fn fates<C>(
        &self,
        limits: &mut LimitSets,
        find_cycle: impl Fn(usize) -> Option<(Lap, C)>,
    ) -> (Vec<Destination>, Vec<C>) {
        let (mut fates, mut cycles) = (vec![Destination::Undecided; self.cells], Vec::new());
        let mut rng = fastrand::Rng::with_seed(0);
        let mut scouts: Vec<usize> = (0..SCOUTS).map(|_| rng.usize(..self.cells)).collect();
        scouts.sort_unstable();
        scouts.dedup();
        let first_look = self.first_look(&scouts, limits);
        let stages = [(scouts, self.most_steps / 8), ((0..self.cells).collect(), self.most_steps)];
        for (mut pending, most_steps) in stages {
            fates.fill(Destination::Undecided);
            let survey = Survey { most_steps, ..*self };
            let (mut misses, mut is_news) = (0, true);
            loop {
                pending.retain(|&cell| fates[cell] == Destination::Undecided);
                if is_news {
                    let found = survey.follow(&pending, limits, first_look);
                    pending.iter().zip(found).for_each(|(&cell, fate)| fates[cell] = fate);
                    pending.retain(|&cell| fates[cell] == Destination::Undecided);
                }
                if pending.is_empty() || misses == MOST_MISSES || cycles.len() == MOST_CYCLES {
                    break;
                }
                let cell = pending[rng.usize(..pending.len())];
                is_news = false;
                if let Some((lap, cycle)) = halt::unreported(|| find_cycle(cell))
                    && let Some(place) = limits.add_cycle(lap, &self.problem.is_factor)
                {
                    (fates[cell], is_news) = (Destination::Cycle(place), place == cycles.len());
                    cycles.extend(is_news.then_some(cycle));
                }
                misses += usize::from(!is_news);
            }
        }
        (fates, cycles)
    }

    /// Makes undecided each cell whose attractor changes when its start moves by the error of a run.
    pub fn confirm(&self, limits: &LimitSets, fates: &mut [Destination]) {
        let is_open = |fate: Destination| match fate {
            // A start that leads to a saddle does so by symmetry, or by lying on an axis.
            Destination::Rest(i) => limits.rests[i].nature == Nature::Stable,
            other => other != Destination::Undecided,
        };
        let cells: Vec<usize> = (0..self.cells).filter(|&cell| is_open(fates[cell])).collect();
        let first_look = self.first_look(&cells, limits);
        for nudge in [RTOL, -RTOL] {
            let others = Survey { nudge, ..*self }.follow(&cells, limits, first_look);
            for (&cell, other) in cells.iter().zip(others) {
                if other != fates[cell] && other != Destination::Undecided {
                    fates[cell] = Destination::Undecided;
                }
            }
        }
    }

    /// Whether a cell may lead to a `rest` that is not stable only because its start was rounded, or
    /// is too near to be seen to move. `exact` is the point of that rest.
    pub fn rests_by_rounding(
        &self,
        limits: &LimitSets,
        cell: usize,
        rest: usize,
        exact: &[Expr],
    ) -> bool {
        let (start, RestPoint { point, nature, .. }) = ((self.start)(cell), &limits.rests[rest]);
        let seems_there = match nature {
            Nature::Stable => return false,
            Nature::Unstable => start == *point,
            Nature::Marginal => !limits.is_away(rest, &start),
        };
        let shares_coordinate = start.iter().zip(point).any(|(own, its)| own == its);
        (seems_there || shares_coordinate)
            && (self.problem_at)(cell).is_some_and(|problem| match seems_there {
                true => !problem.starts_at(exact),
                false => problem.lost_at_start().or_else(|| problem.held_at_start()).is_some(),
            })
    }

    fn nudged(&self, start: &[f64]) -> Vec<f64> {
        // Unequal shares, so that the difference of two states moves too.
        start.iter().zip(1..).map(|(y, i)| y + y * self.nudge / f64::from(i)).collect()
    }

    /// A time in which the quickest of these runs moves a good way.
    fn first_look(&self, cells: &[usize], limits: &LimitSets) -> f64 {
        match self.problem.model().dynamics {
            Dynamics::Flow => {}
            Dynamics::Map => return FIRST_STEPS,
        }
        let mut system = self.problem.system();
        let (lags, sides) = (system.lags(), vec![1.0; system.switch_count()]);
        let speed = |&cell: &usize| {
            let y = (self.start)(cell);
            let mut rates = y.clone();
            system.rates(
                At { t: 0.0, y: &y, lagged: &y.repeat(lags.len()), sides: &sides },
                &mut rates,
            );
            (0..y.len())
                .map(|i| rates[i].abs() / y[i].abs().max(limits.sizes[i]))
                .fold(0.0, f64::max)
        };
        let fastest = cells.iter().map(speed).filter(|speed| speed.is_normal()).reduce(f64::max);
        let mut time = 10.0 / fastest.unwrap_or(1.0);
        if lags.is_empty() {
            // A small orbit far from zero moves slowly for its size, however fast it turns.
            let timed = cells.iter().step_by(cells.len().div_ceil(TIMED_STARTS).max(1));
            time = timed.fold(time, |time, &cell| self.time_reached(cell, limits, time));
        }
        let lags =
            lags.iter().map(|lag| if let Lag::Constant(lag) = lag { 4.0 * lag } else { 0.0 });
        lags.fold(time, f64::max)
    }

    /// How far towards `end` a run comes in the steps before a first look.
    fn time_reached(&self, cell: usize, limits: &LimitSets, end: f64) -> f64 {
        let (mut system, options) = (self.problem.system(), self.options(limits));
        let mut run = Integrator::new(&mut system, (0.0, end), &(self.start)(cell), &options);
        let goes_on = (0..MOST_FIRST_STEPS).all(|_| matches!(run.step(), Ok(Some(_))));
        if goes_on && run.time() > 0.0 { run.time() } else { end }
    }

    fn follow(&self, cells: &[usize], limits: &LimitSets, first_look: f64) -> Vec<Destination> {
        let most = if self.ensemble.is_some() { 1024 } else { 16 };
        let (size, done) = (
            cells.len().div_ceil(2 * halt::threads::count()).clamp(most / 16, most),
            AtomicUsize::new(0),
        );
        let chunk = |part: &[usize]| {
            let starts: Vec<Vec<f64>> =
                part.iter().map(|&cell| self.nudged(&(self.start)(cell))).collect();
            let fates: Vec<Destination> = halt::unreported(|| {
                let quick = self.in_lanes(&starts, limits, first_look).into_iter().zip(part);
                quick
                    .map(|(fate, &cell)| {
                        fate.unwrap_or_else(|| unbudgeted(|| self.alone(cell, limits, first_look)))
                    })
                    .collect()
            });
            halt::report(
                (done.fetch_add(part.len(), Relaxed) + part.len()) as f64 / cells.len() as f64,
            );
            fates
        };
        halt::threads::map(cells.chunks(size), chunk).into_iter().flatten().collect()
    }

    fn atol(limits: &LimitSets) -> f64 {
        ATOL * limits.sizes.iter().copied().fold(f64::MAX, f64::min)
    }

    /// `None` for a run that must go alone.
    fn in_lanes(
        &self,
        starts: &[Vec<f64>],
        limits: &LimitSets,
        first_look: f64,
    ) -> Vec<Option<Destination>> {
        let mut fates = vec![None; starts.len()];
        let Some(ensemble) = &self.ensemble else { return fates };
        let mut running: Vec<_> = starts
            .iter()
            .enumerate()
            .map(|(i, start)| (i, start.clone(), Watch::default(), 0))
            .collect();
        let mut span = [0.0, first_look];
        for doubling in 1..=MOST_DOUBLINGS {
            let mut batch = Batch::default();
            for (_, state, ..) in &running {
                batch.push(span, state, self.problem.parameters(), Self::atol(limits));
            }
            ensemble.solve(&mut batch, RTOL, STIFF_STEPS);
            let mut finals = batch.finals();
            running.retain_mut(|(i, state, watch, steps)| {
                let Some((reached, more)) = finals.next().flatten() else { return false };
                state.copy_from_slice(reached);
                *steps += more;
                let is_last = *steps >= self.most_steps || doubling == MOST_DOUBLINGS;
                fates[*i] = limits
                    .look(watch, &starts[*i], state, is_last)
                    .or(is_last.then_some(Destination::Undecided));
                fates[*i].is_none()
            });
            if running.is_empty() {
                break;
            }
            span = [span[1], 2.0 * span[1]];
        }
        fates
    }

    fn options(&self, limits: &LimitSets) -> SolverOptions {
        let method = match self.problem.model().dynamics {
            Dynamics::Flow => Method::Auto,
            Dynamics::Map => Method::Fixed(Scheme::Map, 1.0),
        };
        SolverOptions {
            method,
            rtol: RTOL,
            atol: Self::atol(limits),
            dense: false,
            ..SolverOptions::default()
        }
    }

    fn alone(&self, cell: usize, limits: &LimitSets, first_look: f64) -> Destination {
        let options = self.options(limits);
        let Some(problem) = (self.problem_at)(cell) else { return Destination::Undecided };
        let start = &self.nudged(&problem.initial);
        let (mut system, mut watch, mut steps) = (problem.system(), Watch::default(), 0);
        let mut run = Integrator::new(&mut system, (0.0, first_look), start, &options);
        for doubling in 1..=MOST_DOUBLINGS {
            loop {
                match run.step() {
                    Ok(None) => break,
                    Ok(Some(_)) if steps < 3 * self.most_steps => steps += 1,
                    Err(Failure { cause: Breakdown::BlowUp(i), .. }) => {
                        let is_bounded = turns_back(&problem, run.state(), i);
                        return if is_bounded {
                            Destination::Undecided
                        } else {
                            Destination::Unbounded
                        };
                    }
                    _ => return Destination::Undecided,
                }
            }
            let is_last = steps >= self.most_steps || doubling == MOST_DOUBLINGS;
            if let Some(fate) = limits
                .look(&mut watch, start, run.state(), is_last)
                .or(is_last.then_some(Destination::Undecided))
            {
                return fate;
            }
            run.extend_to(2.0 * run.time());
        }
        Destination::Undecided
    }
}

/// Whether state `i` is driven back at some greater size. Growth that outruns the digits of the time
/// looks like a blow-up until it saturates.
fn turns_back(problem: &Problem, state: &[f64], i: usize) -> bool {
    match problem.model().dynamics {
        Dynamics::Flow => {}
        Dynamics::Map => return false,
    }
    let mut system = problem.system();
    let (lags, sides) = (system.lags().len(), vec![1.0; system.switch_count()]);
    let (mut y, mut rates) = (state.to_vec(), state.to_vec());
    while y[i].is_normal() {
        system.rates(At { t: 0.0, y: &y, lagged: &state.repeat(lags), sides: &sides }, &mut rates);
        if rates[i] * y[i].signum() < 0.0 {
            return true;
        }
        y[i] *= 10.0;
    }
    false
}
