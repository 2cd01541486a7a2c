//! Running a model: from its formulas and values to a solution, or to the reason there is none.

mod compiled;
mod ensemble;
mod factor;
mod fault;
mod forcing;
mod omens;
pub mod schemes;
mod switches;
mod system;

pub use compiled::Compiled;
pub use ensemble::Ensemble;
pub use omens::FAINTEST;
pub use system::{Problem, natural_atol};

use crate::halt;
use crate::numerics::integrate::{
    Extremes, Integrator, Method, Options, Piece, Record, Solution, solve,
};
use crate::syntax::source::Diagnostic;
use omens::{Lookout, Omens};
use std::ops::ControlFlow;
use std::sync::OnceLock;

type Result<T> = std::result::Result<T, Diagnostic>;

/// A run that takes no more bytes than this is kept once a value inside it is asked for.
const KEPT: usize = 32 << 20;
/// The most times that a run starts again on finding states that dwindle together.
const MAX_GROUPS: usize = 12;

/// A finished run. It holds only its end: whatever else is asked is found by running it again,
/// which gives the same steps, so that memory does not grow with its length.
pub struct Simulation {
    pub problem: Problem,
    pub options: Options,
    pub last: Vec<f64>,
    pub record: Record,
    pub omens: Omens,
    kept: OnceLock<Solution>,
    extremes: OnceLock<Extremes>,
}

impl Simulation {
    pub fn new(mut problem: Problem, options: Options) -> Result<Self> {
        let adaptive = !matches!(options.method, Method::Fixed(..));
        loop {
            let search = adaptive && problem.groups.0.len() < MAX_GROUPS;
            let (mut lookout, mut found) = (Lookout::new(&problem, &options, search), None);
            let sparse = Options { dense: false, ..options };
            let (last, record) = run(&problem, &sparse, |_, t, state| {
                found = lookout.see(t, state);
                if found.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })?;
            let (omens, (kept, extremes)) = (lookout.omens, Default::default());
            match found {
                Some(group) => problem.groups.0.push(group),
                None => return Ok(Self { problem, options, last, record, omens, kept, extremes }),
            }
        }
    }

    /// The absolute error allowed in each state about `state`.
    pub fn absolute_tolerances(&self, state: &[f64]) -> Vec<f64> {
        let unit = self.options.natural_atol();
        let mut sizes = vec![self.options.atol / unit; state.len()];
        self.problem.groups.limit(state, &mut sizes);
        let allowed = |(size, &is_factor): (f64, &bool)| if is_factor { 0.0 } else { unit * size };
        sizes.into_iter().zip(&self.problem.is_factor).map(allowed).collect()
    }

    pub fn is_adaptive(&self) -> bool {
        !matches!(self.options.method, Method::Fixed(..))
    }

    /// Shows every step to `visit`, until it breaks off.
    pub fn replay(&self, mut visit: impl FnMut(Piece) -> ControlFlow<()>) -> Result<()> {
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
    pub fn at(&self, t: f64) -> Result<Vec<f64>> {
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
    pub fn sample(&self, times: impl IntoIterator<Item = f64>) -> Result<Vec<f64>> {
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

    pub fn extremes(&self) -> Result<&Extremes> {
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

    /// How far each final value moves when the tolerances change tenfold or, with a fixed step,
    /// when the start changes by rounding: what small errors grow to. `None` if that run fails.
    pub fn drift(&self) -> Option<Vec<f64>> {
        let (mut problem, mut options) = (self.problem.clone(), self.options);
        if self.is_adaptive() {
            let change = if options.rtol < 1e-12 { 10.0 } else { 0.1 };
            (options.rtol, options.atol) = (change * options.rtol, change * options.atol);
        } else {
            problem.initial.iter_mut().for_each(|y| *y *= 1.0 - 4.0 * f64::EPSILON);
        }
        options.dense = false;
        let (other, _) = run(&problem, &options, |_, _, _| ControlFlow::Continue(())).ok()?;
        Some(other.iter().zip(&self.last).map(|(a, b)| (a - b).abs()).collect())
    }
}

/// The budget is for algebra, and a run that takes long is not thereby out of reach.
pub fn unbudgeted<T>(work: impl FnOnce() -> T) -> T {
    halt::afresh(u64::MAX, work).unwrap_or_else(|| halt::give_up())
}

/// `visit` sees each step, and the time and state after it.
fn run(
    problem: &Problem,
    options: &Options,
    mut visit: impl FnMut(Piece, f64, &[f64]) -> ControlFlow<()>,
) -> Result<(Vec<f64>, Record)> {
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
