//! Running a model: from its formulas and values to a solution, or to the reason there is none.

mod compiled;
mod deep;
mod ensemble;
pub mod error;
mod factor;
mod fault;
mod feeding;
mod floor;
mod forcing;
mod history;
mod monitor;
mod problem;
mod pulses;
mod reading;
pub mod schemes;
mod start;
mod switches;
mod system;
#[cfg(test)]
mod tests;
mod verify;

pub use compiled::Compiled;
pub use ensemble::{Ensemble, EnsembleRun};
pub use error::RunError;
pub use monitor::FAINTEST;
pub use problem::{MAX_STEPS, Problem};
pub use reading::ErrorDemand;
pub use switches::idle_instant;
pub use verify::{JITTER, Quantity, RunDoubt, Verified};

use crate::halt;
use crate::model::Dynamics;
use crate::numerics::integrate::{
    DenseOutput, Extremes, Integrator, Interpolant, Method, Scheme, SolverOptions, Statistics,
    solve,
};
use monitor::{Excursions, Monitor};
use problem::natural_atol;
use std::ops::ControlFlow;
use std::sync::OnceLock;

/// A run that takes no more bytes than this is kept once a value inside it is asked for.
const KEPT: usize = 32 << 20;
/// The most times that a run starts again on finding states that dwindle together.
const MAX_GROUPS: usize = 12;
/// The sizes of the states are reviewed after so many steps, and at the end, up to so many times.
const PILOT_STEPS: u64 = 1000;
const MAX_RESIZINGS: u32 = 2;
/// How many times the steps a run may take to come as far again with new sizes. A state that is
/// small only because it is all rounding error would take any number.
const RESIZING_COST: u64 = 10;
/// In a larger system the eigenvalues at each step would cost more than the run.
const FEW_STATES: usize = 20;
/// So many steps of one state take a millisecond or two.
const SHORT: u64 = 5000;

/// No default tolerance is below this share of a state's peak, which rounding would not allow.
const ROUNDING_FLOOR: f64 = 1e-15;
/// A tolerance below this has no room to be tightened tenfold above rounding, and is loosened.
const NEAR_ROUNDING: f64 = 1e-12;

/// A finished run. It holds only its end: whatever else is asked is found by running it again,
/// which gives the same steps, so that memory does not grow with its length.
pub struct Simulation {
    pub problem: Problem,
    pub options: SolverOptions,
    pub last: Vec<f64>,
    pub record: Statistics,
    pub excursions: Excursions,
    /// The absolute tolerance of each state at the end, apart from any group.
    atols: Vec<f64>,
    kept: OnceLock<DenseOutput>,
    extremes: OnceLock<Extremes>,
    verified: OnceLock<Box<Result<Verified, RunDoubt>>>,
    neighbour: OnceLock<Neighbour>,
}

/// How one try at a run ended.
enum Try {
    Finished(Box<Simulation>),
    /// These states dwindle together.
    Group(Vec<usize>),
    /// The states have these sizes, as seen by the mark.
    Sizes(Vec<f64>, Mark),
    TooSlow,
}

/// A time, and the steps that it took to get there.
type Mark = (f64, u64);

impl Simulation {
    /// An `atol` of 0 asks for one that follows the size of each state.
    pub fn new(mut problem: Problem, mut options: SolverOptions) -> Result<Self, RunError> {
        if options.atol == 0.0 {
            options.floor = ROUNDING_FLOOR;
            options.atol = natural_atol(&problem.initial, &problem.is_factor, options.rtol);
        }
        let is_nsfd = match problem.model().dynamics {
            Dynamics::Flow => matches!(options.method, Method::Fixed(Scheme::Map, _)),
            Dynamics::Map => false,
        };
        if let Some(i) = problem.initial.iter().position(|&y| y < 0.0).filter(|_| is_nsfd) {
            return Err(RunError::NegativeStart(problem.model().states[i]));
        }
        // A tolerance that the user chose has no floor, and is left as it is.
        let mut resizings = if options.floor > 0.0 { MAX_RESIZINGS } else { 0 };
        let mut former: Option<(Vec<f64>, Mark)> = None;
        loop {
            let mark = former.as_ref().map(|(_, mark)| *mark);
            match Self::attempt(&problem, &options, resizings > 0, mark) {
                Ok(Try::Finished(run)) => return Ok(*run),
                Ok(Try::Group(group)) => problem.groups.0.push(group),
                Ok(Try::Sizes(sizes, mark)) => {
                    former = Some((std::mem::replace(&mut problem.sizes, sizes), mark));
                    resizings -= 1;
                }
                Err(error) if former.is_none() => return Err(error),
                Ok(Try::TooSlow) | Err(_) => {
                    problem.sizes = former.take().map_or(problem.sizes, |(sizes, _)| sizes);
                    resizings = 0;
                }
            }
        }
    }

    fn attempt(
        problem: &Problem,
        options: &SolverOptions,
        resizes: bool,
        mark: Option<Mark>,
    ) -> Result<Try, RunError> {
        let adaptive = !matches!(options.method, Method::Fixed(..));
        let (search, resizes) =
            (adaptive && problem.groups.0.len() < MAX_GROUPS, adaptive && resizes);
        let (mut monitor, mut early, mut steps) = (Monitor::new(problem, options, search), None, 0);
        let (last, record) =
            run(problem, &SolverOptions { dense: false, ..*options }, |_, t, state| {
                steps += 1;
                early = monitor.see(t, state).map(Try::Group);
                if mark.is_some_and(|(time, before)| {
                    t < time && steps > RESIZING_COST * before + PILOT_STEPS
                }) {
                    early = Some(Try::TooSlow);
                } else if resizes
                    && early.is_none()
                    && (steps == PILOT_STEPS || t >= problem.span.1)
                {
                    early = monitor.smaller_sizes().map(|sizes| Try::Sizes(sizes, (t, steps)));
                }
                if early.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })?;
        Ok(early.unwrap_or_else(|| {
            let atols = (0..last.len()).map(|i| monitor.atol(i)).collect();
            let run = Self::finished(problem.clone(), *options, last, record, atols);
            Try::Finished(Box::new(Self { excursions: monitor.excursions, ..run }))
        }))
    }

    fn finished(
        problem: Problem,
        options: SolverOptions,
        last: Vec<f64>,
        record: Statistics,
        atols: Vec<f64>,
    ) -> Self {
        let (excursions, kept, extremes, verified, neighbour) = Default::default();
        Self {
            problem,
            options,
            last,
            record,
            excursions,
            atols,
            kept,
            extremes,
            verified,
            neighbour,
        }
    }

    /// The absolute error allowed in each state about `state`.
    pub fn absolute_tolerances(&self, state: &[f64]) -> Vec<f64> {
        let unit = self.options.natural_atol();
        let mut sizes: Vec<f64> = self.atols.iter().map(|atol| atol / unit).collect();
        self.problem.groups.limit(state, &mut sizes);
        let allowed = |(size, &is_factor): (f64, &bool)| if is_factor { 0.0 } else { unit * size };
        sizes.into_iter().zip(&self.problem.is_factor).map(allowed).collect()
    }

    /// The runs that tell the error of this one. They cost several times as much.
    pub fn verified(&self) -> Result<&Verified, RunDoubt> {
        let verify = || Box::new(unbudgeted(|| halt::unreported(|| Verified::new(self))));
        self.verified.get_or_init(verify).as_ref().as_ref().map_err(|doubt| *doubt)
    }

    pub fn read(&self, quantity: Quantity) -> Result<Vec<f64>, RunError> {
        Ok(match quantity {
            Quantity::Final => self.last.clone(),
            Quantity::At(t) => self.at(t)?,
            Quantity::Min => self.extremes()?.min.clone(),
            Quantity::Max => self.extremes()?.max.clone(),
        })
    }

    pub fn is_adaptive(&self) -> bool {
        !matches!(self.options.method, Method::Fixed(..))
    }

    /// Shows every step to `visit`, until it breaks off.
    pub fn replay(
        &self,
        mut visit: impl FnMut(Interpolant) -> ControlFlow<()>,
    ) -> Result<(), RunError> {
        run(&self.problem, &self.options, |piece, _, _| visit(piece)).map(drop)
    }

    /// The bytes that this may come to hold.
    pub fn bytes(&self) -> usize {
        self.bytes_if_kept().min(KEPT)
    }

    fn bytes_if_kept(&self) -> usize {
        self.record.steps as usize * (5 + 9 * self.last.len()) * size_of::<f64>()
    }

    /// The state at a time within the run; at an event, the state after it.
    pub fn at(&self, t: f64) -> Result<Vec<f64>, RunError> {
        if self.bytes_if_kept() > KEPT {
            return self.sample([t]);
        }
        if let Some(solution) = self.kept.get() {
            return Ok(solution.at(t));
        }
        let Problem { span, initial, .. } = &self.problem;
        let solution =
            unbudgeted(|| solve(&mut self.problem.system(), *span, initial, &self.options));
        let solution = solution.map_err(|failure| self.problem.explain(&failure, &self.options))?;
        Ok(self.kept.get_or_init(|| solution).at(t))
    }

    /// The states at rising times, one after another.
    pub fn sample(&self, times: impl IntoIterator<Item = f64>) -> Result<Vec<f64>, RunError> {
        let (mut times, mut states) = (times.into_iter().peekable(), Vec::new());
        let mut state = self.last.clone();
        self.replay(|piece| {
            while let Some(t) = times.next_if(|&t| piece.covers(t)) {
                piece.at(t.max(piece.start), &mut state);
                states.extend_from_slice(&state);
            }
            times.peek().map_or(ControlFlow::Break(()), |_| ControlFlow::Continue(()))
        })?;
        times.for_each(|_| states.extend_from_slice(&self.last));
        Ok(states)
    }

    pub fn extremes(&self) -> Result<&Extremes, RunError> {
        if let Some(extremes) = self.extremes.get() {
            return Ok(extremes);
        }
        if let Some(solution) = self.kept.get() {
            return Ok(self.extremes.get_or_init(|| solution.extremes()));
        }
        let mut extremes = Extremes::new(&self.last);
        self.replay(|piece| {
            extremes.include(piece);
            ControlFlow::Continue(())
        })?;
        Ok(self.extremes.get_or_init(|| extremes))
    }

    /// Whether a second run would take no time to speak of.
    pub fn is_short(&self) -> bool {
        self.last.len() <= FEW_STATES && self.record.steps * self.last.len() as u64 <= SHORT
    }

    /// The run with the tolerances changed tenfold, and each step rounded otherwise: it shows what
    /// small errors grow to. It ends early after `most_steps`, and is `None` if it fails.
    pub fn neighbour(&self, most_steps: u64) -> Option<Self> {
        let (mut problem, mut options) =
            (self.problem.for_errors(&self.problem.resting()), self.options);
        let change = if options.rtol < NEAR_ROUNDING { 10.0 } else { 0.1 };
        (options.rtol, options.atol) = (change * options.rtol, change * options.atol);
        (options.jitter, options.follows_growth) = (JITTER, self.last.len() <= FEW_STATES);
        let (mut steps, mut end) = (0, problem.span.1);
        let (last, record) =
            run(&problem, &SolverOptions { dense: false, ..options }, |_, t, _| {
                steps += 1;
                if steps < most_steps {
                    return ControlFlow::Continue(());
                }
                end = t;
                ControlFlow::Break(())
            })
            .ok()?;
        problem.span.1 = end;
        Some(Self::finished(problem, options, last, record, self.atols.clone()))
    }

    /// The neighbour of a short run, unless that is far longer.
    pub fn quick_neighbour(&self) -> &Neighbour {
        self.neighbour.get_or_init(|| match self.neighbour(4 * SHORT / self.last.len() as u64) {
            None => Neighbour::Fails,
            Some(other) if other.problem.span != self.problem.span => Neighbour::TooLong,
            Some(other) => Neighbour::Finished(Box::new(other)),
        })
    }
}

pub enum Neighbour {
    Finished(Box<Simulation>),
    Fails,
    TooLong,
}

/// The budget is for algebra, and a run that takes long is not thereby out of reach.
pub fn unbudgeted<T>(work: impl FnOnce() -> T) -> T {
    halt::afresh(u64::MAX, work).unwrap_or_else(|| halt::give_up())
}

/// `visit` sees each step, and the time and state after it.
fn run(
    problem: &Problem,
    options: &SolverOptions,
    mut visit: impl FnMut(Interpolant, f64, &[f64]) -> ControlFlow<()>,
) -> Result<(Vec<f64>, Statistics), RunError> {
    unbudgeted(|| {
        let mut system = problem.system();
        let mut run = Integrator::new(&mut system, problem.span, &problem.initial, options);
        while run.step().map_err(|failure| problem.explain(&failure, options))?.is_some() {
            if visit(run.last_step(), run.time(), run.state()).is_break() {
                break;
            }
        }
        Ok((run.state().to_vec(), run.record()))
    })
}
