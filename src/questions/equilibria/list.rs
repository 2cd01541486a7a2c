//! The list of all equilibria, as an answer.

use crate::algebra::{Cond, Expr, Sym, Trust, Values};
use crate::analysis::coordinates::with_states_for_labels;
use crate::analysis::equilibria::{Limits, Region, Solution, Solutions};
use crate::analysis::local::Local;
use crate::halt;
use crate::language::describe::InNames;
use crate::language::doc::{Doc, Table};
use crate::language::partial::{Missing, PartialList};
use crate::language::solutions::{Members, count_formula};
use crate::language::{Answer, Mode, Result, Scope, Setting, Value};
use crate::questions::points::{ENTRY_BUDGET, solved};
use crate::questions::stability::kind;
use std::sync::Arc;

pub struct Equilibria {
    pub setting: Setting,
    pub found: Arc<Solutions>,
    pub(super) limits: Limits,
}

fn as_point(solution: &Solution) -> Value {
    Value::Point(solution.point.clone())
}

impl Equilibria {
    pub fn of(scope: &Scope, region: Option<Region>) -> Result<Self> {
        let side = |(name, (lo, hi))| (name, Expr::number(lo), Expr::number(hi));
        let sides = region.into_iter().flatten().map(side).collect();
        Self::asked(scope, Limits { sides, interior: false })
    }

    /// Of the present model. Formulas to show beside numbers get little work if even the numbers
    /// were beyond the exact methods.
    pub fn asked(scope: &Scope, limits: Limits) -> Result<Self> {
        let own = scope.setting()?;
        let find = || Self::within(scope, own.clone(), limits.clone());
        let is_searched = || {
            let given = scope.in_mode(Mode::Given).setting().ok()?;
            let is_valued = given.values.len() == given.model.parameters().len();
            let found = (is_valued && given != own).then(|| solved(scope, &given, &limits))?;
            Some(found.ok()?.is_searched)
        };
        if scope.mode() == Mode::Formula && is_searched() == Some(true) {
            return halt::within(ENTRY_BUDGET / 3, find).unwrap_or_else(|| halt::give_up());
        }
        find()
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
        let known = self.found.formulas().iter().map(coordinate).collect();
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
            false => match self.narrower_question() {
                Some(advice) => format!("{doubt}; {advice}"),
                None => format!("{doubt}; state a box, as in `{}`", self.in_a_box()),
            },
        }
    }

    pub(super) fn in_a_box(&self) -> String {
        format!("equilibria({} = [0, 10])", self.setting.model.states[0])
    }

    /// What to ask instead, where the states are too many for a box to help.
    pub(super) fn narrower_question(&self) -> Option<&'static str> {
        const MOST_IN_A_BOX: usize = 5;
        let (states, facts) = (&self.setting.model.states, &self.setting.facts);
        (self.found.is_searched && states.len() > MOST_IN_A_BOX).then(|| {
            if self.limits.interior {
                "ask for one, as in `nearest(simulate(1000).final)`"
            } else if states.iter().any(|&state| facts.of_symbol(state).has(-1)) {
                "say `assume positive` if no state is negative, or ask for `interior` or `nearest(…)`"
            } else {
                "ask for `interior`, or for one as in `nearest(simulate(1000).final)`"
            }
        })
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
        let points = general.found.formulas().iter().map(there);
        Ok(match general.found.incompleteness() {
            Some(doubt) => Value::partial_list(points, &doubt.to_string()),
            None => Value::list(points),
        })
    }

    /// Whether the list is complete, and each of its formulas is one point.
    fn count_is_possible(&self) -> bool {
        let is_one = |s: &Solution| s.free.is_empty() && !s.is_family();
        let is_known = |s: &Solution| s.structure.is_none() || s.exists.doubt().is_none();
        self.found.incompleteness().is_none()
            && self.found.list.iter().all(|s| is_one(s) && is_known(s))
    }

    pub(super) fn has_parameters(&self) -> bool {
        self.setting.model.parameters().len() > self.setting.values.len()
    }

    /// Whether a formula can be zero with the coordinates in it as the assumptions allow.
    pub(super) fn can_vanish(&self, formula: &Expr) -> bool {
        let by_states = with_states_for_labels(formula, &self.setting.model.states);
        self.setting.facts.signs(&by_states).has(0)
    }

    /// Whether the number of equilibria is other than the number of formulas for some values.
    fn count_varies(&self) -> bool {
        let (facts, list) = (&self.setting.facts, &self.found.list);
        let may_repeat = |(k, new): (usize, &Solution)| {
            list[..k]
                .iter()
                .any(|old| old.may_coincide_with(new) && !facts.excludes(&old.coincides_with(new)))
        };
        !self.is_numeric()
            && (self.found.generic.iter().any(|value| self.can_vanish(value))
                || list.iter().any(|s| !facts.proves(&s.is_present()))
                || list.iter().enumerate().any(may_repeat))
    }

    /// Whether each formula is shown to give an equilibrium of its own, at all values.
    pub(super) fn all_always_exist(&self) -> bool {
        let is_fixed = || self.count_is_possible() && !self.count_varies();
        halt::within(ENTRY_BUDGET / 3, is_fixed) == Some(true)
    }

    /// Whether nothing in the list depends on a parameter without a value.
    pub(super) fn is_numeric(&self) -> bool {
        let is_fixed = |s: &Solution| {
            let conds = s.is_present().symbols().into_iter();
            s.point.iter().flat_map(Expr::symbols).chain(conds).all(|name| s.free.contains(&name))
        };
        self.found.generic.is_empty() && self.found.list.iter().all(is_fixed)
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
            "exists" => {
                let known = self.found.formulas().iter().map(|solution| solution.exists.clone());
                match self.found.incompleteness() {
                    Some(doubt) => Value::partial_list(known, &doubt.to_string()),
                    None => Value::list(known),
                }
            }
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

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        Ok(self.listing(in_names))
    }

    fn trust(&self) -> Trust {
        self.found.trust()
    }

    fn data(&self) -> Result<Value> {
        Ok(Value::list(self.items().unwrap_or_default()))
    }

    fn items(&self) -> Option<Vec<Value>> {
        Some(self.found.formulas().iter().map(as_point).collect())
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
        is_of_formulas.then_some(self.found.formulas().len())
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
