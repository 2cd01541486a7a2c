//! The verdict on an equilibrium, in words and as fields.

use super::kinds::{kind, name};
use crate::algebra::{Cond, Trust};
use crate::analysis::eigen::eigenvalues;
use crate::analysis::local::{Linearly, Local};
use crate::analysis::stability::PointType;
use crate::halt;
use crate::language::describe::{InNames, MAX_SHOWN, decimal, truth_line};
use crate::language::doc::{Doc, Inline, Line, enclosed, parts};
use crate::language::{Answer, Result, Scope, Value};
use crate::model::Dynamics;
use crate::questions::delay::report_each;
use crate::questions::linear::ROOTS;
use crate::questions::points::ENTRY_BUDGET;

/// The conditions that follow an entry of a list fill at most this many lines.
const LISTED_LINES: usize = 10;

fn word(verdict: Linearly) -> &'static str {
    match verdict {
        Linearly::Stable => "stable",
        Linearly::Unstable => "unstable",
        Linearly::Critical => "non-hyperbolic",
    }
}

/// The kind, or else the verdict, if the values settle it.
pub fn kind_in_words(local: &Local) -> Option<Inline> {
    let verdict = local.verdict();
    let kinds = verdict.map(|_| local.stability.kinds()).unwrap_or_default();
    let kind = kinds.iter().find(|(_, cond)| cond.known() == Some(true)).map(|(name, _)| *name);
    let text = match (kind, verdict) {
        (Some(PointType::NonHyperbolic), Some(Linearly::Unstable)) => "non-hyperbolic, unstable",
        (Some(kind), _) => name(kind),
        (None, Some(verdict)) => word(verdict),
        (None, None) => {
            let doubt = local.stability.roots.inside.doubt().filter(|_| local.is_numeric())?;
            return Some(Inline::Faint(format!("stability undecided: {doubt}")));
        }
    };
    Some(match verdict {
        Some(Linearly::Stable) => Inline::Good(text.into()),
        Some(Linearly::Unstable) => Inline::Bad(text.into()),
        Some(Linearly::Critical) | None => text.into(),
    })
}

/// `stable if …`, where that depends on parameters.
pub fn when_stable(local: &Local) -> Option<Line> {
    if local.is_numeric() {
        return None;
    }
    let conditions = halt::within(2 * ENTRY_BUDGET, || local.conditions())?;
    let delay = if local.stability.is_delay_independent() { "" } else { "without delay, " };
    let roots = if local.needs_distinct_roots { "if no root is double, " } else { "" };
    let words = |text: &str| Inline::Faint(format!("{roots}{delay}{text}"));
    // What is known of named coordinates, such as the slope at a root, is no assumption of the user's.
    let is_assumed = |cond: &Cond| cond.symbols().iter().all(|name| !name.is_private());
    let has_assumptions = local.setting.facts.conditions.iter().any(is_assumed);
    match conditions.known() {
        None if Doc::from(truth_line(&conditions)).abbreviated(&|_| false).height()
            > LISTED_LINES =>
        {
            Some(parts![words("stable under conditions that are too long to list")])
        }
        Some(true) => Some(parts![words("stable wherever it exists")]),
        Some(false) if !has_assumptions => Some(parts![words("never stable")]),
        Some(false) => Some(parts![words("never stable under the assumptions")]),
        None => Some([parts![words("stable if ")], truth_line(&conditions)].concat()),
    }
}

fn reason(local: &Local) -> String {
    let root = if local.stability.has_delays() { "characteristic root" } else { "eigenvalue" };
    let [inside, outside] = match local.system.dynamics {
        Dynamics::Flow => ["a negative real part", "a positive real part"],
        Dynamics::Map => ["a modulus below 1", "a modulus above 1"],
    };
    match local.verdict() {
        Some(Linearly::Stable) => format!("every {root} has {inside}"),
        Some(Linearly::Unstable) => format!("some {root} has {outside}"),
        Some(Linearly::Critical) => format!(
            "some {root} is on the edge of the stable region and none is beyond it, so the linearisation does not decide"
        ),
        None if local.is_numeric() => {
            local.stability.roots.inside.doubt().unwrap_or("a sign could not be decided").into()
        }
        None => "it depends on the parameters".into(),
    }
}

fn eigenvalue_line(local: &Local) -> Option<Line> {
    let find = || eigenvalues(&local.system, ROOTS.min(4), &local.setting.facts).ok();
    let found = local.is_numeric().then(find)??;
    let (lead, most) = if found.complete_from.is_some() {
        ("rightmost roots: ", 4)
    } else {
        ("eigenvalues: ", 12)
    };
    let more =
        if found.values.len() > most || found.complete_from.is_some() { ", …" } else { "" };
    Some(
        [
            parts![Inline::Faint(lead.into())],
            enclosed("", found.values.iter().take(most).map(|z| parts![decimal(z)]), more),
        ]
        .concat(),
    )
}

/// The verdict with its reason, and the conditions from `general` or from this.
pub fn report(local: &Local, general: Option<&Local>, in_names: &InNames) -> (Doc, Doc) {
    let mut doc = Doc::default();
    let trust = Inline::Faint(format!("  ({})", local.trust().word()));
    doc.line(parts![
        kind_in_words(local).filter(|_| local.verdict().is_some()).unwrap_or("undecided".into()),
        ": ",
        reason(local),
        trust
    ]);
    if local.verdict().is_none() && !local.is_numeric() {
        doc.0.clear();
    }
    doc.0.extend(eigenvalue_line(local).into_iter().flat_map(|line| Doc::from(line).0));
    (doc, conditions(general.filter(|general| !general.is_numeric()).unwrap_or(local), in_names))
}

fn conditions(source: &Local, in_names: &InNames) -> Doc {
    let mut doc = Doc::default();
    let conditions =
        (!source.is_numeric()).then(|| source.open_conditions(3 * ENTRY_BUDGET)).flatten();
    let is_cooperative = source.stability.blocks.iter().any(|block| block.threshold.is_some());
    let name = match source.system.dynamics {
        Dynamics::Flow | Dynamics::Map if is_cooperative => "Stability",
        Dynamics::Flow => "Routh-Hurwitz",
        Dynamics::Map => "Jury",
    };
    let delay = match (source.stability.has_delays(), source.stability.is_delay_independent()) {
        (false, _) => "",
        (true, true) => " at any delay",
        (true, false) => " without delay",
    };
    let case = format!(
        "{delay}{}",
        if source.needs_distinct_roots { ", if no root is double" } else { "" }
    );
    match conditions.as_ref().map(|conditions| (conditions.known(), conditions.conjuncts())) {
        None if source.is_numeric() => {}
        None => doc.aside(format!(
            "{name} conditions{case}: they were not settled in general; with values, `stable(…)` tests them."
        )),
        Some((Some(true), _)) => doc
            .line(parts![format!("{name} conditions{case}: they hold wherever the point exists")]),
        Some((Some(false), _)) => doc.line(parts![format!(
            "{name} conditions{case}: they never hold, so it is never stable{delay}"
        )]),
        Some((None, conditions))
            if conditions.iter().flat_map(Cond::exprs).all(|e| e.weight() <= MAX_SHOWN) =>
        {
            doc.line(parts![format!(
                "{name} conditions{case}: where it exists, it is stable if and only if"
            )]);
            let mut list = Doc::default();
            for condition in conditions {
                let status = condition.subs(&in_names.example).known();
                let status = status.map(|holds| {
                    if holds {
                        Inline::Good("  (holds)".into())
                    } else {
                        Inline::Bad("  (fails)".into())
                    }
                });
                list.line([truth_line(condition), status.into_iter().collect()].concat());
            }
            doc.indented(list);
        }
        _ => doc.aside(format!(
            "{name} conditions: they are too long to show; `stable(…)` still tests them."
        )),
    }
    doc
}

impl Answer for Local {
    fn noun(&self) -> &'static str {
        "a stability analysis"
    }

    fn field_names(&self) -> Vec<String> {
        ["verdict", "reason", "kind", "conditions"].map(String::from).into()
    }

    fn field(&self, name: &str) -> Result<Value> {
        Ok(match name {
            "verdict" => self
                .verdict()
                .map(word)
                .map_or_else(|| Value::Undecided(reason(self).into()), Value::from),
            "reason" => reason(self).as_str().into(),
            "kind" => kind(self),
            _ => Value::list(self.conditions().conjuncts().iter().cloned()),
        })
    }

    fn field_in(&self, scope: &Scope, name: &str) -> Result<Value> {
        if matches!(name, "conditions" | "reason") {
            scope.speak_of_formulas();
        } else if name == "verdict" && scope.explores() && !self.is_numeric() {
            let roots = &self.stability.roots;
            for (word, cond) in [("stable", &roots.inside), ("unstable", &roots.some_outside)] {
                if scope.decide(cond)? {
                    return Ok(word.into());
                }
            }
            return Ok("non-hyperbolic".into());
        }
        self.field(name)
    }

    fn describe(&self, in_names: &InNames) -> Result<Doc> {
        let general = in_names.answer::<Self>().filter(|general| {
            general.point.iter().zip(&self.point).all(|(f, n)| in_names.agrees(f, n))
        });
        let (verdict, conditions) = report(self, general, in_names);
        let general = general.map(|general| (&general.setting, &general.point[..]));
        let delays = report_each((&self.setting, &self.point), general, in_names);
        Ok(Doc([verdict.0, conditions.0, delays.0].concat()))
    }

    fn trust(&self) -> Trust {
        self.stability.roots.inside.trust().max(self.stability.roots.some_outside.trust())
    }
}
