//! Evaluating a claim one case at a time.
//!
//! How many equilibria there are, which comes first, and whether a square root is real all depend
//! on the parameters. Rather than guess, a question asks [`Scope::decide`]. Where both answers are
//! possible it gets one, and the claim is evaluated again later with the other. The cases partition
//! the admissible values, as the paths of symbolic execution do (King 1976).

use super::footprint::Footprint;
use super::shared::lock;
use super::{Mode, Result, Scope, Value};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Elimination, Expr, Facts, Sym, Values};
use crate::analysis::equilibria::Solution;
use crate::syntax::source::{Diagnostic, Span};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

/// A set of values of the parameters.
#[derive(Clone, Default)]
pub struct Case {
    /// What holds in it, beyond the assumptions.
    pub chosen: Vec<Cond>,
    /// What was shown to follow, kept so that it is shown only once.
    implied: Vec<Cond>,
    /// Parameters that an equality fixes, in terms of the others.
    pub replaced: Values,
    /// The names that questions have brought in, with the signs that they may have.
    pub introduced: BTreeMap<Sym, Signs>,
    /// Whether a curve of interior points is to stand for a general one of them.
    is_along_curve: bool,
}

impl Case {
    /// Whether it is all the admissible values.
    pub fn is_whole(&self) -> bool {
        self.chosen.is_empty() && self.replaced.is_empty()
    }

    pub fn along_curve(&self) -> Self {
        Self { is_along_curve: true, ..self.clone() }
    }

    pub fn cond(&self) -> Cond {
        Cond::all(self.chosen.iter().cloned())
    }
}

/// A conclusion, or a later part of `and` or `or`, and where it has a value.
pub struct Implication {
    pub place: Span,
    pub premise: Cond,
    pub defined: Cond,
    /// Why it has none, if it has none at all.
    pub error: Option<String>,
}

/// The sides of an `iff`, each if it has a value.
pub struct Equivalence {
    pub place: Span,
    pub sides: [Option<Cond>; 2],
}

/// What an evaluation is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Nothing is recorded, and a choice follows the given values.
    Answer,
    /// The needs are recorded.
    Model,
    Claim,
}

#[derive(Default)]
pub struct Trace {
    pub case: Case,
    /// The cases that have been split off this one.
    pub others: Vec<Case>,
    /// Set when the case has changed what the names mean, so that it must be evaluated again.
    pub restart: bool,
    /// The assumptions, once they have been evaluated.
    pub facts: Option<Arc<Facts>>,
    /// The premises of the whole claim. No case is split off where they fail.
    pub supposed: Vec<Cond>,
    /// The implication that is the whole claim, if it is one.
    pub theorem: Option<Span>,
    pub footprint: Footprint,
    /// Equilibria that exist in this case, and whose structure is known.
    pub established: Vec<Solution>,
    /// Outside these, the claim is not meant: see [`Scope::restrict`].
    pub restrictions: Vec<Cond>,
    pub implications: Vec<Implication>,
    pub equivalences: Vec<Equivalence>,
    /// Set if the claim is about general formulas, and so means something else with values.
    pub of_formulas: bool,
    /// Set if a coordinate of a point that does not exist was taken not to be positive.
    pub lacks_point: Option<Diagnostic>,
    /// In words, each curve that was found where one point was needed.
    pub curves: Vec<String>,
}

impl Scope {
    pub(super) fn trace(&self) -> MutexGuard<'_, Trace> {
        lock(&self.context().trace)
    }

    fn with_trace(&self, purpose: Purpose, case: Case) -> Self {
        self.changed(|context| {
            context.judging = purpose == Purpose::Claim;
            (context.purpose, context.complex_roots) = (purpose, false);
            context.trace = Arc::new(Mutex::new(Trace { case, ..Trace::default() }));
        })
    }

    /// For evaluating a claim in one case.
    pub(super) fn in_case(&self, case: Case) -> Self {
        let replaced = case.replaced.clone();
        self.with_trace(Purpose::Claim, case).changed(|context| {
            if !replaced.is_empty() {
                (context.replaced, context.model) = (replaced, Arc::default());
            }
        })
    }

    /// For formulas as they are written, whatever the case.
    pub fn without_cases(&self) -> Self {
        self.with_trace(Purpose::Answer, Case::default()).changed(|context| {
            if !std::mem::take(&mut context.replaced).is_empty() {
                context.model = Arc::default();
            }
        })
    }

    pub(super) fn tracing_domain(&self) -> Self {
        self.with_trace(Purpose::Model, Case::default())
    }

    /// Whether a claim is being evaluated case by case.
    pub fn explores(&self) -> bool {
        self.context().purpose == Purpose::Claim && self.mode() != Mode::Formula
    }

    /// Whether a plain answer is being worked out, and neither a model nor a claim.
    pub fn is_answering(&self) -> bool {
        self.context().purpose == Purpose::Answer
    }

    /// For a plain answer that depends on whether a square root of parameters is real: `work`
    /// again, with such roots as complex numbers. `first` is what it gave with them as real.
    pub fn with_complex_roots(
        &self,
        first: Value,
        work: impl FnOnce(&Scope) -> Result<Value>,
    ) -> Value {
        let mut has_root = false;
        if self.is_answering() && self.mode() == Mode::Given && !self.has_complex_roots() {
            let _ = first.try_map(&mut |e| {
                has_root |= !e.is_constant() && e.has_root();
                Ok(e.clone())
            });
        }
        let again = || work(&self.changed(|context| context.complex_roots = true)).ok();
        has_root.then(again).flatten().unwrap_or(first)
    }

    pub fn has_complex_roots(&self) -> bool {
        self.context().complex_roots
    }

    /// Whether the name ranges within one choice of the parameters, as a state does.
    pub(super) fn is_variable(&self, name: Sym) -> bool {
        self.definitions().is_state(name.name())
            || name == self.time()
            || self.trace().case.introduced.contains_key(&name)
    }

    /// Whether the cases may be split by the sign of `value`: it is a formula in the parameters.
    pub fn has_cases(&self, value: &Expr) -> bool {
        let is_bound =
            |name: Sym| self.context().held.contains(name.name()) || self.is_variable(name);
        self.explores() && !value.symbols().into_iter().any(is_bound)
    }

    /// Whether `cond` holds in the present case. Outside a claim, the answer is that at the given
    /// values, and failing those it is yes if it can be.
    pub fn decide(&self, cond: &Cond) -> Result<bool> {
        let mut replaced = self.trace().case.replaced.clone();
        let is_held = |name: Sym| self.context().held.contains(name.name());
        // A name that varies leaves the equalities of the case behind.
        if !replaced.is_empty() && cond.symbols().into_iter().any(is_held) {
            replaced.retain(|name, value| !is_held(*name) && !value.has_name(is_held));
        }
        let cond = cond.subs(&replaced);
        if let Some(truth) = cond.known() {
            return Ok(truth);
        }
        if let Some(reason) = cond.doubt() {
            return Err(Diagnostic::undecided(reason));
        }
        let at_example = cond.subs(&self.facts()?.example).known();
        if !cond.exprs().iter().all(|e| self.has_cases(e)) {
            if let Some(truth) = at_example {
                return Ok(truth);
            } else if self.is_judging() {
                return Err(Diagnostic::undecided("it depends on a name that is left to vary"));
            }
        }
        let (denial, trace) = (cond.not(), self.trace());
        if trace.restart {
            return Err(restarted());
        }
        let settled = || trace.case.chosen.iter().chain(&trace.case.implied);
        if let Some(known) = settled().find(|known| [&cond, &denial].contains(known)) {
            return Ok(*known == cond);
        }
        let (root, given) =
            (trace.facts.clone(), Cond::all([&trace.case.chosen[..], &trace.supposed].concat()));
        drop(trace);
        let facts = root.map_or_else(|| self.facts(), Ok)?.with(&given);
        let (truth, preferred, other) = match at_example {
            Some(false) => (false, denial, cond),
            _ => (true, cond, denial),
        };
        if facts.allows(&other) == Some(false) {
            self.trace().case.implied.push(preferred);
        } else if facts.allows(&preferred) == Some(false) {
            self.trace().case.implied.push(other);
            return Ok(!truth);
        } else {
            let mut trace = self.trace();
            let mut sibling = trace.case.clone();
            sibling.chosen.push(other);
            trace.others.push(sibling);
            trace.case.chosen.push(preferred);
        }
        Ok(truth)
    }

    /// The same, one comparison at a time, so that the later ones are looked at only where the earlier
    /// leave it open. `None` if it rests on a part that is undecided.
    pub fn decide_in_turn(&self, cond: &Cond) -> Result<Option<bool>> {
        let (parts, decisive) = match cond {
            Cond::All(parts) => (parts, false),
            Cond::Any(parts) => (parts, true),
            Cond::Unknown(_) => return Ok(None),
            Cond::Known(..) | Cond::Sign(..) => return self.decide(cond).map(Some),
        };
        let mut truth = Some(!decisive);
        for part in parts {
            match self.decide_in_turn(part)? {
                Some(own) if own == decisive => return Ok(Some(decisive)),
                own => truth = own.and(truth),
            }
        }
        Ok(truth)
    }

    /// What holds in the present case of a claim, with its premises.
    pub fn premises(&self) -> Cond {
        let trace = self.trace();
        let all = trace.case.chosen.iter().chain(&trace.supposed).filter(|_| self.explores());
        Cond::all(all.cloned())
    }

    /// Records an equilibrium that exists in the present case.
    pub fn establish(&self, solution: &Solution) {
        if solution.structure.is_some() {
            self.trace().established.push(solution.clone());
        }
    }

    /// What has been recorded of this point.
    pub fn established(&self, point: &[Expr]) -> Option<Solution> {
        self.trace().established.iter().find(|known| known.point == point).cloned()
    }

    /// Whether `cond` is shown to hold throughout the present case, where the premises hold.
    pub fn follows(&self, cond: &Cond) -> bool {
        let trace = self.trace();
        let Some(facts) = trace.facts.clone().filter(|_| self.explores()) else { return false };
        let given = Cond::all([&trace.case.chosen[..], &trace.supposed].concat());
        drop(trace);
        facts.with(&given).allows(&cond.not()) == Some(false)
    }

    /// Goes on only in the cases where `cond` holds. In the others there is no value.
    pub fn require(&self, cond: &Cond, otherwise: &str) -> Result<()> {
        if self.decide(cond)? { Ok(()) } else { Err(Diagnostic::no_value(otherwise)) }
    }

    /// Goes on only in the cases where `value` is not zero. In the others it is solved for a
    /// parameter, and the claim is asked again of the model that results.
    pub fn require_general(&self, value: &Expr) -> Result<()> {
        if self.decide(&Cond::sign(value.clone(), Signs::NON_ZERO))? {
            return Ok(());
        }
        self.impose(value)?;
        let value = self.facts()?.simplify(value);
        let place =
            if value.weight() < 40 { format!("{value} = 0") } else { "a divisor vanishes".into() };
        Err(Diagnostic::undecided(format!("the general formulas do not apply where {place}")))
    }

    /// Given that `value` is zero in this case, restarts it with a parameter replaced, if one can be.
    pub(super) fn impose(&self, value: &Expr) -> Result<()> {
        let (facts, value) = (self.facts()?, value.subs(&self.trace().case.replaced.clone()));
        let (name, solution) = match (facts.elimination(&value), Vec::from_iter(value.symbols())) {
            (Some(Elimination { name, value, divisor }), _) => {
                self.require_general(&divisor)?;
                (name, Some(value))
            }
            (None, names) if let [name] = names[..] => {
                let mut solution = None;
                for zero in value.zeros_along(name, &Values::new()) {
                    if solution.is_none() && self.decide(&Cond::zero(Expr::from(name) - &zero))? {
                        solution = Some(zero);
                    }
                }
                (name, solution)
            }
            _ => return Ok(()),
        };
        let Some(solution) = solution else { return Ok(()) };
        let allowed = Cond::sign(solution.clone(), facts.of_symbol(name));
        let one = Values::from([(name, solution)]);
        let mut case = self.trace().case.clone();
        let chosen = Cond::all(case.chosen.iter().map(|cond| cond.subs(&one)).chain([allowed]));
        let chosen = chosen.map_signs(&mut |value, signs| match Facts::default().vanishes(value) {
            true => Cond::exactly(signs.has(0)),
            false => Cond::Sign(value.clone(), signs),
        });
        (case.chosen, case.implied) = (chosen.conjuncts().to_vec(), Vec::new());
        case.replaced.values_mut().for_each(|known| *known = known.subs(&one));
        case.replaced.extend(one);
        let mut trace = self.trace();
        (trace.case, trace.restart) = (case, true);
        Err(restarted())
    }

    /// Makes `name` a variable of a question's own, which `assume positive` does not reach.
    pub fn introduce(&self, name: Sym, signs: Signs) -> Result<()> {
        if self.trace().case.introduced.contains_key(&name) {
            return Ok(());
        }
        let assumed = self.sign_facts()?.of_symbol(name);
        let mut trace = self.trace();
        trace.case.introduced.insert(name, signs);
        if assumed != signs && self.context().purpose == Purpose::Claim {
            (trace.case.implied, trace.restart) = (Vec::new(), true);
            return Err(restarted());
        }
        Ok(())
    }

    /// Whether a choice was made that other values of the parameters would make otherwise.
    pub fn choices(&self) -> Cond {
        self.trace().case.cond()
    }

    /// Whether the present case holds all values near each of its own, so that what is true in it may
    /// be differentiated.
    pub fn is_in_open_case(&self) -> bool {
        let case = &self.trace().case;
        let is_strict = |leaf: &Cond| !matches!(leaf, Cond::Sign(_, signs) if signs.has(0));
        case.replaced.is_empty() && case.chosen.iter().flat_map(Cond::leaves).all(is_strict)
    }

    /// Whether the present case writes this parameter in terms of the others.
    pub fn is_replaced(&self, name: Sym) -> bool {
        self.context().replaced.contains_key(&name)
    }

    pub fn introduced(&self) -> BTreeMap<Sym, Signs> {
        self.trace().case.introduced.clone()
    }

    /// Says that the claim is meant only where `cond` holds, although it has an answer elsewhere.
    pub fn restrict(&self, cond: Cond) {
        if self.explores() && cond.known().is_none() {
            self.trace().restrictions.push(cond);
        }
    }

    pub fn is_along_curve(&self) -> bool {
        self.explores() && self.trace().case.is_along_curve
    }

    /// Says that one point was needed, and that there is this curve of them.
    pub fn meet_curve(&self, curve: &Diagnostic) {
        if self.explores() {
            self.trace().curves.push(curve.message.clone());
        }
    }

    /// Says that the answer describes general formulas, and has no meaning at particular values.
    pub fn speak_of_formulas(&self) {
        self.trace().of_formulas = true;
    }
}

/// Abandons an evaluation that is to be started again. Nobody sees it.
fn restarted() -> Diagnostic {
    Diagnostic::new("the case has changed")
}
