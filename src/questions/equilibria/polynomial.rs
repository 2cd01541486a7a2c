//! Equilibria at the roots of a polynomial, written by that polynomial and not by radicals.

use super::Entry;
use crate::algebra::{Cond, Expr};
use crate::analysis::equilibria::{Polynomial, PolynomialRoot, Solution};
use crate::language::Setting;
use crate::language::describe::{chain, truth_line};
use crate::language::doc::{Doc, Inline, Line, parts};

const COUNTS: [&str; 3] = ["one", "two", "three"];

fn faint(text: impl Into<String>) -> Inline {
    Inline::Faint(text.into())
}

/// Which of the real roots it is.
fn place(root: &PolynomialRoot, is_alone: bool) -> &'static str {
    match (root.polynomial.coefficients.len() - 1, root.rank) {
        _ if is_alone => "the",
        (2, 0) if root.polynomial.is_upright => "the larger",
        (2, _) if root.polynomial.is_upright => "the smaller",
        (2, 0) => "the rising",
        (2, _) => "the falling",
        (_, 0) => "the largest",
        (_, 1) => "the second largest",
        (_, 2) => "the third largest",
        _ => "any further",
    }
}

fn range(polynomial: &Polynomial) -> Line {
    match polynomial.range.clone() {
        [None, None] => Vec::new(),
        [Some(lower), None] => parts![" above ", lower],
        [None, Some(upper)] => parts![" below ", upper],
        [Some(lower), Some(upper)] => parts![" between ", lower, " and ", upper],
    }
}

/// How many equilibria the roots give, case by case.
fn cases(counts: &[Cond]) -> Doc {
    let mut doc = Doc::default();
    for (cond, word) in counts.iter().zip(COUNTS).filter(|(cond, _)| cond.known() != Some(false)) {
        let alternatives =
            if let Cond::Any(all) = cond { &all[..] } else { std::slice::from_ref(cond) };
        for (k, alternative) in alternatives.iter().enumerate() {
            let lead = if k == 0 {
                format!("{word} if ")
            } else {
                format!("{:1$}or if ", "", word.len() - 2)
            };
            doc.line([parts![faint(lead)], truth_line(alternative)].concat());
        }
    }
    doc.aside("none otherwise");
    doc
}

impl Entry<'_> {
    /// The lines that define an equilibrium at a root. The first of its polynomial has them all.
    pub(super) fn at_root(&self, setting: &Setting, root: &PolynomialRoot) -> Doc {
        let (polynomial, states, mut doc) =
            (&root.polynomial, &setting.model.states, Doc::default());
        let is_alone = self.is_only_root(root);
        let (unknown, which) = (polynomial.unknown, place(root, is_alone));
        if let Some(first) = self.shares_polynomial_with {
            doc.line(parts![
                faint(format!("as number {first}, with ")),
                unknown,
                faint(format!(" {which} root"))
            ]);
            return doc;
        }
        let mut line = parts![unknown];
        if polynomial.meaning.as_symbol() != Some(unknown) {
            line.extend(parts![" = ", polynomial.meaning.clone()]);
        }
        let equation = Expr::polynomial(&polynomial.coefficients, &unknown.into());
        let kind = if is_alone { "positive root" } else { "root" };
        line.extend(parts![faint(format!(" is {which} {kind} of ")), equation, " = 0"]);
        doc.line([line, if is_alone { range(polynomial) } else { Vec::new() }].concat());
        let others = polynomial.point.iter().zip(states);
        for (formula, &state) in others.filter(|(c, state)| !c.is_zero() && **state != unknown) {
            doc.line(chain([state.into(), formula.clone()]));
        }
        doc
    }

    fn is_only_root(&self, root: &PolynomialRoot) -> bool {
        let is_own =
            |one: &&Solution| one.root().is_some_and(|own| own.polynomial == root.polynomial);
        self.formulas.iter().filter(is_own).count() == 1
    }

    /// How many equilibria its polynomial gives, said once.
    pub(super) fn counts(&self, setting: &Setting, root: &PolynomialRoot) -> Doc {
        let mut doc = Doc::default();
        if self.is_only_root(root) || self.shares_polynomial_with.is_some() {
            return doc;
        }
        let counts = root.polynomial.counts(self.formulas, &setting.model.states, &setting.facts);
        if let Some(counts) = counts {
            let lead = parts![faint("the positive roots")];
            doc.line(
                [lead, range(&root.polynomial), parts![faint(" that are equilibria:")]].concat(),
            );
            doc.indented(cases(&counts));
        }
        doc
    }
}
