//! One equilibrium of a list, as it is shown.

use super::ENTRY_BUDGET;
use super::cases::with_discriminant;
use super::errors::MOST_COORDINATES;
use crate::algebra::{Cond, Expr, Kind, Sym, Values};
use crate::analysis::coordinates::{self, with_states_for_labels};
use crate::analysis::equilibria::{CommonSign, Solution, coordinate_name};
use crate::analysis::local::Local;
use crate::halt;
use crate::language::describe::{InNames, chain, decimal, forms, point_line, truth_line};
use crate::language::doc::{Doc, Inline, Line, enclosed, parts};
use crate::language::prose::listed;
use crate::language::{Result, Setting};

/// One equilibrium at the values, and the formula that gives it, if there is one.
pub struct Entry<'a> {
    pub setting: &'a Setting,
    pub solution: &'a Solution,
    pub general: Option<(&'a Setting, Solution)>,
    /// The list that its most general form is in.
    pub formulas: &'a [Solution],
    /// The number of an earlier entry that is another root of the same polynomial.
    pub shares_polynomial_with: Option<usize>,
}

fn by_common_sign(CommonSign { mut numerators, divisor, .. }: CommonSign) -> Doc {
    let faint = |text: &str| Inline::Faint(text.into());
    let last = Vec::from_iter(numerators.pop().map(Inline::from));
    let (link, verb) = if numerators.is_empty() { ("", " has") } else { (" and ", " have") };
    let first = enclosed("", numerators.into_iter().map(|e| parts![e]), link);
    let end = parts![faint(verb), faint(" the sign of "), divisor];
    [parts![faint("exists if ")], first, last, end].concat().into()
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
        let is_short = general.root().is_none()
            && !general.point.iter().any(Expr::has_label)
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
        let exists = general.existence(self.formulas, states, &setting.facts);
        let common = || general.common_sign(&exists, states, &setting.facts);
        let common = (!is_short && general.root().is_none())
            .then(|| halt::within(ENTRY_BUDGET, common)?)
            .flatten();
        let rounded = general.point.iter().any(|c| !c.is_constant() || forms(c).len() > 1);
        let line = match (is_short, numbers) {
            (true, Some(numbers)) if rounded => {
                [exact(&general.point), parts![" = "], numbers].concat()
            }
            (true, _) => exact(&general.point),
            (false, numbers) => {
                if general.root().is_none() {
                    let all = match &common {
                        Some(common) => coordinates::in_order_of_use(states, &common.point),
                        None => coordinates::as_written(setting, general),
                    };
                    let is_long = |state| {
                        setting.model.place(state).is_some_and(|k| general.point[k].size() > 1)
                    };
                    for (state, c) in all.into_iter().filter(|(state, _)| is_long(*state)) {
                        below.line(chain([
                            state.into(),
                            if c.is_constant() { decimal(&c) } else { c },
                        ]));
                    }
                }
                numbers.unwrap_or_else(|| self.outline())
            }
        };
        below.0.extend(general.root().into_iter().flat_map(|root| self.at_root(root).0));
        if !general.free.is_empty() {
            below.line(parts![format!("for any {}", listed(&general.free))]);
        } else if general.is_family() {
            below.line(parts!["one for each real root"]);
        }
        below.0.extend(common.map_or_else(|| self.exists_if(exists), by_common_sign).0);
        let first = general.root().filter(|_| self.shares_polynomial_with.is_none());
        below.0.extend(first.and_then(|root| self.counts(root)).unwrap_or_default().0);
        (line, below)
    }

    /// The point with the name of its state for each coordinate that has a formula.
    pub fn outline(&self) -> Line {
        let brief = |(c, &state): (&Expr, &Sym)| match c.size() {
            1 => parts![forms(c).swap_remove(0)],
            _ => parts![state],
        };
        let point = self.most_general().1.point.iter();
        enclosed("(", point.zip(&self.setting.model.states).map(brief), ")")
    }

    /// `exists if …`, unless it always does.
    pub(super) fn existence(&self) -> Doc {
        let (setting, general) = self.most_general();
        self.exists_if(general.existence(self.formulas, &setting.model.states, &setting.facts))
    }

    fn exists_if(&self, mut exists: Cond) -> Doc {
        if let Some(root) = self.most_general().1.root() {
            // Past the third degree, the rule of signs says the same in one line.
            let has_others = root.polynomial.roots_in(self.formulas).len() > 1;
            if exists.doubt().is_some() && has_others && root.polynomial.is_exhausted {
                return Doc::default();
            }
            exists = with_discriminant(&exists, &root.polynomial);
        }
        match exists.known() {
            Some(_) => Doc::default(),
            None => {
                [parts![Inline::Faint("exists if ".into())], truth_line(&exists)].concat().into()
            }
        }
    }

    pub fn local(&self) -> Result<Local> {
        Ok(Local::as_written(self.setting, self.solution)?)
    }

    pub fn general_local(&self) -> Option<Local> {
        let (setting, solution) = self.general.as_ref()?;
        // The general conditions say nothing of values at which a root may be double.
        let is_simple = solution.root().map(|root| root.is_simple.subs(&setting.facts.example));
        if is_simple.is_some_and(|is_simple| is_simple.known() == Some(false)) {
            return None;
        }
        halt::within(ENTRY_BUDGET, || Local::as_written(setting, solution).ok()).flatten()
    }

    /// Why its stability was given up.
    pub fn too_large(&self) -> &'static str {
        match self.solution.is_numeric() {
            true => "its matrix is too large",
            false => "its formulas are too large; give the parameters values",
        }
    }

    /// With values for the names that the coordinates may have in [`Self::general_local`].
    pub fn with_coordinates(&self, in_names: &InNames) -> InNames {
        let mut example = (*in_names.example).clone();
        let coordinates = self.solution.point.iter().enumerate().filter(|(_, c)| c.is_constant());
        example.extend(coordinates.map(|(k, c)| (coordinate_name(k), decimal(c))));
        InNames { example: example.into(), ..in_names.clone() }
    }

    /// Writes each coordinate's label as the name of its state, for lines that follow the point.
    pub fn by_states(&self, mut doc: Doc) -> Doc {
        let states = &self.setting.model.states;
        let names = states.iter().enumerate().map(|(k, &state)| (coordinate_name(k), state.into()));
        let names: Values = names.collect();
        // A condition keeps what its coordinates stand for, which may be R₀ − 1 in other names.
        let explained =
            |part: &Expr| match (part.kind(), with_states_for_labels(part, states).as_symbol()) {
                (Kind::Label(_, inner), Some(state)) => {
                    Some(inner.labelled(Sym::private(state.name(), 0)))
                }
                (Kind::Label(..), None) => Some(with_states_for_labels(part, states)),
                _ => None,
            };
        doc.each_condition(&mut |cond| cond.map(&mut |e| e.rewrite(&mut |part| explained(part))));
        doc.each_formula(&mut |e| with_states_for_labels(e, states).subs(&names));
        doc
    }
}
