//! The linearisation at an equilibrium, and its verdict in words.

use super::kinds::Kinds;
use crate::algebra::exact::Signs;
use crate::algebra::{Cond, Expr, Facts, Trust};
use crate::analysis::characteristic::Factor;
use crate::analysis::eigen::eigenvalues;
use crate::analysis::linear::{Linearisation, linearise};
use crate::analysis::stability::{Stability, stability, stability_tests};
use crate::halt;
use crate::language::describe::{MAX_SHOWN, Twin, decimal, truth_line};
use crate::language::doc::{Doc, Inline, Line, enclosed, parts};
use crate::language::{Answer, Result, Scope, Setting, Value};
use crate::questions::delay::CriticalDelay;
use crate::questions::equilibria::ENTRY_BUDGET;
use crate::questions::linear::{ROOTS, require_autonomous};

/// That the point exists apart from the others.
pub fn stands_apart(setting: &Setting, point: &[Expr]) -> Cond {
    let (facts, states) = (&setting.facts, &setting.model.states);
    let feasible = point
        .iter()
        .zip(states)
        .filter(|(c, state)| !c.is_constant() && !facts.of_symbol(**state).has(-1));
    let positive = feasible.map(|(c, _)| {
        Cond::sign(c.clone(), if c.has_any(states) { Signs::NON_NEGATIVE } else { Signs::POSITIVE })
    });
    Cond::all(positive.chain(point.iter().map(Expr::domain)))
}

/// The facts, and that the point exists apart from the others if it can.
pub fn where_it_exists(setting: &Setting, point: &[Expr]) -> Facts {
    let (facts, more) = (&setting.facts, stands_apart(setting, point));
    let fails_at_example = more.subs(&facts.example).known() == Some(false);
    if fails_at_example || facts.allows(&more) == Some(false) {
        (**facts).clone()
    } else {
        facts.with(&more)
    }
}

/// The linearisation at an equilibrium, and what follows from it.
pub struct Local {
    pub setting: Setting,
    pub point: Vec<Expr>,
    pub system: Linearisation,
    pub stability: Stability,
}

impl Local {
    pub fn new(setting: Setting, point: Vec<Expr>) -> Result<Self> {
        let system = linearise(&setting.model, &setting.values, &point, &setting.facts)?;
        require_autonomous(&system, setting.model.time)?;
        let stability = stability(&system, &setting.facts);
        Ok(Self { setting, point, system, stability })
    }

    pub fn kind(&self) -> Value {
        let kinds = self.stability.kinds();
        let settled = |(_, cond): &&(&str, Cond)| {
            cond.known().unwrap_or_else(|| self.setting.facts.allows(&cond.not()) == Some(false))
        };
        match kinds.iter().find(settled) {
            Some((name, _)) => (*name).into(),
            None => Kinds { kinds, facts: self.setting.facts.clone() }.into(),
        }
    }

    /// `"stable"`, `"unstable"` or `"non-hyperbolic"`, if the values settle it.
    fn verdict(&self) -> Option<&'static str> {
        let roots = &self.stability.roots;
        let holds = |cond: &Cond| cond.known().unwrap_or_else(|| self.setting.facts.proves(cond));
        match () {
            () if holds(&roots.inside) => Some("stable"),
            () if holds(&roots.some_outside) => Some("unstable"),
            () => (holds(&roots.inside.not()) && holds(&roots.some_outside.not()))
                .then_some("non-hyperbolic"),
        }
    }

    /// The kind, or else the verdict, if the values settle it.
    pub fn kind_in_words(&self) -> Option<Inline> {
        let kinds = self.stability.kinds();
        let kind = kinds.iter().find(|(_, cond)| cond.known() == Some(true)).map(|(name, _)| *name);
        let (text, verdict) = match (kind, self.verdict()) {
            (Some("non-hyperbolic"), Some("unstable")) => {
                ("non-hyperbolic, unstable".into(), "unstable")
            }
            (kind, Some(verdict)) => (kind.unwrap_or(verdict).to_owned(), verdict),
            (Some(kind), None) => (kind.to_owned(), ""),
            (None, None) => {
                return self
                    .stability
                    .roots
                    .inside
                    .doubt()
                    .filter(|_| self.is_numeric())
                    .map(|doubt| Inline::Faint(format!("stability undecided: {doubt}")));
            }
        };
        Some(match verdict {
            "stable" => Inline::Good(text),
            "unstable" => Inline::Bad(text),
            _ => Inline::Text(text),
        })
    }

    fn is_numeric(&self) -> bool {
        self.system.exprs().all(Expr::is_constant)
    }

    /// The Routh–Hurwitz or Jury conditions with all delays zero, reduced where the point exists.
    fn conditions(&self) -> Cond {
        let facts = where_it_exists(&self.setting, &self.point);
        let undelayed = Linearisation {
            is_map: self.system.is_map,
            ..Linearisation::of_matrix(self.system.sum(&facts, |_| true))
        };
        let factors = if self.stability.has_delays() {
            stability(&undelayed, &facts).factors
        } else {
            self.stability.factors.clone()
        };
        let (mut short, mut named) = (Vec::new(), Vec::new());
        for factor in &factors {
            let tests =
                |factor: &Factor| stability_tests(&factor.plain, self.system.is_map, &facts);
            for (test, by_names) in tests(factor).iter().zip(tests(&factor.with_names())) {
                let reduced = facts.reduce_sign(test, Signs::POSITIVE);
                if reduced.exprs().iter().all(|e| e.weight() <= by_names.weight().max(50)) {
                    short.push(reduced);
                } else if !facts.proves(&reduced) {
                    named.push(Cond::positive(by_names));
                }
            }
        }
        let short = Cond::all(short);
        Cond::all(
            [halt::within(ENTRY_BUDGET, || facts.reduce(&short)).unwrap_or(short)]
                .into_iter()
                .chain(named),
        )
    }

    /// `stable if …`, where that depends on parameters.
    pub fn when_stable(&self) -> Option<Line> {
        if self.is_numeric() {
            return None;
        }
        let conditions = halt::within(2 * ENTRY_BUDGET, || self.conditions())?;
        let delay = if self.stability.has_delays() { "without delay, " } else { "" };
        let words = |text: &str| Inline::Faint(format!("{delay}{text}"));
        match conditions.known() {
            _ if conditions.exprs().iter().map(|e| e.weight()).sum::<u32>() > MAX_SHOWN / 4 => None,
            Some(true) => Some(parts![words("stable wherever it exists")]),
            Some(false) if self.setting.facts.conditions.is_empty() => {
                Some(parts![words("never stable")])
            }
            Some(false) => Some(parts![words("never stable under the assumptions")]),
            None => Some([parts![words("stable if ")], truth_line(&conditions)].concat()),
        }
    }

    fn reason(&self) -> String {
        let (root, is_map) = (
            if self.stability.has_delays() { "characteristic root" } else { "eigenvalue" },
            self.system.is_map,
        );
        match (self.verdict(), is_map) {
            (Some("stable"), false) => format!("every {root} has a negative real part"),
            (Some("stable"), true) => format!("every {root} has a modulus below 1"),
            (Some("unstable"), false) => format!("some {root} has a positive real part"),
            (Some("unstable"), true) => format!("some {root} has a modulus above 1"),
            (Some(_), _) => format!(
                "some {root} is on the edge of the stable region and none is beyond it, so the linearisation does not decide"
            ),
            (None, _) if self.is_numeric() => {
                self.stability.roots.inside.doubt().unwrap_or("a sign could not be decided").into()
            }
            (None, _) => "it depends on the parameters".into(),
        }
    }

    pub fn eigenvalue_line(&self) -> Option<Line> {
        let found = eigenvalues(&self.system, ROOTS.min(4), &self.setting.facts)
            .ok()
            .filter(|_| self.is_numeric())?;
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
    pub fn report(&self, general: Option<&Local>, twin: &Twin) -> Doc {
        let mut doc = Doc::default();
        let trust = Inline::Faint(format!("  ({})", self.trust().word()));
        doc.line(parts![
            self.kind_in_words().filter(|_| self.verdict().is_some()).unwrap_or("undecided".into()),
            ": ",
            self.reason(),
            trust
        ]);
        if self.verdict().is_none() && !self.is_numeric() {
            doc.0.clear();
        }
        doc.0.extend(self.eigenvalue_line().into_iter().flat_map(|line| Doc::from(line).0));
        let source = general.filter(|general| !general.is_numeric()).unwrap_or(self);
        let conditions = (!source.is_numeric())
            .then(|| halt::within(3 * ENTRY_BUDGET, || source.conditions()))
            .flatten();
        let name = if self.system.is_map { "Jury" } else { "Routh-Hurwitz" };
        let delay = if source.stability.has_delays() { " without delay" } else { "" };
        match conditions.as_ref().map(|conditions| (conditions.known(), conditions.conjuncts())) {
            None if source.is_numeric() => {}
            Some((Some(true), _)) => doc.line(parts![format!(
                "{name} conditions{delay}: they hold wherever the point exists"
            )]),
            Some((Some(false), _)) => doc.line(parts![format!(
                "{name} conditions{delay}: they never hold, so it is never stable{delay}"
            )]),
            Some((None, conditions))
                if conditions.iter().flat_map(Cond::exprs).all(|e| e.weight() <= MAX_SHOWN) =>
            {
                doc.line(parts![format!(
                    "{name} conditions{delay}: where it exists, it is stable if and only if"
                )]);
                let mut list = Doc::default();
                for condition in conditions {
                    let status = condition.subs(&twin.example).known();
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
                "The {name} conditions are too long to show; `stable(…)` still tests them."
            )),
        }
        doc
    }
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
            "verdict" => {
                self.verdict().map_or_else(|| Value::Undecided(self.reason().into()), Value::from)
            }
            "reason" => self.reason().as_str().into(),
            "kind" => self.kind(),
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

    fn describe(&self, twin: &Twin) -> Result<Doc> {
        let general = twin.answer::<Self>().filter(|general| {
            general.point.iter().zip(&self.point).all(|(f, n)| twin.agrees(f, n))
        });
        let mut doc = self.report(general, twin);
        doc.0.extend(CriticalDelay::report_each(self, general, twin).0);
        Ok(doc)
    }

    fn trust(&self) -> Trust {
        self.stability.roots.inside.trust().max(self.stability.roots.some_outside.trust())
    }
}
