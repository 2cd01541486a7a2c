//! `equilibria`, `interior`, `nearest` and `is_equilibrium`.

use super::stability::Local;
use super::{Builtin, NO_OPTIONS, Options};
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Kind, Sym, Trust};
use crate::analysis::equilibria::{self, Region, Solution, Solutions};
use crate::eval::describe::{Twin, chain, decimal, forms, point_line, truth_line};
use crate::eval::doc::{Doc, Inline, Line, Table, enclosed, parts};
use crate::eval::{Answer, Call, Mode, Result, Scope, Setting, Value};
use crate::halt;
use crate::model::{listed, point_text};
use crate::syntax::source::Diagnostic;
use std::sync::Arc;

/// The work allowed for the conditions of one equilibrium in a list.
pub const ENTRY_BUDGET: u64 = 3_000_000;
const MAX_LISTED: usize = 64;

pub const TABLE: &[Builtin] = &[
    Builtin {
        name: "equilibria",
        signature: "equilibria, equilibria(x = [lo, hi], …)",
        help: "Every real equilibrium, or fixed point of a map, that the assumptions allow: closed form, existence and \
               stability. Options limit the search to a box. `[k]` is a point; `.complete` says whether the list is \
               proved complete, and `.exists[k]` when the k-th exists.",
        example: "N' = N*(a1 - N - b*M)\nM' = M*(a2 - c*N - M)\nassume positive\nequilibria",
        arguments: 0..=0,
        options: Options::Any,
        run: |call| Ok(Equilibria::of(call.scope, region(call)?)?.into()),
    },
    Builtin {
        name: "interior",
        signature: "interior",
        help: "The one equilibrium with every coordinate positive. Without values, the one that can be; under `always`, \
               the branch that is interior at the given values.",
        example: "x' = x*(a - b*y)\ny' = y*(d*x - c)\nassume positive\ninterior",
        arguments: 0..=0,
        options: NO_OPTIONS,
        run: interior,
    },
    Builtin {
        name: "nearest",
        signature: "nearest(P)",
        help: "The equilibrium nearest to a point, exactly.",
        example: "x' = 2 - x^2\nnearest(1.4)",
        arguments: 1..=1,
        options: NO_OPTIONS,
        run: nearest,
    },
    Builtin {
        name: "is_equilibrium",
        signature: "is_equilibrium(P)",
        help: "Whether the rates have values at the point and vanish there.",
        example: "x' = x*(1 - x - F); y' = -y\nis_equilibrium((1 - F, 0))",
        arguments: 1..=1,
        options: NO_OPTIONS,
        run: is_equilibrium,
    },
];

fn region(call: &Call) -> Result<Option<Region>> {
    let mut region = Region::new();
    for option in call.options {
        let (name, scope) = (option.target.name(), call.scope.in_mode(Mode::Given));
        if !scope.states().contains(&Sym::new(&name.text)) {
            return Err(Diagnostic::new(format!(
                "{} is not a state, so it cannot limit the search",
                name.text
            ))
            .at(&name.span)
            .help(format!("to set a parameter, write `equilibria with {} = …`", name.text)));
        }
        let exact = |end: &Expr| end.as_number().cloned().or_else(|| end.to_f64()?.try_into().ok());
        let ends = scope
            .eval(&option.value)?
            .as_vector()
            .and_then(|ends| ends.iter().map(exact).collect::<Option<Vec<_>>>());
        match ends.as_deref() {
            Some([lo, hi]) if lo < hi => {
                region.insert(Sym::new(&name.text), (lo.clone(), hi.clone()))
            }
            _ => {
                return Err(Diagnostic::new(
                    "expected a lower and a higher number, as in `[0, 10]`",
                )
                .at(&option.value.span));
            }
        };
    }
    Ok((!region.is_empty()).then_some(region))
}

fn note_limits(scope: &Scope, setting: &Setting, found: &Solutions) {
    if !setting.model.events.is_empty() {
        scope.warn(Diagnostic::new(
            "equilibria and their stability are those of the equations alone, without the events",
        ));
    }
    if let Some(doubt) = found.incompleteness() {
        scope.note(format!("Not every equilibrium may have been found: {doubt}."));
    }
}

fn interior(call: &Call) -> Result<Value> {
    let setting = call.scope.setting()?;
    let find = || equilibria::interior_equilibria(&setting.at_values(), &setting.facts);
    let found = call.scope.cached(("interior", setting.clone()), find)?;
    note_limits(call.scope, &setting, &found);
    let point = equilibria::interior(&found, &setting.facts).map_err(|error| {
        let all = found
            .list
            .is_empty()
            .then(|| halt::within(ENTRY_BUDGET, || Equilibria::of(call.scope, None).ok()))
            .flatten()
            .flatten();
        match all.as_ref().map(|all| &all.found.list[..]) {
            Some([]) => {
                error.help("the model has no equilibrium at all that the assumptions allow")
            }
            Some(list) if list.len() <= 16 => error.help(format!(
                "the equilibria are {}",
                listed(list.iter().map(|s| point_text(&s.point)))
            )),
            _ => error,
        }
    })?;
    call.scope.proviso(&point.exists);
    if found.list.len() > 1 && call.scope.mode() == Mode::Always {
        call.scope.note("`interior` is the branch that is interior at the given values.");
    }
    Ok(Value::Point(point.point))
}

fn nearest(call: &Call) -> Result<Value> {
    let all = Equilibria::of(call.scope, None)?;
    note_limits(call.scope, &all.setting, &all.found);
    let target = call.scope.in_mode(Mode::Given).point(&call.arguments[0])?;
    Ok(Value::Point(equilibria::nearest(&all.found, &target, &all.setting.facts)?.point))
}

/// A computed point with the error that it may well have, so that nothing is decided by noise.
pub fn blurred(point: Vec<Expr>) -> Vec<Expr> {
    let size = point.iter().filter_map(Expr::to_f64).fold(0.0, |size: f64, x| size.max(x.abs()));
    let blur = |c: Expr| match c.to_f64().filter(|_| c.trust() == Trust::Numerical) {
        Some(x) => Expr::estimate(x, 1e-7 * x.abs() + 1e-9 * size.max(1e-3)),
        None => c,
    };
    point.into_iter().map(blur).collect()
}

fn is_equilibrium(call: &Call) -> Result<Value> {
    let (setting, point) = (call.scope.setting()?, blurred(call.point(0)?));
    let cond = equilibria::is_equilibrium(&setting.at_values(), &point, &setting.facts)?;
    if cond.doubt().is_some() && point.iter().any(|c| c.trust() == Trust::Certified) {
        let interior = equilibria::interior_equilibria(&setting.at_values(), &setting.facts)?;
        if Equilibria::of(call.scope, None)?
            .found
            .list
            .iter()
            .chain(&interior.list)
            .any(|s| s.point == point)
        {
            return Ok(Cond::Known(true, Trust::Certified).into());
        }
    }
    Ok(cond.into())
}

pub struct Equilibria {
    pub setting: Setting,
    pub found: Arc<Solutions>,
    region: Option<Region>,
}

/// One equilibrium at the values, and the formula that gives it, if there is one.
pub struct Entry<'a> {
    pub setting: &'a Setting,
    pub solution: &'a Solution,
    pub general: Option<(&'a Setting, Solution)>,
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
            text = format!("no {}", noun[0]);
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

impl Entry<'_> {
    /// The equilibrium with as many parameters left as names as possible.
    pub fn most_general(&self) -> (&Setting, &Solution) {
        self.general
            .as_ref()
            .map_or((self.setting, self.solution), |(setting, solution)| (*setting, solution))
    }

    /// The point on one line, and any long formulas and its existence below.
    pub fn point(&self) -> (Line, Doc) {
        let ((setting, general), mut below) = (self.most_general(), Doc::default());
        let states = &setting.model.states;
        let exact = |point: &[Expr]| {
            enclosed("(", point.iter().map(|c| parts![forms(c).swap_remove(0)]), ")")
        };
        let is_short = !general.point.iter().any(Expr::has_label)
            && general
                .point
                .iter()
                .map(|c| if c.is_constant() { 2 } else { c.weight() })
                .sum::<u32>()
                <= 26;
        let numbers = self
            .solution
            .point
            .iter()
            .all(Expr::is_constant)
            .then(|| point_line(&self.solution.point));
        let rounded = general.point.iter().any(|c| !c.is_constant() || forms(c).len() > 1);
        let line = match (is_short, numbers) {
            (true, Some(numbers)) if rounded => {
                [exact(&general.point), parts![" = "], numbers].concat()
            }
            (true, _) => exact(&general.point),
            (false, numbers) => {
                let brief = |(c, &state): (&Expr, &Sym)| {
                    if c.size() == 1 { c.clone() } else { state.into() }
                };
                for (c, &state) in general.point.iter().zip(states).filter(|(c, _)| c.size() > 1) {
                    below.line(chain([
                        state.into(),
                        if c.is_constant() { decimal(c) } else { c.clone() },
                    ]));
                }
                numbers.unwrap_or_else(|| {
                    exact(&general.point.iter().zip(states).map(brief).collect::<Vec<_>>())
                })
            }
        };
        // A sign condition on a root is best left in terms of the coordinate.
        let plain = general.exists.map(&mut |e| {
            if matches!(e.kind(), Kind::Label(..)) && !e.has_root() {
                e.unlabelled()
            } else {
                e.clone()
            }
        });
        let mut facts = (*setting.facts).clone();
        facts.conditions.retain(|cond| !cond.exprs().iter().any(|e| e.has_any(states)));
        let exists = halt::within(ENTRY_BUDGET, || facts.reduce(&plain)).unwrap_or(plain);
        if !general.free.is_empty() {
            below.line(parts![format!("for any {}", listed(&general.free))]);
        } else if general.is_family() {
            below.line(parts!["one for each real root"]);
        }
        if exists.known().is_none() {
            below.line([parts![Inline::Faint("exists if ".into())], truth_line(&exists)].concat());
        }
        (line, below)
    }

    pub fn local(&self) -> Result<Local> {
        Local::new(self.setting.clone(), self.solution.point.clone())
    }

    pub fn general_local(&self) -> Option<Local> {
        let (setting, solution) = self.general.as_ref()?;
        halt::within(ENTRY_BUDGET, || Local::new((*setting).clone(), solution.point.clone()).ok())
            .flatten()
    }

    /// Writes each coordinate's label as the name of its state, for lines that follow the point.
    pub fn by_states(&self, mut doc: Doc) -> Doc {
        let states = &self.setting.model.states;
        doc.each_formula(&mut |e| {
            e.rewrite(&mut |part| match part.kind() {
                Kind::Label(name, _) => states
                    .iter()
                    .find(|&&state| equilibria::label(state) == *name)
                    .map(|&state| state.into()),
                _ => None,
            })
        });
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
        let special = self.found.generic.iter().filter(|e| e.weight() < 40).take(6);
        let special: Vec<Line> =
            special.map(|e| parts![self.setting.facts.reduce_sign(e, Signs::ZERO)]).collect();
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
