//! One equilibrium of a list, as it is shown.

use super::ENTRY_BUDGET;
use super::errors::MOST_COORDINATES;
use crate::algebra::{Expr, Kind, Sym};
use crate::analysis::equilibria::{self, Solution};
use crate::analysis::local::Local;
use crate::halt;
use crate::language::describe::{chain, decimal, forms, point_line, truth_line};
use crate::language::doc::{Doc, Inline, Line, enclosed, parts};
use crate::language::prose::listed;
use crate::language::{Result, Setting};

/// One equilibrium at the values, and the formula that gives it, if there is one.
pub struct Entry<'a> {
    pub setting: &'a Setting,
    pub solution: &'a Solution,
    pub general: Option<(&'a Setting, Solution)>,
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
        if states.len() > MOST_COORDINATES && self.solution.is_numeric() {
            let first = self.solution.point[..MOST_COORDINATES].iter().map(|c| parts![decimal(c)]);
            return (enclosed("(", first, ", …)"), below);
        }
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
        Ok(Local::new(self.setting.clone(), self.solution.point.clone())?)
    }

    pub fn general_local(&self) -> Option<Local> {
        let (setting, solution) = self.general.as_ref()?;
        halt::within(ENTRY_BUDGET, || Local::new((*setting).clone(), solution.point.clone()).ok())
            .flatten()
    }

    /// Writes each coordinate's label as the name of its state, for lines that follow the point.
    pub fn by_states(&self, mut doc: Doc) -> Doc {
        doc.each_formula(&mut |e| with_states_for_labels(e, &self.setting.model.states));
        doc
    }
}

pub fn with_states_for_labels(formula: &Expr, states: &[Sym]) -> Expr {
    formula.rewrite(&mut |part| match part.kind() {
        Kind::Label(name, _) => states
            .iter()
            .find(|&&state| equilibria::label(state) == *name)
            .map(|&state| state.into()),
        _ => None,
    })
}
