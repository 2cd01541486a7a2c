//! The answer of `thresholds`: a list for each type of bifurcation.

use super::entry::ThresholdEntry;
use super::shown;
use crate::algebra::{Cond, Sym, Trust};
use crate::analysis::cases::GeneralCase;
use crate::analysis::thresholds::{CriticalPoints, ThresholdDoubt, ThresholdType, Thresholds};
use crate::halt::Allowance;
use crate::language::describe::InNames;
use crate::language::doc::{Doc, Table};
use crate::language::partial::{Missing, PartialList};
use crate::language::{Answer, Result, Scope, Value};
use crate::questions::cases::in_present_case;
use crate::syntax::source::Diagnostic;
use std::sync::Arc;

/// The work for one list of an answer that shows them all, so that one hard list spares the others.
const LIST_BUDGET: u64 = 25_000_000;

pub const LISTS: [(&str, ThresholdType); 5] = [
    ("branch_points", ThresholdType::BranchPoint),
    ("folds", ThresholdType::Fold),
    ("hopf", ThresholdType::Hopf),
    ("flips", ThresholdType::Flip),
    ("neimark_sacker", ThresholdType::NeimarkSacker),
];
const COLUMNS: [&str; 6] = ["omega", "l1", "criticality", "transversality", "a", "backward"];

pub struct ThresholdLists {
    pub problem: Arc<Thresholds>,
}

impl ThresholdLists {
    /// In the general case, and whether other cases differ.
    pub fn in_general(&self, wanted: ThresholdType, work: &Allowance) -> (CriticalPoints, bool) {
        let case = GeneralCase::new(&self.problem.facts, &Cond::TRUE);
        let too_large = || CriticalPoints::in_doubt(ThresholdDoubt::TooLarge);
        let found = work.within(LIST_BUDGET, || self.problem.list(wanted, &case));
        (found.unwrap_or_else(too_large), case.has_supposed())
    }

    pub fn entries(&self, found: &CriticalPoints) -> Vec<ThresholdEntry> {
        let entry = |point| ThresholdEntry::new(self.problem.clone(), point, &found.provided);
        found.list.iter().map(entry).collect()
    }

    /// The type that a field names, unless this kind of model does not have it.
    fn wanted(&self, name: &str) -> Result<ThresholdType> {
        let wanted = LISTS.iter().find(|(own, _)| *own == name).map(|(_, wanted)| *wanted);
        // Papers use each of these names for its twin in the other kind of model, so no list is empty.
        wanted.filter(|wanted| self.problem.types().contains(wanted)).ok_or_else(|| match name {
            "hopf" => Diagnostic::new("a map has no Hopf points").help("ask for `.neimark_sacker`"),
            _ => Diagnostic::new(format!("an equilibrium of a flow has no `.{name}`"))
                .help("those of its cycles are `.period_doublings` and `.tori` of `bifurcations`"),
        })
    }

    /// As a list that knows what it may lack. `varies` if other values would give other entries.
    fn listed(&self, found: &CriticalPoints, varies: bool, is_judged: bool) -> Result<Value> {
        let known = self.entries(found).into_iter().map(Value::from).collect();
        let reason = match &found.doubt {
            Some(doubt @ ThresholdDoubt::Delays) => {
                return Err(Diagnostic::new(doubt.to_string())
                    .help("ask `critical_delay(P)`, or `bifurcations` with values"));
            }
            Some(
                doubt
                @ ThresholdDoubt::Throughout(ThresholdType::BranchPoint | ThresholdType::Flip),
            ) if self.problem.is_named => {
                return Err(Diagnostic::no_value(format!("there is no threshold, as {doubt}")));
            }
            Some(doubt) => doubt.to_string(),
            None if varies => "which there are depends on parameters that have no values".into(),
            None => return Ok(Value::List(known)),
        };
        let missing = match (is_judged, varies) {
            (true, _) => Missing::Anywhere,
            (false, true) if found.doubt.is_none() => Missing::Varying,
            (false, _) => Missing::Unknown,
        };
        // In a verdict, entries that were only supposed to exist count for nothing.
        let known = if is_judged && varies { Arc::from([]) } else { known };
        Ok(PartialList { known, reason: reason.into(), missing }.into())
    }
}

impl Answer for ThresholdLists {
    fn noun(&self) -> &'static str {
        "a set of thresholds"
    }

    fn field_names(&self) -> Vec<String> {
        LISTS.iter().map(|(name, _)| name.to_string()).collect()
    }

    fn field(&self, name: &str) -> Result<Value> {
        let Ok(wanted) = self.wanted(name) else { return Ok(Value::None) };
        let (found, varies) = self.in_general(wanted, &Allowance::new(u64::MAX));
        Ok(match (&found.doubt, self.listed(&found, varies, false)) {
            (_, Err(error)) => Value::Undecided(error.message.into()),
            // Plain data has no room for a doubt beside the entries.
            (Some(doubt), _) => {
                Value::Undecided(format!("{} found, but {doubt}", found.list.len()).into())
            }
            (None, Ok(list)) => list,
        })
    }

    fn field_in(&self, scope: &Scope, name: &str) -> Result<Value> {
        let (wanted, problem) = (self.wanted(name)?, &self.problem);
        let (found, varies) = in_present_case(scope, &problem.facts, &Cond::TRUE, |cases| {
            problem.list(wanted, cases)
        });
        found.list.iter().for_each(|point| scope.rely_on(point.trust()));
        if varies && found.list.len() > 1 {
            scope.note("These are general formulas: which exist, and their order, may depend on the values.");
        } else if let Some(doubt) =
            found.doubt.as_ref().filter(|_| !scope.is_judging() && !found.list.is_empty())
        {
            scope.note(format!("The list is not proved complete: {doubt}."));
        }
        self.listed(&found, varies, scope.is_judging())
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        Ok(shown::all(self, in_names))
    }

    fn trust(&self) -> Trust {
        self.problem.trust()
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let (problem, mut rows) = (&self.problem, Vec::new());
        for &wanted in problem.types() {
            let found = self.in_general(wanted, &Allowance::new(u64::MAX)).0;
            for entry in self.entries(&found) {
                let cell = |name: &str| match entry.field_names().iter().any(|own| own == name) {
                    true => entry.field(name).unwrap_or(Value::None),
                    false => Value::None,
                };
                let place = [&entry.point.value].into_iter().chain(&entry.point.point).cloned();
                let first = [cell("kind")].into_iter().chain(place.map(Value::from));
                rows.push(first.chain(COLUMNS.map(cell)).chain([cell("exists")]).collect());
            }
            rows.extend(found.doubt.map(|doubt| {
                let note = format!("there may be more {}: {doubt}", shown::plural(wanted));
                let blanks = vec![Value::None; problem.model.states.len() + COLUMNS.len() + 2];
                [vec![Value::from(note.as_str())], blanks].concat()
            }));
        }
        let names =
            [&problem.parameter].into_iter().chain(&problem.model.states).map(Sym::to_string);
        let header = ["kind".into()].into_iter().chain(names).chain(COLUMNS.map(String::from));
        let header = header.chain(["exists".into()]).collect();
        Some(Ok(Table { header, rows: Box::new(rows.into_iter()) }))
    }
}
