//! A list of equilibria as people see it: a headline, and as many entries as fit a screen.

use super::errors::MOST_COORDINATES;
use super::{AtRoot, Conjugates, ENTRY_BUDGET, Entry, Equilibria};
use crate::algebra::Cond;
use crate::algebra::exact::Signs;
use crate::analysis::equilibria::{Polynomial, Solution};
use crate::analysis::stability::is_stable_by_comparison;
use crate::halt;
use crate::language::describe::InNames;
use crate::language::doc::{Doc, Inline, Line, enclosed, parts};
use crate::language::prose::listed;
use crate::model::{Dynamics, Setting};
use crate::questions::stability::{kind_in_words, when_stable};
use std::sync::Arc;

const MAX_LISTED: usize = 64;
/// The stability of each entry costs the cube of its states, so fewer of many states are listed.
const MAX_STATES_LISTED: usize = 600;
/// No entry is begun after this many lines, unless the list is short and exact.
const MAX_LINES: usize = 80;
const SHORT: usize = 16;

fn polynomial(entry: &Entry) -> Option<Arc<Polynomial>> {
    Some(entry.most_general().1.root()?.polynomial.clone())
}

/// Its kind, to follow the point on its line, and when it is stable.
fn stability(entry: &Entry) -> (Line, Doc) {
    let undecided = |why: &str| (Some(Inline::Faint(format!("stability undecided: {why}"))), None);
    let summary = || match entry.local() {
        Ok(local) => {
            let kind = kind_in_words(&local);
            let general = entry.general_local().or(kind.is_none().then_some(local));
            (kind, general.and_then(|general| when_stable(&general)))
        }
        Err(error) => undecided(&error.message),
    };
    let (kind, condition) = match is_stable_by_comparison(entry.setting, &entry.solution.point) {
        Some(true) => (Some(Inline::Good("stable".into())), None),
        Some(false) => (Some(Inline::Bad("unstable".into())), None),
        None => {
            halt::within(4 * ENTRY_BUDGET, summary).unwrap_or_else(|| undecided(entry.too_large()))
        }
    };
    (
        kind.map_or(Vec::new(), |kind| parts!["  ", kind]),
        condition.map(Doc::from).unwrap_or_default(),
    )
}

fn listed_alone(number: usize, entry: &Entry) -> Doc {
    let ((point, below), (kind, condition)) = (entry.point(), stability(entry));
    let mut doc = Doc::from([parts![Inline::Faint(format!("[{number}] "))], point, kind].concat());
    doc.indented(entry.by_states(Doc([below.0, condition.0].concat())));
    doc
}

fn listed_together(first: usize, entries: &[Entry], roots: Conjugates) -> Doc {
    let numbers = Vec::from_iter((first..first + entries.len()).map(|k| k.to_string())).join(", ");
    let lead = parts![Inline::Faint(format!("[{numbers}] "))];
    let (mut doc, mut below) = (Doc::from([lead, entries[0].outline()].concat()), roots.definition);
    for AtRoot { entry, title, exists } in roots.each {
        let (kind, condition) = stability(entry);
        let own = Doc([exists.0, condition.0].concat());
        if !kind.is_empty() || !own.0.is_empty() {
            below.line([title, kind].concat());
            below.indented(own);
        }
    }
    doc.indented(entries[0].by_states(below));
    doc
}

impl Equilibria {
    /// Has `write` write the entries and give their height, while there is room. Those at the roots of
    /// one polynomial come together, with the number of the first. The result says how to get the others.
    pub fn each_entry(
        &self,
        general: Option<&Self>,
        in_names: &InNames,
        write: &mut dyn FnMut(usize, &[Entry]) -> usize,
    ) -> Doc {
        let (total, mut shown, mut height, mut doc) = (self.found.list.len(), 0, 0, Doc::default());
        let own = self.found.as_written(&self.setting);
        let general = general.map(|all| (&all.setting, all.found.as_written(&all.setting)));
        let general = general.as_ref().map(|(setting, list)| (*setting, &list[..]));
        let entries = self.entries(&own, general, in_names);
        let are_conjugate =
            |a: &Entry, b: &Entry| polynomial(a).is_some() && polynomial(a) == polynomial(b);
        for group in entries.chunk_by(are_conjugate) {
            let is_long = total > SHORT || self.found.is_searched;
            if height >= MAX_LINES && is_long && !in_names.is_in_full {
                break;
            }
            height += write(shown + 1, group);
            shown += group.len();
        }
        let list = if self.limits.interior { "equilibria.interior" } else { "equilibria" };
        if shown < total {
            let formulas = if self.is_numeric() { "" } else { ".formulas" };
            let (more, next) = (total - shown, shown + 1);
            doc.aside(format!("… and {more} more; pick one as in {list}{formulas}[{next}]"));
        }
        if total > 0 && self.is_numeric() && self.setting.model.states.len() > MOST_COORDINATES {
            doc.aside(format!("To write them all in full: save({list}, \"equilibria.csv\")"));
        }
        doc
    }

    fn entries<'a>(
        &'a self,
        own: &'a [Solution],
        general: Option<(&'a Setting, &'a [Solution])>,
        in_names: &InNames,
    ) -> Vec<Entry<'a>> {
        let formulas = general
            .iter()
            .flat_map(|(setting, list)| list.iter().flat_map(|s| s.members(&setting.facts)));
        let formulas: Vec<Solution> =
            formulas.filter(|s| s.exists.subs(&in_names.example).known() != Some(false)).collect();
        let entry = |solution: &'a Solution| {
            let gives = |formula: &&Solution| {
                formula
                    .point
                    .iter()
                    .zip(&solution.point)
                    .all(|(f, n)| f.weight() <= 400 && in_names.agrees(f, n))
            };
            let formula = formulas.iter().find(gives).cloned();
            let formulas = general.filter(|_| formula.is_some()).map_or(own, |(_, list)| list);
            let general = general.map(|(setting, _)| setting).zip(formula);
            Entry {
                setting: &self.setting,
                solution,
                general,
                formulas,
                shares_polynomial_with: None,
            }
        };
        let most = (MAX_STATES_LISTED / self.setting.model.states.len()).clamp(2, MAX_LISTED);
        let most = if in_names.is_in_full { usize::MAX } else { most };
        let mut entries: Vec<Entry> = own.iter().take(most).map(entry).collect();
        for k in 0..entries.len() {
            let own = polynomial(&entries[k]);
            let first =
                entries[..k].iter().position(|other| own.is_some() && polynomial(other) == own);
            entries[k].shares_polynomial_with = first.map(|place| place + 1);
        }
        entries
    }

    pub fn headline(&self) -> Doc {
        let list = &self.found.list;
        let points = list.iter().filter(|s| s.free.is_empty() && !s.is_family()).count();
        // The fourth entry of a polynomial stands for all its further roots.
        let further = list.iter().filter_map(Solution::root).filter(|root| root.rank == 3);
        let points =
            points + further.map(|root| root.polynomial.coefficients.len() - 5).sum::<usize>();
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
        if list.iter().any(Solution::has_radicals) && points > 1 && !self.all_always_exist() {
            text = format!("up to {text}");
        }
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
            doc.aside(match self.narrower_question() {
                Some(advice) => format!("To search less, {advice}"),
                None => format!("To search a box of your own: {}", self.in_a_box()),
            });
        }
        doc
    }

    pub(super) fn listing(&self, in_names: &InNames) -> Doc {
        let mut doc = self.headline();
        let rest = self.each_entry(in_names.answer(), in_names, &mut |first, entries| {
            let own = match Conjugates::of(entries) {
                Some(roots) => listed_together(first, entries, roots),
                None => Doc((first..)
                    .zip(entries)
                    .flat_map(|(k, one)| listed_alone(k, one).0)
                    .collect()),
            };
            let height = own.height();
            doc.0.extend(own.0);
            height
        });
        doc.0.extend(rest.0);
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
        doc
    }
}
