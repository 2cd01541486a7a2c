//! The list of all equilibria, as an answer.

use super::entry::with_states_for_labels;
use super::{ENTRY_BUDGET, Entry};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Sym, Trust, Values};
use crate::analysis::equilibria::{Limits, Region, Solution, Solutions};
use crate::analysis::local::Local;
use crate::halt;
use crate::language::describe::Twin;
use crate::language::doc::{Doc, Inline, Line, Table, enclosed, parts};
use crate::language::partial::{Missing, PartialList};
use crate::language::solutions::{Members, count_formula};
use crate::language::{Answer, Mode, Result, Scope, Setting, Value};
use crate::model::Dynamics;
use crate::model::listed;
use crate::questions::points::solved;
use crate::questions::stability::{kind, kind_in_words, when_stable};
use std::sync::Arc;

const MAX_LISTED: usize = 64;

pub struct Equilibria {
    pub setting: Setting,
    pub found: Arc<Solutions>,
    limits: Limits,
}

fn as_point(solution: &Solution) -> Value {
    Value::Point(solution.point.clone())
}

impl Equilibria {
    pub fn of(scope: &Scope, region: Option<Region>) -> Result<Self> {
        let side = |(name, (lo, hi))| (name, Expr::number(lo), Expr::number(hi));
        let sides = region.into_iter().flatten().map(side).collect();
        Self::within(scope, scope.setting()?, Limits { sides, interior: false })
    }

    pub fn within(scope: &Scope, setting: Setting, limits: Limits) -> Result<Self> {
        let found = solved(scope, &setting, &limits)?;
        Ok(Self { setting, found, limits })
    }

    /// Those that there are in the present case.
    pub fn members(&self, scope: &Scope) -> Result<Members> {
        let mut members = Members::of(scope, &self.found, &self.setting.facts)?;
        if self.found.incompleteness().is_some() {
            members.doubt = members.doubt.map(|doubt| self.with_advice(&doubt));
        }
        Ok(members)
    }

    /// One state at each equilibrium.
    fn coordinates(&self, scope: &Scope, state: Sym) -> Result<Value> {
        let place = self.setting.model.place(state).unwrap_or_default();
        let coordinate = |solution: &Solution| Value::from(solution.point[place].clone());
        if scope.explores() {
            return Ok(self.members(scope)?.sorted(scope)?.list(coordinate));
        }
        let known = self.found.list.iter().map(coordinate).collect();
        Ok(match self.count() {
            Some(Value::Undecided(reason)) => {
                PartialList { known, reason, missing: Missing::Varying }.into()
            }
            _ => Value::List(known),
        })
    }

    fn with_advice(&self, doubt: &str) -> String {
        match self.has_parameters() {
            true => doubt.into(),
            false => format!(
                "{doubt}; state a box, as in `equilibria({} = [0, 10])`",
                self.setting.model.states[0]
            ),
        }
    }

    /// The general formulas with the given values put in, or `none` where one has no real value.
    fn formulas(&self, scope: &Scope) -> Result<Value> {
        let scope = scope.without_cases().general();
        let general =
            Setting { values: Values::new(), facts: scope.facts()?, model: scope.model()? };
        let general = Self::within(&scope, general, self.limits.clone())?;
        let there = |solution: &Solution| {
            let point: Vec<Expr> =
                solution.point.iter().map(|c| c.subs(&self.setting.values)).collect();
            let lacks_value = |c: &Expr| c.is_constant() && c.to_f64().is_none();
            if point.iter().any(lacks_value) { Value::None } else { Value::Point(point) }
        };
        let points = general.found.list.iter().map(there);
        Ok(match general.found.incompleteness() {
            Some(doubt) => Value::partial_list(points, &doubt.to_string()),
            None => Value::list(points),
        })
    }

    /// Whether the list is complete, and each of its formulas is one point.
    fn count_is_possible(&self) -> bool {
        self.found.incompleteness().is_none()
            && self.found.list.iter().all(|s| s.free.is_empty() && !s.is_family())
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
    fn count_varies(&self) -> bool {
        let (facts, list) = (&self.setting.facts, &self.found.list);
        let may_repeat = |(k, new): (usize, &Solution)| {
            list[..k].iter().any(|old| !facts.excludes(&old.coincides_with(new)))
        };
        !self.is_numeric()
            && (self.found.generic.iter().any(|value| self.can_vanish(value))
                || list.iter().any(|s| !facts.proves(&s.is_present()))
                || list.iter().enumerate().any(may_repeat))
    }

    /// Whether nothing in the list depends on a parameter without a value.
    fn is_numeric(&self) -> bool {
        let is_fixed = |s: &Solution| {
            let conds = s.is_present().symbols().into_iter();
            s.point.iter().flat_map(Expr::symbols).chain(conds).all(|name| s.free.contains(&name))
        };
        self.found.generic.is_empty() && self.found.list.iter().all(is_fixed)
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
        let list = &self.found.list;
        let points = list.iter().filter(|s| s.free.is_empty() && !s.is_family()).count();
        let noun = match self.setting.model.dynamics {
            Dynamics::Flow => ["equilibria", "equilibrium"],
            Dynamics::Map => ["fixed points", "fixed point"],
        };
        let noun =
            noun.map(
                |noun| if self.limits.interior { format!("interior {noun}") } else { noun.into() },
            );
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
            listed(plural(points, &noun[1], &noun[0]).into_iter().chain(sets).chain(families));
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
        let sides = self.limits.sides.iter().map(|(name, lo, hi)| format!("{name} = [{lo}, {hi}]"));
        let within = match self.limits.sides.is_empty() {
            true => String::new(),
            false => format!(" in the box {}", listed(sides)),
        };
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
        let states = self.setting.model.states.iter().map(|state| state.name());
        ["complete", "exists", "formulas", "interior"]
            .into_iter()
            .chain(states)
            .map(String::from)
            .collect()
    }

    fn field(&self, name: &str) -> Result<Value> {
        Ok(match name {
            "complete" => Cond::exactly(self.found.incompleteness().is_none()).into(),
            "exists" => Value::list(self.found.list.iter().map(|solution| solution.exists.clone())),
            _ => Value::None,
        })
    }

    fn field_in(&self, scope: &Scope, name: &str) -> Result<Value> {
        match name {
            "formulas" => self.formulas(scope),
            "interior" => {
                let limits = Limits { interior: true, ..self.limits.clone() };
                Ok(Self::within(scope, self.setting.clone(), limits)?.into())
            }
            "complete" | "exists" => {
                scope.speak_of_formulas();
                self.field(name)
            }
            state => self.coordinates(scope, Sym::new(state)),
        }
    }

    fn describe(&self, twin: &Twin) -> Result<Doc> {
        let mut doc = self.headline();
        for (i, entry) in self.entries(twin.answer(), twin).iter().enumerate() {
            let (point, mut below) = entry.point();
            let summary = |local: Result<Local>| match local {
                Ok(local) => {
                    let kind = kind_in_words(&local);
                    let general = entry.general_local().or(kind.is_none().then_some(local));
                    (kind, general.and_then(|general| when_stable(&general)))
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
                "… and {} more; pick one as in equilibria{}[{}]",
                self.found.list.len() - MAX_LISTED,
                if self.is_numeric() { "" } else { ".formulas" },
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

    fn in_case(&self, scope: &Scope) -> Option<Result<Value>> {
        scope.explores().then(|| Ok(self.members(scope)?.sorted(scope)?.list(as_point)))
    }

    fn ordered(&self, scope: &Scope) -> Option<Result<Value>> {
        let is_open = !self.is_numeric() && self.count_is_possible();
        if !is_open && !scope.is_judging() {
            return None;
        }
        let ordered = || {
            let before = scope.choices();
            let members = self.members(scope)?.sorted(scope)?;
            if members.doubt.is_some() {
                return Ok(members.list(as_point));
            }
            // A point of a curve is one of the curve only where that exists.
            members.curves.iter().for_each(|curve| scope.restrict(curve.exists.clone()));
            let chosen = scope.choices();
            if !scope.is_judging() && scope.mode() == Mode::Given && chosen != before {
                let chosen =
                    self.setting.facts.reduce(&chosen.map(&mut Expr::unlabelled)).to_string();
                let place = if chosen.len() < 60 {
                    format!("where {chosen}")
                } else {
                    "at some values".into()
                };
                scope.note(format!("This is the order {place}; `equilibria.formulas` numbers the formulas whatever the values."));
            }
            Ok(Value::list(members.points.iter().chain(&members.curves).map(as_point)))
        };
        Some(ordered())
    }

    fn count_in(&self, scope: &Scope) -> Option<Result<Value>> {
        let names = self.found.list.iter().flat_map(|s| &s.point).chain(&self.found.generic);
        let is_split = scope.explores()
            && names
                .into_iter()
                .all(|e| e.has_any(&self.setting.model.states) || scope.has_cases(e));
        if is_split {
            return Some(self.members(scope).map(|members| members.count(&self.setting.facts)));
        }
        (self.count_is_possible() && !self.is_numeric()).then(|| {
            let model = self.setting.at_values();
            let of_parameters =
                |need: &&Cond| need.exprs().iter().all(|e| !e.has_any(&model.states));
            let defined = Cond::all(model.domain.conjuncts().iter().filter(of_parameters).cloned());
            Ok(count_formula(scope, &self.found, &self.setting.facts.with(&defined)))
        })
    }

    fn formula_count(&self) -> Option<usize> {
        let is_of_formulas =
            self.count_is_possible() && !self.is_numeric() && !self.limits.interior;
        is_of_formulas.then_some(self.found.list.len())
    }

    fn count(&self) -> Option<Value> {
        let list = &self.found.list;
        let reason = if let Some(doubt) = self.found.incompleteness() {
            format!("{} found, but {}", list.len(), self.with_advice(&doubt.to_string()))
        } else if list.iter().any(|s| !s.free.is_empty()) {
            "there is a curve of equilibria, so they cannot be counted".into()
        } else if list.iter().any(Solution::is_family) || self.count_varies() {
            "how many exist depends on parameters that have no values".into()
        } else {
            return Some(list.len().into());
        };
        Some(Value::Undecided(reason.into()))
    }

    fn table(&self) -> Option<Result<Table<'_>>> {
        let header =
            self.setting.model.states.iter().map(Sym::to_string).chain(["kind".into()]).collect();
        let row = |solution: &Solution| {
            let kind = Local::new(self.setting.clone(), solution.point.clone())
                .map_or(Value::None, |local| kind(&local));
            solution.point.iter().cloned().map(Value::Scalar).chain([kind]).collect()
        };
        Some(Ok(Table { header, rows: Box::new(self.found.list.iter().map(row)) }))
    }
}
