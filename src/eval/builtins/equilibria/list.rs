//! The list of all equilibria, as an answer.

use super::entry::with_states_for_labels;
use super::{ENTRY_BUDGET, Entry, note_limits};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym, Trust};
use crate::analysis::equilibria::{self, Region, Solution, Solutions};
use crate::eval::builtins::stability::Local;
use crate::eval::describe::Twin;
use crate::eval::doc::{Doc, Inline, Line, Table, enclosed, parts};
use crate::eval::{Answer, Result, Scope, Setting, Value};
use crate::halt;
use crate::model::listed;
use std::sync::Arc;

const MAX_LISTED: usize = 64;

pub struct Equilibria {
    pub setting: Setting,
    pub found: Arc<Solutions>,
    region: Option<Region>,
}

impl Equilibria {
    pub fn of(scope: &Scope, region: Option<Region>) -> Result<Self> {
        let setting = scope.setting()?;
        let find = || equilibria::equilibria(&setting.at_values(), &setting.facts, region.as_ref());
        let found = scope.cached(("equilibria", setting.clone(), region.clone()), find)?;
        note_limits(scope, &setting, &Solutions::default());
        Ok(Self { setting, found, region })
    }

    fn has_parameters(&self) -> bool {
        self.setting.model.parameters().len() > self.setting.values.len()
    }

    /// Whether a formula can be zero with the coordinates in it as the assumptions allow.
    fn can_vanish(&self, formula: &Expr) -> bool {
        let by_states = with_states_for_labels(formula, &self.setting.model.states);
        self.setting.facts.signs(&by_states).has(0)
    }

    /// Whether the number of equilibria is other than the number of formulas for some values.
    pub fn count_varies(&self) -> bool {
        !self.found.generic.is_empty()
            || self.found.list.iter().any(|s| !self.setting.facts.proves(&s.exists))
    }

    pub fn entries<'a>(&'a self, general: Option<&'a Self>, twin: &Twin) -> Vec<Entry<'a>> {
        let formulas = general
            .iter()
            .flat_map(|all| all.found.list.iter().flat_map(|s| s.members(&all.setting.facts)));
        let formulas: Vec<Solution> =
            formulas.filter(|s| s.exists.subs(&twin.example).known() != Some(false)).collect();
        let entry = |solution: &'a Solution| {
            let gives = |formula: &&Solution| {
                formula
                    .point
                    .iter()
                    .zip(&solution.point)
                    .all(|(f, n)| f.weight() <= 400 && twin.agrees(f, n))
            };
            let general = general.map(|all| &all.setting).zip(formulas.iter().find(gives).cloned());
            Entry { setting: &self.setting, solution, general }
        };
        self.found.list.iter().take(MAX_LISTED).map(entry).collect()
    }

    pub fn headline(&self) -> Doc {
        let (list, map) = (&self.found.list, self.setting.model.is_map);
        let points = list.iter().filter(|s| s.free.is_empty() && !s.is_family()).count();
        let noun =
            [["equilibria", "equilibrium"], ["fixed points", "fixed point"]][usize::from(map)];
        let plural = |count: usize, one: &str, many: &str| {
            (count > 0).then(|| format!("{count} {}", if count == 1 { one } else { many }))
        };
        let spanning = |fits: fn(usize) -> bool| list.iter().filter(|s| fits(s.free.len())).count();
        let sets = [
            plural(spanning(|n| n == 1), "curve", "curves"),
            plural(spanning(|n| n > 1), "surface", "surfaces"),
        ];
        let sets = sets.into_iter().flatten().map(|count| format!("{count} of {}", noun[0]));
        let families = plural(
            list.iter().filter(|s| s.free.is_empty() && s.is_family()).count(),
            "polynomial",
            "polynomials",
        );
        let families = families.map(|count| format!("{} at the real roots of {count}", noun[0]));
        let mut text =
            listed(plural(points, noun[1], noun[0]).into_iter().chain(sets).chain(families));
        let feasible = list
            .iter()
            .filter(|s| s.point.iter().all(|c| c.sign().is_some_and(|sign| sign >= 0)))
            .count();
        if list.is_empty() {
            let found = if self.found.incompleteness().is_some() { " found" } else { "" };
            text = format!("no {}{found}", noun[0]);
        } else if feasible < list.len() && list.iter().all(|s| s.floats().is_some()) {
            text += &format!(" ({feasible} feasible)");
        }
        let side = |(name, (lo, hi)): (&Sym, &(_, _))| {
            format!(
                "{name} = [{}, {}]",
                Expr::number(Clone::clone(lo)),
                Expr::number(Clone::clone(hi))
            )
        };
        let within = self
            .region
            .as_ref()
            .map(|region| format!(" in the box {}", listed(region.iter().map(side))))
            .unwrap_or_default();
        let generic = if self.has_parameters() { " for general values" } else { "" };
        let status = match self.found.incompleteness() {
            None => Inline::Faint(format!(
                "{}; proved complete{within}{generic}",
                self.found.trust().word()
            )),
            Some(doubt) => Inline::Bad(format!("not proved complete: {doubt}")),
        };
        let mut doc = Doc::from(parts![text, "; ", status]);
        if self.found.incompleteness().is_some() && !self.has_parameters() {
            doc.aside(format!(
                "To search a box of your own: equilibria({} = [0, 10])",
                self.setting.model.states[0]
            ));
        }
        doc
    }
}

impl Answer for Equilibria {
    fn noun(&self) -> &'static str {
        "a list of equilibria"
    }

    fn field_names(&self) -> Vec<String> {
        vec!["complete".into(), "exists".into()]
    }

    fn field(&self, name: &str) -> Result<Value> {
        Ok(match name {
            "complete" => Cond::exactly(self.found.incompleteness().is_none()).into(),
            _ => Value::list(self.found.list.iter().map(|solution| solution.exists.clone())),
        })
    }

    fn describe(&self, twin: &Twin) -> Result<Doc> {
        let mut doc = self.headline();
        for (i, entry) in self.entries(twin.answer(), twin).iter().enumerate() {
            let (point, mut below) = entry.point();
            let summary = |local: Result<Local>| match local {
                Ok(local) => {
                    let kind = local.kind_in_words();
                    let general = entry.general_local().or(kind.is_none().then_some(local));
                    (kind, general.and_then(|general| general.when_stable()))
                }
                Err(error) => {
                    (Some(Inline::Faint(format!("stability undecided: {}", error.message))), None)
                }
            };
            let undecided = || {
                (
                    Some(Inline::Faint("stability undecided: its formulas are too large".into())),
                    None,
                )
            };
            let (kind, condition) =
                halt::within(4 * ENTRY_BUDGET, || summary(entry.local())).unwrap_or_else(undecided);
            below.0.extend(condition.into_iter().flat_map(|line| Doc::from(line).0));
            doc.line(
                [
                    parts![Inline::Faint(format!("[{}] ", i + 1))],
                    point,
                    kind.map_or(Vec::new(), |kind| parts!["  ", kind]),
                ]
                .concat(),
            );
            doc.indented(entry.by_states(below));
        }
        if self.found.list.len() > MAX_LISTED {
            doc.aside(format!(
                "… and {} more; pick one as in equilibria[{}]",
                self.found.list.len() - MAX_LISTED,
                MAX_LISTED + 1
            ));
        }
        let special =
            self.found.generic.iter().filter(|e| e.weight() < 40 && self.can_vanish(e)).take(6);
        let special = Cond::any(special.map(|e| self.setting.facts.reduce_sign(e, Signs::ZERO)));
        let special = special.leaves().into_iter().filter(|cond| cond.known().is_none());
        let special: Vec<Line> = special.map(|cond| parts![cond.clone()]).collect();
        if !special.is_empty() {
            doc.line(
                [
                    parts![Inline::Faint(
                        "Special values, to be asked about on their own: ".into()
                    )],
                    enclosed("", special, ""),
                ]
                .concat(),
            );
        }
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        self.found.trust()
    }

    fn data(&self) -> Result<Value> {
        Ok(Value::list(self.items().unwrap_or_default()))
    }

    fn items(&self) -> Option<Vec<Value>> {
        Some(self.found.list.iter().map(|solution| Value::Point(solution.point.clone())).collect())
    }

    fn count(&self) -> Option<Value> {
        let list = &self.found.list;
        let doubt = self.found.incompleteness().map(|doubt| {
            format!(
                "{} found, but {doubt}; state a box, as in `equilibria({} = [0, 10])`",
                list.len(),
                self.setting.model.states[0]
            )
        });
        let curve = list
            .iter()
            .any(|s| !s.free.is_empty())
            .then(|| "there is a curve of equilibria, so they cannot be counted".to_owned());
        let family = list.iter().any(Solution::is_family).then(|| {
            "the number of real roots depends on parameters that have no values".to_owned()
        });
        Some(
            doubt
                .or(curve)
                .or(family)
                .map_or(list.len().into(), |reason| Value::Undecided(reason.into())),
        )
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let header =
            self.setting.model.states.iter().map(Sym::to_string).chain(["kind".into()]).collect();
        let row = |solution: &Solution| {
            let kind = Local::new(self.setting.clone(), solution.point.clone())
                .map_or(Value::None, |local| local.kind());
            solution.point.iter().cloned().map(Value::Scalar).chain([kind]).collect()
        };
        Some(Ok(Table { header, rows: Box::new(self.found.list.iter().map(row)) }))
    }
}
