//! Running a problem side by side with its witnesses, to see whether they part.

use super::{RunDoubt, SAFETY};
use crate::analysis::simulate::{Problem, Simulation};
use crate::numerics::integrate::{Integrator, SolverOptions};
use std::collections::VecDeque;

/// Runs are apart where they differ by this share of the range that a state has covered.
const APART: f64 = 0.01;
/// And by this many times the tolerance, for a state that has hardly moved.
const NOISE: f64 = 1e4;
/// They have parted once they have been apart for this share of the time. For less, they may
/// only be taking one jump at slightly different times.
const LASTING: f64 = 1e-5;
/// And for this share of the clock's reading, in which a state outruns what the rounding of a late
/// start has cost it.
const TIMING: f64 = 1e4 * f64::EPSILON;
/// Runs that are far apart and change places so often wander over one attractor.
const CROSSINGS: u32 = 6;
const FAR_APART: f64 = 0.2;
/// A state pauses for as long as it moves by less than this share of its range.
const STILL: f64 = 0.05;
/// Runs that part in a pause so many times longer than any before have left an equilibrium.
const LONG_PAUSE: f64 = 4.0;
/// Runs begin to stray at this share of the range: too close for a return to be chance.
const STRAYING: f64 = 1e-8;
/// The longest period that is looked for in an iteration. Errors outgrow most longer ones in a lap.
const LONGEST_PERIOD: usize = 64;

/// The finer run and its two witnesses.
pub(super) const RUNS: usize = 3;

pub(super) struct Checks {
    /// The finer run, then the witnesses.
    pub runs: Vec<Simulation>,
    pub parting: Option<Divergence>,
    /// For each run, the logarithm of the size of each state at the end of its last step.
    pub logarithms: Vec<Vec<f64>>,
}

pub(super) struct Divergence {
    pub time: f64,
    /// The first state to part.
    pub state: usize,
    pub states: Vec<Course>,
}

/// What one state did, in all the runs, after they parted.
#[derive(Clone)]
pub(super) struct Course {
    pub has_parted: bool,
    /// The least and the greatest value in each run.
    pub lows: [f64; RUNS],
    pub highs: [f64; RUNS],
    pub widest_gap: f64,
    /// Its extremes until then.
    pub min_before: f64,
    pub max_before: f64,
    /// The solution itself went at least this low, and this high.
    pub reached: (f64, f64),
    /// Its range from when the runs began to stray until they parted. The solution may keep to the
    /// set that it was on then, although the runs are thrown off it.
    pub left: Option<(f64, f64)>,
    /// With fixed steps, its last values before the runs strayed, and whether it then repeated one.
    recent: VecDeque<f64>,
    repeats: bool,
    /// Whether the finer run was above the first witness when last they were far apart.
    was_above: bool,
    pub crossings: u32,
    /// The time and the value at which its last pause before the parting began.
    pause: (f64, f64),
    longest_earlier_pause: f64,
}

impl Divergence {
    /// Whether the runs are chaotic, and so show the range that the solution keeps to. If they
    /// merely left an unstable state or cycle, the solution may have left it for anywhere.
    pub fn mixes(&self) -> bool {
        // Runs that spiral out of a focus change places too, being out of phase.
        let first = &self.states[self.state];
        !first.repeats
            && self.time - first.pause.0 <= LONG_PAUSE * first.longest_earlier_pause
            && self.states.iter().any(|course| course.crossings >= CROSSINGS)
    }

    /// Withdraws the ranges if the states that mix start on a cycle, and another sums up their orbit.
    /// The cycle lies within the range of the runs, but a sum along it need not.
    pub fn doubt_sums(&mut self, problem: &Problem) {
        let mixing: Vec<usize> =
            (0..self.states.len()).filter(|&i| self.states[i].crossings >= CROSSINGS).collect();
        let reads = problem.model().dependencies();
        // Runs may change places in a sum too, so it is told by what it feeds.
        let is_read = |&i: &usize| mixing.iter().any(|&j| j != i && reads[j].contains(&i));
        let is_alone = |&i: &usize| reads[i].iter().all(|&j| j == i);
        let driving: Vec<usize> =
            mixing.iter().copied().filter(|i| is_read(i) || is_alone(i)).collect();
        let is_sum = |i: usize| self.states[i].has_parted && !driving.contains(&i);
        if self.mixes() && (0..self.states.len()).any(is_sum) && problem.starts_on_cycle(&driving) {
            self.states.iter_mut().for_each(|course| course.crossings = 0);
        }
    }
}

impl Course {
    /// Notes a value from before the parting, which the witnesses miss by `gap`.
    fn trust(&mut self, y: f64, gap: f64, noise: f64, is_iterated: bool) {
        let error = SAFETY * gap + noise;
        self.reached = (self.reached.0.min(y + error), self.reached.1.max(y - error));
        if let Some((low, high)) = self.left {
            self.left = Some((low.min(y), high.max(y)));
        } else if gap > STRAYING * (self.max_before - self.min_before) + noise {
            self.left = Some((y, y));
            self.repeats = self.recent.iter().any(|earlier| (y - earlier).abs() <= SAFETY * gap);
        } else if is_iterated {
            if self.recent.len() == LONGEST_PERIOD {
                self.recent.pop_front();
            }
            self.recent.push_back(y);
        }
    }
}

/// Compares the runs as they go.
struct Comparison<'a> {
    run: &'a Simulation,
    /// How large the errors of a witness are beside those of `run`, and beside the state.
    tolerances: (f64, f64),
    courses: Vec<Course>,
    time_apart: f64,
    /// When the runs were first apart, and in which state.
    first: Option<(f64, usize)>,
    has_parted: bool,
}

impl Comparison<'_> {
    /// `states` has the finer run's first, at a time `t` in a step of length `h`.
    fn see(&mut self, t: f64, h: f64, states: &[Vec<f64>]) {
        let mut apart = None;
        for (i, course) in self.courses.iter_mut().enumerate() {
            let (y, values) = (states[0][i], states.iter().map(|state| state[i]));
            let gap = values.clone().fold(0.0, |gap: f64, other| gap.max((other - y).abs()));
            if self.has_parted {
                for ((low, high), y) in course.lows.iter_mut().zip(&mut course.highs).zip(values) {
                    (*low, *high) = (low.min(y), high.max(y));
                }
                let (low, high) = course.range();
                course.widest_gap = course.widest_gap.max(gap);
                let lead = y - states[1][i];
                if course.has_parted && lead.abs() > FAR_APART * (high - low) {
                    course.crossings += u32::from(course.was_above != (lead > 0.0));
                    course.was_above = lead > 0.0;
                }
            } else {
                (course.min_before, course.max_before) =
                    (course.min_before.min(y), course.max_before.max(y));
                let (since, from) = course.pause;
                if (y - from).abs() > STILL * (course.max_before - course.min_before) {
                    course.longest_earlier_pause = course.longest_earlier_pause.max(t - since);
                    course.pause = (t, y);
                }
            }
            let noise =
                NOISE * (self.tolerances.0 * self.run.atols[i] + self.tolerances.1 * y.abs());
            if !self.has_parted {
                course.trust(y, gap, noise, !self.run.is_adaptive());
            }
            if gap > APART * (course.max_before - course.min_before) + noise {
                course.has_parted |= self.has_parted;
                apart = apart.or(Some(i));
            }
        }
        if let Some(state) = apart.filter(|_| !self.has_parted) {
            self.time_apart += h;
            self.has_parted = self.time_apart
                > LASTING * (t - self.run.problem.span.0) + TIMING * t.abs()
                || !self.run.is_adaptive();
            self.first = Some(((t - h).max(self.run.problem.span.0), state));
        }
    }
}

/// Makes the runs that check `run`, in at most `most_steps` each.
pub(super) fn lockstep(
    variants: Vec<(Problem, SolverOptions)>,
    run: &Simulation,
    most_steps: u64,
) -> Result<Checks, RunDoubt> {
    let (span, initial, witness) = (run.problem.span, &run.problem.initial, variants[1].1);
    let course = |&y: &f64| Course {
        has_parted: false,
        lows: [f64::INFINITY; RUNS],
        highs: [f64::NEG_INFINITY; RUNS],
        widest_gap: 0.0,
        min_before: y,
        max_before: y,
        reached: (y, y),
        left: None,
        recent: VecDeque::new(),
        repeats: false,
        was_above: false,
        crossings: 0,
        pause: (span.0, y),
        longest_earlier_pause: 0.0,
    };
    let mut comparison = Comparison {
        run,
        tolerances: match run.is_adaptive() {
            true => (witness.atol / run.options.atol, witness.rtol),
            false => (0.0, super::JITTER * (run.record.steps as f64).sqrt()),
        },
        courses: initial.iter().map(course).collect(),
        time_apart: 0.0,
        first: None,
        has_parted: false,
    };

    let mut systems: Vec<_> = variants.iter().map(|(problem, _)| problem.system()).collect();
    let mut integrators: Vec<(Integrator, u64)> = (systems.iter_mut().zip(&variants))
        .map(|(system, (_, options))| (Integrator::new(system, span, initial, options), 0))
        .collect();
    let run_to = |(integrator, steps): &mut (Integrator, u64), t: f64| {
        while integrator.time() < t {
            *steps += 1;
            if integrator.step().is_err() || *steps > most_steps {
                return Err(RunDoubt::Fails(integrator.time()));
            }
        }
        Ok(())
    };
    let mut states = vec![initial.clone(); integrators.len()];
    let mut go = || {
        while let from = integrators[0].0.time()
            && from < span.1
        {
            run_to(&mut integrators[0], from.next_up())?;
            let to = integrators[0].0.time();
            // Adaptive steps end on jumps, and the middle of one is furthest from them.
            let t = if run.is_adaptive() { 0.5 * (from + to) } else { to };
            for (integrator, state) in integrators.iter_mut().zip(&mut states) {
                run_to(integrator, t)?;
                integrator.0.last_step().at(t, state);
            }
            comparison.see(t, to - from, &states);
        }
        integrators.iter_mut().try_for_each(|integrator| run_to(integrator, span.1))
    };
    let outcome = go();
    let parted = comparison.first.filter(|_| comparison.has_parted);
    let end = match (outcome, parted) {
        (Ok(()), _) => span.1,
        // What came before the parting stands, but no range after it does.
        (Err(_), Some((time, _))) => {
            comparison.courses.iter_mut().for_each(|course| course.crossings = 0);
            time
        }
        (Err(doubt), None) => return Err(doubt),
    };

    let finished =
        |((integrator, _), (problem, options)): (&(Integrator, u64), &(Problem, SolverOptions))| {
            let scale = options.atol / run.options.atol;
            let atol = |(i, course): (usize, &Course)| {
                let peak = course.max_before.max(-course.min_before);
                options.atol_for(problem.sizes[i], peak).max(scale * run.atols[i])
            };
            let atols = comparison.courses.iter().enumerate().map(atol).collect();
            Simulation::finished(
                Problem { span: (span.0, end), ..problem.clone() },
                *options,
                integrator.state().to_vec(),
                integrator.record(),
                atols,
            )
        };
    let runs = integrators.iter().zip(&variants).map(finished).collect();
    let logarithms = |(integrator, _): &(Integrator, u64)| {
        (0..initial.len()).map(|i| integrator.last_step().logarithm(i, integrator.time())).collect()
    };
    let parting =
        parted.map(|(time, state)| Divergence { time, state, states: comparison.courses });
    Ok(Checks { runs, parting, logarithms: integrators.iter().map(logarithms).collect() })
}
