//! Thresholds as a paper states them.

use super::entry::{DegenerateKind, ThresholdEntry};
use super::lists::ThresholdLists;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Kind};
use crate::analysis::cases::{Cases, GeneralCase};
use crate::analysis::thresholds::{CriticalRoot, SteadyBifurcation, ThresholdDoubt, ThresholdType};
use crate::halt::Allowance;
use crate::language::Value;
use crate::language::describe::{InNames, chain, decimal, forms};
use crate::language::doc::{Doc, Inline, Line, enclosed, parts};
use crate::language::prose::listed;
use crate::model::Dynamics;
use crate::questions::cases::{WORDING_BUDGET, is_short};

/// The work for all that is printed, about four seconds. A field that is asked for has its own.
pub const SHOWING_BUDGET: u64 = 70_000_000;
/// A coefficient that is heavier than this, about three lines, is left to its field.
const MOST_WEIGHT: u32 = 130;
/// Only their signs matter at a fold, so there a formula must fit a part of a line.
const MOST_AT_A_FOLD: u32 = 50;

pub fn plural(wanted: ThresholdType) -> &'static str {
    match wanted {
        ThresholdType::Fold => "folds",
        ThresholdType::BranchPoint => "branch points",
        ThresholdType::Hopf => "Hopf points",
        ThresholdType::Flip => "flips",
        ThresholdType::NeimarkSacker => "Neimark-Sacker points",
    }
}

pub fn all(lists: &ThresholdLists, in_names: &InNames) -> Doc {
    let (mut doc, mut absent, mut asides) = (Doc::default(), Vec::new(), Vec::new());
    let (mut entries, mut doubts) = (Vec::new(), Vec::<(String, Vec<String>)>::new());
    let work = Allowance::new(SHOWING_BUDGET);
    let place = if lists.problem.is_named { " on this equilibrium" } else { "" };
    for &wanted in lists.problem.types() {
        let (found, varies) = lists.in_general(wanted, &work);
        let general = in_names.answer::<ThresholdLists>().filter(|_| !found.list.is_empty());
        let general =
            general.map_or(Vec::new(), |all| all.entries(&all.in_general(wanted, &work).0));
        let mut general: Vec<_> = general.into_iter().map(Some).collect();
        general.resize_with(found.list.len(), || None);
        entries.extend(lists.entries(&found).into_iter().zip(general));
        if found.forbidden > 0 {
            asides.push(format!(
                "Left out: {} of an unstable equilibrium whose oscillations would break the assumptions.",
                plural(wanted)
            ));
        }
        match &found.doubt {
            Some(ThresholdDoubt::Delays) => {
                asides.push("For the Hopf points of a delay equation, ask `critical_delay`.".into())
            }
            Some(doubt) => {
                let more = if found.list.is_empty() { "" } else { "more " };
                let (doubt, these) = (doubt.to_string(), format!("{more}{}", plural(wanted)));
                match doubts.iter_mut().find(|(known, _)| *known == doubt) {
                    Some((_, all)) => all.push(these),
                    None => doubts.push((doubt, vec![these])),
                }
            }
            None if found.forbidden > 0 => {}
            None if found.list.is_empty() && varies => {
                asides.push(format!("There are no {}{place} at general values.", plural(wanted)))
            }
            None if found.list.is_empty() => absent.push(plural(wanted)),
            None => {}
        }
    }
    let values: Option<Vec<f64>> =
        entries.iter().map(|(entry, _)| entry.point.value.to_f64()).collect();
    let mut order = Vec::from_iter(0..entries.len());
    values.iter().for_each(|values| order.sort_by(|&a, &b| values[a].total_cmp(&values[b])));
    for (entry, general) in order.into_iter().map(|k| &entries[k]) {
        doc.0.extend(one(entry, general.as_ref(), in_names, false, &work).0);
    }
    if !absent.is_empty() {
        doc.line(parts![format!("There are no {}{place}.", any_of(absent))]);
    }
    for (doubt, these) in doubts {
        doc.aside(format!("There may be {}: {doubt}.", any_of(these)));
    }
    asides.into_iter().for_each(|aside| doc.aside(aside));
    doc
}

fn any_of(names: Vec<impl ToString>) -> String {
    listed(names).replace(" and ", " or ")
}

/// With √a·√b/√c as √(ab/c), which it is wherever it has a value.
fn under_one_root(formula: &Expr) -> Expr {
    let halves = |factor: &Expr| match factor.kind() {
        Kind::Power(base, n) if n.as_integer().is_none() && !base.is_constant() => {
            Some((base.clone(), (n * Expr::integer(2)).as_integer()?))
        }
        _ => None,
    };
    formula.rewrite(&mut |part| {
        let roots: Vec<(Expr, i64)> = part.factors().iter().filter_map(halves).collect();
        (roots.len() > 1).then(|| {
            let others = part.factors().iter().filter(|f| halves(f).is_none()).map(under_one_root);
            let whole = roots.iter().map(|(base, n)| base.powi(n / 2));
            let radicand = Expr::product(roots.iter().map(|(base, n)| base.powi(n % 2)));
            Expr::product(others.chain(whole).chain([radicand.sqrt()]))
        })
    })
}

/// An entry, and the same with the parameters as names, if that could be had.
struct Shown<'a> {
    entry: &'a ThresholdEntry,
    general: Option<&'a ThresholdEntry>,
    in_names: &'a InNames,
    work: &'a Allowance,
    doc: Doc,
}

/// With the null vectors if it is shown `in_full`.
pub fn one(
    entry: &ThresholdEntry,
    general: Option<&ThresholdEntry>,
    in_names: &InNames,
    in_full: bool,
    work: &Allowance,
) -> Doc {
    let general =
        general.filter(|general| in_names.agrees(&general.point.value, &entry.point.value));
    let mut shown = Shown { entry, general, in_names, work, doc: Doc::default() };
    let (problem, point) = (&entry.problem, &entry.point);
    let (kind, kind_needs) = entry.in_general("kind", work);
    let name = match (&kind, point.threshold_type()) {
        (_, ThresholdType::Hopf) => "Hopf bifurcation".into(),
        (_, ThresholdType::NeimarkSacker) => "Neimark-Sacker bifurcation".into(),
        (Value::Text(word), _) => format!("{word} bifurcation"),
        (_, other) => plural(other).trim_end_matches('s').into(),
    };
    let name =
        if matches!(kind, Value::Text(_)) { name } else { name.replace("bifurcation", "point") };
    let value = in_names.scalar(general.map(|general| &general.point.value), &point.value);
    let mut doc = Doc::from([parts![name, " at ", problem.parameter, " = "], value].concat());
    shown.condition("if ", &point.provided, &Cond::TRUE);
    let states = enclosed("(", problem.model.states.iter().map(|&state| parts![state]), ")");
    shown.vector(
        if point.point.len() == 1 { parts![problem.model.states[0]] } else { states },
        "point",
    );
    match (&kind, kind.as_answer::<DegenerateKind>()) {
        (_, Some(DegenerateKind(why))) => shown.doc.line(parts![format!("degenerate: {why}")]),
        (Value::Undecided(why), _) => {
            shown.doc.line(parts![format!("its kind is undecided: {why}")])
        }
        _ => shown.kind_condition(&kind_needs),
    }
    match &point.critical {
        CriticalRoot::Steady(steady) if !steady.is_fold() => shown.branch_point(steady, &kind),
        CriticalRoot::Steady(_) | CriticalRoot::Turn(_) => shown.fold(),
        CriticalRoot::Oscillating(_) => shown.oscillation(),
    }
    if in_full && point.point.len() > 1 {
        shown.vector(parts!["right eigenvector v"], "right");
        shown.vector(parts!["left eigenvector w"], "left");
    }
    doc.indented(shown.doc);
    doc.each_formula(&mut under_one_root);
    doc
}

impl Shown<'_> {
    fn formula(&self, name: &str) -> Option<Value> {
        self.general.map(|general| general.in_general(name, self.work).0)
    }

    /// `cond` without what the assumptions and `given` say already.
    fn reduced(&self, cond: &Cond, given: &Cond) -> Cond {
        let facts = self.entry.problem.facts.with(given);
        self.work.within(WORDING_BUDGET, || facts.reduce(cond)).unwrap_or_else(|| cond.clone())
    }

    fn condition(&mut self, lead: &str, cond: &Cond, given: &Cond) {
        match self.reduced(cond, given) {
            cond if cond.known().is_some() => {}
            cond if is_short(&cond) => self.doc.line(parts![lead, cond]),
            _ => self.doc.line(parts![lead, "conditions hold that are too long to show"]),
        }
    }

    /// What its kind `needs`, apart from the coefficient a being other than 0, which goes without saying.
    fn kind_condition(&mut self, needs: &Cond) {
        let mut given = self.entry.point.provided.clone();
        if needs.known().is_none()
            && self.entry.point.threshold_type().is_steady()
            && let Value::Scalar(a) = self.entry.in_general("a", self.work).0
            && !a.is_zero()
        {
            given = Cond::all([given, self.where_signed(&a, Signs::NON_ZERO)]);
        }
        self.condition("of this kind if ", needs, &given);
    }

    fn vector(&mut self, lead: Line, name: &str) {
        let Value::Point(vector) = self.entry.in_general(name, self.work).0 else { return };
        let fits =
            |vector: &Vec<Expr>| vector.iter().map(Expr::weight).sum::<u32>() <= 2 * MOST_WEIGHT;
        let agrees = |formulas: &Vec<Expr>| {
            *formulas != vector
                && formulas.iter().zip(&vector).all(|(f, n)| f == n || self.in_names.agrees(f, n))
        };
        let formulas = self.formula(name).and_then(|f| f.as_vector()).filter(agrees).filter(fits);
        let short =
            |e: &Expr| if formulas.is_some() { decimal(e) } else { forms(e).swap_remove(0) };
        let own = Some(vector.iter().map(short).collect()).filter(fits);
        let written = |vector: Vec<Expr>| match &vector[..] {
            [only] => parts![" = ", only.clone()],
            _ => enclosed(" = (", vector.into_iter().map(|e| parts![e]), ")"),
        };
        let line: Line = formulas.into_iter().chain(own).flat_map(written).collect();
        let line = if line.is_empty() { too_long(name) } else { line };
        self.doc.line([lead, line].concat());
    }

    /// `lead = formula = number`, with its sign if that is not plain. Gives the value.
    fn coefficient(&mut self, lead: &str, name: &str) -> Option<Expr> {
        let value = match self.entry.in_general(name, self.work).0 {
            Value::Scalar(value) => value,
            Value::Undecided(why) => {
                self.doc.line(parts![lead, Inline::Faint(format!(" is undecided: {why}"))]);
                return None;
            }
            _ => return None,
        };
        let is_fold = self.entry.point.threshold_type() == ThresholdType::Fold;
        let most = if is_fold { MOST_AT_A_FOLD } else { MOST_WEIGHT };
        let formula = self.formula(name).and_then(|f| f.as_scalar().cloned());
        let formula =
            self.in_names.formula(formula.as_ref(), &value).filter(|f| f.weight() <= most);
        let line = match formula {
            Some(formula) => [parts![" = "], chain([formula, decimal(&value)])].concat(),
            None if value.is_constant() || value.weight() <= most => {
                [parts![" = "], chain(forms(&value))].concat()
            }
            None => too_long(name),
        };
        let sign = match self.sign(&value).filter(|_| !value.is_constant() && name != "omega") {
            Some(1) => "  (positive)",
            Some(_) => "  (negative)",
            None => "",
        };
        self.doc.line([parts![lead], line, parts![Inline::Faint(sign.into())]].concat());
        Some(value)
    }

    fn where_signed(&self, value: &Expr, signs: Signs) -> Cond {
        self.reduced(&Cond::sign(value.clone(), signs), &self.entry.point.provided)
    }

    fn sign(&self, value: &Expr) -> Option<i8> {
        [-1, 1]
            .into_iter()
            .find(|&sign| self.where_signed(value, Signs::of(sign)).known() == Some(true))
    }

    /// The word for each sign of a coefficient, or the one that applies.
    fn by_sign(&mut self, value: &Expr, symbol: &str, [negative, positive]: [&str; 2]) {
        let line = match (self.sign(value), self.where_signed(value, Signs::POSITIVE)) {
            _ if value.is_zero() => parts![format!("degenerate: {}", ThresholdDoubt::HigherOrder)],
            (Some(sign), _) => parts![if sign < 0 { negative } else { positive }],
            (None, cond @ Cond::Sign(..)) if is_short(&cond) => {
                parts![positive, " if ", cond, format!(", and {negative} if the reverse")]
            }
            (None, _) => {
                parts![format!("{positive} if {symbol} is positive, and {negative} if negative")]
            }
        };
        self.doc.line(line);
    }

    fn fold(&mut self) {
        self.coefficient(&format!("w·∂F/∂{}", self.entry.problem.parameter), "transversality");
        self.coefficient("w·D²F(v, v)", "a");
    }

    fn branch_point(&mut self, steady: &SteadyBifurcation, kind: &Value) {
        let a = self.coefficient("coefficient a", "a");
        self.coefficient("coefficient b", "b");
        if matches!(kind, Value::Text(word) if &**word == "pitchfork") {
            if let Some(cubic) = self.coefficient("cubic coefficient", "cubic") {
                self.by_sign(&cubic, "that", ["supercritical", "subcritical"]);
            }
            return;
        }
        let problem = &self.entry.problem;
        let case = GeneralCase::new(&problem.facts, &self.entry.point.provided);
        let has_direction =
            self.work.within(4 * WORDING_BUDGET, || steady.has_direction(problem, &case));
        if let (Some(a), Some(Ok(true))) = (a.filter(|a| !a.is_zero()), has_direction) {
            self.by_sign(&a, "the coefficient a", ["forward", "backward"]);
            let supposed = case.take_supposed();
            self.condition("provided that ", &supposed, &self.entry.point.provided);
        }
    }

    fn oscillation(&mut self) {
        let (problem, point) = (&self.entry.problem, &self.entry.point);
        if point.threshold_type() != ThresholdType::Flip {
            self.coefficient("omega", "omega");
        }
        let growth = match problem.model.dynamics {
            Dynamics::Flow => "Re dλ",
            Dynamics::Map => "d|λ|",
        };
        self.coefficient(
            &format!("transversality {growth}/d{}", problem.parameter),
            "transversality",
        );
        if let Some(l1) = self.coefficient("l1", "l1") {
            self.by_sign(&l1, "l1", ["supercritical", "subcritical"]);
        }
    }
}

fn too_long(field: &str) -> Line {
    parts![Inline::Faint(format!(" is too long to show here: it is the field `.{field}`"))]
}
