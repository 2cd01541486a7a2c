//! The theorems that the analysis can prove: signs, bounds, global stability and persistence.

use super::outbreak::Outbreak;
use crate::algebra::{Cond, Sym};
use crate::analysis::equilibria::Solution;
use crate::analysis::theorems::{Argument, Deduction};
use crate::analysis::thresholds::onset::{Onset, onset};
use crate::halt;
use crate::language::describe::InNames;
use crate::language::doc::{Block, Doc, Line, parts};
use crate::language::prose::listed;
use crate::language::{Result, Scope};
use crate::questions::equilibria::Equilibria;
use crate::questions::theorems::{self, Theorem};

/// The work for one theorem, and for all of them: half a second, as the report is to come at once.
const THEOREM_BUDGET: u64 = 4_000_000;
const SECTION_BUDGET: u64 = 10_000_000;
/// A longer condition is not one that a paper would state as a theorem.
const LONGEST_CONDITION: u32 = 70;

pub struct GlobalBehaviour {
    /// What each theorem says when it is true.
    theorems: Vec<(String, Theorem)>,
    onset: Option<Onset>,
}

fn title(solution: &Solution, states: &[Sym], outbreak: Option<&Outbreak>) -> String {
    let absent = states.iter().zip(&solution.point).filter(|(_, c)| c.is_zero());
    let absent: Vec<Sym> = absent.map(|(state, _)| *state).collect();
    match outbreak.and_then(|outbreak| outbreak.kind_of(solution, states)) {
        _ if absent.len() == states.len() => "The origin".into(),
        Some(kind) if kind != "endemic" || absent.is_empty() => format!("The {kind} equilibrium"),
        _ if absent.is_empty() => "The interior equilibrium".into(),
        _ => format!("The equilibrium without {}", listed(absent)),
    }
}

fn is_short(cond: &Cond) -> bool {
    cond.doubt().is_none()
        && cond.exprs().iter().map(|e| e.weight()).sum::<u32>() <= LONGEST_CONDITION
}

/// Whether the branch that leaves the disease-free point is forward or backward.
fn direction(Onset { parameter, value, is_backward, provided }: &Onset) -> Option<Line> {
    let place = match value.is_constant() {
        true => parts![*parameter, " = ", value.clone()],
        false => parts!["the threshold of ", *parameter],
    };
    let (word, cond) = match is_backward.known() {
        Some(false) => ("forward", provided.clone()),
        _ => ("backward", Cond::all([is_backward.clone(), provided.clone()]).merged()),
    };
    let end = if cond.known().is_some() {
        parts!["."]
    } else {
        parts![if word == "forward" { ", given that " } else { " if " }, cond.clone(), "."]
    };
    is_short(&cond)
        .then(|| [parts!["The bifurcation at "], place, parts![" is ", word], end].concat())
}

impl GlobalBehaviour {
    pub fn of(scope: &Scope, equilibria: &Equilibria, outbreak: Option<&Outbreak>) -> Self {
        let mut found = Self { theorems: Vec::new(), onset: None };
        halt::within(SECTION_BUDGET, || found.search(&scope.apart(), equilibria, outbreak));
        found
    }

    fn add(&mut self, statement: String, ask: impl FnOnce() -> Result<Theorem>) {
        let theorem = halt::within(THEOREM_BUDGET, ask).and_then(Result::ok);
        self.theorems.extend(theorem.map(|theorem| (statement, theorem)));
    }

    fn search(&mut self, scope: &Scope, equilibria: &Equilibria, outbreak: Option<&Outbreak>) {
        let (setting, states) = (&equilibria.setting, &equilibria.setting.model.states);
        let is_population = scope.definitions().positive;
        if is_population {
            self.add("No state becomes negative".into(), || theorems::nonnegative(scope));
        }
        self.add("Solutions are bounded".into(), || theorems::bounded(scope));
        let points =
            || equilibria.found.list.iter().filter(|one| one.free.is_empty() && !one.is_family());
        if let Some(point) = outbreak.and_then(Outbreak::disease_free) {
            self.onset = halt::within(THEOREM_BUDGET, || onset(setting, point)).flatten();
        }
        for solution in points().filter(|_| is_population || equilibria.found.list.len() == 1) {
            let statement = format!("{} is globally stable", title(solution, states, outbreak));
            self.add(statement, || theorems::attraction_where_present(scope, solution));
        }
        if is_population && states.len() > 1 {
            self.add("All states persist".into(), || theorems::persistent(scope));
        }
    }

    /// The statements, each with the function or the bounds that prove it, or in full with all its steps.
    pub fn section(&self, in_names: &InNames) -> Doc {
        let mut doc = Doc::default();
        for (statement, theorem) in &self.theorems {
            let Some(proof) = theorem.proofs().iter().rfind(|proof| is_short(&proof.provided))
            else {
                continue;
            };
            let is_sharp = !theorem.is_open() && theorem.proofs().len() == 1;
            let end: Line = match (proof.is_unconditional(), theorem.supposed().known()) {
                (true, Some(_)) => parts!["."],
                (true, None) => parts![" wherever it exists."],
                (false, supposed) => {
                    let place = if supposed.is_some() { "" } else { ", where it exists," };
                    let link = if is_sharp { "if and only if" } else { "if" };
                    parts![format!("{place} {link} "), proof.provided.clone(), "."]
                }
            };
            doc.line([parts![&statement[..]], end].concat());
            let is_key = |step: &&Deduction| match step {
                Deduction::Invariant { .. } => false,
                _ if in_names.is_in_full => true,
                Deduction::Bound { .. } | Deduction::Ceiling { .. } => {
                    statement.ends_with("bounded")
                }
                _ => matches!(step, Deduction::Function(_)),
            };
            let steps = proof.steps.iter().filter(is_key).cloned().collect();
            doc.indented(theorem.steps(&Argument { provided: Cond::TRUE, steps }, in_names));
        }
        doc.0.extend(self.onset.iter().filter_map(direction).map(Block::Line));
        if !doc.0.is_empty() {
            doc.0.insert(0, Block::Heading("Global behaviour".into()));
        }
        theorems::with_constants_named(doc, in_names)
    }
}
