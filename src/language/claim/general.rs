//! A claim evaluated with its parameters as names, in one case.

use crate::algebra::{Cond, Expr, Facts, Sym, Values, Verdict};
use crate::language::cases::{Case, Equivalence, Implication};
use crate::language::footprint::Footprint;
use crate::language::qualified::{Qualified, Qualifiers};
use crate::language::{Result, Scope};
use crate::syntax::source::Diagnostic;
use crate::syntax::tree::Node;
use std::collections::BTreeSet;

/// A case is started again for each parameter that it fixes and each name that it introduces.
const MAX_RESTARTS: usize = 40;

/// What a claim comes to in one case.
pub struct Evaluated {
    /// The scope that it was evaluated in, which holds its warnings.
    pub scope: Scope,
    pub case: Case,
    /// The assumptions alone.
    pub assumed: Facts,
    /// The assumptions, and what holds in the case.
    pub facts: Facts,
    pub cond: Result<Cond>,
    /// Where the claim has a value, or more than that.
    pub defined: Cond,
    /// Where it is meant.
    pub meant: Cond,
    /// The names without values that it met.
    pub names: BTreeSet<Sym>,
    pub implications: Vec<Implication>,
    pub equivalences: Vec<Equivalence>,
    pub of_formulas: bool,
    pub lacks_point: Option<Diagnostic>,
    pub qualifiers: Qualifiers,
    /// The assumptions that are false here, by their places.
    pub set_aside: Vec<usize>,
}

impl Evaluated {
    /// Evaluates the claim in `case` or in a part of it, and adds the other parts to `pending`.
    pub fn of(outer: &Scope, node: &Node, mut case: Case, pending: &mut Vec<Case>) -> Self {
        for _ in 0..MAX_RESTARTS {
            let evaluated = Self::once(outer.apart().in_case(case), node);
            let mut trace = evaluated.scope.trace();
            pending.append(&mut trace.others);
            if !trace.restart {
                drop(trace);
                return evaluated;
            }
            case = trace.case.clone();
        }
        crate::halt::give_up()
    }

    fn once(scope: Scope, node: &Node) -> Self {
        let Qualified { value: assumed, qualifiers: of_assumptions } =
            scope.qualified(|| scope.assumed());
        let evaluate = || {
            scope.inherit(&of_assumptions);
            if scope.trace().case.cond().known() == Some(false) {
                return Err(Diagnostic::no_value("no values lead here"));
            }
            let facts = assumed.clone()?.facts;
            let mut trace = scope.trace();
            (trace.facts, trace.theorem) = (Some(facts.clone()), Some(node.span.clone()));
            (trace.lacks_point, trace.implications, trace.equivalences) = Default::default();
            drop(trace);
            facts.equalities().iter().try_for_each(|value| scope.impose(value))?;
            scope.truth(node)
        };
        let (Qualified { value: cond, qualifiers }, Footprint { needs, names }) =
            scope.traced(|| scope.qualified(evaluate));
        let (assumed, set_aside) = assumed
            .map_or_else(|_| Default::default(), |all| ((*all.facts).clone(), all.set_aside));
        let mut trace = scope.trace();
        let case = trace.case.clone();
        // A part that was evaluated with a name held may still have a replaced parameter in it.
        let settled = |cond: &Cond| match case.replaced.is_empty() {
            true => cond.clone(),
            false => cond.subs(&case.replaced),
        };
        let is_positive = |value: &Expr| {
            !value.is_zero() && trace.established.iter().any(|known| known.point.contains(value))
        };
        let cond = cond.map(|cond| {
            cond.map_signs(&mut |value, signs| match is_positive(value) {
                true => Cond::exactly(signs.has(1)),
                false => Cond::Sign(value.clone(), signs),
            })
        });
        let meant = settled(&Cond::all(std::mem::take(&mut trace.restrictions)));
        let (implications, lacks_point) =
            (std::mem::take(&mut trace.implications), trace.lacks_point.take());
        let (of_formulas, equivalences) =
            (trace.of_formulas, std::mem::take(&mut trace.equivalences));
        drop(trace);
        Self {
            facts: assumed.with(&case.cond()).with(&meant),
            cond: cond.map(|cond| settled(&cond)),
            defined: settled(&Cond::all(needs)),
            scope,
            assumed,
            meant,
            names,
            implications,
            equivalences,
            of_formulas,
            lacks_point,
            qualifiers,
            set_aside,
            case,
        }
    }

    /// The verdict on this case alone, as the formulas have it.
    pub fn decide(&self, cond: &Cond) -> Verdict {
        // What holds in a case makes proofs longer, and is seldom needed for them.
        let is_whole = self.case.chosen.is_empty();
        if !is_whole && cond.known().is_none() && self.assumed.proves(cond) {
            return Verdict::Holds(cond.trust());
        }
        match self.facts.decide(cond) {
            Verdict::Undecided(_)
                if !is_whole
                    && cond.doubt().is_none()
                    && let holds @ Verdict::Holds(_) = self.assumed.decide(cond) =>
            {
                holds
            }
            verdict => verdict,
        }
    }

    /// Whether some values in this case may satisfy all of `conds`.
    pub fn allows(&self, conds: &[&Cond]) -> bool {
        self.facts.allows(&Cond::all(conds.iter().copied().cloned())) != Some(false)
    }

    /// Values in this case at which `cond` holds and the claim has a value.
    pub fn witness(&self, cond: &Cond) -> Option<Values> {
        let values = self.cond.iter().flat_map(Cond::exprs).map(|e| e.undelayed().domain());
        // A constant history is as good as any.
        let defined = Cond::all([cond.clone(), self.defined.clone()]).map(&mut Expr::undelayed);
        // A part that `and` or `or` passes over need not have a value.
        let everywhere = Cond::all(values.chain([defined.clone()]));
        self.facts.witness(&everywhere).or_else(|| {
            self.facts.witness(&defined).filter(|point| {
                self.cond.as_ref().is_ok_and(|cond| {
                    cond.map(&mut |e| e.undelayed().subs(point)).known().is_some()
                })
            })
        })
    }

    /// `point` with values for the rest of `names`, in a few ways, and for the replaced parameters.
    pub fn completions(&self, point: &Values, names: &[Sym], count: usize) -> Vec<Values> {
        let replaced = &self.case.replaced;
        let mut open: BTreeSet<Sym> = names.iter().copied().collect();
        open.extend(replaced.values().flat_map(|value| value.symbols()));
        open.retain(|name| !point.contains_key(name) && !replaced.contains_key(name));
        let count = if open.is_empty() { 1 } else { count };
        let complete = |mut all: Values| {
            all.extend(point.clone());
            let fixed: Values =
                replaced.iter().map(|(&name, value)| (name, value.subs(&all))).collect();
            all.extend(fixed);
            all.values().all(|value| value.sign().is_some()).then_some(all)
        };
        self.facts.samples(&Vec::from_iter(open), count).into_iter().filter_map(complete).collect()
    }
}
