//! Showing that comparisons of functions cannot hold together, one lemma at a time.
//!
//! The polynomial solver takes each function for a free variable. Where it finds a point, a lemma
//! that is false there is added, and it is asked again. So only the lemmas that matter are paid
//! for. This is incremental linearisation, but with polynomial lemmas (Cimatti, Griggio, Irfan,
//! Roveri and Sebastiani 2018).

use super::angles::Rewriting;
use super::exact::{Constraint, Feasibility, Signs, Var, feasible};
use super::lemmas::{AtomValues, Lemmas};
use super::search::WitnessSearch;
use super::{Cond, Expr, Facts, Kind, Ring, Values};
use crate::halt;
use std::collections::BTreeSet;
use std::rc::Rc;

/// The work allowed for each system and for all of them, round by round. A lemma that makes a system
/// too hard is passed over, as another often serves. The first round sees little more than signs.
const ALLOWANCES: [(u64, u64); 3] = [(3_000, 100_000), (40_000, 400_000), (400_000, 2_000_000)];
/// The work for testing whether a point satisfies the comparisons themselves, which ends the search.
const EXAMPLE_BUDGET: u64 = 5_000;
/// How many tangents are taken in one round. They never end where the sides of a claim touch.
const MOST_CUTS: usize = 24;

/// The branches taken, each with the place of its lemma in the list.
type Path = Vec<(usize, Rc<[Constraint]>)>;

enum Refutation {
    /// With the paths whose systems have no solution.
    Refuted(Vec<Path>),
    /// The lemmas have run out, or the comparisons do hold together.
    Open,
    TooHard,
}

/// How a search with one allowance ended.
enum Attempt {
    Refuted,
    Example,
    OutOfLemmas,
    OutOfWork,
}

/// Whether the comparisons are shown never to hold together under the signs that `outer` gives to
/// names. Points at which they may hold are added to `hints`.
pub(super) fn refutes(
    outer: &Ring,
    comparisons: &[(&Expr, Signs)],
    budget: u64,
    hints: &mut Vec<Values>,
) -> bool {
    let comparisons: Vec<_> = comparisons.iter().filter(|(e, _)| !e.is_complex()).collect();
    let values: Vec<&Expr> = comparisons.iter().map(|(value, _)| *value).collect();
    let stated = |(value, signs): &&(&Expr, Signs)| Cond::Sign((*value).clone(), *signs);
    // The laws of logarithms and powers need signs, which the rational comparisons give.
    let mut facts = Facts { conditions: Vec::new(), ..outer.facts.clone() };
    let rational = comparisons.iter().filter(|(value, _)| is_rational(value));
    facts.assume(&Cond::all(rational.map(stated)));
    let examples = WitnessSearch::new(&facts, &Cond::all(comparisons.iter().map(stated)));
    if hints.iter().any(|hint| is_example(&examples, hint)) {
        return false;
    }
    let mut attempt = |expansion: &Rewriting, allowance: u64| {
        let mut ring =
            if outer.keeps_labels { Ring::with_labels(&facts) } else { Ring::new(&facts) };
        let mut given = ring.stated_constraints();
        for (value, signs) in &comparisons {
            let Some(fraction) = ring.fraction(&expansion.of(value)) else {
                return Attempt::Refuted;
            };
            given.extend(ring.constraints(&fraction, *signs));
        }
        let lemmas = Lemmas::new(&mut ring, expansion, &values);
        let (path, tried, was_cut_short, has_example) = Default::default();
        Refinement {
            ring,
            given,
            lemmas,
            examples: &examples,
            hints,
            path,
            tried,
            allowance,
            cuts_left: MOST_CUTS,
            was_cut_short,
            has_example,
        }
        .run()
    };
    // Expanding relates more of the functions to each other, but makes longer polynomials.
    let rounds = || {
        let mut expansions = vec![Rewriting::default()];
        expansions.extend(Rewriting::new(&values, &facts));
        for (allowance, total) in ALLOWANCES {
            for expansion in std::mem::take(&mut expansions) {
                match halt::within(total, || attempt(&expansion, allowance)) {
                    Some(Attempt::Refuted) => return true,
                    Some(Attempt::Example) => return false,
                    Some(Attempt::OutOfLemmas) => {}
                    Some(Attempt::OutOfWork) | None => expansions.push(expansion),
                }
            }
        }
        false
    };
    halt::within(budget, rounds) == Some(true)
}

fn is_example(examples: &WitnessSearch, point: &Values) -> bool {
    halt::within(EXAMPLE_BUDGET, || examples.is_met_at(point)) == Some(true)
}

fn is_rational(value: &Expr) -> bool {
    value.find(|e| matches!(e.kind(), Kind::Call(..))).is_none() && !value.has_root()
}

struct Refinement<'a, 'b> {
    ring: Ring<'a>,
    given: Vec<Constraint>,
    lemmas: Lemmas,
    /// Tests a point on the comparisons themselves.
    examples: &'b WitnessSearch<'b>,
    hints: &'b mut Vec<Values>,
    path: Path,
    /// The lemmas on the path, and those passed over along it.
    tried: BTreeSet<usize>,
    allowance: u64,
    cuts_left: usize,
    was_cut_short: bool,
    has_example: bool,
}

impl Refinement<'_, '_> {
    fn run(mut self) -> Attempt {
        match self.search(false) {
            Refutation::Refuted(_) => Attempt::Refuted,
            _ if self.has_example => Attempt::Example,
            _ if self.was_cut_short => Attempt::OutOfWork,
            _ => Attempt::OutOfLemmas,
        }
    }

    fn system(&self, path: &Path) -> Vec<Constraint> {
        let taken = path.iter().flat_map(|(_, branch)| branch.iter());
        let all = self.ring.completed(self.given.iter().chain(taken).cloned().collect());
        halt::spend(all.len() as u64);
        all
    }

    /// `None` if the allowance is not enough.
    fn solve(&self, system: &[Constraint]) -> Option<Feasibility> {
        halt::within(self.allowance, || {
            let result = feasible(system);
            // The solver answers the same when it has run out of work as when it has finished.
            if result == Feasibility::Unknown {
                halt::spend(1);
            }
            result
        })
    }

    /// `was_easy` says that the solver finished the system before the last lemma was added.
    fn search(&mut self, was_easy: bool) -> Refutation {
        let system = self.system(&self.path);
        let result = self.solve(&system);
        let is_easy = result.is_some();
        self.was_cut_short |= !is_easy;
        let point: Option<AtomValues> = match result {
            Some(Feasibility::Empty) => return Refutation::Refuted(vec![self.path.clone()]),
            Some(Feasibility::Point(point)) => Some(point.into_iter().collect()),
            None if was_easy => return Refutation::TooHard,
            None | Some(Feasibility::Unknown) => None,
        };
        let named = point.as_ref().map(|point| self.ring.named(point.clone()));
        self.has_example = named.as_ref().is_some_and(|values| is_example(self.examples, values));
        let present: BTreeSet<Var> = system.iter().flat_map(|c| c.poly.vars()).collect();
        let before = self.tried.clone();
        let mut uncut = point.as_ref().filter(|_| !self.has_example);
        let outcome = loop {
            let next = self.next_lemma(point.as_ref(), &present);
            let Some(lemma) = next.or_else(|| self.cut(uncut.take()?)) else {
                self.hints.extend(named);
                break Refutation::Open;
            };
            self.tried.insert(lemma);
            match self.split(lemma, is_easy) {
                Refutation::TooHard => {}
                outcome => break outcome,
            }
        };
        self.tried = before;
        outcome
    }

    /// The first lemma that `point` does not satisfy. Without a point, each is taken in turn.
    fn next_lemma(&self, point: Option<&AtomValues>, present: &BTreeSet<Var>) -> Option<usize> {
        if self.has_example {
            return None;
        }
        let mut untried =
            self.lemmas.list.iter().enumerate().filter(|(k, _)| !self.tried.contains(k));
        let found = untried.find(|(_, lemma)| {
            halt::spend(10);
            if lemma.vars().is_subset(present) {
                point.is_none_or(|point| !lemma.holds_at(point))
            } else {
                lemma.brings_atoms
            }
        });
        found.map(|(k, _)| k)
    }

    fn cut(&mut self, point: &AtomValues) -> Option<usize> {
        self.cuts_left = self.cuts_left.checked_sub(1)?;
        self.lemmas.list.push(self.lemmas.cut(point)?);
        Some(self.lemmas.list.len() - 1)
    }

    fn split(&mut self, lemma: usize, was_easy: bool) -> Refutation {
        let (branches, mut refuted) = (self.lemmas.list[lemma].branches(&self.ring), Vec::new());
        let last = branches.len() - 1;
        for (k, branch) in branches.into_iter().enumerate() {
            self.path.push((lemma, branch.into()));
            let outcome = self.search(was_easy);
            self.path.pop();
            let Refutation::Refuted(paths) = outcome else { return outcome };
            if k < last
                && let Some(shorter) = self.without(lemma, &paths)
            {
                return Refutation::Refuted(shorter);
            }
            refuted.extend(paths);
        }
        Refutation::Refuted(refuted)
    }

    /// The paths without `lemma`, if they have no solutions even so. Then it played no part, and
    /// its other branches need no search.
    fn without(&self, lemma: usize, paths: &[Path]) -> Option<Vec<Path>> {
        let shorten = |path: &Path| {
            let shorter: Path = path.iter().filter(|step| step.0 != lemma).cloned().collect();
            // The search began at `self.path`, which was not shown to be empty.
            let is_empty = shorter.len() == path.len()
                || (shorter != self.path
                    && self.solve(&self.system(&shorter)) == Some(Feasibility::Empty));
            is_empty.then_some(shorter)
        };
        paths.iter().map(shorten).collect()
    }
}
